"""Finds an office's days: in the store, or else as an earlier release has kept them."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Iterable
from pathlib import Path, PurePath

from pdptw_core.common.errors import OptionError
from pdptw_core.dispatch.origin import digest
from pdptw_core.intake.faults import refusal
from pdptw_core.intake.results import ResultsFile
from pdptw_core.office.clock import end_of_the_day, present_on
from pdptw_core.office.day import Day, File
from pdptw_core.office.driven import has_left
from pdptw_core.office.old_homes import OldHome
from pdptw_core.office.outbox import Outbox
from pdptw_core.office.regulars import LOOK_BACK, Call, calls_in
from pdptw_core.office.store import Store, key_of


class Days(Outbox):
    def __init__(self, root: Path) -> None:
        super().__init__(root / "outbox")
        self.store = Store(root / ".state" / "office.db")
        self._old = OldHome(root)
        self._fleet = root / "fleet.xlsx"

    def _stored(self, key: str) -> Day | None:
        """A crash may have kept its plan out of sight."""
        day = self.store.day(key)
        if day and day.published:
            self.reveal(self.outbox / day.published.folder)
        return day

    def of(self, date: dt.date, clock: dt.datetime) -> Day:
        return self._stored(key_of("", date, alone=False)) or self._old.day_of(date, clock)

    def alone(self, name: str, date: dt.date | None) -> Day:
        return self._stored(key_of(name, date, alone=True)) or self._old.day_alone(name, date)

    def content_of(self, file: File) -> bytes | None:
        return self.store.file(file.digest) or self._old.content_of(file)

    def dates(self) -> list[dt.date]:
        return sorted({*self.store.dates(), *self._old.dates()})

    def nothing_between(self, first: dt.date, last: dt.date) -> OptionError:
        """The refusal of dates that have no plan."""
        if last < first:
            return OptionError(f"The last date, {last}, is before the first, {first}. Give them the other way round.")
        dates, asked = self.dates(), f"for {first}" if first == last else f"from {first} to {last}"
        known = (
            f"Its plans are from {dates[0]} to {dates[-1]}." if dates else "Only a file with a date makes a day's plan."
        )
        return OptionError(f"The office has no plan {asked}. {known}")

    def _first_with_orders(self, dates: Iterable[dt.date], clock: dt.datetime) -> Day | None:
        return next((day for date in dates if (day := self.of(date, clock)).published and day.has_orders), None)

    def with_orders_before(self, date: dt.date, clock: dt.datetime) -> Day | None:
        return self._first_with_orders((other for other in reversed(self.dates()) if other < date), clock)

    def with_orders_after(self, date: dt.date, clock: dt.datetime) -> Day | None:
        return self._first_with_orders((other for other in self.dates() if other > date), clock)

    def calls_before(self, date: dt.date, clock: dt.datetime) -> dict[dt.date, list[Call]]:
        """Who served which place, on the dates that decide a usual vehicle for this one."""
        first, last = date - LOOK_BACK, date - dt.timedelta(1)
        calls = self.store.calls_between(first, last)
        for other in (other for other in self.dates() if first <= other <= last and other not in calls):
            calls[other] = calls_in(self.of(other, clock).plan)
            self.store.save_calls(other, calls[other])
        return calls

    def for_another_fleet(self, clock: dt.datetime, every: bool = False) -> list[dt.date]:
        """The dates that are not over: `every` one, or those not held against the fleet workbook as it is now."""
        since, now = clock.date() - dt.timedelta(1), digest(self._fleet)
        fleets = {date: self._old.fleet_of(date) for date in self._old.dates() if date >= since}
        fleets |= self.store.fleets_since(since)
        others = (date for date in sorted(fleets) if every or fleets[date] != now)
        return [date for date in others if date > since or not _is_over(self.of(date, clock), clock)]

    def of_results(self, results: ResultsFile, clock: dt.datetime) -> Day:
        """That of the file that they are named after, or else of their date, or else the last day that has begun."""
        name = PurePath(results.name).stem.casefold().replace("results", "").strip(" _-")
        names = [name]
        while shorter := re.fullmatch(r"(.+?) ?\([^()]*\)", names[-1]):  # a phone adds its vehicle, a browser a number
            names.append(shorter[1])
        if results.date:
            day, alone = self.of(results.date, clock), self.store.alone_on(results.date)
            named = [own for own in alone if f"{results.date} {own.name.casefold()}" in names]
            return named[0] if named else alone[0] if day.published is None and len(alone) == 1 else day
        for name in filter(None, names):
            if (day := self.alone(name, None)).published:
                return day
        for date in (date for date in reversed(self.dates()) if date <= clock.date()):
            day, now = self.of(date, clock), present_on(date, clock).minute or 0.0
            if day.plan and any(has_left(route, now) for route in day.plan.routes):
                return day
        raise refusal(
            results.name, "It is unclear which day these are for.", "Put the date in its name, as 2026-03-31."
        )


def _is_over(day: Day, clock: dt.datetime) -> bool:
    vehicles = [placed.vehicle for placed in day.published.vehicles] if day.published else []
    return (present_on(day.date, clock).minute or 0.0) >= end_of_the_day(vehicles, day.plan)
