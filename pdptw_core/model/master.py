"""The set-partitioning LP over routes, kept in highspy and changed in place."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pdptw_core.model.goal import Goal
from pdptw_core.model.growing_lp import add_dense_columns, new_highs, optimum_of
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
    extra: np.ndarray  # the duals of the links, cuts or covers
    boxed: bool  # whether a dual was held back by its box


class Master:
    """Rows: the requests, the kinds, all routes, the ranks, then the branch's links, the cuts or the covers.

    A cut allows at most one of its routes, and a cover needs at least so many.

    Every equation and cover has a slack in each direction. Their costs are a box for its dual, which steadies column
    generation and keeps the LP feasible. No bound relies on the LP's value: bounds are worked out from its duals.
    """

    def __init__(
        self,
        data: ProblemData,
        goal: Goal,
        counts: np.ndarray,
        branch: Branch,
        cuts: int = 0,
        covers: Sequence[float] | np.ndarray = (),
    ) -> None:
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
        cover_rows = range(len(lower), len(lower) + len(covers))
        lower, upper = np.append(lower, covers), np.append(upper, np.full(len(covers), np.inf))
        self._lp = new_highs(simplex_strategy=4)
        self._lp.addRows(len(lower), lower, upper, 0, np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0))
        self._boxed = np.array([*range(n), *cover_rows, total, *self._link_rows.values()])
        for sign in (1.0, -1.0):
            self.add_columns(np.zeros(len(self._boxed)), self._boxed[:, None].tolist(), sign)
        skippable = np.flatnonzero(np.array(goal.allowance)[data.net.rank] > 0)
        self.add_columns(
            goal.skip_costs(data)[skippable], [[r, total + 1 + data.net.rank[r]] for r in skippable.tolist()]
        )
        self._first_route = self._lp.getNumCol()

    def add_columns(self, costs: np.ndarray, rows: Sequence[Sequence[int]], entry: float = 1.0) -> None:
        """Each column has `entry` in the rows listed for it."""
        starts = np.cumsum([0, *map(len, rows)], dtype=np.int32)
        flat = np.fromiter((row for column in rows for row in column), np.int32, starts[-1])
        count = len(rows)
        entries = np.full(len(flat), entry)
        self._lp.addCols(count, costs, np.zeros(count), np.full(count, np.inf), len(flat), starts[:-1], flat, entries)

    def add_walks(self, costs: np.ndarray, visits: np.ndarray, covered: np.ndarray) -> None:
        """Routes of the first kind, by how often each counts for each request and for each cover."""
        entries = np.zeros((len(costs), self._first_extra))
        entries[:, : self.n], entries[:, [self.n, self.n + self.kinds]] = visits, 1
        add_dense_columns(self._lp, costs, np.hstack([entries, covered]).T)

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
        """Keep the duals of the requests and covers within `radius` of `centre`, and the others within `others`."""
        rest = np.full(len(self._boxed) - len(centre), others)
        costs = np.concatenate([centre + radius, rest, radius - centre, rest])
        self._lp.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def reduced_costs(self) -> np.ndarray:
        """Of the routes, at the last solve."""
        return np.array(self._lp.getSolution().col_dual[self._first_route :])

    def solve(self, seconds: float) -> LpSolution | None:
        """None if the LP did not finish."""
        if (optimum := optimum_of(self._lp, seconds)) is None:
            return None
        (value, values, _, duals), n, total = optimum, self.n, self.n + self.kinds
        return LpSolution(
            value,
            values[self._first_route :],
            duals[:n],
            duals[n:total] + duals[total],
            duals[self._first_extra :],
            bool(values[: 2 * len(self._boxed)].sum() > 1e-7),
        )


def links_of(tour: Tour, requests: int) -> list[Link]:
    """The tour's pairs of consecutive nodes, from the source to the sink."""
    return list(pairwise((2 * requests, *tour.nodes, 2 * requests + 1)))
