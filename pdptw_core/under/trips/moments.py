"""Finds the moments at which the LP has more trips out than vehicles. The day is split there."""

from __future__ import annotations

import numpy as np

from pdptw_core.model.cuts import Moment, Paths
from pdptw_core.under.trips.graph import DEPOT, TripGraph

_LEVELS = ((24, 0.03), (72, 0.15), (648, 0.5))
"""Into how many parts the day is split, and by how many vehicles a moment between them must be crowded.
Each priced moment makes more labels, so a finer level is looked at only when the coarser ones have few."""
_MOST_AT_ONCE = 12


def crowded_moments(graph: TripGraph, paths: Paths, amounts: np.ndarray, kind: int, vehicles: float) -> list[Moment]:
    """The most crowded moments of this kind."""
    own = paths.kinds == kind
    served = np.isfinite(graph.cost[:, :DEPOT]).any(axis=0)
    begin, end = graph.opens[:DEPOT][served].min(initial=np.inf), graph.closes[:DEPOT][served].max(initial=-np.inf)
    found: list[float] = []
    for parts, violated in _LEVELS if own.any() and begin < end else ():
        times = np.round(begin + (end - begin) * (np.arange(parts + 1) / parts), 6)
        is_out = (paths.leaves[own] < times[:, None]) & (times[:, None] <= paths.returns[own])
        excess = is_out @ amounts[own] - vehicles
        crowded = np.flatnonzero(excess > violated)
        found += times[crowded[:: 1 + max(0, len(crowded) - 1) // _MOST_AT_ONCE]].tolist()
        if len(found) >= _MOST_AT_ONCE // 3:
            break
    return [Moment(kind, time) for time in dict.fromkeys(found)]
