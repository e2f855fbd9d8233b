"""The coarsest partition, whole windows: an LP over the links between customers, with capacity cuts.

It is for one imaginary kind of vehicle. Its duals hold for every trip, so they give a bound long before pricing does.
"""

from __future__ import annotations

import math

import numpy as np

from pdptw_core.common.doubt import require
from pdptw_core.model.budget import Budget
from pdptw_core.model.goal import Goal
from pdptw_core.model.growing_lp import GrowingLp
from pdptw_core.model.network import ProblemData, Tour
from pdptw_core.under.self_check import require_no_dearer
from pdptw_core.under.trips.capacity_cuts import Cuts, cuts_of, violated_sets
from pdptw_core.under.trips.graph import DEPOT
from pdptw_core.under.trips.radial import radial_duals, round_trips, with_one_depot
from pdptw_core.under.trips.structure import DepotDay

_FIRST_LINKS = 6
_ROUNDS, _SLIGHT = 5, 0.002
"""The cuts end when so many rounds gain less than this share, or less than the LP is still behind the known bound."""


class OneDepot:
    """The customers, and last one node for the depots, Starts and Ends. The links' costs are without their stops'."""

    def __init__(self, data: ProblemData, goal: Goal) -> None:
        self.goal = goal
        self.day = day = DepotDay(data, as_one_kind=True)
        self.kind = kind = day.kinds[0]
        self.cost = with_one_depot(kind)
        self.shares = kind.graph.load[:DEPOT] / kind.graph.room
        self.most_trips = day.size if kind.reloads else min(day.size, kind.vehicles)
        self.skipped = day.customers.most_left_out(goal.allowance)
        self._fixed = kind.fixed * self._fewest_vehicles() if kind.reloads else 0.0

    def _fewest_vehicles(self) -> int:
        """For the work that no plan can do without."""
        graph = self.kind.graph
        work = graph.lag.min(axis=1, initial=np.inf, where=graph.cost < np.inf) + self.kind.handling
        needed = np.sort(np.nan_to_num(work[:DEPOT], posinf=0.0))[: max(0, self.day.size - self.skipped)]
        return max(1, math.ceil(needed.sum() / self.kind.most_work_in_trips - 1e-9)) if len(needed) else 0

    def bound(self, duals: np.ndarray, least: float) -> float:
        """If no trip costs less than `least` and the duals of its customers."""
        data, earned = self.day.data, duals + self.kind.stop_cost[:DEPOT]
        by_request = np.bincount(self.day.customers.requests, earned, data.net.requests)
        return self._fixed + self.goal.request_terms(data, by_request) + self.most_trips * min(0.0, least)

    def radial_bound(self) -> float:
        return self.bound(radial_duals(self.kind, self.cost), 0.0)

    def links_in(self, plan: list[Tour]) -> np.ndarray:
        """[origin or target, link]"""
        depot = self.day.size
        path = [depot, *(node for trip in self.day.trips_in(plan) for node in (*trip.nodes, depot))]
        return np.array([path[:-1], path[1:]], int)

    def take_in(self, plan: list[Tour]) -> None:
        self.day.take_in(plan)
        origins, targets = self.links_in(plan)
        if self.goal.admits(self.day.data, plan):
            cost = self._fixed + self.cost[origins, targets].sum() + self.kind.stop_cost[targets].sum()
            require_no_dearer(cost, self.goal.value(self.day.data, plan))


class LinkFlow:
    """Rows: each customer is entered once; it is left as often; the trips; the customers left out; then the cuts."""

    def __init__(self, one: OneDepot, known: float, plan: list[Tour]) -> None:
        """It starts from the plan's links and those between neighbours. `known` is the bound to beat."""
        self.one = one
        self._known = known
        self._random = np.random.default_rng(0)
        self._values: list[float] = []
        n, cost, ways = one.day.size, one.cost, round_trips(one.cost)
        self._first_cut = 2 * n + 2
        lower = np.concatenate([np.ones(n), np.zeros(n), [-np.inf, -np.inf]])
        self._lp = GrowingLp(lower, np.concatenate([np.ones(n), np.zeros(n), [one.most_trips, one.skipped]]))
        # A customer may be left out within the allowance. Otherwise that, and a trip more, are dear but possible.
        spare = np.zeros((self._first_cut, 2 * n + 1), np.int8)
        spare[np.arange(n), np.arange(n)] = spare[np.arange(n), n + np.arange(n)] = spare[-1, :n] = 1
        spare[2 * n, 2 * n] = -1
        dear = 4 * float(ways.max()) + 10
        self._lp.add_columns(np.append(-one.kind.stop_cost[:DEPOT], np.full(n + 1, dear)), spare)
        self._links = np.zeros((2, 0), int)
        self._cuts = cuts_of(one.shares, [], 0)
        self._present = np.zeros(cost.shape, bool)
        wanted = np.zeros(cost.shape, bool)
        for table, marks in ((cost, wanted), (cost.T, wanted.T)):
            np.put_along_axis(marks, np.argsort(table, axis=1, kind="stable")[:, :_FIRST_LINKS], True, axis=1)
        wanted[n] = wanted[:, n] = wanted[*one.links_in(plan)] = True
        self._add_links(np.array(np.nonzero(wanted & (cost < np.inf))))
        self._add_cuts(self._rings(ways))

    def _rings(self, ways: np.ndarray) -> Cuts:
        """For each number of vehicles, the fewest farthest customers that need it."""
        order = np.argsort(-ways, kind="stable")
        filled = np.ceil(np.cumsum(self.one.shares[order]) - 1e-9)
        sizes = 1 + np.flatnonzero(np.diff(filled, prepend=1) > 0)
        return cuts_of(self.one.shares, [order[:size] for size in sizes], self.one.skipped)

    def _add_links(self, links: np.ndarray) -> None:
        n, (origins, targets), new = self.one.day.size, links, np.arange(links.shape[1])
        entries = np.zeros((self._first_cut, len(new)), np.int8)
        entries[targets[targets < n], new[targets < n]] = entries[n + targets[targets < n], new[targets < n]] = 1
        entries[n + origins, new] = np.where(origins < n, -1, 1)
        self._lp.add_columns(self.one.cost[origins, targets], np.vstack([entries, self._cuts.entered_by(*links)]))
        self._links = np.hstack([self._links, links])
        self._present[origins, targets] = True

    def _add_cuts(self, cuts: Cuts) -> None:
        """The dear stand-in for a customer enters its sets too, so the LP always has a solution."""
        n = self.one.day.size
        spare = np.pad(cuts.inside[:, :n], ((0, 0), (n, 1))) if len(cuts.need) else np.zeros((0, 2 * n + 1), bool)
        self._lp.add_rows(cuts.need, np.hstack([spare, cuts.entered_by(*self._links)]))
        self._cuts = self._cuts.joined(cuts)

    def step(self, plan: list[Tour], budget: Budget) -> tuple[float, bool]:
        """One LP, and the links and cuts that it lacks. Returns its bound, and whether there is no more to gain."""
        one, n, lp = self.one, self.one.day.size, self._lp
        if (solution := lp.solve(budget.until_deadline)) is None:
            return -math.inf, True
        if one.goal.admits(one.day.data, plan):
            entries = self._cuts.entered_by(*one.links_in(plan)).sum(axis=1)
            require((entries >= self._cuts.need).all(), "the plan's trips violate a capacity cut")
        bound, reduced = self._repaired(solution.duals)
        reduced[self._present] = np.inf
        origins = reduced.argmin(axis=0)
        targets = np.flatnonzero(reduced[origins, np.arange(n + 1)] < -1e-6)
        flow = solution.amounts[2 * n + 1 :]
        used = flow > 1e-6
        cuts = violated_sets(one.shares, self._links[:, used], flow[used], one.skipped, 30 + n // 4, self._random)
        slack = solution.sums[self._first_cut :] > self._cuts.need + 0.05
        lp.remove_rows(self._first_cut + np.flatnonzero(slack))
        self._cuts = self._cuts.only(~slack)
        self._add_links(np.array([origins[targets], targets]))
        self._add_cuts(cuts)
        self._values = [*self._values[-_ROUNDS:], bound]
        gain, behind = np.ptp(self._values), self._known - max(self._values)
        stalled = len(self._values) > _ROUNDS and gain <= max(_SLIGHT * abs(solution.value), behind)
        return bound, bool(stalled or not (len(targets) or len(cuts.need)))

    def _repaired(self, rows: np.ndarray) -> tuple[float, np.ndarray]:
        """The bound from duals that hold on all links, also those that the LP lacks; and the reduced costs before that.

        The duals of leaving add up to nothing along a trip.
        """
        n, sets = self.one.day.size, np.maximum(0.0, rows[self._first_cut :])
        reduced, potential = self.one.cost - self._cuts.earnings(sets), np.append(rows[n : 2 * n], 0.0)
        reduced += potential[:, None]
        reduced -= potential + np.append(rows[:n], 0.0)
        reduced[n] -= rows[2 * n]
        into = np.nan_to_num(reduced.min(axis=0), posinf=0.0)
        return self.one.bound(rows[:n] + into[:n], rows[2 * n] + into[n]) + float(sets @ self._cuts.need), reduced
