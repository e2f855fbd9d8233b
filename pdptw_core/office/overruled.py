"""A rule that a dispatcher has overruled stays so, until the order, the vehicle or the plan is changed for it."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import accumulate, pairwise

from pdptw_core.check import check
from pdptw_core.intake.joining import PlacedRequest, PlacedVehicle
from pdptw_core.office.day import Published
from pdptw_core.plan import Plan, Route, Stop, Unserved, without_proof
from pdptw_core.problem import Job, Problem, Request, Vehicle

_FREE = "\0free"
"""The skill of each vehicle that has none of its own limits overruled. The others get no further orders."""
_SLACK = 1e-6


def lifted(problem: Problem, published: Published, driven: Plan) -> Problem:
    """The day in which each overruled rule is just so wide that the plan, as it is being `driven`, keeps it."""
    if not published.plan.overruled:
        return problem
    told = {placed.id: placed for placed in published.requests}
    told_vehicles = {placed.id: placed for placed in published.vehicles}
    requests = {request.id: request for request in problem.requests}
    vehicles = {vehicle.id: vehicle for vehicle in problem.vehicles}
    routes = {route.vehicle: route for route in driven.routes}
    full = set()
    for planned in (route for route in published.plan.routes if route.vehicle in vehicles and route.vehicle in routes):
        vehicle, route = vehicles[planned.vehicle], routes[planned.vehicle]
        if not any(text.startswith(f"{vehicle.id}: ") for text in published.plan.overruled):
            continue
        own = [requests[name] for name in dict.fromkeys(stop.request for stop in route.stops) if name in requests]
        for request in own:
            if _is_unchanged(PlacedRequest.of(problem, request), told.get(request.id)):
                requests[request.id] = _lifted_request(request, vehicle, planned, route)
        if PlacedVehicle.of(problem, vehicle) == told_vehicles.get(vehicle.id):
            vehicles[vehicle.id] = _lifted_vehicle(problem, vehicle, route, told)
        if vehicles[vehicle.id] != vehicle:
            full.add(vehicle.id)
            requests |= {request.id: replace(requests[request.id], vehicle=vehicle.id) for request in own}
    if full:
        vehicles = {name: v if name in full else replace(v, skills=v.skills | {_FREE}) for name, v in vehicles.items()}
        on_board = {stop.request for name in full for stop in routes[name].stops}
        requests = {
            name: r if name in on_board or r.on_board else replace(r, needs=r.needs | {_FREE})
            for name, r in requests.items()
        }
    return replace(problem, requests=tuple(requests.values()), vehicles=tuple(vehicles.values()))


def _is_unchanged(filed: PlacedRequest, told: PlacedRequest | None) -> bool:
    return told is not None and filed.changed(source="", details=()) == told.changed(source="", details=())


def _lifted_request(request: Request, vehicle: Vehicle, planned: Route, route: Route) -> Request:
    def starts(own: Route) -> dict[str, float]:
        return {stop.action: stop.start for stop in own.stops if stop.request == request.id}

    was, now = starts(planned), starts(route)

    def job(action: str, own: Job) -> Job:
        if (
            action not in was
            or action not in now
            or any(a - _SLACK <= was[action] <= b + _SLACK for a, b in own.windows)
        ):
            return own
        return Job(own.place, min(own.opens, now[action]), max(own.closes, now[action]), own.service)

    changed = replace(
        request,
        pickup=request.pickup and job("pickup", request.pickup),
        delivery=job("delivery", request.delivery),
        needs=request.needs & vehicle.skills,
    )
    if request.pickup and len(was) == len(now) == 2:
        if was["delivery"] - was["pickup"] - request.pickup.service > request.max_ride + _SLACK:
            changed = replace(changed, max_ride=max(request.max_ride, now["delivery"] - now["pickup"]))
    is_overruled = changed != request or request.vehicle not in (None, vehicle.id)
    return replace(changed, vehicle=vehicle.id) if is_overruled else request


def _lifted_vehicle(problem: Problem, vehicle: Vehicle, route: Route, told: dict[str, PlacedRequest]) -> Vehicle:
    """Its limits are raised to what its route takes."""
    known = [stop for stop in route.stops if stop.request in problem.request_by_id and stop.request in told]
    travel, places = problem.travel_of(vehicle), [vehicle.start, *(_place_of(problem, vehicle, stop) for stop in known)]
    places += [] if vehicle.end is None else [vehicle.end]
    km = math.fsum(travel.kilometres(a, b) or 0.0 for a, b in pairwise(places))
    capacity = []
    for d, at_start in enumerate(problem.load_at_start(vehicle)):
        changes = (told[s.request].request.load[d] * (1 if s.action == "pickup" else -1) for s in known)
        peak = max(accumulate(changes, initial=at_start))
        capacity.append(peak if peak > vehicle.capacity[d] + _SLACK else vehicle.capacity[d])
    leave, finish, pause = route.leave or 0.0, route.finish or 0.0, route.break_start

    def at_least(limit: float, taken: float) -> float:
        return taken if taken > limit + _SLACK else limit

    changed = replace(
        vehicle,
        capacity=tuple(capacity),
        shift_to=at_least(vehicle.shift_to, finish),
        max_minutes=at_least(vehicle.max_minutes, finish - leave),
        max_km=at_least(vehicle.max_km, km),
        max_stops=None if vehicle.max_stops is None else max(vehicle.max_stops, len(route.stops)),
    )
    if vehicle.break_after < math.inf:
        stretches = [finish - leave] if pause is None else [pause - leave, finish - pause - vehicle.break_minutes]
        changed = replace(changed, break_after=at_least(vehicle.break_after, max(stretches)))
    if pause is not None:
        return replace(changed, break_from=min(vehicle.break_from, pause), break_to=at_least(vehicle.break_to, pause))
    skips_it = finish > vehicle.break_to + _SLACK and leave < vehicle.break_from + vehicle.break_minutes - _SLACK
    return replace(changed, break_minutes=0.0) if skips_it and vehicle.break_after == math.inf else changed


def _place_of(problem: Problem, vehicle: Vehicle, stop: Stop) -> int:
    request = problem.request_of(vehicle.id, stop.request)
    return (request.pickup if stop.action == "pickup" and request.pickup else request.delivery).place


def for_the_real_day(problem: Problem, plan: Plan) -> Plan:
    """A plan for the lifted day, marked with the rules that it breaks. Nothing is proved about the real one."""
    reason = "The only vehicles that could take it have a limit overruled, and get no further orders."
    unserved = tuple(Unserved(entry.request, reason) if _FREE in entry.reason else entry for entry in plan.unserved)
    plan = without_proof(replace(plan, unserved=unserved), keeps_the_rules=False)
    return replace(plan, overruled=check(problem, plan).broken)
