"""The places: from the Places sheets, the Travel Times table and the requests' own rows."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from pdptw_core.intake.cells.cell import Cell, Log, Unreadable, unless_dash
from pdptw_core.intake.cells.names import Names
from pdptw_core.intake.cells.points import parse_point
from pdptw_core.intake.columns.parsed_sheet import ParsedSheet, Row
from pdptw_core.intake.columns.sides import LOCATING
from pdptw_core.intake.problem._place_cells import PlaceCells, may_be_one_address, point_of
from pdptw_core.intake.problem.travel_times import TravelTimes
from pdptw_core.problem import Place


class Gazetteer:
    """Numbers the places as they are first used. `depot` is the cell of that setting."""

    def __init__(
        self, tables: list[ParsedSheet], times: TravelTimes | None, speed: float, depot: Cell | None, log: Log
    ) -> None:
        """`tables` are all that may hold places. Of two Places sheets that have the same one, the first counts."""
        self.log, self.times, self.depot = log, times, depot
        self.cells = PlaceCells(tables, speed, log)
        self.used: dict[Place, int] = {}
        self.used_at: dict[Place, list[Cell]] = {}
        self.starts: set[int] = set()  # of the vehicles in service
        self._named, self._addressed = Names[Place](), Names[Place]()
        self._first_address: dict[str, str] = {}
        self._depot_number: list[int | None] = []
        for table in tables:
            if table.kind == "Places" and (table.has("Address") or table.require("Place")):
                self._add_table(table)

    def _add_table(self, table: ParsedSheet) -> None:
        own: dict[str, Place] = {}
        for row in table.rows:
            place, cell = (
                self.cells.described(self.log.text(row.get("Place")), row, ""),
                row.get("Place") or row["Address"],
            )
            if not (cell.text or place.address):
                self.log.required(cell, "The place's name")
            first = own.setdefault(place.name, place)
            if point_of(first) != point_of(place):
                self.log.fault(cell, "This place is listed twice, with different coordinates.", "Keep one row.")
            elif not may_be_one_address(first.address, place.address):
                self.log.fault(cell, "This place is listed twice, with different addresses.", "Give each its own name.")
        new = []
        for place in own.values():
            known = self.log.parsed(Cell(table.sheet, 0, 0, place.name), lambda cell: self._named.find(cell.text))
            if known is None:
                new.append(place)
            elif not point_of(known) and may_be_one_address(known.address, place.address):
                self._named.add(known.name, replace(place, name=known.name, address=known.address or place.address))
            elif point_of(known) and point_of(place) not in ((), point_of(known)):
                words = f'"{place.name}" has other coordinates in the day\'s file, which count.'
                self.log.note(table.sheet.name, words)
        for place in new:
            self._named.add(place.name, place)
            if place.address and point_of(place):
                self._addressed.add(place.address, place)

    def knows(self, name: str) -> bool:
        with suppress(Unreadable):
            return self._named.find(name) is not None or bool(self.times and self.times.names.find(name) is not None)
        return True

    @staticmethod
    def is_named(row: Row, column: str) -> bool:
        """Whether the row says anything of this place."""
        if (cell := unless_dash(row.get(column))) and cell.text:
            return True
        return any((cell := unless_dash(row.get(f"{column} {name}"))) and cell.text for name in LOCATING)

    def learn(self, row: Row, column: str) -> None:
        """Take in a request's own coordinates, so that other rows can use the name or the address alone."""
        place = self.cells.described(self.log.text(row.get(column)), row, f"{column} ")
        if point_of(place) and place.address:
            self._addressed.add(place.address, place)
        if point_of(place) and (cell := row.get(column)) and cell.text:
            known = self.log.parsed(cell, lambda cell: self._named.find(cell.text))
            if known is None or not point_of(known):
                self._named.add(known.name if known else place.name, place)

    def use(self, row: Row, column: str) -> int | None:
        """The number of the place that a row names, or None after logging why there is none."""
        own = self.cells.described(self.log.text(unless_dash(row.get(column))), row, f"{column} ")
        cells = [row[key] for key in (column, *(f"{column} {name}" for name in LOCATING[::-1])) if key in row]
        cell = next((cell for cell in cells if cell.text), cells[0])
        if not own.name:
            self.log.fault(cell, f"The {column} place is missing.", "Fill it in, or delete the row.")
            return None
        try:
            place = self._resolved(own, cell)
        except Unreadable as error:
            self.log.fault(cell, *error.args)
            return None
        self.used_at.setdefault(place, []).append(cell)
        return self.used.setdefault(place, len(self.used))

    def use_depot(self, blank: Cell, what: str = "start") -> int | None:
        """The number of the depot, for a row that leaves its pickup, delivery or start blank."""
        if not self._depot_number:
            shared = next(iter(self.starts)) if len(self.starts) == 1 else None
            self._depot_number.append(self.use({"Depot": self.depot}, "Depot") if self.depot else shared)
            if not self.depot and len(self.starts) > 1:
                cause = f"Where the {what} is blank it is at the depot, but the vehicles start at different places."
                self.log.fault(blank.sheet.name, cause, f"Name the Depot on the Settings sheet, or give each {what}.")
        if (number := self._depot_number[0]) is not None:
            name = next(place.name for place, own in self.used.items() if own == number)
            self.log.note(blank.sheet.name, f"Where no {what} is given, it is at the depot, {name}.")
        return number

    def _resolved(self, own: Place, cell: Cell) -> Place:
        known, listed = self._named.find(own.name), self.times.names.find(own.name) if self.times else None
        if self.times and listed is None:
            remedy = self.times.names.did_you_mean(own.name) + "Correct the name, or add the place to that table."
            raise Unreadable("This place is not in Travel Times.", remedy)
        if not point_of(own) and own.address:
            known = self._at_this_address(own, known, cell)
        if known and point_of(own) in ((), point_of(known)):
            if known.name != own.name:
                self.log.note(cell, "Place names are matched whatever their case and spacing.")
            place = replace(known, address=own.address or known.address)
            if known in self.cells.given_at:
                self.cells.given_at.setdefault(place, self.cells.given_at[known])
        elif point_of(own):
            place = own
            if known:
                self.log.note(cell, "This row's own coordinates count, not the others given for that name.")
        elif self.times and listed is not None:
            place = replace(own, name=self.times.labels[listed])
        else:
            place = self._addressed.find(own.name) or own
        return place if self.times or point_of(place) else self._located(place, is_listed=known is not None)

    def _at_this_address(self, own: Place, known: Place | None, cell: Cell) -> Place | None:
        """A name's coordinates are not those of another address under the same name."""
        usual = (known.address if known else "") or self._first_address.setdefault(own.name, own.address)
        if may_be_one_address(usual, own.address) and (known or self.times):
            return known
        if self.times or (known and not known.address):
            words = f'"{own.name}" has more than one address, but all are planned as one place. Give each its own name.'
            self.log.note(cell, words, warning=True)
            return known
        found = self._addressed.find(own.address) or self._named.find(own.address)
        return found and replace(found, name=own.name)

    def _located(self, place: Place, is_listed: bool) -> Place:
        with suppress(Unreadable):
            latitude, longitude = parse_point(place.name)
            return replace(place, latitude=latitude, longitude=longitude)
        if is_listed or place.address:
            what = f'"{place.address}" has' if place.address not in ("", place.name) else "This place has"
            raise Unreadable(f"{what} no coordinates.", "Give them on the Places sheet, or add Travel Times.")
        remedy = self._named.did_you_mean(place.name) + "Correct the name, or add the place to the Places sheet."
        raise Unreadable("This place is not known.", remedy)
