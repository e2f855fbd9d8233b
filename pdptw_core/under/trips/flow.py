"""The coarsest partition, whole windows: an LP over the links between customers, with capacity cuts.

Its duals hold for every trip, so they give a bound long before pricing does.
"""

from __future__ import annotations

import numpy as np

from pdptw_core.model.budget import Budget
from pdptw_core.model.goal import Goal
from pdptw_core.model.growing_lp import GrowingLp
from pdptw_core.under.trips.capacity_cuts import Cuts, cuts_of, violated_cuts
from pdptw_core.under.trips.duals import Duals, round_trips
from pdptw_core.under.trips.structure import DepotDay, Trip

_FIRST_LINKS = 6
_ROUNDS, _SLIGHT = 5, 0.002
"""The cuts end when so many rounds gain less than this share, or less than the LP is still behind the known bound."""


class LinkFlow:
    """Rows: each customer is entered once; it is left as often; the trips; the ranks; then the cuts."""

    def __init__(self, day: DepotDay, goal: Goal, known: Duals, trips: list[Trip]) -> None:
        """It starts from the `known` cuts, and from the links of these trips and between neighbours."""
        self.day, self.goal, self._skipped = day, goal, sum(goal.allowance)
        n, cost, rank = len(day.requests), day.graph.cost, day.data.net.rank
        self._random, self._values, self._known = np.random.default_rng(0), list[float](), known.bound(day, goal)
        self._first_cut, ways = 2 * n + 1 + len(goal.allowance), round_trips(day.graph)
        lower = np.concatenate([np.ones(n), np.zeros(n), np.full(1 + len(goal.allowance), -np.inf)])
        self._lp = GrowingLp(lower, np.concatenate([np.ones(n), np.zeros(n), [day.most_trips], goal.allowance]))
        # A customer may be left out within the allowance. Otherwise that, and a trip more, are dear but possible.
        spare = np.zeros((self._first_cut, 2 * n + 1), np.int8)
        spare[np.arange(n), np.arange(n)] = spare[np.arange(n), n + np.arange(n)] = 1
        spare[2 * n + 1 + rank, np.arange(n)], spare[2 * n, 2 * n] = 1, -1
        self._dear = 4 * float(ways.max()) + 10
        self._lp.add_columns(np.append(np.zeros(n), np.full(n + 1, self._dear)), spare)
        self._links, self._cuts = np.zeros((2, 0), int), cuts_of(day, [], 0)
        self._present = np.zeros(cost.shape, bool)
        wanted = np.zeros(cost.shape, bool)
        for table, marks in ((cost, wanted), (cost.T, wanted.T)):
            np.put_along_axis(marks, np.argsort(table, axis=1, kind="stable")[:, :_FIRST_LINKS], True, axis=1)
        wanted[n] = wanted[:, n] = True
        for trip in trips:
            wanted[(-1, *trip), (*trip, -1)] = True
        self._add_links(np.array(np.nonzero(wanted & (cost < np.inf))))
        self._add_cuts(known.cuts.only(known.sets > 0) if len(known.sets) else self._rings(ways))

    def _rings(self, ways: np.ndarray) -> Cuts:
        """For each number of vehicles, the fewest farthest customers that need it."""
        graph, order = self.day.graph, np.argsort(-ways, kind="stable")
        filled = np.ceil(np.cumsum(graph.load[order]) / graph.room - 1e-9)
        sizes = 1 + np.flatnonzero(np.diff(filled, prepend=1) > 0)
        return cuts_of(self.day, [order[:size] for size in sizes], self._skipped)

    def _add_links(self, links: np.ndarray) -> None:
        n, (origins, targets), new = len(self.day.requests), links, np.arange(links.shape[1])
        entries = np.zeros((self._first_cut, len(new)), np.int8)
        entries[targets[targets < n], new[targets < n]] = entries[n + targets[targets < n], new[targets < n]] = 1
        entries[n + origins, new] = np.where(origins < n, -1, 1)
        self._lp.add_columns(self.day.graph.cost[origins, targets], np.vstack([entries, self._cuts.entered_by(*links)]))
        self._links, self._present[origins, targets] = np.hstack([self._links, links]), True

    def _add_cuts(self, cuts: Cuts) -> None:
        """The dear stand-in for a customer enters its sets too, so the LP always has a solution."""
        n = len(self.day.requests)
        spare = np.pad(cuts.inside[:, :n], ((0, 0), (n, 1))) if len(cuts.need) else np.zeros((0, 2 * n + 1), bool)
        self._lp.add_rows(cuts.need, np.hstack([spare, cuts.entered_by(*self._links)]))
        self._cuts = self._cuts.joined(cuts)

    def step(self, budget: Budget) -> tuple[Duals | None, bool]:
        """One LP, and the links and cuts that it lacks. Returns its duals, and whether there is no more to gain."""
        n, lp = len(self.day.requests), self._lp
        if (solution := lp.solve(budget.until_deadline)) is None:
            return None, True
        duals, reduced = self._repaired(solution.duals)
        reduced[self._present] = np.inf
        origins = reduced.argmin(axis=0)
        targets = np.flatnonzero(reduced[origins, np.arange(n + 1)] < -1e-6)
        flow = solution.amounts[2 * n + 1 :]
        used = flow > 1e-6
        cuts = violated_cuts(self.day, self._links[:, used], flow[used], self._skipped, 30 + n // 4, self._random)
        slack = solution.sums[self._first_cut :] > self._cuts.need + 0.05
        lp.remove_rows(self._first_cut + np.flatnonzero(slack))
        self._cuts = self._cuts.only(~slack)
        self._add_links(np.array([origins[targets], targets]))
        self._add_cuts(cuts)
        self._values = [*self._values[-_ROUNDS:], duals.bound(self.day, self.goal)]
        gain, behind = np.ptp(self._values), self._known - max(self._values)
        stalled = len(self._values) > _ROUNDS and gain <= max(_SLIGHT * abs(solution.value), behind)
        return duals, bool(stalled or not (len(targets) or len(cuts.need)))

    def _repaired(self, rows: np.ndarray) -> tuple[Duals, np.ndarray]:
        """Duals that hold on all links, also those that the LP lacks; and the links' reduced costs before that.

        The duals of leaving add up to nothing along a trip.
        """
        n = len(self.day.requests)
        duals = Duals(rows[:n], self._cuts, np.maximum(0.0, rows[self._first_cut :]))
        reduced, potential = duals.priced(self.day.graph).cost, np.append(rows[n : 2 * n], 0.0)
        reduced += potential[:, None]
        reduced -= potential + np.append(rows[:n], 0.0)
        reduced[n] -= rows[2 * n]
        into = np.nan_to_num(reduced.min(axis=0), posinf=0.0)
        return duals._replace(customers=rows[:n] + into[:n], least=rows[2 * n] + into[n]), reduced
