"""Fills the index with houses and streets, in each of the ways in which OpenStreetMap tags them."""

from __future__ import annotations

import re
import sqlite3
from itertools import pairwise
from typing import Any

import numpy as np

from pdptw_core.travel.addresses.found import metres
from pdptw_core.travel.addresses.words import NAMED, halves_of, key_of, number_key, other_keys, typed_words

Point = tuple[float, float]
HOUSE_KEYS = ("addr:housenumber", "addr:housename", "addr:streetnumber", "addr:conscriptionnumber")
_NAME = re.compile(r"((alt|short|official|loc)_)?name(:[a-z]{2,3}([-_]\w+)?)?")
_STEPS = {"even": 2, "odd": 2, "all": 1}
_MOST_INTERPOLATED = 500
_INSERT = "INSERT INTO spots VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"


def names_in(tags: Any) -> set[str]:
    return {name.strip() for tag in tags if _NAME.fullmatch(tag.k) for name in tag.v.split(";") if key_of(name)}


def _where(tags: Any) -> tuple[str, str, str]:
    suburb = tags.get("addr:suburb") or tags.get("addr:district", "")
    return tags.get("addr:postcode", ""), tags.get("addr:city", ""), suburb


def _numbers(tags: Any) -> dict[str, str]:
    """As they are shown, by their keys."""
    own = tags.get("addr:housenumber") or tags.get("addr:streetnumber") or tags.get("addr:conscriptionnumber", "")
    numbers = {number_key(number): number.strip() for number in own.replace(",", ";").split(";") if number_key(number)}
    if "addr:streetnumber" in tags:
        numbers.setdefault(number_key(tags["addr:streetnumber"]), own)
    if own.isdecimal() and re.fullmatch("[A-Za-z]", unit := tags.get("addr:unit", "")):
        numbers[number_key(own + unit)] = own + unit
    if name := key_of(tags.get("addr:housename", "")):
        numbers[NAMED + name] = own or tags["addr:housename"]
    return numbers


class Spots:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self._lines: list[tuple[dict[str, str], list[tuple[int, Point]]]] = []
        self._street_of: dict[tuple[str, int], str] = {}
        database.execute("CREATE TABLE ends (node INTEGER PRIMARY KEY, number, street, postcode, town, suburb)")

    def add_street_relation(self, relation: Any) -> None:
        """It ties houses that name no street to one. These come before all else."""
        name = relation.tags.get("name") or relation.tags.get("addr:street", "")
        self._street_of |= {(member.type, member.ref): name for member in relation.members if member.role != "street"}

    def add_house(self, tags: Any, member: tuple[str, int], outline: list[Point]) -> None:
        """`member` is its type and ID."""
        street = tags.get("addr:street") or self._street_of.get(member) or tags.get("addr:place", "")
        where = _where(tags)
        if member[0] == "n" and tags.get("addr:housenumber", "").isdecimal():
            end = (member[1], int(tags["addr:housenumber"][:9]), street, *where)
            self._database.execute("INSERT OR IGNORE INTO ends VALUES (?, ?, ?, ?, ?, ?)", end)
        if key := key_of(street):
            centre = [(min(axis) + max(axis)) / 2 for axis in zip(*outline, strict=True)]
            for number in _numbers(tags).items():
                self._database.execute(_INSERT, (key, street, *number, *where, *centre, 0))

    def add_street(self, tags: Any, middle: Point) -> None:
        name = tags["name"]
        self._database.execute(_INSERT, (key_of(name), name, "", "", "", "", "", *middle, 0))
        for other in names_in(tags) - ({name} if len(halves_of(name)) == 1 else set()):
            self._add_names(other, halves_of(name))

    def _add_names(self, name: str, usual: list[str]) -> None:
        keys = {key for half in halves_of(name) for key in (key_of(half), *other_keys(half))}
        pairs = [(key, key_of(own)) for key in keys for own in usual]
        self._database.executemany("INSERT OR IGNORE INTO streets VALUES (?, ?)", pairs)

    def add_interpolation(self, way: Any) -> None:
        nodes = [(node.ref, (node.lat, node.lon)) for node in way.nodes if node.location.valid()]
        street = self._street_of.get(("w", way.id), "")
        self._lines.append(({"addr:street": street} | dict(way.tags), nodes))

    def finish(self) -> None:
        for tags, nodes in self._lines:
            self._interpolate(tags, nodes)
        self._database.execute("DROP TABLE ends")
        self._database.execute("CREATE INDEX by_street ON spots (key)")
        for key, street in self._database.execute("SELECT DISTINCT key, street FROM spots").fetchall():
            self._add_names(street, [street])
            self._database.execute("REPLACE INTO spellings VALUES (?, ?)", ("".join(typed_words(street)), key))
        self._database.execute("DELETE FROM streets WHERE key = '' OR usual NOT IN (SELECT key FROM spots)")

    def _interpolate(self, tags: dict[str, str], nodes: list[tuple[int, Point]]) -> None:
        """Spread the numbers between each two that the line has evenly along it."""
        kind = tags["addr:interpolation"]
        step = int(kind) if kind.isdecimal() else _STEPS.get(kind, 0)
        points = np.array([point for _, point in nodes])
        along = np.cumsum([0.0, *(metres(a, b) for (_, a), (_, b) in pairwise(nodes))])
        query = "SELECT number, street, postcode, town, suburb FROM ends WHERE node = ?"
        found = [
            (self._database.execute(query, (node,)).fetchone(), at) for (node, _), at in zip(nodes, along, strict=True)
        ]
        for ends in pairwise((end, at) for end, at in found if end):
            ((low, street, *where), begin), ((high, *_), finish) = sorted(ends)
            street = street or tags["addr:street"]
            if not (step and key_of(street) and high - low <= _MOST_INTERPOLATED * step):
                continue
            for number in range(low + step, high, step):
                at = begin + (finish - begin) * (number - low) / (high - low)
                point = [float(np.interp(at, along, axis)) for axis in points.T]
                self._database.execute(_INSERT, (key_of(street), street, str(number), str(number), *where, *point, 1))
