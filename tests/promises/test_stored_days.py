"""The second promise, for the home folder with one plan for each date: format-1-days/home is an office of e3f1723.

It lacks Prefect's database, the reports, the phone pages and arrivals.csv, which the planner never reads back.
"""

import datetime as dt
import json
import shutil
from pathlib import Path

import pytest

from flows.home.folders import Home
from flows.home.settings_file import load_settings
from pdptw_core import InputError, check, read_plan
from pdptw_core.office.desk import Desk, Rules
from tests.days import replanned
from tests.office.office import HOW, Office

RELEASED_HOME = Path(__file__).parent / "format-1-days" / "home"
MONDAY, TUESDAY = dt.date(2031, 3, 3), dt.date(2031, 3, 4)


@pytest.fixture
def home(tmp_path):
    return Home(shutil.copytree(RELEASED_HOME, tmp_path / "home"))


def stored_day(home, date):
    """The date as the office takes it in, its problem, and the folder of its current plan."""
    desk = Desk(home.root, home.root / "scratch", Rules(HOW))
    revision = desk.take_up(date, [], Office(home.root).at("12:00", MONDAY - dt.timedelta(1)).clock).revision
    return revision.day, revision.problem, home.outbox / revision.day.published.folder


def stops_of(plan):
    return {route.vehicle: [(stop.request, stop.action) for stop in route.stops] for route in plan.routes}


@pytest.mark.parametrize(
    ("date", "orders", "revision", "now", "by_hand"),
    [(MONDAY, "1 2 A1 A2 A3 A5 L1", 5, 540, False), (TUESDAY, "A1 A2 A3", 4, None, True)],
)
def test_a_stored_date_has_its_orders_and_a_plan_that_passes_the_checker(home, date, orders, revision, now, by_hand):
    record, problem, folder = stored_day(home, date)
    plan, stored = read_plan(folder / "plan.json", problem), json.loads((folder / "plan.json").read_text())
    assert sorted(request.id for request in problem.requests) == orders.split()
    assert (plan.revision, plan.now, plan.by_hand, record.by_hand) == (revision, now, by_hand, by_hand)
    assert (plan.status, plan.cost, check(problem, plan).broken) == (stored["status"], stored["cost"], ())


@pytest.mark.parametrize("date", [MONDAY, TUESDAY])
def test_a_stored_workbook_gives_the_routes_of_its_plan(home, date):
    _, problem, folder = stored_day(home, date)
    from_sheet, stored = (read_plan(folder / name, problem) for name in ("dispatch.xlsx", "plan.json"))
    assert stops_of(from_sheet) == stops_of(stored)
    assert (from_sheet.cost, check(problem, from_sheet).broken) == (pytest.approx(stored.cost), ())


def test_a_stored_day_under_way_is_planned_again_and_keeps_its_past(home, compiled):
    _, problem, folder = stored_day(home, MONDAY)
    earlier = read_plan(folder / "plan.json", problem)
    plan = replanned(problem, earlier, now=660)
    past = [{(r.vehicle, stop) for r in p.routes for stop in r.stops if stop.start < 660} for p in (earlier, plan)]
    assert past[0] and past[0] == past[1]
    assert (plan.revision, plan.served, check(problem, plan).broken) == (6, earlier.served, ())


def test_a_stored_day_takes_a_late_order_and_knows_its_older_files(home, compiled):
    office = Office(home.root).at("09:30")
    assert office.days.for_another_fleet(office.clock) == []
    before = {name: stop for name, stop in office.stops().items() if stop[2] < 570}
    office.drop(f"new {MONDAY}.csv", "ID,Place\nN1,Food Centre\n")
    assert (office.plan().revision, sorted([*office.stops(), *office.unserved()])) == (
        6,
        ["1", "2", "A1", "A2", "A3", "A5", "L1", "N1"],
    )
    assert before.items() <= office.stops().items()
    with pytest.raises(InputError, match="older version"):
        office.drop(f"acme {MONDAY}.csv", (home.archive / f"acme {MONDAY}.csv").read_bytes())


def test_taking_a_home_in_changes_nothing_until_a_day_is_stored(home):
    def files():
        return {
            path: path.read_bytes() for path in home.root.rglob("*") if path.is_file() and "scratch" not in path.parts
        }

    before = files()
    assert stored_day(home, MONDAY)[0] == stored_day(home, MONDAY)[0]
    assert {path.name for path in files().keys() ^ before.keys()} == {"office.db"}
    assert before.items() <= files().items()


def test_stored_settings_keep_their_values(home):
    settings = load_settings(home.settings)
    assert (settings.inbox_time_limit, settings.nightly_time_limit, settings.nightly_cron) == (4, 4, "0 2 29 2 *")
    assert (settings.planning_carry_over, settings.outbox_keep_days) == (False, 0)
    assert [path.name for path in home.waiting(home.tonight)] == ["acme 2031-03-05.csv"]
