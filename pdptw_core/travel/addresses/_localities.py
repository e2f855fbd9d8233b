"""Which town and postcode a typed address names, and whether a house on the map lies there."""

from __future__ import annotations

import re
import sqlite3
from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

from rapidfuzz import process
from rapidfuzz.distance import OSA

from pdptw_core.travel.addresses._houses import Spot
from pdptw_core.travel.addresses.found import metres
from pdptw_core.travel.addresses.typed import Span, TypedAddress
from pdptw_core.travel.addresses.words import COMPANY_WORDS, TOWN_WORDS, key_of, postcode_key

AGREES, BY_POSTCODE, UNSTATED, NEARBY, UNKNOWN_TOWN, ELSEWHERE = range(6)
"""How a spot fits the town and postcode that were typed, from the best to the worst."""
_TOWN_SIGNS = "市县区鎮镇鄉乡町村"


class Locality(NamedTuple):
    """What follows or precedes the street, and the positions that this accounts for."""

    towns: frozenset[str]
    postcodes: frozenset[str]
    strange_town: bool  # where the town should stand is a word that the map does not know
    strange_words: bool  # the same further on, where it may be a country
    strange_postcode: str
    explained: frozenset[int]


class Localities:
    def __init__(self, database: sqlite3.Connection) -> None:
        self.postcodes = set[str]()
        self._centres = defaultdict[str, list[tuple[float, float, float]]](list)
        self._aliases: dict[str, set[str]] = defaultdict(set)  # a town's names, by each of them
        self._stated_towns, self._stated_suburbs = set[str](), set[str]()
        for postcode, town, suburb in database.execute("SELECT * FROM localities"):
            self.postcodes.add(postcode_key(postcode))
            self._stated_towns.add("" if town.startswith("~") else key_of(town))
            self._stated_suburbs.add(key_of(suburb))
            for name in filter(None, (town, suburb)):
                self._add(key_of(name), key_of(name), [])
        for key, name, km, latitude, longitude in database.execute("SELECT * FROM towns"):
            self._add(key, key_of(name), [(latitude, longitude, km)])
        self.postcodes.discard("")
        self._names = list(self._aliases)

    def _add(self, key: str, usual: str, centres: list[tuple[float, float, float]]) -> None:
        short = key[:-1] if len(key) > 2 and key[-1] in _TOWN_SIGNS else key.removesuffix("city")
        for name in filter(None, {key, short}):
            self._aliases[name] |= {key, usual}
            self._centres[name] += centres

    def is_town(self, text: str) -> bool:
        """With or without its postcode."""
        return key_of(re.sub(r"^(\w{1,2}-)?\d{4,6}( ?[A-Z]{2})? ", "", text)) in self._aliases

    def named(self, typed: TypedAddress, taken: Collection[int], units: Collection[int]) -> Locality:
        """From the words that the street and number have not `taken`."""
        begin, end = min(taken), max(taken)
        explained = {*taken, *units} | {i for i, word in enumerate(typed.words) if word in TOWN_WORDS}
        towns, postcodes = dict[Span, str](), dict[Span, str]()
        free = [span for span in typed.spans() if explained.isdisjoint(range(*span))]
        for span in sorted(free, key=lambda span: span.first - span.last):
            if not explained.isdisjoint(range(*span)):
                continue
            if (code := postcode_key(typed.spelling(span))) in self.postcodes:
                postcodes[span] = code
            elif town := self._town_at(typed, span, begin, end):
                towns[span] = town
            else:
                continue
            explained.update(range(*span))
        if any(span.first > end for span in towns):  # then one that comes first is a company's name
            towns = {span: town for span, town in towns.items() if span.first > end}
        companies = {typed.parts[i] for i, word in enumerate(typed.words) if word in COMPANY_WORDS or i in units}
        companies -= {typed.parts[end], *(typed.parts[span.first] for span in (*towns, *postcodes))}
        rest = [i for i in range(len(typed.words)) if i not in explained and typed.parts[i] not in companies]
        codes = [] if postcodes else [i for i in rest if _may_be_a_postcode(typed, i, begin, end)]
        words = [i for i in rest if i > end and len(typed.words[i]) > 2 and typed.words[i].isalpha()]
        words += [i for i in rest if i < begin and (typed.words[i] in _TOWN_SIGNS or i - 1 in codes)]
        if towns:  # as "New" before a town of the map
            strange = any(span.first - 1 in words and typed.beside(span.first, span.first - 1) for span in towns)
            strange |= any(i < begin for i in words)
        else:
            strange = any(typed.parts[i] <= typed.parts[span.first] for i in words for span in postcodes)
        return Locality(
            frozenset(towns.values()),
            frozenset(postcodes.values()),
            strange,
            bool(words) and not towns,
            postcode_key(typed.words[codes[0]]) if codes else "",
            frozenset(explained.union(codes)),
        )

    def _town_at(self, typed: TypedAddress, span: Span, begin: int, end: int) -> str:
        key = typed.key(span)
        if span.first > end:
            return key if key in self._aliases else self._mistyped(key) if span.last - span.first < 3 else ""
        # Before the street, a town's name within other words is a company's.
        before = typed.word(span.first - 1) if typed.beside(span.first, span.first - 1) else ""
        opens = not before or before[0].isdigit() or before in TOWN_WORDS
        closes = not typed.beside(span.first, span.last) or span.last == begin or typed.word(span.last).isdecimal()
        return key if key in self._aliases and (typed.is_unspaced or (opens and closes)) else ""

    def _mistyped(self, key: str) -> str:
        if len(key) < 5 or not key.isalpha():
            return ""
        close = process.extract(key, self._names, scorer=OSA.distance, score_cutoff=1, limit=2)
        return close[0][0] if len(close) == 1 else ""

    def fit(self, spot: Spot, typed: Locality) -> int:
        """AGREES to ELSEWHERE. A town that is written counts for more than a postcode."""
        own = postcode_key(spot.postcode)
        is_cut_short = bool(typed.strange_postcode) and own.startswith(typed.strange_postcode)
        same_postcode = own in typed.postcodes or is_cut_short
        other_postcode = bool(own and (typed.postcodes or typed.strange_postcode)) and not same_postcode
        if typed.towns:
            fit = self._fit_to_towns(spot, typed.towns, same_postcode)
            if other_postcode and fit == NEARBY:
                return ELSEWHERE
            return max(fit, NEARBY) if other_postcode or typed.strange_town else fit
        if same_postcode:
            return NEARBY if typed.strange_town and spot.town else AGREES
        if other_postcode:
            return ELSEWHERE
        if typed.strange_words or typed.strange_postcode:
            return UNKNOWN_TOWN
        return NEARBY if typed.postcodes else UNSTATED

    def _fit_to_towns(self, spot: Spot, towns: frozenset[str], same_postcode: bool) -> int:
        own = {key_of(spot.town), key_of(spot.suburb)}
        others = [town for town in towns if own.isdisjoint(self._aliases[town])]
        reaches = {town: self._reach(town, spot) for town in others}
        is_stated = bool(spot.town) and not spot.town.startswith("~")
        if len(others) < len(towns):
            is_another_part = spot.suburb and any(self._aliases[town] & self._stated_suburbs for town in others)
            is_far = any(self._centres[town] and not reaches[town] for town in others)
            return NEARBY if is_another_part or is_far else AGREES
        farthest = max(reaches.values())
        # A city or a borough holds many smaller places, and an inferred town is no evidence against them.
        if farthest and (not spot.town or (not is_stated and farthest > 8)):
            return AGREES
        is_another_town = is_stated and any(self._aliases[town] & self._stated_towns for town in towns)
        if farthest and same_postcode and not is_another_town:
            return BY_POSTCODE
        return NEARBY if farthest or same_postcode else ELSEWHERE

    def _reach(self, town: str, spot: Spot) -> float:
        """How many kilometres the town reaches, if the spot is within that; else 0."""
        centres = self._centres[town]
        return max((km for north, east, km in centres if metres((north, east), spot.point) < 1000 * km), default=0.0)


def _may_be_a_postcode(typed: TypedAddress, i: int, begin: int, end: int) -> bool:
    """Before the street only at the very start, as where an address is written from the city down."""
    digits = 3 if typed.is_unspaced and i == 0 else 4
    return (i > end or (i == 0 < begin)) and bool(re.match(rf"\d{{{digits},6}}(?!\d)|\d\d\d?-\d{{3}}", typed.words[i]))
