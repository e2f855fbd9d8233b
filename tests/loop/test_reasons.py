import math
from dataclasses import replace

import numpy as np
import pytest

from pdptw_core import Job, Vehicle
from pdptw_core.loop.reasons import with_reasons
from pdptw_core.route.timetable import timed_plan
from pdptw_core.travel import Table
from tests.days import A, B, C, D, on_the_line, request, solved


@pytest.mark.parametrize(
    ("unservable", "van", "words"),
    [
        (request("x", A, B, 20), {}, "Load 20 is more than the largest vehicle takes (10)"),
        (
            request("x", Job(C, 0, 20), B),
            {},
            "closes at 00:20, and cannot be reached before 00:30. Extend the window by 10",
        ),
        (
            request("x", Job(A, 600, 660), Job(B, 0, 540)),
            {},
            "delivery closes at 09:00, before the pickup opens at 10:00",
        ),
        (request("x", A, C), {"shift_to": 50}, "Extend the shift by 10 min"),
        (request("x", A, B, needs=frozenset({"crane"})), {}, "It needs crane"),
        (request("x", A, B), {"max_stops": 1}, "Raise Max Stops"),
        (request("x", None, Job(C, 0, 5), vehicle="Van"), {}, "It stays on board Van. The delivery at C closes"),
    ],
)
def test_the_reason_has_its_numbers_and_a_remedy(unservable, van, words):
    plan = solved(on_the_line([unservable], [Vehicle("Van", (10.0,), D, D, **van)]))
    assert words in plan.unserved[0].reason


def test_no_road_names_the_two_places():
    problem = on_the_line([request("x", A, C)])
    minutes = problem.travel.matrix(range(4))
    minutes[:3, C] = math.inf
    assert "no road from A to C" in solved(replace(problem, travel=Table(np.array(minutes)))).unserved[0].reason


def test_a_full_fleet_says_whether_that_is_proved():
    problem = on_the_line([request(name, Job(A, 10, 10), B, 6) for name in "xy"])
    assert "it is proved that no plan" in solved(problem).unserved[0].reason
    assert "not proved" in with_reasons(problem, timed_plan(problem, {})).unserved[0].reason


def test_what_stays_on_board_heads_the_list():
    problem = on_the_line([request("heavy", A, B, 99, priority=1), request("late", None, Job(C, 0, 5), vehicle="Van")])
    assert [entry.request for entry in solved(problem).unserved] == ["late", "heavy"]


def test_where_only_some_vehicles_can_carry_it_the_remedy_names_one():
    lift = frozenset({"lift"})
    vans = [Vehicle("Luton", (10.0,), D, D, skills=lift), Vehicle("Idle", (10.0,), D, D, max_minutes=300)]
    problem = on_the_line([request(name, Job(A, 10, 10), B, 6, needs=lift) for name in "xy"], vans)
    assert solved(problem).unserved[0].reason == (
        "The vehicles that can carry it are full: it is proved that no plan fits this request in as well. "
        "Add a vehicle like Luton, or widen its windows."
    )


def test_needs_are_not_blamed_when_the_vehicle_that_meets_them_is_out_of_service():
    chilled = frozenset({"chilled"})
    fridge = Vehicle("Fridge", (10.0,), D, D, skills=chilled)
    reason = solved(on_the_line([request("x", A, B, needs=chilled)], withdrawn_vehicles=(fridge,))).unserved[0].reason
    assert "Add a vehicle like Fridge" in reason and "Correct" not in reason
