"""Each pass against all trips by brute force, at arbitrary duals of every family of cuts."""

import math
from itertools import permutations

import numpy as np
import pytest

from pdptw_core.model.budget import Budget
from pdptw_core.model.cuts import ANY_KIND, CapacityCut, Decision, Moment, SubsetRow
from pdptw_core.model.duals import Branch, Duals
from pdptw_core.model.goal import Goal
from pdptw_core.model.network import ProblemData
from pdptw_core.under.branching.protocol import Query
from pdptw_core.under.trips._timing import Rule
from pdptw_core.under.trips.graph import DEPOT
from pdptw_core.under.trips.pricing import TripPricing, TripState
from pdptw_core.under.trips.structure import DepotDay
from tests.generator import drawn_day

pytestmark = pytest.mark.usefixtures("compiled")


def any_duals(pricing, rng, with_moments):
    frame, size = pricing.frame, pricing.day.size
    kinds, horizon = len(frame.counts), pricing.day.kinds[0].graph.closes.max()

    def some(count):
        return tuple(sorted(rng.permutation(size)[:count].tolist()))

    cuts = {cut: -rng.uniform(0, 9) for cut in frame.standing}
    cuts |= {SubsetRow(some(3), some(2)): -rng.uniform(0, 6) for _ in range(3)}
    cuts |= {CapacityCut(some(3), tuple(rng.integers(1, 3, kinds).tolist()), 1): rng.uniform(0, 4)}
    cuts |= {Decision(ANY_KIND, some(2), some(2), 1, 1): rng.uniform(-4, 4), Decision(0, (), some(1), 1, 1): 3.0}
    for kind in np.flatnonzero(frame.reloads & with_moments).tolist():
        cuts |= {Moment(kind, rng.uniform(0, min(horizon, 90))): -rng.uniform(0, 8) for _ in range(4)}
    starts = -rng.uniform(0, 5, kinds)
    return Duals(rng.uniform(0, 16, size), starts, frame.table(list(cuts)), np.array(list(cuts.values())))


def earned(duals, paths):
    at_jobs = duals.jobs @ paths.visits(len(duals.jobs))
    return at_jobs + duals.starts[paths.kinds] * paths.starts + duals.prices @ duals.cuts.entries(paths)


def all_trips(day, kind, moments, rng):
    """Leaving the Start, or a depot at many times."""
    graph, after = day.kinds[kind].graph, day.customers.after
    times = {graph.opens[DEPOT], *graph.release, *moments, *rng.uniform(0, 60, 2)}
    times = [-math.inf, *(time for time in times if graph.opens[DEPOT] <= time < math.inf)]
    for nodes in (order for size in range(1, day.size + 1) for order in permutations(range(day.size), size)):
        is_in_order = not any(after[node] in nodes[position:] for position, node in enumerate(nodes))
        if is_in_order and graph.cost[nodes[:-1], nodes[1:]].sum() < math.inf:
            for is_last in (False, True)[: 1 if day.customers.is_collected[list(nodes)].any() else 2]:
                for leaves in times:
                    trip = day.timed(kind, nodes, leaves, is_last)
                    if not trip.broken and (leaves > -math.inf or not day.customers.is_loaded[list(nodes)].any()):
                        yield trip


def least_together(trips, reduced):
    """The least sum over any trips that share no customer."""
    cheapest = {}
    for trip, cost in zip(trips, reduced, strict=True):
        cheapest[frozenset(trip.nodes)] = min(cost, cheapest.get(frozenset(trip.nodes), 0.0))
    least = {frozenset(): 0.0}
    for members, cost in cheapest.items():
        for served, total in list(least.items()):
            if not served & members:
                least[served | members] = min(total + cost, least.get(served | members, 0.0))
    return min(least.values())


def trips_checked(seed):
    rng = np.random.default_rng(seed)
    data = ProblemData(drawn_day(seed, (4, 5), ("reloads", "reloads", "one trip", "two depots")[seed % 4], chance=0.2))
    if data.net.requests < 3 or (day := DepotDay(data)).size > 5:
        return 0
    pricing = TripPricing(day, Goal((0, 0, 0, 0)), state := TripState())
    state.memory.kept |= int(rng.choice((0, Rule.TIME, Rule.TIME | Rule.LOAD, sum(Rule))))
    duals = any_duals(pricing, rng, bool(state.memory.kept & Rule.TIME))
    kinds = list(range(len(day.kinds)))
    trips = [trip for k in kinds for trip in all_trips(day, k, duals.cuts.on_the_clock(duals.prices, k)[0], rng)]
    costs = pricing.costs(trips)
    trips, costs = [trip for trip, cost in zip(trips, costs, strict=True) if cost < math.inf], costs[costs < math.inf]
    if not trips:
        return 0
    paths, query = pricing.paths(trips), Query(duals, kinds, 1 << 17, Budget(60))
    reduced = costs - earned(duals, paths)
    together = least_together(trips, reduced * pricing.frame.reloads[paths.kinds])
    exact = pricing.prove(query)
    assert exact.least.trips <= together + 1e-6 and (exact.least.route[paths.kinds] <= reduced + 1e-6).all(), seed
    if exact.columns:
        assert (pricing.costs(exact.columns) < earned(duals, pricing.paths(exact.columns))).all(), seed

    remembering_all = [
        SubsetRow(c.members, tuple(range(day.size))) if isinstance(c, SubsetRow) else c for c in duals.cuts.cuts
    ]
    in_full = costs - earned(duals._replace(cuts=pricing.frame.table(remembering_all)), paths)
    dearest = np.full(len(kinds), rng.choice(reduced) + 1e-6)
    pool = pricing.list_routes(query, dearest, Branch(0, 9))
    listed = {
        (k, tuple(np.flatnonzero(s))): cost for k, s, cost in zip(pool.kinds, pool.serves.T, pool.costs, strict=True)
    }
    for route in np.flatnonzero(in_full < dearest[0]):
        trip, after = trips[route], day.customers.after
        has_half_a_pair = any((c in trip.nodes) != (after[c] in trip.nodes) for c in np.flatnonzero(after >= 0))
        if has_half_a_pair and not day.kinds[trip.kind].reloads:
            continue
        assert listed.get((trip.kind, tuple(sorted(trip.nodes))), math.inf) <= costs[route] + 1e-6, (seed, trip)
    pricing.narrow(query, dearest)
    assert (pricing.costs(trips)[reduced < dearest[0]] < math.inf).all(), seed
    return len(trips)


@pytest.mark.parametrize("worth_completions", [-1, 10**9], ids=["from both ends", "forwards"])
def test_no_trip_is_below_an_exact_pass_or_missing_from_the_list_or_the_links(worth_completions, monkeypatch):
    monkeypatch.setattr("pdptw_core.under.trips.passes._WORTH_COMPLETIONS", worth_completions)
    assert sum(map(trips_checked, range(150 if worth_completions < 0 else 40))) > 2000
