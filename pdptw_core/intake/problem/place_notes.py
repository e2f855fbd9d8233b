"""The Places sheets' own columns, such as a phone number or a door code, which drivers are told."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from pdptw_core.intake.cells.names import folded
from pdptw_core.intake.problem.place_cells import OF_A_RESULT, may_be_one_address
from pdptw_core.problem import Place


class PlaceNotes:
    def __init__(self) -> None:
        self._listed: dict[str, list[Place]] = defaultdict(list)

    def add(self, place: Place, details: Iterable[tuple[str, str]]) -> None:
        kept = tuple((title, text) for title, text in details if not OF_A_RESULT.match(text))
        if kept:
            self._listed[folded(place.name)].append(replace(place, details=kept))

    def told(self, place: Place) -> Place:
        """The place with its notes. A branch of the same name at another address has none of them."""
        named = self._listed.get(folded(place.name), [])
        rows = [row for row in named if may_be_one_address(row.address, place.address)]
        at_its_address = self._listed.get(folded(place.address), []) if place.address else []
        return with_the_notes_of([place, *rows, *at_its_address])


def with_the_notes_of(places: list[Place]) -> Place:
    """The first of them, with all their notes. Of two under the same title, the earlier counts."""
    details = list(places[0].details)
    for other in places[1:]:
        titles = {folded(title) for title, _ in details}
        details += [pair for pair in other.details if folded(pair[0]) not in titles]
    return places[0] if len(details) == len(places[0].details) else replace(places[0], details=tuple(details))
