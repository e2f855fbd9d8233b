"""The shapes that exports have, and headers that their values decide on."""

import csv
import io

import pytest

from pdptw_core import read
from tests.days import SAMPLES, save_book
from tests.intake.town import FLEET, advice, csv_day, ends, faults, left_out, orders, town_day, warnings

TOWN = SAMPLES / "town.osm"
VAN = [["Vehicle ID", "Capacity", "Start", "End"], ["Van", 50, "Harbour Road 1, Westerdam", "Harbour Road 1, 1701"]]
ORDER = {
    "Name": "#1001",
    "Email": "ann@example.org",
    "Financial Status": "paid",
    "Paid at": "2026-12-22 10:01:07 +0100",
    "Fulfillment Status": "unfulfilled",
    "Fulfilled at": "",
    "Accepts Marketing": "yes",
    "Currency": "EUR",
    "Subtotal": "40.00",
    "Shipping": "5.00",
    "Taxes": "3.20",
    "Total": "48.20",
    "Discount Code": "XMAS",
    "Discount Amount": "4",
    "Shipping Method": "Local Delivery",
    "Created at": "2026-12-22 10:00:00 +0100",
    "Lineitem quantity": "2",
    "Lineitem name": "Veg box 5 kg",
    "Lineitem price": "20.00",
    "Lineitem sku": "VB-5",
    "Lineitem requires shipping": "true",
    "Lineitem taxable": "true",
    "Lineitem fulfillment status": "pending",
    "Billing Name": "Ann A",
    "Billing Street": "4 Baker Street",
    "Billing City": "Westerdam",
    "Billing Zip": "'1701",
    "Shipping Name": "Ann A",
    "Shipping Street": "High Street 3, Apt 2",
    "Shipping Address1": "High Street 3",
    "Shipping Address2": "Apt 2",
    "Shipping City": "Oostwijk",
    "Shipping Zip": "'1702",
    "Shipping Country": "NL",
    "Shipping Phone": "+31 20 555 0102",
    "Cancelled at": "",
    "Payment Method": "card",
    "Location": "",
    "Id": "5012345678901",
    "Source": "web",
}


def on_the_map(folder, rows):
    return read(save_book(folder / "day.xlsx", {"Requests": rows, "Vehicles": VAN}), map=TOWN)


def matched(problem):
    return [(place.found, place.matched) for place in (problem.places[r.delivery.place] for r in problem.requests)]


def test_a_shop_s_export_of_forty_columns_needs_no_mapping(tmp_path):
    item = {title: text for title, text in ORDER.items() if title.startswith(("Name", "Email", "Created", "Lineitem"))}
    west = {
        "Shipping City": "Westerdam",
        "Shipping Zip": "'1701",
        "Shipping Address1": "High Street 11",
        "Shipping Address2": "",
        "Source": "pos",
    }
    rows = [
        ORDER,
        item | {"Lineitem quantity": "3", "Lineitem name": "Eggs", "Lineitem sku": "E-6"},
        ORDER | west | {"Name": "#1002", "Id": "5012345678902", "Shipping Street": "High Street 11"},
        ORDER | {"Name": "#1003", "Id": "5012345678903", "Cancelled at": "2026-12-23 09:00:00 +0100"},
    ]
    writer = csv.DictWriter(text := io.StringIO(), ORDER)
    writer.writeheader()
    writer.writerows(rows)
    (tmp_path / "orders.csv").write_text(text.getvalue(), encoding="utf-8")
    problem = read(tmp_path / "orders.csv", save_book(tmp_path / "fleet.xlsx", {"Vehicles": VAN}), map=TOWN)
    assert (len(ORDER), [(r.id, *r.load) for r in problem.requests]) == (40, [("#1001", 5), ("#1002", 2)])
    assert matched(problem) == [("exact", "High Street 3, 1702 Oostwijk"), ("exact", "High Street 11, 1701 Westerdam")]
    assert left_out(problem) == ["#1003"]
    assert [
        note.text for note in problem.notes if note.warning and not note.skipped and note.where != "Road times"
    ] == []


@pytest.mark.parametrize(
    "rows",
    [
        [["ship-address-1", "ship-city"], ["High Street 3", "Oostwijk"]],
        [["Address 1&2 (Shipping)", "City (Billing)", "City (Shipping)"], ["High Street 3", "Westerdam", "Oostwijk"]],
        [["Lieferstraße", "Hausnr.", "Liefer-PLZ"], ["High Street", 3, 1702]],
        [["Recipient Address", "City/Town"], ["High Street 3", "Oostwijk"]],
        [["Paikkakunta", "Phone", "Address"], ["Oostwijk", "0123", "High Street 3"]],
        [["Address", "č.p.", "PSČ"], ["High Street", 3, 1702]],
        [["Address Line 1", "Address Line 2", "Town"], ["High Street 3", "Leave at the back", "Oostwijk"]],
        [["Address"], ["Oostwijk, High Street 3"]],
        [["Address"], ["1702 Oostwijk High Street 3"]],
    ],
)
def test_the_town_counts_wherever_in_the_row_it_stands(tmp_path, rows):
    assert matched(on_the_map(tmp_path, rows)) == [("exact", "High Street 3, 1702 Oostwijk")]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Order,Place,Product,Load kg\n7,Bakery,Flour,50\n7,Bakery,Salt,5\n8,School,Flour,50\n", [55, 50]),
        ("Order,Place,Tuote,Load kg\n7,Bakery,Flour,50\n8,School,Flour,50\n7,,Salt,5\n", [55, 50]),
        ("Place,Item,Load kg\nBakery,Flour,50\n,Salt,5\nSchool,Flour,50\n", [55, 50]),
        ("Order,Place,SKU,Qty,Total Weight (kg)\n7,Bakery,F,2,55\n7,Bakery,S,1,55\n8,School,F,1,50\n", [55, 50]),
        ("Order,Place,SKU,Qty,Item Weight (kg)\n7,Bakery,F,2,25\n7,Bakery,S,1,5\n8,School,F,2,25\n", [55, 50]),
        ("No,Place,Load kg\n0,Depot,0\n1,Bakery,55\n2,School,50\n", [55, 50]),
        ("Place,Type,Load kg\nDepot,depot,\nBakery,customer,55\nSchool,customer,50\n", [55, 50]),
    ],
)
def test_items_make_one_order_and_the_depot_none(tmp_path, text, expected):
    problem = csv_day(tmp_path, text)
    assert ([request.load[0] for request in problem.requests], warnings(problem)) == (expected, "")


@pytest.mark.parametrize("second", ["7,Bakery,Flour,50", "7,School,Salt,5", "7,Bakery,Flour,60"])
def test_a_row_that_is_doubled_or_has_a_used_id_is_no_item(tmp_path, second):
    text = f"Order,Place,Product,Load kg\n7,Bakery,Flour,50\n{second}\n"
    assert "already used" in faults(lambda: csv_day(tmp_path, text))


@pytest.mark.parametrize(
    "text",
    [
        "ID,Shipment,Type,Place\n1,A7,pickup,Mill\n2,A7,delivery,Bakery\n3,,delivery,School\n",
        "ID,Linked To,Type,Place\nA7,,pickup,Mill\nB7,A7,delivery,Bakery\n3,,delivery,School\n",
        "Order,Is Pickup,Address\nA7,yes,Mill\nA7,,Bakery\n3,,School\n",
    ],
)
def test_two_rows_are_tied_by_any_column_that_pairs_them(tmp_path, text):
    assert ends(csv_day(tmp_path, text)) == [("A7", "Mill", "Bakery"), ("3", "Depot", "School")]


@pytest.mark.parametrize(
    "text",
    [
        "Depot,Place\nDepot,Bakery\nDepot,School\n",
        "Depot,Place\nyes,Bakery\nyes,School\n",
        "Place,Customer Type,Load kg\nBakery,Depot,5\nSchool,Shop,5\n",
        "ID,Place,Status,Note\n1,Bakery,cancelled,old\n1,Bakery,,new\n2,School,,\n",
    ],
)
def test_no_order_is_lost_as_a_depot_or_as_an_item(tmp_path, text):
    assert [end[2] for end in ends(csv_day(tmp_path, text))] == ["Bakery", "School"]


def test_a_customer_with_a_delivery_and_a_collection_is_no_pair(tmp_path):
    problem = csv_day(tmp_path, "ID,Customer,Type,Place\n1,Ann,pickup,Mill\n2,Ann,delivery,Mill\n")
    assert (ends(problem), warnings(problem)) == ([("1", "Mill", "Depot"), ("2", "Depot", "Mill")], "")


@pytest.mark.parametrize(
    "titles", ["TW1 Start,TW1 End,TW2 Start,TW2 End", "From,To,From,To", "From,To,2nd From,2nd To"]
)
def test_two_windows_in_four_columns(tmp_path, titles):
    problem = csv_day(tmp_path, f"Place,{titles}\nBakery,09:00,11:00,14:00,16:00\nSchool,,,14:00,16:00\n")
    assert [list(r.delivery.windows) for r in problem.requests] == [[(540, 660), (840, 960)], [(840, 960)]]


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"Lunch Start": "12:00", "Lunch End": "12:45"}, (45, 720, 720)),
        ({"Break": "12:00-12:45"}, (45, 720, 720)),
        ({"Break": 30, "Break Start": "12:00"}, (30, 720, 720)),
        ({"Break": 30, "Break Start": "11:30", "Break End": "13:30"}, (30, 690, 780)),
    ],
)
def test_a_break_as_start_and_end(tmp_path, columns, expected):
    (van,) = town_day(tmp_path, Vehicles=[[*FLEET[0], *columns], [*FLEET[1], *columns.values()]]).vehicles
    assert (van.break_minutes, van.break_from, van.break_to) == expected


def test_a_meaning_that_no_value_can_have_is_taken_back_unless_the_header_is_our_own(tmp_path):
    problem = town_day(tmp_path, orders(Weight=["heavy", "light", "light"], Load_kg=None, Truck="yes"))
    assert [dict(request.details)["Weight"] for request in problem.requests] == ["heavy", "light", "light"]
    assert '"Weight"' in warnings(problem) and problem.requests[0].vehicle is None
    assert "Requests!D2" in faults(lambda: town_day(tmp_path, orders(Load_kg="heavy")))
    assert "Requests!D3" in faults(lambda: town_day(tmp_path, orders(Load_kg=None, Weight=[5, "heavy", 7])))


@pytest.mark.parametrize(
    "columns",
    [
        {"Franja": ["8-10", "09:00 - 11:00", "whenever he is in"]},
        {"Aika": ["02:00", "03:30", "04:00"]},
        {"Postoj": [600, 900, 300]},
        {"Delivery To": "12:00", "Viimeistaan": "14:00"},
    ],
)
def test_no_advice_is_given_that_would_be_refused_make_no_sense_or_displace_a_column(tmp_path, columns):
    problem = town_day(tmp_path, orders(**columns))
    assert advice(problem) == {} and f'"{list(columns)[-1]}"' in warnings(problem)


def test_all_doubts_share_one_warning(tmp_path):
    problem = town_day(tmp_path, orders(Franja="08:00-10:00", Postoj=[10, 45, 5], Winda=["tak", "nie", "nie"]))
    assert len([note for note in problem.notes if note.warning]) == 1
    assert advice(problem) == {"Franja": "Delivery Window", "Postoj": "Delivery Service"}


def loads_of(problem):
    return [request.load[0] for request in problem.requests]


def test_a_subtotal_is_no_item_and_a_row_that_may_be_one_is_told(tmp_path):
    items = "Order,Place,Item,Weight\n1,Mill,Wine,10\n1,Mill,Gin,5\n,,{},15\n2,School,Rum,1\n"
    for label in ("Zwischensumme", "Sous-total", "Order total", "1 Ergebnis"):
        assert loads_of(csv_day(tmp_path, items.format(label))) == [15, 1]
    assert "sum of its order's other rows" in warnings(csv_day(tmp_path, items.format("Yhteensä")))


@pytest.mark.parametrize(("last", "loads", "warns"), [("", [30, 5], False), ("5.01", [30, 5.01], True)])
def test_one_odd_order_does_not_make_an_order_s_total_a_sum(tmp_path, last, loads, warns):
    rows = f"Order,Place,Item,Total Weight\n1,Mill,Wine,30\n1,Mill,Beer,30\n2,School,Wine,5\n2,School,Gin,{last}\n"
    problem = csv_day(tmp_path, rows)
    assert (loads_of(problem), bool(warnings(problem))) == (loads, warns)


def test_a_second_window_in_the_small_hours_is_the_afternoon_s_or_is_told(tmp_path):
    for text in ('Place,Window\nMill,"9-12, 1-5"\n', "Place,From,To,From 2,To 2\nMill,9:00,12:00,1:00,5:00\n"):
        assert csv_day(tmp_path, text).requests[0].delivery.windows == [(540, 720), (780, 1020)]
    assert "in the night" in warnings(csv_day(tmp_path, 'Place,Window\nMill,"09:00-12:00, 01:00-05:00"\n'))


def test_an_order_whose_pickup_is_done_is_still_to_be_delivered(tmp_path):
    rows = "Job,Type,Place,Status\nJ1,Pickup,Mill,done\nJ1,Delivery,School,{}\nJ2,Pickup,Mill,\nJ2,Delivery,Market,\n"
    problem = csv_day(tmp_path, rows.format("open"))
    assert (left_out(problem), "On Board" in warnings(problem)) == ([], True)
    assert left_out(csv_day(tmp_path, rows.format("done"))) == ["J1"]


def test_two_unknown_columns_of_towns_that_disagree_are_not_guessed_between(tmp_path):
    rows = [["Address", "Myymälä", "Paikka"], ["East Dyke 6", "Westerdam", "Oostwijk"]]
    problem = read(save_book(tmp_path / "day.xlsx", {"Requests": rows, "Vehicles": VAN}), map=TOWN)
    assert "Westerdam" not in problem.places[problem.requests[0].delivery.place].address
    assert "Myymälä" in warnings(problem)


@pytest.mark.parametrize("floor", [", 4. Stock", " 4. OG", ", 4 floor"])
def test_a_floor_is_no_house_number(tmp_path, floor):
    rows = [["Address"], [f"Baker Street{floor}, Westerdam"]]
    problem = read(save_book(tmp_path / "day.xlsx", {"Requests": rows, "Vehicles": VAN}), map=TOWN)
    assert problem.places[problem.requests[0].delivery.place].is_guess


@pytest.mark.parametrize(
    ("hours", "windows"),
    [
        ("lun, mar 9-14", [(540, 840)]),
        ("mar-sáb 9-14 y 16-19", [(540, 840), (960, 1140)]),
        ("lun-sab 9-18; mar chiuso", []),
        ("fermé le mardi", []),
        ("M-F 9am-5pm; Mar 4 off", []),
        ("Mar-Oct 9-12", [(540, 720)]),
    ],
)
def test_mar_is_a_tuesday_unless_it_is_a_month(tmp_path, hours, windows):
    places = [["Place", "X", "Y", "Opening Hours"], ["Depot", 0, 0], ["Mill", 1, 0, hours]]
    sheets = {"Requests": [["Delivery"], ["Mill"]], "Vehicles": FLEET, "Places": places}
    assert read(save_book(tmp_path / "day 2031-03-04.xlsx", sheets)).requests[0].delivery.windows == windows


def test_a_changed_row_of_the_columns_sheet_wins_over_those_left_as_they_were(tmp_path):
    header = ["Your Header", "Means", "Sheet", "Was"]
    rows = [["Qty", "print", "Requests", "print"], ["Paino", "Load kg each", "Requests", "print"]]
    rows += [["Eka", "Delivery", "Requests", "Delivery"], ["Toka", "Delivery", "Requests", "print"]]
    day = [["Eka", "Toka", "Qty", "Paino"], ["Mill", "School", 6, 1.5]]
    problem = town_day(tmp_path, day, Columns=[header, *rows])
    assert (ends(problem), loads_of(problem)) == ([("1", "Depot", "School")], [9])
