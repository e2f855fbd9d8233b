"""The partition of time windows into sub-jobs."""

from __future__ import annotations

from itertools import pairwise
from typing import Any, NamedTuple, cast

import numpy as np

from pdptw_core.model.graph import Graph
from pdptw_core.model.jit import helper

_CELLS_PER_STEP = 8


class Partition(NamedTuple):
    """Windows on a fine grid of cells, where a sub-job is a run of cells. An arrival counts as its sub-job's start.

    So that a walk always moves forward, a link takes at least one step, and no sub-job is longer than that. Every
    window closes later by as much as this can add to a route.
    """

    lag: np.ndarray
    opens: np.ndarray
    closes: np.ndarray
    cells_per_minute: float
    first_cell: np.ndarray  # [node]
    sub_job_of: np.ndarray  # [cell]
    node: np.ndarray  # [sub-job]
    start: np.ndarray  # [sub-job]
    cells: np.ndarray  # [sub-job]: how many it spans
    order: np.ndarray  # the source, the jobs' sub-jobs by start, the sink


class Links(NamedTuple):
    """A graph's links by origin, and then by falling latest time at which they can be taken."""

    first: np.ndarray  # [node]: where its links begin in the other arrays
    origin: np.ndarray
    target: np.ndarray
    lag: np.ndarray


def links_in(graph: Graph, partition: Partition) -> Links:
    """The graph's links by origin, each origin's with the latest possible departure first."""
    origin, target = np.nonzero(graph.links)
    order = np.lexsort((partition.lag[origin, target] - partition.closes[target], origin))
    origin, target = origin[order], target[order]
    return Links(
        np.searchsorted(origin, np.arange(len(graph.opens) + 1)), origin, target, partition.lag[origin, target]
    )


@helper
def sub_job_at(partition: Partition, node: int, arrival: float) -> int:
    """The sub-job in which an arrival at this node counts."""
    cell = int(max(0.0, arrival - partition.opens[node]) * partition.cells_per_minute)
    return partition.sub_job_of[min(partition.first_cell[node] + cell, partition.first_cell[node + 1] - 1)]


def can_walk(partition: Partition, path: np.ndarray) -> bool:
    """Whether a walk on the sub-jobs, from the source to the sink, is in time at each of these nodes."""
    time = partition.opens[path[0]]
    for origin, target in pairwise(path):
        arrival = time + partition.lag[origin, target]
        if arrival > partition.closes[target] + 1e-6:
            return False
        time = partition.start[cast(Any, sub_job_at).py_func(partition, target, arrival)]
    return True


def _least_lags(graph: Graph) -> np.ndarray:
    """The least lag out of each job, for as many jobs as one route can hold, shortest first."""
    jobs = 2 * graph.requests
    lags = np.sort(graph.lag[:jobs, :jobs].min(axis=1, initial=np.inf, where=graph.links[:jobs, :jobs]))
    return lags[np.cumsum(lags) <= graph.closes[-1] - graph.opens[-2]]


def choose_step(graph: Graph, most_sub_jobs: int) -> float | None:
    """A long step that adds little to the closes; None if every step makes too many sub-jobs."""
    lags, widths = _least_lags(graph), (graph.closes - graph.opens)[:-2]
    losses = {}
    for step in [0.05, 0.1, 0.25, 0.5, *range(1, 17), *np.geomspace(20, 1e6, 60).round()]:
        added = np.maximum(0.0, step - lags).sum()
        if ((widths + added) // step + 1).sum() <= most_sub_jobs:
            losses[float(step)] = added + widths.mean() / 50 / step
    return min(losses, key=losses.__getitem__, default=None)


def cut(graph: Graph, step: float, cuts: np.ndarray | None = None) -> Partition:
    """The partition whose sub-jobs begin at the cells marked in `cuts`; without them, at every step."""
    times = np.concatenate([graph.lag[graph.links], graph.opens])
    whole = step in range(1, 17) and bool((times == times.round()).all())
    cells_per_step, cell = (int(step), 1.0) if whole else (_CELLS_PER_STEP, 0.999 * step / _CELLS_PER_STEP)
    closes = graph.closes + np.maximum(0.0, step - _least_lags(graph)).sum()
    lag = graph.lag.copy()
    np.maximum(lag[:-2, :-2], step, out=lag[:-2, :-2])
    counts = np.append(((closes - graph.opens)[:-2] / cell).astype(int) + 1, [1, 1])
    first_cell = np.append(0, np.cumsum(counts))
    owner = np.repeat(np.arange(len(counts)), counts)
    offset = np.arange(first_cell[-1]) - first_cell[owner]
    begins = offset % cells_per_step == 0 if cuts is None else cuts
    node = owner[begins]
    start = graph.opens[node] + offset[begins] * cell
    order = np.concatenate([[len(node) - 2], np.argsort(start[:-2], kind="stable"), [len(node) - 1]])
    cells = np.diff(np.flatnonzero(begins), append=len(begins))
    sub_job_of = (np.cumsum(begins) - 1).astype(np.int32)
    return Partition(lag, graph.opens, closes, 1 / cell, first_cell, sub_job_of, node, start, cells, order)


def halved(partition: Partition, flow: np.ndarray, most_new: int) -> np.ndarray:
    """The cuts after halving the sub-jobs in which the relaxed routes, whose `flow` is given, gain the most time."""
    gain = flow * (partition.cells - 1)
    chosen = np.argsort(-gain, kind="stable")[: max(0, most_new)]
    chosen = chosen[gain[chosen] > 1e-6]
    firsts = np.cumsum(partition.cells) - partition.cells
    cuts = np.zeros(len(partition.sub_job_of), bool)
    cuts[firsts] = cuts[firsts[chosen] + partition.cells[chosen] // 2] = True
    return cuts
