"""The report's map: the routes along their roads, over the extract's streets and water."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pdptw_core.common.errors import OptionError
from pdptw_core.dispatch.calls import calls_of
from pdptw_core.dispatch.itinerary import Trip
from pdptw_core.dispatch.order_notes import place_of
from pdptw_core.problem import Place, Problem, Request
from pdptw_core.travel.maps.extract import Extract

_SIZE = 20_000
"""The places span this many units, so that whole numbers are fine enough."""
_MOST_LINES, _BACKDROP_BYTES, _ROUTE_BYTES = 60_000, 1_800_000, 1_000_000
_MARGIN = 0.3
_MOST_NAMES = 700
Point = tuple[int, int]


class Name(NamedTuple):
    """Of a town, or of a street that runs at `angle` degrees there."""

    text: str
    kind: str
    x: int
    y: int
    angle: int


class StreetMap(NamedTuple):
    """In the SVG's units. `routes` has a path for each trip, and the names come by their importance."""

    box: tuple[int, int, int, int]  # left, top, width and height
    points: dict[Place, Point]
    routes: list[str]
    depots: list[Place]
    unserved: list[Point | None]
    backdrop: dict[str, str]
    names: list[Name]
    by_road: bool


class _Canvas:
    """Turns (latitude, longitude) or (y, x) into the SVG's units."""

    def __init__(self, points: np.ndarray, on_earth: bool) -> None:
        self.low, self.high = points.min(axis=0), points.max(axis=0)
        self._stretch = np.array([-1.0, max(0.05, math.cos(math.radians(self.low[0]))) if on_earth else 1.0])
        self._scale = _SIZE / max(abs((self.high - self.low) * self._stretch).max(), 0.002)

    def at(self, points: Sequence[Sequence[float]] | np.ndarray) -> np.ndarray:
        return np.rint((np.array(points) - self.low) * self._stretch * self._scale)[:, ::-1].astype(int)

    def path(self, lines: Iterable[np.ndarray], grain: int) -> str:
        """A point is dropped if it lies in the same square of `grain` units as the one before."""
        parts = []
        for line in lines:
            points = self.at(line)
            moved = np.append(True, np.diff(points // grain, axis=0).any(axis=1))
            moved[-1] = True
            steps = np.diff(points[moved], axis=0)
            if steps.any():
                parts.append(f"M{points[0, 0]} {points[0, 1]}l" + " ".join(map(str, steps.ravel().tolist())))
        return "".join(parts).replace(" -", "-")

    def paths(self, groups: Sequence[list[np.ndarray]], most_bytes: int) -> list[str]:
        """As fine as fits. If the coarsest does not, the last groups are left empty."""
        for grain in (2, 12, 60):
            if sum(map(len, paths := [self.path(lines, grain) for lines in groups])) <= most_bytes:
                return paths
        sizes = np.cumsum([len(path) for path in paths])
        return [path if size <= most_bytes else "" for path, size in zip(paths, sizes, strict=True)]


def street_map(problem: Problem, trips: list[Trip], unserved: list[Request]) -> StreetMap | None:
    """There is none without coordinates."""
    on_earth = any(place.latitude is not None for place in problem.places)

    def point(place: Place) -> tuple[float, float] | None:
        y, x = (place.latitude, place.longitude) if on_earth else (place.y, place.x)
        return None if y is None or x is None else (y, x)

    points = {place: at for place in problem.places if (at := point(place))}
    if not points:
        return None
    given = np.array(list(points.values()))
    canvas = _Canvas(given, on_earth)
    extract = _extract(problem) if on_earth else None
    shapes, by_road = _shapes(problem, trips, points, extract)
    paths = canvas.paths(shapes, _ROUTE_BYTES)
    if not all(paths) and by_road:  # too long for the page's size
        paths, by_road = canvas.paths(_shapes(problem, trips, points, None)[0], _ROUTE_BYTES), False
    drawn = {place: (x, y) for place, (x, y) in zip(points, canvas.at(given).tolist(), strict=True)}
    (left, bottom), (right, top) = canvas.at(np.array([canvas.low, canvas.high])).tolist()
    edge = _SIZE // 20
    starts = dict.fromkeys(problem.places[vehicle.start] for vehicle in problem.vehicles)
    return StreetMap(
        box=(left - edge, top - edge, right - left + 2 * edge, bottom - top + 2 * edge),
        points=drawn,
        routes=paths,
        depots=[place for place in starts if place in drawn],
        unserved=[drawn.get(place_of(problem, request)) for request in unserved],
        backdrop=_backdrop(canvas, extract) if extract else {},
        names=_names(canvas, extract) if extract else [],
        by_road=by_road,
    )


def _extract(problem: Problem) -> Extract | None:
    try:
        return Extract(problem.extract) if problem.extract else None
    except OptionError:  # it was removed while the day was planned, which must not cost the plan
        return None


def _shapes(
    problem: Problem, trips: list[Trip], points: dict[Place, tuple[float, float]], extract: Extract | None
) -> tuple[list[list[np.ndarray]], bool]:
    """Each trip as one line, and whether the lines are the roads."""
    from pdptw_core.travel.maps.road_graph import RoadGraph, roads_available

    by_road = extract is not None and roads_available() and extract.path.name in problem.travel.source
    profiles, around = {trip.vehicle.profile for trip in trips}, list(points.values())
    graphs = {profile: RoadGraph(extract, profile, around) for profile in profiles if by_road and extract}
    shapes = []
    for trip in trips:
        numbers = [trip.vehicle.start, *(call.visits[0].job.place for call in calls_of(trip)), trip.vehicle.end]
        stops = [points[problem.places[n]] for n in numbers if n is not None and problem.places[n] in points]
        line = stops[:1]
        for a, b in pairwise(stops):
            line += [*(graphs[trip.vehicle.profile].shape(a, b) if by_road and a != b else ()), b]
        shapes.append([np.array(line)] if line else [])
    return shapes, by_road


def _surroundings(canvas: _Canvas) -> tuple[float, float, float, float]:
    """South, north, west and east."""
    margin = max(0.01, _MARGIN * (canvas.high - canvas.low).max())
    (south, west), (north, east) = canvas.low - (margin, 3 * margin), canvas.high + np.array((margin, 3 * margin))
    return south, north, west, east


def _backdrop(canvas: _Canvas, extract: Extract) -> dict[str, str]:
    """Paths by kind, in the order of drawing."""
    from pdptw_core.travel.maps.backdrop import KINDS, backdrop

    lines = backdrop(extract, *_surroundings(canvas), _MOST_LINES)
    paths = dict(zip(KINDS, canvas.paths([lines[kind] for kind in KINDS], _BACKDROP_BYTES), strict=True))
    return {kind: paths[kind] for kind in ("water", "river", "street", "through", "main")}


def _names(canvas: _Canvas, extract: Extract) -> list[Name]:
    from pdptw_core.travel.maps.backdrop import landmarks

    names = []
    for text, kind, line in landmarks(extract, _surroundings(canvas), _MOST_NAMES):
        points = canvas.at(line)
        along = np.append(0, np.cumsum(np.hypot(*np.diff(points, axis=0).T)))
        before, middle, after = (
            [np.interp(share * along[-1], along, axis) for axis in points.T] for share in (0.25, 0.5, 0.75)
        )
        angle = math.degrees(math.atan2(after[1] - before[1], after[0] - before[0]))
        names.append(Name(text, kind, round(middle[0]), round(middle[1]), round((angle + 90) % 180 - 90)))
    return names
