"""The places: from the Places sheets, the Travel Times table and the requests' own rows."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from pdptw_core.intake.cells.cell import Cell, Log, Unreadable, unless_dash
from pdptw_core.intake.cells.names import Names, folded
from pdptw_core.intake.cells.points import parse_point
from pdptw_core.intake.columns.parsed_sheet import ParsedSheet, Row
from pdptw_core.intake.columns.sides import LOCATING
from pdptw_core.intake.problem.day_settings import DaySettings
from pdptw_core.intake.problem.place_cells import PlaceCells, is_an_example, may_be_one_address, point_of
from pdptw_core.intake.problem.place_notes import PlaceNotes
from pdptw_core.intake.problem.travel_times import TravelTimes
from pdptw_core.problem import Place
from pdptw_core.travel.addresses.found import EXACT, Found, Geocoder, NotFound
from pdptw_core.travel.coordinates import SPEED


class Gazetteer:
    """Numbers the places as they are first used. `depot` is the cell of that setting."""

    def __init__(
        self,
        tables: list[ParsedSheet],
        times: TravelTimes | None,
        settings: DaySettings,
        geocoders: Sequence[Geocoder],
        log: Log,
    ) -> None:
        """`tables` are all that may hold places. Of two Places sheets that have the same one, the first counts."""
        self.log, self.times, self.depot = log, times, settings.depot
        self.cells = PlaceCells(tables, settings.speed or SPEED, log)
        self.used: dict[Place, int] = {}
        self.used_at: dict[Place, list[Cell]] = {}
        self.starts: set[int] = set()  # of the vehicles in service
        self._named, self._addressed = Names[Place](), Names[Place]()
        self._first_address: dict[str, str] = {}
        self._geocoders, self._found = geocoders, dict[str, Found | NotFound]()
        self._several: set[str] = set()  # the names that a Places sheet has at more than one address
        self._usual_vehicles = Names[Cell]()  # by a place's name, and by its address
        self._services: dict[str, float] = {}  # by a place's folded name
        self.notes = PlaceNotes()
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
            if (usual := unless_dash(row.get("Usual Vehicle"))) and usual.text:
                for key in filter(None, (place.name, place.address)):
                    self._usual_vehicles.add(key, self._usual_vehicles.exactly(key) or usual)
            if (service := unless_dash(row.get("Service"))) and service.text:
                self._services.setdefault(folded(place.name), table.duration(row, "Service"))
            self.notes.add(place, table.details(row))
            first = own.setdefault(place.name, place)
            if place.address and point_of(place) and self._addressed.exactly(place.address) is None:
                self._addressed.add(place.address, place)
            if not may_be_one_address(first.address, place.address):
                self._several.add(place.name)
            elif point_of(first) != point_of(place):
                self.log.fault(cell, "This place is listed twice, with different coordinates.", "Keep one row.")
        new = []
        for place in own.values():
            known = self.log.parsed(Cell(table.sheet, 0, 0, place.name), lambda cell: self._named.find(cell.text))
            if known is None:
                new.append(place)
            elif not point_of(known) and may_be_one_address(known.address, place.address):
                self._named.add(
                    known.name,
                    _with_rules(replace(place, name=known.name, address=known.address or place.address), known),
                )
            elif may_be_one_address(known.address, place.address) and point_of(place) in ((), point_of(known)):
                self._named.add(known.name, _with_rules(known, place))
            elif point_of(known) and point_of(place) not in ((), point_of(known)):
                words = f'"{place.name}" has other coordinates in the day\'s file, which count.'
                self.log.note(table.sheet.name, words)
        for place in new:
            self._named.add(place.name, place)

    @property
    def misses(self) -> int:
        """How many addresses were looked for in vain."""
        return sum(isinstance(found, NotFound) for found in self._found.values())

    def usual_vehicle_at(self, number: int) -> Cell | None:
        """The cell of a Places sheet that names one for this used place."""
        if not self._usual_vehicles:
            return None
        place = list(self.used)[number]
        return self._usual_vehicles.exactly(place.name) or self._usual_vehicles.exactly(place.address)

    def service_at(self, number: int) -> float:
        """The minutes that a Places sheet gives for a stop at this used place."""
        return self._services.get(folded(list(self.used)[number].name), 0.0) if self._services else 0.0

    def refuse(self, place: Place, cause: str, remedy: str) -> None:
        """Log a fault of a used place's position: for each order there, and once for the vehicles."""
        given = self.cells.given_at.get(place)
        if is_an_example(place):
            remedy = "It is still the example. Replace its coordinates, or give its Address."
        of_vehicles = [cell for cell in self.used_at[place] if self.cells.is_of_a_vehicle(cell)]
        if of_vehicles:
            self.log.fault(given or of_vehicles[0], cause, remedy)
        for cell in self.used_at[place]:
            if not self.cells.is_of_a_vehicle(cell):
                is_elsewhere = given and given.sheet is not cell.sheet
                where = f" Its coordinates are in {given.where}." if given and is_elsewhere else ""
                self.log.fault(cell, cause + where, remedy)

    def depots(self) -> list[str]:
        """The names of the Depot setting's place and of the vehicles' starts."""
        numbers = {*self.starts, self.use({"Depot": self.depot}, "Depot") if self.depot else None}
        return sorted({place.name for place, number in self.used.items() if number in numbers})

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
        if point_of(place) and place.address and self._addressed.exactly(place.address) is None:
            self._addressed.add(place.address, place)
        if point_of(place) and (cell := row.get(column)) and cell.text:
            known = self.log.parsed(cell, lambda cell: self._named.find(cell.text))
            if known is None or not point_of(known):
                self._named.add(known.name if known else place.name, _with_rules(place, known))

    def use(self, row: Row, column: str) -> int | None:
        """The number of the place that a row names, or None after logging why there is none."""
        own = self.cells.described(self.log.text(unless_dash(row.get(column))), row, f"{column} ")
        cells = [row[key] for key in (column, *(f"{column} {name}" for name in LOCATING[::-1])) if key in row]
        cell = next((cell for cell in cells if cell.text), cells[0])
        if not own.name:
            self.log.fault(cell, f"The {column} place is missing.", "Fill it in, or delete the row.")
            return None
        if own.name == own.address != cell.text and not self.knows(own.name) and self.knows(cell.text):
            own = replace(own, name=cell.text)  # known by its street alone
        try:
            place = self._resolved(own, cell, self.cells.completed(own.name, row, f"{column} "))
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
        if (number := self._depot_number[0]) is not None and number < len(self.used):
            name = next(place.name for place, own in self.used.items() if own == number)
            self.log.note(blank.sheet.name, f"Where no {what} is given, it is at the depot, {name}.")
        return number

    def _resolved(self, own: Place, cell: Cell, in_full: str) -> Place:
        """`in_full` is the name with the row's postcode and town, in case it is an address."""
        known, listed = self._named.find(own.name), self.times.names.find(own.name) if self.times else None
        if self.times and listed is None:
            remedy = self.times.names.did_you_mean(own.name) + "Correct the name, or add the place to that table."
            raise Unreadable("This place is not in Travel Times.", remedy)
        if known and known.name in self._several and not (own.address or point_of(own)):
            raise Unreadable("The Places sheet has this name at more than one address.", "Give each its own name.")
        if not point_of(own) and own.address:
            known = self._at_this_address(own, known, cell)
        if known and point_of(own) in ((), point_of(known)):
            if known.name != own.name:
                self.log.note(cell, "Place names are matched whatever their case and spacing.")
            place = replace(known, address=own.address or known.address)
            if known in self.cells.given_at:
                self.cells.given_at.setdefault(place, self.cells.given_at[known])
        elif point_of(own):
            place = _with_rules(own, known) if known and may_be_one_address(known.address, own.address) else own
            if known:
                self.log.note(cell, "This row's own coordinates count, not the others given for that name.")
        elif self.times and listed is not None:
            place = replace(own, name=self.times.labels[listed])
        else:
            by_address = self._addressed.find(in_full) or self._addressed.find(own.name) or self._named.find(in_full)
            place = by_address if by_address and own.address in ("", own.name) else own
        if is_an_example(place) and place.address and self._geocoders and not self.times:
            return self._located(replace(place, latitude=None, longitude=None), place.address, is_listed=True)
        if self.times or point_of(place):
            return place
        if (
            place.address
            and (corrected := self._addressed.find(place.address) or self._named.find(place.address))
            and point_of(corrected)
        ):
            return _with_rules(replace(corrected, name=place.name, address=place.address), place)
        return self._located(place, place.address or in_full, is_listed=known is not None)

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

    def _located(self, place: Place, address: str, is_listed: bool) -> Place:
        with suppress(Unreadable):
            latitude, longitude = parse_point(place.name)
            return replace(place, latitude=latitude, longitude=longitude)
        if self._geocoders:
            if isinstance(found := self._found.get(address) or self._search(address), Found):
                address = address if address != place.name else place.address
                return replace(
                    place,
                    latitude=found.latitude,
                    longitude=found.longitude,
                    address=address,
                    found=found.how,
                    matched=found.taken,
                )
            cause, suggestions = found.args
            cause = cause.replace("This address", f'"{address}"') if address != place.name else cause
            suggestions = suggestions or ("" if is_listed else self._named.did_you_mean(place.name))
            raise Unreadable(cause, f"{suggestions}Correct it, or give its coordinates on the Places sheet.")
        if is_listed or place.address:
            what = f'"{place.address}" has' if place.address not in ("", place.name) else "This place has"
            raise Unreadable(f"{what} no coordinates.", "Give them on the Places sheet, or give a map with --map.")
        remedy = self._named.did_you_mean(place.name) + "Correct the name, or add the place to the Places sheet."
        remedy += " To find an address, give a map with --map." if any(map(str.isdigit, place.name)) else ""
        raise Unreadable("This place is not known.", remedy)

    def _search(self, address: str) -> Found | NotFound:
        """The first sure answer, else the first guess, else the first reason for there being none."""
        answers: list[Found | NotFound] = []
        for geocoder in self._geocoders:
            try:
                answers.append(found := geocoder.find(address))
            except NotFound as error:
                answers.append(error)
            else:
                if found.how == EXACT:
                    return self._found.setdefault(address, found)
        misses = [answer for answer in answers if isinstance(answer, NotFound)]
        miss = NotFound(
            " ".join(dict.fromkeys(m.args[0] for m in misses)), next((m.args[1] for m in misses if m.args[1]), "")
        )
        return self._found.setdefault(address, next((a for a in answers if isinstance(a, Found)), miss))


def _with_rules(place: Place, other: Place | None) -> Place:
    """The place with the other's setup and opening hours, where it has none of its own."""
    if other is None or not (other.setup or other.hours):
        return place
    return replace(place, setup=place.setup or other.setup, hours=place.hours or other.hours)
