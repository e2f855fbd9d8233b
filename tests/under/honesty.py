"""Holds a run against the brute force at every moment, not just at its end."""

import math

from pdptw_core import check
from pdptw_core.loop.options import Options
from pdptw_core.model.budget import Budget
from pdptw_core.model.goal import Goal
from pdptw_core.model.network import ProblemData
from pdptw_core.under.proof import Proof
from pdptw_core.under.prover import Prover
from tests.brute_force import costs_by_unserved
from tests.days import solved


def honest_plan(problem, **options):
    """Returns the plan, and whether it is the optimum."""
    costs = costs_by_unserved(problem)

    def no_false_claim(state):
        for allowed, bound in state.bounds.items():
            within = (cost for left, cost in costs.items() if all(a <= b for a, b in zip(left, allowed, strict=True)))
            assert bound <= min(within, default=math.inf) + 1e-6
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
