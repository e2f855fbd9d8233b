"""When a stop may start: within one of its windows, while its place is open."""

from __future__ import annotations

import datetime as dt
import math
from itertools import pairwise

from pdptw_core.common.words import DAY
from pdptw_core.intake.cells.cell import Cell, Log
from pdptw_core.intake.cells.opening_hours import Spans, parse_opening_hours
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
        week: tuple[Spans, ...] = parse_opening_hours(place.hours, self._in_minutes)
        if self._date is None and len(set(week)) > 1:
            if len(usual := set(week) - {()}) > 1:
                cause = f"The opening hours of {place.name} depend on the weekday, and the file has no date."
                self._log.fault(
                    cell, cause, "Put the date in the file's name, as 2026-03-31, or on the Settings sheet."
                )
            words = "The file has no date, so places that close on some weekdays are taken to be open."
            self._log.note("Places", f"{words} Put the date in its name, as 2026-03-31.", warning=True)
            week = (min(usual),) * 7
        if self._in_minutes:
            return list(week[self._date.weekday() if self._date else 0])
        weekday = self._date.weekday() if self._date else 0
        return [(a + DAY * day, b + DAY * day) for day in range(-1, last_day + 1) for a, b in week[(weekday + day) % 7]]


def _joined(spans: list[tuple[float, float]]) -> list[tuple[float, float]]:
    joined: list[tuple[float, float]] = []
    for opens, closes in sorted(spans):
        if joined and opens <= joined[-1][1]:
            opens, closes = joined[-1][0], max(joined.pop()[1], closes)
        joined.append((opens, closes))
    return joined
