"""The part of a large map whose roads are prepared: all roads around the places, and the greater ones farther out."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from pdptw_core.travel.maps import room
from pdptw_core.travel.maps._paths import for_osmium
from pdptw_core.travel.maps._progress import Progress
from pdptw_core.travel.maps.extract import SURE_KM, Extract
from pdptw_core.travel.maps.index import KM_PER_DEGREE, index_folder, open_index

_MARGIN_KM = 15
"""A new part has more than SURE_KM, so that it will do for other days too."""
_FARTHER_OUT = {"secondary": 35, "tertiary": 35} | dict.fromkeys(("motorway", "trunk", "primary", "ferry"), 135)
"""These roads are kept for so many kilometres beyond the part: they are the way round a lake or a mountain."""
_ROADS = "FROM lines WHERE kind IN ('main', 'through', 'street')"


class Box(NamedTuple):
    """In degrees."""

    south: float
    north: float
    west: float
    east: float

    def widened(self, km: float) -> Box:
        up = km / KM_PER_DEGREE
        across = up / max(0.05, math.cos(math.radians(max(abs(self.south), abs(self.north)))))
        return Box(self.south - up, self.north + up, self.west - across, self.east + across)

    def holds(self, other: Box) -> bool:
        return _around([self, other]) == self

    def touches(self, other: Box) -> bool:
        return (
            self.south <= other.north
            and other.south <= self.north
            and self.west <= other.east
            and other.west <= self.east
        )

    @property
    def name(self) -> str:
        """Of the next larger box in whole twentieths of a degree."""
        south, north, west, east = (round(20 * degrees, 6) for degrees in self)
        return f"part_{math.floor(south)}_{math.ceil(north)}_{math.floor(west)}_{math.ceil(east)}"


class Part(NamedTuple):
    """`share` is of the map's roads. A map that is used as it is has no name."""

    name: str
    file: Path
    share: float


def _named(name: str) -> Box:
    return Box(*(int(twentieths) / 20 for twentieths in name.split("_")[1:]))


def _at(latitude: float, longitude: float) -> Box:
    return Box(latitude, latitude, longitude, longitude)


def _around(boxes: Sequence[Box]) -> Box:
    south, north, west, east = zip(*boxes, strict=True)
    return Box(min(south), max(north), min(west), max(east))


def part_around(extract: Extract, points: Sequence[tuple[float, float]]) -> Part:
    """Of the parts that will do, it is the largest, so that a day's times change only when one must be widened."""
    whole = Part("", extract.path, 1.0)
    if not (extract.is_large and points):
        return whole
    with closing(open_index(extract)) as database:
        extent = f"SELECT count(*), min(south), max(north), min(west), max(east) {_ROADS}"
        number, *bounds = database.execute(extent).fetchone()
        if not number:
            return whole
        box = _box_for(extract, points, Box(*bounds))
        within = f"SELECT count(*) {_ROADS} AND north >= ? AND south <= ? AND east >= ? AND west <= ?"
        share = database.execute(within, box).fetchone()[0] / number
    if share > 0.5 and not extract.has(box.name):  # then it had better never be widened again
        box, share = _named(Box(*bounds).widened(_MARGIN_KM).name), 1.0
    folder = extract.built(box.name, lambda draft: _cut(extract, box, share, draft / "part.osm.pbf"))
    return Part(box.name, folder / "part.osm.pbf", share)


def _box_for(extract: Extract, points: Sequence[tuple[float, float]], bounds: Box) -> Box:
    """A place far off the map will be refused, and widens nothing."""
    on_the_map = [_at(*point) for point in points if bounds.widened(SURE_KM).holds(_at(*point))]
    places = _around(on_the_map or [_at(bounds.south, bounds.west)])
    names = [folder.name for folder in extract.cache.iterdir() if re.fullmatch(r"part(_-?\d+){4}", folder.name)]
    earlier = [_named(name) for name in sorted(names) if extract.has(name)]
    if enough := [box for box in earlier if box.holds(places.widened(SURE_KM))]:
        return max(enough, key=lambda box: (box.north - box.south) * (box.east - box.west))
    wanted = places.widened(_MARGIN_KM)
    return _named(_around([wanted, *(box for box in earlier if box.touches(places))]).name)


def _cut(extract: Extract, box: Box, share: float, target: Path) -> None:
    import osmium

    from pdptw_core.travel.maps._cutter import Cutter
    from pdptw_core.travel.maps._pieces import Pieces, apply

    room.require(extract, room.ROADS, share)
    words = f"Cutting the roads around the places out of {extract.path.name}"
    extract.announce(f"{words}. This happens again only for a place outside them.")
    progress = Progress(extract.announce, words)
    with osmium.SimpleWriter(osmium.io.File(for_osmium(target), "pbf,add_metadata=false")) as writer:
        cutter = Cutter(box, {kind: box.widened(km) for kind, km in _FARTHER_OUT.items()}, writer)
        for piece, done in Pieces(index_folder(extract) / "roads.osm.pbf").with_shares():
            apply(piece, cutter)
            progress.has_done(0.9 * done)
        cutter.write_bare_nodes()
