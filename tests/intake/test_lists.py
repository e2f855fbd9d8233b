import pytest

from deployments.cli import main
from pdptw_core import read
from tests.days import SAMPLES, save_book, sheets_of
from tests.intake.town import FLEET, PLACES, csv_day, ends, faults, orders, town_book, town_day, warnings

OUT, BACK = ("Depot", "Bakery"), ("School", "Depot")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Request ID,Delivery,Load kg\nR1,Bakery,100\n", [("R1", *OUT)]),
        (
            "Pickup,Delivery,Load kg\nMill,Bakery,100\nMill,School,1\n",
            [("1", "Mill", "Bakery"), ("2", "Mill", "School")],
        ),
        ("Pickup\nSchool\n", [("1", *BACK)]),
        ("Origin,Address\nMill,Bakery\nMill,School\n", [("1", "Mill", "Bakery"), ("2", "Mill", "School")]),
        ("Place\nBakery\n", [("1", *OUT)]),
        ("Address\nBakery\n", [("1", *OUT)]),
        ("Customer,Weight\nBakery,3\n", [("1", *OUT)]),
        ("Pickup,Delivery\n,Bakery\nSchool,-\n", [("1", *OUT), ("2", *BACK)]),
        ("Place,Type\nBakery,delivery\nSchool,collection\n", [("1", *OUT), ("2", *BACK)]),
        ("Name,Lat,Lon\nInn,52.34,4.9\n", [("1", "Depot", "Inn")]),
        ('Address,GPS\n1 Lane,"52.34, 4.9"\n', [("1", "Depot", "1 Lane")]),
        ("Order ID,Order Type,Location,Load\nR1,P,Mill,100\nR1,D,Bakery,100\n", [("R1", "Mill", "Bakery")]),
        ("Order ID,Soort,Location,Load\nR1,P,Mill,100\nR1,D,Bakery,100\n", [("R1", "Mill", "Bakery")]),
    ],
)
def test_lists_as_carriers_keep_them(tmp_path, text, expected):
    problem = csv_day(tmp_path, text)
    assert (ends(problem), warnings(problem)) == (expected, "")


@pytest.mark.parametrize("rows", ["Place,From,To,Service\nBakery,", "Pickup,Delivery,From,To,Service\n,Bakery,"])
def test_plain_times_are_for_the_customer_and_not_for_the_depot(tmp_path, rows):
    (only,) = csv_day(tmp_path, rows + "09:00,10:00,5\n").requests
    assert (only.delivery.opens, only.delivery.closes, only.delivery.service) == (540, 600, 5)
    assert (only.pickup.opens, only.pickup.service) == (0, 0)


def test_the_depot_is_the_setting_or_else_the_shared_start(tmp_path):
    fleet = [*FLEET, ["Bike", 50, "Mill"]]
    assert "Name the Depot" in faults(lambda: town_day(tmp_path, orders(Pickup=None), Vehicles=fleet))
    problem = town_day(tmp_path, orders(Pickup=None), Vehicles=fleet, Settings=[["Depot", "Market"]])
    assert ends(problem)[0] == ("R1", "Market", "Bakery")


@pytest.mark.parametrize(
    "text", ["52.36, 4.94", "52,36; 4,94", "(52.36 4.94)", "POINT(4.94 52.36)", "52°21'36\"N 4°56'24\"E"]
)
def test_coordinates_in_one_cell(tmp_path, text):
    places = [["Place", "Coordinates"], ["Depot", "52.35,4.85"], ["Bakery", text]]
    bakery = town_day(tmp_path, [["Place"], ["Bakery"]], Places=places).places[1]
    assert (bakery.latitude, bakery.longitude) == pytest.approx((52.36, 4.94))


@pytest.mark.parametrize(("title", "unit", "load"), [("Load kg", "kg", 2), ("Weight", "[t]", 2000)])
def test_a_row_of_units_under_the_header(tmp_path, title, unit, load):
    rows = [["Request ID", "Delivery", title, "Delivery To", "Service"], [None, None, unit, "hh:mm", "sec"]]
    (only,) = town_day(tmp_path, [*rows, ["R1", "Bakery", 2, "12:00", 90]]).requests
    assert (only.load, only.delivery.closes, only.delivery.service) == ((load,), 720, 1.5)


def test_an_export_is_described_once(tmp_path):
    sheets = {
        "meals": [["nr", "x", "y", "kitchen", "ready", "secs"], ["o1", 640, 0, "k1", 600, 240]],
        "riders": [["nr", "x", "y", "bags"], ["c1", 0, 0, 4]],
        "kitchens": [["kitchen", "x", "y"], ["k1", 320, 0]],
        "Settings": [["Speed", 19.2]],
    }
    mapping = {"meals": "Requests", "riders": "Vehicles", "kitchens": "Places", "kitchens!kitchen": "Place"}
    mapping |= {
        "meals!nr": "Request ID",
        "meals!kitchen": "Pickup",
        "ready": "Pickup From (min)",
        "secs": "Service (s)",
    }
    mapping |= {"Vehicles!nr": "Vehicle ID", "bags": "Capacity", "riders!x": "Start X", "riders!y": "Start Y"}
    problem = read(
        save_book(tmp_path / "day.xlsx", sheets),
        columns=mapping | {"meals!x": "Delivery X (m)", "meals!y": "Delivery Y"},
    )
    (meal,) = problem.requests
    assert (meal.id, meal.pickup.opens, meal.delivery.service, problem.vehicles[0].id) == ("o1", 600, 4, "c1")
    assert problem.travel.minutes(meal.pickup.place, meal.delivery.place) == pytest.approx(1)


def test_check_shows_each_column_and_suggests_a_mapping_for_a_foreign_file(tmp_path, capsys):
    path = town_book(tmp_path, [["Zlecenie", "Dokad", "Okno"], ["Z1", "Bakery", "08:00-10:00"], ["Z2", "Mill", "9-11"]])
    assert main(["check", str(path)]) == 2
    shown = capsys.readouterr().out
    mapping = ["Zlecenie=Request ID", "Dokad=Delivery", "Okno=Delivery Window"]
    assert all(f'--column "{pair}"' in shown for pair in mapping)
    assert main(["check", str(path), *(f"--column={pair}" for pair in mapping)]) == 0
    assert "Okno 08:00-10:00 -> Delivery Window" in " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    "path", sorted(set(SAMPLES.glob("[admpt]*.[cx]*")) - {SAMPLES / "addresses.xlsx"}), ids=lambda path: path.name
)
def test_no_sample_gets_a_warning(path):
    assert warnings(read(path, SAMPLES / "fleet.xlsx" if path.suffix == ".csv" else None)) == ""


def test_no_public_day_gets_a_warning(shared):
    days = (path for path in (shared / "days").glob("*.xlsx") if path.stem != "wholesaler")  # which needs a map
    assert {warnings(read(path)) for path in days} == {""}


def test_a_store_day_needs_neither_ids_nor_pickups(shared, tmp_path):
    sheets = sheets_of(path := shared / "days/store-bar-n100-1.xlsx")
    short = read(save_book(tmp_path / "day.xlsx", sheets | {"Requests": [row[2:] for row in sheets["Requests"]]}))
    whole = read(path)
    assert [(r.pickup, r.delivery, r.load) for r in short.requests] == [
        (r.pickup, r.delivery, r.load) for r in whole.requests
    ]
    assert (short.places, short.vehicles) == (whole.places, whole.vehicles)


def test_a_place_may_be_given_by_its_address_on_the_places_sheet(tmp_path):
    places = [[*PLACES[0], "Address"], PLACES[1], [*PLACES[3], "1 Flour Lane"]]
    assert town_day(tmp_path, [["Address"], ["1 flour lane"]], Places=places).places[1].longitude == 4.94
