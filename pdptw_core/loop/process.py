"""Gives a step to the solver's process and watches over it. A crash or a hang costs one attempt."""

from __future__ import annotations

import contextlib
import os
import pickle
import queue
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import Any

from pdptw_core.common.children import APART, end_family, python_calling
from pdptw_core.common.errors import OptionError
from pdptw_core.loop.messages import Report, SolverError, StepInput, StepResult

SILENCE = 30.0
"""A process that sends no sign of life for this many seconds is frozen."""
_START_UP = 600.0
_idle: list[_Child] = []
_lock = threading.Lock()


class _Child:
    def __init__(self, model: str) -> None:
        self.model, self.run = model, ""
        self.process = subprocess.Popen(
            python_calling("pdptw_core.loop._child.main", model, "pdptw-solver"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
            **APART,  # Ctrl-C is for the parent, which then publishes
        )
        self.answers = queue.Queue[tuple[str, Any]]()
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self.process.stdout
        with contextlib.suppress(Exception), self.process.stdout as pipe:
            while True:
                self.answers.put(pickle.load(pipe))
        self.answers.put(("ended", None))

    def _send(self, work: StepInput) -> None:
        assert self.process.stdin
        try:
            pickle.dump(work, self.process.stdin)
            self.process.stdin.flush()
        except OSError:
            pass  # its death is noticed by the listener
        except Exception as error:
            self.answers.put(("unreadable", repr(error)))

    def kill(self) -> None:
        end_family(self.process)
        with contextlib.suppress(OSError):
            self.process.stdin.close()  # type: ignore[union-attr]

    def perform(self, work: StepInput, report: Report) -> StepResult:
        sent = replace(work, problem=None, steering=None) if work.run == self.run else work  # type: ignore[arg-type]
        threading.Thread(target=self._send, args=(sent,), daemon=True).start()
        self.run, latest, limit = work.run, StepResult(), work.options.time_limit
        asked = heard = time.monotonic()
        hung, overtime, uncharged = asked + _START_UP, asked + _START_UP, 0.0
        while True:
            try:
                kind, content = self.answers.get(timeout=0.2)
                heard = time.monotonic()
            except queue.Empty:
                kind, content = "", None
            now = time.monotonic()
            if kind == "begun":
                uncharged, hung = now - asked, now + 4 * work.step.seconds + 180
                overtime = now + limit - work.elapsed + 2 + 0.04 * limit
                report(StepResult(uncharged=uncharged))
            elif kind == "update":
                report(latest := content)
            elif kind == "done":
                return content
            elif kind == "refused":
                raise OptionError(content)
            elif kind == "failed":
                raise SolverError(f"The solver failed.\n{content}")
            elif kind == "unreadable":
                remedy = "Build the problem from pdptw's own classes and plain values; only `travel` may be your own."
                raise SolverError(f"The day could not be handed to the solver's process: {content}. {remedy}")
            elif kind == "ended":
                raise SolverError(f"The solver's process ended unexpectedly, with status {self.process.wait()}.")
            # HiGHS can overrun its own limit. But a first plan is worth waiting for, even past the deadline.
            late = now > overtime or time.time() > work.options.finish_by + 1
            if late and (work.best or latest.orders or work.options.model == "steps"):
                self.kill()
                return latest
            if now > hung or now > heard + SILENCE:
                raise SolverError("The solver's process hung, and was ended.")


def start_early(model: str) -> None:
    """Let a solver's process load while the input is being read."""
    with _lock:
        if not any(child.model == model for child in _idle):
            _idle.append(_Child(model))


_ended_runs: ContextVar[list[str] | None] = ContextVar("ended_runs", default=None)


@contextmanager
def kept_between_runs() -> Iterator[None]:
    """Within this, a run's process waits for the next run, which would otherwise spend seconds on starting one."""
    runs: list[str] = []
    token = _ended_runs.set(runs)
    try:
        yield
    finally:
        _ended_runs.reset(token)
        for run in runs:
            end_idle(run)


def end_idle(run: str | None = None) -> None:
    """End the waiting processes: all, or those that last worked for `run`."""
    if run is not None and (runs := _ended_runs.get()) is not None:
        runs.append(run)
        return
    with _lock:
        for child in [child for child in _idle if run in (None, child.run)]:
            _idle.remove(child)
            child.kill()


def perform(work: StepInput, report: Report, attempt: int = 1) -> StepResult:
    """One attempt at a step. What it finds on the way goes to `report`, and so survives a crash."""
    waited = max(0.0, time.time() - work.issued)
    if attempt > 1:
        work = replace(work, elapsed=work.elapsed + waited)
    elif waited > 1:  # in a cluster's queue
        report(StepResult(uncharged=waited - 1))
    with _lock:
        _idle[:] = [child for child in _idle if child.process.poll() is None]
        suitable = sorted((c for c in _idle if c.model == work.options.model), key=lambda c: c.run != work.run)
        child = suitable[0] if suitable else _Child(work.options.model)
        _idle[:] = [other for other in _idle if other is not child]
    try:
        result = child.perform(work, report)
    except BaseException:
        child.kill()
        raise
    with _lock:
        _idle.append(child)
    return result
