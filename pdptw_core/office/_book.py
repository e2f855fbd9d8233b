"""Enters a source's rows in a day's order book."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import NamedTuple

from pdptw_core.office.day import STANDING, Day, Order
from pdptw_core.office.identity import matches
from pdptw_core.problem import Note


class Entered(NamedTuple):
    day: Day
    ids: dict[str, str]  # from the reader's to the day's
    gone: list[Order]  # wanted until now
    new: list[Order]


def entered(day: Day, source: str, rows: Sequence[Order]) -> Entered:
    """The source has just these rows now. An order keeps its ID, and a new one gets an ID that the day has not used."""
    earlier = day.orders_of(source)
    found = matches(rows, earlier)
    names = _Names(day, source)
    orders, new = [], []
    for position, row in enumerate(rows):
        if position in found:
            orders.append(row.named(earlier[found[position]].id))
        else:
            orders.append(row.named(names.for_a_new(row)))
            new.append(orders[-1])
    kept = set(found.values())
    gone = [order for position, order in enumerate(earlier) if position not in kept]
    by_id = {order.id: order for order in (*orders, *(replace(order, is_gone=True) for order in gone))}
    book = (*(by_id.pop(order.id, order) for order in day.orders), *by_id.values())
    reserved = tuple(name for name in day.reserved_ids if name not in names.used)
    ids = {row.id: order.id for row, order in zip(rows, orders, strict=True)}
    return Entered(replace(day, orders=book, reserved_ids=reserved), ids, [o for o in gone if o.is_wanted], new)


class _Names:
    def __init__(self, day: Day, source: str) -> None:
        self.used = {order.id for order in day.orders}
        self._reserved = set(day.reserved_ids)
        self._is_first = not self.used and not self._reserved
        self._prefix = "S" if source == STANDING else ""
        self._numbers = self._unused_numbers()

    def _unused_numbers(self) -> Iterator[str]:
        numbers = (
            name.removeprefix(self._prefix) for name in self.used | self._reserved if name.startswith(self._prefix)
        )
        # A customer's own long order numbers are no reason to count on from there.
        highest = max((int(number) for number in numbers if number.isdecimal() and len(number) < 5), default=0)
        for number in itertools.count(highest + 1):
            if f"{self._prefix}{number}" not in self.used | self._reserved:
                yield f"{self._prefix}{number}"

    def for_a_new(self, row: Order) -> str:
        """Where two sources have one ID, the later gets its own name added."""
        marked = f"{row.id} ({PurePath(row.placed.request.source).stem})"
        free = [name for name in (row.id, marked) if name not in self.used]
        if taken_over := [name for name in reversed(free) if name in self._reserved]:
            name = taken_over[0]
        elif row.given_id or self._is_first:
            others = (f"{marked} {turn}" for turn in itertools.count(2))
            name = free[0] if free else next(name for name in others if name not in self.used)
        else:
            name = next(self._numbers)
        self.used.add(name)
        return name


def with_the_day_s_ids(notes: Sequence[Note], ids: dict[str, str], is_numbered: bool) -> tuple[Note, ...]:
    """A row without an ID that is no order has just its place in the file."""

    def name(note: Note) -> str | None:
        if note.skipped is None or note.skipped in ids:
            return ids.get(note.skipped or "")
        is_renumbered = is_numbered and any(theirs != ours for theirs, ours in ids.items())
        return f"the row at {note.where}" if is_renumbered else note.skipped

    return tuple(replace(note, skipped=name(note)) for note in notes)
