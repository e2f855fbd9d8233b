"""Makes the next revision of a day, or of a file that is planned alone, and publishes it."""

from __future__ import annotations

import datetime as dt
import hashlib
import json
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from zoneinfo import ZoneInfo

import pdptw_core
from flows import _rounds
from flows._drop import Drop
from flows.home.checkpoints import discard_checkpoints
from flows.home.notifications import notify
from pdptw_core import InputError, Plan, Problem
from pdptw_core.dispatch.by_hand import accepted
from pdptw_core.dispatch.origin import digest, made_from, problem_key
from pdptw_core.dispatch.plan_file import read_json
from pdptw_core.dispatch.shown import begun_requests, sources_of
from pdptw_core.dispatch.summary import facts_of, warnings_of
from pdptw_core.intake.faults import refusal
from pdptw_core.intake.joining import joined
from pdptw_core.intake.reader import DayFile
from pdptw_core.loop.options import Options


def stored_plan(folder: Path) -> Plan | None:
    with suppress(InputError):
        return read_json(folder / "plan.json")
    return None


def stored_record(folder: Path) -> dict[str, str]:
    """What a result was made from; nothing if it is not whole."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        if (folder / "dispatch.xlsx").exists():
            return dict(json.loads((folder / "plan.json").read_text(encoding="utf-8"))["made_from"])
    return {}


class Revision:
    """`name` is its folder's in the outbox, and `last` the revision that it follows, if that is of the same day."""

    def __init__(self, drops: Sequence[Drop], name: str, last: Path | None, options: Options, timely: bool) -> None:
        """`timely`: the run is for a drop in the inbox, which drivers may be waiting for."""
        self.drops, self.name, self.last, self.options, self._timely = drops, name, last, options, timely
        self.home, self.settings, self.log = drops[0].home, drops[0].settings, drops[0].log
        self.earlier = stored_plan(last) if last else None

    def make(
        self, files: Sequence[DayFile], paths: Sequence[Path], is_day: bool, by_hand: bool = False
    ) -> tuple[str, Path | None]:
        """Returns "Published", "Unchanged" or "Skipped", and the folder of the current result."""
        earlier, drop, edit = self.earlier, self.drops[-1], self.drops[-1].edit
        now = self._now(files[0].problem, is_day)
        lost = begun_requests(earlier, now) if earlier and now is not None else []
        known = {name for file in files for name in file.problem.request_by_id}
        problem = joined(
            files,
            [one for one in lost if is_day or one.request.id not in known],
            sources_of(earlier) if is_day else None,
        )
        record = self._record(files, paths, is_day)
        if (
            self.last
            and not edit
            and self.options.now is None
            and stored_record(self.last).get("fingerprint") == record["fingerprint"]
        ):
            self.log.info(
                "Not planned again: the same content, fleet and settings are already planned in %s", self.last
            )
            return "Unchanged", self.last
        if edit and self.last:
            if stored_record(self.last).get("changed") == digest(drop.copy):
                return "Unchanged", self.last
            plan, record["changed"] = self._by_hand(problem, drop, now), digest(drop.copy)
        else:
            plan = (None if is_day else self._twin(problem, record)) or self._planned(problem, record, now, by_hand)
        if any(drop.has_grown() for drop in self.drops):
            return "Skipped", None
        folder = self.home.next_revision(self.name)
        same_day = earlier.revision if earlier and not is_day else 0
        plan = replace(plan, revision=int(folder.name[1:]) if is_day else same_day + 1)
        _rounds.check_and_publish(problem, plan, folder, earlier, record)
        if not is_day and not edit and now is None:
            (self.home.own("planned") / record["fingerprint"]).write_text(
                folder.relative_to(self.home.root).as_posix(), encoding="utf-8"
            )
        discard_checkpoints(self._run_key(record))
        lines = [
            *warnings_of(problem, plan),
            *(f"{name}: {text}" for name, text in facts_of(problem, plan)),
            f"Sheets: {folder}",
        ]
        notify(
            self.settings,
            "published",
            f"{', '.join(d.file.name for d in self.drops)} is planned",
            "\n".join(lines),
            self.log,
        )
        return "Published", folder

    def _now(self, problem: Problem, is_day: bool) -> float | None:
        """The present, in the plan's minutes, if the day that has a plan is today and its shifts have begun."""
        earlier = self.earlier
        if self.options.now is not None or earlier is None:
            return self.options.now
        if not problem.date or not problem.clock or (not is_day and any(r.on_board for r in problem.requests)):
            return earlier.now  # a file that says itself what is on board has made its own present
        clock = dt.datetime.now(ZoneInfo(self.settings.timezone)).replace(tzinfo=None)
        now = math.ceil((clock - dt.datetime.combine(problem.date, dt.time())).total_seconds() / 60)
        ends = max([1440, *(route.finish or route.stops[-1].start for route in earlier.routes if route.stops)])
        begun = min(vehicle.shift_from for vehicle in problem.vehicle_by_id.values()) < now < ends
        return max(now, earlier.now or 0) if begun else earlier.now

    def _record(self, files: Sequence[DayFile], paths: Sequence[Path], is_day: bool) -> dict[str, str]:
        settings, drop = self.settings, self.drops[-1]
        reading = {
            "encoding": settings.reading_encoding,
            "columns": settings.columns,
            "map": Path(settings.reading_map).name,
        }
        own = drop.copy if is_day else paths[-1]
        record = made_from(own, drop.fleet, self.options, settings.reading_osrm, **reading)
        checksums = [digest(path) for path in paths]
        same = made_from(own, None, replace(self.options, now=None), None)["settings"]
        key = json.dumps([same, checksums, [problem_key(file.problem) for file in files]])
        record = {"input": own.name, **record, "fingerprint": hashlib.sha256(key.encode()).hexdigest()[:32]}
        return record | ({"files": ", ".join(path.name for path in paths)} if is_day else {"name": self.name})

    def _run_key(self, record: dict[str, str]) -> str:
        return f"{self.home.root} {self.name} {record['fingerprint']} {record['settings']}"

    def _twin(self, problem: Problem, record: dict[str, str]) -> Plan | None:
        """The plan of the same content under another name."""
        index = self.home.own("planned") / record["fingerprint"]
        twin = (
            self.home.root / index.read_text(encoding="utf-8") if index.exists() and self.options.now is None else None
        )
        plan = stored_plan(twin) if twin and stored_record(twin).get("fingerprint") == record["fingerprint"] else None
        if plan and pdptw_core.check(problem, plan).ok:
            self.log.info("Not planned again: the same content, fleet and settings are already planned in %s", twin)
            return plan
        return None

    def _planned(self, problem: Problem, record: dict[str, str], now: float | None, by_hand: bool) -> Plan:
        settings, options = self.settings, self.options
        is_known = self.earlier is not None and (
            now is not None or by_hand or self.earlier.by_hand or self._is_today(problem)
        )
        limit = (
            min(options.time_limit, settings.inbox_replan_time_limit)
            if now is not None and self._timely
            else options.time_limit
        )
        move_cost = settings.planning_move_cost if is_known and options.model == "routes" else 0.0
        options = replace(
            options,
            time_limit=limit,
            now=now,
            move_cost=move_cost,
            finish_by=options.finish_by - len(problem.requests) / 100,
        )
        return _rounds.run_rounds(
            problem, options, self.earlier, self._run_key(record), settings.planning_dask_scheduler
        )

    def _is_today(self, problem: Problem) -> bool:
        return problem.date == dt.datetime.now(ZoneInfo(self.settings.timezone)).date()

    def _by_hand(self, problem: Problem, drop: Drop, now: float | None) -> Plan:
        assert drop.edit and self.earlier
        if int(drop.edit.number("revision") or self.earlier.revision) != self.earlier.revision:
            cause = f"It is a copy of revision {drop.edit.record['revision']}, and there is a later plan."
            raise refusal(drop.file.name, cause, f"Make the change in {self.last}.")
        plan, anyway = drop.edit.plan(problem, self.earlier, now), "anyway" in drop.file.name.lower()
        return accepted(
            problem, plan, drop.file.name, anyway, 'put "anyway" in the file\'s name to publish it all the same'
        )
