"""Solomon's and VRPLIB's instances, in which all is loaded at one depot."""

from __future__ import annotations

import math
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pdptw_core.intake.faults import refusal
from pdptw_core.problem import Job, Note, Place, Problem, Request, Vehicle
from pdptw_core.travel import Table

_KNOWN = {
    *("name", "comment", "type", "dimension", "capacity", "vehicles", "depot", "demand", "node_coord"),
    *("time_window", "service_time", "edge_weight", "edge_weight_type", "edge_weight_format"),
    *("node_coord_type", "display_data_type", "display_data"),
    *("release_time", "vehicles_reload_depot", "vehicles_max_duration", "vehicles_allowed_clients"),
    *("vehicles_fixed_cost", "vehicles_unit_distance_cost"),
}
_COST_UNIT = 100
"""The files of mixed fleets give their costs times this."""

Given = dict[str, Any]


def from_one_depot(path: Path, solomon: Given | None, vehicles: int | None) -> Problem:
    """Vehicles load once, as their shift begins, unless the file lets them reload or limits their hours.

    With such a limit they must be free to leave late, and no workbook can allow that and yet forbid reloading.
    """
    import vrplib

    given = solomon or vrplib.read_instance(path)
    depots = np.atleast_1d(given.get("depot", 0))
    if unknown := sorted(set(given) - _KNOWN) + (["several depots"] if len(depots) > 1 else []):
        cause = f"The instance has {', '.join(unknown)}, which would be lost."
        raise refusal(path.name, cause, "Convert one of a kind that the manual lists.")
    n, depot = len(given["demand"]), int(depots[0])
    minutes, convention = _distances(given)
    is_open = given.get("type") == "OVRP"
    if minutes.shape != (n, n) or given.get("dimension", n) != n:
        raise ValueError
    windows = np.array(given.get("time_window", [(0, math.inf)] * n), float).tolist()
    services = _each(given, "service_time", n, 0)
    releases = _each(given, "release_time", n, 0)
    points = np.array(given["node_coord"], float).tolist() if "node_coord" in given else [(None, None)] * n
    places = tuple(Place("Depot" if i == depot else f"Site {i}", x=x, y=y) for i, (x, y, *_) in enumerate(points))
    opens, closes = windows[depot]
    loads_until = closes if {"vehicles_reload_depot", "vehicles_max_duration"} & set(given) else opens
    needs, skills = _needs_and_skills(given, n)
    requests = tuple(
        Request(
            f"R{i}",
            Job(depot, max(opens, releases[i]), max(loads_until, releases[i])),
            Job(i, windows[i][0], windows[i][1], services[i]),
            (float(given["demand"][i]),),
            needs=needs[i],
        )
        for i in range(n)
        if i != depot
    )
    fleet = _fleet(path, given, vehicles, Vehicle("", (0.0,), depot, None if is_open else depot, opens, closes), skills)
    kilometres = minutes if any(vehicle.cost_per_km for vehicle in fleet) else None
    notes = (
        Note(f"Distances are {convention}, as for its published costs." + " Routes are open." * is_open, path.name),
    )
    return Problem(places, requests, fleet, Table(minutes, kilometres), clock=False, notes=notes)


def _each(given: Given, name: str, count: int, otherwise: float) -> list[float]:
    """The file has one value for all, or one for each."""
    return list(np.broadcast_to(given.get(name, otherwise), count).astype(float).tolist())


def _distances(given: Given) -> tuple[np.ndarray, str]:
    """With the words for how they are rounded. Of CVRPLIB's sets, only those with whole costs are."""
    distances = np.array(given["edge_weight"], float)
    if given.get("edge_weight_type") != "EUC_2D":
        return distances, "as given"
    is_plain = not np.ndim(given["capacity"]) and "vehicles_allowed_clients" not in given
    if is_plain and {"time_window", "release_time"} & set(given):
        return np.floor(10 * distances + 1e-9) / 10, "cut to one decimal"
    has_fractions = (np.array(given["node_coord"], float) % 1).any() or re.search(
        r"\d\.\d+\W*$", str(given.get("comment"))
    )
    is_exact = re.match("CMT|Golden|Li_|tai", str(given.get("name"))) or given.get("type") == "OVRP" or has_fractions
    return (
        (np.floor(distances + 0.5), "rounded to whole numbers") if is_plain and not is_exact else (distances, "exact")
    )


def as_vrplib(rows: list[list[float]], vehicles: int, capacity: float) -> Given:
    """A Solomon file's rows. The library would read only whole numbers in them."""
    table = np.array(rows)
    given: Given = {"node_coord": table[:, 1:3], "demand": table[:, 3], "time_window": table[:, 4:6]}
    given["edge_weight"] = np.linalg.norm(table[:, None, 1:3] - table[:, 1:3], axis=2)
    return given | {
        "service_time": table[:, 6],
        "vehicles": vehicles,
        "capacity": capacity,
        "edge_weight_type": "EUC_2D",
    }


def _needs_and_skills(given: Given, n: int) -> tuple[list[frozenset[str]], list[frozenset[str]]]:
    """By node and by vehicle. The sites that admit the same vehicles have one need, unless they admit all."""
    allowed = [{int(node) - 1 for node in np.atleast_1d(row)} for row in given.get("vehicles_allowed_clients", ())]
    names: dict[frozenset[int], str] = {}
    needs = [frozenset[str]()] * n
    for node in range(n):
        admitted = frozenset(k for k, nodes in enumerate(allowed) if node in nodes)
        if len(admitted) < len(allowed):
            needs[node] = frozenset({names.setdefault(admitted, f"access {len(names) + 1}")})
    return needs, [frozenset(name for admitted, name in names.items() if k in admitted) for k in range(len(allowed))]


def _fleet(
    path: Path, given: Given, size: int | None, base: Vehicle, skills: list[frozenset[str]]
) -> tuple[Vehicle, ...]:
    """Where the file has no fleet size, there are a quarter more vehicles than the loads fill, and five besides."""
    total, listed = float(given["demand"].sum()), np.size(given["capacity"]) if np.ndim(given["capacity"]) else 0
    if listed and size not in (None, listed):
        raise refusal(path.name, f"The instance lists its {listed} vehicles one by one.", "Leave out --vehicles.")
    size = listed or size or given.get("vehicles")
    size = size or min(len(given["demand"]) - 1, math.ceil(1.25 * total / given["capacity"]) + 5)
    capacities = _each(given, "capacity", size, 0)
    fixed_costs = _each(given, "vehicles_fixed_cost", size, 0)
    rates = _each(given, "vehicles_unit_distance_cost", size, 0)
    durations = _each(given, "vehicles_max_duration", size, math.inf)
    fleet = []
    alike = Counter[Vehicle]()
    for k in range(size):
        vehicle = replace(
            base,
            capacity=(capacities[k],),
            fixed_cost=fixed_costs[k] / _COST_UNIT,
            cost_per_km=rates[k] / _COST_UNIT,
            max_minutes=durations[k],
            skills=skills[k] if skills else frozenset(),
        )
        alike[vehicle] += 1
        # Without windows, two routes that one vehicle can hold are better joined. So a best plan needs no more.
        if not listed or "time_window" in given or alike[vehicle] <= 2 * total / capacities[k] + 1:
            fleet.append(replace(vehicle, id=f"V{k + 1}"))
    return tuple(fleet)
