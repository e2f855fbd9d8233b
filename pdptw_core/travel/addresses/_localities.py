"""Which town and postcode a typed address names, and whether a house on the map lies there."""

from __future__ import annotations

import re
import sqlite3
from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from rapidfuzz import process
from rapidfuzz.distance import OSA

from pdptw_core.travel.addresses.found import metres
from pdptw_core.travel.addresses.typed import TypedAddress
from pdptw_core.travel.addresses.words import COMPANY_WORDS, key_of, postcode_key

AGREES, UNSTATED, NEARBY, UNKNOWN_TOWN, ELSEWHERE = range(5)
"""How a spot fits the town and postcode that were typed, from the best to the worst."""


class Spot(NamedTuple):
    """A house, or with no number a piece of a street. A `town` that begins with ~ is inferred."""

    street: str
    number_key: str
    number: str
    postcode: str
    town: str
    suburb: str
    point: tuple[float, float]

    @property
    def label(self) -> str:
        parts = (f"{self.street} {self.number}", f"{self.postcode} {self.town.lstrip('~')}")
        return ", ".join(filter(None, map(str.strip, parts)))


class Locality(NamedTuple):
    """What follows or precedes the street. `strange`: it has a town or a postcode that the map does not know."""

    towns: frozenset[str]
    postcodes: frozenset[str]
    strange: bool
    strange_postcode: bool
    explained: frozenset[int]


class Localities:
    def __init__(self, database: sqlite3.Connection) -> None:
        self.postcodes, self._centres = set[str](), defaultdict[str, list[tuple[float, float, float]]](list)
        for postcode, *towns in database.execute("SELECT * FROM localities"):
            self.postcodes.add(postcode_key(postcode))
            for town in filter(None, towns):
                self._centres.setdefault(key_of(town), [])
        for key, km, latitude, longitude in database.execute("SELECT key, km, latitude, longitude FROM towns"):
            for name in {key, key.removesuffix("city") or key}:
                self._centres[name].append((latitude, longitude, km))
        self.postcodes.discard("")
        self._names = list(self._centres)

    def named(self, typed: TypedAddress, taken: Collection[int]) -> Locality:
        """From the words that the street and number have not `taken`."""
        towns, postcodes, explained, end = set[str](), set[str](), {*taken}, max(taken)
        free = [span for span in typed.spans() if not any(i in taken for i in range(*span))]
        for span in sorted(free, key=lambda span: span.first - span.last):
            if explained.isdisjoint(range(*span)):
                # Before the street, a town's name within other words is a company's.
                whole = not typed.beside(span.first, span.first - 1) and not typed.beside(span.first, span.last)
                if (code := postcode_key(typed.spelling(span))) in self.postcodes:
                    postcodes.add(code)
                elif (span.first > end or whole) and (
                    town := self._town(typed.key(span), span.first > end and span.last - span.first < 3)
                ):
                    towns.add(town)
                else:
                    continue
                explained.update(range(*span))
        companies = {typed.parts[i] for i, word in enumerate(typed.words) if word in COMPANY_WORDS or i in typed.units}
        rest = [
            typed.words[i]
            for i in range(end + 1, len(typed.words))
            if i not in explained
            and i not in typed.units
            and (typed.parts[i] not in companies or typed.parts[i] == typed.parts[end])
        ]
        strange_postcode = not postcodes and any(re.match(r"\d{4}", word) for word in rest)
        strange = not towns and any(len(word) > 2 and word.isalpha() for word in rest)
        return Locality(frozenset(towns), frozenset(postcodes), strange, strange_postcode, frozenset(explained))

    def _town(self, key: str, may_be_mistyped: bool) -> str:
        if key in self._centres:
            return key
        if may_be_mistyped and len(key) >= 5 and key.isalpha():
            close = process.extract(key, self._names, scorer=OSA.distance, score_cutoff=1, limit=2)
            return close[0][0] if len(close) == 1 else ""
        return ""

    def fit(self, spot: Spot, typed: Locality) -> int:
        """AGREES to ELSEWHERE."""
        own_postcode = postcode_key(spot.postcode)
        other_postcode = bool(
            own_postcode and (typed.postcodes or typed.strange_postcode) and own_postcode not in typed.postcodes
        )
        named = not typed.towns.isdisjoint((key_of(spot.town), key_of(spot.suburb)))
        centres = (centre for town in typed.towns for centre in self._centres[town])
        reaches = [km for *centre, km in centres if metres((centre[0], centre[1]), spot.point) < 1000 * km]
        # A city or a borough holds many smaller places, and an inferred town is no evidence against them.
        within = bool(reaches) and (not spot.town or (spot.town.startswith("~") and max(reaches) > 8))
        if named or within:
            return NEARBY if other_postcode else AGREES
        if own_postcode in typed.postcodes:
            return AGREES if reaches or not typed.towns else NEARBY
        if typed.towns:
            return NEARBY if reaches and not other_postcode else ELSEWHERE
        if other_postcode:
            return ELSEWHERE
        if typed.strange or typed.strange_postcode:
            return UNKNOWN_TOWN
        return NEARBY if typed.postcodes else UNSTATED
