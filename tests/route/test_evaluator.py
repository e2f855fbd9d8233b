import math
from dataclasses import replace

import pytest

from pdptw_core import Job, Vehicle
from pdptw_core.model.network import ProblemData
from pdptw_core.route.order import Rule, drivable_part, evaluated, with_request
from pdptw_core.route.timetable import orders_of
from pdptw_core.travel import Table
from tests.days import A, B, C, D, on_the_line, order, request, solved
from tests.generator import drawn_day

VAN = Vehicle("Van", (10.0,), D, D)
X = request("x", Job(A, service=5), Job(C), 6.0)
Y = request("y", B, C, 6.0)


def with_km(day):
    minutes = day.travel.matrix(range(4))
    return replace(day, travel=Table(minutes, minutes / 2))


def test_an_order_has_its_earliest_times_and_its_cost():
    route = evaluated(on_the_line([X]), VAN, order("x+ x-"))
    assert [(visit.leave, visit.leg) for visit in route.visits[:-1]] == [(0, 10), (15, 20), (35, 30)]
    assert (route.cost, route.broken) == (60, None)


def test_money_counts_the_vehicle_its_hours_with_service_and_its_kilometres():
    van = replace(VAN, fixed_cost=7, cost_per_hour=60, cost_per_km=2)
    day = replace(with_km(on_the_line([X])), vehicles=(van,))
    assert evaluated(day, van, order("x+ x-")).cost == pytest.approx(7 + 65 + 60)


@pytest.mark.parametrize(
    ("stops", "van", "changed", "rule"),
    [
        ("x- x+", {}, {}, Rule.PAIRING),
        ("x+", {}, {}, Rule.PAIRING),
        ("x+ x-", {}, {"needs": frozenset({"crane"})}, Rule.ALLOWED),
        ("x+ x-", {}, {"delivery": Job(C, 0, 34)}, Rule.WINDOW),
        ("x+ x-", {"shift_to": 64}, {}, Rule.SHIFT),
        ("x+ y+ x- y-", {}, {}, Rule.CAPACITY),
        ("x+ x- y+ y-", {"max_stops": 3}, {}, Rule.MAX_STOPS),
        ("x+ x-", {"max_km": 29}, {}, Rule.MAX_KM),
        ("x+ x-", {}, {"delivery": Job(C, 0, 50, gaps=((30, 60),))}, Rule.GAPS),
        ("x+ x-", {}, {"max_ride": 19}, Rule.MAX_RIDE),
        ("x+ x-", {"max_minutes": 64}, {}, Rule.MAX_HOURS),
        ("x+ x-", {"shift_to": 70, "break_minutes": 6, "break_from": 20, "break_to": 30}, {}, Rule.BREAK),
    ],
)
def test_the_broken_rule_is_named(stops, van, changed, rule):
    van = replace(VAN, **van)
    day = replace(with_km(on_the_line([replace(X, **changed), Y])), vehicles=(van,))
    assert evaluated(day, van, order(stops)).broken is rule


def test_a_missing_road_has_no_cost():
    day = on_the_line([X])
    minutes = day.travel.matrix(range(4))
    minutes[A, C] = math.inf
    route = evaluated(replace(day, travel=Table(minutes)), VAN, order("x+ x-"))
    assert (route.broken, route.cost) == (Rule.NO_ROAD, math.inf)


def test_a_request_goes_to_the_cheapest_places_that_keep_the_rules():
    day = on_the_line([X, replace(Y, delivery=Job(A))])
    assert with_request(day, VAN, order("x+ x-"), "y") == order("x+ x- y+ y-")


def test_of_an_order_that_no_longer_fits_the_higher_rank_is_kept():
    assert drivable_part(on_the_line([X, replace(Y, priority=1)]), VAN, order("x+ y+ x- y-")) == order("y+ y-")


@pytest.mark.parametrize("seed", range(20))
def test_compiled_on_the_whole_day_it_gives_what_it_gives_on_one_route(seed, compiled):
    day = drawn_day(seed, (10, 20))
    plan = solved(day, iterations=500, without=frozenset({"proof"}))
    data = ProblemData(day)
    tours = data.tours(orders_of(plan))
    assert all(map(data.drivable, tours))
    assert sum(map(data.cost, tours)) == pytest.approx(plan.cost)
