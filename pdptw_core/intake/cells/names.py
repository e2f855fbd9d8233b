"""Matching names as people type them."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Iterable
from typing import Generic, TypeVar

from pdptw_core.intake.cells.cell import Unreadable

T = TypeVar("T")


def folded(text: str) -> str:
    """Without differences of case, width and spacing."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().replace("’", "'").split())


def squeezed(text: str) -> str:
    """Folded, and with letters and digits only."""
    return "".join(letter for letter in folded(text) if letter.isalnum())


def unaccented(text: str) -> str:
    """Folded, without accents, and with one space for whatever lies between words."""
    letters = (c for c in unicodedata.normalize("NFKD", folded(text)) if not "\u0300" <= c <= "\u036f")
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFC", "".join(letters))))


def is_slip(typed: str, meant: str) -> bool:
    """Whether one slip of the finger, or two in a long name, turns the one into the other."""
    return len(meant) >= 4 and _within(typed, meant, 2 if len(meant) >= 10 else 1)


def _within(a: str, b: str, slips: int) -> bool:
    if a == b or not slips or abs(len(a) - len(b)) > slips:
        return a == b
    same = next((i for i, pair in enumerate(zip(a, b, strict=False)) if pair[0] != pair[1]), min(len(a), len(b)))
    a, b = a[same:], b[same:]
    rests = ((a[1:], b), (a, b[1:]), (a[1:], b[1:]), (a[1::-1] + a[2:], b))
    return any(_within(*rest, slips - 1) for rest in rests)


class Names(Generic[T]):
    """Finds a thing by name: as written if that exists, else whatever the case, else whatever the spacing."""

    def __init__(self, entries: Iterable[tuple[str, T]] = ()) -> None:
        self._levels: tuple[dict[str, dict[str, T]], ...] = ({}, {}, {})
        self._suggestions = 0
        for name, thing in entries:
            self.add(name, thing)

    @staticmethod
    def _keys(name: str) -> tuple[str, str, str]:
        return name, folded(name), folded(name).replace(" ", "")

    def add(self, name: str, thing: T) -> None:
        for level, key in zip(self._levels, self._keys(name), strict=True):
            level.setdefault(key, {})[name] = thing

    def __len__(self) -> int:
        return len(self._levels[0])

    def exactly(self, name: str) -> T | None:
        return self._levels[0].get(name, {}).get(name)

    def find(self, name: str) -> T | None:
        """Raises `Unreadable` if several things fit equally well."""
        for level, key in zip(self._levels, self._keys(name), strict=True):
            if len(found := level.get(key, {})) > 1:
                raise Unreadable(f"This could be {' or '.join(map(repr, found))}.", "Write it exactly as one of them.")
            if found:
                return next(iter(found.values()))
        return None

    def did_you_mean(self, name: str) -> str:
        """A question that names the nearest name, ending in a space; or nothing."""
        self._suggestions += 1  # each takes a pass over all names, and only the first faults are shown
        close = difflib.get_close_matches(folded(name), self._levels[1], 1) if self._suggestions <= 50 else []
        return f'Did you mean "{next(iter(self._levels[1][close[0]]))}"? ' if close else ""
