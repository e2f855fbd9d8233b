"""The rows of the Requests sheet, grouped into requests: with a row for each request, stop or item."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass, field, replace

from pdptw_core.intake.cells.cell import Cell, Log, unless_dash
from pdptw_core.intake.cells.names import folded
from pdptw_core.intake.cells.opening_hours import Spans
from pdptw_core.intake.cells.states import ANSWERS, parse_answer, state_of
from pdptw_core.intake.columns.parsed_sheet import ParsedSheet, Row
from pdptw_core.intake.columns.sides import AT_A_STOP, LOCATING, SIDES
from pdptw_core.intake.columns.values import dates_of
from pdptw_core.intake.faults import refusal
from pdptw_core.intake.problem.open_times import OpenTimes
from pdptw_core.intake.problem.places import Gazetteer
from pdptw_core.intake.problem.row_days import not_for
from pdptw_core.intake.problem.row_groups import by_items, by_stops, check_lone_stops, joined_stops
from pdptw_core.intake.problem.windows import Window, date_of
from pdptw_core.problem import Job, Place, Request

MOST_REQUESTS = 5000
_FLAGS = (("Cancelled", True, "cancelled"), ("On Hold", True, "on hold"), ("Active", False, "not active"))


@dataclass
class DraftRequest:
    """`sources` are the rows of the sheet that it comes from, and `row` their cells as those of one request."""

    sources: list[Row]
    row: Row
    request: Request | None = None
    windows: dict[str, Window] = field(default_factory=dict)
    left_out: tuple[Cell, str] | None = None  # why it is not for this plan, and the cell that says so

    @property
    def id(self) -> Cell:
        return self.row["Request ID"]

    def finished(self, renumbered: dict[int, int]) -> Request:
        """The request with its places' final numbers."""
        request = self.request
        assert request
        pickup, delivery = (
            job and Job(renumbered[job.place], job.opens, job.closes, job.service, job.gaps)
            for job in (request.pickup, request.delivery)
        )
        return replace(request, pickup=pickup, delivery=delivery or request.delivery)

    def place_cell(self, side: str) -> Cell:
        cells = (self.row.get(name) for name in (side, f"{side} Address"))
        return next((cell for cell in cells if cell and cell.text), self.id)

    def spans(self, side: str) -> Spans:
        """The row's own windows, once they are settled."""
        window = self.windows[side]
        return tuple((one.opens, one.closes) for one in (window, *window.more))

    def take_times(self, open_times: OpenTimes, places: list[Place]) -> None:
        """Put the settled windows into the request."""
        if request := self.request:
            pickup, delivery = (
                job and open_times.job(job, self.spans(side), places[job.place], self.place_cell(side))
                for side, job in zip(SIDES, (request.pickup, request.delivery), strict=True)
            )
            self.request = replace(request, pickup=pickup, delivery=delivery or request.delivery)


def has_its_columns(table: ParsedSheet) -> bool:
    """Whether the sheet says where its requests go. If not, that is logged."""
    placing = ("Place", *LOCATING) if table.by_stop else (*SIDES, *(f"{s} {n}" for s in SIDES for n in LOCATING))
    return any(map(table.has, placing)) or table.require("Place" if table.by_stop else "Delivery")


def draft_requests(table: ParsedSheet, log: Log, prefix: str = "") -> list[DraftRequest]:
    """The sheet's rows, grouped into requests but not yet read. Without IDs they get numbers, after the `prefix`."""
    groups = by_stops(table) if table.by_stop else by_items(table)
    if not (table.has("Request ID") or table.has("Pair")):
        words = f"There is no Request ID column, so the requests are numbered {prefix}1, {prefix}2, {prefix}3."
        log.note(table.sheet.name, words)
    for number, rows in enumerate(groups, 1):
        for row in (row for row in rows if "Request ID" not in row):
            first = next(cell for cell in row.values() if cell.text)
            row["Request ID"] = Cell(table.sheet, first.row, first.column, f"{prefix}{number}")
    drafts = [DraftRequest(rows, joined_stops(table, rows, log) if table.by_stop else dict(rows[0])) for rows in groups]
    if table.by_stop:
        check_lone_stops(table, groups, log)
    if len(drafts) > MOST_REQUESTS:
        cause = f"There are {len(drafts):,} requests, and the limit is {MOST_REQUESTS:,}."
        raise refusal(table.sheet.name, cause, "Split the day, by area for instance.")
    plain = [] if table.by_stop else [name for name in AT_A_STOP if table.has(name)]
    for draft in drafts:
        draft.left_out = next(filter(None, (_withdrawn(row, log) for row in _deciding(table, draft))), None)
        if plain:
            _share_plain_columns(table, draft.row, plain)
    return drafts


def _deciding(table: ParsedSheet, draft: DraftRequest) -> list[Row]:
    """The rows whose state is the order's. One that has been picked up is still to be delivered."""
    done = [row for row in draft.sources if "Status" in row and state_of(row["Status"].text) == "done"]
    if not (
        table.by_stop and len(done) == 1 < len(draft.sources) and table.side_of(done[0], draft.sources) == "Pickup"
    ):
        return draft.sources
    words = "The pickup is done, and the delivery is not. Unless the day's plan has that pickup, it is planned again:"
    table.log.note(done[0]["Status"], f"{words} write yes under On Board, and name the Vehicle.", warning=True)
    return [row for row in draft.sources if row is not done[0]]


def check_ids(drafts: list[DraftRequest], log: Log) -> None:
    """Log a fault for each ID that is missing, or used before."""
    first: dict[str, Cell] = {}
    for draft in drafts:
        log.required(draft.id, "The Request ID")
        if log.text(draft.id) and first.setdefault(draft.id.text, draft.id) is not draft.id:
            log.fault(
                draft.id, f"This ID is already used in {first[draft.id.text].name}.", "Give each request its own."
            )


def leave_out(drafts: list[DraftRequest], other_days: list[dt.date | None], date: dt.date | None, log: Log) -> None:
    """Mark the requests that are for another day."""
    for draft, other in zip(drafts, other_days, strict=True):
        if other:
            ends = (end for window in draft.windows.values() for end in (window.day, *window.ends))
            cell = next(end.cell for end in ends if end and date_of(end) == other)
            draft.request = None
            draft.left_out = cell, f"It is for {other}" + (f", and this plan is for {date}." if date else ".")
            if date and (delivery := draft.windows.get("Delivery")) and delivery.first_day == date > other:
                hint = "If it has been picked up, write yes under On Board, and name the Vehicle."
                draft.left_out = cell, f"Its delivery is for today, but its pickup was for {other}. {hint}"
        elif why := not_for(date, draft.row, log):
            draft.request = None
            draft.left_out = why


def _share_plain_columns(table: ParsedSheet, row: Row, names: list[str]) -> None:
    """A column that names no side is for the stops that the row names, and so not for the depot."""
    sides = [side for side in SIDES if Gazetteer.is_named(row, side)]
    for name in (name for name in names if row[name].text):
        if len(sides) == 2:
            words = f"{name} counts for the pickup and for the delivery."
            table.log.note(table.headings[row[name].column].cell, words)
        for key in (f"{side} {name}" for side in sides):
            if key not in row or not row[key].text:
                row[key] = row[name]


def _withdrawn(row: Row, log: Log) -> tuple[Cell, str] | None:
    for name, stopping, words in _FLAGS:
        if text := log.text(unless_dash(row.get(name))):
            state = "cancelled" if name == "Cancelled" and any(dates_of(row[name])) else state_of(text)
            if state in ("cancelled", "on hold") or (
                state != "open" and log.parsed(row[name], parse_answer) is stopping
            ):
                return row[name], f"It is {state or words}."
    if text := log.text(unless_dash(row.get("Status"))):
        if (state := state_of(text)) in ("cancelled", "on hold", "done") and folded(text) not in ANSWERS:
            return row["Status"], f'Its status is "{text}".'
        if state != "open":
            words = (
                f'The status "{text}" is not known, so the request is planned. "cancelled" or "on hold" leaves it out.'
            )
            log.note(row["Status"], words, warning=True)
    return None
