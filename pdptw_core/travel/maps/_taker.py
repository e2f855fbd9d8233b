"""Enters in the index what osmium has found. It sees millions of things, so it asks each for no more than it needs."""

from __future__ import annotations

import sqlite3
import struct
from collections.abc import Iterable
from typing import Any

import numpy as np
import osmium

from pdptw_core.travel.addresses.words import halves_of, key_of
from pdptw_core.travel.maps._spots import HOUSE_KEYS, Point, Spots, names_in

_TOWN_KM = {"city": 30, "town": 8, "borough": 12, "municipality": 8, "suburb": 4, "village": 3.5, "quarter": 3}
_TOWN_KM |= {"neighbourhood": 3, "hamlet": 2}
_ROADS = dict.fromkeys(("motorway", "trunk", "primary"), "main") | dict.fromkeys(("secondary", "tertiary"), "through")
_ROADS |= dict.fromkeys(("residential", "unclassified", "living_street", "pedestrian"), "street")
_WKB = osmium.geom.WKBFactory()
_WKB_HEADER = 9


class Taker:
    """A handler for osmium."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self.spots = Spots(database)

    def node(self, node: Any) -> None:
        tags = node.tags
        is_a_house, km = _is_a_house(tags), _TOWN_KM.get(tags.get("place"))
        if not (is_a_house or km) or not (location := node.location).valid():
            return
        point = (location.lat, location.lon)
        if is_a_house:
            self.spots.add_house(tags, ("n", node.id), [point])
        for name in {half for whole in names_in(tags) for half in halves_of(whole)} if km else ():
            town = (key_of(name), tags.get("name", name), km, *point)
            self._database.execute("INSERT INTO towns VALUES (?, ?, ?, ?, ?)", town)

    def way(self, way: Any) -> None:
        tags = way.tags
        if "addr:interpolation" in tags and not way.is_closed():
            self.spots.add_interpolation(way)
        elif _is_a_house(tags) and (outline := _line_of(way)):
            self.spots.add_house(tags, ("w", way.id), outline)
        highway = tags.get("highway", "")
        is_a_river = tags.get("waterway") in ("river", "canal") or tags.get("natural") == "coastline"
        kind = "river" if is_a_river else _ROADS.get(highway.removesuffix("_link"))
        is_a_street = highway and "name" in tags
        if (kind or is_a_street) and (line := _line_of(way)):
            if is_a_street:
                self.spots.add_street(tags, line[len(line) // 2])
            if kind:
                self._add_line(kind, line, tags)

    def area(self, area: Any) -> None:
        """A building that is one closed way has come as that way already."""
        tags = area.tags
        is_water = tags.get("natural") == "water" or tags.get("waterway") == "riverbank"
        is_a_house = not area.from_way() and _is_a_house(tags)
        rings = [line for ring in area.outer_rings() if (line := _points(ring))] if is_water or is_a_house else []
        if is_a_house and rings:
            self.spots.add_house(tags, ("r", area.orig_id()), rings[0])
        for ring in rings if is_water else ():
            self._add_line("water", ring, tags)

    def _add_line(self, kind: str, line: list[Point], tags: Any) -> None:
        latitudes, longitudes = zip(*line, strict=True)
        box = (min(latitudes), max(latitudes), min(longitudes), max(longitudes))
        row = (kind, *box, np.array(line, "f4").tobytes(), tags.get("name", tags.get("ref", "")))
        self._database.execute("INSERT INTO lines VALUES (?, ?, ?, ?, ?, ?, ?)", row)


def _is_a_house(tags: Any) -> bool:
    return any(map(tags.__contains__, HOUSE_KEYS))


def _line_of(way: Any) -> list[Point]:
    """By way of WKB, which is several times faster than node by node."""
    try:
        binary = bytes.fromhex(_WKB.create_linestring(way, osmium.geom.use_nodes.ALL))
    except (osmium.InvalidLocationError, RuntimeError):
        return _points(way.nodes)
    return [(latitude, longitude) for longitude, latitude in struct.iter_unpack("<dd", binary[_WKB_HEADER:])]


def _points(nodes: Iterable[Any]) -> list[Point]:
    """An extract may cut a way off, and lack the nodes beyond its edge."""
    return [(location.lat, location.lon) for node in nodes if (location := node.location).valid()]
