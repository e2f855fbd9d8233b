import datetime as dt
from dataclasses import replace

import pytest
from openpyxl import load_workbook

from pdptw_core import Job, Place, Problem, Vehicle, read, write
from pdptw_core.dispatch.calls import calls_of
from pdptw_core.dispatch.itinerary import trips_of
from pdptw_core.dispatch.loading import loading_lists
from pdptw_core.travel import Euclidean
from tests.days import SAMPLES, A, B, C, D, on_the_line, planned, request, sheets_of, solved
from tests.dispatch.pages import printed

VAN = Vehicle("Van", (10.0,), D, D, shift_from=480)


def lines_of(problem, plan, folder, *titles):
    sheet = sheets_of(write(problem, plan, folder) / "dispatch.xlsx")["Van"]
    first = next(number for number, row in enumerate(sheet) if "Action" in row)
    return [[row[sheet[first].index(title)] for title in titles] for row in sheet[first + 1 :]]


def lists_of(problem, plan):
    for trip in trips_of(problem, plan):
        calls = calls_of(trip)
        yield from ((calls[number - 1], own) for number, own in loading_lists(problem, trip, calls).items())


def test_a_loading_is_one_line_with_a_list_that_begins_with_the_last_delivery(tmp_path):
    problem = on_the_line([request(f"R{n}", D, place, 5.0) for n, place in enumerate((A, B, C, C), 1)], [VAN])
    plan = planned(problem, Van="R1+ R2+ R1- R2- R3+ R4+ R3- R4-")
    assert lines_of(problem, plan, tmp_path, "Stop", "Action", "Request", "Place")[:9] == [
        [1, "Load 2 orders", "See its list", "D"],
        [2, "Delivery", "R1", "A"],
        [3, "Delivery", "R2", "B"],
        [4, "Reload 2 orders", "See its list", "D"],
        [5, "Deliver 2 orders", "R3\nR4", "C"],
        [None, "Finish", None, "D"],
        ["Loading list for stop 1, D, 08:00. Load in this order, the last delivery first.", None, None, None],
        [None, "Load", "R2", "B, for stop 3"],
        [None, "Load", "R1", "A, for stop 2"],
    ]
    sheets = sheets_of(tmp_path / "dispatch.xlsx")
    assert "Come back to reload at 08:40. 5 stops" in sheets["Van"][1][0]
    assert len(sheets["Dispatch"]) == 1 + 8


def test_a_reload_s_list_has_what_is_on_board_with_customers_and_notes(tmp_path):
    glass = (("Customer", "Glazier"), ("Phone", "555 0101"), ("Note", "fragile"))
    requests = [request("a", D, A), request("glass", D, C, details=glass), request("b", D, B)]
    problem = on_the_line([*requests, request("old", None, B, vehicle="Van")], [VAN])
    plan = planned(problem, Van="a+ glass+ a- b+ b- old- glass-")
    lines = lines_of(problem, plan, tmp_path, "Action", "Request", "Place", "Contact and notes")
    assert lines[-7:] == [
        ["On board", "old", "B, for stop 4", None],
        ["Load", "glass", "Glazier, for stop 5", "Note: fragile"],
        ["Load", "a", "A, for stop 2", None],
        [None, None, None, None],
        ["On board", "old", "B, for stop 4", None],
        ["On board", "glass", "Glazier, for stop 5", "Note: fragile"],
        ["Load", "b", "B, for stop 4", None],
    ]


@pytest.mark.parametrize(
    ("first", "more", "loaded"),
    [
        (Job(D, 480, 482, 5), {}, "xy"),
        (Job(D, service=5), {"max_ride": 60}, "xy"),
        (Job(D, 480, 600, 5), {}, "yx"),
    ],
)
def test_the_list_leaves_the_plan_s_order_only_where_no_time_hangs_on_it(first, more, loaded):
    problem = on_the_line([request("x", first, A, **more), request("y", Job(D, service=5), B)], [VAN])
    ((_, loading),) = lists_of(problem, planned(problem, Van="x+ y+ x- y-"))
    assert ("".join(item.request.id for item in loading.items), loading.is_timed) == (loaded, loaded == "xy")


def test_patients_are_picked_up_in_the_order_of_their_times():
    problem = read(SAMPLES / "patients.xlsx")
    problem = replace(problem, vehicles=problem.vehicles[:2])
    lists = [own for _, own in lists_of(problem, solved(problem, iterations=300, gap=0.9))]
    assert lists
    for loading in lists:
        starts = [item.pickup.start for item in loading.items]
        assert loading.is_timed and starts == sorted(starts)


def test_twenty_stops_are_legible_on_one_page_and_the_loading_list_has_its_own(tmp_path):
    note = (("Access note", "Back door, code 4711"),)
    places = [
        Place(f"Restaurant {n}", x=n, y=0, address=f"Meierhofstrasse {n}, Vaduz", details=note) for n in range(21)
    ]
    details = (("Phone", "+423 236 60 00"),)
    requests = [request(f"24-{n:03}", 0, Job(n, 0, 900, 8), (40.0,), details=details) for n in range(1, 21)]
    van = Vehicle("Van", (900.0,), 0, 0, 480, break_minutes=30, break_from=540, break_to=600)
    travel = Euclidean([(place.x, place.y) for place in places])
    problem = Problem(tuple(places), tuple(requests), (van,), travel, ("kg",), date=dt.date(2031, 3, 3))
    names = [own.id for own in requests]
    write(problem, planned(problem, Van=" ".join(f"{name}{sign}" for sign in "+-" for name in names)), tmp_path)
    sheet = load_workbook(tmp_path / "dispatch.xlsx")["Van"]
    last_printed = sheet.print_area.split("$")[3]
    characters = sum(own.width for letter, own in sheet.column_dimensions.items() if letter <= last_printed)
    assert (sheet.page_setup.orientation, len(sheet.row_breaks)) == ("portrait", 1)
    assert 11 * 537 / (5.6 * characters) >= 8  # the size of the print, in points
    route, loading = (page for page in printed(tmp_path / "dispatch.xlsx", tmp_path) if "Van, page" in page)
    assert all(name in route and name in loading for name in names)
    assert ("Finish" in route, "Loading list" in route, "Loading list" in loading) == (True, False, True)


def test_notes_that_do_not_fit_follow_the_route(tmp_path):
    details = (*((f"Field {n}", f"value {n}") for n in range(30)), ("Notes", "Ring twice"))
    problem = on_the_line([request("x", D, A, details=details)], [VAN])
    notes = [
        text for (text,) in lines_of(problem, planned(problem, Van="x+ x-"), tmp_path, "Contact and notes") if text
    ]
    assert notes[0].startswith("Notes: Ring twice; Field 0") and notes[0].endswith("(see Further notes)")
    assert all(f"{title}: {text}" in " ".join(notes) for title, text in details)
