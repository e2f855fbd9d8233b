"""The days that are compared: from files, or from an office. Each is planned afresh, from its beginning."""

from __future__ import annotations

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pdptw_core.common.errors import OptionError
from pdptw_core.common.words import some
from pdptw_core.compare.change import Change
from pdptw_core.intake.cells.cell import Log
from pdptw_core.intake.day_file import DayFile
from pdptw_core.intake.faults import InputError
from pdptw_core.intake.joining import PlacedRequest
from pdptw_core.intake.reader import Reading, read_file, read_standing_orders
from pdptw_core.office.clock import Present
from pdptw_core.office.day import STANDING, Day
from pdptw_core.office.days import Days
from pdptw_core.office.decide import decide, wanted
from pdptw_core.office.events import Fleet, Orders
from pdptw_core.office.readings import Reader
from pdptw_core.office.situation import Situation, situation


@dataclass(frozen=True)
class ReadDay:
    """A day's orders, as one fleet workbook reads them. The first of the `readings` has that fleet."""

    day: Day
    readings: Sequence[DayFile]

    def after(self, change: Change) -> Situation:
        """Orders are split for the changed fleet. Preferences are left out, since no bound speaks of them."""
        found = situation(self.day, self.readings, Present())
        shifts = {name: outage.shift for name, outage in self.readings[0].outages.items()}
        # This keeps the places' numbers, so that bounds can be shared.
        problem = change.applied_to(found.problem, shifts)
        if any(order.placed.request.may_split for order in self.day.orders):
            first = replace(self.readings[0], problem=change.applied_to(self.readings[0].problem, shifts))
            anew = situation(self.day, [first, *self.readings[1:]], Present()).problem
            if [own.load for own in anew.requests] != [own.load for own in problem.requests]:
                problem = anew
        requests = tuple(replace(request, usual_vehicle=None) for request in problem.requests)
        return found._replace(problem=replace(problem, requests=requests, margin=0.0, balance=0.0))

    @property
    def orders(self) -> set[tuple[str, str]]:
        """Their IDs, and for a standing order what else tells it from another. The depot may have moved."""
        depots = {self.readings[0].problem.places[vehicle.start].name for vehicle in self.readings[0].problem.vehicles}

        def traits(placed: PlacedRequest) -> str:
            places = [place.name for place in (placed.pickup, placed.delivery) if place and place.name not in depots]
            return f"{places[-1:]} {placed.request.load} {placed.request.rank}"

        return {(own.id, traits(own.placed) if own.source == STANDING else "") for own in wanted(self.day)}

    @property
    def has_preferences(self) -> bool:
        problem = self.readings[0].problem
        return bool(problem.margin or problem.balance or any(o.placed.request.usual_vehicle for o in self.day.orders))


@dataclass(frozen=True)
class ComparedDay:
    """`other` is the same day with the second fleet workbook, if there is one."""

    usual: ReadDay
    other: ReadDay | None = None

    @property
    def name(self) -> str:
        day = self.usual.day
        return day.name if day.date is None or str(day.date) in day.name else f"{day.date} {day.name}"

    def require_the_same_orders(self) -> None:
        """A second fleet workbook may have other standing orders, or lack a place."""
        if self.other and (differing := sorted({name for name, _ in self.usual.orders ^ self.other.orders})):
            raise OptionError(
                f"On {self.name}, these orders differ between the two fleet workbooks: {some(differing)}. "
                "Give both the same Standing Orders, and all the places."
            )

    def read_for(self, change: Change) -> ReadDay:
        return self.other if change.against and self.other else self.usual


def days_of_files(files: Sequence[Path], fleet: Path | None, against: Path | None, how: Reading) -> list[ComparedDay]:
    """As in an office, the files of one date that use the standing fleet are one day."""
    groups: dict[object, dict[Path, DayFile]] = defaultdict(dict)
    for file in files:
        reading = read_file(file, fleet, how, Log())
        is_alone = reading.has_own_vehicles or reading.problem.date is None
        groups[file if is_alone else reading.problem.date][file] = reading
    days = []
    for key, readings in groups.items():
        name, date = key.stem if isinstance(key, Path) else str(key), next(iter(readings.values())).problem.date
        blank = Day(name, date, alone=isinstance(key, Path))
        usual = _of_files(blank, readings, fleet, how)
        if against is None:
            days.append(ComparedDay(usual))
        else:
            try:
                others = {file: read_file(file, against, _beside(own, how), Log()) for file, own in readings.items()}
            except InputError as error:
                raise OptionError(f"{name} cannot be read with {against.name}. {error}") from None
            days.append(ComparedDay(usual, _of_files(blank, others, against, how)))
    return sorted(days, key=lambda day: day.usual.day.date or dt.date.max)


def _beside(reading: DayFile, how: Reading) -> Reading:
    """A file with its own vehicles is its own fleet workbook, so the second one goes before it."""
    return how._replace(fleet_first=reading.has_own_vehicles)


def _of_files(day: Day, readings: dict[Path, DayFile], fleet: Path | None, how: Reading) -> ReadDay:
    standing = None
    if fleet and day.date and any(reading.has_standing_orders for reading in readings.values()):
        standing = read_standing_orders(fleet, how, day.date)
    for file, reading in readings.items():
        day = decide(day, Orders(file.stem, reading), Present())
    day = decide(day, Fleet("", standing=standing), Present())
    return ReadDay(day, [*readings.values(), *filter(None, [standing])])


def days_of_an_office(
    root: Path, first: dt.date, last: dt.date, against: Path | None, how: Reading, scratch: Path
) -> list[ComparedDay]:
    """Each date's orders as they stand, with the fleet workbook as it is now."""
    days, fleet = Days(root), root / "fleet.xlsx"
    clock = dt.datetime.now(dt.UTC)
    stored = [days.of(date, clock) for date in days.dates() if first <= date <= last]
    stored += [day for day in days.store.between(first, last) if day.alone]
    stored = sorted((day for day in stored if day.published), key=lambda day: day.date or first)
    if not stored:
        raise days.nothing_between(first, last)
    usual = Reader(fleet, how, scratch, days.content_of)

    def compared(day: Day) -> ComparedDay:
        own = _read_again(day, usual)
        if against is None:
            return ComparedDay(own)
        reader = Reader(fleet, _beside(own.readings[0], how), scratch, days.content_of, instead=against)
        return ComparedDay(own, _read_again(day, reader))

    return list(map(compared, stored))


def _read_again(day: Day, reader: Reader) -> ReadDay:
    day = replace(day, published=None, reports=(), reserved_ids=())
    event, readings = reader.again(day, [])
    if event.troubles:
        name = reader.fleet.name if reader.fleet else "the fleet"
        raise OptionError(f"The orders of {day.name} cannot be read with {name}. {next(iter(event.troubles.values()))}")
    return ReadDay(decide(day, event, Present()), readings)
