"""What one row says of one place: its name, its address and its coordinates."""

from __future__ import annotations

import re
from dataclasses import replace

from pdptw_core.intake.cells.cell import Cell, Log, Unreadable, unless_dash
from pdptw_core.intake.cells.names import unaccented
from pdptw_core.intake.cells.numbers import UNITS, parse_number
from pdptw_core.intake.cells.points import parse_point
from pdptw_core.intake.columns.parsed_sheet import ParsedSheet, Row
from pdptw_core.intake.columns.sides import ADDRESS_PARTS
from pdptw_core.intake.columns.values import STREET
from pdptw_core.problem import Place

EXAMPLES = {"Depot": (52.394, 4.835), "Harbour": (52.405, 4.868), "Market": (52.356, 4.895), "Clinic": (52.335, 4.86)}
"""The places that a new workbook comes with."""
OF_A_RESULT = re.compile(r"Found$|A guess \(")
"""The Note of a row that is pasted from a result's Places, in whichever column it lands."""


class PlaceCells:
    """`given_at` keeps the cell that gave each place its latitude."""

    def __init__(self, tables: list[ParsedSheet], speed: float, log: Log) -> None:
        """X and Y in a unit of length become minutes at `speed`, in km/h."""
        self.log, self._speed = log, speed
        self.given_at: dict[Place, Cell] = {}
        self._tables = {id(table.sheet): table for table in tables}
        plane = [h.header.unit for t in tables for h in t.headings if h.header and h.name.split()[-1] in ("X", "Y")]
        self._plane_unit = next(filter(None, plane), "")
        if self._plane_unit:
            log.note("Places", f"X and Y are read in {self._plane_unit}, and driven at the Speed of {speed:g} km/h.")

    def described(self, name: str, row: Row, prefix: str) -> Place:
        """Without a name, the place is called by its address, or else by its coordinates."""
        point, at = self._both(row, prefix, "Latitude", "Longitude"), row.get(f"{prefix}Latitude")
        if point == (None, None) and (at := row.get(f"{prefix}Coordinates")):
            point = self.log.parsed(at, self._point) or point
        street = self.log.text(row.get(f"{prefix}Address")) or self.log.text(row.get(f"{prefix}Address 2"))
        address = self.completed(street, row, prefix)
        place = Place(name or address, *point, *self._both(row, prefix, "X", "Y"), address)
        if not prefix and (cell := row.get("Setup") or row.get("Opening Hours")):
            given = unless_dash(row.get("Opening Hours"))
            # The hours are read only for a place that has an order.
            hours = given.text if given and not OF_A_RESULT.match(given.text) else ""
            place = replace(place, setup=self._tables[id(cell.sheet)].duration(row, "Setup"), hours=hours)
        if at and point == (0, 0):
            self.log.fault(at, "0, 0 lies in the Atlantic.", "Give the place's real coordinates.")
        if not place.name and point_of(place):
            place = replace(place, name=", ".join(f"{value:.10g}" for value in point_of(place)))
        if at and place.latitude is not None:
            self.given_at.setdefault(place, at)
        return place

    def is_of_a_vehicle(self, cell: Cell) -> bool:
        table = self._tables.get(id(cell.sheet))
        return table is not None and table.kind == "Vehicles"

    def completed(self, street: str, row: Row, prefix: str) -> str:
        """An address with the second line, house number, postcode and town that the row has in columns of their own."""
        cells = [row.get(prefix + part) for part in ADDRESS_PARTS] if street else []
        if not any(cells):
            return street
        line, number, postcode, town = (self.log.text(unless_dash(cell)) for cell in cells)
        postcode = postcode.lstrip("'")  # how shops keep a spreadsheet off its leading zeros
        if number and cells[1] and not re.search(rf"(^| ){re.escape(number)}($|[ ,])", street):
            own = row.get(f"{prefix}Address") or row.get(prefix.strip())
            leads = (own and cells[1].column < own.column) or street[0].isdigit()
            street = f"{number} {street}" if leads else f"{street} {number}"
        rest = street.partition(",")[2]
        if line and line not in (part.strip() for part in street.split(",")) and not street.endswith(f" {line}"):
            # What follows the street is taken for its town, so a company or a flat goes first.
            is_last = STREET.search(line) or not any(map(str.isdigit, street))
            street = f"{street}, {line}" if is_last else f"{line}, {street}"
        words = f" {unaccented(rest)} "
        locality = " ".join(part for part in (postcode, town) if part and f" {unaccented(part)} " not in words)
        return f"{street}, {locality}" if locality else street

    def _point(self, cell: Cell) -> tuple[float, float]:
        title = self._tables[id(cell.sheet)].headings[cell.column].title.lower()
        return parse_point(cell.text, longitude_first=bool(re.search("(lon|lng).*lat", title)))

    def _both(self, row: Row, prefix: str, first: str, second: str) -> tuple[float | None, float | None]:
        cells = [row.get(prefix + column) for column in (first, second)]
        if not (filled := [cell for cell in cells if cell and cell.text]):
            return None, None
        a = self.log.parsed(cells[0], lambda cell: self._number(cell, first))
        b = self.log.parsed(cells[1], lambda cell: self._number(cell, second))
        if len(filled) == 1:
            blank = next((cell for cell in cells if cell and not cell.text), filled[0])
            self.log.fault(blank, f"{first} and {second} go together, and one is missing.", "Give both.")
        return (None, None) if a is None or b is None else (a, b)

    def _number(self, cell: Cell, column: str) -> float:
        limit = {"Latitude": 90, "Longitude": 180}.get(column, 1e9)
        value, unit = parse_number(cell.value.replace("°", "") if isinstance(cell.value, str) else cell.value, "either")
        if unit not in ("", *{"Latitude": "ns", "Longitude": "ew"}.get(column, "")) or abs(value) > limit:
            example = "a plain number" if limit > 180 else f"degrees from -{limit} to {limit}, such as 41.3851"
            raise Unreadable(f"This is no possible {column}.", f"Write {example}.")
        if limit > 180 and self._plane_unit:
            header = self._tables[id(cell.sheet)].headings[cell.column].header
            return value * UNITS[(header and header.unit) or self._plane_unit][1] * 60 / self._speed
        return -abs(value) if unit in ("s", "w") else value


def point_of(place: Place) -> tuple[float, ...]:
    """Whichever coordinates it has."""
    return tuple(value for value in (place.latitude, place.longitude, place.x, place.y) if value is not None)


def is_an_example(place: Place) -> bool:
    return EXAMPLES.get(place.name) == point_of(place)


def may_be_one_address(first: str, second: str) -> bool:
    """Whether one is missing, or is the other cut short or abbreviated."""
    if first == second:
        return True
    few, many = sorted((re.findall(r"\d+|[^\W\d]+", unaccented(text)) for text in (first, second)), key=len)

    def alike(a: str, b: str) -> bool:
        short, long = sorted((a, b), key=len)
        return a == b or (not a.isdigit() and short[0] == long[0] and bool(re.search(".*".join(short), long)))

    return all(any(alike(word, other) for other in many) for word in few)
