from dataclasses import replace

import numpy as np
import pytest

from pdptw_core import Job, Vehicle, check
from pdptw_core.model.network import ProblemData
from pdptw_core.over.search import Search, SearchState
from pdptw_core.route.timetable import timed_plan
from tests.benchmarks.days import public_days
from tests.days import A, B, C, D, on_the_line, order, request, solved
from tests.generator import bare_day, drawn_day

pytestmark = pytest.mark.usefixtures("compiled")
MIXED = bare_day(1, 50, "pairs", "mixed fleet", "two loads", "skills", "ranks", "fixed cost", "open windows")


def searched(problem, iterations, threads=1):
    data = ProblemData(problem)
    if not data.requests:
        return timed_plan(problem, {})
    search = Search(data, SearchState(), [], threads, iterations=iterations)
    search.run(threads, lambda: 0.0, lambda: False, lambda: None)
    plan = timed_plan(problem, data.orders(search.tours()))
    assert check(problem, plan).broken == ()
    assert plan.cost == pytest.approx(search.best.cost)
    return plan


def test_whatever_the_search_holds_as_best_can_be_driven():
    assert sum(searched(drawn_day(seed, (2, 12)), 1500).served for seed in range(60)) > 100


def test_threads_that_share_one_plan_keep_it_whole():
    day = bare_day(0, 200, "pairs")
    assert searched(day, 40_000, threads=2).cost < searched(day, 1).cost


def test_one_thread_a_seed_and_an_iteration_limit_repeat_exactly():
    first, again, other = (solved(MIXED, seed=seed, iterations=2000) for seed in (1, 1, 2))
    assert (first.routes, first.lower_bound) == (again.routes, again.lower_bound)
    assert first.routes != other.routes


def test_a_tight_fleet_gets_every_request_in(shared):
    assert not searched(public_days(shared / "data")["lc109"].problem(), 400_000).unserved


def test_fixed_costs_empty_vehicles(shared):
    assert len(searched(public_days(shared / "data")["DD30"].problem(3), 200_000).routes) == 2


def test_one_high_request_outweighs_any_number_of_low_ones():
    urgent = request("urgent", Job(C, 30, 30), Job(D, 60, 60), 10, priority=1)
    small = [request(f"s{i}", Job(A, 10, 10), Job(A, 30, 30), priority=3) for i in range(5)]
    assert [entry.request for entry in searched(on_the_line([*small, urgent]), 3000).unserved] == [r.id for r in small]


def test_starting_from_a_plan_is_never_worse_and_keeps_the_vehicles():
    problem = MIXED
    earlier = solved(problem, iterations=20_000)
    later = solved(problem, earlier, time_limit=0.01, seed=5)
    assert (len(later.unserved), later.cost) <= (len(earlier.unserved), earlier.cost + 1e-9)


def test_among_equal_plans_requests_stay_on_their_vehicles():
    fleet = [Vehicle(name, (10.0,), D, D) for name in ("V1", "V2", "V3")]
    earlier = timed_plan(on_the_line([x := request("x", A, B)], fleet), {"V3": [("x", "pickup"), ("x", "delivery")]})
    later = solved(on_the_line([replace(x, delivery=Job(C)), request("new", A, C)], fleet), earlier)
    assert [(route.vehicle, len(route.stops)) for route in later.routes] == [("V3", 4)]


def test_an_earlier_plan_that_no_longer_fits_is_mended():
    stops = [("x", "pickup"), ("gone", "pickup"), ("x", "delivery"), ("gone", "delivery")]
    earlier = timed_plan(on_the_line([request("x", A, B), request("gone", A, B)]), {"Van": stops})
    later = solved(on_the_line([request("x", None, B, vehicle="Van"), request("new", B, C)]), earlier)
    assert (later.served, later.cost, later.status) == (2, 60, "optimal")


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("reloads", [False, True])
def test_moves_that_see_trips_keep_every_plan_drivable_and_its_cost_true(seed, reloads):
    shape = "one trip" if not reloads else "two depots" if seed % 2 else "reloads"
    data = ProblemData(bare_day(seed, 40, shape, *(["shortcuts"] if seed > 1 else [])))
    search = Search(data, SearchState(), [], seed=seed, iterations=30_000)
    assert search.guide.from_depots
    search.run(1, lambda: 0.0, lambda: False, lambda: None)
    assert search.best.cost == pytest.approx(sum(map(data.cost, search.tours())))
    for tour, cost in search.archive(3000).items():
        assert data.drivable(tour) and cost == pytest.approx(data.cost(tour))
        on_board = [node % data.net.requests for node in tour.nodes]
        assert all(tour.nodes[on_board.index(r)] == r and on_board.count(r) == 2 for r in on_board)


def test_no_time_is_spent_on_emptying_a_vehicle_whose_requests_no_other_may_take():
    chilled = frozenset({"chilled"})
    requests = [request("cold", D, A, needs=chilled), *(request(name, D, B, 6.0) for name in "abc")]
    vans = [Vehicle("Fridge", (9.0,), D, D, fixed_cost=90, skills=chilled), Vehicle("Van", (9.0,), D, D, fixed_cost=50)]
    data = ProblemData(on_the_line(requests, vans))
    tours = data.tours({"Fridge": order("cold+ cold-"), "Van": order("a+ a- b+ b- c+ c-")})
    (annealer,) = Search(data, SearchState(), tours)._annealers
    assert {annealer._victim(np.array([2, 6])) for _ in range(20)} == {1}


def test_two_small_vans_give_way_to_a_large_one_that_no_single_request_pays_for():
    requests = [request(f"r{i}", Job(D, 0, 0), C, 1.0) for i in range(20)]
    small = [Vehicle(name, (10.0,), D, D, fixed_cost=100) for name in ("V1", "V2")]
    plan = searched(on_the_line(requests, [*small, Vehicle("Truck", (20.0,), D, D, fixed_cost=240)]), 5000)
    assert ([route.vehicle for route in plan.routes], plan.cost) == (["Truck"], 300)


def test_changing_vehicles_keeps_loads_on_board_pins_and_skills_where_they_belong():
    features = ["mixed fleet", "fixed cost", "on board", "pins", "skills", "money"]
    days = (drawn_day(seed, (15, 30), ("reloads", "one trip", "pairs")[seed % 3], features) for seed in range(18))
    assert sum(searched(day, 4000).served for day in days) > 200


def test_the_search_still_cools_with_money_and_loads_on_board():
    day = bare_day(3, 40, "reloads", "money", "on board", "mixed fleet", "open windows")
    (annealer,) = Search(ProblemData(day), SearchState(), [])._annealers
    assert 0 < annealer._spacing < np.inf
    assert searched(day, 20_000).cost < 0.98 * searched(day, 1).cost
