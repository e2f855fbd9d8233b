"""The one loop over the master: solve the LP of a branch, price at its duals, and work out what they prove."""

from __future__ import annotations

import math
from enum import Enum, auto
from typing import Generic

import numpy as np

from pdptw_core.model.budget import Budget
from pdptw_core.model.cuts import Cut
from pdptw_core.model.duals import Duals, Lagrangian, Least
from pdptw_core.model.master import LpSolution
from pdptw_core.model.set_partitioning import Column
from pdptw_core.under.branching.box import Box
from pdptw_core.under.branching.columns import Columns
from pdptw_core.under.branching.node import TreeNode
from pdptw_core.under.branching.protocol import FEW_COLUMNS, Query
from pdptw_core.under.thresholds import THRESHOLDS


class State(Enum):
    WORKING = auto()
    SLOW = auto()  # the LP hardly falls any more, so what it cheats by can be seen; said once for each set of rows
    SETTLED = auto()  # its bound is near the LP's value, or above the limit


class ColumnGeneration(Generic[Column]):
    """Solves the LP of one node of the tree, by turns of the master and of pricing."""

    solution: LpSolution  # the last; there is one after the first step

    def __init__(self, columns: Columns[Column], node: TreeNode, scale: float) -> None:
        """`scale` is the size of the value that the duals share out."""
        self.columns = columns
        self.pricer = columns.pricer
        self.frame = frame = columns.pricer.frame
        self.node = node
        self.in_use: dict[Column, float] = {}
        self.proof: Lagrangian | None = None  # from the exact pass with the highest bound
        self._proved = -math.inf
        self._kinds = np.flatnonzero(node.branch.ranges(frame.counts)[1] > 0).tolist()
        dearest_vehicle = frame.goal.cost_weight * frame.data.net.kinds["fixed"].max()
        self._box = Box(node.duals, scale, self.pricer.radius, dearest_vehicle)
        self._effort = 0  # for the next guess
        self._guessed_with = 0
        self._promised = -math.inf
        self._values: list[float] = []  # of the LP, since the box or the rows last changed
        self.set_cuts(node.cuts)

    def set_cuts(self, cuts: tuple[Cut, ...]) -> None:
        self.node.cuts = cuts
        self.columns.set_rows(self.node.branch, cuts)
        self._values = []
        self._was_slow = self._is_insisting = False
        self._worth = THRESHOLDS.worth_an_exact_pass
        self._box.centre = self.node.duals

    def insist(self, worth: float) -> None:
        """Have an exact pass as soon as it promises to close this share of the gap. Then report again."""
        self._promised = -math.inf
        self._worth = worth
        self._is_insisting = True

    def query(self, duals: Duals, cap: int, budget: Budget) -> Query:
        return Query(duals, self._kinds, cap, budget)

    def step(self, limit: float, cap: int, budget: Budget, known: float, enough: float = -math.inf) -> State:
        """One LP and one round of pricing.

        An exact pass comes when guessing fails, or earlier if it promises much more than the bound that is `known`.
        The branch also counts as settled, unproved, when guessing fails below `enough`.
        """
        self.columns.prune(THRESHOLDS.columns_kept(self.frame.jobs))
        self._box.put_on(self.columns.master)
        solution, self.in_use = self.columns.solve(budget)
        self.solution = solution
        query = self.query(solution.duals, cap, budget)
        held_back = solution.boxed and solution.value <= limit + 1e-3 and self._box.can_grow
        fall = self._fall()
        stalled = fall < THRESHOLDS.stalled * abs(solution.value)
        guessed, added = self._guess(query, held_back, stalled)
        if held_back and (added < FEW_COLUMNS or stalled):
            self._move_box(explored=not added)
        if not (added or held_back) and solution.value < enough:
            return State.SETTLED
        is_thorough = self._effort > 0 or stalled or self._is_insisting
        early = self._promising_duals(guessed, known, limit) if is_thorough else None
        if early and self._may_guess_harder_first():
            self._effort = self._guessed_with = self.pricer.efforts - 1
            guessed |= self.pricer.guess(query, self._effort, list(self.in_use))
            added += self.columns.add(guessed)
            early = self._promising_duals(guessed, known, limit)
        if early:
            self._promised = early.bound(self.frame, self.node.branch)
            return self._prove(query._replace(duals=early.duals), limit, added)
        is_slow = not solution.boxed and (not added or fall < THRESHOLDS.slow * (limit - solution.value))
        if is_slow and not self._was_slow:
            self._was_slow = True
            return State.SLOW
        return State.WORKING if added or held_back else self._prove(query, limit, 0)

    def _guess(self, query: Query, held_back: bool, stalled: bool) -> tuple[dict[Column, float], int]:
        """Ever harder until there are new columns, and how many. It starts harder after a round that gave little."""
        efforts = self.pricer.efforts
        first = min(efforts - 1, max(int(stalled), 0 if held_back else self._effort))
        guessed, added = dict[Column, float](), 0
        for effort in range(first, first + 1 if held_back else efforts):
            guessed = self.pricer.guess(query, effort, list(self.in_use))
            added = self.columns.add(guessed)
            self._guessed_with = effort
            self._effort = effort if added < FEW_COLUMNS else max(0, effort - 1)
            if added:
                break
        return guessed, added

    def _may_guess_harder_first(self) -> bool:
        return self.pricer.labels_used > THRESHOLDS.dear_pass and self._guessed_with < self.pricer.efforts - 1

    def _fall(self) -> float:
        """Of the LP's value in the last three rounds."""
        self._values = [*self._values[-3:], self.solution.value]
        return self._values[0] - self._values[-1] if len(self._values) > 3 else math.inf

    def _move_box(self, explored: bool) -> None:
        self.node.duals = self.solution.duals.jobs
        self._box.move(self.node.duals, explored)
        self._values = []

    def _promising_duals(self, guessed: dict[Column, float], known: float, limit: float) -> Lagrangian | None:
        """Duals at which an exact pass is worth it already, if it should find nothing below the guessed columns.

        They are the LP's, or those scaled down until no guessed column gains (Farley, 1990).
        """
        frame, duals, value = self.frame, self.solution.duals, min(self.solution.value, limit)
        cutoff = min(limit, THRESHOLDS.farthest_cutoff * value)
        known = max(known, self._promised, self.node.bound)
        if known > limit:
            return None
        reduced, paths = np.array(list(guessed.values())), self.pricer.paths(list(guessed))
        costs = np.array([self.columns.costs.get(column, math.inf) for column in guessed])
        loads = None if frame.loads is None else np.bincount(paths.route_of, frame.loads[paths.targets], len(reduced))
        least = Least.among(frame, paths.kinds, paths.last_nodes, reduced, loads=loads)
        choices = [(Lagrangian(duals, least), THRESHOLDS.ripe)]
        if frame.goal.rank is None and len(costs) and ((costs > 0) & (costs < math.inf)).all():
            scaled = duals.scaled((costs / (costs - reduced)).min())
            choices.append((Lagrangian(scaled, Least(np.zeros(len(frame.counts)))), THRESHOLDS.ripe_when_scaled))
        for choice, share in choices:
            promise = choice.bound(frame, self.node.branch)
            gain = max(share * (value - known), self._worth * (cutoff - known))
            if promise > min(limit, known + gain):
                return choice
        return None

    def _prove(self, query: Query, limit: float, added: int) -> State:
        """An exact pass."""
        node, solution = self.node, self.solution
        exact = self.pricer.prove(query)
        proof = Lagrangian(query.duals, exact.least)
        bound = proof.bound(self.frame, node.branch)
        if bound >= self._proved:
            self.proof, self._proved = proof, bound
        node.bound = max(node.bound, bound)
        added += self.columns.add(exact.columns)
        self._was_slow &= not self._is_insisting
        self._is_insisting = False
        if node.bound > limit:
            return State.SETTLED
        if query.duals is not solution.duals:
            return State.WORKING
        node.duals = self._box.centre = solution.duals.jobs
        if solution.boxed and self._box.can_grow and not added and not exact.cycled:
            self._move_box(explored=True)
            return State.WORKING
        near = not solution.boxed and solution.value - bound < THRESHOLDS.near * (limit - solution.value)
        return State.SETTLED if near or not (added or exact.cycled) else State.WORKING
