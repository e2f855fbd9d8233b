"""The working plan of one search thread, and the edits that keep it consistent."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdptw_core.common.records import Record, records
from pdptw_core.model.jit import helper, kernel, seldom
from pdptw_core.model.trial import Trial, new_trial, new_visits
from pdptw_core.over._spans import new_spans, note_spans
from pdptw_core.route.evaluator import evaluate
from pdptw_core.route.tables import Network

_VISITS_IN_ALL = 2_000_000


class State(NamedTuple):
    """Position 0 of a route is its start and position `length + 1` its end.

    For the insertion filter a visit also has its `latest` start by the windows alone, and in `until` the position of
    the last visit before the vehicle drives on.
    """

    visits: np.ndarray  # [vehicle, position]
    spans: np.ndarray  # [vehicle, position]: see `note_spans`; without positions unless a route's times are priced
    loads: np.ndarray  # [vehicle, position, dimension]: on leaving, less the load at the start
    routes: np.ndarray  # [vehicle]
    where: np.ndarray  # [node]: vehicle (-1 if unserved) and position
    best: np.ndarray  # `where` of the best plan, up to date but for the routes in `stale`
    stale: np.ndarray
    touched: np.ndarray  # the routes changed in this iteration
    undo: np.ndarray  # their nodes before it, end to end
    spare: np.ndarray  # [kind]: an empty usable vehicle, or -1
    members: np.ndarray  # the requests that this thread works on
    waiting: np.ndarray  # the unserved among them
    pending: np.ndarray  # requests to insert in this iteration, with their sort keys
    marked: np.ndarray  # [node]: to be taken out of its route
    trial: Trial
    tally: Record


def new_state(net: Network, seed: int) -> State:
    n, vehicles = net.requests, len(net.kind_of)
    positions = min(2 * n, _VISITS_IN_ALL // vehicles) + 2
    whole = dict.fromkeys(("touched", "undo", "stale", "members", "waiting", "pending", "stamp"), "i8")
    tally = records(1, random="u8", cost="f8", missing="i8", best_cost="f8", best_missing="i8", **whole)[0]
    tally["random"] = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0] | np.uint64(1)
    flags = dict.fromkeys(("usable", "touched", "stale"), "?")
    return State(
        visits=new_visits((vehicles, positions)),
        spans=new_spans((vehicles, positions if net.rules.priced else 0)),
        loads=np.zeros((vehicles, positions, net.room.shape[1])),
        routes=records(vehicles, length="i8", stops="i8", cost="f8", old_length="i8", stamp="i8", **flags),
        where=nowhere(n),
        best=nowhere(n),
        stale=np.zeros(vehicles, np.int64),
        touched=np.zeros(vehicles, np.int64),
        undo=np.zeros(2 * n, np.int64),
        spare=np.zeros(len(net.kinds), np.int64),
        members=np.zeros(n, np.int64),
        waiting=np.zeros(n, np.int64),
        pending=records(n, request="i8", key="f8", was_waiting="i8"),
        marked=np.zeros(2 * n, bool),
        trial=new_trial(net),
        tally=tally,
    )


def nowhere(requests: int) -> np.ndarray:
    """The positions of a plan that serves nothing."""
    where = records(2 * requests, vehicle="i8", position="i8")
    where["vehicle"] = -1
    return where


@helper
def uniform(tally: Record) -> float:
    """Xorshift: each thread has its own repeatable stream in (0, 1)."""
    x = tally.random
    x ^= x << np.uint64(13)
    x ^= x >> np.uint64(7)
    x ^= x << np.uint64(17)
    tally.random = x
    return (np.int64(x >> np.uint64(12)) + 0.5) / 2.0**52


@helper
def below(tally: Record, limit: int) -> int:
    """A random whole number from 0 to below `limit`."""
    return int(uniform(tally) * limit)


@helper
def refresh(net: Network, state: State, v: int) -> bool:
    """Work out everything about route v from its nodes. Returns whether it can be driven."""
    route, visits, k = state.routes[v], state.visits[v], net.kind_of[v]
    broken, length = evaluate(net, k, route, visits, state.loads[v], state.trial.scratch), route.length
    visits[length + 1].latest = net.kinds[k].closes
    for i in range(length, 0, -1):
        node = visits[i].node
        visits[i].latest = min(net.closes[node], visits[i + 1].latest - visits[i].leg - net.service[node])
        visits[i].until = visits[i + 1].until if i < length and visits[i].leg == 0 else i
        state.where[node].vehicle, state.where[node].position = v, i
    if net.rules.priced:
        note_spans(net, net.kinds[k], visits, length, state.trial.scratch.schedule[0], broken == 0, state.spans[v])
    if length == 0 and route.usable:
        state.spare[k] = v
    elif state.spare[k] == v:
        _find_spare(net, state, k)
    return broken == 0


@seldom
def refresh_by_a_call(net: Network, state: State, v: int) -> bool:
    """For the rarer moves. Each inlined copy takes half a second to compile."""
    return refresh(net, state, v)


@helper
def _find_spare(net: Network, state: State, k: int) -> None:
    state.spare[k] = -1
    for v in range(len(state.routes)):
        if state.routes[v].length == 0 and state.routes[v].usable and net.kind_of[v] == k:
            state.spare[k] = v
            return


@helper
def touch(state: State, v: int) -> None:
    """Call before route v is changed, so that the iteration can be undone."""
    route, tally = state.routes[v], state.tally
    if not route.touched:
        route.touched, route.old_length = True, route.length
        state.touched[tally.touched] = v
        tally.touched += 1
        tally.cost -= route.cost
        for i in range(route.length):
            state.undo[tally.undo + i] = state.visits[v, i + 1].node
        tally.undo += route.length


@helper
def cost_now(state: State) -> float:
    """During an iteration `tally.cost` holds the untouched routes alone."""
    cost = state.tally.cost
    for t in range(state.tally.touched):
        cost += state.routes[state.touched[t]].cost
    return cost


@helper
def end_iteration(net: Network, state: State, keep: bool) -> None:
    """Keep the iteration's changes, or restore the routes that it touched."""
    tally, saved = state.tally, 0
    if not keep:
        for i in range(tally.pending):
            state.where[state.pending[i].request].vehicle = -1
            state.where[state.pending[i].request + net.requests].vehicle = -1
    for t in range(tally.touched):
        v = state.touched[t]
        route = state.routes[v]
        if not keep:
            route.length = route.old_length
            for i in range(route.length):
                state.visits[v, i + 1].node = state.undo[saved + i]
            saved += route.length
            refresh(net, state, v)
        elif not route.stale:
            route.stale = True
            state.stale[tally.stale] = v
            tally.stale += 1
        route.touched = False
        tally.cost += route.cost
    tally.touched = tally.undo = tally.pending = 0


@helper
def save_best(net: Network, state: State) -> None:
    """Make the present plan the best, copying only the routes that have changed since the last."""
    tally = state.tally
    for t in range(tally.stale):
        v = state.stale[t]
        state.routes[v].stale = False
        for i in range(1, state.routes[v].length + 1):
            place = state.best[state.visits[v, i].node]
            place.vehicle, place.position = v, i
    for i in range(tally.waiting):
        state.best[state.waiting[i]].vehicle = state.best[state.waiting[i] + net.requests].vehicle = -1
    tally.stale, tally.best_cost, tally.best_missing = 0, tally.cost, tally.missing


@kernel
def rebuild(net: Network, state: State) -> bool:
    """Make the routes say what `where` says. Returns whether all can be driven."""
    for v in range(len(state.routes)):
        state.routes[v].length, state.routes[v].stale = 0, False
    for node in range(len(state.where)):
        place = state.where[node]
        if place.vehicle >= 0:
            state.visits[place.vehicle, place.position].node = node
            state.routes[place.vehicle].length += 1
    for k in range(len(state.spare)):
        state.spare[k] = -1
    state.tally.cost, state.tally.stale, fits = 0.0, 0, True
    for v in range(len(state.routes) - 1, -1, -1):
        fits &= refresh(net, state, v)
        state.tally.cost += state.routes[v].cost
    return fits
