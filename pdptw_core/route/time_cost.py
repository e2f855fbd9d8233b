"""The cheapest times for an order of stops, where its cost depends on them. Like `timing`, this also runs compiled.

Within one window for each stop, the shortest day ends as early as it can, and begins as late as that end and the
windows allow (Savelsbergh, 1992). That is tried for each way to meet the break, and for each later choice of windows.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from pdptw_core.common.records import Record
from pdptw_core.route.timing import (
    LEAVES_AFTER_BREAK,
    NEEDS_NO_BREAK,
    TOLERANCE,
    earliest,
    earliest_rested,
    impose_break,
    lift_break,
    may_need_no_break,
    may_rest_after,
    note_slack,
)

_PAST_A_WINDOW = 1e-5
"""To leave so many minutes too late for a window makes its stop take the next."""
_SAME_PRICE = 1e-9


@dataclass(slots=True)
class Schedule:
    """The cheapest times found for a route. Compiled code has a record with the same fields."""

    work: float = 0.0  # given: the paid minutes of its legs and stops
    price: float = math.inf  # of its waiting, its tight stops and its length
    leave: float = 0.0
    out: float = 0.0  # the minutes from leaving to being done
    waiting: float = 0.0
    tight: float = 0.0  # from a half to 1 for each stop that is within the margin, by how far it is


def length_price(kind: Record, out: float) -> float:
    """It rises so steeply that the longest day counts first, and then the next longest."""
    share = out / kind.long_day
    squared = share * share
    return kind.per_out * out + kind.per_long * squared * squared * squared * squared


def priced(kind: Record, waiting: float, tight: float, out: float) -> float:
    return kind.per_wait * waiting + kind.per_tight * tight + length_price(kind, out)


def offer_times(stops: Any, size: int, gaps: Any, kind: Record, rest: float, best: Schedule) -> float:
    """Lower `best` by the times within the windows of the present starts, which hold a break of `rest` minutes.

    Returns the time to leave at for the next choice of windows, or inf if none can be cheaper.
    """
    last_chance = easy = math.inf  # the latest times to leave: within these windows, and also keeping the margin
    tight, has_later_windows = 0.0, False
    for i in range(size):
        stop = stops[i]
        closes, safe = stop.closes - TOLERANCE, stop.safe
        for gap in range(stop.first_gap, stop.last_gap):
            if stop.start <= gaps[gap][0] + TOLERANCE:
                closes, safe, has_later_windows = min(closes, gaps[gap][0]), gaps[gap][2], True
                break
        if stop.start > safe + TOLERANCE:
            tight += 0.5 + 0.5 * min(1.0, (stop.start - safe) / kind.margin)
        last_chance = min(last_chance, closes - stop.elapsed)
        easy = min(easy, max(stop.start, min(safe, closes - kind.reserve)) - stop.elapsed)
    last = stops[size - 1]
    leave = max(stops[0].start, min(easy, last.start - last.elapsed))
    if kind.has_left:
        leave = stops[0].start
    out = last.start - (kind.left_at if kind.has_left else leave)
    waiting = max(0.0, last.start - (kind.paid_from if kind.has_left else leave) - rest - best.work)
    price = priced(kind, waiting, tight, out)
    if price < best.price - _SAME_PRICE:
        best.price, best.leave, best.out, best.waiting, best.tight = price, leave, out, waiting, tight
    if has_later_windows and not kind.has_left and (tight > 0 or out > last.elapsed + TOLERANCE):
        return max(last_chance, stops[0].start) + _PAST_A_WINDOW
    return math.inf


def try_way(stops: Any, size: int, gaps: Any, way: int, kind: Record, best: Schedule) -> None:
    """Lower `best` if there are cheaper times that meet the break in this way."""
    kept = impose_break(stops, size, way, kind)
    rest = kind.break_minutes if way >= 0 or (way == LEAVES_AFTER_BREAK and kind.has_left) else 0.0
    while stops[0].opens < math.inf and earliest_rested(stops, size, gaps, way, kind):
        stops[0].opens = offer_times(stops, size, gaps, kind, rest, best)
    lift_break(stops, size, way, kept)


def note_promises(stops: Any, size: int, kind: Record, work: float) -> None:
    """After `note_slack`: set each leg's `promise` in one pass, from the windows' ends alone.

    Without a margin, no times with the break on that leg cost less. With one, it is a good guess.
    """
    last = stops[size - 1]
    latest_leave, tight = math.inf, 0.0
    for i in range(size):
        stop = stops[i]
        latest_leave = min(latest_leave, max(stop.early, min(stop.safe, stop.closes)) - stop.elapsed)
        if stop.early > stop.safe + TOLERANCE and stop.first_gap == stop.last_gap:
            tight += 0.5
    easy = math.inf  # the latest start of the next stop that keeps all later margins
    for way in range(size - 2, -1, -1):
        stop, after = stops[way], stops[way + 1]
        easy = min(easy - after.lag, max(after.early, min(after.safe, after.closes)))
        stop.promise = math.inf
        if may_rest_after(stops, way, kind):
            rested = max(stop.early + stop.lag, kind.break_from) + kind.break_minutes
            finish = max(last.early, rested + last.elapsed - after.elapsed)
            leave = min(latest_leave, max(easy, rested) - kind.break_minutes - after.elapsed)
            leave = min(leave, kind.break_to + TOLERANCE - stop.service - stop.elapsed)
            paid = max(finish - (kind.paid_from if kind.has_left else leave) - kind.break_minutes, work)
            out = finish - kind.left_at if kind.has_left else paid + kind.break_minutes
            stop.promise = priced(kind, paid - work, tight + (0.5 if rested > easy + TOLERANCE else 0.0), out)


def cheapest_times(stops: Any, size: int, gaps: Any, kind: Record, best: Schedule) -> bool:
    """Fill in `best`, whose price stays inf if the break cannot be met. Returns whether all other limits can."""
    best.price = math.inf
    if kind.break_minutes <= 0:
        try_way(stops, size, gaps, NEEDS_NO_BREAK, kind, best)
        return best.price < math.inf
    if not earliest(stops, size, gaps):
        return False
    is_short = may_need_no_break(stops, size, kind)
    note_slack(stops, size)
    note_promises(stops, size, kind, best.work)
    if is_short:
        try_way(stops, size, gaps, NEEDS_NO_BREAK, kind, best)
    if stops[0].late + TOLERANCE >= kind.break_from + kind.break_minutes:
        try_way(stops, size, gaps, LEAVES_AFTER_BREAK, kind, best)
    while True:
        way = 0
        for leg in range(1, size - 1):
            if stops[leg].promise < stops[way].promise:
                way = leg
        if not stops[way].promise < best.price - 10 * TOLERANCE:
            return True
        stops[way].promise = math.inf
        try_way(stops, size, gaps, way, kind, best)
