"""The tasks. Large arguments travel as `Opaque`, which Prefect neither searches nor hashes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, Generic, TypeVar

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import task_run

from pdptw_core import InputError, OptionError, Plan, Problem
from pdptw_core.loop import process
from pdptw_core.loop.messages import Report, StepInput, StepResult
from pdptw_core.loop.refine import RETRY_DELAYS

T = TypeVar("T")
_PLAIN: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}


class Opaque(Generic[T]):
    """Holds a value that Prefect is to pass on unexamined."""

    def __init__(self, content: T) -> None:
        self.content = content


def _may_pass(_task: Any, _run: Any, state: Any) -> bool:
    return not isinstance(state.result(raise_on_failure=False), OptionError)


def _or_its_refusal(work: Callable[[], Any]) -> Opaque[Any]:
    """Prefect would log a refusal that a task raises with a traceback, as if it were a crash."""
    try:
        return Opaque(work())
    except (InputError, OptionError) as refusal:
        return Opaque(refusal)


@task(name="read", **_PLAIN)
def read(reader: Callable[[], Any]) -> Opaque[Any]:
    return _or_its_refusal(reader)


@task(name="decide", **_PLAIN)
def decide(decision: Callable[[], Any]) -> Opaque[Any]:
    return _or_its_refusal(decision)


@task(
    name="solve",
    retries=len(RETRY_DELAYS),
    retry_delay_seconds=list(RETRY_DELAYS),
    retry_condition_fn=_may_pass,
    **_PLAIN,
)
def solve(work: Opaque[StepInput], report: Opaque[Report] | None = None) -> Opaque[StepResult]:
    """On a cluster nothing can be reported on the way, so the time that is not charged comes with the result."""
    interim: list[StepResult] = []
    result = process.perform(work.content, report.content if report else interim.append, task_run.run_count)
    return Opaque(replace(result, uncharged=sum(update.uncharged for update in interim)))


@task(name="check", **_PLAIN)
def check(day: Opaque[tuple[Problem, Plan]]) -> None:
    from pdptw_core.dispatch.publish import require_valid

    require_valid(*day.content)


@task(name="publish", **_PLAIN)
def publish(write: Callable[[], Path]) -> Path:
    return write()
