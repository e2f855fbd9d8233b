"""One run in an office: its files are read, decided on, planned and archived, or refused and explained."""

from __future__ import annotations

import datetime as dt
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from filelock import AcquireReturnProxy, FileLock
from prefect import get_run_logger

from flows import _artifacts, _rounds
from flows._drop import Drop
from flows.home.checkpoints import discard_checkpoints
from flows.home.folders import Home
from flows.home.notifications import notify
from flows.home.settings import Settings
from pdptw_core import InputError, OptionError, Plan, Problem
from pdptw_core.dispatch.summary import facts_of, warnings_of
from pdptw_core.intake.cells.times import date_in_name
from pdptw_core.loop.options import Options
from pdptw_core.loop.process import start_early
from pdptw_core.office import layouts
from pdptw_core.office.arrival import Arrival
from pdptw_core.office.desk import Desk, Matter

Allowance = Callable[[int], Options]
"""The options for the next plan, given how many plans are still to be made."""
_PUBLISHING = 1.0
"""The seconds that checking and writing take, on a day of a hundred stops."""


class _Taken(NamedTuple):
    drop: Drop
    arrival: Arrival


class FileRun:
    """After an error, the files stay where they are."""

    def __init__(self, home: Home, settings: Settings, allowance: Allowance, kind: str) -> None:
        """`kind` is the deployment's name. The night skips faulty rows, and goes on after a failure."""
        self.home = home
        self.settings = settings
        self.allowance = allowance
        self.kind = kind
        self.log = get_run_logger()
        self.outcomes: dict[Path, str] = {}
        self.refusals: list[str] = []  # each with its reason
        self._began = time.time()

    @contextmanager
    def _desk(self) -> Iterator[Desk]:
        if not self.settings.planning_dask_scheduler:
            start_early(self.allowance(1).model)
        with tempfile.TemporaryDirectory(prefix="pdptw-") as scratch:
            self._scratch = Path(scratch)
            yield Desk(self.home.root, self._scratch, self.settings.rules(self.home.root, self.log.info))

    def _held(self, lock: FileLock) -> AcquireReturnProxy:
        return lock.acquire(timeout=min(1e9, max(1.0, self.allowance(1).finish_by - time.time())))

    def handle(self, files: Sequence[Path], together: Sequence[Path] = ()) -> dict[Path, str]:
        """Each file ends as "Published", "Unchanged", "Refused", "Skipped" or "Failed". Their names must differ.

        Those that came `together` with the first join it, if they are sound and for its day.
        """
        self.outcomes = {}
        with ExitStack() as stack:
            for name in sorted({self.home.stem(file).casefold() for file in files}):
                stack.enter_context(self._held(self.home.lock(name)))
            files = [file for file in files if not self._only_settles_columns(file)]
            desk = stack.enter_context(self._desk())
            groups = _by_day([taken for file in files if (taken := self._taken_up(desk, file, stack))])
            for done, group in enumerate(groups):
                try:
                    self._settle(desk, [*group, *self._company(desk, group[0].arrival, together)], len(groups) - done)
                except Exception:
                    if self.kind != "nightly":
                        raise
                    self.log.exception("%s could not be planned, and stays in tonight/.", group[0].drop.file.name)
                    self.outcomes |= {drop.file: "Failed" for drop, _ in group if drop.file not in self.outcomes}
        return self.outcomes

    def _refuse(self, drop: Drop, error: Exception) -> None:
        self.outcomes[drop.file] = drop.refuse(error)
        if self.outcomes[drop.file] == "Refused":
            self.refusals.append(f"{drop.file.name} was not planned. {error}")

    def _only_settles_columns(self, file: Path) -> bool:
        """Keep the mapping of a Columns sheet, and plan again the days that it reads otherwise."""
        with suppress(FileNotFoundError), self.home.snapshot(file) as copy:
            drop = Drop(self.home, self.settings, file, copy)
            try:
                mapping = layouts.mapping_in(copy, self.settings.reading_encoding or None)
                if mapping is None:
                    return False
                layouts.keep(self.home.root, mapping)
                self.log.info("From now on, columns are read as %s says.", file.name)
                with self._desk() as desk:
                    if desk.says_more_than_its_columns(copy, self.settings.clock()):
                        return False
            except InputError as error:
                self._refuse(drop, error)
                return True
            self.outcomes[file] = self.hold_against_the_fleet(every=True)
            drop.archive()
        return file in self.outcomes

    def _taken_up(self, desk: Desk, file: Path, stack: ExitStack) -> _Taken | None:
        try:
            drop = Drop(self.home, self.settings, file, stack.enter_context(self.home.snapshot(file)))
        except FileNotFoundError:
            self.log.info("%s is no longer there.", file.name)
            self.outcomes[file] = "Skipped"
            return None
        stem, clock = self.home.stem(file), self.settings.clock()
        try:
            return _Taken(drop, _rounds.read(lambda: desk.examine(drop.copy, stem, clock, self.kind == "nightly")))
        except (InputError, OptionError) as error:
            self._refuse(drop, error)
            return None

    def _company(self, desk: Desk, first: Arrival, files: Sequence[Path]) -> list[_Taken]:
        """What is not sound is left to a run of its own."""
        company: list[_Taken] = []
        for file in files if _joins_others(first) else ():
            stems = {arrival.stem.casefold() for arrival in (first, *(taken.arrival for taken in company))}
            if date_in_name(file.name) not in (None, first.date) or self.home.stem(file).casefold() in stems:
                continue
            with suppress(InputError, OptionError, OSError):
                folder = Path(tempfile.mkdtemp(dir=self._scratch)) / "day"
                folder.mkdir()
                drop = Drop(self.home, self.settings, file, Path(shutil.copyfile(file, folder / file.name)))
                arrival = desk.examine(drop.copy, self.home.stem(file), self.settings.clock())
                if _joins_others(arrival) and arrival.date == first.date:
                    company.append(_Taken(drop, arrival))
        return company

    def _settle(self, desk: Desk, group: list[_Taken], plans_to_make: int) -> None:
        first = group[0].arrival
        try:
            with self._held(desk.lock(first.date, first.alone)):
                self.outcomes |= {drop.file: "Skipped" for drop, _ in group if not drop.is_as_it_was()}
                group = [taken for taken in group if taken.drop.file not in self.outcomes]
                outcome = self._revise(desk, first.date, group, plans_to_make) if group else "Skipped"
        except (InputError, OptionError) as error:
            if len(group) == 1:
                self._refuse(group[0].drop, error)
            for taken in group if len(group) > 1 else ():  # they do not go together, so each is tried by itself
                self._settle(desk, [taken], len(group) + 1)
            return
        if outcome != "Skipped" and not first.alone:
            self._hand_on(desk, first.date)
        for drop, _ in group:
            if outcome != "Skipped":
                drop.archive()
            self.outcomes[drop.file] = outcome

    def _hand_on(self, desk: Desk, date: dt.date | None) -> None:
        """The later dates that are planned learn what this one now leaves them."""
        while date := desk.heir_of(date, self.settings.clock()):
            self._review(desk, date)

    def _review(self, desk: Desk, date: dt.date) -> str:
        """Plan a date again if its plan is no longer right."""
        try:
            with self._held(desk.lock(date)):
                return self._revise(desk, date, [], 1)
        except (InputError, OptionError) as error:
            explanation = f"{date} was not planned again.\n\n{error}\n\nCorrect {self.home.fleet.name} and save it."
            self.log.warning(explanation)
            self.refusals.append(explanation)
            _artifacts.show_refusal(self.home.fleet.name, str(error))
            notify(self.settings, "refused", f"{self.home.fleet.name} was refused", explanation, self.log)
            return "Refused"

    def hold_against_the_fleet(self, every: bool = False) -> str:
        """Review each date that is not over: after the fleet workbook has been saved, or else `every` one."""
        with self._desk() as desk:
            dates = desk.days.for_another_fleet(self.settings.clock(), every)
            outcomes = {self._review(desk, date) for date in dates}
        return next((outcome for outcome in ("Refused", "Published") if outcome in outcomes), "Unchanged")

    def plan_the_standing_orders(self, date: dt.date) -> str | None:
        """For a date that no file has come for. None if there is nothing new to publish."""
        with self._desk() as desk:
            if not desk.has_standing_orders(date):
                return None
            outcome = self._review(desk, date)
            self._hand_on(desk, date)
        return None if outcome == "Unchanged" else outcome

    def _revise(self, desk: Desk, date: dt.date | None, group: Sequence[_Taken], plans_to_make: int) -> str:
        """Hold the day's lock."""
        options, clock = self.allowance(plans_to_make), self.settings.clock()
        arrivals = [taken.arrival for taken in group]
        matter = _rounds.decide(lambda: desk.take_up(date, arrivals, clock, options.now))
        if desk.is_settled(matter, options):
            self.log.info("Not planned again: the same content, fleet and settings are already planned.")
            return "Unchanged"
        problem = matter.revision.problem
        key = f"{self.home.root} {matter.revision.day.name} {desk.fingerprint(matter, options)} {options.now}"

        def solve(day: Problem, own: Options, earlier: Plan | None) -> Plan:
            return _rounds.run_rounds(
                day, self._in_time(matter, own), earlier, key, self.settings.planning_dask_scheduler
            )

        plan = desk.plan(matter, solve, options, clock)
        if any(taken.drop.has_grown() for taken in group):
            return "Skipped"
        folder = _rounds.check_and_publish(problem, plan, lambda: desk.publish(matter, plan, options, clock))
        discard_checkpoints(key)
        self._began = time.time()
        names = ", ".join(taken.drop.file.name for taken in group) or matter.revision.day.name
        lines = [*warnings_of(problem, plan), *(f"{name}: {text}" for name, text in facts_of(problem, plan))]
        notify(self.settings, "published", f"{names} is planned", "\n".join([*lines, f"Sheets: {folder}"]), self.log)
        return "Published"

    def _in_time(self, matter: Matter, options: Options) -> Options:
        """Drivers are waiting for a change to a day under way, so its time limit counts from the start of the run."""
        revision = matter.revision
        options = replace(options, finish_by=options.finish_by - len(revision.problem.requests) / 100)
        if self.kind != "inbox" or revision.now is None or revision.day.plan is None:
            return options
        limit = min(options.time_limit, self.settings.inbox_replan_time_limit)
        return replace(options, time_limit=max(limit / 2, limit - (time.time() - self._began) - _PUBLISHING))


def _joins_others(arrival: Arrival) -> bool:
    return not (arrival.alone or arrival.sheet)


def _by_day(taken: Sequence[_Taken]) -> list[list[_Taken]]:
    """The files of a date together, in the order of the dates, and then each of the others."""
    dates = sorted({one.arrival.date for one in taken if one.arrival.date and _joins_others(one.arrival)})
    groups = [[one for one in taken if one.arrival.date == date and _joins_others(one.arrival)] for date in dates]
    return groups + [[one] for one in taken if not _joins_others(one.arrival)]
