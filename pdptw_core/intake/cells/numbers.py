"""The parser for numbers, with their separators and units."""

from __future__ import annotations

import datetime as dt
import math
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from pdptw_core.intake.cells.cell import Cell, Log, Measured, Unreadable

UNITS = {
    "s": ("time", 1 / 60),
    "min": ("time", 1.0),
    "h": ("time", 60.0),
    "g": ("mass", 0.001),
    "kg": ("mass", 1.0),
    "t": ("mass", 1000.0),
    "lb": ("mass", 0.45359237),
    "l": ("volume", 0.001),
    "m3": ("volume", 1.0),
    "m": ("length", 0.001),
    "km": ("length", 1.0),
    "mi": ("length", 1.609344),
}
_UNIT_SPELLINGS = {
    "s": "sec secs second seconds sek sekunden seconden secondes segundos 秒",
    "min": "mins minute minutes minuten minutos minuti ' 分 分鐘",
    "h": "hr hrs hour hours std stunden uur uren heures horas ore",
    "kg": "kgs kilo kilos kilogram kilograms 公斤",
    "g": "gr gram grams gramm",
    "t": "tonne tonnes tonnen",
    "m": "metre metres meter meters",
    "km": "kms kilometre kilometres kilometer kilometers",
    "mi": "mile miles",
    "lb": "lbs pound pounds",
    "l": "litre litres liter liters",
    "m3": "cbm",
    "pallets": "pallet pal plt plts paletten palettes palets",
    "pieces": "piece pcs pc",
    "boxes": "box",
    "units": "unit",
}
_UNIT_OF = {spelling: unit for unit, spellings in _UNIT_SPELLINGS.items() for spelling in spellings.split()}
_NUMBER = re.compile(r"([-+]?)((?:\d[\d.,' ]*)?\d|[.,]\d+)[.,]?(e[-+]?\d{1,3})? ?([^\W\d_]+[23]?|['°])?\.?")
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_ISO_DURATION = re.compile(r"P(?:(\d{1,3})D)?T(?:(\d{1,5})H)?(?:(\d{1,5})M)?(?:(\d{1,7}(?:\.\d+)?)S)?")
_LARGEST = 1e12
_EPOCHS = {1899: dt.datetime(1899, 12, 30), 1900: dt.datetime(1899, 12, 31), 1904: dt.datetime(1904, 1, 1)}


class Quantity(NamedTuple):
    value: float
    unit: str = ""


def unit_named(text: str) -> str:
    """The usual spelling of a unit; other text as it is."""
    return _UNIT_OF.get(text, text)


def _match(text: str) -> re.Match[str] | None:
    plain = unicodedata.normalize("NFKC", text).lower().replace("−", "-").replace("’", "'")
    return _NUMBER.fullmatch(plain) if len(plain) < 60 else None


def _decimal_mark(digits: str) -> str:
    """The decimal mark that these digits reveal, if they do."""
    marks = re.findall("[.,]", digits)
    if not marks or _EITHER_WAY.fullmatch(digits):
        return ""
    return marks[-1] if marks.count(marks[-1]) == 1 else ("," if marks[-1] == "." else ".")


def parse_number(value: object, decimal: str | None = None) -> Quantity:
    """`decimal` settles the likes of 1,200: it is the decimal mark, "either" for both, or "neither"."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        number, unit = float(value), value.unit if isinstance(value, Measured) else ""
    elif isinstance(value, str) and (found := _match(value)):
        sign, digits, exponent, unit = found.groups("")
        mark = _decimal_mark(digits) or "."
        if _EITHER_WAY.fullmatch(digits):
            if not decimal:
                cause = f"This could be {digits[:-4]}{digits[-3:]} or {float(digits.replace(',', '.')):g}."
                raise Unreadable(cause, "Write it without a thousands separator, or with fewer decimals.")
            mark = digits[-4] if decimal in (digits[-4], "either") else "none"
        whole, _, fraction = digits.partition(mark)
        if not re.fullmatch(r"\d*|\d{1,3}([.,' ])(\d{2,3}\1)*\d{3}", whole) or not (fraction or "0").isdigit():
            raise Unreadable("This is not one number.", "Write a number such as 1200 or 12.5.")
        number = float(f"{sign}{re.sub('[^0-9]', '', whole) or 0}.{fraction or 0}{exponent}")
    else:
        raise Unreadable("This is not a number.", "Write a number such as 1200 or 12.5.")
    if not abs(number) <= _LARGEST:
        raise Unreadable("This number is too large.", "Write one below a million million.")
    return Quantity(number, unit_named(unit))


def parse_money(value: object, decimal: str | None) -> float:
    """An amount of 0 or more, with or without its currency."""
    bare = re.sub(r"^[^\d.,+-]{1,4}|[^\d.,]{1,8}$", "", value) if isinstance(value, str) else value
    if (number := parse_number(bare, decimal).value) < 0:
        raise Unreadable("This cannot be negative.", "Write 0 or more.")
    return number


def minutes_in(value: object) -> float | None:
    """The minutes in a time cell, also one past 24:00: Excel stores that as a day in 1900 or 1904, .ods as PT25H."""
    if isinstance(value, str):
        found = _ISO_DURATION.fullmatch(value) if value.startswith("P") else None
        if not found or not any(found.groups()):
            return None
        days, hours, minutes, seconds = (float(part) for part in found.groups("0"))
        return 1440 * days + 60 * hours + minutes + round(seconds) / 60
    if isinstance(value, dt.time):
        value = dt.timedelta(hours=value.hour, minutes=value.minute, seconds=value.second + value.microsecond / 1e6)
    elif isinstance(value, dt.date) and value.year in _EPOCHS:
        value = (value if isinstance(value, dt.datetime) else dt.datetime.combine(value, dt.time())) - _EPOCHS[
            value.year
        ]
    return round(value.total_seconds()) / 60 if isinstance(value, dt.timedelta) else None


def parse_duration(value: object, unit: str = "", decimal: str | None = "either") -> float:
    """Minutes. `unit` is the header's, for a number without one."""
    minutes = minutes_in(value)
    if isinstance(value, str):
        if found := re.fullmatch(r"(\d{1,3}) ?[:h] ?([0-5]\d)(?::([0-5]\d)| ?m| ?min)?", value.lower(), re.ASCII):
            minutes = 60 * int(found[1]) + int(found[2]) + int(found[3] or 0) / 60
    if minutes is None:
        number, own = parse_number(value, decimal)
        family, factor = UNITS.get("min" if own == "m" else own or unit or "min", ("", math.nan))
        if family != "time":
            raise Unreadable("This is not a length of time.", "Write minutes, such as 10.")
        minutes = number * factor
    if minutes < 0:
        raise Unreadable("This cannot be negative.", "Write 0 or more minutes.")
    return minutes


def _marks(cells: Iterable[Cell]) -> set[str]:
    found = (_match(cell.text) for cell in cells if isinstance(cell.value, str))
    return {_decimal_mark(match[2]) for match in found if match} - {""}


def settled_decimal(column: list[Cell], others: Iterable[Cell], log: Log) -> str | None:
    """What the column, or else the sheet's other numbers, say about the likes of 1,200."""
    unsure = [c for c in column if isinstance(c.value, str) and (m := _match(c.text)) and _EITHER_WAY.fullmatch(m[2])]
    if not unsure:
        return None
    marks, delimiter = _marks(column) or _marks(others), column[0].sheet.delimiter
    plain = [float(m[2]) for cell in column if (m := _match(cell.text)) and m[2].isascii() and m[2].isdigit()]
    if len(marks) == 1:
        decimal = marks.pop()
    elif not marks and delimiter == "," and max(plain, default=0) < 50:
        decimal = "."
    elif (
        not marks
        and max(plain, default=0) >= 50
        and not any(isinstance(c.value, float) and c.value % 1 for c in column)
    ):
        decimal = "neither"
    elif not marks and delimiter == ";":
        decimal = ","
    else:
        return None
    revealed = bool(_marks(column))
    for cell in unsure:
        role = "the decimal mark" if decimal in cell.text else "a thousands separator"
        words = f"In numbers such as {unsure[0].text}, the {'comma' if ',' in cell.text else 'point'} is {role}."
        # 1.200 beside 850 and 640 is more likely 1200, whatever the file's other habits.
        out_of_scale = decimal in cell.text and max(plain, default=0) >= 50 and not revealed
        log.note(
            cell, words, warning=out_of_scale or (decimal == "neither" and (delimiter, "," in cell.text) != (",", True))
        )
    return decimal
