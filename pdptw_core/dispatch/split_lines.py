"""Parts of a split order that follow each other are shown as one."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import groupby

from pdptw_core.dispatch.itinerary import Visit
from pdptw_core.plan import Plan, Unserved
from pdptw_core.problem import Problem, Request


def as_one(parts: Sequence[Request]) -> Request:
    """Parts 1 and 2 of A17 are called A17/1+2."""
    parts = sorted(parts, key=lambda part: (len(part.id), part.id))
    first = parts[0]
    numbers = "".join(f"+{part.id.rpartition('/')[2]}" for part in parts[1:])
    load = tuple(map(math.fsum, zip(*(part.load for part in parts), strict=True)))
    return replace(first, id=first.id + numbers, load=load) if numbers else first


def _order_of(request: Request) -> tuple[str, bool]:
    return request.part_of or request.id, bool(request.part_of)


def joined_visits(visits: Iterable[Visit]) -> list[Visit]:
    lines = []
    for _, group in groupby(visits, lambda visit: (_order_of(visit.request), visit.action, visit.leg.result)):
        run = list(group)
        request = as_one([visit.request for visit in run])
        lines.append(replace(run[0], request=request, load=run[-1].load, to_spare=run[-1].to_spare))
    return lines


def joined_unserved(problem: Problem, plan: Plan) -> list[tuple[Request, str]]:
    """Each with its reason."""

    def line_of(entry: Unserved) -> tuple[tuple[str, bool], str]:
        return _order_of(problem.request_by_id[entry.request]), entry.reason

    runs = groupby(plan.unserved, line_of)
    return [(as_one([problem.request_by_id[entry.request] for entry in run]), reason) for (_, reason), run in runs]
