"""Ride times, breaks, hours, kilometres, windows, setup and money, from the workbook to the sheets."""

import json
import math
import random
from dataclasses import replace

import pytest

from pdptw_core import InputError, OptionError, Route, Stop, check, read, write
from pdptw_core.route.order import evaluated
from pdptw_core.route.timetable import timed_plan
from tests.brute_force import price, price_with_times
from tests.days import MINUTES, SAMPLES, line_book, sheets_of, solved
from tests.generator import drawn_day
from tests.under.honesty import assert_finds_optimum_under_the_tightest_cutoff, assert_proves_optimum

pytestmark = pytest.mark.usefixtures("compiled")
HEAD = ["Request ID", "Pickup", "Delivery", "Pickup Window", "Delivery Window", "Max Ride"]
BREAK = {"Break": 30, "Break From": "12:00", "Break To": "12:30"}
LEGS = [
    ["From", "To", "Minutes", "km"],
    *([a, b, 10 * (j - i), 5 * (j - i)] for i, a in enumerate("DABC") for j, b in enumerate("DABC") if i < j),
]


def day(folder, *rows, vans=({},), **sheets):
    """Requests on the line D, A, B, C, and vans from D that have these columns."""
    titles = list(dict.fromkeys(title for van in vans for title in van))
    fleet = [["Vehicle ID", "Capacity", "Start", "End", *titles]]
    fleet += [[f"V{n}", 9, "D", "D", *map(van.get, titles)] for n, van in enumerate(vans, 1)]
    return read(line_book(folder, [HEAD, *rows], Vehicles=fleet, **sheets))


def starts(plan):
    return [stop.start for route in plan.routes for stop in route.stops]


def test_the_public_cases(shared):
    for name, expected in json.loads((shared / "rule-cases/expected.json").read_text()).items():
        plan = solved(read(shared / "rule-cases" / f"{name}.xlsx"))
        assert (name, plan.served, plan.status) == (name, expected["served"], "optimal")
        assert plan.cost == pytest.approx(expected["cost"]), name


def test_a_pickup_is_put_off_and_the_ride_kept_short(tmp_path):
    plan = solved(day(tmp_path, ["a", "A", "B", "08:00-10:00", "10:00-11:00"], Settings=[["Max Ride", 25]]))
    assert starts(plan) == [585, 600]


def test_a_ride_limit_forbids_sharing(tmp_path):
    rows = (["a", "A", "C", "08:00-08:00", None, 20], ["b", "B", "C", "08:20-09:00"])
    assert [solved(day(tmp_path, [*rows[0][:5], ride], rows[1], vans=({}, {}))).cost for ride in (None, 20)] == [60, 80]


def test_a_break_is_planned_shown_and_stored(tmp_path):
    problem = day(tmp_path, ["a", "A", "C", "11:50", None], ["b", "C", "A", "12:10-13:00"], vans=(BREAK,))
    plan = solved(problem)
    (route,) = json.loads((write(problem, plan, tmp_path / "out") / "plan.json").read_text())["routes"]
    assert (route["leave"], route["break"], route["finish"]) == (700, 730, 790)
    assert "Break, 30 min" in [row[1] for row in sheets_of(tmp_path / "out/dispatch.xlsx")["V1"]]
    assert "12:10 – 12:40" in (tmp_path / "out/phones/V1.html").read_text(encoding="utf-8")
    skipped = replace(plan, routes=(replace(plan.routes[0], break_start=None),))
    assert "has no Break" in check(problem, skipped).broken[0]


@pytest.mark.parametrize("window", ["11:00-11:30", "12:40-13:00"])
def test_no_break_is_needed_before_or_after_its_window(tmp_path, window):
    assert solved(day(tmp_path, ["a", "A", "B", window], vans=(BREAK,))).routes[0].break_start is None


def test_max_hours_count_from_a_free_start(tmp_path):
    rows = (["a", "A", "B", "08:00-08:30"], ["b", "A", "B", "15:00-15:10"])
    assert [solved(day(tmp_path, *rows, vans=({"Max Hours": hours},) * 2)).cost for hours in (7.5, "6:30")] == [40, 80]


def test_opening_hours_go_by_the_weekday_together_with_the_windows(tmp_path):
    places = [["Place", "Opening Hours"], ["B", "Mon-Fri 9-12, 13:00-17:00; Wed 09:00-12:00; Sun closed"]]

    def windows(date):
        row = ["a", "A", "B", None, "08:00-10:00, 11:30-14:00"]
        return day(tmp_path, row, Places=places, Settings=[["Date", date]]).requests[0].delivery.windows

    assert windows("2026-12-22") == [(540, 600), (690, 720), (780, 840)]
    assert (windows("2026-12-23"), windows("2026-12-26")) == ([(540, 600), (690, 720)], [])
    with pytest.raises(InputError, match="depend on the day"):
        windows(None)


def test_setup_is_spent_once_for_a_visit_and_not_at_the_end(tmp_path):
    places = [["Place", "Setup"], ["A", 7], ["D", 99]]
    plan = solved(day(tmp_path, ["a", "A", "B"], ["b", "A", "B"], Places=places, Settings=MINUTES))
    assert (starts(plan), plan.routes[0].finish, plan.cost) == ([17, 17, 27, 27], 47, 40)


def test_with_rates_all_is_money(tmp_path):
    vans = (
        {"Cost per Hour": 90, "Cost per km": 0.1},
        {"Cost per Hour": "€30", "Cost per km": 0.5, "Fixed Cost": "4 EUR"},
    )
    problem = day(tmp_path, ["a", "A", "B"], vans=vans, Travel_Times=LEGS, Settings=[["Currency", "EUR"]])
    plan = solved(problem)
    assert (plan.routes[0].vehicle, plan.cost, plan.lower_bound) == (
        "V2",
        pytest.approx(34),
        pytest.approx(34, abs=1e-3),
    )
    assert ["Cost", "34.00 EUR"] in [
        row[:2] for row in sheets_of(write(problem, plan, tmp_path / "out") / "dispatch.xlsx")["Summary"]
    ]


@pytest.mark.parametrize(
    ("row", "van", "sheets", "rule"),
    [
        ([None, None, 5], {}, {}, "Max Ride"),
        (["11:55", "12:15"], BREAK | {"Break To": "12:10"}, {}, "Break"),
        ([], {"Max Hours": 0.5}, {}, "Max Hours"),
        ([], {"Max km": 20}, {"Travel_Times": LEGS}, "Max km"),
        (["by 00:15"], {}, {"Places": [["Place", "Setup"], ["A", 9]]}, "Setup"),
        ([None, "08:00-09:00"], {}, {"Places": [["Place", "Opening Hours"], ["C", "13:00-17:00"]]}, "opening hours"),
    ],
)
def test_a_rule_is_named_in_the_reason_and_refused_by_the_step_model(tmp_path, row, van, sheets, rule):
    problem = day(tmp_path, ["a", "A", "C", *row], vans=(van,), **sheets)
    assert rule in solved(problem).unserved[0].reason
    with pytest.raises(OptionError, match=f"(?i){rule}"):
        solved(problem, model="steps")


@pytest.mark.parametrize(("van", "words"), [({"Break": 30}, "Add Break From"), ({"Max km": 50}, "need distances")])
def test_a_rule_that_cannot_be_kept_as_given_is_refused(tmp_path, van, words):
    with pytest.raises(InputError, match=words):
        day(tmp_path, ["a", "A", "B"], vans=(van,))


def test_a_long_day_without_a_break_gets_a_line(tmp_path):
    problem = day(tmp_path, ["a", "A", "B", "08:00", "15:00"])
    summary = sheets_of(write(problem, solved(problem), tmp_path / "out") / "dispatch.xlsx")["Summary"]
    assert "more than six hours with no break: V1 (7 h 30 min)" in summary[1][0]


def test_the_patient_sample_is_served_whole_and_proved():
    plan = solved(read(SAMPLES / "patients.xlsx"))
    assert (plan.unserved, plan.status) == ((), "optimal")


@pytest.mark.parametrize("seed", range(60))
def test_an_order_gets_its_cheapest_times_exactly_if_there_are_any(seed):
    problem, rng = drawn_day(seed, chance=0.45), random.Random(seed)
    for vehicle in problem.vehicles:
        free = replace(vehicle, capacity=(99.0,) * len(vehicle.capacity), max_stops=None, skills=frozenset("ab"))
        requests = tuple(replace(r, vehicle=None) for r in problem.requests if r.pickup)
        alone = replace(problem, requests=requests, vehicles=(free,), handed_over=())
        for _ in range(12 if requests else 0):
            turns = rng.sample(requests, rng.randint(1, min(3, len(requests)))) * 2
            rng.shuffle(turns)
            stops = [(r, "delivery" if r in turns[:i] else "pickup") for i, r in enumerate(turns)]
            plan = timed_plan(alone, {free.id: [(r.id, action) for r, action in stops]})
            least = price_with_times(alone, free, stops) if price(alone, free, stops) < math.inf else math.inf
            route = evaluated(alone, free, [(r.id, action) for r, action in stops])
            assert check(alone, plan).ok == route.drivable == (least < math.inf)
            assert not route.drivable or (plan.cost, route.cost) == pytest.approx((least, least), abs=1e-4)
            bare = replace(
                plan,
                routes=tuple(
                    Route(r.vehicle, tuple(Stop(s.request, s.action, s.start) for s in r.stops)) for r in plan.routes
                ),
            )
            assert check(alone, bare).ok == check(alone, plan).ok


@pytest.mark.parametrize("seed", range(80))
def test_days_that_mix_all_rules_are_proved(seed):
    day = drawn_day(seed, chance=0.6)
    assert_proves_optimum(day, without=frozenset({"search"} if seed % 4 < 2 else ()))
    if seed % 3 == 0:
        assert_finds_optimum_under_the_tightest_cutoff(day)
