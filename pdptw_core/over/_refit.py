"""The move that changes the fleet: routes that have just been ruined go on with other kinds of vehicle.

No single request pays for a larger vehicle, and a route seldom fits a smaller one. So neighbouring routes change
together, in such a way that the fleet's room stays about the same.
"""

from __future__ import annotations

from pdptw_core.common.records import Record
from pdptw_core.model.jit import as_int, helper, seldom
from pdptw_core.over._exchange import swap_tails
from pdptw_core.over._insert import place_alone
from pdptw_core.over._neighbours import Guide
from pdptw_core.over._ruin import clear_route, remove_string
from pdptw_core.over._state import State, below, refresh_by_a_call, uniform
from pdptw_core.route.tables import Network

_NO_VEHICLE = -1
_MOST_PENDING = 45
"""More requests are hardly ever put back as well as they were."""
_SHED_AT_ONCE = 4.0
_SWAPS = 0.25


@helper
def _size(net: Network, guide: Guide, v: int) -> float:
    return 0.0 if v == _NO_VEHICLE else guide.sizes[net.kind_of[v]]


@seldom
def _shed(net: Network, guide: Guide, state: State, v: int) -> bool:
    """Take stops out of route v until it can be driven. Returns False if those are too many."""
    fits = refresh_by_a_call(net, state, v)
    while not fits and state.tally.pending < _MOST_PENDING:
        node = state.visits[v, 1 + below(state.tally, state.routes[v].length)].node
        if guide.at_depot[node]:
            node = (node + net.requests) % (2 * net.requests)
        fits = remove_string(net, guide, state, node, _SHED_AT_ONCE)
    return fits


@seldom
def _swap_vehicles(net: Network, guide: Guide, state: State, a: int, b: int) -> bool:
    if not swap_tails(net, state, a, as_int(0), b, as_int(0)):
        return False
    return _shed(net, guide, state, a) & _shed(net, guide, state, b)


@helper
def _nearest_in_size(net: Network, guide: Guide, state: State, wanted: float, otherwise: int) -> int:
    """An idle vehicle, none, or the one that is there."""
    best = otherwise if abs(_size(net, guide, otherwise) - wanted) <= abs(wanted) else _NO_VEHICLE
    for v in state.spare:
        if v >= 0 and abs(_size(net, guide, v) - wanted) < abs(_size(net, guide, best) - wanted):
            best = v
    return best


@seldom
def _replace(net: Network, guide: Guide, state: State, old: int, new: int, found: Record) -> bool:
    """Either may be no vehicle."""
    if old != _NO_VEHICLE and state.routes[old].length:
        if new != _NO_VEHICLE:
            return old == new or _swap_vehicles(net, guide, state, old, new)
        if state.tally.pending + state.routes[old].length // 2 > _MOST_PENDING:
            return False
        clear_route(net, state, old)
    elif new != _NO_VEHICLE and state.tally.pending:
        state.tally.pending -= 1
        return place_alone(net, state, state.pending[state.tally.pending].request, new, found)
    return True


@seldom
def refit(net: Network, guide: Guide, state: State, found: Record) -> bool:
    """The first ruined route gets a vehicle at random, and the others make up for it. Returns whether all can drive."""
    tally, ruined = state.tally, state.tally.touched
    if not tally.pending:
        return True
    if ruined > 1 and uniform(tally) < _SWAPS:
        return _swap_vehicles(net, guide, state, state.touched[0], state.touched[1])
    lacking = (uniform(tally) - 0.5) * guide.sizes[below(tally, len(guide.sizes))] / 2
    first = below(tally, ruined + 1)
    for step in range(ruined + 1):
        turn = (first + step) % (ruined + 1)
        old = state.touched[turn] if turn < ruined else _NO_VEHICLE
        if step == 0:
            kind = below(tally, len(state.spare) + 1)
            new = state.spare[kind] if kind < len(state.spare) else _NO_VEHICLE
        else:
            new = _nearest_in_size(net, guide, state, _size(net, guide, old) + lacking, old)
        lacking += _size(net, guide, old) - _size(net, guide, new)
        if not _replace(net, guide, state, old, new, found):
            return False
        if uniform(tally) < 0.2:
            break
    return True
