"""What all search threads read about a day, beyond its network."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdptw_core.model.depots import at_depots
from pdptw_core.model.jit import kernel
from pdptw_core.model.network import ProblemData
from pdptw_core.route.tables import Network

_NEIGHBOURS = 96
_WAIT_WEIGHT = 0.2


class Guide(NamedTuple):
    """Tables that steer ruin and recreate, worked out once for a day."""

    into: np.ndarray  # [node, node]: travel transposed, so that both directions are read along a row
    neighbours: np.ndarray  # [job, rank]: the jobs nearest in space and time, itself first; see `at_depot`
    weight: np.ndarray  # [request]: more than all requests of later ranks together
    keys: np.ndarray  # [order, request]: the orders in which requests are put back
    at_depot: np.ndarray  # [node]: such a job is nobody's neighbour, and has those of its request's other end
    from_depots: bool
    sizes: np.ndarray  # [kind]: the share of all loads that it has room for, in its tightest dimension


def new_guide(data: ProblemData) -> Guide:
    net, n, at_depot = data.net, data.net.requests, at_depots(data)
    into = net.travel if _is_symmetric(net.travel) else np.ascontiguousarray(net.travel.T)
    neighbours = np.zeros((2 * n, min(2 * n - at_depot.sum(), _NEIGHBOURS)), np.int32)
    _nearest(net, into, at_depot, neighbours, np.zeros(neighbours.shape[1]))
    neighbours[at_depot[: 2 * n]] = neighbours[(np.flatnonzero(at_depot) + n) % (2 * n)]
    by_rank = np.cumprod([1, *(np.bincount(net.rank, minlength=4)[:0:-1] + 1)])[::-1]
    p, d, depot = np.arange(n), np.arange(n, 2 * n), net.kinds["start"][0]
    away = net.travel[depot, p] + net.travel[depot, d]
    width = net.closes - net.opens
    keys = [net.change[d, 0], -away, away, width[p] + width[d], net.opens[p], -net.closes[d], -net.travel[p, d]]
    sizes = (net.room / (net.change[:n].sum(axis=0) + 1e-12)).min(axis=1, initial=1.0)
    return Guide(into, neighbours, by_rank[net.rank], np.array(keys), at_depot, bool(at_depot.any()), sizes)


@kernel
def _is_symmetric(travel: np.ndarray) -> bool:
    """The last node, where open routes end, is never left and does not count."""
    for first in range(0, len(travel) - 1, 64):
        for a in range(first, len(travel) - 1):
            for b in range(first, min(a, first + 64)):
                if travel[a, b] != travel[b, a]:
                    return False
    return True


@kernel
def _nearest(
    net: Network, into: np.ndarray, at_depot: np.ndarray, neighbours: np.ndarray, distances: np.ndarray
) -> None:
    for a in range(len(neighbours)):
        kept = 0
        for b in range(0 if at_depot[a] else len(neighbours)):
            if at_depot[b]:
                continue
            apart = max(net.opens[a] - net.closes[b] - net.service[b], net.opens[b] - net.closes[a] - net.service[a])
            distance = -1.0 if a == b else min(net.travel[a, b], into[a, b]) + _WAIT_WEIGHT * max(0.0, apart)
            if kept < len(distances):
                kept += 1
            elif distance >= distances[kept - 1]:
                continue
            i = kept - 1
            while i > 0 and distances[i - 1] > distance:
                distances[i], neighbours[a, i] = distances[i - 1], neighbours[a, i - 1]
                i -= 1
            distances[i], neighbours[a, i] = distance, b
