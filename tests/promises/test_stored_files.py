"""The second promise: what users stored with a release opens whole. format-1/home is an office that d2b4220 ran."""

import json
import shutil
from dataclasses import asdict
from pathlib import Path

import pytest

from flows.home.folders import Home
from flows.home.settings_file import load_settings
from pdptw_core import check, read, read_plan, write
from tests.days import sheets_of, solved

RELEASED_HOME = Path(__file__).parent / "format-1" / "home"
RESULT = RELEASED_HOME / "outbox/monday/r1"
STORED = json.loads((RESULT / "plan.json").read_text(encoding="utf-8"))


@pytest.fixture
def problem():
    columns = load_settings(RELEASED_HOME / "settings.toml").columns
    return read(RELEASED_HOME / "archive/monday.csv", RELEASED_HOME / "fleet.xlsx", columns=columns)


def stops_in(routes):
    return [(route["vehicle"], list(route["stops"])) for route in routes]


def test_a_stored_plan_opens_whole_and_still_passes_the_checker(problem):
    plan = read_plan(RESULT / "plan.json", problem)
    assert check(problem, plan).ok
    assert (plan.status, plan.cost, plan.lower_bound) == (STORED["status"], STORED["cost"], STORED["lower_bound"])
    assert stops_in(map(asdict, plan.routes)) == stops_in(STORED["routes"])
    assert [entry.over for entry in plan.rounds] == [entry["over"] for entry in STORED["rounds"]]


def test_a_stored_workbook_gives_the_same_routes(problem):
    plan, stored = (read_plan(RESULT / name, problem) for name in ("dispatch.xlsx", "plan.json"))
    assert (plan.cost, check(problem, plan).ok) == (pytest.approx(stored.cost), True)
    assert [[(s.request, s.action) for s in route.stops] for route in plan.routes] == [
        [(s.request, s.action) for s in route.stops] for route in stored.routes
    ]


def test_planning_on_from_a_stored_plan_changes_nothing_and_keeps_its_keys(problem, compiled, tmp_path):
    earlier = read_plan(RESULT / "plan.json", problem)
    write(problem, solved(problem, earlier), tmp_path, earlier=earlier)
    assert sheets_of(tmp_path / "dispatch.xlsx")["Changes"][-1][0] == "Nothing has changed for any driver."
    written = json.loads((tmp_path / "plan.json").read_text(encoding="utf-8"))
    for old, new in ((STORED, written), *((STORED[key][0], written[key][0]) for key in ("routes", "rounds"))):
        assert old.keys() <= new.keys()


def test_stored_settings_keep_their_values():
    settings = load_settings(RELEASED_HOME / "settings.toml")
    options = settings.options(settings.inbox_time_limit)
    assert (options.time_limit, options.gap, options.seed, options.threads) == (5, 0.001, 3, None)
    assert (settings.nightly_cron, settings.columns) == ("0 2 29 2 *", {"Auftrag": "Request ID"})


def test_a_stored_home_goes_on_from_its_last_revision(tmp_path):
    home = Home(shutil.copytree(RELEASED_HOME, tmp_path / "home"))
    assert home.next_revision("monday") == home.outbox / "monday/r2"
    assert home.inside("monday.csv") == home.archive / "monday.csv"
