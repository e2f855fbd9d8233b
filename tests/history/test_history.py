import datetime as dt
import json
import shutil

import pytest
from openpyxl import load_workbook

from deployments.cli import main
from pdptw_core import OptionError, history_frames, read
from pdptw_core.history.tables import history_of
from pdptw_core.history.workbook import sentences
from tests.days import ROOT, VAN, save_book, sheets_of
from tests.office.office import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, Office

RATES = {"Cost per Hour": 41.3, "Fixed Cost": 7.77}
HEADER = "Request ID,Customer,Pickup,Delivery,Load,Service,Delivery To\n"
ORDERS = HEADER + "a,=1+1,,Ash,4,5,08:30\nb,Baker,,Cedar,4,5,09:00\nc,,Oak,,2,5,\n"


@pytest.fixture(scope="module")
def week(tmp_path_factory):
    """A late order, a failure that is carried over, a breakdown with a rescue, and a list without IDs."""
    office = Office(tmp_path_factory.mktemp("week"), carry_over=True)
    office.write_fleet(RATES, RATES | {"Fixed Cost": 9}, Currency="CHF")
    office.drop(f"acme {MONDAY}.csv", ORDERS)
    office.at("08:20").drop(f"late {MONDAY}.csv", HEADER + "d,Baker,,Cedar,1,5,\n")
    office.at("10:00").drop(f"results {MONDAY}.csv", "Request,Result,Time,Note\na,done,08:40,\nb,failed,09:10,Closed\n")
    office.at("06:00", TUESDAY).drop(f"acme {TUESDAY}.csv", "Delivery,Load\nAsh,3\nElm,99\n")
    office.at("06:00", THURSDAY).drop(f"acme {THURSDAY}.csv", "Request ID,Delivery,Load\nx,Oak,9\n")
    broken = RATES | {"Out of Service": "yes", "Rescue": "yes"}
    office.at("08:25", THURSDAY).save_fleet(broken, RATES | {"Fixed Cost": 9}, Currency="CHF")
    return office


def test_a_week_is_the_sum_of_its_last_revisions_by_day_vehicle_and_customer(week):
    tables, last = history_frames(week.root, MONDAY, str(FRIDAY)), [week.stored(d) for d in (MONDAY, TUESDAY, THURSDAY)]
    assert [plan["revision"] for plan in last] == [3, 1, 2]
    assert list(tables["Days"].Cost) == pytest.approx([plan["cost"] for plan in last], abs=1e-6)
    hours = sum(route["finish"] - route["leave"] for plan in last for route in plan["routes"]) / 60
    for name in ("Days", "Vehicles", "Customers"):
        sums = tables[name][["Cost", "Hours", "Served"]].sum()
        assert list(sums) == pytest.approx([sum(p["cost"] for p in last), hours, sum(p["served"] for p in last)]), name
    counts = tables["Days"][["Orders", "Served", "Failed", "Unserved", "Carried over"]].to_numpy().tolist()
    assert counts == [[4, 3, 1, 0, 0], [3, 2, 0, 1, 1], [2, 1, 0, 1, 1]]
    assert list(tables["Orders"].query("Order == 'x'").Status) == ["handed over", "served"]
    assert set(tables["Customers"].Customer) == {"=1+1", "Baker", "Oak", "Ash", "Elm"}


def test_a_route_is_shared_by_the_minutes_that_each_order_would_take_alone(tmp_path):
    office = Office(tmp_path)
    office.drop(f"a {MONDAY}.csv", "Delivery,Load,Service\nAsh,1,5\nCedar,1,15\n")
    customers = history_frames(tmp_path, MONDAY, MONDAY)["Customers"]
    assert customers[["Customer", "Cost", "Cost in"]].to_numpy().tolist() == [
        ["Cedar", 45, "minutes"],
        ["Ash", 15, "minutes"],
    ]


def test_actual_times_are_held_against_the_morning_s_plan_and_the_window(week):
    order = history_frames(week.root, MONDAY, MONDAY)["Orders"].set_index("Order").loc["a"]
    first = json.loads((week.root / f"outbox/{MONDAY}/r1/plan.json").read_text())["routes"][0]["stops"]
    promised = next(stop["start"] for stop in first if (stop["request"], stop["action"]) == ("a", "delivery"))
    assert (order.Planned, order.Actual, order["On time"]) == (promised, 520, 0)


def test_the_workbook_says_the_total_and_changes_nothing(week, tmp_path, capsys):
    before = {path: path.read_bytes() for path in week.root.rglob("*") if path.is_file()}
    assert (
        main(["history", str(week.root), "--from", "3.3.2031", "--to", str(FRIDAY), "--out", str(tmp_path / "w.xlsx")])
        == 0
    )
    sheets, total = sheets_of(tmp_path / "w.xlsx"), sum(week.stored(d)["cost"] for d in (MONDAY, TUESDAY, THURSDAY))
    assert list(sheets) == ["Summary", "Days", "Vehicles", "Customers", "Failed and carried over", "Planned and actual"]
    assert (
        sheets["Summary"][1][0].endswith(f"cost of {total:,.2f} CHF.")
        and sheets["Summary"][1][0] in capsys.readouterr().out
    )
    for name in ("Days", "Vehicles", "Customers"):
        assert sheets[name][-1][sheets[name][0].index("Cost")] == pytest.approx(total)
    assert ["b", "Baker", "failed", "Closed"] in [
        [row[n] for n in (1, 2, 4, 6)] for row in sheets["Failed and carried over"]
    ]
    assert not [
        cell for sheet in load_workbook(tmp_path / "w.xlsx") for row in sheet for cell in row if cell.data_type == "f"
    ]
    assert {path: path.read_bytes() for path in week.root.rglob("*") if path.is_file()} == before


@pytest.mark.parametrize(
    ("first", "last", "words"),
    [
        (WEDNESDAY, WEDNESDAY, f"no plan for {WEDNESDAY}. Its plans are from {MONDAY} to {THURSDAY}."),
        (FRIDAY, MONDAY, "the other way round"),
        ("03/04/2031", FRIDAY, "no clear date"),
        ("soon", FRIDAY, "no clear date"),
    ],
)
def test_dates_without_a_plan_are_refused(week, first, last, words):
    with pytest.raises(OptionError, match=words):
        history_frames(week.root, first, last)


def test_minutes_and_money_are_never_added(tmp_path):
    office = Office(tmp_path)
    office.drop(f"a {MONDAY}.csv", "Delivery,Load\nAsh,1\n")
    office.write_fleet({"Cost per Hour": 30})
    office.drop(f"a {TUESDAY}.csv", "Delivery,Load\nAsh,1\n")
    vehicles = history_frames(tmp_path, MONDAY, TUESDAY)["Vehicles"]
    assert vehicles[["Cost", "Cost in"]].to_numpy().tolist() == [[20, "minutes"], [10, "money"]]


@pytest.mark.parametrize("by_phone", [False, True])
def test_a_stop_that_takes_longer_on_five_days_gets_a_service_that_can_be_pasted(tmp_path, by_phone):
    """Birch takes 20 minutes for 5. A phone knows when the driver left, and reckons the start from the plan."""
    office, dates = Office(tmp_path), [MONDAY + dt.timedelta(n) for n in range(5)]
    office.write_fleet({"End": ""})
    times = ["08:10,,08:15", "08:40,,08:45", "08:55,,09:00"] if by_phone else ["08:10", "08:25", "08:55"]
    results = "".join(f"{n},done,{time}\n" for n, time in enumerate(times, 1))
    for date in dates:
        office.at("06:00", date).drop(f"a {date}.csv", "Delivery,Load,Service\nAsh,1,5\nBirch,1,5\nCedar,1,5\n")
        office.at("12:00", date).drop(f"results {date}.csv", f"Request,Result,Time,Note,Left\n{results}")
    assert history_frames(tmp_path, dates[1], dates[-1])["Service"].empty
    service = history_frames(tmp_path, dates[0], dates[-1])["Service"]
    assert service.to_numpy().tolist() == [["Birch", 20, 5, 5, 5]]
    places = [["Place", "Service", "X", "Y"], ["D", None, 0, 0], [*service.iloc[0, :2], 1, 0]]
    orders = [["Delivery", "Service"], ["Birch", None], ["Birch", 3]]
    day = read(save_book(tmp_path / "day.xlsx", {"Requests": orders, "Vehicles": VAN, "Places": places}))
    assert [request.delivery.service for request in day.requests] == [20, 3]


def test_an_old_home_has_the_history_that_it_kept(tmp_path):
    home = shutil.copytree(ROOT / "tests/promises/format-1-days/home", tmp_path / "home")
    last = [json.loads((home / f"outbox/{own}/plan.json").read_text()) for own in (f"{MONDAY}/r5", f"{TUESDAY}/r4")]
    tables = history_frames(home, MONDAY, FRIDAY)
    assert list(tables["Days"].Served) == [plan["served"] for plan in last]
    assert tables["Customers"].Cost.sum() == pytest.approx(sum(plan["cost"] for plan in last))
    assert not (home / ".state/office.db").exists()


def test_so_has_a_home_of_the_first_release(tmp_path):
    home = shutil.copytree(ROOT / "tests/promises/format-1/home", tmp_path / "home")
    names = sorted({path.parents[1] for path in home.glob("outbox/*/r*/plan.json")})
    last = [json.loads(max(name.glob("r*/plan.json")).read_text()) for name in names]
    days = history_frames(home, "2000-01-01", "2099-01-01")["Days"]
    assert days.Cost.sum() == pytest.approx(sum(plan["cost"] for plan in last))
    assert (
        main(["history", str(home), "--from", "2000-01-01", "--to", "2099-01-01", "--out", str(home / "h.xlsx")]) == 0
    )


def test_a_history_replaces_an_earlier_one_and_nothing_else(week, tmp_path, capsys):
    fleet = shutil.copy(week.root / "fleet.xlsx", tmp_path)
    command = ["history", str(week.root), "--from", str(MONDAY), "--to", str(FRIDAY), "--out"]
    assert [main([*command, str(path)]) for path in (tmp_path / "w.xlsx", tmp_path / "w.xlsx", fleet)] == [0, 0, 2]
    assert "is no history" in capsys.readouterr().err and "Vehicles" in sheets_of(fleet)


def test_a_failure_with_a_time_counts_for_being_on_time(week):
    day = history_frames(week.root, MONDAY, MONDAY)["Days"].iloc[0]
    assert (day["With a time"], day["On time"]) == (2, 0)


def test_a_customer_is_one_whatever_the_case_and_may_be_a_number(tmp_path):
    Office(tmp_path).drop(f"a {MONDAY}.csv", "Customer,Delivery,Load\nAcme,Ash,1\nacme,Elm,1\n007,Ash,1\n007,Oak,1\n")
    customers = history_frames(tmp_path, MONDAY, MONDAY)["Customers"]
    assert {(name.lower(), orders) for name, orders in zip(customers.Customer, customers.Orders, strict=True)} == {
        ("acme", 2),
        ("007", 2),
    }


def test_an_order_that_is_given_up_and_plans_that_overlap_are_told(tmp_path):
    office = Office(tmp_path, carry_over=True)
    office.drop(f"a {MONDAY}.csv", "Request ID,Delivery,Load\nbig,Ash,99\n")
    for date in (TUESDAY, WEDNESDAY, THURSDAY):
        office.drop(f"a {date}.csv", "Delivery,Load\nElm,1\n")
    for name, more in (("hired", []), ("hired again", [["X1", "Elm"]])):
        sheets = {
            "Requests": [["Request ID", "Delivery"], ["X0", "Ash"], *more],
            "Vehicles": [VAN[0], ["H", 9, "Depot"]],
        }
        office.drop(f"{name} {FRIDAY}.xlsx", save_book(tmp_path / "own.xlsx", sheets).read_bytes())
    history = history_of(tmp_path, MONDAY, FRIDAY)
    assert "1 order given up, after being carried over to 3 more days." in sentences(history)
    assert f"in common, which count in each: hired {FRIDAY}, hired again {FRIDAY}." in history.notes[0]
