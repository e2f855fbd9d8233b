"""What is run: each suite is a list of runs, and a run is one solver on one day."""

from dataclasses import dataclass

SOLVERS = ("pdptw", "pyvrp", "vroom", "ortools")
LARGE = ("road-large", "li-lim-large")
CARRIERS = ("solomon-1", "solomon-2", "cvrp", "cvrp-large", "store", "factory", "meals")
CURVE_DAY, CURVE_SECONDS = "bar-n400-1", (1, 3, 10)
SWITCH_DAYS = ("RC103", "R201", "lc203", "lr205", "poa-n100-1")


@dataclass(frozen=True)
class Run:
    day: str
    seconds: float
    solver: str = "pdptw"
    fleet: int = 1
    off: str = ""


def proof(days):
    limits = {"li-lim-1": 60, "ropke-cordeau": 60, "road": 60, "li-lim-2": 60, "road-large": 300}
    return [Run(day.name, limit) for group, limit in limits.items() for day in days.values() if day.group == group]


def depots(days):
    limits = dict.fromkeys(CARRIERS, 60) | {"cvrp-large": 300}
    return [Run(day.name, limit) for group, limit in limits.items() for day in days.values() if day.group == group]


def ordinary(days):
    return [Run(day.name, 60) for day in days.values() if day.group in ("ordinary", "paid")] + [Run("all-200", 600)]


def fleets(days):
    names = [day.name for day in days.values() if day.group in ("reloads", "fleet", "sites")]
    return [Run(name, 60, solver) for name in names for solver in SOLVERS[:2]]


def darp(days):
    return [Run(day.name, 60) for day in days.values() if day.group == "darp"]


def rivals(days):
    """The peers run on every third of Solomon's days."""
    solomon = sorted(day.name for day in days.values() if day.group.startswith("solomon"))
    return [
        Run(day.name, 30, solver)
        for day in days.values()
        if day.group in CARRIERS
        for solver in (SOLVERS[:1] if day.name in set(solomon) - set(solomon[::3]) else SOLVERS[:3])
    ]


def search(days):
    rows = [(LARGE, 60, 1), (LARGE, 30, 2), (("road",), 30, 1), (("li-lim-1", "li-lim-2"), 10, 1)]
    return [
        Run(day.name, seconds, solver, fleet)
        for groups, seconds, fleet in rows
        for day in days.values()
        if day.group in groups
        for solver in SOLVERS
    ]


def curve(_):
    return [Run(CURVE_DAY, seconds, solver, 2) for seconds in CURVE_SECONDS for solver in SOLVERS]


def switches(_):
    return [Run(day, 60, off=off) for day in SWITCH_DAYS for off in ("", "cutoff", "partition")]


def generated(_):
    return [
        Run("mixed-50", 60),
        Run("city-500", 120),
        Run("city-5000", 120),
        Run("depot-400", 60),
        Run("depot-5000", 120),
        Run("fleet-5000", 60),
        Run("regions-400", 60),
    ]


SUITES = {
    suite.__name__: suite
    for suite in (ordinary, fleets, proof, depots, darp, rivals, search, curve, switches, generated)
}
