from dataclasses import replace

import pytest

from pdptw_core import Job, Plan, Route, Stop, Unserved, Vehicle, check
from pdptw_core.plan import Wait
from tests.days import A, B, C, D, on_the_line, request

VAN = Vehicle("Van", (10.0,), D, D)
X = request("x", Job(A, 10, 20, 5), Job(B, 0, 40))
GOOD = Plan((Route("Van", (Stop("x", "pickup", 10), Stop("x", "delivery", 25))),), (), 40.0)


def with_stops(*stops, **more):
    return replace(GOOD, routes=(Route("Van", tuple(Stop("x", *stop) for stop in stops)),), **more)


def test_a_plan_on_the_edge_of_every_rule_passes():
    tight = replace(VAN, capacity=(1.0,), shift_to=45, max_stops=2)
    verdict = check(on_the_line([X], [tight]), GOOD)
    assert (verdict.broken, verdict.cost) == ((), 40)


@pytest.mark.parametrize(
    ("plan", "words"),
    [
        (with_stops(("pickup", 9), ("delivery", 25)), "before its window opens"),
        (with_stops(("pickup", 21), ("delivery", 36)), "1 min after its window closes"),
        (with_stops(("pickup", 10), ("delivery", 24)), "cannot be there before 00:25"),
        (with_stops(("delivery", 20), ("pickup", 30)), "has not picked it up"),
        (with_stops(("pickup", 10), cost=20), "not delivered afterwards"),
        (with_stops(("pickup", float("nan")), ("delivery", 25)), "cannot be there"),
        (replace(GOOD, cost=39), "states a cost of 39"),
        (replace(GOOD, lower_bound=41), "above the plan's cost"),
        (replace(GOOD, unserved=(Unserved("x", ""),)), "also listed as unserved"),
        (Plan((), (), 0), "on no route and is not listed"),
        (replace(GOOD, routes=GOOD.routes * 2), "has 2 routes"),
        (replace(GOOD, routes=(Route("Bus", ()),)), "no vehicle Bus"),
    ],
)
def test_a_faulty_plan_is_told_why(plan, words):
    assert words in " ".join(check(on_the_line([X]), plan).broken)


@pytest.mark.parametrize(
    ("van", "changed", "words"),
    [
        ({"capacity": (0.5,)}, {}, "more than its capacity of 0.5"),
        ({"shift_to": 44}, {}, "1 min after its shift ends"),
        ({"shift_from": 1}, {}, "cannot be there before"),
        ({"max_stops": 1}, {}, "Max Stops is 1"),
        ({}, {"needs": frozenset({"crane"})}, "needs crane"),
        ({}, {"vehicle": "Other"}, "must go with Other"),
    ],
)
def test_each_fleet_rule_is_checked(van, changed, words):
    problem = on_the_line([replace(X, **changed)], [replace(VAN, **van), replace(VAN, id="Other")])
    assert words in " ".join(check(problem, GOOD).broken)


def test_a_load_that_stays_on_board_takes_room():
    problem = on_the_line([X, request("stuck", None, C, 9.5, vehicle="Van")])
    assert "carries 10.5" in " ".join(check(problem, replace(GOOD, unserved=(Unserved("stuck", ""),))).broken)


def test_the_past_may_have_missed_a_window_but_not_have_been_in_two_places():
    late, too_soon = (with_stops(("pickup", 21), ("delivery", start), now=99) for start in (36, 35))
    assert check(on_the_line([X]), late).broken == ()
    assert "cannot be there before 00:36" in check(on_the_line([X]), too_soon).broken[0]


@pytest.mark.parametrize(
    ("wait", "words"),
    [
        (Wait(1, "C", 35, 40), ""),
        (Wait(1, "C", 34, 40), "said to reach C at 00:34, but cannot before 00:35"),
        (Wait(1, "C", 35, 41), "cannot be there before 00:51"),
        (Wait(1, "C", 35, 30), "said to leave C at 00:30"),
    ],
)
def test_a_leg_by_way_of_a_wait_takes_both_its_drives(wait, words):
    route = Route("Van", (Stop("x", "pickup", 10), Stop("x", "delivery", 50)), waits=(wait,))
    broken = check(on_the_line([X]), replace(GOOD, routes=(route,), now=99)).broken
    assert (len(broken), words in " ".join(broken)) == (bool(words), True)


def test_only_a_vehicle_without_stops_ahead_may_stay_where_it_is():
    plan = replace(GOOD, routes=(replace(GOOD.routes[0], stranded=True),), cost=20)
    assert check(on_the_line([X]), replace(plan, now=26)).ok
    assert "does not drive to its End" in check(on_the_line([X]), plan).broken[0]


def test_optimal_needs_both_proofs():
    assert replace(GOOD, lower_bound=39.9995, most_served_proved=True).status == "optimal"
    assert replace(GOOD, lower_bound=39.99, most_served_proved=True).status == "feasible"
    assert replace(GOOD, lower_bound=40).status == "feasible"
