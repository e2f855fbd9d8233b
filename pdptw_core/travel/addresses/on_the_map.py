"""Finds an address in an extract's index: the street first, then the number, in the town that was typed.

A wrong house is worse than none, so whatever had to be changed or passed over makes the result a guess.
"""

from __future__ import annotations

import re
import weakref
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from rapidfuzz import fuzz, process
from rapidfuzz.distance import OSA

from pdptw_core.travel.addresses._localities import AGREES, NEARBY, UNKNOWN_TOWN, UNSTATED, Localities, Spot
from pdptw_core.travel.addresses.found import EXACT, Found, NotFound, metres
from pdptw_core.travel.addresses.typed import Span, TypedAddress
from pdptw_core.travel.addresses.words import number_key, typed_words
from pdptw_core.travel.maps.extract import Extract
from pdptw_core.travel.maps.index import open_index

_ONE_HOUSE, _ONE_SITE, _ONE_STREET = 120, 400, 2500
"""Metres within which points that have the same address, or the same street, are the same."""
_FARTHEST_NUMBER = 20
_THE_HOUSE, _A_NEIGHBOUR, _THE_STREET = range(3)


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


class MapGeocoder:
    def __init__(self, extract: Extract) -> None:
        self._extract, self._known = extract, dict[str, list[Spot]]()
        self._database = open_index(extract)
        weakref.finalize(self, self._database.close)
        self._keys = {key for (key,) in self._database.execute("SELECT key FROM streets")}
        self._localities = Localities(self._database)

    def find(self, address: str) -> Found:
        typed = TypedAddress(address)
        streets = [_Street(key, span, 0) for span in typed.spans() if (key := typed.key(span)) in self._keys]
        readings = [reading for street in streets for reading in self._readings(typed, street)]
        if not any(reading.how == EXACT for reading in readings):
            readings += [reading for street in self._mistyped(typed) for reading in self._readings(typed, street)]
        if not readings:
            raise NotFound(
                f"This address is not on the map {self._extract.path.name}.", self._suggested(typed, streets)
            )
        best = min(readings, key=lambda reading: reading.rank)
        spots = [spot for reading in readings if reading.rank == best.rank for spot in reading.spots]
        some = spots[:: len(spots) // 50 + 1]
        middle = min(some, key=lambda spot: sum(metres(spot.point, other.point) for other in some))
        spread = max(metres(middle.point, spot.point) for spot in spots)
        if spread > (_ONE_SITE if middle.number else _ONE_STREET) or (
            len({spot.street.casefold() for spot in spots}) > 1 and spread > _ONE_HOUSE
        ):
            raise NotFound("This address could be in more than one place.", _did_you_mean(spots))
        return Found(
            *middle.point, "one of several" if best.how == EXACT and spread > _ONE_HOUSE else best.how, middle.label
        )

    def _spots(self, key: str) -> list[Spot]:
        if key not in self._known:
            rows = self._database.execute("SELECT * FROM spots WHERE key = ?", (key,))
            self._known[key] = [Spot(row[1], row[2], row[3], row[4], row[5], row[6], (row[7], row[8])) for row in rows]
        return self._known[key]

    def _readings(self, typed: TypedAddress, street: _Street) -> Iterator[_Reading]:
        numbers = typed.numbers(street.span, self._localities.postcodes)
        for doubt, (number, words) in enumerate(numbers or [("", street.span)]):
            locality = self._localities.named(typed, {*range(*street.span), *range(*words)})
            runs_on, spots = typed.runs_on(street.span, locality.explained), self._spots(street.key)
            if not number and (
                runs_on
                or any(
                    word[0].isdigit() and i not in locality.explained | typed.units
                    for i, word in enumerate(typed.words)
                )
            ):
                continue  # these words are rather a company's name or a town's
            same = _with_number(spots, number_key(number))
            fits = {spot: self._localities.fit(spot, locality) for spot in same}
            if min(fits.values(), default=NEARBY) >= NEARBY:
                fits = {spot: self._localities.fit(spot, locality) for spot in spots}
            fit = min(fits.values())
            if fit > UNKNOWN_TOWN or (fit == UNKNOWN_TOWN and any(s.town[:1] not in ("", "~") for s in spots)):
                continue
            # The typed town may have a piece of the street and lack the house. A house nearby is then still the best.
            there = [spot for spot, own in fits.items() if own == fit]
            beyond = [s for s in same if fits[s] == NEARBY and s.town.startswith("~")] if fit == AGREES else []
            level, chosen = _nearest_to(number_key(number), there)
            if level != _THE_HOUSE and beyond:
                level, chosen, fit = _THE_HOUSE, beyond, NEARBY
            elif level == _A_NEIGHBOUR and fit == UNSTATED and _towns(spots) > 1 and _span(spots) > 2 * _ONE_STREET:
                level, chosen = _THE_STREET, there
            if level != _THE_HOUSE and (runs_on or street.slips > 1):
                continue
            doubts = {
                "middle of the street": level == _THE_STREET,
                "neighbouring number": level == _A_NEIGHBOUR,
                "corrected spelling": street.slips > 0,
                "part of the name": runs_on,
                "town not confirmed": fit >= NEARBY or (fit == UNSTATED and _span(spots) > 2 * _ONE_STREET),
                "one of two numbers": doubt > 0,
            }
            rank = (
                not number,
                runs_on,
                fit > UNSTATED,
                street.slips,
                level,
                fit,
                doubt,
                street.span.first - street.span.last,
            )
            yield _Reading(rank, chosen, next((how for how, applies in doubts.items() if applies), EXACT))

    @cached_property
    def _spellings(self) -> dict[str, str]:
        """Each street's key, by itself and by its full spelling."""
        names = self._database.execute("SELECT DISTINCT key, street FROM spots")
        return {spelling: key for key, name in names for spelling in (key, "".join(typed_words(name)))}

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
        return _did_you_mean([spot._replace(number="", postcode="") for key in keys[:3] for spot in self._spots(key)])


def _with_number(spots: list[Spot], number: str) -> list[Spot]:
    """89-12 is also typed as 8912."""
    same = [spot for spot in spots if number and spot.number_key == number]
    return same or [
        s
        for s in spots
        if number and re.fullmatch(r"\d+-\d\d", s.number) and s.number.replace("-", "") == number and len(number) > 3
    ]


def _nearest_to(number: str, spots: list[Spot]) -> tuple[int, list[Spot]]:
    if same := _with_number(spots, number):
        return _THE_HOUSE, same

    def value(key: str, hyphens: bool) -> int:
        found = re.match(r"(\d+)(?:-(\d+))?", key)
        return -(10**9) if not found else int(found[1]) * 100 + int(found[2]) if hyphens and found[2] else int(found[1])

    houses = [spot for spot in spots if spot.number]
    hyphens = 2 * sum("-" in spot.number_key for spot in houses) > len(houses)  # as in 89-12, and not a range
    # The same side of the street is nearer than the number opposite.
    gaps = {
        spot: (gap := abs(value(spot.number_key, hyphens) - value(number, hyphens))) + 3 * (gap % 2) for spot in houses
    }
    if number and gaps and (least := min(gaps.values())) <= _FARTHEST_NUMBER:
        nearest = min((spot for spot in houses if gaps[spot] == least), key=lambda spot: spot.number_key)
        return _A_NEIGHBOUR, [spot for spot in houses if spot.number_key == nearest.number_key]
    return _THE_STREET, [spot._replace(number="", postcode="") for spot in spots]


def _towns(spots: list[Spot]) -> int:
    return len({spot.town.lstrip("~") for spot in spots})


def _span(spots: list[Spot]) -> float:
    latitudes, longitudes = zip(*(spot.point for spot in spots), strict=True)
    return metres((min(latitudes), min(longitudes)), (max(latitudes), max(longitudes)))


def _did_you_mean(spots: list[Spot]) -> str:
    labels = list(dict.fromkeys(spot.label for spot in spots))[:4]
    return "Did you mean " + " or ".join(f'"{label}"' for label in labels) + "? " if labels else ""
