"""The bound from trips: column generation, then the cutoff, and on an exact day the list of all trips that are left."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from pdptw_core.model.budget import Budget
from pdptw_core.model.goal import Goal
from pdptw_core.model.master import Branch, LpSolution, Master
from pdptw_core.model.network import Tour
from pdptw_core.model.set_partitioning import Pool
from pdptw_core.under.limits import ProofLimits
from pdptw_core.under.pricing.fleet import TooManyLabels
from pdptw_core.under.trips._labelling import Cheapest
from pdptw_core.under.trips.pricing import EXACT, Trip, TripPricing, trip_to
from pdptw_core.under.trips.structure import DepotDay

_FIRST_RADIUS = 0.15
"""Of the box that holds the duals, as a share of their mean."""
_WIDER, _MOST_MOVES, _STALLED = 1.1, 10, 0.003
_BYTES_PER_LISTED, _MOST_LISTED, _LARGEST_MODEL = 600, 3_000_000, 15_000


@dataclass
class TripState:
    """What is carried from round to round. `duals` are those of the best bound."""

    duals: np.ndarray
    level: int = 0
    bound: float = -math.inf
    trips: list[Trip] = field(default_factory=list)
    settled: bool = False  # the LP can give no more
    ended: bool = False
    listed_under: float = -math.inf  # the limit under which the trips were last listed


def first_trips(day: DepotDay, plan: list[Tour]) -> TripState:
    """The duals begin low, where labels are few: halfway between a customer's nearest link and its load's way."""
    graph, n = day.graph, len(day.requests)
    there_and_back = (graph.cost[n, :n] + graph.cost[:n, n]) * (graph.load[:n] + 1e-12) / (graph.room + 1e-9)
    duals = np.nan_to_num((graph.cost[:, :n].min(axis=0) + there_and_back) / 2, posinf=0.0)
    return TripState(duals, trips=day.trips_in(plan))


def _cost(day: DepotDay, trip: Trip) -> float:
    return float(day.graph.cost[(-1, *trip), (*trip, -1)].sum())


class TripRelaxation:
    """For a goal of cost. Its bound holds for the plans within the lowest limit that it has been given."""

    def __init__(self, day: DepotDay, goal: Goal, state: TripState, limits: ProofLimits) -> None:
        self.day, self.goal, self.state, self.limits = day, goal, state, limits
        self.pricing, self._branch = TripPricing(day.graph), Branch(0, day.most_trips)
        self._fixed = day.least_fixed if sum(goal.allowance) < len(day.requests) else 0.0
        self._begin_level()

    def _begin_level(self) -> None:
        state = self.state
        self._level = self.pricing.levels[state.level]
        self._master = Master(self.day.data, self.goal, np.array([self.day.most_trips]), self._branch)
        self._centre, self._radius = state.duals, _FIRST_RADIUS * float(abs(state.duals).mean()) + 1e-6
        self._moves, self._values = 0, list[float]()
        known, state.trips, self._effort = state.trips, [], 0
        self.add(trip for trip in known if self.pricing.admits(trip, self._level))

    def add(self, trips: Iterable[Trip]) -> int:
        """Take trips in as columns. Returns how many were new."""
        present = set(self.state.trips)
        new = {trip: cost for trip in trips if trip not in present and (cost := _cost(self.day, trip)) < math.inf}
        visits = [Counter(trip) for trip in new]
        rows = [self._master.rows_of(0, list(counts)) for counts in visits]
        entries = np.array([entry for counts in visits for entry in (*counts.values(), 1, 1)], float)
        if new:
            self._master.add_columns(np.array(list(new.values())), rows, entries)
            self.state.trips += new
        return len(new)

    def _prune(self) -> None:
        trips, most = self.state.trips, 400 + 6 * len(self.day.requests)
        if len(trips) > 2 * most:
            reduced = self._master.reduced_costs()
            drop = np.argsort(reduced, kind="stable")[most:]
            drop = np.sort(drop[reduced[drop] > 1e-6])
            self._master.remove_routes(drop)
            self.state.trips = [trips[i] for i in np.delete(np.arange(len(trips)), drop)]

    def step(self, limit: float, budget: Budget) -> list[Tour] | None:
        """One LP and its pricing; or, once that has settled, the list.

        Returns a plan within `limit`, if it found one.
        """
        try:
            if not self.state.settled:
                self._generate(limit, budget)
                return None
            self.state.ended = True
            return self._decide(limit, budget) if self.day.is_exact and self.limits.use_cutoff else None
        except TooManyLabels:
            self.state.ended = self.state.settled = True
            return None

    def _generate(self, limit: float, budget: Budget) -> None:
        state = self.state
        self._master.set_box(self._centre, self._radius, 4 * float(abs(self._centre).sum()) + 10)
        if (solution := self._master.solve(budget.until_deadline)) is None:
            raise TooManyLabels
        self._prune()
        self._values = [*self._values[-3:], solution.value]
        stalled = len(self._values) > 3 and self._values[0] - solution.value < _STALLED * abs(solution.value)
        if stalled and solution.boxed and self._moves < _MOST_MOVES:
            self._move_box(solution)
            return
        for effort in range(self._effort, EXACT + 1):
            least, trips = self.pricing.price(solution.requests, solution.kinds[0] - 1e-6, self._level, effort, budget)
            if added := self.add(trips):
                self._effort = max(0, effort - 1) if added > 20 else min(effort, 1)
                if effort < EXACT:
                    return
            elif solution.boxed and self._moves < _MOST_MOVES:  # no exact pass is spent on the way
                self._move_box(solution)
                return
        bound = self._constant(solution.requests) + self.day.most_trips * min(0.0, least)
        if bound > state.bound:
            state.bound, state.duals = bound, solution.requests
        near = 2e-4 if self._level == self.pricing.levels[-1] and not solution.boxed else 0.02
        if not added or solution.value + self._fixed - bound < near * abs(bound):
            self._box_explored(solution, limit, budget)

    def _move_box(self, solution: LpSolution) -> None:
        self._centre, self._radius = solution.requests, _WIDER * self._radius
        self._moves, self._values = self._moves + 1, []

    def _constant(self, duals: np.ndarray) -> float:
        return self._fixed + self.goal.request_terms(self.day.data, duals)

    def _box_explored(self, solution: LpSolution, limit: float, budget: Budget) -> None:
        state = self.state
        if solution.boxed and self._radius < 1e8 and state.bound <= limit:
            self._move_box(solution)
        elif state.level + 1 < len(self.pricing.levels):
            state.level += 1
            self._begin_level()
        else:
            state.settled = True
        if self.limits.use_cutoff and not state.settled and state.bound > 0.95 * limit:
            self._narrow(limit, budget)

    def _narrow(self, limit: float, budget: Budget) -> tuple[Cheapest, float]:
        """Remove links by the cutoff. Returns the completion bounds, and the most that a trip may add."""
        duals = self.state.duals
        least = self.pricing.price(duals, 0.0, self._level, EXACT, budget)[0]
        dearest = limit - self._constant(duals) - (self.day.most_trips - 1) * min(0.0, least) + 1e-6
        return self.pricing.remove_links(duals, self._level, dearest, budget), dearest

    def _decide(self, limit: float, budget: Budget) -> list[Tour] | None:
        self.state.listed_under = limit
        state, day, (back, dearest) = self.state, self.day, self._narrow(limit, budget)
        capacity = min(
            self.limits.megabytes * 2**20 // _BYTES_PER_LISTED, _MOST_LISTED, 4 ** min(len(day.requests) + 2, 20)
        )
        listed = self.pricing.list_trips(state.duals, back, dearest, max(capacity, 2000), budget)

        def tour_of(trip: int) -> Tour:
            return day.tour_of(trip_to(listed.labels, listed.ends[trip]))

        serves, kinds = np.ascontiguousarray(listed.serves.T), np.zeros(len(listed.costs), int)
        pool = Pool(day.data, self.goal, self._branch, serves, kinds, listed.costs, tour_of)
        pool.reduced = listed.costs - np.einsum("ij,j->i", listed.serves, state.duals)
        pool.narrow(limit, budget, turns=60)
        bound, tours = pool.bound, pool.plan
        if tours is None and bound <= limit and len(pool) <= _LARGEST_MODEL:
            bound, _, tours = pool.choose(limit, self.limits.solver, budget.until_deadline)
        state.bound = max(state.bound, min(bound, math.nextafter(limit, math.inf)))
        better = tours is not None and day.data.is_plan(tours) and self.goal.value(day.data, tours) <= limit
        if better and (pool.plan is not None):
            state.ended = False  # the LP's own plan says nothing of the others, so they are listed again under it
        return tours if better else None
