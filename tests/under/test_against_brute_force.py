import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pdptw_core.model import budget as _budget
from pdptw_core.model.budget import Budget
from pdptw_core.model.goal import Goal
from pdptw_core.model.network import ProblemData
from pdptw_core.steps.sub_jobs import fits
from pdptw_core.under.branching.protocol import TooManyLabels
from pdptw_core.under.pricing.fleet import FleetPricing
from pdptw_core.under.relaxations.subset import RequestSubset, SubsetState
from pdptw_core.under.thresholds import THRESHOLDS
from tests.brute_force import costs_by_unserved
from tests.days import solved
from tests.generator import PLAIN, THESIS, drawn_day
from tests.under.honesty import NO_SEARCH, assert_proves_optimum, assert_whole_day_is_proved, honest_plan

pytestmark = pytest.mark.usefixtures("compiled")
each_seed = pytest.mark.parametrize("seed", range(40))


@pytest.mark.parametrize("seed", range(300))
def test_the_optimum_is_proved_in_the_morning_and_when_planned_again(seed):
    assert assert_whole_day_is_proved(seed) == "proved"


@each_seed
@pytest.mark.parametrize("chance", [0.1, 0.4])
def test_a_solve_that_is_cut_short_claims_nothing_false(seed, chance, monkeypatch):
    """The deadline falls after a set number of looks at the clock, so at every kind of place in the code."""
    monkeypatch.setattr(THRESHOLDS, "tiny_day", seed % 2 * 8)
    looks = iter(range(seed * 2, 0, -1))
    monkeypatch.setattr(_budget.Budget, "until_deadline", property(lambda _: 9.0 if next(looks, 0) else 0.0))
    plan, best = honest_plan(drawn_day(100 + seed, (3, 5), chance=chance), without=NO_SEARCH, time_limit=0.15)
    assert best or plan.status == "feasible"


@each_seed
def test_several_loads_on_board(seed):
    assert_proves_optimum(drawn_day(seed, (4, 5), on=("on board", "small fleet")), without=NO_SEARCH)


@each_seed
def test_links_and_narrowing_keep_the_optimum(seed, monkeypatch):
    monkeypatch.setattr(THRESHOLDS, "small_day", 0)
    monkeypatch.setattr(THRESHOLDS, "tiny_day", 0)
    assert_proves_optimum(drawn_day(200 + seed, (3, 5)), without=NO_SEARCH if seed % 4 < 2 else frozenset())


@pytest.mark.parametrize("seed", sorted({*range(40)} - {24, 31}))  # brute force needs most of a minute for those
def test_branching_alone_claims_nothing_false(seed, monkeypatch):
    monkeypatch.setattr(THRESHOLDS, "largest_model", 0)
    plan, best = honest_plan(drawn_day(300 + seed, (4, 6), **PLAIN), without=NO_SEARCH | {"cutoff"}, time_limit=2)
    assert best or plan.status == "feasible"


@each_seed
def test_removing_links_by_labels_from_both_ends_keeps_the_optimum(seed, monkeypatch):
    """The list is never short enough, so the links are removed and branching goes on."""

    def too_long(*_):
        raise TooManyLabels

    monkeypatch.setattr(FleetPricing, "list_routes", too_long)
    problem = drawn_day(600 + seed) if seed % 3 == 0 else drawn_day(600 + seed, (4, 6), **PLAIN)
    plan, best = honest_plan(problem, without=NO_SEARCH, time_limit=2)
    assert best or plan.status == "feasible"


@each_seed
def test_forced_widths_claim_nothing_false(seed):
    plan, best = honest_plan(drawn_day(400 + seed, (3, 5)), widths=(None, 20, 3), without=NO_SEARCH, time_limit=2)
    assert best or plan.status == "feasible"


@pytest.mark.parametrize("seed", sorted({*range(40)} - {2}))  # brute force needs a minute for that one
def test_the_core_bounds_the_whole_day(seed):
    problem = drawn_day(500 + seed, (4, 6), **PLAIN)
    data, costs = ProblemData(problem), costs_by_unserved(problem)
    tours = data.tours({r.vehicle: [(s.request, s.action) for s in r.stops] for r in solved(problem).routes})
    n = data.net.requests
    subset_state = SubsetState(max(1, n - 1 - seed % 2), np.argsort(data.net.rank, kind="stable"), np.zeros(n))
    subset = RequestSubset(data, Goal().for_plan(data, tours), subset_state)
    for _ in range(200):
        if data.net.requests and not subset_state.solved:
            subset.step(tours, math.inf, -math.inf, 1 << 16, Budget(9))
    assert subset_state.bound <= costs[min(costs)] + 1e-6
    assert subset_state.solved or not data.net.requests


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from([None, 40, 15, 7]))
def test_the_step_model_brackets_the_optimum_at_every_width(seed, width):
    problem = drawn_day(seed, 2 if width and width < 20 else 3, **THESIS)
    width = width if fits(problem, width) else None
    standings = []
    (only,) = solved(problem, model="steps", widths=(width,), watch=standings.append).rounds
    optimum = min(cost + standings[-1].penalty * sum(left) for left, cost in costs_by_unserved(problem).items())
    assert only.under is None or only.under <= optimum + 1e-3
    assert optimum <= only.over + 1e-6
    assert not standings[-1].warnings
