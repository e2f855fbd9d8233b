"""Results: what drivers report, as a table of its own or on a copy of the Dispatch sheet."""

from __future__ import annotations

import datetime as dt
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pdptw_core.intake.cells.cell import Cell, Log, Unreadable, unless_dash
from pdptw_core.intake.cells.names import folded, squeezed, unaccented
from pdptw_core.intake.cells.states import ACTIONS, state_of
from pdptw_core.intake.cells.times import Bare, Time, date_in_name, parse_time
from pdptw_core.intake.columns.parsed_sheet import ParsedSheet, Row
from pdptw_core.intake.faults import InputError, refusal
from pdptw_core.intake.files.book import Book
from pdptw_core.plan import DONE, FAILED

_RESULTS = dict.fromkeys(("ok", "picked up", "collected", "loaded"), DONE)
_RESULTS |= dict.fromkeys(("failed", "fail", "not delivered", "undelivered", "refused", "fehlgeschlagen"), FAILED)


@dataclass(frozen=True)
class ResultRow:
    """`time` is as the cell has it, since only the day can tell what a plain number or 01:30 means."""

    request: Cell
    action: str
    result: str
    time: Time
    time_cell: Cell
    note: str
    vehicle: str = ""  # as the Dispatch sheet has it
    left: Time = None  # when the driver went on


@dataclass(frozen=True)
class ResultsFile:
    name: str
    rows: tuple[ResultRow, ...]
    date: dt.date | None
    is_of_a_phone: bool = False  # which sends all its results again each time


def _result(cell: Cell) -> str:
    if result := _RESULTS.get(unaccented(cell.text), DONE if state_of(cell.text) == "done" else ""):
        return result
    raise Unreadable("This is neither done nor failed.", "Write one of the two, or leave the cell blank.")


def _action(cell: Cell) -> str:
    if squeezed(cell.text) not in ACTIONS:
        raise Unreadable("This is neither pickup nor delivery.", "Write one of the two, or leave the cell blank.")
    return ACTIONS[squeezed(cell.text)].lower()


def _time(cell: Cell) -> Time:
    time = parse_time(cell.value)
    if time is None or (not isinstance(time, Bare) and time.minutes is None):
        raise Unreadable("This is not a time.", "Write when service began, as 08:30, or leave the cell blank.")
    return time


def result_rows(rows: list[Row], time_column: str, log: Log) -> list[ResultRow]:
    """A row with neither a result nor a time reports nothing. One with just a time is done."""
    found = []
    for row in rows:
        result, when = unless_dash(row.get("Result")), unless_dash(row.get(time_column))
        if not any(cell and cell.text for cell in (result, when)):
            continue
        log.required(row["Request"], "The request")
        found.append(
            ResultRow(
                request=row["Request"],
                action=log.parsed(row.get("Action"), _action) or "delivery",
                result=log.parsed(result, _result) or DONE,
                time=log.parsed(when, _time),
                time_cell=when or row["Request"],
                note=log.text(row.get("Note")),
                vehicle=log.text(row.get("Planned")),
                left=log.parsed(unless_dash(row.get("Left")), _time),
            )
        )
    return found


def _table_of_results(book: Book, log: Log) -> ParsedSheet | None:
    """A list of orders may have a column Result too, but it also says where they go."""
    named = [name for name in book.sheet_names if folded(name) == "results"]
    table = ParsedSheet(book.sheet((named or book.sheet_names)[0]), "Results", log, {})
    if not (table.has("Request") and table.has("Result")):
        return None
    as_orders = ParsedSheet(table.sheet, "Requests", Log(), {})
    has_places = any(
        heading.name in ("Pickup", "Delivery") or "Address" in heading.name for heading in as_orders.headings
    )
    reports = bool(table.rows) and all(_is_a_result(row["Result"]) for row in table.rows)
    return table if named or reports or not has_places else None


def _is_a_result(cell: Cell) -> bool:
    with suppress(Unreadable):
        return bool(_result(cell))
    return False


def is_results(path: Path, encoding: str | None = None) -> bool:
    with suppress(InputError):
        book = Book(path, Log(), encoding)
        is_a_day = any(squeezed(name) in ("requests", "vehicles") for name in book.sheet_names)
        return not is_a_day and _table_of_results(book, Log()) is not None
    return False


def read_results(path: Path, encoding: str | None = None) -> ResultsFile:
    """Raises InputError with every cell that cannot be read."""
    log = Log()
    table = _table_of_results(Book(path, log, encoding), log)
    if table is None:
        remedy = "Give a table with the columns Request and Result, or a Dispatch sheet with Result filled in."
        raise refusal(path.name, "It holds no results.", remedy)
    rows = result_rows(table.rows, "Time", log)
    if faults := [fault for own in log.faults.values() for fault in own]:
        raise InputError(faults)
    if not rows:
        raise refusal(path.name, "No row has a result.", "Write done or failed under Result.")
    moments = (row.time for row in rows if row.time and not isinstance(row.time, Bare))
    dates = [moment.dates[0] for moment in moments if len(moment.dates) == 1 and moment.dates[0]]
    return ResultsFile(path.name, tuple(rows), date_in_name(path.name) or min(dates, default=None), table.has("Left"))
