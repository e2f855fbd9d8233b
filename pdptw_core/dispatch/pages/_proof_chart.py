"""The small chart of the plan's cost and its bound over the seconds of planning."""

from __future__ import annotations

import math
from itertools import accumulate
from typing import NamedTuple

from pdptw_core.common.words import number
from pdptw_core.dispatch.pages._axes import round_step, ticks
from pdptw_core.plan import Plan

_LEFT, _RIGHT, _TOP, _BOTTOM = 50, 250, 12, 100
_LEAST_GAP, _LEAST_SECONDS, _LEAST_ROUNDS = 0.002, 1.0, 3
_WIDEST, _IN_VIEW = 3, 0.1
"""A round would flatten the rest if its gap is so many times the last one's, and more than this share of the cost."""


class ProofChart(NamedTuple):
    """Paths and positions are in the SVG's units."""

    cost: str
    bound: str
    cost_ends: int
    bound_ends: int
    costs: list[tuple[int, str]]
    seconds: list[tuple[int, str]]


def proof_chart(plan: Plan) -> ProofChart | None:
    """It tells whether more time might close a gap, so there is none without a gap."""
    if not plan.rounds:
        return None
    last = plan.rounds[-1]
    gap = last.cost - last.lower_bound
    times = accumulate(max(0.0, own.seconds) for own in plan.rounds)
    points = [
        (time, own.cost, own.lower_bound)
        for time, own in zip(times, plan.rounds, strict=True)
        if own.unserved == last.unserved and own.lower_bound > 0
        if own.cost - own.lower_bound <= max(_WIDEST * gap, _IN_VIEW * last.cost)
    ]
    is_open = plan.gap >= _LEAST_GAP and gap > _LEAST_GAP * last.cost
    if not is_open or len(points) < _LEAST_ROUNDS or points[-1][0] < _LEAST_SECONDS:
        return None
    lowest, highest, end = min(point[2] for point in points), max(point[1] for point in points), points[-1][0]
    step = round_step((highest - lowest) / 3)
    low, high = step * math.floor(lowest / step), step * math.ceil(highest / step)

    def x(seconds: float) -> int:
        return round(_LEFT + (_RIGHT - _LEFT) * seconds / end)

    def y(cost: float) -> int:
        return round(_BOTTOM - (_BOTTOM - _TOP) * (cost - low) / (high - low))

    def steps(column: int) -> str:
        return f"M{x(points[0][0])} {y(points[0][column])}" + "".join(f"H{x(p[0])}V{y(p[column])}" for p in points[1:])

    return ProofChart(
        steps(1),
        steps(2),
        cost_ends=y(last.cost),
        bound_ends=y(last.lower_bound),
        costs=[(y(cost), number(cost)) for cost in ticks(low, high, step)],
        seconds=[(x(time), f"{number(time)} s") for time in ticks(0, end, round_step(end / 4))],
    )
