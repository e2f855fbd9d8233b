"""Which requests the subset takes in. This only steers: the bound is valid for any choice."""

from __future__ import annotations

import numpy as np

from pdptw_core.model.network import ProblemData, Tour


def bulk(data: ProblemData) -> np.ndarray:
    """[request]: the share of the largest vehicle that it takes."""
    net, n = data.net, data.net.requests
    return (-net.change[n : 2 * n] / np.maximum(1e-9, net.room.max(axis=0))).max(axis=1)


def _direct(data: ProblemData) -> np.ndarray:
    p = np.arange(data.net.requests)
    return np.nan_to_num(data.shortest[p, p + len(p)], posinf=0.0)


def demand(data: ProblemData, p: np.ndarray, minutes: np.ndarray) -> np.ndarray:
    """How hard the requests `p` are to serve on the side: the room that they take, times their driving.

    Where shifts differ, those of the quiet ones come first, since they add few labels.
    """
    allowed = data.net.allowed
    crowd = (allowed[:, p] * allowed.sum(axis=1, keepdims=True)).max(axis=0, initial=1) / data.net.requests
    return (bulk(data)[p] + 0.02) * np.maximum(0.0, minutes) ** 0.85 / crowd**2


def by_demand(data: ProblemData) -> np.ndarray:
    """The requests, those that take the most room for the longest first. Loads on board lead."""
    direct = _direct(data)
    return np.lexsort((-demand(data, np.arange(len(direct)), direct + 0.2 * direct.mean()), data.net.rank > 0))


def asking_prices(data: ProblemData, routes: dict[Tour, float], p: np.ndarray) -> np.ndarray:
    """What each of the requests `p` would add to the cheapest whole route's worth of these fractions of routes."""
    kinds, table = data.net.kinds[:, None], data.shortest
    alone = (table[kinds["start"], p] + table[p + data.net.requests, kinds["end"]]).min(axis=0) + _direct(data)[p]
    alone = np.nan_to_num(alone, posinf=0.0)
    detours = np.minimum([alone, *(_detours(data, tour, p) for tour in routes)], alone)
    cheapest = np.argsort(detours, axis=0, kind="stable")
    taken = np.minimum(1.0, np.cumsum(np.array([1.0, *routes.values()])[cheapest], axis=0))
    return (np.diff(taken, axis=0, prepend=0.0) * np.take_along_axis(detours, cheapest, axis=0)).sum(axis=0)


def _detours(data: ProblemData, tour: Tour, p: np.ndarray) -> np.ndarray:
    """The cheapest insertion of each request. A pickup and a delivery on different legs are timed apart."""
    net, table, kind, d = data.net, data.shortest, data.net.kinds[tour.kind], p + data.net.requests
    path = [kind["start"], *tour.nodes, kind["end"]]
    leave, arrive = [kind["opens"]], [kind["closes"]]
    for before, node in zip(path, tour.nodes, strict=False):
        leave.append(max(net.opens[node], leave[-1] + table[before, node]) + net.service[node])
    for after, node in zip(path[::-1], tour.nodes[::-1], strict=False):
        arrive.append(min(net.closes[node], arrive[-1] - table[node, after] - net.service[node]))

    def detour(leg: int, *jobs: np.ndarray) -> np.ndarray:
        here, time, cost = path[leg], leave[leg], -table[path[leg], path[leg + 1]]
        for job in jobs:
            time = np.maximum(net.opens[job], time + table[here, job])
            here, time, cost = (
                job,
                np.where(time > net.closes[job], np.inf, time) + net.service[job],
                cost + table[here, job],
            )
        onward = table[here, path[leg + 1]]
        return np.where(time + onward <= arrive[-1 - leg], cost + onward, np.inf)

    best, picked_up = np.full(len(p), np.inf), np.full(len(p), np.inf)
    for leg, load in enumerate(np.cumsum(net.change[path[:-1]], axis=0)):
        fits = net.allowed[tour.kind, p] & (load + net.change[p] <= net.room[tour.kind]).all(axis=1)
        best = np.where(fits, np.minimum.reduce([best, detour(leg, p, d), picked_up + detour(leg, d)]), best)
        picked_up = np.where(fits, np.minimum(picked_up, detour(leg, p)), np.inf)
    return best
