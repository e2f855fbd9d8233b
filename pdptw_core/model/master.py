"""The set-partitioning LP over routes, kept in highspy and changed in place."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import highspy
import numpy as np

from pdptw_core.model.goal import Goal
from pdptw_core.model.network import ProblemData, Tour

Link = tuple[int, int]


class Branch(NamedTuple):
    """A part of the search tree: a range for the number of routes, and links that are used (1) or not (0)."""

    fewest: int
    most: int
    links: tuple[tuple[Link, int], ...] = ()


class LpSolution(NamedTuple):
    """The restricted master's optimum, with its duals."""

    value: float
    amounts: np.ndarray  # [column]
    requests: np.ndarray  # the duals of the requests
    kinds: np.ndarray  # what a route of each kind must earn less than it costs, to be worth adding
    extra: np.ndarray  # the duals of the links or cuts
    boxed: bool  # whether a dual was held back by its box


class Master:
    """Rows: the requests, the kinds, all routes, the ranks, then the branch's links or the cuts.

    Every equation has a slack in each direction. Their costs are a box for its dual, which steadies column generation
    and keeps the LP feasible. No bound relies on the LP's value: bounds are worked out from its duals.
    """

    def __init__(self, data: ProblemData, goal: Goal, counts: np.ndarray, branch: Branch, cuts: int = 0) -> None:
        self.n, self.kinds, self.branch = data.net.requests, len(counts), branch
        n, total = self.n, self.n + len(counts)
        self._first_extra = total + 1 + len(goal.allowance)
        self._link_rows = {link: self._first_extra + i for i, (link, _) in enumerate(branch.links)}
        used = [value for _, value in branch.links]
        lower = np.concatenate(
            [np.ones(n), np.zeros(len(counts)), [branch.fewest], np.zeros(len(goal.allowance)), used]
        )
        upper = np.concatenate([np.ones(n), counts, [branch.most], goal.allowance, used])
        lower[n:total] = lower[total + 1 : self._first_extra] = -np.inf
        lower, upper = np.append(lower, np.full(cuts, -np.inf)), np.append(upper, np.ones(cuts))
        self._lp = highspy.Highs()
        for option, value in (("output_flag", False), ("presolve", "off"), ("threads", 1), ("simplex_strategy", 4)):
            self._lp.setOptionValue(option, value)
        self._lp.addRows(len(lower), lower, upper, 0, np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))
        self._boxed = np.array([*range(n), total, *self._link_rows.values()])
        for sign in (1.0, -1.0):
            self.add_columns(np.zeros(len(self._boxed)), self._boxed[:, None].tolist(), sign)
        skippable = np.flatnonzero(np.array(goal.allowance)[data.net.rank] > 0)
        self.add_columns(
            goal.skip_costs(data)[skippable], [[r, total + 1 + data.net.rank[r]] for r in skippable.tolist()]
        )
        self._first_route = self._lp.getNumCol()

    def add_columns(self, costs: np.ndarray, rows: Sequence[Sequence[int]], entry: float | np.ndarray = 1.0) -> None:
        """Each column has `entry` in the rows listed for it; or there is one entry for each row listed."""
        starts = np.cumsum([0, *map(len, rows)], dtype=np.int32)
        flat = np.fromiter((row for column in rows for row in column), np.int32, starts[-1])
        count = len(rows)
        entries = np.full(len(flat), entry)
        self._lp.addCols(count, costs, np.zeros(count), np.full(count, np.inf), len(flat), starts[:-1], flat, entries)

    def rows_of(self, kind: int, requests: Sequence[int], extra: Sequence[int] = ()) -> list[int]:
        """The rows in which a route of this kind has an entry. `extra` counts among the links or cuts."""
        return [*requests, self.n + kind, self.n + self.kinds, *(self._first_extra + row for row in extra)]

    def add_tours(self, tours: Sequence[Tour], costs: Sequence[float]) -> None:
        columns = [self.rows_of(tour.kind, [node for node in tour.nodes if node < self.n]) for tour in tours]
        if self._link_rows:
            for tour, rows in zip(tours, columns, strict=True):
                rows += [self._link_rows[link] for link in links_of(tour, self.n) if link in self._link_rows]
        self.add_columns(np.array(costs, float), columns)

    def remove_routes(self, routes: np.ndarray) -> None:
        """By their positions among the routes."""
        self._lp.deleteCols(len(routes), (routes + self._first_route).astype(np.int32))

    def set_box(self, centre: np.ndarray, radius: float | np.ndarray, others: float) -> None:
        """Keep the requests' duals within `radius` of `centre`, and those of the other equations within `others`."""
        rest = np.full(len(self._boxed) - self.n, others)
        costs = np.concatenate([centre + radius, rest, radius - centre, rest])
        self._lp.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def reduced_costs(self) -> np.ndarray:
        """Of the routes, at the last solve."""
        return np.array(self._lp.getSolution().col_dual[self._first_route :])

    def solve(self, seconds: float) -> LpSolution | None:
        """None if the LP did not finish."""
        self._lp.setOptionValue("time_limit", self._lp.getRunTime() + min(1e9, max(seconds, 1e-3)))
        self._lp.run()
        if self._lp.getModelStatus() not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit):
            self._lp.clearSolver()
            self._lp.run()
        if self._lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        found, n, total = self._lp.getSolution(), self.n, self.n + self.kinds
        values, duals = np.array(found.col_value), np.array(found.row_dual)
        return LpSolution(
            self._lp.getObjectiveValue(),
            values[self._first_route :],
            duals[:n],
            duals[n:total] + duals[total],
            duals[self._first_extra :],
            bool(values[: 2 * len(self._boxed)].sum() > 1e-7),
        )


def links_of(tour: Tour, requests: int) -> list[Link]:
    """The tour's pairs of consecutive nodes, from the source to the sink."""
    return list(pairwise((2 * requests, *tour.nodes, 2 * requests + 1)))
