"""A dispatcher's whole day at one real `pdptw serve`. The office's clock is set by its time zone."""

import datetime as dt
import json
import shutil
import subprocess
import sys

import httpx
import pytest
from openpyxl import load_workbook

from pdptw_core import check, read_plan
from pdptw_core.office.desk import Desk, Rules
from tests.days import SAMPLES, save_book, sheets_of
from tests.dispatch.test_by_hand import give
from tests.office.office import HOW
from tests.processes import Office, plan_in, wait_for
from tests.promises.test_stored_files import RELEASED_HOME

STREETS = ("Baker Street", "Station Road", "West Dyke")
LATE = "ID,Pickup,Delivery,Pickup From,Load\n1,East Dyke 2,1st Avenue 4,{}:00,1\n"
VANS = ("Van 1", "Van 2", "Van 3", "Van 4")


def orders(street, hours, later):
    rows = (
        f"{n},{STREETS[street]} {2 * n},1,{hour + later}:00-{hour + later}:50,20\n" for n, hour in enumerate(hours, 1)
    )
    return "ID,Address,Load,Window,Service\n" + "".join(rows)


class Day:
    def __init__(self, office):
        self.office, self.home, clock = office, office.home, dt.datetime.now(dt.UTC)
        self.midnight = clock.replace(hour=0, minute=0, second=0, microsecond=0)
        # No zone is more than 12 hours behind, so in the evening the whole script is played some hours later.
        self.later = max(0, clock.hour - 18)
        self.date = self.midnight.date().isoformat()
        self.folder, self.plans = self.home.outbox / self.date, []

    def at(self, hour):
        behind = int((dt.datetime.now(dt.UTC) - self.midnight).total_seconds() // 3600) - hour - self.later
        self.office.configure(2, more=f'timezone = "Etc/GMT{behind:+d}"\n[reading]\nmap = "town.osm"')

    def fleet(self, broken=""):
        rows = [
            [
                name,
                3,
                "Depot",
                "Depot",
                f"{8 + self.later}:30",
                f"{20 + self.later}:00",
                "yes" if name == broken else None,
            ]
            for name in VANS
        ]
        head = ["Vehicle ID", "Capacity", "Start", "End", "Shift From", "Shift To", "Out of Service"]
        save_book(
            self.home.fleet, {"Vehicles": [head, *rows], "Places": [["Place", "Address"], ["Depot", "West Dyke 10"]]}
        )

    def drop(self, name, text=None):
        runs = len(self.office.runs(name))
        if text is not None:
            (self.home.inbox / name).write_text(text)
        return self.office.ended(name, runs + 1)[-1]["state_name"]

    def revision(self, *names):
        """The current plan, after holding it against its files and against the plan before."""
        folder = self.folder / (self.folder / "current.txt").read_text().strip()
        desk = Desk(self.home.root, self.home.root / "scratch", Rules(HOW._replace(map=self.home.root / "town.osm")))
        revision = desk.take_up(self.midnight.date(), [], self.midnight).revision
        problem, stored = revision.problem, plan_in(folder)
        assert [file.name for file in revision.day.files] == [f"{name} {self.date}.csv" for name in names]
        assert check(problem, read_plan(folder / "plan.json", problem)).broken == ()
        assert stored["revision"] == len(self.plans) + 1 == int(folder.name[1:])
        for earlier in self.plans[-1:]:
            assert past(earlier, stored["now"] or 0) == past(stored, stored["now"] or 0)
            assert (folder.with_name(f"r{len(self.plans)}") / "SUPERSEDED.txt").exists()
        self.plans.append(stored)
        return stored


def past(stored, now):
    return sorted(
        (r["vehicle"], s["request"], s["action"], s["start"])
        for r in stored["routes"]
        for s in r["stops"]
        if s["start"] < now
    )


@pytest.fixture(scope="module")
def office(tmp_path_factory, compiled):
    """It starts from a home folder that the first release has used."""
    root = tmp_path_factory.mktemp("day") / "home"
    shutil.copytree(RELEASED_HOME, root)
    shutil.copy(SAMPLES / "town.osm", root)
    office = Office(root)
    office.start()
    yield office
    office.stop()


def test_two_files_at_night_a_third_a_late_order_a_breakdown_and_a_change_by_hand(office):
    day, home = Day(office), office.home
    day.fleet()
    day.at(7)
    for name, text in (
        ("acme", orders(0, (9, 10, 13, 15), day.later)),
        ("bolt", orders(1, (9, 11, 14, 16), day.later)),
    ):
        (home.tonight / f"{name} {day.date}.csv").write_text(text)
    office.start_run("nightly")
    office.ended("night")
    night = day.revision("acme", "bolt")
    assert night["served"] == 8 and plan_in(home.outbox / f"acme {day.date}/r1") == night
    assert {("1", f"acme {day.date}.csv"), (f"1 (bolt {day.date})", f"bolt {day.date}.csv")} <= {
        (row[2], row[-2]) for row in sheets_of(day.folder / "r1/dispatch.xlsx")["Dispatch"]
    }

    day.at(7)
    (home.inbox / f"bad {day.date}.csv").write_text("Address\nNowhere 1\n")
    assert day.drop(f"cork {day.date}.csv", orders(2, (10, 12, 17), day.later)) == "Completed"
    assert office.ended(f"bad {day.date}.csv")[0]["state_name"] == "Refused"
    assert (day.revision("acme", "bolt", "cork")["served"], day.plans[-1]["now"]) == (11, None)

    day.at(10)
    day.drop(f"late {day.date}.csv", LATE.format(18 + day.later))
    names = ("acme", "bolt", "cork", "late")
    assert day.revision(*names)["served"] == 12 and 600 <= day.plans[-1]["now"] - 60 * day.later <= 665

    day.at(11)
    day.fleet(broken := past(day.plans[-1], 600 + 60 * day.later)[0][0])
    assert office.ended("fleet.xlsx")[-1]["state_name"] == "Completed"
    after = day.revision(*names)
    assert [stop for stop in past(after, 9999) if stop[0] == broken] == [
        s for s in past(after, after["now"]) if s[0] == broken
    ]

    day.at(12)
    driver = {stop[1]: stop[0] for stop in past(after, 9999)}
    waiting = f"1 (late {day.date})"
    idle = next(name for name in reversed(VANS) if name not in (broken, driver[waiting]))
    give(shutil.copy(day.folder / "r4/dispatch.xlsx", home.root / "edit.xlsx"), waiting, idle)
    (home.root / "edit.xlsx").rename(home.inbox / "dispatch.xlsx")
    assert day.drop("dispatch.xlsx") == "Completed"
    assert {stop[0] for stop in past(day.revision(*names), 9999) if stop[1] == waiting} == {idle}
    assert load_workbook(day.folder / "r5/dispatch.xlsx")[idle]["A1"].value.endswith("revision 5")

    day.drop(f"withdraw late {day.date}.txt", "not coming")
    last = plan_in(day.folder / "r6")
    assert waiting not in [stop[1] for stop in past(last, 9999) if stop[2] == "delivery"]
    assert past(last, last["now"]) == past(day.plans[-1], last["now"])


def test_one_name_on_two_dates_is_two_days_and_an_earlier_release_s_results_stay(office):
    office.home.fleet.write_bytes((SAMPLES / "fleet.xlsx").read_bytes())
    office.configure(1)
    for turn, (name, date) in enumerate((("Monday.csv", "2031-03-03"), ("monday.csv", "2031-03-04")), 2):
        (office.home.inbox / name).write_text(f"Place,Date\nFood Centre,{date}\n")
        office.ended(name)
        assert plan_in(office.home.outbox / f"monday/r{turn}") == plan_in(office.home.outbox / date / "r1")
        assert "Changes" not in sheets_of(office.home.outbox / date / "r1/dispatch.xlsx")
    assert (office.home.outbox / "monday/r1/plan.json").read_bytes() == (
        RELEASED_HOME / "outbox/monday/r1/plan.json"
    ).read_bytes()


def test_a_failed_notification_is_logged_and_a_pause_outlasts_a_restart(office):
    code = (
        "from prefect.blocks.notifications import MattermostWebhook as B; B(hostname='127.0.0.1', port=PORT, "
        "token='x').save('down')"
    )
    environment = {"PREFECT_API_URL": f"{office.address}/api", "HOME": str(office.home.root), "DO_NOT_TRACK": "1"}
    subprocess.run([sys.executable, "-c", code.replace("PORT", str(office.port))], env=environment, check=True)
    office.configure(more='[notify]\nblock = "mattermost-webhook/down"')
    run = office.start_run("nightly")
    wait_for(lambda: "could not be sent" in office.logs(run))

    def deployments():
        return {found["name"]: found for found in office.api("deployments/filter")}

    api, nightly = f"{office.address}/api/deployments", deployments()["nightly"]
    httpx.post(f"{api}/{deployments()['manual']['id']}/pause_deployment", trust_env=False).raise_for_status()
    httpx.patch(
        f"{api}/{nightly['id']}/schedules/{nightly['schedules'][0]['id']}",
        content=json.dumps({"active": False}),
        headers={"content-type": "application/json"},
        trust_env=False,
    ).raise_for_status()
    office.stop()
    office.start()
    after = deployments()
    assert (after["manual"]["paused"], after["inbox"]["paused"], after["nightly"]["schedules"][0]["active"]) == (
        True,
        False,
        False,
    )
