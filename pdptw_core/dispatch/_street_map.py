"""The report's map: the routes along their roads, over the extract's streets and water, as one SVG."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from html import escape
from itertools import pairwise
from pathlib import Path
from string import Template

import numpy as np

from pdptw_core.common.errors import OptionError
from pdptw_core.common.words import moment
from pdptw_core.dispatch.calls import calls_of
from pdptw_core.dispatch.itinerary import Trip
from pdptw_core.plan import Plan
from pdptw_core.problem import Place, Problem
from pdptw_core.travel.maps.extract import Extract

_SIZE = 20_000
"""The places span this many units, so that whole numbers are fine enough."""
_MOST_LINES, _BACKDROP_BYTES, _ROUTE_BYTES = 60_000, 1_800_000, 1_000_000
_MARGIN = 0.3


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


def street_map(problem: Problem, plan: Plan, trips: list[Trip], colours: Sequence[str]) -> str:
    """HTML for the map with its controls."""
    on_earth = any(place.latitude is not None for place in problem.places)

    def point(place: Place) -> tuple[float, float] | None:
        y, x = (place.latitude, place.longitude) if on_earth else (place.y, place.x)
        return None if y is None or x is None else (y, x)

    points = {place: at for place in problem.places if (at := point(place))}
    if not points:
        return "<p>The places have no coordinates, so there is no map.</p>"
    canvas, extract = _Canvas(np.array(list(points.values())), on_earth), _extract(problem) if on_earth else None

    def mark(place: Place, kind: str, label: object, words: str) -> str:
        if place not in points:
            return ""
        ((x, y),) = canvas.at([points[place]])
        body = f'<circle r="10"/><text>{label}</text><title>{escape(words)}</title>'
        return f'<g transform="translate({x} {y})"><g class="{kind}">{body}</g></g>'

    shapes, by_road = _shapes(problem, trips, points, extract)
    paths = canvas.paths(shapes, _ROUTE_BYTES)
    if not all(paths) and by_road:  # too long for the page's size
        paths, by_road = canvas.paths(_shapes(problem, trips, points, None)[0], _ROUTE_BYTES), False
    routes, buttons = [], []
    for turn, (trip, path) in enumerate(zip(trips, paths, strict=True)):
        own, marks = f'data-vehicle="{turn}" style="color:{colours[turn % len(colours)]}"', []
        for call in calls_of(trip):
            names = ", ".join(visit.request.id for visit in call.visits[:8]) + (", ..." if len(call.visits) > 8 else "")
            words = f"{moment(call.visits[0].start, problem.dial)} {call.place.name}\n{call.action}: {names}"
            marks.append(mark(call.place, "point pickup" if call.of("pickup") else "point", call.number, words))
        routes.append(f'<g class="route" {own}><path d="{path}"/>{"".join(marks)}</g>')
        buttons.append(f"<button {own}>{escape(trip.vehicle.id)}</button>")
    marks = [
        mark(p, "guess", "", f"A guess ({p.found}): {p.name} is taken to be {p.matched}") for p in points if p.is_guess
    ]
    for entry in plan.unserved:
        request = problem.request_by_id[entry.request]
        marks += [
            mark(problem.places[j.place], "unserved", "×", f"Unserved: {request.id}")
            for j in (request.pickup, request.delivery)
            if j
        ]
    depots = {problem.places[vehicle.start] for vehicle in problem.vehicles}
    corners = canvas.at(np.array([canvas.low, canvas.high]))
    return Template(Path(__file__).with_name("_street_map.html").read_text(encoding="utf-8")).substitute(
        buttons="".join(buttons),
        backdrop=_backdrop(canvas, extract) if extract else "",
        rings="".join(marks),
        routes="".join(routes),
        depots="".join(mark(place, "depot", "⌂", place.name) for place in depots),
        box=f"{corners[0, 0]} {corners[1, 1]} {corners[1, 0]} {corners[0, 1]}",
        lines="The routes follow the roads." if by_road else "Lines join the stops; they are not the roads.",
        credit='Map data © <a href="https://www.openstreetmap.org/copyright">OpenStreetMap</a> contributors.'
        if extract
        else "",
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
    graphs = {
        profile: RoadGraph(extract, profile) for profile in {t.vehicle.profile for t in trips} if by_road and extract
    }
    shapes = []
    for trip in trips:
        numbers = [trip.vehicle.start, *(call.visits[0].job.place for call in calls_of(trip)), trip.vehicle.end]
        stops = [points[problem.places[n]] for n in numbers if n is not None and problem.places[n] in points]
        line = stops[:1]
        for a, b in pairwise(stops):
            line += [*(graphs[trip.vehicle.profile].shape(a, b) if by_road and a != b else ()), b]
        shapes.append([np.array(line)] if line else [])
    return shapes, by_road


def _backdrop(canvas: _Canvas, extract: Extract) -> str:
    from pdptw_core.travel.maps.backdrop import KINDS, backdrop

    margin = max(0.01, _MARGIN * (canvas.high - canvas.low).max())
    (south, west), (north, east) = canvas.low - (margin, 3 * margin), canvas.high + np.array((margin, 3 * margin))
    lines = backdrop(extract, south, north, west, east, _MOST_LINES)
    paths = dict(zip(KINDS, canvas.paths([lines[kind] for kind in KINDS], _BACKDROP_BYTES), strict=True))
    return "".join(
        f'<path class="{kind}" d="{paths[kind]}"/>' for kind in ("water", "river", "street", "through", "main")
    )
