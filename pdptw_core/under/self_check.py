"""Takes a real plan into the tables and graphs that the relaxations share. It must be possible there, and no dearer.

Each relaxation has a `take_in` that does the same for its own view. All raise Contradiction.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from pdptw_core.common.doubt import is_above, require
from pdptw_core.model.graph import Graph
from pdptw_core.model.network import ProblemData, Tour
from pdptw_core.model.partition import Partition, can_walk

_ROUNDING = 1e-6
_MOST_COMPARED = 400
"""The shortest ways are held against all pairs among so many of a route's stops."""


def take_into_tables(data: ProblemData, plan: Sequence[Tour]) -> None:
    net = data.net
    require_vehicles(plan, net.kinds["count"])
    for tour in plan:
        nodes = np.array(tour.nodes)
        require(net.allowed[tour.kind, nodes % net.requests].all(), "a vehicle may not serve its own requests")
        require(data.drivable(tour), "a route cannot be driven")
        kind = net.kinds[tour.kind]
        path = np.array([kind["start"], *nodes, kind["end"]])
        legs = net.rules.times[kind["profile"], path[:-1], path[1:]]
        require((net.travel[path[:-1], path[1:]] <= legs + _ROUNDING).all(), "a leg is slower than for its vehicle")
        service = net.service[path]
        _require_shortest(data.shortest, path, legs + service[:-1], service)
        if data.grain:
            grains = data.cost(tour) / data.grain
            require(abs(grains - round(grains)) < 1e-3, "a route's cost is no multiple of the grain")


def require_vehicles(plan: Sequence[Tour], counts: np.ndarray) -> None:
    used = Counter(tour.kind for tour in plan)
    require(all(number <= counts[kind] for kind, number in used.items()), "there are too few vehicles for the plan")


def require_no_dearer(relaxed: float, real: float) -> None:
    require(not is_above(relaxed, real), f"the plan costs {relaxed:.4f} there, and {real:.4f} in truth")


def _require_shortest(shortest: np.ndarray, path: np.ndarray, lags: np.ndarray, service: np.ndarray) -> None:
    """`lags` lead from start to start, and `shortest` from the end of `service`."""
    starts = np.append(0.0, np.cumsum(lags))
    some = np.unique(np.linspace(0, len(path) - 1, min(len(path), _MOST_COMPARED)).astype(int))
    taken = starts[some] - (starts + service)[some, None]
    too_slow = shortest[np.ix_(path[some], path[some])] > taken + _ROUNDING
    too_slow[0, -1] = False  # no route is empty, so a graph has no such way
    require(not np.triu(too_slow, 1).any(), "a route is faster than the shortest way")


def path_of(graph: Graph, nodes: Sequence[int]) -> np.ndarray:
    """From the source to the sink."""
    return np.array([2 * graph.requests, *nodes, 2 * graph.requests + 1])


def take_into_graph(graph: Graph, nodes: Sequence[int], cost: float) -> None:
    """One route, which really costs `cost`, in a graph from which the cutoff has removed nothing."""
    n, path = graph.requests, path_of(graph, nodes)
    links = (path[:-1], path[1:])
    require(graph.links[links].all(), "a link of the plan is missing")
    time = graph.opens[path[0]]
    for node, lag in zip(path[1:], graph.lag[links], strict=True):
        time = max(graph.opens[node], time + lag)
        require(time <= graph.closes[node] + _ROUNDING, "a stop of the plan is too late")
    jobs = path[1:-1]
    aboard = np.cumsum(graph.load[jobs % n] * np.where(jobs < n, 1, -1)[:, None], axis=0)
    require((aboard <= graph.room + _ROUNDING).all(), "a vehicle has too little room for its loads")
    require(graph.is_stop[path].sum() <= graph.max_stops, "a route has too many stops")
    # In a graph of several kinds, the last link may lead to another kind's End. The tables' check has the real one.
    _require_shortest(graph.shortest, path[:-1], graph.lag[links][:-1], np.zeros(len(path) - 1))
    require_no_dearer(graph.cost[links].sum(), cost)


def take_into_walks(graph: Graph, partition: Partition, fleet: int, plan: Sequence[Tour], costs: list[float]) -> None:
    """As walks on the sub-jobs, by up to `fleet` vehicles. A tour may be empty."""
    require(len(plan) <= fleet, "there are too few vehicles for the plan")
    for tour, cost in zip(plan, costs, strict=True):
        if tour.nodes:
            take_into_graph(graph, tour.nodes, cost)
            require(can_walk(partition, path_of(graph, tour.nodes)), "a route is no walk on the sub-jobs")


def among(plan: Sequence[Tour], requests: int, members: np.ndarray) -> list[Tour]:
    """Each tour with the jobs of these requests alone, numbered as in `ProblemData.with_only`. Some may be empty."""
    index = {int(node): i for i, node in enumerate([*members, *(members + requests)])}
    return [Tour(tour.kind, tuple(index[node] for node in tour.nodes if node in index)) for tour in plan]
