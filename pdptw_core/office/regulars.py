"""A place's usual vehicle, by who has served it lately."""

from __future__ import annotations

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from pdptw_core.plan import Plan
from pdptw_core.problem import Problem, Request

LOOK_BACK = dt.timedelta(weeks=4)

Call = tuple[str, str]
"""The name of a place, and a vehicle that served it on some date."""


def calls_in(plan: Plan | None) -> list[Call]:
    """Each counts once for a date, however many orders it was for."""
    calls = ((leg.place, route.vehicle) for route in (plan.routes if plan else ()) for leg in route.legs)
    return sorted(set(calls))


def with_usual_vehicles(problem: Problem, history: Mapping[dt.date, Iterable[Call]]) -> Problem:
    """A request without a usual vehicle gets the one that served its customer on most dates; of equals, the latest."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for date in sorted(history, reverse=True):
        for place, vehicle in history[date]:
            if vehicle in problem.vehicle_by_id:
                counts[place][vehicle] += 1
    depots = _depots(problem)

    def attached(request: Request) -> Request:
        ends = (problem.places[job.place].name for job in (request.delivery, request.pickup) if job)
        place = next((name for name in ends if name not in depots and name in counts), None)
        if request.usual_vehicle or place is None:
            return request
        return replace(request, usual_vehicle=counts[place].most_common(1)[0][0])

    return replace(problem, requests=tuple(map(attached, problem.requests)))


def _depots(problem: Problem) -> set[str]:
    """Where vehicles start, and where most loads are picked up. Every vehicle serves those."""
    pickups = Counter(request.pickup.place for request in problem.requests if request.pickup)
    busy = {place for place, count in pickups.items() if count > max(1, len(problem.requests) / 2)}
    return {problem.places[place].name for place in busy | {v.start for v in problem.vehicle_by_id.values()}}
