"""Tries every way to drive some trips in one vehicle's day, with the evaluator."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdptw_core.common.records import Record
from pdptw_core.model.jit import helper, kernel
from pdptw_core.model.trial import Trial, try_route
from pdptw_core.route.evaluator import WINDOW
from pdptw_core.route.tables import Network

WAY = {
    "price": "f8",  # the least that it adds to a day
    "trip": "i8",
    "first": "i8",  # where its nodes begin: its pickups at the depot, its customers, its deliveries there
    "size": "i8",
    "pickups": "i8",
    "drops": "i8",
    "from_home": "?",
    "to_home": "?",
}


class Chain(NamedTuple):
    """The trips, each in one or more ways, and the best day so far."""

    ways: np.ndarray
    nodes: np.ndarray
    least: np.ndarray  # [trip]: the price of its cheapest way
    handling: np.ndarray  # [node]: its service at the depot, where the network has none
    position: np.ndarray  # scratch, [request]: of its pickup
    stack: np.ndarray  # [depth]: the way that is being tried
    best: np.ndarray
    state: Record


@helper
def _lay_out(chain: Chain, depth: int, trial: Trial) -> int:
    """Write the ways up to this depth behind the stand-ins of the loads on board. Returns the length."""
    length = chain.state.stand_ins
    for way in chain.stack[: depth + 1]:
        for node in chain.nodes[chain.ways[way].first : chain.ways[way].first + chain.ways[way].size]:
            trial.nodes[length] = node
            length += 1
    return length


@helper
def _picks_up_first(net: Network, chain: Chain, trial: Trial, length: int) -> bool:
    for position in range(length):
        if trial.nodes[position] < net.requests:
            chain.position[trial.nodes[position]] = position
    for position in range(length):
        if trial.nodes[position] >= net.requests and chain.position[trial.nodes[position] - net.requests] > position:
            return False
    return True


@helper
def _has_an_idle_call(chain: Chain, trips: int) -> bool:
    """Whether its first `trips` call at the depot for no goods of the trips beside that call.

    A real route may do so for those of other trips, but here no stop stands for the call. Such a day is not ruled out.
    """
    drops, is_there = 0, chain.state.starts_at_depot
    for position in chain.stack[:trips]:
        way = chain.ways[position]
        if not (way.from_home or way.pickups or drops or is_there):
            return True
        drops, is_there = way.drops, False
    return trips == len(chain.stack) and not (drops or chain.ways[chain.stack[-1]].to_home or chain.state.ends_at_depot)


@helper
def _spare(net: Network, kind: int, trial: Trial, first: int, way: Record) -> float:
    """The room in the first dimension that stays free all along a trip, whose nodes begin at `first`."""
    peak = -np.inf
    for position in range(first + way.pickups, first + way.size - way.drops + 1):
        peak = max(peak, trial.loads[position, 0])
    return net.room[kind, 0] - peak


@helper
def _time_the_handling(net: Network, chain: Chain, nodes: np.ndarray, spare: float) -> None:
    """Put those of a call's goods on the clock that cannot ride along in the spare room. The smallest come first."""
    for node in nodes:
        spare -= abs(net.change[node, 0])
        if spare < -1e-9:
            net.service[node] = chain.handling[node]


@helper
def _time_all_handling(net: Network, kind: int, chain: Chain, trial: Trial) -> None:
    """Goods may be loaded at an earlier call, or unloaded at a later one, only if they fit on the trip between."""
    first, before = chain.state.stand_ins, -1.0
    for depth in range(len(chain.stack)):
        way, after = chain.ways[chain.stack[depth]], -1.0
        end = first + way.size
        if depth + 1 < len(chain.stack):
            after = _spare(net, kind, trial, end, chain.ways[chain.stack[depth + 1]])
        _time_the_handling(net, chain, trial.nodes[first : first + way.pickups], before)
        _time_the_handling(net, chain, trial.nodes[end - way.drops : end], after)
        first, before = end, _spare(net, kind, trial, first, way)


@helper
def _cost_of_the_day(net: Network, kind: int, chain: Chain, trial: Trial, length: int, price: float) -> float:
    if not _picks_up_first(net, chain, trial, length):
        return np.inf
    if chain.state.is_loose and _has_an_idle_call(chain, len(chain.stack)):
        return price
    broken = try_route(net, kind, trial.nodes, length, trial)
    if chain.state.has_like_handling and not broken:
        _time_all_handling(net, kind, chain, trial)
        broken = try_route(net, kind, trial.nodes, length, trial)
    work, untimed = 0.0, 0.0
    for visit in trial.visits[: length + 1]:
        work += visit.leg + max(net.service[visit.node], chain.handling[visit.node])
        if chain.handling[visit.node]:
            untimed += chain.handling[visit.node] - net.service[visit.node]
            net.service[visit.node] = 0.0
    if broken or work > chain.state.most_work:
        return np.inf
    # Handling that is not on the clock is paid for already, and may have passed for waiting.
    return max(price, trial.totals[0].cost - net.kinds[kind].per_wait * untimed)


@helper
def _fits(chain: Chain, depth: int, way: Record) -> bool:
    for earlier in chain.stack[:depth]:
        if chain.ways[earlier].trip == way.trip:
            return False
    return not ((way.from_home and depth > 0) or (way.to_home and depth < len(chain.stack) - 1))


@helper
def _is_late(net: Network, kind: int, trial: Trial, length: int) -> bool:
    return try_route(net, kind, trial.nodes, length, trial) & WINDOW != 0


@kernel
def cheapest_day(net: Network, kind: int, chain: Chain, trial: Trial) -> None:
    """Lower `state.cost` to that of the cheapest day, for `best`. It is complete unless `state.tries` runs out."""
    state, stack, depth = chain.state, chain.stack, 0
    stack[0] = -1
    while depth >= 0 and state.tries > 0:
        stack[depth] += 1
        if stack[depth] == len(chain.ways):
            depth -= 1
            continue
        price = state.floor
        for way in stack[: depth + 1]:
            price += chain.ways[way].price - chain.least[chain.ways[way].trip]
        state.tries -= 0.01
        if price >= state.cost or not _fits(chain, depth, chain.ways[stack[depth]]):
            continue
        length = _lay_out(chain, depth, trial)
        state.tries -= 1
        if depth == len(stack) - 1:
            cost = _cost_of_the_day(net, kind, chain, trial, length, price)
            if cost < state.cost:
                state.cost, state.length = cost - 1e-9, length
                for position in range(length):
                    chain.best[position] = trial.nodes[position]
        elif (state.is_loose and _has_an_idle_call(chain, depth + 1)) or not _is_late(net, kind, trial, length):
            depth += 1
            stack[depth] = -1
