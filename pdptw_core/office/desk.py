"""An office's desk: takes a day from the store, decides what its arrivals do to it, and publishes its next plan."""

from __future__ import annotations

import datetime as dt
import hashlib
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from filelock import FileLock

from pdptw_core.check import check
from pdptw_core.common.errors import OptionError
from pdptw_core.dispatch.by_hand import is_dispatch, read_dispatch
from pdptw_core.dispatch.origin import made_from
from pdptw_core.dispatch.shown import described
from pdptw_core.intake.day_file import DayFile
from pdptw_core.intake.faults import InputError, refusal
from pdptw_core.intake.joining import check_alike
from pdptw_core.intake.reader import Reading
from pdptw_core.loop.options import USUAL_MOVE_COST, Options
from pdptw_core.office.arrival import Arrival, examined
from pdptw_core.office.carry_over import leftovers
from pdptw_core.office.clock import Present, in_the_night_shift, present_on
from pdptw_core.office.day import Day
from pdptw_core.office.days import Days
from pdptw_core.office.decide import decide, wanted
from pdptw_core.office.events import Edit, Fleet, Leftovers, Orders, Results, Withdrawal
from pdptw_core.office.identity import says_anyway
from pdptw_core.office.outbox import stored_json
from pdptw_core.office.readings import Reader
from pdptw_core.office.regulars import with_usual_vehicles
from pdptw_core.office.revision import Revision, Solve
from pdptw_core.plan import Plan
from pdptw_core.problem import Place, Problem

_UNDATED_HOURS = 20
_ANYWAY = 'put "anyway" in the file\'s name to publish it all the same'


@dataclass(frozen=True)
class Rules:
    """What an office's settings say about its days."""

    how: Reading
    carry_over: bool = False
    move_cost: float = USUAL_MOVE_COST
    usual_vehicles: bool = False


@dataclass(frozen=True)
class Matter:
    """A day with what has arrived for it. `edit` is the sheet that is to be its next plan."""

    revision: Revision
    arrivals: Sequence[Arrival]
    edit: Arrival | None = None


class Desk:
    """For one run, with the fleet workbook as it is when this is made. `scratch` is a folder for its copies."""

    def __init__(self, root: Path, scratch: Path, rules: Rules) -> None:
        self.rules = rules
        self.days = Days(root)
        self._locks = root / ".state" / "locks"
        self._reader = Reader(root / "fleet.xlsx", rules.how, scratch, self.days.content_of)

    def examine(self, path: Path, stem: str, clock: dt.datetime, skip_bad_rows: bool = False) -> Arrival:
        """Raises InputError or OptionError."""
        arrival = examined(path, stem, lambda file: self._reader.read(file, skip_bad_rows), self.rules.how.encoding)
        if arrival.results:
            day = self.days.of_results(arrival.results, clock)
            return replace(arrival, date=day.date, alone=day.name if day.alone else "")
        return arrival

    def says_more_than_its_columns(self, path: Path, clock: dt.datetime) -> bool:
        """Whether a file with a Columns sheet is a published workbook that also has results or changed rows."""
        if not is_dispatch(path):
            return False
        sheet = read_dispatch(path)
        plan = self.days.of(sheet.date, clock).plan if sheet.date else None
        is_current = plan is not None and plan.revision == sheet.number("revision")
        lacks_rows = plan is not None and is_current and len(sheet.rows) != sum(len(r.stops) for r in plan.routes)
        return lacks_rows or sheet.is_rearranged() or bool(sheet.results().rows)

    def lock(self, date: dt.date | None, alone: str = "") -> FileLock:
        """Hold it from `take_up` to `publish`."""
        self._locks.mkdir(parents=True, exist_ok=True)
        name = f"day/{alone.casefold() or date}"
        return FileLock(self._locks / hashlib.sha256(os.fsencode(name)).hexdigest()[:16])

    def take_up(
        self, date: dt.date | None, arrivals: Sequence[Arrival], clock: dt.datetime, now: float | None = None
    ) -> Matter:
        """The arrivals are for one day, and may be none. `now` overrules the clock. Raises InputError."""
        day = self._day(date, arrivals, clock)
        present = present_on(date, clock)
        if now is not None:
            now = in_the_night_shift(
                now, [placed.vehicle for placed in day.published.vehicles] if day.published else []
            )
            present = Present(present.change.elapsed(now) if present.change else now, present.change, is_given=True)
        fresh = [arrival.orders for arrival in arrivals if arrival.orders]
        if day.alone and fresh:
            fleet, readings = Fleet(self._reader.fleet_digest), fresh
        else:
            _require_a_day(day, arrivals)
            fleet, readings = self._reader.again(day, fresh)
        day = decide(day, fleet, present)
        edit = None
        for arrival in arrivals:
            before = day
            day = self._after(day, arrival, present, readings[0].problem.clock)
            if arrival.sheet and _is_an_edit(arrival, before, day):
                day = decide(day, Edit(arrival.path.name, _revision_of(arrival)), present)
                edit = arrival
        troubles = {key: why for key, why in fleet.troubles.items() if _is_still_there(day, key, arrivals)}
        day = decide(day, replace(fleet, readings={}, troubles=troubles), present)
        readings = _in_force(day, arrivals, fleet, readings)
        if self.rules.carry_over and date and not day.alone:
            source = self.days.with_orders_before(date, clock)
            offered = leftovers(source, date, readings[0].problem.clock) if source else ()
            day = decide(day, Leftovers(offered), present)
            readings += self._with_the_ways_of_carried_orders(day, readings, clock)
        for sheet in (arrival.sheet for arrival in arrivals if arrival.sheet):
            dial = replace(readings[0].problem, clock_change=present.change)
            day = day.telling(*sheet.typed_times(dial, day.plan))
        return Matter(Revision(day, readings, present), arrivals, edit)

    def _with_the_ways_of_carried_orders(self, day: Day, readings: list[DayFile], clock: dt.datetime) -> list[DayFile]:
        """Only the file that an order first came in may have the travel times to its places."""
        tables = [reading.sources.times for reading in readings if reading.sources.times]

        def is_listed(place: Place | None) -> bool:
            return place is None or any(table.names.find(place.name) is not None for table in tables)

        unlisted = (
            o for o in wanted(day) if tables and not (is_listed(o.placed.pickup) and is_listed(o.placed.delivery))
        )
        found: list[DayFile] = []
        for date in sorted({order.first_date for order in unlisted if order.first_date}):
            with suppress(InputError, OptionError):
                found += self._reader.again(self.days.of(date, clock), []).readings
        return found

    def _day(self, date: dt.date | None, arrivals: Sequence[Arrival], clock: dt.datetime) -> Day:
        if not (arrivals and arrivals[0].alone):
            assert date
            return self.days.of(date, clock)
        day, orders = self.days.alone(arrivals[0].alone, date), arrivals[0].orders
        if orders and date is None and not _is_the_same_day(day, orders.problem, clock):
            return Day(day.name, alone=True)
        return day

    def _after(self, day: Day, arrival: Arrival, present: Present, is_clock: bool) -> Day:
        if arrival.orders:
            self._reader.contents[arrival.digest] = arrival.path.read_bytes()
            name = arrival.stem + arrival.path.suffix
            reading = replace(arrival.orders, problem=replace(arrival.orders.problem, name=name))
            return decide(day, Orders(arrival.stem, reading, arrival.digest, self._reader.fleet_digest), present)
        if arrival.withdraws:
            if day.published and arrival.digest + arrival.stem in day.published.arrivals:
                return day  # a crash has kept it from the archive
            return decide(day, Withdrawal(arrival.path.name, arrival.withdraws), present)
        results = arrival.sheet.results() if arrival.sheet else arrival.results
        assert results
        return decide(day, Results(results, is_clock), present) if results.rows else day

    def is_settled(self, matter: Matter, options: Options) -> bool:
        """Whether the current plan stands. If so, the store learns of the arrivals and the fleet all the same."""
        revision, day = matter.revision, matter.revision.day
        published = day.published
        if published is None:
            return not (matter.arrivals or wanted(day))
        if not matter.arrivals:
            stands = published.content == revision.content or revision.leaves_the_plan_right()
        elif any(arrival.sheet or arrival.withdraws for arrival in matter.arrivals):
            stands = all(arrival.digest + arrival.stem in published.arrivals for arrival in matter.arrivals)
        else:
            stands = options.now is None and published.fingerprint == revision.fingerprint(_settings(options))
        folder = self.days.outbox / published.folder
        if not (stands and stored_json(folder)):
            return False
        self.days.store.save(replace(day, news=() if matter.arrivals else day.news), self._reader.contents)
        self._announce(day, folder, matter.arrivals)
        return True

    def plan(self, matter: Matter, solve: Solve, options: Options, clock: dt.datetime) -> Plan:
        """Raises InputError for an edit that breaks a rule."""
        revision, day = matter.revision, matter.revision.day
        if matter.edit and matter.edit.sheet:
            return revision.by_hand(matter.edit.sheet, says_anyway(matter.edit.path.name), _ANYWAY)
        if twin := self._twin(revision, options):
            self.rules.how.announce(
                "Not planned again: the same content, fleet and settings have a plan under another name."
            )
            return replace(twin, revision=day.plan.revision + 1 if day.plan else 1)
        is_known = day.plan is not None and (
            revision.now is not None or day.by_hand or day.plan.by_hand or day.date == clock.date()
        )
        move_cost = self.rules.move_cost if is_known and options.model == "routes" else 0.0
        options = replace(options, move_cost=move_cost, usual_cost=self.rules.move_cost)
        if not (self.rules.usual_vehicles and day.date and not day.alone):
            return revision.planned(solve, options)
        history = self.days.calls_before(day.date, clock)
        return revision.planned(lambda problem, *rest: solve(with_usual_vehicles(problem, history), *rest), options)

    def _twin(self, revision: Revision, options: Options) -> Plan | None:
        """The plan of the same content, fleet and settings under another name."""
        if not revision.day.alone or revision.now is not None or revision.day.news:
            return None
        plans = (day.plan for day in self.days.store.with_the_fingerprint(revision.fingerprint(_settings(options))))
        return next((p for p in plans if p and p.now is None and not p.by_hand and check(revision.problem, p).ok), None)

    def publish(self, matter: Matter, plan: Plan, options: Options, clock: dt.datetime) -> Path:
        """The files are written out of sight, the store takes the day, and only then are they shown."""
        revision, day = matter.revision, matter.revision.day
        folder = self.days.next_revision(day.name, 0 if day.alone or not day.plan else day.plan.revision)
        plan = plan if day.alone else replace(plan, revision=int(folder.name[1:]))
        revision.write(plan, self.days.draft_of(folder), self._record(matter, options))
        after = revision.after(plan, _settings(options))
        assert after.published
        arrivals = tuple(arrival.digest + arrival.stem for arrival in matter.arrivals)
        where = f"{day.name}/{folder.name}"
        published = replace(after.published, folder=where, at=clock.timestamp(), arrivals=arrivals)
        self.days.store.save(replace(after, published=published), self._reader.contents)
        self.days.reveal(folder)
        self._announce(day, folder, matter.arrivals)
        return folder

    def _announce(self, day: Day, folder: Path, arrivals: Sequence[Arrival]) -> None:
        if not day.alone and folder.parent.name == day.name:
            self.days.mark_current(folder)
            for arrival in (arrival for arrival in arrivals if arrival.orders and arrival.stem != day.name):
                self.days.copy_result(folder, arrival.stem)

    def _record(self, matter: Matter, options: Options) -> dict[str, str]:
        day, how = matter.revision.day, self.rules.how
        own = matter.arrivals[-1].path if matter.arrivals else self._reader.fleet or Path("fleet.xlsx")
        if day.alone and not matter.arrivals[-1].orders:
            own = self._reader.path_of(day.files[0])
        reading = {"encoding": how.encoding, "columns": dict(how.columns), "map": how.map and Path(how.map).name}
        record = {"input": own.name, **made_from(own, self._reader.fleet, options, how.osrm, **reading)}
        if day.alone:
            return record | {"name": day.name}
        return record | {"files": ", ".join(file.name for file in day.files) or "none"}

    def fingerprint(self, matter: Matter, options: Options) -> str:
        """The same for two runs that are to make the same plan."""
        return matter.revision.fingerprint(_settings(options))

    def has_standing_orders(self, date: dt.date) -> bool:
        """An unreadable fleet workbook has none."""
        with suppress(InputError, OptionError):
            return bool(self._reader.standing_orders(date).problem.requests)
        return False

    def heir_of(self, date: dt.date | None, clock: dt.datetime) -> dt.date | None:
        """The planned date that takes over what this one leaves."""
        heir = self.days.with_orders_after(date, clock) if date and self.rules.carry_over else None
        return heir.date if heir else None


def _settings(options: Options) -> str:
    return made_from(Path(), None, replace(options, now=None, move_cost=None), None)["settings"]


def _revision_of(arrival: Arrival) -> int | None:
    number = arrival.sheet.number("revision") if arrival.sheet else None
    return None if number is None else int(number)


def _require_a_day(day: Day, arrivals: Sequence[Arrival]) -> None:
    if arrivals and not (day.published or day.files or any(arrival.orders for arrival in arrivals)):
        raise refusal(arrivals[0].path.name, f"The office has no plan for {day.name}.", "Drop that day's orders first.")


def _is_an_edit(arrival: Arrival, before: Day, after: Day) -> bool:
    """A sheet that brings new results, with its rows as they were, only reports."""
    sheet, published = arrival.sheet, before.published
    assert sheet
    if published and arrival.digest + arrival.stem in published.arrivals:
        return False
    if before.reports == after.reports or sheet.is_rearranged():
        return True
    is_current = published is not None and _revision_of(arrival) == published.plan.revision
    return published is not None and is_current and len(sheet.rows) != sum(len(r.stops) for r in published.plan.routes)


def _is_still_there(day: Day, key: str, arrivals: Sequence[Arrival]) -> bool:
    """Whether that file has been neither withdrawn nor replaced."""
    file = next((file for file in day.files if file.key == key), None)
    return key.startswith("/") or (file is not None and all(file.digest != arrival.digest for arrival in arrivals))


def _in_force(day: Day, arrivals: Sequence[Arrival], fleet: Fleet, readings: list[DayFile]) -> list[DayFile]:
    """Those of the day's files as they now are come first. One that is gone serves only if there is no other."""
    fresh = {arrival.digest: arrival.orders for arrival in arrivals if arrival.orders}
    own = [reading for file in day.files if (reading := fresh.get(file.digest) or fleet.readings.get(file.key))]
    for reading in own[1:]:
        check_alike(reading.problem, own[0].problem)
    stored = [*fresh.values(), *fleet.readings.values()]
    others = [reading for reading in readings if all(reading is not other for other in stored)]
    return [*own, *others] or readings


def _is_the_same_day(day: Day, problem: Problem, clock: dt.datetime) -> bool:
    """Without a date, that is a recent plan of mostly the same orders."""
    if day.published is None or day.published.at < clock.timestamp() - _UNDATED_HOURS * 3600:
        return False
    lines = [line for route in day.published.plan.routes for _, line in route.requests]
    filed = {described(problem, request) for request in problem.requests}
    return 2 * sum(line in filed for line in lines) >= min(len(lines), len(problem.requests))
