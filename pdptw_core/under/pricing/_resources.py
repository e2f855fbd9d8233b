"""What a label keeps for the rules beyond windows and loads. docs/method.md says why each keeps the bound valid.

A label's row holds the earliest time without and with its break, its kilometres, the latest start here that needs
no more paid waiting, and then its open rides. For each ride, with service here starting at t, its end may start as late
as min(t + slack, latest): see Gschwind and Irnich (2015). Max Hours is a ride from the source to the sink.
"""

from __future__ import annotations

import numpy as np

from pdptw_core.model.graph import Graph
from pdptw_core.model.jit import helper, kernel, seldom

_UNRESTED, _RESTED, _KM, _UNPAID_UNTIL, _RIDES, _FIRST_RIDE = range(6)
_REQUEST, _SLACK, _LATEST, _FIELDS = range(4)
MOST_RIDES = 9
"""A label that has more open forgets the limits of the further ones, which admits more routes."""
WIDTH = _FIRST_RIDE + _FIELDS * MOST_RIDES
_TOLERANCE = 5e-7


def most_rides(graph: Graph) -> int:
    """How many limited rides can be open at once."""
    limited = graph.limits.ride < np.inf
    loads = np.cumsum(np.sort(graph.load[limited[:-1]], axis=0), axis=0)
    return int((loads <= graph.room).all(axis=1).sum() + limited[-1])


def kept_exactly(graph: Graph) -> bool:
    """Whether labels decide all limits and costs. They do not know that a break or a gap lengthens a ride."""
    rides = most_rides(graph)
    return (
        graph.limits.complete
        and rides <= MOST_RIDES
        and not (rides and (graph.limits.break_minutes or len(graph.limits.gaps)))
    )


@helper
def past_gaps(graph: Graph, node: int, time: float) -> float:
    """The first moment from `time` on that is in none of the node's gaps."""
    limits = graph.limits
    for gap in range(limits.gaps_of[node, 0], limits.gaps_of[node, 1]):
        if limits.gaps[gap, 0] + 1e-7 < time < limits.gaps[gap, 1]:
            time = limits.gaps[gap, 1]
    return time


@helper
def _start_at(graph: Graph, node: int, arrival: float) -> float:
    start = past_gaps(graph, node, max(arrival, graph.opens[node]))
    return start if start <= graph.closes[node] else np.inf


@helper
def _open_ride(row: np.ndarray, request: int, limit: float, latest_start: float) -> None:
    if limit < np.inf and row[_RIDES] < MOST_RIDES:
        at = _FIRST_RIDE + _FIELDS * int(row[_RIDES])
        row[at + _REQUEST], row[at + _SLACK], row[at + _LATEST] = request, limit, latest_start + limit
        row[_RIDES] += 1


@seldom
def begin(graph: Graph, row: np.ndarray) -> None:
    """The row of the label at the source. To leave after a break could have ended counts as having had it."""
    limits, opens = graph.limits, graph.opens[-2]
    row[_UNRESTED], row[_KM], row[_RIDES] = opens if limits.break_minutes else np.inf, 0.0, 0
    row[_RESTED] = max(opens, limits.break_from + limits.break_minutes) if limits.break_minutes else opens
    row[_UNPAID_UNTIL] = min(limits.waiting.closes[-2], limits.waiting.last_opening)
    _open_ride(row, graph.requests, limits.ride[-1], graph.closes[-2])


@helper
def wait_cost(graph: Graph, row: np.ndarray, i: int, j: int) -> float:
    """What a label at i pays for waiting at j, though it has left as late as it can."""
    waiting = graph.limits.waiting
    return waiting.rate * max(0.0, waiting.opens[j] - row[_UNPAID_UNTIL] - graph.lag[i, j])


@helper
def _unpaid_until(graph: Graph, latest: float, i: int, j: int) -> float:
    waiting = graph.limits.waiting
    return min(max(latest + graph.lag[i, j], waiting.opens[j]), waiting.closes[j], waiting.last_opening)


@kernel
def waiting_along(graph: Graph, path: np.ndarray) -> float:
    """What a label pays for waiting on this path from the source to the sink."""
    waiting, minutes = graph.limits.waiting, 0.0
    latest = min(waiting.closes[-2], waiting.last_opening)
    for step in range(len(path) - 1):
        i, j = path[step], path[step + 1]
        minutes += max(0.0, waiting.opens[j] - latest - graph.lag[i, j])
        latest = _unpaid_until(graph, latest, i, j)
    return waiting.rate * minutes


@seldom
def extend(graph: Graph, old: np.ndarray, new: np.ndarray, i: int, j: int) -> float:
    """Fill `new` for going from i to j. Returns the earliest start there, or inf if some limit cannot be kept."""
    limits, n, lag = graph.limits, graph.requests, graph.lag[i, j]
    rested, unrested = old[_RESTED] + lag, _start_at(graph, j, old[_UNRESTED] + lag)
    if old[_UNRESTED] < np.inf:
        rested = min(rested, max(old[_UNRESTED] + lag, limits.break_from) + limits.break_minutes)
    new[_RESTED] = _start_at(graph, j, rested)
    new[_UNRESTED] = unrested if unrested + limits.service[j] <= limits.break_to + 1e-7 else np.inf
    time = min(new[_RESTED], new[_UNRESTED])
    new[_KM], new[_RIDES] = old[_KM] + (limits.km[i, j] if len(limits.km) else 0.0), 0
    new[_UNPAID_UNTIL] = _unpaid_until(graph, old[_UNPAID_UNTIL], i, j)
    if new[_KM] > limits.max_km:
        return np.inf
    ended, latest = n if j == 2 * n + 1 else j - n, graph.closes[j]
    for at in range(_FIRST_RIDE, _FIRST_RIDE + _FIELDS * int(old[_RIDES]), _FIELDS):
        if old[at + _REQUEST] == ended:
            latest = min(latest, old[at + _LATEST])
            if old[at + _SLACK] < lag - _TOLERANCE or time > latest + _TOLERANCE:
                return np.inf
    for at in range(_FIRST_RIDE, _FIRST_RIDE + _FIELDS * int(old[_RIDES]), _FIELDS):
        request, slack = int(old[at + _REQUEST]), old[at + _SLACK] - lag
        if request != ended:
            end, to = n + request if request < n else 2 * n + 1, _FIRST_RIDE + _FIELDS * int(new[_RIDES])
            due = min(old[at + _LATEST], latest + slack, graph.closes[end])
            if min(slack, due - time) < graph.shortest[j, end] - _TOLERANCE:
                return np.inf
            new[to + _REQUEST], new[to + _SLACK], new[to + _LATEST] = request, slack, due
            new[_RIDES] += 1
    if j < n:
        _open_ride(
            new,
            j,
            limits.ride[j],
            min(latest, graph.closes[n + j] - limits.ride[j]) if limits.ride[j] < np.inf else latest,
        )
    return time


@kernel
def keeps_limits(graph: Graph, path: np.ndarray, rows: np.ndarray) -> bool:
    """Whether a label can follow this path from the source to the sink. `rows` has room for two labels."""
    begin(graph, rows[0])
    for step in range(len(path) - 1):
        if extend(graph, rows[step % 2], rows[1 - step % 2], path[step], path[step + 1]) == np.inf:
            return False
    return True


@helper
def no_worse(row: np.ndarray, other: np.ndarray, rate: float, saving: float) -> bool:
    """Whether whatever the limits leave open to `other` is open to `row`, for no more waiting than `saving` pays."""
    if rate > 0 and rate * (other[_UNPAID_UNTIL] - row[_UNPAID_UNTIL]) > saving + 1e-11:
        return False
    if row[_RESTED] > other[_RESTED] or min(row[_UNRESTED], row[_RESTED]) > other[_UNRESTED] or row[_KM] > other[_KM]:
        return False
    time = min(other[_RESTED], other[_UNRESTED])
    for at in range(_FIRST_RIDE, _FIRST_RIDE + _FIELDS * int(row[_RIDES]), _FIELDS):
        covered = False
        for theirs in range(_FIRST_RIDE, _FIRST_RIDE + _FIELDS * int(other[_RIDES]), _FIELDS):
            if other[theirs + _REQUEST] == row[at + _REQUEST] and row[at + _LATEST] >= other[theirs + _LATEST]:
                covered = time + row[at + _SLACK] >= min(time + other[theirs + _SLACK], other[theirs + _LATEST])
        if not covered:
            return False
    return True
