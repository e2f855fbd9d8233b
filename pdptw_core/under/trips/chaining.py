"""Chains trips into vehicles' days.

Each trip loads just before it leaves and unloads when it is back. A real route may do either at another call, so to
rule trips out, the days are tried on a *loose* network, where the depot has no hours and most handling no time.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pdptw_core.common.doubt import require
from pdptw_core.common.records import records
from pdptw_core.model.budget import Budget
from pdptw_core.model.network import Tour
from pdptw_core.model.trial import new_trial
from pdptw_core.route.tables import Network
from pdptw_core.under.branching.protocol import TooManyLabels
from pdptw_core.under.trips._chain import WAY, Chain, cheapest_day
from pdptw_core.under.trips.customers import NONE
from pdptw_core.under.trips.structure import DepotDay, Trip

_TRIES_FOR_A_DAY = 150
"""Setting up a day takes as long as so many evaluations."""


class Way(NamedTuple):
    """One order of a trip's customers."""

    nodes: Sequence[int]
    from_home: bool
    to_home: bool
    price: float


class Ways(NamedTuple):
    """All the ways to serve one set of customers with one kind, laid out for `cheapest_day`."""

    kind: int
    customers: frozenset[int]
    table: np.ndarray
    nodes: np.ndarray
    least: float


class Days(NamedTuple):
    cost: float
    tours: tuple[Tour, ...] = ()


class Chaining:
    """It gives up with TooManyLabels after so many `tries`, each an evaluation."""

    def __init__(self, day: DepotDay, loose: bool, tries: float, budget: Budget) -> None:
        self.day = day
        self.tries = tries
        self._budget = budget
        self._is_loose = loose
        self._net = day.data.net
        self._handling = np.zeros(len(self._net.service))
        self._depots = day.customers.depots[day.customers.depots != NONE]
        self._trial = new_trial(self._net)
        self._days: dict[tuple[int, frozenset[frozenset[int]]], tuple[Days, float]] = {}  # and what it was to beat
        if loose:
            self._handling[self._depots] = self._net.service[self._depots]
            self._net = _loosened(self._net, self._depots)

    @cached_property
    def _has_like_handling(self) -> bool:
        """Whether the loose network lacks some that is alike for all goods. Then only their number counts."""
        pickups = self._depots[self._depots < self._net.requests]
        is_alike = len(set(self._handling[self._depots])) == 1 and len(set(self._net.opens[pickups])) <= 1
        return is_alike and bool(self._handling.any())

    def ways_of(self, kind: int, ways: Sequence[Way]) -> Ways:
        customers, members = self.day.customers, np.array(ways[0].nodes)
        pickups = customers.depots[members[customers.is_loaded[members]]]
        drops = customers.depots[members[(customers.is_collected | customers.is_dropped)[members]]]
        pickups, drops = (
            own[np.lexsort((abs(self._net.change[own, 0]), self._net.opens[own]))] for own in (pickups, drops)
        )
        orders = customers.nodes[np.array([way.nodes for way in ways])]
        nodes = np.hstack([np.tile(pickups, (len(ways), 1)), orders, np.tile(drops, (len(ways), 1))])
        table = records(len(ways), **WAY)
        for field in ("price", "from_home", "to_home"):
            table[field] = [getattr(way, field) for way in ways]
        table["size"], table["pickups"], table["drops"] = nodes.shape[1], len(pickups), len(drops)
        return Ways(kind, frozenset(members.tolist()), table, nodes.ravel(), float(table["price"].min()))

    def _floor(self, trips: Sequence[Ways]) -> float:
        """No day or days of these trips cost less."""
        return sum(trip.least for trip in trips) + self.day.vehicle_costs[trips[0].kind] if trips else 0.0

    def _one_day(self, trips: Sequence[Ways], to_beat: float) -> Days:
        """The cheapest, if it is below `to_beat`. Else its cost is inf."""
        key = (trips[0].kind, frozenset(trip.customers for trip in trips))
        known, was_to_beat = self._days.get(key, (Days(math.inf), -math.inf))
        if known.cost == math.inf and was_to_beat < to_beat:
            known = self._try_all(trips, to_beat)
            self._days[key] = known, to_beat
        return known if known.cost < to_beat else Days(math.inf)

    def _try_all(self, trips: Sequence[Ways], to_beat: float) -> Days:
        day, net, kind = self.day, self._net, self.day.kinds[trips[0].kind]
        members = np.array([customer for trip in trips for customer in trip.customers])
        requests, ends = np.unique(day.customers.requests[members], return_counts=True)
        self.tries -= _TRIES_FOR_A_DAY
        if (ends != np.bincount(day.customers.requests)[requests]).any():  # it has half of a pair
            return Days(math.inf)
        ways = np.concatenate([trip.table for trip in trips], dtype=trips[0].table.dtype)
        ways["trip"] = np.repeat(np.arange(len(trips)), [len(trip.table) for trip in trips])
        ways["first"] = np.cumsum(ways["size"]) - ways["size"]
        stand_ins = np.sort(members[day.customers.is_carried[members]])
        self._trial.nodes[: len(stand_ins)] = stand_ins
        figures = dict.fromkeys(("cost", "floor", "tries", "most_work"), "f8")
        flags = dict.fromkeys(("is_loose", "has_like_handling", "starts_at_depot", "ends_at_depot"), "?")
        state = records(1, **figures, length="i8", stand_ins="i8", **flags)[0]
        state["cost"], state["floor"] = to_beat, self._floor(trips)
        state["tries"], state["most_work"] = self.tries, kind.most_work
        state["stand_ins"] = len(stand_ins)
        state["is_loose"], state["has_like_handling"] = self._is_loose, self._has_like_handling
        state["starts_at_depot"], state["ends_at_depot"] = day.is_based_at_the_depot(trips[0].kind)
        chain = Chain(
            ways=ways,
            nodes=np.concatenate([trip.nodes for trip in trips]),
            least=np.array([trip.least for trip in trips]),
            handling=self._handling,
            position=np.zeros(net.requests, np.int64),
            stack=np.zeros(len(trips), np.int64),
            best=np.zeros(2 * net.requests, np.int64),
            state=state,
        )
        cheapest_day(net, kind.members[0], chain, self._trial)
        self.tries = float(state["tries"])
        if self.tries <= 0 or not self._budget.until_deadline:
            raise TooManyLabels
        tour = Tour(kind.members[0], tuple(chain.best[: state["length"]].tolist()))
        return Days(float(state["cost"]), (tour,)) if tour.nodes else Days(math.inf)

    def _of_one_kind(self, trips: Sequence[Ways], vehicles: int, to_beat: float) -> Days:
        """The first trip's day takes each choice of the others along, the fewest first."""
        if not trips:
            return Days(0.0)
        best, floor, others = Days(math.inf), self._floor(trips), range(1, len(trips))
        most_along = len(others) if self.day.kinds[trips[0].kind].reloads else 0
        fewest_along = len(others) if vehicles == 1 else 0
        for along in (c for size in range(fewest_along, most_along + 1) for c in combinations(others, size)):
            if vehicles <= 0 or floor >= to_beat - 1e-7:
                break
            self.tries -= _TRIES_FOR_A_DAY / 10
            if self.tries <= 0:
                raise TooManyLabels
            left = [trips[i] for i in others if i not in along]
            first = self._one_day([trips[0], *(trips[i] for i in along)], to_beat - self._floor(left))
            if first.tours:
                rest = self._of_one_kind(left, vehicles - 1, to_beat - first.cost)
                if first.cost + rest.cost < to_beat:
                    best = Days(first.cost + rest.cost, first.tours + rest.tours)
                    to_beat = best.cost
        return best

    def cheapest(self, trips: Sequence[Ways], vehicles: np.ndarray, to_beat: float) -> Days:
        """The cheapest days for these trips on so many vehicles of each kind, if they are below `to_beat`."""
        by_kind = [[trip for trip in trips if trip.kind == kind] for kind in range(len(vehicles))]
        days, to_come = Days(0.0), sum(map(self._floor, by_kind))
        for own, most in zip(by_kind, vehicles.tolist(), strict=True):
            to_come -= self._floor(own)
            more = self._of_one_kind(own, most, to_beat - days.cost - to_come)
            days = Days(days.cost + more.cost, days.tours + more.tours)
            if days.cost == math.inf:
                break
        return days


def _loosened(net: Network, depots: np.ndarray) -> Network:
    """A pickup keeps its release: its goods leave no earlier, at whichever call they are loaded."""
    opens, closes, service = net.opens.copy(), net.closes.copy(), net.service.copy()
    ride, gaps_of = net.rules.ride.copy(), net.rules.gaps_of.copy()
    opens[depots[depots >= net.requests]] = 0.0
    closes[depots] = net.kinds["closes"].max()
    service[depots] = 0.0
    ride[depots % net.requests] = np.inf
    gaps_of[depots] = 0
    return net._replace(
        opens=opens, closes=closes, service=service, rules=net.rules._replace(ride=ride, gaps_of=gaps_of)
    )


def _as_driven(chaining: Chaining, trips: Sequence[Trip]) -> list[Ways]:
    day = chaining.day
    prices = day.along(day.paths(trips), [kind.graph.cost for kind in day.kinds])
    return [
        chaining.ways_of(trip.kind, [Way(trip.nodes, trip.leaves == -math.inf, trip.returns == math.inf, price)])
        for trip, price in zip(trips, prices, strict=True)
    ]


def plan_of(day: DepotDay, trips: Sequence[Trip], tries: float, budget: Budget) -> list[Tour] | None:
    """The cheapest routes of just these trips, if it finds any."""
    visits = [customer for trip in trips for customer in trip.nodes]
    if len(visits) > len(set(visits)) or not day.has_true_kinds:
        return None
    chaining, vehicles = Chaining(day, False, tries, budget), np.array([kind.vehicles for kind in day.kinds])
    try:
        days = chaining.cheapest(_as_driven(chaining, trips), vehicles, np.finfo(float).max)
    except TooManyLabels:
        return None
    return list(days.tours) if days.cost < math.inf else None


def take_into_chaining(day: DepotDay, tour: Tour, tries: float) -> None:
    """Raise Contradiction if the loose network rules out a real route's trips at its cost."""
    chaining, cost = Chaining(day, True, tries, Budget(math.inf)), day.data.cost(tour)
    with suppress(TooManyLabels):
        days = chaining.cheapest(
            _as_driven(chaining, day.trips_in([tour])), day.vehicles_in([tour]), cost * (1 + 1e-9) + 1e-5
        )
        require(days.cost < math.inf, "a route's trips cannot be chained at its cost")
