"""Whether a column that the plan does not use looks like a rule, by its values or else by its header."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from pdptw_core.intake.cells.cell import Cell, Unreadable
from pdptw_core.intake.cells.names import folded, unaccented
from pdptw_core.intake.cells.numbers import UNITS, minutes_in, parse_number, unit_named
from pdptw_core.intake.cells.points import is_point
from pdptw_core.intake.cells.states import ANSWERS, state_of
from pdptw_core.intake.cells.times import Moment, parse_date, parse_window
from pdptw_core.intake.columns._vocabulary import CANCELS, FREE_TEXT, HARMLESS, HINTS, OPENS, PICKUP
from pdptw_core.intake.columns.catalogue import understand

_SAMPLE, _MOST = 60, 0.6
_PRIORITIES = {"high", "low", "normal", "medium", "urgent", "hoch", "niedrig", "hoog", "laag", "alta", "baja", "haute"}
_DAY_PARTS = re.compile(
    r"am|pm|morning|afternoon|evening|(vor|nach)mittags?|ochtend|middag|matin|manana|tarde|上午|下午"
)
_WEEKDAYS = re.compile(r"((mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)? ?)+|today|tomorrow|next week")
_PERSON = re.compile("phone|tel|mail|contact|ref|note|instruc")
_STREET = re.compile(r"[^\W\d_]{3,}\.? \d{1,4}[a-z]?(,|$)|^\d{1,5}[a-z]?,? [^\W\d_]{2,} [^\W\d_]{2,}", re.IGNORECASE)


class Suspicion(NamedTuple):
    """`holds` goes after "seems to hold". `ours` is the likeliest column to map it to, if there is one."""

    holds: str
    ours: str


@dataclass(frozen=True)
class Context:
    """What else is known of the day. The collections hold folded text."""

    is_place: Callable[[str], bool] = lambda _: False
    vehicles: Collection[str] = ()  # their IDs and their drivers
    traits: Collection[str] = ()  # their skills, and the words and ticked headers of their unused columns
    date: dt.date | None = None


def suspicion(
    table: str, title: str, cells: list[Cell], present: Collection[str], context: Context
) -> Suspicion | None:
    """`cells` are the column's that are not blank, and `present` the columns that the sheet is known to have."""
    words, sample = unaccented(title), cells[:: max(1, len(cells) // _SAMPLE)]
    hint = next((hint for hint, pattern in HINTS.items() if pattern.search(words)), "")
    harmless = bool(HARMLESS.search(words))
    kinds = [_kind_of(cell) for cell in sample]
    kind = max(sorted(set(kinds)), key=kinds.count)
    timed = [k for k in kinds if k in ("time", "window")]
    kind = (
        max(timed) if len(timed) >= _MOST * len(kinds) else kind if kinds.count(kind) >= _MOST * len(kinds) else "text"
    )
    side = "Pickup" if PICKUP.search(words) else "Delivery"

    def found(holds: str, **by_table: str) -> Suspicion:
        ours = by_table.get(table.lower(), "")
        return Suspicion(holds, ours if understand(table, ours) else "")

    def mostly(test: Callable[[str], object]) -> bool:
        return sum(bool(test(cell.text)) for cell in sample) >= _MOST * len(sample)

    if FREE_TEXT.search(words) and (kind not in ("window", "time") or len(cells) < 3):
        return None
    if kind == "date" and not (harmless and not re.search("deliver|ship|due|request|liefer", words)):
        dated = context.date and all(context.date in _dates_of(cell) for cell in sample)
        return None if dated or table != "Requests" else found("dates", requests=f"{side} Date")
    if kind == "window":
        return found("time windows", requests=f"{side} Window", vehicles="Shift", places="Opening Hours")
    stamped = re.search("creat|ordered|order (date|time)|updated|modified|printed|export|erstellt", words) and any(
        _dates_of(sample[0])
    )
    if kind == "time" and not stamped:
        if hint == "a length of time" or all((minutes_in(cell.value) or 99) < 90 for cell in sample):
            return found("lengths of time", requests=f"{side} Service", vehicles="Break", places="Setup")
        end = "From" if OPENS.search(words) else "To"
        return found("times", requests=f"{side} {end}", vehicles=f"Shift {end}")
    if kind in ("mass", "volume"):
        return found("weights or volumes", requests="Load", vehicles="Capacity")
    if kind == "duration":
        return found("lengths of time", requests=f"{side} Service", vehicles="Break", places="Setup")
    if kind == "point" and not any(name.endswith(("Latitude", "Coordinates")) for name in present):
        return found("coordinates", requests=f"{side} Coordinates", vehicles="Start Coordinates", places="Coordinates")
    if table == "Requests" and (missing := [s for s in (side, "Delivery", "Pickup") if s not in present]):
        named = mostly(context.is_place) and (not harmless or len(missing) > 2 or side == "Pickup")
        named = named or (
            side == "Pickup" and side in missing and kind == "text" and not hint and not _PERSON.search(words)
        )
        if named or (mostly(_STREET.search) and not harmless and (side == "Pickup" or len(missing) > 2 or not hint)):
            return found("places", requests=missing[0])
    if table == "Vehicles" and "Start" not in present and mostly(context.is_place):
        return found("places", vehicles="Start")
    if table != "Places" and not re.search("pay|invoice|zahl|name|customer|city|town|contact", words):
        stopping = ("cancelled", "on hold", "done") if table == "Requests" else ("off the road", "on hold")
        states = [state_of(cell.text) for cell in cells]
        if any(state in stopping for state in states) and (not harmless or mostly(state_of)):
            return found("states, some of which would leave a row out", requests="Status", vehicles="Status")
        if kind == "text" and all(state == "open" for state in states):
            return None
    if (
        table == "Requests"
        and not harmless
        and mostly(lambda text: folded(text) in context.vehicles)
        and kind != "number"
    ):
        return found("vehicles or drivers", requests="Vehicle")
    if table == "Requests" and (mostly(lambda text: folded(text) in context.traits) or folded(title) in context.traits):
        return found("what a vehicle must have", requests="Needs")
    if harmless and not (hint in ("a weight or size", "a length of time") and kind == "number"):
        return None
    if kind == "flag" or (all(cell.text in "01" for cell in cells) and hint not in ("a weight or size",)):
        stops = CANCELS.search(words)
        if table == "Vehicles" and hint == "a need":
            return None  # equipment matters only if a request asks for it, which is judged on that sheet
        ours = "Cancelled" if stops else "Active" if hint == "a state" else "Needs"
        return found("yes and no", requests=ours, vehicles="Available" if hint == "a state" else "Out of Service")
    if mostly(lambda text: _DAY_PARTS.fullmatch(unaccented(text)) or _WEEKDAYS.fullmatch(unaccented(text))):
        return found("days, or times of day in words")
    if table == "Requests" and (hint == "a priority" or mostly(lambda text: folded(text) in _PRIORITIES)):
        return found("priorities", requests="Priority")
    if kind == "number" and (hint or not _are_labels(sample)):
        return _of_numbers(found, words, hint, side, present)
    if hint and not (table == "Vehicles" and hint == "a need"):
        ours = {"a need": "Needs", "a state": "Status", "a date": f"{side} Date"}.get(hint, "")
        return found(hint, requests=ours, vehicles="Status" if hint == "a state" else "")
    if table == "Requests" and re.search(r"driver|fahrer|chauffeur|conductor|\b(route|tour|vehicle|truck)\b", words):
        return found("vehicles or drivers", requests="Vehicle")
    return None


def _of_numbers(
    found: Callable[..., Suspicion], words: str, hint: str, side: str, present: Collection[str]
) -> Suspicion:
    units = [unit for word in words.split() if (unit := unit_named(word)) in UNITS]
    unit = f" ({units[-1]})" if units else ""
    if hint == "a time" and (OPENS.search(words) or re.search("due|dead|late|until|clos|end|off", words)):
        end = "From" if OPENS.search(words) else "To"
        return found("times", requests=f"{side} {end} (min)", vehicles=f"Shift {end} (min)")
    if hint in ("a length of time", "a time"):
        return found(
            "lengths of time",
            requests=f"Max Ride{unit}" if re.search("ride|transit|max", words) else f"{side} Service{unit}",
            vehicles="Max Hours" if "max" in words else "Break",
            places="Setup",
        )
    if hint == "a weight or size" or not {"Load", "Capacity"} & set(present):
        return found("amounts", requests=f"Load{unit}", vehicles=f"Capacity{unit}")
    timed = hint or any(name.endswith("Service") for name in present)
    return found(hint or "amounts or minutes", requests="" if timed else f"{side} Service")


def _kind_of(cell: Cell) -> str:
    value, text = cell.value, cell.text
    if isinstance(value, bool) or (folded(text) in ANSWERS and text not in "01-"):
        return "flag"
    if isinstance(value, int | float | str):
        try:
            unit = parse_number(value, "either").unit
        except Unreadable:
            unit = None
        family = UNITS.get(unit or "", ("",))[0]
        if family in ("mass", "volume", "time") or unit in ("", "pallets"):
            return {"time": "duration", "": "volume" if unit else "number"}.get(family, family)
    if len(text) > 70:
        return "text"
    if any(_dates_of(cell)) and not re.search(r"\d:\d\d", text.removesuffix(" 00:00")):
        return "date"
    if is_point(text):
        return "point"
    if not isinstance(value, str) or re.search(r"\d ?(:\d\d|h|[ap]\.?m\b|uhr|時|时)|^PT\d", text, re.IGNORECASE):
        try:
            first, last = parse_window(value)
            return "time" if first is last else "window"
        except Unreadable:
            times = re.findall(r"\b\d\d?(?::\d\d|h\d\d| ?[ap]m)\b", text, re.IGNORECASE)
            return "window" if len(times) > 1 else "time" if times and len(text) < 25 else "text"
    hours = re.fullmatch(r"(\d\d?)(?:\.\d\d)? ?[-–] ?(\d\d?)(?:\.\d\d)?|([012]\d)[0-5]\d ?- ?([012]\d)[0-5]\d", text)
    return "window" if hours and all(int(hour) <= 24 for hour in hours.groups("0")) else "text"


def _dates_of(cell: Cell) -> tuple[dt.date | None, ...]:
    try:
        time = parse_date(cell.value)
    except Unreadable:
        return ()
    return time.dates if isinstance(time, Moment) else ()


def _are_labels(cells: list[Cell]) -> bool:
    """Postcodes, phone numbers, references and row numbers are digits, but no amounts."""
    texts = [cell.text for cell in cells]
    if any(re.match(r"[+]|0\d|\d+ \d", text) for text in texts):
        return True
    if not all(text.isdecimal() for text in texts):
        return False
    numbers = [int(text) for text in texts]
    counting = len(numbers) > 1 and all(
        b - a == d.row - c.row for (a, c), (b, d) in pairwise(zip(numbers, cells, strict=True))
    )
    return counting or (min(numbers) >= 1000 and any(number % 50 for number in numbers))
