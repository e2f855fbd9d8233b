"""The second promise, for the home folder with one plan for each date: format-1-days/home is an office of e3f1723.

It lacks Prefect's database, the reports, the phone pages and arrivals.csv, which the planner never reads back.
"""

import datetime as dt
import json
import shutil
from pathlib import Path

import pytest

from flows.home.days import DayRecord
from flows.home.folders import Home
from flows.home.settings_file import load_settings
from pdptw_core import check, read_plan
from pdptw_core.dispatch.shown import sources_of
from pdptw_core.intake.cells.cell import Log
from pdptw_core.intake.joining import joined
from pdptw_core.intake.reader import Reading, read_file
from tests.days import replanned

RELEASED_HOME = Path(__file__).parent / "format-1-days" / "home"
MONDAY, TUESDAY = dt.date(2031, 3, 3), dt.date(2031, 3, 4)


@pytest.fixture
def home(tmp_path):
    return Home(shutil.copytree(RELEASED_HOME, tmp_path / "home"))


def stored_day(home, date):
    """The date's record, its problem, and the folder of its current plan."""
    record = DayRecord(home, date)
    record.load()
    folder = home.revisions(record.name)[-1]
    how = Reading(False, None, {}, None, None)
    files = [read_file(path, home.fleet, how, Log()) for path in record.files.values()]
    return record, joined(files, sources=sources_of(read_plan(folder / "plan.json", None))), folder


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


def test_stored_settings_keep_their_values(home):
    settings = load_settings(home.settings)
    assert (settings.inbox_time_limit, settings.nightly_time_limit, settings.nightly_cron) == (4, 4, "0 2 29 2 *")
    assert [path.name for path in home.waiting(home.tonight)] == ["acme 2031-03-05.csv"]
