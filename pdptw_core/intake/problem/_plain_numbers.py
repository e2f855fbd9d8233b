"""Plain numbers where times are expected: minutes, hours, 0830, seconds, or Excel's fractions and serial dates."""

from __future__ import annotations

import datetime as dt
from collections import defaultdict
from collections.abc import Callable

from pdptw_core.common.words import DAY
from pdptw_core.intake.cells.cell import Log
from pdptw_core.intake.cells.numbers import UNITS
from pdptw_core.intake.cells.times import Bare, Moment
from pdptw_core.intake.problem.windows import End, Window

_UNIT_WORDS = {"s": "seconds", "min": "minutes"}
_READINGS: dict[str, Callable[[float], float]] = {
    "Excel's fractions of a day, so 0.5 is 12:00": lambda v: round(v * DAY * 60) / 60,
    "hours, so 8 is 08:00 and 8.75 is 08:45": lambda v: round(v * 3600) / 60,
    "hours and minutes, so 8.30 is 08:30": lambda v: 60 * int(v) + round(v % 1 * 100),
    "hours and minutes, so 0830 is 08:30": lambda v: 60 * (v // 100) + v % 100,
}
_FRACTIONS, _HOURS, _DOTTED, _HHMM = _READINGS


def _reading(numbers: list[Bare]) -> str | None:
    """The one way to read all these numbers as clock times."""
    values = [number.value for number in numbers if number.value]
    if all(v < 2 for v in values):
        return _FRACTIONS if not values or min(values) < 1 else None
    if all(v < 48 for v in values):
        parts = [v % 1 for v in values if v % 1]
        if any(v < 1 and len(f"{v:.6g}") > 4 for v in values):
            return None
        written = all(len(n.text.replace(",", ".").partition(".")[2]) == 2 for n in numbers) and 0.25 not in parts
        dotted = all(p < 0.595 and abs(p * 100 - round(p * 100)) < 1e-6 for p in parts)
        decimal = all(abs(p * 12 - round(p * 12)) < 0.05 for p in parts)
        if parts and dotted:
            return _DOTTED if not decimal or (written and 0.5 not in parts) else None
        return _HOURS
    if all(n.value % 1 == 0 and n.value % 100 < 60 and n.value < 4800 for n in numbers):
        like_minutes = all(v % 15 == 0 for v in values) and any(v % 100 % 15 for v in values)
        padded = any(n.value and n.text.startswith("0") for n in numbers)
        if all(len(n.text) >= 3 or not n.value for n in numbers) and (padded or not like_minutes):
            return _HHMM
    return None


def read_serial(end: End, log: Log) -> None:
    """Take a number for one of Excel's dates, if it is one of these years."""
    if isinstance(end.time, Bare) and 30_000 < end.time.value < 80_000:
        days, part = divmod(end.time.value, 1)
        date = end.cell.sheet.epoch + dt.timedelta(days)
        if 2015 <= date.year <= dt.date.today().year + 1:
            end.time = Moment(round(part * DAY * 60) / 60 if part else None, (date,), True)
            log.note(end.cell, "Numbers such as 46000.5 are read as Excel's dates and times.")


def settle_numbers(windows: list[Window], log: Log) -> None:
    """Replace each `Bare` by a `Moment`, or by None and a fault."""
    sheets: dict[str, dict[int, list[tuple[End, Bare]]]] = defaultdict(lambda: defaultdict(list))
    for window in windows:
        for end in window.ends:
            # Under a header such as "From (h)", 8.30 and 0830 are still possible.
            if isinstance(end.time, Bare) and (window.in_minutes or end.unit in ("s", "min")):
                if not window.in_minutes:
                    log.note(end.cell, f"As the header says, these numbers are {_UNIT_WORDS[end.unit]} after midnight.")
                end.time = Moment(end.time.value * UNITS[end.unit or "min"][1])
            # A whole 46200 may be a day in 2026, but is as likely 12:50 in seconds.
            if isinstance(end.time, Bare) and end.time.value % 60:
                read_serial(end, log)
            if isinstance(end.time, Bare):
                sheets[end.cell.sheet.name][end.cell.column].append((end, end.time))
    for columns in sheets.values():
        shared = _reading([number for column in columns.values() for _, number in column])
        own = [shared or _reading([number for _, number in column]) for column in columns.values()]
        for reading, column in zip(own, columns.values(), strict=True):
            for end, number in column:
                # Where one column fits no reading the sheet is probably in minutes, and the others only seem to.
                if reading and (all(own) or reading == _FRACTIONS):
                    end.time = Moment(minutes := _READINGS[reading](number.value), fixed=minutes >= DAY)
                    log.note(end.cell, f"Times given as plain numbers are read as {reading}.")
                else:
                    remedy = "Write it as 08:30, or for minutes after midnight set Times to minutes in Settings."
                    if number.value >= 4800:
                        remedy = "Write it as 08:30, or for seconds after midnight add (s) to the header."
                    log.fault(end.cell, "The plain numbers here cannot be read as times in one sure way.", remedy)
                    end.time = None
