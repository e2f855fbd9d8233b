"""What a label remembers. It starts small, and grows where the LP's trips go round in circles."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from pdptw_core.under.trips.structure import Trip, TripGraph

FIRST_MEMORY, MOST_MEMORY = 2, 8


def _cycles(trip: Trip) -> Iterator[Trip]:
    """Each stretch from a visit to a customer up to just before the next."""
    seen: dict[int, int] = {}
    for position, customer in enumerate(trip):
        if customer in seen:
            yield trip[seen[customer] : position]
        seen[customer] = position


class Memory:
    """`near[node]` has the customers that it remembers. `both`: whether a label keeps time and load, or only one."""

    def __init__(self, graph: TripGraph) -> None:
        n = len(graph.opens) - 1
        there_and_back = (graph.cost + graph.cost.T)[:n, :n]
        nearest = np.argsort(there_and_back, axis=1, kind="stable")[:, :FIRST_MEMORY]
        possible = np.take_along_axis(there_and_back, nearest, axis=1) < np.inf
        self.near = [row[keep].tolist() for row, keep in zip(nearest, possible, strict=True)] + [[]]
        self.both = False

    def table(self, most: int) -> np.ndarray:
        """[node, bit]: the first `most` of each, filled up with the depot."""
        width, depot = max(1, min(most, max(map(len, self.near)))), len(self.near) - 1
        return np.array([(row + [depot] * width)[:width] for row in self.near], np.int64)

    def bars(self, trip: Trip) -> bool:
        """Whether it remembers enough to stop one of the trip's cycles."""
        return any(all(cycle[0] in self.near[node] for node in cycle[1:]) for cycle in _cycles(trip))

    def learn(self, trips: Iterable[Trip], most: int) -> bool:
        """Bar these trips' cycles, the shortest first, while no node remembers over `most`. Returns whether it grew."""
        grew = False
        for first, *between in sorted({cycle for trip in trips for cycle in _cycles(trip)}, key=lambda c: (len(c), c)):
            lacking = [self.near[node] for node in set(between) if first not in self.near[node]]
            if all(len(row) < most for row in lacking):
                for row in lacking:
                    row.append(first)
                    grew = True
        return grew
