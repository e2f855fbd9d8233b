"""One line of search: cycles of annealing, each of which serves, then empties vehicles, then cools."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pdptw_core.model.jit import Record
from pdptw_core.model.network import Day
from pdptw_core.over._anneal import new_heat
from pdptw_core.over._threads import Draft, Team

_ITERATIONS_PER_CALL = 3000
_OVERWHELMING = 2.0**24

# Temperatures and prices are in legs: the mean travel time between two stops of the best plan.
_HOT, _COLD, _WHILE_SERVING = 1.3, 0.1, 0.3
_FIRST_PRICE, _PRICE_GROWTH = 5.0, 0.01
_FADE, _FADE_WHILE_BEHIND = 0.15, 0.01
"""The share of their growth that prices lose in each call."""
_SERVING_SHARE = 0.7
_SOFT_SHARE = 0.85
"""For this share of the cooling a request may still drop out at its price: tight fleets change only that way."""
_MOVES = {"strings": 3.0, "longest": 7.0, "tails": 0.15, "focus": 0.3, "retries": 3.0}


@dataclass
class Walk:
    """What is carried from round to round. `began` is the share of the run that had passed at the cycle's start."""

    draft: Draft
    record: Draft  # the best of this cycle
    prices: np.ndarray
    usable: np.ndarray
    phase: str = "cool"
    cycles: int = 0
    length: float = 0.0  # in iterations; inf if the cycle takes the rest of the run
    done: int = 0
    began: float = 0.0
    cooling_from: float = 0.0
    kept_up: bool = True  # whether the last moment met a plan that serves as many as the record


def longest_cycle(requests: int) -> float:
    """Beyond this many iterations a new start gains more than slower cooling."""
    return 80.0 * requests**2 + 2000


class Walker:
    def __init__(self, day: Day, team: Team, walk: Walk) -> None:
        self.day, self.team, self.walk = day, team, walk
        self._fixed = day.net.kinds["fixed"][day.net.kind_of]

    def advance(self, best: Draft, all_placed: bool, share: float, threads: int) -> tuple[Draft, int]:
        """A moment of annealing. Returns the best plan on the way, and the iterations made.

        `all_placed`: no plan serves more than `best`. `share` is how much of the whole run has passed.
        """
        walk, leg = self.walk, self._leg(best)
        progress = max(walk.done / walk.length if walk.length else 1.0, (share - walk.began) / (1.001 - walk.began))
        if progress >= 1:
            self._begin_cycle(best, share, leg)
            progress = 0.0
        if walk.phase != "cool":
            self._next_phase(best, all_placed, progress, leg)
        self.team.usable = walk.usable
        # Each call loads the whole plan, so calls grow with the day.
        iterations = int(min(max(_ITERATIONS_PER_CALL, 3 * self.day.net.requests), walk.length / 16 + 1))
        heat, prices = self._heat(progress, leg)
        walk.draft, found = self.team.anneal(walk.draft, prices, heat, iterations, threads)
        walk.done += iterations * threads
        walk.kept_up = found.missing <= walk.record.missing
        if found.beats(walk.record):
            walk.record = found
        return found, iterations * threads

    def _stops(self, draft: Draft) -> np.ndarray:
        vehicle = draft.where["vehicle"]
        return np.bincount(vehicle[vehicle >= 0], minlength=len(self._fixed))

    def _leg(self, draft: Draft) -> float:
        stops = self._stops(draft)
        return max(1e-3, (draft.cost - self._fixed[stops > 0].sum()) / max(1, stops.sum() + np.count_nonzero(stops)))

    def _begin_cycle(self, best: Draft, share: float, leg: float) -> None:
        walk, n = self.walk, self.day.net.requests
        length = min(longest_cycle(n), 6 * walk.length or 60 * n)
        left = walk.done / max(1e-9, share - walk.began) * (1 - share) if walk.cycles else math.inf
        following = min(longest_cycle(n), 6 * length)
        walk.length = math.inf if left < min(length + following, longest_cycle(n)) or left < 1.5 * length else length
        if walk.length == math.inf and left < 0.5 * length:
            walk.cycles = 0  # too little is left for a new start
        if walk.cycles < 2 or walk.length == math.inf or self.team.random.random() >= 0.5:
            walk.draft = best
        else:
            nobody = best.where.copy()
            nobody["vehicle"] = -1
            self.team.usable = np.ones_like(walk.usable)
            walk.draft = self.team.completed(nobody)
        walk.record, walk.phase, walk.done, walk.began = walk.draft, "serve", 0, share
        walk.cycles += 1
        walk.usable[:], walk.prices[:] = True, self._first_prices(leg)

    def _first_prices(self, leg: float) -> np.ndarray:
        rank = self.day.net.rank
        return (_FIRST_PRICE * leg + self._fixed.max()) * 8.0 ** (rank.max() - rank)

    def _next_phase(self, best: Draft, all_placed: bool, progress: float, leg: float) -> None:
        walk = self.walk
        if walk.phase == "serve":
            served = walk.record.missing == 0 or (all_placed and walk.record.missing <= best.missing)
            if not served and progress < _SERVING_SHARE:
                return
            emptying = served and self._fixed.max() > 2 * leg
        else:
            emptying = walk.draft.missing <= walk.record.missing
            if not emptying and progress < 0.3:
                return
            if emptying:  # fewer vehicles may be dearer until the plan has cooled
                walk.record = walk.draft
        stops = self._stops(walk.record)
        if emptying and progress < 0.3 and np.count_nonzero(stops) > 1 and self._worth_emptying(best, stops):
            victim = np.argmax((stops > 0) * self._fixed * self.team.random.uniform(1, 2, len(stops)) / (stops + 1))
            where = walk.record.where.copy()
            where["vehicle"][where["vehicle"] == victim] = -1
            walk.usable[:] = (stops > 0) | (self._fixed < self._fixed[victim])
            walk.usable[victim] = False
            self.team.usable = walk.usable
            walk.draft, walk.phase = self.team.completed(where), "empty"
            walk.prices[:] = self._first_prices(leg)
        else:
            walk.draft, walk.phase, walk.cooling_from = walk.record, "cool", progress
            walk.usable[:] = True

    def _worth_emptying(self, best: Draft, stops: np.ndarray) -> bool:
        return bool(np.count_nonzero(stops) > np.count_nonzero(self._stops(best))) or self.team.random.random() < 0.7

    def _heat(self, progress: float, leg: float) -> tuple[Record, np.ndarray]:
        walk, heat = self.walk, new_heat()
        for name, value in _MOVES.items():
            heat[name] = value
        base = self._first_prices(leg)
        walk.prices[:] += (_FADE if walk.kept_up else _FADE_WHILE_BEHIND) * (base - walk.prices)
        heat["growth"] = _PRICE_GROWTH * leg
        if walk.phase != "cool":
            heat["temperature"] = _WHILE_SERVING * leg
            return heat, walk.prices
        cooled = (progress - walk.cooling_from) / (1 - walk.cooling_from)
        heat["temperature"] = leg * _HOT * (_COLD / _HOT) ** cooled
        if cooled < _SOFT_SHARE:
            return heat, walk.prices
        if walk.draft.missing > walk.record.missing:
            walk.draft = walk.record
        heat["temperature"] *= (1 - cooled) / (1 - _SOFT_SHARE)  # down to a plain descent
        heat["growth"] = 0.0
        return heat, self.team.guide.weight * _OVERWHELMING
