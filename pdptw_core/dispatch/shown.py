"""What a route's driver was told, as plan.json stores it, and the requests that can be rebuilt from that."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from pdptw_core.dispatch.calls import window_in_words
from pdptw_core.intake.joining import Lost
from pdptw_core.plan import Plan, Route
from pdptw_core.problem import Job, Place, Problem, Request

_OF_A_PLACE = ("name", "latitude", "longitude", "x", "y", "address", "setup")


def described(problem: Problem, name: str) -> str:
    """A request's places and load in one line."""
    request = problem.request_by_id[name]
    places = " to ".join(problem.places[job.place].name for job in (request.pickup, request.delivery) if job)
    return f"{places}, load {' / '.join(f'{amount:g}' for amount in request.load)}"


def shown(problem: Problem, route: Route) -> dict[str, Any]:
    def end(job: Job | None) -> dict[str, Any] | None:
        if job is None:
            return None
        place = {key: getattr(problem.places[job.place], key) for key in _OF_A_PLACE}
        return place | {"window": window_in_words(job, problem.clock), "service": job.service}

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
    requests = {stop.request: facts(problem.request_by_id[stop.request]) for stop in route.stops}
    return {"vehicle": [*own, *map(list, vehicle.details)], "requests": requests}


def sources_of(plan: Plan | None) -> dict[str, str]:
    """The file that each of a stored plan's requests came from."""
    stored = (route.shown.get("requests", {}) for route in (plan.routes if plan else ()))
    return {name: facts["source"] for requests in stored for name, facts in requests.items() if facts.get("source")}


def begun_requests(plan: Plan, now: float) -> list[Lost]:
    """Those with a stop before `now`, as far as the plan knows them: without their windows."""
    lost = []
    for route in plan.routes:
        stored: Mapping[str, Any] = route.shown.get("requests", {})
        for name in dict.fromkeys(stop.request for stop in route.stops if stop.start < now and stop.request in stored):
            ends = [end for end in (stored[name]["pickup"], stored[name]["delivery"]) if end]
            *pickup, delivery = (Job(number, service=end["service"]) for number, end in enumerate(ends))
            details = tuple((title, text) for title, text in stored[name]["details"])
            vehicle = None if pickup else route.vehicle
            request = Request(
                name,
                next(iter(pickup), None),
                delivery,
                tuple(stored[name]["load"]),
                2,
                frozenset(),
                vehicle,
                details,
                source=stored[name]["source"],
            )
            lost.append(Lost(request, tuple(Place(**{key: end[key] for key in _OF_A_PLACE}) for end in ends)))
    return lost
