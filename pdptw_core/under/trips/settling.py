"""Decides a branch whose listed trips can be chosen within the cutoff, but perhaps not driven.

It goes through every choice of trips whose reduced costs fit in the gap together, and chains each in all its orders.
"""

from __future__ import annotations

import math

import numpy as np

from pdptw_core.model.budget import Budget
from pdptw_core.model.set_partitioning import Pool
from pdptw_core.under.branching.protocol import TooManyLabels, Verdict
from pdptw_core.under.trips.chaining import Chaining, Days, Way, Ways
from pdptw_core.under.trips.handling import with_handling_moved
from pdptw_core.under.trips.listing import Listed
from pdptw_core.under.trips.structure import DepotDay, Trip

_TRIES_FOR_A_STEP = 40
_TRIES_FOR_A_WAY = 25


class Settling:
    """For plans that serve every request. `lists` have every order; `pool` has ruled out some sets of customers."""

    def __init__(self, day: DepotDay, lists: dict[int, Listed], pool: Pool[Trip], tries: float, budget: Budget) -> None:
        self._lists = lists
        self._chaining = Chaining(day, True, tries, budget)
        self._budget = budget
        usable = {(kind, serves.tobytes()) for kind, serves in zip(pool.kinds.tolist(), pool.serves.T, strict=True)}
        self._sets = [
            (kind, number)
            for kind, listed in lists.items()
            for number, serves in enumerate(listed.serves)
            if (kind, serves.tobytes()) in usable
        ]
        reduced = {k: np.minimum.reduceat(own.reduced, own.firsts) for k, own in lists.items() if len(own.firsts)}
        self._serves = np.array([lists[k].serves[number] for k, number in self._sets], bool).reshape(-1, day.size)
        self._words = np.packbits(np.pad(self._serves, ((0, 0), (0, -day.size % 64))), axis=1).view(np.uint64)
        self._reduced = np.array([reduced[kind][number] for kind, number in self._sets])
        self._vehicles = pool.branch.ranges(pool.frame.counts)[1]
        self._ways: dict[int, Ways] = {}
        self._best = Days(math.inf)
        self._to_beat = self._gap = 0.0

    def verdict(self, dearest: float, limit: float) -> Verdict:
        """`dearest` is the most that some trips of a plan within `limit` may have as reduced costs together."""
        self._to_beat, self._gap = limit + 1e-7, dearest
        self._choose([], np.arange(len(self._sets)), np.ones(self._serves.shape[1], bool), 0.0)
        plan = [with_handling_moved(self._chaining.day, tour) for tour in self._best.tours]
        return Verdict(self._best.cost - 1e-6, plan or None)

    def _choose(self, chosen: list[int], candidates: np.ndarray, waiting: np.ndarray, reduced: float) -> None:
        """Try each trip for the waiting customer that has the fewest."""
        self._chaining.tries -= _TRIES_FOR_A_STEP + len(candidates) / 20
        if self._chaining.tries <= 0 or not self._budget.until_deadline:
            raise TooManyLabels
        if not waiting.any():
            self._chain(chosen)
            return
        serves = self._serves[candidates]
        customer = np.where(waiting, serves.sum(axis=0), np.inf).argmin()
        own, others = candidates[serves[:, customer]], candidates[~serves[:, customer]]
        words, costs = self._words[others], self._reduced[others]
        for trip in own[np.argsort(self._reduced[own], kind="stable")].tolist():
            so_far = reduced + self._reduced[trip]
            if so_far > self._gap:
                return
            fit = ~(words & self._words[trip]).any(axis=1) & (costs <= self._gap - so_far)
            self._chaining.tries -= len(others) / 200
            self._choose([*chosen, trip], others[fit], waiting & ~self._serves[trip], so_far)

    def _chain(self, chosen: list[int]) -> None:
        days = self._chaining.cheapest([self._ways_of(trip) for trip in chosen], self._vehicles, self._to_beat)
        if days.cost < self._to_beat:
            self._gap -= self._to_beat - days.cost
            self._best, self._to_beat = days, days.cost

    def _ways_of(self, trip: int) -> Ways:
        if trip not in self._ways:
            kind, number = self._sets[trip]
            listed, ways = self._lists[kind], []
            for row in range(*np.append(listed.firsts, len(listed.ends))[number : number + 2]):
                nodes, leaves, to_home = listed.way(row)
                ways.append(Way(nodes, leaves == -math.inf, to_home, listed.costs[row]))
            self._chaining.tries -= _TRIES_FOR_A_WAY * len(ways)
            self._ways[trip] = self._chaining.ways_of(kind, ways)
        return self._ways[trip]
