import pytest

from pdptw_core import InputError
from tests.office.office import MONDAY, TUESDAY, Office, minutes
from tests.office.test_the_office_s_day import ACME, ROWS, plain, with_ids

pytestmark = pytest.mark.usefixtures("compiled")
RESULTS = f"results {MONDAY}.csv"


@pytest.fixture
def office(tmp_path):
    office = Office(tmp_path / "home")
    office.drop(ACME, with_ids(*ROWS).replace("Window", "Window,Phone").replace("11:30", "11:30,555 0101"))
    return office


def test_a_late_driver_goes_on_from_his_stop_and_changes_names_the_customers_to_tell(office):
    office.at("11:26").drop(RESULTS, "Request,Result,Time\nB,done,11:25\n")
    assert office.stops()["B"][2] == minutes("11:25")
    assert list(office.unserved()) == ["C"]
    assert "The delivery at Cedar (11:00 – 11:30) is not planned any more. Phone: 555 0101." in office.text("Changes")


def test_a_later_stop_has_begun_only_if_it_would_have_with_the_delay(office):
    office.at("09:40").drop(RESULTS, "Request,Result,Time\nA,done,09:35\n")
    assert list(office.unserved()) == ["B"]


def test_a_failed_order_is_unserved_and_takes_room_until_the_end(office):
    office.at("09:20").drop(RESULTS, "Request,Result,Note\nB,failed,Nobody in\n")
    assert office.unserved() == {"B": "The delivery failed at 09:15: Nobody in. It stays on board Van 1."}
    office.at("09:25").drop(f"late {MONDAY}.csv", "ID,Place,Load\nfull,Oak,10\nfits,Oak,9\n")
    assert (sorted(office.unserved()), office.plan().served) == (["B", "full"], 5)


def test_a_failed_pickup_has_no_delivery(office):
    office.at("08:25").drop(RESULTS, "Request,Result,Action\nF,failed,pickup\n")
    assert "F" not in office.stops()
    assert "The pickup failed" in office.unserved()["F"]


def test_results_come_on_a_copy_of_the_dispatch_sheet_also_of_an_older_revision(office):
    sheet = office.edited({("A", "delivery"): {"Result": "done", "Actual": "08:41"}})
    office.at("08:50").drop(f"late {MONDAY}.csv", "ID,Place\nL,Oak\n")
    office.at("09:00").drop("dispatch.xlsx", sheet)
    assert (office.stops()["A"][2], office.plan().by_hand, office.plan().served) == (minutes("08:41"), False, 6)
    assert office.drop("dispatch.xlsx", sheet) == "Unchanged"


def test_a_time_that_is_typed_over_is_not_ignored_in_silence(office):
    office.drop("dispatch.xlsx", office.edited({("C", "delivery"): {"Start": "11:20"}}))
    assert "the Start that was typed for C, 11:20, is not used" in office.text("Summary")


@pytest.mark.parametrize(
    ("row", "cell", "words"),
    [("Z,done,", "A2", "no such order"), ("A,done,soon", "C2", "time"), ("A,done,10:30", "C2", "in the future")],
)
def test_a_faulty_result_is_refused_by_cell_and_the_plan_stands(office, row, cell, words):
    with pytest.raises(InputError, match=f"{cell}.*{words}"):
        office.at("09:00").drop(RESULTS, f"Request,Result,Time\n{row}\nB,done,\n")
    assert (office.plan().revision, office.day().reports) == (1, ())


def test_results_without_a_date_are_for_the_last_day_that_has_begun(office):
    office.drop(f"acme {TUESDAY}.csv", plain(*ROWS))
    office.at("07:00", TUESDAY).drop("driver.csv", "Request,Result\nF,failed\n")
    assert (list(office.unserved()), office.plan(TUESDAY).revision) == (["F"], 1)


def test_a_driver_may_deliver_what_the_plan_had_given_up(office):
    office.at("11:26").drop(RESULTS, "Request,Result,Time\nB,done,11:25\n")
    office.at("11:50").drop(RESULTS, "Request,Result,Time\nC,done,11:40\n")
    assert (office.unserved(), office.stops()["C"][2]) == ({}, minutes("11:40"))


def test_a_rescue_collects_the_loads_where_the_van_stands(tmp_path):
    office = Office(tmp_path / "home")
    office.write_fleet({}, {"Fixed Cost": 50})
    office.drop(ACME, with_ids(*ROWS))
    office.at("09:16").save_fleet({"Out of Service": "yes", "Rescue": "yes"}, {"Fixed Cost": 50})
    for now in ("09:20", "12:00"):
        assert (office.unserved(), {office.stops()[name][0] for name in "CEF"}) == ({}, {"Van 2"})
        assert office.stops(action="pickup")["C"][:2] == ("Van 2", "Birch")
        office.at(now).drop(f"late {MONDAY}.csv", f"ID,Place\nL{now[:2]},Oak\n")


def test_stops_after_out_from_were_not_made(office):
    office.at("11:10").save_fleet({"Out From": f"{MONDAY} 09:00"})
    assert sorted(office.unserved()) == ["B", "C", "E", "F"]


def test_saving_the_fleet_leaves_a_right_plan_alone(office):
    assert office.at("09:00").save_fleet({}, {"Fixed Cost": 50}) == ["Unchanged"]
    assert office.days.for_another_fleet(office.clock) == []
    assert office.save_fleet({"Driver": "Night cover"}, {}) == ["Published"]


def test_stops_that_count_as_made_before_their_time_are_named(office):
    office.at("08:40").drop(RESULTS, "Request,Result\nC,failed\n")
    assert "since a later stop is reported: B." in office.plan().warnings[0]


def test_a_gap_in_a_shift_withholds_the_proof_until_the_van_is_back(office):
    gap = {"Out From": f"{MONDAY} 09:05", "Out Until": f"{MONDAY} 10:00"}
    office.at("09:10").save_fleet(gap)
    assert (office.plan().status, "is planned on one side of that only" in office.text("Summary")) == ("feasible", True)
    assert "Go on" not in office.text("Van 1")
    office.at("10:05").save_fleet(gap | {"Note": "back"})
    assert (list(office.unserved()), office.plan().status) == (["B"], "optimal")
