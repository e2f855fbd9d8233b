"""The days of a home folder that an earlier release has kept. Each is taken into the store when it is next planned.

Nothing of the earlier release's is changed, so this can be interrupted at any moment.
"""

from __future__ import annotations

import datetime as dt
import json
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePath

from pdptw_core.dispatch.origin import digest
from pdptw_core.intake.faults import InputError
from pdptw_core.office import identity
from pdptw_core.office.day import Day, File
from pdptw_core.office.outbox import Outbox, stored_json
from pdptw_core.office.stored_plans import day_in

_SINGLE_RESULTS_DAYS = 30
"""The first release planned each file alone. Its results are looked through as far back as this."""


class OldHome:
    def __init__(self, root: Path) -> None:
        self._days = root / ".state" / "days"
        self._archive = root / "archive"
        self._outbox = Outbox(root / "outbox")

    def dates(self) -> list[dt.date]:
        return [dt.date.fromisoformat(record.parent.name) for record in self._days.glob("????-??-??/day.json")]

    def fleet_of(self, date: dt.date) -> str:
        """The digest of the fleet workbook that its last plan was made with."""
        revisions = self._outbox.revisions(str(date))
        return str(stored_json(revisions[-1]).get("made_from", {}).get("fleet_sha256", "")) if revisions else ""

    def day_of(self, date: dt.date, clock: dt.datetime) -> Day:
        """A date without a past is an empty day."""
        day = Day(date.isoformat(), date)
        revisions = self._outbox.revisions(day.name)
        last = next((f for f in reversed(revisions) if "files" in stored_json(f).get("made_from", {})), None)
        if (record := self._days / day.name / "day.json").exists():
            content = json.loads(record.read_text(encoding="utf-8"))
            files = [self._file(record.parent / path, PurePath(path).name) for path in content["files"].values()]
            day = replace(day, by_hand=content["by_hand"])
        else:
            singles = self._single_results(date, clock)
            files = [file for file, _ in singles]
            last = last or next((folder for _, folder in reversed(singles)), None)
        return _with_the_plan_in(last, replace(day, files=tuple(files)))

    def day_alone(self, name: str, date: dt.date | None) -> Day:
        day = Day(name, date, alone=True)
        for folder in reversed(self._outbox.revisions(name)):
            stored = stored_json(folder)
            record = stored.get("made_from", {})
            if stored and stored.get("date") == (date and date.isoformat()) and "files" not in record:
                file = File(identity.key_of(name), record.get("input", name), record.get("input_sha256", ""))
                return _with_the_plan_in(folder, replace(day, files=(file,)))
        return day

    def content_of(self, file: File) -> bytes | None:
        stored = (*self._days.glob(f"*/{file.digest[:16]}/*"), *self._versions_of(PurePath(file.name).stem))
        return next((path.read_bytes() for path in stored if digest(path) == file.digest), None)

    def _versions_of(self, stem: str) -> list[Path]:
        def bare(name: str) -> str:
            return re.sub(r"~\d+$", "", name).casefold()

        kept = self._archive.iterdir() if self._archive.is_dir() else ()
        return [path for path in kept if bare(path.stem) == bare(stem)]

    def _file(self, path: Path, name: str) -> File:
        stem, own = PurePath(name).stem, digest(path)
        replaced = tuple(other for other in map(digest, self._versions_of(stem)) if other != own)
        return File(identity.key_of(stem), name, own, replaced=replaced)

    def _single_results(self, date: dt.date, clock: dt.datetime) -> list[tuple[File, Path]]:
        found = []
        since = clock.timestamp() - _SINGLE_RESULTS_DAYS * 86400
        for folder in sorted(self._outbox.outbox.iterdir()) if self._outbox.outbox.is_dir() else ():
            with suppress(OSError, KeyError, IndexError):
                if folder.stat().st_mtime < since or not _is_of_the_first_release(folder):
                    continue
                last = self._outbox.revisions(folder.name)[-1]
                stored = stored_json(last)
                if stored["date"] == date.isoformat() and "problem_key" not in stored:
                    record = stored["made_from"]
                    kept = [path for path in self._versions_of(folder.name) if digest(path) == record["input_sha256"]]
                    found.append((self._file(kept[0], record["input"]), last))
        return found


def _is_of_the_first_release(folder: Path) -> bool:
    """At a glance: its results have no arrivals.csv."""
    return (folder / "r1").is_dir() and not (folder / "r1" / "arrivals.csv").exists()


def _with_the_plan_in(folder: Path | None, day: Day) -> Day:
    with suppress(InputError, OSError):
        if folder:
            day = day_in(folder / "plan.json", day)
            assert day.published
            at = (folder / "plan.json").stat().st_mtime
            # It went out before its day was over, in whatever time zone.
            in_time = day.date is None or dt.datetime.fromtimestamp(at, dt.UTC).date() <= day.date + dt.timedelta(1)
            where = f"{folder.parent.name}/{folder.name}"
            in_time = in_time and day.published.was_in_time
            return replace(day, published=replace(day.published, folder=where, at=at, was_in_time=in_time))
    return day
