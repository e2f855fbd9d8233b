"""python -m tests.benchmarks.week SHARED FOLDER: a wholesaler's week at a real `pdptw serve`, on a clock that is set.

It ends with the seconds that a late order takes, with one week and with a year of days in the store.
"""

import datetime as dt
import shutil
import statistics
import sys
from dataclasses import replace
from pathlib import Path

from pdptw_core.common.words import moment
from pdptw_core.office.days import Days
from tests.days import save_book, sheets_of
from tests.processes import Office, plan_in, wait_for

MONDAY = dt.date(2031, 3, 3)
TUESDAY, WEDNESDAY, THURSDAY, FRIDAY = (MONDAY + dt.timedelta(days) for days in range(1, 5))
STANDING = 30


class Week:
    def __init__(self, shared, folder):
        self.sheets = sheets_of(shared / "days/wholesaler.xlsx")
        self.header, *self.orders = self.sheets["Requests"]
        self.office = Office(folder)
        self.home = self.office.home
        shutil.copy(shared / "maps/liechtenstein.osm.pbf", self.home.root / "map.osm.pbf")
        self.office.configure(10, more='[reading]\nmap = "map.osm.pbf"\n[planning]\ncarry_over = true')
        self.save_fleet()
        self.office.set_clock(MONDAY, "02:00")

    def save_fleet(self, broken=None):
        header, *vans = self.sheets["Vehicles"]
        out = [f"{WEDNESDAY} 08:00", WEDNESDAY.isoformat(), "yes"]
        vehicles = [
            [*header, "Out From", "Out Until", "Rescue"],
            *([*v, *(out if v[0] == broken else ())] for v in vans),
        ]
        standing = [[*self.header, "Days"], *([*row, "Mon-Fri"] for row in self.orders[:STANDING])]
        sheets = {"Vehicles": vehicles, "Places": self.sheets["Places"], "Standing Orders": standing}
        save_book(self.home.fleet, sheets | {"Settings": self.sheets["Settings"][:2]})

    def plan(self, date):
        folder = self.home.outbox / str(date)
        return plan_in(folder / (folder / "current.txt").read_text().strip())

    def night(self, date, with_a_file=True):
        self.office.set_clock(date, "02:00")
        if with_a_file:
            rows = ([f"{date:%a}-{row[0]}", *row[1:]] for row in self.orders[STANDING:])
            save_book(self.home.tonight / f"orders {date}.xlsx", {"Requests": [self.header, *rows]})
        nights = len(self.office.runs("night"))
        self.office.start_run("nightly")
        wait_for(lambda: len(self.office.runs("night")) > nights)
        assert self.office.ended("night")[-1]["state_name"] == "Completed"
        return self.told(f"{date:%A} night", date)

    def drop(self, date, minute, name, text):
        self.office.set_clock(date, moment(minute, True))
        runs = len(self.office.runs(name))
        (self.home.inbox / name).write_text(text)
        run = self.office.ended(name, runs + 1)[-1]
        assert run["state_name"] == "Completed", self.office.logs(run)
        return run

    def told(self, what, date):
        plan = self.plan(date)
        print(
            f"{what}: revision {plan['revision']}, {plan['served']} served, {len(plan['unserved'])} unserved",
            flush=True,
        )
        return plan

    def seconds_for_a_late_order(self, number):
        """From the start of its run until its sheets are there."""
        run = self.drop(
            FRIDAY,
            420 + 5 * number,
            f"late {number} {FRIDAY}.csv",
            f"ID,Place,Load kg\nL{number},{self.orders[3 * number + 1][2]},20\n",
        )
        published = (self.home.outbox / str(FRIDAY) / "current.txt").stat().st_mtime
        return published - dt.datetime.fromisoformat(run["start_time"]).timestamp()

    def add_a_year(self):
        days = Days(self.home.root)
        day = days.store.day(str(MONDAY))
        for date in (MONDAY - dt.timedelta(back) for back in range(1, 361)):
            days.store.save(replace(day, name=str(date), date=date), {})
            for name in (str(date), f"orders {date}"):
                (self.home.outbox / name / "r1").mkdir(parents=True)


def deliveries(plan):
    stops = ((route["vehicle"], stop) for route in plan["routes"] for stop in route["stops"])
    return {stop["request"]: (vehicle, stop["start"]) for vehicle, stop in stops if stop["action"] == "delivery"}


def a_late_driver(week):
    before = deliveries(week.night(MONDAY))
    name = min(before, key=lambda name: before[name][1])
    late = round(before[name][1]) + 75
    week.drop(MONDAY, late + 1, f"results {MONDAY}.csv", f"Request,Result,Time\n{name},done,{moment(late, True)}\n")
    after = deliveries(week.told("A driver is 75 minutes late", MONDAY))
    assert after[name] == (before[name][0], late)
    assert [other for other, (van, start) in after.items() if van == after[name][0] and start < late] == []


def a_failed_delivery(week):
    name = next(name for name in deliveries(week.night(TUESDAY)) if name.startswith("Tue"))
    week.drop(TUESDAY, 17 * 60, f"results {TUESDAY}.csv", f"Request,Result,Note\n{name},failed,Closed\n")
    assert (
        "failed" in {e["request"]: e["reason"] for e in week.told("A delivery has failed", TUESDAY)["unserved"]}[name]
    )
    assert name in deliveries(week.night(WEDNESDAY))


def a_breakdown(week):
    def on_board_at_eight(route):
        return sum(1 if stop["action"] == "pickup" else -1 for stop in route["stops"] if stop["start"] < 480)

    vans = (route for route in week.plan(WEDNESDAY)["routes"] if route["vehicle"].startswith("Van"))
    broken = max(vans, key=on_board_at_eight)["vehicle"]
    week.office.set_clock(WEDNESDAY, "08:05")
    week.save_fleet(broken)
    assert week.office.ended("fleet.xlsx")[-1]["state_name"] == "Completed"
    plan = week.told(f"{broken} has broken down", WEDNESDAY)
    assert all(start < 480 for van, start in deliveries(plan).values() if van == broken)
    route = next(route for route in plan["routes"] if route["vehicle"] == broken)
    rescued = [s["request"] for s in route["stops"] if deliveries(plan).get(s["request"], (broken,))[0] != broken]
    print(f"{len(rescued)} of its loads are collected by others")
    assert route["stranded"] and rescued
    left = {entry["request"] for entry in plan["unserved"]}
    thursday = week.night(THURSDAY, with_a_file=False)
    assert thursday["served"] + len(thursday["unserved"]) == STANDING + len(left)


def main(shared, folder):
    week = Week(shared, folder)
    week.office.start()
    try:
        a_late_driver(week)
        a_failed_delivery(week)
        a_breakdown(week)
        week.night(FRIDAY)
        few = [week.seconds_for_a_late_order(number) for number in range(3)]
        week.add_a_year()
        many = [week.seconds_for_a_late_order(number) for number in range(3, 6)]
    finally:
        week.office.stop()
    for days, seconds in ((5, few), (365, many)):
        print(f"A late order with {days} days in the store: {', '.join(f'{s:.1f}' for s in seconds)} s")
    print(f"The ratio of the medians is {statistics.median(many) / statistics.median(few):.2f}")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:3]))
