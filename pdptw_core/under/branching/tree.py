"""Branch and price under a cutoff. A branch ends above the cutoff, in a plan, or in a list of its routes."""

from __future__ import annotations

import math
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from pdptw_core.common.doubt import is_above, require
from pdptw_core.model.budget import Budget
from pdptw_core.model.master import Branch, Link, links_of
from pdptw_core.model.network import Tour
from pdptw_core.model.set_partitioning import Pool
from pdptw_core.under.limits import ProofLimits
from pdptw_core.under.pricing.column_generation import ColumnGeneration, TreeNode, first_duals
from pdptw_core.under.pricing.fleet import FleetPricing, NoWayBack, TooManyLabels

_LARGEST_MODEL = 6_000
_LISTING_LABELS = 1 << 19


@dataclass
class Branches:
    """What the tree carries from round to round. Every plan within the cutoff lies in one of the open nodes."""

    open: list[TreeNode] | None = None
    columns: dict[Tour, float] = field(default_factory=dict)
    too_wide: float = math.inf  # the smallest gap whose routes were too many to list
    solved: int = 0

    @property
    def bound(self) -> float:
        """The least over the open nodes."""
        return -math.inf if self.open is None else min((node.bound for node in self.open), default=math.inf)

    @property
    def ended(self) -> bool:
        """No node is open, or the one with the least bound can go no further."""
        return self.open is not None and (not self.open or min(self.open, key=lambda node: node.bound).stuck)


class Tree:
    """Branch and price, with route listing once a node's gap is small."""

    def __init__(self, pricing: FleetPricing, branches: Branches, limits: ProofLimits) -> None:
        self.pricing, self.branches, self.limits = pricing, branches, limits
        self.data, self.goal = pricing.data, pricing.goal
        self._current: ColumnGeneration | None = None
        self._scale = 1.0
        if not self.data.costs_are_exact:  # the search's routes come with their true costs
            branches.columns.update({tour: pricing.cost(tour) for tour in branches.columns})

    def start(self, plan: list[Tour], duals: np.ndarray | None = None) -> None:
        """Take in the best plan's routes, and open the root if that has not been done."""
        data, goal, branches = self.data, self.goal, self.branches
        branches.columns.update({tour: self.pricing.cost(tour) for tour in plan})
        fixed = goal.cost_weight * sum(data.net.kinds["fixed"][tour.kind] for tour in plan)
        travel = goal.value(data, plan) - fixed
        self._scale = travel if goal.rank is None else 0.5 * data.net.requests
        if branches.open is None:
            fleet = len(data.net.kind_of)
            if fixed > travel:  # the LP would spend its time on fractions of vehicles
                fewer = TreeNode(Branch(0, len(plan) - 1), -math.inf, first_duals(data, travel + fixed))
                branches.open = [TreeNode(Branch(len(plan), fleet), -math.inf, first_duals(data, travel)), fewer]
            else:
                duals = first_duals(data, self._scale + fixed) if duals is None else duals
                branches.open = [TreeNode(Branch(0, fleet), -math.inf, duals)]

    def step(self, plan: list[Tour], limit: float, known: float, cap: int, budget: Budget) -> list[Tour] | None:
        """A little work on the lowest branch. Returns a plan within `limit`, if that turned one up.

        `plan` is the best so far, and `known` the bound to beat.
        """
        branches = self.branches
        assert branches.open is not None
        branches.open = [node for node in branches.open if node.bound <= limit]
        if branches.ended:
            return None
        if self._current is None or not any(node is self._current.node for node in branches.open):
            node = min(branches.open, key=lambda node: node.bound)
            if node.listed is not None:
                return self._decide(node, Pool.of(self.data, self.goal, node.branch, node.listed), limit, budget)
            scale = self._scale if self.goal.rank is not None else max(self._scale, abs(node.duals).sum())
            self._current = ColumnGeneration(self.pricing, node, branches.columns, scale)
        done = self._current.step(limit, cap, budget, known if len(branches.open) == 1 else math.inf)
        self._hold_against(self._current.node, plan)
        if not done:
            return None
        columns, self._current = self._current, None
        branches.solved += 1
        return None if columns.node.bound > limit else self._resolve(columns, limit, cap, budget)

    def _hold_against(self, node: TreeNode, plan: list[Tour]) -> None:
        """Until the cutoff has removed links, a branch's bound holds for all its plans."""
        if self.pricing.pricing_state.narrowing is None and self._lies_in(node.branch, plan):
            value = self.goal.value(self.data, plan)
            require(not is_above(node.bound, value), f"its bound of {node.bound:.4f} is above a plan of {value:.4f}")

    def _lies_in(self, branch: Branch, plan: list[Tour]) -> bool:
        links = {link for tour in plan for link in links_of(tour, self.data.net.requests)} if branch.links else set()
        as_decided = all((link in links) == bool(used) for link, used in branch.links)
        return as_decided and branch.fewest <= len(plan) <= branch.most and self.goal.admits(self.data, plan)

    def _resolve(self, columns: ColumnGeneration, limit: float, cap: int, budget: Budget) -> list[Tour] | None:
        node, amounts, branches = columns.node, columns.in_use(), self.branches
        whole = all(amount > 1 - 1e-6 for amount in amounts.values())
        if whole and self._is_plan(list(amounts), limit):
            self._current = columns
            return list(amounts)
        routes, gap = sum(amounts.values()), limit - node.bound
        fractional = abs(routes - round(routes)) > 1e-3 and node.branch.fewest < routes < node.branch.most
        small = self.data.net.requests <= 12
        ample = 1 << (3 * self.pricing.labels_used).bit_length()  # a power of two, so that spaces are reused
        cap = min(cap, max(_LISTING_LABELS, ample))
        if self.limits.use_cutoff and gap < 0.7 * branches.too_wide and (small or not fractional):
            try:
                pool = columns.pool(limit, cap, budget)
                pool.narrow(limit, budget)
                node.bound = max(node.bound, min(pool.bound, math.nextafter(limit, math.inf)))
                if pool.plan is not None or node.bound > limit or len(pool) <= _LARGEST_MODEL:
                    return self._decide(node, pool, limit, budget)
            except NoWayBack:
                gap = 0.0
            except TooManyLabels:
                pass
            branches.too_wide = gap
        if self.limits.use_cutoff and branches.too_wide and len(branches.open or ()) == 1:
            with suppress(TooManyLabels):
                columns.narrow(limit, cap, budget)
        if fractional:
            self._split(node, node.branch._replace(most=int(routes)), node.branch._replace(fewest=int(routes) + 1))
        elif link := self._fractional_link(amounts, node.branch):
            self._split(node, *(node.branch._replace(links=(*node.branch.links, (link, used))) for used in (0, 1)))
        else:
            node.stuck = True
        return None

    def _decide(self, node: TreeNode, pool: Pool, limit: float, budget: Budget) -> list[Tour] | None:
        """Solve a branch whose routes are all listed."""
        tours, finished = pool.plan, True
        if tours is None and node.bound <= limit:
            if node.listed is not None:
                pool.narrow(limit, budget)
            seconds = min(budget.until_deadline, math.inf if budget.repeatable else max(2.0, 2 * budget.seconds))
            bound, finished, tours = pool.choose(limit, self.limits.solver, seconds)
            node.bound = max(node.bound, min(bound, math.nextafter(limit, math.inf)))
        if not finished:
            node.listed = dict(zip(pool.tours(range(len(pool))), pool.costs.tolist(), strict=True))
        if tours is not None and self._is_plan(tours, limit):
            return tours
        node.stuck = finished
        return None

    def _is_plan(self, tours: list[Tour], limit: float) -> bool:
        return (
            self.data.is_plan(tours)
            and self.goal.admits(self.data, tours)
            and self.goal.value(self.data, tours) <= limit
        )

    def _fractional_link(self, amounts: dict[Tour, float], branch: Branch) -> Link | None:
        """The link whose flow is least decided, long links first."""
        flow: dict[Link, float] = defaultdict(float)
        for tour, amount in amounts.items():
            for link in links_of(tour, self.data.net.requests):
                flow[link] += amount
        decided, lag = dict(branch.links), self.pricing.pricers[0].graph.lag
        scores = {
            link: min(amount, 1 - amount) * math.sqrt(1 + min(lag[link], 1e6))
            for link, amount in flow.items()
            if 1e-4 < amount < 1 - 1e-4 and link not in decided
        }
        return max(scores, key=scores.__getitem__, default=None)

    def _split(self, node: TreeNode, *parts: Branch) -> None:
        others = [other for other in self.branches.open or () if other is not node]
        self.branches.open = others + [TreeNode(part, node.bound, node.duals) for part in parts]
