"""What one fleet's plans and bounds are worth to another."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

from pdptw_core.dispatch.origin import problem_key
from pdptw_core.loop.earlier_plan import still_valid
from pdptw_core.plan import Plan
from pdptw_core.problem import Problem, Vehicle
from pdptw_core.route.order import drivable_part, evaluated
from pdptw_core.route.timetable import orders_of, timed_plan

_LIMITS = ("shift_to", "max_minutes", "max_km")


def is_within(smaller: Problem, larger: Problem) -> bool:
    """Whether each plan of the one is a plan of the other, at the same cost. In doubt it is not."""
    fleet = {vehicle.id: vehicle for vehicle in larger.vehicles}
    if smaller.in_money != larger.in_money or smaller.dimensions != larger.dimensions:
        return False
    if not all(own.id in fleet and _can_do_no_more(own, fleet[own.id]) for own in smaller.vehicles):
        return False
    with suppress(ValueError):  # the other's vehicles may name places that it lacks
        same_fleet = replace(
            smaller, vehicles=larger.vehicles, withdrawn_vehicles=larger.withdrawn_vehicles, columns=larger.columns
        )
        return problem_key(same_fleet) == problem_key(larger)
    return False


def _can_do_no_more(own: Vehicle, other: Vehicle) -> bool:
    """It has no more room, skills or time, and is otherwise the same."""
    stops, other_stops = (math.inf if vehicle.max_stops is None else vehicle.max_stops for vehicle in (own, other))
    looser = ("capacity", "skills", "shift_from", "max_stops", "details", *_LIMITS)
    return (
        all(room <= more for room, more in zip(own.capacity, other.capacity, strict=True))
        and own.skills <= other.skills
        and own.shift_from >= other.shift_from
        and stops <= other_stops
        and all(getattr(own, name) <= getattr(other, name) for name in _LIMITS)
        and replace(own, **{name: getattr(other, name) for name in looser}) == other
    )


def for_another_fleet(problem: Problem, plan: Plan) -> Plan:
    """What this problem's vehicles can drive of the plan. The route of one that it lacks goes to the best idle one."""
    wanted = {request.id: request for request in problem.requests}
    routes = orders_of(plan)
    kept = still_valid(problem, plan)
    orders = orders_of(kept)
    for name in (name for name in routes if name not in orders):
        stops = [stop for stop in routes[name] if stop[0] in wanted and problem.has_the_stop(name, *stop)]
        idle = [next((v for v in kind if v.id not in orders), None) for kind in problem.interchangeable_vehicles()]
        offers = [(vehicle, drivable_part(problem, vehicle, stops)) for vehicle in idle if vehicle and stops]
        if offers := [offer for offer in offers if offer[1]]:
            vehicle, order = min(offers, key=lambda offer: (-len(offer[1]), evaluated(problem, *offer).cost))
            orders[vehicle.id] = order
    return timed_plan(problem, orders)
