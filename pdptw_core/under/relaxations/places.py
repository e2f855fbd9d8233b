"""The bound for a day between a few places: an LP over drives from place to place, each within a sub-job of the day.

As many drives leave a place as enter it. For a set of places and a span of time, the drives out of the set must have
room for the loads that have to leave it then. Which vehicle drives is forgotten, so loads may change vehicles.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pdptw_core.common.doubt import require
from pdptw_core.model.budget import Budget
from pdptw_core.model.goal import Goal
from pdptw_core.model.growing_lp import GrowingLp
from pdptw_core.model.network import ProblemData, Tour
from pdptw_core.under.relaxations._crossings import SUB_JOBS, Crossings, first_sets, place_graph, violated_crossings
from pdptw_core.under.self_check import require_no_dearer, require_vehicles

_ROUNDS, _SLIGHT = 8, 0.001
_PERIODS = 8


@dataclass
class PlaceState:
    """What is carried from round to round."""

    bound: float = -math.inf
    cuts: Crossings | None = None


class PlaceFlow:
    """Rows: each place's balance by period, the vehicles of each kind, the allowance, then the cuts.

    Columns: the requests left out, the vehicles, the waits, dear extra vehicles, then the drives.
    """

    def __init__(self, data: ProblemData, goal: Goal, state: PlaceState) -> None:
        self.data, self.goal, self.state, self.graph = data, goal, state, place_graph(data)
        graph, kinds = self.graph, data.net.kinds
        places, self._period = len(graph.cost), np.arange(SUB_JOBS) * _PERIODS // SUB_JOBS
        self._nodes, self._first_cut = places * _PERIODS, places * _PERIODS + len(kinds) + 1
        # The first sub-job has no beginning, so a drive that sets out in it may also arrive in it.
        arrival = np.minimum(np.arange(SUB_JOBS) + graph.lag[:, :, None] * (np.arange(SUB_JOBS) > 0), SUB_JOBS - 1)
        self._arrives = _PERIODS * np.arange(places)[:, None] + self._period[arrival]
        self._leaves = _PERIODS * np.arange(places)[:, None] + self._period
        balance = np.zeros(self._nodes)
        self._lp = GrowingLp(
            np.zeros(self._first_cut), np.concatenate([balance, kinds["count"], [sum(goal.allowance)]])
        )
        self._rows = rows = np.eye(self._first_cut, dtype=np.int8)
        self._lp.add_columns(np.zeros(len(graph.loads)), rows[:, [-1] * len(graph.loads)], 1.0)
        self._starts, self._ends = _PERIODS * graph.starts, _PERIODS * graph.ends + _PERIODS - 1
        self._lp.add_columns(
            kinds["fixed"].astype(float), rows[:, self._ends] - rows[:, self._starts] + rows[:, self._nodes : -1]
        )
        waits = np.flatnonzero(np.arange(self._nodes) % _PERIODS)
        self._lp.add_columns(np.zeros(len(waits)), rows[:, waits - 1] - rows[:, waits])
        self._first_drive = len(graph.loads) + 2 * len(kinds) + len(waits)
        self._turn = 0
        self._drives, self._cuts = np.zeros((3, 0), int), graph.no_crossings()
        self._random, self._values, self._sets = np.random.default_rng(0), list[float](), first_sets(graph)
        dear = 4 * graph.cost.max(initial=0.0, where=graph.cost < np.inf) + kinds["fixed"].max() + 10
        self._lp.add_columns(np.full(len(kinds), dear), -rows[:, self._nodes : -1])
        origins, targets = np.nonzero(graph.cost < np.inf)
        for cell in (0, SUB_JOBS - 1):
            self._add_drives(np.array([origins, targets, np.full(len(origins), cell)]))
        self._kept = self._drives.shape[1]
        if state.cuts:
            self._add_cuts(state.cuts)

    def take_in(self, plan: list[Tour]) -> None:
        graph, kinds = self.graph, self.data.net.kinds
        require_vehicles(plan, kinds["count"])
        counted = np.zeros(len(self._cuts.need))
        for tour in plan:
            drives, aboard = graph.drives_of(self.data, tour)
            origins, targets, cells = drives
            require((aboard @ graph.loads <= graph.room).all(), "a vehicle has too little room for its loads")
            require((graph.carrying.hold(drives) >= aboard.T).all(), "a load rides at a time that is ruled out")
            in_turn = self._arrives[*drives][:-1] <= self._leaves[origins, cells][1:]
            require(in_turn.all(), "a vehicle leaves a place before it has arrived")
            at_stops = kinds["fixed"][tour.kind] + self.data.net.stop_cost[tour.kind, list(tour.nodes)].sum()
            require_no_dearer(at_stops + graph.cost[origins, targets].sum(), self.data.optimistic_cost(tour))
            counted += self._cuts.hold(drives).sum(axis=1)
        skipped = ~np.isin(graph.numbers, [node for tour in plan for node in tour.nodes])
        counted += self._cuts.requests @ skipped.astype(int)
        require((counted >= self._cuts.need).all(), "the plan's drives violate a cut")

    def _add_drives(self, drives: np.ndarray) -> None:
        balance = self._rows[:, self._leaves[drives[0], drives[2]]] - self._rows[:, self._arrives[*drives]]
        entries = np.vstack([balance, self._cuts.hold(drives)])
        self._lp.add_columns(self.graph.cost[drives[0], drives[1]], entries)
        self._drives = np.hstack([self._drives, drives])

    def _add_cuts(self, cuts: Crossings) -> None:
        """Each comes with the cheapest drive that it holds. With dear extra vehicles, the LP then has a solution."""
        others = np.pad(cuts.requests, ((0, 0), (0, self._first_drive - len(self.graph.loads))))
        self._lp.add_rows(cuts.need, np.hstack([others, cuts.hold(self._drives)]))
        self._cuts, places = self._cuts.joined(cuts), len(self.graph.cost)
        cheapest = np.where(cuts.first <= cuts.last, self.graph.cost, np.inf).reshape(-1, places**2).argmin(axis=1)
        at = (np.arange(len(cheapest)), *np.divmod(cheapest, places))
        self._add_drives(np.unique([*at[1:], (cuts.first[at] + cuts.last[at]) // 2], axis=1))

    def step(self, budget: Budget) -> bool:
        """One LP, and then the drives or the cuts that it lacks. Returns whether there is no more to gain."""
        graph, kinds, lp = self.graph, self.data.net.kinds, self._lp
        if (solution := lp.solve(budget.until_deadline)) is None:
            return True
        potential, prices = solution.duals[: self._nodes], np.maximum(0.0, solution.duals[self._first_cut :])
        potential = np.maximum.accumulate(potential.reshape(-1, _PERIODS), axis=1).ravel()  # no wait may earn
        reduced = graph.cost[:, :, None] - potential[self._leaves][:, None] + potential[self._arrives]
        reduced -= self._cuts.earnings(prices)
        vehicles = kinds["fixed"] - potential[self._ends] + potential[self._starts]
        most_drives = 2 * self.data.net.requests + len(self.data.net.kind_of)
        bound = prices @ self._cuts.need + np.minimum(0.0, vehicles) @ kinds["count"]
        savings = np.bincount(graph.numbers, prices @ self._cuts.requests, self.data.net.requests)
        bound += most_drives * min(0.0, reduced.min()) + self.goal.request_terms(self.data, savings) - savings.sum()
        if bound > self.state.bound:
            self.state.bound, self.state.cuts = float(bound), self._cuts.only(prices > 0)
        wanted = _best_drives(reduced)
        if len(wanted) and self._turn < 3:
            self._turn += 1
            self._add_drives(wanted.T)
            return False
        flow = solution.amounts[self._first_drive :]
        used = flow > 1e-6
        cuts = violated_crossings(
            graph, self._sets, self._drives[:, used], flow[used], solution.amounts[: len(graph.loads)], self._random
        )
        slack = solution.sums[self._first_cut :] > self._cuts.need + 0.02
        lp.remove_rows(self._first_cut + np.flatnonzero(slack))
        idle = ~used & (reduced[*self._drives] > 0.1 * graph.cost[*self._drives[:2]])
        idle[: self._kept] = False
        lp.remove_columns(self._first_drive + np.flatnonzero(idle))
        self._cuts, self._drives = self._cuts.only(~slack), self._drives[:, ~idle]
        self._add_drives(wanted.T)
        self._add_cuts(cuts)
        self._turn = 0
        self._values = [*self._values[-_ROUNDS:], solution.value]
        return len(self._values) > _ROUNDS and max(self._values) - min(self._values) <= _SLIGHT * solution.value


def _best_drives(reduced: np.ndarray) -> np.ndarray:
    """[drive, 3]: for each link and each sixteenth of the day, the drive of least reduced cost, if that is negative."""
    parts = reduced.reshape(*reduced.shape[:2], 16, -1)
    origins, targets, part = np.nonzero(parts.min(axis=3) < -1e-6)
    cells = part * parts.shape[3] + parts[origins, targets, part].argmin(axis=1)
    best = np.argsort(reduced[origins, targets, cells], kind="stable")[:400]
    return np.column_stack([origins, targets, cells])[best]
