import pytest

from pdptw_core import InputError, read
from pdptw_core.intake.template import write_template
from tests.days import SAMPLES, VAN, save_book


def test_a_place_s_own_columns_come_from_both_workbooks_but_not_to_another_branch(tmp_path):
    header = ["Place", "Address", "X", "Y", "Phone", "Note"]
    places = [header, ["D", "", 0, 0, "", "Found"], ["Shop", "Mill Lane 4", 1, 0, "555 0101", "code 4711"]]
    fleet = save_book(tmp_path / "fleet.xlsx", {"Vehicles": VAN, "Places": places})
    orders = [["Delivery", "Delivery Address", "Delivery X", "Delivery Y"], ["shop"], ["Shop", "High Street 9", 5, 5]]
    day = save_book(tmp_path / "day.xlsx", {"Requests": orders, "Places": [["Place", "Note"], ["Shop", "code 0815"]]})
    depot, shop, branch = read(day, fleet).places
    assert (depot.details, shop.details) == ((), (("Note", "code 0815"), ("Phone", "555 0101")))
    assert "555 0101" not in str(branch.details)


def test_a_row_of_a_result_s_places_can_be_pasted_under_opening_hours(tmp_path):
    places = [["Place", "X", "Y", "Opening Hours"], ["D", 0, 0], ["Shop", 1, 0, "A guess (street only): Mill Lane"]]
    day = save_book(tmp_path / "day.xlsx", {"Requests": [["Delivery"], ["Shop"]], "Vehicles": VAN, "Places": places})
    assert read(day).requests[0].delivery.windows == [(0, float("inf"))]


def test_a_new_office_s_example_depot_gives_way_to_an_address_or_is_named_once(tmp_path):
    pytest.importorskip("osrm")
    write_template(fleet := tmp_path / "fleet.xlsx", ("Vehicles", "Places"))
    sheets = {"Requests": [["Address"], ["East Dyke 6, Oostwijk"]]}
    with pytest.raises(InputError) as refusal:
        read(save_book(tmp_path / "day.xlsx", sheets), fleet, map=SAMPLES / "town.osm")
    (fault,) = refusal.value.faults
    assert fault.where == "[fleet.xlsx]Places!B2" and "still the example" in fault.text
    sheets["Places"] = [["Place", "Address"], ["Depot", "Harbour Road 1, Westerdam"]]
    problem = read(save_book(tmp_path / "day.xlsx", sheets), fleet, map=SAMPLES / "town.osm")
    assert problem.places[problem.vehicles[0].start].matched.startswith("Harbour Road 1")
