"""Holds a run against the brute force at every moment, not just at its end."""

import math

from pdptw_core import check
from pdptw_core.dispatch.plan_file import read_json, write_json
from pdptw_core.loop.options import Options
from pdptw_core.model.budget import Budget
from pdptw_core.model.goal import Goal
from pdptw_core.model.network import ProblemData
from pdptw_core.under.proof import Proof
from pdptw_core.under.prover import Prover
from tests.brute_force import costs_by_unserved
from tests.brute_force_past import Again
from tests.days import replanned, solved
from tests.generator import Drawing

NO_SEARCH = frozenset({"search"})


def least_within(costs, allowed):
    within = (cost for left, cost in costs.items() if all(a <= b for a, b in zip(left, allowed, strict=True)))
    return min(within, default=math.inf)


def honest_plan(problem, **options):
    """Returns the plan, and whether it is the optimum."""
    costs = costs_by_unserved(problem)

    def no_false_claim(state):
        for (allowed, _), bound in state.bounds.items():
            assert bound <= least_within(costs, allowed) + 1e-6
        assert state.fewest_unserved <= min(costs)
        assert not state.warnings

    plan = solved(problem, watch=no_false_claim, **options)
    assert check(problem, plan).ok
    left = problem.count_by_rank(entry.request for entry in plan.unserved)
    return plan, left == min(costs) and plan.cost <= costs[left] + 1e-3


def assert_proves_optimum(problem, **options):
    plan, best = honest_plan(problem, **options)
    assert best
    assert plan.status == "optimal"
    return plan


def assert_finds_optimum_under_the_tightest_cutoff(problem):
    """The prover alone, told of a plan just dearer than the optimum and not shown it, must not discard the optimum."""
    costs, data = costs_by_unserved(problem), ProblemData(problem)
    left = min(costs)
    impossible = problem.count_by_rank({r.id for r in problem.requests} - {r.id for r in data.requests})
    allowance = tuple(a - b for a, b in zip(left, impossible, strict=True))
    if sum(allowance) < data.net.requests:
        proof, cutoff = Proof(Goal(allowance)), costs[left] + (data.grain or 0.01)
        found = Prover(data, proof, Options(20).proof_limits).advance([], Budget(20), lambda _: None, cutoff)
        assert proof.bound <= costs[left] + 1e-6
        assert data.missing(found) == allowance and sum(map(data.cost, found)) <= costs[left] + 0.01


def past_of(plan, now):
    return {(route.vehicle, stop) for route in plan.routes for stop in route.stops if stop.start < now}


def assert_replans_to_the_optimum(morning, earlier, problem, now, **options):
    """Returns "proved", or why the best plan has no proof: a wider reading of where the vehicles are does better."""
    plan = replanned(problem, earlier, now=now, move_cost=0, **options)
    assert check(problem, plan).broken == ()
    assert past_of(plan, now) == past_of(earlier, now)
    exact = Again(morning, earlier, problem, now, plan)
    assert exact.ranks(entry.request for entry in plan.unserved) == exact.left
    assert abs(plan.cost - exact.cost) <= 1e-3
    fewest = min(exact.costs)
    if any(out.is_astray for out in exact.out.values()):
        wide = Again(morning, earlier, problem, now, plan, wide=True).costs
        assert plan.lower_bound <= least_within(wide, fewest) + 1e-6
        assert not plan.most_served_proved or min(wide) == fewest
        if min(wide) < fewest or wide[fewest] < exact.cost - 1e-3:
            return "a van that turned round may be nearer"
    if plan.unserved and any(out.spots for out in exact.out.values()):
        if min(Again(morning, earlier, problem, now, plan, wide=True, by_the_table=False).costs) < fewest:
            assert not plan.most_served_proved
            return "a way that the table lacks serves more"
    if plan.status != "optimal" and any(out.is_astray for out in exact.out.values()):
        return "the wider day of a van that turned round proves too little"
    stranded = (exact.out[route.vehicle] for route in plan.routes if route.stranded)
    if plan.status != "optimal" and any(out.spots for out in stranded):
        return "a van can get home only by a way that the table lacks"
    assert plan.status == "optimal"
    return "proved"


def assert_survives_replanning(seed, folder):
    """Four times in a row, with and without a move cost, and each time from the plan as it is stored."""
    drawing = Drawing(seed, (3, 5) if seed % 5 else (10, 14))
    day = drawing.day()
    options = {} if drawing.is_tiny else {"iterations": 2000}
    plan = solved(day, **options)
    for turn in range(4):
        write_json(folder / "plan.json", day, plan, {})
        earlier = read_json(folder / "plan.json")
        now, day = drawing.later(day, earlier)
        plan = replanned(day, earlier, now=now, move_cost=10 * ((seed + turn) % 2), **options)
        assert check(day, plan).broken == ()
        assert past_of(plan, now) == past_of(earlier, now)


def assert_whole_day_is_proved(seed):
    """A tiny day, in the morning and planned again. Half have the search off; a fourth get the tightest cutoff too."""
    drawing = Drawing(seed)
    morning = drawing.day()
    options = {"without": NO_SEARCH if seed % 4 < 2 else frozenset(), "time_limit": 20}
    plan = assert_proves_optimum(morning, **options)
    if seed % 8 in (0, 5):
        assert_finds_optimum_under_the_tightest_cutoff(morning)
    now, later = drawing.later(morning, plan)
    return assert_replans_to_the_optimum(morning, plan, later, now, **options)
