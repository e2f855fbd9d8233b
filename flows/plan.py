"""The flow behind `pdptw plan`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path

from prefect import flow

from flows import _rounds
from pdptw_core import Plan, Problem
from pdptw_core.loop.options import Options


def plan_in_flow(
    file: Path,
    reader: Callable[[], Problem],
    options: Options,
    out: Path,
    earlier: Callable[[Problem], Plan | None],
    made_from: Mapping[str, str],
) -> tuple[Problem, Plan]:
    """Read, plan, check and publish one file as a Prefect flow run."""
    done: list[tuple[Problem, Plan]] = []

    @flow(name="plan", flow_run_name="{name}", persist_result=False)
    def plan_day(name: str, settings: str) -> None:
        """Read a day, refine its plan and bound, check the plan and publish it."""
        problem = _rounds.read(reader)
        start = earlier(problem)
        plan = _rounds.run_rounds(problem, options, start)
        _rounds.check_and_publish(problem, plan, out, start, made_from)
        done.append((problem, plan))

    plan_day(file.name, made_from["settings"])
    return done[0]
