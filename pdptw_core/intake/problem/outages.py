"""When a vehicle is out of service: Out of Service, Out From and Out Until, and Rescue."""

from __future__ import annotations

import datetime as dt
import math
from dataclasses import dataclass

from pdptw_core.common.words import DAY
from pdptw_core.intake.cells.cell import Cell, Log, Unreadable, unless_dash
from pdptw_core.intake.cells.states import parse_answer
from pdptw_core.intake.cells.times import Bare, Moment, parse_date
from pdptw_core.intake.columns.parsed_sheet import Row

_REMEDY = "Write a date such as 2026-03-31, or with a time, as 2026-03-31 10:30."


@dataclass(frozen=True)
class Outage:
    """In minutes after midnight of the plan's day. `shift` is the whole of it."""

    begins: float = -math.inf
    ends: float = math.inf
    rescue: bool = False
    shift: tuple[float, float] = (0.0, math.inf)

    def longest_part(self) -> tuple[float, float] | None:
        """Of the shift, before or after the outage. A vehicle has one shift, so it cannot work both."""
        opens, closes = self.shift
        before = (opens, min(closes, self.begins))
        after = (max(opens, self.ends), closes)
        parts = [(a, b) for a, b in (before, after) if a < b and a < max(DAY, closes if closes < math.inf else 0)]
        return max(parts, key=lambda part: min(part[1], 2 * DAY) - part[0], default=None)


@dataclass
class DraftOutage:
    """A row's cells, before the plan's day is known. `flagged` is the cell that says yes to Out of Service."""

    flagged: Cell | None
    begins: tuple[Cell, Moment] | None
    ends: tuple[Cell, Moment] | None
    rescue: bool

    def settled(self, date: dt.date | None, shift: tuple[float, float], log: Log) -> Outage | None:
        """None if it does not touch the shift on that day. Where there are dates, they decide, and not the yes."""
        given = [end for end in (self.begins, self.ends) if end]
        dated = [cell for cell, moment in given if moment.dates]
        if dated and date is None:
            log.note(
                dated[0], "The file has no date, so Out From and Out Until cannot count. Put it in the name.", True
            )
            given = []
        if not given:
            return Outage(rescue=self.rescue, shift=shift) if self.flagged else None
        begins = _minutes(self.begins[1], date, 0.0) if self.begins else -math.inf
        ends = _minutes(self.ends[1], date, DAY) if self.ends else math.inf
        if self.ends and ends <= begins:
            log.fault(self.ends[0], "This is not after Out From.", "Correct one of the two.")
        if len(dated) < len(given):
            log.note(given[0][0], "An Out From or Out Until without a date counts on every day.", warning=True)
        closes = shift[1] if shift[1] < math.inf else DAY
        return Outage(begins, ends, self.rescue, shift) if begins < closes and ends > shift[0] else None


def _minutes(moment: Moment, date: dt.date | None, without_a_time: float) -> float:
    own = moment.dates[0] if moment.dates else None
    days = (own - date).days if own and date else 0
    return DAY * days + (without_a_time if moment.minutes is None else moment.minutes)


def one_date(cell: Cell, in_minutes: bool = False) -> Moment | None:
    """A date, a time or both, which must be clear by itself."""
    time = parse_date(cell.value)
    if isinstance(time, Bare):
        if not in_minutes:
            raise Unreadable("This is neither a date nor a time.", _REMEDY)
        return Moment(time.value)
    if time is None:
        return None
    dates = set(filter(None, time.dates))
    if len(dates) > 1:
        raise Unreadable("It is unclear whether the day or the month is first.", _REMEDY)
    return time._replace(dates=tuple(dates))


def draft_outage(row: Row, flagged: Cell | None, in_minutes: bool, log: Log) -> DraftOutage:
    def end(name: str) -> tuple[Cell, Moment] | None:
        moment = log.parsed(unless_dash(row.get(name)), lambda cell: one_date(cell, in_minutes))
        return (row[name], moment) if moment else None

    rescue = bool(log.parsed(unless_dash(row.get("Rescue")), parse_answer))
    return DraftOutage(flagged, end("Out From"), end("Out Until"), rescue)
