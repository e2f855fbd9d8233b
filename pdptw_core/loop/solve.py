"""The loop for Python callers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from pdptw_core.loop.options import ModelName, Options, parse_now
from pdptw_core.loop.refine import directly, refine
from pdptw_core.loop.replan import replan
from pdptw_core.loop.state import Judge
from pdptw_core.plan import Plan
from pdptw_core.problem import Problem
from pdptw_core.route.preferences import Steering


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
    now: float | str | None = None,
    move_cost: float | None = None,
) -> Plan:
    """Plan the day, without Prefect. The arguments are those of `pdptw plan`; a width of None is whole windows.

    `now` is minutes after midnight, or text such as "11:00".
    """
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
    options = replace(options, now=parse_now(now), move_cost=move_cost)

    def loop(day: Problem, own: Options, start: Plan | None, judge: Judge | None, steering: Steering | None) -> Plan:
        return refine(day, own, directly, start, judge=judge, steering=steering)

    return replan(problem, options, loop, start_from)
