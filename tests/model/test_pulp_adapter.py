"""The PuLP adapter. `.ci/run` runs this file on PuLP 3.3 and on PuLP 4."""

import math
import random

import pulp
import pytest

from pdptw_core import read
from pdptw_core.model import pulp_adapter as _solver
from pdptw_core.model.pulp_adapter import installed_solvers, solve
from tests.days import SAMPLES, solved

every_solver = pytest.mark.parametrize("solver", installed_solvers())


def cover():
    """Two of three items are needed, and the cheapest pair costs 7."""
    model = pulp.LpProblem("cover", pulp.LpMinimize)
    items = [model.add_variable(f"x{i}", cat="Binary") for i in range(3)]
    model += 3 * items[0] + 4 * items[1] + 6 * items[2]
    model += 2 * pulp.lpSum(items) >= 3
    return model, items


def market_split(slack):
    """No solver finishes this in a second. Without slack none finds a solution either."""
    rng, model = random.Random(1), pulp.LpProblem("split", pulp.LpMinimize)
    items = [model.add_variable(f"x{i}", cat="Binary") for i in range(60)]
    misses = [model.add_variable(f"m{i}", 0, 9999 * slack) for i in range(14)]
    model += pulp.lpSum(misses)
    for row in range(7):
        weights = [rng.randint(0, 99) for _ in items]
        model += pulp.lpDot(weights, items) + misses[row] - misses[row + 7] == sum(weights) // 2
    return model


@every_solver
@pytest.mark.parametrize("cutoff", [math.inf, 7])
def test_an_optimum_comes_with_its_bound(solver, cutoff):
    model, items = cover()
    outcome = solve(model, solver, 30, cutoff)
    assert (outcome.finished, outcome.found, outcome.bound) == (True, True, pytest.approx(7, abs=1e-4))
    assert [round(item.varValue) for item in items] == [1, 1, 0]


@every_solver
def test_nothing_below_the_cutoff_makes_the_cutoff_the_bound(solver):
    outcome = solve(cover()[0], solver, 30, 6.5)
    assert (outcome.finished, outcome.found, outcome.bound) == (True, False, 6.5)


@every_solver
@pytest.mark.parametrize("slack", [0, 1])
def test_a_time_limit_is_not_mistaken_for_an_optimum(solver, slack):
    outcome = solve(market_split(slack), solver, 0.7)
    assert not outcome.finished
    assert outcome.bound < 1
    assert slack or not outcome.found


def test_a_node_limit_is_not_mistaken_for_an_optimum():
    assert not solve(market_split(1), "HiGHS", 60, nodes=3).finished


def test_a_large_penalty_hides_no_minutes():
    model, items = cover()
    model.setObjective(model.objective + 1e7 * model.add_variable("penalty", 1, 1))
    assert solve(model, "HiGHS", 30).bound == pytest.approx(1e7 + 7, abs=1e-3)
    assert round(items[2].varValue) == 0


def test_a_constant_in_the_objective_is_refused():
    model, _ = cover()
    model.setObjective(model.objective + 5)
    with pytest.raises(ValueError, match="constant"):
        solve(model, "HiGHS", 30)


def test_the_over_constrained_value_reaches_highs_as_the_cutoff(monkeypatch):
    limits, real = [], _solver._with_highs

    def spy(model, *arguments):
        outcome = real(model, *arguments)
        limits.append(model.solverModel.getLp().row_upper_[-1])
        return outcome

    monkeypatch.setattr(_solver, "_with_highs", spy)
    problem = read(SAMPLES / "thesis-example.xlsx")
    solved(problem, model="steps", widths=(None,))
    solved(problem, model="steps", widths=(None,), without=frozenset({"cutoff"}))
    assert [limit == pytest.approx(7, abs=1e-3) for limit in limits] == [False, True, False, False]


@every_solver
def test_any_installed_solver_runs_the_thesis_example(solver):
    (only,) = solved(read(SAMPLES / "thesis-example.xlsx"), model="steps", widths=(None,), solver=solver).rounds
    assert (only.over, only.under) == (7, 6)
