import json
from dataclasses import replace

import pytest

from deployments.cli import main
from pdptw_core import Job, Vehicle, check, read, read_plan, write
from pdptw_core.dispatch.summary import quality, warnings_of
from pdptw_core.route.timetable import orders_of, timed_plan
from tests.brute_force import costs_by_unserved
from tests.days import (
    HEADER,
    MINUTES,
    VAN,
    A,
    B,
    C,
    D,
    line_book,
    on_the_line,
    planned,
    replanned,
    request,
    sheets_of,
    solved,
)
from tests.generator import drawn_day
from tests.under.honesty import assert_survives_replanning

pytestmark = pytest.mark.usefixtures("compiled")
TWO_VANS = [Vehicle(name, (10.0,), D, D) for name in ("V1", "V2")]


def stops_of(plan, before=float("inf")):
    return [
        (route.vehicle, stop.request, stop.action, stop.start)
        for route in plan.routes
        for stop in route.stops
        if stop.start < before
    ]


def test_a_van_under_way_is_not_turned_round():
    morning = on_the_line([request("a", A, C)])
    plan = replanned(on_the_line([*morning.requests, request("late", A, B)]), planned(morning, Van="a+ a-"), now=12)
    assert [stop[1:] for stop in stops_of(plan)] == [
        ("a", "pickup", 10),
        ("a", "delivery", 30),
        ("late", "pickup", 50),
        ("late", "delivery", 60),
    ]
    assert (plan.cost, plan.status, "already happened" in quality(plan)) == (80, "optimal", True)


def test_a_van_that_has_gone_home_sets_out_from_there():
    morning = on_the_line([request("a", A, C)])
    plan = replanned(on_the_line([*morning.requests, request("late", C, B)]), planned(morning, Van="a+ a-"), now=35)
    assert stops_of(plan)[2][3] == 60 + 30 and "sets out again from D" in plan.warnings[0]


def test_a_broken_van_keeps_its_past_and_its_load_is_listed():
    morning = on_the_line([request("a", A, C), request("b", B, C)], TWO_VANS)
    noon = replace(morning, vehicles=(TWO_VANS[1],), withdrawn_vehicles=(TWO_VANS[0],))
    plan = replanned(noon, planned(morning, V1="a+ b+ a- b-"), now=15)
    assert stops_of(plan) == [("V1", "a", "pickup", 10), ("V2", "b", "pickup", 35), ("V2", "b", "delivery", 45)]
    assert check(noon, plan).ok and [entry.request for entry in plan.unserved] == ["a"]
    assert warnings_of(noon, plan)[0].startswith("V1 is out of service, and has a on board")
    assert not check(noon, replace(plan, now=None)).ok


def test_a_cancelled_load_on_board_is_listed_and_takes_its_room():
    morning = on_the_line([request("a", A, C, 6.0)])
    noon = on_the_line([request("b", B, C, 6.0)], withdrawn_requests=morning.requests)
    plan = replanned(noon, planned(morning, Van="a+ a-"), now=11)
    assert (plan.served, check(noon, plan).ok) == (0, True) and "has a on board" in warnings_of(noon, plan)[0]


@pytest.mark.parametrize(
    ("move_cost", "cost", "status"), [(0, 60, "optimal"), (15, 60, "optimal"), (25, 80, "feasible")]
)
def test_a_request_moves_only_for_more_than_the_move_cost(move_cost, cost, status):
    problem = on_the_line([request("a", A, C), request("b", Job(D), A)], TWO_VANS)
    plan = replanned(problem, planned(problem, V1="a+ a-", V2="b+ b-"), move_cost=move_cost)
    assert (plan.cost, plan.lower_bound, plan.status, check(problem, plan).ok) == (cost, 60, status, True)


@pytest.mark.parametrize("seed", range(90))
def test_whatever_happens_the_past_stands_and_the_day_passes_the_checker(seed, tmp_path):
    assert_survives_replanning(seed, tmp_path)


@pytest.mark.parametrize("seed", range(20))
def test_before_anything_has_begun_the_optimum_is_the_whole_days(seed):
    day = drawn_day(seed)
    plan, costs = replanned(day, solved(day), now=0, move_cost=0), costs_by_unserved(day)
    assert (plan.cost, plan.status) == (pytest.approx(costs[min(costs)]), "optimal")


def test_rows_that_were_deleted_keep_their_past_from_the_command_line(tmp_path):
    rows = [HEADER[:4], ["done", "A", "B", 1], ["next", "C", "B", 1]]
    problem = read(line_book(tmp_path, rows, Settings=MINUTES))
    write(problem, planned(problem, Van="done+ done- next+ next-"), tmp_path / "r1")
    path = line_book(tmp_path, [rows[0], rows[2], ["late", "B", "A", 1]], Settings=MINUTES)
    arguments = [
        "plan",
        path,
        "--direct",
        "--out",
        tmp_path / "r2",
        "--start-from",
        tmp_path / "r1/plan.json",
        "--now",
        "00:25",
    ]
    assert main(list(map(str, arguments))) == 0 == main(["check", str(path), str(tmp_path / "r2/plan.json")])
    stored = json.loads((tmp_path / "r2/plan.json").read_text())
    assert [(s["request"], s["start"]) for s in stored["routes"][0]["stops"][:3]] == [
        ("done", 10),
        ("done", 20),
        ("next", 30),
    ]
    assert (stored["cost"], stored["revision"]) == (60, 2)
    assert main(list(map(str, arguments[:5] + arguments[7:]))) == 2


def test_changes_name_all_that_a_sheet_shows_differently_and_begin_with_whom_to_call(tmp_path):
    def day(window, address, phone, rest):
        rows = [
            ["Delivery", "Delivery Address", "Delivery Window", "Phone", "Pickup To"],
            ["A", address, window, phone, "08:00"],
        ]
        fleet = [[*VAN[0], "Driver Phone", "Break", "Break From", "Break To"], [*VAN[1], "0600", *rest]]
        return read(line_book(tmp_path, rows, Vehicles=fleet))

    before, after = day("13:00-14:00", "1 Lane", "01", ()), day("13:00-15:00", "2 Lane", "02", (30, "11:00", "12:00"))
    write(before, solved(before), tmp_path / "r1")
    earlier = read_plan(tmp_path / "r1/plan.json", after)
    rows = sheets_of(
        write(after, timed_plan(after, orders_of(earlier)), tmp_path / "r2", earlier=earlier) / "dispatch.xlsx"
    )["Changes"]
    said = " ".join(row[2] for row in rows[2:])
    assert rows[0][0] == "Call: Van (0600)."
    assert all(
        words in said
        for words in ("window is now 13:00 – 15:00", "address is now 2 Lane", "Phone is now 02", "now a break")
    )


def test_a_loading_that_was_ordered_at_noon_does_not_move_into_the_morning():
    def day(*requests):
        return on_the_line(requests, loading=(("D", 30.0),))

    early, late = request("early", D, Job(A, 0, 60)), request("late", D, B)
    noon = replanned(day(early, late), solved(day(early)), now=720)
    assert stops_of(noon)[2] == ("Van", "late", "pickup", 750)
    assert stops_of(replanned(day(early, late), noon, now=725)) == stops_of(noon)
