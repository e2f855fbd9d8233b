"""The trips alone, on any day, against the optimum that whole routes prove. Brute force vouches for those."""

from dataclasses import replace

import numpy as np
import pytest

from pdptw_core import Job, Place, Problem, Vehicle
from pdptw_core.model.goal import Goal
from pdptw_core.model.network import ProblemData, Tour
from pdptw_core.travel import Euclidean, Table
from pdptw_core.under.proof import Turn
from pdptw_core.under.thresholds import THRESHOLDS
from pdptw_core.under.trips.capacity_cuts import vehicles_filled, violated_sets
from tests.days import order, request, solved
from tests.generator import bare_day
from tests.under.forced import alone
from tests.under.trips.against_routes import outcomes_of_trips

pytestmark = pytest.mark.usefixtures("compiled")
ALL = Goal((0, 0, 0, 0))
DEPOT, EAST, WEST = range(3)


def two_far_sides(vehicles, closes=(999, 999), **settings):
    """Two loads of 5 go 50 minutes east of the depot, and two as far west. The sides close at these times."""
    loads = [request(f"r{n}", Job(DEPOT), Job(EAST + n % 2, 0, closes[n % 2]), 5.0) for n in range(4)]
    places = (Place("Depot"), Place("East"), Place("West"))
    return Problem(places, tuple(loads), tuple(vehicles), Euclidean([(0, 0), (50, 0), (-50, 0)]), **settings)


def van(name, capacity=10.0, **rules):
    return Vehicle(name, (capacity,), DEPOT, DEPOT, **{"shift_to": 600} | rules)


def bound_from_trips(day, goal=ALL, cutoff=5000.0):
    return alone(ProblemData(day), goal, Turn.TRIPS, [], cutoff)[0].bound


@pytest.mark.parametrize("first", range(0, 90, 30))
def test_no_bound_is_above_the_optimum_and_most_meet_it(first):
    outcomes = [outcome for seed in range(first, first + 30) for outcome in outcomes_of_trips(seed)]
    assert outcomes.count("proved") > 0.6 * len(outcomes) > 12


def test_nor_where_only_cuts_and_branching_may_close_the_gap(monkeypatch):
    monkeypatch.setattr(THRESHOLDS, "gap_shrunk", 0.0)
    monkeypatch.setattr(THRESHOLDS, "always_listed", 0)
    monkeypatch.setattr("pdptw_core.under.trips.passes._WORTH_COMPLETIONS", -1)
    outcomes = [outcome for seed in range(200, 230) for outcome in outcomes_of_trips(seed)]
    assert outcomes.count("proved") > 0.4 * len(outcomes) > 8


def test_each_kind_has_its_own_room_and_fixed_cost():
    """The small van drives four trips for 10 + 400, and the large one two for 150 + 200."""
    assert bound_from_trips(two_far_sides([van("Small", 5.0, fixed_cost=10), van("Large", fixed_cost=150)])) == 350


def test_a_van_drives_one_trip_at_a_time():
    """Both sides close before a van can get from one to the other, so two are paid for."""
    vans = [van(name, fixed_cost=70) for name in "AB"]
    assert bound_from_trips(two_far_sides(vans)) == 270
    assert bound_from_trips(two_far_sides(vans, closes=(140, 140))) == 340


def test_the_bounds_of_the_example_in_the_manual():
    data = ProblemData(two_far_sides([van(name, fixed_cost=70) for name in "AB"], closes=(140, 140)))
    plan = [Tour(0, (0, 2, 4, 6)), Tour(0, (1, 3, 5, 7))]
    assert ALL.value(data, plan) == 340 and alone(data, ALL, Turn.FLOW, plan)[0].bound == 270
    assert alone(data, ALL, Turn.TRIPS, plan, seconds=0.03)[0].trip_branches.bound == pytest.approx(
        200 + 70 * 200 / 190
    )
    assert alone(data, ALL, Turn.TRIPS, plan)[0].bound == 340


def test_a_van_works_no_longer_than_its_hours():
    assert bound_from_trips(two_far_sides([van(name, fixed_cost=70, max_minutes=199) for name in "AB"])) == 340


def test_a_trip_waits_for_its_goods():
    """One load for the east must be there before the other is at the depot."""
    day = two_far_sides([van("A")])
    early, late = replace(day.requests[0], delivery=Job(EAST, 0, 60)), replace(day.requests[2], pickup=Job(DEPOT, 90))
    assert bound_from_trips(replace(day, requests=(early, day.requests[1], late, day.requests[3]))) == 300


def test_waiting_between_trips_is_paid_for_in_the_end():
    """The van is back from the east at 110 at the latest, and need not leave for the west before 250."""
    day = two_far_sides([van("A")], closes=(60, 999), paid_waiting=True)
    west = [replace(r, delivery=Job(WEST, 300, 999)) if r.delivery.place == WEST else r for r in day.requests]
    assert bound_from_trips(replace(day, requests=tuple(west))) == pytest.approx(340, abs=1e-3)


def test_the_way_to_the_first_trip_does_not_count_against_the_hours_that_the_windows_leave():
    day = two_far_sides([van("A")])
    times = {EAST: 150, WEST: 260}
    loads = [replace(r, delivery=Job(r.delivery.place, *[times[r.delivery.place]] * 2)) for r in day.requests]
    travel, far_off = Euclidean([(0, 0), (50, 0), (-50, 0), (0, 100)]), replace(van("A"), start=3)
    assert bound_from_trips(Problem((*day.places, Place("Home")), tuple(loads), (far_off,), travel)) == pytest.approx(
        300, abs=1e-3
    )


def test_a_call_at_the_depot_for_a_later_trip_may_be_the_only_way_in_time():
    """Each customer is 10 minutes from the depot and 100 from the others. The van loads c between a and b."""
    minutes = np.full((5, 5), 100.0)
    minutes[DEPOT] = minutes[:, DEPOT] = 10.0
    np.fill_diagonal(minutes, 0.0)
    a, b, e, c = (Job(place, 20 * place - 10, 20 * place - 10) for place in range(1, 5))
    ends = {"a": (Job(DEPOT), a), "b": (b, Job(DEPOT)), "e": (e, Job(DEPOT)), "c": (Job(DEPOT), c)}
    loads = tuple(request(name, *jobs, 1.0) for name, jobs in ends.items())
    day = Problem(tuple(Place(name) for name in "Dabec"), loads, (van("A"),), Table(minutes))
    assert bound_from_trips(day) == pytest.approx(80, abs=1e-3)


def test_no_plan_serves_both_sides_with_one_van():
    day = two_far_sides([van("A")], closes=(140, 140))
    assert bound_from_trips(day, Goal((0, 0, 4, 0), rank=2), cutoff=2) == 2


@pytest.mark.parametrize("features", [("mixed fleet", "fixed cost"), ("money", "two loads", "break", "hours")])
def test_a_day_with_reloads_and_unlike_vans_is_proved(features):
    plan = solved(bare_day(1, 18, "reloads", *features))
    assert (plan.status, plan.rounds[-1].method) == ("optimal", "trips")


def test_the_largest_loads_are_the_ones_that_an_allowance_leaves_behind():
    shares = np.array([0.1, 0.2, 0.3, 0.3]) / (0.3 + 1e-10)
    assert [vehicles_filled(shares, skipped) for skipped in range(6)] == [3, 2, 1, 1, 0, 0]


def test_a_circle_that_never_meets_the_depot_is_cut_off():
    links = np.array([(0, 1), (1, 2), (2, 0), (6, 3), (3, 6), (6, 4), (4, 6), (6, 5), (5, 6)]).T
    cuts = violated_sets(np.full(6, 0.1), links, np.ones(9), 0, 5, np.random.default_rng(0))
    assert [np.flatnonzero(row).tolist() for row in cuts.inside] == [[0, 1, 2]]


def test_each_load_pays_its_loading_though_a_call_that_only_unloads_does_not():
    day = two_far_sides([van("Van")], loading=(("Depot", 20.0),), paid_waiting=True)
    day = replace(day, requests=(*day.requests, request("back", Job(EAST), Job(DEPOT), 1.0)))
    assert bound_from_trips(day) == pytest.approx(2 * 100 + 2 * 20)


def test_nor_where_time_is_nearly_up(monkeypatch):
    monkeypatch.setattr("pdptw_core.under.branching.tree.Tree._is_last_call", lambda *_: True)
    monkeypatch.setattr(THRESHOLDS, "always_listed", 0)
    outcomes = [outcome for seed in range(300, 312) for outcome in outcomes_of_trips(seed)]
    assert outcomes.count("proved") > 0.4 * len(outcomes)


def test_nor_with_a_loading_and_collections():
    outcomes = [outcome for seed in range(400, 430) for outcome in outcomes_of_trips(seed, on=["loading", "money"])]
    assert outcomes.count("proved") > 0.5 * len(outcomes) > 10


def test_a_trip_that_takes_no_time_does_not_end_the_proof():
    """A load on board for the depot itself is a trip of no cost or work, which no row but its own limits."""
    day = two_far_sides([van("Van", 100.0)])
    day = replace(day, requests=(*day.requests, request("back", None, Job(DEPOT), 1.0, vehicle="Van")))
    data = ProblemData(day)
    plan = data.tours({"Van": order("back- r0+ r2+ r0- r2- r1+ r3+ r1- r3-")})
    assert alone(data, ALL, Turn.TRIPS, plan)[0].bound == pytest.approx(200)
