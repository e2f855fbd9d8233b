"""The loop when its steps go wrong."""

import os
import signal
import time

import psutil
import pytest

from pdptw_core import SolverError, read, solve
from pdptw_core.common.errors import OptionError
from pdptw_core.loop import process
from pdptw_core.loop._engine import Engine
from pdptw_core.loop.messages import StepResult
from pdptw_core.loop.options import Options, parse_widths
from pdptw_core.loop.refine import directly, refine
from pdptw_core.loop.state import RunState
from tests.days import SAMPLES, A, B, on_the_line, request
from tests.generator import bare_day

pytestmark = pytest.mark.usefixtures("compiled")


def own_solvers():
    return [
        child
        for child in psutil.Process().children()
        if child.status() != "zombie" and "pdptw-solver" in child.cmdline()
    ]


def failing_on(side, error):
    engine = Engine()

    def perform(task, report):
        if task.step.side == side:
            raise error
        return engine.perform(task, report)

    return perform


def test_when_the_bound_keeps_failing_the_plan_comes_with_a_warning():
    plan = refine(read(SAMPLES / "thesis-example.xlsx"), Options(time_limit=0.5), failing_on("under", SolverError()))
    assert (plan.cost, plan.status) == (7, "feasible")
    assert "The proof kept failing" in plan.warnings[0]


def test_with_no_plan_at_all_the_run_fails():
    with pytest.raises(SolverError):
        refine(read(SAMPLES / "thesis-example.xlsx"), Options(), failing_on("over", SolverError()))


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGSTOP])
def test_a_crash_or_a_freeze_costs_one_attempt(blow, monkeypatch):
    monkeypatch.setattr(process, "SILENCE", 6.0)
    struck = []

    def strike(state):
        if state.best.routes and not struck:
            struck.extend(own_solvers())
            os.kill(struck[0].pid, blow)

    plan = refine(read(SAMPLES / "thesis-example.xlsx"), Options(), directly, watch=strike)
    assert (len(struck), plan.status, plan.warnings, own_solvers()) == (1, "optimal", (), [])


def test_a_plan_that_fails_the_checker_is_never_taken():
    problem = on_the_line([request("x", A, B)])
    state = RunState.at_start(problem, None)
    state.take(problem, StepResult({"Van": [("x", "delivery"), ("x", "pickup")]}))
    assert state.best.routes == ()


def test_a_deadline_that_has_passed_still_gives_a_plan():
    assert refine(bare_day(0, 40, "pairs"), Options(finish_by=time.time() - 5), directly).served > 30


def test_the_api_solves_in_a_child_process_and_leaves_none():
    assert solve(read(SAMPLES / "thesis-example.xlsx"), model="steps", widths=[None]).lower_bound == pytest.approx(
        6, abs=1e-3
    )
    assert own_solvers() == []


@pytest.mark.parametrize("wrong", [{"time_limit": 0}, {"gap": 5}, {"threads": 0}, {"widths": (0,)}, {"model": "x"}])
def test_a_wrong_option_is_named_with_its_remedy(wrong):
    with pytest.raises(OptionError, match=f"The {next(iter(wrong)).replace('_', ' ')} cannot be .* Give"):
        Options(**wrong)


def test_widths_are_read_as_the_contract_writes_them():
    assert parse_widths("none,30, 2.5") == (None, 30, 2.5)
