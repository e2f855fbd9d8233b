import csv
import json

import pytest
from openpyxl import load_workbook

from deployments.cli import main
from pdptw_core import read, write
from pdptw_core.route.timetable import timed_plan
from tests.days import VAN, line_book, sheets_of, solved

ROWS = [
    ["Request ID", "Pickup", "Delivery", "Load", "Delivery Window", "Phone"],
    ["a", "A", "B", 4, "08:00-09:00", "+31 (0)20 555 0101"],
    ["b", "A", "C", 4, "10:00-11:00", "020-5550102"],
    ["c", "B", "C", 1, "09:00-09:30", "020-5550103"],
]
FLEET = [VAN[0], ["V1", 10, "D", "D"], ["V2", 10, "D", "D"], ["Idle", 10, "D", "D"], ["Small", 2, "D", "D"]]


@pytest.fixture
def day(tmp_path):
    problem = read(path := line_book(tmp_path, ROWS, Vehicles=FLEET))
    both = [[(name, "pickup"), (name, "delivery")] for name in "abc"]
    write(problem, timed_plan(problem, {"V1": both[0] + both[1], "V2": both[2]}), tmp_path / "r1")
    return path


def give(workbook, request, vehicle, action="Pickup"):
    """Change the Vehicle of one row."""
    book = load_workbook(workbook)
    next(row for row in book["Dispatch"] if (row[2].value, row[3].value) == (request, action))[0].value = vehicle
    book.save(workbook)


def publish(day, *flags):
    return main(["publish", str(day), str(day.parent / "r1/dispatch.xlsx"), "--out", str(day.parent / "r2"), *flags])


def orders_in(folder):
    return {
        r["vehicle"]: "".join(s["request"] for s in r["stops"])
        for r in json.loads((folder / "plan.json").read_text())["routes"]
    }


@pytest.mark.parametrize(
    ("name", "vehicle", "orders", "words"),
    [
        ("b", "Idle", {"V1": "aa", "V2": "cc", "Idle": "bb"}, "20 min more"),
        ("c", "V1", {"V1": "acabcb"}, "60 min less"),
    ],
)
def test_changing_one_rows_vehicle_is_enough(day, name, vehicle, orders, words):
    give(day.parent / "r1/dispatch.xlsx", name, vehicle)
    assert publish(day) == 0
    sheets = sheets_of(day.parent / "r2/dispatch.xlsx")
    assert orders_in(day.parent / "r2") == orders and sheets[vehicle][0][0] == f"{vehicle}, revision 2"
    assert words in dict(row[:2] for row in sheets["Summary"])["The change"]


def test_a_broken_rule_is_refused_by_name_or_published_and_marked(day, capsys):
    give(day.parent / "r1/dispatch.xlsx", "a", "Small", "Delivery")
    assert (publish(day), (day.parent / "r2").exists()) == (2, False)
    assert (
        "more than its capacity of 2. Correct that, or publish it all the same with --anyway" in capsys.readouterr().err
    )
    assert publish(day, "--anyway") == 0
    sheets = sheets_of(day.parent / "r2/dispatch.xlsx")
    assert "in spite of a broken rule" in sheets["Summary"][1][0] and "capacity" in sheets["Small"][2][0]
    assert "capacity" in (day.parent / "r2/phones/Small.html").read_text(encoding="utf-8")


def test_what_is_under_way_cannot_be_given_away(day, capsys):
    give(day.parent / "r1/dispatch.xlsx", "a", "Idle", "Delivery")
    assert publish(day, "--now", "08:40") == 2 and "a is under way" in capsys.readouterr().err


def test_a_stored_plan_keeps_its_proof_only_for_its_own_problem(day, tmp_path):
    write(problem := read(day), solved(problem), tmp_path / "r1")
    command = ["publish", str(day), str(tmp_path / "r1/plan.json"), "--out", str(tmp_path / "r2")]
    for fleet, status in ((FLEET, "optimal"), ([*FLEET, ["Near", 10, "A", "C"]], "feasible")):
        line_book(tmp_path, ROWS, Vehicles=fleet)
        assert (main(command), json.loads((tmp_path / "r2/plan.json").read_text())["status"]) == (0, status)


def test_a_phone_page_fits_holds_its_own_customers_and_can_be_tapped(day, page):
    page.set_viewport_size({"width": 360, "height": 640})
    page.goto((day.parent / "r1/phones/V1.html").as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") <= 360 and "5550103" not in page.content()
    assert {link.get_attribute("href") for link in page.locator("a").all()} == {"tel:+31205550101", "tel:0205550102"}
    assert [title.split()[-1] for title in page.locator("main h2").all_inner_texts()] == list("ABACD")


def test_arrivals_are_a_plain_table_and_stale_phone_pages_go(day):
    with (day.parent / "r1/arrivals.csv").open(encoding="utf-8-sig") as file:
        assert [(row["Request"], row["Delivery Time"]) for row in csv.DictReader(file)] == [
            ("a", "08:45"),
            ("b", "10:00"),
            ("c", "09:00"),
        ]
    write(problem := read(day), timed_plan(problem, {}), day.parent / "r1")
    assert list((day.parent / "r1/phones").iterdir()) == []
