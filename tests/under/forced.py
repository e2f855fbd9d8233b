"""Forces each stage of the proof on a day too large for brute force, and holds its claims against a checked plan."""

from contextlib import contextmanager
from unittest.mock import patch

from pdptw_core import check
from pdptw_core.loop.options import Options
from pdptw_core.model.budget import Budget
from pdptw_core.model.goal import Goal
from pdptw_core.model.network import ProblemData
from pdptw_core.route.past import Past
from pdptw_core.route.timetable import orders_of
from pdptw_core.under import stages
from pdptw_core.under.parts import parts_of
from pdptw_core.under.proof import Proof
from pdptw_core.under.prover import Prover
from pdptw_core.under.trips.structure import depot_day
from tests.days import solved
from tests.generator import Drawing

_SEARCH_ALONE = {"without": frozenset({"proof"}), "iterations": 3000}


def checked_day(seed, size=(15, 80), **how):
    """A day's tables and a good plan that the checker has accepted. Every third day is the rest of one under way."""
    drawing = Drawing(seed, size, **{"chance": 0.3 if seed % 2 else 0.12} | how)
    day = drawing.day()
    plan = solved(day, **_SEARCH_ALONE)
    assert check(day, plan).broken == ()
    if seed % 3 == 2:
        now, later = drawing.later(day, plan)
        past = Past(later, plan, now)
        day = past.rest()
        plan = solved(day, past.start(), judge=lambda rest: check(later, past.whole(rest)).ok, **_SEARCH_ALONE)
        assert check(later, past.whole(plan)).broken == ()
    if not (day.vehicles and plan.routes):
        return None, []
    data = ProblemData(day)
    return data, data.tours(orders_of(plan))


def stages_for(data, goal):
    """All that give a valid bound on this day, whether or not the prover would choose them."""
    found = ["routes", "links"]
    found += ["subset"] if data.costs_are_times and data.net.requests >= 16 else []
    if goal.rank is None:
        found += ["lanes"] if data.costs_are_times else []
        found += ["flow", "trips"] if depot_day(data) else []
        found += (
            ["places"] if len({job.place for r in data.requests for job in (r.pickup, r.delivery) if job}) <= 40 else []
        )
        found += ["parts"] if parts_of(data) and not any(goal.allowance) else []
    return found


@contextmanager
def every_stage_willing():
    """No stage declines for the day's size or shape, and the first bound hides none of them."""
    with (
        patch.multiple(stages, _SMALL_DAY=0, _HAULAGE=0.0, _BULKY=-1.0),
        patch("pdptw_core.under.prover.first_bound", lambda *_: 0.0),
    ):
        yield


def forced(data, goal, stage, plan, cutoff, seconds):
    """The proof after a stage has worked alone. The work is counted, so it is the same on any machine."""
    proof = Proof(goal, stages=[stage])
    limits = Options(600, megabytes=40).proof_limits
    with every_stage_willing():
        Prover(data, proof, limits).advance(plan, Budget(seconds, repeatable=True), lambda _: None, cutoff)
    return proof


def assert_no_stage_contradicts(data, plan, seconds=0.4):
    """Once with the plan shown and the cutoff far off, and once with it withheld and the cutoff just above it.

    Returns the stages that proved something.
    """
    short = next((rank for rank, missing in enumerate(data.missing(plan)) if missing), None)
    useful = set()
    for goal in (Goal(rank=rank).for_plan(data, plan) for rank in {None, short}):
        value = goal.value(data, plan)
        for stage in stages_for(data, goal):
            for shown, cutoff in ((plan, 1.5 * value + 2), ([], value + (goal.grain(data) or 0.01))):
                if shown or stage in ("routes", "trips", "parts"):  # the others make no use of the cutoff
                    proof = forced(data, goal, stage, shown, cutoff, seconds)
                    assert proof.doubt is None
                    assert proof.bound <= value + 1e-6, (stage, goal)
                    useful |= {stage} if proof.bound > 0 else set()
    return useful
