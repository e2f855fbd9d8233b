"""The Settings sheet."""

from __future__ import annotations

from dataclasses import dataclass, fields

from pdptw_core.intake.cells.cell import Cell, Log, Sheet, Unreadable, text_of
from pdptw_core.intake.cells.names import folded, is_slip, squeezed
from pdptw_core.intake.cells.numbers import parse_duration, parse_number
from pdptw_core.intake.cells.times import parse_date
from pdptw_core.intake.problem.windows import End


@dataclass
class DaySettings:
    """None is not set. `speed` is km/h."""

    date: End | None = None
    in_minutes: bool | None = None
    speed: float | None = None
    depot: Cell | None = None
    road_factor: float | None = None
    max_ride: float | None = None
    currency: str | None = None

    def over(self, usual: DaySettings) -> DaySettings:
        """These settings, and the fleet workbook's where they are silent."""
        pairs = ((getattr(self, field.name), getattr(usual, field.name)) for field in fields(self))
        return DaySettings(*(other if own is None else own for own, other in pairs))


def _in_minutes(cell: Cell) -> bool:
    if folded(cell.text) not in ("clock", "minutes", "minute", "min"):
        raise Unreadable("Times is either clock or minutes.", "Write one of the two.")
    return folded(cell.text) != "clock"


def _speed(cell: Cell, label: str) -> float:
    value, unit = parse_number(folded(cell.text).replace("km/h", "").strip(), "either")
    if unit not in ("", "kmh", "kph", "mph") or not 1 <= value <= 1000:
        raise Unreadable("This is no possible speed.", "Write kilometres an hour, such as 30.")
    return value * (1.609344 if unit == "mph" or label.endswith("mph") else 1)


def _factor(cell: Cell) -> float:
    value, unit = parse_number(cell.value, "either")
    if unit or not 0.2 <= value <= 10:
        raise Unreadable("This is no possible factor.", "Write 1.2 for traffic that takes a fifth longer.")
    return value


def read_settings(sheet: Sheet | None, log: Log) -> DaySettings:
    settings, seen = DaySettings(), set[str]()
    for r, values in enumerate(sheet.rows[:500] if sheet else ()):
        if sheet is None or (left := next((c for c, value in enumerate(values) if text_of(value)), None)) is None:
            continue
        name, label = sheet.cell(r, left), squeezed(text_of(values[left]))
        value = next((cell for c in (left + 1, left + 2) if (cell := sheet.cell(r, c)).text), None)
        stem = (
            label.removeprefix("average")
            .removesuffix("kmh")
            .removesuffix("mph")
            .removesuffix("minutes")
            .removesuffix("min")
        )
        setting = next(
            (
                known
                for known in ("date", "times", "speed", "depot", "roadtimefactor", "maxride", "currency")
                if is_slip(stem, known)
            ),
            None,
        )
        if value is None or label in ("setting", "settings", "name", "key"):
            continue
        if setting is None:
            log.note(
                name,
                f'"{name.text}" is no setting, and is not used. '
                f"There are Date, Times, Speed, Depot, Max Ride, Currency and Road Time Factor.",
                True,
            )
        elif setting in seen:
            log.fault(name, "This setting is given twice.", "Keep one row.")
        elif setting == "date":
            settings.date = End(value, time) if (time := log.parsed(value, lambda c: parse_date(c.value))) else None
        elif setting == "depot":
            settings.depot = value
        elif setting == "roadtimefactor":
            settings.road_factor = log.parsed(value, _factor)
        elif setting == "maxride":
            settings.max_ride = log.parsed(value, lambda cell: parse_duration(cell.value))
        elif setting == "currency":
            settings.currency = log.text(value)
        elif setting == "times":
            settings.in_minutes = log.parsed(value, _in_minutes)
        else:
            settings.speed = log.parsed(value, lambda cell, label=label: _speed(cell, label))  # type: ignore[misc]
        seen.add(setting or "")
    return settings
