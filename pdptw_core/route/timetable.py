"""The times that are published for an order of stops."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from pdptw_core.plan import Leg, Plan, Route, Stop, Unserved
from pdptw_core.problem import Problem, Vehicle
from pdptw_core.route.order import Evaluation, Order, evaluated
from pdptw_core.route.timing import (
    DONE_BEFORE_BREAK,
    IMPOSSIBLE,
    LEAVES_AFTER_BREAK,
    TOLERANCE,
    TimedStop,
    earliest,
    impose_break,
    meets_break,
    way_to_rest,
)
from pdptw_core.route.under_way import VehicleUnderWay

_Gaps = list[tuple[float, float]]
_MARGIN = 15.0
"""Putting off the departure never brings a stop closer than this many minutes to the close of its window."""
_SHEET_ROUNDING = 0.01
"""The most minutes by which a sheet's time is off: it holds whole seconds, or two decimals."""


class _Break(NamedTuple):
    minutes: float
    opens: float
    closes: float  # its latest start


def timed_plan(problem: Problem, orders: Mapping[str, Order], polished: bool = True) -> Plan:
    """The plan that drives these orders, with its cost. It may break rules; that is for the checker to say.

    A route finishes as early as it can. If `polished`, it then leaves as late as it can, and keeps its rides short.
    """
    routes = []
    costs = []
    for name, order in orders.items():
        if order:
            vehicle = problem.vehicle_by_id[name]
            evaluation = evaluated(problem, vehicle, order)
            route = _timed_route(vehicle, evaluation, evaluation.timed_stops(), polished)
            routes.append(with_its_places(problem, route))
            costs.append(evaluation.cost)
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
    """Its legs from stop to stop, its vehicle's fixed cost, its paid service and its requests' surcharges."""
    vehicle = problem.vehicle_by_id[route.vehicle]
    return evaluated(problem, replace(vehicle, end=None) if route.stranded else vehicle, order_of(route)).cost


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
    """If no times meet every rule, each stop starts as early as it can, however late that is."""
    gaps: _Gaps = [(opens, closes) for opens, closes in evaluation.net.rules.gaps.tolist()]
    rest = _Break(evaluation.kind.break_minutes, vehicle.break_from, vehicle.break_to)
    way = way_to_rest(stops, len(stops), gaps, *rest) if earliest(stops, len(stops), gaps) else IMPOSSIBLE
    if way == IMPOSSIBLE:
        way = _regardless(stops, gaps, rest)
    elif polished:
        has_left = isinstance(vehicle, VehicleUnderWay)
        if way != DONE_BEFORE_BREAK:
            way = _best_way(stops, gaps, rest, has_left)
        if rest.minutes:
            impose_break(stops, len(stops), way, *rest)
        earliest(stops, len(stops), gaps)
        _keep_the_margin(stops, gaps)
        if not has_left:
            _leave_late(stops, gaps)
        _shorten_rides(stops, gaps, evaluation.order)
    pause = float(max(stops[way].start + stops[way].service, rest.opens)) if way >= 0 else None
    timed = (Stop(*names, float(stop.start)) for names, stop in zip(evaluation.order, stops[1:], strict=False))
    return Route(vehicle.id, tuple(timed), (), float(stops[0].start), float(stops[-1].start), pause)


def _regardless(stops: list[TimedStop], gaps: _Gaps, rest: _Break) -> int:
    """Times for an order that breaks a rule. Returns the leg with the break."""
    ready = -math.inf
    way = DONE_BEFORE_BREAK
    needs_break = rest.minutes and stops[0].opens < rest.opens + rest.minutes
    for position, stop in enumerate(stops):
        stop.start = max(stop.opens, ready)
        for opens, closes in gaps[stop.first_gap : stop.last_gap]:
            stop.start = closes if opens < stop.start < closes <= stop.closes else stop.start
        ready = stop.start + stop.lag
        if needs_break and way < 0 and ready >= rest.opens and position < len(stops) - 2:
            way = position
            ready += rest.minutes
    if math.isfinite(stops[1].start) and way != 0:
        stops[0].start = stops[1].start - stops[0].lag
    return way


def _best_way(stops: list[TimedStop], gaps: _Gaps, rest: _Break, has_left: bool) -> int:
    """The earliest finish; then a break at a stop and not by the roadside, near the middle of its window.

    To leave after the break spares the driver one, unless the vehicle has left: then it is a break like any other.
    """
    scores = {}
    for way in range(LEAVES_AFTER_BREAK, len(stops) - 1):
        if meets_break(stops, len(stops), gaps, way, *rest):
            stop = stops[max(way, 0)]
            free = stop.start + stop.service if way >= 0 else rest.opens
            roadside = way >= 0 and free < rest.opens < stop.start + stop.lag
            off_middle = abs(max(free, rest.opens) - (rest.opens + rest.closes) / 2)
            scores[way] = (round(stops[-1].start, 3), way >= 0 or has_left, roadside, off_middle)
    return min(scores, key=scores.__getitem__)


def _keep_the_margin(stops: list[TimedStop], gaps: _Gaps) -> None:
    """Close the windows so that nothing can be put off into the margin, or past the earliest finish."""
    for stop in stops[1:-1]:
        gaps_ahead = [opens for opens, _ in gaps[stop.first_gap : stop.last_gap] if opens + TOLERANCE >= stop.start]
        closes = min([stop.closes - TOLERANCE, *gaps_ahead])
        stop.closes = max(stop.start, closes - _MARGIN) + TOLERANCE
    stops[-1].closes = stops[-1].start + TOLERANCE


def _leave_late(stops: list[TimedStop], gaps: _Gaps) -> None:
    first = stops[0].start
    stops[0].opens = _latest(stops, gaps)[0]
    if not earliest(stops, len(stops), gaps):  # by rounding alone
        stops[0].opens = first
        earliest(stops, len(stops), gaps)


def _shorten_rides(stops: list[TimedStop], gaps: _Gaps, order: Order) -> None:
    """Where rides are limited, put off the pickups as far as the deliveries' times allow."""
    if not any(stop.since > 0 for stop in stops):
        return
    for stop, (_, action) in zip(stops[1:], order, strict=False):
        if action == "delivery":
            stop.closes = stop.start + TOLERANCE
    for stop, start in zip(stops[1:-1], _latest(stops, gaps)[1:], strict=False):
        stop.start = max(stop.start, start)


def _latest(stops: list[TimedStop], gaps: _Gaps) -> list[float]:
    """The latest starts are the earliest of the route driven backwards in time. They are never before `start`."""
    last = len(stops) - 1
    turned_gaps = [(-closes, -opens) for opens, closes in reversed(gaps)]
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
