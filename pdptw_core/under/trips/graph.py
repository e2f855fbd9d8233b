"""The graph of the trips of one kind of vehicle, or of an imaginary one that can do whatever any of several can.

Its nodes are the customers, then the depots as one, then *home*: the Start as an origin, and the End as a target.
A vehicle in use pays for the way from its Start to a depot, and from one to its End. Links from or to home refund that.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pdptw_core.common.records import Record
from pdptw_core.model.network import ProblemData
from pdptw_core.under.trips.customers import NONE, Customers, Loads

DEPOT, HOME = -2, -1
_MOST_GAPS = 3
_ROUNDING = 1e-6


class TripGraph(NamedTuple):
    """Times are minutes."""

    cost: np.ndarray  # [node, node], with the stop at its end; inf where no trip has the two in a row
    lag: np.ndarray  # from the start of one service to the arrival at the next
    opens: np.ndarray  # [node]
    closes: np.ndarray
    gaps: np.ndarray  # [node, gap, 2]: service cannot start between these times
    release: np.ndarray  # [node]: a trip that leaves a depot earlier, or none, cannot have its goods
    load: np.ndarray  # [node]: in the tightest dimension
    room: float
    delivered: np.ndarray  # [node, dimension]: in those that may bind besides
    collected: np.ndarray
    rooms: np.ndarray
    longest: float  # from leaving to being back

    def mirrored(self) -> TripGraph:
        """A relaxation of the graph whose trips are this one's driven backwards, with time negated."""
        return self._replace(
            cost=np.ascontiguousarray(self.cost.T),
            lag=np.ascontiguousarray(self.lag.T),
            opens=-self.closes,
            closes=-self.opens,
            gaps=np.ascontiguousarray(-self.gaps[:, ::-1, ::-1]),
            release=np.full(len(self.release), -np.inf),
        )


class TripKind(NamedTuple):
    """What the master needs to know of these vehicles."""

    graph: TripGraph
    members: list[int]  # the day's kinds that it stands for
    vehicles: int
    fixed: float
    to_depot: float  # the cost from the Start to a depot
    from_depot: float
    reloads: bool
    stop_cost: np.ndarray  # [node]: the part of each link's cost that is for its request's stops
    handling: np.ndarray  # [node]: the minutes for its goods at a depot, whenever that may be
    most_work: float  # minutes in a day
    most_work_in_trips: float  # the same without the ways to its first trip and from its last
    starts_at_depot: bool  # then no link leaves home
    ends_at_depot: bool  # then none leads there


class _Tables:
    """The least times and costs between nodes of the day's network, over some kinds of vehicle."""

    def __init__(self, data: ProblemData, fleet: np.ndarray) -> None:
        self._rules = data.net.rules
        self._tariffs = set(zip(fleet["profile"], fleet["per_minute"], fleet["per_km"], strict=True))

    def times(self, origins: np.ndarray, targets: np.ndarray) -> np.ndarray:
        least = np.full((len(origins), len(targets)), np.inf)
        for profile in {profile for profile, _, _ in self._tariffs}:
            np.minimum(least, self._rules.times[profile][np.ix_(origins, targets)], out=least)
        return least

    def costs(self, origins: np.ndarray, targets: np.ndarray) -> np.ndarray:
        least, block = np.full((len(origins), len(targets)), np.inf), np.ix_(origins, targets)
        for profile, per_minute, per_km in self._tariffs:
            cost = self._rules.paid[profile][block]
            np.multiply(cost, per_minute, out=cost, where=cost < np.inf)
            if per_km:
                cost += per_km * self._rules.paid_km[profile][block]
            np.minimum(least, cost, out=least)
        return least


def _one_for_each_place(data: ProblemData, nodes: np.ndarray) -> np.ndarray:
    """Of these pickups, or of these deliveries: the legs to and from the others are the same."""
    n = data.net.requests
    jobs = (data.requests[node].pickup if node < n else data.requests[node - n].delivery for node in nodes.tolist())
    return np.array(list({job.place: node for job, node in zip(jobs, nodes, strict=True) if job}.values()), int)


def trip_kind(data: ProblemData, customers: Customers, loads: Loads, members: list[int]) -> TripKind:
    net, fleet, nodes = data.net, data.net.kinds[members], customers.nodes
    allowed = net.allowed[members].any(axis=0)[customers.requests]
    pickups = customers.depots[allowed & customers.is_loaded]
    drops = customers.depots[allowed & (customers.is_collected | customers.is_dropped)]
    on_the_way = drops[:1] if customers.is_dropped.any() else drops[:0]
    loading = _one_for_each_place(data, pickups)
    depots = np.append(loading, _one_for_each_place(data, drops))
    tables = _Tables(data, fleet)

    def bordered(legs: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> np.ndarray:
        table = np.full((len(nodes) + 2,) * 2, np.inf)
        table[:DEPOT, :DEPOT] = legs(nodes, nodes)
        table[DEPOT, :DEPOT] = legs(depots, nodes).min(axis=0, initial=np.inf)
        table[:DEPOT, DEPOT] = legs(nodes, loading if len(on_the_way) else depots).min(axis=1, initial=np.inf)
        table[HOME, :DEPOT] = legs(fleet["start"], nodes).min(axis=0)
        table[:DEPOT, HOME] = legs(nodes, fleet["end"]).min(axis=1)
        if len(on_the_way):
            to_the_ends = [legs(on_the_way, ends).min(initial=np.inf) for ends in (loading, fleet["end"])]
            onward = np.append(legs(on_the_way, nodes), to_the_ends)
            np.minimum(table[:DEPOT], legs(nodes, on_the_way) + onward, out=table[:DEPOT])
        return table

    cost, lag = bordered(tables.costs), bordered(tables.times)
    lag[:DEPOT] += net.service[nodes, None]
    opens, closes, release = _windows(data, customers, fleet, pickups, np.append(pickups, drops))
    load, dimension = loads.tightest()
    further = loads.beyond_the_tightest()
    graph = TripGraph(
        cost=cost,
        lag=lag,
        opens=opens,
        closes=closes,
        gaps=_gaps(data, nodes),
        release=release,
        load=np.pad(load, (0, 2)),
        room=float(loads.rooms[members, dimension].max()),
        delivered=np.ascontiguousarray(np.pad(further.delivered, ((0, 2), (0, 0)))),
        collected=np.ascontiguousarray(np.pad(further.collected, ((0, 2), (0, 0)))),
        rooms=further.rooms[members].max(axis=0),
        longest=float(fleet["max_minutes"].max()) + _ROUNDING,
    )
    _remove_impossible_links(graph, customers, allowed)
    at_a_depot = customers.depots != NONE
    stop_cost = net.stop_cost[members][:, nodes] + net.stop_cost[members][:, customers.depots] * at_a_depot
    stop_cost = np.pad(stop_cost.min(axis=0), (0, 2))
    cost += stop_cost

    handling = np.pad(net.service[customers.depots] * at_a_depot, (0, 2))
    most_work = max(map(_most_work, fleet)) + _ROUNDING
    span = _span_of_work(graph) + handling.sum()
    reloads = bool(np.isfinite(cost[:, DEPOT]).any())
    to_depot = _finite(tables.costs(fleet["start"], loading).min(initial=np.inf))
    from_depot = _finite(tables.costs(depots, fleet["end"]).min(initial=np.inf)) if reloads else 0.0
    starts_at_depot = reloads and not to_depot and _is_no_better(graph, HOME, DEPOT)
    ends_at_depot = reloads and not from_depot and _is_no_better(graph.mirrored(), HOME, DEPOT)
    cost[HOME] = np.inf if starts_at_depot else cost[HOME] - to_depot
    cost[:, HOME] = np.inf if ends_at_depot else cost[:, HOME] - from_depot
    return TripKind(
        graph=graph,
        members=members,
        vehicles=int(fleet["count"].sum()),
        fixed=float(fleet["fixed"].min()),
        to_depot=to_depot,
        from_depot=from_depot,
        reloads=reloads,
        stop_cost=stop_cost,
        handling=handling,
        most_work=most_work,
        most_work_in_trips=min(most_work, span + _ROUNDING),
        starts_at_depot=bool(starts_at_depot),
        ends_at_depot=bool(ends_at_depot),
    )


def _finite(value: float) -> float:
    return float(value) if value < np.inf else 0.0


def _is_no_better(graph: TripGraph, origin: int, other: int) -> bool:
    """Whether each link from the one origin can be replaced by that from the other."""
    usable = graph.cost[origin] < np.inf
    no_dearer = graph.cost[other] <= graph.cost[origin]
    no_slower = graph.lag[other] <= graph.lag[origin]
    no_later = graph.opens[other] + graph.lag[other] <= np.maximum(graph.opens, graph.opens[origin] + graph.lag[origin])
    return bool((no_dearer & no_slower & no_later)[usable].all())


def _windows(
    data: ProblemData, customers: Customers, fleet: np.ndarray, pickups: np.ndarray, depots: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each node's opening, close and release. Legs that need not be consecutive count at their shortest."""
    net, shortest, nodes = data.net, data.shortest, customers.nodes

    def earliest(targets: np.ndarray) -> np.ndarray:
        arrivals = fleet["opens"][:, None] + shortest[np.ix_(fleet["start"], targets)]
        return np.maximum(net.opens[targets], arrivals.min(axis=0))

    def latest(origins: np.ndarray) -> np.ndarray:
        departures = fleet["closes"] - shortest[np.ix_(origins, fleet["end"])]
        return np.minimum(net.closes[origins], departures.max(axis=1) - net.service[origins])

    opens, closes = earliest(nodes), latest(nodes)
    others = np.where(nodes < net.requests, nodes + net.requests, nodes - net.requests)
    ready = earliest(others) + net.service[others]
    follows = (nodes >= net.requests) & ~customers.is_carried
    opens[follows] = np.maximum(opens, ready + shortest[others, nodes])[follows]
    leads = nodes < net.requests
    closes[leads] = np.minimum(closes, latest(others) - shortest[nodes, others] - net.service[nodes])[leads]

    begin, end = fleet["opens"].min(), fleet["closes"].max()
    first_leaving = min(end, earliest(depots).min(initial=np.inf))
    last_return = max(begin - 1, latest(depots).max(initial=-np.inf))
    opens = np.minimum(np.append(opens, [first_leaving, begin]), end + 1)
    closes = np.maximum(np.append(closes, [last_return, end]), begin - 1) + 1e-9
    release = np.where(customers.is_loaded, np.minimum(ready, end + 1), -np.inf)
    return opens, closes, np.append(release, [-np.inf] * 2)


def _gaps(data: ProblemData, nodes: np.ndarray) -> np.ndarray:
    rules = data.net.rules
    counts = np.minimum(np.diff(rules.gaps_of[nodes]).ravel(), _MOST_GAPS)
    gaps = np.full((len(nodes) + 2, counts.max(), 2), np.inf)
    for customer in np.flatnonzero(counts):
        first = rules.gaps_of[nodes[customer], 0]
        gaps[customer, : counts[customer]] = rules.gaps[first : first + counts[customer], :2] + [_ROUNDING, -_ROUNDING]
    return gaps


def _remove_impossible_links(graph: TripGraph, customers: Customers, allowed: np.ndarray) -> None:
    cost, unused = graph.cost, np.flatnonzero(~allowed)
    cost[graph.opens[:, None] + graph.lag > graph.closes] = np.inf
    cost[graph.load[:, None] + graph.load > graph.room] = np.inf
    np.fill_diagonal(cost, np.inf)
    cost[unused] = cost[:, unused] = np.inf
    seconds = np.flatnonzero(customers.after != NONE)
    firsts = customers.after[seconds]
    cost[seconds, firsts] = cost[firsts, HOME] = cost[HOME, seconds] = np.inf
    cost[HOME, :DEPOT][customers.is_loaded] = np.inf
    cost[:DEPOT, HOME][customers.is_collected] = np.inf


def _span_of_work(graph: TripGraph) -> float:
    """From the first time that a trip can usefully leave, to the last that one can be back without idling."""
    ends = [DEPOT, HOME]
    leaving = (graph.opens - graph.lag[ends]).min(initial=np.inf, where=graph.cost[ends] < np.inf)
    back = (graph.closes[:, None] + graph.lag[:, ends]).max(initial=-np.inf, where=graph.cost[:, ends] < np.inf)
    return max(0.0, float(back - leaving))


def _most_work(kind: Record) -> float:
    """The longest day less its break, or the longest that needs none."""
    day = min(kind["closes"] - kind["opens"], kind["max_minutes"])
    if kind["has_left"] or not kind["break_minutes"]:
        return float(day)
    unrested = kind["break_after"]
    if unrested == np.inf:
        unrested = max(
            kind["unrested_until"] - kind["opens"], kind["closes"] - kind["break_from"] - kind["break_minutes"]
        )
    return float(max(day - kind["break_minutes"], min(day, unrested)))
