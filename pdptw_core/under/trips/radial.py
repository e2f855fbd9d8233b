"""What each customer costs at the least, found without any LP."""

from __future__ import annotations

import numpy as np

from pdptw_core.under.trips.graph import DEPOT, HOME, TripKind


def with_one_depot(kind: TripKind) -> np.ndarray:
    """[node, node]: the links' costs, without their stops', where the depots and home are one last node.

    If the vehicles cannot reload, each trip pays for one.
    """
    cost = kind.graph.cost[:HOME, :HOME] - kind.stop_cost[:HOME]
    from_home = kind.graph.cost[HOME, :HOME] - kind.stop_cost[:HOME] + kind.to_depot
    if kind.reloads:
        cost[-1] = np.minimum(cost[-1], from_home)
    else:
        cost[-1] = np.minimum(cost[-1] + kind.to_depot, from_home) + kind.fixed
    cost[:, -1] = np.minimum(cost[:, -1], kind.graph.cost[:HOME, HOME] + kind.from_depot)
    return np.maximum(cost, 0.0, out=cost)


def _cheapest_ways(cost: np.ndarray) -> np.ndarray:
    """From the last node to each, by Dijkstra's method. inf where there is no way."""
    ways, waiting = cost[-1].copy(), np.arange(len(cost)) < len(cost) - 1
    for _ in range(len(cost) - 1):
        node = int(np.where(waiting, ways, np.inf).argmin())
        waiting[node] = False
        np.minimum(ways, ways[node] + cost[node], out=ways)
    return ways[:-1]


def round_trips(cost: np.ndarray) -> np.ndarray:
    """[customer]: no trip by way of it costs less. The depot is the last node."""
    return np.nan_to_num(_cheapest_ways(cost) + _cheapest_ways(cost.T), posinf=0.0)


def radial_duals(kind: TripKind, cost: np.ndarray) -> np.ndarray:
    """Each load pays its share of a vehicle for the way there and back (Haimovich and Rinnooy Kan, 1985)."""
    return round_trips(cost) * kind.graph.load[:DEPOT] / kind.graph.room


def shares_of_the_cost(kind: TripKind, total: float) -> np.ndarray:
    """[customer]: a guess at its dual, from its stop, its load's way, and its nearest neighbours."""
    cost = with_one_depot(kind)
    stops, radial = kind.stop_cost[:DEPOT], radial_duals(kind, cost)
    nearest = np.sort(cost[:, :-1], axis=0)[:3]
    local = np.where(nearest < np.inf, nearest, 0.0).mean(axis=0)
    local += local.mean() + 1e-9
    left = max(0.0, 0.9 * total - stops.sum() - radial.sum())
    return stops + radial + left * local / local.sum()
