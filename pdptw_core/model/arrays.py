"""A whole day's network as the solvers want it: with finite windows, and cut down to some of its requests."""

from __future__ import annotations

import math

import numpy as np

from pdptw_core.problem import Problem, Vehicle
from pdptw_core.route.tables import Network, network_of
from pdptw_core.route.timing import TOLERANCE
from pdptw_core.route.under_way import is_homecoming


def day_network(problem: Problem) -> Network:
    """All of a problem's requests, in windows that are as narrow as every route allows. It needs a vehicle."""
    net = network_of(problem, problem.requests, problem.interchangeable_vehicles())
    pickups, deliveries = np.arange(2 * net.requests).reshape(2, -1)
    ride = net.rules.ride + TOLERANCE
    net.opens[pickups] = np.maximum(net.opens[pickups], net.opens[deliveries] - ride)
    net.closes[deliveries] = np.minimum(net.closes[deliveries], net.closes[pickups] + ride)
    for r, request in enumerate(problem.requests):
        if request.on_board and not _may_gain_by_leaving_late(problem.vehicle_by_id[str(request.vehicle)]):
            before_leaving = [r, net.requests + r] if is_homecoming(request.id) else [r]
            net.closes[before_leaving] = net.opens[r] + TOLERANCE
    horizon = _horizon(net) + TOLERANCE
    np.minimum(net.closes, horizon, out=net.closes)
    net.kinds["closes"] = np.minimum(net.kinds["closes"], horizon)
    net.allowed[:] &= net.kinds["max_stops"][:, None] >= net.is_stop[pickups] + net.is_stop[deliveries]
    return net


def _may_gain_by_leaving_late(vehicle: Vehicle) -> bool:
    return vehicle.has_break or vehicle.max_minutes < math.inf


def _horizon(net: Network) -> float:
    """A time by which any route that starts each stop as early as it can is done."""
    longest_legs = max(sum(row.max(initial=0.0, where=row < np.inf) for row in table) for table in net.rules.times)
    gap_ends = net.rules.gaps[:, 1]
    last_wait = max(
        gap_ends.max(initial=0.0, where=gap_ends < np.inf),
        net.opens.max(),
        net.kinds["opens"].max(),
        net.kinds["break_from"].max(),
    )
    return float(last_wait + net.service.sum() + longest_legs + net.kinds["break_minutes"].max() + 1)


def capacities(net: Network) -> np.ndarray:
    """[kind, dimension]: the most that a vehicle can hold, once it has delivered the loads that it started with."""
    loads = -net.change[net.requests : 2 * net.requests]
    return net.room + (net.allowed & (net.rank == 0)) @ loads


def cost_table(net: Network, kinds: np.ndarray) -> np.ndarray:
    """[node, node]: the least that any of these kinds, given as records, pays for each leg."""
    if not net.rules.apply:
        return net.travel
    least = np.full(net.travel.shape, np.inf)
    for profile, per_minute, per_km in set(zip(kinds["profile"], kinds["per_minute"], kinds["per_km"], strict=True)):
        minutes = net.rules.paid[profile]
        roads = np.isfinite(minutes)
        cost = per_minute * minutes[roads] + (per_km * net.rules.paid_km[profile][roads] if per_km else 0.0)
        least[roads] = np.minimum(least[roads], cost)
    return least


def with_nodes(net: Network, keep: np.ndarray, nodes: np.ndarray) -> Network:
    """The network of the requests `keep`, whose jobs and the depots are `nodes`."""
    kinds, rules = net.kinds.copy(), net.rules
    for depot in ("start", "end"):
        kinds[depot] -= 2 * (net.requests - len(keep))

    def among(stack: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(stack[np.ix_(range(len(stack)), nodes, nodes)]) if stack.size else stack

    times = among(rules.times)
    km = among(rules.km)
    by_node = {name: getattr(net, name)[nodes] for name in ("opens", "closes", "service", "change", "is_stop")}
    return net._replace(
        requests=len(keep),
        travel=times[0] if len(times) == 1 else times.min(axis=0),
        rank=net.rank[keep],
        kinds=kinds,
        allowed=np.ascontiguousarray(net.allowed[:, keep]),
        stop_cost=np.ascontiguousarray(net.stop_cost[:, nodes]),
        extra=np.ascontiguousarray(net.extra[:, keep]),
        rules=rules._replace(
            times=times,
            paid=times if rules.paid is rules.times else among(rules.paid),
            km=km,
            paid_km=km if rules.paid_km is rules.km else among(rules.paid_km),
            ride=rules.ride[keep],
            gaps_of=rules.gaps_of[nodes],
        ),
        **by_node,
    )
