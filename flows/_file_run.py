"""What happens to files in an office: they are planned and archived, or refused and explained."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from filelock import AcquireReturnProxy, FileLock
from prefect import get_run_logger

from flows._drop import Drop
from flows._revision import Revision, stored_plan, stored_record
from flows.home.days import DayRecord
from flows.home.folders import Home
from flows.home.settings import Settings
from pdptw_core import InputError, OptionError, Problem
from pdptw_core.dispatch.origin import digest
from pdptw_core.dispatch.shown import described
from pdptw_core.intake.faults import refusal
from pdptw_core.intake.reader import DayFile
from pdptw_core.loop.options import Options
from pdptw_core.loop.process import start_early

Allowance = Callable[[int], Options]
"""The options for the next plan, given how many plans are still to be made."""

_UNDATED_HOURS = 20


class FileRun:
    """One attempt at some files, from the snapshots of their content to the archive. After an error they stay put."""

    def __init__(self, home: Home, settings: Settings, allowance: Allowance, kind: str) -> None:
        """`kind` is the deployment's name. The night skips faulty rows, and goes on after a failure."""
        self.home, self.settings, self.allowance, self.kind, self.log = (
            home,
            settings,
            allowance,
            kind,
            get_run_logger(),
        )
        self.outcomes: dict[Path, str] = {}

    def handle(self, files: Sequence[Path]) -> dict[Path, str]:
        """Each file ends as "Published", "Unchanged", "Refused", "Skipped" or "Failed". Their names must differ."""
        if not self.settings.planning_dask_scheduler:
            start_early(self.allowance(1).model)
        with ExitStack() as stack:
            for name in sorted({self.home.stem(file).casefold() for file in files}):
                stack.enter_context(self._held(self.home.lock(name)))
            drops = [drop for file in files if (drop := self._taken_up(file, stack))]
            dated = sorted((drop for drop in drops if drop.date and not drop.edit), key=lambda drop: str(drop.date))
            groups = [list(group) for _, group in groupby(dated, key=lambda drop: drop.date)]
            groups += [[drop] for drop in drops if drop not in dated]
            for done, group in enumerate(groups):
                try:
                    self._settle(group, self.allowance(len(groups) - done))
                except Exception:
                    if self.kind != "nightly":
                        raise
                    self.log.exception("%s could not be planned, and stays in tonight/.", group[0].file.name)
                    self.outcomes |= {drop.file: "Failed" for drop in group if drop.file not in self.outcomes}
        return self.outcomes

    def _held(self, lock: FileLock) -> AcquireReturnProxy:
        return lock.acquire(timeout=min(1e9, max(1.0, self.allowance(1).finish_by - time.time())))

    def _taken_up(self, file: Path, stack: ExitStack) -> Drop | None:
        if not file.is_file():
            self.log.info("%s is no longer there.", file.name)
            self.outcomes[file] = "Skipped"
            return None
        drop = Drop(self.home, self.settings, file, stack.enter_context(self.home.snapshot(file)))
        try:
            drop.examine(skip_bad_rows=self.kind == "nightly")
        except (InputError, OptionError) as error:
            self.outcomes[file] = drop.refuse(error)
            return None
        return drop

    def _settle(self, drops: list[Drop], options: Options) -> None:
        try:
            outcome = self._plan_day(drops, options) if drops[0].date else self._plan_alone(drops[0], options)
        except (InputError, OptionError) as error:
            if len(drops) > 1:  # they do not go together, so each is tried by itself
                for drop in drops:
                    self._settle([drop], self.allowance(len(drops) + 1))
            else:
                self.outcomes[drops[0].file] = drops[0].refuse(error)
            return
        for drop in drops:
            if outcome != "Skipped":
                drop.archive()
            self.outcomes[drop.file] = outcome

    def _plan_day(self, drops: list[Drop], options: Options) -> str:
        assert drops[0].date
        home, day = self.home, DayRecord(self.home, drops[0].date)
        with self._held(day.lock):
            day.load()
            gone = [self._withdraw(day, drop) for drop in drops if drop.withdraws]
            fresh = {drop.stem.casefold(): drop.orders for drop in drops if drop.orders}
            for drop in (drop for drop in drops if drop.orders):
                day.add(drop.stem, drop.copy, f"{drop.stem}{drop.copy.suffix}")
            read = {
                name: _named(fresh.get(name) or drops[0].read(path, True), path) for name, path in day.files.items()
            }
            for name in [name for name, file in read.items() if file.has_own_vehicles]:
                del read[name], day.files[name]
            if not read and not gone:
                raise refusal(
                    drops[0].file.name, f"The office has no plan for {day.name}.", "Drop that day's orders first."
                )
            files = list(read.values()) or [_emptied(drops[0].read(gone[0], True))]
            last = next(
                (folder for folder in reversed(home.revisions(day.name)) if "files" in stored_record(folder)), None
            )
            revision = Revision(drops, day.name, last or self._last_of(drops[0]), options, self.kind == "inbox")
            outcome, folder = revision.make(files, list(day.files.values()), True, day.by_hand)
            if folder:
                day.by_hand |= bool(drops[0].edit)
                day.save()
                home.mark_current(folder)
                for drop in (drop for drop in drops if drop.orders and drop.stem != day.name):
                    if stored_record(folder) != stored_record(next(reversed(home.revisions(drop.stem)), drop.copy)):
                        home.copy_result(folder, drop.stem)
            return outcome

    def _withdraw(self, day: DayRecord, drop: Drop) -> Path:
        """A file may be named with or without the date."""
        bare = drop.withdraws.casefold().replace(day.name, "").strip(" _-")
        for name in day.files:
            if name == drop.withdraws.casefold() or name.replace(day.name, "").strip(" _-") == bare:
                return day.files.pop(name)
        known = ", ".join(path.name for path in day.files.values()) or "none"
        raise refusal(
            drop.file.name, f"The day {day.name} has no such file. Its files are: {known}.", "Name one of them."
        )

    def _plan_alone(self, drop: Drop, options: Options) -> str:
        if drop.orders:
            revision = Revision([drop], drop.stem, self._last_of(drop), options, self.kind == "inbox")
            return revision.make([drop.orders], [drop.copy], False)[0]
        assert drop.edit
        record = drop.edit.record
        name = record.get("name") or Path(record.get("input", "")).stem
        kept = (file for file in self.home.archive.iterdir() if self.home.stem(file) == name)
        orders = next((file for file in kept if digest(file) == record.get("input sha256")), None)
        if orders is None or not self.home.revisions(name):
            raise refusal(
                drop.file.name, "The file that this plan was made from is not in the archive.", "Use pdptw publish."
            )
        with self._held(self.home.lock(name)) if name.casefold() != drop.stem.casefold() else ExitStack():
            last = self.home.revisions(name)[-1]
            if stored_record(last).get("input_sha256") != digest(orders):
                raise refusal(drop.file.name, "There is a later plan for this file.", f"Make the change in {last}.")
            return Revision([drop], name, last, options, True).make([drop.read(orders, True)], [orders], False)[0]

    def _last_of(self, drop: Drop) -> Path | None:
        """The latest result under the file's name that is of the same day."""
        for folder in reversed(self.home.revisions(drop.stem)) if drop.orders else ():
            with suppress(OSError):
                if drop.orders and _is_same_day(folder, drop.orders.problem):
                    return folder
        return None


def _is_same_day(folder: Path, problem: Problem) -> bool:
    """Without a date, that is a recent plan of mostly the same orders."""
    if (plan := stored_plan(folder)) is None or plan.date != problem.date or "files" in stored_record(folder):
        return False
    lines = [pair for route in plan.routes for pair in route.requests]
    same = sum(name in problem.request_by_id and described(problem, name) == line for name, line in lines)
    recent = (folder / "plan.json").stat().st_mtime > time.time() - _UNDATED_HOURS * 3600
    return problem.date is not None or (recent and 2 * same >= min(len(lines), len(problem.requests)))


def _named(file: DayFile, path: Path) -> DayFile:
    return file._replace(problem=replace(file.problem, name=path.name))


def _emptied(file: DayFile) -> DayFile:
    return file._replace(problem=replace(file.problem, requests=(), withdrawn_requests=(), notes=(), name="No file"))
