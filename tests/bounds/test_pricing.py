"""Each pass against all routes by brute force, at arbitrary duals. A whole run would hide most faults in a pass."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from pdptw_core._budget import Budget
from pdptw_core._network import Day
from pdptw_core.bounds._fleet_pricing import FleetPricing, Learned
from pdptw_core.bounds._goal import Goal
from pdptw_core.bounds._graph import build_graph
from pdptw_core.bounds._link_relaxation import LinkRelaxation, first_state
from pdptw_core.bounds._master import Branch
from pdptw_core.bounds._pricing import Prices
from tests.brute_force import cheapest_routes, midday, tiny_day

pytestmark = pytest.mark.usefixtures("compiled")
CAP = 1 << 16


def routes_checked(seed):
    rng, day = random.Random(seed), Day(midday(seed) if seed % 5 == 0 else tiny_day(seed, seed % 2, 6))
    n, kinds = day.net.requests, len(day.net.kinds)
    if not n:
        return 0
    goal, duals = (
        Goal(rank=rng.choice((None, None, 2))).for_plan(day, []),
        np.array([rng.uniform(-8, 25) for _ in range(n)]),
    )
    goal = replace(goal, allowance=(0, *goal.allowance[1:])) if seed % 3 else goal
    duals *= rng.choice((0, 0.3, 1, 1))
    number, routes = {request.id: r for r, request in enumerate(day.requests)}, {}
    for kind, (vehicle, *_) in enumerate(day.problem.interchangeable_vehicles()):
        for names, cost in cheapest_routes(day.problem, vehicle).items():
            if served := frozenset(number[name] for name in names):
                routes[kind, served] = goal.cost_weight * cost - duals[list(served)].sum()
    pricing = FleetPricing(day, goal, Learned(), rng.choice((0, 0, 0, 7, math.inf)))
    if rng.random() < 0.5:  # as on a large day: short memory, and completion bounds
        for memory in pricing.learned.memory.values():
            memory &= np.random.default_rng(seed).random(memory.shape) < 0.5
        if state := first_state(graph := build_graph(day, goal, range(kinds))):
            pricing.walks, pricing.labels_used = LinkRelaxation(day, goal, graph, state), 10**6
    dearest = rng.choice([0.0, *routes.values()]) + 1e-6
    cheapest = pricing.prove(Prices(duals), np.full(kinds, dearest), CAP, Budget(60)).cheapest
    pool = pricing.list_routes(Prices(duals), np.full(kinds, dearest), Branch(0, 3), CAP, Budget(60))
    listed = {
        (kind, frozenset(np.flatnonzero(serves))): cost - duals @ serves
        for kind, serves, cost in zip(pool.kinds, pool.serves.T, pool.costs, strict=True)
    }
    for route, value in routes.items():
        assert cheapest[route[0]] <= value + 1e-7, (seed, route)
        assert value >= dearest or listed.get(route, math.inf) <= value + 1e-7, (seed, route)
    return len(routes)


def test_no_route_is_below_an_exact_pass_or_missing_from_a_list():
    assert sum(map(routes_checked, range(400))) > 2000
