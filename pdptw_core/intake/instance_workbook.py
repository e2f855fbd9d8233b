"""A problem as a day's workbook, for converted and generated instances."""

from __future__ import annotations

import math
from itertools import permutations
from pathlib import Path

import pandas as pd

from pdptw_core.problem import Problem
from pdptw_core.travel import Table


def write_instance(problem: Problem, path: Path) -> None:
    """Instances have one load, times in minutes, and of the other rules only Max Ride, Max Hours, skills and rates."""
    names = [place.name for place in problem.places]
    requests = []
    for request in problem.requests:
        jobs = {side: request.job(side.lower()) for side in ("Pickup", "Delivery")}
        row = {
            "Request ID": request.id,
            **{side: names[job.place] for side, job in jobs.items()},
            "Load": request.load[0],
        }
        for side, job in jobs.items():
            row |= {f"{side} From": job.opens, f"{side} To": job.closes, f"{side} Service": job.service}
        requests.append(row | {"Max Ride": request.max_ride, "Needs": ", ".join(sorted(request.needs)) or None})
    vehicles = [
        {
            "Vehicle ID": v.id,
            "Capacity": v.capacity[0],
            "Start": names[v.start],
            "End": None if v.end is None else names[v.end],
        }
        | {
            "Shift From": v.shift_from,
            "Shift To": v.shift_to,
            "Fixed Cost": v.fixed_cost,
            "Max Hours": v.max_minutes / 60,
            "Skills": ", ".join(sorted(v.skills)) or None,
            "Cost per km": v.cost_per_km or None,
        }
        for v in problem.vehicles
    ]
    places = [
        {"Place": p.name, "Latitude": p.latitude, "Longitude": p.longitude, "X": p.x, "Y": p.y} for p in problem.places
    ]
    sheets = {
        "Requests": requests,
        "Vehicles": vehicles,
        "Places": places,
        "Settings": [{"Setting": "Times", "Value": "minutes"}],
    }
    if problem.in_money:  # only a list has kilometres
        travel = problem.travel
        sheets["Travel Times"] = [
            {"From": names[a], "To": names[b], "Minutes": travel.minutes(a, b), "km": travel.kilometres(a, b)}
            for a, b in permutations(range(len(names)), 2)
        ]
    path.parent.mkdir(parents=True, exist_ok=True)
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        for title, rows in sheets.items():
            frame = pd.DataFrame(rows).replace(math.inf, math.nan).dropna(axis="columns", how="all")
            frame.to_excel(book, sheet_name=title, index=False, freeze_panes=(1, 0))
            for column in book.sheets[title].iter_cols(max_row=1):
                book.sheets[title].column_dimensions[column[0].column_letter].width = 16
        if isinstance(problem.travel, Table) and not problem.in_money:
            table = pd.DataFrame(problem.travel.matrix(range(len(names))), names, names)
            table.to_excel(book, sheet_name="Travel Times", freeze_panes=(1, 1))
