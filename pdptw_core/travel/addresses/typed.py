"""The ways in which a typed address may be read: which words are the street, and which the house's number."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from pdptw_core.travel.addresses.words import (
    COMPANY_WORDS,
    FLOOR_WORDS,
    LANE_SIGNS,
    NUMBER_FIRST,
    NUMBER_WORDS,
    UNIT_WORDS,
    in_one_spelling,
    is_unspaced,
    usual,
    without_ordinal,
    words_in,
)

_LONGEST_NAME, _LONGEST_IN_SIGNS, _MOST_WORDS = 7, 14, 50
_COMMAS = re.compile(r"[,;|()\n、]| - | / ")
_NUMBER = re.compile(r"\d{1,5}([-/]\d{1,4})*([^\W\d]{0,3}|[^\W\d]?([кс]\d+)+)")
_FLOOR_WITH_A_DOT = re.compile(r"\b(\d\d?)\. ?(?=(og|obergeschoss|stock|etage)\b)", re.IGNORECASE)
_UNIT_LABEL = re.compile(r"\d{1,4}([-/]\d{1,3})?[a-z]{0,3}|[a-z]")


class Span(NamedTuple):
    """The words from `first` to before `last`."""

    first: int
    last: int


class Number(NamedTuple):
    """What may be the house's number. One that is `joined` from two counts only if the map has it so."""

    text: str
    words: frozenset[int]
    joined: bool = False


class TypedAddress:
    """`parts[i]` counts the commas, and the like, before word i."""

    def __init__(self, text: str) -> None:
        text = _FLOOR_WITH_A_DOT.sub(r"\1th ", in_one_spelling(text[:300]))
        pieces = [words_in(piece) for piece in _COMMAS.split(text)]
        numbered = [(part, word) for part, piece in enumerate(pieces) for word in piece][:_MOST_WORDS]
        self.parts = [part for part, _ in numbered]
        self.words = [without_ordinal(word) for _, word in numbered]
        self.ordinals = {i for i, (_, word) in enumerate(numbered) if word != self.words[i]}
        self.is_unspaced = any(map(is_unspaced, self.words))

    def units(self, street: Span) -> set[int]:
        """The positions of a floor or a flat, with its number. A street's own name has none."""
        found = set[int]()
        for i, word in enumerate(self.words):
            if word in UNIT_WORDS and not street.first <= i < street.last:
                found |= {i, *self._label_of(i, street)}
        return found

    def _label_of(self, unit: int, street: Span) -> list[int]:
        """In "5 floor 2" the 2 is the floor. In "2nd floor 5 Main Street" it comes first."""
        before, after = (
            self.beside(unit, j) and bool(_UNIT_LABEL.fullmatch(self.words[j])) and not street.first <= j < street.last
            for j in (unit - 1, unit + 1)
        )
        is_first = unit - 1 in self.ordinals or not self.beside(unit - 1, unit - 2) or is_unspaced(self.words[unit])
        if before and self.words[unit] in FLOOR_WORDS and (is_first or not after):
            return [unit - 1]
        holds_the_house = unit + 2 == street.first and self.beside(unit, street.first) and "/" in self.word(unit + 1)
        if not after or holds_the_house:
            return []
        return [unit + 1, unit + 2] if self._is_letter(unit + 2) and unit + 2 != street.first else [unit + 1]

    def beside(self, i: int, j: int) -> bool:
        """Whether there is a word j, with no comma between it and word i."""
        return 0 <= j < len(self.words) and self.parts[i] == self.parts[j]

    def spans(self) -> Iterator[Span]:
        """Every run of words that could be a name."""
        longest = _LONGEST_IN_SIGNS if self.is_unspaced else _LONGEST_NAME
        for first in range(len(self.words)):
            for last in range(first + 1, min(first + longest, len(self.words)) + 1):
                if self.beside(first, last - 1):
                    yield Span(first, last)

    def key(self, span: Span) -> str:
        return "".join(map(usual, self.words[span.first : span.last]))

    def spelling(self, span: Span) -> str:
        """With nothing abbreviated, for measuring a typing error in `Street` or `strasse` itself."""
        return "".join(self.words[span.first : span.last])

    def numbers(self, street: Span, postcodes: Collection[str]) -> list[Number]:
        """The house numbers that may go with this street, the likelier first."""
        units = self.units(street)
        # A unit's number is the house's after all if there is no other, as in "Mill Lane #41" or "Hauptstr. 5 OG".
        doubtful = {
            i for i in units if "#" in (self.word(i - 1), self.word(i)) or (i == street.last and self.beside(i, i - 1))
        }
        return self._numbers(street, units, postcodes) or self._numbers(street, units - doubtful, postcodes)

    def _numbers(self, street: Span, units: set[int], postcodes: Collection[str]) -> list[Number]:
        leads = not NUMBER_FIRST.isdisjoint(self.words[street.first : street.last])
        found: list[tuple[bool, list[Number]]] = []
        for step in (-1, 1) if leads else (1, -1):
            words = self._number_beside(street, step, units)
            if words:
                adjoins = self.beside(street.first, words[0])
                may_be_a_postcode = len(self.words[words[0]]) > 3 and (step == 1 or not adjoins)
                if not (may_be_a_postcode and (found or self.words[words[0]] in postcodes)):
                    found.append((not adjoins, self._readings(words, step, street)))
        return [number for _, numbers in sorted(found, key=lambda entry: entry[0]) for number in numbers]

    def _number_beside(self, street: Span, step: int, units: set[int]) -> list[int]:
        """The positions of the next number in this direction, and of its letter. Units are passed over."""
        i = street.last if step == 1 else street.first - 1
        while i in units or self.word(i) == "#" or (self.word(i) in NUMBER_WORDS and self._is_number(i + step)):
            i += step
        if step == -1 and self._is_letter(i):
            i -= 1
        if not self._is_number(i) or i in units:
            return []
        lettered = self.words[i].isdecimal() and self._is_letter(i + 1) and self.beside(i, i + 1)
        words = [i, i + 1] if lettered and i + 1 != street.first and i + 1 not in units else [i]
        part = {j for j in range(len(self.words)) if self.beside(i, j)} - units - set(words)
        others = [j for j in part if self.words[j] not in NUMBER_WORDS]
        opens_its_part = step == 1 and len(self.words[i]) <= 3 and all(j > i for j in others)
        return words if self.beside(street.first, i) or not others or opens_its_part else []

    def _readings(self, words: list[int], step: int, street: Span) -> list[Number]:
        """3/41 may be a house, or flat 3 of house 41 before a street, or flat 41 of house 3 after one."""
        i, text = words[0], "".join(self.words[j] for j in words)
        marks = [j for j in (i - 1, words[-1] + 1) if self.word(j) in NUMBER_WORDS and self.beside(i, j)]
        taken = frozenset(words) | {j for j in marks if not street.first <= j < street.last}
        if "/" in text:
            pieces = text.split("/")[::step]
            is_said = step == -1 and self.word(i - 1) in UNIT_WORDS
            return [Number(text, taken, True), *(Number(piece, taken) for piece in pieces[: 1 if is_said else 2])]
        other = i + step
        if len(words) == 1 and self._is_number(other) and self.beside(i, other):
            first, second = sorted((i, other))
            return [Number(f"{self.words[first]}-{self.words[second]}", taken | {other}, True), Number(text, taken)]
        return [Number(text, taken)]

    def stray_numbers(self, street: Span, explained: Collection[int]) -> list[int]:
        """The positions of the numbers that are no house, unit or postcode, nor a part of a company's name."""
        found = []
        for i, word in enumerate(self.words):
            if re.fullmatch(r"\d{1,3}([-/]\d{1,3})*", word) and i not in explained and i not in self.ordinals:
                has_company = self.beside(i, i - 1) or self.beside(i, i + 1)
                in_a_name = i < street.first and not self.beside(i, street.first) and has_company
                in_a_postcode = self.word(i - 1).isalpha() and re.fullmatch(r"\d[a-z]{2}", self.word(i + 1))  # SW1 2AA
                if not (in_a_name or in_a_postcode):
                    found.append(i)
        return found

    def runs_on(self, street: Span, explained: Collection[int]) -> bool:
        """Whether a word that is not accounted for touches the street, and so may be a part of its name."""
        for i, near in ((street.first - 1, street.first), (street.last, street.last - 1)):
            is_a_word = self.beside(near, i) and i not in explained and not self.words[i][0].isdigit()
            if is_a_word and not (i < near and self.words[i] in COMPANY_WORDS):
                return True
        return False

    def word(self, i: int) -> str:
        return self.words[i] if 0 <= i < len(self.words) else ""

    def _is_number(self, i: int) -> bool:
        return bool(_NUMBER.fullmatch(self.word(i))) and i not in self.ordinals and self.word(i + 1) not in LANE_SIGNS

    def _is_letter(self, i: int) -> bool:
        word = self.word(i)
        return (len(word) == 1 and word.isalpha() and not is_unspaced(word)) or word == "bis"
