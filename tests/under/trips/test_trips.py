"""The bound from trips, against brute force and against optima that the whole routes have proved."""

import math
import random
from itertools import permutations

import numpy as np
import pytest

from pdptw_core.loop.options import Options
from pdptw_core.model.budget import Budget
from pdptw_core.model.goal import Goal
from pdptw_core.model.network import ProblemData
from pdptw_core.problem import Job, Place, Problem, Request, Vehicle
from pdptw_core.travel import Euclidean
from pdptw_core.under.prover import Proof, Prover
from pdptw_core.under.trips.pricing import EXACT, TripPricing
from pdptw_core.under.trips.relaxation import TripRelaxation, first_trips
from pdptw_core.under.trips.structure import TripGraph, depot_day
from tests.brute_force import day_from_depots
from tests.days import solved
from tests.under.honesty import assert_finds_optimum_under_the_tightest_cutoff, assert_proves_optimum

pytestmark = pytest.mark.usefixtures("compiled")


def deliveries(seed, count, reloads):
    rng, loading = random.Random(seed), Job(0, 0, math.inf if reloads else 0)
    jobs = (Job(n, opens := rng.randrange(150), opens + 90, 5) for n in range(1, count + 1))
    requests = tuple(Request(f"R{job.place}", loading, job, (float(rng.randint(2, 6)),)) for job in jobs)
    points = np.array([(0, 0), *((rng.uniform(-30, 30), rng.uniform(-30, 30)) for _ in requests)])
    vans = tuple(Vehicle(f"V{k}", (15.0,), 0, 0, 0, 400) for k in range(count // 2))
    return Problem(tuple(Place(f"P{n}") for n in range(count + 1)), requests, vans, Euclidean(points), clock=False)


def trips_alone(data, cutoff):
    goal, day = Goal((0, 0, 0, 0)), depot_day(data)
    relaxation = TripRelaxation(day, goal, first_trips(day, []), Options(20).proof_limits)
    found = None
    while not relaxation.state.ended:
        found = relaxation.step(goal.limit(data, cutoff), Budget(20)) or found
        cutoff = goal.value(data, found) if found else cutoff
    return relaxation.state.bound, found


def test_tiny_days_from_depots_are_proved_at_the_brute_force_optimum():
    days = [day for seed in range(120) if depot_day(ProblemData(day := day_from_depots(seed)))]
    assert len(days) > 25
    for day in days:
        assert_proves_optimum(day, without=frozenset({"search"}), time_limit=10)
        assert_finds_optimum_under_the_tightest_cutoff(day)


@pytest.mark.parametrize("seed", range(4))
def test_under_the_tightest_cutoff_the_trips_find_the_optimum_that_whole_routes_prove(seed):
    data = ProblemData(deliveries(seed, 15, reloads=False))
    proof = Proof(Goal((0, 0, 0, 0)), stage="routes")
    best = Prover(data, proof, Options(60).proof_limits).advance([], Budget(60), lambda _: None, 5000.0)
    optimum = sum(map(data.cost, best))
    assert proof.trips is None and proof.bound == pytest.approx(optimum, abs=1e-3)
    bound, found = trips_alone(data, optimum + 0.01)
    assert sum(map(data.cost, found)) == pytest.approx(optimum) and bound <= optimum + 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_a_day_with_reloads_gets_a_close_bound_below_its_plan(seed):
    plan = solved(day := deliveries(seed, 20, reloads=True), time_limit=1)
    assert not plan.unserved and not plan.warnings
    assert 0.9 * plan.cost < trips_alone(ProblemData(day), 10 * plan.cost)[0] <= plan.cost + 1e-6


@pytest.mark.parametrize("seed", range(30))
def test_no_trip_is_below_an_exact_pass_or_missing_from_the_list(seed):
    rng, n = np.random.default_rng(seed), 7
    cost, opens = rng.uniform(1, 20, (n + 1, n + 1)), np.append(rng.uniform(0, 40, n), 0.0)
    closes, load = np.append(opens[:n] + rng.choice((25, 300), n), 400.0), np.append(rng.integers(1, 5, n), 0.0)
    lag, duals, room = cost + 1, rng.uniform(3, 14, n), float(rng.choice((8, 30)))
    np.fill_diagonal(cost, np.inf)
    cheapest = {}
    for trip in (trip for size in range(1, n + 1) for trip in permutations(range(n), size)):
        time, total = 0.0, 0.0
        for i, j in zip((n, *trip), (*trip, n), strict=True):
            time, total = max(opens[j], time + lag[i, j]), total + cost[i, j]
            total = total if time <= closes[j] else math.inf
        if load[list(trip)].sum() <= room:
            cheapest[frozenset(trip)] = min(total, cheapest.get(frozenset(trip), math.inf))
    reduced = {trip: total - duals[list(trip)].sum() for trip, total in cheapest.items()}
    pricing, least = TripPricing(TripGraph(cost, lag, opens, closes, load, room)), min(reduced.values())
    for level in pricing.levels:
        assert pricing.price(duals, least + 1, level, EXACT, Budget(9))[0] <= least + 1e-9
    back = pricing.remove_links(duals, pricing.levels[seed % 3], least + 6, Budget(9))
    listed = pricing.list_trips(duals, back, least + 6, 50_000, Budget(9))
    found = {
        frozenset(np.flatnonzero(row).tolist()): total for row, total in zip(listed.serves, listed.costs, strict=True)
    }
    assert found == pytest.approx({trip: cheapest[trip] for trip in reduced if reduced[trip] <= least + 6})
