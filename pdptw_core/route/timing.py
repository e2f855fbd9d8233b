"""Whether an order of stops can be given times, and the earliest that it can be given.

A limit on a ride or on the working day can force a start to be put off, so one pass forward does not decide it. These
functions are the evaluator's second half, and like it they run both as they are and compiled.

`stops` runs from leaving to being done. Each has the fields of `TimedStop`, and the rows of `gaps` begin
with (from, to). `kind` is the vehicle's record in `Network.kinds`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from pdptw_core.common.records import Record

IMPOSSIBLE, NEEDS_NO_BREAK, LEAVES_AFTER_BREAK = -3, -2, -1
"""How a route meets its break. From 0 on: it is taken on the leg after that stop.

To leave after the break spares the driver one. But a vehicle that has left then really takes it, where it stands.
"""
TOLERANCE = 1e-7
"""The minutes by which rounding may make a stop late. The checker allows ten times more."""


@dataclass(slots=True)
class TimedStop:
    opens: float = 0.0
    closes: float = math.inf
    service: float = 0.0
    lag: float = 0.0  # from the start of its service to being ready for the next stop's
    first_gap: int = 0
    last_gap: int = 0  # its rows of `gaps` end before this one
    since: int = -1  # an earlier stop, after whose start it must start within `limit`
    limit: float = math.inf
    start: float = 0.0
    elapsed: float = 0.0
    early: float = 0.0
    late: float = 0.0
    rested: float = -math.inf  # of the first: it leaves no earlier, if it takes its break before that
    safe: float = math.inf  # the latest start in its last window that keeps the margin
    promise: float = 0.0  # the least that the times can cost, with the break on the leg after it


def earliest(stops: Any, size: int, gaps: Any) -> bool:
    """Set each `start` to the least that meets all windows and limits. Returns whether there is such."""
    elapsed = 0.0
    for i in range(size):
        stop = stops[i]
        stop.start, stop.elapsed = stop.opens, elapsed
        # With each limit possible by itself, putting one stop off for another cannot go round for ever.
        if elapsed == math.inf or (stop.since >= 0 and elapsed - stops[stop.since].elapsed > stop.limit + TOLERANCE):
            return False
        elapsed += stop.lag
    return put_off(stops, size, gaps)


def put_off(stops: Any, size: int, gaps: Any) -> bool:
    """Raise the starts as little as the legs, the gaps and the limits need. Returns whether all are then in time."""
    while True:
        ready = -math.inf
        for i in range(size):
            stop = stops[i]
            stop.start = max(stop.start, ready)
            for gap in range(stop.first_gap, stop.last_gap):
                if gaps[gap][0] + TOLERANCE < stop.start < gaps[gap][1]:
                    stop.start = gaps[gap][1]
            if stop.start > stop.closes or stop.start == math.inf:
                return False
            ready = stop.start + stop.lag
        settled = True
        for i in range(size - 1, 0, -1):
            stop = stops[i]
            if stop.since >= 0 and stops[stop.since].start < stop.start - stop.limit - 2 * TOLERANCE:
                stops[stop.since].start, settled = stop.start - stop.limit, False
        if settled:
            return True


def impose_break(stops: Any, size: int, way: int, kind: Record) -> tuple[float, float, float, float, float, float]:
    """Narrow the stops to the times that meet the break in this way. Returns what `lift_break` needs to undo that."""
    first, last, before, after = stops[0], stops[size - 1], stops[max(way, 0)], stops[max(way + 1, 0)]
    kept = (first.opens, before.closes, before.lag, after.opens, last.closes, last.limit)
    if way == NEEDS_NO_BREAK:
        last.closes = min(last.closes, kind.unrested_until + TOLERANCE)
        if not kind.has_left:
            last.limit = min(last.limit, kind.break_after)
        return kept
    after.opens = max(after.opens, kind.break_from + kind.break_minutes)
    last.closes = min(last.closes, kind.break_to + kind.break_minutes + kind.break_after + TOLERANCE)
    if way >= 0:
        before.closes = min(before.closes, kind.break_to + TOLERANCE - before.service)
        before.lag += kind.break_minutes
    else:
        first.opens = max(first.opens, first.rested)
    if not kind.has_left:
        first.opens = max(first.opens, kind.break_from - kind.break_after)
        last.limit = min(last.limit, 2 * kind.break_after + kind.break_minutes)
    return kept


def lift_break(stops: Any, size: int, way: int, kept: tuple[float, float, float, float, float, float]) -> None:
    before, last = stops[max(way, 0)], stops[size - 1]
    stops[0].opens, before.closes, before.lag, stops[max(way + 1, 0)].opens, last.closes, last.limit = kept


def earliest_rested(stops: Any, size: int, gaps: Any, way: int, kind: Record) -> bool:
    """`earliest` for stops on which this way is imposed, with Break After's limits before and after the break."""
    if not earliest(stops, size, gaps):
        return False
    if kind.break_after == math.inf or way == NEEDS_NO_BREAK:
        return True
    if way == LEAVES_AFTER_BREAK and not kind.has_left:
        return False
    first, last, before, after = stops[0], stops[size - 1], stops[max(way, 0)], stops[way + 1]
    first_stretch = math.inf if kind.has_left else kind.break_after - before.service  # from start to start
    if before.elapsed > first_stretch + TOLERANCE or last.elapsed - after.elapsed > kind.break_after + TOLERANCE:
        return False
    while True:
        if first.start < before.start - first_stretch - 2 * TOLERANCE:
            first.start = before.start - first_stretch
        elif after.start < last.start - kind.break_after - 2 * TOLERANCE:
            after.start = last.start - kind.break_after
        else:
            return True
        if not put_off(stops, size, gaps):
            return False


def meets_break(stops: Any, size: int, gaps: Any, way: int, kind: Record) -> bool:
    """`earliest` with the break met in this way. The stops' windows, lags and limits are left as they were."""
    kept = impose_break(stops, size, way, kind)
    fits = earliest_rested(stops, size, gaps, way, kind)
    lift_break(stops, size, way, kept)
    return fits


def break_start(stops: Any, size: int, way: int, kind: Record) -> float:
    """The earliest start of a break that the stops' times leave room for in this way."""
    free = stops[way].start + stops[way].service if way >= 0 else -math.inf
    if kind.break_after < math.inf:
        free = max(free, stops[size - 1].start - kind.break_after - kind.break_minutes)
    return max(free, kind.break_from)


def note_slack(stops: Any, size: int) -> None:
    """After `earliest`: keep each start as `early`, and set `late` to the latest that the windows' ends allow."""
    late = math.inf
    for i in range(size - 1, -1, -1):
        late = min(stops[i].closes, late - stops[i].lag)
        stops[i].early, stops[i].late = stops[i].start, late


def may_need_no_break(stops: Any, size: int, kind: Record) -> bool:
    """After `earliest`. Without a Break After, the answer is final."""
    last = stops[size - 1]
    is_short = kind.has_left or last.elapsed <= kind.break_after + TOLERANCE
    return bool(is_short and last.start <= kind.unrested_until + TOLERANCE)


def may_rest_after(stops: Any, way: int, kind: Record) -> bool:
    """After `note_slack`: false only if the windows leave no time for the break on this leg."""
    stop = stops[way]
    if stop.early + stop.service > kind.break_to + TOLERANCE:
        return False
    return bool(max(stop.early + stop.lag, kind.break_from) + kind.break_minutes <= stops[way + 1].late + TOLERANCE)


def way_to_rest(stops: Any, size: int, gaps: Any, kind: Record) -> int:
    """After `earliest`: a way to meet the vehicle's break, or IMPOSSIBLE."""
    is_short = may_need_no_break(stops, size, kind)
    if kind.break_minutes <= 0 or (is_short and kind.break_after == math.inf):
        return NEEDS_NO_BREAK
    note_slack(stops, size)
    if is_short and meets_break(stops, size, gaps, NEEDS_NO_BREAK, kind):
        return NEEDS_NO_BREAK
    for way in range(size - 2, -1, -1):
        if may_rest_after(stops, way, kind) and meets_break(stops, size, gaps, way, kind):
            return way
    return LEAVES_AFTER_BREAK if meets_break(stops, size, gaps, LEAVES_AFTER_BREAK, kind) else IMPOSSIBLE
