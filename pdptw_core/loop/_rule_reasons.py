"""Which of the rules beyond windows and loads keeps a request out, found by lifting each in turn."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from pdptw_core.common.words import duration, number
from pdptw_core.loop.orders import drivable
from pdptw_core.problem import Problem, Request, Vehicle


def closed_place(problem: Problem, request: Request) -> str:
    for action, job in (("pickup", request.pickup), ("delivery", request.delivery)):
        if job and not job.windows:
            place = problem.places[job.place]
            hours = f" Its opening hours are {place.hours}." if place.hours else ""
            return f"{place.name} is closed whenever the {action} could start.{hours} Change the window or the day."
    return ""


def rule_in_the_way(problem: Problem, request: Request) -> str:
    """Nothing if some vehicle could drive the request alone."""
    order = [(request.id, action) for action in (["delivery"] if request.on_board else ["pickup", "delivery"])]
    fleet = [group[0] for group in problem.interchangeable_vehicles() if request.vehicle in (None, group[0].id)]
    others = tuple(r for r in problem.requests if r.on_board and r is not request)

    def possible(
        own: Request = request, change: Callable[[Vehicle], Vehicle] = lambda v: v, setup: bool = True
    ) -> bool:
        places = problem.places if setup else tuple(replace(place, setup=0.0) for place in problem.places)
        day = replace(problem, places=places, requests=(own, *others), vehicles=tuple(map(change, problem.vehicles)))
        return any(drivable(day, day.vehicle_by_id[vehicle.id], order) for vehicle in fleet)

    if possible():
        return ""
    if request.max_ride < math.inf and possible(replace(request, max_ride=math.inf)):
        return (
            f"It cannot be delivered within its Max Ride of {number(request.max_ride)} min. "
            f"Raise that, or move its windows closer."
        )
    if possible(change=lambda v: replace(v, break_minutes=0.0)):
        return "No vehicle can serve it and take its Break. Widen its windows, or those for the Break."
    if possible(change=lambda v: replace(v, max_minutes=math.inf)):
        most = duration(max(v.max_minutes for v in fleet if v.max_minutes < math.inf))
        return f"By itself it takes longer than a vehicle's Max Hours ({most}). Raise them."
    if possible(change=lambda v: replace(v, max_km=math.inf)):
        return (
            f"By itself it is further than a vehicle's Max km "
            f"({number(max(v.max_km for v in fleet if v.max_km < math.inf))}). Raise that."
        )
    pickup = request.pickup and replace(request.pickup, gaps=())
    if possible(replace(request, pickup=pickup, delivery=replace(request.delivery, gaps=()))):
        return "It can be reached only between its windows, or while the place is closed. Widen its windows."
    if any(place.setup for place in problem.places) and possible(setup=False):
        return "With the Setup at its places, it cannot be reached in time. Widen its windows."
    return "No vehicle can drive it by itself within all its limits together. Widen its windows, or raise a limit."
