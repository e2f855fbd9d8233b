"""Public benchmark instances as problems:

Li & Lim, Sartori-Buriol, Ropke-Cordeau, Cordeau, Solomon, VRPLIB; and GENERATE.
"""

from __future__ import annotations

import math
import random
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from pdptw_core.intake._depot_instances import as_vrplib, from_one_depot
from pdptw_core.intake.faults import InputError, refusal
from pdptw_core.problem import Job, Place, Problem, Request, Travel, Vehicle
from pdptw_core.travel import Euclidean, Table

_ROPKE_VEHICLE_COST = 10_000.0
T = TypeVar("T")


def read_instance(path: Path, vehicles: int | None = None) -> Problem:
    """Read an instance of any of the known sets. `vehicles` replaces the fleet size that the file states."""

    def parse(lines: list[list[str]]) -> Problem:
        if ["CUSTOMER"] in lines:
            size, capacity = lines[lines.index(["VEHICLE"]) + 2]
            return from_one_depot(path, as_vrplib(_solomon_rows(lines), int(size), float(capacity)), vehicles)
        if any(line[0].startswith("DEMAND_SECTION") for line in lines):
            return from_one_depot(path, None, vehicles)
        return _instance(lines, vehicles)

    return _parsed(path, "Li & Lim, Sartori-Buriol, Ropke-Cordeau, Cordeau, Solomon or VRPLIB", parse)


def generate(path: Path, pairs: int, vehicles: int, capacity: float, seed: int) -> Problem:
    """The thesis's GENERATE: pair a Solomon file's customers at random, so that l_i + t_ij <= l_j holds in each pair.

    As in the thesis, t_ij includes service, routes are open, and a pair carries the load of either customer.
    """
    rows = _parsed(path, "Solomon", _solomon_rows)
    rng = random.Random(seed)
    candidates = [(a, b) for a in rows[1:] for b in rows[1:] if a is not b]
    candidates = [(a, b) for a, b in candidates if a[5] + a[6] + math.dist(a[1:3], b[1:3]) <= b[5]]
    rng.shuffle(candidates)
    chosen, used, requests = [rows[0]], set[float](), list[Request]()
    for a, b in candidates:
        if len(requests) < pairs and not {a[0], b[0]} & used:
            used |= {a[0], b[0]}
            pickup, delivery = Job(len(chosen), a[4], a[5], a[6]), Job(len(chosen) + 1, b[4], b[5], b[6])
            requests.append(Request(f"R{len(requests) + 1}", pickup, delivery, (rng.choice((a[3], b[3])),)))
            chosen += [a, b]
    if len(requests) < pairs:
        cause = f"Only {len(requests)} pairs could be drawn, not {pairs}."
        raise refusal(path.name, cause, "Ask for fewer pairs, or try another seed.")
    fleet = tuple(Vehicle(f"V{k + 1}", (capacity,), 0) for k in range(vehicles))
    places, travel = _plane(chosen)
    return Problem(places, tuple(requests), fleet, travel, clock=False, name=path.stem)


def _parsed(path: Path, form: str, parse: Callable[[list[list[str]]], T]) -> T:
    try:
        result = parse([line.split() for line in path.read_text(encoding="utf-8").splitlines() if line.strip()])
    except OSError as error:
        raise refusal(path.name, f"The file cannot be read ({error.strerror}).", "Check the path.") from None
    except InputError:
        raise
    except (ValueError, IndexError, KeyError, RuntimeError, TypeError):
        raise refusal(path.name, f"This is no whole {form} file.", "Give the file as it was published.") from None
    return replace(result, name=path.stem) if isinstance(result, Problem) else result


def _numbers(lines: list[list[str]], columns: int) -> list[list[float]]:
    if len(lines) < 2 or any(len(line) != columns for line in lines):
        raise ValueError
    return [[float(word) for word in line] for line in lines]


def _solomon_rows(lines: list[list[str]]) -> list[list[float]]:
    return _numbers(lines[lines.index(["CUSTOMER"]) + 2 :], 7)


def _instance(lines: list[list[str]], vehicles: int | None) -> Problem:
    if ["NODES"] in lines:
        return _sartori_buriol(lines, vehicles)
    if len(lines[0]) == 3:
        rows = _numbers(lines[1:], 9)
        return _day(rows, *_plane(rows), vehicles or int(lines[0][0]), float(lines[0][1]))
    fleet, count, longest, capacity, ride = (int(word) for word in lines[0])
    given = _numbers(lines[1:], 7)
    is_dial_a_ride = len(given) <= count + 2  # Cordeau counts the jobs, and Ropke and Cordeau the requests
    n = count // 2 if is_dial_a_ride else count
    rows = [[i, x, y, q, e, late, s, 0, i + n if 0 < i <= n else 0] for i, x, y, s, q, e, late in given[: 2 * n + 1]]
    if not is_dial_a_ride:
        return _day(rows, *_plane(rows), vehicles or fleet, capacity, _ROPKE_VEHICLE_COST)
    rows[0][5] = given[-1][6] if len(given) > len(rows) else rows[0][5]
    day = _day(rows, *_plane(rows), vehicles or fleet, capacity)
    limit = longest if longest < rows[0][5] - rows[0][4] else math.inf
    limited = tuple(replace(vehicle, max_minutes=limit) for vehicle in day.vehicles)
    return replace(day, requests=tuple(replace(request, max_ride=ride) for request in day.requests), vehicles=limited)


def _sartori_buriol(lines: list[list[str]], vehicles: int | None) -> Problem:
    nodes, edges = lines.index(["NODES"]), lines.index(["EDGES"])
    header = {line[0]: line[-1] for line in lines[:nodes]}
    rows = _numbers(lines[nodes + 1 : edges], 9)
    table = Table(np.array(_numbers(lines[edges + 1 : edges + 1 + len(rows)], len(rows))))
    places = tuple(Place(_place_name(row), latitude=row[1], longitude=row[2]) for row in rows)
    return _day(rows, places, table, vehicles or len(rows) // 2, float(header["CAPACITY:"]))


def _place_name(row: list[float]) -> str:
    return f"Site {row[0]:.0f}" if row[0] else "Depot"


def _plane(rows: list[list[float]]) -> tuple[tuple[Place, ...], Travel]:
    places = tuple(Place(_place_name(row), x=row[1], y=row[2]) for row in rows)
    return places, Euclidean([(row[1], row[2]) for row in rows])


def _day(
    rows: list[list[float]], places: tuple[Place, ...], travel: Travel, fleet: int, capacity: float, fixed: float = 0.0
) -> Problem:
    """Rows are `id x y load open close service pickup delivery`, the depot first."""
    jobs = [Job(place, row[4], row[5], row[6]) for place, row in enumerate(rows)]
    requests = tuple(
        Request(f"R{i}", jobs[i], jobs[int(row[8])], (row[3],)) for i, row in enumerate(rows) if i and row[8]
    )
    if 2 * len(requests) + 1 != len(rows):
        raise ValueError
    opens, closes = rows[0][4:6]
    vehicles = tuple(Vehicle(f"V{k + 1}", (capacity,), 0, 0, opens, closes, fixed_cost=fixed) for k in range(fleet))
    return Problem(places, requests, vehicles, travel, clock=False)
