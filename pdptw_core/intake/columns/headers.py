"""Finds a sheet's header, of one row or two, and says which column each of its cells names."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from pdptw_core.intake.cells.cell import Cell, Sheet, letters, text_of
from pdptw_core.intake.cells.names import folded
from pdptw_core.intake.cells.numbers import UNITS, unit_named
from pdptw_core.intake.columns.catalogue import FORMATS, TABLES, Header, understand
from pdptw_core.intake.columns.mapping import IGNORE, PRINT, headers_of, key_of

_ROWS_SEARCHED, _WIDEST, _SAMPLE = 60, 300, 40
_SEVERAL = ("amount", "tags")
_NO_UNIT = ("-", "text", "no", "nr", "#", "number", "date", "eur", "€", "$", "%", "pallets", "pieces", "boxes", "units")


@dataclass
class Heading:
    """A header cell. `header` is what it is understood as, and `mapped` that the user said so."""

    cell: Cell
    title: str
    header: Header | None = None
    mapped: bool = False
    rows: int = 1
    is_settled: bool = False  # it is only printed, and that needs no warning
    doubt: str = ""  # why it may matter, though it is not used
    other_unit: str = ""  # what a row of units says, where the header says otherwise

    @property
    def label(self) -> str:
        return self.title or f"Column {letters(self.cell.column)}"

    @cached_property
    def sample(self) -> list[Cell]:
        """The first cells under it that are not blank, however far down they are."""
        sheet, column, top = self.cell.sheet, self.cell.column, self.cell.row + 1
        rows = (r for r, row in enumerate(sheet.rows[top:], top) if column < len(row) and row[column] not in ("", None))
        cells = (sheet.cell(row, column) for row in rows)
        return list(islice((cell for cell in cells if cell.text not in ("", "-", "–", self.cell.text)), _SAMPLE))

    @property
    def first_row(self) -> int:
        return self.cell.row - self.rows + 1

    @property
    def name(self) -> str:
        return self.header.column.name if self.header else ""

    @property
    def one_of_several(self) -> bool:
        """Whether a sheet may have more columns like it."""
        return self.header is None or self.header.column.kind in _SEVERAL


def find_headings(sheet: Sheet, table: str, mapping: Mapping[str, str]) -> list[Heading]:
    """The headings of the row, or pair of rows, that names the most columns. Empty if none names any."""
    mapped = headers_of(mapping, sheet.name, table)

    def heading(row: int, column: int, *titles: str) -> Heading:
        cell = sheet.cell(row, column)
        for title in titles:
            ours = mapped.get(key_of(title or f"Column {letters(column)}"))
            if ours in (IGNORE, PRINT):
                return Heading(cell, title, None, True, is_settled=ours == PRINT)
            if ours is not None and understand(table, ours):
                header, own = understand(table, ours), understand(table, title)
                unit = title.rpartition("(")[2].rstrip(")") if "(" in title else ""
                if header and not header.unit:
                    header = understand(table, f"{ours} ({unit})") or header._replace(unit=own.unit if own else "")
                return Heading(cell, title, header, True)
            if header := understand(table, title):
                return Heading(cell, title, header)
        return Heading(cell, titles[0])

    filled = list(islice((r for r, row in enumerate(sheet.rows) if any(map(text_of, row))), _ROWS_SEARCHED))
    width = min(_WIDEST, max(map(len, sheet.rows), default=0))
    best: tuple[tuple[int, int], list[Heading]] = ((0, 0), [])
    for row in filled:
        lower = [sheet.cell(row, column).text for column in range(width)]
        single = [heading(row, column, text) for column, text in enumerate(lower)]
        candidates = [((_named(single), 0), single)]
        if row - 1 in filled:
            double, group, joined = [], "", 0
            for column, text in enumerate(lower):
                above = sheet.cell(row - 1, column).text
                group = above or (group if text else "")
                titles = (f"{group} {text}".strip(), text) if text and text != above else (above,)
                double.append(found := heading(row, column, *titles))
                if found.header and found.header.column.kind == "amount" and any(c.isdigit() for c in text[:1]):
                    found.header = None  # a number under Load is data, not a unit
                found.rows = 2
                joined += bool(found.header and len(titles) == 2 and found.title != text)
                if not found.header and not above:
                    found.title = text
            # A row of units under the names adds no column, but belongs to the header.
            units = joined == sum(len(text) > 0 and text != sheet.cell(row - 1, c).text for c, text in enumerate(lower))
            candidates.append(((_named(double), 1 if units and joined else -1), double))
        best = max([best, *candidates], key=lambda candidate: candidate[0])
    if not best[0][0]:
        return []
    top = best[1][0].first_row
    if units_row := _units_under(sheet, top, width):
        single = [heading(top, column, sheet.cell(top, column).text) for column in range(width)]
        if _named(single) > 1:
            return [_with_unit(h, table, unit) for h, unit in zip(single, units_row, strict=True)]
    return best[1]


def _units_under(sheet: Sheet, row: int, width: int) -> list[str]:
    """The next row's cells, if they hold units and formats and nothing else."""
    if row + 1 == len(sheet.rows):
        return []
    words = [folded(sheet.cell(row + 1, column).text).strip("()[] ").removeprefix("in ") for column in range(width)]
    telling = [word for word in words if unit_named(word) in UNITS or FORMATS.fullmatch(word)]
    others = [word for word in words if word and word not in telling and unit_named(word) not in _NO_UNIT]
    return words if not others and (telling or "pallets" in map(unit_named, words)) else []


def _with_unit(heading: Heading, table: str, unit: str) -> Heading:
    sheet, header = heading.cell.sheet, heading.header
    heading.cell, heading.rows = sheet.cell(heading.cell.row + 1, heading.cell.column), 2
    if unit_named(unit) in UNITS or (unit_named(unit) == "pallets" and header):
        stated = understand(table, f"{heading.name if heading.mapped else heading.title} ({unit})")
        if header and header.unit in UNITS:
            heading.other_unit = unit if unit_named(unit) != header.unit and not heading.mapped else ""
        elif header or not heading.mapped:
            heading.header, heading.title = stated or header, f"{heading.title} ({unit})"
    return heading


def first_headings(sheet: Sheet) -> list[Heading]:
    """For a sheet in which no header is understood: the first full row, so that a mapping can be suggested."""
    rows = sheet.rows[:_ROWS_SEARCHED]
    counts = [sum(bool(text_of(value)) for value in row) for row in rows]
    top = next((r for r, filled in enumerate(counts) if filled and 2 * filled > max(counts)), None)
    cells = [] if top is None else [sheet.cell(top, column) for column in range(min(_WIDEST, len(rows[top])))]
    return [Heading(cell, cell.text) for cell in cells]


def _named(headings: list[Heading]) -> int:
    return len({(h.name, h.header.unit if h.header.column.kind == "amount" else "") for h in headings if h.header})


def read_as(heading: Heading, name: str, table: str = "Requests") -> None:
    """Understand a heading as another column, with the same unit."""
    column = next(c for c in TABLES[table] if c.name == name)
    heading.header = heading.header._replace(column=column) if heading.header else Header(column)
