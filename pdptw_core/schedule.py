"""Puts times on an order of stops."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

from pdptw_core.plan import Plan, Route, Stop, Unserved
from pdptw_core.problem import Problem, Vehicle

Order = Sequence[tuple[str, str]]
"""A vehicle's stops as (request, action)."""

_MARGIN = 15.0
"""Putting off the departure never brings a stop closer than this many minutes to the close of its window."""


def timed_plan(problem: Problem, orders: Mapping[str, Order]) -> Plan:
    """The plan that drives these orders, with its cost. It may break rules; that is for the checker to say."""
    timed = [_timed_route(problem, problem.vehicle_by_id[name], order) for name, order in orders.items() if order]
    planned = {request for order in orders.values() for request, _ in order}
    left = sorted((r for r in problem.requests if r.id not in planned), key=lambda r: r.rank)
    unserved = tuple(Unserved(r.id, "") for r in left)
    return Plan(tuple(route for route, _ in timed), unserved, math.fsum(cost for _, cost in timed))


def orders_of(plan: Plan) -> dict[str, Order]:
    """The plan's stops by vehicle, without their times."""
    return {route.vehicle: [(stop.request, stop.action) for stop in route.stops] for route in plan.routes}


def _timed_route(problem: Problem, vehicle: Vehicle, order: Order) -> tuple[Route, float]:
    """Finish as early as possible, and leave as late as that and the margin allow."""
    jobs = [problem.request_by_id[request].job(action) for request, action in order]
    origins = [vehicle.start] + [job.place for job in jobs]
    legs = [problem.travel.minutes(origin, job.place) for origin, job in zip(origins, jobs, strict=False)]

    def starts_from(first: float) -> list[float]:
        starts = [max(first, jobs[0].opens)]
        for before, job, leg in zip(jobs, jobs[1:], legs[1:], strict=False):
            starts.append(max(job.opens, starts[-1] + before.service + leg))
        return starts

    starts = starts_from(vehicle.shift_from + legs[0])
    if math.isfinite(starts[-1]):
        latest = starts[-1]
        for i in range(len(jobs) - 2, -1, -1):
            latest = max(starts[i], min(latest - legs[i + 1] - jobs[i].service, jobs[i].closes - _MARGIN))
        starts = starts_from(latest)
    home = 0.0 if vehicle.end is None else problem.travel.minutes(jobs[-1].place, vehicle.end)
    stops = tuple(Stop(request, action, start) for (request, action), start in zip(order, starts, strict=True))
    return Route(vehicle.id, stops), vehicle.fixed_cost + math.fsum(legs) + home
