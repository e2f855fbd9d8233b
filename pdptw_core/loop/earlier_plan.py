"""What an earlier plan is worth on today's input."""

from __future__ import annotations

from dataclasses import replace

from pdptw_core.check import check
from pdptw_core.plan import Plan, Route, Unserved
from pdptw_core.problem import Problem
from pdptw_core.route.order import drivable_part
from pdptw_core.route.timetable import orders_of, timed_plan, with_its_places


def still_valid(problem: Problem, earlier: Plan) -> Plan:
    """What can be kept of an earlier plan on today's input."""
    orders, wanted, old = {}, {request.id: request for request in problem.requests}, orders_of(earlier)
    for vehicle in problem.vehicles:
        stops = [
            (name, action)
            for name, action in old.get(vehicle.id, ())
            if name in wanted and (action == "delivery" or (action == "pickup" and not wanted[name].on_board))
        ]
        orders[vehicle.id] = drivable_part(problem, vehicle, stops) if stops else []
        for name, _ in orders[vehicle.id]:
            wanted.pop(name, None)
    return timed_plan(problem, orders)


def as_it_stands(problem: Problem, earlier: Plan, now: float | None) -> Plan | None:
    """The earlier plan, unchanged and with today's other requests unserved, if the checker accepts it so."""
    delivered = {stop.request for route in earlier.routes for stop in route.stops if stop.action == "delivery"}
    delivered -= {stop.request for route in earlier.routes for stop in route.failed}
    left = sorted((request for request in problem.requests if request.id not in delivered), key=lambda r: r.rank)
    unserved = tuple(Unserved(request.id, "") for request in left)
    plan = Plan(earlier.routes, unserved, 0.0, now=now, recalled=earlier.recalled)
    plan = replace(plan, cost=check(problem, plan).cost)
    if not check(problem, plan).ok:
        return None
    return plan if all(_still_holds(problem, route, now) for route in plan.routes if route.stops) else None


def _still_holds(problem: Problem, route: Route, now: float | None) -> bool:
    """What the checker cannot see: the stops are where the driver was sent, and the way home keeps to the shift."""
    vehicle = problem.vehicle_by_id[route.vehicle]
    if route.stranded or route.leave is None or route.finish is None:
        return False
    if now is None:
        return not route.waits
    same_places = all(
        old.place == new.place for old, new in zip(route.legs, with_its_places(problem, route).legs, strict=False)
    )
    in_time = route.finish <= max(now, min(vehicle.shift_to, route.leave + vehicle.max_minutes)) + 1e-6
    ahead = {stop.request for stop in route.stops if stop.start >= now}
    delivered = {stop.request for stop in route.stops if stop.action == "delivery"}
    return same_places and in_time and ahead <= delivered
