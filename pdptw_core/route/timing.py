"""Whether an order of stops can be given times, and the earliest that it can be given.

A limit on a ride or on the working day can force a start to be put off, so one pass forward does not decide it. These
functions are the evaluator's second half, and like it they run both as they are and compiled.

`stops` runs from leaving to being done. Each has the fields of `TimedStop`, and `gaps` has rows of (from, to).
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

IMPOSSIBLE, DONE_BEFORE_BREAK, LEAVES_AFTER_BREAK = -3, -2, -1
"""How a route meets its break. From 0 on: it is taken on the leg after that stop."""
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


def impose_break(stops: Any, size: int, way: int, minutes: float, opens: float, closes: float) -> None:
    """Narrow the stops so that any times for them meet the break in this way."""
    if way == DONE_BEFORE_BREAK:
        stops[size - 1].closes = min(stops[size - 1].closes, closes + TOLERANCE)
    else:
        stops[way + 1].opens = max(stops[way + 1].opens, opens + minutes)
    if way >= 0:
        stops[way].closes = min(stops[way].closes, closes + TOLERANCE - stops[way].service)
        stops[way].lag += minutes


def meets_break(stops: Any, size: int, gaps: Any, way: int, minutes: float, opens: float, closes: float) -> bool:
    """`earliest` with the break on a leg, or before leaving. The stops' windows and lags are left as they were."""
    before, after = stops[max(way, 0)], stops[way + 1]
    kept = before.closes, before.lag, after.opens
    impose_break(stops, size, way, minutes, opens, closes)
    fits = earliest(stops, size, gaps)
    before.closes, before.lag, after.opens = kept
    return fits


def way_to_rest(stops: Any, size: int, gaps: Any, minutes: float, opens: float, closes: float) -> int:
    """After `earliest`: a way to meet a break of `minutes` that starts from `opens` to `closes`, or IMPOSSIBLE."""
    if minutes <= 0 or stops[size - 1].start <= closes + TOLERANCE:
        return DONE_BEFORE_BREAK
    late = math.inf
    for i in range(size - 1, -1, -1):
        late = min(stops[i].closes, late - stops[i].lag)
        stops[i].early, stops[i].late = stops[i].start, late
    for way in range(size - 2, -1, -1):
        stop = stops[way]
        if stop.early + stop.service <= closes + TOLERANCE:
            if max(stop.early + stop.lag, opens) + minutes <= stops[way + 1].late + TOLERANCE:
                if meets_break(stops, size, gaps, way, minutes, opens, closes):
                    return way
    late_start = meets_break(stops, size, gaps, LEAVES_AFTER_BREAK, minutes, opens, closes)
    return LEAVES_AFTER_BREAK if late_start else IMPOSSIBLE
