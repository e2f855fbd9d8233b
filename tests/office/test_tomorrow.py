"""Carry-over and standing orders."""

import pytest

from tests.days import save_book
from tests.office.office import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, Office

pytestmark = pytest.mark.usefixtures("compiled")
STANDING = [{"ID": "S-milk", "Place": "Ash", "Days": "Mon, Wed"}, {"ID": "S-bread", "Place": "Birch"}]


@pytest.fixture
def office(tmp_path):
    return Office(tmp_path / "home", carry_over=True)


def test_a_failure_joins_the_next_date_with_orders_even_if_that_is_already_planned(office):
    office.drop(f"acme {MONDAY}.csv", "ID,Place\nA,Ash\nB,Birch\n")
    office.drop(f"acme {WEDNESDAY}.csv", "ID,Place\nC,Cedar\n")
    office.at("19:00").drop(f"results {MONDAY}.csv", "Request,Result\nB,failed\n")
    assert sorted(office.stops(WEDNESDAY)) == ["B", "C"]
    assert "Carried over, one rank higher: B (1 day)." in office.text("Summary", WEDNESDAY)
    office.drop(f"acme {TUESDAY}.csv", "Place\nElm\n")
    assert (sorted(office.stops(TUESDAY)), sorted(office.stops(WEDNESDAY))) == (["1", "B"], ["C"])
    office.drop(f"results {MONDAY}.csv", "Request,Result\nB,done\n")
    assert sorted(office.stops(TUESDAY)) == ["1"]


def test_an_order_is_given_up_after_three_more_days(office):
    office.drop(f"acme {MONDAY}.csv", "ID,Place,Load,Priority\nheavy,Ash,11,3\n")
    priorities = []
    for date in (TUESDAY, WEDNESDAY, THURSDAY, FRIDAY):
        office.drop(f"acme {date}.csv", "Place\nElm\n")
        priorities += [o.placed.request.priority for o in office.day(date).orders if o.id in office.unserved(date)]
    assert priorities == [2, 1, 1]
    assert office.plan(FRIDAY).warnings[0].startswith("Given up after 3 more days, and in no plan any more: heavy")


@pytest.mark.parametrize("head", ["ID,Place,Load\nX,", "Place,Load\n"])
def test_an_order_that_the_next_date_s_file_has_is_not_doubled(office, head):
    office.write_fleet({"Shift To": "08:05"})
    office.drop(f"acme {MONDAY}.csv", f"{head}Oak,2\n")
    office.drop(f"acme {TUESDAY}.csv", f"{head}Oak,2\n")
    assert len(office.unserved(TUESDAY)) == 1


def test_without_the_setting_nothing_is_carried_over(tmp_path):
    office = Office(tmp_path / "home")
    office.drop(f"acme {MONDAY}.csv", "ID,Place,Load\nheavy,Ash,11\n")
    office.drop(f"acme {TUESDAY}.csv", "Place\nElm\n")
    assert office.unserved(TUESDAY) == {}


def test_standing_orders_are_planned_on_their_days_also_without_a_file(office):
    office.write_fleet(standing=STANDING)
    assert [office.review(date) for date in (MONDAY, TUESDAY, TUESDAY)] == ["Published", "Published", "Unchanged"]
    assert (sorted(office.stops()), sorted(office.stops(TUESDAY))) == (["S-bread", "S-milk"], ["S-bread"])


def test_a_day_s_row_replaces_or_cancels_a_standing_order_until_it_is_withdrawn(office):
    office.write_fleet(standing=STANDING)
    office.drop(f"acme {MONDAY}.csv", "ID,Place,Status\nS-milk,Oak,\nS-bread,Birch,cancelled\n")
    assert {name: stop[1] for name, stop in office.stops().items()} == {"S-milk": "Oak"}
    office.drop(f"withdraw acme {MONDAY}.txt", "void")
    assert {name: stop[1] for name, stop in office.stops().items()} == {"S-milk": "Ash", "S-bread": "Birch"}


@pytest.mark.parametrize(("sender", "places"), [("acme", ["Oak"]), ("zeta", ["Birch", "Oak"])])
def test_an_id_for_another_place_is_the_same_order_only_from_the_same_sender(office, sender, places):
    office.drop(f"acme {MONDAY}.csv", "ID,Place\nB,Birch\n")
    office.at("19:00").drop(f"results {MONDAY}.csv", "Request,Result\nB,failed\n")
    office.drop(f"{sender} {TUESDAY}.csv", "ID,Place\nB,Oak\n")
    assert sorted(stop[1] for stop in office.stops(TUESDAY).values()) == places


def test_a_load_in_a_broken_van_is_pointed_out_the_next_day(office):
    office.write_fleet({}, {"Fixed Cost": 50})
    office.drop(f"acme {MONDAY}.csv", "ID,Place\nA,Oak\n")
    office.at("08:10").save_fleet({"Out of Service": "yes"}, {})
    office.drop(f"acme {TUESDAY}.csv", "ID,Place\nB,Ash\n")
    assert "planned as if it were home: A (Van 1)" in office.text("Summary", TUESDAY)


def test_a_carried_order_keeps_the_travel_times_of_its_own_file(office):
    def book(name):
        legs = [["", "Depot", name], ["Depot", 0, 20], [name, 20, 0]]
        sheets = {"Requests": [["ID", "Place"], [name, name]], "Travel Times": legs}
        return save_book(office.root / "book.xlsx", sheets).read_bytes()

    office.drop(f"acme {MONDAY}.xlsx", book("Newtown"))
    office.at("19:00").drop(f"results {MONDAY}.csv", "Request,Result\nNewtown,failed\n")
    office.drop(f"acme {TUESDAY}.xlsx", book("Oldtown"))
    assert sorted(office.stops(TUESDAY)) == ["Newtown", "Oldtown"]
