"""What a label remembers and keeps track of. It starts small, and grows where the LP's trips cheat."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from pdptw_core.under.thresholds import THRESHOLDS
from pdptw_core.under.trips._timing import Rule
from pdptw_core.under.trips.graph import DEPOT, TripGraph, TripKind

FIRST_MEMORY, MOST_MEMORY = 3, 12


def _cycles(nodes: Sequence[int]) -> Iterator[tuple[int, ...]]:
    """Each stretch from a visit to a customer up to just before the next."""
    seen: dict[int, int] = {}
    for position, customer in enumerate(nodes):
        if customer in seen:
            yield tuple(nodes[seen[customer] : position])
        seen[customer] = position


def _stops_by_time_over_load(graph: TripGraph) -> float:
    """How many times more stops a trip has time for than room."""
    horizon = graph.closes[:DEPOT].max() - graph.opens[:DEPOT].min()
    lags = np.where(np.isfinite(graph.cost), graph.lag, np.inf)[:DEPOT, :DEPOT]
    shortest_lags = np.nan_to_num(np.sort(lags, axis=1)[:, :3], posinf=horizon)
    stops_by_load = graph.room / max(graph.load[:DEPOT].mean(), 1e-9)
    stops_by_time = horizon / max(float(shortest_lags.mean()), 1e-9)
    return float(stops_by_time / stops_by_load)


def _first_rules(graph: TripGraph, reloads: bool) -> int:
    """The bits of the rules that labels keep from the start. No circle may be free in all."""
    ratio, windows = _stops_by_time_over_load(graph), (graph.closes - graph.opens)[:DEPOT]
    has_windows = (windows < 0.7 * windows.max()).mean() > 0.2 or np.ptp(graph.opens[:DEPOT]) > windows.mean()
    is_large = len(windows) > THRESHOLDS.largest_for_two_resources
    if ((ratio > 2.5 and not has_windows) or (ratio > 1 and is_large)) and graph.load[:DEPOT].all():
        return Rule.LOAD
    time_is_enough = ratio < 1 and not reloads and (graph.lag > 0).all(where=graph.cost < np.inf)
    return Rule.TIME if time_is_enough else Rule.TIME | Rule.LOAD


class Memory:
    """`near[node]` has the customers that it remembers, and `kept` the bits of the rules that labels keep."""

    def __init__(self, kinds: Sequence[TripKind]) -> None:
        cheapest = np.minimum.reduce([kind.graph.cost[:DEPOT, :DEPOT] for kind in kinds])
        there_and_back = cheapest + cheapest.T
        nearest = np.argsort(there_and_back, axis=1, kind="stable")[:, :FIRST_MEMORY]
        possible = np.take_along_axis(there_and_back, nearest, axis=1) < np.inf
        self.near = [row[keep].tolist() for row, keep in zip(nearest, possible, strict=True)] + [[], []]
        smallest = min(kinds, key=lambda kind: kind.graph.room)
        self.kept = _first_rules(smallest.graph, any(kind.reloads for kind in kinds))
        self.time_binds = [_stops_by_time_over_load(kind.graph) < (0.4 if kind.reloads else 1) for kind in kinds]

    def tables(self) -> tuple[np.ndarray, np.ndarray]:
        """`near` and `bit_of`, as a pass has them."""
        nodes, width = len(self.near), max(1, *map(len, self.near))
        near = np.array([row + [nodes - 1] * (width - len(row)) for row in self.near], np.int64)
        bit_of = np.zeros((nodes, nodes), np.int32)
        bit_of[np.arange(nodes)[:, None], near] = 1 << np.arange(width)
        bit_of[:, -1] = 0
        return near, bit_of

    def bars(self, nodes: Sequence[int]) -> bool:
        """Whether it remembers enough to stop one of the trip's cycles."""
        if len(set(nodes)) == len(nodes):
            return False
        return any(all(cycle[0] in self.near[node] for node in cycle[1:]) for cycle in _cycles(nodes))

    def learn(self, trips: Iterable[Sequence[int]], most: int = MOST_MEMORY) -> bool:
        """Bar these trips' cycles, the shortest first, while no node remembers over `most`. Returns whether it grew."""
        grew = False
        for first, *between in sorted({cycle for trip in trips for cycle in _cycles(trip)}, key=lambda c: (len(c), c)):
            lacking = [self.near[node] for node in set(between) if first not in self.near[node]]
            if all(len(row) < most for row in lacking):
                for row in lacking:
                    row.append(first)
                    grew = True
        return grew
