"""What a day keeps of its plan for the history."""

from __future__ import annotations

import math

from pdptw_core.dispatch.itinerary import Trip, trips_of
from pdptw_core.office.day import Published, RouteFigures
from pdptw_core.plan import Plan, Stop
from pdptw_core.problem import Problem, Request


def figures_of(problem: Problem, plan: Plan) -> tuple[RouteFigures, ...]:
    def alone(trip: Trip, request: Request) -> float:
        origin = request.pickup.place if request.pickup else trip.vehicle.start
        drive = problem.travel_of(trip.vehicle).minutes(origin, request.delivery.place)
        service = sum(job.service for job in (request.pickup, request.delivery) if job)
        return float(service + (drive if drive < math.inf else trip.minutes / len(trip.visits)))

    return tuple(
        RouteFigures(
            trip.vehicle.id,
            float(trip.cost),
            None if trip.km is None else float(trip.km),
            {visit.request.id: alone(trip, visit.request) for visit in trip.visits},
        )
        for trip in trips_of(problem, plan)
    )


def promised_by(plan: Plan, before: Published | None) -> tuple[Stop, ...]:
    """Once the day has begun, a stop keeps the time that it was first given."""
    earlier: tuple[Stop, ...] = ()
    if before and plan.now is not None:
        earlier = before.promised or tuple(stop for route in before.plan.routes for stop in route.stops)
    stops = (*(stop for route in plan.routes for stop in route.stops), *earlier)
    return tuple({(stop.request, stop.action): stop for stop in stops}.values())
