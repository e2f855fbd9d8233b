"""A Dispatch sheet that a dispatcher has changed, as a plan."""

from __future__ import annotations

import datetime as dt
import math
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from pdptw_core.check import check
from pdptw_core.common.clock_change import off_the_dial, on_the_dial
from pdptw_core.common.words import moment
from pdptw_core.intake.cells.cell import Cell, Log, Unreadable, text_of
from pdptw_core.intake.cells.names import Names, squeezed
from pdptw_core.intake.cells.states import ACTIONS
from pdptw_core.intake.cells.times import Bare, parse_time
from pdptw_core.intake.columns.parsed_sheet import ParsedSheet, Row
from pdptw_core.intake.faults import Fault, InputError, refusal
from pdptw_core.intake.files.book import Book
from pdptw_core.intake.results import ResultsFile, result_rows
from pdptw_core.plan import Plan, Route, Stop, Unserved, without_proof
from pdptw_core.problem import Problem
from pdptw_core.route.order import Order, evaluated, with_request
from pdptw_core.route.past import Past
from pdptw_core.route.preferences import Preferences
from pdptw_core.route.timetable import timed_plan

_RECORD = "Made from: "
TIME_COLUMNS = ("From", "To", "Arrival", "Start", "Leave")
_SHEET_ROUNDING = 0.02


class _Line(NamedTuple):
    vehicle: str
    planned: str  # the vehicle before the change
    request: str
    action: str
    start: float  # before the change
    cell: Cell


@dataclass
class DispatchSheet:
    """`record` is what the workbook's Input Notes say of its plan."""

    name: str
    rows: list[Row]
    record: dict[str, str]

    @property
    def date(self) -> dt.date | None:
        with suppress(ValueError):
            return dt.date.fromisoformat(self.record.get("date", "")[:10])
        return None

    def number(self, name: str) -> float | None:
        """The plan's revision, cost or now."""
        with suppress(ValueError):
            return float(self.record.get(name, ""))
        return None

    def results(self) -> ResultsFile:
        """What is filled in under Result and Actual. Raises InputError."""
        log = Log()
        rows = result_rows(self.rows, "Actual", log)
        if faults := [fault for own in log.faults.values() for fault in own]:
            raise InputError(faults)
        return ResultsFile(self.name, tuple(rows), self.date)

    def is_rearranged(self) -> bool:
        """Whether a row has been given another vehicle, or been moved."""
        last: dict[str, float] = {}
        for row in (row for row in self.rows if "Planned" in row):
            vehicle, start = row["Vehicle"].text, _planned_times(row).get("Start", _shown(row, "Start"))
            if vehicle != row["Planned"].text or start < last.get(vehicle, -math.inf):
                return True
            last[vehicle] = start
        return False

    def typed_times(self, problem: Problem, earlier: Plan | None) -> list[str]:
        """A warning for each time that was typed over. A sheet of an earlier release is held against its plan."""
        starts = {(s.request, s.action): s.start for route in (earlier.routes if earlier else ()) for s in route.stops}
        warnings = []
        for row in self.rows:
            key = (row["Request"].text, row["Action"].text.lower())
            planned = _planned_times(row) or ({"Start": starts[key]} if key in starts else {})
            for name, minutes in planned.items():
                was, typed = on_the_dial(minutes, problem.dial), _shown(row, name)
                if name in row and row[name].text and not abs(typed - was) <= _SHEET_ROUNDING:
                    warnings.append(
                        f"{row[name].where}: the {name} that was typed for {key[0]}, {row[name].text}, is not used. "
                        "Write what really happened under Actual. To ask for a time, change the order's window."
                    )
        return warnings

    def before(self, problem: Problem) -> Plan:
        """The plan as it was published, as far as the sheet still tells it."""
        stops = defaultdict(list)
        for line in sorted(self._lines(problem), key=lambda line: (line.start, line.action == "delivery")):
            stops[line.planned].append(Stop(line.request, line.action, line.start))
        routes = tuple(Route(vehicle, tuple(own)) for vehicle, own in stops.items())
        return Plan(
            routes,
            (),
            self.number("cost") or 0.0,
            now=self.number("now"),
            revision=int(self.number("revision") or 0),
            date=self.date,
        )

    def plan(self, problem: Problem, earlier: Plan | None = None, now: float | None = None) -> Plan:
        """The rows' order with new times. It may break rules. What `earlier` had begun by `now` must be as it was."""
        lines = _paired(self._lines(problem))
        now = self.number("now") if now is None else now
        preferences = Preferences(problem.margin, problem.balance / 100)  # for the times alone
        if now is None:
            return timed_plan(problem, _orders(problem, lines, {}), preferences=preferences)
        past = Past(problem, earlier or self.before(problem), now)
        for line in lines:
            if (line.request, "pickup") in past.standing or (line.request, line.action) in past.standing:
                if (line.request, "pickup") not in (own := past.stands_in(line.vehicle)) and (
                    line.request,
                    line.action,
                ) not in own:
                    cause = f"{line.request} is under way by {moment(now, problem.dial)}, and cannot change vehicle."
                    raise InputError(
                        [Fault(line.cell.sheet.name, line.cell.name, line.cell.text, cause, "Change it back.")]
                    )
        ahead = [
            line
            for line in lines
            if (line.request, line.action) not in past.standing and line.request in past.rest().request_by_id
        ]
        if idle := [line for line in ahead if line.vehicle not in {vehicle.id for vehicle in past.rest().vehicles}]:
            raise refusal(
                self.name, f"{idle[0].vehicle} can do no more today.", f"Give {idle[0].request} to another vehicle."
            )
        rest = timed_plan(past.rest(), _orders(past.rest(), ahead, past.remaining({})), preferences=preferences)
        return replace(past.whole(rest), lower_bound=0.0)

    def _lines(self, problem: Problem) -> list[_Line]:
        log, lines = Log(), []
        vehicles, requests = (
            Names((name, name) for name in ids) for ids in (problem.vehicle_by_id, problem.request_by_id)
        )

        def named(cell: Cell, names: Names[str], what: str) -> str | None:
            if (found := log.parsed(cell, lambda cell: names.find(cell.text))) is None:
                log.fault(
                    cell,
                    f"The day has no such {what}.",
                    names.did_you_mean(cell.text) + "Correct it, or delete the row.",
                )
            return found

        for position, row in enumerate(self.rows):
            vehicle, request = named(row["Vehicle"], vehicles, "vehicle"), named(row["Request"], requests, "request")
            action = ACTIONS.get(squeezed(row["Action"].text), "").lower()
            if not action:
                log.fault(row["Action"], "This is neither pickup nor delivery.", "Write one of the two.")
            elif request and vehicle and problem.was_handed_over(vehicle, request):
                continue
            elif request and action == "pickup" and problem.request_by_id[request].on_board:
                log.fault(row["Action"], f"{request} is already on board.", "Delete this row.")
            elif vehicle and request:
                # Without the hidden column, a row between two of another vehicle was that one's.
                around = {
                    other["Vehicle"].text
                    for other in (*self.rows[max(0, position - 1) : position], *self.rows[position + 1 : position + 2])
                }
                planned = row["Planned"].text if "Planned" in row else around.pop() if len(around) == 1 else vehicle
                lines.append(_Line(vehicle, planned, request, action, _start(row, problem), row["Vehicle"]))
        if faults := [fault for faults in log.faults.values() for fault in faults]:
            raise InputError(faults)
        return lines


def is_dispatch(path: Path) -> bool:
    """Whether this is a workbook that pdptw has published."""
    with suppress(InputError):
        return path.suffix.lower() in (".xlsx", ".ods") and {"Dispatch", "Input Notes"} <= set(
            Book(path, Log()).sheet_names
        )
    return False


def read_dispatch(path: Path) -> DispatchSheet:
    log = Log()
    book = Book(path, log)
    name = next((name for name in book.sheet_names if squeezed(name) == "dispatch" or book.is_text), None)
    if name is None:
        raise refusal(path.name, "There is no Dispatch sheet.", "Give a dispatch.xlsx or a plan.json.")
    table = ParsedSheet(book.sheet(name), "Dispatch", log, {})
    if not table.require("Vehicle", "Request", "Action"):
        raise InputError(fault for faults in log.faults.values() for fault in faults)
    notes = (
        [list(map(text_of, row[:2])) for row in book.sheet("Input Notes").rows]
        if "Input Notes" in book.sheet_names
        else []
    )
    record = {row[0].removeprefix(_RECORD): row[1] for row in notes if len(row) > 1 and row[0].startswith(_RECORD)}
    return DispatchSheet(path.name, table.rows, record)


def accepted(problem: Problem, plan: Plan, name: str, anyway: bool, how: str) -> Plan:
    """A plan by hand, ready to publish. Raises InputError for a broken rule, unless it is to go out `anyway`.

    `how` tells the dispatcher the way to ask for that.
    """
    reason = "It is on no route of the plan that was changed by hand."
    unserved = tuple(Unserved(entry.request, entry.reason or reason) for entry in plan.unserved)
    plan = replace(plan, unserved=unserved, by_hand=True, date=problem.date, cheapest=None, preferences=())
    plan = without_proof(plan, keeps_the_rules=False)
    verdict = check(problem, plan)
    # Without a road there are no times to print, and a load must not be lost from the sheets.
    vital = [
        text
        for text in verdict.broken
        if any(words in text for words in ("no road", "not picked it up", "not delivered", " times."))
    ]
    if vital or not math.isfinite(verdict.cost):
        raise InputError(Fault(name, "", "", text, "Correct the plan.") for text in vital or verdict.broken)
    if verdict.broken and not anyway:
        raise InputError(Fault(name, "", "", text, f"Correct that, or {how}.") for text in verdict.broken)
    return replace(plan, overruled=verdict.broken)


def _planned_times(row: Row) -> dict[str, float]:
    """By column, from the hidden one. An earlier release had none."""
    with suppress(KeyError, ValueError):
        return dict(zip(TIME_COLUMNS, map(float, row["Planned Times"].text.split("/")), strict=True))
    return {}


def _shown(row: Row, name: str) -> float:
    with suppress(Unreadable, KeyError):
        time = parse_time(row[name].value)
        return time.value if isinstance(time, Bare) else time.minutes if time and time.minutes is not None else math.inf
    return math.inf


def _start(row: Row, problem: Problem) -> float:
    return _planned_times(row).get("Start", off_the_dial(_shown(row, "Start"), problem.dial))


def _paired(lines: list[_Line]) -> list[_Line]:
    """Where one of a request's two rows was given another vehicle, the other follows."""
    changed = defaultdict(set)
    for line in lines:
        if line.vehicle != line.planned:
            changed[line.request].add(line.vehicle)
    return [
        line._replace(vehicle=next(iter(new))) if len(new := changed.get(line.request, ())) == 1 else line
        for line in lines
    ]


def _orders(problem: Problem, lines: list[_Line], first: dict[str, Order]) -> dict[str, Order]:
    """The rows' order stands. A request whose rows were left among its old vehicle's goes where it fits best."""
    orders = {}
    for name in dict.fromkeys([*first, *(line.vehicle for line in lines)]):
        vehicle, own = problem.vehicle_by_id[name], [(i, line) for i, line in enumerate(lines) if line.vehicle == name]
        order: Order = [*first.get(name, ()), *((line.request, line.action) for _, line in own)]
        kept = [i for i, line in own if line.planned == name]
        among = range(min(kept), max(kept) + 1) if kept else range(0)
        strays = dict.fromkeys(line.request for i, line in own if line.planned != name and i not in among)
        together = bool(own) and own[-1][0] - own[0][0] == len(own) - 1
        if strays and (kept or not together) and not (together and evaluated(problem, vehicle, order).drivable):
            order = [stop for stop in order if stop[0] not in strays]
            for request in strays:
                order = with_request(problem, vehicle, order, request)
        orders[name] = order
    return orders
