"""The trips of one kind whose reduced costs fit in the gap."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pdptw_core.under.branching.protocol import Query, TooManyLabels
from pdptw_core.under.trips._listing import Prices, list_more, new_listing
from pdptw_core.under.trips.customers import NONE, Customers
from pdptw_core.under.trips.graph import DEPOT, HOME
from pdptw_core.under.trips.passes import Passes

_TURNS = 20_000
_FIRST_CAPACITY = 1 << 15


class Listed(NamedTuple):
    """Trips by their last labels. Those of the same customers lie together, the cheapest first."""

    labels: np.ndarray
    ends: np.ndarray  # [trip]: its last label
    is_last: np.ndarray  # whether it ends at home
    costs: np.ndarray
    reduced: np.ndarray
    firsts: np.ndarray  # [set of customers]: its first trip
    serves: np.ndarray  # [set of customers, customer]

    def way(self, trip: int) -> tuple[list[int], float, bool]:
        """Its customers, when it leaves, and whether it ends at home."""
        nodes, label = [], self.labels[self.ends[trip]]
        while label["parent"] >= 0:
            nodes.append(int(label["node"]))
            label = self.labels[label["parent"]]
        from_home = label["node"] == self.serves.shape[1] + 1
        return nodes[::-1], -math.inf if from_home else float(label["time"]), bool(self.is_last[trip])


def list_trips(passes: Passes, customers: Customers, query: Query, dearest: float, every_order: bool) -> Listed:
    """Each trip up to `dearest`; or unless `every_order` is asked for, one of the same customers that is no dearer."""
    graph, roots = passes.graph, passes.roots(keeps_time=True)
    threshold, rows = dearest + 1e-7, passes.rows.remembering_all()
    prices = Prices(passes.reduced, passes.space.near, rows, passes.completions(threshold), threshold)
    partners, seconds = np.full(customers.size, NONE), np.flatnonzero(customers.after != NONE)
    partners[customers.after[seconds]] = seconds
    capacity, count = min(query.cap, _FIRST_CAPACITY) + len(roots.nodes), len(roots.nodes)
    while True:
        listing = new_listing(customers.size, capacity)
        state = listing.state
        for field, values in zip(("node", "time", "cost", "left"), roots, strict=True):
            listing.labels[field][:count] = values
        listing.labels["parent"][:count] = -1
        listing.labels["path"][count - 1] = 1  # home is the last root
        state["labels"], state["every_order"] = count, every_order
        while state["done"] < state["labels"] and not state["full"] and query.budget.until_deadline:
            list_more(graph, prices, partners, listing, _TURNS)
        if state["done"] == state["labels"]:
            break
        if capacity >= query.cap or not query.budget.until_deadline:
            raise TooManyLabels
        capacity = query.cap
    labels = listing.labels[: state["labels"]]
    totals = passes.totals(labels, keeps_time=True)
    is_last, ends = np.nonzero(totals <= dearest)
    sets = listing.visited[ends]
    serves = np.unpackbits(sets.view(np.uint8), axis=1, count=customers.size, bitorder="little").view(bool)
    fits = ~(is_last.astype(bool) & serves[:, customers.is_collected].any(axis=1))
    if not passes.reloads:
        fits &= (serves[:, seconds] == serves[:, customers.after[seconds]]).all(axis=1)
    for loads in (graph.delivered, graph.collected):
        for dimension, room in enumerate(graph.rooms):
            fits &= np.einsum("ij,j->i", serves, loads[:DEPOT, dimension]) <= room
    reduced = totals[is_last, ends]
    costs = labels["price"][ends] + graph.cost[labels["node"][ends], np.where(is_last, HOME, DEPOT)]
    order = np.lexsort((reduced, is_last, labels["path"][ends], costs, *sets.T))
    order = order[fits[order]]
    same_way = (np.diff(labels["path"][ends[order]]) == 0) & (np.diff(is_last[order]) == 0) & every_order
    order = order[~np.append(False, same_way)[: len(order)]]
    firsts = np.flatnonzero(np.append(True, np.diff(sets[order], axis=0).any(axis=1))[: len(order)])
    return Listed(
        labels.copy(), ends[order], is_last[order], costs[order], reduced[order], firsts, serves[order[firsts]]
    )
