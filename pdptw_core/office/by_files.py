"""A day that no office keeps: its state is its last plan's files, as the command line gives them."""

from __future__ import annotations

import json
import math
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from pdptw_core.check import check
from pdptw_core.common.errors import OptionError
from pdptw_core.dispatch.by_hand import DispatchSheet, accepted, is_dispatch, read_dispatch
from pdptw_core.dispatch.origin import problem_key
from pdptw_core.dispatch.plan_file import read_json
from pdptw_core.intake.cells.cell import Log
from pdptw_core.intake.day_file import DayFile
from pdptw_core.intake.faults import InputError, refusal
from pdptw_core.intake.reader import Reading, read_file, read_standing_orders
from pdptw_core.intake.results import read_results
from pdptw_core.loop.replan import is_of_the_day
from pdptw_core.office.clock import Present, in_the_night_shift
from pdptw_core.office.day import CARRIED, STANDING, Day, File
from pdptw_core.office.decide import decide
from pdptw_core.office.events import Fleet, Orders, Results
from pdptw_core.office.revision import Revision
from pdptw_core.office.stored_plans import day_in, sketched
from pdptw_core.plan import Leg, Plan
from pdptw_core.route.timetable import orders_of, timed_plan

_KEY = "the file"
_ANYWAY = "publish it all the same with --anyway"


class DayByFiles:
    """`earlier` is a plan.json or a dispatch.xlsx."""

    def __init__(self, file: Path, fleet: Path | None, how: Reading, earlier: Path | None, log: Log) -> None:
        """Raises InputError or OptionError."""
        self._earlier = earlier
        how = how._replace(may_be_idle=earlier is not None)
        self._reading = read_file(file, fleet, how, log)
        date = self._reading.problem.date
        self._standing: DayFile | None = None
        if fleet and date and self._reading.has_standing_orders:
            self._standing = read_standing_orders(fleet, how, date)
        self.sheet: DispatchSheet | None = None
        if earlier and earlier.suffix.lower() != ".json":
            self.sheet = read_dispatch(earlier)
        self._blank = Day(file.stem, date, alone=True, files=(File(_KEY, file.name, ""),))
        self._stored = self._stored_day()

    def _stored_day(self) -> Day | None:
        """The plan.json beside a sheet knows more of the plan as it was published, if it is the same plan."""
        if self._earlier is None:
            return None
        if self.sheet is None:
            return day_in(self._earlier, self._blank)
        with suppress(InputError):
            beside = self._earlier.with_name("plan.json")
            if read_json(beside).cost == self.sheet.number("cost"):
                return day_in(beside, self._blank)
        return None

    def _as_filed(self, day: Day, present: Present) -> Day:
        """An office's day of several files is now this one file's."""
        orders = (o if o.source in (STANDING, CARRIED) else replace(o, source=_KEY) for o in day.orders)
        files = self._blank.files
        day = replace(day, name=self._blank.name, date=self._blank.date, alone=True, files=files, orders=tuple(orders))
        day = decide(day, Orders(_KEY, self._reading), present)
        return decide(day, Fleet("", standing=self._standing), present)

    def _revision(self, day: Day, present: Present) -> Revision:
        return Revision(day, [self._reading, *filter(None, [self._standing])], present)

    def _day(self, present: Present) -> Day:
        """With the earlier plan, if that is of this day."""
        stored = self._stored
        if stored is None and self.sheet and (present.is_given or self.sheet.number("now") is not None):
            problem = self._revision(self._as_filed(self._blank, present), Present()).problem
            stored = sketched(self._blank, self.sheet.before(problem))
            if self.sheet.number("now") is not None:
                stored = stored.telling(
                    f"There is no plan.json beside {self.sheet.name}. Without it, a vehicle that has waited or turned "
                    "round is taken to be at its last stop, so check the times of each vehicle's next stop."
                )
        if stored and stored.plan and not is_of_the_day(stored.plan, self._reading.problem):
            if present.is_given:
                raise OptionError(
                    f"The earlier plan is for {stored.plan.date}, and this day is {self._blank.date}. "
                    "Give today's plan."
                )
            stored = None
        return self._as_filed(stored or self._blank, present)

    def _with_results(self, now: float | None, results: Path | None, encoding: str | None) -> Revision:
        if now is not None and self._reading.problem.clock:
            now = in_the_night_shift(now, self._reading.problem.vehicles)
        present = Present(now, is_given=now is not None)
        tables = [self.sheet.results()] if self.sheet else []
        if results:
            tables.append(read_dispatch(results).results() if is_dispatch(results) else read_results(results, encoding))
            if not tables[-1].rows:
                raise refusal(results.name, "No row has a result.", "Write done or failed under Result.")
        tables = [table for table in tables if table.rows]
        day = self._day(replace(present, is_given=present.is_given or bool(tables)))
        for table in tables:
            day = decide(day, Results(table, self._reading.problem.clock), present)
        sheets = [self.sheet, read_dispatch(results) if results and is_dispatch(results) else None]
        for sheet in filter(None, sheets):
            day = day.telling(*sheet.typed_times(self._reading.problem, day.plan))
        return self._revision(day, present)

    def to_plan(
        self, now: float | None, results: Path | None = None, encoding: str | None = None
    ) -> tuple[Revision, Plan | None]:
        """The next revision, and the plan to begin from if that is not the day's own.

        Without `now` or results, the whole day is planned afresh, with the earlier plan as a start.
        """
        if self._earlier is None:
            if now is not None or results:
                raise OptionError(
                    "--now, --results and --move-cost need the plan that the drivers have. Give it with --start-from."
                )
            return self._revision(self._as_filed(self._blank, Present()), Present()), None
        if now is not None or results or (self.sheet and self.sheet.results().rows):
            revision = self._with_results(now, results, encoding)
            if self.sheet and self.sheet.is_rearranged():
                return revision, self.sheet.plan(revision.problem, revision.situation.earlier, revision.now)
            return revision, None
        day = self._day(Present())
        published = day.published and replace(day.published, plan=replace(day.published.plan, now=None))
        revision = self._revision(replace(day, reports=(), published=published), Present())
        start = self.sheet.plan(revision.problem) if self.sheet else read_json(self._earlier)
        return revision, _without_results(start)

    def to_check(self) -> tuple[Revision, Plan | None]:
        """The day as it was at the plan's own present, and that plan. A sheet's is in the order of its rows."""
        revision = self._revision(self._day(Present()), Present())
        if self.sheet:
            return revision, self.sheet.plan(revision.problem, revision.situation.earlier, revision.now)
        return revision, read_json(self._earlier) if self._earlier else None

    def to_publish(self, now: float | None, anyway: bool) -> tuple[Revision, Plan, Plan]:
        """The revision, its plan, and the plan before it."""
        assert self._earlier
        was = self._stored.plan if self._stored else None
        date = was.date if was else self.sheet.date if self.sheet else None
        if date and self._blank.date not in (None, date):
            name = self._reading.problem.name
            raise OptionError(
                f"{self._earlier.name} is for {date}, and {name} for {self._blank.date}. Give the plan's own day."
            )
        if self.sheet:
            revision = self._with_results(now, None, None)
            earlier = revision.situation.told or self.sheet.before(revision.problem)
            plan = revision.by_hand(self.sheet, anyway, _ANYWAY)
            return revision, replace(plan, revision=max(1, earlier.revision) + 1), earlier
        revision, stored = self.to_check()
        assert stored
        return revision, self._as_stored(revision, stored, self._earlier, anyway), stored

    @staticmethod
    def _as_stored(revision: Revision, stored: Plan, path: Path, anyway: bool) -> Plan:
        """A stored plan keeps its proof only for the very problem that it was proved for."""
        problem = revision.problem
        verdict = check(problem, stored)
        if verdict.ok and json.loads(path.read_text(encoding="utf-8-sig")).get("problem_key") == problem_key(problem):
            return stored
        if math.isnan(verdict.cost):
            raise refusal(path.name, verdict.broken[0], "Give the day that this plan was made for.")
        if verdict.ok or stored.now is not None:
            plan = replace(stored, cost=verdict.cost)
        else:
            plan = timed_plan(problem, orders_of(stored))
        return replace(accepted(problem, plan, path.name, anyway, _ANYWAY), revision=max(1, stored.revision) + 1)


def _without_results(plan: Plan) -> Plan:
    return replace(
        plan,
        routes=tuple(
            replace(route, legs=tuple(Leg(leg.place, leg.minutes) for leg in route.legs)) for route in plan.routes
        ),
    )
