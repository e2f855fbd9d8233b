"""The Settings sheet."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields, replace

from pdptw_core.intake.cells.cell import Cell, Log, Sheet, Unreadable, text_of
from pdptw_core.intake.cells.names import folded, is_slip, squeezed
from pdptw_core.intake.cells.numbers import parse_duration, parse_number
from pdptw_core.intake.cells.states import parse_answer
from pdptw_core.intake.cells.times import parse_date
from pdptw_core.intake.problem.windows import End

_USUAL_BALANCE = 0.3
_MOST_MINUTES = 240
"""For Loading and Margin. More is a slip, such as seconds or a time of day."""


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
    paid_waiting: bool | None = None
    loading: float | None = None
    split: bool | None = None
    margin: float | None = None
    balance: float | None = None

    def over(self, usual: DaySettings) -> DaySettings:
        """These settings, and the fleet workbook's where they are silent."""
        pairs = ((getattr(self, field.name), getattr(usual, field.name)) for field in fields(self))
        return DaySettings(*(other if own is None else own for own, other in pairs))

    def without_those_for_its_fleet(self) -> DaySettings:
        """A file with vehicles and settings of its own is planned the same in every office."""
        return replace(self, paid_waiting=None, loading=None, split=None, margin=None, balance=None)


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


def _is_paid(cell: Cell) -> bool:
    if folded(cell.text) not in ("paid", "free", "unpaid"):
        raise Unreadable("Waiting is either paid or free.", "Write one of the two.")
    return folded(cell.text) == "paid"


def _few_minutes(cell: Cell) -> float:
    minutes = parse_duration(cell.value)
    if minutes > _MOST_MINUTES:
        raise Unreadable(f"This is more than {_MOST_MINUTES // 60} hours.", "Write minutes, such as 20.")
    return minutes


def _percent(cell: Cell, log: Log) -> float:
    """A spreadsheet stores 10% as 0.1."""
    value, unit = parse_number(
        cell.value.strip().removesuffix("%") if isinstance(cell.value, str) else cell.value, "either"
    )
    if unit not in ("", "percent") or not 0 <= value <= 100:
        raise Unreadable("This is no percentage from 0 to 100.", "Write 10 to let shorter days cost a tenth more.")
    if isinstance(cell.value, str) or not 0 < value < 1:
        return value
    words = f"{value:g} is read as {100 * value:g}%, as a spreadsheet stores that. For less, write it as text, with %."
    log.note(cell, words, warning=value > _USUAL_BALANCE)
    return round(100 * value, 9)


def _date(cell: Cell) -> End | None:
    return End(cell, time) if (time := parse_date(cell.value)) else None


def _readers(label: str, log: Log) -> dict[str, tuple[str, Callable[[Cell], object]]]:
    """By the setting's name: its field, and what reads its value."""
    return {
        "Date": ("date", _date),
        "Times": ("in_minutes", _in_minutes),
        "Speed": ("speed", lambda cell: _speed(cell, label)),
        "Depot": ("depot", lambda cell: cell),
        "Max Ride": ("max_ride", lambda cell: parse_duration(cell.value)),
        "Currency": ("currency", log.text),
        "Waiting": ("paid_waiting", _is_paid),
        "Loading": ("loading", _few_minutes),
        "Split": ("split", parse_answer),
        "Margin": ("margin", _few_minutes),
        "Balance": ("balance", lambda cell: _percent(cell, log)),
        "Road Time Factor": ("road_factor", _factor),
    }


def _is_named(label: str, setting: str) -> bool:
    stem = label.removeprefix("average")
    for unit in ("kmh", "mph", "minutes", "min", "percent"):
        stem = stem.removesuffix(unit)
    return is_slip(stem, squeezed(setting)) or stem == f"{squeezed(setting)}time"


def read_settings(sheet: Sheet | None, log: Log) -> DaySettings:
    settings, seen = DaySettings(), set[str]()
    for r, values in enumerate(sheet.rows[:500] if sheet else ()):
        if sheet is None or (left := next((c for c, value in enumerate(values) if text_of(value)), None)) is None:
            continue
        name, label = sheet.cell(r, left), squeezed(text_of(values[left]))
        value = next((cell for c in (left + 1, left + 2) if (cell := sheet.cell(r, c)).text), None)
        if value is None or label in ("setting", "settings", "name", "key"):
            continue
        readers = _readers(label, log)
        setting = next((known for known in readers if _is_named(label, known)), None)
        if setting is None:
            log.note(name, f'"{name.text}" is no setting, and is not used. There are: {", ".join(readers)}.', True)
        elif setting in seen:
            log.fault(name, "This setting is given twice.", "Keep one row.")
        else:
            seen.add(setting)
            if squeezed(setting) not in label:
                log.note(name, f'"{name.text}" is read as {setting}.', warning=True)
            field, read = readers[setting]
            setattr(settings, field, log.parsed(value, read))
    return settings
