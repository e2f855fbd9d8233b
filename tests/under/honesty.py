"""Holds a run against the brute force at every moment, not just at its end."""

import math

from pdptw_core import check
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
