from itertools import pairwise

import pytest

from pdptw_core.under.thresholds import THRESHOLDS
from tests.benchmarks.days import public_days
from tests.days import solved
from tests.generator import bare_day

pytestmark = pytest.mark.usefixtures("compiled")


@pytest.mark.parametrize("name", ["lc101", "lr105", "lrc107", "BB30"])
def test_a_public_day_is_proved_at_its_published_cost(shared, name):
    day = public_days(shared / "data")[name]
    plan = solved(day.problem(), threads=2, time_limit=120)
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(day.best_known, abs=0.011))


def test_a_day_is_proved_when_its_passes_decide_the_space_for_listing(shared, monkeypatch):
    monkeypatch.setattr(THRESHOLDS, "quick_labels", 1 << 12)
    day = public_days(shared / "data")["AA30"]
    plan = solved(day.problem(), time_limit=120)
    assert (plan.status, plan.cost) == ("optimal", pytest.approx(day.best_known, abs=0.011))


def test_with_little_memory_the_bound_is_coarser_valid_and_only_rises(shared):
    day, bounds = public_days(shared / "data")["lr207"], []
    plan = solved(day.problem(2), megabytes=1, time_limit=4, watch=lambda state: bounds.append(state.lower_bound))
    assert 0 < plan.lower_bound <= day.best_known
    assert all(a <= b for a, b in pairwise(bounds))
    assert {type(bound) for bound in bounds} == {float}


def test_a_day_of_hundreds_has_a_plan_and_a_bound():
    plan = solved(bare_day(0, 300, "pairs"), threads=2, time_limit=3)
    assert 0 < plan.lower_bound < plan.cost
    assert plan.served > 250
