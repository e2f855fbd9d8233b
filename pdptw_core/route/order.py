"""The evaluator for Python callers, who name a route's stops by request and action."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from enum import Enum, auto
from itertools import combinations, pairwise
from types import SimpleNamespace

import numpy as np

from pdptw_core.problem import Problem, Vehicle
from pdptw_core.route import evaluator
from pdptw_core.route.evaluator import Scratch, Totals, Visit
from pdptw_core.route.preferences import NO_PREFERENCES, Preferences
from pdptw_core.route.tables import network_of
from pdptw_core.route.time_cost import Schedule
from pdptw_core.route.timing import TimedStop, earliest

Order = Sequence[tuple[str, str]]
"""A vehicle's stops as (request, action)."""


class Rule(Enum):
    """What a route can break. Where it breaks several, the first of this list is named."""

    PAIRING = auto()  # each request is picked up once, unless it is on board, and then delivered once
    ALLOWED = auto()  # a pin, a skill, or a load that the vehicle cannot hold even alone
    NO_ROAD = auto()
    WINDOW = auto()
    SHIFT = auto()
    CAPACITY = auto()
    MAX_STOPS = auto()
    MAX_KM = auto()
    GAPS = auto()
    MAX_RIDE = auto()
    MAX_HOURS = auto()
    BREAK = auto()


_RULE_OF_BIT = {
    evaluator.NO_ROAD: Rule.NO_ROAD,
    evaluator.WINDOW: Rule.WINDOW,
    evaluator.SHIFT: Rule.SHIFT,
    evaluator.CAPACITY: Rule.CAPACITY,
    evaluator.MAX_STOPS: Rule.MAX_STOPS,
    evaluator.MAX_KM: Rule.MAX_KM,
    evaluator.BREAK: Rule.BREAK,
}


class Evaluator:
    """Evaluates one vehicle's orders of the requests that are named."""

    def __init__(
        self, problem: Problem, vehicle: Vehicle, names: Iterable[str], preferences: Preferences = NO_PREFERENCES
    ) -> None:
        self.vehicle = vehicle
        self.number_of = {name: number for number, name in enumerate(dict.fromkeys(names))}
        self.requests = [problem.request_of(vehicle.id, name) for name in self.number_of]
        net = network_of(problem, self.requests, [[vehicle]], preferences)
        self.kind = SimpleNamespace(**dict(zip(net.kinds.dtype.names or (), net.kinds[0].tolist(), strict=True)))
        # Outside compiled code, Python's own numbers are the quicker.
        plain = {name: getattr(net, name).tolist() for name in ("opens", "closes", "service", "is_stop")}
        self.net = net._replace(kinds=[self.kind], **plain)  # type: ignore[arg-type]

    def node_of(self, name: str, action: str) -> int:
        return self.number_of[name] + (len(self.requests) if action == "delivery" else 0)

    def evaluate(self, order: Order) -> Evaluation:
        return Evaluation(self, order)


class Evaluation:
    """One order, evaluated. `visits` run from the start to the end, and `cost` is inf where a road is missing.

    The cost is that of its cheapest times, which are in `schedule` where it depends on them.
    """

    def __init__(self, source: Evaluator, order: Order) -> None:
        self.order = order
        self.net = net = source.net
        self.kind = source.kind
        self._source = source
        self.visits = [Visit(0), *(Visit(source.node_of(*stop)) for stop in order), Visit(0)]
        totals = Totals(len(order))
        loads = np.zeros((len(order) + 1, net.room.shape[1]))
        scratch = self._scratch()
        self._broken = evaluator.evaluate(net, 0, totals, self.visits, loads, scratch)
        self.cost = float(totals.cost)
        self.schedule: Schedule = scratch.schedule[0]

    @property
    def cost_without_times(self) -> float:
        return self.cost - (float(self.schedule.price) if self.schedule.price < math.inf else 0.0)

    @property
    def work(self) -> float:
        """The minutes of its legs and stops that are paid, where waiting is."""
        return float(evaluator.paid_work(self.net, self.kind, self.visits, len(self.order)))

    def _scratch(self) -> Scratch:
        return Scratch([TimedStop() for _ in self.visits], [-1] * self.net.requests, [Schedule()])

    def timed_stops(self) -> list[TimedStop]:
        """The route as `timing` takes it, in a new list."""
        scratch = self._scratch()
        evaluator.lay_out(self.net, self.kind, self.visits, len(self.order), scratch)
        evaluator.lay_out_margins(self.net, self.kind, self.visits, len(self.order), scratch)
        return list(scratch.stops)

    @property
    def drivable(self) -> bool:
        return not self._broken and self._is_paired() and self._is_allowed()

    @property
    def broken(self) -> Rule | None:
        """The first rule that it breaks."""
        if not self._is_paired():
            return Rule.PAIRING
        if not self._is_allowed():
            return Rule.ALLOWED
        if self._broken == evaluator.LIMITS:
            return self._broken_limit()
        return next((rule for bit, rule in _RULE_OF_BIT.items() if self._broken & bit), None)

    def _is_paired(self) -> bool:
        actions: dict[str, list[str]] = {}
        for name, action in self.order:
            actions.setdefault(name, []).append(action)
        for name, own in actions.items():
            on_board = self._source.requests[self._source.number_of[name]].on_board
            if own != (["delivery"] if on_board else ["pickup", "delivery"]):
                return False
        return True

    def _is_allowed(self) -> bool:
        return all(self.net.allowed[0, self._source.number_of[name]] for name, _ in self.order)

    def _broken_limit(self) -> Rule:
        """Lifts the limit on the whole day, then those on the rides, until there are times."""
        stops = self.timed_stops()
        stops[-1].since = -1
        if earliest(stops, len(stops), self.net.rules.gaps):
            return Rule.MAX_HOURS
        for stop in stops:
            stop.since = -1
        return Rule.MAX_RIDE if earliest(stops, len(stops), self.net.rules.gaps) else Rule.GAPS


def evaluated(
    problem: Problem, vehicle: Vehicle, order: Order, preferences: Preferences = NO_PREFERENCES
) -> Evaluation:
    return Evaluator(problem, vehicle, (name for name, _ in order), preferences).evaluate(order)


def drivable_part(problem: Problem, vehicle: Vehicle, order: Order) -> Order:
    """The order without the requests that no longer fit. Those of the higher ranks are kept first."""
    own = Evaluator(problem, vehicle, (name for name, _ in order))
    if own.evaluate(order).drivable:
        return order
    kept: set[str] = set()
    for request in sorted(own.requests, key=lambda request: request.rank):
        if own.evaluate([stop for stop in order if stop[0] in kept or stop[0] == request.id]).drivable:
            kept.add(request.id)
    return [stop for stop in order if stop[0] in kept]


def with_request(problem: Problem, vehicle: Vehicle, order: Order, name: str) -> Order:
    """The order with a request at its cheapest places that keep every rule, or else just at its cheapest."""
    own = Evaluator(problem, vehicle, [*dict(order), name])
    path = [own.kind.start, *(own.node_of(*stop) for stop in order), own.kind.end]
    pickup, delivery = own.node_of(name, "pickup"), own.node_of(name, "delivery")

    def detour(leg: int, *via: int) -> float:
        way = [path[leg], *via, path[leg + 1]]
        cost = sum(evaluator.leg_cost(own.net, own.kind, *pair) for pair in pairwise(way))
        saved = evaluator.leg_cost(own.net, own.kind, way[0], way[-1])
        return cost - (saved if saved < math.inf else 0.0)

    legs = range(len(order) + 1)
    to_deliver = [detour(leg, delivery) for leg in legs]
    if problem.request_by_id[name].on_board:
        loading = []
        choices = [(to_deliver[j], 0, j) for j in legs]
    else:
        loading = [(name, "pickup")]
        to_load = [detour(leg, pickup) for leg in legs]
        choices = [(detour(i, pickup, delivery), i, i) for i in legs]
        choices += [(to_load[i] + to_deliver[j], i, j) for i, j in combinations(legs, 2)]
    orders = [[*order[:i], *loading, *order[i:j], (name, "delivery"), *order[j:]] for _, i, j in sorted(choices)]
    return next((trial for trial in orders if own.evaluate(trial).drivable), orders[0])
