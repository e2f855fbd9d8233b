"""What has gone wrong in an office's day, each with its right result. Five deliveries take from 08:00 to 14:00."""

import datetime as dt
import time

import pytest

from pdptw_core import InputError
from tests.office.office import MONDAY, PLACES, TUESDAY, Office, minutes

pytestmark = pytest.mark.usefixtures("compiled")
ACME = f"acme {MONDAY}.csv"
ROWS = ["Ash,1,08:30-08:45", "Birch,1,09:15-09:30", "Cedar,1,11:00-11:30", "Elm,1,13:00-13:30", "Fir,1,14:00-15:00"]
LATE = "Oak,1,15:00-17:00"


def plain(*rows):
    return "Place,Load,Window\n" + "\n".join(rows) + "\n"


def with_ids(*rows):
    return "ID,Place,Load,Window\n" + "".join(f"{row[0]},{row}\n" for row in rows)


@pytest.fixture
def office(tmp_path):
    return Office(tmp_path / "home")


def places(office, date=MONDAY):
    return {name: place for name, (_, place, _) in office.stops(date).items()}


def past(office, now):
    return {name: stop for name, stop in office.stops().items() if stop[2] < minutes(now)}


FIVE = dict(zip("12345", PLACES[1:], strict=False))


def test_a_row_added_at_the_top_of_a_list_without_ids_is_a_new_order(office):
    office.drop(ACME, plain(*ROWS))
    before = past(office, "10:30")
    office.at("10:30").drop(ACME, plain(LATE, *ROWS))
    assert places(office) == FIVE | {"6": "Oak"}
    assert past(office, "10:30") == before
    assert office.stops(action="pickup")["6"][2] >= minutes("10:30")


def test_a_row_deleted_from_a_list_without_ids_is_that_order_alone(office):
    office.drop(ACME, plain(*ROWS))
    office.at("10:30").drop(ACME, plain(*ROWS[:3], ROWS[4]))
    assert places(office) == {name: place for name, place in FIVE.items() if name != "4"}
    assert "These orders are gone: 4 (Elm)" in office.text("Summary")


def test_a_second_late_order_saved_over_the_first_is_another_order(office):
    office.drop(ACME, plain(*ROWS))
    office.at("08:10").drop(f"late {MONDAY}.csv", plain("Ash,2,09:00-10:30"))
    assert places(office)["6"] == "Ash"
    office.at("11:00").drop(f"late {MONDAY}.csv", plain(LATE))
    assert (places(office)["6"], places(office)["7"]) == ("Ash", "Oak")
    assert office.stops(action="pickup")["7"][2] >= minutes("11:00")
    assert "Van 1 | 7 | Added" in office.text("Changes")


def test_the_address_of_a_delivered_order_stays(office):
    office.drop(ACME, with_ids(*ROWS))
    before = office.stops()
    office.at("11:00").drop(ACME, with_ids(*ROWS).replace("B,Birch", "B,Oak"))
    assert office.stops() == before
    assert "The new delivery place of B is not applied" in office.plan().warnings[0]


def test_a_van_that_has_left_keeps_its_start(office):
    office.drop(ACME, "ID,Pickup,Delivery,Delivery Window\nA,Depot,Ash,08:30-09:00\nF,Depot,Fir,14:00-15:00\n")
    before = office.plan().routes[0]
    office.at("11:00").save_fleet({"Start": "Oak"})
    assert (office.plan().routes[0].stops, office.plan().routes[0].ends[0]) == (before.stops, "Depot")
    assert "The new Start of Van 1 is not applied today" in office.text("Summary")


@pytest.mark.parametrize("name", ["acme {}~2", "acme {} (1)", "acme {} v2", "Copy of acme {}", "whatever {}"])
@pytest.mark.parametrize("form", [plain, with_ids])
def test_a_correction_under_another_name_doubles_nothing(office, name, form):
    office.drop(ACME, form(*ROWS))
    office.drop(name.format(MONDAY) + ".csv", form(*ROWS[:4], LATE))
    assert sorted(places(office).values()) == ["Ash", "Birch", "Cedar", "Elm", "Oak"]
    assert f"is taken for a new version of {ACME}. These orders are gone" in office.plan().warnings[0]


def test_a_version_that_a_later_one_has_replaced_is_refused_unless_it_says_anyway(office):
    office.drop(ACME, plain(*ROWS))
    office.drop(ACME, plain(*ROWS[:4], LATE))
    with pytest.raises(InputError, match="older version"):
        office.drop(ACME, plain(*ROWS))
    assert "Oak" in places(office).values()
    office.drop(f"acme {MONDAY} anyway.csv", plain(*ROWS))
    assert places(office) == FIVE


def test_a_file_that_may_be_a_correction_is_planned_with_a_warning(office):
    office.drop(ACME, plain(*ROWS))
    office.drop(f"more {MONDAY}.csv", plain(ROWS[0], LATE))
    assert len(places(office)) == 7
    assert f"has 1 order like those of {ACME}. It is taken for a new file" in office.plan().warnings[0]


def test_a_day_s_first_file_at_noon_begins_at_noon(office):
    office.at("12:00").drop(ACME, plain(*ROWS))
    assert (office.plan().revision, office.plan().now) == (1, 720)
    assert office.plan().routes[0].leave >= 720
    assert sorted(office.unserved()) == ["1", "2", "3"]


def test_a_late_order_in_a_night_shift_is_loaded_after_it_has_come(office):
    office.write_fleet({"Shift From": "22:00", "Shift To": "06:00"})
    office.at("20:00").drop(ACME, "Place\nAsh\nBirch\n")
    assert office.plan().routes[0].finish < minutes("25:00")
    office.at("02:00", TUESDAY).drop(f"late {MONDAY}.csv", "Place\nOak\n")
    assert office.stops(action="pickup")["3"][2] >= minutes("26:00")


def test_a_van_does_other_work_while_a_moved_window_is_far_off(office):
    office.drop(ACME, with_ids(ROWS[0], ROWS[3], ROWS[4]))
    office.at("10:30").drop(ACME, with_ids(ROWS[0], "Elm,1,16:30-17:00", ROWS[4]))
    assert office.unserved() == {}
    assert office.stops()["F"][2] < office.stops()["E"][2]


def test_an_overruled_rule_stays_overruled(office):
    office.write_fleet({}, {"Shift From": "10:00"})
    office.drop(ACME, with_ids(*ROWS))
    late_for_a = office.edited({("A", "delivery"): {"Vehicle": "Van 2"}})
    with pytest.raises(InputError, match="after its window closes"):
        office.drop("dispatch.xlsx", late_for_a)
    office.drop("dispatch anyway.xlsx", late_for_a)
    for now, name in (("07:00", "late"), ("09:00", "later")):
        office.at(now).drop(f"{name} {MONDAY}.csv", f"ID,Place\n{name},{'Oak' if name == 'late' else 'Fir'}\n")
        assert (office.stops()["A"][0], office.unserved()) == ("Van 2", {})
        assert "the delivery of A starts" in office.plan().overruled[0]


def test_a_broken_van_stays_where_it_is_and_then_delivers_after_all(office):
    office.drop(ACME, with_ids(*ROWS))
    assert office.at("09:16").save_fleet({"Out of Service": "yes"}) == ["Published"]
    assert (office.plan().routes[0].stranded, sorted(office.unserved())) == (True, ["C", "E", "F"])
    assert "It is out of service, and stays where it is." in office.text("Changes")
    office.at("09:20").save_fleet({})
    assert office.unserved() == {}
    assert "Van 1 | C | Deliver it after all" in office.text("Changes")


def test_orders_tied_to_a_broken_van_are_unserved_and_not_forgotten(office):
    office.write_fleet({"Out of Service": "yes"}, {})
    office.drop(ACME, "ID,Place,Vehicle\nA,Ash,Van 1\nB,Birch,Van 1\n")
    assert (sorted(office.unserved()), office.plan().served) == (["A", "B"], 0)
    assert "out of service" in office.unserved()["A"]


def test_a_late_order_calls_only_the_driver_whose_sheet_differs(tmp_path):
    office = Office(tmp_path / "home", iterations=2000)
    office.write_fleet({}, {}, {}, {})
    office.drop(ACME, "ID,Place,Load\n" + "".join(f"R{n},{PLACES[1 + n % 6]},1\n" for n in range(36)))
    before = {route.vehicle: set(route.stops) for route in office.plan().routes}
    office.at("08:05").drop(f"late {MONDAY}.csv", "ID,Pickup,Delivery,Load\nL,Oak,Ash,1\n")
    differs = [route.vehicle for route in office.plan().routes if set(route.stops) != before.get(route.vehicle)]
    assert office.text("Changes").splitlines()[0].count("Van") == len(differs) == 1
    assert differs[0] in office.text("Changes").splitlines()[0]


def test_a_van_that_is_out_until_tonight_is_back_tomorrow_and_not_today(office):
    office.write_fleet({"Out of Service": "yes", "Out Until": MONDAY.isoformat()}, {"Fixed Cost": 50})
    for date in (MONDAY, TUESDAY):
        office.drop(f"acme {date}.csv", plain(*ROWS))
    assert [office.plan(date).routes[0].vehicle for date in (MONDAY, TUESDAY)] == ["Van 2", "Van 1"]


def test_a_van_that_is_put_back_without_a_date_is_back_today_with_a_warning(office):
    office.drop(ACME, with_ids(*ROWS))
    office.at("09:16").save_fleet({"Out of Service": "yes"})
    office.at("10:00").save_fleet({})
    assert "If that is meant only for later days, write this date under Out Until." in office.text("Summary")


def test_a_place_that_a_stored_file_needs_holds_up_no_other_file(office):
    office.drop(ACME, plain(*ROWS))
    office.write_fleet(places=[name for name in PLACES if name != "Elm"])
    office.drop(f"bolt {MONDAY}.csv", plain(LATE))
    assert places(office) == FIVE | {"6": "Oak"}
    assert f"{ACME}: It no longer reads with the fleet workbook" in office.text("Summary")


def test_an_order_for_a_van_that_is_struck_from_the_fleet_is_unserved(office):
    office.write_fleet({}, {})
    office.drop(ACME, "ID,Place,Vehicle\nA,Ash,Van 2\nB,Birch,\n")
    office.save_fleet({})
    assert (list(office.unserved()), list(office.stops())) == (["A"], ["B"])


def test_the_limit_on_requests_is_for_the_whole_day(office, monkeypatch):
    monkeypatch.setattr("pdptw_core.office.decide.MOST_REQUESTS", 5)
    office.drop(ACME, plain(*ROWS))
    with pytest.raises(InputError, match="With this file the day has 6 requests"):
        office.drop(f"bolt {MONDAY}.csv", plain(LATE))
    assert places(office) == FIVE


def test_no_stop_is_at_a_time_that_the_clocks_skip(office):
    saturday = dt.date(2031, 3, 29)
    office.write_fleet({"Shift From": "22:00", "Shift To": "08:00"})
    office.drop(f"acme {saturday}.csv", "ID,Place,Window\nA,Ash,01:35-01:35\nO,Oak,01:40-05:00\n")
    starts = {stop["request"]: stop["start"] for stop in office.stored(saturday)["routes"][0]["stops"]}
    assert (starts["A"], starts["O"]) == (minutes("25:35"), minutes("27:25"))
    assert "03:25" in office.text("Van 1", saturday)


def test_files_that_come_together_make_one_revision(office):
    office.drop_all({f"shop {n} {MONDAY}.csv": f"ID,Place\nR{n},{PLACES[1 + n]}\n" for n in range(6)})
    assert (office.plan().revision, office.plan().served) == (1, 6)
    reports = {path.stat().st_ino for path in (office.root / "outbox").glob("*/r1/report.html")}
    assert (len(list((office.root / "outbox").iterdir())), len(reports)) == (7, 1)


def test_pruning_keeps_each_date_s_last_plan_also_under_one_name(office):
    for date, last in ((MONDAY, 4), (MONDAY, 5), (TUESDAY, 3), (TUESDAY, 2)):
        office.drop("list.csv", "Place,Date\n" + "".join(f"{place},{date}\n" for place in PLACES[1 : last + 1]))

    def kept():
        return sorted(path.relative_to(office.root / "outbox").as_posix() for path in office.root.glob("outbox/*/r*"))

    office.days.prune(time.time() - 60)
    assert len(kept()) == 8
    office.days.prune(time.time() + 60)
    assert kept() == [f"{MONDAY}/r2", f"{TUESDAY}/r2", "list/r2", "list/r4"]


def test_two_customers_with_the_same_shops_are_two_files(office):
    for name, last in (("bakery", "Oak"), ("dairy", "Fir")):
        office.drop(
            f"{name} {MONDAY}.csv", "Place,Customer\n" + "".join(f"{p},{name}\n" for p in ("Ash", "Birch", last))
        )
    assert office.plan().served == 6


def test_a_cancellation_in_another_file_says_that_the_order_stands(office):
    office.drop(ACME, with_ids(*ROWS))
    office.drop(f"cancel {MONDAY}.csv", "ID,Place,Status\nB,Birch,cancelled\n")
    assert "Still planned: B." in office.plan().warnings[0]
