"""Weak bounds that take a moment at any size."""

from __future__ import annotations

import numpy as np

from pdptw_core.model.arrays import cost_table
from pdptw_core.model.goal import Goal
from pdptw_core.model.jit import helper, kernel
from pdptw_core.model.network import ProblemData, floyd_warshall
from pdptw_core.route.tables import Network

_MOST_PLACES = 500


def first_bound(data: ProblemData, goal: Goal) -> float:
    """A value that no plan of the goal is below, found without any LP."""
    net, n = data.net, data.net.requests
    if goal.rank is not None or sum(goal.allowance) >= n:
        return 0.0
    travel = _by_links(data, goal)
    if data.costs_are_times and not data.problem.profiles:
        travel = max(travel, max(_by_haulage(data, goal), _by_places(data, goal)) + least_extras(data, goal))
    return goal.rounded(data, travel + float(net.kinds["fixed"].min()))


def least_extras(data: ProblemData, goal: Goal) -> float:
    """What any plan of a goal of cost pays at its stops, to be added to a bound on its legs and vehicles alone."""
    return goal.request_terms(data, data.net.extra.min(axis=0))


def _by_haulage(data: ProblemData, goal: Goal) -> float:
    """Each load rides at least its shortest way, and a minute of driving moves at most one full vehicle."""
    problem = data.problem
    origins = [r.pickup.place if r.pickup else problem.vehicle_by_id[str(r.vehicle)].start for r in data.requests]
    targets = [r.delivery.place for r in data.requests]
    if problem.travel.metric:  # not the network's times: a vehicle under way may take longer than it is paid for
        ride = np.array([problem.travel.minutes(a, b) for a, b in zip(origins, targets, strict=True)])
    elif len(problem.places) <= _MOST_PLACES:
        table = problem.travel.matrix(range(len(problem.places)))
        floyd_warshall(table, np.zeros(len(table)), len(table))
        ride = np.nan_to_num(table[origins, targets], posinf=0.0)
    else:
        return 0.0
    largest = np.max([vehicle.capacity for vehicle in problem.vehicles], axis=0) * (1 + 1e-9) + 1e-9
    return max(
        goal.request_terms(data, ride * shares) for shares in (np.array([r.load for r in data.requests]) / largest).T
    )


def _by_places(data: ProblemData, goal: Goal) -> float:
    """Where many jobs share a place, links between them are free. Still, each place is entered from another."""
    problem = data.problem
    if any(goal.allowance) or len(problem.places) > _MOST_PLACES:
        return 0.0
    table = problem.travel.matrix(range(len(problem.places)))
    np.fill_diagonal(table, np.inf)
    visited = {job.place for r in data.requests for job in (r.pickup, r.delivery) if job}
    entered = sorted(visited - {vehicle.start for vehicle in problem.vehicles})
    return float(np.nan_to_num(table.min(axis=0)[entered], posinf=0.0).sum())


def _by_links(data: ProblemData, goal: Goal) -> float:
    """Every job is entered once and left once."""
    net, n = data.net, data.net.requests
    cost = cost_table(net, net.kinds)
    enter = cost[np.unique(net.kinds["start"]), : 2 * n].min(axis=0)
    enter[n:] = np.inf
    leave = cost[: 2 * n, np.unique(net.kinds["end"])].min(axis=1)
    leave[:n] = np.inf
    _cheapest_links(net, cost, enter, leave)
    shares = np.nan_to_num(enter + leave, nan=0.0, posinf=0.0, neginf=0.0)  # a job with no link is in no plan
    return goal.request_terms(data, shares[:n] + shares[n:] + net.extra.min(axis=0))


@helper
def _may_follow(net: Network, i: int, j: int) -> bool:
    return i != j and i != j + net.requests and net.opens[i] + net.service[i] + net.travel[i, j] <= net.closes[j]


@kernel
def _cheapest_links(net: Network, cost: np.ndarray, enter: np.ndarray, leave: np.ndarray) -> None:
    """Afterwards `leave[i] + enter[j]` is at most the cost of any usable link from i to j."""
    for i in range(len(enter)):
        for j in range(len(enter)):
            if cost[i, j] < enter[j] and _may_follow(net, i, j):
                enter[j] = cost[i, j]
    for i in range(len(enter)):
        for j in range(len(enter)):
            if cost[i, j] - enter[j] < leave[i] and _may_follow(net, i, j):
                leave[i] = cost[i, j] - enter[j]
