"""dispatch.xlsx."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path

from openpyxl import Workbook
from openpyxl.chart import Reference, ScatterChart, Series
from openpyxl.utils import get_column_letter

from pdptw_core.common.sheets import Hyperlink, Page, free_title, new_book, time_cell
from pdptw_core.dispatch._arrivals import add_arrivals_sheet
from pdptw_core.dispatch._driver_sheet import add_driver_sheet
from pdptw_core.dispatch.by_hand import TIME_COLUMNS
from pdptw_core.dispatch.calls import calls_of, load_in_words, tight_in_words
from pdptw_core.dispatch.changes import Change, drivers_to_call
from pdptw_core.dispatch.columns_sheet import add_columns_sheet
from pdptw_core.dispatch.itinerary import Trip, trips_of
from pdptw_core.dispatch.order_notes import details, in_one_line
from pdptw_core.dispatch.split_lines import joined_unserved
from pdptw_core.dispatch.summary import cost_of_change, cost_title, facts_of, quality, title_of, warnings_of
from pdptw_core.plan import FAILED, Plan
from pdptw_core.problem import RANKS, Problem

_OWN_SHEETS = ("Summary", "Dispatch", "Changes", "Arrivals", "Unserved", "Places", "Bounds", "Input Notes", "Columns")


def write_workbook(
    path: Path,
    problem: Problem,
    plan: Plan,
    earlier: Plan | None,
    changes: list[Change] | None,
    missed: list[Change],
    made_from: Mapping[str, str],
) -> None:
    """`changes` and `missed` windows are since the `earlier` plan, if there is one."""
    book, trips = new_book(), trips_of(problem, plan)
    summary = Page(book, "Summary")
    if changes is not None:
        _changes(book, problem, changes, missed)
    _dispatch(book, problem, trips)
    titles = []
    for trip in trips:
        titles.append(free_title(book, trip.vehicle.id, _OWN_SHEETS))
        add_driver_sheet(book, titles[-1], problem, plan, trip)
    _unserved(book, problem, plan)
    add_arrivals_sheet(book, problem, plan)
    if any(place.found != "given" for place in problem.places):
        _places(book, problem)
    _bounds(book, problem, plan)
    _notes(book, problem, made_from)
    if problem.columns:
        add_columns_sheet(book, problem.columns)
    _summary(summary, problem, plan, dict(zip(titles, trips, strict=True)), earlier, changes, missed)
    for sheet in book if plan.revision else ():
        sheet.oddFooter.right.text = f"Revision {plan.revision}" + (f" for {problem.date}" if problem.date else "")
    book.save(path)


def _summary(
    page: Page,
    problem: Problem,
    plan: Plan,
    trips: dict[str, Trip],
    earlier: Plan | None,
    changes: list[Change] | None,
    missed: list[Change],
) -> None:
    page.add([title_of(problem, plan)], "title", 7)
    page.sheet.row_dimensions[1].height = 24
    for warning in warnings_of(problem, plan):
        page.add([warning], "warning", 7)
    page.add()
    facts = facts_of(problem, plan)
    if changes is not None:
        facts.append(
            ("Drivers to call", ", ".join(dict.fromkeys(c.vehicle for c in changes if c.worth_a_call)) or "None")
        )
    if missed:
        names = ", ".join(dict.fromkeys(change.request for change in missed))
        facts.append(("Customers to tell", f"Those of {names}. The Changes sheet says what."))
    if earlier and plan.by_hand:
        facts.append(("The change", cost_of_change(problem, plan, earlier)))
    for fact in [*facts, ("Input file", problem.name)] if problem.name else facts:
        page.add(fact, "plain", 7)
    page.add()
    _vehicles(page, problem, trips)
    page.finish(30, dict.fromkeys(range(1, 8), 14))


def _vehicles(page: Page, problem: Problem, trips: dict[str, Trip]) -> None:
    """`trips` are by the title of their own sheet."""
    with_km = any(trip.km is not None for trip in trips.values())
    titles = ["Vehicle", "Requests", "Stops", "Leaves", "Done", "Hours out", "Hours driving", "Hours waiting"]
    page.add([*titles, *(["km"] if with_km else []), *(["Cost"] if problem.in_money else [])], "header")
    for title, trip in trips.items():
        link = Hyperlink(trip.vehicle.id, "#'" + title.replace("'", "''") + "'!A1")
        served = sum(visit.action == "delivery" and visit.leg.result != FAILED for visit in trip.visits)
        row: list[object] = [link, served, len(calls_of(trip))]
        row += [time_cell(minutes, problem.dial) for minutes in (trip.leaves, trip.done)]
        row += [round(minutes / 60, 1) for minutes in (trip.out, trip.minutes + trip.detours, trip.waiting)]
        row += [trip.km and round(trip.km, 1)] if with_km else []
        row += [round(trip.cost, 2)] if problem.in_money else []
        page.add(row)


def _dispatch(book: Workbook, problem: Problem, trips: list[Trip]) -> None:
    page = Page(book, "Dispatch")
    with_km = any(trip.km is not None for trip in trips)
    with_file = any(request.source for request in problem.requests)
    titles = ["Vehicle", "Stop", "Request", "Action", "Place", "Address", *TIME_COLUMNS, "Drive (min)"]
    titles += ["km"] if with_km else []
    titles += [f"On Board {dimension}".strip() for dimension in problem.dimensions]
    titles += ["Details", "Result", "Actual", "Note", "Planned Times"]
    titles += ["File", "Planned"] if with_file else ["Planned"]
    titles += ["Tight"] if any(v.to_spare is not None for trip in trips for v in trip.visits) else []
    page.header(titles)
    # By these hidden columns, a copy that comes back tells which rows have another vehicle or another time.
    for hidden in ("Planned Times", "Planned"):
        page.sheet.column_dimensions[get_column_letter(titles.index(hidden) + 1)].hidden = True
    for turn, trip in enumerate(trips):
        for position, v in enumerate(trip.visits, 1):
            moments = (v.job.opens, v.job.closes, v.arrival, v.start, v.start + v.job.service)
            row: list[object] = [trip.vehicle.id, position, v.request.id, v.action.capitalize()]
            row += [v.place.name, v.place.address, *(time_cell(minutes, problem.dial) for minutes in moments)]
            row += [round(v.minutes, 1), *([v.km and round(v.km, 1)] if with_km else []), *v.load]
            row += [in_one_line(details(v)), v.leg.result or None]
            row += [time_cell(v.start, problem.dial) if v.leg.is_timed else None, v.leg.note or None]
            row += [" / ".join(repr(float(minutes)) for minutes in moments)]
            row += [*([v.request.source] if with_file else []), trip.vehicle.id]
            row += [tight_in_words(v) or None] if "Tight" in titles else []
            page.add(row, "warning" if v.to_spare is not None else "shaded" if turn % 2 else "row")
    page.sheet.auto_filter.ref = page.sheet.dimensions
    page.finish()


def _changes(book: Workbook, problem: Problem, changes: list[Change], missed: list[Change]) -> None:
    page, called = Page(book, "Changes"), drivers_to_call(problem, changes)
    page.add([f"Call: {', '.join(called)}." if called else "No driver needs a call."], "label", 3)
    page.header(["Vehicle", "Request", "Change from the earlier plan"])
    for change in sorted(changes, key=lambda change: not change.worth_a_call):
        page.add(change[:3])
    if not changes:
        page.add(["Nothing has changed for any driver."], "plain", 3)
    if missed:
        page.add(["Tell these customers that their window will be missed"], "section", 3)
    for change in missed:
        page.add(change[:3], "warning")
    page.finish(90)


def _unserved(book: Workbook, problem: Problem, plan: Plan) -> None:
    page = Page(book, "Unserved")
    page.header(
        [
            "Request",
            "Priority",
            "Pickup",
            "Delivery",
            "Reason",
            *(["File"] if any(r.source for r in problem.requests) else []),
        ]
    )
    for request, reason in joined_unserved(problem, plan):
        if request.part_of:
            reason += f" This is a load of {load_in_words(problem, request.load)} of order {request.part_of}."
        places = (job and problem.places[job.place].name for job in (request.pickup, request.delivery))
        page.add([request.id, RANKS[request.rank], *places, reason, *([request.source] if request.source else [])])
    begun = {stop.request for route in plan.routes for stop in route.stops if stop.start < (plan.now or 0)}
    for note in problem.notes:
        if note.skipped and note.skipped not in begun:
            page.add(
                [
                    note.skipped,
                    None,
                    None,
                    None,
                    f"{'Not planned, as its row is faulty' if note.faulty else 'Left out'}. {note.text}",
                ]
            )
    page.finish(90, {5: 60})


def _places(book: Workbook, problem: Problem) -> None:
    """In the form of the fleet workbook's Places, with the guesses first."""
    page = Page(book, "Places")
    page.header(["Place", "Latitude", "Longitude", "Address", "Note"])
    for p in sorted((place for place in problem.places if place.found != "given"), key=lambda p: not p.is_guess):
        point = (round(degrees or 0.0, 6) for degrees in (p.latitude, p.longitude))
        note = f"A guess ({p.found}): {p.matched}" if p.is_guess else "Found"
        page.add([p.name, *point, p.address or p.name, note], "warning" if p.is_guess else "row")
    page.finish()


def _bounds(book: Workbook, problem: Problem, plan: Plan) -> None:
    page, seconds = Page(book, "Bounds"), 0.0
    titles = [
        "Round",
        "Seconds",
        "Best plan",
        "Lower bound",
        "Unserved",
        "Width",
        "Sub-jobs",
        "Links",
        "Z_ov",
        "Z_ud",
        "Cutoff",
    ]
    routes = any(r.over_routes or r.under_routes for r in plan.rounds)
    page.header([*titles, "Bound from", *(["Over-constrained routes", "Under-constrained routes"] if routes else [])])
    for number, r in enumerate(plan.rounds, 1):
        seconds += r.seconds
        figures = (
            seconds,
            r.cost,
            r.lower_bound,
            r.unserved,
            r.width,
            r.sub_jobs,
            r.links or None,
            r.over,
            r.under,
            r.cutoff,
        )
        solutions = ["; ".join(r.over_routes), "; ".join(r.under_routes)] if routes else []
        page.add([number, *(figure and round(figure, 2) for figure in figures), r.method, *solutions])
    last = page.row
    page.add()
    words = (
        "No plan that serves as many requests costs less than the lower bound. Where the two lines meet, the plan is"
    )
    page.add(
        [
            f"{quality(plan, in_figures=True)} {words} the best possible. "
            "Priorities count first. Z_ov and Cutoff include a penalty for unserved requests, and so does Z_ud once "
            f"no plan can serve more.{'' if plan.now is None else ' All three are for the rest of the day alone.'} "
            "Sub-jobs (parts of time windows) and Links (between stops) count what a cheaper plan could still use."
        ],
        "plain",
        12,
    )
    page.finish()
    if plan.rounds:
        chart = ScatterChart(scatterStyle="lineMarker")
        chart.title, chart.x_axis.title, chart.y_axis.title = (
            "The two bounds closing in",
            "Seconds",
            cost_title(problem),
        )
        chart.x_axis.delete = chart.y_axis.delete = chart.title.overlay = False
        chart.x_axis.majorGridlines, chart.legend.position, chart.width, chart.height = None, "b", 22, 10
        chart.x_axis.scaling.min = 0
        low, high = min(r.lower_bound for r in plan.rounds), max(r.cost for r in plan.rounds)
        if high - low < 0.01 * high:  # or the axis would magnify rounding
            chart.y_axis.scaling.min, chart.y_axis.scaling.max = math.floor(0.95 * low), math.ceil(1.05 * high)
        for column, colour in ((3, "1F3864"), (4, "E07B00")):
            values, times = Reference(page.sheet, column, 1, column, last), Reference(page.sheet, 2, 2, 2, last)
            series = Series(values, times, title_from_data=True)
            series.smooth, series.marker.symbol, series.graphicalProperties.line.solidFill = False, "circle", colour
            series.marker.graphicalProperties = type(series.graphicalProperties)(solidFill=colour)
            chart.series.append(series)
        page.sheet.add_chart(chart, f"A{page.row + 2}")


def _notes(book: Workbook, problem: Problem, made_from: Mapping[str, str]) -> None:
    page = Page(book, "Input Notes")
    page.header(["Where", "Note"])
    for note in sorted(problem.notes, key=lambda note: not note.warning):
        page.add(
            [note.where, f"{note.skipped} is not planned. {note.text}" if note.skipped else note.text],
            "warning" if note.warning else "row",
        )
    for name, text in made_from.items():
        page.add([f"Made from: {name.replace('_', ' ')}", text], "shaded")
    page.finish(45, {2: 110})
