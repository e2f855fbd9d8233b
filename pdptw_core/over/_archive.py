"""The routes that a search thread has met: for each kind of vehicle and set of requests, the cheapest."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdptw_core.common.records import records
from pdptw_core.model.jit import helper
from pdptw_core.model.network import Tour
from pdptw_core.over._state import State
from pdptw_core.route.tables import Network

_SLOTS = 1 << 15


class Archive(NamedTuple):
    """A hash table without chaining: a newer route takes the slot of an older one."""

    slots: np.ndarray
    nodes: np.ndarray  # [slot, position]
    codes: np.ndarray  # [request or kind]: random bits, summed to a set's key


def new_archive(net: Network) -> Archive:
    codes = np.random.default_rng(0).integers(1, 2**50, net.requests + len(net.kinds))
    slots = records(_SLOTS, key="i8", cost="f8", kind="i8", length="i8", plan_cost="f8")
    return Archive(slots, np.zeros((_SLOTS, min(2 * net.requests, 128)), np.int16), codes)


@helper
def remember(net: Network, state: State, archive: Archive, v: int, plan_cost: float) -> None:
    """File vehicle v's route for recombination, under a hash of its kind and requests."""
    route, key = state.routes[v], archive.codes[net.requests + net.kind_of[v]]
    if not 0 < route.length <= archive.nodes.shape[1]:
        return
    for i in range(1, route.length + 1):
        if state.visits[v, i].node < net.requests:
            key += archive.codes[state.visits[v, i].node]
    slot = archive.slots[key % _SLOTS]
    slot.plan_cost = min(slot.plan_cost, plan_cost) if slot.key == key else plan_cost
    if slot.key != key or route.cost < slot.cost:
        slot.key, slot.cost, slot.kind, slot.length = key, route.cost, net.kind_of[v], route.length
        for i in range(route.length):
            archive.nodes[key % _SLOTS, i] = state.visits[v, i + 1].node


def archived_tours(archive: Archive, most: int) -> dict[Tour, float]:
    """The tours that were part of the best plans, with their costs."""
    used = np.flatnonzero(archive.slots["key"])
    used = used[np.argsort(archive.slots["plan_cost"][used], kind="stable")[:most]]
    return {
        Tour(kind, tuple(archive.nodes[slot, :length].tolist())): cost
        for slot, (_, cost, kind, length, _) in zip(used, archive.slots[used].tolist(), strict=True)
    }
