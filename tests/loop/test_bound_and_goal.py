"""The search reports from its own thread, and may change which requests are served while the prover works."""

import time

import pytest

from pdptw_core.loop._route_model import RouteModel
from pdptw_core.loop.messages import Bound, Step, StepInput, StepResult
from pdptw_core.loop.options import Options
from pdptw_core.loop.state import RunState
from pdptw_core.model.budget import Budget
from pdptw_core.problem import Job, Place, Problem, Request, Vehicle
from pdptw_core.travel import Table
from pdptw_core.under.proof import Proof

pytestmark = pytest.mark.usefixtures("compiled")
DAY = Problem(
    (Place("Depot"), Place("Near"), Place("Far")),
    (Request("near", Job(0), Job(1), (1.0,)), Request("far", Job(0), Job(2), (1.0,))),
    (Vehicle("Van", (2.0,), 0, 0),),
    Table([[0, 1, 50], [1, 0, 50], [50, 50, 0]]),
)
NEAR = {"Van": [("near", "pickup"), ("near", "delivery")]}
BOTH = {"Van": [("near", "pickup"), ("far", "pickup"), ("near", "delivery"), ("far", "delivery")]}
OPTIMA = {(0, 0, 1, 0): 2, (0, 0, 0, 0): 101}


def test_a_report_that_is_interrupted_by_a_new_goal_still_pairs_a_bound_with_its_own(monkeypatch):
    """Just as the report reads the bound, the plan comes to serve more, and the prover proves the new goal."""
    options = Options(20, threads=1, without=frozenset({"search"}))
    work = StepInput("run", DAY, options, Step("under", 1, 0.0, 5.0), NEAR, b"", 0.0, time.time())
    model, interrupted = RouteModel(work), []
    monkeypatch.setattr(model, "_unproved_rank", lambda _: None)
    assert model.perform(work, lambda _: None, time.monotonic()).bound[:2] == ((0, 0, 1, 0), 2)

    def read(proof, name):
        if name == "claim" and not interrupted:
            interrupted.append(True)
            model._plan = model.data.tours(BOTH)
            model._under(Budget(5.0))
        return object.__getattribute__(proof, name)

    monkeypatch.setattr(Proof, "__getattribute__", read, raising=False)
    for expected in OPTIMA.items():
        assert model._result().bound[:2] == expected
    assert interrupted


def test_a_bound_for_serving_all_is_not_shown_beside_a_plan_that_serves_fewer():
    state = RunState.at_start(DAY, None)
    state.take(DAY, StepResult(NEAR, Bound((0, 0, 0, 0), 101)))
    assert (state.plan.cost, state.plan.lower_bound, state.plan.warnings) == (2, 0, ())
    state.take(DAY, StepResult(BOTH))
    assert (state.plan.lower_bound, state.plan.status) == (101, "optimal")
