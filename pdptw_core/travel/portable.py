"""A caller's own `Travel` class exists only in the caller's process, so the solver's process gets its table."""

from __future__ import annotations

from dataclasses import replace

from pdptw_core.problem import Problem
from pdptw_core.travel._table import Table


def portable(problem: Problem) -> Problem:
    """The same day, with travel times that any process can unpickle."""
    own = problem.travel
    if type(own).__module__.startswith(f"{__package__}."):
        return problem
    table = Table(own.matrix(list(range(len(problem.places)))), source=own.source)
    table.metric = own.metric
    return replace(problem, travel=table)
