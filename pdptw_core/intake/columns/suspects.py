"""Whether a column that the plan does not use looks like a rule, by its values or else by its header."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection
from itertools import pairwise
from typing import NamedTuple

from pdptw_core.intake.cells.cell import Cell
from pdptw_core.intake.cells.names import folded, unaccented
from pdptw_core.intake.cells.numbers import UNITS, minutes_in, unit_named
from pdptw_core.intake.cells.states import PRIORITIES, state_of
from pdptw_core.intake.cells.weekdays import are_weekdays
from pdptw_core.intake.columns._vocabulary import CANCELS, COMMERCIAL, FREE_TEXT, HARMLESS, HINTS, OPENS, PICKUP
from pdptw_core.intake.columns.catalogue import understand
from pdptw_core.intake.columns.values import STREET, Known, dates_of, kind_of

_SAMPLE, _MOST = 60, 0.6
_TIMES_IN_WORDS = re.compile(
    r"am|pm|morning|afternoon|evening|(vor|nach)mittags?|ochtend|middag|matin|manana|tarde|[上下]午|today|tomorrow"
)
_PERSON = re.compile("phone|tel|mail|contact|ref|note|instruc|name")


class Suspicion(NamedTuple):
    """What a column seems to hold, and the likeliest column to map it to, if there is one."""

    holds: str = ""
    ours: str = ""


_NOTHING = Suspicion()


class Unused:
    """An unused column. `cells` are those that are not blank, and `present` the columns that the sheet has."""

    def __init__(self, table: str, title: str, cells: list[Cell], present: Collection[str], known: Known) -> None:
        self.table = table
        self.title = title
        self.cells = cells
        self.present = present
        self.known = known
        self.words = unaccented(title)
        self.sample = cells[:: max(1, len(cells) // _SAMPLE)]
        self.hint = next((hint for hint, pattern in HINTS.items() if pattern.search(self.words)), "")
        self.is_harmless = bool(HARMLESS.search(self.words))
        self.side = "Pickup" if PICKUP.search(self.words) else "Delivery"
        kinds = Counter(map(kind_of, self.sample))
        self.kind = next((kind for kind, count in kinds.items() if count >= _MOST * len(self.sample)), "text")
        if kinds["time"] + kinds["window"] >= len(self.sample) / 2:
            self.kind = "window" if kinds["window"] else "time"

    def mostly(self, test: Callable[[str], object]) -> bool:
        return sum(bool(test(cell.text)) for cell in self.sample) >= _MOST * len(self.sample)

    def says(self, pattern: str) -> bool:
        return bool(re.search(pattern, self.words))

    def holds(self, what: str, **by_table: str) -> Suspicion:
        ours = by_table.get(self.table.lower(), "")
        return Suspicion(what, ours if understand(self.table, ours) else "")

    def suspicion(self) -> Suspicion:
        """The first detector that has an opinion decides."""
        return next((found for detector in _DETECTORS if (found := detector(self)) is not None), _NOTHING)


def _for_the_office(column: Unused) -> Suspicion | None:
    is_commercial = COMMERCIAL.search(column.words) and column.hint != "a weight or size"
    if is_commercial or column.mostly(re.compile(r"[€$£¥₹]|\b(EUR|USD|GBP|CHF)\b|\w@\w").search):
        return _NOTHING
    are_times = column.kind in ("window", "time") and len(column.cells) >= 3
    return _NOTHING if FREE_TEXT.search(column.words) and not are_times else None


def _dates(column: Unused) -> Suspicion | None:
    if column.kind != "date" or (column.is_harmless and not column.says("deliver|ship|due|request|liefer")):
        return None
    is_the_day = all(column.known.date in dates_of(cell) for cell in column.sample)
    if column.table != "Requests" or (column.known.date and is_the_day):
        return _NOTHING
    return column.holds("dates", requests=f"{column.side} Date")


def _times(column: Unused) -> Suspicion | None:
    side = column.side
    if column.kind == "window":
        return column.holds("time windows", requests=f"{side} Window", vehicles="Shift", places="Opening Hours")
    if column.kind != "time":
        return None
    # Nobody agrees on 10:01. Such a time, with its date, says when something has happened.
    is_odd = column.mostly(re.compile(r":\d[1-46-9]|:\d\d:(?!00)\d\d").search) and not column.says("due|deliver|until")
    if any(dates_of(column.sample[0])) and (is_odd or column.is_harmless):
        return _NOTHING
    if all((minutes_in(cell.value) or 99) < 90 for cell in column.sample):
        return _lengths_of_time(column)
    end = "From" if OPENS.search(column.words) else "To"
    return column.holds("times", requests=f"{side} {end}", vehicles=f"Shift {end}")


def _lengths_of_time(column: Unused, unit: str = "") -> Suspicion:
    requests = f"Max Ride{unit}" if column.says("ride|transit|max") else f"{column.side} Service{unit}"
    vehicles = "Max Hours" if column.says("max") else "Break"
    return column.holds("lengths of time", requests=requests, vehicles=vehicles, places="Setup")


def _measures(column: Unused) -> Suspicion | None:
    if column.kind in ("mass", "volume"):
        return column.holds("weights or volumes", requests="Load", vehicles="Capacity")
    return _lengths_of_time(column) if column.kind == "duration" else None


def _places(column: Unused) -> Suspicion | None:
    side, present, is_place = column.side, column.present, column.known.is_place
    if column.kind == "point" and not any(name.endswith(("Latitude", "Coordinates")) for name in present):
        ours = {"requests": f"{side} Coordinates", "vehicles": "Start Coordinates", "places": "Coordinates"}
        return column.holds("coordinates", **ours)
    if column.table == "Vehicles" and "Start" not in present and column.mostly(is_place):
        return column.holds("places", vehicles="Start")
    missing = [own for own in (side, "Delivery", "Pickup") if own not in present]
    if column.table != "Requests" or not missing:
        return None
    is_wanted = len(missing) > 2 or side == "Pickup"
    is_a_pickup = side == "Pickup" and side in missing and column.kind == "text" and not column.hint
    by_values = column.mostly(is_place) or (column.mostly(STREET.search) and not column.says("item|product|arti"))
    if (by_values and (is_wanted or not column.is_harmless)) or (is_a_pickup and not _PERSON.search(column.words)):
        return column.holds("places", requests=missing[0])
    return None


def _states(column: Unused) -> Suspicion | None:
    if column.table == "Places" or column.says("name|customer|city|town|contact"):
        return None
    stopping = ("cancelled", "on hold", "done") if column.table == "Requests" else ("off the road", "on hold")
    states = {state_of(text) for text in {cell.text for cell in column.cells}}
    if states & set(stopping) and (not column.is_harmless or column.mostly(state_of)):
        return column.holds("states, some of which would leave a row out", requests="Status", vehicles="Status")
    return _NOTHING if states == {"open"} else None


def _of_the_fleet(column: Unused) -> Suspicion | None:
    if column.table != "Requests":
        return None
    known = column.known
    if not column.is_harmless and column.kind != "number" and column.mostly(lambda t: folded(t) in known.vehicles):
        return column.holds("vehicles or drivers", requests="Vehicle")
    if column.mostly(lambda text: folded(text) in known.traits) or folded(column.title) in known.traits:
        return column.holds("what a vehicle must have", requests="Needs")
    return None


def _for_people(column: Unused) -> Suspicion | None:
    is_a_measure = column.hint in ("a weight or size", "a length of time") and column.kind == "number"
    is_equipment = column.table == "Vehicles" and column.hint == "a need"  # it matters only if a request asks for it
    return _NOTHING if (column.is_harmless and not is_a_measure) or is_equipment else None


def _flags(column: Unused) -> Suspicion | None:
    are_bits = all(cell.text in "01" for cell in column.cells) and column.hint != "a weight or size"
    if column.kind != "flag" and not are_bits:
        return None
    is_a_state = column.hint == "a state"
    ours = "Cancelled" if CANCELS.search(column.words) else "Active" if is_a_state else "Needs"
    return column.holds("yes and no", requests=ours, vehicles="Available" if is_a_state else "Out of Service")


def _words(column: Unused) -> Suspicion | None:
    if column.mostly(lambda text: _TIMES_IN_WORDS.fullmatch(unaccented(text)) or are_weekdays(text)):
        return column.holds("days, or times of day in words", requests="Days")
    are_priorities = column.kind == "text" and column.mostly(lambda text: folded(text) in PRIORITIES)
    if column.table == "Requests" and (column.hint == "a priority" or are_priorities):
        return column.holds("priorities", requests="Priority")
    return None


def _numbers(column: Unused) -> Suspicion | None:
    if column.kind != "number" or (not column.hint and _are_labels(column.sample)):
        return None
    units = [unit for word in column.words.split() if (unit := unit_named(word)) in UNITS]
    unit, side = f" ({units[-1]})" if units else "", column.side
    if column.hint == "a time" and (OPENS.search(column.words) or column.says("due|dead|late|until|clos|end|off")):
        end = "From" if OPENS.search(column.words) else "To"
        return column.holds("times", requests=f"{side} {end} (min)", vehicles=f"Shift {end} (min)")
    if column.hint in ("a length of time", "a time"):
        return _lengths_of_time(column, unit)
    if column.hint == "a weight or size" or not {"Load", "Capacity"} & set(column.present):
        return column.holds("amounts", requests=f"Load{unit}", vehicles=f"Capacity{unit}")
    if column.hint:
        return column.holds(column.hint)
    may_be_minutes = all(cell.text.isdecimal() for cell in column.sample) and column.table != "Vehicles"
    is_timed = any(name.endswith(("Service", "Setup")) for name in column.present)
    return column.holds("numbers", requests=f"{side} Service") if may_be_minutes and not is_timed else _NOTHING


def _by_its_header(column: Unused) -> Suspicion | None:
    if column.hint:
        ours = {"a need": "Needs", "a state": "Status", "a date": f"{column.side} Date"}.get(column.hint, "")
        return column.holds(column.hint, requests=ours, vehicles="Status" if column.hint == "a state" else "")
    if column.table == "Requests" and column.says(r"driver|fahrer|chauffeur|conductor|\b(route|tour|vehicle|truck)\b"):
        return column.holds("vehicles or drivers", requests="Vehicle")
    return None


_DETECTORS = (
    _for_the_office,
    _dates,
    _times,
    _measures,
    _places,
    _states,
    _of_the_fleet,
    _for_people,
    _flags,
    _words,
    _numbers,
    _by_its_header,
)


def _are_labels(cells: list[Cell]) -> bool:
    """Postcodes, phone numbers, references and row numbers are digits, but no amounts."""
    if any(re.match(r"[+]|0\d|\d+ \d", cell.text) for cell in cells):
        return True
    if not all(cell.text.isdecimal() for cell in cells):
        return False
    counting = len(cells) > 1 and all(int(b.text) - int(a.text) == b.row - a.row for a, b in pairwise(cells))
    numbers = [int(cell.text) for cell in cells]
    return counting or (min(numbers) >= 1000 and any(number % 50 for number in numbers))
