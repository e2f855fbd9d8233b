"""Lists the trips that a better plan may use."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdptw_core.common.records import Record, records
from pdptw_core.model.jit import as_int, helper, kernel
from pdptw_core.under.branching.penalties import SubsetRows, penalty
from pdptw_core.under.trips._completions import Completions, can_join, least_rest
from pdptw_core.under.trips._timing import start_at
from pdptw_core.under.trips.graph import TripGraph


class Listing(NamedTuple):
    """Paths that visit no customer twice, by their number of stops.

    One gives way only to another of the same customers; and if `state.every_order` is set, only in the same order.
    """

    labels: np.ndarray
    visited: np.ndarray  # [label, word]
    slots: np.ndarray  # a hash table of the labels, by their last node and their key
    codes: np.ndarray  # [node, 2]: random bits for the set and for the last node
    state: Record


class Prices(NamedTuple):
    reduced: np.ndarray
    near: np.ndarray
    rows: SubsetRows
    rest: Completions
    threshold: float


def new_listing(customers: int, capacity: int) -> Listing:
    figures = dict.fromkeys(("cost", "price", "time", "load", "left"), "f8")
    numbers = dict.fromkeys(
        ("node", "parent", "next", "memory", "path"), "i4"
    )  # `path` is the first label with its order
    return Listing(
        labels=records(capacity, **figures, key="i8", odd="i8", more_odd="i8", **numbers, dead="?"),
        visited=np.zeros((capacity, (customers + 1) // 64 + 1), np.int64),
        slots=np.full(1 << capacity.bit_length(), -1, np.int32),
        codes=np.random.default_rng(0).integers(0, 2**62, (customers + 2, 2)),
        state=records(1, labels="i8", done="i8", full="?", every_order="?")[0],
    )


@helper
def _is_alike(listing: Listing, one: int, other: int) -> bool:
    labels = listing.labels
    if labels[one].key != labels[other].key or labels[one].node != labels[other].node:
        return False
    if listing.state.every_order:
        return labels[labels[one].parent].path == labels[labels[other].parent].path
    for word in range(listing.visited.shape[1]):
        if listing.visited[one, word] != listing.visited[other, word]:
            return False
    return True


@helper
def _as_good(one: Record, other: Record) -> bool:
    cheaper = one.price <= other.price and one.cost <= other.cost + 1e-11
    return cheaper and one.time <= other.time and one.left >= other.left


@helper
def _keep_if_new(listing: Listing) -> None:
    labels, label = listing.labels, listing.state.labels
    new = labels[label]
    new.path = label
    slot = (new.key ^ listing.codes[new.node, 1]) & (len(listing.slots) - 1)
    other = as_int(listing.slots[slot])
    while other >= 0:
        rival = labels[other]
        if _is_alike(listing, other, label):
            if _as_good(rival, new):
                return
            rival.dead |= _as_good(new, rival)
            new.path = rival.path
        other = as_int(rival.next)
    new.next = listing.slots[slot]
    new.dead = False
    listing.slots[slot] = label
    listing.state.labels += 1


@helper
def _has_visited(listing: Listing, label: int, customer: int) -> bool:
    return listing.visited[label, customer >> 6] >> (customer & 63) & 1 != 0


@helper
def _extend(graph: TripGraph, prices: Prices, listing: Listing, parent: int, j: int) -> None:
    label, rows = listing.state.labels, prices.rows
    old, new = listing.labels[parent], listing.labels[label]
    new.node, new.parent = j, parent
    new.time = start_at(graph, j, old.time + graph.lag[old.node, j])
    new.load = old.load + graph.load[j]
    new.cost = old.cost + prices.reduced[old.node, j]
    if new.time > graph.closes[j] or new.load > graph.room or graph.release[j] > old.left:
        return
    least = least_rest(graph, prices.rest, new)
    if new.cost + least >= prices.threshold:
        return
    new.odd, new.more_odd, new.memory = old.odd, old.more_odd, 0
    for bit in range(prices.near.shape[1]):
        new.memory |= _has_visited(listing, parent, prices.near[j, bit]) << bit
    if not can_join(graph, prices.rest, rows.penalties, new, least, prices.threshold):
        return
    new.cost += penalty(rows.penalties, new.odd & rows.member[j, 0], new.more_odd & rows.member[j, 1])
    new.odd ^= rows.member[j, 0]
    new.more_odd ^= rows.member[j, 1]
    new.price = old.price + graph.cost[old.node, j]
    new.left = old.left
    new.key = (old.path * 0x2545F4914F6CDD1D >> 16 if listing.state.every_order else old.key) ^ listing.codes[j, 0]
    for word in range(listing.visited.shape[1]):
        listing.visited[label, word] = listing.visited[parent, word]
    listing.visited[label, j >> 6] |= 1 << (j & 63)
    _keep_if_new(listing)


@kernel
def list_more(graph: TripGraph, prices: Prices, partners: np.ndarray, listing: Listing, turns: int) -> None:
    """Extend up to `turns` labels. The list is complete when all are `done` and it is not `full`.

    A customer cannot follow its `partners` entry, if it has one.
    """
    state, customers = listing.state, len(partners)
    for _ in range(turns):
        state.full = state.labels + customers >= len(listing.labels)
        if state.full or state.done == state.labels:
            return
        parent, old = state.done, listing.labels[state.done]
        state.done += 1
        for j in range(0 if old.dead else customers):
            if graph.cost[old.node, j] < np.inf and not _has_visited(listing, parent, j):
                if partners[j] < 0 or not _has_visited(listing, parent, partners[j]):
                    _extend(graph, prices, listing, parent, j)
