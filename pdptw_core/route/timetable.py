"""The times that are published for an order of stops."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

from pdptw_core.plan import Leg, Plan, Route, Stop, Unserved
from pdptw_core.problem import Problem, Vehicle
from pdptw_core.route.kinds import RESERVE
from pdptw_core.route.order import Evaluation, Order, evaluated
from pdptw_core.route.preferences import NO_PREFERENCES, Preferences
from pdptw_core.route.time_cost import Schedule, try_way
from pdptw_core.route.timing import (
    IMPOSSIBLE,
    LEAVES_AFTER_BREAK,
    NEEDS_NO_BREAK,
    TOLERANCE,
    TimedStop,
    break_start,
    earliest,
    earliest_rested,
    impose_break,
    meets_break,
    way_to_rest,
)
from pdptw_core.route.under_way import VehicleUnderWay, is_homecoming

_SHEET_ROUNDING = 0.01
"""The most minutes by which a sheet's time is off: it holds whole seconds, or two decimals."""


def timed_plan(
    problem: Problem, orders: Mapping[str, Order], polished: bool = True, preferences: Preferences = NO_PREFERENCES
) -> Plan:
    """The plan that drives these orders, with its cost. It may break rules; that is for the checker to say.

    A route has its cheapest times that keep the margin of the `preferences`, and among those it finishes as early as
    it can. If `polished`, it leaves as late as it can also where waiting is free, and keeps its rides short.
    """
    routes = []
    costs = []
    about_times = replace(preferences, attachments={})
    for name, order in orders.items():
        if order:
            vehicle = problem.vehicle_by_id[name]
            evaluation = evaluated(problem, vehicle, order, about_times)
            route = _timed_route(vehicle, evaluation, evaluation.timed_stops(), polished)
            routes.append(with_its_places(problem, route))
            costs.append(_cost_as_timed(vehicle, evaluation, route))
    planned = {request for order in orders.values() for request, _ in order}
    left = sorted((r for r in problem.requests if r.id not in planned), key=lambda r: r.rank)
    return Plan(tuple(routes), tuple(Unserved(r.id, "") for r in left), math.fsum(costs))


def order_of(route: Route) -> Order:
    return [(stop.request, stop.action) for stop in route.stops]


def orders_of(plan: Plan) -> dict[str, Order]:
    """The plan's stops by vehicle, without their times."""
    return {route.vehicle: order_of(route) for route in plan.routes}


def with_its_places(problem: Problem, route: Route) -> Route:
    """It records where it starts and ends, where each stop is, and the drive that leads to it."""
    vehicle = problem.vehicle_by_id[route.vehicle]
    travel = problem.travel_of(vehicle)
    here = vehicle.start
    legs = []
    for stop in route.stops:
        place = problem.request_of(vehicle.id, stop.request).job(stop.action).place
        minutes = travel.minutes(here, place)
        legs.append(Leg(problem.places[place].name, minutes if minutes < math.inf else None))
        here = place
    end = "" if vehicle.end is None else problem.places[vehicle.end].name
    return replace(route, legs=tuple(legs), ends=(problem.places[vehicle.start].name, end))


def route_cost(problem: Problem, route: Route) -> float:
    """Its legs from stop to stop, its vehicle's fixed cost, its paid service and waiting, and its surcharges."""
    vehicle = problem.vehicle_by_id[route.vehicle]
    if problem.paid_waiting and route.stops and (route.leave is None or route.finish is None):
        route = with_all_times(problem, route)
    evaluation = evaluated(problem, replace(vehicle, end=None) if route.stranded else vehicle, order_of(route))
    return _cost_as_timed(vehicle, evaluation, route)


def _cost_as_timed(vehicle: Vehicle, evaluation: Evaluation, route: Route) -> float:
    cost = evaluation.cost_without_times
    if (
        not (evaluation.kind.per_wait and route.stops and cost < math.inf)
        or route.leave is None
        or route.finish is None
    ):
        return cost
    beyond_work = route.finish - evaluation.work - (0.0 if route.break_start is None else vehicle.break_minutes)
    if not isinstance(vehicle, VehicleUnderWay):
        waiting = beyond_work - route.leave
    elif vehicle.idle_waiting is not None and all(is_homecoming(stop.request) for stop in route.stops):
        waiting = vehicle.idle_waiting
    else:
        waiting = max(0.0, beyond_work - vehicle.paid_from)
    return cost + evaluation.kind.per_wait * waiting


def with_all_times(problem: Problem, route: Route) -> Route:
    """A route that states only its stops' times, perhaps rounded as on a sheet, with its leaving, break and finish."""
    vehicle = problem.vehicle_by_id[route.vehicle]
    evaluation = evaluated(problem, vehicle, order_of(route))
    for rounding in (0.0, _SHEET_ROUNDING):
        stops = evaluation.timed_stops()
        for stop, stated in zip(stops[1:], route.stops, strict=False):
            stop.opens = max(stated.start - rounding, min(stop.opens, stated.start + rounding))
            stop.closes = stated.start + rounding + TOLERANCE
        timed = _timed_route(vehicle, evaluation, stops, polished=True)
        if all(new.start <= old.start + rounding + 1e-6 for new, old in zip(timed.stops, route.stops, strict=True)):
            return replace(
                route, stops=timed.stops, leave=timed.leave, finish=timed.finish, break_start=timed.break_start
            )
    return route


def _timed_route(vehicle: Vehicle, evaluation: Evaluation, stops: list[TimedStop], polished: bool) -> Route:
    timetable = _Timetable(evaluation, stops)
    timetable.choose(polished)
    timed = (Stop(*names, float(stop.start)) for names, stop in zip(evaluation.order, stops[1:], strict=False))
    return Route(vehicle.id, tuple(timed), (), float(stops[0].start), float(stops[-1].start), timetable.pause)


class _Timetable:
    """Sets the `start` of each of an order's stops. `way` is how the break is met."""

    def __init__(self, evaluation: Evaluation, stops: list[TimedStop]) -> None:
        self.evaluation = evaluation
        self.stops = stops
        self.gaps: list[list[float]] = evaluation.net.rules.gaps.tolist()
        self.kind: Any = evaluation.kind
        self.way = IMPOSSIBLE

    @property
    def pause(self) -> float | None:
        return float(break_start(self.stops, len(self.stops), self.way, self.kind)) if self._rests(self.way) else None

    def _rests(self, way: int) -> bool:
        return way >= 0 or (way == LEAVES_AFTER_BREAK and bool(self.kind.has_left))

    def _earliest(self) -> bool:
        return earliest_rested(self.stops, len(self.stops), self.gaps, self.way, self.kind)

    def choose(self, polished: bool) -> None:
        """If no times meet every rule, each stop starts as early as it can, however late that is."""
        stops, kind, is_priced = self.stops, self.kind, self.evaluation.net.rules.priced
        if earliest(stops, len(stops), self.gaps):
            self.way = way_to_rest(stops, len(stops), self.gaps, kind)
        if self.way == IMPOSSIBLE:
            self._regardless()
            return
        if not (polished or is_priced):
            return
        leave = -math.inf
        if is_priced:
            self.way, leave = self._cheapest_way()
        elif self.way != NEEDS_NO_BREAK:
            self.way = min(filter(self._is_possible, range(LEAVES_AFTER_BREAK, len(stops) - 1)), key=self._comfort)
        impose_break(stops, len(stops), self.way, kind)
        self._leave_at(leave)
        self._keep_a_reserve()
        if not (kind.has_left or is_priced):
            self._leave_at(self._latest()[0])
        self._shorten_rides()

    def _regardless(self) -> None:
        stops, kind = self.stops, self.kind
        self.way = NEEDS_NO_BREAK
        break_from = kind.break_from
        needs_break = kind.break_minutes and kind.unrested_until < math.inf
        if kind.break_after < math.inf:  # halfway through its work
            work = math.fsum(stop.lag for stop in stops[:-1])
            needs_break = work > kind.break_after or kind.has_left
            break_from = max(break_from, max(stops[0].opens, stops[1].opens) + work / 2)
        elif not kind.has_left and stops[0].opens >= break_from + kind.break_minutes:
            needs_break = False
        ready = -math.inf
        for position, stop in enumerate(stops):
            stop.start = max(stop.opens, ready)
            for opens, closes, _ in self.gaps[stop.first_gap : stop.last_gap]:
                stop.start = closes if opens < stop.start < closes <= stop.closes else stop.start
            ready = stop.start + stop.lag
            if needs_break and self.way < 0 and ready >= break_from and position < len(stops) - 2:
                self.way = position
                ready += kind.break_minutes
        if math.isfinite(stops[1].start) and self.way != 0:
            stops[0].start = stops[1].start - stops[0].lag
        self.kind = SimpleNamespace(**vars(kind) | {"break_after": math.inf})  # the break is taken on its leg, as it is

    def _is_possible(self, way: int) -> bool:
        return meets_break(self.stops, len(self.stops), self.gaps, way, self.kind)

    def _comfort(self, way: int) -> tuple[float, bool, bool, float]:
        """The earliest finish; then no break; then one at a stop, not by the roadside, and near the middle."""
        self._is_possible(way)
        stops, kind = self.stops, self.kind
        stop = stops[max(way, 0)]
        pause = break_start(stops, len(stops), way, kind)
        roadside = way >= 0 and stop.start + stop.service < pause < stop.start + stop.lag
        middle = (kind.break_from + kind.break_to) / 2
        if kind.break_after < math.inf:
            finish = stops[-1].start
            leave = min(finish - stops[-1].elapsed, *(one.closes - one.elapsed for one in stops))
            middle = ((kind.left_at if kind.has_left else leave) + finish - kind.break_minutes) / 2
        return round(stops[-1].start, 3), self._rests(way), roadside, abs(pause - middle)

    def _cheapest_way(self) -> tuple[int, float]:
        """With the time to leave. Among equals, the most comfortable."""
        stops, schedules = self.stops, {}
        for way in range(NEEDS_NO_BREAK, len(stops) - 1) if self.kind.break_minutes else [NEEDS_NO_BREAK]:
            schedules[way] = Schedule(self.evaluation.work)
            try_way(stops, len(stops), self.gaps, way, self.kind, schedules[way])
        least = min(schedule.price for schedule in schedules.values())
        cheapest = [way for way, schedule in schedules.items() if schedule.price <= least + 1e-6]
        way = NEEDS_NO_BREAK if NEEDS_NO_BREAK in cheapest else min(cheapest, key=self._comfort)
        return way, schedules[way].leave

    def _leave_at(self, leave: float) -> None:
        first = self.stops[0]
        opens = first.opens
        first.opens = max(opens, leave)
        if not self._earliest():  # by rounding alone
            first.opens = opens
            self._earliest()

    def _keep_a_reserve(self) -> None:
        """Close the windows so that nothing can be put off into the reserve, or past the earliest finish."""
        reserve = max(RESERVE, self.kind.margin)
        for stop in self.stops[1:-1]:
            gaps_ahead = [
                gap[0] for gap in self.gaps[stop.first_gap : stop.last_gap] if gap[0] + TOLERANCE >= stop.start
            ]
            closes = min([stop.closes - TOLERANCE, *gaps_ahead])
            stop.closes = max(stop.start, closes - reserve) + TOLERANCE
        self.stops[-1].closes = self.stops[-1].start + TOLERANCE

    def _shorten_rides(self) -> None:
        """Where rides are limited, put off the pickups as far as the deliveries' times and the break allow."""
        stops = self.stops
        if not any(stop.since > 0 for stop in stops):
            return
        for stop, (_, action) in zip(stops[1:], self.evaluation.order, strict=False):
            if action == "delivery":
                stop.closes = stop.start + TOLERANCE
        if self.way > 0 and not self.kind.has_left:
            before = stops[self.way]
            before.closes = min(before.closes, stops[0].start + self.kind.break_after - before.service + TOLERANCE)
        for stop, start in zip(stops[1:-1], self._latest()[1:], strict=False):
            stop.start = max(stop.start, start)

    def _latest(self) -> list[float]:
        """The latest starts are the earliest of the route driven backwards in time. They are never before `start`."""
        stops, gaps = self.stops, self.gaps
        last = len(stops) - 1
        turned_gaps = [(-closes, -opens) for opens, closes, _ in reversed(gaps)]
        back = [
            TimedStop(
                opens=TOLERANCE - stop.closes,
                lag=stops[i - 1].lag if i else 0.0,
                first_gap=len(gaps) - stop.last_gap,
                last_gap=len(gaps) - stop.first_gap,
            )
            for i, stop in reversed(list(enumerate(stops)))
        ]
        for i, stop in enumerate(stops):
            if stop.since >= 0:
                back[last - stop.since].since = last - i
                back[last - stop.since].limit = stop.limit
        if not earliest(back, len(back), turned_gaps):
            return [stop.start for stop in stops]
        return [max(stop.start, 0.0 - turned.start) for stop, turned in zip(stops, reversed(back), strict=True)]
