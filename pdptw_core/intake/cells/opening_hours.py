"""The parser for opening hours, such as `Mon-Fri 08:00-12:00, 13:00-17:00; Sat 9-13`."""

from __future__ import annotations

import math
import re
from functools import lru_cache

from pdptw_core.common.words import DAY
from pdptw_core.intake.cells.cell import Unreadable
from pdptw_core.intake.cells.names import folded
from pdptw_core.intake.cells.times import Bare, Time, parse_windows

Spans = tuple[tuple[float, float], ...]
_DAY_NAMES = (
    "monday mon mo montag ma maandag",
    "tuesday tues tue tu di dienstag dinsdag",
    "wednesday wed we mi mittwoch wo woensdag",
    "thursday thurs thur thu th do donnerstag donderdag",
    "friday fri fr freitag vr vrijdag",
    "saturday sat sa samstag za zaterdag",
    "sunday sun su so sonntag zo zondag",
)
_DAYS = {name: (day, day) for day, names in enumerate(_DAY_NAMES) for name in names.split()}
_DAYS |= {"weekdays": (0, 4), "weekends": (5, 6), "weekend": (5, 6), "daily": (0, 6)}
_DAY = rf"\b(?:{'|'.join(_DAYS)})\b\.?"
_SOME_DAYS = re.compile(rf"({_DAY}(?: ?(?:[-–,&/]|to|and|t/m|bis) ?{_DAY})*):?")
_REMEDY = "Write them like Mon-Fri 08:00-12:00, 13:00-17:00; Sat 09:00-13:00."


@lru_cache(maxsize=4096)
def parse_opening_hours(text: str, in_minutes: bool) -> tuple[Spans, ...]:
    """For each weekday from Monday, when it is open, in minutes after that day's midnight.

    A day not named is closed.
    """
    first, *rest = _SOME_DAYS.split(folded(text))
    week = [_spans(first, in_minutes) if first.strip(" ,;") and (not rest or first.strip() != "closed") else ()] * 7
    named = set[int]()
    for days, times in zip(rest[::2], rest[1::2], strict=True):
        if not times.strip(" ,;") and first.strip(" ,;") and len(rest) == 2:  # the days come last
            spans, week = _spans(first, in_minutes), [()] * 7 if first.strip() != "closed" else [((0, DAY),)] * 7
        else:
            spans = _spans(times, in_minutes)
        for day in (chosen := _weekdays(days)):
            # "Mon-Fri 8-12, Mon-Fri 13-17" adds, and "Mon-Fri 8-17, Wed 8-12" makes an exception.
            apart = day in named and spans and all(b < c or d < a for a, b in week[day] for c, d in spans)
            week[day] = tuple(sorted((*week[day], *spans))) if apart else spans
        named.update(chosen)
    return tuple(week)


def are_weekdays(text: str) -> bool:
    rest = _SOME_DAYS.sub("", folded(text))
    return rest != folded(text) and not rest.strip(" ,;&/+")


def parse_weekdays(text: str) -> list[int]:
    """From `Mon Wed Fri` or `Mon-Fri`. Monday is 0."""
    if not are_weekdays(text):
        raise Unreadable("These are no weekdays.", "Write them like Mon Wed Fri, or Mon-Fri.")
    return _weekdays(folded(text))


def _weekdays(text: str) -> list[int]:
    days = []
    for first, last in re.findall(rf"({_DAY})(?: ?(?:[-–]|to|t/m|bis) ?({_DAY}))?", text):
        begin, end = _DAYS[first.rstrip(".")][0], _DAYS[(last or first).rstrip(".")][1]
        days += [(begin + step) % 7 for step in range((end - begin) % 7 + 1)]
    return days


def _spans(text: str, in_minutes: bool) -> Spans:
    if (plain := text.strip(" ,;.")) in ("closed", "off", "geschlossen", "gesloten"):
        return ()
    if plain in ("24/7", "24h", "24 hours", "always", "open"):
        return ((0, math.inf if in_minutes else DAY),)
    try:
        windows = parse_windows(plain)
    except Unreadable:
        raise Unreadable("These are no opening hours.", _REMEDY) from None
    spans = []
    for first, last in windows:
        opens, closes = _minutes(first, in_minutes, 0.0), _minutes(last, in_minutes, DAY)
        if first is last or (closes < opens and opens < 13 * 60 and closes >= 60 and isinstance(last, Bare)):
            raise Unreadable("It is unclear when this place closes.", _REMEDY)
        spans.append((opens, closes if closes > opens else closes + DAY))
    return tuple(sorted(spans))


def _minutes(time: Time, in_minutes: bool, otherwise: float) -> float:
    if isinstance(time, Bare):
        hours, minutes = divmod(round(time.value * 100 if time.value <= 24 else time.value), 100)
        if not in_minutes and (hours > 24 or minutes > 59 or re.search(r"[.,]\d$", time.text)):
            raise Unreadable("These are no opening hours.", _REMEDY)
        return time.value if in_minutes else 60 * hours + minutes
    return otherwise if time is None or time.minutes is None else time.minutes
