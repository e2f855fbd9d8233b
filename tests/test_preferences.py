"""Margin, Balance and Usual Vehicle steer a plan. They cost no request, and are no part of its cost or its bound."""

import json
from dataclasses import replace

import pytest

from pdptw_core import InputError, Job, OptionError, Vehicle, check, read, read_plan, write
from pdptw_core.loop._engine import Engine
from pdptw_core.loop.options import Options
from pdptw_core.loop.refine import refine
from pdptw_core.loop.replan import replan
from tests.brute_force import costs_by_unserved
from tests.brute_force_past import Again
from tests.days import A, B, C, D, line_book, on_the_line, replanned, request, sheets_of
from tests.generator import Drawing, with_preferences
from tests.office.office import MONDAY, THURSDAY, TUESDAY, WEDNESDAY, Office
from tests.test_paid_time import MORNING_AND_AFTERNOON, PAID, summary_of
from tests.test_rules import day, starts
from tests.under.honesty import past_of

pytestmark = pytest.mark.usefixtures("compiled")
TWO_VANS = [Vehicle("One", (9.0,), D, D), Vehicle("Two", (9.0,), D, D)]
FLEET = [["Vehicle ID", "Capacity", "Start", "End"], ["One", 9, "D", "D"], ["Two", 9, "D", "D"]]


def drivers(plan):
    return {stop.request: route.vehicle for route in plan.routes for stop in route.stops}


def days_of(plan):
    return sorted((route.finish - route.leave for route in plan.routes), reverse=True)


def test_a_margin_is_kept_at_a_cost_and_the_summary_says_what_that_is(tmp_path):
    problem = day(tmp_path, *MORNING_AND_AFTERNOON, Settings=[*PAID, ["Margin", 20]])
    plan = replanned(problem)
    assert (starts(plan)[2], plan.cost, plan.cheapest, plan.status) == (520, 280, 260, "feasible")
    assert plan.lower_bound == pytest.approx(260, abs=1e-3)
    text = summary_of(problem, plan, tmp_path)
    assert "A Margin of 20 min. That costs 20 min, or 7.7%, more than the cheapest plan found, which costs 260" in text
    assert "The cheapest plan found is proved best possible." in text
    assert json.loads((tmp_path / "out/plan.json").read_text())["cheapest"] == 260
    assert read_plan(tmp_path / "out/plan.json", problem).cheapest == 260


def test_in_a_short_window_the_margin_is_to_its_middle(tmp_path):
    rows = (["a", "D", "A", None, "08:50-09:00"], MORNING_AND_AFTERNOON[1])
    assert 535 in starts(replanned(day(tmp_path, *rows, Settings=[*PAID, ["Margin", 20]])))


def test_a_margin_holds_before_a_lunch_closing_and_the_end_of_a_shift():
    lunch = request("a", D, Job(A, 0, 999, gaps=((100, 900),)))
    problem = on_the_line([lunch, request("b", D, Job(A, 200, 300))], paid_waiting=True, margin=20)
    assert 80 in starts(replanned(problem))
    vans = [replace(van, shift_to=100) for van in TWO_VANS]
    jobs = [request(name, D, Job(A, service=35)) for name in "ab"]
    assert [days_of(replanned(on_the_line(jobs, vans, margin=margin))) for margin in (0, 20)] == [[90], [55, 55]]


def test_a_stop_that_cannot_keep_the_margin_is_served_and_marked_on_each_sheet(tmp_path):
    problem = day(tmp_path, ["a", "D", "C", None, "00:00-00:33"], ["b", "D", "C"], Settings=[["Margin", 20]])
    plan = replanned(problem)
    assert (plan.served, plan.status, plan.cheapest) == (2, "optimal", None)
    assert "1 stop with less than 20 min to spare, marked on the sheets: request a." in summary_of(
        problem, plan, tmp_path
    )
    sheets = sheets_of(tmp_path / "out/dispatch.xlsx")
    assert [row[2:4] for row in sheets["Dispatch"] if "Tight: 3 min to spare" in row] == [["a", "Delivery"]]
    assert "Tight: 3 min to spare" in str(sheets["V1"])
    assert (tmp_path / "out/phones/V1.html").read_text(encoding="utf-8").count("Tight: 3 min to spare") == 1


@pytest.mark.parametrize(("closes", "is_marked"), [("00:39", True), ("00:40", False)])
def test_without_a_margin_a_stop_within_ten_minutes_is_marked(tmp_path, closes, is_marked):
    problem = day(tmp_path, ["a", "D", "C", None, f"00:00-{closes}"])
    sheets = sheets_of(write(problem, replanned(problem), tmp_path / "out") / "dispatch.xlsx")
    assert ("Tight" in str(sheets["Dispatch"])) == is_marked


@pytest.mark.parametrize(("balance", "days", "cost"), [(0, [260], 60), (30, [260], 60), (40, [160, 120], 80)])
def test_balance_shortens_the_longest_day_within_its_share_by_an_idle_vehicle(balance, days, cost):
    jobs = [request("a", D, Job(A, service=100)), request("c", D, Job(C, service=100))]
    plan = replanned(on_the_line(jobs, TWO_VANS, balance=balance))
    assert (days_of(plan), plan.cost, plan.status == "optimal") == (days, cost, cost == 60)


def test_after_the_longest_day_comes_the_next_longest():
    jobs = [request("long", D, Job(A, service=500)), *(request(name, D, Job(B, service=100)) for name in "ab")]
    vans = [Vehicle(name, (9.0,), D, D) for name in "XYZ"]
    assert days_of(replanned(on_the_line(jobs, vans, balance=100))) == [520, 240]
    cheap = [replace(van, start=B, end=B) for van in vans]
    assert days_of(replanned(on_the_line([replace(r, pickup=Job(B)) for r in jobs], cheap, balance=1))) == [
        520,
        100,
        100,
    ]


@pytest.mark.parametrize(("value", "percent"), [(10, 10), ("10%", 10), (0.1, 10), ("0,5 %", 0.5)])
def test_a_balance_is_read_as_people_and_spreadsheets_write_it(tmp_path, value, percent):
    assert day(tmp_path, ["a", "A", "B"], Settings=[["Balance", value]]).balance == percent


@pytest.mark.parametrize(("move_cost", "vehicles"), [(None, 1), (19, 1), (21, 2)])
def test_a_request_leaves_its_usual_vehicle_only_to_save_more_than_the_move_cost(move_cost, vehicles):
    jobs = [request("a", D, A, usual_vehicle="One"), request("c", D, C, usual_vehicle="Two")]
    plan = replanned(on_the_line(jobs, TWO_VANS), move_cost=move_cost)
    assert (len(plan.routes), plan.cost, plan.cheapest) == ((1, 60, None), (2, 80, 60))[vehicles - 1]
    assert plan.preferences == (f"usual vehicles, kept for {vehicles} of 2 requests",)


def test_a_request_s_own_usual_vehicle_wins_over_its_place_s(tmp_path):
    rows = [["ID", "Pickup", "Delivery", "Usual Vehicle"], ["a", None, "A"], ["b", None, "A", "one"], ["c", "A", None]]
    problem = read(line_book(tmp_path, rows, Vehicles=FLEET, Places=[["Place", "Usual Vehicle"], ["A", "Two"]]))
    assert [request.usual_vehicle for request in problem.requests] == ["Two", "One", "Two"]
    with pytest.raises(OptionError, match="Usual Vehicle"):
        replanned(problem, model="steps")


@pytest.mark.parametrize(("own", "of_the_place", "where"), [("Twoo", None, "Requests"), (None, "Twoo", "Places")])
def test_an_unknown_usual_vehicle_is_refused_by_cell(tmp_path, own, of_the_place, where):
    rows = [["Delivery", "Usual Vehicle"], ["A", own]]
    with pytest.raises(InputError, match='Did you mean "Two"') as refusal:
        read(line_book(tmp_path, rows, Vehicles=FLEET, Places=[["Place", "Usual Vehicle"], ["A", of_the_place]]))
    assert [(fault.sheet, fault.cell) for fault in refusal.value.faults] == [(where, "B2")]


def test_all_preferences_and_the_move_cost_take_one_run():
    jobs = [request("a", D, Job(A, 0, 500), usual_vehicle="Two"), request("c", D, C)]
    problem = on_the_line(jobs, TWO_VANS, margin=10, balance=10)
    runs = []

    def loop(own_day, options, start, judge, steering):
        runs.append(steering)
        return refine(own_day, options, Engine().perform, start, judge=judge, steering=steering)

    plan = replan(problem, Options(20, threads=1, move_cost=5), loop, replanned(problem))
    assert (len(runs), drivers(plan)["a"], plan.status) == (1, "Two", "optimal")


@pytest.mark.parametrize(("setting", "vehicle"), [(True, "Van 2"), (False, "Van 1")])
def test_in_an_office_the_usual_vehicle_is_the_one_that_served_a_place_most(tmp_path, setting, vehicle):
    office = Office(tmp_path / "home", usual_vehicles=setting)
    office.write_fleet({}, {"Fixed Cost": 5})
    for date, pin in ((MONDAY, "Van 2"), (TUESDAY, "Van 2"), (WEDNESDAY, "Van 1")):
        office.drop(f"acme {date}.csv", f"Place,Vehicle\nOak,{pin}\n")
    office.drop(f"acme {THURSDAY}.csv", "Place\nOak\n")
    assert office.stops(THURSDAY)["1"][0] == vehicle
    later = WEDNESDAY.replace(month=4)
    office.drop(f"acme {later}.csv", "Place\nOak\n")
    assert office.stops(later)["1"][0] == "Van 1"


def assert_costs_no_request(seed):
    drawing = Drawing(seed)
    morning = with_preferences(drawing.day(), seed)
    plan, costs = replanned(morning), costs_by_unserved(morning)
    assert check(morning, plan).broken == ()
    assert morning.count_by_rank(entry.request for entry in plan.unserved) == min(costs)
    least = costs[min(costs)]
    assert (plan.lower_bound, plan.cheapest or plan.cost) == pytest.approx((least, least), abs=1e-3) or not least
    assert (plan.status == "optimal") == (plan.cost <= least + 1e-3)
    if not morning.margin and not any(request.usual_vehicle for request in morning.requests):
        assert plan.cost <= least * (1 + morning.balance / 100) + 1e-3
    now, later = drawing.later(morning, plan)
    again = replanned(later, plan, now=now)
    assert check(later, again).broken == ()
    assert past_of(again, now) == past_of(plan, now)
    exact = Again(morning, plan, later, now, again)
    assert exact.ranks(entry.request for entry in again.unserved) == exact.left
    assert again.lower_bound <= exact.cost + 1e-4
    assert (again.cost if again.cheapest is None else again.cheapest) == pytest.approx(exact.cost, abs=1e-3)


@pytest.mark.parametrize("seed", range(40))
def test_on_any_day_they_cost_no_request_and_the_proof_is_of_the_cheapest_plan(seed):
    assert_costs_no_request(seed)
