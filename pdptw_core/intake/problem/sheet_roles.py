"""Which sheet of a file is which, and its Settings sheet."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from pdptw_core.intake.cells.cell import Cell, Log, Sheet, Unreadable, text_of
from pdptw_core.intake.cells.names import folded, is_slip, squeezed
from pdptw_core.intake.cells.numbers import parse_number
from pdptw_core.intake.cells.times import parse_date
from pdptw_core.intake.columns.headers import find_headings
from pdptw_core.intake.files.book import Sheets
from pdptw_core.intake.problem.timetable import End

_SHEETS = {
    "Requests": "requests request orders jobs shipments stops",
    "Vehicles": "vehicles vehicle fleet trucks vans",
    "Places": "places place locations sites addresses",
    "Travel Times": "traveltimes traveltime matrix timematrix travelmatrix drivetimes travel",
    "Settings": "settings setting options",
}
_TELLTALES = {
    "Requests": ({"Request ID", "Pickup", "Delivery"}, {"Request ID", "Type", "Place"}, {"Request ID", "From", "To"}),
    "Vehicles": ({"Vehicle ID", "Capacity", "Start"},),
    "Places": ({"Place", "Latitude", "Longitude"}, {"Place", "X", "Y"}),
}


def sheets_by_role(book: Sheets, main: str, mapping: Mapping[str, str], log: Log) -> dict[str, Sheet]:
    """`main` is what the file is for: a file of one unnamed sheet holds that."""
    roles: dict[str, str] = {}
    for role, spellings in ({} if book.is_text else _SHEETS).items():
        words = spellings.split()
        named = [name for name in book.sheet_names if squeezed(name) == words[0]]
        named = named or [n for n in book.sheet_names if squeezed(n) in words or is_slip(squeezed(n), words[0])]
        if len(named) > 1:
            log.fault(book.name, f"The sheets {' and '.join(named)} could each be {role}.", f"Name just one {role}.")
        if named:
            roles[role] = named[0]
    others = [name for name in book.sheet_names if name not in roles.values() and squeezed(name) != "help"]
    for role, telltales in _TELLTALES.items():
        if role not in roles and (role != "Requests" or main == role):
            found = [name for name in others if _has_columns(book.sheet(name), role, telltales, mapping)]
            if len(found) > 1 and role == main:
                log.fault(
                    book.name, f"The sheets {' and '.join(found)} could each be {role}.", f"Name just one {role}."
                )
            if found or (role == main and len(book.sheet_names) == len(others) == 1):
                others.remove(roles.setdefault(role, (found or others)[0]))
    for role, name in roles.items():
        if not book.is_text and squeezed(name) != squeezed(role):
            log.note(book.name, f'The sheet "{name}" is read as {role}.')
    for name in others:
        suspect = main == "Requests" and _has_columns(book.sheet(name), main, _TELLTALES[main], mapping)
        log.note(
            book.name,
            f'The sheet "{name}" is not read{", though it seems to hold requests" if suspect else ""}.',
            suspect,
        )
    return {role: book.sheet(name) for role, name in roles.items() if role != "Requests" or main == role}


def _has_columns(sheet: Sheet, role: str, telltales: tuple[set[str], ...], mapping: Mapping[str, str]) -> bool:
    names = {heading.name for heading in find_headings(sheet, role, mapping)}
    return any(needed <= names for needed in telltales)


@dataclass
class DaySettings:
    date: End | None = None
    in_minutes: bool | None = None
    speed: float | None = None


def _in_minutes(cell: Cell) -> bool:
    if folded(cell.text) not in ("clock", "minutes", "minute", "min"):
        raise Unreadable("Times is either clock or minutes.", "Write one of the two.")
    return folded(cell.text) != "clock"


def _speed(cell: Cell, label: str) -> float:
    value, unit = parse_number(folded(cell.text).replace("km/h", "").strip(), "either")
    if unit not in ("", "kmh", "kph", "mph") or not 1 <= value <= 1000:
        raise Unreadable("This is no possible speed.", "Write kilometres an hour, such as 30.")
    return value * (1.609344 if unit == "mph" or label.endswith("mph") else 1)


def read_settings(sheet: Sheet | None, log: Log) -> DaySettings:
    settings, seen = DaySettings(), set[str]()
    for r, values in enumerate(sheet.rows[:500] if sheet else ()):
        if sheet is None or (left := next((c for c, value in enumerate(values) if text_of(value)), None)) is None:
            continue
        name, label = sheet.cell(r, left), squeezed(text_of(values[left]))
        value = next((cell for c in (left + 1, left + 2) if (cell := sheet.cell(r, c)).text), None)
        stem = label.removeprefix("average").removesuffix("kmh").removesuffix("mph")
        setting = next((known for known in ("date", "times", "speed") if is_slip(stem, known)), None)
        if value is None or label in ("setting", "settings", "name", "key"):
            continue
        if setting is None:
            log.note(name, f'"{name.text}" is no setting, and is not used. There are Date, Times and Speed.', True)
        elif setting in seen:
            log.fault(name, "This setting is given twice.", "Keep one row.")
        elif setting == "date":
            settings.date = End(value, time) if (time := log.parsed(value, lambda c: parse_date(c.value))) else None
        elif setting == "times":
            settings.in_minutes = log.parsed(value, _in_minutes)
        else:
            settings.speed = log.parsed(value, lambda cell, label=label: _speed(cell, label))  # type: ignore[misc]
        seen.add(setting or "")
    return settings
