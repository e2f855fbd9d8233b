"""The labels of a pass the other way. A label lives only if it can join one of them within the threshold."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdptw_core.common.records import Record, records
from pdptw_core.model.jit import helper, kernel
from pdptw_core.under.branching.penalties import penalty
from pdptw_core.under.trips.graph import TripGraph

_JOINED = {"cost": "f8", "time": "f8", "load": "f8", "odd": "i8", "more_odd": "i8", "memory": "i4"}


class Completions(NamedTuple):
    """Times are on that pass's clock, and are 0 if it kept none; so are loads."""

    labels: np.ndarray  # by node, and then by cost
    firsts: np.ndarray  # [node]: where its labels begin
    least: np.ndarray  # [node, s, b]: of its labels in sub-jobs 0 to s and bands 0 to b; -inf if the pass stopped short
    low: np.ndarray  # [node]: where its first sub-job begins
    per_minute: np.ndarray  # [node]: sub-jobs; 0 if time is not compared
    per_load: float  # bands; 0 if loads are not


def no_completions(nodes: int) -> Completions:
    """They let every label live."""
    nothing = np.zeros(nodes)
    return Completions(
        records(0, **_JOINED), np.zeros(nodes + 1, np.int64), np.full((nodes, 1, 1), -np.inf), nothing, nothing, 0.0
    )


def completions_of(graph: TripGraph, info: np.ndarray, sub_jobs: int, bands: int) -> Completions:
    """From a complete pass's labels, without its roots. A resource in just one part is not compared."""
    info = info[np.lexsort((info["cost"], info["node"]))]
    labels, nodes = records(len(info), **_JOINED), len(graph.opens)
    for field in _JOINED:
        labels[field] = info[field]
    table = Completions(
        labels=labels,
        firsts=np.searchsorted(info["node"], np.arange(nodes + 1)),
        least=np.full((nodes, sub_jobs, bands), np.inf),
        low=graph.opens,
        per_minute=(sub_jobs > 1) * sub_jobs / np.maximum(graph.closes - graph.opens, 1e-6),
        per_load=(bands > 1) * bands / graph.room,
    )
    _tabulate(table)
    return table


def first_ceiling(graph: TripGraph, rest: Completions, threshold: float, bands: int) -> np.ndarray:
    """[band of the load before it, node]: an extension that costs so much has no completion below the threshold."""
    room_left = graph.room * (1 - np.arange(bands) / bands) + 1e-9
    band = np.minimum(room_left * rest.per_load + 1e-6, rest.least.shape[2] - 1).astype(int)
    ceiling = (threshold - rest.least[:, -1, band]).T
    return np.ascontiguousarray(np.where(graph.load > room_left[:, None], -np.inf, ceiling))


@kernel
def _tabulate(table: Completions) -> None:
    least = table.least
    for node in range(len(least)):
        for label in table.labels[table.firsts[node] : table.firsts[node + 1]]:
            sub_job = int(max(0.0, min((label.time - table.low[node]) * table.per_minute[node], least.shape[1] - 1)))
            band = int(min(label.load * table.per_load, least.shape[2] - 1))
            least[node, sub_job, band] = min(least[node, sub_job, band], label.cost)
        for sub_job in range(least.shape[1]):
            so_far = np.inf
            for band in range(least.shape[2]):
                so_far = min(so_far, least[node, sub_job, band], least[node, max(0, sub_job - 1), band])
                least[node, sub_job, band] = so_far


@helper
def least_rest(graph: TripGraph, rest: Completions, label: Record) -> float:
    """No completion of the label costs less. Its load holds that of its own node."""
    j = label.node
    sub_job = (-label.time - rest.low[j]) * rest.per_minute[j] + 1e-6
    band = (graph.room - label.load + graph.load[j]) * rest.per_load + 1e-6
    if sub_job < 0 or band < 0:
        return np.inf
    return rest.least[j, int(min(sub_job, rest.least.shape[1] - 1)), int(min(band, rest.least.shape[2] - 1))]


@helper
def can_join(
    graph: TripGraph, rest: Completions, penalties: np.ndarray, label: Record, least: float, threshold: float
) -> bool:
    """Whether a completion fits: in time and room, with no remembered customer twice, and below the threshold.

    `least` is from `least_rest`. The label has not yet counted its own node in any subset row.
    """
    j = label.node
    latest = 1e-7 - label.time if rest.per_minute[j] else np.inf
    room = graph.room - label.load + graph.load[j] + 1e-9 if rest.per_load else np.inf
    first, last = rest.firsts[j], rest.firsts[j + 1]
    while first < last:
        middle = (first + last) >> 1
        if rest.labels[middle].cost < least:
            first = middle + 1
        else:
            last = middle
    for other in rest.labels[first : rest.firsts[j + 1]]:
        total = label.cost + other.cost
        if total >= threshold:
            return False
        if other.time <= latest and other.load <= room and not other.memory & label.memory:
            if total + penalty(penalties, label.odd & other.odd, label.more_odd & other.more_odd) < threshold:
                return True
    return False
