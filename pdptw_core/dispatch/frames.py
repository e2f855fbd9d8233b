"""A plan as DataFrames, for analysts."""

from __future__ import annotations

import pandas as pd

from pdptw_core.dispatch.itinerary import trips_of
from pdptw_core.plan import Plan
from pdptw_core.problem import RANKS, Problem

_STOP = ("vehicle", "stop", "request", "action", "place", "opens", "closes", "arrival", "start", "leave", "drive", "km")


def stops_frame(problem: Problem, plan: Plan) -> pd.DataFrame:
    """A row for each stop, in driving order.

    Times are minutes after midnight. `drive` (minutes) and `km` are of the leg that leads to the stop, and each
    `load` column is what is on board on leaving it.
    """
    rows = []
    for trip in trips_of(problem, plan):
        for number, visit in enumerate(trip.visits, 1):
            names = (trip.vehicle.id, number, visit.request.id, visit.action, visit.place.name)
            times = (visit.job.opens, visit.job.closes, visit.arrival, visit.start, visit.start + visit.job.service)
            rows.append((*names, *times, visit.minutes, visit.km, *visit.load))
    loads = [f"load {unit}".strip() for unit in problem.dimensions]
    return pd.DataFrame(rows, columns=[*_STOP, *loads]).astype({"km": float})


def unserved_frame(problem: Problem, plan: Plan) -> pd.DataFrame:
    """A row for each request that the plan leaves out, and for each faulty row that the reader skipped."""
    rows = [(left.request, RANKS[problem.request_by_id[left.request].rank], left.reason) for left in plan.unserved]
    rows += [(note.skipped, "", note.text) for note in problem.notes if note.skipped]
    return pd.DataFrame(rows, columns=["request", "rank", "reason"])
