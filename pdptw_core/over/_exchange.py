"""The moves that carry long stretches of a route over whole: tails, trips, and a stretch turned round.

Each returns whether the plan can still be driven.
"""

from __future__ import annotations

from pdptw_core.model.jit import as_bool, as_int, helper, seldom
from pdptw_core.over._neighbours import Guide
from pdptw_core.over._state import State, below, refresh_by_a_call, touch, uniform
from pdptw_core.route.tables import Network

_TO_AN_IDLE_VEHICLE = 0.15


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
def _trip_after(net: Network, state: State, v: int, point: int) -> int:
    """How many visits follow an empty point of route v until it is empty again."""
    aboard = 0
    for i in range(point + 1, state.routes[v].length + 1):
        aboard += 1 if state.visits[v, i].node < net.requests else -1
        if aboard == 0:
            return i - point
    return 0


@helper
def _may_take_tail(net: Network, state: State, taker: int, cut: int, giver: int, tail: int) -> bool:
    length = state.routes[giver].length
    for i in range(tail + 1, length + 1):
        if not net.allowed[net.kind_of[taker], state.visits[giver, i].node % net.requests]:
            return False
    return cut + length - tail + 2 <= state.visits.shape[1]


@seldom
def swap_tails(net: Network, state: State, a: int, i: int, b: int, j: int) -> bool:
    """Swap what follows position i of route a and position j of route b. Returns whether they may take it."""
    if not (_may_take_tail(net, state, a, i, b, j) and _may_take_tail(net, state, b, j, a, i)):
        return False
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
    return True


@helper
def exchange_empty(net: Network, guide: Guide, state: State, seed: int) -> bool:
    """Swap what follows an empty point between the seed's route and one nearby, or an idle vehicle.

    On a day from a depot, half the exchanges are of one trip each.
    """
    tally, a = state.tally, state.where[seed].vehicle
    b = state.where[guide.neighbours[seed, below(tally, min(30, guide.neighbours.shape[1]))]].vehicle
    if uniform(tally) < _TO_AN_IDLE_VEHICLE:
        b = state.spare[below(tally, len(state.spare))]
    if a < 0 or b < 0 or a == b:
        return True
    i = _empty_point(net, state, a, state.visits[a, state.where[seed].position].leave)
    j = _empty_point(net, state, b, state.visits[a, i + 1].latest)
    trip_a, trip_b = _trip_after(net, state, a, i), _trip_after(net, state, b, j)
    if not swap_tails(net, state, a, i, b, j):
        return True
    if guide.from_depots and uniform(tally) < 0.5:
        swap_tails(net, state, a, i + trip_b, b, j + trip_a)
    return refresh_by_a_call(net, state, a) & refresh_by_a_call(net, state, b)


@helper
def _partner(net: Network, node: int) -> int:
    return node + net.requests if node < net.requests else node - net.requests


@helper
def _in_tail(net: Network, guide: Guide, state: State, node: int, cut: int) -> bool:
    """Which side of a cut the request is on. Its end at a depot follows the other."""
    return state.where[_partner(net, node) if guide.at_depot[node] else node].position > cut


@seldom
def _copy_side(
    net: Network, guide: Guide, state: State, v: int, span: tuple[int, int], cut: int, tail: bool, end: int
) -> int:
    """Append to the trial route v's visits after `span[0]`, up to `span[1]`, that are on one side of its cut."""
    for i in range(span[0] + 1, span[1] + 1):
        if _in_tail(net, guide, state, state.visits[v, i].node, cut) == tail:
            state.trial.nodes[end] = state.visits[v, i].node
            end += 1
    return end


@seldom
def _join(net: Network, guide: Guide, state: State, a: int, i: int, b: int, j: int, end: int) -> int:
    """Append to the trial route a up to position i and route b after position j.

    What b's tail delivers is loaded with a's last loads, and what a has collected is left at b's next depot.
    """
    loading, unloading, length = i, j, state.routes[b].length
    while loading > 0 and not guide.at_depot[state.visits[a, loading].node]:
        loading -= 1
    while unloading < length and not guide.at_depot[state.visits[b, unloading + 1].node]:
        unloading += 1
    start, head, tail = as_int(0), as_bool(False), as_bool(True)
    end = _copy_side(net, guide, state, a, (start, loading), i, head, end)
    end = _copy_side(net, guide, state, b, (start, j), j, tail, end)
    end = _copy_side(net, guide, state, a, (loading, i), i, head, end)
    end = _copy_side(net, guide, state, b, (j, unloading), j, tail, end)
    end = _copy_side(net, guide, state, a, (i, state.routes[a].length), i, head, end)
    return _copy_side(net, guide, state, b, (unloading, length), j, tail, end)


@helper
def _may_follow(net: Network, guide: Guide, state: State, a: int, i: int, b: int, j: int) -> bool:
    """Whether route a may go on from position i with what route b does after position j. Loads are not looked at."""
    last, first = state.visits[a, i], state.visits[b, j + 1]
    for position in range(j + 1, state.routes[b].length + 1):
        node = state.visits[b, position].node
        parted = not _in_tail(net, guide, state, _partner(net, node), j) and not guide.at_depot[node]
        if parted or not net.allowed[net.kind_of[a], node % net.requests]:
            return False
    return j == state.routes[b].length or last.leave + net.travel[last.node, first.node] <= first.latest


@helper
def _turn_round(net: Network, guide: Guide, state: State, v: int, first: int, last: int) -> bool:
    """Reverse a stretch of one trip."""
    visits = state.visits[v]
    for i in range(first, last + 1):
        node = visits[i].node
        if not guide.at_depot[_partner(net, node)] or net.closes[node] < net.opens[visits[last].node]:
            return True
    touch(state, v)
    for step in range((last - first + 1) // 2):
        visits[first + step].node, visits[last - step].node = visits[last - step].node, visits[first + step].node
    return refresh_by_a_call(net, state, v)


@seldom
def link_neighbours(net: Network, guide: Guide, state: State, seed: int) -> bool:
    """Make a customer near the seed lead to one of its neighbours: by 2-opt* between two routes, by 2-opt within one.

    The loads change vehicles with their customers.
    """
    tally, near = state.tally, min(16, guide.neighbours.shape[1])
    one = as_int(guide.neighbours[seed, below(tally, near)])
    other = state.where[guide.neighbours[one, below(tally, near)]]
    a, i, b, j = state.where[one].vehicle, state.where[one].position, other.vehicle, other.position - 1
    if uniform(tally) < _TO_AN_IDLE_VEHICLE:
        b, j = state.spare[below(tally, len(state.spare))], 0
    if a < 0 or b < 0:
        return True
    if a == b:
        return _turn_round(net, guide, state, a, min(i, j + 1) + 1, max(i, j + 1))
    if not (_may_follow(net, guide, state, a, i, b, j) and _may_follow(net, guide, state, b, j, a, i)):
        return True
    middle = _join(net, guide, state, a, i, b, j, as_int(0))
    end = _join(net, guide, state, b, j, a, i, middle)
    if max(middle, end - middle) + 2 > state.visits.shape[1]:
        return True
    for v, first, length in ((a, as_int(0), middle), (b, middle, end - middle)):
        touch(state, v)
        state.routes[v].length = length
        for step in range(length):
            state.visits[v, step + 1].node = state.trial.nodes[first + step]
    return refresh_by_a_call(net, state, a) & refresh_by_a_call(net, state, b)
