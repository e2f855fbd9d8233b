"""A day that falls into separate regions: no vehicle can serve requests of two of them, so each is a day of its own."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdptw_core.model.network import ProblemData, Tour


def _regions(allowed: np.ndarray) -> list[np.ndarray]:
    """The masks of the kinds that share requests, directly or by way of others."""
    regions, left = [], allowed.any(axis=1)
    while left.any():
        kinds, before = np.arange(len(left)) == left.argmax(), 0
        while kinds.sum() > before:
            before, kinds = kinds.sum(), allowed[:, allowed[kinds].any(axis=0)].any(axis=1)
        regions.append(kinds)
        left = left & ~kinds
    return regions


def parts_of(data: ProblemData) -> list[ProblemData]:
    """Empty if the day is all one."""
    regions, problem, parts = _regions(data.net.allowed), data.problem, []
    for kinds in regions if len(regions) > 1 else ():
        vehicles = tuple(problem.vehicles[v] for v in np.flatnonzero(kinds[data.net.kind_of]))
        served = {data.requests[r].id for r in np.flatnonzero(data.net.allowed[kinds].any(axis=0))}
        carriers = {vehicle.id for vehicle in vehicles}
        # A load on board that cannot be delivered still takes its room.
        requests = tuple(r for r in problem.requests if r.id in served or (r.on_board and r.vehicle in carriers))
        # The others stay in the day, since their rates decide whether it counts money or minutes.
        others = tuple(problem.vehicles[v] for v in np.flatnonzero(~kinds[data.net.kind_of]))
        others += problem.withdrawn_vehicles
        parts.append(ProblemData(replace(problem, requests=requests, vehicles=vehicles, withdrawn_vehicles=others)))
    return parts


def joined(data: ProblemData, parts: list[ProblemData], plans: list[list[Tour]]) -> list[Tour]:
    """The whole day's plan from one for each part."""
    return data.tours({k: v for part, plan in zip(parts, plans, strict=True) for k, v in part.orders(plan).items()})
