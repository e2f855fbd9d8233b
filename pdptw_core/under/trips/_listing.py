"""What the cutoff leaves: the links that a better plan may use, and then every trip that it may use."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdptw_core.common.records import Record, records
from pdptw_core.model.jit import as_int, helper, kernel
from pdptw_core.under.trips._labelling import BUCKETS, Cheapest, rest_from
from pdptw_core.under.trips.structure import TripGraph


class Listing(NamedTuple):
    """Trips that visit no customer twice, by their number of stops. One gives way to another of the same customers."""

    labels: np.ndarray
    visited: np.ndarray  # [label, word]
    slots: np.ndarray  # a hash table of the labels, by their last node and their customers
    codes: np.ndarray  # [node, 2]: random bits for the set and for the last node
    state: Record


def new_listing(customers: int, capacity: int) -> Listing:
    labels = records(
        capacity, cost="f8", price="f8", time="f8", load="f8", key="i8", node="i4", parent="i4", next="i4", dead="?"
    )
    codes = np.random.default_rng(0).integers(0, 2**62, (customers + 1, 2))
    state = records(1, labels="i8", done="i8", full="?")[0]
    return Listing(
        labels,
        np.zeros((capacity, customers // 64 + 1), np.int64),
        np.full(1 << capacity.bit_length(), -1, np.int32),
        codes,
        state,
    )


@kernel
def mark_usable(
    graph: TripGraph, forward: Cheapest, back: Cheapest, dearest: float, links: np.ndarray, sub_jobs: np.ndarray
) -> None:
    """Mark the links out of customers, and the sub-jobs, that a trip with a reduced cost up to `dearest` may use."""
    depot = len(graph.opens) - 1
    for i in range(depot):
        for j in range(depot + 1):
            for b in range(BUCKETS if graph.cost[i, j] < np.inf else 0):
                main = forward.low[i] + b * forward.width[i] - 1e-9
                time = max(graph.opens[j], main + graph.lag[i, j])
                rest = 0.0 if j == depot else rest_from(graph, back, j, time, main + graph.load[j])
                if forward.cost[i, b] + graph.cost[i, j] + rest <= dearest:
                    links[i, j] = sub_jobs[i, b] = True


@helper
def _keep_if_new(listing: Listing) -> None:
    labels, label = listing.labels, listing.state.labels
    new = labels[label]
    slot = (new.key ^ listing.codes[new.node, 1]) & (len(listing.slots) - 1)
    other = as_int(listing.slots[slot])
    while other >= 0:
        rival = labels[other]
        same = rival.key == new.key and rival.node == new.node
        for word in range(listing.visited.shape[1] if same else 0):
            same &= listing.visited[other, word] == listing.visited[label, word]
        if same and rival.price <= new.price and rival.time <= new.time:
            return
        rival.dead |= same and new.price <= rival.price and new.time <= rival.time
        other = as_int(rival.next)
    new.next, new.dead, listing.slots[slot] = listing.slots[slot], False, label
    listing.state.labels += 1


@kernel
def list_more(
    graph: TripGraph,
    price: np.ndarray,
    duals: np.ndarray,
    successors: np.ndarray,
    back: Cheapest,
    dearest: float,
    listing: Listing,
    turns: int,
) -> None:
    """Extend up to `turns` labels. The list is complete when all are `done` and it is not `full`.

    The graph's costs are less the cuts' duals, and `price` has the true ones.
    """
    labels, state, depot = listing.labels, listing.state, len(graph.opens) - 1
    if state.labels == 0:
        labels[0].node, labels[0].parent, labels[0].time, state.labels = depot, -1, graph.opens[depot], 1
    for _ in range(turns):
        state.full = state.labels + depot >= len(labels)
        if state.full or state.done == state.labels:
            return
        parent, old = state.done, labels[state.done]
        state.done += 1
        for j in successors[old.node]:
            if j < 0 or old.dead:
                break
            time, load = max(graph.opens[j], old.time + graph.lag[old.node, j]), old.load + graph.load[j]
            if time > graph.closes[j] or load > graph.room or listing.visited[parent, j >> 6] >> (j & 63) & 1:
                continue
            # The backward label earns j's dual.
            if old.cost + graph.cost[old.node, j] + rest_from(graph, back, j, time, load) <= dearest:
                new = labels[state.labels]
                new.cost, new.price = old.cost + graph.cost[old.node, j] - duals[j], old.price + price[old.node, j]
                new.time, new.load, new.node, new.parent = time, load, j, parent
                new.key = old.key ^ listing.codes[j, 0]
                for word in range(listing.visited.shape[1]):
                    listing.visited[state.labels, word] = listing.visited[parent, word]
                listing.visited[state.labels, j >> 6] |= 1 << (j & 63)
                _keep_if_new(listing)
