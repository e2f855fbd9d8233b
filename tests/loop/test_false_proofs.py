"""Days on which a proof was false. Unless a table says otherwise, every place is ten minutes from every other."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from pdptw_core import Job, OptionError, Place, Problem, Vehicle, check, read, read_plan, write
from pdptw_core.dispatch.calls import calls_of
from pdptw_core.dispatch.itinerary import trips_of
from pdptw_core.dispatch.summary import warnings_of
from pdptw_core.travel import Euclidean, Table
from tests.days import A, B, C, D, on_the_line, planned, replanned, request, sheets_of, solved
from tests.under.honesty import NO_SEARCH

pytestmark = pytest.mark.usefixtures("compiled")
VAN = Vehicle("V", (10.0,), D, D, 0, 600)


def all_ten(requests, vehicles=(VAN,), legs=(), setup=0.0):
    minutes = 10 * (1 - np.eye(4))
    for leg, value in dict(legs).items():
        minutes[leg] = value
    places = (Place("D", setup=setup), *map(Place, "ABC"))
    return Problem(places, tuple(requests), tuple(vehicles), Table(minutes), clock=False)


def again(morning, now, *more, **options):
    later = replace(morning, requests=(*morning.requests, *more))
    plan = replanned(later, solved(morning), now=now, **options)
    assert check(later, plan).broken == ()
    return plan


def starts(plan):
    return {(stop.request, stop.action): stop.start for route in plan.routes for stop in route.stops}


def test_a_load_on_board_gives_its_room_back():
    far = np.arange(4)
    minutes = np.full((6, 6), 50.0)
    minutes[:2, :2], minutes[2:, 2:] = 1 - np.eye(2), abs(far - far[:, None])
    minutes[1, 2:] = minutes[2:, 1] = 49
    loads = (request("ob", None, 1, 6.0, vehicle="V"), *(request(f"r{n}", 0, 2 + n, 3.0) for n in range(4)))
    day = Problem(tuple(map(Place, "DAWXYZ")), loads, (replace(VAN, shift_to=math.inf),), Table(minutes))
    plan = solved(day, without=NO_SEARCH)
    assert (plan.cost, plan.status) == (202, "optimal")


def test_a_load_that_cannot_be_delivered_keeps_its_room_in_its_region():
    loads = [request("ob", None, Job(C, 0, 1), 6.0, vehicle="V"), request("c", D, C, 4.0, vehicle="W")]
    loads += [request(name, D, place, 4.0, vehicle="V") for name, place in (("a", A), ("b", B))]
    plan = solved(all_ten(loads, (VAN, replace(VAN, id="W"))))
    assert (plan.cost, plan.status) == (60, "optimal")


@pytest.mark.parametrize("again_at", [None, 10])
def test_with_a_full_van_from_a_depot_no_seed_s_bound_is_above_another_s_plan(again_at):
    rng = random.Random(0)
    points = [(0, 0), *((rng.uniform(-30, 30), rng.uniform(-30, 30)) for _ in range(50))]
    orders = [request(f"r{n}", 0, Job(n, service=5), float(rng.randint(1, 6))) for n in range(1, 51)]
    van = Vehicle("V", (20.0,), 0, 0)
    day = Problem(tuple(Place(f"P{n}") for n in range(51)), tuple(orders), (van,), Euclidean(points), clock=False)
    if again_at:
        morning = solved(replace(day, requests=day.requests[:12]), iterations=3000)
        plans = [replanned(day, morning, now=again_at, seed=seed, iterations=20_000) for seed in range(3)]
    else:
        day = replace(day, requests=(request("ob", None, 1, 14.0, vehicle="V"), *orders))
        plans = [solved(day, seed=seed, iterations=20_000) for seed in range(3)]
    cheapest = min(plan.cost for plan in plans)
    assert all(0.6 * cheapest < plan.lower_bound <= cheapest and not plan.warnings for plan in plans)


@pytest.mark.parametrize(
    ("name", "known"), [("on-board-depot", 1020.9), ("on-board-factories", 1389.8), ("on-board-tiny", 202)]
)
def test_the_public_days_with_loads_on_board_get_no_bound_above_a_known_plan(shared, name, known):
    plan = solved(read(shared / "faults" / f"{name}.xlsx"), time_limit=3)
    assert 0.5 * known < plan.lower_bound <= known + 0.05


@pytest.mark.parametrize("way_home", [90, math.inf])
def test_a_van_gets_home_by_way_of_its_next_stop(way_home):
    morning = all_ten([request("r", Job(A, service=5), B)], [replace(VAN, shift_to=60)], {(A, D): way_home})
    plan = again(morning, 12)
    assert (plan.served, plan.cost, plan.status) == (1, 30, "optimal")


@pytest.mark.parametrize("shift_to", [600, math.inf])
def test_a_van_that_is_back_home_is_not_held_up_by_a_road_that_it_does_not_need(shift_to):
    morning = all_ten([request("r", D, A)], [replace(VAN, shift_to=shift_to)], {(A, C): math.inf})
    plan = again(morning, 30, request("n1", Job(D, 40, 500), B), request("n2", C, B))
    assert (plan.served, plan.cost, plan.status) == (3, 50, "optimal")


def test_the_setup_at_the_depot_holds_up_only_the_stops_there():
    plan = again(all_ten([request("r", D, A)], setup=30), 21, request("n1", D, C), request("n2", Job(B, 0, 35), C))
    assert (plan.served, plan.status, starts(plan)["n2", "pickup"]) == (3, "optimal", 31)


LONG_WAIT = all_ten([request("r", Job(D, 0, 0), Job(A, 0, 10)), request("late", Job(B, 300, 320), C)])


def test_a_van_does_other_work_while_a_window_is_far_off(tmp_path):
    plan = again(LONG_WAIT, 60, new := request("n", Job(C, 80, 100), B))
    assert (plan.served, plan.cost, plan.status) == (3, 50, "optimal")
    later = replace(LONG_WAIT, requests=(*LONG_WAIT.requests, new))
    sheet = sheets_of(write(later, plan, tmp_path) / "dispatch.xlsx")["V"]
    assert "Go on from B at minute 70, to C." in sheet[2][0]
    assert read_plan(tmp_path / "plan.json", later).routes == plan.routes


def test_the_next_plan_knows_that_the_van_waited_elsewhere():
    """It leaves B for C at 70. By the stops alone it might have been at C since 20, and could be at A by 85."""
    plan = again(LONG_WAIT, 60, new := request("n", Job(C, 80, 100), B))
    day = replace(LONG_WAIT, requests=(*LONG_WAIT.requests, new, request("soon", Job(A, 0, 85), D)))
    assert [entry.request for entry in replanned(day, plan, now=75).unserved] == ["soon"]
    assert replanned(day, plan, now=65).unserved == ()


def test_a_van_is_not_sent_off_to_save_a_drive_that_it_has_made():
    """V waits at C, 30 minutes out. By the stops alone, giving its order to W, which passes there, would save 60."""
    vans = [Vehicle(name, (10.0,), D, D) for name in "VW"]
    stops = [request("v", Job(D, 0, 0), Job(D, 0, 0), vehicle="V"), request("x", Job(C, 100, 110), Job(C, 0, 110))]
    day = on_the_line([*stops, request("w", Job(C, 100, 110), Job(C, 0, 110), vehicle="W")], vans)
    earlier = planned(day, V="v+ v- x+ x-", W="w+ w-")
    plan = replanned(day, earlier, now=50)
    assert (plan.cost, plan.lower_bound, plan.status) == (120, 60, "feasible")


def test_the_time_that_a_van_has_stood_idle_counts_towards_its_break():
    """It is home at 20, and its break can have begun at 30. So it may leave at 60, and not only at 80."""
    van = replace(VAN, break_minutes=30, break_from=30, break_to=55)
    plan = again(all_ten([request("r", Job(D, 0, 0), A)], [van]), 50, request("n", Job(B, 0, 70, 20), C))
    assert (plan.served, plan.status, plan.routes[0].break_start) == (2, "optimal", 30)


@pytest.mark.parametrize(("place", "closes", "start"), [(C, 30, 30), (D, 24, 24), (B, 25, None)])
def test_a_van_whose_stop_is_cancelled_drives_on_or_turns_round_and_nothing_more_is_claimed(place, closes, start):
    """At 12 it is on its way from D to C. It may be about to pass B, but no table says so."""
    morning = on_the_line([request("a", Job(C, 0, 30), D)])
    new = request("n", Job(place, 0, closes), D)
    later = replace(morning, requests=(new,), withdrawn_requests=morning.requests)
    plan = replanned(later, planned(morning, Van="a+ a-"), now=12)
    assert (starts(plan).get(("n", "pickup")), plan.most_served_proved) == (start, start is not None)


def test_a_van_that_was_recalled_is_not_at_its_start_at_once():
    morning = on_the_line([request("a", Job(C, 0, 30), D)])
    empty = replace(morning, requests=(), withdrawn_requests=morning.requests)
    recalled = replanned(empty, planned(morning, Van="a+ a-"), now=12)
    plan = replanned(replace(empty, requests=(request("n", D, A),)), recalled, now=13)
    assert (recalled.routes, recalled.cost, starts(plan)["n", "pickup"]) == ((), 0, 24)


def test_a_van_without_a_road_home_stays_where_it_is(tmp_path):
    morning = all_ten([request("r", Job(A, service=5), B)], legs={(A, D): math.inf})
    later = replace(morning, requests=(), withdrawn_requests=morning.requests)
    plan = replanned(later, solved(morning), now=12)
    assert (plan.cost, plan.routes[0].finish) == (10, 15)
    assert "V has no road from its last stop to D, and stays where it is." in warnings_of(later, plan)
    assert "Finish" not in [row[1] for row in sheets_of(write(later, plan, tmp_path) / "dispatch.xlsx")["V"]]


def test_a_van_that_holds_more_than_its_new_capacity_still_delivers():
    morning = all_ten([request("a", D, A, 4.0), request("b", D, B, 4.0)])
    later = replace(morning, vehicles=(replace(VAN, capacity=(3.0,)),))
    plan = replanned(later, planned(morning, V="a+ b+ a- b-"), now=5)
    assert (plan.served, plan.cost, plan.status) == (2, 30, "optimal")


def test_a_past_that_today_s_input_makes_impossible_is_refused():
    morning = all_ten([request("a", D, A), request("b", D, B)])
    earlier = planned(morning, V="a+ b+ a- b-")
    later = replace(morning, requests=(morning.requests[0], request("b", C, B)))
    words = "the pickup of b starts at minute 0, but the vehicle cannot be there before minute 10"
    assert words in " ".join(check(later, replace(earlier, now=15)).broken)
    with pytest.raises(OptionError, match=words):
        replanned(later, earlier, now=15)


def test_a_wait_on_the_first_leg_is_no_part_of_the_bound_on_a_day_with_coordinates():
    def day(*requests, **more):
        travel = Euclidean([(0, 0), (10, 0), (20, 0), (40, 0)])
        return Problem(tuple(map(Place, "DABC")), requests, (replace(VAN, end=None),), travel, **more)

    x = request("x", Job(D, 0, 0), Job(C, 60, 70), 0.0)
    y = request("y", Job(D, 0, 0), Job(A, 80, 200), 10.0)
    z = request("z", Job(D, 0, 0), Job(B, 80, 200), 0.0)
    morning = planned(day(x, y, z), V="x+ y+ z+ x- z- y-")
    plan = replanned(day(y, z, withdrawn_requests=(x,)), morning, now=45, move_cost=0, without=NO_SEARCH)
    assert (plan.cost, plan.status) == (20, "optimal")


@pytest.mark.parametrize("new_end", [C, None])
@pytest.mark.parametrize(("pickup", "served"), [(D, 2), (C, 1)])
def test_a_van_that_is_home_is_there_whatever_its_end_is_now(new_end, pickup, served):
    first = request("a", D, A)
    morning = solved(on_the_line([first], [VAN]))
    unchanged = on_the_line([first], [replace(VAN, end=new_end)])
    later = replace(unchanged, requests=(first, request("n", Job(pickup, 100, 105), A)))
    assert replanned(later, morning, now=100).served == served
    assert replanned(later, replanned(unchanged, morning, now=99.9), now=100).served == (served if not new_end else 1)


def test_the_place_that_a_van_has_left_cannot_be_changed():
    morning = solved(on_the_line([request("a", B, C)], [VAN]))
    with pytest.raises(OptionError, match="V has been at D, for its Start"):
        replanned(on_the_line([request("a", B, C)], [replace(VAN, start=C)]), morning, now=5)
    with pytest.raises(OptionError, match="V has been at B, for the pickup of a"):
        replanned(on_the_line([request("a", A, C)], [VAN]), morning, now=25)


def test_a_plan_with_a_recalled_van_is_read_back(tmp_path):
    called_off = request("a", C, A)
    later = on_the_line([], [VAN], withdrawn_requests=(called_off,))
    plan = replanned(later, solved(on_the_line([called_off], [VAN])), now=5)
    write(later, plan, tmp_path)
    assert len(plan.recalled) == 1
    assert read_plan(tmp_path / "plan.json", later).recalled == plan.recalled


def test_the_present_does_not_go_backwards():
    day = on_the_line([request("a", D, Job(A, 200, 300))], [VAN])
    plan = replanned(day, replanned(day, solved(day), now=100), now=11)
    assert plan.now == 100
    assert "start from the plan before it" in plan.warnings[0]


def test_a_van_that_left_with_more_than_its_new_capacity_still_delivers():
    loads = [request("a", None, A, 4.0, vehicle="V"), request("c", None, C, 4.0, vehicle="V")]
    plan = replanned(on_the_line(loads, [replace(VAN, capacity=(5.0,))]), solved(on_the_line(loads, [VAN])), now=15)
    assert plan.served == 2


def test_a_pickup_after_a_wait_has_a_call_of_its_own():
    day = on_the_line([request("a", D, Job(B, 0, 30)), request("b", Job(B, 300, 400), D)], [VAN])
    (trip,) = trips_of(day, planned(day, V="a+ a- b+ b-"))
    assert [(call.place.name, call.visits[0].start) for call in calls_of(trip)][1:3] == [("B", 20), ("B", 300)]
