"""Solomon's and VRPLIB's instances, in which all is loaded at one depot at the start, and nobody reloads."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from pdptw_core.intake.faults import refusal
from pdptw_core.problem import Job, Place, Problem, Request, Vehicle
from pdptw_core.travel import Table

_KNOWN = {"name", "comment", "type", "dimension", "capacity", "vehicles", "depot", "demand", "node_coord"}
_KNOWN |= {"time_window", "service_time", "edge_weight", "edge_weight_type", "edge_weight_format"}
_KNOWN |= {"node_coord_type", "display_data_type", "display_data"}


def from_one_depot(path: Path, is_solomon: bool, vehicles: int | None) -> Problem:
    """Distances are rounded as for the published optima: down to a tenth for Solomon, to whole numbers for EUC_2D.

    Where the file has no fleet size, there are a quarter more vehicles than the loads fill, and five besides.
    """
    import vrplib

    given = vrplib.read_instance(path, instance_format="solomon" if is_solomon else "vrplib")
    demands, capacity, depots = given["demand"], float(given["capacity"]), np.atleast_1d(given.get("depot", 0))
    if unknown := sorted(set(given) - _KNOWN) + (["several depots"] if len(depots) > 1 else []):
        cause = f"The instance has {', '.join(unknown)}, which would be lost."
        raise refusal(path.name, cause, "Convert one with capacities and time windows only.")
    n, depot, minutes = len(demands), int(depots[0]), np.array(given["edge_weight"], float)
    if minutes.shape != (n, n) or given.get("dimension", n) != n:
        raise ValueError
    if is_solomon:
        minutes = np.floor(10 * minutes + 1e-9) / 10
    elif given.get("edge_weight_type") == "EUC_2D":
        minutes = np.floor(minutes + 0.5)
    windows = np.array(given.get("time_window", [(0, math.inf)] * n), float).tolist()
    services = np.broadcast_to(given.get("service_time", 0), n).astype(float).tolist()
    points = np.array(given["node_coord"], float).tolist() if "node_coord" in given else [(None, None)] * n
    places = tuple(Place("Depot" if i == depot else f"Site {i}", x=x, y=y) for i, (x, y, *_) in enumerate(points))
    opens, closes = windows[depot]
    requests = tuple(
        Request(
            f"R{i}", Job(depot, opens, opens), Job(i, windows[i][0], windows[i][1], services[i]), (float(demands[i]),)
        )
        for i in range(n)
        if i != depot
    )
    size = vehicles or given.get("vehicles") or min(n - 1, math.ceil(1.25 * demands.sum() / capacity) + 5)
    fleet = tuple(Vehicle(f"V{k + 1}", (capacity,), depot, depot, opens, closes) for k in range(size))
    return Problem(places, requests, fleet, Table(minutes), clock=False)
