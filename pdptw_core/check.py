"""Verifies a plan from the problem alone. It shares no logic with the solvers, and must stay so."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from pdptw_core.common.words import amount, moment, number
from pdptw_core.plan import Plan, Route
from pdptw_core.problem import Problem, Request, Vehicle

__all__ = ["Verdict", "check"]

_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Verdict:
    """The cost as the checker works it out, and every broken rule in plain words."""

    cost: float
    broken: tuple[str, ...]

    @property
    def ok(self) -> bool:
        return not self.broken


def check(problem: Problem, plan: Plan) -> Verdict:
    """Check every rule, that each request is accounted for once, and the stated cost."""
    if unknown := tuple(_unknown_names(problem, plan)):
        return Verdict(math.nan, unknown)
    broken = list(_accounting(problem, plan))
    cost = 0.0
    for route in plan.routes:
        if route.stops:
            vehicle = problem.vehicle_by_id[route.vehicle]
            legs = _legs(problem, vehicle, route)
            cost += vehicle.fixed_cost + math.fsum(minutes for _, _, minutes in legs)
            for rules in (_timing(problem, vehicle, route, legs), _cargo(problem, vehicle, route)):
                broken += [f"{vehicle.id}: {text}" for text in rules]
    if math.isfinite(cost) and not math.isclose(cost, plan.cost, rel_tol=1e-9, abs_tol=1e-4):
        broken.append(f"The plan states a cost of {number(plan.cost)}, but its routes cost {number(cost)}.")
    if not plan.lower_bound <= cost + 1e-4:
        broken.append(f"The lower bound {number(plan.lower_bound)} is above the plan's cost {number(cost)}.")
    return Verdict(cost, tuple(broken))


def _unknown_names(problem: Problem, plan: Plan) -> Iterator[str]:
    for route in plan.routes:
        if route.vehicle not in problem.vehicle_by_id:
            yield f"There is no vehicle {route.vehicle} in the fleet."
        for stop in route.stops:
            request = problem.request_by_id.get(stop.request)
            if request is None:
                yield f"{route.vehicle}: there is no request {stop.request} on this day."
            elif stop.action not in ("pickup", "delivery"):
                yield f"{route.vehicle}: {stop.action!r} for {stop.request} is neither pickup nor delivery."
            elif stop.action == "pickup" and request.on_board:
                yield f"{route.vehicle}: {stop.request} is already on board and cannot be picked up."
    for entry in plan.unserved:
        if entry.request not in problem.request_by_id:
            yield f"The unserved request {entry.request} does not exist on this day."


def _accounting(problem: Problem, plan: Plan) -> Iterator[str]:
    for vehicle, routes in Counter(route.vehicle for route in plan.routes).items():
        if routes > 1:
            yield f"{vehicle} has {routes} routes; a vehicle drives one."
    visits = Counter((stop.request, stop.action) for route in plan.routes for stop in route.stops)
    for (name, action), times in visits.items():
        if times > 1:
            yield f"The {action} of {name} is planned {times} times."
    listed = Counter(entry.request for entry in plan.unserved)
    for request in problem.requests:
        planned = visits[request.id, "pickup"] + visits[request.id, "delivery"] > 0
        if planned and listed[request.id]:
            yield f"{request.id} is on a route and also listed as unserved."
        elif not planned and not listed[request.id]:
            yield f"{request.id} is on no route and is not listed as unserved."
        elif listed[request.id] > 1:
            yield f"{request.id} is listed as unserved more than once."


def _legs(problem: Problem, vehicle: Vehicle, route: Route) -> list[tuple[int, int, float]]:
    places = [vehicle.start] + [problem.request_by_id[s.request].job(s.action).place for s in route.stops]
    if vehicle.end is not None:
        places.append(vehicle.end)
    return [(a, b, problem.travel.minutes(a, b)) for a, b in pairwise(places)]


def _timing(problem: Problem, vehicle: Vehicle, route: Route, legs: list[tuple[int, int, float]]) -> Iterator[str]:
    def at(minutes: float) -> str:
        return moment(minutes, problem.clock)

    missing = [(a, b) for a, b, minutes in legs if not math.isfinite(minutes)]
    for a, b in missing:
        yield f"there is no road from {problem.places[a].name} to {problem.places[b].name}."
    if missing:
        return
    free = vehicle.shift_from
    for stop, (_, _, minutes) in zip(route.stops, legs, strict=False):
        job = problem.request_by_id[stop.request].job(stop.action)
        what = f"the {stop.action} of {stop.request} starts at {at(stop.start)}"
        if not stop.start >= free + minutes - _TOLERANCE:
            yield f"{what}, but the vehicle cannot be there before {at(free + minutes)}."
        if stop.start < job.opens - _TOLERANCE:
            yield f"{what}, before its window opens at {at(job.opens)}."
        if stop.start > job.closes + _TOLERANCE:
            yield f"{what}, {number(stop.start - job.closes)} min after its window closes at {at(job.closes)}."
        free = stop.start + job.service
    if vehicle.end is not None:
        free += legs[-1][2]
    if free > vehicle.shift_to + _TOLERANCE:
        late = number(free - vehicle.shift_to)
        yield f"it finishes at {at(free)}, {late} min after its shift ends at {at(vehicle.shift_to)}."


def _cargo(problem: Problem, vehicle: Vehicle, route: Route) -> Iterator[str]:
    if vehicle.max_stops is not None and len(route.stops) > vehicle.max_stops:
        yield f"it makes {len(route.stops)} stops, but Max Stops is {vehicle.max_stops}."
    aboard = {r.id: r for r in problem.requests if r.on_board and r.vehicle == vehicle.id}
    yield from _overloads(problem, vehicle, aboard, "at the start")
    for stop in route.stops:
        request = problem.request_by_id[stop.request]
        if stop.action == "pickup":
            aboard[request.id] = request
            if request.vehicle not in (None, vehicle.id):
                yield f"{request.id} must go with {request.vehicle}."
            yield from _overloads(problem, vehicle, aboard, f"after the pickup of {request.id}")
        elif aboard.pop(request.id, None) is None:
            yield f"{request.id} is delivered, but this vehicle has not picked it up by then."
        if stop.action == "delivery" and (lacking := request.needs - vehicle.skills):
            yield f"{request.id} needs {', '.join(sorted(lacking))}, which this vehicle lacks."
    for request in aboard.values():
        if not request.on_board:
            yield f"{request.id} is picked up and not delivered afterwards."


def _overloads(problem: Problem, vehicle: Vehicle, aboard: dict[str, Request], when: str) -> Iterator[str]:
    for d, dimension in enumerate(problem.dimensions):
        load = math.fsum(request.load[d] for request in aboard.values())
        if load > vehicle.capacity[d] * (1 + 1e-9) + 1e-9:
            limit = amount(vehicle.capacity[d], dimension)
            yield f"{when} it carries {amount(load, dimension)}, more than its capacity of {limit}."
