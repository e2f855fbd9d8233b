"""When a stop may start: within one of its windows, while its place is open."""

from __future__ import annotations

import datetime as dt
import math
from functools import lru_cache
from itertools import pairwise

from pdptw_core.common.words import DAY
from pdptw_core.intake.cells.cell import Cell, Log, Unreadable
from pdptw_core.intake.cells.opening_hours import OpeningHours, Spans, parse_opening_hours
from pdptw_core.problem import Job, Place


class OpenTimes:
    def __init__(self, date: dt.date | None, day_ends: float, in_minutes: bool, log: Log) -> None:
        """`day_ends` is the minute at which the last shift with an end ends."""
        self._date, self._day_ends, self._in_minutes, self._log = date, max(DAY, day_ends), in_minutes, log

    def job(self, old: Job, windows: Spans, place: Place, cell: Cell | str) -> Job:
        """`old` with its times. `cell` is where the row names the place."""
        if len(windows) == 1 and not place.hours:
            return Job(old.place, *windows[0], old.service)
        own = spans = _joined(list(windows))
        if place.hours:
            # Tomorrow's opening counts only for a stop or a shift that runs into tomorrow.
            ends = max(self._day_ends, own[-1][1] if own[-1][1] < math.inf else own[-1][0] + 1)
            opened = [
                span
                for span in self._open(place, cell, int(ends // DAY))
                if (span[0] < ends or self._in_minutes) and span[1] > 0
            ]
            spans = [(max(a, c), min(b, d)) for a, b in own for c, d in _joined(opened) if max(a, c) <= min(b, d)]
        if not spans:
            return Job(old.place, own[0][0], own[-1][1], old.service, ((-math.inf, math.inf),))
        return Job(old.place, spans[0][0], spans[-1][1], old.service, tuple((a[1], b[0]) for a, b in pairwise(spans)))

    def _open(self, place: Place, cell: Cell | str, last_day: int) -> list[tuple[float, float]]:
        try:
            hours = parse_opening_hours(place.hours, self._in_minutes)
        except Unreadable as error:
            cause = f'The opening hours of {place.name} cannot be read: "{place.hours[:80]}".'
            self._log.fault(cell, cause, f"Correct them on the Places sheet. {error.args[1]}")
            return [(0.0, math.inf)]
        if hours.standard and self._date:
            return self._on_the_date(hours, place, self._date, last_day)
        if hours.usual is None:
            cause = f"The opening hours of {place.name} depend on the day, and the file has no date."
            self._log.fault(cell, cause, "Put the date in the file's name, as 2026-03-31, or on the Settings sheet.")
        elif hours.standard and not hours.standard.startswith("Mo,Tu,We,Th,Fr,Sa,Su"):
            words = "The file has no date, so places that close on some weekdays are taken to be open."
            self._log.note("Places", f"{words} Put the date in its name, as 2026-03-31.", warning=True)
        days = [0] if self._in_minutes else range(-1, last_day + 1)
        return [(a + DAY * day, b + DAY * day) for day in days for a, b in hours.usual or ()]

    def _on_the_date(
        self, hours: OpeningHours, place: Place, date: dt.date, last_day: int
    ) -> list[tuple[float, float]]:
        """Public holidays are those of the country in which the place lies."""
        point = None
        if "PH" in hours.standard and place.latitude is not None and place.longitude is not None:
            point = (round(place.latitude, 3), round(place.longitude, 3))
        if "PH" in hours.standard or "SH" in hours.standard:
            which = "Only the whole country's public holidays are known" if point else "Holidays are not known"
            self._log.note("Places", f"{which}, where Opening Hours speak of them.")
        return list(_intervals(hours.standard, point, date, last_day))


@lru_cache(maxsize=4096)
def _intervals(standard: str, point: tuple[float, float] | None, date: dt.date, last_day: int) -> Spans:
    """In minutes after the date's midnight."""
    import opening_hours

    midnight, minute = dt.datetime.combine(date, dt.time()), dt.timedelta(minutes=1)
    hours = opening_hours.OpeningHours(standard, coords=point, auto_timezone=False)
    found = hours.intervals(midnight, midnight + dt.timedelta(last_day + 1))
    opened = [(begin, end) for begin, end, state, _ in found if state != opening_hours.State.CLOSED]
    return tuple(((begin - midnight) / minute, (end - midnight) / minute) for begin, end in opened)


def _joined(spans: list[tuple[float, float]]) -> list[tuple[float, float]]:
    joined: list[tuple[float, float]] = []
    for opens, closes in sorted(spans):
        if joined and opens <= joined[-1][1]:
            opens, closes = joined[-1][0], max(joined.pop()[1], closes)
        joined.append((opens, closes))
    return joined
