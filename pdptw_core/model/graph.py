"""The graph that routes are priced on: the jobs, a source (node 2n) and a sink (node 2n + 1).

One rule is relaxed here: a load on board counts from its stand-in pickup, so one left undelivered takes no room,
except when routes are listed.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from pdptw_core.common.records import Record
from pdptw_core.model.arrays import capacities, cost_table
from pdptw_core.model.goal import Goal
from pdptw_core.model.jit import kernel
from pdptw_core.model.network import ProblemData


class Waiting(NamedTuple):
    """A route waits at least as long as it would in these windows, at `rate` a minute. The cutoff never narrows them.

    They close later by the length of the break, which is not paid.
    """

    rate: float
    opens: np.ndarray  # [node]
    closes: np.ndarray
    last_opening: float  # nobody waits after this

    def mirrored(self, swap: np.ndarray) -> Waiting:
        return _waiting(self.rate, -self.closes[swap], -self.opens[swap])


def _waiting(rate: float, opens: np.ndarray, closes: np.ndarray) -> Waiting:
    return Waiting(rate, opens, closes, float(opens.max()))


class Limits(NamedTuple):
    """The rules that only labels keep. A graph for several kinds of vehicle has no Max km, break or waiting."""

    ride: np.ndarray  # [request]: the most from the pickup's start to the delivery's; then from the source to the sink
    gaps: np.ndarray
    gaps_of: np.ndarray  # [node, 2]
    service: np.ndarray  # [node]
    km: np.ndarray  # [node, node]; empty without a Max km
    max_km: float
    break_minutes: float
    break_from: float
    break_to: float
    waiting: Waiting
    complete: bool  # false if a route that keeps these may break a rule, or cost more than its links and that waiting

    @property
    def any(self) -> bool:
        has_rides = (self.ride < np.inf).any()
        return bool(len(self.gaps) or self.km.size or self.break_minutes or has_rides or self.waiting.rate)


class Graph(NamedTuple):
    """The jobs and links open to some kinds of vehicle. The last two nodes are source and sink; times are minutes."""

    requests: int
    cost: np.ndarray  # [node, node], with the fixed cost on the links from the source
    lag: np.ndarray  # from the start of one service to the arrival at the next
    shortest: np.ndarray  # the least lag by any way
    links: np.ndarray  # false only where no route has the two in a row
    opens: np.ndarray
    closes: np.ndarray
    is_stop: np.ndarray  # all 0 where Max Stops cannot bind
    max_stops: int
    load: np.ndarray  # [request, dimension]
    room: np.ndarray
    aboard: np.ndarray  # [request]: on board at the start
    limits: Limits


class Narrowing(NamedTuple):
    """What the cutoff has left of the links and the windows, for every kind of vehicle."""

    links: np.ndarray
    opens: np.ndarray  # [job]
    closes: np.ndarray

    def apply(self, graph: Graph) -> np.ndarray:
        """Narrow the graph's windows, and return the links to keep."""
        opens, closes = np.maximum(graph.opens[:-2], self.opens), np.minimum(graph.closes[:-2], self.closes)
        alive = np.append(opens <= closes, [True, True])
        graph.opens[:-2][alive[:-2]], graph.closes[:-2][alive[:-2]] = opens[alive[:-2]], closes[alive[:-2]]
        return self.links & alive & alive[:, None]


def build_graph(data: ProblemData, goal: Goal, kinds: Sequence[int]) -> Graph:
    """The graph of one kind of vehicle, or of an imaginary one that can do whatever any of several can, for no more."""
    net, jobs, kinds = data.net, 2 * data.net.requests, list(kinds)
    fleet = net.kinds[kinds]

    def bordered(table: np.ndarray, first: np.ndarray) -> np.ndarray:
        result = np.full((jobs + 2, jobs + 2), np.inf)
        result[:jobs, :jobs] = table[:jobs, :jobs]
        result[jobs, :jobs] = (table[fleet["start"], :jobs] + first[:, None]).min(axis=0)
        result[:jobs, -1] = table[:jobs, fleet["end"]].min(axis=1)
        return result

    times = net.rules.times[fleet["profile"][0]] if len(set(fleet["profile"])) == 1 else net.travel
    begin, service = fleet["opens"].min(), np.append(net.service[:jobs], [0.0, 0.0])[:, None]
    cost = bordered(cost_table(net, fleet), fleet["fixed"])
    cost[:, : net.requests] += net.extra[kinds].min(axis=0)
    cost[np.isfinite(cost)] *= goal.cost_weight
    lag, shortest = (bordered(table, fleet["opens"] - begin) + service for table in (times, data.shortest))
    opens, closes = np.append(net.opens[:jobs], [begin] * 2), np.append(net.closes[:jobs], [fleet["closes"].max()] * 2)
    load = -net.change[net.requests : jobs]
    aboard = net.allowed[kinds] & (net.rank == 0)
    max_stops = int(fleet["max_stops"].max())
    is_stop = np.append(net.is_stop[:jobs], [0, 0]) * (1 if max_stops < jobs else 0)
    servable = net.allowed[kinds].any(axis=0)
    links = np.outer(*[np.append(np.tile(servable, 2), [True, True])] * 2)
    room = capacities(net)[kinds].max(axis=0)
    kind, rules, alone = fleet[0], net.rules, len(kinds) == 1
    # Labels know a break only if it is needed exactly by a vehicle that is out at the end of its window.
    by_window = kind["unrested_until"] == kind["break_to"] < np.inf and kind["break_after"] == np.inf
    needs_none = not kind["break_minutes"] or kind["unrested_until"] == kind["break_after"] == np.inf
    waits_by_windows_alone = not (kind["break_minutes"] or kind["has_left"] or len(rules.gaps))
    knows_the_cost = data.costs_are_exact or not goal.cost_weight or waits_by_windows_alone
    longest_days = np.where(fleet["has_left"], np.inf, 2 * fleet["break_after"] + fleet["break_minutes"])
    limits = Limits(
        np.append(rules.ride, np.minimum(fleet["max_minutes"], longest_days).max()),
        rules.gaps,
        np.vstack([rules.gaps_of[:jobs], np.zeros((2, 2), np.int64)]),
        service.ravel(),
        bordered(rules.km[kind["profile"]], np.zeros(1)) if alone and kind["max_km"] < np.inf else np.zeros((0, 0)),
        float(kind["max_km"]),
        float(kind["break_minutes"]) if alone and by_window else 0.0,
        float(kind["break_from"]),
        float(kind["break_to"]),
        _paid_waiting(data, kind, goal.cost_weight if alone else 0.0),
        bool(((by_window and kind["rested"] < 0) or needs_none) and knows_the_cost),
    )
    graph = Graph(
        net.requests, cost, lag, shortest, links, opens, closes, is_stop, max_stops, load, room, aboard.any(0), limits
    )
    _tighten(graph, servable)
    return graph


def _paid_waiting(data: ProblemData, kind: Record, weight: float) -> Waiting:
    """A vehicle that has left cannot leave later. It may still have been paid for a first leg that it is spared."""
    net, jobs = data.net, 2 * data.net.requests
    leaves_by = kind["closes"]
    if kind["has_left"]:
        times, paid = (table[kind["profile"], kind["start"]] for table in (net.rules.times, net.rules.paid))
        spared = (paid[times < np.inf] - times[times < np.inf]).max(initial=0.0)
        leaves_by = max(kind["opens"], kind["paid_from"] + spared)
    opens = np.append(net.opens[:jobs], [kind["opens"]] * 2)
    closes = np.append(net.closes[:jobs], [leaves_by, kind["closes"]]) + kind["break_minutes"]
    if kind["has_left"]:  # its stops' windows say nothing of when it left
        closes[:jobs] = np.inf
    return _waiting(float(weight * kind["per_wait"]), opens, closes)


def _tighten(graph: Graph, servable: np.ndarray) -> None:
    """Narrow the windows and drop the links that no route can use. Other legs count at their shortest."""
    n, opens, closes, shortest, links = graph.requests, graph.opens, graph.closes, graph.shortest, graph.links
    p, d, source, sink = np.arange(n), np.arange(n, 2 * n), 2 * n, 2 * n + 1
    live_p, live_d = p[servable], d[servable]
    opens[live_p] = np.maximum(opens[live_p], opens[source] + shortest[source, live_p])
    opens[live_d] = np.maximum(opens[live_d], opens[live_p] + shortest[live_p, live_d])
    closes[live_d] = np.minimum(closes[live_d], closes[sink] - shortest[live_d, sink])
    closes[live_p] = np.minimum(closes[live_p], closes[live_d] - shortest[live_p, live_d])
    np.maximum(closes, opens, out=closes)
    links &= opens[:, None] + graph.lag <= closes
    np.fill_diagonal(links, False)
    links[source, d] = links[p, sink] = links[d, p] = False

    ride = graph.limits.ride[:n] + 1e-6

    def possible(visits: tuple[np.ndarray, ...], adjacent: int) -> np.ndarray:
        time, fits, lags = opens[visits[0]], np.ones((n, n), bool), []
        for step in range(3):
            here, there = visits[step : step + 2]
            lags.append((graph.lag if step == adjacent else shortest)[here, there])
            time = np.maximum(opens[there], time + lags[-1])
            fits &= time <= closes[there]
        for first, last in combinations(range(4), 2) if n > 1 and (ride < np.inf).any() else ():
            if visits[first].shape == visits[last].shape:  # the two ends of one request
                fits &= sum(lags[first:last]) <= ride[visits[first]]
        return fits

    pa, da, pb, db = p[:, None], d[:, None], p[None], d[None]
    together = (graph.load[:, None] + graph.load <= graph.room).all(axis=2)
    links[pa, pb] &= together & (possible((pa, pb, da, db), 0) | possible((pa, pb, db, da), 0))
    links[pa, db] &= together & possible((pb, pa, db, da), 1) | np.eye(n, dtype=bool)
    links[da, pb] &= possible((pa, da, pb, db), 1)
    links[da, db] &= together & (possible((pa, pb, da, db), 2) | possible((pb, pa, da, db), 2))


def mirror_nodes(requests: int) -> np.ndarray:
    """Pickups swap with their deliveries, and the source with the sink."""
    return np.concatenate([np.arange(requests, 2 * requests), np.arange(requests), [2 * requests + 1, 2 * requests]])


def mirror_table(table: np.ndarray) -> np.ndarray:
    """A [node, node] table for the graph driven backwards, in which pickups and deliveries change places."""
    swap = mirror_nodes(len(table) // 2 - 1)
    return np.ascontiguousarray(table[np.ix_(swap, swap)].T)


def mirrored(graph: Graph) -> Graph:
    """The graph whose routes are this one's driven backwards, with time negated. It keeps the rides and the waiting."""
    swap = mirror_nodes(graph.requests)
    tables: dict[str, Any] = {name: mirror_table(getattr(graph, name)) for name in ("cost", "lag", "shortest", "links")}
    limits = graph.limits._replace(
        waiting=graph.limits.waiting.mirrored(swap),
        gaps=graph.limits.gaps[:0],
        gaps_of=0 * graph.limits.gaps_of,
        km=np.zeros((0, 0)),
        break_minutes=0.0,
    )
    return graph._replace(
        limits=limits, opens=-graph.closes[swap], closes=-graph.opens[swap], is_stop=graph.is_stop[swap], **tables
    )


@kernel
def measure_shortcuts(graph: Graph, cost: np.ndarray, saving: np.ndarray, strict: np.ndarray) -> None:
    """How far each delivery breaks the triangle inequality.

    `saving[r]` becomes the most that going by way of r's delivery can cost less than going directly. `strict[r]` is
    set where it can be faster.
    """
    n = graph.requests
    for r in range(n):
        d, most, faster = n + r, 0.0, False
        for i in range(2 * n):
            if i != d and graph.opens[i] + graph.lag[i, d] <= graph.closes[d]:
                ready = max(graph.opens[d], graph.opens[i] + graph.lag[i, d])
                for j in range(2 * n + 2):
                    if graph.links[d, j] and j != i and ready + graph.lag[d, j] <= graph.closes[j]:
                        if graph.lag[i, j] > graph.lag[i, d] + graph.lag[d, j] + 1e-11:
                            faster = True
                        else:
                            most = max(most, cost[i, j] - cost[i, d] - cost[d, j])
        saving[r], strict[r] = (0.0 if faster else most), faster


@kernel
def reopen_past_deliveries(kept: np.ndarray, requests: int) -> None:
    """Add the links that arise from kept ones when deliveries are passed over, as a dominating label does."""
    for d in range(requests, 2 * requests):
        for i in range(2 * requests):
            if kept[i, d]:
                for j in range(len(kept)):
                    kept[i, j] |= kept[d, j]
