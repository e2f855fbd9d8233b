"""The houses of a street on the map, and which of them a number means."""

from __future__ import annotations

import re
from collections import defaultdict
from typing import NamedTuple

from pdptw_core.travel.addresses.words import NAMED

THE_HOUSE, A_NEIGHBOUR, THE_STREET = range(3)
_FARTHEST_NUMBER, _LONGEST_RANGE = 20, 60


class Spot(NamedTuple):
    """A house, or with no number a piece of a street. A `town` that begins with ~ is inferred."""

    street: str
    number_key: str
    number: str
    postcode: str
    town: str
    suburb: str
    point: tuple[float, float]
    interpolated: bool = False

    @property
    def label(self) -> str:
        parts = (f"{self.street} {self.number}", f"{self.postcode} {self.town.lstrip('~')}")
        return ", ".join(filter(None, map(str.strip, parts)))


def _pairs(spots: list[Spot], mark: str) -> dict[Spot, tuple[int, str]]:
    """The two halves of each number that has this mark."""
    halves = {spot: re.fullmatch(rf"(\d+)[a-z]?{mark}(\d+[a-z]?)", spot.number_key) for spot in spots}
    return {spot: (int(found[1]), found[2]) for spot, found in halves.items() if found}


def _value(number: str) -> int:
    found = re.match(r"\d+", number)
    return int(found[0]) if found else -(10**9)


class Houses:
    """How a street is numbered shows only from all its houses: 10-14 is a range, unless its neighbour is 10-08."""

    def __init__(self, spots: list[Spot]) -> None:
        self.spots = spots
        numbered = [spot for spot in spots if spot.number and not spot.number_key.startswith(NAMED)]
        hyphens, slashes = _pairs(numbered, "-"), _pairs(numbered, "/")
        falling = any(_value(second) < first for first, second in hyphens.values())
        self._by_blocks = falling and 2 * len(hyphens) > len(numbered)
        # As in Czechia, where 1356/6 is the land register's number and then the street's.
        in_the_street = {second for _, second in slashes.values()}
        self._own = {spot: spot.number_key for spot in numbered}
        if 2 * len(in_the_street) > len({spot.point for spot in numbered}) and len(slashes) > 1:
            self._own |= {spot: second for spot, (_, second) in slashes.items()}
        self._by_number, self._also = defaultdict[str, list[Spot]](list), defaultdict[str, list[Spot]](list)
        for spot in spots:
            for key in {spot.number_key, self._own.get(spot, "")} - {""}:
                (self._also if spot.interpolated else self._by_number)[key].append(spot)
        for spot, (first, second) in hyphens.items():
            for key in self._covered(spot, first, _value(second)):
                self._also[key].append(spot)
        self.has_names = any(key.startswith(NAMED) for key in self._by_number)

    def _covered(self, spot: Spot, first: int, last: int) -> list[str]:
        """89-12 is also typed as 8912, and 20-28 stands for the even numbers between."""
        if self._by_blocks:
            return [spot.number.replace("-", "")] if re.fullmatch(r"\d\d+-\d\d", spot.number) else []
        step = 1 if (last - first) % 2 else 2
        return [str(number) for number in range(first, last + 1, step)] if last - first <= _LONGEST_RANGE else []

    def with_number(self, key: str) -> list[Spot]:
        """One that is mapped by itself comes before a range in the same town."""
        own = self._by_number.get(key, [])
        towns = {spot.town.lstrip("~") for spot in own}
        return own + [spot for spot in self._also.get(key, []) if spot.town.lstrip("~") not in towns]

    def nearest_to(self, key: str, among: list[Spot]) -> tuple[int, list[Spot]]:
        """How near they come, and the spots."""
        there = set(among)
        if same := [spot for spot in self.with_number(key) if spot in there]:
            return THE_HOUSE, same
        wanted = self._position(key)
        distances = {spot: abs(self._position(self._own[spot]) - wanted) for spot in among if spot in self._own}
        # The same side of the street is nearer than the number opposite.
        gaps = {spot: gap + 3 * (gap % 2) for spot, gap in distances.items()}
        if key[:1].isdigit() and min(gaps.values(), default=_FARTHEST_NUMBER + 1) <= _FARTHEST_NUMBER:
            nearest = min(gaps, key=lambda spot: (gaps[spot], spot.number_key))
            return A_NEIGHBOUR, [spot for spot in gaps if spot.number_key == nearest.number_key]
        return THE_STREET, [spot._replace(number="", postcode="", interpolated=False) for spot in among]

    def _position(self, key: str) -> int:
        block, _, house = key.partition("-")
        return 100 * _value(block) + _value(house) if self._by_blocks and house else _value(key)
