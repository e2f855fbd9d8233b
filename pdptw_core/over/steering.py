"""The search for the plan that the preferences favour. It runs beside the search for the cheapest, and proves nothing.

Each preference is a price in the evaluator: for a request on another vehicle than its own, for a stop within the
margin, and for a long day. No price outweighs a request. The search goes in episodes, each from the best plan so far.
The price of a long day rises after an episode that stays within the Balance, and falls after one that does not.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pdptw_core.model.arrays import cost_table
from pdptw_core.model.network import ProblemData, Tour
from pdptw_core.over._annealer import longest_cycle
from pdptw_core.over.search import Search, SearchState
from pdptw_core.route.dealing import dealt
from pdptw_core.route.order import Order
from pdptw_core.route.preferences import Steering

_CYCLES_IN_AN_EPISODE = 3
_EPISODES_FOR_BALANCE = 8
"""So many fit in a run, at least: the price of a long day needs several tries."""
_IN_VAIN, _IN_VAIN_FOR_BALANCE = 2, 6
"""The search ends after so many episodes in a row without a better plan."""
_FIRST_PRESSURE, _MOST_PRESSURE = 1.0, 30.0
_MORE_PRESSURE, _LESS_PRESSURE = 2.2, 0.45
_MOST_CANDIDATES = 60
_SAME_TIGHTNESS = 0.25
"""Less than one more tight stop counts for."""


@dataclass
class SteeringState:
    """What is carried from round to round."""

    plans: list[dict[str, Order]] = field(default_factory=list)  # the candidates
    pressure: float = _FIRST_PRESSURE  # what a minute of the longest day weighs, in minutes of driving
    in_vain: int = 0
    iterations: int = 0


class Candidate(NamedTuple):
    """A plan at the times that it would be published with."""

    missing: tuple[int, ...]
    value: float  # with all prices but that of a long day
    cost: float
    charges: float  # for requests on another vehicle than their own
    tight: float
    days: tuple[float, ...]  # the minutes that each vehicle is out, the longest first
    orders: dict[str, Order]


class _Episode(NamedTuple):
    search: Search
    began: float  # as a share of the run
    span: float
    iterations: int
    to_beat: Candidate


class SteeredSearch:
    """Keeps the plans that it meets or is offered, and knows the `chosen` one among them."""

    def __init__(
        self, plain: ProblemData, steering: Steering, state: SteeringState, workers: int, seed: int, limit: int | None
    ) -> None:
        """The search ends after `limit` iterations, if that is given."""
        self.plain = plain
        self.preferences = steering.preferences
        self.data = ProblemData(steering.day or plain.problem, steering.preferences)
        self.state = state
        self.all_placed = False
        self._has_its_own_day = steering.day is not None
        self._workers = workers
        self._seed = seed
        self._limit = limit
        self._lock = threading.RLock()
        self._episode: _Episode | None = None
        self._cheapest = math.inf
        self._candidates: list[Candidate] = []
        kinds = self.data.net.kinds
        self._per_minute = max(1e-6, float(np.mean(kinds["per_minute"] + kinds["per_km"] / 2)))  # at 30 km/h
        self._per_tight = _price_of_a_tight_stop(self.data) if self.preferences.margin else 0.0
        for orders in state.plans or [{}]:
            self._keep(self.data.tours(orders))

    @property
    def _first(self) -> Candidate:
        """The plan that serves the most, for the least value."""
        return min(self._candidates, key=lambda plan: (plan.missing, plan.value))

    @property
    def chosen(self) -> Candidate:
        """The plan of the least value; or with a Balance, of the shortest days among those that it can pay for."""
        with self._lock:
            first = self._first
            if not self.preferences.balance:
                return first
            rivals = [plan for plan in self._candidates if self._can_pay_for(plan, first)]
        return min([first, *rivals], key=self._length_of_days)

    def _can_pay_for(self, plan: Candidate, first: Candidate) -> bool:
        allowance = self.preferences.balance * min(self._cheapest, first.cost)
        is_as_good = plan.missing == first.missing and plan.tight <= first.tight + _SAME_TIGHTNESS
        with_charges = plan.cost + plan.charges <= first.cost + first.charges + allowance
        return is_as_good and with_charges and plan.cost <= min(self._cheapest, first.cost) + allowance

    def _length_of_days(self, plan: Candidate) -> tuple[list[int], float]:
        """To the minute. A request leaves its own vehicle only if that takes as much off the longest day."""
        days = [*plan.days, *[0.0] * (len(self.data.net.kind_of) - len(plan.days))]
        days[0] += plan.charges / self._per_minute
        return [round(day) for day in days], plan.value

    def offer(self, orders: Mapping[str, Order], cost: float) -> None:
        """Take in the cheapest plan so far."""
        with self._lock:
            self._cheapest = cost
            tours = self.data.tours(dealt(self.data.problem, orders, self.preferences, {}))
            most_served = self._first.missing
            if self._keep(tours).missing < most_served:
                self.state.in_vain = 0
            if self._episode:
                self._episode.search.offer(tours)

    def _measured(self, tours: list[Tour]) -> Candidate:
        data, orders = self.data, self.data.orders(tours)
        schedules = [data.schedule(tour) for tour in tours]
        waiting = (data.net.kinds["per_wait"][t.kind] * own["waiting"] for t, own in zip(tours, schedules, strict=True))
        for_waiting = math.fsum(waiting)
        deliveries = ((name, vehicle) for vehicle, order in orders.items() for name in dict(order))
        charges = math.fsum(self.preferences.charge(name, vehicle) for name, vehicle in deliveries)
        cost = math.fsum(map(data.optimistic_cost, tours)) + for_waiting - charges
        tight = math.fsum(own["tight"] for own in schedules)
        value = cost + charges + self._per_tight * tight
        if self._has_its_own_day:
            cost = self._stated_cost(orders, tours)
        days = tuple(sorted((float(own["out"]) for own in schedules), reverse=True))
        return Candidate(data.missing(tours), value, cost, charges, tight, days, orders)

    def _stated_cost(self, orders: Mapping[str, Order], tours: list[Tour]) -> float:
        """On the plain day, whose first legs are priced otherwise. The margin adds the same paid minutes to both."""
        cost = math.fsum(map(self.plain.cost, self.plain.tours(orders)))
        kinds = self.data.net.kinds.copy()
        kinds["per_tight"] = 0.0
        without_the_margin = self.data.with_kinds(kinds)
        for tour in tours:
            more = self.data.schedule(tour)["waiting"] - without_the_margin.schedule(tour)["waiting"]
            cost += kinds["per_wait"][tour.kind] * more
        return cost

    def _keep(self, tours: list[Tour]) -> Candidate:
        plan = self._measured(tours)
        with self._lock:
            others = [other for other in self._candidates if not _is_no_worse(plan, other)]
            if not any(_is_no_worse(other, plan) for other in others):
                others.append(plan)
            self._candidates = others
            if len(others) > _MOST_CANDIDATES:
                chosen, first = self.chosen, self._first
                others.remove(next(other for other in others if other is not chosen and other is not first))
            self.state.plans = [other.orders for other in others]
        return plan

    @property
    def ended(self) -> bool:
        """Whether more time would be wasted."""
        most = _IN_VAIN_FOR_BALANCE if self.preferences.balance else _IN_VAIN
        return self.state.in_vain >= most or (self._limit is not None and self.state.iterations >= self._limit)

    def end_if_free(self) -> None:
        """The cheapest plan is proved the best. If that meets the preferences too, no other can beat it."""
        if not (self.preferences.balance or self._has_its_own_day) and self.chosen.value <= self._cheapest + 1e-6:
            self.state.in_vain = _IN_VAIN

    def run(
        self, threads: int, share: Callable[[], float], stop: Callable[[], bool], report: Callable[[], None]
    ) -> None:
        """As `Search.run`."""

        def passed() -> float:
            return min(0.999, share() if self._limit is None else self.state.iterations / self._limit)

        while not self.ended and not stop():
            self._episode = self._episode or self._new_episode(passed())
            if self._go_on(self._episode, threads, passed, stop, report):
                self._end_episode(self._episode)
            else:
                return

    def _go_on(
        self,
        episode: _Episode,
        threads: int,
        passed: Callable[[], float],
        stop: Callable[[], bool],
        report: Callable[[], None],
    ) -> bool:
        """Returns whether the episode is over."""
        search = episode.search
        before = self.state.iterations - search.state.iterations

        def progress() -> float:
            self.state.iterations = before + search.state.iterations
            return max(search.state.iterations / episode.iterations, (passed() - episode.began) / episode.span)

        def improved() -> None:
            self._keep(search.tours())
            report()

        search.all_placed = self.all_placed
        search.run(threads, progress, lambda: progress() >= 1 or self.ended or stop(), improved)
        return progress() >= 1

    def _new_episode(self, passed: float) -> _Episode:
        kinds, start = self.data.net.kinds.copy(), self.chosen
        kinds["per_tight"] = self._per_tight
        pressure = self.state.pressure if self.preferences.balance and start.days else 0.0
        if pressure:
            kinds["long_day"] = max(1.0, start.days[0])
            kinds["per_long"] = pressure * self._per_minute * kinds["long_day"] / 8  # the power in `length_price`
        tours = self.data.tours(dealt(self.data.problem, start.orders, self.preferences, {}))
        seed = self._seed + self.state.iterations
        search = Search(self.data.with_kinds(kinds), SearchState(), tours, self._workers, seed)
        search.scale_to(1 + pressure / 2)
        self._keep(search.tours())
        span = min(1 - passed, 1 / _EPISODES_FOR_BALANCE if self.preferences.balance else 1.0)
        iterations = int(_CYCLES_IN_AN_EPISODE * longest_cycle(self.data.net.requests))
        return _Episode(search, passed, span, iterations, self.chosen)

    def _end_episode(self, episode: _Episode) -> None:
        state, last = self.state, self._keep(episode.search.tours())
        chosen, old = self.chosen, episode.to_beat
        gained = chosen.missing < old.missing or chosen.value < old.value - 1e-6
        if self.preferences.balance:
            gained |= self._length_of_days(chosen)[0] < self._length_of_days(old)[0]
            factor = _MORE_PRESSURE if self._can_pay_for(last, self._first) else _LESS_PRESSURE
            state.pressure = min(_MOST_PRESSURE, state.pressure * factor)
        state.in_vain = 0 if gained else state.in_vain + 1
        self._episode = None


def _is_no_worse(plan: Candidate, other: Candidate) -> bool:
    """Whether `other` can never be chosen before it."""
    if plan.missing != other.missing:
        return plan.missing < other.missing
    prices = zip((plan.value, plan.cost, plan.charges), (other.value, other.cost, other.charges), strict=True)
    return all(own <= theirs + 1e-9 for own, theirs in prices) and plan.days <= other.days


def _price_of_a_tight_stop(data: ProblemData) -> float:
    """A tight stop counts from a half. That half pays for a vehicle of its own, to the furthest request and back."""
    net, pickups = data.net, np.arange(data.net.requests)
    dearest = 0.0
    for kind in np.unique(net.kinds[["profile", "per_minute", "per_km"]], return_index=True)[1]:
        table = cost_table(net, net.kinds[kind : kind + 1])
        start, end = net.kinds["start"][kind], net.kinds["end"][kind]
        alone = table[start, pickups] + table[pickups, pickups + net.requests] + table[pickups + net.requests, end]
        dearest = max(dearest, alone.max(initial=0.0, where=alone < np.inf))
    return 2 * float(dearest + net.kinds["fixed"].max() + net.extra.max(initial=0.0) + 1)
