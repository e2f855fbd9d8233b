"""Each pass against all routes by brute force, at arbitrary duals. A whole run would hide most faults in a pass."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from pdptw_core.model.budget import Budget
from pdptw_core.model.cuts import SubsetRow
from pdptw_core.model.duals import Branch, Duals
from pdptw_core.model.goal import Goal
from pdptw_core.model.graph import build_graph
from pdptw_core.model.network import ProblemData, Tour
from pdptw_core.under.branching.protocol import Query, TooManyLabels
from pdptw_core.under.pricing import pricer as _pricing
from pdptw_core.under.pricing._local_search import local_search
from pdptw_core.under.pricing.fleet import FleetPricing, PricingState
from pdptw_core.under.pricing.pricer import Prices
from pdptw_core.under.relaxations.links import LinkRelaxation, first_state
from tests.brute_force import cheapest_routes
from tests.generator import PLAIN, bare_day, drawn_day

pytestmark = pytest.mark.usefixtures("compiled")
CAP = 1 << 16


def query_at(pricing, duals, threshold, cap=CAP, penalties=None):
    kinds, rows = len(pricing.pricers), penalties or {}
    every_dual = Duals(duals, np.full(kinds, threshold), pricing.frame.table(list(rows)), -np.array([*rows.values()]))
    return Query(every_dual, list(range(kinds)), cap, Budget(60))


def routes_checked(seed, on=()):
    rng = random.Random(seed)
    on = [*on, "on board"] if seed % 5 == 0 else on
    data = ProblemData(drawn_day(seed, (4, 5), on=on, **(PLAIN if seed % 2 else {})))
    n, kinds = data.net.requests, len(data.net.kinds)
    if not n:
        return 0
    goal, duals = (
        Goal(rank=rng.choice((None, None, 2))).for_plan(data, []),
        np.array([rng.uniform(-8, 25) for _ in range(n)]),
    )
    goal = replace(goal, allowance=(0, *goal.allowance[1:])) if seed % 3 else goal
    duals *= rng.choice((0, 0.3, 1, 1))
    triples = [tuple(sorted(rng.sample(range(n), 3))) for _ in range(2 if n > 2 and seed % 4 < 2 else 0)]
    penalties = {SubsetRow(triple, tuple(range(n))): rng.uniform(0, 9) for triple in triples}

    def earned(served):
        return duals[list(served)].sum() - sum(p for row, p in penalties.items() if len(served & {*row.members}) > 1)

    number, routes = {request.id: r for r, request in enumerate(data.requests)}, {}
    for kind, (vehicle, *_) in enumerate(data.problem.interchangeable_vehicles()):
        for names, cost in cheapest_routes(data.problem, vehicle).items():
            if served := frozenset(number[name] for name in names):
                routes[kind, served] = goal.cost_weight * cost - earned(served)
    pricing = FleetPricing(data, goal, PricingState(), rng.choice((0, 0, 0, 7, math.inf)))
    if rng.random() < 0.5:  # as on a large day: short memory, and completion bounds
        for memory in pricing.pricing_state.memory.values():
            memory &= np.random.default_rng(seed).random(memory.shape) < 0.5
        if state := first_state(graph := build_graph(data, goal, range(kinds))):
            pricing.walks, pricing.labels_used = LinkRelaxation(data, goal, graph, state), 10**6
    dearest = rng.choice([0.0, *routes.values()]) + 1e-6
    query = query_at(pricing, duals, dearest, penalties=penalties)
    cheapest = dearest + pricing.prove(query).least.route
    pool = pricing.list_routes(query, np.zeros(kinds), Branch(0, 3))
    listed = {
        (kind, frozenset(np.flatnonzero(serves))): cost - earned({*np.flatnonzero(serves)})
        for kind, serves, cost in zip(pool.kinds, pool.serves.T, pool.costs, strict=True)
    }
    for route, value in routes.items():
        assert cheapest[route[0]] <= value + 1e-7, (seed, route)
        assert value >= dearest or listed.get(route, math.inf) <= value + 1e-7, (seed, route)
    return len(routes)


def test_no_route_is_below_an_exact_pass_or_missing_from_a_list():
    assert sum(map(routes_checked, range(400))) > 2000


def test_nor_where_waiting_is_paid():
    assert sum(routes_checked(seed, ["paid waiting"]) for seed in range(600, 800)) > 1000


def test_a_pass_is_valid_when_labels_come_out_of_time_order(monkeypatch):
    monkeypatch.setattr(_pricing, "_slice_minutes", lambda _: 1e6)
    assert sum(map(routes_checked, range(400, 600))) > 1000


def test_a_pass_gives_one_answer_under_any_cap_or_gives_up():
    data, answers = ProblemData(bare_day(0, 24, "pairs")), []
    for cap in (1 << power for power in range(4, 19, 2)):
        pricing = FleetPricing(data, Goal((0, 0, 0, 0)), PricingState({0: np.ones((50, 24), bool)}))
        try:
            answers.append(pricing.prove(query_at(pricing, np.full(24, 25.0), 0.0, cap)).least.route[0])
        except TooManyLabels:
            assert not answers
    assert 1 < len(answers) < 8
    assert answers == pytest.approx([answers[0]] * len(answers))


@pytest.mark.parametrize("max_stops", [None, 8])
def test_remodelled_routes_can_be_driven_and_cost_what_they_claim(max_stops):
    problem = bare_day(0, 40, "pairs")
    data = ProblemData(replace(problem, vehicles=tuple(replace(v, max_stops=max_stops) for v in problem.vehicles)))
    rng, (pricer,) = np.random.default_rng(0), FleetPricing(data, Goal((0, 0, 0, 0)), PricingState()).pricers
    duals = rng.uniform(0, 40, 40)
    found = dict(local_search(pricer.graph, pricer.reduced(Prices(duals)), [(r, r + 40) for r in range(40)], 10, rng))
    for nodes, reduced in found.items():
        pickups = [node for node in nodes if node < 40]
        assert data.is_plan([Tour(0, nodes)])
        assert all(nodes.index(p) < nodes.index(p + 40) for p in pickups)
        assert 2 * len(pickups) == len(nodes) <= (max_stops or 80)
        assert reduced == pytest.approx(data.cost(Tour(0, nodes)) - duals[pickups].sum())
    assert max(map(len, found)) >= 8
