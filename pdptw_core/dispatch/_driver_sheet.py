"""The sheet that a driver takes along."""

from __future__ import annotations

import math
from urllib.parse import quote

from openpyxl import Workbook

from pdptw_core.common.sheets import Hyperlink, Page, time_cell
from pdptw_core.common.words import amount, count, duration, moment, number
from pdptw_core.dispatch.itinerary import Trip, Visit
from pdptw_core.problem import Job, Place, Problem

_OTHER_END = {
    "pickup": ("delivery ", "drop", "destination "),
    "delivery": ("pickup ", "pick-up ", "origin ", "collection "),
}


def details(visit: Visit) -> str:
    """The request's other columns, without those that are for its other end."""
    own = (pair for pair in visit.request.details if not pair[0].lower().startswith(_OTHER_END[visit.action]))
    return "\n".join(f"{title.removeprefix(f'{visit.action.capitalize()} ')}: {text}" for title, text in own)


def _map_link(place: Place) -> Hyperlink | None:
    if place.latitude is not None:
        return Hyperlink(
            "Map", f"https://www.openstreetmap.org/?mlat={place.latitude:.6f}&mlon={place.longitude:.6f}&zoom=17"
        )
    return (
        Hyperlink("Map", f"https://www.openstreetmap.org/search?query={quote(place.address[:150])}")
        if place.address
        else None
    )


def _window(job: Job, clock: bool) -> str:
    opens, closes = (moment(end, True) if clock else number(end) for end in (job.opens, job.closes))
    if math.isinf(job.closes):
        return f"from {opens}" if job.opens else "any time"
    return f"{opens} – {closes}" if job.opens or not clock else f"by {closes}"


def add_driver_sheet(book: Workbook, title: str, problem: Problem, trip: Trip) -> None:
    def loaded(load: tuple[float, ...]) -> str | float:
        return load[0] if problem.dimensions == ("",) else ", ".join(map(amount, load, problem.dimensions))

    def at(place: Place, action: str, minutes: float) -> dict[str, object]:
        time = time_cell(minutes, problem.clock)
        return {
            "Action": action,
            "Place": place.name,
            "Address": place.address,
            "Arrival": time,
            "Map": _map_link(place),
        }

    vehicle, clock, start = trip.vehicle, problem.clock, problem.places[trip.vehicle.start]
    rows = [at(start, "Leave", trip.leaves) | {"On board": loaded(problem.load_at_start(vehicle))}]
    for position, visit in enumerate(trip.visits, 1):
        rows.append(
            at(visit.place, visit.action.capitalize(), visit.arrival)
            | {"Stop": position, "Request": visit.request.id, "Contact and notes": details(visit)}
            | {"Window": _window(visit.job, clock), "Load": loaded(visit.request.load), "On board": loaded(visit.load)}
            | {"Start": time_cell(visit.start, clock), "km": None if visit.km is None else round(visit.km, 1)}
        )
    if vehicle.end is not None:
        rows.append(at(problem.places[vehicle.end], "Finish", trip.done))
    order = ("Stop", "Action", "Request", "Place", "Address", "Contact and notes", "Window", "Arrival", "Start", "km")
    titles = [t for t in (*order, "Load", "On board", "Map") if any(row.get(t) not in (None, "") for row in rows)]
    titles.append("Signature")

    page, width = Page(book, title), len(titles)
    page.add(
        [vehicle.id + (f", {problem.date:%a} {problem.date.day} {problem.date:%b %Y}" if problem.date else "")],
        "title",
        width,
    )
    page.sheet.row_dimensions[1].height = 24
    distance = "" if trip.km is None else f", {trip.km:,.0f} km"
    totals = f"{count(len(trip.visits), 'stop')}, {duration(trip.minutes)} of driving{distance}"
    page.add(
        [f"Leave {start.name} at {moment(trip.leaves, clock)}. {totals}. Done at {moment(trip.done, clock)}."],
        "label",
        width,
    )
    remarks = [f"{name}: {text}." for name, text in vehicle.details]
    if aboard := [r.id for r in problem.requests if r.on_board and r.vehicle == vehicle.id]:
        remarks.append(f"Already on board: {', '.join(aboard)}.")
    if clock and trip.done >= 1440:
        remarks.append("(+1) marks the next day.")
    if remarks:
        page.add([" ".join(remarks)], "plain", width)
    page.header(titles)
    page.sheet.print_title_rows = f"1:{page.row}"
    for row in rows:
        page.add([row.get(name) for name in titles], "row" if "Stop" in row else "shaded")
    page.finish(widest=24, least={width: 18}, row_height=28)
