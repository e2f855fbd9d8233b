"""Turns a file's times into minutes after midnight, settling what single cells leave open."""

from __future__ import annotations

import datetime as dt
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from pdptw_core.common.words import DAY
from pdptw_core.intake.cells.cell import Cell, Log
from pdptw_core.intake.cells.numbers import UNITS
from pdptw_core.intake.cells.times import Bare, Moment, Time, parse_date, parse_time, parse_window
from pdptw_core.intake.columns.parsed_sheet import ParsedSheet, Row

_WEEK = 7
_READINGS: dict[str, Callable[[float], float]] = {
    "Excel's fractions of a day, so 0.5 is 12:00": lambda v: round(v * DAY * 60) / 60,
    "hours, so 8 is 08:00 and 8.75 is 08:45": lambda v: round(v * 3600) / 60,
    "hours and minutes, so 8.30 is 08:30": lambda v: 60 * int(v) + round(v % 1 * 100),
    "hours and minutes, so 0830 is 08:30": lambda v: 60 * (v // 100) + v % 100,
}
_FRACTIONS, _HOURS, _DOTTED, _HHMM = _READINGS


@dataclass
class End:
    """One end of a window, or a date, with the cell that gave it and its header's unit."""

    cell: Cell
    time: Time
    unit: str = ""


@dataclass
class Window:
    """`opens` and `closes` are set by `Timetable.settle`."""

    first: End | None
    last: End | None
    day: End | None
    in_minutes: bool
    opens: float = 0.0
    closes: float = math.inf
    fixed: bool = False

    @property
    def ends(self) -> list[End]:
        return [end for end in (self.first, self.last) if end]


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


class Timetable:
    """Collects all windows first, since one cell's meaning can depend on the others."""

    def __init__(self, log: Log) -> None:
        self.log = log
        self._windows: list[Window] = []

    def window(self, table: ParsedSheet, row: Row, name: str, in_minutes: bool) -> Window:
        """The window in the columns that begin with `name`: Pickup, Delivery or Shift."""

        def end(column: str, parse: Callable[[object], Time] = parse_time) -> End | None:
            time = self.log.parsed(row.get(column), lambda cell: parse(cell.value))
            return None if time is None else End(row[column], time, table.unit(row[column]))

        first, last, cell = (
            end(f"{name} From"),
            end(f"{name} To"),
            row.get(f"{name} Window") or row.get(name if name == "Shift" else ""),
        )
        if cell and (both := self.log.parsed(cell, lambda cell: parse_window(cell.value))):
            if first or last:
                self.log.fault(cell, f"The row also has {name} From or {name} To.", "Give the window in one way only.")
            first, last = (None if time is None else End(cell, time) for time in both)
            if first and both[0] is both[1]:
                self.log.note(cell, "A single time as a window is read as an appointment for exactly that time.")
        self._windows.append(window := Window(first, last, end(f"{name} Date", parse_date), in_minutes))
        return window

    def settle(self, stated: End | None) -> dt.date | None:
        """Work out all the windows. Returns the plan's date, if the file tells it."""
        self._settle_numbers()
        days = [end for end in (stated, *(window.day for window in self._windows)) if end]
        for end in days:
            self._serial(end)
            if not (isinstance(end.time, Moment) and end.time.dates):
                self.log.fault(end.cell, "This is not a date.", "Write a date such as 2026-03-31.")
                end.time = None
        sure = self._settle_order(days + [end for window in self._windows for end in window.ends])
        date = _date_of(stated) or self._likely_date()
        for window in self._windows:
            self._place(window, date)
        days_used = {_date_of(window.last) or _date_of(window.day) for window in self._windows} - {None}
        if date and sure and not stated:
            self.log.note(
                "Dates",
                f"The plan's day is taken to be {date}. A Date on the Settings sheet overrides that.",
                len(days_used) > 1,
            )
        return date if sure else None

    def _serial(self, end: End) -> None:
        if isinstance(end.time, Bare) and 30_000 < end.time.value < 80_000:
            days, part = divmod(end.time.value, 1)
            date = end.cell.sheet.epoch + dt.timedelta(days)
            end.time = Moment(round(part * DAY * 60) / 60 if part else None, (date,), True)
            self.log.note(end.cell, "Numbers such as 46000.5 are read as Excel's dates and times.")

    def _settle_numbers(self) -> None:
        sheets: dict[str, dict[int, list[tuple[End, Bare]]]] = defaultdict(lambda: defaultdict(list))
        for window in self._windows:
            for end in window.ends:
                if isinstance(end.time, Bare) and (window.in_minutes or end.unit == "s"):
                    end.time = Moment(end.time.value * UNITS[end.unit or "min"][1])
                elif isinstance(end.time, Bare) and end.unit == "min":
                    self.log.note(end.cell, "As the header says, these numbers are minutes after midnight.")
                    end.time = Moment(end.time.value)
                self._serial(end)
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
                        self.log.note(end.cell, f"Times given as plain numbers are read as {reading}.")
                    else:
                        remedy = "Write it as 08:30, or for minutes after midnight set Times to minutes in Settings."
                        self.log.fault(
                            end.cell, "The plain numbers here cannot be read as times in one sure way.", remedy
                        )
                        end.time = None

    def _settle_order(self, ends: list[End]) -> bool:
        """Choose between day first and month first. Returns False if either would do, as the plan is the same."""
        moments = [(end, end.time) for end in ends if isinstance(end.time, Moment) and end.time.dates]
        two_way = [(end, time) for end, time in moments if len(time.dates) == 2]
        readings = [[time.dates[order % len(time.dates)] for _, time in moments] for order in (0, 1)]
        spans = [_span(dates) for dates in readings]
        possible = [order for order in (0, 1) if spans[order] < math.inf]
        close = [order for order in possible if spans[order] <= _WEEK] if len(possible) == 2 else possible
        if readings[0] == readings[1] or spans == [0, 0] or len(close) == 1:
            order = close[0] if close else 0
            sure = len(close) == 1 or readings[0] == readings[1]
            for end, time in two_way:
                end.time = time._replace(dates=(time.dates[order],))
                words = f"Dates are read with the {'month' if order else 'day'} first."
                self.log.note(end.cell, words if sure else "The date can be read in two ways; the plan is the same.")
            return sure
        for end, _ in two_way:
            self.log.fault(end.cell, "It is unclear whether the day or the month is first.", "Write it as 2026-03-31.")
            end.time = None
        return False

    def _likely_date(self) -> dt.date | None:
        """The commonest day on which windows close, or an unbroken run of days before it."""
        dates = Counter(filter(None, (_date_of(w.last) or _date_of(w.day) or _date_of(w.first) for w in self._windows)))
        date = min(dates, key=lambda date: (-dates[date], date), default=None)
        opening = {_date_of(window.first) for window in self._windows if window.last}
        while date and date > dt.date.min and (date - dt.timedelta(1)) in dates:
            date -= dt.timedelta(1)
        return date if not date or date in opening or not any(opening) else min(date, max(filter(None, opening)))

    def _place(self, window: Window, date: dt.date | None) -> None:
        def minutes(end: End | None) -> float | None:
            if not (end and isinstance(end.time, Moment)):
                return None
            own = _date_of(end) or _date_of(window.day)
            window.fixed |= end.time.fixed or (own != date and own is not None)
            return (end.time.minutes or 0.0) + (DAY * (own - date).days if own and date else 0)

        opens, closes, last = minutes(window.first), minutes(window.last), window.last
        if opens is None and closes is None and (begins := minutes(window.day)):
            opens, closes, last = begins, begins + DAY, window.day
        elif last and isinstance(last.time, Moment) and closes is not None:
            dated = (_date_of(last) and _date_of(last) != _date_of(window.first)) or last.time.fixed
            if last.time.minutes is None and closes <= (opens or 0.0):
                closes += DAY
                self.log.note(last.cell, "A date without a time closes the window at the end of that day.")
            elif not dated and (closes < (opens or 0.0) or (opens is None and closes == 0 and not window.in_minutes)):
                closes += DAY * max(1, math.ceil(((opens or 0.0) - closes) / DAY))
                long = opens is not None and closes - opens > DAY / 2  # 11 to 1 may well be meant as 11 to 13
                self.log.note(last.cell, "A To that is earlier than its From is on the next day.", warning=long)
            elif closes == 0 and not window.in_minutes:
                self.log.note(last.cell, "This window is just the moment of 00:00. For any time, leave it blank.", True)
        if last and closes is not None and closes < max(0.0, opens or 0.0):
            before = f"the plan's day, {date}" if closes < 0 else "it opens"
            self.log.fault(last.cell, f"The window closes before {before}.", "Correct its date or time.")
        elif (at := window.first or window.day) and date and (opens or 0.0) > (_WEEK + 1) * DAY:
            self.log.fault(at.cell, f"This is more than a week after the plan's day, {date}.", "Correct the date.")
        else:
            window.opens, window.closes = max(0.0, opens or 0.0), math.inf if closes is None else closes

    def follow_night_shifts(self, shifts: list[Window], windows: Iterable[Window]) -> None:
        """Where a shift runs past midnight, move the windows that end before every shift to the next day."""
        if any(DAY < shift.closes < math.inf for shift in shifts):
            begun = min(shift.opens for shift in shifts)
            for window in windows:
                if window.last and window.closes < begun and not window.fixed:
                    window.opens, window.closes = window.opens + (DAY if window.first else 0), window.closes + DAY
                    self.log.note(
                        window.last.cell, "A window that ends before every shift has begun is on the next day."
                    )


def _date_of(end: End | None) -> dt.date | None:
    return end.time.dates[0] if end and isinstance(end.time, Moment) and end.time.dates else None


def _span(dates: list[dt.date | None]) -> float:
    days = [date.toordinal() for date in dates if date]
    return max(days, default=0) - min(days, default=0) if len(days) == len(dates) else math.inf
