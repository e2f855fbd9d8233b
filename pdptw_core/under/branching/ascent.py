"""A first bound, and first duals for the tree, on a day so large that each LP takes seconds."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, Generic

import numpy as np

from pdptw_core.model.budget import Budget
from pdptw_core.model.cuts import Hours
from pdptw_core.model.duals import Branch, Duals, Lagrangian
from pdptw_core.model.set_partitioning import Column
from pdptw_core.under.branching.protocol import Pricer, Query
from pdptw_core.under.branching.smoothed_master import SmoothedMaster
from pdptw_core.under.thresholds import THRESHOLDS

_FIRST_SHARE = 0.9
"""Of the plan's cost, that the first duals share out. From below, few columns gain and passes are short."""
_COOLING = 0.6


@dataclass
class AscentState:
    vector: np.ndarray | None = None  # the smoothed master's duals
    temperature: float = THRESHOLDS.first_temperature  # as a share of a route's mean cost
    effort: int = 0
    columns: list[Any] = field(default_factory=list)  # the smoothed master's; without them its duals would drift up


class Ascent(Generic[Column]):
    """Prices at the duals of the smoothed master, and cools that whenever guessing gains less than its smoothing.

    The labels keep their first memory and rules: on such a day, more of either puts an exact pass out of reach.
    """

    def __init__(self, pricer: Pricer[Column], state: AscentState, cost: float, routes: int) -> None:
        """The best plan has this `cost`, and so many `routes` or trips."""
        self.pricer = pricer
        self.state = state
        self.master = SmoothedMaster(pricer)
        self.master.add(state.columns)
        self._mean_cost = cost / routes
        self._stride = THRESHOLDS.ascent_stride * cost / pricer.frame.jobs
        if state.vector is None:
            state.vector = np.zeros(self.master.size)
            state.vector[: pricer.frame.jobs] = pricer.first_duals(_FIRST_SHARE * cost)
            state.vector = self._with_vehicles_paid(state.vector)
        self._vector = state.vector

    def _with_vehicles_paid(self, vector: np.ndarray) -> np.ndarray:
        """The same duals, where routes bear their vehicle's cost: at the start, or with reloads by their work."""
        frame, paid = self.pricer.frame, vector.copy()
        duals = self.master.duals_of(paid)
        duals.starts[:] = np.where(frame.reloads, 0.0, -frame.fixed)
        for row, cut in enumerate(duals.cuts.cuts):
            if isinstance(cut, Hours):
                duals.prices[row] = -frame.fixed[cut.kind]
        return paid

    @property
    def duals(self) -> Duals:
        return self.master.duals_of(self._vector)

    @property
    def ended(self) -> bool:
        return self.state.temperature < THRESHOLDS.last_temperature

    def cheapest_columns(self, most: int) -> list[Column]:
        self.master.keep_the_cheapest(self._vector, most)
        return self.master.columns

    def step(self, cap: int, budget: Budget) -> float:
        """One round of pricing. Returns the bound of its exact pass, if it had one. Raises TooManyLabels."""
        state, pricer, frame, bound = self.state, self.pricer, self.pricer.frame, -math.inf
        query = Query(self.duals, list(range(len(frame.counts))), cap, budget)
        guessed = pricer.guess(query, state.effort, [])
        self.master.add(guessed)
        costs = pricer.costs(list(guessed))
        earnings = costs - np.array(list(guessed.values()))
        has_a_cost = costs > 0  # no scaling of the duals makes the others break even
        break_even = (costs[has_a_cost] / earnings[has_a_cost]).min(initial=1.0)
        before = self.duals.constant(frame)
        self._climb()
        has_risen = self.duals.constant(frame) > before + state.temperature * abs(before)
        if has_risen or 1 - break_even > THRESHOLDS.settled_at_a_temperature * state.temperature:
            state.effort = max(state.effort, int(len(guessed) < THRESHOLDS.few_for_an_ascent))
        elif state.effort < pricer.efforts - 1:
            state.effort += 1
        else:
            if state.temperature < THRESHOLDS.proving_temperature:
                bound = self._prove(query._replace(duals=query.duals.scaled(break_even)))
            state.temperature *= _COOLING
            self._climb()
        return bound

    def _climb(self) -> None:
        most = THRESHOLDS.smoothed_columns * self.pricer.frame.jobs
        if len(self.master.columns) > 2 * most:
            self.master.keep_the_cheapest(self._vector, most)
        self._vector = self.master.solve(self._vector, self.state.temperature * self._mean_cost, self._stride)
        self.state.vector, self.state.columns = self._vector, list(self.master.columns)

    def _prove(self, query: Query) -> float:
        frame, exact = self.pricer.frame, self.pricer.prove(query)
        self.master.add(exact.columns)
        return Lagrangian(query.duals, exact.least).bound(frame, Branch(0, int(frame.counts.sum())))
