"""The stated range against brute force, on generated days of any kind."""

import math
import os
import random
from dataclasses import replace

import pytest

from pdptw_core import Vehicle, check
from pdptw_core.common.doubt import STRICT
from pdptw_core.compare.change import Change
from pdptw_core.compare.fleets import for_another_fleet, is_within
from pdptw_core.compare.outcome import Side, saving_of
from pdptw_core.compare.sides import Sides
from pdptw_core.loop.options import Options
from tests.brute_force import costs_by_unserved
from tests.days import A, B, D, on_the_line, planned, replanned, request
from tests.generator import drawn_day

DAYS = int(os.environ.get("PDPTW_COMPARISONS", 200))


def changed(day, rng):
    vehicle = rng.choice(day.vehicles)
    other = rng.choice(
        (
            replace(vehicle, max_stops=2, skills=frozenset()),
            replace(vehicle, shift_to=min(vehicle.shift_to, vehicle.shift_from + 40)),
            replace(
                vehicle, shift_from=max(0, vehicle.shift_from - 20), capacity=tuple(2 * c for c in vehicle.capacity)
            ),
            replace(vehicle, fixed_cost=vehicle.fixed_cost + 7, end=None),
        )
    )
    otherwise = replace(day, vehicles=tuple(other if own is vehicle else own for own in day.vehicles))
    by_name = [change.applied_to(day) for change in (Change((vehicle.id,)), Change(another=(vehicle.id,)))]
    return rng.choice((*by_name, *by_name, otherwise, replace(otherwise, paid_waiting=not day.paid_waiting)))


def solver(rng, is_weak):
    """A weak one hands over a poorer plan and a poorer bound, as when time runs out."""

    def solve(problem, options, earlier):
        plan = replanned(problem, earlier, time_limit=20)
        if not is_weak:
            return plan
        rough = replanned(problem, iterations=1, without=frozenset({"proof"}), seed=rng.randrange(99))
        plan = replace(rough, lower_bound=plan.lower_bound) if rough.unserved == plan.unserved else plan
        return replace(plan, lower_bound=plan.lower_bound * rng.uniform(0.5, 1), most_served_proved=False, warnings=())

    return solve


def best_cost(problem, plan):
    """Of any plan that serves as many at each rank."""
    allowed = problem.count_by_rank(entry.request for entry in plan.unserved)
    costs = costs_by_unserved(problem).items()
    return min(cost for left, cost in costs if all(own <= most for own, most in zip(left, allowed, strict=True)))


def test_the_true_saving_lies_in_the_range_and_is_the_range_where_both_sides_are_proved():
    ranges = exact = 0
    for seed in range(DAYS):
        rng, day = random.Random(seed), drawn_day(seed, off=("surcharge",))
        problems, is_weak = [day, changed(day, rng)], seed % 3 == 0
        sides = Sides(problems, solver(rng, is_weak), lambda *_: None)
        plans = sides.plans(Options(threads=1))
        assert all(check(*pair).ok for pair in zip(problems, plans, strict=True)), seed
        before, after = map(Side.of, problems, plans)
        for smaller, larger in sides.within:
            ranks = [problems[n].count_by_rank(entry.request for entry in plans[n].unserved) for n in (larger, smaller)]
            assert (ranks[0], plans[larger].cost - 1e-6) <= (ranks[1], plans[smaller].cost), seed
        if before.served == after.served:
            saving = saving_of(before, after, (1, 0) in sides.within, (0, 1) in sides.within)
            truth = best_cost(day, plans[0]) - best_cost(problems[1], plans[1])
            assert saving.least - 2e-3 <= truth <= saving.most + 2e-3, seed
            assert saving.least <= saving.found <= saving.most, seed
            if not is_weak:
                assert saving == pytest.approx((truth,) * 3, abs=2e-3), seed
            exact += not is_weak
            ranges += saving.most - saving.least > 0.01
    assert min(ranges, exact) > DAYS / 10


VAN = Vehicle("Van", (10.0,), D, D, 480, 900, skills=frozenset({"lift"}))


@pytest.mark.parametrize(
    ("other", "within"),
    [
        ({"capacity": (5.0,)}, True),
        ({"shift_from": 500, "max_stops": 3, "skills": frozenset()}, True),
        ({"shift_to": math.inf}, False),
        ({"fixed_cost": 5.0}, False),
        ({"end": A}, False),
        ({"profile": "truck"}, False),
        ({"id": "Other"}, False),
    ],
)
def test_a_bound_passes_only_to_a_fleet_that_can_do_no_more(other, within):
    day = on_the_line([request("x", A, B)], [VAN])
    assert is_within(replace(day, vehicles=(replace(VAN, **other),)), day) == within
    assert not is_within(replace(day, paid_waiting=True), day)
    assert not is_within(replace(day, requests=(request("x", A, D),)), day)


def test_the_route_of_a_vehicle_that_goes_is_driven_by_the_cheapest_idle_one():
    fleet = [
        VAN,
        replace(VAN, id="Dear", fixed_cost=9),
        replace(VAN, id="Small", capacity=(1.0,)),
        replace(VAN, id="Twin"),
    ]
    day = on_the_line([request("x", A, B, 5.0)], fleet)
    plan = for_another_fleet(Change(("van",)).applied_to(day), planned(day, Van="x+ x-"))
    assert ([route.vehicle for route in plan.routes], plan.cost) == (["Twin"], 40)


def test_a_proof_for_the_larger_fleet_spares_the_smaller_its_run_and_no_side_has_more_than_its_time():
    day = on_the_line([request("x", A, B)], [VAN, replace(VAN, id="Spare")])
    limits = []

    def solve(problem, options, earlier):
        limits.append((len(problem.vehicles), options.time_limit))
        plan = replanned(problem, earlier)
        return replace(plan, lower_bound=0.0) if is_hard else plan

    for is_hard in (False, True):
        plans = Sides([day, Change(("Van",)).applied_to(day)], solve, lambda *_: None).plans(Options(time_limit=100))
        assert [plan.status == "optimal" for plan in plans] == [not is_hard] * 2
    assert limits == [(2, 5), (2, 5), (1, 100), (2, 95)]


def test_a_bound_that_a_plan_refutes_is_withdrawn_from_every_fleet(monkeypatch):
    monkeypatch.delenv(STRICT)
    day = on_the_line([request("x", A, B)], [replace(VAN, id="Dear", fixed_cost=30.0), VAN])
    first = replace(planned(day, Dear="x+ x-"), lower_bound=60.0, most_served_proved=True)
    answers = [first]

    def solve(problem, options, earlier):
        return answers.pop() if answers else replanned(problem)

    plans = Sides([day, Change(("Van",)).applied_to(day)], solve, lambda *_: None).plans(Options())
    assert [(plan.cost, plan.lower_bound) for plan in plans] == [(40, 0), (70, 0)]
