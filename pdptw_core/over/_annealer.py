"""One line of search: cycles of annealing, each of which serves, then empties vehicles, then cools."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pdptw_core.common.records import Record
from pdptw_core.model.network import ProblemData
from pdptw_core.over._anneal import new_heat
from pdptw_core.over._threads import ParallelAnnealing, Solution

_ITERATIONS_PER_CALL = 3000
_OVERWHELMING = 2.0**24

# Temperatures and prices are in legs: the mean travel time between two stops of the best plan.
_HOT, _COLD, _WHILE_SERVING = 1.3, 0.1, 0.3
_FIRST_PRICE, _PRICE_GROWTH = 5.0, 0.01
_FADE, _FADE_WHILE_BEHIND = 0.15, 0.01
"""The share of their growth that prices lose in each call."""
_SERVING_SHARE, _EMPTYING_SHARE, _FAIR_TRY = 0.7, 0.3, 0.04
_SOFT_SHARE = 0.85
"""For this share of the cooling a request may still drop out at its price: tight fleets change only that way."""
_MOVES = {"strings": 3.0, "longest": 7.0, "tails": 0.15, "focus": 0.3, "retries": 3.0}
_DEPOT_MOVES = {"strings": 3.0, "longest": 10.0, "tails": 0.03, "links": 0.3, "again": 0.05, "alone": 0.02}
_DEPOT_HOT, _DEPOT_COLD, _PACKING_PRICE, _PACKING_GROWTH = 2.0, 0.12, 1.5, 0.001
"""In the mean travel time between neighbours. The legs to and from a depot say little about the size of a move."""
_REFITS, _HOTTER_FOR_REFITS = 0.05, 2.0
"""Where vehicles differ in size. A larger one pays only after many moves, so it must be able to stay until then."""
_LARGEST_PACKING = 250
"""On a larger day some request would always be out at such prices, and no whole plan would be met."""


@dataclass
class AnnealingState:
    """What is carried from round to round. `began` is the share of the run that had passed at the cycle's start."""

    solution: Solution
    record: Solution  # the best of this cycle
    prices: np.ndarray
    usable: np.ndarray
    phase: str = "cool"
    cycles: int = 0
    length: float = 0.0  # in iterations; inf if the cycle takes the rest of the run
    done: int = 0
    began: float = 0.0
    cooling_from: float = 0.0
    kept_up: bool = True  # whether the last moment met a plan that serves as many as the record
    evicted: int = 0  # the requests of the vehicle that is being emptied
    evicted_at: float = 0.0  # the cycle's progress then


def longest_cycle(requests: int) -> float:
    """Beyond this many iterations a new start gains more than slower cooling."""
    return 80.0 * requests**2 + 2000


def _cost_of_legs(data: ProblemData, origins: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """For a vehicle with the fleet's mean rates, and 0 where there is no road."""
    kinds, rules = data.net.kinds, data.net.rules
    cost = kinds["per_minute"].mean() * np.nan_to_num(rules.paid[:, origins, targets].min(axis=0), posinf=0.0)
    if kinds["per_km"].any():
        cost += kinds["per_km"].mean() * np.nan_to_num(rules.paid_km[0, origins, targets], posinf=0.0)
    return cost


def _shares_of_trips(data: ProblemData) -> np.ndarray:
    """[request]: the way there and back and the vehicle, times the share of a vehicle that the load takes."""
    net, n = data.net, data.net.requests
    ways = _cost_of_legs(data, np.arange(n), n + np.arange(n))
    shares = (net.change[:n] / (net.room.max(axis=0) + 1e-12)).max(axis=1, initial=0.0)
    return (2 * ways + net.kinds["fixed"].max()) * shares


class Annealer:
    """Takes one plan through cycles of serving, emptying vehicles and cooling."""

    def __init__(self, data: ProblemData, parallel: ParallelAnnealing, state: AnnealingState) -> None:
        self.data, self.parallel, self.state = data, parallel, state
        self._extras = data.net.extra.min(axis=0)
        self._fixed = data.net.kinds["fixed"][data.net.kind_of]
        near = parallel.guide.neighbours[:, :6]
        spacing = _cost_of_legs(data, near[:, :1], near[:, 1:])
        self._spacing = float(spacing.sum() / max(1, spacing.size)) if parallel.guide.from_depots else 0.0
        self._has_sizes = np.ptp(parallel.guide.sizes) > 0
        self._shares = _shares_of_trips(data)
        self._given_leg = 0.0
        self._packing = data.net.requests <= _LARGEST_PACKING and 0 < self._spacing < self._shares.mean()

    def scale_to(self, leg: float, warmth: float) -> None:
        """For costs that hold preferences: the true cost of a mean `leg`, and how much more a move then weighs."""
        self._given_leg = leg * warmth
        self._spacing *= warmth

    def advance(self, best: Solution, all_placed: bool, share: float, threads: int) -> tuple[Solution, int]:
        """A moment of annealing. Returns the best plan on the way, and the iterations made.

        `all_placed`: no plan serves more than `best`. `share` is how much of the whole run has passed.
        """
        state, leg = self.state, self._leg(best)
        progress = max(
            state.done / state.length if state.length else 1.0, (share - state.began) / (1.001 - state.began)
        )
        if progress >= 1:
            self._begin_cycle(best, share, leg)
            progress = 0.0
        if state.phase != "cool":
            self._next_phase(best, all_placed, progress, leg)
        self.parallel.usable = state.usable
        # Each call loads the whole plan, so calls grow with the day.
        iterations = int(min(max(_ITERATIONS_PER_CALL, 3 * self.data.net.requests), state.length / 16 + 1))
        heat, prices = self._heat(progress, leg)
        state.solution, found = self.parallel.anneal(state.solution, prices, heat, iterations, threads)
        state.done += iterations * threads
        state.kept_up = found.missing <= state.record.missing
        if found.beats(state.record):
            state.record = found
        return found, iterations * threads

    def _stops(self, solution: Solution) -> np.ndarray:
        vehicle = solution.where["vehicle"]
        return np.bincount(vehicle[vehicle >= 0], minlength=len(self._fixed))

    def _leg(self, solution: Solution) -> float:
        if self._given_leg:
            return self._given_leg
        stops = self._stops(solution)
        served = solution.where["vehicle"][: len(self._extras)] >= 0
        legs = solution.cost - self._fixed[stops > 0].sum() - self._extras[served].sum()
        return max(1e-3, legs / max(1, stops.sum() + np.count_nonzero(stops)))

    def _begin_cycle(self, best: Solution, share: float, leg: float) -> None:
        state, n = self.state, self.data.net.requests
        length = min(longest_cycle(n), 6 * state.length or 60 * n)
        left = state.done / max(1e-9, share - state.began) * (1 - share) if state.cycles else math.inf
        following = min(longest_cycle(n), 6 * length)
        state.length = math.inf if left < min(length + following, longest_cycle(n)) or left < 1.5 * length else length
        if state.length == math.inf and left < 0.5 * length:
            state.cycles = 0  # too little is left for a new start
        if state.cycles < 2 or state.length == math.inf or self.parallel.random.random() >= 0.5:
            state.solution = best
        else:
            nobody = best.where.copy()
            nobody["vehicle"] = -1
            self.parallel.usable = np.ones_like(state.usable)
            state.solution = self.parallel.completed(nobody)
        state.record, state.phase, state.done, state.began = state.solution, "serve", 0, share
        state.cycles += 1
        state.usable[:], state.prices[:] = True, self._first_prices(leg)

    def _repacks(self) -> bool:
        """Where filling vehicles counts for more than detours, prices stay near the true costs once all are served."""
        return self._packing and self.state.phase == "cool" and not self.state.record.missing

    def _first_prices(self, leg: float) -> np.ndarray:
        rank = self.data.net.rank
        travel = _FIRST_PRICE * leg + self._fixed.max()
        if self._repacks():
            travel = self._shares + _PACKING_PRICE * self._spacing
        return (travel + self.data.net.extra.max(axis=0)) * 8.0 ** (rank.max() - rank)

    def _next_phase(self, best: Solution, all_placed: bool, progress: float, leg: float) -> None:
        state = self.state
        if state.phase == "serve":
            served = state.record.missing == 0 or (all_placed and state.record.missing <= best.missing)
            if not served and progress < _SERVING_SHARE:
                return
            emptying = served and self._fixed.max() > 2 * leg
        else:
            emptying = state.solution.missing <= state.record.missing
            if not emptying and progress < _EMPTYING_SHARE and not self._is_hopeless(progress):
                return
            if emptying:  # fewer vehicles may be dearer until the plan has cooled
                state.record = state.solution
        stops = self._stops(state.record)
        may_empty = emptying and progress < _EMPTYING_SHARE and np.count_nonzero(stops) > 1
        victim = self._victim(stops) if may_empty and self._worth_emptying(best, stops) else None
        if victim is not None:
            where = state.record.where.copy()
            where["vehicle"][where["vehicle"] == victim] = -1
            state.evicted, state.evicted_at = stops[victim] // 2, progress
            state.usable[:] = self._instead_of(victim, stops)
            self.parallel.usable = state.usable
            state.solution, state.phase = self.parallel.completed(where), "empty"
            state.prices[:] = self._first_prices(leg)
        else:
            state.solution, state.phase, state.cooling_from = state.record, "cool", progress
            state.usable[:] = True

    def _is_hopeless(self, progress: float) -> bool:
        """Whether much of the emptied vehicle's work is still left over after a fair try."""
        state = self.state
        now, before = (np.count_nonzero(plan.where["vehicle"] < 0) // 2 for plan in (state.solution, state.record))
        return progress - state.evicted_at > _FAIR_TRY and bool(now - before > max(3, state.evicted / 4))

    def _instead_of(self, victim: int, stops: np.ndarray) -> np.ndarray:
        """[vehicle]: the others in use, and those that cost less."""
        usable = (stops > 0) | (self._fixed < self._fixed[victim])
        usable[victim] = False
        return usable

    def _victim(self, stops: np.ndarray) -> int | None:
        """A dear vehicle with little to do, all of whose requests some other may take."""
        net, drivers = self.data.net, self.state.record.where["vehicle"][: self.data.net.requests]
        appeal = np.where(stops > 0, self._fixed, 0.0) * self.parallel.random.uniform(1, 2, len(stops)) / (stops + 1)
        for victim in np.argsort(-appeal, kind="stable")[: np.count_nonzero(appeal)].tolist():
            kinds = np.unique(net.kind_of[self._instead_of(victim, stops)])
            if net.allowed[np.ix_(kinds, drivers == victim)].any(axis=0).all():
                return int(victim)
        return None

    def _worth_emptying(self, best: Solution, stops: np.ndarray) -> bool:
        return (
            bool(np.count_nonzero(stops) > np.count_nonzero(self._stops(best))) or self.parallel.random.random() < 0.7
        )

    def _heat(self, progress: float, leg: float) -> tuple[Record, np.ndarray]:
        state, heat = self.state, new_heat()
        for name, value in (_MOVES | _DEPOT_MOVES if self.parallel.guide.from_depots else _MOVES).items():
            heat[name] = value
        heat["refits"] = _REFITS * self._has_sizes
        base = self._first_prices(leg)
        state.prices[:] += (_FADE if state.kept_up else _FADE_WHILE_BEHIND) * (base - state.prices)
        heat["growth"] = _PACKING_GROWTH * self._spacing if self._repacks() else _PRICE_GROWTH * leg
        if state.phase != "cool":
            heat["temperature"] = _WHILE_SERVING * leg
            return heat, state.prices
        cooled = (progress - state.cooling_from) / (1 - state.cooling_from)
        hot, cold = leg * _HOT, leg * _COLD
        if self._spacing:
            hot, cold = self._spacing * _DEPOT_HOT, self._spacing * _DEPOT_COLD
            hot *= _HOTTER_FOR_REFITS if self._has_sizes else 1.0
        heat["temperature"] = hot * (cold / hot) ** cooled
        if cooled < _SOFT_SHARE:
            return heat, state.prices
        if state.solution.missing > state.record.missing:
            state.solution = state.record
        heat["temperature"] *= (1 - cooled) / (1 - _SOFT_SHARE)  # down to a plain descent
        heat["growth"] = 0.0
        return heat, self.parallel.guide.weight * _OVERWHELMING
