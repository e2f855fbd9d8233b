"""Starts a run for each file that arrives in the inbox, and picks up after crashes."""

from __future__ import annotations

import datetime as dt
import logging
import math
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.client.schemas.sorting import FlowRunSort
from prefect.exceptions import ObjectNotFound
from prefect.states import Cancelled, Crashed, Scheduled

from deployments._pruning import prune
from deployments._schedules import FLOWS
from flows.home.arrivals import Arrivals, Signature, signature
from flows.home.checkpoints import remove_old_checkpoints
from flows.home.folders import Home
from flows.home.notifications import notify
from flows.home.settings import Settings
from pdptw_core.office.days import Days

_log = logging.getLogger("pdptw")
_QUICK_RETRIES, _PAUSE_AFTER_FAILURE = 5, 300.0
_PRUNING_SECONDS = 6 * 3600.0
_UNFINISHED = ("PENDING", "RUNNING", "CANCELLING")


@dataclass
class _Attempt:
    signature: Signature | None
    run: UUID | None
    crashes: int = 0
    not_before: float = 0.0


class Watcher:
    """Starts a run for each complete file in the inbox."""

    def __init__(self, home: Home, settings: Settings, client: SyncPrefectClient) -> None:
        self.home, self.settings, self.client = home, settings, client
        self._arrivals, self._attempts = Arrivals(), dict[Path, _Attempt]()
        self._ids: dict[str, UUID] = {}
        self._next_chores = 0.0
        self._next_pruning = 0.0
        self._known_fleet: Signature | None = None
        self._given_up: UUID | None = None

    def _deployment(self, name: str) -> UUID:
        if name not in self._ids:
            self._ids[name] = self.client.read_deployment_by_name(f"pdptw-{name}/{name}").id
        return self._ids[name]

    def _runs(self, name: str, *states: str, **criteria: Any) -> list[FlowRun]:
        """The latest first. Before the very first start there are no deployments, and so no runs."""
        with suppress(ObjectNotFound):
            return self.client.read_flow_runs(
                deployment_filter=DeploymentFilter.model_validate({"id": {"any_": [self._deployment(name)]}}),
                flow_run_filter=FlowRunFilter.model_validate(
                    criteria | ({"state": {"type": {"any_": states}}} if states else {})
                ),
                sort=FlowRunSort.EXPECTED_START_TIME_DESC,
            )
        return []

    def clear_stale_runs(self) -> None:
        """While no runner is up, nothing can really be running."""
        for name in FLOWS:
            for run in self._runs(name, *_UNFINISHED, *(["SCHEDULED"] if name == "inbox" else [])):
                ended = Crashed if run.state and run.state.type.value in ("PENDING", "RUNNING") else Cancelled
                self.client.set_flow_run_state(run.id, ended(message="pdptw serve was stopped."), force=True)

    def keep_one_missed_run(self) -> None:
        """Of each schedule. Prefect would start them all at once, or drop them when it is registered again."""
        for name, what in (("nightly", "A night was missed, and is planned now."), ("weekly", "A history is due.")):
            missed = self._runs(name, "SCHEDULED", expected_start_time={"before_": dt.datetime.now(dt.UTC)})
            if missed:
                _log.info(what)
                self._start_again(name, missed[0])
            for run in missed:
                self.client.delete_flow_run(run.id)

    def _start_again(self, name: str, like: FlowRun) -> None:
        """The new run is due when the old one was, and so has its "publish by", or its week."""
        self.client.create_flow_run_from_deployment(
            self._deployment(name), parameters=like.parameters, state=Scheduled(scheduled_time=like.expected_start_time)
        )

    def poll(self) -> None:
        dropped = self.home.waiting(self.home.inbox)
        self._arrivals.look([*dropped, self.home.fleet])
        files = [self.home.fleet, *dropped] if self._has_a_new_fleet() else dropped
        for file, attempt in list(self._attempts.items()):
            if attempt.run:
                self._follow(file, attempt)
            if not attempt.run and attempt.signature != signature(file):
                del self._attempts[file]
        for file in sorted(files, key=lambda file: file in self._attempts):
            attempt = self._attempts.get(file) or _Attempt(signature(file), None)
            busy = sum(other.run is not None for other in self._attempts.values()) >= self.settings.inbox_at_once
            if (
                not busy
                and not attempt.run
                and attempt.not_before <= time.monotonic()
                and self._arrivals.complete(file)
                and not self._arrivals.is_in_a_crowd(file, dropped)
            ):
                self._start(file, attempt, dropped)
        if time.monotonic() >= self._next_chores:
            self._next_chores = time.monotonic() + 10
            self.home.restore_interrupted_moves()
            self.home.remove_closed_files()
            remove_old_checkpoints()
            self._resume_crashed_night()
            self._known_fleet = None  # a run that began before it was saved may have stored a day since
        if self.settings.outbox_keep_days and time.monotonic() >= self._next_pruning:
            self._next_pruning = time.monotonic() + _PRUNING_SECONDS
            prune(self.home, self.client, self.settings.clock() - dt.timedelta(self.settings.outbox_keep_days))

    def _has_a_new_fleet(self) -> bool:
        """Whether a day that is not over was planned with another fleet workbook."""
        now = signature(self.home.fleet)
        if now is None or now == self._known_fleet:
            return False
        if Days(self.home.root).for_another_fleet(self.settings.clock()):
            return True
        self._known_fleet = now
        return False

    def _start(self, file: Path, attempt: _Attempt, dropped: list[Path]) -> None:
        if (legible := file.name.encode(errors="replace").decode()) != file.name:  # not Unicode, so no parameter
            if not file.with_name(legible).exists():
                file.rename(file.with_name(legible))
            return
        parameters: dict[str, Any] = {"file": file.name}
        if file == self.home.fleet:
            parameters["fleet"] = True
        elif others := [f.name for f in dropped if f != file and f.name.isprintable() and self._is_ready(f)]:
            parameters["together"] = others
        run = self.client.create_flow_run_from_deployment(
            self._deployment("inbox"), parameters=parameters, name=file.name
        )
        attempt.run, self._attempts[file] = run.id, attempt

    def _is_ready(self, file: Path) -> bool:
        """One that has failed, crashed or been cancelled must not take others with it."""
        attempt = self._attempts.get(file)
        return self._arrivals.complete(file) and not (attempt and (attempt.crashes or attempt.not_before))

    def _follow(self, file: Path, attempt: _Attempt) -> None:
        assert attempt.run
        try:
            state = self.client.read_flow_run(attempt.run).state
        except ObjectNotFound:
            state = Cancelled()
        if state and state.is_final():
            attempt.run, attempt.crashes = None, attempt.crashes + state.is_crashed()
            if state.is_cancelled() or (file == self.home.fleet and state.name == "Refused"):
                attempt.not_before = math.inf  # until the file is saved again, or serve restarts
            elif not state.is_crashed() or attempt.crashes > _QUICK_RETRIES:
                attempt.not_before = time.monotonic() + _PAUSE_AFTER_FAILURE
            if state.is_crashed() and attempt.crashes == _QUICK_RETRIES + 1:
                notify(
                    self.settings,
                    "failed",
                    f"{file.name} keeps crashing",
                    f"{state.message}\nIt stays in the inbox.",
                    _log,
                )

    def _resume_crashed_night(self) -> None:
        runs = self._runs("nightly", expected_start_time={"before_": dt.datetime.now(dt.UTC)})
        tries = [run for run in runs if run.expected_start_time == runs[0].expected_start_time]
        if tries and all(run.state and run.state.is_crashed() for run in tries):
            if len(tries) <= _QUICK_RETRIES:
                self._start_again("nightly", tries[0])
            elif self._given_up != tries[0].id:
                self._given_up = tries[0].id
                notify(self.settings, "failed", "the night keeps crashing", "Its files stay in tonight/.", _log)
