"""What the cutoff does for a node whose LP has settled: it removes links, and decides the node from a list."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Generic, NamedTuple

import numpy as np

from pdptw_core.model.budget import Budget
from pdptw_core.model.duals import Frame
from pdptw_core.model.network import Tour
from pdptw_core.model.set_partitioning import Column, Pool
from pdptw_core.under.branching.columns import Columns
from pdptw_core.under.branching.node import Branches, TreeNode
from pdptw_core.under.branching.protocol import NoWayBack, Query, TooManyLabels
from pdptw_core.under.limits import ProofLimits
from pdptw_core.under.thresholds import THRESHOLDS


class Settled(NamedTuple):
    """A node with the duals of its bound. No route of a plan within `limit` is above `dearest[kind]` at them."""

    node: TreeNode
    query: Query
    dearest: np.ndarray
    limit: float

    @property
    def gap(self) -> float:
        return self.limit - self.node.bound


def better_plan(frame: Frame, plan: list[Tour] | None, limit: float) -> list[Tour] | None:
    """The plan, if it can be driven and is within the limit."""
    data, goal = frame.data, frame.goal
    if plan is None or not data.is_plan(plan):
        return None
    return plan if goal.admits(data, plan) and goal.value(data, plan) <= limit else None


def _raise(node: TreeNode, bound: float, limit: float) -> None:
    """What lies above the limit was not listed, so no more than that is known."""
    node.bound = max(node.bound, min(bound, math.nextafter(limit, math.inf)))


class Cutoff(Generic[Column]):
    """A `first` try at a list comes before the subset rows, and gets fewer labels."""

    def __init__(self, columns: Columns[Column], branches: Branches, limits: ProofLimits) -> None:
        self._columns = columns
        self._pricer = columns.pricer
        self._branches = branches
        self._limits = limits

    def _with_cap(self, query: Query, first: bool) -> Query:
        labels = THRESHOLDS.labels_for_a_first_list(self._pricer.labels_used) * (1 if first else 4)
        return query._replace(cap=min(query.cap, labels))

    def narrow(self, settled: Settled) -> None:
        """Remove links, if no other branch needs them and the gap has shrunk since the last time."""
        branches = self._branches
        widest = min(THRESHOLDS.gap_for_narrowing * abs(settled.limit), THRESHOLDS.gap_shrunk * branches.narrowed_at)
        has_a_way_back = branches.too_wide[True] > 0
        if self._limits.use_cutoff and settled.gap < widest and has_a_way_back and len(branches.open or ()) == 1:
            branches.narrowed_at = settled.gap
            with suppress(TooManyLabels):
                self._pricer.narrow(self._with_cap(settled.query, True), settled.dearest)
                self._columns.keep_the_admitted()

    def is_worth_a_list(self, gap: float, limit: float, first: bool) -> bool:
        if first and gap >= self._pricer.short_lists * max(abs(limit), 1e-9):
            return False
        return self._limits.use_cutoff and gap < THRESHOLDS.gap_shrunk * self._branches.too_wide[first]

    def decide(self, settled: Settled, first: bool) -> tuple[bool, list[Tour] | None]:
        """Whether a list has dealt with the node, and a plan within the limit if it gave one."""
        (node, query, dearest, limit), gap = settled, settled.gap
        if not self.is_worth_a_list(gap, limit, first):
            return False, None
        query, plan = self._with_cap(query, first), None
        try:
            pool = self._pricer.list_routes(query, dearest, node.branch)
            pool.narrow(limit, query.budget)
            _raise(node, pool.bound, limit)
            if pool.choice is not None or len(pool) <= THRESHOLDS.largest_model:
                plan = self._choose(node, pool, limit, query.budget)
                if plan is None and node.bound <= limit and node.listed is None:
                    verdict = self._pricer.settle(query, dearest, pool, limit)
                    _raise(node, verdict.bound, limit)
                    plan = better_plan(self._pricer.frame, verdict.plan, limit)
            if plan is not None or node.bound > limit or node.listed is not None:
                return True, plan
            first = False  # more labels would make the list no shorter
        except NoWayBack:
            gap, first = 0.0, False
        except TooManyLabels:
            pass
        for tried in {first, True}:
            self._branches.too_wide[tried] = min(gap, self._branches.too_wide[tried])
        return False, None

    def decide_again(self, node: TreeNode, limit: float, budget: Budget) -> list[Tour] | None:
        """From the list that the node has kept."""
        listed, pricer = node.listed or {}, self._pricer
        columns = list(listed)
        pool = Pool.of(pricer.frame, node.branch, columns, pricer.paths(columns), np.array(list(listed.values())))
        pool.narrow(limit, budget)
        _raise(node, pool.bound, limit)
        plan = self._choose(node, pool, limit, budget)
        if plan is None and node.bound <= limit and node.listed is None:  # its best choice cannot be driven
            gap = limit - node.bound
            self._branches.too_wide = {first: min(gap, wide) for first, wide in self._branches.too_wide.items()}
        return plan

    def _choose(self, node: TreeNode, pool: Pool[Column], limit: float, budget: Budget) -> list[Tour] | None:
        """Among a node's listed routes. If that takes long, the node keeps them for another turn."""
        columns, node.listed = pool.choice, None
        if columns is None and node.bound <= limit:
            seconds = min(budget.until_deadline, math.inf if budget.repeatable else max(2.0, 2 * budget.seconds))
            bound, finished, columns = pool.choose(limit, self._limits.solver, seconds)
            _raise(node, bound, limit)
            if not finished:
                node.listed = dict(zip(pool.columns(range(len(pool))), pool.costs.tolist(), strict=True))
        return None if columns is None else better_plan(pool.frame, self._pricer.plan_of(columns, budget), limit)
