"""The flow behind `pdptw plan`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path

from prefect import flow
from prefect.states import Completed, State

from flows import _rounds
from flows._refusals import refused
from pdptw_core import InputError, OptionError, Plan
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
    refusals: list[Exception] = []

    def plan_and_publish() -> Plan:
        revision, start = _rounds.read(reader)
        plan = revision.planned(_rounds.run_rounds, options, start)

        def write() -> Path:
            revision.write(plan, out, made_from, start if revision.now is None else None)
            return out

        _rounds.check_and_publish(revision.problem, plan, write)
        return plan

    @flow(name="plan", flow_run_name="{name}", persist_result=False)
    def plan_day(name: str, settings: str) -> State:
        """Read a day, refine its plan and bound, check the plan and publish it."""
        try:
            done.append(plan_and_publish())
        except (InputError, OptionError) as refusal:
            refusals.append(refusal)
            return refused(str(refusal))
        return Completed()

    state = plan_day(file.name, made_from["settings"], return_state=True)
    if refusals:
        raise refusals[0]
    state.result()  # raises whatever else went wrong
    return done[0]
