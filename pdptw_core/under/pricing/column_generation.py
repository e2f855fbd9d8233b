"""Column generation for one branch, with the duals kept in a box that moves only when it has been explored."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pdptw_core.model.budget import Budget
from pdptw_core.model.goal import dearest_routes, fleet_term
from pdptw_core.model.master import Branch, LpSolution, Master
from pdptw_core.model.network import ProblemData, Tour
from pdptw_core.model.set_partitioning import Pool
from pdptw_core.under.pricing.fleet import FEW_COLUMNS, FleetPricing, TooManyLabels, least_by_kind
from pdptw_core.under.pricing.pricer import Prices

_CHEAP_PASS = 8_000
_WIDEST_BOX = 1e8
_RIPE = 0.85
"""An early exact pass must promise this share of the way from the best bound to the LP's value."""


@dataclass
class TreeNode:
    """A branch of the tree. No plan in it that is within the cutoff is below `bound`."""

    branch: Branch
    bound: float
    duals: np.ndarray
    listed: dict[Tour, float] | None = None  # every route that such a plan needs, once they are few
    stuck: bool = False  # its relaxed optimum cannot be driven, and there is nothing to branch on


def first_duals(data: ProblemData, total: float) -> np.ndarray:
    """`total`, shared among the requests by the length of their direct trips."""
    p = np.arange(data.net.requests)
    direct = np.nan_to_num(data.shortest[p, p + len(p)], posinf=0.0)
    shares = direct + direct.mean() + 1e-9
    return total * shares / shares.sum()


class ColumnGeneration:
    """Solves the LP of one node of the tree, by turns of the master and of pricing."""

    def __init__(self, pricing: FleetPricing, node: TreeNode, columns: dict[Tour, float], scale: float) -> None:
        """`columns` gains every route that is found. `scale` is the size of the value that the duals share out."""
        self.pricing, self.node, self.known = pricing, node, columns
        self.data, self.goal, self.counts = pricing.data, pricing.goal, pricing.data.net.kinds["count"]
        self.master = Master(self.data, self.goal, self.counts, node.branch)
        self.tours: list[Tour] = []
        self._add(list(columns))
        self._first_radius = self._radius = 0.1 * max(scale, 1e-3) / self.data.net.requests
        self._others = 4 * (scale + self.goal.cost_weight * self.data.net.kinds["fixed"].max()) + 10
        self._effort, self._promised = 0, -math.inf
        self.solution: LpSolution | None = None
        self._proof: tuple[Prices, float, np.ndarray] | None = None

    def _add(self, tours: Iterable[Tour]) -> int:
        present = set(self.tours)
        new = [tour for tour in dict.fromkeys(tours) if tour not in present]
        for tour in new:
            if tour not in self.known:
                self.known[tour] = self.pricing.cost(tour)
        if new:
            self.master.add_tours(new, [self.known[tour] for tour in new])
            self.tours += new
        return len(new)

    def _prune(self, solution: LpSolution) -> LpSolution:
        most = 600 + 8 * self.data.net.requests
        if len(self.tours) <= 2 * most:
            return solution
        reduced = self.master.reduced_costs()
        drop = np.argsort(reduced, kind="stable")[most:]
        drop = np.sort(drop[reduced[drop] > 1e-6])
        self.master.remove_routes(drop)
        for route in drop.tolist():
            del self.known[self.tours[route]]
        self.tours = [tour for tour in self.tours if tour in self.known]
        return solution._replace(amounts=np.delete(solution.amounts, drop))

    def _prices(self, solution: LpSolution) -> tuple[Prices, float]:
        """The duals as pricing sees them, and the part of the Lagrangian that does not depend on routes."""
        constant, links = self.goal.request_terms(self.data, solution.requests), None
        if np.any(solution.extra):
            links = np.zeros((2 * self.data.net.requests + 2,) * 2)
            for (link, used), dual in zip(self.node.branch.links, solution.extra, strict=True):
                links[link] = dual
                constant += used * dual
        return Prices(solution.requests, links), constant

    def _move_box(self, solution: LpSolution, explored: bool) -> None:
        self.node.duals = solution.requests
        self._radius = 1.6 * self._radius if explored else max(self._first_radius, 0.7 * self._radius)
        self._others = min(_WIDEST_BOX, self._others * (1.3 if explored else 1.0))

    def _fleet_term(self, cheapest: np.ndarray) -> float:
        return fleet_term(cheapest, self.counts, self.node.branch.fewest, self.node.branch.most)

    def _ripe(self, promise: float, known: float, solution: LpSolution) -> bool:
        known = max(known, self._promised, self.node.bound)
        if ripe := solution.value > 1.01 * known and promise > known + _RIPE * (solution.value - known):
            self._promised = promise
        return ripe

    def step(self, limit: float, cap: int, budget: Budget, known: float = math.inf, enough: float = -math.inf) -> bool:
        """One LP and one round of pricing. Returns whether the branch is done with: solved, or above `limit`.

        An exact pass comes when guessing fails, or earlier if it promises much more than the bound that is `known`.
        The branch also counts as done, unproved, when the LP settles below `enough`.
        """
        self.master.set_box(self.node.duals, self._radius, self._others)
        if (solution := self.master.solve(budget.until_deadline)) is None:
            raise TooManyLabels
        self.solution = solution = self._prune(solution)
        prices, constant = self._prices(solution)
        thresholds = solution.kinds - 1e-7
        held_back = solution.boxed and solution.value <= limit + 1e-3 and self._radius < _WIDEST_BOX
        cheap = 0 < self.pricing.labels_used < _CHEAP_PASS
        seeds, added = [] if cheap else list(self.in_use()), 0
        for effort in range(0 if held_back else self._effort, 1 if cheap else 2 + (self.pricing.labels_used > 50_000)):
            guessed = self.pricing.guess(prices, thresholds, effort, seeds, cap, budget)
            added = self._add(guessed)
            if held_back and added < FEW_COLUMNS:
                self._move_box(solution, not added)
            if added or held_back:
                self._effort = effort if added < FEW_COLUMNS else max(0, effort - 1)
                promise = constant + self._fleet_term(least_by_kind(thresholds, guessed))
                if effort and self._ripe(promise, known, solution):
                    break
                return False
        if solution.value < enough:
            return True
        exact = self.pricing.prove(prices, thresholds, cap, budget)
        bound = constant + self._fleet_term(exact.cheapest)
        self.node.bound, self.node.duals = max(self.node.bound, bound), solution.requests
        self._proof, added = (prices, constant, exact.cheapest), added + self._add(exact.tours)
        if self.node.bound > limit:
            return True
        if solution.boxed and self._radius < _WIDEST_BOX and not added and not exact.cycled:
            self._move_box(solution, True)
            return False
        near = not solution.boxed and solution.value - bound < 0.05 * (limit - solution.value)
        return near or not (added or exact.cycled)

    def in_use(self) -> dict[Tour, float]:
        """The routes of the last LP solution, with their amounts."""
        assert self.solution is not None
        return {self.tours[i]: self.solution.amounts[i] for i in np.flatnonzero(self.solution.amounts > 1e-6)}

    def _within(self, limit: float) -> tuple[Prices, np.ndarray]:
        """The duals of the last exact pass, and the most that a route of each kind may add at them."""
        assert self._proof is not None
        (prices, constant, cheapest), branch = self._proof, self.node.branch
        return prices, dearest_routes(limit - constant, cheapest, self.counts, branch.fewest, branch.most)

    def pool(self, limit: float, cap: int, budget: Budget) -> Pool:
        """Every route whose reduced cost fits in the gap."""
        return self.pricing.list_routes(*self._within(limit), self.node.branch, cap, budget)

    def narrow(self, limit: float, cap: int, budget: Budget) -> None:
        """Remove the links that no such route uses. No other branch may be open."""
        self.pricing.narrow(*self._within(limit), cap, budget)
