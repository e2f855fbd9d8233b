"""The two-lane relaxation against brute force, on tiny days whose small loads let many ride together."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from pdptw_core.model.budget import Budget
from pdptw_core.model.goal import Goal
from pdptw_core.model.network import ProblemData
from pdptw_core.problem import Job, Place, Problem, Request, Vehicle
from pdptw_core.travel import Euclidean
from pdptw_core.under.relaxations.lanes import build_lanes, first_lanes
from tests.brute_force import cheapest_routes, costs_by_unserved
from tests.generator import PLAIN, drawn_day

pytestmark = pytest.mark.usefixtures("compiled")


def lanes_of(problem, allowance=(0, 0, 0, 0)):
    data = ProblemData(problem)
    state = first_lanes(data, 60) if data.net.requests else None
    return build_lanes(data, Goal(allowance), state) if state and state.promise else None


def crowded_day(seed):
    data = drawn_day(seed, (3, 5), on=["on board"] if seed % 5 == 0 else [], **PLAIN)
    lighter = (replace(r, load=tuple(load / (1 + seed % 3) for load in r.load)) for r in data.requests)
    return replace(data, requests=tuple(lighter))


def routes_checked(seed):
    problem, rng = crowded_day(seed), random.Random(seed)
    if not (lanes := lanes_of(problem)):
        return 0
    duals = np.array([rng.uniform(-8, 40) for _ in lanes.state.members])
    earned = dict(zip((r.id for r in lanes.data.requests), lanes.state.earned(lanes.data, duals), strict=True))
    values = [
        cost - sum(earned[name] for name in names)
        for vehicle in problem.vehicles
        for names, cost in cheapest_routes(problem, vehicle).items()
    ]
    assert min(0.0, lanes.evaluate(duals)) <= min(values) + 1e-7, seed
    return len(values)


def test_no_route_gains_more_by_its_shares_than_the_cheapest_walk():
    assert sum(map(routes_checked, range(400))) > 2000


@pytest.mark.parametrize("seed", range(30))
def test_the_bound_holds_for_every_number_served(seed):
    costs = costs_by_unserved(problem := crowded_day(1000 + seed))
    lanes = lanes_of(problem, min(costs))
    while lanes and not lanes.state.ended:
        lanes.improve(Budget(60))
    for left, cost in costs.items() if lanes else ():
        assert lanes.state.bound(lanes.data, Goal(left)) <= cost + 1e-6


def one_way_trips(requests, load):
    """Loads from one end of a ten-minute road to the other, by vans that hold 1 and return."""
    work = tuple(Request(f"R{r}", Job(0, 0, 30 + r, 1), Job(1, 0, 60, 1), (load,)) for r in range(requests))
    vans = tuple(Vehicle(f"V{k}", (1.0,), 0, 0) for k in range(requests))
    return Problem((Place("A"), Place("B")), work, vans, Euclidean([(0, 0), (10, 0)]))


@pytest.mark.parametrize(("load", "optimum"), [(0.25, 40), (0.5, 80), (0.6, 160)])
def test_the_bound_counts_full_vans_and_their_way_back(load, optimum):
    lanes = lanes_of(one_way_trips(8, load))
    while not lanes.state.ended:
        lanes.improve(Budget(60))
    assert 0.97 * optimum <= lanes.state.bound(lanes.data, lanes.goal) <= optimum + 1e-6


def test_the_forward_sweep_gives_the_gradient_of_the_backward_one():
    checked = 0
    for lanes in filter(None, (lanes_of(crowded_day(seed), (0, 0, 1, 0)) for seed in range(40))):
        lanes.state.heat, duals = 2.0, lanes.state.duals
        value, gradient = lanes._smoothed(duals)
        slopes = [(lanes._smoothed(duals + 1e-5 * unit)[0] - value) / 1e-5 for unit in np.eye(len(duals))]
        if math.isfinite(lanes.evaluate(duals)):
            assert gradient == pytest.approx(slopes, abs=2e-3)
            checked += 1
    assert checked > 20
