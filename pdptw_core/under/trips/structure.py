"""A day from depots, as its trips.

Cut any route wherever it loads or unloads at a depot. Each piece is a trip: its deliveries were all on board when it
began, and its collections all are when it ends. The relaxation takes any set of trips that the master's rows admit.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pdptw_core.common.doubt import require
from pdptw_core.model.cuts import Paths, whole_days
from pdptw_core.model.network import ProblemData, Tour
from pdptw_core.route.under_way import first_legs_of
from pdptw_core.under.self_check import require_no_dearer
from pdptw_core.under.trips._timing import BROKEN, Rule, time_trip
from pdptw_core.under.trips.customers import NONE, customers_of, loads_of
from pdptw_core.under.trips.graph import DEPOT, HOME, TripKind, trip_kind

_MOST_KINDS = 24
_LARGEST_TABLES = 8e6
"""Kinds times customers squared."""


class Trip(NamedTuple):
    """It `leaves` at -inf if from its vehicle's Start, and `returns` at inf if to its End."""

    kind: int
    nodes: tuple[int, ...]
    leaves: float
    returns: float
    broken: int  # the bits of the `Rule`s that it breaks


def _groups(data: ProblemData, customers: int) -> list[list[int]]:
    """Each kind alone if there is room for that; else those with the same prices; else all as one."""
    kinds = data.net.kinds
    alike: dict[tuple[float, ...], list[int]] = {}
    for number, prices in enumerate(kinds[["profile", "fixed", "per_minute", "per_km"]].tolist()):
        alike.setdefault(prices, []).append(number)
    for groups in ([[kind] for kind in range(len(kinds))], list(alike.values())):
        if len(groups) <= _MOST_KINDS and len(groups) * customers**2 <= _LARGEST_TABLES:
            return groups
    return [list(range(len(kinds)))]


class DepotDay:
    """The customers, and the graph of each kind of vehicle. Nothing here is narrowed by the cutoff."""

    def __init__(self, data: ProblemData, as_one_kind: bool = False) -> None:
        self.data = data
        self.customers = customers_of(data)
        self.size = self.customers.size
        loads = loads_of(data, self.customers)
        groups = [list(range(len(data.net.kinds)))] if as_one_kind else _groups(data, self.size)
        self.kinds: list[TripKind] = [trip_kind(data, self.customers, loads, group) for group in groups]
        self._kind_of = {member: number for number, group in enumerate(groups) for member in group}
        self._customer_at = {node: customer for customer, node in enumerate(self.customers.nodes.tolist())}
        self.depot_nodes = set(self.customers.depots[~self.customers.is_dropped].tolist()) - {NONE}  # end a trip
        self.vehicle_costs = np.array([kind.fixed + kind.to_depot + kind.from_depot for kind in self.kinds])
        self.has_true_kinds = len(groups) == len(data.net.kinds)
        ends = zip(data.requests, self.customers.is_loaded, self.customers.is_collected, strict=False)
        jobs = (
            request.pickup if loaded else request.delivery for request, loaded, collected in ends if loaded or collected
        )
        self._depot_places = {job.place for job in jobs if job}

    @cached_property
    def can_rule_out_trips(self) -> bool:
        """Whether no other order of the loading makes a day shorter or cheaper than `chaining` has it."""
        net, depots = self.data.net, sorted(self.depot_nodes)
        if not self.has_true_kinds or len(self._depot_places) > 1:
            return False
        if self.data.problem.loading and not self.customers.is_loaded.all():  # loading early may save a Loading
            return False
        tables = (table for stack in (net.rules.times, net.rules.km) for table in stack)
        return not any(table[np.ix_(depots, depots)].any() for table in tables)

    def is_based_at_the_depot(self, kind: int) -> tuple[bool, bool]:
        """Whether that is its Start, with no way to go first; and whether it is its End."""
        vehicle = self.data.problem.vehicles[int(np.argmax(self.data.net.kind_of == self.kinds[kind].members[0]))]
        return vehicle.start in self._depot_places and not first_legs_of(vehicle), vehicle.end in self._depot_places

    def as_routes(self, trips: Sequence[Trip]) -> list[Tour]:
        """Those of the trips that only deliver what they load, each as a vehicle's whole day."""
        customers, tours = self.customers, []
        for trip in trips if self.has_true_kinds else ():
            members, kind = list(trip.nodes), self.kinds[trip.kind]
            if len(set(members)) == len(members) and customers.is_loaded[members].all():
                tours.append(Tour(kind.members[0], (*sorted(members), *customers.nodes[members].tolist())))
        return tours

    def timed(self, kind: int, nodes: Sequence[int], leaves: float, is_last: bool) -> Trip:
        """The trip, put off for as long as it is back no later."""
        own = self.kinds[kind]
        path = np.array([HOME if leaves == -math.inf else DEPOT, *nodes, HOME if is_last else DEPOT])
        latest, back, broken = time_trip(own.graph, path, max(leaves, own.graph.opens[path[0]]))
        if leaves > -math.inf and own.reloads:
            leaves = max(leaves, latest)
        return Trip(kind, tuple(nodes), leaves, math.inf if is_last else back, broken)

    def paths(self, trips: Sequence[Trip]) -> Paths:
        depot, home = self.size, self.size + 1
        walks = [
            (home if t.leaves == -math.inf else depot, *t.nodes, home if t.returns == math.inf else depot)
            for t in trips
        ]
        paths = whole_days([trip.kind for trip in trips], walks)
        leaves = np.array([trip.leaves for trip in trips], float)
        reloads = np.array([kind.reloads for kind in self.kinds])
        work = self.along(paths, [kind.graph.lag for kind in self.kinds])
        work += np.bincount(paths.route_of, self.kinds[0].handling[paths.targets], len(trips))
        return paths._replace(
            starts=(leaves == -np.inf) | ~reloads[paths.kinds],
            leaves=leaves,
            returns=np.array([trip.returns for trip in trips], float),
            work=work,
        )

    def along(self, paths: Paths, tables: Sequence[np.ndarray]) -> np.ndarray:
        """[route]: the sum over its links, in the table of its kind."""
        route_of, values = paths.route_of, np.zeros(len(paths.origins))
        kinds = paths.kinds[route_of]
        for kind in np.unique(paths.kinds):
            own = kinds == kind
            values[own] = tables[kind][paths.origins[own], paths.targets[own]]
        return np.bincount(route_of, values, len(paths.kinds))

    def _trips_of(self, tour: Tour) -> list[Trip]:
        """Each leaves as early as it can after the one before."""
        number, pieces = self._kind_of[tour.kind], [list[int]()]
        kind = self.kinds[number]
        for node in tour.nodes:
            if node in self.depot_nodes:
                pieces.append([])
            elif node in self._customer_at:
                pieces[-1].append(self._customer_at[node])
        trips, free = [], kind.graph.opens[DEPOT]
        for position, piece in enumerate(pieces):
            if piece:
                from_start = position == 0 and not kind.starts_at_depot
                leaves = -math.inf if from_start else max(free, kind.graph.release[piece].max())
                trips.append(self.timed(number, piece, leaves, position == len(pieces) - 1 and not kind.ends_at_depot))
                free = max(free, trips[-1].returns)
        return trips

    def trips_in(self, plan: list[Tour]) -> list[Trip]:
        return [trip for tour in plan for trip in self._trips_of(tour)]

    def vehicles_in(self, plan: list[Tour]) -> np.ndarray:
        """[kind]: how many the plan uses."""
        return np.bincount([self._kind_of[tour.kind] for tour in plan], minlength=len(self.kinds))

    def take_in(self, plan: list[Tour]) -> None:
        for tour in plan:
            timed = self._trips_of(tour)
            for rule in Rule:
                require(not any(trip.broken & rule for trip in timed), BROKEN[rule])
            kind = self.kinds[self._kind_of[tour.kind]]
            require(kind.reloads or len(timed) == 1, "a vehicle of the plan cannot reload")
            paths = self.paths(timed)
            require(paths.work.sum() <= kind.most_work_in_trips, "a vehicle has too few hours for its trips")
            cost = self.along(paths, [own.graph.cost for own in self.kinds]).sum()
            require(cost < math.inf, "a link of the plan is missing")
            require_no_dearer(cost + self.vehicle_costs[self._kind_of[tour.kind]], self.data.cost(tour))
        available = [kind.vehicles for kind in self.kinds]
        require((self.vehicles_in(plan) <= available).all(), "there are too few vehicles for the plan")
