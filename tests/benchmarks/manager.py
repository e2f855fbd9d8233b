"""python -m tests.benchmarks.manager SHARED FOLDER: the wholesaler with fewer vans, and the history of a year."""

import datetime as dt
import json
import random
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

from tests.days import save_book
from tests.office.office import MONDAY, VEHICLE, Office, table
from tests.processes import PDPTW


def timed(*arguments):
    began = time.monotonic()
    subprocess.run([*PDPTW, *map(str, arguments)], check=True)
    print(f"pdptw {arguments[0]} took {time.monotonic() - began:.0f} s.")


def fewer_vans(shared, folder):
    day = [shared / "days/wholesaler.xlsx", "--map", shared / "maps/liechtenstein.osm.pbf"]
    timed("compare", *day, "--without", "Van 5", "--without", "Van 4", "--time-limit", 60, "--out", folder)
    for step in json.loads((folder / "comparison.json").read_text())["steps"]:
        width = step["saving"] and (step["saving"]["most"] - step["saving"]["least"]) / step["cost"]
        print(step, f"The range is {width:.1%} of the cost." if step["saving"] else "")


def a_year(folder):
    """One day of 200 orders is really planned, and reported on stop by stop. The store gets it for 365 dates."""
    rng, office = random.Random(0), Office(folder, time_limit=10)
    places = [["Place", "X", "Y"], ["Depot", 10, 10]]
    places += [[f"Shop {n}", rng.uniform(0, 20), rng.uniform(0, 20)] for n in range(200)]
    vans = table({"Vehicle ID": "Van"} | VEHICLE | {"Capacity": 25, "Count": 10, "Cost per Hour": 40})
    save_book(folder / "fleet.xlsx", {"Vehicles": vans, "Places": places})
    orders = "".join(f"Customer {n},Shop {n},1,5,555 0{n:03}\n" for n in range(200))
    office.drop(f"a {MONDAY}.csv", f"Customer,Delivery,Load,Service,Phone\n{orders}")
    starts = {name: round(start) for name, (_, _, start) in office.stops().items()}
    results = "".join(f"{name},done,{start // 60}:{start % 60:02}\n" for name, start in starts.items())
    office.at("20:00").drop(f"results {MONDAY}.csv", f"Request,Result,Time\n{results}")
    day, dates = office.day(), [MONDAY + dt.timedelta(n) for n in range(365)]
    for date in dates[1:]:
        office.days.store.save(replace(day, name=str(date), date=date), {})
    timed("history", folder, "--from", dates[0], "--to", dates[-1], "--out", folder / "year.xlsx")


if __name__ == "__main__":
    shared, folder = map(Path, sys.argv[1:])
    folder.mkdir(parents=True)
    a_year(folder / "office")
    fewer_vans(shared, folder / "what-if")
