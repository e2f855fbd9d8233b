"""Ordinary files that could give a confident plan that is wrong."""

import datetime as dt
import re
import zipfile

import pytest

from pdptw_core import read
from tests.days import solved
from tests.intake.town import (
    FLEET,
    NAMES,
    PLACES,
    advice,
    csv_day,
    faults,
    left_out,
    orders,
    town_book,
    town_day,
    warnings,
    with_columns,
)

DAY = dt.date(2026, 12, 23)


def rewritten(path, change):
    with zipfile.ZipFile(path) as old:
        parts = {name: old.read(name) for name in old.namelist()}
    with zipfile.ZipFile(path, "w") as new:
        for name, content in parts.items():
            new.writestr(name, change(content) if name.endswith("sheet1.xml") else content)
    return path


def square(corner, step):
    return [[corner, *NAMES], *([name, *(step * abs(i - j) for j in range(5))] for i, name in enumerate(NAMES))]


# A column that looks like a rule


@pytest.mark.parametrize(
    ("title", "values", "ours"),
    [
        ("Appointment Time", dt.datetime(2026, 12, 23, 14), "Delivery To"),
        ("Najpozniej", "14:30", "Delivery To"),
        ("Franja", ["8-10", "09:00 - 11:00", "14h00-16h00"], "Delivery Window"),
        ("Toimituspaiva", ["23.12.2026", "24.12.2026", "23.12.2026"], "Delivery Date"),
        ("Tomeg", "12 kg", None),
        ("Postoj", [10, 45, 5], "Delivery Service"),
        ("Espera", "20 min", "Delivery Service"),
        ("Winda", ["tak", "nie", "nie"], None),
        ("Stan", ["nowe", "anulowane", "nowe"], "Status"),
        ("Wagen", "Van", "Vehicle"),
        ("Niveau", ["high", "low", "low"], "Priority"),
        ("Temperature", "2 to 8 C", None),
    ],
)
def test_an_unused_rule_is_a_warning_with_only_advice_that_works_and_can_be_silenced(tmp_path, title, values, ours):
    rows = with_columns({title: values})
    problem = town_day(tmp_path, rows)
    assert f'"{title}"' in warnings(problem) and advice(problem) == ({title: ours} if ours else {})
    assert f'"{title}"' not in warnings(town_day(tmp_path, rows, {title: ours or "print"}))
    assert warnings(town_day(tmp_path, rows, {title: "ignore"})) == ""


def test_an_unread_pickup_column_does_not_turn_into_the_depot_unsaid(tmp_path):
    assert advice(town_day(tmp_path, orders(Pickup=None, Abholort="Mill"))) == {"Abholort": "Pickup"}
    assert '"pickup id"' in warnings(town_day(tmp_path, orders(Pickup=None, pickup_id="f3a9")))


@pytest.mark.parametrize(
    "titles",
    [
        ("Contact", "Phone", "Postcode", "Order Reference", "Notes", "Order Date", "Price"),
        ("Ansprechpartner", "Telefon", "PLZ", "Auftragsreferenz", "Bemerkung", "Bestelldatum", "Preis"),
        ("Yhteyshenkilo", "Puhelin", "Postinumero", "Viite", "Lisatiedot", "Created", "EUR"),
    ],
)
def test_everyday_columns_get_no_warning(tmp_path, titles):
    notes = ["Ring twice", "Call 10 min before", "Gate opens at 08:00"]
    values = (["Reception", "Stores", "Kitchen"], [205550101, "+31 20 555 0102", "020-5550103"], [1067, 1012, 1181])
    values += (["PO-771", 88213, "A/12"], notes, "2026-12-01", [12.5, 80, 7])
    assert warnings(town_day(tmp_path, with_columns(dict(zip(titles, values, strict=True))))) == ""


def test_a_vehicle_type_is_a_warning_until_it_is_mapped(tmp_path):
    fleet = [[*FLEET[0], "Vehicle Type"], ["Dry 1", *FLEET[1][1:], "Van"], ["Cold 1", *FLEET[1][1:], "Reefer"]]
    rows = orders(Vehicle_Type=["Reefer", "Van", "Reefer"])
    assert '"Vehicle Type" (what a vehicle must have)' in warnings(town_day(tmp_path, rows, Vehicles=fleet))
    mapped = town_day(
        tmp_path, rows, {"Requests!Vehicle Type": "Needs", "Vehicles!Vehicle Type": "Skills"}, Vehicles=fleet
    )
    assert {route.vehicle: len(route.stops) for route in solved(mapped).routes} == {"Cold 1": 4, "Dry 1": 2}


def test_a_yes_under_a_mapped_header_is_that_need(tmp_path):
    problem = town_day(tmp_path, orders(Tail_lift=["yes", "no", None], Needs="cold"), {"Tail lift": "Needs"})
    assert [sorted(request.needs) for request in problem.requests] == [["cold", "tail lift"], ["cold"], ["cold"]]


def test_time_at_stop_is_the_service(tmp_path):
    assert town_day(tmp_path, orders(Time_at_Stop=45)).requests[0].delivery.service == 45


def test_rules_on_the_places_sheet_are_not_ignored(tmp_path):
    places = [[*PLACES[0], "Aukiolo", "Service Time"], *([*row, "Mon-Fri 13:00-17:00", 20] for row in PLACES[1:])]
    day = town_day(tmp_path, Places=places)
    assert re.search("Places!D1: .*Opening Hours", warnings(day)) and day.requests[0].delivery.service == 20


# Units


@pytest.mark.parametrize(
    "columns",
    [
        {"Qty": [2, 3, 2], "Total kg": [700, 900, 800]},
        {"Qty": [2, 3, 2], "Unit weight (kg)": [350, 300, 400]},
        {"Cartons": [2, 3, 2], "kg per carton": [350, 300, 400]},
        {"Net weight": [650, 850, 750], "Gross weight": [700, 900, 800]},
        {"Weight (t)": [0.7, 0.9, 0.8]},
    ],
)
def test_the_load_is_the_whole_weight(tmp_path, columns):
    problem = town_day(tmp_path, with_columns({"Load kg": None} | columns))
    assert ([request.load[0] for request in problem.requests], warnings(problem)) == ([700, 900, 800], "")


def test_tonnes_against_a_capacity_without_a_unit_are_refused(tmp_path):
    rows, fleet = (
        with_columns({"Load kg": None, "Weight (t)": 0.7}),
        [["Vehicle ID", "Capacity", "Start"], FLEET[1][:3]],
    )
    assert "has no unit" in faults(lambda: town_day(tmp_path, rows, Vehicles=fleet))


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"Load kg": None, "Qty": 2}, "seems to count items"),
        ({"Load kg": None, "Load": [0.7, 0.9, 0.8]}, "same unit"),
        ({"Load kg": [70_000, 90_000, 800]}, "same unit"),
        ({"Service": ["1h", "2h", "4h"]}, "service level"),
        ({"Delivery Service": [120, 240, 180]}, "seconds"),
        ({"Delivery Service": [0.25, 0.5, 0.25]}, "hours"),
        ({"Delivery Window": ["9:00-11:00", "1:00-3:00", "2:00-4:00"]}, "afternoon"),
    ],
)
def test_what_makes_no_sense_is_a_warning(tmp_path, columns, words):
    assert words in warnings(town_day(tmp_path, with_columns(columns)))


def test_a_point_among_hundreds_is_for_thousands(tmp_path):
    problem = csv_day(tmp_path, "Delivery,Load kg\nBakery,850\nSchool,1.200\nMarket,640\n")
    assert problem.requests[1].load == (1200,) and "thousands separator" in warnings(problem)


def test_seconds_are_not_taken_for_dates(tmp_path):
    rows = orders(Delivery_From=50400, Delivery_To=54000)
    assert "add (s) to the header" in faults(lambda: town_day(tmp_path, rows))
    job = (
        town_day(tmp_path, rows, {f"Delivery {end}": f"Delivery {end} (s)" for end in ("From", "To")})
        .requests[0]
        .delivery
    )
    assert (job.opens, job.closes) == (840, 900)


@pytest.mark.parametrize(
    ("title", "corner", "step"),
    [("Travel Times", "Drive time (hrs)", 0.5), ("Travel Times (sec)", "", 1800), ("Travel Times (min)", "", 30)],
)
def test_a_table_counts_in_the_unit_that_it_states(tmp_path, title, corner, step):
    problem = town_day(tmp_path, **{title: square(corner, step)})
    assert (problem.travel.minutes(0, 1), warnings(problem)) == (30, "")


@pytest.mark.parametrize("minutes", [600, 0.1])
def test_impossible_speeds_are_a_warning(tmp_path, minutes):
    legs = [["From", "To", "km", "time"], *([a, b, 5, minutes] for a in NAMES for b in NAMES if a != b)]
    assert "km/h" in warnings(town_day(tmp_path, Travel_Times=legs))


def test_degrees_as_x_and_y(tmp_path):
    assert "look like degrees" in warnings(town_day(tmp_path, Places=[["Place", "Y", "X"], *PLACES[1:]]))
    far_apart = [["Place", "X", "Y"], ["Depot", 8.54, 47.37], ["Bakery", 6.14, 46.20]]
    assert "look like degrees" in warnings(town_day(tmp_path, [["Place"], ["Bakery"]], Places=far_apart))


def test_where_the_places_lie_is_said(tmp_path):
    assert any("Amsterdam" in note.text for note in town_day(tmp_path).notes)
    swapped = town_day(tmp_path, Places=[["Place", "Longitude", "Latitude"], *PLACES[1:]])
    assert re.search(r"latitude 4\.8.*swapped.*Amsterdam", warnings(swapped))


def test_swapped_columns_are_blamed_and_not_the_depot(tmp_path):
    text = "Delivery,Delivery Lat,Delivery Lon\nCafe,4.94,52.36\nHotel,4.92,52.33\n"
    assert re.fullmatch(r".*\n- day.csv: The places in column B .* Swap .*", faults(lambda: csv_day(tmp_path, text)))


# Rows that are not for this plan


@pytest.mark.parametrize(
    "columns",
    [
        {"Cancelled": ["no", "yes", "no"]},
        {"Status": ["Confirmed", "Cancelled by customer", None]},
        {"Status": ["offen", "storniert", "offen"], "Delivery": ["Bakery", "Nowhere", "Market"]},
        {"On Hold": [False, True, False]},
        {"Delivery Date": [DAY, DAY - dt.timedelta(7), DAY], "Delivery To": "12:00"},
        {"Delivery Date": [DAY, DAY - dt.timedelta(1), DAY]},
        {"Delivery To": ["2026-12-23 12:00", "2026-12-24 12:00", "2026-12-23 12:00"]},
        {"Delivery From": ["2026-12-23 08:00", "2026-12-22 08:00", "2026-12-23 08:00"], "Delivery To": "12:00"},
    ],
)
def test_a_row_that_is_not_for_this_plan_is_left_out_and_listed(tmp_path, columns):
    problem = town_day(tmp_path, with_columns(columns))
    assert ([request.id for request in problem.requests], left_out(problem)) == (["R1", "R3"], ["R2"])


def test_of_several_days_one_is_planned(tmp_path):
    rows = orders(Ship_Date=[DAY, DAY + dt.timedelta(1), DAY + dt.timedelta(5)], Delivery_To="12:00")
    first, named = town_day(tmp_path, rows), town_day(tmp_path, rows, name="acme 2026-12-28.xlsx")
    assert (first.date, left_out(first), named.date.day, left_out(named)) == (DAY, ["R2", "R3"], 28, ["R1", "R2"])
    assert "No request is for" in faults(lambda: town_day(tmp_path, rows, Settings=[["Date", "2026-12-01"]]))


def test_a_night_shift_keeps_the_small_hours_of_the_next_date(tmp_path):
    rows = orders(Delivery_To=["2026-12-23 23:00", "2026-12-24 02:00", "2026-12-24 03:00"])
    problem = town_day(tmp_path, rows, Vehicles=[FLEET[0], [*FLEET[1][:4], "22:00", "06:00"]])
    assert (problem.date, [r.delivery.closes for r in problem.requests]) == (DAY, [1380, 1560, 1620])


def test_a_filtered_row_is_a_warning(tmp_path):
    problem = town_day(tmp_path, edit=lambda book: setattr(book["Requests"].row_dimensions[3], "hidden", True))
    assert "Requests!A3: Hidden or filtered" in warnings(problem)


@pytest.mark.parametrize(
    ("title", "off", "on"), [("Out of Service", "yes", "no"), ("Available", "N", "Y"), ("Status", "Workshop", "active")]
)
def test_a_vehicle_off_the_road_gets_no_work(tmp_path, title, off, on):
    fleet = [[*FLEET[0], title], ["Van 1", *FLEET[1][1:], off], ["Van 2", *FLEET[1][1:], on]]
    problem = town_day(tmp_path, orders(Vehicle=[None, "Van 1", None]), Vehicles=fleet)
    assert ([vehicle.id for vehicle in problem.vehicles], left_out(problem)) == (["Van 2"], [])
    assert problem.request_by_id["R2"].vehicle == "Van 1"  # so it is unserved, and not forgotten


# What the spreadsheet did to the value


def test_formulas_that_were_never_calculated(tmp_path):
    path = rewritten(
        town_book(tmp_path, orders(Load_kg="=30*20")), lambda xml: re.sub(rb"<v ?/>|<v></v>", b"<v>0</v>", xml)
    )
    assert "let it calculate" in faults(lambda: read(path))


def test_an_error_in_a_sheet_without_cell_references(tmp_path):
    path = rewritten(town_book(tmp_path, orders(Load_kg=[7, "#N/A", 8])), lambda xml: re.sub(rb' r="\w+"', b"", xml))
    assert "Requests!D3" in faults(lambda: read(path))


def test_what_only_the_format_shows(tmp_path):
    def formats(book):
        for column, code in zip("ADEF", ("000", '0.0 "t"', "0000000000", "00000"), strict=True):
            book["Requests"][f"{column}2"].number_format = code

    rows = [
        ["Request ID", "Pickup", "Delivery", "Load", "Phone", "Postcode"],
        [7, "Mill", "Bakery", 0.7, 205550101, 1067],
    ]
    (only,) = town_day(tmp_path, rows, edit=formats).requests
    assert (only.id, only.load, only.details) == ("007", (700,), (("Phone", "0205550101"), ("Postcode", "01067")))


@pytest.mark.parametrize("mangled", [dt.date(2026, 8, 10), "10-Aug"])
def test_a_window_that_became_a_date_is_refused(tmp_path, mangled):
    assert "Requests!E3" in faults(lambda: town_day(tmp_path, orders(Delivery_Window=["13-15", mangled, "14-16"])))


def test_a_time_zone_is_noted_and_other_zones_are_converted(tmp_path):
    due = ["2026-12-23T12:00:00-05:00", "2026-12-23 12:00:00-0500", "2026-12-23T17:00Z"]
    problem = town_day(tmp_path, orders(Delivery_To=due))
    assert [request.delivery.closes for request in problem.requests] == [720] * 3
    assert any("UTC-05:00" in note.text for note in problem.notes) and "Requests!E4" in warnings(problem)


def test_an_ods_time_past_midnight(tmp_path):
    from odf.opendocument import OpenDocumentSpreadsheet
    from odf.table import Table, TableCell, TableRow
    from odf.text import P

    book, table = OpenDocumentSpreadsheet(), Table(name="Vehicles")
    for values in (FLEET[0], [*FLEET[1][:5], None]):
        table.addElement(row := TableRow())
        for value in values:
            row.addElement(
                cell := TableCell(valuetype="string") if value else TableCell(valuetype="time", timevalue="PT25H00M00S")
            )
            cell.addElement(P(text=str(value or "25:00")))
    book.spreadsheet.addElement(table)
    book.save(tmp_path / "fleet.ods")
    assert read(town_book(tmp_path, Vehicles=None), tmp_path / "fleet.ods").vehicles[0].shift_to == 1500


# Sheets and places


@pytest.mark.parametrize(("title", "rows"), [("Late orders", orders()), ("Afstanden", square("", 4)), ("Hired", FLEET)])
def test_a_sheet_that_was_probably_meant_is_a_warning(tmp_path, title, rows):
    assert f'"{title}" is not read' in warnings(town_day(tmp_path, **{title: rows}))
    assert warnings(town_day(tmp_path, columns={title: "ignore"}, **{title: rows})) == ""


def test_one_name_with_two_addresses_is_two_places(tmp_path):
    head = [["Delivery", "Address", "Latitude", "Longitude"], ["Corner Shop", "1 Near Lane, Amsterdam", 52.37, 4.89]]
    refused = faults(lambda: town_day(tmp_path, [*head, ["Corner Shop", "9 Far Road, Utrecht"]]))
    assert '"9 Far Road, Utrecht" has no coordinates' in refused
    assert town_day(tmp_path, [*head, ["Corner Shop", "1 Near Ln"]]).places[-1].latitude == 52.37
