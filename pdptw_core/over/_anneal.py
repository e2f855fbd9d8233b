"""Ruin and recreate under simulated annealing.

An iteration is judged by cost plus a price for each unserved request. Fixed, overwhelming prices make that the true
objective. Modest prices that grow while a request waits make the search eject easy requests for stubborn ones.
"""

from __future__ import annotations

import math

import numpy as np

from pdptw_core.common.records import Record, records
from pdptw_core.model.jit import as_bool, helper, kernel
from pdptw_core.over._archive import Archive, remember
from pdptw_core.over._exchange import exchange_empty, link_neighbours
from pdptw_core.over._insert import find_place, place
from pdptw_core.over._neighbours import Guide
from pdptw_core.over._refit import refit
from pdptw_core.over._ruin import add_pending, remove_strings
from pdptw_core.over._state import State, below, cost_now, end_iteration, save_best, uniform
from pdptw_core.route.tables import Network


def new_heat() -> Record:
    """The settings of one call of `anneal`."""
    moves = ("strings", "longest", "tails", "focus", "retries", "links", "again", "alone", "refits")
    return records(1, **dict.fromkeys(("temperature", "growth", *moves), "f8"))[0]


def new_found() -> Record:
    """The record in which the search for a request's cheapest insertion is returned."""
    return records(1, cost="f8", vehicle="i8", pickup="i8", delivery="i8", blink="f8", alone="?", careful="?")[0]


@helper
def _recall_waiting(net: Network, state: State, most: int, first: int) -> None:
    """Give a few unserved requests another try, from position `first` of the waiting list."""
    for step in range(min(most, state.tally.waiting)):
        i = (first + step) % state.tally.waiting
        add_pending(state, state.waiting[i], i)


@helper
def _order_pending(guide: Guide, state: State) -> None:
    pending, tally = state.pending, state.tally
    order = below(tally, len(guide.keys) + 5)
    waiting_first = uniform(tally) < 0.5
    for i in range(tally.pending):
        request, was_waiting = pending[i].request, pending[i].was_waiting
        key = guide.keys[order, request] if order < len(guide.keys) else uniform(tally)
        if was_waiting >= 0 and waiting_first:
            key = -np.inf
        while i > 0 and pending[i - 1].key > key:
            before = pending[i - 1]
            pending[i].request, pending[i].was_waiting, pending[i].key = before.request, before.was_waiting, before.key
            i -= 1
        pending[i].request, pending[i].was_waiting, pending[i].key = request, was_waiting, key


@helper
def _recreate(net: Network, guide: Guide, state: State, prices: np.ndarray, limit: float, found: Record) -> bool:
    """Put the pending requests back. Gives up, returning False, as soon as the result must exceed `limit`."""
    credit = 0.0  # kept apart from the costs, which the prices of higher ranks would swamp
    for i in range(state.tally.pending):
        if state.pending[i].was_waiting >= 0:
            credit += prices[state.pending[i].request]
    for i in range(state.tally.pending):
        request = state.pending[i].request
        found.cost = min(prices[request], credit + (limit - cost_now(state)))
        find_place(net, guide, state, request, as_bool(False), found)
        found.alone = False
        if found.vehicle < 0:
            credit -= prices[request]
        elif not place(net, state, request, found):
            return False
        if credit + (limit - cost_now(state)) < 0:
            return False
    return credit + (limit - cost_now(state)) >= 0


@helper
def _update_waiting(guide: Guide, state: State) -> None:
    tally, served = state.tally, False
    for i in range(tally.pending):
        request, was_waiting = state.pending[i].request, state.pending[i].was_waiting >= 0
        if was_waiting and state.where[request].vehicle >= 0:
            tally.missing -= guide.weight[request]
            served = True
        elif not was_waiting and state.where[request].vehicle < 0:
            tally.missing += guide.weight[request]
            state.waiting[tally.waiting] = request
            tally.waiting += 1
    for i in range(tally.waiting - 1 if served else -1, -1, -1):
        if state.where[state.waiting[i]].vehicle >= 0:
            tally.waiting -= 1
            state.waiting[i] = state.waiting[tally.waiting]


@kernel
def anneal(
    net: Network,
    guide: Guide,
    state: State,
    archive: Archive,
    prices: np.ndarray,
    heat: Record,
    found: Record,
    iterations: int,
) -> None:
    """Ruin and recreate `iterations` times, accepting each result by the temperature."""
    tally = state.tally
    for _ in range(iterations if tally.members else 0):
        limit = tally.cost - heat.temperature * math.log(uniform(tally))
        first = below(tally, tally.waiting)
        focused = tally.waiting > 0 and uniform(tally) < heat.focus
        request = state.waiting[first] if focused else state.members[below(tally, tally.members)]
        seed = request + net.requests if uniform(tally) < 0.5 else request
        keep = uniform(tally) >= heat.tails or exchange_empty(net, guide, state, seed)
        if keep:
            remove_strings(net, guide, state, seed, heat)
            if heat.refits and uniform(tally) < heat.refits:
                keep = refit(net, guide, state, found)
            elif heat.links and uniform(tally) < heat.links:
                keep = link_neighbours(net, guide, state, seed)
        if keep:
            _recall_waiting(net, state, int(heat.retries), first)
            _order_pending(guide, state)
            # One request never pays for a new route, though several together may.
            found.alone = heat.alone > 0 and uniform(tally) < heat.alone
            keep = _recreate(net, guide, state, prices, limit, found)
        if keep:
            _update_waiting(guide, state)
            quality = cost_now(state) / max(1e-9, tally.best_cost) + 0.02 * (tally.missing - tally.best_missing)
            for t in range(tally.touched):
                remember(net, state, archive, state.touched[t], quality)
        end_iteration(net, state, keep)
        if keep and (tally.missing, tally.cost + 1e-9) < (tally.best_missing, tally.best_cost):
            save_best(net, state)
        if tally.waiting:
            request = state.waiting[below(tally, tally.waiting)]
            prices[request] += heat.growth * tally.waiting


@kernel
def insert_waiting(net: Network, guide: Guide, state: State, found: Record) -> None:
    """Insert each waiting request, in the list's order, at its cheapest place in the whole fleet."""
    tally, listed = state.tally, state.tally.waiting
    tally.waiting = 0
    for i in range(listed):
        request, found.cost = state.waiting[i], np.inf
        add_pending(state, request, i)
        find_place(net, guide, state, request, as_bool(True), found)
        placed = found.vehicle >= 0 and place(net, state, request, found)
        end_iteration(net, state, placed)
        if placed:
            tally.missing -= guide.weight[request]
        else:
            state.waiting[tally.waiting] = request
            tally.waiting += 1
    save_best(net, state)
