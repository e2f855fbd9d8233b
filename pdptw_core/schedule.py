"""Puts times on an order of stops."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

from pdptw_core.plan import Plan, Route, Stop, Unserved
from pdptw_core.problem import Problem, Vehicle
from pdptw_core.timing import (
    DONE_BEFORE_BREAK,
    IMPOSSIBLE,
    LEAVES_AFTER_BREAK,
    TOLERANCE,
    TimedStop,
    earliest,
    first_way,
    impose_break,
    meets_break,
)

Order = Sequence[tuple[str, str]]
"""A vehicle's stops as (request, action)."""

_Gaps = list[tuple[float, float]]
_Break = tuple[float, float, float]
"""Its minutes, and its earliest and latest start."""
_MARGIN = 15.0
"""Putting off the departure never brings a stop closer than this many minutes to the close of its window."""


def timed_plan(problem: Problem, orders: Mapping[str, Order], polished: bool = True) -> Plan:
    """The plan that drives these orders, with its cost. It may break rules; that is for the checker to say.

    A route finishes as early as it can. If `polished`, it then leaves as late as it can, and keeps its rides short.
    """
    routes = tuple(
        timed_route(problem, problem.vehicle_by_id[name], order, polished) for name, order in orders.items() if order
    )
    planned = {request for order in orders.values() for request, _ in order}
    left = sorted((r for r in problem.requests if r.id not in planned), key=lambda r: r.rank)
    return Plan(
        routes, tuple(Unserved(r.id, "") for r in left), math.fsum(route_cost(problem, route) for route in routes)
    )


def orders_of(plan: Plan) -> dict[str, Order]:
    """The plan's stops by vehicle, without their times."""
    return {route.vehicle: [(stop.request, stop.action) for stop in route.stops] for route in plan.routes}


def setup_minutes(problem: Problem, origin: int, destination: int) -> float:
    """Spent between arriving for a stop and being able to start it."""
    return problem.places[destination].setup if origin != destination else 0.0


def leg_cost(problem: Problem, vehicle: Vehicle, origin: int, destination: int, to_a_stop: bool = True) -> float:
    """In minutes, or in money if the problem's costs are."""
    travel = problem.travel_of(vehicle)
    if (minutes := travel.minutes(origin, destination)) == math.inf or not problem.in_money:
        return minutes
    minutes += setup_minutes(problem, origin, destination) if to_a_stop else 0.0
    return minutes * vehicle.cost_per_hour / 60 + (travel.kilometres(origin, destination) or 0.0) * vehicle.cost_per_km


def route_cost(problem: Problem, route: Route) -> float:
    """Its legs, its vehicle's fixed cost, its paid service and its requests' surcharges."""
    vehicle, requests = problem.vehicle_by_id[route.vehicle], [problem.request_by_id[s.request] for s in route.stops]
    jobs = [request.job(stop.action) for request, stop in zip(requests, route.stops, strict=True)]
    costs = [leg_cost(problem, vehicle, *leg) for leg in pairwise([vehicle.start, *(job.place for job in jobs)])]
    costs += [] if vehicle.end is None else [leg_cost(problem, vehicle, jobs[-1].place, vehicle.end, to_a_stop=False)]
    costs += [job.service * vehicle.cost_per_hour / 60 for job in jobs]
    costs += {r.id: r.surcharge[1] for r in requests if r.surcharge and r.surcharge[0] != vehicle.id}.values()
    return vehicle.fixed_cost + math.fsum(costs)


def timed_route(problem: Problem, vehicle: Vehicle, order: Order, polished: bool = True) -> Route:
    """If no times meet every rule, each stop starts as early as it can, however late that is."""
    stops, gaps = _stops_of(problem, vehicle, order)
    rest = (vehicle.break_minutes if vehicle.has_break else 0.0, vehicle.break_from, vehicle.break_to)
    if (way := first_way(stops, len(stops), gaps, *rest)) == IMPOSSIBLE:
        way = _regardless(stops, gaps, rest)
    elif polished:
        if way != DONE_BEFORE_BREAK:
            way = _best_way(stops, gaps, rest)
        if rest[0]:
            impose_break(stops, len(stops), way, *rest)
        _tighten(stops, gaps, order)
    pause = max(stops[way].start + stops[way].service, vehicle.break_from) if way >= 0 else None
    timed = tuple(Stop(request, action, stop.start) for (request, action), stop in zip(order, stops[1:], strict=False))
    return Route(vehicle.id, timed, (), stops[0].start, stops[-1].start, pause)


def _stops_of(problem: Problem, vehicle: Vehicle, order: Order) -> tuple[list[TimedStop], _Gaps]:
    travel, here, gaps = problem.travel_of(vehicle), vehicle.start, _Gaps()
    stops, picked_up = [TimedStop(vehicle.shift_from, math.inf)], dict[str, int]()
    for name, action in order:
        job = (request := problem.request_by_id[name]).job(action)
        stops[-1].lag += travel.minutes(here, job.place) + setup_minutes(problem, here, job.place)
        stop = TimedStop(
            job.opens, job.closes + TOLERANCE, job.service, job.service, len(gaps), len(gaps) + len(job.gaps)
        )
        if action == "pickup":
            picked_up[name] = len(stops)
        elif name in picked_up and request.max_ride < math.inf:
            stop.since, stop.limit = picked_up[name], request.max_ride + stops[picked_up[name]].service
        stops.append(stop)
        here, gaps = job.place, gaps + list(job.gaps) if job.gaps else gaps
    stops[-1].lag += 0.0 if vehicle.end is None else travel.minutes(here, vehicle.end)
    return [*stops, TimedStop(-math.inf, vehicle.shift_to + TOLERANCE, since=0, limit=vehicle.max_minutes)], gaps


def _regardless(stops: list[TimedStop], gaps: _Gaps, rest: _Break) -> int:
    ready, way = -math.inf, DONE_BEFORE_BREAK
    for position, stop in enumerate(stops):
        stop.start = max(stop.opens, ready)
        for opens, closes in gaps[stop.first_gap : stop.last_gap]:
            stop.start = closes if opens < stop.start < closes <= stop.closes else stop.start
        ready = stop.start + stop.lag
        if (
            rest[0]
            and way < 0
            and ready >= rest[1]
            and position < len(stops) - 2
            and stops[0].start < rest[0] + rest[1]
        ):
            way, ready = position, ready + rest[0]
    if math.isfinite(stops[1].start) and way != 0:
        stops[0].start = stops[1].start - stops[0].lag
    return way


def _best_way(stops: list[TimedStop], gaps: _Gaps, rest: _Break) -> int:
    """The earliest finish; then a break at a stop and not by the roadside, near the middle of its window."""
    _, opens, closes = rest
    scores = {}
    for way in range(LEAVES_AFTER_BREAK, len(stops) - 1):
        if meets_break(stops, len(stops), gaps, way, *rest):
            stop = stops[max(way, 0)]
            free = stop.start + stop.service
            roadside = free < opens < stop.start + stop.lag
            scores[way] = (round(stops[-1].start, 3), way >= 0, roadside, abs(max(free, opens) - (opens + closes) / 2))
    return min(scores, key=scores.__getitem__)


def _tighten(stops: list[TimedStop], gaps: _Gaps, order: Order) -> None:
    """Leave as late as the earliest finish and the margin allow, and put off the pickups of rides that are limited."""
    earliest(stops, len(stops), gaps)
    for stop in stops[1:-1]:
        ends = [
            stop.closes - TOLERANCE,
            *(a for a, _ in gaps[stop.first_gap : stop.last_gap] if a + TOLERANCE >= stop.start),
        ]
        stop.closes = max(stop.start, min(ends) - _MARGIN) + TOLERANCE
    stops[-1].closes = stops[-1].start + TOLERANCE
    first, stops[0].opens = stops[0].start, _latest(stops, gaps)[0]
    if not earliest(stops, len(stops), gaps):  # by rounding alone
        stops[0].opens = first
        earliest(stops, len(stops), gaps)
    if any(stop.since > 0 for stop in stops):
        for stop, (_, action) in zip(stops[1:], order, strict=False):
            stop.closes = stop.start + TOLERANCE if action == "delivery" else stop.closes
        for stop, start in zip(stops[1:-1], _latest(stops, gaps)[1:], strict=False):
            stop.start = max(stop.start, start)


def _latest(stops: list[TimedStop], gaps: _Gaps) -> list[float]:
    """The latest starts are the earliest of the route driven backwards in time. They are never before `start`."""
    last, turned = len(stops) - 1, [(-closes, -opens) for opens, closes in reversed(gaps)]
    back = [
        TimedStop(
            TOLERANCE - stop.closes,
            math.inf,
            0.0,
            stops[i - 1].lag if i else 0.0,
            len(gaps) - stop.last_gap,
            len(gaps) - stop.first_gap,
        )
        for i, stop in reversed(list(enumerate(stops)))
    ]
    for i, stop in enumerate(stops):
        if stop.since >= 0:
            back[last - stop.since].since, back[last - stop.since].limit = last - i, stop.limit
    if not earliest(back, len(back), turned):
        return [stop.start for stop in stops]
    return [max(stop.start, 0.0 - turned_stop.start) for stop, turned_stop in zip(stops, reversed(back), strict=True)]
