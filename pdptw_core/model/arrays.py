"""A problem as arrays for the kernels.

With n requests, node r is the pickup of request r and node n + r its delivery; depots follow, and last comes a node
that is free to reach, where open routes end. A load already on board has a stand-in pickup that is no stop, takes no
time, and can be reached only from its vehicle's start.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pdptw_core.model.jit import records
from pdptw_core.problem import Job, Problem, Request, Travel, Vehicle

SLACK = 1e-7
"""Added to every closing time so that rounding never shuts out a valid route. The checker allows ten times more."""
_KIND = dict.fromkeys(("start", "end", "max_stops", "count", "profile"), "i8")
_KIND |= dict.fromkeys(("opens", "closes", "fixed", "per_minute", "per_km", "max_minutes", "max_km"), "f8")
_KIND |= dict.fromkeys(("break_minutes", "break_from", "break_to"), "f8")


class Rules(NamedTuple):
    """What a plain day lacks. On one, `apply` is false, and its `travel` is both the times and the costs."""

    apply: bool
    times: np.ndarray  # [profile, node, node]: driving, and the setup on arrival
    paid: np.ndarray  # [profile, node, node]: the minutes of those that cost
    km: np.ndarray  # [profile, node, node]; empty if no rule counts them
    ride: np.ndarray  # [request]: the most from the start of its pickup to the start of its delivery
    gaps: np.ndarray  # [gap, 2]: service cannot start strictly between these two times
    gaps_of: np.ndarray  # [node, 2]: its first gap, and the one after its last


class Network(NamedTuple):
    """The day as arrays, in minutes. Node r is the pickup of request r, and node `requests` + r its delivery."""

    requests: int
    travel: np.ndarray  # [node, node]: the least of all profiles' times; inf is no road
    opens: np.ndarray
    closes: np.ndarray  # always finite
    service: np.ndarray
    change: np.ndarray  # [node, dimension]: what a visit adds to the load
    is_stop: np.ndarray  # [node]: counts towards Max Stops
    rank: np.ndarray  # [request]
    kinds: np.ndarray  # records: vehicles that no rule tells apart
    room: np.ndarray  # [kind, dimension]: capacity less what is on board at the start
    allowed: np.ndarray  # [kind, request]: false only where no route of that kind can serve it
    kind_of: np.ndarray  # [vehicle]
    extra: np.ndarray  # [kind, request]: what serving it costs besides the legs
    rules: Rules


def network_of(problem: Problem) -> Network:
    """All of a problem's requests, whether they can be served or not."""
    requests, n = problem.requests, len(problem.requests)
    jobs = [r.pickup or _stand_in(problem, r) for r in requests] + [r.delivery for r in requests]
    depots = sorted({place for v in problem.vehicles for place in (v.start, v.end) if place is not None})
    depot_node: dict[int | None, int] = {place: 2 * n + i for i, place in enumerate([*depots, None])}
    travels = list({id(travel): travel for travel in map(problem.travel_of, problem.vehicles)}.values()) or [
        problem.travel
    ]
    rules = _rules(problem, jobs, travels, depot_node)
    travel = rules.times[0] if len(travels) == 1 else rules.times.min(axis=0)

    def by_node(values: Sequence[float]) -> np.ndarray:
        return np.concatenate([values, np.zeros(len(depot_node))])

    opens, service = by_node([job.opens for job in jobs]), by_node([job.service for job in jobs])
    closes, (p, d) = by_node([job.closes for job in jobs]), np.arange(2 * n).reshape(2, n)
    opens[p] = np.maximum(opens[p], opens[d] - rules.ride - SLACK)
    closes[d] = np.minimum(closes[d], closes[p] + rules.ride + SLACK)
    longest_legs = max(sum(row.max(initial=0.0, where=row < np.inf) for row in table) for table in rules.times)
    waits = [rules.gaps[:, 1].max(initial=0.0, where=rules.gaps[:, 1] < np.inf), opens.max()]
    waits += [max(v.shift_from, v.break_from) for v in problem.vehicles]
    horizon = (
        max(waits) + service.sum() + longest_legs + max((v.break_minutes for v in problem.vehicles), default=0) + 1
    )
    loads = np.array([r.load for r in requests], float).reshape(n, len(problem.dimensions))
    change = np.vstack([loads, -loads, np.zeros((len(depot_node), loads.shape[1]))])
    is_stop = by_node([1] * 2 * n).astype(np.int64)
    aboard = [r for r, request in enumerate(requests) if request.on_board]
    change[aboard], is_stop[aboard] = 0.0, 0
    rank = np.array([r.rank for r in requests], np.int64)
    fleet = _fleet(problem, depot_node, horizon, travels)
    return Network(n, travel, opens, np.minimum(closes, horizon) + SLACK, service, change, is_stop, rank, *fleet, rules)


def _stand_in(problem: Problem, request: Request) -> Job:
    vehicle = problem.vehicle_by_id[str(request.vehicle)]
    may_leave_late = vehicle.has_break or vehicle.max_minutes < math.inf
    return Job(vehicle.start, vehicle.shift_from, math.inf if may_leave_late else vehicle.shift_from)


def _rules(problem: Problem, jobs: list[Job], travels: list[Travel], depot_node: Mapping[int | None, int]) -> Rules:
    requests, vehicles = problem.requests, problem.vehicles
    places = [job.place for job in jobs] + [place or 0 for place in depot_node]

    def stacked(tables: list[np.ndarray]) -> np.ndarray:
        stack = tables[0][None] if len(tables) == 1 else np.stack(tables)
        stack[:, :, -1] = 0.0
        aboard = [r for r, request in enumerate(requests) if request.on_board]
        for r in aboard:
            stack[:, :, r] = np.inf
            stack[:, depot_node[jobs[r].place], r] = 0.0
            stack[:, [s for s in aboard if s < r and requests[s].vehicle == requests[r].vehicle], r] = 0.0
        return np.ascontiguousarray(stack)

    times = paid = stacked([travel.matrix(places) for travel in travels])
    setups = np.array([problem.places[job.place].setup for job in jobs] + [0.0] * len(depot_node))
    if setups.any():
        times = paid + setups * np.not_equal.outer(places, places)
        paid = times if problem.in_money else paid
    counts_km = any(v.cost_per_km or v.max_km < math.inf for v in vehicles)
    km = stacked([_kilometres(travel, places) for travel in travels]) if counts_km else np.zeros((0, 0, 0))
    ride = np.array([r.max_ride + r.pickup.service if r.pickup else math.inf for r in requests], float)
    ends = np.cumsum([0, *(len(job.gaps) for job in jobs), *[0] * len(depot_node)])
    gaps = np.array([gap for job in jobs for gap in job.gaps], float).reshape(-1, 2)
    timed = len(gaps) or (ride < math.inf).any() or any(v.has_break or v.max_minutes < math.inf for v in vehicles)
    apply = bool(timed or counts_km or setups.any() or len(travels) > 1 or problem.in_money)
    return Rules(apply, times, paid, km, ride, gaps, np.column_stack([ends[:-1], ends[1:]]))


def _kilometres(travel: Travel, places: list[int]) -> np.ndarray:
    """A leg whose length is not known counts as none, as it does in the checker."""
    distinct, positions = np.unique(places, return_inverse=True)
    if whole := getattr(travel, "kilometre_matrix", None):
        table = whole(distinct.tolist())
    else:
        table = np.array([[travel.kilometres(a, b) for b in distinct.tolist()] for a in distinct.tolist()], float)
    return np.nan_to_num(table, posinf=0.0)[np.ix_(positions, positions)]


def _fleet(
    problem: Problem, depot_node: Mapping[int | None, int], horizon: float, travels: list[Travel]
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    groups, requests = problem.interchangeable_vehicles(), problem.requests
    n, dimensions = len(requests), len(problem.dimensions)
    kinds, extra = records(len(groups), **_KIND), np.zeros((len(groups), n))
    room, allowed = np.zeros((len(groups), dimensions)), np.zeros((len(groups), n), bool)
    loads = np.array([r.load for r in requests], float).reshape(n, dimensions)
    services = np.array([r.delivery.service + (r.pickup.service if r.pickup else 0.0) for r in requests])
    surcharged = [(r, request.surcharge) for r, request in enumerate(requests) if request.surcharge]
    for k, group in enumerate(groups):
        v: Vehicle = group[0]
        kind, stops = kinds[k], 2 * n if v.max_stops is None else min(v.max_stops, 2 * n)
        kind["start"], kind["end"], kind["count"], kind["max_stops"] = (
            depot_node[v.start],
            depot_node[v.end],
            len(group),
            stops,
        )
        kind["opens"], kind["closes"], kind["fixed"] = v.shift_from, min(v.shift_to, horizon) + SLACK, v.fixed_cost
        kind["profile"] = next(i for i, travel in enumerate(travels) if travel is problem.travel_of(v))
        kind["per_minute"], kind["per_km"] = v.cost_per_hour / 60 if problem.in_money else 1.0, v.cost_per_km
        kind["max_minutes"], kind["max_km"] = v.max_minutes, v.max_km + SLACK
        kind["break_minutes"], kind["break_from"], kind["break_to"] = (
            v.break_minutes if v.has_break else 0.0,
            v.break_from,
            v.break_to,
        )
        capacity = np.minimum(v.capacity, loads.sum(axis=0) + 1) * (1 + 1e-10) + 1e-10
        room[k] = capacity - problem.load_at_start(v)
        allowed[k] = [r.vehicle in (None, v.id) and r.needs <= v.skills and stops > 1 - r.on_board for r in requests]
        allowed[k] &= (loads <= capacity).all(axis=1)
        extra[k] = services * kind["per_minute"] if problem.in_money else 0.0
        for r, (vehicle, surcharge) in surcharged:
            extra[k, r] += 0.0 if vehicle == v.id else surcharge
    number = {v.id: k for k, group in enumerate(groups) for v in group}
    return kinds, room, allowed, np.array([number[v.id] for v in problem.vehicles], np.int64), extra


def capacities(net: Network) -> np.ndarray:
    """[kind, dimension]: the most that a vehicle can hold, once it has delivered the loads that it started with."""
    loads = -net.change[net.requests : 2 * net.requests]
    return net.room + (net.allowed & (net.rank == 0)) @ loads


def with_nodes(net: Network, keep: np.ndarray, nodes: np.ndarray) -> Network:
    """The network of the requests `keep`, whose jobs and the depots are `nodes`."""
    kinds, rules = net.kinds.copy(), net.rules
    for depot in ("start", "end"):
        kinds[depot] -= 2 * (net.requests - len(keep))

    def among(stack: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(stack[np.ix_(range(len(stack)), nodes, nodes)]) if stack.size else stack

    times = among(rules.times)
    paid = times if rules.paid is rules.times else among(rules.paid)
    by_node = {name: getattr(net, name)[nodes] for name in ("opens", "closes", "service", "change", "is_stop")}
    return net._replace(
        requests=len(keep),
        travel=times[0] if len(times) == 1 else times.min(axis=0),
        rank=net.rank[keep],
        kinds=kinds,
        allowed=np.ascontiguousarray(net.allowed[:, keep]),
        extra=np.ascontiguousarray(net.extra[:, keep]),
        rules=Rules(rules.apply, times, paid, among(rules.km), rules.ride[keep], rules.gaps, rules.gaps_of[nodes]),
        **by_node,
    )
