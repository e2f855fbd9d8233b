"""The master, with the columns that are in it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Generic

import numpy as np

from pdptw_core.model.budget import Budget
from pdptw_core.model.cuts import Cut
from pdptw_core.model.duals import Branch
from pdptw_core.model.master import LpSolution, Master
from pdptw_core.model.set_partitioning import Column
from pdptw_core.under.branching.protocol import Pricer, TooManyLabels


class Columns(Generic[Column]):
    """Keeps `costs`, which outlives it, in step with the LP: the same columns, in the same order."""

    def __init__(self, pricer: Pricer[Column], costs: dict[Column, float]) -> None:
        self.pricer = pricer
        self.costs = costs
        self.master = Master(pricer.frame, Branch(0, int(pricer.frame.counts.sum())))
        self._reduced = np.zeros(0)
        known = list(costs)
        costs.clear()
        self.add(known)

    def add(self, columns: Iterable[Column]) -> int:
        """Returns how many were new."""
        new = [column for column in dict.fromkeys(columns) if column not in self.costs]
        costs = self.pricer.costs(new)
        new = [column for column, cost in zip(new, costs, strict=True) if cost < np.inf]
        if new:
            paths, costs = self.pricer.paths(new), costs[costs < np.inf]
            starts = np.where(paths.starts, paths.kinds, -1)
            self.master.add_routes(costs, starts, paths.visits(self.pricer.frame.jobs), self.master.cuts.entries(paths))
            self.costs.update(zip(new, costs.tolist(), strict=True))
        return len(new)

    def _remove(self, positions: np.ndarray) -> None:
        columns = list(self.costs)
        self.master.remove_routes(positions)
        for position in positions.tolist():
            del self.costs[columns[position]]
        self._reduced = np.zeros(0)

    def keep_the_admitted(self) -> None:
        """Drop those that the labels now bar, and those with a link that the cutoff has removed."""
        columns = list(self.costs)
        barred = np.array([not self.pricer.admits(column) for column in columns], bool)
        self._remove(np.flatnonzero(barred | (self.pricer.costs(columns) == np.inf)))

    def prune(self, most: int) -> None:
        """Once there are twice as many, keep those with the least reduced costs at the last solve."""
        if len(self._reduced) > 2 * most:
            dearest = np.argsort(self._reduced, kind="stable")[most:]
            self._remove(np.sort(dearest[self._reduced[dearest] > 1e-6]))

    def set_rows(self, branch: Branch, cuts: Iterable[Cut]) -> None:
        """The branch's ranges and decisions, the frame's standing cuts, and these."""
        self.master.set_fleet(branch)
        rows = [*self.pricer.frame.standing, *cuts, *branch.decisions]
        self.master.set_cuts(rows, lambda new: new.entries(self.pricer.paths(list(self.costs))))

    def solve(self, budget: Budget) -> tuple[LpSolution, dict[Column, float]]:
        """The solution, and its columns with their amounts."""
        solution = self.master.solve(budget.until_deadline)
        if solution is None:
            raise TooManyLabels
        self._reduced = self.master.reduced_costs()
        columns = list(self.costs)
        return solution, {columns[i]: float(solution.amounts[i]) for i in np.flatnonzero(solution.amounts > 1e-6)}
