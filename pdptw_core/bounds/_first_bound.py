"""A weak bound that takes a moment at any size: every job is entered once and left once."""

from __future__ import annotations

import numpy as np

from pdptw_core._jit import helper, kernel
from pdptw_core._network import Day, Network
from pdptw_core.bounds._goal import Goal


def first_bound(day: Day, goal: Goal) -> float:
    net, n = day.net, day.net.requests
    if goal.rank is not None or sum(goal.allowance) >= n:
        return 0.0
    enter = net.travel[np.unique(net.kinds["start"]), : 2 * n].min(axis=0)
    enter[n:] = np.inf
    leave = net.travel[: 2 * n, np.unique(net.kinds["end"])].min(axis=1)
    leave[:n] = np.inf
    _cheapest_links(net, enter, leave)
    shares = np.nan_to_num(enter + leave, nan=0.0, posinf=0.0, neginf=0.0)  # a job with no link is in no plan
    return goal.request_terms(day, shares[:n] + shares[n:]) + float(net.kinds["fixed"].min())


@helper
def _may_follow(net: Network, i: int, j: int) -> bool:
    return i != j and i != j + net.requests and net.opens[i] + net.service[i] + net.travel[i, j] <= net.closes[j]


@kernel
def _cheapest_links(net: Network, enter: np.ndarray, leave: np.ndarray) -> None:
    """Afterwards `leave[i] + enter[j]` is at most the cost of any usable link from i to j."""
    for i in range(len(enter)):
        for j in range(len(enter)):
            if net.travel[i, j] < enter[j] and _may_follow(net, i, j):
                enter[j] = net.travel[i, j]
    for i in range(len(enter)):
        for j in range(len(enter)):
            if net.travel[i, j] - enter[j] < leave[i] and _may_follow(net, i, j):
                leave[i] = net.travel[i, j] - enter[j]
