"""Removal of adjacent strings (Christiaens and Vanden Berghe)."""

from __future__ import annotations

from pdptw_core.common.records import Record
from pdptw_core.model.jit import as_int, helper, seldom
from pdptw_core.over._neighbours import Guide
from pdptw_core.over._state import State, below, refresh, touch, uniform
from pdptw_core.route.tables import Network


@helper
def add_pending(state: State, request: int, was_waiting: int) -> None:
    """Queue a request to be inserted in this iteration."""
    entry = state.pending[state.tally.pending]
    entry.request, entry.was_waiting = request, was_waiting
    state.tally.pending += 1


@helper
def _remove_marked(net: Network, state: State, v: int) -> bool:
    touch(state, v)
    visits, kept = state.visits[v], 0
    for i in range(1, state.routes[v].length + 1):
        node = visits[i].node
        if state.marked[node]:
            state.marked[node], state.where[node].vehicle = False, -1
            if node < net.requests:
                add_pending(state, node, as_int(-1))
        else:
            kept += 1
            visits[kept].node = node
    state.routes[v].length = kept
    return refresh(net, state, v)


@seldom
def clear_route(net: Network, state: State, v: int) -> None:
    for i in range(1, state.routes[v].length + 1):
        state.marked[state.visits[v, i].node] = True
    _remove_marked(net, state, v)


@helper
def remove_string(net: Network, guide: Guide, state: State, node: int, longest: float) -> bool:
    """Take a string of visits around `node` out of its route, with their partners. Half the strings have a gap.

    Visits at a depot are not counted, and leave only as partners. Returns whether the rest can be driven.
    """
    tally, v, counted, length, position = state.tally, state.where[node].vehicle, state.trial.nodes, 0, 0
    for i in range(1, state.routes[v].length + 1):
        if not guide.at_depot[state.visits[v, i].node]:
            counted[length] = state.visits[v, i].node
            length += 1
            position = length if state.visits[v, i].node == node else position
    size = 1 + int(uniform(tally) * min(length, longest))
    gap = 1 + below(tally, length - size) if 1 < size < length and uniform(tally) < 0.5 else 0
    lowest, highest = max(1, position - size - gap + 1), min(position, length - size - gap + 1)
    first = lowest + below(tally, highest - lowest + 1)
    gap_from = first + 1 + below(tally, size - 1)
    for i in range(first, first + size + gap):
        if not gap_from <= i < gap_from + gap:
            request = counted[i - 1] % net.requests
            state.marked[request] = state.marked[request + net.requests] = True
    return _remove_marked(net, state, v)


@helper
def remove_strings(net: Network, guide: Guide, state: State, seed: int, heat: Record) -> None:
    """Remove one string from each of a few routes that pass near the job `seed`.

    A route may lose a second, since it may pass by twice.
    """
    state.tally.stamp += 1
    strings = 1 + int(uniform(state.tally) * heat.strings)
    for rank in range(guide.neighbours.shape[1]):
        node = as_int(guide.neighbours[seed, rank])
        v = state.where[node].vehicle
        if v >= 0 and (
            state.routes[v].stamp != state.tally.stamp or (heat.again and uniform(state.tally) < heat.again)
        ):
            state.routes[v].stamp = state.tally.stamp
            if not remove_string(net, guide, state, node, heat.longest):  # its stops were a shortcut, or made room
                clear_route(net, state, v)
            strings -= 1
            if strings == 0:
                return
