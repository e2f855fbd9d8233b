"""A bound from a subset of the requests: the most demanding, planned as if the others did not exist.

Take the other requests out of any plan, and what is left is a plan for the subset that costs no more. The subset grows
from round to round for as long as its routes can be priced exactly.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from pdptw_core.model.budget import Budget
from pdptw_core.model.duals import Branch
from pdptw_core.model.goal import Goal
from pdptw_core.model.network import ProblemData, Tour
from pdptw_core.under.branching.column_generation import ColumnGeneration, State
from pdptw_core.under.branching.columns import Columns
from pdptw_core.under.branching.node import TreeNode
from pdptw_core.under.branching.protocol import TooManyLabels
from pdptw_core.under.pricing.fleet import FleetPricing, PricingState
from pdptw_core.under.relaxations.subset_choice import asking_prices, by_demand, demand
from pdptw_core.under.self_check import among

_ROUGHLY, _CLOSE = 0.85, 0.98
"""How near its LP a size is priced before the subset grows: roughly, while there is much room to grow, and
much left to gain by it."""


@dataclass
class SubsetState:
    """What the subset carries from round to round."""

    size: int
    order: np.ndarray  # the requests; the subset is the first `size` of them
    duals: np.ndarray  # [request of the whole day]
    solved: int = 0  # the largest size that was priced exactly
    too_large: float = math.inf
    bound: float = -math.inf
    columns: dict[Tour, float] = field(default_factory=dict)
    pricing_state: PricingState = field(default_factory=PricingState)

    @property
    def ended(self) -> bool:
        return self.size <= 1.02 * self.solved or self.size < 4


def first_subset(data: ProblemData) -> SubsetState:
    """A small subset of the most demanding requests. Where shifts are short, a vehicle meets only a part of it."""
    n = data.net.requests
    reach = data.net.allowed.sum(axis=1).max(initial=1)
    return SubsetState(min(n // 2, (12 + n // 8) * n**2 // reach**2), by_demand(data), np.zeros(n))


def unloading_at_once(data: ProblemData) -> ProblemData:
    """The day in which deliveries take no time. A label that passes one by at its own place is then dominated."""
    kinds, n = data.net.kinds.copy(), data.net.requests
    kinds["per_wait"] = 0.0  # the deliveries' time is still paid for, and must not count again as waiting
    relaxed = data.with_kinds(kinds)
    relaxed.net = relaxed.net._replace(service=np.where(np.arange(len(data.net.service)) < n, data.net.service, 0.0))
    return relaxed


class RequestSubset:
    """Column generation on a subset of the requests, which grows while its labels fit."""

    def __init__(self, data: ProblemData, goal: Goal, state: SubsetState) -> None:
        self.data, self.goal, self.state = data, goal, state
        self._columns: ColumnGeneration[Tour] | None = None
        self._members = np.zeros(0, int)
        self._taken_in: tuple[ColumnGeneration[Tour], list[Tour]] | None = None

    def _begin(self, plan: list[Tour]) -> ColumnGeneration[Tour]:
        state, n = self.state, self.data.net.requests
        size = max(state.size, int((self.data.net.rank == 0).sum()))
        self._members = members = np.sort(state.order[:size])
        subset = self.data.with_only(members)
        tours = among(plan, n, members)
        self._pricing = pricing = FleetPricing(subset, self.goal, state.pricing_state)
        columns = {tour: pricing.cost(tour) for tour in tours if tour.nodes}
        state.columns.update(columns)
        scale = 0.8 * sum(columns.values()) if self.goal.rank is None else 0.5 * size
        duals = state.duals[members] if state.duals.any() else pricing.first_duals(scale)
        node = TreeNode(Branch(0, len(subset.net.kind_of)), -math.inf, duals)
        return ColumnGeneration(Columns(pricing, state.columns), node, scale)

    def take_in(self, plan: list[Tour], costs: list[float]) -> None:
        """The plan, without the other requests, in the subset of the current size. `costs` are its tours' real ones."""
        self._columns = columns = self._columns or self._begin(plan)
        if self._taken_in != (columns, plan):
            tours = among(plan, self.data.net.requests, self._members)
            kept = [position for position, tour in enumerate(tours) if tour.nodes]
            self._pricing.take_in([tours[i] for i in kept], [costs[i] for i in kept])
            self._taken_in = (columns, plan)

    def step(self, plan: list[Tour], limit: float, known: float, cap: int, budget: Budget) -> None:
        """A little work on the current size. `known` is the bound to beat."""
        state = self.state
        self._columns = columns = self._columns or self._begin(plan)
        try:
            done = columns.step(limit, cap, budget, known, enough=1.01 * known) is State.SETTLED
        except TooManyLabels:
            state.too_large = state.size
            self._resize((state.solved + state.size) // 2 if state.solved else 2 * state.size // 3)
            state.size = state.size if state.size > 1.04 * state.solved else state.solved
            return
        state.duals[self._members] = columns.node.duals
        state.bound = max(state.bound, columns.node.bound)
        room = cap / max(self._pricing.labels_used or cap // 32, 1000)
        value = columns.solution.value
        near = max((_ROUGHLY if room > 8 else _CLOSE) * value, value - 0.25 * (min(limit, 2 * value) - value))
        if done or columns.node.bound > near:
            # Labels grow about tenfold when the subset grows by a third.
            size = math.ceil(state.size * min(2.0, max(1.06, (room / 3) ** 0.11)))
            state.solved = state.size
            self._rank_the_others(columns.in_use)
            self._resize(int(min(size, (state.solved + state.too_large) / 2, self.data.net.requests)))

    def _rank_the_others(self, routes: dict[Tour, float]) -> None:
        """Next in are the requests that the subset's routes would find dearest to take along."""
        state, others = self.state, self.state.order[len(self._members) :]
        in_day = np.concatenate([self._members, self._members + self.data.net.requests])
        routes = {Tour(tour.kind, tuple(in_day[list(tour.nodes)].tolist())): part for tour, part in routes.items()}
        prices = asking_prices(self.data, routes, others)
        state.duals[others] = 0.6 * self.goal.cost_weight * prices
        others[:] = others[np.argsort(-demand(self.data, others, prices), kind="stable")]

    def _resize(self, size: int) -> None:
        self._taken_in = None
        self.state.size, self.state.columns, self.state.pricing_state, self._columns = size, {}, PricingState(), None
