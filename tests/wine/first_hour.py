"""An office's first hour on Windows, with the installed pdptw. It runs on a real Windows too: python first_hour.py"""

import datetime as dt
import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
from openpyxl import load_workbook

SAMPLES = Path(__file__).parents[2] / "sample_inputs"
FOLDER = Path.home() / "Büro Søren Łukasz"
CACHE = Path.home() / "Données Žižka"
ROADS = "the roads of région nord.osm"
_PRESS_CTRL_C = """
import sys, win32api, win32console
win32console.FreeConsole()
win32console.AttachConsole(int(sys.argv[1]))
win32api.SetConsoleCtrlHandler(None, True)
win32console.GenerateConsoleCtrlEvent(0, 0)
"""


class Command:
    """pdptw in a console of its own."""

    def __init__(self, *arguments):
        self.log, self.family = FOLDER / f"{arguments[0]}.log", set()
        environment = os.environ | {"PDPTW_CACHE": str(CACHE), "PYTHONIOENCODING": "utf-8"}
        with self.log.open("wb") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", "deployments.cli", *arguments],
                cwd=FOLDER,
                env=environment,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                creationflags=subprocess.CREATE_NO_WINDOW,
            )

    @property
    def said(self):
        return self.log.read_text(encoding="utf-8", errors="replace")

    def wait_for(self, condition):
        deadline = time.monotonic() + 600
        while not condition():
            assert time.monotonic() < deadline and (self.process.poll() is None or condition()), self.said
            with suppress(psutil.Error):
                self.family.update(psutil.Process(self.process.pid).children(recursive=True))
            time.sleep(0.5)

    def ends(self, status=0):
        self.wait_for(lambda: self.process.poll() is not None)
        assert self.process.returncode == status, (self.process.returncode, self.said)
        return self.said

    def press_ctrl_c(self):
        """Windows sends it to every process of the console."""
        subprocess.run(
            [sys.executable, "-c", _PRESS_CTRL_C, str(self.process.pid)], check=True, capture_output=True, input=b""
        )

    def leaves_nothing_running(self):
        assert self.family
        left = psutil.wait_procs(self.family, 15)[1]
        assert not left, [process.cmdline() for process in left]


def passed(words):
    print(f"{time.strftime('%H:%M:%S')} ok: {words}".encode("ascii", "replace").decode())


def plan_in(folder):
    return json.loads((folder / "plan.json").read_text(encoding="utf-8"))


def the_demo():
    said = Command("plan", "día 1.xlsx", "--map", "région nord.osm", "--out", "résultat", "--time-limit", "30").ends()
    plan = plan_in(FOLDER / "résultat")
    assert ROADS in said and plan["status"] == "optimal" and not plan["unserved"], said
    passed("the demo's day, with road times, as a flow")


def each_profile():
    from pdptw_core.travel.maps.extract import Extract
    from pdptw_core.travel.maps.road_graph import PROFILES, RoadGraph

    os.environ["PDPTW_CACHE"], banks = str(CACHE), [(52.57, 5.205), (52.57, 5.255)]
    tables = {name: RoadGraph(Extract(FOLDER / "région nord.osm"), name).table(banks) for name in PROFILES}
    minutes, km = ({name: table[part][0, 1] for name, table in tables.items()} for part in (0, 1))
    assert km["truck"] > 1.2 * km["van"] and minutes["bicycle"] > 1.5 * minutes["car"], (minutes, km)
    passed("the four profiles")


def ctrl_c_publishes():
    rows = [line.split(",")[:4] for line in (SAMPLES / "amsterdam-30.csv").read_text(encoding="utf-8").splitlines()]
    more = [
        [f"{n}-{turn}", row[1], rows[1 + (n + turn) % 30][2], row[3]]
        for turn in range(3)
        for n, row in enumerate(rows[1:])
    ]
    (FOLDER / "hard.csv").write_text("\n".join(map(",".join, [rows[0], *more])), encoding="utf-8")
    run = Command(
        "plan", "hard.csv", "--fleet", str(SAMPLES / "fleet.xlsx"), "--out", "early", "--direct", "--time-limit", "900"
    )
    run.wait_for(lambda: "round 1" in run.said)
    run.press_ctrl_c()
    run.ends()
    run.leaves_nothing_running()
    assert plan_in(FOLDER / "early")["served"]
    passed("Ctrl-C publishes the best plan so far")


def new_office(night):
    """Its fleet is the demo's."""
    home = FOLDER / "société"
    Command("init", home.name).ends()
    book = load_workbook(SAMPLES / "addresses.xlsx")
    del book["Requests"]
    book.save(home / "fleet.xlsx")
    shutil.copy(FOLDER / "région nord.osm", home)
    settings = (
        f'[inbox]\ntime_limit = 5\n[nightly]\ncron = "{night}"\ntime_limit = 5\n[reading]\nmap = "région nord.osm"'
    )
    (home / "settings.toml").write_text(settings, encoding="utf-8")
    return home


def drop(folder, name):
    book = load_workbook(SAMPLES / "addresses.xlsx")
    for other in set(book.sheetnames) - {"Requests"}:
        del book[other]
    book.save(folder / name)


def the_office():
    home, date = new_office("0 2 29 2 *"), dt.date.today() + dt.timedelta(2)
    serve = Command("serve", home.name, "--port", "4377")
    serve.wait_for(lambda: "Watching" in serve.said)
    drop(home / "inbox", f"café {date}.xlsx")
    serve.wait_for((home / f"outbox/{date}/r1").exists)
    served = plan_in(home / f"outbox/{date}/r1")["served"]
    assert served == plan_in(FOLDER / "résultat")["served"]
    passed("a drop through the inbox")
    (home / f"inbox/späte Bestellung {date}.csv").write_text('Address\n"High Street 1, Oostwijk"\n')
    serve.wait_for(lambda: (home / f"outbox/{date}/r2").exists() and not any((home / "inbox").iterdir()))
    assert plan_in(home / f"outbox/{date}/r2")["served"] == served + 1
    passed("a late order")
    assert "No problems" in Command("doctor", home.name).ends()
    serve.press_ctrl_c()
    assert "Stopped." in serve.ends()
    serve.leaves_nothing_running()
    passed("the doctor, and a clean stop")


def the_night():
    home, date = new_office("* * * * *"), dt.date.today() + dt.timedelta(3)
    drop(home / "tonight", f"nuit {date}.xlsx")
    serve = Command("serve", home.name, "--port", "4377")
    serve.wait_for((home / f"outbox/{date}/r1").exists)
    passed("the night")
    serve.process.kill()
    serve.leaves_nothing_running()
    passed("nothing outlives a serve that is killed")


def main(*names):
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir()
    shutil.copy(SAMPLES / "addresses.xlsx", FOLDER / "día 1.xlsx")
    shutil.copy(SAMPLES / "town.osm", FOLDER / "région nord.osm")
    for check in (each_profile, the_demo, ctrl_c_publishes, the_office, the_night):
        if not names or check.__name__ in names:
            check()


if __name__ == "__main__":
    main(*sys.argv[1:])
