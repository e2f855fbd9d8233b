"""arrivals.csv: when each order is picked up and delivered, for telling customers."""

from __future__ import annotations

import csv
from pathlib import Path

from pdptw_core.common.words import moment, number
from pdptw_core.dispatch.itinerary import trips_of
from pdptw_core.plan import FAILED, Plan
from pdptw_core.problem import Problem


def write_arrivals(path: Path, problem: Problem, plan: Plan) -> None:
    """An order that is not served has a row too. The times are those at which service starts."""
    visits = {
        (v.request.id, v.action): (trip.vehicle.id, v.start)
        for trip in trips_of(problem, plan)
        for v in trip.visits
        if not problem.was_handed_over(trip.vehicle.id, v.request.id)
    }
    results = {
        v.request.id: v.leg.result
        for trip in trips_of(problem, plan)
        for v in trip.visits
        if v.action == "delivery" or v.leg.result == FAILED
    }
    with path.open("w", newline="", encoding="utf-8-sig") as file:
        writer = csv.writer(file)
        writer.writerow(
            [
                "Request",
                "File",
                "Date",
                "Status",
                "Vehicle",
                "Pickup",
                "Pickup Time",
                "Delivery",
                "Address",
                "Delivery Time",
            ]
        )
        for request in (*problem.requests, *(r for r in problem.withdrawn_requests if (r.id, "delivery") in visits)):
            stops = [visits.get((request.id, action)) for action in ("pickup", "delivery")]
            times = [
                "" if not s else moment(s[1], problem.dial) if problem.clock else number(s[1]).replace(",", "")
                for s in stops
            ]
            origin, target = (
                problem.places[request.pickup.place].name if request.pickup else "",
                problem.places[request.delivery.place],
            )
            status, vehicle = ("planned", stops[1][0]) if stops[1] else ("unserved", "")
            status = results.get(request.id) or status
            row = [
                request.id,
                request.source,
                str(problem.date or ""),
                status,
                vehicle,
                origin,
                times[0],
                target.name,
                target.address,
                times[1],
            ]
            # A spreadsheet would run text that begins like a formula.
            writer.writerow([f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text for text in row])
