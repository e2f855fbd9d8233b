"""The benchmark's days: public instances at the fleet size of their best known plans, and days drawn from a seed."""

import csv
import random
from dataclasses import dataclass
from pathlib import Path

from pdptw_core.intake.instances import read_instance
from pdptw_core.problem import Job, Place, Problem, Request, Vehicle
from pdptw_core.travel import StraightLine


@dataclass(frozen=True)
class BenchmarkDay:
    name: str
    group: str
    path: Path
    vehicles: int
    best_known: float

    def problem(self, fleet_factor=1):
        return read_instance(self.path, self.vehicles * fleet_factor)


def public_days(data):
    with open(data / "best_known.csv") as file:
        rows = list(csv.DictReader(file))
    return {
        row["instance"]: BenchmarkDay(
            row["instance"],
            _group(row["set"], row["instance"], int(row["requests"])),
            data / row["set"] / f"{row['instance']}.txt",
            int(row["vehicles"]),
            float(row["cost"]),
        )
        for row in rows
    }


def _group(source, name, requests):
    if source == "ropke-cordeau":
        return source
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
