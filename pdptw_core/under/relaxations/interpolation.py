"""Exact passes at duals between those of the links and those of the route LP.

Near the links' duals the walks prune almost every label, and near the LP's the bound is high. So a few passes on the
way give much of the LP's bound for a small part of its labels. Any duals give a valid bound.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pdptw_core.model.budget import Budget
from pdptw_core.model.goal import fleet_term
from pdptw_core.under.pricing.fleet import FleetPricing, TooManyLabels, least_by_kind
from pdptw_core.under.pricing.pricer import Prices

_SHARES = (0.05, 0.15, 0.25, 0.4, 0.6)
"""How far towards the LP's duals each pass lies."""
_MOST_LABELS = 1 << 18
_TRIES = 3
_WORTH_A_PASS = 0.1
"""The share of the gap that a pass must promise to close."""


@dataclass
class DualInterpolation:
    """What is carried from round to round."""

    near: np.ndarray  # [request]: the links' duals
    far: np.ndarray  # [request]: the LP's
    crossed: int = 0  # how many of the shares are done with
    tries: int = 0

    @property
    def ended(self) -> bool:
        return self.crossed >= len(_SHARES)

    def step(self, pricing: FleetPricing, known: float, limit: float, cap: int, budget: Budget) -> float:
        """At most one exact pass. Returns its bound; `known` is the one to beat."""
        data, cap = pricing.data, min(cap, _MOST_LABELS)
        prices = Prices(self.near + _SHARES[self.crossed] * (self.far - self.near))

        def bound_at(cheapest: np.ndarray) -> float:
            routes = fleet_term(cheapest, data.net.kinds["count"], 0, len(data.net.kind_of))
            return pricing.goal.request_terms(data, prices.requests) + routes

        nothing = np.zeros(len(data.net.kinds))
        guessed = least_by_kind(nothing, pricing.guess(prices, nothing, 1, [], cap, budget))
        if bound_at(guessed) < known + _WORTH_A_PASS * (limit - known):
            self.crossed, self.tries = self.crossed + 1, 0
            return -math.inf
        try:
            exact = pricing.prove(prices, guessed, cap, budget)
        except TooManyLabels:
            self.crossed = len(_SHARES)
            return -math.inf
        self.tries += 1
        if not exact.cycled or self.tries == _TRIES:
            self.crossed, self.tries = len(_SHARES) if 2 * pricing.labels_used > cap else self.crossed + 1, 0
        return bound_at(exact.cheapest)
