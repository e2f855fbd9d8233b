"""Dynamic programmes over walks that have at most two loads on board, and deliver what they pick up.

A state is a sub-job and one request, or none: what is on board there besides the job's own load. Tables have a row for
each sub-job and a column for each request, then one for none. Following a link is mostly a sweep along two rows.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdptw_core.model.jit import as_bool, helper, kernel
from pdptw_core.model.partition import Links, Partition, sub_job_at


class LaneWalks(NamedTuple):
    """The tables of a pass over walks with at most two loads on board."""

    links: Links
    together: np.ndarray  # [request, request]: whether both fit on board
    first: np.ndarray  # [sub-job]: no request before this one can still be delivered
    stop: np.ndarray  # [sub-job]: none from this one on can have been picked up
    onward: np.ndarray  # [sub-job, state]: the cheapest way to the sink; smoothed, the summed weight of all ways
    so_far: np.ndarray  # [sub-job, state]: the summed weight of the ways here, over that of all walks
    waiting: np.ndarray  # [node, state]: stands for all its sub-jobs on the links that arrive before a window opens


@helper
def _carry(into: np.ndarray, weight: float, out_of: np.ndarray, first: int, stop: int, smooth: bool) -> None:
    if smooth:
        for k in range(np.uint64(first), np.uint64(stop)):
            into[k] += weight * out_of[k]
    else:
        for k in range(np.uint64(first), np.uint64(stop)):
            value = weight + out_of[k]
            into[k] = value if value < into[k] else into[k]


@helper
def _follow_links(partition: Partition, walks: LaneWalks, weights: np.ndarray, s: int, smooth: bool, on: bool) -> None:
    """Carry weight over the links out of sub-job s: forward in `so_far` if `on`, else backward in `onward`."""
    table, links = walks.so_far if on else walks.onward, walks.links
    none, i = len(walks.together), partition.node[s]
    later = partition.start[s + 1] if i < 2 * none and partition.node[s + 1] == i else np.inf
    for link in range(links.first[i], links.first[i + 1]):
        j, arrival = links.target[link], partition.start[s] + links.lag[link]
        if arrival > partition.closes[j]:
            break
        if later + links.lag[link] <= partition.opens[j]:
            continue  # the last sub-job that arrives early follows this link for all of them
        t, weight = sub_job_at(partition, j, arrival), weights[link]
        here, there = walks.waiting[i] if arrival <= partition.opens[j] else table[s], table[t]
        into, out_of = (there, here) if on else (here, there)
        before = after = none
        if (j == i + none and i < none) or j < none <= i:  # the other load stays the other load
            _carry(into, weight, out_of, walks.first[t], walks.stop[s], smooth)
        elif j < 2 * none:  # a second load is picked up, or the other one is delivered
            before, after = none if j < none else j - none, min(i, none)
        a, b = (after, before) if on else (before, after)
        into[a] = into[a] + weight * out_of[b] if smooth else min(into[a], weight + out_of[b])


@helper
def _fill(table: np.ndarray, value: float) -> None:
    for row in table:
        for k in range(len(row)):
            row[k] = value


@kernel
def sweep_back(partition: Partition, walks: LaneWalks, weights: np.ndarray, smooth: bool) -> float:
    """The cheapest walk, where `weights` are the links' costs. If `smooth`, the sum over walks of their product."""
    none, (no_way, free) = len(walks.together), (0.0, 1.0) if smooth else (np.inf, 0.0)
    _fill(walks.onward, no_way)
    _fill(walks.waiting, no_way)
    walks.onward[partition.order[-1], none] = free
    for turn in range(len(partition.order) - 2, -1, -1):
        s = partition.order[turn]
        i, row = partition.node[s], walks.onward[s]
        _follow_links(partition, walks, weights, s, smooth, as_bool(False))
        _carry(row, free, walks.waiting[i], 0 * none, none + 1, smooth)
        for k in range(none):
            if (i < none and not walks.together[i, k]) or (smooth and row[k] < 1e-150):  # subnormals are slow
                row[k] = no_way
    return walks.onward[partition.order[0], none]


@kernel
def sweep_on(partition: Partition, walks: LaneWalks, weights: np.ndarray, flow: np.ndarray) -> None:
    """After a smoothed `sweep_back`: the chance that a walk passes each sub-job."""
    none, source, yes = len(walks.together), partition.order[0], as_bool(True)
    _fill(walks.so_far, 0.0 * none)
    _fill(walks.waiting, 0.0 * none)
    walks.so_far[source, none] = 1 / walks.onward[source, none]
    for s in partition.order[:-1]:
        row, waiting, total = walks.so_far[s], walks.waiting[partition.node[s]], 0.0
        for k in range(none + 1):
            chance = row[k] * walks.onward[s, k]
            row[k] = row[k] if chance > 1e-14 else 0.0
            waiting[k] += row[k]
            total += chance
        flow[s] = total
        _follow_links(partition, walks, weights, s, yes, yes)
