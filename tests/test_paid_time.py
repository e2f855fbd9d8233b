"""Paid waiting, Break After and Loading, from the workbook to the sheets."""

from dataclasses import replace

import pytest

from pdptw_core import InputError, Job, OptionError, Vehicle, check, read, write
from pdptw_core.dispatch.itinerary import trips_of
from pdptw_core.intake.template import write_template
from pdptw_core.model.goal import Goal
from pdptw_core.model.network import ProblemData
from pdptw_core.route.late_loading import loaded_late
from pdptw_core.route.preferences import NO_PREFERENCES
from pdptw_core.under.proof import Turn
from tests.days import A, B, C, D, line_book, on_the_line, order, planned, replanned, request, sheets_of, solved
from tests.test_rules import BREAK, LEGS, day, starts
from tests.under.forced import alone

pytestmark = pytest.mark.usefixtures("compiled")
PAID = [["Waiting", "paid"]]
MORNING_AND_AFTERNOON = (["a", "D", "A", None, "08:00-09:00"], ["b", "D", "A", None, "13:00-14:00"])
LONG_JOBS = [["ID", "Delivery", "Service", "Window"], *([name, name, 110, "12:00-20:00"] for name in "ABC")]


def summary_of(problem, plan, folder):
    rows = sheets_of(write(problem, plan, folder / "out") / "dispatch.xlsx")["Summary"]
    return "\n".join(" | ".join(str(cell) for cell in row if cell is not None) for row in rows)


def long_jobs(folder, **van):
    fleet = [
        ["Vehicle ID", "Capacity", "Start", "End", "Shift From", *van],
        ["Van", 9, "D", "D", "08:00", *van.values()],
    ]
    return read(line_book(folder, LONG_JOBS, Vehicles=fleet))


def test_a_vehicle_leaves_when_its_day_is_shortest(tmp_path):
    plan = solved(day(tmp_path, *MORNING_AND_AFTERNOON, Settings=PAID))
    assert (plan.routes[0].leave, plan.routes[0].finish, plan.cost, plan.status) == (530, 790, 260, "optimal")


def test_a_second_vehicle_saves_a_wait_only_if_that_is_paid(tmp_path):
    costs = [solved(day(tmp_path, *MORNING_AND_AFTERNOON, vans=({}, {}), Settings=own)).cost for own in (None, PAID)]
    assert costs == [20, 40]


def test_a_wait_is_paid_at_the_vehicle_s_rate_less_a_break_that_it_does_not_need(tmp_path):
    van = {"Cost per Hour": 30, "Cost per km": 1, "Fixed Cost": 5} | BREAK | {"Break To": "15:00"}
    plan = solved(day(tmp_path, *MORNING_AND_AFTERNOON, vans=(van,), Travel_Times=LEGS, Settings=PAID))
    assert (plan.routes[0].break_start, plan.cost, plan.status) == (720, 5 + (260 - 30) / 2 + 10, "optimal")


def test_the_later_of_two_windows_is_taken_if_the_day_is_shorter_then(tmp_path):
    rows = (["a", "D", "A", None, "08:00-09:00, 15:00-16:00"], ["b", "D", "B", None, "13:00-15:10"])
    assert solved(day(tmp_path, *rows, Settings=PAID)).cost == 40


def test_the_checker_counts_the_times_that_a_plan_states(tmp_path):
    problem = day(tmp_path, *MORNING_AND_AFTERNOON, Settings=PAID)
    plan = solved(problem)
    early = replace(plan, routes=(replace(plan.routes[0], leave=500.0),))
    assert check(problem, early).broken == ("The plan states a cost of 260, but its routes cost 290.",)


def test_bounds_are_not_rounded_where_waiting_is_paid(tmp_path):
    grains = [ProblemData(day(tmp_path, *MORNING_AND_AFTERNOON, Settings=own)).grain for own in (None, PAID)]
    assert grains == [1, 0]


def test_a_vehicle_that_is_home_is_paid_for_the_time_between_only_if_it_goes_out_again():
    first = request("a", D, Job(A, 0, 10))
    late = request("b", D, A)
    vans = [Vehicle("One", (9.0,), D, D), Vehicle("Two", (9.0,), D, D, fixed_cost=50)]
    morning = solved(on_the_line([first], vans, paid_waiting=True))
    costs = [replanned(on_the_line([first, late], vans, paid_waiting=True), morning, now=now).cost for now in (40, 200)]
    assert costs == [60, 20 + 50 + 20]


def test_the_summary_has_each_driver_s_hours_and_one_line_on_waiting_that_is_not_paid(tmp_path):
    problem = day(tmp_path, *MORNING_AND_AFTERNOON)
    text = summary_of(problem, solved(problem), tmp_path)
    assert "Hours out | Hours driving | Hours waiting" in text
    assert text.endswith("4.6 | 0.3 | 4.2")
    assert "Drivers wait for 4 h 15 min, 93% of their time, and that counts as free." in text
    problem = day(tmp_path, *MORNING_AND_AFTERNOON, Settings=PAID)
    assert "counts as free" not in summary_of(problem, solved(problem), tmp_path)


def test_the_template_pays_for_waiting(tmp_path):
    write_template(tmp_path / "new.xlsx")
    assert read(tmp_path / "new.xlsx").paid_waiting


@pytest.mark.parametrize(("settings", "is_paid"), [(None, True), ([["Speed", 30]], False)])
def test_a_file_with_vehicles_and_settings_of_its_own_keeps_its_cost_beside_a_new_fleet(tmp_path, settings, is_paid):
    write_template(tmp_path / "fleet.xlsx", ("Vehicles", "Places"))
    file = line_book(tmp_path, [["Delivery"], ["A"]], Settings=settings)
    assert read(file, tmp_path / "fleet.xlsx").paid_waiting == is_paid


def test_a_late_start_escapes_a_break_by_its_window_and_the_summary_says_so(tmp_path):
    problem = long_jobs(tmp_path, **{"Break": 30, "Break From": "11:00", "Break To": "14:00"})
    plan = solved(problem)
    assert plan.routes[0].break_start is None
    assert "more than six hours with no break: Van (6 h 30 min)" in summary_of(problem, plan, tmp_path)


def test_break_after_leaves_no_such_escape(tmp_path):
    problem = long_jobs(tmp_path, **{"Break": 30, "Break After": 6})
    plan = solved(problem)
    (route,) = plan.routes
    assert (route.finish - route.leave, plan.status) == (420, "optimal")
    assert max(route.break_start - route.leave, route.finish - route.break_start - 30) <= 360
    assert "six hours" not in summary_of(problem, plan, tmp_path)
    skipped = replace(plan, routes=(replace(route, break_start=None),))
    assert check(problem, skipped).broken == (
        "Van: it is out for 7 h 00 min with no break, and its Break After is 6 h 00 min.",
    )


@pytest.mark.parametrize(("hours", "served"), [(7, 3), (3, 2), (1.5, 0)])
def test_break_after_bounds_the_time_before_the_break_and_after_it(tmp_path, hours, served):
    plan = solved(long_jobs(tmp_path, **{"Break": 30, "Break After": hours}))
    assert (plan.served, plan.status) == (served, "optimal")
    assert all("Break" in entry.reason for entry in plan.unserved)


def test_loading_is_spent_once_for_each_time_at_the_depot(tmp_path):
    rows = [["ID", "Delivery", "Load"], ["a", "A", 4], ["b", "A", 4], ["c", "A", 9]]
    settings = [["Times", "minutes"], ["Loading", 15]]
    plan = solved(read(line_book(tmp_path, rows, Settings=settings)))
    assert (sorted(set(starts(plan))), plan.routes[0].finish, plan.cost) == ([15, 25, 50, 60], 70, 40)
    assert solved(read(line_book(tmp_path, rows, Settings=settings + PAID))).cost == 70


def test_the_phone_page_says_when_to_begin_loading(tmp_path):
    problem = day(tmp_path, ["a", "D", "A", "08:00-08:00"], Settings=[["Loading", 15]])
    page = write(problem, solved(problem), tmp_path / "out") / "phones/V1.html"
    assert "Begin loading by 07:45." in page.read_text(encoding="utf-8")


def test_a_break_without_a_window_is_near_the_middle_of_the_day():
    jobs = [request(name, D, Job(A, 500 + 60 * hour, 500 + 60 * hour, 5)) for hour, name in enumerate("abcdef")]
    van = Vehicle("Van", (9.0,), D, D, break_minutes=30, break_after=280)
    stops = " ".join([*(f"{name}+" for name in "abcdef"), *(f"{name}-" for name in "abcdef")])
    assert planned(on_the_line(jobs, [van], paid_waiting=True), Van=stops).routes[0].break_start == 625


def test_a_late_order_is_not_loaded_before_it_is_known():
    first = request("a", D, A)
    morning = solved(on_the_line([first], loading=(("D", 15.0),)))
    plan = replanned(on_the_line([first, request("b", D, A)], loading=(("D", 15.0),)), morning, now=100)
    assert starts(plan) == [15, 25, 115, 125]


@pytest.mark.parametrize(
    ("closes", "result"),
    [(99, "a+ a- b+ c+ c- b-"), (5, "a+ c+ a- b+ c- b-")],
    ids=["at no cost", "only by its window"],
)
def test_goods_are_loaded_on_the_trip_that_delivers_them(closes, result):
    problem = on_the_line([request("a", D, A), request("b", D, C), request("c", Job(D, 0, closes), B)])
    assert loaded_late(problem, problem.vehicles[0], order("a+ c+ a- b+ c- b-"), NO_PREFERENCES) == order(result)


def test_a_published_plan_has_no_goods_for_a_later_trip():
    requests = [request("a", D, Job(A, 0, 10), 8.0), request("b", Job(D, 15), C, 8.0), request("c", D, B, 1.0)]
    problem = on_the_line(requests)
    plan = replanned(problem, planned(problem, Van="a+ c+ a- b+ c- b-"))
    assert {stop.request: stop.start for stop in plan.routes[0].stops if stop.action == "pickup"} == {
        "a": 0,
        "b": 20,
        "c": 20,
    }


@pytest.mark.parametrize(
    ("van", "settings", "cell", "words"),
    [
        ({}, [["Waiting", "sometimes"]], "B1", "either paid or free"),
        ({}, [["Loading", -5]], "B1", "cannot be negative"),
        ({}, [["Loading", 900]], "B1", "more than 4 hours"),
        ({}, [["Margin", -20]], "B1", "cannot be negative"),
        ({}, [["Balance", 500]], "B1", "no percentage from 0 to 100"),
        ({}, [["Split", "maybe"]], "B1", "neither yes nor no"),
        ({"Break After": 6}, None, "E2", "how long the break is"),
        ({"Break": 30, "Break After": 360}, None, "F2", "up to 24"),
        ({"Break": 30, "Break After": 0}, None, "F2", "above 0"),
    ],
)
def test_a_value_that_makes_no_sense_is_refused_by_cell(tmp_path, van, settings, cell, words):
    with pytest.raises(InputError, match=words) as refusal:
        day(tmp_path, ["a", "A", "B"], vans=(van,), Settings=settings)
    assert [fault.cell for fault in refusal.value.faults] == [cell]


@pytest.mark.parametrize(
    ("van", "settings", "rule"),
    [
        ({}, PAID, "Waiting paid"),
        ({"Break": 30, "Break After": 6}, None, "Break After"),
        ({}, [["Loading", 5]], "Loading"),
        ({}, [["Margin", 5]], "Margin"),
        ({}, [["Balance", 5]], "Balance"),
    ],
)
def test_the_step_model_refuses_the_rule_by_name(tmp_path, van, settings, rule):
    with pytest.raises(OptionError, match=rule):
        replanned(day(tmp_path, ["a", "A", "B"], vans=(van,), Settings=settings), model="steps")


def test_the_bound_between_few_places_has_no_loading_on_a_drive_that_only_delivers():
    returns = [request(f"r{number}", A, D, 10.0) for number in range(7)]
    problem = on_the_line([request("out", D, A, 10.0), *returns], paid_waiting=True, loading=(("D", 15.0),))
    plan = planned(problem, Van=" ".join(f"{one.id}+ {one.id}-" for one in problem.requests))
    bound = alone(ProblemData(problem), Goal((0, 0, 0, 0)), Turn.PLACES, [], 1e6, 1.0)[0].bound
    assert (plan.cost, bound) == (155, pytest.approx(140))


def test_a_drive_that_ends_in_no_stop_is_not_shown_as_waiting():
    far, near = request("a", D, C), request("b", D, A)
    morning = planned(on_the_line([far, near]), Van="a+ b+ a- b-")
    problem = on_the_line([near], withdrawn_requests=(far,))
    (trip,) = trips_of(problem, replanned(problem, morning, now=25))
    assert (trip.out, trip.minutes + trip.detours, trip.waiting) == (60, 60, 0)
