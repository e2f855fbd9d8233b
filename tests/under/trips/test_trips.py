"""The bound from trips, against brute force and against optima that the whole routes have proved."""

import math
from itertools import permutations

import numpy as np
import pytest

from pdptw_core.loop.options import Options
from pdptw_core.model.budget import Budget
from pdptw_core.model.goal import Goal
from pdptw_core.model.network import ProblemData
from pdptw_core.under.proof import Proof
from pdptw_core.under.prover import Prover
from pdptw_core.under.trips.capacity_cuts import Cuts, vehicles_filled, violated_cuts
from pdptw_core.under.trips.duals import Duals
from pdptw_core.under.trips.memory import Memory
from pdptw_core.under.trips.pricing import EXACT, TripPricing
from pdptw_core.under.trips.structure import TripGraph, depot_day
from tests.days import solved
from tests.generator import bare_day, drawn_day
from tests.under.honesty import assert_finds_optimum_under_the_tightest_cutoff, assert_proves_optimum

pytestmark = pytest.mark.usefixtures("compiled")


def trips_alone(data, cutoff):
    proof = Proof(Goal((0, 0, 0, 0)), stages=["flow", "trips"])
    found = Prover(data, proof, Options(20).proof_limits).advance([], Budget(20), lambda _: None, cutoff)
    return proof, found


def test_tiny_days_from_depots_are_proved_at_the_brute_force_optimum():
    shapes = ("one trip", "reloads", "two depots")
    days = [drawn_day(seed, (4, 5), shapes[seed % 3], chance=0.15) for seed in range(90)]
    days = [day for day in days if depot_day(ProblemData(day))]
    assert len(days) > 25
    for day in days:
        assert_proves_optimum(day, without=frozenset({"search"}), time_limit=10)
        assert_finds_optimum_under_the_tightest_cutoff(day)


@pytest.mark.parametrize("seed", range(4))
def test_under_the_tightest_cutoff_the_trips_find_the_optimum_that_whole_routes_prove(seed):
    data = ProblemData(bare_day(seed, 15, "one trip"))
    proof = Proof(Goal((0, 0, 0, 0)), stages=["routes"])
    best = Prover(data, proof, Options(60).proof_limits).advance([], Budget(60), lambda _: None, 5000.0)
    optimum = sum(map(data.cost, best))
    assert proof.trips is None and proof.bound == pytest.approx(optimum, abs=1e-3)
    trips, found = trips_alone(data, optimum + 0.01)
    assert 0 < trips.links_left < depot_day(data).links
    assert sum(map(data.cost, found)) == pytest.approx(optimum) and trips.bound <= optimum + 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_a_day_with_reloads_gets_a_close_bound_below_its_plan(seed):
    plan = solved(day := bare_day(seed, 20, "reloads"), time_limit=1)
    assert not plan.unserved and not plan.warnings
    assert 0.9 * plan.cost < trips_alone(ProblemData(day), 10 * plan.cost)[0].bound <= plan.cost + 1e-6


@pytest.mark.parametrize("seed", range(30))
def test_no_trip_is_below_an_exact_pass_or_missing_from_the_list(seed):
    rng, n = np.random.default_rng(seed), 7
    cost, opens = rng.uniform(1, 20, (n + 1, n + 1)), np.append(rng.uniform(0, 40, n), 0.0)
    closes, load = np.append(opens[:n] + rng.choice((25, 300), n), 400.0), np.append(rng.integers(1, 5, n), 0.0)
    lag, duals, room = cost + 1, rng.uniform(3, 14, n), float(rng.choice((8, 30)))
    np.fill_diagonal(cost, np.inf)
    inside = np.pad(rng.random((2, n)) < 0.5, ((0, 0), (0, 1)))
    duals, cheapest = Duals(duals, Cuts(inside, np.ones(2)), rng.uniform(0, 4, 2) * (seed % 2)), {}
    for trip in (trip for size in range(1, n + 1) for trip in permutations(range(n), size)):
        time, total = 0.0, 0.0
        for i, j in zip((n, *trip), (*trip, n), strict=True):
            time, total = max(opens[j], time + lag[i, j]), total + cost[i, j]
            total = total if time <= closes[j] else math.inf
        if load[list(trip)].sum() <= room:
            entries = (inside[:, trip] & ~inside[:, (n, *trip[:-1])]).sum(axis=1)
            reduced = total - duals.customers[list(trip)].sum() - duals.sets @ entries
            cheapest.setdefault(frozenset(trip), []).append((total, reduced))
    graph, least = TripGraph(cost, lag, opens, closes, load, room), min(r for own in cheapest.values() for _, r in own)
    pricing = TripPricing(graph, memory := Memory(graph))
    for memory.both in (False, False, seed % 3 > 0):
        bound, trips = pricing.price(duals.priced(graph), duals, least + 1, EXACT, Budget(9))
        assert bound <= least + 1e-9
        memory.learn(trips, 8)
    listed = pricing.list_trips(duals, pricing.narrow(duals, least + 6, Budget(9)), least + 6, 50_000, Budget(9))
    found = {
        frozenset(np.flatnonzero(row).tolist()): total for row, total in zip(listed.serves, listed.costs, strict=True)
    }
    wanted = {trip: min(own)[0] for trip, own in cheapest.items() if min(own)[1] <= least + 6}
    assert {trip: found.get(trip) for trip in wanted} == pytest.approx(wanted)
    assert all(min(reduced for _, reduced in cheapest[trip]) <= least + 6 for trip in found)


def test_the_largest_loads_are_the_ones_that_an_allowance_leaves_behind():
    loads = np.array([0.1, 0.2, 0.3, 0.3])
    assert [vehicles_filled(loads, 0.3 + 1e-10, skipped) for skipped in range(6)] == [3, 2, 1, 1, 0, 0]


def test_a_circle_that_never_meets_the_depot_is_cut_off():
    day = depot_day(ProblemData(bare_day(0, 6, "one trip", "open windows")))
    links = np.array([(0, 1), (1, 2), (2, 0), (6, 3), (3, 6), (6, 4), (4, 6), (6, 5), (5, 6)]).T
    cuts = violated_cuts(day, links, np.ones(9), 0, 5, np.random.default_rng(0))
    assert [np.flatnonzero(row).tolist() for row in cuts.inside] == [[0, 1, 2]]
