"""A bound from the day's core: its most demanding requests, planned as if the others did not exist.

Take the other requests out of any plan, and what is left is a plan for the core that costs no more. The core grows
from round to round for as long as its routes can be priced exactly.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from pdptw_core.model.budget import Budget
from pdptw_core.model.goal import Goal
from pdptw_core.model.master import Branch
from pdptw_core.model.network import Day, Tour
from pdptw_core.under.pricing.column_generation import ColumnGeneration, Node, first_duals
from pdptw_core.under.pricing.fleet import FleetPricing, Learned, TooManyLabels
from pdptw_core.under.relaxations.subset_choice import asking_prices, by_demand, demand

_ROUGHLY, _CLOSE = 0.85, 0.98
"""How near its LP a size is priced before the core grows: roughly, while there is much room to grow."""


@dataclass
class Growth:
    """What the core carries from round to round."""

    size: int
    order: np.ndarray  # the requests; the core is the first `size` of them
    duals: np.ndarray  # [request of the whole day]
    solved: int = 0  # the largest size that was priced exactly
    too_large: float = math.inf
    bound: float = -math.inf
    columns: dict[Tour, float] = field(default_factory=dict)
    learned: Learned = field(default_factory=Learned)

    @property
    def ended(self) -> bool:
        return self.size <= 1.02 * self.solved or self.size < 4


def first_growth(day: Day) -> Growth:
    n = day.net.requests
    return Growth(min(n // 2, 12 + n // 8), by_demand(day), np.zeros(n))


class Core:
    def __init__(self, day: Day, goal: Goal, growth: Growth) -> None:
        self.day, self.goal, self.growth = day, goal, growth
        self._columns: ColumnGeneration | None = None
        self._members = np.zeros(0, int)

    def _begin(self, plan: list[Tour]) -> ColumnGeneration:
        growth, n = self.growth, self.day.net.requests
        size = max(growth.size, int((self.day.net.rank == 0).sum()))
        self._members = members = np.sort(growth.order[:size])
        core = self.day.with_only(members)
        index = {int(node): i for i, node in enumerate([*members, *(members + n)])}
        tours = [Tour(tour.kind, tuple(index[node] for node in tour.nodes if node in index)) for tour in plan]
        columns = {tour: self.goal.cost_weight * core.cost(tour) for tour in tours if tour.nodes}
        growth.columns.update(columns)
        scale = 0.8 * sum(columns.values()) if self.goal.rank is None else 0.5 * size
        duals = growth.duals[members] if growth.duals.any() else first_duals(core, scale)
        node = Node(Branch(0, len(core.net.kind_of)), -math.inf, duals)
        return ColumnGeneration(FleetPricing(core, self.goal, growth.learned), node, growth.columns, scale)

    def step(self, plan: list[Tour], limit: float, known: float, cap: int, budget: Budget) -> None:
        """A little work on the current size. `known` is the bound to beat."""
        growth = self.growth
        self._columns = columns = self._columns or self._begin(plan)
        try:
            done = columns.step(limit, cap, budget, known, enough=1.01 * known)
        except TooManyLabels:
            growth.too_large = growth.size
            self._resize((growth.solved + growth.size) // 2 if growth.solved else 2 * growth.size // 3)
            growth.size = growth.size if growth.size > 1.04 * growth.solved else growth.solved
            return
        assert columns.solution is not None
        growth.duals[self._members] = columns.node.duals
        growth.bound = max(growth.bound, columns.node.bound)
        room = cap / max(columns.pricing.labels_used or cap // 32, 1000)
        if done or columns.node.bound > (_ROUGHLY if room > 8 else _CLOSE) * columns.solution.value:
            # Labels grow about tenfold when the core grows by a third.
            size = math.ceil(growth.size * min(2.0, max(1.06, (room / 3) ** 0.11)))
            growth.solved = growth.size
            self._rank_the_others(columns.in_use())
            self._resize(int(min(size, (growth.solved + growth.too_large) / 2, self.day.net.requests)))

    def _rank_the_others(self, routes: dict[Tour, float]) -> None:
        """Next in are the requests that the core's routes would find dearest to take along."""
        growth, others = self.growth, self.growth.order[len(self._members) :]
        in_day = np.concatenate([self._members, self._members + self.day.net.requests])
        routes = {Tour(tour.kind, tuple(in_day[list(tour.nodes)].tolist())): part for tour, part in routes.items()}
        prices = asking_prices(self.day, routes, others)
        growth.duals[others] = 0.6 * self.goal.cost_weight * prices
        others[:] = others[np.argsort(-demand(self.day, others, prices), kind="stable")]

    def _resize(self, size: int) -> None:
        self.growth.size, self.growth.columns, self.growth.learned, self._columns = size, {}, Learned(), None
