"""A proof checks itself against the best plan in every run. Here it is given faults to find."""

import pytest

from pdptw_core import check, write
from pdptw_core.common.doubt import STRICT, Contradiction, Doubt
from pdptw_core.loop.messages import Bound, StepResult
from pdptw_core.loop.state import RunState
from pdptw_core.model.duals import frame_of_tours
from pdptw_core.model.goal import Goal
from pdptw_core.model.network import ProblemData, Tour
from pdptw_core.route.past import Past
from pdptw_core.under.branching.cutoff import better_plan
from pdptw_core.under.stages.base import Gain
from pdptw_core.under.stages.depots import Flow
from tests.days import A, B, on_the_line, order, planned, replanned, request, sheets_of, solved
from tests.generator import bare_day
from tests.under.forced import assert_no_stage_contradicts, checked_day
from tests.under.honesty import assert_whole_day_is_proved
from tests.under.planted import FAULTS

pytestmark = pytest.mark.usefixtures("compiled")
SHARED_WITH_THE_SEARCH = "window: the day's tables close early, for the search too"
ONE_ORDER = on_the_line([request("x", A, B)])
ALL = (0, 0, 0, 0)


@pytest.fixture
def as_for_users(monkeypatch):
    monkeypatch.delenv(STRICT)


@pytest.mark.parametrize("name", [name for name in FAULTS if name != SHARED_WITH_THE_SEARCH])
def test_the_self_check_alone_finds_a_planted_fault(name):
    plant, kind_of_day = FAULTS[name]
    with plant(), pytest.raises(Contradiction):
        for seed in range(10):
            data, plan = checked_day(seed, 20, chance=0, **kind_of_day)
            assert_no_stage_contradicts(data, plan, seconds=0.1)
    assert assert_no_stage_contradicts(data, plan, seconds=1)


def test_a_fault_that_the_search_shares_is_found_by_brute_force():
    with FAULTS[SHARED_WITH_THE_SEARCH][0](), pytest.raises(AssertionError):
        for seed in range(400):
            assert_whole_day_is_proved(seed)


def test_a_fault_that_the_search_shares_is_found_by_an_earlier_plan():
    day = bare_day(0, 20, "pairs")
    earlier = solved(day)
    with FAULTS[SHARED_WITH_THE_SEARCH][0](), pytest.raises(Contradiction, match="the day's tables"):
        solved(day, earlier)


def test_users_get_the_plan_a_warning_and_a_search_to_the_time_limit(as_for_users, tmp_path):
    day, log = bare_day(0, 20, "reloads"), []
    with FAULTS["room: trips get four fifths of it"][0]():
        plan = solved(day, time_limit=2, watch=lambda state: log.append(state.notice))
    (warning,) = plan.warnings
    assert "flow: a vehicle has too little room for a trip" in warning and warning in log
    assert plan.solve_seconds > 1.9 and {entry.method for entry in plan.rounds} <= {"first bound", ""}
    assert check(day, plan).ok and 0 < plan.lower_bound < solved(day, time_limit=2).lower_bound
    assert warning in [row[0] for row in sheets_of(write(day, plan, tmp_path) / "dispatch.xlsx")["Summary"]]


def test_a_bound_is_compared_with_the_plan_before_it_is_capped(monkeypatch):
    monkeypatch.setattr(Flow, "step", lambda _, work: Gain(1.01 * work.limit))
    with pytest.raises(Contradiction, match="flow: its bound of"):
        solved(bare_day(0, 20, "reloads"))


def test_a_route_that_keeps_a_load_on_board_is_never_handed_on_as_a_plan():
    frame = frame_of_tours(ProblemData(ONE_ORDER), Goal(ALL))
    assert [better_plan(frame, [Tour(0, nodes)], 99) for nodes in ((0,), (0, 1))] == [None, [Tour(0, (0, 1))]]


def test_only_the_claims_that_rest_on_a_doubted_stage_are_withdrawn(as_for_users):
    state = RunState.at_start(ONE_ORDER, planned(ONE_ORDER, Van="x+ x-"))
    for value, stage in ((10, "first bound"), (20, "links"), (30, "routes")):
        state.take(ONE_ORDER, StepResult(bound=Bound(ALL, value, stage)))
    state.take(ONE_ORDER, StepResult(doubt=Doubt("links", "a test")))
    state.take(ONE_ORDER, StepResult(bound=Bound(ALL, 40, "routes")))
    assert (state.plan.lower_bound, len(state.plan.warnings)) == (10, 1)


@pytest.mark.parametrize(
    "claim", [{"bound": Bound(ALL, 41, "routes")}, {"cost": 41}, {"fewest_unserved": (0, 0, 1, 0)}]
)
def test_a_claim_that_a_checked_plan_refutes_is_withdrawn(as_for_users, claim):
    state = RunState.at_start(ONE_ORDER, None)
    state.take(ONE_ORDER, StepResult({"Van": order("x+ x-")}, **claim))
    state.take(ONE_ORDER, StepResult(bound=Bound(ALL, 40, "routes")))
    assert (state.plan.lower_bound, state.plan.status, len(state.plan.warnings)) == (0, "feasible", 1)


def test_an_earlier_plan_goes_out_and_refutes_a_rest_of_the_day_that_is_too_narrow(monkeypatch):
    monkeypatch.setattr(Past, "_can_work", lambda *_: False)
    earlier = planned(ONE_ORDER, Van="x+ x-")
    with pytest.raises(Contradiction, match="the earlier plan serves more"):
        replanned(ONE_ORDER, earlier, now=0, time_limit=1)
    monkeypatch.delenv(STRICT)
    plan = replanned(ONE_ORDER, earlier, now=0, time_limit=1)
    assert (plan.routes, plan.status, check(ONE_ORDER, plan).ok) == (earlier.routes, "feasible", True)
    assert "failed its own check" in plan.warnings[0]
