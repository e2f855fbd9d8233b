"""The LP over trips, with capacity cuts. A trip may call at a customer, or enter a set, more than once."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from pdptw_core.model.budget import Budget
from pdptw_core.model.goal import Goal
from pdptw_core.model.master import Branch, LpSolution, Master
from pdptw_core.under.trips.capacity_cuts import Cuts
from pdptw_core.under.trips.duals import Duals
from pdptw_core.under.trips.structure import DepotDay, Trip, TripGraph


def _links(trips: Sequence[Trip], depot: int) -> tuple[np.ndarray, np.ndarray]:
    """The trips' links, end to end, and where each trip's begin."""
    path = np.array([depot, *(node for trip in trips for node in (*trip, depot))])
    return np.array([path[:-1], path[1:]]), np.flatnonzero(path[:-1] == depot)


class TripColumns:
    """Keeps `trips` in step with the LP's columns."""

    def __init__(self, day: DepotDay, goal: Goal, cuts: Cuts, trips: list[Trip]) -> None:
        """`trips` is emptied."""
        self.day, self.cuts, self.trips, self.branch = day, cuts, trips, Branch(0, day.most_trips)
        self._master = Master(day.data, goal, np.array([day.most_trips]), self.branch, covers=cuts.need)
        self._reduced = np.zeros(0)
        trips.clear()

    def add(self, trips: Iterable[Trip]) -> int:
        """Returns how many were new."""
        present, cost, n = set(self.trips), self.day.graph.cost, len(self.day.requests)
        new = [t for t in dict.fromkeys(trips) if t not in present and cost[(-1, *t), (*t, -1)].sum() < math.inf]
        if new:
            links, firsts = _links(new, n)
            visits = np.zeros((len(new), n + 1), int)
            np.add.at(visits, (np.cumsum(links[0] == n) - 1, links[1]), 1)
            entered = np.add.reduceat(self.cuts.entered_by(*links), firsts, axis=1, dtype=int)
            self._master.add_walks(np.add.reduceat(cost[*links], firsts), visits[:, :n], entered.T)
            self.trips += new
        return len(new)

    def solve(self, centre: Duals, radius: float, budget: Budget) -> tuple[LpSolution, Duals] | None:
        """With the duals within `radius` of the centre's. None if the LP did not finish."""
        self._prune()
        self._master.set_box(
            np.append(centre.customers, centre.sets), radius, 4 * abs(centre.customers).sum() + 10 * radius
        )
        if (solution := self._master.solve(budget.until_deadline)) is None:
            return None
        self._reduced = self._master.reduced_costs()
        return solution, Duals(solution.requests, self.cuts, np.maximum(0.0, solution.extra))

    def _prune(self) -> None:
        most = 200 + 3 * len(self.day.requests)
        if len(self._reduced) > 2 * most:
            drop = np.argsort(self._reduced, kind="stable")[most:]
            drop = np.sort(drop[self._reduced[drop] > 1e-6])
            self._master.remove_routes(drop)
            self.trips[:] = [self.trips[i] for i in np.delete(np.arange(len(self.trips)), drop)]

    def in_use(self, solution: LpSolution) -> dict[Trip, float]:
        """The trips of the last solution, with their amounts."""
        return {self.trips[i]: solution.amounts[i] for i in np.flatnonzero(solution.amounts > 1e-6)}

    def flow(self, in_use: dict[Trip, float]) -> tuple[np.ndarray, np.ndarray]:
        """The links that these trips drive, and how much of each."""
        links, _ = _links(list(in_use), len(self.day.requests))
        amounts = np.repeat(np.array(list(in_use.values()), float), [len(trip) + 1 for trip in in_use])
        links, which = np.unique(links, axis=1, return_inverse=True)
        return links, np.bincount(which.ravel(), amounts)

    def breaking_even(self, priced: TripGraph, duals: Duals, threshold: float, trips: Sequence[Trip]) -> float:
        """The largest factor on the duals, up to 1, at which none of these trips is below the threshold."""
        if not trips:
            return 1.0
        links, firsts = _links(trips, len(self.day.requests))
        costs = np.add.reduceat(self.day.graph.cost[*links], firsts)
        reduced = np.add.reduceat(priced.cost[*links] - np.append(duals.customers, 0.0)[links[1]], firsts)
        return float((costs / np.maximum(1e-9, costs - reduced + threshold)).min(initial=1.0))
