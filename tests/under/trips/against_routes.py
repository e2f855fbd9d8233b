"""Holds the trips against whole routes, on small days of any shape and with any features."""

from pdptw_core.model.goal import Goal
from pdptw_core.model.network import ProblemData
from pdptw_core.route.past import Past
from pdptw_core.under.proof import Turn
from tests.days import solved
from tests.generator import Drawing, with_collections
from tests.under.forced import alone

_SHAPES = ("reloads", "reloads", "reloads", "one trip", "two depots", "reloads", None)


def _best_plan(data):
    """By whole routes alone, rank by rank; None if they prove nothing."""
    plan = []
    for rank in (0, 1, 2, 3, None):
        goal = Goal(rank=rank).for_plan(data, plan)
        proof, plan = alone(data, goal, Turn.ROUTES, plan)
        if proof.bound < goal.limit(data, goal.value(data, plan)):
            return None
    return plan


def outcomes_of_trips(seed, size=(4, 7), on=()):
    """Every third day is the rest of one under way. The optimum is withheld, and the cutoff is just above it."""
    drawing = Drawing(seed, size, _SHAPES[seed % 7], on, chance=0.3 if seed % 2 else 0.15)
    day = drawing.day()
    if drawing.shape == "reloads" and (seed % 4 == 1 or "loading" in drawing.features):
        day = with_collections(day)
    if seed % 3 == 2:
        morning = solved(day, without=frozenset({"proof"}), iterations=300)
        now, later = drawing.later(day, morning)
        day = Past(later, morning, now).rest()
    data = ProblemData(day) if day.vehicles else None
    plan = _best_plan(data) if data and data.net.requests else None
    if not plan:
        return []
    short = next((rank for rank, missing in enumerate(data.missing(plan)) if missing), None)
    outcomes = []
    for goal in (Goal(rank=rank).for_plan(data, plan) for rank in {None, short}):
        optimum = goal.value(data, plan)
        for shown, cutoff in (([], optimum + (goal.grain(data) or 0.01)), ([], 1.3 * optimum + 2), (plan, optimum)):
            proof, _ = alone(data, goal, Turn.TRIPS, shown, cutoff)
            assert proof.bound <= optimum + 1e-6, (seed, goal, cutoff)
        outcomes.append("proved" if proof.bound > goal.limit(data, optimum) else "not proved")
    return outcomes
