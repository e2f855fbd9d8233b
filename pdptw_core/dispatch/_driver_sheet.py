"""The sheet that a driver takes along: a page with a line for each call, then a page for the loading lists."""

from __future__ import annotations

import math

from openpyxl import Workbook

from pdptw_core.common.sheets import Hyperlink, Page, time_cell
from pdptw_core.common.words import count, moment
from pdptw_core.dispatch.calls import (
    Call,
    break_in_words,
    break_position,
    calls_of,
    day_in_words,
    load_in_words,
    map_link,
    remarks,
    tight_in_words,
    time_in_words,
    trip_title,
    window_in_words,
)
from pdptw_core.dispatch.itinerary import Trip, Visit
from pdptw_core.dispatch.loading import Item, LoadingList, loading_lists
from pdptw_core.dispatch.order_notes import Notes, in_one_line, is_at_a_depot, told_at, told_when_loading
from pdptw_core.plan import FAILED, Plan
from pdptw_core.problem import Place, Problem

Line = dict[str, object]
_NOTES = "Contact and notes"
_PRINTED = ("Stop", "Action", "Request", "Place", _NOTES, "Window", "Start", "Load")
_ON_SCREEN_ONLY = ("Arrival", "km", "On board", "Map")
_WIDEST = {"Stop": 5, "Action": 11, "Request": 12, "Place": 26, _NOTES: 22, "Window": 14, "Load": 13, "Signature": 10}
"""In characters. Together they fill the width of an upright A4 page."""
_MOST_ON_A_LINE, _LONGEST_NOTES = 3, 110
_TIGHT = "is tight"


def add_driver_sheet(book: Workbook, title: str, problem: Problem, plan: Plan, trip: Trip) -> None:
    sheet = _DriverSheet(problem, trip)
    lines, lists = sheet.lines(), sheet.lists()
    every = [*lines, *(line for _, listed in lists for line in listed)]

    def used(titles: tuple[str, ...]) -> list[str]:
        return [title for title in titles if any(line.get(title) not in (None, "") for line in every)]

    printed = [*used(_PRINTED), "Signature"]
    titles, width = [*printed, *used(_ON_SCREEN_ONLY)], len(printed)
    page = Page(book, title)
    _add_head(page, problem, plan, trip, sheet.calls, width)
    page.header(titles)
    page.sheet.print_title_rows = f"1:{page.row}"
    for line in lines:
        look = "warning" if line.get(_TIGHT) else "row" if "Stop" in line else "shaded"
        page.add([line.get(name) for name in titles], look)
    end_of_the_route = page.row
    for heading, listed in lists:
        page.add([heading], "section", width)
        for line in listed:
            page.add([line.get(name) for name in titles], "row" if line.get("Action") != "On board" else "shaded")
    column = {name: number for number, name in enumerate(titles, 1)}
    widest = {column[name]: most for name, most in _WIDEST.items() if name in column}
    stretching = [column[name] for name in ("Place", _NOTES) if name in column]
    page.finish_upright(width, end_of_the_route, widest, stretching)


def _add_head(page: Page, problem: Problem, plan: Plan, trip: Trip, calls: list[Call], width: int) -> None:
    page.add([trip_title(problem, plan, trip)], "title", width)
    page.sheet.row_dimensions[1].height = 24
    distance = "" if trip.km is None else f", {trip.km:,.0f} km"
    totals = f"{count(len(calls), 'stop')}, {time_in_words(problem, trip.minutes)} of driving{distance}"
    page.add(
        [f"{day_in_words(problem, trip, calls)} {totals}. Done at {moment(trip.done, problem.dial)}."], "label", width
    )
    if notes := remarks(problem, plan, trip):
        page.add(
            [" ".join(notes)], "warning" if plan.overruled and notes[0].startswith("Published") else "plain", width
        )


class _DriverSheet:
    """Call `lines` before `lists`, which also has the notes that did not fit."""

    def __init__(self, problem: Problem, trip: Trip) -> None:
        self.problem = problem
        self.trip = trip
        self.calls = calls_of(trip)
        self.loading = loading_lists(problem, trip, self.calls)
        self.more_notes: list[Line] = []

    def lines(self) -> list[Line]:
        problem, trip, vehicle = self.problem, self.trip, self.trip.vehicle
        lines = [self._line(call) for call in self.calls]
        if (position := break_position(trip, self.calls)) is not None:
            pause: Line = {
                "Start": time_cell(trip.break_start or 0.0, problem.dial),
                "Action": f"Break, {time_in_words(problem, vehicle.break_minutes)}",
                "Window": break_in_words(trip, problem.dial),
            }
            lines.insert(position, pause)
        if trip.visits[0].job.place != vehicle.start:
            aboard = {"On board": self._load(problem.load_at_start(vehicle))}
            lines.insert(0, self._at(problem.places[vehicle.start], "Leave", trip.leaves) | aboard)
        if vehicle.end is not None:
            lines.append(self._at(problem.places[vehicle.end], "Finish", trip.done))
        return lines

    def lists(self) -> list[tuple[str, list[Line]]]:
        """Each with its heading."""
        lists = []
        for call in self.calls:
            where = f"stop {call.number}, {call.place.name}, {moment(call.start, self.problem.dial)}"
            if self._is_listed(call, "delivery"):
                lists.append((f"Unloading list for {where}.", list(map(self._unloading, call.of("delivery")))))
            if self._is_listed(call, "pickup"):
                loading = self.loading[call.number]
                lines = [self._loading(item, loading) for item in (*loading.on_board, *loading.items)]
                reach = " Keep what is on board within reach." if loading.on_board else ""
                lists.append((f"Loading list for {where}. Load {loading.rule}.{reach}", lines))
        return lists + ([("Further notes", self.more_notes)] if self.more_notes else [])

    def _load(self, load: tuple[float, ...]) -> str | float:
        return load[0] if self.problem.dimensions == ("",) else load_in_words(self.problem, load)

    def _at(self, place: Place, action: str, minutes: float, customer: str = "") -> Line:
        target = map_link(place, self.trip.vehicle)
        where = ", ".join(dict.fromkeys(filter(None, (place.name if customer else "", place.address))))
        names = [customer or place.name, where + (" (guessed on the map)" if place.is_guess else "")]
        return {
            "Start": time_cell(minutes, self.problem.dial),
            "Action": action,
            "Place": "\n".join(name.strip() for name in dict.fromkeys(names) if name),
            "Map": Hyperlink("Map", target) if target else None,
        }

    def _is_listed(self, call: Call, action: str) -> bool:
        """A few orders fit on the call's own line, unless they are loaded at a depot."""
        is_loading = action == "pickup" and call.number in self.loading and is_at_a_depot(self.problem, call.visits[0])
        return is_loading or len(call.of(action)) > _MOST_ON_A_LINE

    def _line(self, call: Call) -> Line:
        problem, first = self.problem, call.visits[0]
        shown = [visit for visit in call.lines if not self._is_listed(call, visit.action)]
        mixed = len({visit.action for visit in call.visits}) > 1
        is_all_shown = len(shown) == len(call.lines)
        names = [self._name(visit, call) for visit in shown] + ["See its list"] * (not is_all_shown)
        actions = "\n".join(visit.action.capitalize() for visit in shown) if mixed and is_all_shown else call.action
        windows = list(dict.fromkeys(window_in_words(visit.job, problem.dial) for visit in call.visits))
        if len(windows) > 1:
            windows = [window_in_words(visit.job, problem.dial) for visit in shown]
        tight = tight_in_words(call.tightest) if call.tightest else ""
        moved = [visit for visit in call.visits if visit.leg.result != FAILED] or call.visits
        total = tuple(map(math.fsum, zip(*(visit.request.load for visit in moved), strict=True)))
        loads = "\n".join(load_in_words(problem, visit.request.load) for visit in shown)
        customers = dict.fromkeys(told_at(problem, visit).customer for visit in shown)
        return self._at(call.place, actions, call.start, ", ".join(filter(None, customers))) | {
            "Stop": call.number,
            _TIGHT: call.tightest is not None,
            "Request": "\n".join(names),
            _NOTES: "\n".join(filter(None, (tight, self._notes(call, shown)))),
            "Window": "\n".join(windows),
            "Load": loads if len(call.lines) > 1 and shown else None if mixed else self._load(total),
            "Arrival": time_cell(first.arrival, problem.dial),
            "km": None if first.km is None else round(first.km, 1),
            "On board": self._load(call.visits[-1].load),
        }

    def _name(self, visit: Visit, call: Call) -> str:
        """With its own time, where that is not the call's and something hangs on it."""
        time, first = (moment(minutes, self.problem.dial) for minutes in (visit.start, call.start))
        matters = visit.job.windows != call.visits[0].job.windows or visit.request.max_ride < math.inf
        result = f" ({visit.leg.result})" if visit.leg.result else ""
        return visit.request.id + (f" at {time}" if time != first and matters else "") + result

    def _notes(self, call: Call, shown: list[Visit]) -> str:
        """The place's own come once, and first."""
        notes: Notes = []
        for visit in shown:
            own = [pair for pair in told_at(self.problem, visit).notes if pair not in call.place.details]
            notes += [(f"{visit.request.id} {title}", text) for title, text in own] if len(call.lines) > 1 else own
        of_the_place = [pair for pair in told_at(self.problem, call.visits[0]).notes if pair in call.place.details]
        return self._what_fits(call.number, of_the_place + notes)

    def _what_fits(self, stop: int, notes: Notes) -> str:
        fitting = next((n for n in range(len(notes), 0, -1) if len(in_one_line(notes[:n])) <= _LONGEST_NOTES), 1)
        if rest := notes[fitting:]:
            self.more_notes.append({"Stop": stop, _NOTES: in_one_line(rest)})
        return in_one_line(notes[:fitting]) + (" (see Further notes)" if rest else "")

    def _unloading(self, visit: Visit) -> Line:
        told = told_at(self.problem, visit)
        line: Line = {"Action": "Unload", "Request": visit.request.id, "Place": told.customer}
        notes = in_one_line([pair for pair in told.notes if pair not in visit.place.details])
        return line | {_NOTES: notes, "Load": self._load(visit.request.load)} | self._times(visit)

    def _loading(self, item: Item, loading: LoadingList) -> Line:
        told = told_when_loading(self.problem, item.request)
        line: Line = {
            "Action": "Load" if item.pickup else "On board",
            "Request": item.request.id,
            "Place": f"{told.customer}, {item.target}",
            _NOTES: in_one_line(told.notes),
            "Load": self._load(item.request.load),
        }
        return line | (self._times(item.pickup) if item.pickup and loading.is_timed else {})

    def _times(self, visit: Visit) -> Line:
        has_a_window = visit.job.opens or math.isfinite(visit.job.closes)
        window = window_in_words(visit.job, self.problem.dial) if has_a_window else None
        return {"Start": time_cell(visit.start, self.problem.dial), "Window": window}
