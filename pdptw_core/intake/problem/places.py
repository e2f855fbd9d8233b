"""The places: from the Places sheets, the Travel Times table and the requests' own rows."""

from __future__ import annotations

import math
import statistics
from dataclasses import replace

from pdptw_core.intake.cells.cell import Cell, Log, Unreadable
from pdptw_core.intake.cells.names import Names
from pdptw_core.intake.cells.numbers import parse_number
from pdptw_core.intake.columns.parsed_sheet import ParsedSheet, Row
from pdptw_core.intake.problem.travel_times import TravelTimes
from pdptw_core.problem import Place

_FAR_KM, _KM_PER_DEGREE = 2000, 111.2


class Gazetteer:
    """Numbers the places as they are first used."""

    def __init__(self, tables: list[ParsedSheet], times: TravelTimes | None, log: Log) -> None:
        """Of two tables that have the same place, the first counts."""
        self.log, self.times = log, times
        self.used: dict[Place, int] = {}
        self._named = Names[Place]()
        self._given_at: dict[Place, Cell] = {}
        self._used_at: dict[Place, list[Cell]] = {}
        for table in tables:
            if table.require("Place"):
                self._add_table(table)

    def _add_table(self, table: ParsedSheet) -> None:
        own: dict[str, Place] = {}
        for row in table.rows:
            self.log.required(row["Place"], "The place's name")
            place = self._described(self.log.text(row["Place"]), row, "")
            if _point(own.setdefault(place.name, place)) != _point(place):
                self.log.fault(row["Place"], "This place is listed twice, with different coordinates.", "Keep one row.")
        new = []
        for place in own.values():
            known = self.log.parsed(Cell(table.sheet, 0, 0, place.name), lambda cell: self._named.find(cell.text))
            if known is None:
                new.append(place)
            elif not _point(known):
                self._named.add(known.name, replace(place, name=known.name, address=known.address or place.address))
            elif _point(place) not in ((), _point(known)):
                self.log.note(
                    table.sheet.name, f'"{place.name}" has other coordinates in the day\'s file, which count.'
                )
        for place in new:
            self._named.add(place.name, place)
        table.note_headers()

    def _described(self, name: str, row: Row, prefix: str) -> Place:
        def number(column: str, limit: float) -> float | None:
            def parse(cell: Cell) -> float:
                value, unit = parse_number(
                    cell.value.replace("°", "") if isinstance(cell.value, str) else cell.value, "either"
                )
                if unit not in ("", *{"Latitude": "ns", "Longitude": "ew"}.get(column, "")) or abs(value) > limit:
                    example = "a plain number" if limit > 180 else f"degrees from -{limit} to {limit}, such as 41.3851"
                    raise Unreadable(f"This is no possible {column}.", f"Write {example}.")
                return -abs(value) if unit in ("s", "w") else value

            return self.log.parsed(row.get(prefix + column), parse)

        def both(first: str, second: str, *limits: float) -> tuple[float | None, float | None]:
            a, b = number(first, limits[0]), number(second, limits[1])
            cells = [row.get(prefix + column) for column in (first, second)]
            if len(filled := [cell for cell in cells if cell and cell.text]) == 1:
                blank = next((cell for cell in cells if cell and not cell.text), filled[0])
                self.log.fault(blank, f"{first} and {second} go together, and one is missing.", "Give both.")
            return (None, None) if a is None or b is None else (a, b)

        point = both("Latitude", "Longitude", 90, 180)
        place = Place(name, *point, *both("X", "Y", 1e9, 1e9), self.log.text(row.get(f"{prefix}Address")))
        if point == (0, 0):
            self.log.fault(row[f"{prefix}Latitude"], "0, 0 lies in the Atlantic.", "Give the place's real coordinates.")
        if not name and _point(place):
            place = replace(place, name=", ".join(f"{value:.10g}" for value in _point(place)))
        if place.latitude is not None:
            self._given_at.setdefault(place, row[f"{prefix}Latitude"])
        return place

    def learn(self, row: Row, column: str) -> None:
        """Take in a request's own coordinates, so that other rows can use the name alone."""
        place = self._described(self.log.text(row.get(column)), row, f"{column} ")
        if _point(place) and (cell := row.get(column)) and cell.text:
            known = self.log.parsed(cell, lambda cell: self._named.find(cell.text))
            if known is None or not _point(known):
                self._named.add(known.name if known else place.name, place)

    def use(self, row: Row, column: str) -> int | None:
        """The number of the place that a row names, or None after logging why there is none."""
        own = self._described(self.log.text(row.get(column)), row, f"{column} ")
        cell = row.get(column) or row.get(f"{column} Latitude") or row[f"{column} X"]
        if not own.name:
            self.log.required(cell, f"The {column} place")
            return None
        try:
            place = self._resolved(own, cell)
        except Unreadable as error:
            self.log.fault(cell, *error.args)
            return None
        self._used_at.setdefault(place, []).append(cell)
        return self.used.setdefault(place, len(self.used))

    def _resolved(self, own: Place, cell: Cell) -> Place:
        known = self._named.find(own.name)
        if self.times and (listed := self.times.names.find(own.name)) is None:
            remedy = self.times.names.did_you_mean(own.name) + "Correct the name, or add the place to that table."
            raise Unreadable("This place is not in Travel Times.", remedy)
        if known and _point(own) in ((), _point(known)):
            if known.name != own.name:
                self.log.note(cell, "Place names are matched whatever their case and spacing.")
            place = replace(known, address=own.address or known.address)
            if known in self._given_at:
                self._given_at.setdefault(place, self._given_at[known])
        elif _point(own):
            place = own
            if known:
                self.log.note(cell, "This row's own coordinates count, not the others given for that name.")
        elif self.times and listed is not None:
            place = replace(own, name=self.times.labels[listed])
        else:
            remedy = self._named.did_you_mean(own.name) + "Correct the name, or add the place to the Places sheet."
            raise Unreadable("This place is not known.", remedy)
        if not self.times and not _point(place):
            raise Unreadable("This place has no coordinates.", "Give them on the Places sheet, or add Travel Times.")
        return place

    def check_coordinates(self) -> None:
        """Refuse a mix of the two kinds of coordinates, and a place that is far from all the others."""
        on_earth = {
            p: (p.latitude, p.longitude) for p in self.used if p.latitude is not None and p.longitude is not None
        }
        if not self.times and any(p.x is None for p in self.used):
            for place in self.used:
                for cell in self._used_at[place] if place not in on_earth else ():
                    self.log.fault(
                        cell, "This place has X, Y, and others Latitude, Longitude.", "Use one kind for all."
                    )
        plane = [(p.x, p.y) for p in self.used if p.x is not None and p.y is not None]
        if (
            len(plane) > 2
            and not self.times
            and not on_earth
            and all(0 < max(a) - min(a) < 1 for a in zip(*plane, strict=True))
        ):
            words = (
                "By X and Y, all places lie within a minute. If these are degrees, name them Longitude and Latitude."
            )
            self.log.note("Places", words, warning=True)
        if len(on_earth) < 3:
            return
        centre = [statistics.median(axis) for axis in zip(*on_earth.values(), strict=True)]

        def away(latitude: float, longitude: float) -> float:
            east = ((longitude - centre[1] + 180) % 360 - 180) * math.cos(math.radians(centre[0]))
            return _KM_PER_DEGREE * math.hypot(latitude - centre[0], east)

        usual = statistics.median(away(*point) for point in on_earth.values())
        for place, (latitude, longitude) in on_earth.items():
            km, at = away(latitude, longitude), self._given_at.get(place, self._used_at[place][0])
            swapped = km > max(200, 10 * usual, 10 * away(longitude, latitude))
            words = f"{place.name} would lie about {km:,.0f} km from the other places."
            if swapped or km > max(_FAR_KM, 20 * usual):
                self.log.fault(at, words, "Swap its latitude and longitude." if swapped else "Check its coordinates.")
            elif km > max(200, 20 * usual):
                self.log.note(at, f"{words} Check its coordinates.", warning=True)


def _point(place: Place) -> tuple[float, ...]:
    return tuple(value for value in (place.latitude, place.longitude, place.x, place.y) if value is not None)
