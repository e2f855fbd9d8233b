"""Whether the places' coordinates make sense: of one kind, near each other, and somewhere on land."""

from __future__ import annotations

import csv
import math
import statistics
from functools import cache
from importlib import resources

import numpy as np

from pdptw_core.intake.cells.cell import Cell, Log, letters
from pdptw_core.intake.problem.places import Gazetteer
from pdptw_core.problem import Place

Point = tuple[float, float]
_FAR_KM, _KM_PER_DEGREE, _REGION_KM = 2000, 111.2, 150


def check_coordinates(places: Gazetteer, log: Log) -> None:
    """Refuse a mix of the two kinds of coordinates and a place far from all others, and say where the places lie."""
    on_earth = {p: (p.latitude, p.longitude) for p in places.used if p.latitude is not None and p.longitude is not None}
    if not places.times and any(p.x is None for p in places.used):
        for place in places.used:
            for cell in places.used_at[place] if place not in on_earth else ():
                log.fault(cell, "This place has X, Y, and others Latitude, Longitude.", "Use one kind for all.")
    plane = [(p.x, p.y) for p in places.used if p.x is not None and p.y is not None]
    if len(plane) > 1 and not places.times and not on_earth and _look_like_degrees(plane):
        words = "X and Y are read as minutes, but look like degrees. If they are, name them Longitude and Latitude."
        log.note("Places", words, warning=True)
    if not on_earth:
        return
    latitude, longitude = (statistics.median_low(axis) for axis in zip(*on_earth.values(), strict=True))
    centre = min(on_earth.values(), key=lambda point: kilometres(point, (latitude, longitude)))
    cells = {place: places.cells.given_at.get(place, places.used_at[place][0]) for place in on_earth}
    if not _check_outliers(on_earth, centre, cells, log):
        _say_where(centre, log)


def kilometres(a: Point, b: Point) -> float:
    """Roughly, between two (latitude, longitude) points."""
    east = ((a[1] - b[1] + 180) % 360 - 180) * math.cos(math.radians((a[0] + b[0]) / 2))
    return _KM_PER_DEGREE * math.hypot(a[0] - b[0], east)


def _look_like_degrees(plane: list[Point]) -> bool:
    spans = [max(axis) - min(axis) for axis in zip(*plane, strict=True)]
    fine = sum(round(value, 1) != value for point in plane for value in point) >= len(plane)
    return max(abs(value) for point in plane for value in point) <= 180 and 0 < max(spans) < (8 if fine else 1)


def _check_outliers(points: dict[Place, Point], centre: Point, cells: dict[Place, Cell], log: Log) -> bool:
    """Returns whether a fault was found."""
    usual = statistics.median_low(kilometres(point, centre) for point in points.values())
    swapped = [
        p
        for p, at in points.items()
        if kilometres(at, centre) > max(200, 10 * usual, 10 * kilometres(at[::-1], centre))
    ]
    others = [place for place in points if place not in swapped]
    columns = {(cells[p].sheet.name, cells[p].column): cells[p] for p in reversed(others)}
    if swapped and not any((cells[p].sheet.name, cells[p].column) in columns for p in swapped):
        # Whole columns disagree with each other, and the fewer may well be the right ones.
        if _airports_near(points[swapped[0]]) >= _airports_near(centre):
            for cell in columns.values():
                cause = (
                    f"The places in column {letters(cell.column)} would lie about "
                    f"{kilometres(points[swapped[0]], centre):,.0f} km "
                    f"from {swapped[0].name}."
                )
                log.fault(
                    cell.sheet.name,
                    cause,
                    "Swap its latitude and longitude columns.",
                )
            return True
    found = False
    for place, point in points.items() if len(points) > 2 or swapped else ():
        km = kilometres(point, centre)
        words = f"{place.name} would lie about {km:,.0f} km from the other places."
        if place in swapped or km > max(_FAR_KM, 20 * usual):
            found = True
            log.fault(
                cells[place],
                words,
                "Swap its latitude and longitude." if place in swapped else "Check its coordinates.",
            )
        elif km > max(200, 20 * usual):
            log.note(cells[place], f"{words} Check its coordinates.", warning=True)
    return found


def _say_where(centre: Point, log: Log) -> None:
    """Airports stand for the inhabited world: swapped coordinates mostly land at sea, or where there are far fewer."""

    def near(point: Point) -> str:
        distances = _distances(point)
        nearest = int(np.argmin(distances))
        return f"{distances[nearest]:,.0f} km from the airport of {_airports()[1][nearest]}"

    words = f"The places lie around latitude {centre[0]:.2f}, longitude {centre[1]:.2f}, {near(centre)}."
    here, there = _airports_near(centre), _airports_near(centre[::-1]) if abs(centre[1]) <= 90 else 0
    doubtful = there >= 3 * here + 2 and _distances(centre).min() > max(15, _distances(centre[::-1]).min())
    if doubtful:
        words += f" With latitude and longitude swapped they would lie {near(centre[::-1])}. Check the two columns."
    log.note("Places", words, warning=bool(doubtful or _distances(centre).min() > 2 * _REGION_KM))


@cache
def _airports() -> tuple[np.ndarray, list[str]]:
    """Their points and their towns."""
    with (resources.files("airportsdata") / "airports.csv").open(encoding="utf-8") as file:
        rows = csv.reader(file)
        at = {name: column for column, name in enumerate(next(rows))}
        # Airstrips without a code for passengers would crowd the countries that list them.
        kept = [row for row in rows if row[at["iata"]]]
    points = np.array([(row[at["lat"]], row[at["lon"]]) for row in kept], float)
    towns = [f"{row[at['city']] or row[at['name']]} ({row[at['country']]})" for row in kept]
    return points, towns


def _distances(point: Point) -> np.ndarray:
    latitudes, longitudes = _airports()[0].T
    east = ((longitudes - point[1] + 180) % 360 - 180) * math.cos(math.radians(point[0]))
    return _KM_PER_DEGREE * np.hypot(latitudes - point[0], east)


def _airports_near(point: Point) -> int:
    return int((_distances(point) < _REGION_KM).sum())
