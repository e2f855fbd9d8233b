"""The bound from trips: price them, tighten where the LP's trips cheat, remove by the cutoff, and list what is left."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from pdptw_core.model.budget import Budget
from pdptw_core.model.goal import Goal
from pdptw_core.model.master import LpSolution
from pdptw_core.model.network import Tour
from pdptw_core.model.set_partitioning import Pool
from pdptw_core.under.limits import ProofLimits
from pdptw_core.under.pricing.fleet import TooManyLabels
from pdptw_core.under.trips._labelling import Cheapest
from pdptw_core.under.trips.capacity_cuts import violated_cuts
from pdptw_core.under.trips.columns import TripColumns
from pdptw_core.under.trips.duals import Duals, radial_duals
from pdptw_core.under.trips.memory import FIRST_MEMORY, MOST_MEMORY, Memory
from pdptw_core.under.trips.pricing import EXACT, TripPricing, trip_to
from pdptw_core.under.trips.structure import DepotDay, Trip

_FIRST_RADIUS = 0.1
"""Of the box that holds the duals, as a share of a customer's mean cost."""
_STALLED = 0.002
"""Three rounds of pricing that lower the LP by less than this share have explored the box well enough."""
_SLIGHT = 0.03
"""Tightening ends when three rounds of it close less than this share of the gap."""
_BYTES_PER_LISTED, _MOST_LISTED, _LARGEST_MODEL = 600, 3_000_000, 15_000


@dataclass
class TripState:
    """What is carried from round to round. `duals` are those of the best bound before any list."""

    duals: Duals
    bound: float
    memory: Memory | None = None
    trips: list[Trip] = field(default_factory=list)
    settled: bool = False  # the LP can give no more
    ended: bool = False
    listed_under: float = -math.inf  # the limit under which the trips were last listed
    narrowed: bool = False  # by the cutoff

    def offer(self, day: DepotDay, goal: Goal, duals: Duals) -> None:
        """Keep these duals if they prove more."""
        if (bound := duals.bound(day, goal)) > self.duals.bound(day, goal):
            self.duals, self.bound = duals, max(self.bound, bound)


def first_trips(day: DepotDay, goal: Goal) -> TripState:
    duals = radial_duals(day)
    return TripState(duals, duals.bound(day, goal))


class TripRelaxation:
    """For a goal of cost. Its bound holds for the plans within the lowest limit that it has been given."""

    def __init__(self, day: DepotDay, goal: Goal, state: TripState, limits: ProofLimits) -> None:
        self.day, self.goal, self.state, self.limits = day, goal, state, limits
        # The duals of the link LP prove more than the radial ones, but are so uneven that pricing stalls around them.
        centre = state.duals if state.memory else radial_duals(day)
        state.memory = self._memory = state.memory or Memory(day.graph)
        self.pricing = TripPricing(day.graph, self._memory, limits.use_partition)
        self._radius = _FIRST_RADIUS * abs(state.bound) / len(day.requests) + 1e-3
        self._random, self._narrowed_at = np.random.default_rng(0), math.inf
        self._tightened, self._most_memory = list[float](), FIRST_MEMORY
        self._begin(centre._replace(cuts=centre.cuts.only(kept := centre.sets > 1e-9), sets=centre.sets[kept]))

    def _begin(self, centre: Duals) -> None:
        """A new LP, with the centre's cuts and the trips that pricing could still find."""
        known = [trip for trip in self.state.trips if self.pricing.admits(trip)]
        self._columns = TripColumns(self.day, self.goal, centre.cuts, self.state.trips)
        self._columns.add(known)
        self._centre, self._values, self._effort = centre, list[float](), 0

    def add(self, trips: Iterable[Trip]) -> None:
        """Take a plan's trips in as columns."""
        self._columns.add(trips)

    def step(self, limit: float, budget: Budget) -> list[Tour] | None:
        """One LP and its pricing; or, once that has settled, the list.

        Returns a plan within `limit`, if it finds one.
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
        if (solved := self._columns.solve(self._centre, self._radius, budget)) is None:
            raise TooManyLabels
        solution, duals = solved
        self._values, threshold = [*self._values[-3:], solution.value], solution.kinds[0] - 1e-6
        stalled = len(self._values) > 3 and self._values[0] - solution.value < _STALLED * abs(solution.value)
        graph, found = duals.priced(self.day.graph), list[Trip]()
        for effort in range(1 if stalled else self._effort, EXACT):
            if added := self._columns.add(found := self.pricing.price(graph, duals, threshold, effort, budget)[1]):
                self._effort = 0 if added > 20 else effort
                if not stalled:
                    return
                break
        # At duals so much lower that the trips just found gain nothing, an exact pass is likely to find none either.
        factor = self._columns.breaking_even(graph, duals, threshold, found)
        lower, fixed = duals.scaled(factor), self.day.least_fixed
        value, gap = solution.value + fixed, solution.value + fixed - self.state.bound
        if factor * value > self.state.bound + 0.3 * gap or not (added or solution.boxed):
            least, more = self.pricing.price(lower.priced(self.day.graph), lower, factor * threshold, EXACT, budget)
            added += self._columns.add(more)
            self.state.offer(self.day, self.goal, lower._replace(least=least))
            gap = value - self.state.bound
        near = gap < (0.25 if solution.boxed else 0.1) * (limit - value) or not added
        self._values = []
        if solution.boxed and (
            not added or lower.constant(self.day, self.goal) > self._centre.constant(self.day, self.goal)
        ):
            self._centre, self._radius = lower, self._radius * (1.05 if added else 1.5)
        if near and self.state.bound <= limit:
            self._tighten(solution, lower, limit, budget, converged=not (added or solution.boxed))
        self.state.settled |= self._radius > 1e8

    def _tighten(self, solution: LpSolution, duals: Duals, limit: float, budget: Budget, converged: bool) -> None:
        """Bar what the LP's trips do and no plan can: circle, overfill a set, or break the other resource's limits.

        That last makes labels many, so it waits until the rest has given its bound.
        """
        state, memory, in_use = self.state, self._memory, self._columns.in_use(solution)
        if self.limits.use_cutoff and limit - state.bound < min(0.05 * limit, 0.7 * self._narrowed_at):
            self._narrow(limit, budget)
        if not solution.boxed:
            self._tightened.append(solution.value)
        slight = len(self._tightened) > 3 and solution.value - self._tightened[-4] < _SLIGHT * (limit - solution.value)
        self._most_memory = min(MOST_MEMORY, self._most_memory + 1)
        finer = not slight and (memory.learn(in_use, self._most_memory) or memory.learn(in_use, MOST_MEMORY))
        skipped, most = sum(self.goal.allowance), 10 + len(self.day.requests) // 10
        new = violated_cuts(self.day, *self._columns.flow(in_use), skipped, most, self._random)
        finer |= not slight and len(new.need) > 0
        if not (finer or solution.boxed or memory.both or all(map(self.pricing.keeps_limits, in_use))):
            memory.both, finer, self._tightened = True, True, []
        if finer:
            kept = duals.sets > 1e-9
            self._radius *= 1.0 if solution.boxed else 0.7
            self._begin(
                Duals(duals.customers, duals.cuts.only(kept).joined(new), np.append(duals.sets[kept], 0 * new.need))
            )
        state.settled = converged and not finer

    def _narrow(self, limit: float, budget: Budget) -> Cheapest:
        """Remove links and sub-jobs by the cutoff. Returns the completion bounds."""
        self.day.keep_uncut()
        self.state.narrowed = True
        duals, self._narrowed_at = self.state.duals, limit - self.state.bound
        return self.pricing.narrow(duals, duals.dearest(self.day, self.goal, limit), budget)

    def _decide(self, limit: float, budget: Budget) -> list[Tour] | None:
        self.state.listed_under = limit
        state, day, back = self.state, self.day, self._narrow(limit, budget)
        capacity = min(
            self.limits.megabytes * 2**20 // _BYTES_PER_LISTED, _MOST_LISTED, 4 ** min(len(day.requests) + 2, 20)
        )
        dearest = state.duals.dearest(day, self.goal, limit)
        listed = self.pricing.list_trips(state.duals, back, dearest, max(capacity, 2000), budget)

        def tour_of(trip: int) -> Tour:
            return day.tour_of(trip_to(listed.labels, listed.ends[trip]))

        serves, kinds = np.ascontiguousarray(listed.serves.T), np.zeros(len(listed.costs), int)
        pool = Pool(day.data, self.goal, self._columns.branch, serves, kinds, listed.costs, tour_of)
        pool.reduced = listed.labels["cost"][listed.ends] + listed.home
        pool.narrow(limit, budget, turns=60)
        bound, tours = pool.bound, pool.plan
        if tours is None and bound <= limit and len(pool) <= _LARGEST_MODEL:
            bound, _, tours = pool.choose(limit, self.limits.solver, budget.until_deadline)
        state.bound = max(state.bound, min(bound, math.nextafter(limit, math.inf)))
        better = tours is not None and day.data.is_plan(tours) and self.goal.value(day.data, tours) <= limit
        if better and (pool.plan is not None):
            state.ended = False  # the LP's own plan says nothing of the others, so they are listed again under it
        return tours if better else None
