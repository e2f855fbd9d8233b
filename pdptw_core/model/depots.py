"""The shape of a day, whatever its file looked like: from a few depots, or between a few places."""

from __future__ import annotations

from collections import Counter

import numpy as np

from pdptw_core.model.network import ProblemData

_MOST_DEPOTS, _LEAST_SHARE, _LEAST_AT_A_DEPOT = 3, 0.7, 3
_FEW_PLACES, _REQUESTS_PER_PLACE = 40, 3


def has_few_places(data: ProblemData) -> bool:
    """Whether many requests go between the same few places, as between a firm's factories."""
    places = {job.place for r in data.requests for job in (r.pickup, r.delivery) if job}
    return len(places) <= _FEW_PLACES and len(data.requests) > _REQUESTS_PER_PLACE * len(places)


def at_depots(data: ProblemData) -> np.ndarray:
    """[node]: whether it is its request's end at a depot. A request has at most one such end, its pickup if it can.

    All are false unless most requests have one. Among few places any is busy, so there only the busiest is a depot.
    """
    ends = np.array([(r.pickup.place, r.delivery.place) if r.pickup else (-1, -1) for r in data.requests])
    ends, depots = ends.reshape(-1, 2), list[int]()
    while len(depots) < (1 if has_few_places(data) else _MOST_DEPOTS):
        counts = Counter(ends[~np.isin(ends, [-1, *depots]).any(axis=1)].ravel().tolist()).most_common(1)
        if not counts or counts[0][1] < max(_LEAST_AT_A_DEPOT, len(ends) / 10):
            break
        depots.append(counts[0][0])
    loaded, unloaded = np.isin(ends, depots).T
    flags = np.concatenate([loaded, unloaded & ~loaded, np.zeros(len(data.net.opens) - ends.size, bool)])
    return flags & (flags.sum() >= _LEAST_SHARE * len(ends))
