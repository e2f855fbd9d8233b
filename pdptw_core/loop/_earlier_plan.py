"""Planning again from an earlier plan, disturbing as few drivers as possible."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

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


def keeping_vehicles(problem: Problem, plan: Plan, earlier: Plan) -> Plan:
    """The same routes, dealt among like vehicles so that most requests stay where they were."""
    from scipy.optimize import linear_sum_assignment

    before = {route.vehicle: {stop.request for stop in route.stops} for route in earlier.routes}
    routes = {route.vehicle: route for route in plan.routes}
    dealt = {}
    for group in problem.interchangeable_vehicles():
        if driven := [routes[vehicle.id] for vehicle in group if vehicle.id in routes]:
            carried = [{stop.request for stop in route.stops} for route in driven]
            # Between equals, a vehicle that was out already goes before one that was not.
            score = [[len(own & before[v.id]) + 1e-4 if v.id in before else 0.0 for v in group] for own in carried]
            for row, column in zip(*linear_sum_assignment(np.array(score), maximize=True), strict=True):
                dealt[group[column].id] = replace(driven[row], vehicle=group[column].id)
    return replace(plan, routes=tuple(dealt[v.id] for v in problem.vehicles if v.id in dealt))
