"""A window as its cells give it, before the file's dates and plain numbers are settled."""

from __future__ import annotations

import datetime as dt
import math
from dataclasses import dataclass, field

from pdptw_core.intake.cells.cell import Cell
from pdptw_core.intake.cells.times import Moment, Time


@dataclass
class End:
    """One end of a window, or a date, with the cell that gave it and its header's unit."""

    cell: Cell
    time: Time
    unit: str = ""


@dataclass
class Window:
    """`opens` and `closes` are set by `Timetable.settle`."""

    first: End | None
    last: End | None
    day: End | None
    in_minutes: bool
    opens: float = 0.0
    closes: float = math.inf
    fixed: bool = False
    more: list[Window] = field(default_factory=list)  # the further windows in the same cell

    @property
    def ends(self) -> list[End]:
        return [end for end in (self.first, self.last) if end]

    @property
    def first_day(self) -> dt.date | None:
        return date_of(self.first) or date_of(self.day) or date_of(self.last)

    @property
    def last_day(self) -> dt.date | None:
        """None if it has no date, or stays open."""
        return date_of(self.last) or date_of(self.day) or (date_of(self.first) if self.last else None)


def date_of(end: End | None) -> dt.date | None:
    return end.time.dates[0] if end and isinstance(end.time, Moment) and end.time.dates else None


def time_of(end: End | None) -> float | None:
    """Minutes after the midnight of its own date."""
    return end.time.minutes if end and isinstance(end.time, Moment) else None
