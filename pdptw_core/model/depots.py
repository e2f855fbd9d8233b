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


def depot_ends(data: ProblemData) -> np.ndarray:
    """[node]: whether it is its request's end at a depot. A request has at most one such end, its pickup if it can.

    Among few places any is busy, so there only the busiest is a depot.
    """
    ends = np.array([(r.pickup.place, r.delivery.place) if r.pickup else (-1, -1) for r in data.requests])
    ends, depots = ends.reshape(-1, 2), list[int]()
    homes = {vehicle.end for vehicle in data.problem.vehicles} if (ends < 0).any() else set()
    while len(depots) < (1 if has_few_places(data) else _MOST_DEPOTS):
        counts = Counter(ends[~np.isin(ends, [-1, *depots]).any(axis=1)].ravel().tolist()).most_common(1)
        place, count = counts[0] if counts else (-1, 0)
        is_home = not depots and place in homes  # late in the day, few orders are still there
        if count < max(_LEAST_AT_A_DEPOT, len(ends) / 10) and not is_home:
            break
        depots.append(place)
    loaded, unloaded = np.isin(ends, depots).T
    return np.concatenate([loaded, unloaded & ~loaded, np.zeros(len(data.net.opens) - ends.size, bool)])


def at_depots(data: ProblemData) -> np.ndarray:
    """The same, but all are false unless most requests have such an end."""
    flags = depot_ends(data)
    return flags & (flags.sum() >= _LEAST_SHARE * data.net.requests)


def is_mostly_single_stops(data: ProblemData) -> bool:
    """Whether most requests need just one stop away from a depot. So do the loads that are on board."""
    single = depot_ends(data).sum() + sum(request.on_board for request in data.requests)
    return bool(single and single >= _LEAST_SHARE * data.net.requests)
