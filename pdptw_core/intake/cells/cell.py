"""Sheets and cells as every reader hands them over, and the log of what was found in them."""

from __future__ import annotations

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from pdptw_core.intake.faults import Fault
from pdptw_core.problem import ColumnReading, Note

T = TypeVar("T")
_INVISIBLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff\ufffe\uffff]")
_ERROR = re.compile(
    r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|NV|WERT!|BEZUG!|ERROR!|N/B|N/D|WAARDE!|VERW!|VALEUR!|¡[A-Z/0]+!|##+)|Err:\d{3}"
)


class Broken(NamedTuple):
    """A cell that shows an error, or a formula whose result was not saved."""

    text: str
    unsaved: bool = False


class Measured(float):
    """A number whose unit only the cell's format shows."""

    unit: str

    def __new__(cls, value: float, unit: str) -> Measured:
        self = super().__new__(cls, value)
        self.unit = unit
        return self


class Unreadable(ValueError):
    """What a value parser raises. Its arguments are the cause and the remedy."""


@dataclass
class Sheet:
    """Rows and columns count from 0. `name` is as faults give it; `delimiter` is set for a text file."""

    name: str
    rows: list[list[Any]]
    hidden: set[int] = field(default_factory=set)
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)  # top, left, bottom, right
    delimiter: str = ""
    cut_short: bool = False  # the last line of a text file has no line end
    epoch: dt.date = dt.date(1899, 12, 30)
    struck: set[tuple[int, int]] = field(default_factory=set)
    zero_formulas: set[tuple[int, int]] = field(default_factory=set)  # in columns whose formulas all give 0

    def cell(self, row: int, column: int) -> Cell:
        values = self.rows[row]
        return Cell(self, row, column, values[column] if column < len(values) else "")


def text_of(value: Any) -> str:
    """A value as text, without invisible characters and extra spaces."""
    if isinstance(value, str):
        guarded = value.startswith('="') and value.endswith('"')  # how exports keep Excel off leading zeros
        return " ".join(_INVISIBLE.sub("", value[2:-1] if guarded else value).split())
    if isinstance(value, Broken):
        return value.text
    if isinstance(value, Measured):
        return f"{value:.15g} {value.unit}"
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e17 else f"{value:.15g}"
    if isinstance(value, dt.time | dt.datetime):
        return str(value).removesuffix(":00")
    return "" if value is None else str(value)


def letters(column: int) -> str:
    """The column's name: A for 0."""
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


class Cell:
    """A value with its position, and with `text` as a user would type it."""

    __slots__ = ("column", "row", "sheet", "text", "value")

    def __init__(self, sheet: Sheet, row: int, column: int, value: Any) -> None:
        self.sheet, self.row, self.column, self.text = sheet, row, column, text_of(value)
        self.value = self.text if isinstance(value, str) else value
        if isinstance(value, str) and _ERROR.fullmatch(self.text):
            self.value = Broken(self.text)

    @property
    def name(self) -> str:
        return f"{letters(self.column)}{self.row + 1}"

    @property
    def where(self) -> str:
        return f"{self.sheet.name}!{self.name}"


def unless_dash(cell: Cell | None) -> Cell | None:
    """People write a dash for nothing."""
    return None if cell and cell.text in ("-", "–", "—") else cell


class Log:
    """Collects every fault and interpretation, so that a file is refused once, with all of them."""

    def __init__(self) -> None:
        self.faults: dict[tuple[str, int], list[Fault]] = defaultdict(list)  # by sheet and row; -1 is the whole sheet
        self._notes: dict[tuple[str, str, bool], dict[str, None]] = defaultdict(dict)
        self.columns: list[ColumnReading] = []

    def fault(self, at: Cell | str, cause: str, remedy: str) -> None:
        """Something that stops the file or, if rows may be skipped, the row. A cell keeps its first fault."""
        if isinstance(at, str):
            self.faults[at, -1].append(Fault(at, "", "", cause, remedy))
        elif not any(known.cell == at.name for known in self.faults[at.sheet.name, at.row]):
            self.faults[at.sheet.name, at.row].append(Fault(at.sheet.name, at.name, at.text, cause, remedy))

    def note(self, at: Cell | str, text: str, warning: bool = False) -> None:
        """The same words about many cells become one note."""
        sheet, cell = (at, "") if isinstance(at, str) else (at.sheet.name, at.name)
        self._notes[sheet, text, warning][cell] = None

    def forget(self, rows: Iterable[tuple[str, int]]) -> None:
        """Drop the faults of rows that turn out not to be for this plan."""
        for row in rows:
            self.faults.pop(row, None)

    def parsed(self, cell: Cell | None, parse: Callable[[Cell], T]) -> T | None:
        """The cell's value; None if it is absent or blank, or after logging its fault."""
        if cell is None or not cell.text:
            return None
        if isinstance(cell.value, Broken):
            if cell.value.unsaved:
                self.fault(
                    cell, "This formula has no saved value.", "Open the file in Excel, let it calculate, and save it."
                )
            else:
                self.fault(cell, "The cell shows an error.", "Mend its formula, or type the value.")
            return None
        try:
            return parse(cell)
        except Unreadable as error:
            self.fault(cell, *error.args)
            return None

    def text(self, cell: Cell | None) -> str:
        return self.parsed(cell, lambda cell: cell.text) or ""

    def required(self, cell: Cell, what: str) -> None:
        """Log a fault if the cell is blank."""
        if not cell.text:
            self.fault(cell, f"{what} is missing.", "Fill it in, or delete the row.")

    @property
    def notes(self) -> list[Note]:
        notes = []
        for (sheet, text, warning), cells in self._notes.items():
            shown = ", ".join(list(cells)[:6]) + (f" and {len(cells) - 6:,} more" if len(cells) > 6 else "")
            notes.append(Note(text, f"{sheet}!{shown}" if shown else sheet, warning))
        return notes
