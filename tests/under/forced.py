"""Forces each stage of the proof on a day too large for brute force, and holds its claims against a checked plan."""

from unittest.mock import patch

from pdptw_core import check
from pdptw_core.loop.options import Options
from pdptw_core.model.budget import Budget
from pdptw_core.model.depots import is_mostly_single_stops
from pdptw_core.model.goal import Goal
from pdptw_core.model.network import ProblemData
from pdptw_core.route.past import Past
from pdptw_core.route.timetable import orders_of
from pdptw_core.under.proof import Proof, Turn
from pdptw_core.under.prover import Prover
from pdptw_core.under.relaxations.parts import parts_of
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
    """All that give a valid bound on this day, whether or not the policy would choose them."""
    found = [Turn.ROUTES, Turn.LINKS]
    found += [Turn.SUBSET] if data.costs_are_times and data.net.requests >= 16 else []
    found += [Turn.TRIPS] if is_mostly_single_stops(data) else []
    if goal.rank is None:
        places = {job.place for r in data.requests for job in (r.pickup, r.delivery) if job}
        found += [Turn.LANES] if data.costs_are_times else []
        found += [Turn.FLOW, Turn.ASCENT] if is_mostly_single_stops(data) else []
        found += [Turn.PLACES] if len(places) <= 40 else []
        found += [Turn.PARTS] if parts_of(data) and not any(goal.allowance) else []
    return found


def alone(data, goal, turn, plan, cutoff=None, seconds=60):
    """The proof and the best plan after a stage has worked alone. The work is counted, so it is the same anywhere."""
    proof = Proof(goal, only=(turn,))
    with patch("pdptw_core.under.prover.first_bound", lambda *_: 0.0):  # it could hide the stage's own
        prover = Prover(data, proof, Options(600, megabytes=40).proof_limits)
        return proof, prover.advance(plan, Budget(seconds, repeatable=True), lambda _: None, cutoff)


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
                if shown or stage in (Turn.ROUTES, Turn.TRIPS, Turn.PARTS):  # the others make no use of the cutoff
                    proof, _ = alone(data, goal, stage, shown, cutoff, seconds * (4 if stage is Turn.TRIPS else 1))
                    assert proof.doubt is None
                    assert proof.bound <= value + 1e-6, (stage, goal)
                    useful |= {stage.value} if proof.bound > 0 else set()
    return useful
