"""Planning again from an earlier plan, disturbing as few drivers as possible."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdptw_core.loop.orders import alone, drivable
from pdptw_core.plan import Plan
from pdptw_core.problem import Problem, Vehicle
from pdptw_core.schedule import Order, orders_of, timed_plan


def still_valid(problem: Problem, earlier: Plan) -> Plan:
    """What can be kept of an earlier plan on today's input."""
    orders, wanted, old = {}, {request.id: request for request in problem.requests}, orders_of(earlier)
    for vehicle in problem.vehicles:
        stops = [
            (name, action)
            for name, action in old.get(vehicle.id, ())
            if name in wanted and (action == "delivery" or (action == "pickup" and not wanted[name].on_board))
        ]
        orders[vehicle.id] = _drivable_part(alone(problem, vehicle, stops), vehicle, stops) if stops else []
        for name, _ in orders[vehicle.id]:
            wanted.pop(name, None)
    return timed_plan(problem, orders)


def _drivable_part(problem: Problem, vehicle: Vehicle, order: Order) -> Order:
    if drivable(problem, vehicle, order):
        return order
    kept: Order = []
    for name in sorted(dict.fromkeys(name for name, _ in order), key=lambda name: problem.request_by_id[name].rank):
        trial = [stop for stop in order if stop[0] == name or stop in kept]
        kept = trial if drivable(problem, vehicle, trial) else kept
    return kept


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
