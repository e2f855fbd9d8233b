"""A caller's own `Travel` class exists only in the caller's process, so the solver's process gets its table."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from pdptw_core.problem import Problem, Travel
from pdptw_core.travel._table import Table


def portable(problem: Problem) -> Problem:
    """The same day, with travel times that any process can unpickle."""

    def plain(own: Travel) -> Travel:
        if type(own).__module__.startswith(f"{__package__}."):
            return own
        places = list(range(len(problem.places)))
        needs_km = any(vehicle.max_km < math.inf or vehicle.cost_per_km for vehicle in problem.vehicles)
        km = np.array([[own.kilometres(a, b) for b in places] for a in places], float) if needs_km else None
        table = Table(own.matrix(places), km, own.source)
        table.metric = own.metric
        return table

    return replace(
        problem, travel=plain(problem.travel), profiles=tuple((name, plain(own)) for name, own in problem.profiles)
    )
