"""What the insertion filter needs to price a route's times in constant time, after Vidal and others (2013).

It goes by the windows' ends alone. So it is exact on a day without further rules, and otherwise never too high.
"""

from __future__ import annotations

import numpy as np

from pdptw_core.common.records import Record, records
from pdptw_core.model.jit import helper
from pdptw_core.route.tables import Network
from pdptw_core.route.time_cost import length_price


def new_spans(shape: tuple[int, int]) -> np.ndarray:
    """For each visit:

    - `elapsed`: the minutes from leaving the start to leaving this visit, without any wait;
    - `leave_by`: the latest time to leave the start that keeps the windows up to here;
    - `remaining`: the minutes from the start of this visit's service to being done, without any wait;
    - `done`: the earliest finish, however early the vehicle gets here.

    Position 0 also has the `price` of the route's times, and the part of it that is for `tight` stops.
    """
    return records(shape, **dict.fromkeys(("elapsed", "leave_by", "remaining", "done", "price", "tight"), "f8"))


@helper
def note_spans(
    net: Network, kind: Record, visits: np.ndarray, length: int, schedule: Record, is_timed: bool, spans: np.ndarray
) -> None:
    """For a route that has just been evaluated. It `is_timed` if that has filled in the `schedule`."""
    first, last = spans[0], spans[length + 1]
    first.price = schedule.price if is_timed and length else 0.0
    first.tight = kind.per_tight * schedule.tight if is_timed and length else 0.0
    first.elapsed, first.leave_by = 0.0, kind.opens if kind.has_left else kind.closes
    for i in range(1, length + 1):
        node, arrival = visits[i].node, spans[i - 1].elapsed + visits[i - 1].leg
        spans[i].elapsed = arrival + net.service[node]
        spans[i].leave_by = min(spans[i - 1].leave_by, net.closes[node] - arrival)
    last.remaining, last.done = 0.0, kind.opens
    for i in range(length, 0, -1):
        node = visits[i].node
        spans[i].remaining = spans[i + 1].remaining + visits[i].leg + net.service[node]
        spans[i].done = max(spans[i + 1].done, net.opens[node] + spans[i].remaining)


@helper
def least_time_price(kind: Record, rest: Record, latest: float, ready: float, elapsed: float, leave_by: float) -> float:
    """For the waiting and the length of a route that ends with the span `rest`, whose first visit starts by `latest`.

    What comes before is `ready` for that visit after `elapsed` minutes of work, and must begin by `leave_by`.
    """
    work = elapsed + rest.remaining
    out = max(work, max(rest.done, ready + rest.remaining) - min(leave_by, latest - elapsed))
    waiting = max(0.0, out - work - kind.break_minutes)
    if kind.has_left:
        out += kind.opens - kind.left_at
    return kind.per_wait * waiting + length_price(kind, out)
