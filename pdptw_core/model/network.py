"""A problem as arrays for the kernels.

With n requests, node r is the pickup of request r and node n + r its delivery; depots follow, and last comes a node
that is free to reach, where open routes end. A load already on board has a stand-in pickup that is no stop, takes no
time, and can be reached only from its vehicle's start.
"""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pdptw_core.model.jit import kernel, records
from pdptw_core.problem import RANKS, Job, Problem, Request, Vehicle
from pdptw_core.schedule import Order

SLACK = 1e-7
"""Added to every closing time so that rounding never shuts out a valid route. The checker allows ten times more."""
_LARGEST_EXACT_SHORTEST = 2200


class Network(NamedTuple):
    """The day as arrays, in minutes. Node r is the pickup of request r, and node `requests` + r its delivery."""

    requests: int
    travel: np.ndarray  # [node, node]; inf is no road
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


class Tour(NamedTuple):
    """A route that any vehicle of a kind could take, without its depots."""

    kind: int
    nodes: tuple[int, ...]


class ProblemData:
    """The network of the requests that may be servable, and the way back to the problem's names.

    No way from leaving one node to reaching another is faster than `shortest`, whatever jobs lie between.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.requests = list(problem.requests)
        net = _build(problem)
        self.shortest = _shortest_travel(net, problem.travel.metric)
        net.allowed[:] &= _in_reach(net, self.shortest)
        keep = np.flatnonzero(net.allowed.any(axis=0))
        if len(keep) < net.requests:
            self.requests = [self.requests[r] for r in keep]
            nodes = np.concatenate([keep, keep + net.requests, np.arange(2 * net.requests, len(net.opens))])
            same = self.shortest is net.travel
            net = _subset(net, keep, nodes)
            self.shortest = net.travel if same else self.shortest[np.ix_(nodes, nodes)]
        self.net = net

    @cached_property
    def grain(self) -> float:
        """A number that divides every plan's cost, or 0."""
        for grain in (1.0, 0.5, 0.25, 0.1, 0.05, 0.01):
            if all(_multiples(row, grain) for row in (self.net.kinds["fixed"], *self.net.travel)):
                return grain
        return 0.0

    def cost(self, tour: Tour) -> float:
        """The tour's driving and its vehicle's fixed cost."""
        kind = self.net.kinds[tour.kind]
        path = np.array((kind["start"], *tour.nodes, kind["end"]))
        return float(kind["fixed"] + self.net.travel[path[:-1], path[1:]].sum())

    def is_plan(self, tours: Sequence[Tour]) -> bool:
        """Whether the fleet can drive these tours together. Relaxed models put up candidates that it cannot."""
        nodes = [node for tour in tours for node in tour.nodes]
        enough = all(used <= self.net.kinds["count"][k] for k, used in Counter(tour.kind for tour in tours).items())
        return enough and len(nodes) == len(set(nodes)) and all(_drivable(self.net, tour) for tour in tours)

    def with_only(self, keep: np.ndarray, any_left_out: bool = False) -> ProblemData:
        """The day of these requests alone, in which a leg may go by way of the others' places at no service time.

        With `any_left_out` it may go by way of their own places too, so a route can drop any of its requests.
        """
        net, n, part = self.net, self.net.requests, copy.copy(self)
        nodes = np.concatenate([keep, keep + n, np.arange(2 * n, len(net.opens))])
        if not self.problem.travel.metric:
            passing = np.where(np.isin(np.arange(len(net.opens)), nodes) & (not any_left_out), np.inf, 0.0)
            net = net._replace(travel=net.travel.copy())
            floyd_warshall(net.travel, passing, 2 * n)
        part.requests, part.net = [self.requests[r] for r in keep], _subset(net, keep, nodes)
        part.shortest = _shortest_travel(part.net, self.problem.travel.metric)
        part.net.allowed[:] &= _in_reach(part.net, part.shortest)
        return part

    def missing(self, tours: Iterable[Tour]) -> tuple[int, ...]:
        """How many of the network's requests these tours leave out, by rank."""
        left = np.ones(2 * self.net.requests, bool)
        left[[node for tour in tours for node in tour.nodes]] = False
        return tuple(np.bincount(self.net.rank[left[: self.net.requests]], minlength=len(RANKS)).tolist())

    def assign(self, tours: Iterable[Tour]) -> dict[int, tuple[int, ...]]:
        """Give each tour the first free vehicle of its kind."""
        free: dict[int, list[int]] = {}
        for vehicle, kind in reversed(list(enumerate(self.net.kind_of.tolist()))):
            free.setdefault(kind, []).append(vehicle)
        return {free[tour.kind].pop(): tour.nodes for tour in tours}

    def orders(self, tours: Iterable[Tour]) -> dict[str, Order]:
        """The tours as each vehicle's stops, by the problem's own names."""
        n, is_stop = self.net.requests, self.net.is_stop.tolist()
        return {
            self.problem.vehicles[vehicle].id: [
                (self.requests[node % n].id, "pickup" if node < n else "delivery") for node in nodes if is_stop[node]
            ]
            for vehicle, nodes in sorted(self.assign(tours).items())
        }

    def tours(self, orders: Mapping[str, Order]) -> list[Tour]:
        """The tours of orders that the checker has accepted."""
        n, index = self.net.requests, {request.id: r for r, request in enumerate(self.requests)}
        tours = []
        for vehicle, kind in zip(self.problem.vehicles, self.net.kind_of.tolist(), strict=True):
            nodes = [index[name] + (n if action == "delivery" else 0) for name, action in orders.get(vehicle.id, ())]
            stand_ins = sorted(node - n for node in nodes if self.requests[node % n].on_board)
            if nodes:
                tours.append(Tour(kind, (*stand_ins, *nodes)))
        return tours


def _drivable(net: Network, tour: Tour) -> bool:
    kind, nodes = net.kinds[tour.kind], list(tour.nodes)
    here, time = kind["start"], kind["opens"]
    for node in nodes:
        time = max(net.opens[node], time + net.travel[here, node])
        if time > net.closes[node]:
            return False
        here, time = node, time + net.service[node]
    fits = (np.cumsum(net.change[nodes], axis=0) <= net.room[tour.kind]).all()
    return bool(fits and time + net.travel[here, kind["end"]] <= kind["closes"])


def _multiples(values: np.ndarray, grain: float) -> bool:
    units = values[np.isfinite(values)] / grain
    return bool((abs(units - units.round()) < 1e-9).all())


def _build(problem: Problem) -> Network:
    requests, n = problem.requests, len(problem.requests)
    jobs = [r.pickup or _stand_in(problem, r) for r in requests] + [r.delivery for r in requests]
    depots = sorted({place for v in problem.vehicles for place in (v.start, v.end) if place is not None})
    depot_node: dict[int | None, int] = {place: 2 * n + i for i, place in enumerate([*depots, None])}
    travel = problem.travel.matrix([job.place for job in jobs] + depots + [0])
    travel[:, -1] = 0.0
    aboard = [r for r, request in enumerate(requests) if request.on_board]
    for r in aboard:
        travel[:, r] = np.inf
        travel[depot_node[jobs[r].place], r] = 0.0
        travel[[s for s in aboard if s < r and requests[s].vehicle == requests[r].vehicle], r] = 0.0

    def by_node(values: Sequence[float]) -> np.ndarray:
        return np.concatenate([values, np.zeros(len(depot_node))])

    opens, service = by_node([job.opens for job in jobs]), by_node([job.service for job in jobs])
    longest_legs = sum(row.max(initial=0.0, where=row < np.inf) for row in travel)
    horizon = max([opens.max(), *(v.shift_from for v in problem.vehicles)]) + service.sum() + longest_legs + 1
    closes = np.minimum(by_node([job.closes for job in jobs]), horizon) + SLACK
    loads = np.array([r.load for r in requests], float).reshape(n, len(problem.dimensions))
    change = np.vstack([loads, -loads, np.zeros((len(depot_node), loads.shape[1]))])
    is_stop = by_node([1] * 2 * n).astype(np.int64)
    change[aboard], is_stop[aboard] = 0.0, 0
    rank = np.array([r.rank for r in requests], np.int64)
    return Network(n, travel, opens, closes, service, change, is_stop, rank, *_fleet(problem, depot_node, horizon))


def _stand_in(problem: Problem, request: Request) -> Job:
    vehicle = problem.vehicle_by_id[str(request.vehicle)]
    return Job(vehicle.start, vehicle.shift_from, vehicle.shift_from)


def _fleet(
    problem: Problem, depot_node: Mapping[int | None, int], horizon: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    groups = problem.interchangeable_vehicles()
    n, dimensions = len(problem.requests), len(problem.dimensions)
    kinds = records(len(groups), start="i8", end="i8", opens="f8", closes="f8", max_stops="i8", fixed="f8", count="i8")
    room, allowed = np.zeros((len(groups), dimensions)), np.zeros((len(groups), n), bool)
    loads = np.array([r.load for r in problem.requests], float).reshape(n, dimensions)
    for k, group in enumerate(groups):
        v: Vehicle = group[0]
        stops = 2 * n if v.max_stops is None else min(v.max_stops, 2 * n)
        ends = min(v.shift_to, horizon) + SLACK
        kinds[k] = (depot_node[v.start], depot_node[v.end], v.shift_from, ends, stops, v.fixed_cost, len(group))
        capacity = np.minimum(v.capacity, loads.sum(axis=0) + 1) * (1 + 1e-10) + 1e-10
        room[k] = capacity - problem.load_at_start(v)
        allowed[k] = [
            r.vehicle in (None, v.id) and r.needs <= v.skills and stops > 1 - r.on_board for r in problem.requests
        ]
        allowed[k] &= (loads <= capacity).all(axis=1)
    kind = {v.id: k for k, group in enumerate(groups) for v in group}
    return kinds, room, allowed, np.array([kind[v.id] for v in problem.vehicles], np.int64)


def _shortest_travel(net: Network, metric: bool) -> np.ndarray:
    if metric:
        return net.travel
    if len(net.travel) > _LARGEST_EXACT_SHORTEST:
        # Too many nodes for all pairs. A detour still has to leave the one node and enter the other.
        others = ~np.eye(len(net.travel), dtype=bool)
        leave = net.travel[:, :-1].min(axis=1, initial=np.inf, where=others[:, :-1])
        enter = net.travel[:-1].min(axis=0, initial=np.inf, where=others[:-1])
        detour = leave[:, None] + enter
        return np.minimum(detour, net.travel, out=detour)
    shortest = net.travel.copy()
    floyd_warshall(shortest, net.service, 2 * net.requests)
    return shortest


@kernel
def floyd_warshall(times: np.ndarray, service: np.ndarray, jobs: int) -> None:
    """Only jobs can lie between two nodes, and each takes its service time."""
    for via in range(jobs):
        onward = times[via]
        for origin in range(len(times) if service[via] < np.inf else 0):
            row = times[origin]
            ready = row[via] + service[via]
            for destination in range(len(row)):
                row[destination] = min(row[destination], ready + onward[destination])


def _in_reach(net: Network, shortest: np.ndarray) -> np.ndarray:
    """[kind, request]: whether the windows and the shift leave time for it, by the fastest ways."""
    p = np.arange(net.requests)
    d, kinds = p + net.requests, net.kinds[:, None]
    pickup = np.maximum(net.opens[p], kinds["opens"] + shortest[kinds["start"], p])
    delivery = np.maximum(net.opens[d], pickup + net.service[p] + shortest[p, d])
    done = delivery + net.service[d] + shortest[d, kinds["end"]]
    return (pickup <= net.closes[p]) & (delivery <= net.closes[d]) & (done <= kinds["closes"])


def _subset(net: Network, keep: np.ndarray, nodes: np.ndarray) -> Network:
    kinds = net.kinds.copy()
    for depot in ("start", "end"):
        kinds[depot] -= 2 * (net.requests - len(keep))
    by_node = {name: getattr(net, name)[nodes] for name in ("opens", "closes", "service", "change", "is_stop")}
    return net._replace(
        requests=len(keep),
        travel=net.travel[np.ix_(nodes, nodes)],
        rank=net.rank[keep],
        kinds=kinds,
        allowed=np.ascontiguousarray(net.allowed[:, keep]),
        **by_node,
    )
