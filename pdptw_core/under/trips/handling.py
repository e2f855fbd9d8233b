"""Makes a chained day drivable by loading some goods a call earlier, or unloading them a call later."""

from __future__ import annotations

from itertools import groupby

from pdptw_core.model.network import Tour
from pdptw_core.route.evaluator import CAPACITY
from pdptw_core.under.trips.structure import DepotDay


def with_handling_moved(day: DepotDay, tour: Tour) -> Tour:
    """The smallest loads move first, for as long as the tour cannot be driven and they fit."""
    data, n = day.data, day.data.net.requests
    runs = [list(nodes) for _, nodes in groupby(tour.nodes, day.depot_nodes.__contains__)]
    calls = [run for run in runs if run[0] in day.depot_nodes]
    moves = [(node, number) for number, call in enumerate(calls) for node in call]
    for node, number in sorted(moves, key=lambda move: abs(data.net.change[move[0]]).sum()):
        other = number - 1 if node < n else number + 1
        if data.drivable(tour):
            break
        if 0 <= other < len(calls):
            position = calls[number].index(node)
            calls[number].remove(node)
            calls[other].insert(len(calls[other]) if node < n else 0, node)
            moved = Tour(tour.kind, tuple(node for run in runs for node in run))
            if data.broken_rules(moved) & CAPACITY:
                calls[other].remove(node)
                calls[number].insert(position, node)
            else:
                tour = moved
    return tour
