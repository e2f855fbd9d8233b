"""The days that a request's row is for: Days, First Date and Last Date."""

from __future__ import annotations

import datetime as dt

from pdptw_core.intake.cells.cell import Cell, Log, Unreadable, unless_dash
from pdptw_core.intake.cells.weekdays import parse_weekdays
from pdptw_core.intake.columns.parsed_sheet import Row
from pdptw_core.intake.problem.outages import one_date


def _date(cell: Cell) -> dt.date | None:
    moment = one_date(cell)
    if moment and not moment.dates:
        raise Unreadable("This is not a date.", "Write a date such as 2026-03-31.")
    return moment.dates[0] if moment else None


def not_for(date: dt.date | None, row: Row, log: Log) -> tuple[Cell, str] | None:
    """The cell that keeps the row out of that day's plan, and why."""
    weekdays = log.parsed(unless_dash(row.get("Days")), lambda cell: parse_weekdays(cell.text))
    first = log.parsed(unless_dash(row.get("First Date")), _date)
    last = log.parsed(unless_dash(row.get("Last Date")), _date)
    if first and last and last < first:
        log.fault(row["Last Date"], "This is before the First Date.", "Correct one of the two.")
        return None
    if date is None:
        for name, value in (("Days", weekdays), ("First Date", first), ("Last Date", last)):
            if value:
                log.note(row[name], f"The file has no date, so {name} cannot count. Put it in the name.", warning=True)
        return None
    if weekdays and date.weekday() not in weekdays:
        return row["Days"], f"It is for {row['Days'].text}, and this plan is for a {date:%A}."
    if first and date < first:
        return row["First Date"], f"Its First Date is {first}."
    if last and date > last:
        return row["Last Date"], f"Its Last Date was {last}."
    return None
