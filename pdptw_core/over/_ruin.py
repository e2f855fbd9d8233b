"""The moves that disturb a plan: removal of adjacent strings (Christiaens and Vanden Berghe), and tail exchange."""

from __future__ import annotations

from pdptw_core.model.arrays import Network
from pdptw_core.model.jit import Record, as_int, helper
from pdptw_core.over._neighbours import Guide
from pdptw_core.over._state import State, below, refresh, touch, uniform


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


@helper
def _remove_string(net: Network, state: State, node: int, longest: float) -> None:
    """Take a string of visits around `node` out of its route, with their partners. Half the strings have a gap."""
    tally, v, position = state.tally, state.where[node].vehicle, state.where[node].position
    length = state.routes[v].length
    size = 1 + int(uniform(tally) * min(length, longest))
    gap = 1 + below(tally, length - size) if 1 < size < length and uniform(tally) < 0.5 else 0
    lowest, highest = max(1, position - size - gap + 1), min(position, length - size - gap + 1)
    first = lowest + below(tally, highest - lowest + 1)
    gap_from = first + 1 + below(tally, size - 1)
    for i in range(first, first + size + gap):
        if not gap_from <= i < gap_from + gap:
            request = state.visits[v, i].node % net.requests
            state.marked[request] = state.marked[request + net.requests] = True
    if not _remove_marked(net, state, v):  # the removed stops were a shortcut, or made room: clear the route
        for i in range(1, state.routes[v].length + 1):
            state.marked[state.visits[v, i].node] = True
        _remove_marked(net, state, v)


@helper
def remove_strings(net: Network, guide: Guide, state: State, seed: int, heat: Record) -> None:
    """Remove one string from each of a few routes that pass near the job `seed`."""
    state.tally.stamp += 1
    strings = 1 + int(uniform(state.tally) * heat.strings)
    for rank in range(guide.neighbours.shape[1]):
        node = as_int(guide.neighbours[seed, rank])
        v = state.where[node].vehicle
        if v >= 0 and state.routes[v].stamp != state.tally.stamp:
            state.routes[v].stamp = state.tally.stamp
            _remove_string(net, state, node, heat.longest)
            strings -= 1
            if strings == 0:
                return


@helper
def _empty_point(net: Network, state: State, v: int, time: float) -> int:
    """The last position of route v that is left by `time` with nothing on board."""
    point, aboard = 0, 0
    for i in range(1, state.routes[v].length + 1):
        if state.visits[v, i].leave > time:
            break
        aboard += 1 if state.visits[v, i].node < net.requests else -1
        if aboard == 0:
            point = i
    return point


@helper
def _may_take_tail(net: Network, state: State, taker: int, cut: int, giver: int, tail: int) -> bool:
    length = state.routes[giver].length
    for i in range(tail + 1, length + 1):
        if not net.allowed[net.kind_of[taker], state.visits[giver, i].node % net.requests]:
            return False
    return cut + length - tail + 2 <= state.visits.shape[1]


@helper
def exchange_tails(net: Network, guide: Guide, state: State, seed: int) -> bool:
    """Swap what follows an empty point between the seed's route and one nearby, or an idle vehicle.

    Returns whether the plan can still be driven.
    """
    tally, a = state.tally, state.where[seed].vehicle
    b = state.where[guide.neighbours[seed, below(tally, min(30, guide.neighbours.shape[1]))]].vehicle
    if uniform(tally) < 0.15:
        b = state.spare[below(tally, len(state.spare))]
    if a < 0 or b < 0 or a == b:
        return True
    i = _empty_point(net, state, a, state.visits[a, state.where[seed].position].leave)
    j = _empty_point(net, state, b, state.visits[a, i + 1].latest)
    if not (_may_take_tail(net, state, a, i, b, j) and _may_take_tail(net, state, b, j, a, i)):
        return True
    touch(state, a)
    touch(state, b)
    tail_a, tail_b = state.routes[a].length - i, state.routes[b].length - j
    for step in range(1, max(tail_a, tail_b) + 1):
        from_a = state.visits[a, i + step].node if step <= tail_a else -1
        if step <= tail_b:
            state.visits[a, i + step].node = state.visits[b, j + step].node
        if step <= tail_a:
            state.visits[b, j + step].node = from_a
    state.routes[a].length, state.routes[b].length = i + tail_b, j + tail_a
    return refresh(net, state, a) & refresh(net, state, b)
