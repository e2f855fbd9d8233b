"""Finds a sheet's header, of one row or two, and says which column each of its cells names."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import islice

from pdptw_core.intake.cells.cell import Cell, Log, Sheet, text_of
from pdptw_core.intake.cells.names import squeezed
from pdptw_core.intake.cells.times import looks_like_a_time
from pdptw_core.intake.columns.catalogue import TABLES, Header, understand

_ROWS_SEARCHED, _WIDEST = 60, 300
_ONE_STOP = ("From", "To", "Window", "Date", "Service", "Latitude", "Longitude", "X", "Y", "Address", "Place")


@dataclass
class Heading:
    """A header cell. `header` is what it is understood as, and `mapped` that the user said so."""

    cell: Cell
    title: str
    header: Header | None = None
    mapped: bool = False
    rows: int = 1

    @property
    def first_row(self) -> int:
        return self.cell.row - self.rows + 1

    @property
    def name(self) -> str:
        return self.header.column.name if self.header else ""


def find_headings(sheet: Sheet, table: str, mapping: Mapping[str, str]) -> list[Heading]:
    """The headings of the row, or pair of rows, that names the most columns. Empty if none names any."""
    mapped = {squeezed(theirs): ours for theirs, ours in mapping.items()}

    def heading(row: int, column: int, *titles: str) -> Heading:
        cell = sheet.cell(row, column)
        for title in titles:
            if (ours := mapped.get(squeezed(title))) is not None and (ours == "ignore" or understand(table, ours)):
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
    return best[1] if best[0][0] else []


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


def _rename(heading: Heading, name: str, table: str = "Requests") -> None:
    assert heading.header
    heading.header = heading.header._replace(column=next(c for c in TABLES[table] if c.name == name))


def _first_cells(heading: Heading) -> list[Cell]:
    sheet, first = heading.cell.sheet, heading.cell.row + 1
    cells = (sheet.cell(row, heading.cell.column) for row in range(first, min(first + 20, len(sheet.rows))))
    return [cell for cell in cells if cell.text]


def _holds_names(heading: Heading) -> bool:
    return any(isinstance(cell.value, str) and cell.text[:1].isalpha() for cell in _first_cells(heading))


def find_shift_times(headings: list[Heading]) -> None:
    """A vehicle's Start and End are places, unless the column is full of times."""
    for heading in headings:
        name = {"Start": "Shift From", "End": "Shift To"}.get(heading.name)
        if name and (cells := _first_cells(heading)) and all(looks_like_a_time(cell.value) for cell in cells):
            _rename(heading, name, "Vehicles")


def assign_sides(headings: list[Heading], log: Log) -> None:
    """With a request in each row, decide which stop a plain Earliest, Lat or the like is for."""
    for side, word in (("Pickup", "from"), ("Delivery", "to")):
        stand_ins = [h for h in headings if h.header and h.header.spelling == word]
        addresses = [h for h in headings if h.name == f"{side} Address"]
        # Collect From and Deliver To hold places where nothing else does.
        stand_ins += addresses + [h for h in headings if h.name == f"{side} {word.capitalize()}" and _holds_names(h)]
        if stand_ins and not any(h.name == side for h in headings):
            _rename(stand_ins[0], side)
    anchors = sorted((h.cell.column, h.name) for h in headings if h.name in ("Pickup", "Delivery"))
    for name in _ONE_STOP[:-1]:
        plain = [h for h in headings if h.name == name]
        sides = [next((side for at, side in reversed(anchors) if at < h.cell.column), "") for h in plain]
        if len(plain) == 2 and sorted(sides) == ["Delivery", "Pickup"]:
            for heading, side in zip(plain, sides, strict=True):
                _rename(heading, f"{side} {name}")
        elif name in ("From", "To") and len(plain) == 1:
            _rename(plain[0], "Pickup From" if name == "From" else "Delivery To")
            log.note(
                plain[0].cell, f'"{plain[0].title}" does not say which stop it is for: read as {plain[0].name}.', True
            )
        elif name not in ("Date", "Service", "Address"):
            for heading in plain:
                remedy = f"Rename it Pickup {name} or Delivery {name}."
                log.fault(heading.cell, "It is unclear which stop this column is for.", remedy)
    for heading in headings:
        if heading.name in ("Type", "Place", "Address"):
            heading.header = None


def drop_doubles(headings: list[Heading], log: Log) -> None:
    """Of two columns for one thing, the one with the proper name counts. Otherwise the file must say which."""
    rivals = defaultdict(list)
    for heading in headings:
        if heading.header and heading.header.column.kind != "amount":
            rivals[heading.name].append(heading)
    for name, group in rivals.items():
        proper = [h for h in group if h.mapped or (h.header and h.header.spelling == squeezed(name))]
        if not proper and name in ("Request ID", "Vehicle ID", "Place", "Type"):
            proper = group[:1]
        keeper = (proper or group)[0]
        for heading in group:
            if heading is not keeper:
                heading.header = None
                if len(proper) == 1:
                    log.note(heading.cell, f'{name} is read from "{keeper.title}", not from "{heading.title}".')
                else:
                    log.fault(heading.cell, f"{keeper.cell.name} is {name} too.", "Rename or delete one of the two.")
