"""On a line: Depot, then Ash, Birch and so on, ten minutes apart. A van costs 1 a minute, and 5 if it is used."""

import json

import pytest
from openpyxl import load_workbook

from deployments.cli import main
from pdptw_core.compare.answer import answer
from pdptw_core.compare.change import Change
from pdptw_core.compare.days import days_of_an_office
from pdptw_core.compare.outcome import Comparison, DayOutcome, Saving, Side
from pdptw_core.compare.run import compare
from tests.days import save_book, sheets_of
from tests.office.office import HOW, MONDAY, PLACES, TUESDAY, VEHICLE, Office, table

RATES = {"Cost per Hour": 60, "Fixed Cost": 5}
BIG, SMALL = {"Capacity": 20} | RATES, RATES
ORDERS = "Customer,Delivery,Load\n=1+1,Ash,10\nBaker,Birch,10\n"  # the big van takes both, for 45; a small one needs 65


@pytest.fixture
def office(tmp_path):
    office = Office(tmp_path / "office")
    office.write_fleet(BIG, SMALL, Currency="CHF")
    return office


@pytest.fixture
def run(office, tmp_path, compiled):
    def run(files, *flags, status=0):
        for name, text in files.items():
            (tmp_path / name).write_text(text) if text else None
        paths = [str(tmp_path / name) for name in files]
        command = ["compare", *paths, "--fleet", str(office.root / "fleet.xlsx"), "--out", str(tmp_path / "out")]
        assert main([*command, *map(str, flags), "--time-limit", "20", "--threads", "1"]) == status
        return None if status else json.loads((tmp_path / "out/comparison.json").read_text())

    return run


def test_the_answer_is_the_first_line_and_the_json_keeps_the_contract(run, tmp_path, capsys):
    found = run({"day.csv": ORDERS}, "--without", "van 1")
    assert [[side[key] for key in ("name", "served", "cost", "lower_bound")] for side in found["scenarios"]] == [
        ["As it is", 2, 45, 45],
        ["Without Van 1", 2, 65, 65],
    ]
    assert found["saving"] == {"found": -20, "least": -20, "most": -20}
    sheet = sheets_of(tmp_path / "out/comparison.xlsx")["Comparison"]
    assert [row[0] for row in sheet[:2]] == ["Without Van 1, the day costs 20.00 CHF more.", "That is proved."]
    assert ["day", 2, 2, 1, 1, 45, 65, 20, 20, 20] in sheet
    assert len(load_workbook(tmp_path / "out/comparison.xlsx")["Comparison"]._charts) == 1
    assert "Day 1 of 1, day. Without Van 1: at most 20 s." in capsys.readouterr().err


def test_files_of_one_date_are_one_day_and_an_order_that_is_lost_is_named(run, tmp_path):
    files = {f"a {MONDAY}.csv": "Delivery,Load\nAsh,10\n", f"b {MONDAY}.csv": "Delivery,Load\nBirch,10\n"}
    found = run(files | {f"a {TUESDAY}.csv": "Customer,Delivery,Load\n=1+1,Ash,15\n"}, "--without", "Van 1")
    assert [day["saving"] and day["saving"]["found"] for day in found["days"]] == [-20, None]
    assert (found["saving"], [side["served"] for side in found["scenarios"]]) == (None, [3, 2])
    assert found["answer"] == [
        "Without Van 1, 1 order is no longer served on 1 of 2 days, so the costs cannot be compared.",
        "It is proved that neither fleet can serve more.",
        "The other day costs 20.00 CHF more.",
        f"No longer served: 1 (=1+1, {TUESDAY}).",
    ]
    customer, _, why = load_workbook(tmp_path / "out/comparison.xlsx")["Orders"]["C2:E2"][0]
    assert (customer.value, customer.data_type, "more than the largest" in why.value) == ("=1+1", "s", True)


def test_an_order_is_split_for_each_fleet_and_one_on_board_goes_with_its_vehicle(run):
    assert run({"day.csv": "Delivery,Load,Split\nAsh,20,yes\n"}, "--without", "Van 1")["saving"]["most"] == -20
    found = run({"day.csv": "Delivery,Load,On Board,Vehicle\nAsh,5,yes,Van 2\n"}, "--without", "Van 2")
    assert (found["saving"], found["days"][0]["no_longer_served"]) == (None, ["1"])
    assert "Tied by their Vehicle to one that goes: 1." in found["notes"][0]


def test_vehicles_come_or_go_one_by_one(run, office):
    office.write_fleet(BIG, {"Capacity": 20} | RATES | {"Fixed Cost": 9}, SMALL, Margin=10)
    found = run({"day.csv": ORDERS}, "--without", "Van 1", "--without", "Van 2")
    assert [(step["name"], step["cost"]) for step in found["steps"]] == [
        ("As it is", 45),
        ("Without Van 1", 49),
        ("Without Van 1 and Van 2", 65),
    ]
    assert found["scenarios"][1]["cost"] == 65 and "Margin, Balance" in found["notes"][0]
    at_once = "Delivery,Load,Window\n" + "".join(f"{place},20,08:00-08:30\n" for place in ("Ash", "Birch", "Cedar"))
    assert run({"day.csv": at_once}, "--another", "Van 1")["answer"][0].startswith(
        "With another like Van 1, 1 more order"
    )


def test_a_second_fleet_may_have_another_depot_also_for_a_file_with_its_own_vehicles(run, office, tmp_path):
    van = {"Vehicle ID": "Van 1"} | VEHICLE | BIG
    places = [["Place", "X", "Y"], *([name, 10 * n, 0] for n, name in enumerate(PLACES))]
    moved = {"Vehicles": table(van), "Places": [places[0], ["Depot", 10, 0], *places[2:]]}
    other = save_book(tmp_path / "moved.xlsx", moved | {"Settings": [["Currency", "CHF"]]})
    own = {"Requests": [line.split(",") for line in ORDERS.replace("=", "").split()], "Places": places}
    save_book(tmp_path / "own.xlsx", own | {"Vehicles": table(van), "Settings": [["Currency", "CHF"]]})
    for files in ({"day.csv": ORDERS}, {"own.xlsx": None}):
        found = run(files, "--against", other)
        assert found["answer"][0] == "With the fleet of moved.xlsx, the day costs 20.00 CHF less."


def test_what_cannot_be_compared_is_refused_before_any_planning(run, tmp_path, capsys):
    places = sheets_of(tmp_path / "office/fleet.xlsx")["Places"]
    minutes = save_book(tmp_path / "plain.xlsx", {"Vehicles": table({"Vehicle ID": "V"} | VEHICLE), "Places": places})
    for flags, words in (
        (
            ["--without", "Vna 1"],
            'day.csv has no vehicle "Vna 1". Its vehicles are: Van 1, Van 2.',
        ),
        ([], "There is nothing to compare."),
        (["--against", minutes], "The costs are counted differently: day in CHF; plain.xlsx in minutes."),
        (["--against", tmp_path / "none.xlsx"], "none.xlsx"),
    ):
        run({"day.csv": ORDERS}, *flags, status=2)
        assert words in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_an_office_s_days_are_planned_from_their_beginning_and_nothing_there_changes(office, tmp_path):
    office.write_fleet(BIG, SMALL, standing=[{"Delivery": "Ash", "Load": 10}])
    office.drop(f"a {MONDAY}.csv", "Delivery,Load\nBirch,10\n")
    office.at("12:00").drop(f"results {MONDAY}.csv", "Request,Result\n1,failed\n")
    before = {path: path.read_bytes() for path in office.root.rglob("*") if path.is_file()}
    days = days_of_an_office(office.root, MONDAY, TUESDAY, None, HOW, tmp_path)
    found = compare(days, Change(("Van 1",)), office.options, office._solve, lambda *_: None)
    assert (found.served(0), found.saving()) == (2, (-20, -20, -20))
    assert {path: path.read_bytes() for path in office.root.rglob("*") if path.is_file()} == before


@pytest.mark.parametrize(
    ("least", "most", "words"),
    [
        (40.004, 64.991, "between 40.00 and 65.00 EUR less"),
        (-30.001, 0, "between 0 and 30.01 EUR more"),
        (-5, 12, "between 12.00 EUR less and 5.00 EUR more"),
    ],
)
def test_a_range_is_rounded_outwards(least, most, words):
    side = Side((0, 0, 9, 0), (), 1, 100.0, 90.0, True)
    day = DayOutcome("day", (side, side), (None, Saving(most, least, most)))
    assert answer(Comparison(("As it is", "Without V"), (day,), "EUR"))[0] == f"Without V, the day costs {words}."


def test_a_gap_in_a_night_shift_proves_nothing_in_a_comparison_or_an_office(run, office):
    night = {
        "Shift From": "20:00",
        "Shift To": "06:00",
        "Out From": f"{TUESDAY} 02:00",
        "Out Until": f"{TUESDAY} 03:00",
    }
    office.write_fleet(night, {"Shift From": "20:00", "Shift To": "22:00"})
    orders = "Delivery,Load,Window\nAsh,5,21:00-21:05\n"
    found = run({f"a {MONDAY}.csv": orders}, "--without", "Van 2")
    assert [side["lower_bound"] for side in found["scenarios"]] == [0, 0] and "nothing is proved" in found["notes"][0]
    office.drop(f"a {MONDAY}.csv", orders)
    assert (office.plan().lower_bound, office.plan().status) == (0, "feasible")


def test_another_like_a_van_that_is_out_of_service_is_not(run, office):
    office.write_fleet({"Out From": f"{MONDAY} 12:00"})
    found = run({f"a {MONDAY}.csv": "Delivery,Load,Window\nAsh,5,16:00-17:00\n"}, "--another", "Van 1")
    assert [side["served"] for side in found["scenarios"]] == [0, 1]


def test_the_most_served_is_claimed_only_as_it_is_proved(run, office):
    office.write_fleet({"Max Stops": 4}, {"Max Stops": 4})
    found = run({"day.csv": "Delivery,Load,Split\nAsh,30,yes\nBirch,10,\n"}, "--without", "Van 2")
    assert "not proved that no plan completes more orders" in found["answer"][1]
    office.write_fleet({"Shift To": "10:00"}, {"Shift To": "08:30"})
    found = run({"day.csv": "Delivery,Load,Priority\nOak,10,high\nAsh,5,\nAsh,5,\n"}, "--without", "Van 2")
    assert found["answer"][1].endswith("without dropping an order that matters more.")


def test_a_second_fleet_with_other_standing_orders_is_refused(run, office, tmp_path, capsys):
    office.write_fleet(standing=[{"Delivery": "Ash", "Load": 1}])
    other = (office.root / "fleet.xlsx").rename(tmp_path / "other.xlsx")
    office.write_fleet(standing=[{"Delivery": "Oak", "Load": 1}])
    run({f"a {MONDAY}.csv": ORDERS}, "--against", other, status=2)
    assert "these orders differ between the two fleet workbooks: S1." in capsys.readouterr().err
