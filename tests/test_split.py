"""Orders that no vehicle can hold."""

from dataclasses import replace

import pytest

from pdptw_core import InputError, OptionError, read, write
from tests.days import line_book, sheets_of, solved
from tests.office.office import MONDAY, TUESDAY, Office

pytestmark = pytest.mark.usefixtures("compiled")
FLEET = [["Vehicle ID", "Capacity", "Start", "Skills"], ["Small", 4, "D", "cold"], ["Large", 10, "D"]]
ACME = f"acme {MONDAY}.csv"


def loads_of(problem):
    return {request.id: request.load for request in problem.requests}


def day(folder, *rows, **sheets):
    head = ["ID", "Delivery", "Load", "Split", "Needs", "Vehicle"]
    return read(line_book(folder, [head, *rows], **{"Vehicles": FLEET} | sheets))


def carried(office, date=MONDAY):
    """By request on a route: its load."""
    stops = office.stops(date, "pickup")
    return {placed.id: placed.request.load[0] for placed in office.day(date).published.requests if placed.id in stops}


@pytest.mark.parametrize(
    ("row", "parts"),
    [
        ([25, "yes"], {"A17/1": 10, "A17/2": 10, "A17/3": 5}),
        ([20, "yes"], {"A17/1": 10, "A17/2": 10}),
        ([10, "yes"], {"A17": 10}),
        ([25], {"A17": 25}),
        ([9, "yes", "cold"], {"A17/1": 4, "A17/2": 4, "A17/3": 1}),
        ([4.1, "yes", None, "Small"], {"A17/1": 4, "A17/2": 0.1}),
        ([25, "yes", "crane"], {"A17": 25}),
    ],
)
def test_the_parts_are_full_loads_of_the_largest_vehicle_that_may_take_it_and_the_rest(tmp_path, row, parts):
    assert loads_of(day(tmp_path, ["A17", "A", *row])) == {name: (load,) for name, load in parts.items()}


def test_the_setting_is_for_the_rows_that_do_not_say_and_no_id_is_used_twice(tmp_path):
    problem = day(tmp_path, ["a", "A", 15], ["b", "A", 15, "no"], ["a/1", "B", 1], Settings=[["Split", "yes"]])
    assert loads_of(problem) == {"a/2": (10,), "a/3": (5,), "b": (15,), "a/1": (1,)}


def test_each_kind_of_load_is_shared_out_by_the_one_that_fills_the_vehicle(tmp_path):
    fleet = [["Vehicle ID", "Capacity kg", "Capacity m3", "Start"], ["Van", 1000, 4, "D"]]
    rows = [["ID", "Delivery", "Load kg", "Load m3", "Split"], ["a", "A", 900, 6, "yes"]]
    assert loads_of(read(line_book(tmp_path, rows, Vehicles=fleet))) == {"a/1": (600, 4), "a/2": (300, 2)}


def test_the_parts_are_planned_and_proved_and_the_step_model_refuses_them(tmp_path):
    problem = day(tmp_path, ["a", "A", 25, "yes"], Vehicles=[FLEET[0], FLEET[2]])
    plan = solved(problem)
    assert (plan.served, plan.cost, plan.status) == (3, 50, "optimal")
    with pytest.raises(OptionError, match="Split"):
        solved(problem, model="steps")


def test_a_load_in_the_wrong_unit_is_refused_by_cell(tmp_path):
    with pytest.raises(InputError, match=r"C2.*more than 100 parts"):
        day(tmp_path, ["a", "A", 25000, "yes"])


def test_unserved_parts_that_follow_each_other_are_one_line(tmp_path):
    rows = [["ID", "Delivery", "Load", "Split", "Delivery To"], ["a", "C", 25, "yes", "00:05"]]
    problem = read(line_book(tmp_path, rows))
    unserved = sheets_of(write(problem, solved(problem), tmp_path / "out") / "dispatch.xlsx")["Unserved"]
    assert [row[0] for row in unserved[1:]] == ["a/1+2+3"]


def test_parts_that_follow_each_other_on_a_route_are_one_line(tmp_path):
    """That takes a vehicle that is larger than the one that they were made for."""
    problem = day(tmp_path, ["a", "A", 15, "yes"], Vehicles=[FLEET[0], FLEET[2]])
    problem = replace(problem, vehicles=(replace(problem.vehicles[0], capacity=(15.0,)),))
    out = write(problem, solved(problem), tmp_path / "out")
    lines = [row for row in sheets_of(out / "dispatch.xlsx")["Large"] if row[1] in ("Pickup", "Delivery")]
    assert [(row[2], 15 in row) for row in lines] == [("a/1+2", True)] * 2
    assert (out / "phones/Large.html").read_text(encoding="utf-8").count("order a/1+2</b>, load 15") == 2


@pytest.mark.parametrize("head", ["ID,Place,Load,Split\n1,", "Place,Load,Split\n"])
@pytest.mark.parametrize(("capacity", "parts"), [(8, [10, 8, 7]), (30, [10, 15])])
def test_what_is_left_of_an_order_is_split_anew_for_another_fleet(tmp_path, head, capacity, parts):
    office = Office(tmp_path / "home")
    office.drop(ACME, f"{head}Oak,25,yes\n")
    first = min(office.stops(action="pickup").items(), key=lambda pair: pair[1][2])[0]
    begun = carried(office)[first]
    office.at("09:30").save_fleet({"Capacity": capacity})
    office.drop(f"late {MONDAY}.csv", "ID,Place\nL,Ash\n")
    loads = carried(office)
    assert (loads[first], sum(loads.values()), office.unserved()) == (begun, 25, {})
    assert begun != 10 or sorted(filter(None, loads.values()), reverse=True) == sorted(parts, reverse=True)


def test_an_order_that_is_on_its_way_whole_is_not_split_when_its_vehicle_breaks_down(tmp_path):
    office = Office(tmp_path / "home")
    office.write_fleet({"Capacity": 30}, {})
    office.drop(ACME, "ID,Place,Load,Split\nA,Oak,25,yes\n")
    office.at("08:30").save_fleet({"Capacity": 30, "Out of Service": "yes"}, {})
    assert (carried(office), list(office.unserved())) == ({"A": 25}, ["A"])


def test_results_go_by_the_part_and_only_what_is_left_is_carried_over(tmp_path):
    office = Office(tmp_path / "home", carry_over=True)
    office.write_fleet({"Shift To": "12:30"})
    office.drop(ACME, "ID,Place,Load,Split\nA,Oak,40,yes\n")
    failed = min(office.stops())
    with pytest.raises(InputError, match="is split"):
        office.at("19:00").drop(f"results {MONDAY}.csv", "Request,Result\nA,failed\n")
    office.drop(f"results {MONDAY}.csv", f"Request,Result\n{failed},failed\n")
    office.write_fleet()
    office.drop(f"acme {TUESDAY}.csv", "ID,Place\nB,Ash\n")
    assert (sum(carried(office, TUESDAY).values()), office.unserved(TUESDAY)) == (30, {})


@pytest.fixture
def at_work(tmp_path):
    """At 08:05 the large van has one full part on board. The small one starts late."""
    office = Office(tmp_path / "home")
    office.write_fleet({}, {"Capacity": 6, "Shift From": "12:00"})
    office.drop(ACME, "ID,Place,Load,Split\nA,Ash,30,yes\n")
    return office.at("08:05")


def test_a_failed_part_takes_room_and_the_rest_is_split_for_what_is_left(at_work):
    first = min(at_work.stops().items(), key=lambda pair: pair[1][2])[0]
    at_work.at("08:12").drop(f"results {MONDAY}.csv", f"Request,Result\n{first},failed\n")
    assert (list(at_work.unserved()), sorted(carried(at_work).values())) == ([first], [2, 6, 6, 6, 10])
    assert "a part of A, with a load of 6." in at_work.text("Changes")


def test_an_order_that_is_cut_below_what_is_on_board_heads_the_summary(at_work):
    at_work.drop(ACME, "ID,Place,Load,Split\nA,Ash,5,yes\n")
    assert (
        at_work.plan().warnings[0].startswith("The new load of A is not applied in full: 10 of it has been picked up")
    )
    assert "Removed: A no longer needs this part." in at_work.text("Changes")
    assert "no longer in the file" not in at_work.text("Changes")


def test_a_part_that_no_vehicle_can_rescue_is_said_to_be_on_board(at_work):
    at_work.save_fleet({"Out of Service": "yes", "Rescue": "yes"}, {"Capacity": 6, "Shift From": "12:00"})
    ((name, reason),) = at_work.unserved().items()
    assert reason.endswith("(6). Add a larger vehicle.")
    assert f"No vehicle can collect {name}, so it is still on board of Van 1." in at_work.plan().warnings
