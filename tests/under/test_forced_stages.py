"""Tiny days end before most stages begin. So each is forced here, against proved optima of 15 to 25 requests."""

from dataclasses import replace
from functools import cache

import pytest

from pdptw_core import Job
from pdptw_core.loop.options import Options
from pdptw_core.model.budget import Budget
from pdptw_core.model.goal import Goal
from pdptw_core.model.network import ProblemData
from pdptw_core.under.branching.protocol import TooManyLabels
from pdptw_core.under.first_bound import first_bound
from pdptw_core.under.pricing.fleet import FleetPricing
from pdptw_core.under.proof import Proof, Turn
from pdptw_core.under.prover import Prover
from pdptw_core.under.relaxations.parts import parts_of
from pdptw_core.under.thresholds import THRESHOLDS
from tests.days import A, B, C, D, on_the_line, order, request, solved
from tests.generator import bare_day
from tests.under.forced import alone, assert_no_stage_contradicts, checked_day

pytestmark = pytest.mark.usefixtures("compiled")
SIZES = {"one trip": 16, "two depots": 16, "pairs": 24, "factories": 18, "couriers": 20, "regions": 24}
each_seed = pytest.mark.parametrize("seed", range(3))


def advanced(data, proof, plan, cutoff=None, seconds=30):
    return Prover(data, proof, Options(600).proof_limits).advance(plan, Budget(seconds), lambda _: None, cutoff)


@cache
def proved(kind, seed, allowance=0):
    """The day, its goal, and the optimum by whole routes alone. Odd seeds have shortcuts."""
    data = ProblemData(bare_day(seed, SIZES[kind], kind, *(["shortcuts"] if seed % 2 else [])))
    proof = Proof(Goal((0, 0, allowance, 0)), only=(Turn.ROUTES,))
    optimum = proof.goal.value(data, plan := advanced(data, proof, [], 5000.0))
    assert proof.goal.admits(data, plan) and proof.bound == pytest.approx(optimum, abs=1e-3)
    return data, proof.goal, plan, optimum


@each_seed
@pytest.mark.parametrize(
    ("stage", "kind", "least"),
    [
        ("flow", "one trip", 0.7),
        ("ascent", "one trip", 0.7),
        ("trips", "one trip", 0.9),
        ("flow", "two depots", 0.3),
        ("ascent", "two depots", 0.3),
        ("trips", "two depots", 0.4),
        ("places", "factories", 0.6),
        ("subset", "factories", 0.5),
        ("lanes", "pairs", 0.4),
        ("links", "pairs", 0.55),
        ("subset", "pairs", 0.5),
        ("subset", "couriers", 0.4),
    ],
)
def test_a_stage_alone_gives_a_useful_bound_and_never_one_above_the_optimum(stage, kind, least, seed, monkeypatch):
    """The cutoff is far off, so that it cannot hide a false bound. The last seed may leave two requests out."""
    monkeypatch.setattr("pdptw_core.under.prover.first_bound", lambda *_: 0.0)
    data, goal, plan, optimum = proved(kind, seed, 2 if seed == 2 else 0)
    advanced(data, proof := Proof(goal, only=(Turn(stage),)), plan, 1.5 * optimum, seconds=1.5)
    assert least * optimum * (0.5 if any(goal.allowance) else 1) < proof.bound <= optimum + 1e-6


@pytest.mark.parametrize("seed", [*range(7), *range(8, 13)])  # on day 7 nothing can be served
def test_no_stage_contradicts_a_checked_plan_whatever_the_day_has(seed):
    data, plan = checked_day(seed, (16, 30))
    assert assert_no_stage_contradicts(data, plan)


@each_seed
@pytest.mark.parametrize("kind", ["pairs", "factories", "couriers"])
def test_labels_from_both_ends_remove_many_links_and_none_of_the_withheld_optimum(kind, seed, monkeypatch):
    def too_long(*_):
        raise TooManyLabels

    data, goal, plan, optimum = proved(kind, seed)
    monkeypatch.setattr(FleetPricing, "list_routes", too_long)
    monkeypatch.setattr("pdptw_core.under.branching.tree.better_plan", lambda *_: None)
    proof, nodes = Proof(goal, only=(Turn.ROUTES,)), 2 * data.net.requests
    prover = Prover(data, proof, Options(600).proof_limits)
    monkeypatch.setattr(THRESHOLDS, "gap_for_narrowing", 1.0)
    monkeypatch.setattr(THRESHOLDS, "always_listed", 99)
    while not proof.branches.solved:
        prover.advance([], Budget(0.03, repeatable=True), lambda _: None, optimum + (data.grain or 0.01))
    left = proof.pricing_state.narrowing
    assert left.links.sum() < nodes**2 * (0.55 if kind == "factories" else 0.33)  # links within a place cost nothing
    for tour in plan:
        assert left.links[(nodes, *tour.nodes), (*tour.nodes, nodes + 1)].all()


@each_seed
def test_regions_are_proved_apart_and_find_the_withheld_optimum(seed):
    data, goal, _, optimum = proved("regions", seed)
    found = advanced(data, proof := Proof(goal), [], optimum + (data.grain or 0.01))
    assert goal.value(data, found) == pytest.approx(optimum) and len(proof.parts) == 2
    plan = solved(data.problem)
    assert (plan.status, plan.rounds[-1].method) == ("optimal", "parts") and plan.cost == pytest.approx(optimum)


def test_a_region_whose_vehicles_have_no_rates_costs_nothing_on_a_day_that_counts_money():
    day = proved("regions", 0)[0].problem
    home = day.vehicles[0].start
    fleet = tuple(replace(v, cost_per_hour=30 if v.start == home else 0, fixed_cost=0) for v in day.vehicles)
    data = ProblemData(replace(day, vehicles=fleet))
    assert [part.problem.in_money for part in parts_of(data)] == [True, True]
    assert min(first_bound(part, Goal((0, 0, 0, 0))) for part in parts_of(data)) == 0


def test_a_stage_goes_on_though_rounding_leaves_the_proof_a_hair_below_it(monkeypatch):
    data, goal, plan, optimum = proved("one trip", 0)
    monkeypatch.setattr(Goal, "rounded", lambda _goal, _data, bound: bound - 1e-9)
    advanced(data, proof := Proof(goal, only=(Turn.FLOW, Turn.TRIPS)), plan, 1.5 * optimum, seconds=5)
    assert proof.bound == pytest.approx(optimum, abs=0.01)


def test_each_round_says_what_the_cutoff_has_left():
    day = bare_day(4, 30, "one trip")
    with_cutoff, without = (solved(day, iterations=100_000, without=frozenset(off)).rounds for off in ((), ["cutoff"]))
    assert min(r.links for r in with_cutoff if r.links) < min(r.links for r in without if r.links)


def test_a_paired_request_among_deliveries_does_not_lose_the_bound():
    day = bare_day(1, 60, "reloads")
    pair = replace(day.requests[0], id="pair", pickup=replace(day.requests[0].pickup, place=7))
    plan = solved(replace(day, requests=(pair, *day.requests[1:])), time_limit=4)
    assert not plan.unserved and plan.lower_bound > 0.8 * plan.cost


@pytest.mark.parametrize(
    "seed", [429, 470], ids=["HiGHS gives up on a recombination", "kinds with other Ends share a graph"]
)
def test_no_stage_contradicts_on_a_day_that_is_rare(seed):
    assert assert_no_stage_contradicts(*checked_day(seed))


def test_a_load_that_no_longer_fits_beside_a_stranded_one_asks_for_no_drive_between_places():
    stranded = request("stranded", None, Job(C, 0, 5), 7.0, vehicle="Van")
    data = ProblemData(on_the_line([request("small", D, A), request("large", B, C, 8.0), stranded]))
    plan = data.tours({"Van": order("small+ small-")})
    proof, _ = alone(data, Goal().for_plan(data, plan), Turn.PLACES, plan)
    assert proof.doubt is None and proof.bound == pytest.approx(20)
