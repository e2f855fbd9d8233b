"""Branch, cut and price under a cutoff. A branch ends above the cutoff, in a plan, or in a list of its routes."""

from __future__ import annotations

import math
from typing import Generic

import numpy as np

from pdptw_core.common.doubt import is_above, require
from pdptw_core.model.budget import Budget
from pdptw_core.model.duals import Branch
from pdptw_core.model.network import Tour
from pdptw_core.model.set_partitioning import Column
from pdptw_core.under.branching.column_generation import ColumnGeneration, State
from pdptw_core.under.branching.columns import Columns
from pdptw_core.under.branching.cutoff import Cutoff, Settled, better_plan
from pdptw_core.under.branching.cutting import Cutting
from pdptw_core.under.branching.node import Branches, Means, TreeNode
from pdptw_core.under.branching.protocol import Pricer, TooManyLabels
from pdptw_core.under.branching.splits import Split, best_split, fixing_splits, fleet_splits, route_splits
from pdptw_core.under.limits import ProofLimits
from pdptw_core.under.thresholds import THRESHOLDS


class Tree(Generic[Column]):
    """Works on the open node with the least bound, or on one that is hardly ahead of it."""

    def __init__(self, pricer: Pricer[Column], branches: Branches, limits: ProofLimits) -> None:
        self.pricer = pricer
        self.frame = pricer.frame
        self.branches = branches
        self.limits = limits
        self._columns = Columns(pricer, branches.columns)
        self._cutoff = Cutoff(self._columns, branches, limits)
        self._current: ColumnGeneration[Column] | None = None
        self._scale = 1.0
        self._plan: list[Tour] | None = None

    def start(self, plan: list[Tour], duals: np.ndarray | None = None) -> None:
        """Take in the best plan's routes, and open the root if that has not been done."""
        if plan == self._plan:
            return
        self._plan = plan
        data, goal, pricer = self.frame.data, self.frame.goal, self.pricer
        self._columns.add(pricer.columns_of(plan))
        fixed = goal.cost_weight * sum(data.net.kinds["fixed"][tour.kind] for tour in plan)
        travel = goal.value(data, plan) - fixed
        self._scale = travel if goal.rank is None else 0.5 * data.net.requests
        if self.branches.open is not None:
            return
        fleet = int(self.frame.counts.sum())
        is_a_count = len(self.frame.counts) == 1 or not self.frame.fixed.any()  # else the kinds are split first
        if fixed > travel and is_a_count:  # the LP would spend its time on fractions of vehicles
            self.branches.open = [
                TreeNode(Branch(len(plan), fleet), -math.inf, pricer.first_duals(travel)),
                TreeNode(Branch(0, len(plan) - 1), -math.inf, pricer.first_duals(travel + fixed)),
            ]
        else:
            duals = pricer.first_duals(self._scale + fixed) if duals is None else duals
            self.branches.open = [TreeNode(Branch(0, fleet), -math.inf, duals)]

    def step(self, plan: list[Tour], limit: float, known: float, cap: int, budget: Budget) -> list[Tour] | None:
        """A little work on the lowest branch. Returns a plan within `limit`, if that turned one up.

        `plan` is the best so far, and `known` the bound to beat.
        """
        branches = self.branches
        branches.open = [node for node in branches.open or () if node.bound <= limit]
        if branches.ended:
            return None
        lowest = min(branches.open, key=lambda node: node.bound)
        if self._current is None or not self._goes_on(self._current.node, lowest, limit):
            if lowest.listed is not None:
                return self._cutoff.decide_again(lowest, limit, budget)
            scale = self._scale if self.frame.goal.rank is not None else max(self._scale, abs(lowest.duals).sum())
            self._current = ColumnGeneration(self._columns, lowest, scale)
        generation = self._current
        try:
            state = generation.step(limit, cap, budget, known)
        except TooManyLabels:
            if not (budget.until_deadline and branches.give_up_subset_rows()):
                raise
            self._current = None
            return None
        if state is State.WORKING:
            return None
        self._hold_against(generation, plan)
        if state is State.SLOW:
            self._improve_early(generation, limit, budget)
            return None
        branches.solved += 1
        return None if generation.node.bound > limit else self._resolve(generation, limit, cap, budget)

    def _goes_on(self, node: TreeNode, lowest: TreeNode, limit: float) -> bool:
        """Whether the node is open, and not so far ahead of the lowest that work on it would not show."""
        is_open = node in (self.branches.open or ())
        return is_open and (node is lowest or node.bound - lowest.bound <= THRESHOLDS.ahead * (limit - node.bound))

    def _improve_early(self, generation: ColumnGeneration[Column], limit: float, budget: Budget) -> None:
        """Before the LP has settled: tighten it, or split its fleet. Its last digits would be lost work."""
        node, value = generation.node, generation.solution.value
        splits = fleet_splits(self.frame, node.branch, generation.solution.vehicles)
        unproved = THRESHOLDS.near if self._is_last_call(budget) else THRESHOLDS.unproved
        if value - node.bound > unproved * (limit - node.bound):
            generation.insist(unproved)
            return
        if self._tighten(generation, limit, dearly=not self._cutoff.is_worth_a_list(limit - value, limit, first=True)):
            return
        if splits and self.frame.data.net.requests > THRESHOLDS.always_listed:
            self.branches.split(generation.node, best_split(generation, splits, limit, budget))

    def _is_last_call(self, budget: Budget) -> bool:
        seconds = len(self.branches.open or ()) * self.pricer.labels_used / THRESHOLDS.labels_per_second
        return not budget.repeatable and budget.until_deadline < THRESHOLDS.last_call * seconds

    def _hold_against(self, generation: ColumnGeneration[Column], plan: list[Tour]) -> None:
        """The plan satisfies each cut. Until the cutoff has removed links, a branch's bound holds for all its plans."""
        data, goal, node = self.frame.data, self.frame.goal, generation.node
        if not goal.admits(data, plan):
            return
        cuts, vehicles = generation.solution.duals.cuts, self.pricer.vehicles_in(plan)
        sums = cuts.entries(self.pricer.paths(self.pricer.columns_of(plan))).sum(axis=1) + cuts.on_vehicles @ vehicles
        violated = [cuts.cuts[row] for row in np.flatnonzero((sums < cuts.least - 1e-6) | (sums > cuts.most + 1e-6))]
        require(all(cut in node.branch.decisions for cut in violated), "the plan violates a cut")
        if node.branch.allows(vehicles, self.frame.counts) and not violated and not self.pricer.is_narrowed:
            value = goal.value(data, plan)
            require(not is_above(node.bound, value), f"its bound of {node.bound:.4f} is above a plan of {value:.4f}")

    def _tighten(self, generation: ColumnGeneration[Column], limit: float, dearly: bool) -> bool:
        """Cheap means come before a split of the fleet, and dear ones before any other split."""
        cutting, cheap = self._cutting(generation, limit), (Means.LINKS, Means.CLOCK)
        if fleet_splits(self.frame, generation.node.branch, generation.solution.vehicles):
            return cutting.by(cheap, THRESHOLDS.slight_before_the_fleet) or cutting.by_rules(1.0)
        if cutting.by(cheap, THRESHOLDS.slight_cuts) or cutting.by_rules(THRESHOLDS.often_broken):
            return True
        return dearly and self.branches.subset_rows and cutting.by((Means.SUBSET_ROWS,), THRESHOLDS.slight_cuts)

    def _cutting(self, generation: ColumnGeneration[Column], limit: float) -> Cutting[Column]:
        return Cutting(generation, limit, THRESHOLDS.affordable_labels(self.limits))

    def _resolve(
        self, generation: ColumnGeneration[Column], limit: float, cap: int, budget: Budget
    ) -> list[Tour] | None:
        """Go on from a node whose LP has settled: tighten it, list its routes, or split it."""
        node, in_use, vehicles = generation.node, generation.in_use, generation.solution.vehicles
        if all(amount > 1 - 1e-6 for amount in in_use.values()):
            plan = better_plan(self.frame, self.pricer.plan_of(list(in_use), budget), limit)
            if plan is not None:
                return plan
        assert generation.proof
        query = generation.query(generation.proof.duals, cap, budget)
        settled = Settled(node, query, generation.proof.dearest(self.frame, node.branch, limit), limit)
        if self._tighten(generation, limit, dearly=False):
            self._cutoff.narrow(settled)
            return None
        splits = fleet_splits(self.frame, node.branch, vehicles)
        fixing = fixing_splits(self.frame, node.branch, vehicles)
        may_list = not fixing and (not splits or self.frame.data.net.requests <= THRESHOLDS.always_listed)
        is_done, plan = self._cutoff.decide(settled, first=True) if may_list else (False, None)
        if not is_done:
            self._cutoff.narrow(settled)
            if not (splits or fixing) and self._tighten(generation, limit, dearly=True):
                return None
            is_done, plan = self._cutoff.decide(settled, first=False) if may_list else (False, None)
        if not is_done:
            self._branch(generation, splits or fixing, limit, budget)
        self._current = None
        return plan

    def _branch(self, generation: ColumnGeneration[Column], splits: list[Split], limit: float, budget: Budget) -> None:
        """By one of these splits, or if there is none, on the routes."""
        node, in_use = generation.node, generation.in_use
        if not splits and in_use:
            paths, amounts = self.pricer.paths(list(in_use)), np.array(list(in_use.values()))
            splits = route_splits(self.frame, node.branch, paths, amounts, node.duals)
        if splits and not generation.solution.boxed:
            self.branches.split(node, best_split(generation, splits, limit, budget))
        elif not self._cutting(generation, limit).by_anything():
            node.stuck = True
