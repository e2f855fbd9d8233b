"""What a route's driver was told, as plan.json stores it."""

from __future__ import annotations

import math
from typing import Any

from pdptw_core.dispatch.calls import window_in_words
from pdptw_core.plan import Route
from pdptw_core.problem import Job, Problem, Request

_OF_A_PLACE = ("name", "latitude", "longitude", "x", "y", "address", "setup")


def described(problem: Problem, request: Request) -> str:
    """Its places and load in one line."""
    places = " to ".join(problem.places[job.place].name for job in (request.pickup, request.delivery) if job)
    return f"{places}, load {' / '.join(f'{amount:g}' for amount in request.load)}"


def shown(problem: Problem, route: Route) -> dict[str, Any]:
    def end(job: Job | None) -> dict[str, Any] | None:
        if job is None:
            return None
        place = {key: getattr(problem.places[job.place], key) for key in _OF_A_PLACE}
        if details := problem.places[job.place].details:
            place["details"] = [*map(list, details)]
        return place | {"window": window_in_words(job, problem.dial), "service": job.service}

    def facts(request: Request) -> dict[str, Any]:
        ride = [["Max Ride", f"{request.max_ride:g} min"]] if request.max_ride < math.inf else []
        details = [*map(list, request.details), *ride]
        return {
            "pickup": end(request.pickup),
            "delivery": end(request.delivery),
            "load": list(request.load),
            "details": details,
            "source": request.source,
        }

    vehicle = problem.vehicle_by_id[route.vehicle]
    ends = {"Start": vehicle.start, "End": vehicle.end}
    own = [[title, problem.places[place].name] for title, place in ends.items() if place is not None]
    own += [["Break", f"{vehicle.break_minutes:g} min"]] if route.break_start is not None else []
    requests = {stop.request: facts(problem.request_of(vehicle.id, stop.request)) for stop in route.stops}
    return {"vehicle": [*own, *map(list, vehicle.details)], "requests": requests}
