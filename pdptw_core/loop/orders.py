"""Single routes, as orders of stops: whether one can be driven, and where a request fits into it."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

from pdptw_core.check import check
from pdptw_core.problem import Problem, Vehicle
from pdptw_core.schedule import Order, timed_plan

STAND_IN = "\0"
"""Begins the ID of a stop that only marks where a vehicle is. No file can hold it."""


def alone(problem: Problem, vehicle: Vehicle, order: Order) -> Problem:
    """The day of this order's requests, and of what the vehicle has on board."""
    names = {name for name, _ in order}
    return replace(
        problem,
        requests=tuple(r for r in problem.requests if r.id in names or (r.on_board and r.vehicle == vehicle.id)),
    )


def drivable(problem: Problem, vehicle: Vehicle, order: Order) -> bool:
    """By the checker. It is quicker on a problem that `alone` has made small."""
    return check(problem, timed_plan(problem, {vehicle.id: order}, polished=False)).ok


def with_request(problem: Problem, vehicle: Vehicle, order: Order, name: str) -> Order:
    """The order with a request at its cheapest places that keep every rule, or else just at its cheapest."""
    request, minutes = problem.request_by_id[name], problem.travel_of(vehicle).minutes
    places = [vehicle.start, *(problem.request_by_id[other].job(action).place for other, action in order), vehicle.end]

    def detour(i: int, *via: int) -> float:
        path = [places[i], *via, places[i + 1]]
        legs = [minutes(a, b) for a, b in pairwise(path) if a is not None and b is not None]
        a, b = path[0], path[-1]
        added = sum(legs) - (minutes(a, b) if a is not None and b is not None else 0.0)
        return math.inf if math.isnan(added) else added

    delivery, slots = request.delivery.place, range(len(order) + 1)
    if request.pickup is None:
        choices = [(detour(j, delivery), 0, j) for j in slots]
    else:
        pickup = request.pickup.place
        first, second = [detour(i, pickup) for i in slots], [detour(j, delivery) for j in slots]
        choices = [
            (first[i] + second[j] if i < j else detour(i, pickup, delivery), i, j) for i in slots for j in slots[i:]
        ]
    fixed = 1 if order and order[0][0].startswith(STAND_IN) else 0
    choices = [choice for choice in choices if choice[2] >= fixed and (request.on_board or choice[1] >= fixed)]
    loading = [] if request.on_board else [(name, "pickup")]
    orders = [[*order[:i], *loading, *order[i:j], (name, "delivery"), *order[j:]] for _, i, j in sorted(choices)]
    day = alone(problem, vehicle, orders[0])
    return next((trial for trial in orders if drivable(day, vehicle, trial)), orders[0])
