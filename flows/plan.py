"""The flow behind `pdptw plan`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path

from prefect import flow

from flows import _rounds
from pdptw_core import Plan
from pdptw_core.loop.options import Options
from pdptw_core.office.revision import Revision


def plan_in_flow(
    file: Path,
    reader: Callable[[], tuple[Revision, Plan | None]],
    options: Options,
    out: Path,
    made_from: Mapping[str, str],
) -> Plan:
    """Read, plan, check and publish one file as a Prefect flow run."""
    done: list[Plan] = []

    @flow(name="plan", flow_run_name="{name}", persist_result=False)
    def plan_day(name: str, settings: str) -> None:
        """Read a day, refine its plan and bound, check the plan and publish it."""
        revision, start = _rounds.read(reader)
        plan = revision.planned(_rounds.run_rounds, options, start)

        def write() -> Path:
            revision.write(plan, out, made_from, start if revision.now is None else None)
            return out

        _rounds.check_and_publish(revision.problem, plan, write)
        done.append(plan)

    plan_day(file.name, made_from["settings"])
    return done[0]
