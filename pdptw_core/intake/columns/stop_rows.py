"""A sheet with a row for each stop: whether a row is a pickup or a delivery, and what ties the two together."""

from __future__ import annotations

import re
from collections import defaultdict

from pdptw_core.intake.cells.names import folded, squeezed, unaccented
from pdptw_core.intake.cells.states import ACTIONS, ANSWERS
from pdptw_core.intake.columns._vocabulary import COMMERCIAL, PICKUP, TIE
from pdptw_core.intake.columns.headers import Heading, read_as


class StopRows:
    """Rows are numbered as on the sheet."""

    def __init__(self, headings: list[Heading], rows: list[int]) -> None:
        self._headings = headings
        self._rows = rows
        kind = next(heading for heading in headings if heading.name == "Type")
        self._texts = {row: kind.cell.sheet.cell(row, kind.cell.column).text for row in rows}
        words = unaccented(kind.title)
        is_about_a_side = PICKUP.search(words) or re.search("deliver|drop|liefer", words)
        self._yes_is = "" if not is_about_a_side else "Pickup" if PICKUP.search(words) else "Delivery"
        self._named = {self._stated(row) for row in rows} - {None}
        self._find_the_pairs()

    def _stated(self, row: int) -> str | None:
        """By a word, or by a yes or no under a header such as Pickup."""
        answer = ANSWERS.get(folded(self._texts[row])) if self._yes_is else None
        if answer is None:
            return ACTIONS.get(squeezed(self._texts[row]))
        return self._yes_is if answer else _other(self._yes_is)

    def side_of(self, row: int, order: list[int]) -> str | None:
        """A blank is the other stop of its order, or a no, or a delivery. Where both kinds are named, it is unclear."""
        if self._texts[row]:
            return self._stated(row)
        if mate := next(filter(None, map(self._stated, order)), None):
            return _other(mate)
        return _other(self._yes_is) if self._yes_is else "Delivery" if len(self._named) < 2 else None

    def _find_the_pairs(self) -> None:
        """Where each stop has an ID of its own, another column may tie each pickup to its delivery."""
        ids = [heading for heading in self._headings if heading.name == "Request ID"]
        if any(heading.name == "Pair" for heading in self._headings) or (ids and self._pairs_by(ids[0])):
            return
        for heading in self._headings:
            is_free = not heading.mapped and heading.name in ("", "Request ID")
            pairs, words = self._pairs_by(heading) if is_free else 0, unaccented(heading.title)
            if pairs and (heading.name or (TIE.search(words) and not COMMERCIAL.search(words))):
                read_as(heading, "Pair")
                return
            if 4 * pairs > len(self._rows) and all(re.search(r"\d", cell.text) for cell in heading.sample):
                heading.doubt = "it may be the Pair that ties each pickup to a delivery"

    def _pairs_by(self, heading: Heading) -> int:
        """How many pairs of a pickup and a delivery the column makes. None, if it groups any other rows."""
        groups = defaultdict(list)
        for row, tie in self.ties(heading).items():
            groups[tie].append(self._stated(row))
        several = [sides for tie, sides in groups.items() if tie and len(sides) > 1]
        return len(several) if all(len(set(sides)) == len(sides) == 2 for sides in several) else 0

    def ties(self, heading: Heading) -> dict[int, str]:
        """What each row shares with its other stop: the column's value, or one's ID if that names the other's."""

        def texts(column: Heading) -> dict[int, str]:
            return {row: column.cell.sheet.cell(row, column.cell.column).text for row in self._rows}

        values = texts(heading)
        ids = next((texts(h) for h in self._headings if h.name == "Request ID" and h is not heading), {})
        if not ids or not set(values.values()) <= {"", *ids.values()}:
            return values
        links = {
            one: min(pair) for pair in zip(ids.values(), values.values(), strict=True) if all(pair) for one in pair
        }
        return {row: links.get(name, "") for row, name in ids.items()}


def _other(side: str) -> str:
    return "Delivery" if side == "Pickup" else "Pickup"
