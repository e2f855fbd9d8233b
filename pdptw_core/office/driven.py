"""A day's published plan as it is really being driven: with what is reported, its delays, and its breakdowns."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

from pdptw_core.common.words import DAY
from pdptw_core.intake.joining import Parts, PlacedVehicle
from pdptw_core.intake.problem.outages import Outage
from pdptw_core.office.day import Day, Published
from pdptw_core.plan import DONE, Leg, Plan, Route, Stop
from pdptw_core.problem import Problem
from pdptw_core.route.going_on import GoingOn
from pdptw_core.route.happened import as_reported, with_the_delay
from pdptw_core.route.progress import Progress
from pdptw_core.route.timetable import with_all_times


def has_left(route: Route, now: float) -> bool:
    return min([math.inf if route.leave is None else route.leave, *(s.start for s in route.stops)]) < route.present(now)


def as_told(published: Published, out_of_service: set[str]) -> Parts:
    """What the drivers are driving, whatever the files say by now."""
    return Parts(
        requests=list(published.requests),
        vehicles=[placed for placed in published.vehicles if placed.id not in out_of_service],
        withdrawn_vehicles=[placed for placed in published.vehicles if placed.id in out_of_service],
        handed_over=list(published.handed_over),
        other_places=list(published.other_places),
    )


def with_the_reports(told: Problem, day: Day, now: float) -> Plan:
    """`told` is the problem of the published plan."""
    assert day.plan
    routes = []
    for route in _with_unplanned_deliveries(told, day, now):
        reports = {
            (report.request, report.action): report
            for report in day.reports
            if not told.was_handed_over(route.vehicle, report.request)
        }
        if not _is_known(told, route):
            routes.append(as_reported(route, reports, now))
            continue
        planned = with_all_times(told, route) if route.leave is None else route
        routes.append(with_the_delay(told, planned, as_reported(planned, reports, now), now))
    return replace(day.plan, routes=tuple(routes))


def done_by_inference(planned: Plan, reported: Plan, now: float) -> list[str]:
    """The deliveries that were still ahead, and count as made only because a later stop of the vehicle is reported."""
    ahead = {
        stop.request
        for route in planned.routes
        for stop in route.stops
        if stop.action == "delivery" and stop.start > now
    }
    return [
        stop.request
        for route in reported.routes
        for position, stop in enumerate(route.stops)
        if stop.action == "delivery"
        and stop.request in ahead
        and not route.leg(position).result
        and stop.start < route.present(now)
    ]


def passed_over(reported: Plan) -> list[str]:
    """The deliveries without a result, between those of a driver who reports stop by stop."""
    found = []
    for route in reported.routes:
        told = [position for position in range(len(route.stops)) if route.leg(position).result == DONE]
        last = max((n for n in range(len(route.stops)) if route.leg(n).result), default=0)
        silent = [n for n in range(min(told, default=last), last) if not route.leg(n).result]
        if len(silent) <= len(told):
            found += [route.stops[n].request for n in silent if route.stops[n].action == "delivery"]
    return found


def _is_known(told: Problem, route: Route) -> bool:
    return route.vehicle in told.vehicle_by_id and all(stop.request in told.request_by_id for stop in route.stops)


def _with_unplanned_deliveries(told: Problem, day: Day, now: float) -> list[Route]:
    """A driver may deliver what is on board, though the plan had given up on it."""
    assert day.plan
    routes = {route.vehicle: route for route in day.plan.routes}
    for report in (report for report in day.reports if report.action == "delivery"):
        stops = [(name, s) for name, route in routes.items() for s in route.stops if s.request == report.request]
        request = told.request_by_id.get(report.request)
        if request is None or any(stop.action == "delivery" for _, stop in stops):
            continue
        carriers = [name for name, _ in stops if not told.was_handed_over(name, request.id)]
        vehicle = next(iter(carriers), request.vehicle if request.on_board else None)
        if vehicle is None:
            continue
        time = now if report.time is None else report.time
        route = routes.get(vehicle) or Route(vehicle, (), leave=min(time, told.vehicle_by_id[vehicle].shift_from))
        position = sum(stop.start <= time for stop in route.stops)
        legs = [route.leg(own) for own in range(len(route.stops))]
        legs.insert(position, Leg(told.places[request.delivery.place].name))
        routes[vehicle] = replace(
            route,
            stops=(*route.stops[:position], Stop(request.id, "delivery", time), *route.stops[position:]),
            legs=tuple(legs),
            waits=tuple(wait for wait in route.waits if wait.after < position),
            finish=None,
        )
    return list(routes.values())


def in_service_now(parts: Parts, outages: Mapping[str, Outage], out_on_the_road: set[str], now: float) -> Parts:
    """The reader has given a vehicle the longer part of its shift. Once the day has begun, the present decides."""
    vehicles: list[PlacedVehicle] = []
    withdrawn: list[PlacedVehicle] = []
    for placed in (*parts.vehicles, *parts.withdrawn_vehicles):
        outage = outages.get(placed.id)
        shift = outage and _shift_from_now(outage, placed.id in out_on_the_road, now)
        if outage is None:
            (vehicles if placed in parts.vehicles else withdrawn).append(placed)
        else:
            opens, closes = shift or outage.shift
            vehicle = replace(placed.vehicle, shift_from=opens, shift_to=closes)
            (vehicles if shift else withdrawn).append(replace(placed, vehicle=vehicle))
    return replace(parts, vehicles=vehicles, withdrawn_vehicles=withdrawn)


def _shift_from_now(outage: Outage, is_on_the_road: bool, now: float) -> tuple[float, float] | None:
    opens, closes = outage.shift
    if now < outage.begins:
        return (opens, max(opens, min(closes, outage.begins))) if is_on_the_road else outage.longest_part()
    if is_on_the_road:
        return outage.shift if now >= outage.ends else None
    return (max(opens, outage.ends), closes) if outage.ends < (closes if closes < math.inf else DAY) else None


def with_the_breakdowns(told: Problem, plan: Plan, outages: Mapping[str, Outage], now: float) -> Plan:
    """A vehicle that is out of service stays where it was when that began. A stop after that was not made."""
    out_of_service = {vehicle.id for vehicle in told.withdrawn_vehicles}
    routes = []
    for route in (*plan.routes, *plan.recalled):
        if route.vehicle in out_of_service and route.leave is not None and _is_known(told, route):
            since = _out_since(route, outages.get(route.vehicle), now)
            if not has_left(route, since):
                continue
            progress = Progress(told, route, since)
            progress.locate()
            route = GoingOn(progress, set()).whole(None)
        routes.append(route)
    return replace(plan, routes=tuple(r for r in routes if r.stops), recalled=tuple(r for r in routes if not r.stops))


def _out_since(route: Route, outage: Outage | None, now: float) -> float:
    """A date without a time does not say that the morning's stops were never made."""
    if outage is None or outage.begins <= 0 or outage.begins % DAY == 0 or route.stranded:
        return now
    reported = [stop.start for position, stop in enumerate(route.stops) if route.leg(position).result]
    return min(now, max([outage.begins, *reported]))
