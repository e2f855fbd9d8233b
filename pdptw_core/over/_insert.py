"""Cheapest insertion of a request, with blinks."""

from __future__ import annotations

import numpy as np

from pdptw_core.common.records import Record
from pdptw_core.model.jit import as_int, helper
from pdptw_core.over._neighbours import Guide
from pdptw_core.over._spans import least_time_price
from pdptw_core.over._state import State, below, refresh, touch, uniform
from pdptw_core.route.evaluator import further_rules, leg_cost
from pdptw_core.route.tables import Network

_ROUTES_TRIED = 32
"""A larger fleet is reached through the request's neighbours, so an insertion costs the same on any size of day."""
_NEIGHBOURS_TRIED = 40


@helper
def _overloads(net: Network, loads: np.ndarray, position: int, k: int, request: int) -> bool:
    for dimension in range(loads.shape[1]):
        if loads[position, dimension] + net.change[request, dimension] > net.room[k, dimension]:
            return True
    return False


@helper
def _next_position(net: Network, guide: Guide, visits: np.ndarray, length: int, p: int, i: int) -> int:
    """The first position from i on to try pickup p after. A trip's loading is one event, so p joins it at the end."""
    if guide.at_depot[p] and i < length and guide.into[p, visits[i + 1].node] == 0:
        last = visits[i + 1].until
        return last if visits[last].leave <= net.closes[p] else i
    return i


@helper
def _fits_with(net: Network, state: State, p: int, v: int, pickup: int, delivery: int) -> bool:
    """Whether route v keeps the further rules with request p after these positions. The filter has done the rest."""
    old, new, length, kind = state.visits[v], state.trial.visits, state.routes[v].length, net.kinds[net.kind_of[v]]
    if not (net.rules.timed or net.rules.priced) and kind.max_km == np.inf:
        return True
    for i in range(length + 2):
        visit = new[i + (i > pickup) + (i > delivery)]
        visit.node, visit.leg = old[i].node, old[i].leg
    new[pickup + 1].node, new[delivery + 2].node = p, p + net.requests
    for i in (pickup, pickup + 1, delivery + 1, delivery + 2):
        new[i].leg = net.rules.times[kind.profile, new[i].node, new[i + 1].node]
    return further_rules(net, kind, new, length + 2, state.trial.scratch) == 0


@helper
def _try_under_rules(net: Network, guide: Guide, state: State, p: int, v: int, found: Record) -> None:
    """As `_try_vehicle`.

    Windows and loads rule most places out. If it is `careful`, the whole route is timed for one that would win.
    """
    k, d, visits, loads, length = (
        net.kind_of[v],
        p + net.requests,
        state.visits[v],
        state.loads[v],
        state.routes[v].length,
    )
    kind = net.kinds[k]
    times, opening = net.rules.times[kind.profile], net.extra[k, p] + (0.0 if length else kind.fixed)
    i = as_int(-1)
    while i < length:
        i = _next_position(net, guide, visits, length, p, i + 1)
        before, after = visits[i], visits[i + 1]
        if before.leave > net.closes[p]:
            break
        start = max(before.leave + times[before.node, p], net.opens[p])
        if after.latest < net.opens[p] or start > net.closes[p] or _overloads(net, loads, i, k, p):
            continue
        added = opening + leg_cost(net, kind, before.node, p)
        detour = (
            added
            + leg_cost(net, kind, p, after.node)
            - (leg_cost(net, kind, before.node, after.node) if length else 0.0)
        )
        if detour >= found.cost and length and detour < np.inf:
            continue
        leave, node, ride = start + net.service[p], p, net.service[p]
        for j in range(i, length + 1):
            after = visits[j + 1]
            start = max(leave + times[node, d], net.opens[d])
            if start <= net.closes[d] and start + net.service[d] + times[d, after.node] <= after.latest:
                saved = leg_cost(net, kind, visits[j].node, after.node) if length else 0.0
                cost = added + leg_cost(net, kind, node, d) + leg_cost(net, kind, d, after.node) - saved
                if cost < found.cost and uniform(state.tally) > found.blink:
                    if not found.careful or _fits_with(net, state, p, v, i, j):
                        found.cost, found.vehicle, found.pickup, found.delivery = cost, v, i, j
            if j == length:
                break
            start, ride = max(leave + times[node, after.node], net.opens[after.node]), ride + times[node, after.node]
            if (
                start > min(after.latest, net.closes[d])
                or ride > net.rules.ride[p]
                or _overloads(net, loads, j + 1, k, p)
            ):
                break
            leave, node, added, ride = (
                start + net.service[after.node],
                after.node,
                detour,
                ride + net.service[after.node],
            )


@helper
def _try_with_priced_times(net: Network, guide: Guide, state: State, p: int, v: int, found: Record) -> None:
    """As `_try_under_rules`, on a day on which a new stop also changes what the route's times cost."""
    k, d, length = net.kind_of[v], p + net.requests, state.routes[v].length
    kind, visits, spans, loads = net.kinds[k], state.visits[v], state.spans[v], state.loads[v]
    times = net.rules.times[kind.profile]
    spans_are_exact = not (net.rules.timed or kind.has_left or kind.per_out or kind.max_km < np.inf)
    # The old price of the times is given back, but for that of the tight stops, which new ones never help.
    opening = net.extra[k, p] + (0.0 if length else kind.fixed) - spans[0].price + spans[0].tight
    i = as_int(-1)
    while i < length:
        i = _next_position(net, guide, visits, length, p, i + 1)
        before, after = visits[i], visits[i + 1]
        if before.leave > net.closes[p]:
            break
        start = max(before.leave + times[before.node, p], net.opens[p])
        if after.latest < net.opens[p] or start > net.closes[p] or _overloads(net, loads, i, k, p):
            continue
        added = opening + leg_cost(net, kind, before.node, p)
        detour = added + leg_cost(net, kind, p, after.node)
        detour -= leg_cost(net, kind, before.node, after.node) if length else 0.0
        if detour >= found.cost and length and detour < np.inf:
            continue
        node, leave = p, start + net.service[p]
        picked_up = spans[i].elapsed + times[before.node, p]
        elapsed, leave_by = picked_up + net.service[p], min(spans[i].leave_by, net.closes[p] - picked_up)
        for j in range(i, length + 1):  # the delivery follows `node`, which is left at `leave` or after `elapsed`
            after = visits[j + 1]
            start = max(leave + times[node, d], net.opens[d])
            onward = net.service[d] + times[d, after.node]
            if start <= net.closes[d] and start + onward <= after.latest:
                saved = leg_cost(net, kind, visits[j].node, after.node) if length else 0.0
                legs = added + leg_cost(net, kind, node, d) + leg_cost(net, kind, d, after.node) - saved
                if legs < found.cost:
                    there = elapsed + times[node, d]
                    by = min(leave_by, net.closes[d] - there)
                    cost = legs + least_time_price(kind, spans[j + 1], after.latest, start + onward, there + onward, by)
                    if cost < found.cost and uniform(state.tally) > found.blink:
                        if not spans_are_exact:
                            fits = _fits_with(net, state, p, v, i, j)
                            cost = legs - spans[0].tight + state.trial.scratch.schedule[0].price if fits else np.inf
                        if cost < found.cost:
                            found.cost, found.vehicle, found.pickup, found.delivery = cost, v, i, j
            if j == length:
                break
            start = max(leave + times[node, after.node], net.opens[after.node])
            elapsed += times[node, after.node]
            too_late = start > min(after.latest, net.closes[d]) or elapsed - picked_up > net.rules.ride[p]
            if too_late or _overloads(net, loads, j + 1, k, p):
                break
            node, added = after.node, detour
            leave_by = min(leave_by, net.closes[node] - elapsed)
            leave = start + net.service[node]
            elapsed += net.service[node]


@helper
def _try_vehicle(net: Network, guide: Guide, state: State, p: int, v: int, found: Record) -> None:
    """Lower `found` if route v takes request p for less. Shortcuts through the new stops may be overlooked."""
    route, k, d = state.routes[v], net.kind_of[v], p + net.requests
    route.stamp = state.tally.stamp
    visits, loads, length = state.visits[v], state.loads[v], route.length
    stops = route.stops + net.is_stop[p] + net.is_stop[d]
    if not net.allowed[k, p] or stops > net.kinds[k].max_stops or length + 4 > len(visits):
        return
    if net.rules.apply:
        if net.rules.priced:
            _try_with_priced_times(net, guide, state, p, v, found)
        else:
            _try_under_rules(net, guide, state, p, v, found)
        return
    to_p, from_p, to_d, from_d = guide.into[p], net.travel[p], guide.into[d], net.travel[d]
    opens_p, closes_p, opens_d, closes_d = net.opens[p], net.closes[p], net.opens[d], net.closes[d]
    opening = net.extra[k, p] + (0.0 if length else net.kinds[k].fixed)
    i = as_int(-1)
    while i < length:
        i = _next_position(net, guide, visits, length, p, i + 1)
        before, after = visits[i], visits[i + 1]
        if before.leave > closes_p:
            break
        if after.latest < opens_p:
            continue
        reach = to_p[before.node]
        detour = opening + reach + from_p[after.node] - before.leg
        start = max(before.leave + reach, opens_p)
        if start > closes_p or (detour >= found.cost and length and detour < np.inf) or _overloads(net, loads, i, k, p):
            continue
        leave, node, added = start + net.service[p], p, opening + reach
        for j in range(i, length + 1):  # the delivery follows `node`, the pickup or visit j, left at `leave`
            after = visits[j + 1]
            start = max(leave + to_d[node], opens_d)
            if start <= closes_d and start + net.service[d] + from_d[after.node] <= after.latest:
                cost = added + to_d[node] + from_d[after.node] - visits[j].leg
                if cost < found.cost and uniform(state.tally) > found.blink:
                    found.cost, found.vehicle, found.pickup, found.delivery = cost, v, i, j
            if j == length:
                break
            start = max(leave + (from_p[after.node] if j == i else visits[j].leg), net.opens[after.node])
            if start > after.latest or start > closes_d or _overloads(net, loads, j + 1, k, p):
                break
            leave, node, added = start + net.service[after.node], after.node, detour


@helper
def _try_the_fleet(net: Network, guide: Guide, state: State, p: int, everywhere: bool, found: Record) -> None:
    """The routes that were just changed, then others in use, then an idle vehicle of each kind.

    It is one loop, because each further call of `_try_vehicle` would take a second to compile.
    """
    tally, vehicles, kinds = state.tally, len(state.routes), len(net.kinds)
    tally.stamp += 1
    found.vehicle = -1
    only_near = vehicles > _ROUTES_TRIED and not everywhere
    others = 2 * (min(_NEIGHBOURS_TRIED, guide.neighbours.shape[1]) - 1) if only_near else vehicles
    in_use = 0 if found.alone else tally.touched + others
    idle, first_kind = kinds if everywhere else min(kinds, _ROUTES_TRIED), as_int(0)
    for step in range(in_use + idle):
        if step == in_use:
            first_kind = below(tally, kinds)
        if step >= in_use:
            v = as_int(state.spare[(first_kind + step - in_use) % kinds])
        elif step < tally.touched:
            v = as_int(state.touched[step])
        elif only_near:
            v = _vehicle_near(net, guide, state, p, step - tally.touched)
        else:
            v = step - tally.touched
        if v >= 0 and (step >= in_use or (state.routes[v].length and state.routes[v].stamp != tally.stamp)):
            _try_vehicle(net, guide, state, p, v, found)


@helper
def _vehicle_near(net: Network, guide: Guide, state: State, p: int, number: int) -> int:
    """The vehicles of the nearest jobs, by turns to request p's pickup and to its delivery."""
    node = p + net.requests * (number % 2)
    return as_int(state.where[guide.neighbours[node, 1 + number // 2]].vehicle)


@helper
def find_place(net: Network, guide: Guide, state: State, p: int, everywhere: bool, found: Record) -> None:
    """Fill `found` with the cheapest place for request p that costs less than `found.cost`; vehicle -1 if none.

    With `found.alone`, only idle vehicles are tried. The best place by windows and loads mostly keeps the further
    rules too, so only if it does not is each candidate timed.
    """
    most = found.cost
    for careful in range(2):
        found.cost, found.careful = most, careful > 0
        _try_the_fleet(net, guide, state, p, everywhere, found)
        if found.vehicle < 0 or careful or net.rules.priced:
            return
        if _fits_with(net, state, p, found.vehicle, found.pickup, found.delivery):
            return


@helper
def place(net: Network, state: State, p: int, found: Record) -> bool:
    """Put request p where `found` says. Returns whether the route can still be driven."""
    v = found.vehicle
    touch(state, v)
    route, visits = state.routes[v], state.visits[v]
    for i in range(route.length, found.delivery, -1):
        visits[i + 2].node = visits[i].node
    visits[found.delivery + 2].node = p + net.requests
    for i in range(found.delivery, found.pickup, -1):
        visits[i + 1].node = visits[i].node
    visits[found.pickup + 1].node = p
    route.length += 2
    return refresh(net, state, v)


@helper
def place_alone(net: Network, state: State, p: int, v: int, found: Record) -> bool:
    """Begin the idle vehicle's route with request p. Returns whether it can be driven."""
    found.vehicle, found.pickup, found.delivery = v, 0, 0
    return net.allowed[net.kind_of[v], p] and place(net, state, p, found)
