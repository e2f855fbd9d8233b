"""The preferences of a run, from the day, the options and the earlier plan."""

from __future__ import annotations

from collections import defaultdict

from pdptw_core.common.words import count, number
from pdptw_core.loop.options import USUAL_MOVE_COST, Options
from pdptw_core.plan import Plan
from pdptw_core.problem import Problem
from pdptw_core.route.preferences import Attachment, Preferences, Steering


def steering_of(
    problem: Problem, options: Options, earlier: Plan | None = None, move_cost: float = 0.0
) -> Steering | None:
    """None if there is nothing to steer by."""
    in_service = {vehicle.id for vehicle in problem.vehicles}
    movable = {request.id for request in problem.requests if request.vehicle is None and len(in_service) > 1}
    attachments = defaultdict(list)
    for name, vehicle in _usual_vehicles(problem, options).items():
        attachments[name].append(Attachment(vehicle, _usual_cost(options)))
    for route in earlier.routes if earlier and move_cost else ():
        for name in dict.fromkeys(stop.request for stop in route.stops if route.vehicle in in_service):
            attachments[name].append(Attachment(route.vehicle, move_cost))
    attached = {name: tuple(own) for name, own in attachments.items() if name in movable}
    preferences = Preferences(problem.margin, problem.balance / 100, attached)
    return Steering(preferences) if attached or preferences.are_about_times else None


def _usual_cost(options: Options) -> float:
    return next(cost for cost in (options.usual_cost, options.move_cost, USUAL_MOVE_COST) if cost is not None)


def _usual_vehicles(problem: Problem, options: Options) -> dict[str, str]:
    """By request. One that is out of service today counts for nothing."""
    in_service = {vehicle.id for vehicle in problem.vehicles} if _usual_cost(options) else set()
    return {r.id: r.usual_vehicle for r in problem.requests if r.usual_vehicle and r.usual_vehicle in in_service}


def in_words(problem: Problem, options: Options, plan: Plan) -> tuple[str, ...]:
    """The preferences other than the move cost, as the Summary names them."""
    words = []
    if problem.margin:
        words.append(f"a Margin of {number(problem.margin)} min")
    if problem.balance:
        words.append(f"a Balance of {number(problem.balance)}%")
    if usual := _usual_vehicles(problem, options):
        drivers = {stop.request: route.vehicle for route in plan.routes for stop in route.stops}
        kept = sum(drivers.get(name) == vehicle for name, vehicle in usual.items())
        words.append(f"usual vehicles, kept for {kept:,} of {count(len(usual), 'request')}")
    return tuple(words)
