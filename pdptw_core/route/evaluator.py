"""The one place that says whether an order of stops can be driven, at what times and cost, and which rule breaks.

These functions run as they are for the published plan, and compiled for the search and the proof, so they allocate
nothing. They work on a route's `visits`, in which position 0 is its start and position `length + 1` its end. Whether
the vehicle may serve these requests at all is in `Network.allowed`. The checker does not use them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from pdptw_core.common.records import Record
from pdptw_core.route.tables import Network
from pdptw_core.route.time_cost import cheapest_times
from pdptw_core.route.timing import IMPOSSIBLE, earliest, way_to_rest

NO_ROAD, WINDOW, SHIFT, CAPACITY, MAX_STOPS, MAX_KM, LIMITS, BREAK = (1 << bit for bit in range(8))
"""The rules that a route can break, as bits. LIMITS are those that can force a start to be put off: Max Ride, Max Hours
and the gaps between windows. Each of the last three is looked at only if all before it hold."""


@dataclass(slots=True)
class Visit:
    """Compiled code has records with the same fields."""

    node: int
    leave: float = 0.0  # the earliest, if only the windows' ends counted
    leg: float = 0.0  # the minutes until the next visit can start


@dataclass(slots=True)
class Totals:
    """Compiled code has records with the same fields."""

    length: int
    stops: int = 0
    cost: float = 0.0


class Scratch(NamedTuple):
    """Room for timing one route under its limits."""

    stops: Any  # a `TimedStop` for each visit
    position: Any  # [request]: of its pickup
    schedule: Any  # one `Schedule`: where the rules are `priced`, that of the last route that could be driven


def leg_minutes(net: Network, kind: Record, origin: int, target: int, departure: float) -> float:
    """From leaving one node at `departure` until the other's service can start. No table varies over the day."""
    return net.rules.times[kind.profile, origin, target]


def leg_cost(net: Network, kind: Record, origin: int, target: int) -> float:
    """In minutes, or in money if the day's costs are."""
    minutes = net.rules.paid[kind.profile, origin, target]
    if minutes == math.inf:
        return math.inf
    distance = kind.per_km * net.rules.paid_km[kind.profile, origin, target] if kind.per_km else 0.0
    return kind.per_minute * minutes + distance


def evaluate(net: Network, k: int, route: Record, visits: Any, loads: Any, scratch: Scratch) -> int:
    """The rules that a vehicle of kind k breaks on this route; 0 if it can be driven.

    The route's `length` and its visits' nodes are given, and all their other fields are filled in. `loads[position]`
    becomes what is on board on leaving, less the load at the start. A route without visits costs nothing,
    and one that breaks a rule nothing for its times.
    """
    kind, length = net.kinds[k], route.length
    visits[0].node, visits[0].leave = kind.start, kind.opens
    visits[length + 1].node = kind.end
    cost, stops, late, overloaded = kind.fixed, 0, False, False
    for i in range(1, length + 1):
        before, node = visits[i - 1], visits[i].node
        before.leg = leg_minutes(net, kind, before.node, node, before.leave)
        start = max(before.leave + before.leg, net.opens[node])
        visits[i].leave = start + net.service[node]
        late |= start > net.closes[node]
        price = leg_cost(net, kind, before.node, node) if net.rules.apply else before.leg
        cost += price + net.stop_cost[k, node]
        stops += net.is_stop[node]
        for dimension in range(loads.shape[1]):
            loads[i, dimension] = loads[i - 1, dimension] + net.change[node, dimension]
            overloaded |= loads[i, dimension] > net.room[k, dimension]
    last = visits[length]
    if length == 0:
        last.leg, route.cost, route.stops = 0.0, 0.0, 0
        return 0
    last.leg = leg_minutes(net, kind, last.node, kind.end, last.leave)
    route.cost = cost + (leg_cost(net, kind, last.node, kind.end) if net.rules.apply else last.leg)
    route.stops = stops
    done = last.leave + last.leg
    broken = NO_ROAD * (done == math.inf) | WINDOW * late | SHIFT * (done > kind.closes)
    broken |= CAPACITY * overloaded | MAX_STOPS * (stops > kind.max_stops)
    broken = broken or further_rules(net, kind, visits, length, scratch)
    if net.rules.priced and not broken:
        route.cost += scratch.schedule[0].price
    return broken


def further_rules(net: Network, kind: Record, visits: Any, length: int, scratch: Scratch) -> int:
    """The second half of `evaluate`, for a route that keeps its windows and loads. It needs the nodes and the legs."""
    if kind.max_km < math.inf and kilometres(net, kind, visits, length) > kind.max_km:
        return MAX_KM
    if not (net.rules.timed or net.rules.priced):
        return 0
    lay_out(net, kind, visits, length, scratch)
    if net.rules.priced:
        return price_times(net, kind, visits, length, scratch)
    return broken_limits(kind, scratch.stops, length + 2, net.rules.gaps)


def price_times(net: Network, kind: Record, visits: Any, length: int, scratch: Scratch) -> int:
    """As `broken_limits`, for a route that is laid out. It also finds the cheapest times, for `scratch.schedule`."""
    best = scratch.schedule[0]
    best.work = paid_work(net, kind, visits, length)
    lay_out_margins(net, kind, visits, length, scratch)
    if not cheapest_times(scratch.stops, length + 2, net.rules.gaps, kind, best):
        return LIMITS
    if best.price == math.inf:
        return BREAK
    if kind.idle_waiting >= 0 and length == 2 and not net.is_stop[visits[2].node]:  # nothing but its homecoming
        best.price += kind.per_wait * (kind.idle_waiting - best.waiting)
        best.waiting = kind.idle_waiting
    return 0


def paid_work(net: Network, kind: Record, visits: Any, length: int) -> float:
    """The minutes of a route's legs and stops. A vehicle that has left is paid for a first leg that it has begun."""
    minutes = 0.0
    for i in range(length + 1):
        node = visits[i].node
        leg = net.rules.paid[kind.profile, node, visits[i + 1].node] if kind.has_left else visits[i].leg
        minutes += net.service[node] + leg
    return minutes


def lay_out_margins(net: Network, kind: Record, visits: Any, length: int, scratch: Scratch) -> None:
    for i in range(length + 1):
        scratch.stops[i].safe = net.rules.safe[visits[i].node]
    scratch.stops[length + 1].safe = kind.safe


def kilometres(net: Network, kind: Record, visits: Any, length: int) -> float:
    """Those that count towards Max km."""
    km = 0.0
    for i in range(length + 1):
        km += net.rules.km[kind.profile, visits[i].node, visits[i + 1].node]
    return km


def lay_out(net: Network, kind: Record, visits: Any, length: int, scratch: Scratch) -> None:
    """Write an evaluated route to `scratch.stops`, with its windows, gaps and limits."""
    n, rules = net.requests, net.rules
    for i in range(length + 2):
        stop, node = scratch.stops[i], visits[i].node
        stop.first_gap, stop.last_gap = rules.gaps_of[node, 0], rules.gaps_of[node, 1]
        stop.service = net.service[node]
        stop.lag = stop.service + (visits[i].leg if i <= length else 0.0)
        stop.opens, stop.closes = (net.opens[node], net.closes[node]) if node < 2 * n else (kind.opens, kind.closes)
        stop.since = -1
        if node < n:
            scratch.position[node] = i
        elif node < 2 * n and rules.ride[node - n] < math.inf:
            stop.since, stop.limit = scratch.position[node - n], rules.ride[node - n]
    scratch.stops[length + 1].since, scratch.stops[length + 1].limit = 0, kind.max_minutes
    scratch.stops[0].rested = -math.inf
    if kind.rested >= 0:
        first = 1
        while first <= length and not net.is_stop[visits[first].node]:
            first += 1
        scratch.stops[0].rested = rules.rested[kind.rested, visits[first].node]


def broken_limits(kind: Record, stops: Any, size: int, gaps: Any) -> int:
    """LIMITS or BREAK, or 0 if the stops that are laid out can be given times."""
    if not earliest(stops, size, gaps):
        return LIMITS
    return BREAK if way_to_rest(stops, size, gaps, kind) == IMPOSSIBLE else 0
