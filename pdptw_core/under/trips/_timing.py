"""The clock and the load along one trip, by the same rules as the labels."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from pdptw_core.model.jit import helper, kernel
from pdptw_core.under.trips.graph import TripGraph

_LATE, _HEAVY, _CRAMPED, _LONG = 1, 2, 4, 8


class Rule(IntEnum):
    """What a trip can break, and a label can keep track of. Each is one bit."""

    TIME = _LATE  # the windows and the release times
    LOAD = _HEAVY  # the tightest loads
    ROOM = _CRAMPED  # the other dimensions, and collections beside deliveries
    HOURS = _LONG


BROKEN = {
    Rule.TIME: "a stop of the plan is too late",
    Rule.LOAD: "a vehicle has too little room for a trip",
    Rule.ROOM: "a vehicle has too little room for a trip's further loads",
    Rule.HOURS: "a trip takes longer than its vehicle may be out",
}


@helper
def start_at(graph: TripGraph, node: int, arrival: float) -> float:
    """The first time from then on that is in one of the node's windows, or after its close."""
    start = max(arrival, graph.opens[node])
    for gap in range(graph.gaps.shape[1]):
        if graph.gaps[node, gap, 0] < start < graph.gaps[node, gap, 1]:
            start = graph.gaps[node, gap, 1]
    return start


@helper
def _last_start(graph: TripGraph, node: int, by: float) -> float:
    start = min(by, graph.closes[node])
    for gap in range(graph.gaps.shape[1] - 1, -1, -1):
        if graph.gaps[node, gap, 0] < start < graph.gaps[node, gap, 1]:
            start = graph.gaps[node, gap, 0]
    return start


@helper
def _overfills(graph: TripGraph, path: np.ndarray) -> bool:
    for dimension in range(len(graph.rooms)):
        peak, collected = 0.0, 0.0
        for node in path:
            collected += graph.collected[node, dimension]
            peak = max(peak + graph.delivered[node, dimension], collected)
        if peak > graph.rooms[dimension]:
            return True
    return False


@kernel
def time_trip(graph: TripGraph, path: np.ndarray, leaves: float) -> tuple[float, float, int]:
    """The latest that it can leave for the same return, that return, and the rules that it breaks."""
    time, load, driven, latest, broken = leaves, 0.0, 0.0, np.inf, 0
    for position in range(1, len(path)):
        node, lag = path[position], graph.lag[path[position - 1], path[position]]
        time = time + lag if position == len(path) - 1 else start_at(graph, node, time + lag)
        load += graph.load[node]
        driven += lag
        latest = min(latest, graph.closes[node] - driven)
        if time > graph.closes[node] or graph.release[node] > leaves:
            broken |= _LATE
    broken |= _HEAVY * (load > graph.room) | _CRAMPED * _overfills(graph, path)
    broken |= _LONG * (max(driven, time - latest) > graph.longest)
    start = time
    for position in range(len(path) - 2, 0, -1):
        start = _last_start(graph, path[position], start - graph.lag[path[position], path[position + 1]])
    return start - graph.lag[path[0], path[1]] - 1e-9, time, broken
