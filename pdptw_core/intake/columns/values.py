"""What a column's values are, whatever its header says."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass

from pdptw_core.intake.cells.cell import Broken, Cell, Unreadable
from pdptw_core.intake.cells.names import folded
from pdptw_core.intake.cells.numbers import UNITS, parse_number
from pdptw_core.intake.cells.points import is_point
from pdptw_core.intake.cells.states import ANSWERS
from pdptw_core.intake.cells.times import Moment, parse_date, parse_window

STREET = re.compile(
    r"[^\W\d_]{3,}\.?,? \d{1,4}[a-z]?(,|$| \d{4})|^\d{1,5}[a-z]?,? \w{1,}\.? [^\W\d_]{2,}|\d[號号]", re.IGNORECASE
)


@dataclass(frozen=True)
class Known:
    """What the rest of the day, and the map, tell about a value. The collections hold folded text."""

    is_place: Callable[[str], bool] = lambda _: False
    is_town: Callable[[str], bool] = lambda _: False
    is_postcode: Callable[[str], bool] = lambda _: False
    vehicles: Collection[str] = ()  # their IDs and their drivers
    traits: Collection[str] = ()  # their skills, and the words and ticked headers of their unused columns
    date: dt.date | None = None


def is_flag(cell: Cell) -> bool:
    return folded(cell.text) in ANSWERS


def dates_of(cell: Cell) -> tuple[dt.date | None, ...]:
    with suppress(Unreadable):
        time = parse_date(cell.value)
        return time.dates if isinstance(time, Moment) else ()
    return ()


def can_be(kind: str, cell: Cell) -> bool:
    """Whether a column of this kind might hold the value, if only mistyped. An error may hide any value."""
    if kind in ("text", "tags") or isinstance(cell.value, Broken):
        return True
    if kind in ("time", "window", "date"):
        with suppress(Unreadable):
            return parse_window(cell.value) is not None
    if kind in ("amount", "duration", "number"):
        return bool(re.match(r"\W*([A-Z]{1,3} ?)?\d", cell.text)) or isinstance(cell.value, dt.timedelta)
    return any(map(str.isdigit, cell.text))


def kind_of(cell: Cell) -> str:
    """flag, number, mass, volume, duration, date, point, time, window or text."""
    if is_flag(cell) and cell.text not in "01-":
        return "flag"
    if len(cell.text) > 70:
        return "text"
    if measure := _measure_of(cell):
        return measure
    if any(dates_of(cell)) and not re.search(r"\d:\d\d", cell.text.removesuffix(" 00:00")):
        return "date"
    return "point" if is_point(cell.text) else _kind_of_time(cell)


def _measure_of(cell: Cell) -> str:
    with suppress(Unreadable):
        unit = parse_number(cell.value, "either").unit if isinstance(cell.value, int | float | str) else None
        family = "volume" if unit == "pallets" else "number" if unit == "" else UNITS.get(unit or "", ("",))[0]
        return {"time": "duration", "length": ""}.get(family, family)
    return ""


def _kind_of_time(cell: Cell) -> str:
    text = cell.text
    if not isinstance(cell.value, str) or re.search(r"\d ?(:\d\d|h|[ap]\.?m\b|uhr|[時时點点시])|^PT\d", text, re.I):
        with suppress(Unreadable):
            first, last = parse_window(cell.value)
            return "time" if first is last else "window"
        times = re.findall(r"\b\d\d?(?::\d\d|h(?:\d\d)?\b| ?[ap]m\b| ?uhr\b|[時时點点시])", text, re.IGNORECASE)
        return "window" if len(times) > 1 else "time" if times and len(text) < 25 else "text"
    hours = re.fullmatch(r"(\d\d?)(?:\.\d\d)? ?[-–] ?(\d\d?)(?:\.\d\d)?|([012]\d)[0-5]\d ?- ?([012]\d)[0-5]\d", text)
    return "window" if hours and all(int(hour) <= 24 for hour in hours.groups("0")) else "text"
