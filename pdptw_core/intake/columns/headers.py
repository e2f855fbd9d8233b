"""Finds a sheet's header, of one row or two, and says which column each of its cells names."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import islice

from pdptw_core.intake.cells.cell import Cell, Log, Sheet, letters, text_of
from pdptw_core.intake.cells.names import folded, squeezed
from pdptw_core.intake.cells.numbers import UNITS, unit_named
from pdptw_core.intake.cells.opening_hours import are_weekdays
from pdptw_core.intake.cells.points import is_point
from pdptw_core.intake.cells.times import looks_like_a_time
from pdptw_core.intake.columns.catalogue import FORMATS, TABLES, Header, understand
from pdptw_core.intake.columns.mapping import IGNORE, headers_of, key_of

ACTIONS = dict.fromkeys(
    ["pickup", "p", "pu", "pick", "collect", "collection", "c", "load", "loading", "abholung", "ophalen", "recogida"],
    "Pickup",
)
ACTIONS |= dict.fromkeys(
    [
        "delivery",
        "d",
        "del",
        "deliver",
        "dropoff",
        "drop",
        "do",
        "unload",
        "unloading",
        "lieferung",
        "zustellung",
        "levering",
        "livraison",
        "entrega",
    ],
    "Delivery",
)
_ROWS_SEARCHED, _WIDEST = 60, 300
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
    explained: str = ""  # why it is not used, where the log has said so already
    other_unit: str = ""  # what a row of units says, where the header says otherwise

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
            if ours is not None and (ours == IGNORE or understand(table, ours)):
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


def mend_slips(headings: list[Heading], table: str, log: Log) -> None:
    """Understand the headers that miss a column's name by a typing error, with a warning."""
    for heading in headings:
        if not heading.header and not heading.mapped and (header := understand(table, heading.title, slips=True)):
            name = header.column.name
            if any(other.header and other.header[:2] == header[:2] for other in headings):
                words = f'"{heading.title}" looks like {name}, which the sheet has already. It is not used in the plan.'
            else:
                words, heading.header = f'"{heading.title}" is read as {name}. Rename it if that is wrong.', header
                heading.mapped = True
            log.note(heading.cell, words, warning=True)


def read_as(heading: Heading, name: str, table: str = "Requests") -> None:
    """Understand a heading as another column, with the same unit."""
    column = next(c for c in TABLES[table] if c.name == name)
    heading.header = heading.header._replace(column=column) if heading.header else Header(column)


def first_cells(heading: Heading) -> list[Cell]:
    """Those of the first twenty under a heading that are not blank."""
    sheet, first = heading.cell.sheet, heading.cell.row + 1
    cells = (sheet.cell(row, heading.cell.column) for row in range(first, min(first + 20, len(sheet.rows))))
    return [cell for cell in cells if cell.text]


def read_by_values(headings: list[Heading], table: str) -> None:
    """Whatever its header, a column of coordinates or of "pickup" and "delivery" can mean only one thing."""
    names = {heading.name for heading in headings}
    for heading in headings:
        cells = first_cells(heading)
        actions = bool(cells) and all(squeezed(cell.text) in ACTIONS for cell in cells)
        if heading.name == "Type" and not heading.mapped and not any(squeezed(c.text) in ACTIONS for c in cells):
            heading.header = None
        if heading.name == "Days" and not heading.mapped and not any(are_weekdays(cell.text) for cell in cells):
            heading.header = None  # as for a number of days
        if heading.header or heading.mapped or not cells:
            continue
        if table == "Requests" and actions and len({ACTIONS[squeezed(cell.text)] for cell in cells}) == 2:
            if not any(other.name == "Type" for other in headings):
                read_as(heading, "Type")
        elif table in ("Requests", "Places") and all(is_point(cell.text) for cell in cells):
            if not any(name.endswith(("Coordinates", "Latitude")) for name in names):
                read_as(heading, "Coordinates", table)


def find_shift_times(headings: list[Heading]) -> None:
    """A vehicle's Start and End are places, unless the column is full of times."""
    for heading in headings:
        name = {"Start": "Shift From", "End": "Shift To"}.get(heading.name)
        if name and (cells := first_cells(heading)) and all(looks_like_a_time(cell.value) for cell in cells):
            read_as(heading, name, "Vehicles")


def drop_doubles(headings: list[Heading], log: Log) -> None:
    """Of two columns for one thing, the one with the proper name counts. Otherwise the file must say which."""
    rivals = defaultdict(list)
    for heading in headings:
        if not heading.one_of_several:
            rivals[heading.name].append(heading)
    for name, group in rivals.items():
        proper = [h for h in group if h.mapped or (h.header and h.header.spelling == squeezed(name))]
        if not proper and name in ("Request ID", "Vehicle ID", "Place", "Type", "Status"):
            proper = group[:1]
        keeper = (proper or group)[0]
        for heading in group:
            if heading is not keeper:
                heading.header = None
                if len(proper) == 1 or name.endswith(("Postcode", "Town", "House Number")):
                    log.note(heading.cell, f'{name} is read from "{keeper.title}", not from "{heading.title}".')
                else:
                    log.fault(heading.cell, f"{keeper.cell.name} is {name} too.", "Rename or delete one of the two.")
