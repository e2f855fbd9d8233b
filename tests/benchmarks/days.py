"""The benchmark's days: public instances at the fleet size of their best known plans, and days drawn from a seed."""

import csv
import random
from dataclasses import dataclass, replace
from itertools import cycle
from pathlib import Path

from pdptw_core import read
from pdptw_core.intake.instances import read_instance
from pdptw_core.problem import Job, Place, Problem, Request, Vehicle
from pdptw_core.travel import StraightLine


@dataclass(frozen=True)
class BenchmarkDay:
    name: str
    group: str
    path: Path
    vehicles: int | None = None
    best_known: float | None = None

    def problem(self, fleet_factor=1):
        if self.name == "wholesaler":
            return read(self.path, map=self.path.parents[1] / "maps/liechtenstein.osm.pbf")
        if self.path.suffix == ".xlsx":
            return replace(read(self.path), paid_waiting=True) if self.group == "paid" else read(self.path)
        return read_instance(self.path, self.vehicles and self.vehicles * fleet_factor)


def public_days(data):
    """The instances in `data`, and the carriers' workbooks in the folders `days` and `ordinary` beside it."""
    days = {}
    for group in ("solomon", "cvrp"):  # not all of these have a published optimum
        for path in sorted(data.glob(f"{group}/*.txt")):
            days[path.stem] = BenchmarkDay(path.stem, _group(group, path.stem, 0), path)
    for table in ("best_known.csv", "optima.csv"):
        with open(data / table) as file:
            for row in csv.DictReader(file):
                name, group = row["instance"], _group(row["set"], row["instance"], int(row["requests"]))
                path, vehicles = data / row["set"] / f"{name}.txt", int(row["vehicles"])
                days[name] = BenchmarkDay(name, group, path, vehicles, float(row["cost"]))
    for group in ("store", "factory", "meals"):
        for path in sorted(data.parent.glob(f"days/{group}-*.xlsx")):
            days[path.stem] = BenchmarkDay(path.stem, group, path)
    for path in sorted(data.parent.glob("ordinary/*.xlsx"), key=lambda path: int(path.stem.split("-")[1])):
        days[path.stem] = BenchmarkDay(path.stem, "ordinary", path)
        if path.stem != "all-200":
            days[f"{path.stem}-paid"] = BenchmarkDay(f"{path.stem}-paid", "paid", path)
    days["wholesaler"] = BenchmarkDay("wholesaler", "ordinary", data.parent / "days/wholesaler.xlsx")
    return days


def _group(source, name, requests):
    if source in ("ropke-cordeau", "darp", "reloads", "fleet", "sites"):
        return source
    if source == "solomon":
        return f"solomon-{name.lstrip('RC')[0]}"
    if source == "cvrp":
        return "cvrp" if requests < 1000 else "cvrp-large"
    if source == "road":
        return "road" if requests <= 100 else "road-large"
    if requests < 100:
        return f"li-lim-{name.lstrip('lrc')[0]}"
    return "li-lim-200" if requests < 200 else "li-lim-large"


def _city(rng, places):
    points = [(52.37 + rng.gauss(0, 0.04), 4.89 + rng.gauss(0, 0.06)) for _ in range(places)]
    return tuple(Place(f"P{i}", *point) for i, point in enumerate(points)), StraightLine(points)


def _ends(rng, first_place):
    opens = rng.randrange(420, 840, 15)
    return Job(first_place, opens, opens + 90, 5), Job(first_place + 1, opens + 30, opens + 180, 5)


def city_day(requests, seed=1):
    """A day from coordinates alone: every stop at its own address, one depot, a van for every eight requests."""
    rng = random.Random(seed)
    places, travel = _city(rng, 2 * requests + 1)
    work = tuple(Request(f"R{r}", *_ends(rng, 1 + 2 * r), (float(rng.randint(10, 300)),)) for r in range(requests))
    fleet = tuple(Vehicle(f"V{k}", (800.0,), 0, 0, 390, 1110) for k in range(max(1, requests // 8)))
    return Problem(places, work, fleet, travel, name=f"city-{requests}")


def depot_day(deliveries, seed=1):
    """Deliveries from one depot in half-day windows, with reloads and a van for every 25."""
    rng = random.Random(seed)
    places, travel = _city(rng, deliveries + 1)
    jobs = (Job(1 + r, *rng.choice(((480, 720), (720, 1020), (480, 1020))), 5) for r in range(deliveries))
    work = tuple(Request(f"R{job.place}", Job(0), job, (float(rng.randint(5, 100)),)) for job in jobs)
    fleet = tuple(Vehicle(f"V{k}", (800.0,), 0, 0, 450, 1050) for k in range(deliveries // 25 + 1))
    return Problem(places, work, fleet, travel, name=f"depot-{deliveries}")


def fleet_day(deliveries, seed=1):
    """The same in money, with five kinds of van."""
    day = depot_day(deliveries, seed)
    kinds = [(400.0 + 200 * k, 40 + 10 * k, 26 + k, 0.2 + 0.05 * k) for k in range(5)]
    fleet = (
        replace(van, capacity=(capacity,), fixed_cost=fixed, cost_per_hour=hourly, cost_per_km=per_km)
        for van, (capacity, fixed, hourly, per_km) in zip(day.vehicles, cycle(kinds))
    )
    return replace(day, vehicles=tuple(fleet), name=f"fleet-{deliveries}")


def regions_day(requests, seed=1):
    """Four towns, hours apart, each with a depot, vans and paired requests of its own."""
    rng, points, work, fleet = random.Random(seed), [], [], []
    for town in range(4):
        depot = len(points)
        points += [(48 + 2 * town + rng.gauss(0, 0.04), 9 + rng.gauss(0, 0.06)) for _ in range(requests // 2 + 1)]
        for r in range(requests // 4):
            work.append(Request(f"R{town}-{r}", *_ends(rng, depot + 1 + 2 * r), (float(rng.randint(10, 300)),)))
        fleet += [Vehicle(f"V{town}-{k}", (800.0,), depot, depot, 390, 1110) for k in range(requests // 24 + 1)]
    places = tuple(Place(f"P{i}", *point) for i, point in enumerate(points))
    return Problem(places, tuple(work), tuple(fleet), StraightLine(points), name=f"regions-{requests}")


def mixed_day(seed=1):
    """50 requests, three kinds of vehicle at two depots, two load dimensions, skills and priorities."""
    rng = random.Random(seed)
    places, travel = _city(rng, 102)
    work = tuple(
        Request(
            f"R{r}",
            *_ends(rng, 2 + 2 * r),
            (float(rng.randint(20, 500)), float(rng.randint(0, 3))),
            rng.choice((1, 2, 2, 2, 3)),
            frozenset(rng.choice(((), (), (), ("chilled",), ("tail lift",)))),
        )
        for r in range(50)
    )
    kinds = [("Van", 3, (800.0, 4.0), 0, 30, ()), ("Fridge", 2, (900.0, 5.0), 1, 45, ("chilled",))]
    kinds.append(("Truck", 2, (2500.0, 10.0), 1, 80, ("tail lift",)))
    fleet = tuple(
        Vehicle(f"{name} {k + 1}", capacity, depot, depot, 390, 1110, fixed_cost=fixed, skills=frozenset(skills))
        for name, count, capacity, depot, fixed, skills in kinds
        for k in range(count)
    )
    return Problem(places, work, fleet, travel, dimensions=("kg", "pallets"), name="mixed-50")
