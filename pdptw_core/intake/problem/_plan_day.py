"""Which day a file is for, and which of its requests are for another."""

from __future__ import annotations

import datetime as dt
import math
from collections import Counter

from pdptw_core.common.words import DAY
from pdptw_core.intake.problem.windows import Window, date_of, time_of

_NOON, _EVENING, _DAWN = 12 * 60, 16 * 60, 6 * 60


def _day_of(request: list[Window]) -> dt.date | None:
    return next(filter(None, [*(window.last_day for window in request), *(w.first_day for w in request)]), None)


def _times_on(date: dt.date, requests: list[list[Window]]) -> list[float | None]:
    return [time_of(w.last or w.first) for request in requests for w in request if (w.last_day or w.first_day) == date]


def likely_day(requests: list[list[Window]], named: dt.date | None) -> dt.date | None:
    """The day in the file's name if any request is for it, else that of the most; for night work, the evening's."""
    days = Counter(filter(None, map(_day_of, requests)))
    if named in days or not days:
        return named
    date = min(days, key=lambda date: (-days[date], date))
    if date > dt.date.min and (eve := date - dt.timedelta(1)) in days:
        evening, morning = ([t for t in _times_on(day, requests) if t is not None] for day in (eve, date))
        if evening and morning and min(evening) >= _EVENING and sorted(morning)[len(morning) // 2] <= _DAWN:
            return eve
    opening = {date_of(w.first) for request in requests if _day_of(request) == date for w in request if w.last}
    return date if date in opening or not any(opening) else min(date, max(filter(None, opening)))


def reach(date: dt.date, shifts: list[Window], requests: list[list[Window]]) -> float:
    """The minute at which the plan's day ends: midnight, or the end of the night's work."""
    evening = any(shift.opens >= _NOON for shift in shifts) or any(
        (t or 0) >= 18 * 60 for t in _times_on(date, requests)
    )
    open_end = DAY + _DAWN if evening else DAY
    return max([DAY, *(shift.closes if shift.closes < math.inf else open_end for shift in shifts)])


def other_day(request: list[Window], date: dt.date, ends: float) -> dt.date | None:
    """The day that a request is for, if that is not the plan's."""
    if any(w.first_day and w.last_day and w.last_day < w.first_day for w in request):
        return None  # a fault, which is logged when the window is placed
    for window in request:
        if (last := window.last_day) and last < date:
            return last
    if not (dated := [window for window in request if window.first_day]):
        return None
    first = min(dated, key=lambda window: window.first_day or date)
    assert first.first_day
    opens, closes, midnight = time_of(first.first), time_of(first.last), DAY * (first.first_day - date).days
    within = midnight + opens < ends if opens is not None else midnight + (DAY if closes is None else closes) <= ends
    return None if midnight <= 0 or within else first.first_day
