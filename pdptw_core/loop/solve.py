"""The loop for Python callers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

from pdptw_core.loop.options import ModelName, Options
from pdptw_core.loop.refine import directly, refine
from pdptw_core.plan import Plan
from pdptw_core.problem import Problem


def solve(
    problem: Problem,
    *,
    time_limit: float = 300.0,
    gap: float = 0.0,
    threads: int | None = None,
    seed: int = 0,
    model: str = "routes",
    widths: Sequence[float | None] | None = None,
    solver: str = "HiGHS",
    iterations: int | None = None,
    start_from: Plan | None = None,
) -> Plan:
    """Plan the day, without Prefect. The arguments are those of `pdptw plan`; a width of None is whole windows."""
    options = Options(
        time_limit,
        gap,
        threads,
        seed,
        cast(ModelName, model),
        None if widths is None else tuple(widths),
        solver,
        iterations,
    )
    return refine(problem, options, directly, start_from)
