"""Finds the depots in a day, whatever its file looked like, and the graph of the trips between them.

Cut any route wherever it loads or unloads at a depot. Each piece is a trip: its deliveries were all on board when it
began, and its collections all are when it ends. The relaxation takes any set of trips, whichever vehicles drive them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pdptw_core.common.doubt import require
from pdptw_core.model.arrays import capacities, cost_table
from pdptw_core.model.depots import at_depots
from pdptw_core.model.goal import Goal
from pdptw_core.model.network import ProblemData, Tour
from pdptw_core.under.self_check import require_no_dearer

Trip = tuple[int, ...]
_LARGEST_WITH_DETOURS = 1500
"""Leaving requests out of a day whose table has shortcuts takes the shortest ways between all its jobs."""


class TripGraph(NamedTuple):
    """The customers, and last the depots as one node. Times are minutes."""

    cost: np.ndarray  # [node, node]; inf where no trip has the two in a row
    lag: np.ndarray  # from the start of one service to the arrival at the next
    opens: np.ndarray
    closes: np.ndarray
    load: np.ndarray
    room: float

    def holds(self, trip: Trip) -> bool:
        return bool(self.load[list(trip)].sum() <= self.room)

    def in_time(self, trip: Trip) -> bool:
        """At its customers. Their closes allow for the way back."""
        time = self.opens[-1]
        for here, customer in pairwise((-1, *trip)):
            time = max(self.opens[customer], time + self.lag[here, customer])
            if time > self.closes[customer]:
                return False
        return True

    def mirrored(self) -> TripGraph:
        """The graph whose trips are this one's driven backwards, with time negated."""
        cost, lag = (np.ascontiguousarray(table.T) for table in (self.cost, self.lag))
        return TripGraph(cost, lag, -self.closes, -self.opens, self.load, self.room)


@dataclass
class DepotDay:
    """`data` has the requests that begin or end at a depot, `requests` their numbers in the whole day."""

    data: ProblemData
    requests: np.ndarray
    customers: np.ndarray  # [request of `data`]: its node away from the depot
    graph: TripGraph
    most_trips: int
    least_fixed: float  # what a plan pays for its vehicles besides its trips
    is_exact: bool  # each trip is a route, and each route a trip
    whole: ProblemData
    uncut: TripGraph | None = None  # a copy of `graph`, made before the cutoff first narrows that

    @property
    def links(self) -> int:
        """How many are left."""
        return int(np.isfinite(self.graph.cost).sum())

    def trips_in(self, plan: list[Tour]) -> list[Trip]:
        """The pieces of a plan for the whole day."""
        n, own, trips = len(self.requests), self._own, list[list[int]]()
        all_requests = self.whole.net.requests
        for tour in plan:
            trips.append([])
            for node in tour.nodes:
                if (request := own.get(node % all_requests)) is not None:
                    if (self.customers[request] >= n) == (node >= all_requests):
                        trips[-1].append(request)
                    else:
                        trips.append([])
        return [tuple(trip) for trip in trips if trip]

    def take_in(self, plan: list[Tour]) -> None:
        graph, trips = self.uncut or self.graph, self.trips_in(plan)
        require(len(trips) <= self.most_trips, "there are too few vehicles for the plan's trips")
        cost = self.least_fixed if trips else 0.0
        for trip in trips:
            require(graph.holds(trip), "a vehicle has too little room for a trip")
            require(graph.in_time(trip), "a stop of the plan is too late")
            cost += graph.cost[(-1, *trip), (*trip, -1)].sum()
        require(cost < math.inf, "a link of the plan is missing")
        require_no_dearer(cost, math.fsum(map(self.whole.cost, plan)))

    def require_entries(self, inside: np.ndarray, need: np.ndarray, goal: Goal, plan: list[Tour]) -> None:
        """The plan's trips enter each set of customers, `inside[cut, node]`, as often as its cut says they must."""
        if len(need) and goal.admits(self.whole, plan):
            path = [-1, *(node for trip in self.trips_in(plan) for node in (*trip, -1))]
            entries = (inside[:, path[1:]] & ~inside[:, path[:-1]]).sum(axis=1)
            require((entries >= need).all(), "the plan's trips violate a capacity cut")

    def keep_uncut(self) -> None:
        graph = self.graph
        if self.uncut is None:
            self.uncut = graph._replace(cost=graph.cost.copy(), opens=graph.opens.copy(), closes=graph.closes.copy())

    def __post_init__(self) -> None:
        self._own = {request: number for number, request in enumerate(self.requests.tolist())}

    def tour_of(self, trip: Trip) -> Tour:
        """On an exact day."""
        return Tour(0, (*sorted(trip), *(len(self.requests) + customer for customer in trip)))


def depot_day(whole: ProblemData) -> DepotDay | None:
    """None unless most requests begin or end at a few places. The others are left out, which costs no more."""
    loaded, unloaded = at_depots(whole)[: 2 * whole.net.requests].reshape(2, -1)
    requests = np.flatnonzero(loaded | unloaded)
    n, complete = len(requests), len(requests) == whole.net.requests
    if not n or not (complete or (whole.costs_are_times and (whole.metric or n <= _LARGEST_WITH_DETOURS))):
        return None
    data, loaded = whole if complete else whole.with_only(requests), loaded[requests]
    net, kinds, p = data.net, data.net.kinds, np.arange(n)
    customers, depots = np.where(loaded, p + n, p), np.where(loaded, p, p + n)
    begin, end, shortest = kinds["opens"].min(), kinds["closes"].max(), data.shortest
    ready = np.maximum(net.opens[depots], (kinds["opens"][:, None] + shortest[kinds["start"]][:, depots]).min(axis=0))
    ready += net.service[depots]
    opens = np.maximum(net.opens[customers], np.where(loaded, ready + shortest[depots, customers], begin))
    last = np.minimum(
        np.where(loaded, np.inf, net.closes[depots] - shortest[customers, depots]),
        end - shortest[customers][:, kinds["end"]].min(axis=1),
    )
    closes = np.minimum(net.closes[customers], last - net.service[customers])
    # Nobody comes back for more if all loading is over before anyone can be back from a customer.
    back = opens + net.service[customers] + shortest[np.ix_(customers, depots)].min(axis=1)
    one_trip = bool(loaded.all() and back.min() > net.closes[depots].max())

    def between(table: np.ndarray) -> np.ndarray:
        result = np.full((n + 1, n + 1), np.inf)
        result[:n, :n] = table[np.ix_(customers, customers)]
        from_a_start = np.where(loaded, np.inf, table[kinds["start"]][:, customers].min(axis=0))
        result[n, :n] = np.minimum(table[np.ix_(depots, customers)].min(axis=0), from_a_start)
        to_an_end = table[customers][:, kinds["end"]].min(axis=1)
        to_a_depot = table[np.ix_(customers, depots)].min(axis=1)
        result[:n, n] = to_an_end if one_trip else np.minimum(to_a_depot, np.where(loaded, to_an_end, np.inf))
        return result

    costs = cost_table(net, kinds)
    cost, lag = between(costs), between(net.travel) + np.append(net.service[customers], 0.0)[:, None]
    cost[:, :n] += net.extra.min(axis=0)
    if one_trip:
        cost[n] += (kinds["fixed"] + costs[kinds["start"]][:, depots].min(axis=1)).min()
    load, room = _tightest_load(data, loaded)
    graph = TripGraph(cost, lag, np.append(opens, begin), np.append(closes + 1e-9, end), load, room)
    cost[(graph.opens[:, None] + lag > graph.closes) | (load[:, None] + load > room)] = np.inf
    np.fill_diagonal(cost, np.inf)
    exact = complete and one_trip and _loading_is_free(data)
    most, fixed = (min(n, len(net.kind_of)), 0.0) if one_trip else (n, float(kinds["fixed"].min()))
    return DepotDay(data, requests, customers, graph, most, fixed, exact, whole)


def _tightest_load(data: ProblemData, loaded: np.ndarray) -> tuple[np.ndarray, float]:
    """One dimension, of the deliveries or of the collections: the one that fills the most vehicles."""
    room, loads = capacities(data.net).max(axis=0), data.net.change[: data.net.requests]
    choices = [(loads[:, d] * side, float(room[d])) for d in range(len(room)) for side in (loaded, ~loaded)]
    load, most = max(choices, key=lambda choice: choice[0].sum() / max(choice[1], 1e-12))
    return np.append(load, 0.0), most


def _loading_is_free(data: ProblemData) -> bool:
    """Whether like vehicles load anything at their start at once, and have no rule that a trip does not know."""
    net, n = data.net, data.net.requests
    kind = net.kinds[0]
    plain = len(net.kinds) == 1 == net.room.shape[1] and not net.rules.apply and kind["max_stops"] >= 2 * n
    one_place = len({r.pickup.place for r in data.requests if r.pickup} | {v.start for v in data.problem.vehicles}) == 1
    at_once = not net.service[:n].any() and (net.opens[:n] <= kind["opens"]).all() and math.isclose(net.travel[0, 0], 0)
    return bool(plain and one_place and at_once)
