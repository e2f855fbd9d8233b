"""Pricing by local search: take requests out of a known route, and put in those that earn more than they cost.

On long routes this finds what a beam misses, and far sooner. It proves nothing.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pdptw_core.model.graph import Graph
from pdptw_core.model.jit import as_int, helper, kernel

_MOST_TAKEN_OUT = 4


class Workspace(NamedTuple):
    """A path runs from the source to the sink. The arrays by position describe `trial`."""

    reduced: np.ndarray  # [node, node]
    best: np.ndarray
    trial: np.ndarray
    early: np.ndarray
    late: np.ndarray
    load: np.ndarray  # [position, dimension]: on board after it
    barred: np.ndarray  # [request]: in the trial, or not worth putting in


def local_search(
    graph: Graph, reduced: np.ndarray, routes: Iterable[Sequence[int]], turns: int, rng: np.random.Generator
) -> Iterator[tuple[tuple[int, ...], float]]:
    """The best that `turns` changes make of each route, with its reduced cost."""
    nodes = len(graph.opens)
    best, trial = np.zeros((2, nodes), np.int64)
    early, late = np.zeros((2, nodes))
    space = Workspace(
        reduced, best, trial, early, late, np.zeros((nodes, len(graph.room))), np.zeros(graph.requests, bool)
    )
    for route in routes:
        best[: len(route) + 2] = nodes - 2, *route, nodes - 1
        length, value = _improve(graph, space, len(route) + 2, rng.random((turns, _MOST_TAKEN_OUT + 1)))
        yield tuple(best[1 : length - 1].tolist()), value


@helper
def _measure(graph: Graph, space: Workspace, length: int) -> float:
    """The trial's reduced cost; infinite if it breaks a window or uses a missing link."""
    n, path, value = graph.requests, space.trial, 0.0
    space.early[0], space.late[length - 1] = graph.opens[-2], graph.closes[-1]
    for k in range(1, length):
        i, j, back = path[k - 1], path[k], length - 1 - k
        space.early[k] = max(graph.opens[j], space.early[k - 1] + graph.lag[i, j])
        if space.early[k] > graph.closes[j] or not graph.links[i, j]:
            return np.inf
        value += space.reduced[i, j]
        space.late[back] = min(graph.closes[path[back]], space.late[back + 1] - graph.lag[path[back], path[back + 1]])
        for dimension in range(len(graph.room)):
            change = graph.load[j % n, dimension]
            space.load[k, dimension] = space.load[k - 1, dimension] + (change if j < n else -change)
    return value


@helper
def _has_room(graph: Graph, space: Workspace, position: int, request: int) -> bool:
    fits = True
    for dimension in range(len(graph.room)):
        fits &= space.load[position, dimension] + graph.load[request, dimension] <= graph.room[dimension]
    return fits


@helper
def _best_place(graph: Graph, space: Workspace, length: int, p: int) -> tuple[float, int, int]:
    """The most negative change from putting in request p, and the positions that its two jobs would follow."""
    d, path, reduced, lag = graph.requests + p, space.trial, space.reduced, graph.lag
    best = (-1e-9, -1, -1)
    for first in range(length - 1):
        if space.early[first] > graph.closes[p]:
            break
        here, time = p, max(graph.opens[p], space.early[first] + lag[path[first], p])
        if time > min(graph.closes[p], space.late[first + 1]) or not graph.links[path[first], p]:
            continue
        change = reduced[path[first], p] - reduced[path[first], path[first + 1]]
        for second in range(first, length - 1):
            if time > graph.closes[d] or not _has_room(graph, space, second, p):
                break
            after, at_d = path[second + 1], max(graph.opens[d], time + lag[here, d])
            whole = change + reduced[here, d] + reduced[d, after]
            if whole < best[0] and at_d <= graph.closes[d] and at_d + lag[d, after] <= space.late[second + 1]:
                if graph.links[here, d] and graph.links[d, after]:
                    best = (whole, first, second)
            time = max(graph.opens[after], time + lag[here, after])
            if second == length - 2 or time > space.late[second + 1] or not graph.links[here, after]:
                break
            change += reduced[here, after] - reduced[after, path[second + 2]]
            here = after
    return best


@helper
def _put_in_best(graph: Graph, space: Workspace, length: int) -> bool:
    n, path, stops, best, chosen = graph.requests, space.trial, 0, (0.0, -1, -1), -1
    for k in range(length):
        stops += graph.is_stop[path[k]]
    for p in range(n):
        if not space.barred[p]:
            place = _best_place(graph, space, length, p)
            space.barred[p] = place[1] < 0 or stops + graph.is_stop[p] + graph.is_stop[n + p] > graph.max_stops
            if not space.barred[p] and place[0] < best[0]:
                best, chosen = place, p
    if chosen < 0:
        return False
    _, first, second = best
    for k in range(length - 1, first, -1):
        path[k + 1 + (k > second)] = path[k]
    path[first + 1], path[second + 2], space.barred[chosen] = chosen, n + chosen, True
    return True


@helper
def _take_out(graph: Graph, space: Workspace, length: int, dice: np.ndarray) -> int:
    """Make the trial from the best path less a few requests: scattered ones, or those of a run of jobs."""
    n, kept, choice = graph.requests, 0, int(2 * _MOST_TAKEN_OUT * dice[0])
    for p in range(n):
        space.barred[p] = False
    for k in range(1, length - 1):
        space.barred[space.best[k] % n] = True
    for turn in range(min(1 + choice // 2, (length - 2) // 2 - 1)):
        place = int(dice[1 + turn] * length) if choice & 1 else int(dice[1] * length) + turn
        space.barred[space.best[1 + place % (length - 2)] % n] = False
    for k in range(length):
        if space.best[k] >= 2 * n or space.barred[space.best[k] % n]:
            space.trial[kept] = space.best[k]
            kept += 1
    return kept


@kernel
def _improve(graph: Graph, space: Workspace, length: int, dice: np.ndarray) -> tuple[int, float]:
    least = np.inf
    for turn in range(len(dice)):
        size = _take_out(graph, space, length, dice[turn])
        while True:
            value = _measure(graph, space, size)
            if value == np.inf or not _put_in_best(graph, space, size):
                break
            size += 2
        if value <= least and value < np.inf:
            least, length = value, size
            for k in range(size):
                space.best[k] = space.trial[k]
    return as_int(length), least
