"""What happens to one file in an office: it is planned and archived, or refused and explained."""

from __future__ import annotations

import hashlib
import json
import shutil
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from prefect import get_run_logger

import pdptw_core
from flows import _artifacts, _rounds
from flows.home.checkpoints import Checkpoint
from flows.home.folders import Home
from flows.home.notifications import notify
from flows.home.settings import Settings
from pdptw_core import InputError, OptionError, Plan, Problem
from pdptw_core.dispatch.origin import made_from
from pdptw_core.dispatch.summary import facts_of, warnings_of
from pdptw_core.loop.options import Options
from pdptw_core.loop.process import start_early


class FileRun:
    """One attempt to plan one file, from the snapshot of its content to the archive."""

    def __init__(self, home: Home, settings: Settings, file: Path, options: Options, skip_bad_rows: bool) -> None:
        self.home, self.settings, self.file, self.options, self.skip = home, settings, file, options, skip_bad_rows
        self.stem, self.log = home.stem(file), get_run_logger()
        self.dropped = file.parent in (home.inbox, home.tonight)

    def tell(self, event: str, subject: str, body: str) -> None:
        with _artifacts.optional("The notification"):
            notify(self.settings, event, subject, body)

    def handle(self) -> str:
        """Returns "Published", "Unchanged", "Refused" or "Skipped". On any error the file stays where it is."""
        with self.home.lock(self.stem).acquire(timeout=min(1e9, max(1.0, self.options.finish_by - time.time()))):
            if not self.file.is_file():
                self.log.info("%s is no longer there.", self.file.name)
                return "Skipped"
            with self.home.snapshot(self.file) as copy:
                try:
                    outcome = self._plan(copy)
                except (InputError, OptionError) as refusal:
                    return "Skipped" if self._has_grown(copy) else self._refuse(copy, refusal)
                if self.dropped and outcome != "Skipped":
                    self.log.info("The input is kept as %s", self.home.keep(copy, self.home.archive))
                    self.home.withdraw(self.file, copy)
                return outcome

    def _has_grown(self, copy: Path) -> bool:
        with suppress(OSError), self.file.open("rb") as file:
            if file.read(copy.stat().st_size) == copy.read_bytes() and file.read(1):
                self.log.info("%s was still being written. It is planned when it is whole.", self.file.name)
                return True
        return False

    def _refuse(self, copy: Path, refusal: Exception) -> str:
        explanation = f"{self.file.name} was not planned.\n\n{refusal}\n\nCorrect the file and drop it in again."
        self.log.warning(explanation)
        _artifacts.show_refusal(self.file.name, str(refusal))
        if self.dropped:
            self.home.keep(copy, self.home.rejected, explanation)
            self.home.withdraw(self.file, copy)
        self.tell("refused", f"{self.file.name} was refused", explanation)
        return "Refused"

    def _record(self, copy: Path, fleet: Path | None) -> dict[str, str]:
        settings = self.settings
        reading = {"skip_bad_rows": self.skip, "encoding": settings.reading_encoding, "columns": settings.columns}
        record = made_from(copy, fleet, self.options, settings.reading_osrm, **reading)
        fingerprint = hashlib.sha256(json.dumps(record).encode()).hexdigest()[:32]
        return {"input": self.file.name, **record, "fingerprint": fingerprint}

    def _plan(self, copy: Path) -> str:
        home, settings, fleet = self.home, self.settings, None
        if home.fleet.exists():
            fleet = Path(shutil.copyfile(home.fleet, copy.parents[1] / "fleet" / home.fleet.name))
        record, revisions = self._record(copy, fleet), home.revisions(self.stem)
        if revisions and _fingerprint(revisions[-1]) == record["fingerprint"]:
            self.log.info(
                "Not planned again: the same content, fleet and settings are already planned in %s", revisions[-1]
            )
            return "Unchanged"
        if not settings.planning_dask_scheduler:
            start_early(self.options.model)
        reading = {"encoding": settings.reading_encoding or None, "osrm": settings.reading_osrm or None}
        problem = _rounds.read(
            lambda: pdptw_core.read(copy, fleet, skip_bad_rows=self.skip, columns=settings.columns, **reading)
        )
        earlier = next(filter(None, (_stored_plan(folder, problem) for folder in reversed(revisions))), None)
        checkpoint, index = (
            Checkpoint(home.root, self.stem, record["fingerprint"]),
            home.own("planned") / record["fingerprint"],
        )
        twin = home.root / index.read_text(encoding="utf-8") if index.exists() else None
        plan = (
            _stored_plan(twin, problem)
            if twin and _fingerprint(twin) == record["fingerprint"] and not settings.reading_osrm
            else None
        )
        if plan and pdptw_core.check(problem, plan).ok:
            self.log.info("Not planned again: the same content, fleet and settings are already planned in %s", twin)
        else:
            options = replace(self.options, finish_by=self.options.finish_by - len(problem.requests) / 100)
            plan = _rounds.run_rounds(problem, options, earlier, checkpoint, settings.planning_dask_scheduler)
        if self._has_grown(copy):
            return "Skipped"
        folder = home.next_revision(self.stem)
        _rounds.check_and_publish(problem, plan, folder, earlier, record)
        index.write_text(folder.relative_to(home.root).as_posix(), encoding="utf-8")
        checkpoint.discard()
        lines = [*warnings_of(problem, plan), *(f"{name}: {text}" for name, text in facts_of(problem, plan))]
        self.tell("published", f"{self.file.name} is planned", "\n".join([*lines, f"Sheets: {folder}"]))
        return "Published"


def _fingerprint(folder: Path) -> str | None:
    with suppress(OSError, ValueError, KeyError, TypeError):
        if (folder / "dispatch.xlsx").exists():
            return str(json.loads((folder / "plan.json").read_text(encoding="utf-8"))["made_from"]["fingerprint"])
    return None


def _stored_plan(folder: Path, problem: Problem) -> Plan | None:
    with suppress(InputError):
        return pdptw_core.read_plan(folder / "plan.json", problem)
    return None
