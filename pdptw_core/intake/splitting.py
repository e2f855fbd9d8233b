"""An order that no vehicle can hold, as parts that one can."""

from __future__ import annotations

import itertools
import math
from collections.abc import Container, Iterable, Sequence
from dataclasses import replace

from pdptw_core.common.words import amount
from pdptw_core.problem import Problem, Request, Vehicle

MOST_PARTS = 100
_ROUNDING = 1e-10


def loads_needed(request: Request, fleet: Iterable[Vehicle]) -> float:
    """Of the largest vehicle that may take it: 2.5 is two full loads and a half. Without one it is inf."""
    able = (v for v in fleet if request.vehicle in (None, v.id) and request.needs <= v.skills)
    return min((max(map(_share, request.load, vehicle.capacity), default=0.0) for vehicle in able), default=math.inf)


def _share(load: float, capacity: float) -> float:
    return load / capacity if capacity else math.inf if load else 0.0


def parts_of(
    request: Request,
    fleet: Iterable[Vehicle],
    units: Sequence[str],
    taken: Container[str],
    begun: Sequence[Request] = (),
) -> list[Request]:
    """Full loads, then the rest; or the request itself, if it is not to be split. Their IDs are not `taken`.

    The parts that have `begun` stay as they are, whatever the fleet is by now, and only what they leave is split.
    """
    left = tuple(_rounded(whole - math.fsum(part.load[d] for part in begun)) for d, whole in enumerate(request.load))
    needed = loads_needed(replace(request, load=left), fleet)
    can_split = request.may_split and not request.on_board and 1 + _ROUNDING < needed <= MOST_PARTS
    if not (can_split or begun):
        return [request]
    loads = [left] if any(left) else []
    if can_split:
        full = tuple(_rounded(whole / needed) for whole in left)
        count = math.ceil(needed - _ROUNDING) - 1
        loads = [*[full] * count, tuple(_rounded(whole - count * each) for whole, each in zip(left, full, strict=True))]
    in_all = ", ".join(map(amount, request.load, units))
    details = (*request.details, ("Whole order", f"{request.id}, load {in_all}"))
    part = replace(request, details=details, may_split=False, part_of=request.id)
    fixed = {one.id: one.load for one in begun}
    names = (f"{request.id}/{number}" for number in itertools.count(1))
    free = (name for name in names if name not in taken and name not in fixed)
    named = fixed | dict(zip(free, loads, strict=False))
    return [replace(part, id=name, load=named[name]) for name in sorted(named, key=lambda name: (len(name), name))]


def _rounded(load: float) -> float:
    return max(0.0, float(f"{load:.12g}")) if load > 1e-9 else 0.0


def with_parts(problem: Problem) -> Problem:
    """For a day that has not begun."""
    if not any(request.may_split for request in problem.requests):
        return problem
    fleet, taken = problem.vehicles, problem.request_by_id
    parts = (part for request in problem.requests for part in parts_of(request, fleet, problem.dimensions, taken))
    return replace(problem, requests=tuple(parts))
