"""The duals of a day from a depot, with the bound that they prove."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdptw_core.model.goal import Goal
from pdptw_core.under.trips.capacity_cuts import Cuts, cuts_of
from pdptw_core.under.trips.structure import DepotDay, TripGraph


class Duals(NamedTuple):
    """What a trip earns at each customer, and for entering each set. With that, no trip costs below `least`."""

    customers: np.ndarray
    cuts: Cuts
    sets: np.ndarray  # [cut]: none is negative
    least: float = -np.inf

    def priced(self, graph: TripGraph) -> TripGraph:
        """The graph in which each link costs less by the sets that it enters."""
        return graph._replace(cost=graph.cost - self.cuts.earnings(self.sets))

    def scaled(self, factor: float) -> Duals:
        return Duals(factor * self.customers, self.cuts, factor * self.sets)

    def constant(self, day: DepotDay, goal: Goal) -> float:
        """The least that any plan earns, and pays for its vehicles."""
        fixed = day.least_fixed if sum(goal.allowance) < len(day.requests) else 0.0
        return fixed + goal.request_terms(day.data, self.customers) + float(self.sets @ self.cuts.need)

    def bound(self, day: DepotDay, goal: Goal) -> float:
        return self.constant(day, goal) + day.most_trips * min(0.0, self.least)

    def dearest(self, day: DepotDay, goal: Goal, limit: float) -> float:
        """The highest reduced cost of a trip in a plan within `limit`."""
        return limit - self.constant(day, goal) - (day.most_trips - 1) * min(0.0, self.least) + 1e-6


def cheapest_ways(cost: np.ndarray) -> np.ndarray:
    """From the last node to each, by Dijkstra's method. inf where there is no way."""
    ways, waiting = cost[-1].copy(), np.arange(len(cost)) < len(cost) - 1
    for _ in range(len(cost) - 1):
        node = int(np.where(waiting, ways, np.inf).argmin())
        waiting[node] = False
        np.minimum(ways, ways[node] + cost[node], out=ways)
    return ways[:-1]


def round_trips(graph: TripGraph) -> np.ndarray:
    """[customer]: no trip by way of it costs less."""
    return np.nan_to_num(cheapest_ways(graph.cost) + cheapest_ways(graph.cost.T), posinf=0.0)


def radial_duals(day: DepotDay) -> Duals:
    """Each load pays its share of a vehicle for the way there and back (Haimovich and Rinnooy Kan, 1985)."""
    shares = day.graph.load[:-1] / day.graph.room
    return Duals(round_trips(day.graph) * shares, cuts_of(day, [], 0), np.zeros(0), 0.0)
