"""Turns a file's times into minutes after midnight, settling what single cells leave open."""

from __future__ import annotations

import datetime as dt
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable
from itertools import pairwise

from pdptw_core.common.words import DAY
from pdptw_core.intake.cells.cell import Log
from pdptw_core.intake.cells.times import Moment, Time, parse_date, parse_time, parse_windows
from pdptw_core.intake.columns.parsed_sheet import ParsedSheet, Row
from pdptw_core.intake.problem._plain_numbers import read_serial, settle_numbers
from pdptw_core.intake.problem._plan_day import likely_day, other_day, reach
from pdptw_core.intake.problem.windows import End, Window, date_of

_WEEK, _NOON = 7, 720


class Timetable:
    """Collects all windows first, since one cell's meaning can depend on the others."""

    def __init__(self, log: Log) -> None:
        self.log = log
        self._windows: list[Window] = []

    def window(self, table: ParsedSheet, row: Row, name: str, in_minutes: bool) -> Window:
        """The window in the columns that begin with `name`: Pickup, Delivery, Shift or Break."""

        def end(column: str, parse: Callable[[object], Time] = parse_time) -> End | None:
            time = self.log.parsed(row.get(column), lambda cell: parse(cell.value))
            return None if time is None else End(row[column], time, table.unit(row[column]))

        first, last, day = end(f"{name} From"), end(f"{name} To"), end(f"{name} Date", parse_date)
        pairs, cell = [(first, last)], row.get(f"{name} Window") or row.get(name if name == "Shift" else "")
        if cell and (several := self.log.parsed(cell, lambda cell: parse_windows(cell.value))):
            if first or last:
                self.log.fault(cell, f"The row also has {name} From or {name} To.", "Give the window in one way only.")
            if len(several) > 1 and name in ("Shift", "Break"):
                self.log.fault(cell, f"A {name.lower()} has one window.", "Write one, such as 11:30 - 13:30.")
            pairs = [(a and End(cell, a, table.unit(cell)), b and End(cell, b, table.unit(cell))) for a, b in several]
            if any(a and a is b for a, b in several):
                self.log.note(cell, "A single time as a window is read as an appointment for exactly that time.")
        if f"{name} From 2" in row or f"{name} To 2" in row or f"{name} Window 2" in row:
            second = [(end(f"{name} From 2"), end(f"{name} To 2"))]
            if cell := row.get(f"{name} Window 2"):
                both = self.log.parsed(cell, lambda cell: parse_windows(cell.value)) or []
                second += [(a and End(cell, a), b and End(cell, b)) for a, b in both]
            pairs = [pair for pair in (*pairs, *second) if any(pair)] or pairs
        windows = [Window(first, last, day, in_minutes) for first, last in pairs]
        self._windows += windows
        windows[0].more = windows[1:]
        return windows[0]

    def settle(
        self,
        stated: End | None,
        named: dt.date | None,
        shifts: list[Window],
        breaks: list[Window],
        requests: list[list[Window]],
    ) -> tuple[dt.date | None, list[dt.date | None]]:
        """Work out all the windows. `stated` is the Date setting, and `named` the date in the file's name.

        Returns the plan's date, if the file tells it, and for each request the other date that it is for, if any.
        """
        settle_numbers(self._windows, self.log)
        self._settle_zones()
        days = [end for end in (stated, *(window.day for window in self._windows)) if end]
        for end in days:
            read_serial(end, self.log)
            if not (isinstance(end.time, Moment) and end.time.dates):
                self.log.fault(end.cell, "This is not a date.", "Write a date such as 2026-03-31.")
                end.time = None
        sure = self._settle_order(days + [end for window in self._windows for end in window.ends], named)
        date = date_of(stated) or likely_day(requests, named)
        if not any(map(_is_dated, requests)) and not stated:
            date = likely_day([[shift] for shift in shifts], named)
        for window in (*shifts, *breaks):
            self._place(window, date)
        ends = reach(date, shifts, requests) if date else math.inf
        others = [other_day(request, date, ends) if date else None for request in requests]
        for request, other in zip(requests, others, strict=True):
            for window in (w for first in request for w in (first, *first.more)) if other is None else ():
                self._place(window, date)
            for first in request if other is None else ():
                self._take_for_the_afternoon(first)
        if date and sure and not stated:
            words = f"The plan's day is taken to be {date}. A Date on the Settings sheet overrides that."
            self.log.note("Dates", words, warning=any(others) or named not in (None, date))
        self._follow_night_shifts(
            shifts, [*breaks, *(w for request in requests for first in request for w in (first, *first.more))]
        )
        return date if sure else None, others

    def _settle_zones(self) -> None:
        """A plan keeps the local time of most of its cells."""
        ends = (end for window in self._windows for end in window.ends)
        zoned = [(end, end.time) for end in ends if isinstance(end.time, Moment) and end.time.zone is not None]
        zones = Counter(time.zone or 0 for _, time in zoned)
        usual = max(zones, key=zones.__getitem__, default=0)
        name = "UTC" + (f"{'-' if usual < 0 else '+'}{abs(usual) // 60:02d}:{abs(usual) % 60:02d}" if usual else "")
        for end, time in zoned:
            if time.zone != usual:
                days, minutes = divmod((time.minutes or 0.0) + usual - (time.zone or 0), DAY)
                dates = tuple(date and date + dt.timedelta(days) for date in time.dates)
                end.time = time._replace(minutes=minutes, dates=dates)
                self.log.note(end.cell, f"This has another time zone than most, and is converted to {name}.", True)
            else:
                words = f"Times in the time zone {name} are planned as written, so the shifts must be in that zone too."
                self.log.note(end.cell, words, warning=usual == 0)

    def _settle_order(self, ends: list[End], named: dt.date | None) -> bool:
        """Choose between day first and month first. Returns False if either would do, as the plan is the same."""
        moments = [(end, end.time) for end in ends if isinstance(end.time, Moment) and end.time.dates]
        two_way = [(end, time) for end, time in moments if len(time.dates) == 2]
        readings = [[time.dates[order % len(time.dates)] for _, time in moments] for order in (0, 1)]
        spans = [_span(dates) for dates in readings]
        possible = [order for order in (0, 1) if spans[order] < math.inf]
        close = [order for order in possible if spans[order] <= _WEEK] if len(possible) == 2 else possible
        if len(by_name := [order for order in possible if named in readings[order]]) == 1:
            close = by_name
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

    def _place(self, window: Window, date: dt.date | None) -> None:
        def minutes(end: End | None) -> float | None:
            if not (end and isinstance(end.time, Moment)):
                return None
            own = date_of(end) or date_of(window.day) or date_of(window.first)
            window.fixed |= end.time.fixed or (own != date and own is not None)
            return (end.time.minutes or 0.0) + (DAY * (own - date).days if own and date else 0)

        opens, closes, last = minutes(window.first), minutes(window.last), window.last
        if opens is None and closes is None and (begins := minutes(window.day)):
            opens, closes, last = begins, begins + DAY, window.day
        elif last and isinstance(last.time, Moment) and closes is not None:
            dated = (date_of(last) and date_of(last) != date_of(window.first)) or last.time.fixed
            if last.time.minutes is None and closes <= (opens or 0.0):
                closes += DAY
                self.log.note(last.cell, "A date without a time closes the window at the end of that day.")
            elif not dated and (closes < (opens or 0.0) or (opens is None and closes == 0 and not window.in_minutes)):
                closes += DAY * max(1, math.ceil(((opens or 0.0) - closes) / DAY))
                long = opens is not None and closes - opens > DAY / 2  # 11 to 1 may well be meant as 11 to 13
                self.log.note(last.cell, "A To that is earlier than its From is on the next day.", warning=long)
            elif closes == 0 and not window.in_minutes:
                self.log.note(last.cell, "This window is just the moment of 00:00. For any time, leave it blank.", True)
        if opens is not None and opens < -DAY and closes is None and window.first:
            self.log.note(window.first.cell, "This has been ready for more than a day, and is planned today.", True)
        if last and closes is not None and closes < max(0.0, opens or 0.0):
            before = f"the plan's day, {date}" if closes < 0 else "it opens"
            self.log.fault(last.cell, f"The window closes before {before}.", "Correct its date or time.")
        elif (at := window.first or window.day) and date and (opens or 0.0) > (_WEEK + 1) * DAY:
            self.log.fault(at.cell, f"This is more than a week after the plan's day, {date}.", "Correct the date.")
        else:
            window.opens, window.closes = max(0.0, opens or 0.0), math.inf if closes is None else closes

    def _take_for_the_afternoon(self, first: Window) -> None:
        """In "9-12, 1-5" the second window is the afternoon's, as in opening hours. 01:00 and 1 am are not."""
        for earlier, window in pairwise((first, *first.more)):
            is_small = (
                60 <= window.opens < window.closes <= min(earlier.opens, 9 * 60)
                and window.opens < 5 * 60
                and earlier.closes <= window.opens + _NOON
            )
            if is_small and window.first and not (window.in_minutes or window.fixed):
                if not re.search(rf"\b(0{int(window.opens // 60)}:|\d ?a\.?m)", window.first.cell.text.lower()[-12:]):
                    window.opens, window.closes = window.opens + _NOON, window.closes + _NOON
                    self.log.note(window.first.cell, "A further window in the small hours is the afternoon's.")

    def _follow_night_shifts(self, shifts: list[Window], windows: Iterable[Window]) -> None:
        """Where a shift runs past midnight, move the windows that end before every shift to the next day."""
        if any(DAY < shift.closes < math.inf for shift in shifts):
            begun = min(shift.opens for shift in shifts)
            for window in windows:
                if window.last and window.closes < begun and not window.fixed:
                    window.opens, window.closes = window.opens + (DAY if window.first else 0), window.closes + DAY
                    self.log.note(
                        window.last.cell, "A window that ends before every shift has begun is on the next day."
                    )


def _is_dated(request: list[Window]) -> bool:
    return any(window.first_day for window in request)


def _span(dates: list[dt.date | None]) -> float:
    days = [date.toordinal() for date in dates if date]
    return max(days, default=0) - min(days, default=0) if len(days) == len(dates) else math.inf
