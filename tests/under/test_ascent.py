"""The ascent comes to an end, also where requests are left out or its stage is built anew for each step."""

import pickle
import time

import pytest

from pdptw_core.loop.options import Options
from pdptw_core.model.budget import Budget
from pdptw_core.model.goal import Goal
from pdptw_core.model.network import ProblemData
from pdptw_core.route.timetable import orders_of
from pdptw_core.under.proof import Proof, Turn
from pdptw_core.under.prover import Prover
from pdptw_core.under.stages.base import Setting, Work
from pdptw_core.under.stages.depots import TripsAscent
from tests.days import solved
from tests.generator import bare_day

pytestmark = pytest.mark.usefixtures("compiled")
LIMITS = Options(600).proof_limits


def planned(*features):
    """The day, a plan, its cost, and a proof by the ascent alone."""
    data = ProblemData(day := bare_day(0, 16, "one trip", *features))
    plan = data.tours(orders_of(solved(day, without=frozenset({"proof"}), iterations=3000)))
    goal = Goal().for_plan(data, plan)
    return data, plan, goal.value(data, plan), Proof(goal, only=(Turn.ASCENT,))


def bound_at_the_end(data, plan, cost, proof, resumed=False):
    stage, bounds = TripsAscent(Setting(data, proof, LIMITS)), []
    for _ in range(1000):
        if resumed:
            stage = TripsAscent(Setting(data, pickle.loads(pickle.dumps(stage.proof)), LIMITS))
        gain = stage.step(Work(plan, cost, cost, Budget(60)))
        bounds.append(gain.bound)
        if gain.ended:
            return max(bounds)
    pytest.fail("it does not end")


def test_it_ends_with_a_useful_bound_though_the_fleet_cannot_serve_all():
    data, plan, cost, proof = planned("small fleet")
    assert any(proof.goal.allowance)
    assert 0.7 * cost < bound_at_the_end(data, plan, cost, proof) <= cost + 1e-6


def test_it_goes_on_from_a_saved_proof():
    data, plan, cost, proof = planned()
    assert 0.7 * cost < bound_at_the_end(data, plan, cost, proof, resumed=True) <= cost + 1e-6


def test_a_pass_that_meets_the_deadline_proves_nothing_and_does_not_end_it():
    data, plan, cost, proof = planned()
    gain = TripsAscent(Setting(data, proof, LIMITS)).step(Work(plan, cost, cost, Budget(60, time.monotonic())))
    assert gain.bound < 0 and not gain.ended


def test_a_stage_that_is_put_off_has_not_finished():
    (data, plan, cost, proof), ready = planned(), set()
    prover = Prover(data, proof, LIMITS, ready.__contains__)
    prover.advance(plan, Budget(60), lambda _: None, 2 * cost)
    assert prover.is_put_off and not (proof.ended or proof.finished)
    ready.add(Turn.ASCENT)
    prover.advance(plan, Budget(60), lambda _: None, 2 * cost)
    assert not prover.is_put_off and proof.finished == {Turn.ASCENT}
