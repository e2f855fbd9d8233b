"""The plan in a dispatcher's words, for the workbook, the report, the terminal and the Prefect UI."""

from __future__ import annotations

import math
from collections import defaultdict

from pdptw_core.common.words import count, duration, number
from pdptw_core.dispatch.itinerary import trips_of
from pdptw_core.plan import Plan
from pdptw_core.problem import Problem

_MOST_WARNINGS = 40


def quality(plan: Plan) -> str:
    """What is proved about the plan, in a dispatcher's words."""
    if plan.status == "optimal":
        return "Proved best possible."
    if plan.gap == 0:
        words = "Proved the cheapest way to serve this many requests."
    elif plan.lower_bound <= 0:
        words = "How far this is from the best possible could not be proved in the time."
    else:
        above = math.ceil(1000 * (plan.cost / plan.lower_bound - 1) - 1e-9) / 10  # up, so that "at most" is true
        words = f"At most {above:,.1f}% above the best possible" + (
            "." if plan.most_served_proved else " for this many requests."
        )
    if plan.gap > 0.2 and plan.lower_bound > 0:
        words += " A gap this wide mostly shows how hard the day is to prove."
    return words if plan.most_served_proved else f"{words} It is not proved that no plan serves more."


def _some(names: list[str]) -> str:
    return ", ".join(names[:10]) + (f" and {len(names) - 10:,} more" if len(names) > 10 else "")


def warnings_of(problem: Problem, plan: Plan) -> list[str]:
    """What a dispatcher must know before handing out the sheets."""
    warnings = [
        f"Not planned: {note.skipped} ({note.where}). {note.text}"
        for note in problem.notes
        if note.skipped and note.faulty
    ]
    if len(warnings) > _MOST_WARNINGS:
        warnings[_MOST_WARNINGS:] = [f"Not planned: {count(len(warnings) - _MOST_WARNINGS, 'more row')}. See Unserved."]
    left_out = defaultdict(list)
    for note in problem.notes:
        if note.skipped and not note.faulty:
            left_out[note.text].append(note.skipped)
    warnings += [
        f"{'Request' if len(names) == 1 else 'Requests'} {_some(names)}: left out. {why}"
        for why, names in list(left_out.items())[:_MOST_WARNINGS]
    ]
    notes = [f"{note.where}: {note.text}" for note in problem.notes if note.warning and not note.skipped]
    if len(notes) > _MOST_WARNINGS:
        notes[_MOST_WARNINGS:] = [f"Input Notes has {count(len(notes) - _MOST_WARNINGS, 'more warning')}."]
    warnings += [*notes, *plan.warnings]
    if plan.unserved:
        names = _some([entry.request for entry in plan.unserved])
        warnings.append(f"{count(len(plan.unserved), 'request')} not served: {names}. The Unserved sheet says why.")
    return warnings


def facts_of(problem: Problem, plan: Plan) -> list[tuple[str, str]]:
    """The Summary's figures, as (label, text)."""
    trips, skipped = trips_of(problem, plan), sum(bool(note.skipped) and note.faulty for note in problem.notes)
    driving, distances = sum(trip.minutes for trip in trips), [trip.km for trip in trips]
    fixed = sum(trip.vehicle.fixed_cost for trip in trips)
    facts = [
        ("Served", f"{plan.served:,} of {count(len(problem.requests) + skipped, 'request')}"),
        (
            "Unserved",
            f"{len(plan.unserved):,}" + (f", and {count(skipped, 'faulty row')} not planned" if skipped else ""),
        ),
        ("Vehicles", f"{len(trips):,} of {len(problem.vehicles):,} used"),
        ("Driving time", duration(driving)),
    ]
    if left_out := sum(bool(note.skipped) and not note.faulty for note in problem.notes):
        facts.insert(2, ("Left out", f"{count(left_out, 'row')}, as not for this plan. The Unserved sheet lists them."))
    if trips and None not in distances:
        facts.append(("Distance", f"{sum(filter(None, distances)):,.1f} km"))
    if fixed:
        facts.append(
            ("Cost", f"{number(plan.cost)} min: {number(driving)} of driving, {number(fixed)} for the vehicles")
        )
    return [*facts, ("Quality", quality(plan)), ("Travel times", f"From {problem.travel.source}.")]


def title_of(problem: Problem) -> str:
    return "Dispatch plan" + (f" for {problem.date:%A} {problem.date.day} {problem.date:%B %Y}" if problem.date else "")
