"""What a bound is about, and the Lagrangian arithmetic that every bound of the route model shares."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pdptw_core.model.network import ProblemData, Tour

_CLOSE_ENOUGH = 1e-4


@dataclass(frozen=True)
class Goal:
    """Among the plans that leave out at most `allowance` requests of each rank, minimise one thing.

    That is cost, or, if `rank` is set, the number left out at that rank. No penalty ever mixes the two.
    """

    allowance: tuple[int, ...] = ()
    rank: int | None = None

    @property
    def cost_weight(self) -> float:
        """The factor on a route's cost: 0 where the goal is to serve more."""
        return 1.0 if self.rank is None else 0.0

    def for_plan(self, data: ProblemData, tours: list[Tour]) -> Goal:
        """The same question, asked of the plans that serve at least what this one does where that matters."""
        missing, everyone = data.missing(tours), data.missing([])
        settled = len(missing) if self.rank is None else self.rank + 1
        return Goal(missing[:settled] + everyone[settled:], self.rank)

    def admits(self, data: ProblemData, tours: list[Tour]) -> bool:
        """Whether the plan leaves out no more than the allowance at each rank."""
        return all(left <= most for left, most in zip(data.missing(tours), self.allowance, strict=True))

    def value(self, data: ProblemData, tours: list[Tour]) -> float:
        """The plan's cost, or how many requests of the goal's rank it leaves out."""
        return math.fsum(map(data.cost, tours)) if self.rank is None else data.missing(tours)[self.rank]

    def skip_costs(self, data: ProblemData) -> np.ndarray:
        """What leaving out each request adds to the value."""
        return (data.net.rank == self.rank).astype(float)

    def grain(self, data: ProblemData) -> float:
        return data.grain if self.rank is None else 1.0

    def limit(self, data: ProblemData, cutoff: float) -> float:
        """The highest value that would still improve on `cutoff`. Whatever lies above may be discarded."""
        grain = self.grain(data)
        return cutoff - (0.99 * grain if grain else max(_CLOSE_ENOUGH, 2e-8 * cutoff))

    def rounded(self, data: ProblemData, bound: float) -> float:
        """A bound raised to the next value that a plan can have."""
        grain = self.grain(data)
        return round(math.ceil(bound / grain - 1e-3) * grain, 6) if grain and math.isfinite(bound) else bound

    def request_terms(self, data: ProblemData, duals: np.ndarray) -> float:
        """The least that the requests add to a Lagrangian: each its dual, or within the allowance its skip cost."""
        savings = np.maximum(0.0, duals - self.skip_costs(data))
        skipped = (np.sort(savings[data.net.rank == rank])[::-1][:most] for rank, most in enumerate(self.allowance))
        return float(duals.sum() - sum(part.sum() for part in skipped))


def fleet_term(cheapest: np.ndarray, counts: np.ndarray, fewest: int, most: int) -> float:
    """The least that `fewest` to `most` routes add, when each of kind k adds at least `cheapest[k]`."""
    routes = np.sort(np.repeat(cheapest, counts))[:most]
    return float(routes[:fewest].sum() + np.minimum(0.0, routes[fewest:]).sum()) if fewest <= len(routes) else math.inf
