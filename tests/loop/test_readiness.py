"""What is compiled when. A kernel that is loaded from the cache stands for one that would have been compiled."""

import os
import shutil
import subprocess
import sys
import time
from dataclasses import replace

import psutil
import pytest

from pdptw_core.loop import _readiness
from pdptw_core.loop._route_model import RouteModel
from pdptw_core.loop.compiling import Group
from pdptw_core.loop.messages import Step, StepInput
from pdptw_core.loop.options import Options
from pdptw_core.model.jit import cache_folder
from pdptw_core.under.proof import Turn
from tests.days import ROOT, SAMPLES
from tests.generator import bare_day
from tests.processes import pdptw, plan_in, wait_for

pytestmark = pytest.mark.usefixtures("compiled")

_LOADED_LATER = """
import gc, sys, numba
from pdptw_core.loop._readiness import _NEEDS, _SEARCH
from pdptw_core.loop._warm_up import warm_up
from pdptw_core.loop.options import Options
from pdptw_core.model.budget import Budget
from pdptw_core.model.goal import Goal
from pdptw_core.model.network import ProblemData
from pdptw_core.over.search import Search, SearchState
from pdptw_core.under.proof import Proof, Turn
from pdptw_core.under.prover import Prover
from tests.generator import bare_day

def loaded():
    kernels = [k for k in gc.get_objects() if isinstance(k, numba.core.dispatcher.Dispatcher)]
    return {(k.__name__, len(k.signatures)) for k in kernels if k.signatures}

turns = tuple(map(Turn, sys.argv[2:]))
warm_up(*_SEARCH, *_NEEDS[turns[0]])
before, data = loaded(), ProblemData(bare_day(1, 16, sys.argv[1]))
search = Search(data, SearchState(), [], iterations=2000)
search.run(1, lambda: 0.0, lambda: False, lambda: None)
goal = Goal((0, 0, 0, 0)).for_plan(data, search.tours())
for turn in turns:
    prover = Prover(data, Proof(goal, only=(turn,)), Options(60).proof_limits)
    prover.advance(search.tours(), Budget(0.3), lambda _: None)
print(sorted(loaded() - before))
"""


@pytest.mark.parametrize(
    "case", ["reloads flow ascent trips", "pairs routes subset", "pairs links lanes", "factories places"]
)
def test_a_stage_uses_only_the_groups_that_it_waits_for(case):
    result = subprocess.run(
        [sys.executable, "-c", _LOADED_LATER, *case.split()], cwd=ROOT, capture_output=True, text=True
    )
    assert result.stdout == "[]\n", result.stderr


def work_on(day, side, **options):
    return StepInput("run", day, Options(20, threads=1, **options), Step(side, 1, 0.0, 2.0), {}, b"", 0.0, time.time())


@pytest.fixture
def cold(monkeypatch):
    """The groups in the order in which they would be compiled, on one core."""
    done = []
    monkeypatch.setattr(Group, "is_compiled", property(lambda group: group in done))
    monkeypatch.setattr(_readiness, "warm_up", lambda *groups: done.extend(groups))
    monkeypatch.setattr(_readiness, "hand_out", lambda _: None)
    monkeypatch.setattr(_readiness, "usable_cores", lambda: 1)
    return done


@pytest.mark.parametrize(("shape", "pricer"), [("reloads", Group.TRIPS), ("pairs", Group.ROUTES)])
def test_the_first_plan_does_not_wait_for_the_prover_which_gets_what_the_day_needs(cold, shape, pricer):
    said, day = [], bare_day(1, 20, shape)
    readiness = _readiness.Readiness(said.append)
    readiness.prepare_for(work_on(day, "over"))
    assert set(cold) == {Group.SEARCH, Group.TABLES} and len(said) == 1
    readiness.prepare_for(work_on(day, "under"))
    assert cold[2:] == [pricer] and "There is a plan" in said[1]
    assert not readiness.may_begin(Turn.LINKS)
    readiness.prepare_for(replace(work_on(day, "over"), run="another in between"))
    readiness.prepare_for(work_on(day, "under"))
    assert cold[3:] == [Group.WALKS] and readiness.may_begin(Turn.LINKS)


def test_a_stage_that_is_put_off_ends_the_step_and_is_taken_up_in_the_next():
    work, is_ready = work_on(bare_day(1, 6, "pairs"), "under"), False
    model = RouteModel(work, lambda _: is_ready)
    put_off = model.perform(work, lambda _: None, time.monotonic())
    is_ready = True
    taken_up = model.perform(work, lambda _: None, time.monotonic())
    assert not put_off.exhausted and taken_up.exhausted and taken_up.bound[1] > put_off.bound[1]


@pytest.fixture
def unmarked(tmp_path):
    """A cache that has all the machine code, and counts as empty."""
    copy = tmp_path / "cache" / "kernels" / cache_folder().name
    return shutil.copytree(cache_folder(), copy, ignore=shutil.ignore_patterns("*.compiled", "*.lock"))


def test_a_first_plan_says_that_it_compiles_and_is_proved(unmarked, tmp_path):
    day = SAMPLES / "thesis-example.xlsx"
    result = pdptw("plan", day, "--out", tmp_path / "out", "--direct", PDPTW_CACHE=str(unmarked.parents[1]))
    assert "Compiling the planner" in result.stderr and plan_in(tmp_path / "out")["status"] == "optimal"
    assert {marker.stem for marker in unmarked.glob("*.compiled")} == {"search", "tables", "routes"}


def test_init_compiles_in_the_background_and_says_so(unmarked, tmp_path):
    def workers():
        everyone = psutil.process_iter(["cwd"])
        return [process for process in everyone if process.info["cwd"] == os.fspath(unmarked)]

    assert "in the background" in pdptw("init", tmp_path / "office", PDPTW_CACHE=str(unmarked.parents[1])).stdout
    wait_for(lambda: len(list(unmarked.glob("*.compiled"))) == len(Group) and not workers())
    assert "background" not in pdptw("init", tmp_path / "office", PDPTW_CACHE=str(unmarked.parents[1])).stdout
