"""The ways in which a typed address may be read: which words are the street, and which the house's number."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from pdptw_core.travel.addresses.words import COMPANY_WORDS, NUMBER_WORDS, UNIT_WORDS, typed_words, usual

_LONGEST_NAME, _MOST_WORDS = 7, 40


class Span(NamedTuple):
    """The words from `first` to before `last`."""

    first: int
    last: int


class TypedAddress:
    """`parts[i]` counts the commas, and the like, before word i."""

    def __init__(self, text: str) -> None:
        pieces = [typed_words(piece) for piece in re.split(r"[,;|()\n]| - (?!\d)|(?<!\d) - | / (?!\d)", text[:300])]
        numbered = [(part, word) for part, piece in enumerate(pieces) for word in piece][:_MOST_WORDS]
        self.parts, self.words = [part for part, _ in numbered], [word for _, word in numbered]
        self.units = self._units()

    def _units(self) -> set[int]:
        """The positions of a floor or a flat, with its number."""
        found = set[int]()
        for i, word in enumerate(self.words):
            if word in UNIT_WORDS:
                found.add(i)
                labels = [
                    j
                    for j in (i + 1, i - 1)
                    if self.beside(i, j) and re.fullmatch(r"\d{1,4}[a-z]?|[a-z]", self.words[j])
                ]
                # In "5 floor 2" the 2 is the floor. In "2nd floor 5 Main Street" it comes first, and opens its part.
                leading = i - 1 in labels and not self.beside(i - 1, i - 2)
                if labels and (leading or labels[0] == i + 1 or word in ("floor", "fl", "og", "stock", "etage")):
                    found.add(i - 1 if leading else labels[0])
        return found

    def beside(self, i: int, j: int) -> bool:
        """Whether there is a word j, with no comma between it and word i."""
        return 0 <= j < len(self.words) and self.parts[i] == self.parts[j]

    def spans(self) -> Iterator[Span]:
        """Every run of words that could be a name."""
        for first in range(len(self.words)):
            for last in range(first + 1, min(first + _LONGEST_NAME, len(self.words)) + 1):
                if self.beside(first, last - 1):
                    yield Span(first, last)

    def key(self, span: Span) -> str:
        return "".join(map(usual, self.words[span.first : span.last]))

    def spelling(self, span: Span) -> str:
        """With nothing abbreviated, for measuring a typing error in `Street` or `strasse` itself."""
        return "".join(self.words[span.first : span.last])

    def numbers(self, street: Span, postcodes: Collection[str]) -> list[tuple[str, Span]]:
        """The house numbers that may go with this street, the likelier first, each with the words that it takes."""
        found = []
        after = street.last + 1 if self._word(street.last) in NUMBER_WORDS else street.last
        before = street.first - 2 if self._is_letter(street.first - 1) else street.first - 1
        for i, near in ((after, street.last - 1), (before, street.first)):
            word = self._word(i)
            if not re.fullmatch(r"\d{1,5}([-/]\d{1,4})*[^\W\d]{0,3}", word) or (
                i in self.units and i - 1 != street.last
            ):
                continue
            lettered = word.isdecimal() and self._is_letter(i + 1) and self.beside(i, i + 1) and i + 1 != street.first
            span, adjoining = Span(i, i + 2 if lettered else i + 1), self.beside(near, i)
            alone = not self.beside(i, i - 1) and not self.beside(i, span.last)
            if (adjoining or alone) and not (word in postcodes and (i > near or not adjoining) and len(word) > 3):
                found.append((not adjoining, word + (self.words[i + 1] if lettered else ""), span))
        return [(number, span) for _, number, span in sorted(found, key=lambda entry: entry[0])]

    def runs_on(self, street: Span, explained: Collection[int]) -> bool:
        """Whether a word that is not accounted for touches the street, and so may be a part of its name."""
        for i, near in ((street.first - 1, street.first), (street.last, street.last - 1)):
            if self.beside(near, i) and i not in explained and i not in self.units and not self.words[i][0].isdigit():
                if self.words[i] not in NUMBER_WORDS and not (i < near and self.words[i] in COMPANY_WORDS):
                    return True
        return False

    def _word(self, i: int) -> str:
        return self.words[i] if 0 <= i < len(self.words) else ""

    def _is_letter(self, i: int) -> bool:
        return (len(word := self._word(i)) == 1 and word.isalpha()) or word == "bis"
