"""Finds an address in an extract's index: the street first, then the number, in the town that was typed.

A wrong house is worse than none, so whatever had to be changed or passed over makes the result a guess.
"""

from __future__ import annotations

import re
import weakref
from functools import cached_property
from typing import NamedTuple

from rapidfuzz import fuzz, process
from rapidfuzz.distance import OSA

from pdptw_core.travel.addresses._houses import A_NEIGHBOUR, THE_HOUSE, THE_STREET, Houses, Spot
from pdptw_core.travel.addresses._localities import AGREES, NEARBY, UNKNOWN_TOWN, UNSTATED, Localities, Locality
from pdptw_core.travel.addresses.found import EXACT, Found, NotFound, metres
from pdptw_core.travel.addresses.typed import Number, Span, TypedAddress
from pdptw_core.travel.addresses.words import NAMED, key_of, number_key, postcode_key
from pdptw_core.travel.maps.extract import Extract
from pdptw_core.travel.maps.index import open_index

_ONE_HOUSE, _ONE_SITE, _ONE_STREET = 120, 400, 2500
"""Metres within which points that have the same address, or the same street, are the same."""
_OF_A_STREET = "FROM streets JOIN spots ON spots.key = streets.usual WHERE streets.key = ?"
_MOST_SUGGESTED = 4


class _Street(NamedTuple):
    """A street of the map that some of the typed words name, but for `slips` typing errors."""

    key: str
    span: Span
    slips: int


class _Reading(NamedTuple):
    """Readings are compared by `rank`, and the least wins."""

    rank: tuple[int, ...]
    spots: list[Spot]
    how: str


class _Match(NamedTuple):
    """What a street has for one number. `level` is from THE_HOUSE to THE_STREET."""

    number: Number
    level: int
    fit: int
    spots: list[Spot]


class MapGeocoder:
    def __init__(self, extract: Extract) -> None:
        self._extract = extract
        self._known: dict[str, Houses] = {}
        self._database = open_index(extract)
        weakref.finalize(self, self._database.close)
        self._keys = {key for (key,) in self._database.execute("SELECT DISTINCT key FROM streets")}
        self._localities = Localities(self._database)

    def is_town(self, text: str) -> bool:
        return self._localities.is_town(text)

    def is_postcode(self, text: str) -> bool:
        return postcode_key(text) in self._localities.postcodes

    def find(self, address: str) -> Found:
        typed = TypedAddress(address)
        streets = [_Street(key, span, 0) for span in typed.spans() if (key := typed.key(span)) in self._keys]
        readings = [reading for street in streets if (reading := self._reading(typed, street, streets))]
        if not (typed.is_unspaced or any(reading.how == EXACT for reading in readings)):
            readings += [reading for street in self._mistyped(typed) if (reading := self._reading(typed, street, []))]
        if not readings:
            raise NotFound(
                f"This address is not on the map {self._extract.path.name}.", self._suggested(typed, streets)
            )
        best = min(readings, key=lambda reading: reading.rank)
        spots = [spot for reading in readings if reading.rank == best.rank for spot in reading.spots]
        some = spots[:: len(spots) // 50 + 1]
        middle = min(some, key=lambda spot: sum(metres(spot.point, other.point) for other in some))
        spread = max(metres(middle.point, spot.point) for spot in spots)
        are_several_streets = len({spot.street.casefold() for spot in spots}) > 1
        if spread > (_ONE_SITE if middle.number else _ONE_STREET) or (are_several_streets and spread > _ONE_HOUSE):
            raise NotFound("This address could be in more than one place.", _did_you_mean(spots))
        return Found(
            *middle.point, "one of several" if best.how == EXACT and spread > _ONE_HOUSE else best.how, middle.label
        )

    def _houses(self, key: str) -> Houses:
        if key not in self._known:
            rows = self._database.execute(f"SELECT spots.* {_OF_A_STREET}", (key,))
            self._known[key] = Houses([Spot._make((*row[1:7], row[7:9], bool(row[9]))) for row in rows])
        return self._known[key]

    def _reading(self, typed: TypedAddress, street: _Street, streets: list[_Street]) -> _Reading | None:
        """The address as one in this street. `streets` are all that it names."""
        houses, units = self._houses(street.key), typed.units(street.span)
        numbers = _likely(typed.numbers(street.span, self._localities.postcodes), houses)
        names = _house_names(typed, street.span, houses)
        taken = {*range(*street.span)}.union(*(number.words for number in (*numbers, *names)))
        for other in streets:  # its name in a second language
            if taken.isdisjoint(range(*other.span)) and self._houses(other.key).spots[0] in houses.spots:
                taken.update(range(*other.span))
        locality = self._localities.named(typed, taken, units)
        runs_on = typed.runs_on(street.span, locality.explained)
        has_strays = bool(typed.stray_numbers(street.span, locality.explained))
        numbers = numbers or names
        if not numbers and (runs_on or has_strays):
            return None  # these words are rather a company's name or a town's
        wanted = numbers or [Number("", frozenset())]
        matches = [match for number in wanted if (match := self._match(houses, number, locality))]
        if not matches:
            return None
        best = min(matches, key=lambda match: match.level == THE_STREET)
        if best.level != THE_HOUSE and (runs_on or street.slips > 1):
            return None
        rivals = [m for m in matches if m.level == THE_HOUSE and m.spots[0].point != best.spots[0].point]
        doubts = {
            "middle of the street": best.level == THE_STREET,
            "neighbouring number": best.level == A_NEIGHBOUR,
            "corrected spelling": street.slips > 0,
            "part of the name": runs_on,
            "town not confirmed": best.fit >= NEARBY or (best.fit == UNSTATED and _is_in_several_towns(houses.spots)),
            "one of two numbers": bool(rivals) or has_strays or best.number != wanted[0],
            "between two known numbers": best.spots[0].interpolated,
        }
        length = street.span.last - street.span.first
        rank = (not numbers, runs_on, best.fit > UNSTATED, street.slips, best.level, has_strays, best.fit, -length)
        return _Reading(rank, best.spots, next((how for how, applies in doubts.items() if applies), EXACT))

    def _match(self, houses: Houses, number: Number, locality: Locality) -> _Match | None:
        """None if the street is not in the town that was typed."""
        key = number.text if number.text.startswith(NAMED) else number_key(number.text)
        same, spots = houses.with_number(key), houses.spots
        fits = {spot: self._localities.fit(spot, locality) for spot in same}
        if min(fits.values(), default=NEARBY) not in (AGREES, UNSTATED):
            fits = {spot: self._localities.fit(spot, locality) for spot in spots}
        fit = min(fits.values())
        if fit > UNKNOWN_TOWN or (fit == UNKNOWN_TOWN and any(spot.town[:1] not in ("", "~") for spot in spots)):
            return None
        there = [spot for spot, own in fits.items() if own == fit]
        level, chosen = houses.nearest_to(key, there)
        # The typed town may have a piece of the street and lack the house. One just beyond it is then still the best.
        beyond = [spot for spot in same if fit == AGREES and fits[spot] <= NEARBY and _may_be_in(spot, there)]
        # So is one in that very town, under another postcode.
        beyond += [spot for spot in same if fits[spot] == NEARBY and key_of(spot.town) in locality.towns]
        if level != THE_HOUSE and beyond:
            return _Match(number, THE_HOUSE, NEARBY, beyond)
        if level == A_NEIGHBOUR and fit == UNSTATED and _is_in_several_towns(spots):
            level, chosen = THE_STREET, there
        return _Match(number, level, fit, chosen)

    @cached_property
    def _spellings(self) -> dict[str, str]:
        """Each street's key, by itself and by its full spelling."""
        return {key: key for key in self._keys} | dict(self._database.execute("SELECT spelling, key FROM spellings"))

    @cached_property
    def _choices(self) -> list[str]:
        return list(self._spellings)

    def _mistyped(self, typed: TypedAddress) -> set[_Street]:
        """A number in a street's name is never corrected: 212th Street is not 213th."""
        found = set()
        for span in typed.spans():
            if typed.numbers(span, self._localities.postcodes) or not any(map(str.isdigit, "".join(typed.words))):
                for text in {typed.key(span), typed.spelling(span)}:
                    most = 2 if len(text) >= 9 else 1 if len(text) >= 4 else 0
                    for spelling, slips, _ in process.extract(
                        text, self._choices, scorer=OSA.distance, score_cutoff=most, limit=40
                    ):
                        key = self._spellings[spelling]
                        if key != typed.key(span) and re.findall(r"\d+", key) == re.findall(r"\d+", typed.key(span)):
                            found.add(_Street(key, span, max(1, int(slips))))
        return found

    def _suggested(self, typed: TypedAddress, streets: list[_Street]) -> str:
        keys = [street.key for street in sorted(streets, key=lambda street: -len(street.key))[:1]]
        texts = [typed.spelling(span) for span in typed.spans() if typed.numbers(span, self._localities.postcodes)]
        close = [
            match
            for text in texts
            for match in process.extract(text, self._choices, scorer=fuzz.ratio, score_cutoff=62, limit=2)
        ]
        keys += [self._spellings[spelling] for spelling, _, _ in sorted(close, key=lambda match: -match[1])]
        query = f"SELECT DISTINCT street, town {_OF_A_STREET} LIMIT {2 * _MOST_SUGGESTED}"
        rows = [row for key in keys[:3] for row in self._database.execute(query, (key,))]
        return _did_you_mean([Spot(street, "", "", "", town, "", (0, 0)) for street, town in rows])


def _likely(numbers: list[Number], houses: Houses) -> list[Number]:
    """Two numbers are one if the map has them so."""
    joined = [number for number in numbers if number.joined and houses.with_number(number_key(number.text))]
    return joined[:1] + [n for n in numbers if not n.joined and not (joined and n.words & joined[0].words)]


def _house_names(typed: TypedAddress, street: Span, houses: Houses) -> list[Number]:
    spans = [span for span in typed.spans() if span.last <= street.first or span.first >= street.last]
    names = [Number(NAMED + typed.key(span), frozenset(range(*span))) for span in spans if houses.has_names]
    return sorted((name for name in names if houses.with_number(name.text)), key=lambda name: -len(name.words))[:1]


def _may_be_in(spot: Spot, town: list[Spot]) -> bool:
    """Whether its own town is only inferred, and it is near these."""
    return spot.town.startswith("~") and any(metres(spot.point, other.point) < _ONE_STREET / 2 for other in town)


def _is_in_several_towns(spots: list[Spot]) -> bool:
    return _span(spots) > 2 * _ONE_STREET


def _span(spots: list[Spot]) -> float:
    latitudes, longitudes = zip(*(spot.point for spot in spots), strict=True)
    return metres((min(latitudes), min(longitudes)), (max(latitudes), max(longitudes)))


def _did_you_mean(spots: list[Spot]) -> str:
    labels = list(dict.fromkeys(spot.label for spot in spots))[:_MOST_SUGGESTED]
    return "Did you mean " + " or ".join(f'"{label}"' for label in labels) + "? " if labels else ""
