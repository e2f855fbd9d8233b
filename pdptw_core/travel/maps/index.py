"""One pass over an extract, into a database of its houses, streets, towns and the lines that the report draws."""

from __future__ import annotations

import math
import re
import sqlite3
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from pdptw_core.common.errors import OptionError
from pdptw_core.travel.addresses.words import halves_of, key_of
from pdptw_core.travel.maps._spots import HOUSE_KEYS, Spots, names_in
from pdptw_core.travel.maps.extract import Extract, damaged

_VERSION = 3
"""Raise it when the tables, or the keys that `words` makes, change."""
_SCHEMA = """
PRAGMA journal_mode = OFF;
CREATE TABLE spots (key, street, number_key, number, postcode, town, suburb, latitude, longitude, interpolated);
CREATE TABLE streets (key, usual, PRIMARY KEY (key, usual)) WITHOUT ROWID;
CREATE TABLE towns (key, name, km, latitude, longitude);
CREATE TABLE lines (kind, south, north, west, east, points, name);
"""
"""A spot is a house, or with an empty number a piece of a street. `streets` has the spots' keys by each other name of
theirs. A town reaches `km` from its centre."""
_TOWN_KM = {"city": 30, "town": 8, "borough": 12, "municipality": 8, "suburb": 4, "village": 3.5, "quarter": 3}
_TOWN_KM |= {"neighbourhood": 3, "hamlet": 2}
_ROADS = dict.fromkeys(("motorway", "trunk", "primary"), "main") | dict.fromkeys(("secondary", "tertiary"), "through")
_ROADS |= dict.fromkeys(("residential", "unclassified", "living_street", "pedestrian"), "street")
_NEIGHBOUR_KM = 0.4
KM_PER_DEGREE = 111.2


def open_index(extract: Extract) -> sqlite3.Connection:
    """The extract's index, which is built if this is its first use."""
    folder = extract.built(f"index-{_VERSION}", lambda draft: _build(extract, draft / "index.sqlite"))
    return sqlite3.connect(f"{(folder / 'index.sqlite').as_uri()}?mode=ro", uri=True, check_same_thread=False)


def osmium_file(path: Path) -> Any:
    """The extract for pyosmium, in the format that its content shows, if its name does not."""
    import osmium

    if re.search(r"\.(pbf|osm|bz2|gz|o5m)$", path.name):
        return osmium.io.File(str(path))
    with path.open("rb") as file:
        return osmium.io.File(str(path), "osm" if file.read(200).lstrip().startswith(b"<") else "pbf")


def _build(extract: Extract, target: Path) -> None:
    import osmium

    extract.announce(f"Indexing the addresses of {extract.path.name}. This happens once for each map.")
    wanted = osmium.filter.KeyFilter(*HOUSE_KEYS, "addr:interpolation", "highway", "place", "natural", "waterway")
    with closing(sqlite3.connect(target)) as database, database:
        database.executescript(_SCHEMA)
        try:
            areas = osmium.filter.KeyFilter(*HOUSE_KEYS, "natural", "waterway")
            spots = Spots(database, osmium.FileProcessor(osmium_file(extract.path), osmium.osm.RELATION))
            things = osmium.FileProcessor(osmium_file(extract.path)).with_locations().with_areas(areas)
            for done, thing in enumerate(things.with_filter(wanted), 1):
                _take(database, spots, thing)
                if done % 500_000 == 0:
                    extract.announce(f"Indexed {done:,} houses and streets so far.")
        except RuntimeError as error:
            raise damaged(extract.path, str(error)[:100]) from None
        if not database.execute("SELECT 1 FROM spots UNION ALL SELECT 1 FROM lines LIMIT 1").fetchone():
            raise OptionError(f"The map {extract.path} has no streets. Download an extract of your region.")
        spots.finish()
        _fill_in_towns(database)
        database.execute("CREATE TABLE localities AS SELECT DISTINCT postcode, town, suburb FROM spots")


def _take(database: sqlite3.Connection, spots: Spots, thing: Any) -> None:
    tags = thing.tags
    is_a_house = any(key in tags for key in HOUSE_KEYS)
    if thing.is_relation() or (thing.is_area() and thing.from_way() and is_a_house):
        return  # a building that is one closed way has come as that way already
    if thing.is_node():
        lines = [[(thing.location.lat, thing.location.lon)]] if thing.location.valid() else []
    else:
        lines = [_points(ring) for ring in (thing.outer_rings() if thing.is_area() else [thing.nodes])]
    if not (lines := [line for line in lines if line]):
        return
    points = lines[0]
    if thing.is_way() and "addr:interpolation" in tags and not thing.is_closed():
        spots.add_interpolation(thing)
    elif is_a_house:
        spots.add_house(thing, points)
    if thing.is_way() and "highway" in tags and "name" in tags:
        spots.add_street(tags, points[len(points) // 2])
    if thing.is_node() and tags.get("place") in _TOWN_KM:
        for name in {half for whole in names_in(tags) for half in halves_of(whole)}:
            town = (key_of(name), tags.get("name", name), _TOWN_KM[tags["place"]], *points[0])
            database.execute("INSERT INTO towns VALUES (?, ?, ?, ?, ?)", town)
    for line in lines if (kind := _drawn_as(thing)) else ():
        latitudes, longitudes = zip(*line, strict=True)
        box = (min(latitudes), max(latitudes), min(longitudes), max(longitudes))
        row = (kind, *box, np.array(line, "f4").tobytes(), tags.get("name", tags.get("ref", "")))
        database.execute("INSERT INTO lines VALUES (?, ?, ?, ?, ?, ?, ?)", row)


def _points(nodes: Iterable[Any]) -> list[tuple[float, float]]:
    """An extract may cut a way off, and lack the nodes beyond its edge."""
    return [(location.lat, location.lon) for node in nodes if (location := node.location).valid()]


def _drawn_as(thing: Any) -> str:
    tags = thing.tags
    if thing.is_area():
        return "water" if tags.get("natural") == "water" or tags.get("waterway") == "riverbank" else ""
    if not thing.is_way():
        return ""
    if tags.get("waterway") in ("river", "canal") or tags.get("natural") == "coastline":
        return "river"
    return _ROADS.get(tags.get("highway", "").removesuffix("_link"), "")


def _fill_in_towns(database: sqlite3.Connection) -> None:
    """A spot that names no town is in that of its nearest neighbour that does, or else of the nearest settlement."""
    from scipy.spatial import KDTree

    def flat(rows: list[Any]) -> np.ndarray:
        points = np.array([row[-2:] for row in rows])
        return KM_PER_DEGREE * points * (1, stretch)

    unknown = database.execute("SELECT rowid, latitude, longitude FROM spots WHERE town = ''").fetchall()
    if not unknown:
        return
    stretch = math.cos(math.radians(np.median([row[1] for row in unknown])))
    points, found = flat(unknown), dict[int, str]()
    for query, km in (
        ("SELECT name, latitude, longitude FROM towns WHERE km BETWEEN 2 AND 8", 4.0),
        ("SELECT town, latitude, longitude FROM spots WHERE town != ''", _NEIGHBOUR_KM),
    ):
        if known := database.execute(query).fetchall():
            nearest = KDTree(flat(known)).query(points, distance_upper_bound=km)[1]
            found |= {row[0]: known[i][0] for row, i in zip(unknown, nearest.tolist(), strict=True) if i < len(known)}
    # The ~ marks a town that is only inferred.
    database.executemany(
        "UPDATE spots SET town = ? WHERE rowid = ?", ((f"~{town}", row) for row, town in found.items())
    )
