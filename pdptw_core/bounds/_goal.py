"""What a bound is about, and the Lagrangian arithmetic that every bound of the route model shares."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pdptw_core._network import Day

_CLOSE_ENOUGH = 1e-4


@dataclass(frozen=True)
class Goal:
    """Among the plans that leave out at most `allowance` requests of each rank, minimise one thing.

    That is cost, or, if `rank` is set, the number left out at that rank. No penalty ever mixes the two.
    """

    allowance: tuple[int, ...]
    rank: int | None = None

    @property
    def cost_weight(self) -> float:
        return 1.0 if self.rank is None else 0.0

    def skip_costs(self, day: Day) -> np.ndarray:
        return (day.net.rank == self.rank).astype(float)

    def grain(self, day: Day) -> float:
        return day.grain if self.rank is None else 1.0

    def limit(self, day: Day, cutoff: float) -> float:
        """The highest value that would still improve on `cutoff`. Whatever lies above may be discarded."""
        grain = self.grain(day)
        return cutoff - (0.99 * grain if grain else max(_CLOSE_ENOUGH, 2e-8 * cutoff))

    def rounded(self, day: Day, bound: float) -> float:
        """A bound raised to the next value that a plan can have."""
        grain = self.grain(day)
        return round(math.ceil(bound / grain - 1e-3) * grain, 6) if grain and math.isfinite(bound) else bound

    def request_terms(self, day: Day, duals: np.ndarray) -> float:
        """The least that the requests add to a Lagrangian: each its dual, or its skip cost while the allowance lasts."""
        savings = np.maximum(0.0, duals - self.skip_costs(day))
        skipped = (np.sort(savings[day.net.rank == rank])[::-1][:most] for rank, most in enumerate(self.allowance))
        return float(duals.sum() - sum(part.sum() for part in skipped))


def fleet_term(cheapest: np.ndarray, counts: np.ndarray, fewest: int, most: int) -> float:
    """The least that `fewest` to `most` routes add, when each of kind k adds at least `cheapest[k]`."""
    routes = np.sort(np.repeat(cheapest, counts))[:most]
    return float(routes[:fewest].sum() + np.minimum(0.0, routes[fewest:]).sum()) if fewest <= len(routes) else math.inf
