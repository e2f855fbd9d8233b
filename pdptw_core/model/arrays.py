"""A whole day's network as the solvers want it: with finite windows, and cut down to some of its requests."""

from __future__ import annotations

import math

import numpy as np

from pdptw_core.problem import Problem, Vehicle
from pdptw_core.route.preferences import NO_PREFERENCES, Preferences
from pdptw_core.route.tables import Network, network_of
from pdptw_core.route.timing import TOLERANCE
from pdptw_core.route.under_way import is_homecoming

_ROWS_AT_ONCE = 64
"""A whole table of a large day is most of a gigabyte."""


def day_network(problem: Problem, preferences: Preferences = NO_PREFERENCES) -> Network:
    """All of a problem's requests, in windows that are as narrow as every route allows. It needs a vehicle."""
    net = network_of(problem, problem.requests, _kinds_of(problem, preferences), preferences)
    pickups, deliveries = np.arange(2 * net.requests).reshape(2, -1)
    ride = net.rules.ride + TOLERANCE
    net.opens[pickups] = np.maximum(net.opens[pickups], net.opens[deliveries] - ride)
    net.closes[deliveries] = np.minimum(net.closes[deliveries], net.closes[pickups] + ride)
    for r, request in enumerate(problem.requests):
        if request.on_board and not (net.rules.priced or _has_limits(problem.vehicle_by_id[str(request.vehicle)])):
            before_leaving = [r, net.requests + r] if is_homecoming(request.id) else [r]
            net.closes[before_leaving] = net.opens[r] + TOLERANCE
    horizon = _horizon(net) + TOLERANCE
    np.minimum(net.closes, horizon, out=net.closes)
    net.kinds["closes"] = np.minimum(net.kinds["closes"], horizon)
    net.allowed[:] &= net.kinds["max_stops"][:, None] >= net.is_stop[pickups] + net.is_stop[deliveries]
    return net


def _kinds_of(problem: Problem, preferences: Preferences) -> list[list[Vehicle]]:
    """A vehicle that a request is attached to is like no other."""
    named = {vehicle for own in preferences.attachments.values() for vehicle, _ in own}
    kinds = []
    for group in problem.interchangeable_vehicles():
        kinds += [[vehicle] for vehicle in group if vehicle.id in named]
        kinds.append([vehicle for vehicle in group if vehicle.id not in named])
    return [kind for kind in kinds if kind]


def _has_limits(vehicle: Vehicle) -> bool:
    """Those that it may keep by leaving late."""
    return vehicle.has_break or vehicle.max_minutes < math.inf


def _horizon(net: Network) -> float:
    """A time by which any route that starts each stop as early as it can is done."""
    longest_legs = max(sum(row.max(initial=0.0, where=row < np.inf) for row in table) for table in net.rules.times)
    gap_ends = net.rules.gaps[:, 1]
    last_wait = max(
        gap_ends.max(initial=0.0, where=gap_ends < np.inf),
        net.opens.max(),
        net.kinds["opens"].max(),
        net.kinds["break_from"].max(),
        net.rules.rested.max(initial=0.0, where=net.rules.rested < np.inf),
    )
    spare = net.kinds["break_minutes"].max() + (net.kinds["reserve"].max() if net.rules.priced else 0.0) + 1
    return float(last_wait + net.service.sum() + longest_legs + spare)


def capacities(net: Network) -> np.ndarray:
    """[kind, dimension]: the most that a vehicle can hold, once it has delivered the loads that it started with."""
    loads = -net.change[net.requests : 2 * net.requests]
    return net.room + (net.allowed & (net.rank == 0)) @ loads


def cost_table(net: Network, kinds: np.ndarray) -> np.ndarray:
    """[node, node]: the least that any of these kinds, given as records, pays for each leg."""
    if not net.rules.apply:
        return net.travel
    least = np.full(net.travel.shape, np.inf)
    for profile, per_minute, per_km in set(zip(kinds["profile"], kinds["per_minute"], kinds["per_km"], strict=True)):
        for first in range(0, len(least), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            minutes = net.rules.paid[profile, rows]
            cost = np.multiply(minutes, per_minute, out=np.full(minutes.shape, np.inf), where=minutes < np.inf)
            if per_km:
                cost += per_km * net.rules.paid_km[profile, rows]
            np.minimum(least[rows], cost, out=least[rows])
    return least


def with_nodes(net: Network, keep: np.ndarray, nodes: np.ndarray) -> Network:
    """The network of the requests `keep`, whose jobs and the depots are `nodes`."""
    kinds, rules = net.kinds.copy(), net.rules
    for depot in ("start", "end"):
        kinds[depot] -= 2 * (net.requests - len(keep))

    def among(stack: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(stack[np.ix_(range(len(stack)), nodes, nodes)]) if stack.size else stack

    times = among(rules.times)
    km = among(rules.km)
    by_node = {name: getattr(net, name)[nodes] for name in ("opens", "closes", "service", "change", "is_stop")}
    return net._replace(
        requests=len(keep),
        travel=times[0] if len(times) == 1 else times.min(axis=0),
        rank=net.rank[keep],
        kinds=kinds,
        allowed=np.ascontiguousarray(net.allowed[:, keep]),
        stop_cost=np.ascontiguousarray(net.stop_cost[:, nodes]),
        extra=np.ascontiguousarray(net.extra[:, keep]),
        rules=rules._replace(
            times=times,
            paid=times if rules.paid is rules.times else among(rules.paid),
            km=km,
            paid_km=km if rules.paid_km is rules.km else among(rules.paid_km),
            ride=rules.ride[keep],
            safe=rules.safe[nodes],
            rested=np.ascontiguousarray(rules.rested[:, nodes]),
            gaps_of=rules.gaps_of[nodes],
        ),
        **by_node,
    )
