"""A sheet as rows of cells by column name, without its titles, totals and empty rows."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Iterator, Mapping
from functools import cached_property

from pdptw_core.intake.cells.cell import Cell, Log, Sheet, letters, text_of, unless_dash
from pdptw_core.intake.cells.names import folded, squeezed, unaccented
from pdptw_core.intake.cells.numbers import parse_duration, parse_money, parse_number, settled_decimal
from pdptw_core.intake.cells.states import ACTIONS, ANSWERS, DEPOT_WORDS
from pdptw_core.intake.columns._vocabulary import ITEM
from pdptw_core.intake.columns.evidence import Evidence, drop_doubles
from pdptw_core.intake.columns.headers import Heading, find_headings, first_headings, read_as
from pdptw_core.intake.columns.sides import ADDRESS_PARTS, LOCATING, SIDES, assign_sides
from pdptw_core.intake.columns.stop_rows import StopRows
from pdptw_core.intake.columns.values import Known
from pdptw_core.intake.faults import refusal

Row = dict[str, Cell]
"""Amounts, skills and unknown columns are keyed by their letter, as there may be several."""

_TOTAL = re.compile(
    r"((grand|sub|sous|zwischen|order|\S*\d)[ -]?)?(totals?|sum|suma|summe|gesamt|ergebnis|totaal|totale)\b.*"
    r"|合計|總計|总计|合计|小計|小计",
    re.IGNORECASE,
)
PLACING = ("Pickup", "Delivery", "Place", "Start", "To", *LOCATING, *(f"{s} {n}" for s in SIDES for n in LOCATING))
_KEYS = ("Request ID", "Vehicle ID", "Pickup", "Delivery", "Place", "Capacity", "Start", "Latitude", "X")
_MOST_ROWS = {"Requests": 10_100, "Vehicles": 5_000, "Places": 100_000, "Dispatch": 15_000}


class ParsedSheet:
    """A sheet whose headers have been understood as columns of the table `kind`."""

    def __init__(
        self, sheet: Sheet, kind: str, log: Log, mapping: Mapping[str, str], known: Known | None = None
    ) -> None:
        self.sheet, self.kind, self.log = sheet, kind, log
        self._banners = _spread_merged(sheet)
        self.headings = find_headings(sheet, kind, mapping) or first_headings(sheet)
        self.top = self.headings[0].cell.row if self.headings else len(sheet.rows)
        self._body = [r for r in range(self.top + 1, len(sheet.rows)) if any(map(text_of, sheet.rows[r]))]
        if len(self._body) > _MOST_ROWS.get(kind, len(self._body)):
            cause = f"It has {len(self._body):,} rows. The limits are 5,000 requests and 1,000 vehicles."
            raise refusal(sheet.name, cause, "Split the day, by area for instance.")
        Evidence(self.headings, kind, known or Known(), log).weigh()
        for heading in self.headings:
            if heading.other_unit:
                log.fault(heading.cell, f'The header "{heading.title}" has another unit.', "Make the two agree.")
        self.by_stop = kind == "Requests" and self._has_a_row_for_each_stop()
        if kind == "Requests" and not self.by_stop:
            assign_sides(self.headings, log)
        self.depot_rows: list[Row] = []  # left out of `rows`
        self.stops = StopRows(self.headings, self._body) if self.by_stop else None
        drop_doubles(self.headings, log)
        self._decimals: dict[int, str | None] = {}
        self._refuse_rows_above()

    def _refuse_rows_above(self) -> None:
        """Titles may stand above the header. A row that fills the key columns is data, and would be lost."""
        keys = [h.cell.column for h in self.headings if h.name in _KEYS][:3]
        for r in range(min((h.first_row for h in self.headings), default=0) if len(keys) > 1 else 0):
            cells = [self.sheet.cell(r, column) for column in keys]
            if all(cell.text and not cell.text.endswith(":") for cell in cells) and r not in self._banners:
                if len(keys) > 2 or sum(bool(text_of(value)) for value in self.sheet.rows[r]) > 2:
                    cause = f"This row looks like data, but the header is below it, in row {self.top + 1}."
                    self.log.fault(cells[0], cause, "Keep one header, with all rows under it.")

    def _has_a_row_for_each_stop(self) -> bool:
        names = {heading.name for heading in self.headings}
        sided = [side for side in SIDES if names & {side, *(f"{side} {name}" for name in LOCATING)}]
        if len(sided) == 2 or "Type" not in names:
            return False
        for heading in self.headings if sided else ():  # Delivery Address beside a Type is just the stop's address
            if (
                heading.name.startswith(sided[0])
                and (plain := heading.name[len(sided[0]) + 1 :] or "Place") not in names
            ):
                read_as(heading, plain)
        return True

    def side_of(self, row: Row, order: list[Row]) -> str | None:
        """Of a row that is a stop."""
        assert self.stops
        return self.stops.side_of(row["Type"].row, [other["Type"].row for other in order])

    @cached_property
    def item_column(self) -> Heading | None:
        named = (h for h in self._printed if ITEM.search(unaccented(h.title)) and h.sample)
        return next((h for h in named if not h.sample[0].text.replace(".", "").isdecimal()), None)

    def heading(self, name: str) -> Heading | None:
        return next((heading for heading in self.headings if heading.name == name), None)

    @staticmethod
    def key(heading: Heading) -> str:
        """Under which a row holds this heading's cell."""
        return f"#{letters(heading.cell.column)}" if heading.one_of_several else heading.name

    def has(self, name: str) -> bool:
        return any(heading.name == name for heading in self.headings)

    def require(self, *names: str) -> bool:
        """Log a fault for each of these columns that is missing. Returns whether all are there."""
        missing = [name for name in names if not self.has(name)]
        for name in missing:
            found = ", ".join(heading.title for heading in self.headings if heading.title)
            where = f" Row {self.top + 1} has: {found[:200]}." if found else ""
            remedy = f'Add it, or say which one is meant: --column "YOURS={name}".'
            self.log.fault(self.sheet.name, f"The column {name} is missing.{where}", remedy)
        return not missing

    def unit(self, cell: Cell) -> str:
        """The unit that the cell's header states, or nothing."""
        header = self.headings[cell.column].header
        return header.unit if header else ""

    @cached_property
    def rows(self) -> list[Row]:
        keys = [self.key(heading) for heading in self.headings]
        rows = [{key: self.sheet.cell(r, column) for column, key in enumerate(keys)} for r in self._body]
        rows = self._without_the_depot([row for row in rows if not self._is_furniture(row)])
        if len(rows) > 1 and self._is_unlabelled_total(rows):
            self.log.note(next(cell for cell in rows.pop().values() if cell.text), "This totals row is left out.")
        for row in rows:
            first = next(iter(row.values()))
            if first.row in self.sheet.hidden:
                planned = self.kind in ("Requests", "Vehicles")
                advice = " If they are not for this plan, delete them." if planned else ""
                self.log.note(first, f"Hidden or filtered rows are read like the others.{advice}", warning=planned)
            if struck := [cell for cell in row.values() if cell.text and (cell.row, cell.column) in self.sheet.struck]:
                self.log.note(struck[0], "Struck-through text is read like any other. To cancel it, delete it.", True)
            if self.sheet.delimiter:
                self._check_width(first)
        for r, c in sorted(self.sheet.zero_formulas):
            if r > self.top and c < len(self.headings) and self.headings[c].header:
                words = "Every formula in this column gives 0. If they were never calculated, do that in Excel (F9)."
                self.log.note(self.sheet.cell(r, c), words, warning=True)
        for top, left, *_ in self.sheet.merged:
            if self.top < top < len(self.sheet.rows) and top not in self._banners:
                self.log.note(
                    self.sheet.cell(top, left), "A merged cell counts for each row and column that it covers."
                )
        return rows

    def _without_the_depot(self, rows: list[Row]) -> list[Row]:
        """Many lists of stops begin with it. A mark that many rows have means something else."""
        marks = [self._mark_of_the_depot(row) for row in rows] if self.kind == "Requests" else []
        if not 0 < sum(map(bool, marks)) <= min(len(rows) - 1, max(2, len(rows) // 10)):
            return rows
        for row, mark in zip(rows, marks, strict=True):
            if mark:
                self.log.note(mark, "This row is taken for the depot, and is no request.", self._has_a_load(row))
                self.depot_rows.append({"Delivery": row.get("Delivery Address", mark)} | row)
        return [row for row, mark in zip(rows, marks, strict=True) if not mark]

    def _mark_of_the_depot(self, row: Row) -> Cell | None:
        """A word marks it only if it has no load, since a customer may have a depot too."""
        if "Is Depot" in row and ANSWERS.get(folded(row["Is Depot"].text)):
            return row["Is Depot"]
        names = [row[self.key(h)] for h in self.headings if not h.header and squeezed(h.title) == "name"]
        words = [cell for cell in (row.get("Is Depot"), row.get("Type")) if cell and folded(cell.text) in DEPOT_WORDS]
        if self.has("Load") and not any(key.startswith(("Pickup", "On Board")) for key in row):
            words += [cell for cell in (row.get("Delivery"), *names) if cell and cell.text.lower() == "depot"]
        return words[0] if words and not self._has_a_load(row) else None

    def _has_a_load(self, row: Row) -> bool:
        return any(row[self.key(heading)].text not in ("", "0") for heading in self.headings if heading.name == "Load")

    def _is_furniture(self, row: Row) -> bool:
        filled = [cell for cell in row.values() if cell.text]
        if all(cell.value is False for cell in filled):  # nothing, or just unticked boxes
            return True
        first, unplaced = (
            filled[0],
            not any(row[name].text for name in PLACING if name in row and row[name] is not filled[0]),
        )
        lone_text = len({cell.text for cell in filled}) == 1 and first.text.count(" ") >= 2
        lone_text = lone_text and len(row) > 1
        apart = first.row - 1 not in self._filled and first.row >= self._body[-1] - 3
        typed = self.by_stop and squeezed(row["Type"].text) in ACTIONS
        if (
            _TOTAL.fullmatch(first.text)
            and not typed
            and (unplaced or first.row in self._banners)
            and self.kind != "Travel Times"
        ):
            # In a list, the first cell is a place, and "Total Fitness" may be a customer.
            unsure = self.headings[first.column].name in PLACING and len(first.text.split()) > 1
            self.log.note(first, "This totals row is left out.", warning=unsure)
        elif len(filled) > 1 and all(cell.text == self.headings[cell.column].cell.text for cell in filled):
            self.log.note(first, "This row repeats the header, and is left out.")
        elif (first.row in self._banners and len({cell.text for cell in filled}) == 1) or (lone_text and apart):
            self.log.note(first, f'The line "{first.text[:80]}" is taken for a remark, and left out.', True)
        else:
            return False
        return True

    @cached_property
    def _filled(self) -> set[int]:
        return {self.top, *self._body}

    def _is_unlabelled_total(self, rows: list[Row]) -> bool:
        try:
            sums = [
                (
                    parse_number(cell.value, "either").value,
                    [parse_number(row[key].value or 0, "either").value for row in rows[:-1]],
                )
                for key, cell in rows[-1].items()
                if cell.text
            ]
        except ValueError:
            return False
        named = any(rows[-1][name].text for name in (*PLACING, "Request ID", "Vehicle ID") if name in rows[-1])
        return not named and all(abs(total - sum(parts)) < 1e-6 for total, parts in sums)

    def _check_width(self, first: Cell) -> None:
        """In a text file, a stray delimiter shifts every value after it."""
        values, width = (
            self.sheet.rows[first.row],
            max(len(row) for row in self.sheet.rows[max(0, self.top - 1) : self.top + 1]),
        )
        if len(values) > width and (any(map(text_of, values[width:])) or len(values) > self._usual_width):
            cause = f"The row has {len(values)} values, and the header {width}."
            self.log.fault(
                self.sheet.cell(first.row, width), cause, f'Put values that hold a "{self.sheet.delimiter}" in quotes.'
            )
        elif self.sheet.cut_short and first.row == len(self.sheet.rows) - 1 and len(values) < self._usual_width:
            self.log.fault(first, "The file ends in the middle of this row.", "Save or copy the file again.")

    @cached_property
    def _usual_width(self) -> int:
        return min((len(self.sheet.rows[r]) for r in self._body[:-1]), default=len(self.sheet.rows[self._body[0]]))

    def column(self, heading: Heading) -> list[Cell]:
        """The cells under a heading that are not blank."""
        key = self.key(heading)
        return [row[key] for row in self.rows if row[key].text]

    def decimal(self, cell: Cell) -> str | None:
        """The decimal mark in the cell's column, as `parse_number` takes it."""
        if cell.column not in self._decimals:
            numeric = (
                h for h in self.headings if h.header and h.header.column.kind in ("amount", "duration", "number")
            )
            others = (other for heading in numeric for other in self.column(heading))
            self._decimals[cell.column] = settled_decimal(self.column(self.headings[cell.column]), others, self.log)
        return self._decimals[cell.column]

    def duration(self, row: Row, name: str) -> float:
        """Minutes; 0 for a blank or faulty cell."""

        def parse(cell: Cell) -> float:
            if isinstance(cell.value, dt.time | dt.timedelta) or ":" in cell.text:
                self.log.note(cell, "A length of time such as 0:10 is read as hours and minutes.")
            large = name == "Fixed Cost" or self.unit(cell) == "s"
            minutes = parse_duration(cell.value, self.unit(cell), self.decimal(cell) if large else "either")
            if name != "Fixed Cost" and (minutes > 300 or 0 < minutes < 0.1):
                self.log.note(cell, "This gives a stop of over 5 hours or a few seconds. Is that meant?", warning=True)
            return minutes

        return self.log.parsed(unless_dash(row.get(name)), parse) or 0.0

    def limit(self, row: Row, name: str, otherwise: float, unit: str = "") -> float:
        """Minutes, or `otherwise` for a blank cell. `unit` is that of a number under a header that states none."""
        minutes = self.log.parsed(
            unless_dash(row.get(name)), lambda cell: parse_duration(cell.value, self.unit(cell) or unit)
        )
        if minutes == 0:
            self.log.note(row[name], f"A {name} of 0 allows no time at all. For no limit, leave it blank.", True)
        return otherwise if minutes is None else minutes

    def money(self, row: Row, name: str) -> float:
        return (
            self.log.parsed(unless_dash(row.get(name)), lambda cell: parse_money(cell.value, self.decimal(cell))) or 0.0
        )

    def tags(self, row: Row, name: str) -> frozenset[str]:
        """The words in the row's Needs or Skills columns. A yes stands for the column's own header."""
        found = set[str]()
        for heading in self.headings:
            if heading.name == name and (text := self.log.text(row.get(self.key(heading)))):
                answer = ANSWERS.get(folded(text)) if heading.mapped else None
                found.update(
                    map(folded, re.split("[,;，、]", text))
                    if answer is None
                    else [folded(heading.title)]
                    if answer
                    else []
                )
        return frozenset(found - {"", "-", "none", "no", "n/a"})

    def details(self, row: Row) -> Iterator[tuple[str, str]]:
        """The row's cells that the plan does not use, as (header, text)."""
        for heading in self._printed:
            if (cell := row.get(self.key(heading))) and cell.text:
                yield heading.label, cell.text

    @cached_property
    def _printed(self) -> list[Heading]:
        """The unused columns, and a postcode or a town that has no address to be a part of."""

        def stands_alone(name: str) -> bool:
            return any(name.endswith(part) and not self.has(name.replace(part, "Address")) for part in ADDRESS_PARTS)

        return [h for h in self.headings if (not h.header and (h.is_settled or not h.mapped)) or stands_alone(h.name)]


def _spread_merged(sheet: Sheet) -> set[int]:
    """Copy each merged value into the cells that it covers. Returns the rows of those three or more columns wide."""
    banners = set()
    for top, left, bottom, right in sheet.merged:
        if top < len(sheet.rows):
            value = sheet.cell(top, left).value
            for row in sheet.rows[top : bottom + 1]:
                row[left : right + 1] = [value] * len(row[left : right + 1])
            if right - left >= 2:
                banners.add(top)
    return banners
