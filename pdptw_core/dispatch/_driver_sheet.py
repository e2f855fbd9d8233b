"""The sheet that a driver takes along: a line for each call, then a list for each loading."""

from __future__ import annotations

import math

from openpyxl import Workbook

from pdptw_core.common.sheets import Hyperlink, Page, time_cell
from pdptw_core.common.words import count, duration, moment
from pdptw_core.dispatch.calls import (
    Call,
    break_in_words,
    break_position,
    calls_of,
    day_in_words,
    details,
    load_in_words,
    loading_list,
    map_link,
    remarks,
    tight_in_words,
    trip_title,
    window_in_words,
)
from pdptw_core.dispatch.itinerary import Trip, Visit
from pdptw_core.plan import Plan
from pdptw_core.problem import Place, Problem

Line = dict[str, object]
_COLUMNS = ("Stop", "Action", "Request", "Place", "Address", "Contact and notes", "Window", "Arrival", "Start", "km")
_MOST_ON_A_LINE = 3
_TIGHT = "is tight"


def add_driver_sheet(book: Workbook, title: str, problem: Problem, plan: Plan, trip: Trip) -> None:
    vehicle, calls = trip.vehicle, calls_of(trip)
    lines = [_line(problem, call) for call in calls]
    if (position := break_position(trip, calls)) is not None:
        begins = time_cell(trip.break_start or 0.0, problem.dial)
        lines.insert(
            position,
            {
                "Action": f"Break, {duration(vehicle.break_minutes)}",
                "Window": break_in_words(trip, problem.dial),
                "Start": begins,
            },
        )
    if trip.visits[0].job.place != vehicle.start:
        aboard = {"On board": _load(problem, problem.load_at_start(vehicle))}
        lines.insert(0, _at(problem, problem.places[vehicle.start], "Leave", trip.leaves) | aboard)
    if vehicle.end is not None:
        lines.append(_at(problem, problem.places[vehicle.end], "Finish", trip.done))
    lists = [part for call in calls for part in _lists(problem, call, calls)]
    every = [*lines, *(line for _, listed in lists for line in listed)]
    titles = [t for t in (*_COLUMNS, "Load", "On board", "Map") if any(line.get(t) not in (None, "") for line in every)]
    titles.append("Signature")

    page, width = Page(book, title), len(titles)
    _add_head(page, problem, plan, trip, calls, width)
    page.header(titles)
    page.sheet.print_title_rows = f"1:{page.row}"
    for line in lines:
        page.add(
            [line.get(name) for name in titles],
            "warning" if line.get(_TIGHT) else "row" if "Stop" in line else "shaded",
        )
    for heading, listed in lists:
        page.add([heading], "section", width)
        for line in listed:
            page.add([line.get(name) for name in titles])
    page.finish(widest=24, least={width: 18}, row_height=28)


def _add_head(page: Page, problem: Problem, plan: Plan, trip: Trip, calls: list[Call], width: int) -> None:
    page.add([trip_title(problem, plan, trip)], "title", width)
    page.sheet.row_dimensions[1].height = 24
    distance = "" if trip.km is None else f", {trip.km:,.0f} km"
    totals = (
        f"{count(len(calls), 'stop')}, {duration(round(trip.minutes) if problem.clock else trip.minutes)} of "
        f"driving{distance}"
    )
    page.add(
        [f"{day_in_words(problem, trip, calls)} {totals}. Done at {moment(trip.done, problem.dial)}."], "label", width
    )
    if notes := remarks(problem, plan, trip):
        page.add(
            [" ".join(notes)], "warning" if plan.overruled and notes[0].startswith("Published") else "plain", width
        )


def _load(problem: Problem, load: tuple[float, ...]) -> str | float:
    return load[0] if problem.dimensions == ("",) else load_in_words(problem, load)


def _at(problem: Problem, place: Place, action: str, minutes: float) -> Line:
    link = Hyperlink("Map", target) if (target := map_link(place)) else None
    line: Line = {
        "Action": action,
        "Place": place.name,
        "Address": "" if place.address == place.name else place.address,
    }
    return line | {"Arrival": time_cell(minutes, problem.dial), "Map": link}


def _is_listed(call: Call, action: str) -> bool:
    return len(call.of(action)) > (1 if action == "pickup" else _MOST_ON_A_LINE)


def _notes(problem: Problem, visit: Visit) -> str:
    """A customer's contact is of no use while loading at a depot."""
    at_depot = visit.action == "pickup" and any(visit.job.place == vehicle.start for vehicle in problem.vehicles)
    return details(visit, only_its_own=at_depot)


def _line(problem: Problem, call: Call) -> Line:
    first, several = call.visits[0], len(call.lines) > 1
    shown = [visit for visit in call.lines if not _is_listed(call, visit.action)]
    mixed = len({visit.action for visit in call.visits}) > 1
    names = [f"{visit.request.id} ({visit.action})" if mixed else visit.request.id for visit in shown]
    names += ["See the list below"] if len(shown) < len(call.lines) else []
    notes = [f"{v.request.id}: {text}" if several else text for v in shown if (text := _notes(problem, v))]
    windows = list(dict.fromkeys(window_in_words(visit.job, problem.dial) for visit in call.visits))
    if len(windows) > 1:
        windows = [window_in_words(visit.job, problem.dial) for visit in shown]
    tightest = min((v for v in call.visits if v.to_spare is not None), key=lambda v: v.to_spare or 0.0, default=None)
    windows += [tight_in_words(tightest)] if tightest else []
    total = tuple(map(math.fsum, zip(*(visit.request.load for visit in call.visits), strict=True)))
    loads = "\n".join(load_in_words(problem, visit.request.load) for visit in shown)
    return _at(problem, call.place, call.action, first.arrival) | {
        "Stop": call.number,
        _TIGHT: tightest is not None,
        "Request": "\n".join(names),
        "Contact and notes": "\n".join(notes),
        "Window": "\n".join(windows),
        "Start": time_cell(first.start, problem.dial),
        "km": None if first.km is None else round(first.km, 1),
        "Load": loads if several and shown else None if mixed else _load(problem, total),
        "On board": _load(problem, call.visits[-1].load),
    }


def _lists(problem: Problem, call: Call, calls: list[Call]) -> list[tuple[str, list[Line]]]:
    def line(visit: Visit, action: str, place: str) -> Line:
        timed = visit.job.opens or math.isfinite(visit.job.closes)
        return {
            "Action": action,
            "Request": visit.request.id,
            "Place": place,
            "Contact and notes": _notes(problem, visit),
            "Window": window_in_words(visit.job, problem.dial) if timed else None,
            "Start": time_cell(visit.start, problem.dial) if timed else None,
            "Load": _load(problem, visit.request.load),
        }

    where = f"stop {call.number}, {call.place.name}, {moment(call.visits[0].start, problem.dial)}"
    lists = []
    if _is_listed(call, "delivery"):
        lists.append((f"Unloading list for {where}.", [line(visit, "Unload", "") for visit in call.of("delivery")]))
    if _is_listed(call, "pickup"):
        listed = [
            line(visit, f"For stop {later.number}", later.place.name) for visit, later in loading_list(call, calls)
        ]
        lists.append((f"Loading list for {where}. The last delivery comes first.", listed))
    return lists
