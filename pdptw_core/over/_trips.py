"""Takes the routes of vehicles that reload apart into trips, and chains a choice of trips again.

A trip is here a `Tour` of its own. Two good routes seldom fit together, but their trips often do.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from pdptw_core.model.network import ProblemData, Tour

_MOMENTS = 30
_TRIES = 150


def trips_of(tour: Tour, requests: int) -> list[Tour]:
    """Its stretches between the points at which it is empty."""
    trips, first, aboard = [], 0, 0
    for position, node in enumerate(tour.nodes, 1):
        aboard += 1 if node < requests else -1
        if aboard == 0:
            trips.append(Tour(tour.kind, tour.nodes[first:position]))
            first = position
    return trips


def _times(data: ProblemData, trip: Tour) -> tuple[float, float, float]:
    """By the windows alone: the latest that it can leave, the earliest that it is back, and its minutes of work."""
    net, kind = data.net, data.net.kinds[trip.kind]
    nodes = np.array([*trip.nodes, kind["end"]])
    lags = net.service[nodes[:-1]] + net.rules.times[kind["profile"], nodes[:-1], nodes[1:]]
    since_leaving, work = np.cumsum(lags) - lags, lags.sum()
    latest = min((net.closes[nodes[:-1]] - since_leaving).min(), kind["closes"] - work)
    return latest, max((net.opens[nodes[:-1]] - since_leaving).max(), kind["opens"]) + work, work


def demands_on_vehicles(data: ProblemData, trips: list[Tour], vehicles: np.ndarray) -> list[np.ndarray]:
    """For each kind and some spans of the day: the share of its vehicles that each trip needs, however it is timed."""
    latest, back, work = np.array([_times(data, trip) for trip in trips]).T
    kinds, rows = np.array([trip.kind for trip in trips]), []
    for kind in np.unique(kinds).tolist():
        own = kinds == kind
        times = np.linspace((back - work)[own].min(), (latest + work)[own].max() + 1e-6, _MOMENTS)
        spans = [*pairwise(times), (times[0], times[-1])]
        for begin, end in spans:
            within = np.minimum.reduce([back - begin, end - latest, np.minimum(work, end - begin)]).clip(0)
            rows.append(own * within / (end - begin) / vehicles[kind])
    return rows


def chained(data: ProblemData, trips: list[Tour], vehicles: np.ndarray) -> list[Tour] | None:
    """Routes that drive these trips on so many vehicles of each kind, if a few orders of dealing them out find such."""
    random = np.random.default_rng(0)
    latest, back, work = np.array([_times(data, trip) for trip in trips]).T
    for _ in range(_TRIES):
        urgency = latest - (latest - (back - work)) * random.uniform(0, 1, len(trips))
        tours: list[Tour] = []
        if all(_deal(data, tours, trips[trip], vehicles) for trip in np.argsort(urgency).tolist()):
            return tours
    return None


def _deal(data: ProblemData, tours: list[Tour], trip: Tour, vehicles: np.ndarray) -> bool:
    """Give the trip to the vehicle that is then back soonest, and of those to the busiest. Returns whether any can."""
    hosts = [tour for tour in tours if tour.kind == trip.kind]
    hosts.sort(key=lambda tour: -data.departures(tour)[-1])
    if len(hosts) < vehicles[trip.kind]:
        hosts.append(Tour(trip.kind, ()))
    longer = {Tour(trip.kind, host.nodes + trip.nodes): host for host in hosts}
    best = min(filter(data.drivable, longer), key=lambda tour: data.departures(tour)[-1], default=None)
    if best is not None:
        tours[:] = [*(tour for tour in tours if tour != longer[best]), best]
    return best is not None
