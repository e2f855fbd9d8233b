"""The plan in a dispatcher's words, for the workbook, the report, the terminal and the Prefect UI."""

from __future__ import annotations

import math
from collections import defaultdict

from pdptw_core.common.words import count, duration, moment, number, some
from pdptw_core.dispatch.itinerary import trips_of
from pdptw_core.plan import Plan
from pdptw_core.problem import Problem

_MOST_WARNINGS = 40
_WIDE_GAP = 0.1
_LONGEST_WITHOUT_A_BREAK = 6 * 60


def quality(plan: Plan, in_figures: bool = False) -> str:
    """What is proved about the plan, in a dispatcher's words. A wide gap is given only `in_figures`."""
    since = "" if plan.now is None else " This is among the plans with the same past."
    if plan.by_hand:
        return "Changed by hand, so it is not proved how good it is."
    if plan.overruled:
        return "A rule is overruled, so it is not proved how good it is."
    if plan.status == "optimal":
        return f"Proved best possible.{since}"
    if plan.gap == 0:
        words = "Proved the cheapest way to serve this many requests."
    elif plan.lower_bound <= 0 or (plan.gap > _WIDE_GAP and not in_figures):
        words, since = (
            "The best plan that was found. No close proof was reached in the time, which is usual on a hard day.",
            "",
        )
    else:
        above = math.ceil(1000 * (plan.cost / plan.lower_bound - 1) - 1e-9) / 10  # up, so that "at most" is true
        words = f"At most {above:,.1f}% above the best possible" + (
            "." if plan.most_served_proved else " for this many requests."
        )
    return words + since + ("" if plan.most_served_proved else " It is not proved that no plan serves more.")


def cost_in_words(problem: Problem, cost: float) -> str:
    return f"{cost:,.2f} {problem.currency}".strip() if problem.in_money else f"{number(cost)} min"


def cost_of_change(problem: Problem, plan: Plan, earlier: Plan) -> str:
    if abs(more := plan.cost - earlier.cost) < 0.005:
        return "It costs the same as the earlier plan."
    return f"It costs {cost_in_words(problem, abs(more))} {'more' if more > 0 else 'less'} than the earlier plan."


def cost_title(problem: Problem) -> str:
    return f"Cost in {problem.currency or 'money'}" if problem.in_money else "Cost in minutes"


def warnings_of(problem: Problem, plan: Plan) -> list[str]:
    """What a dispatcher must know before handing out the sheets."""
    warnings = [
        f"Not planned: {note.skipped} ({note.where}). {note.text}"
        for note in problem.notes
        if note.skipped and note.faulty
    ]
    if len(warnings) > _MOST_WARNINGS:
        warnings[_MOST_WARNINGS:] = [f"Not planned: {count(len(warnings) - _MOST_WARNINGS, 'more row')}. See Unserved."]
    left_out, begun = defaultdict(list), {stop.request for route in plan.routes for stop in route.stops}
    for note in problem.notes:
        if note.skipped and not note.faulty and note.skipped not in begun:
            left_out[note.text].append(note.skipped)
    warnings += [
        f"{'Request' if len(names) == 1 else 'Requests'} {some(names)}: left out. {why}"
        for why, names in list(left_out.items())[:_MOST_WARNINGS]
    ]
    notes = [f"{note.where}: {note.text}" for note in problem.notes if note.warning and not note.skipped]
    if len(notes) > _MOST_WARNINGS:
        notes[_MOST_WARNINGS:] = [f"Input Notes has {count(len(notes) - _MOST_WARNINGS, 'more warning')}."]
    warnings = [
        *(f"Published in spite of a broken rule. {text}" for text in plan.overruled),
        *plan.warnings,
        *warnings,
        *notes,
    ]
    trips = trips_of(problem, plan)
    if long := [
        t
        for t in trips
        if t.done - t.leaves > _LONGEST_WITHOUT_A_BREAK and not t.vehicle.break_minutes and problem.clock
    ]:
        names = some([f"{trip.vehicle.id} ({duration(trip.done - trip.leaves)})" for trip in long])
        advice = (
            f"Out for more than six hours with no break: {names}. "
            f"To plan one, give the vehicle a Break, Break From and Break To."
        )
    else:
        advice = ""
    if any(place.is_guess for place in problem.places):
        warnings.append(
            "To correct a guessed place for good, copy its row from Places into the fleet workbook's Places, "
            "with the right coordinates."
        )
    if plan.unserved:
        names = some([entry.request for entry in plan.unserved])
        warnings.append(f"{count(len(plan.unserved), 'request')} not served: {names}. The Unserved sheet says why.")
    return [*warnings, advice] if advice else warnings


def facts_of(problem: Problem, plan: Plan) -> list[tuple[str, str]]:
    """The Summary's figures, as (label, text)."""
    trips, skipped = trips_of(problem, plan), sum(bool(note.skipped) and note.faulty for note in problem.notes)
    driving, distances = sum(trip.minutes for trip in trips), [trip.km for trip in trips]
    fixed = sum(trip.vehicle.fixed_cost for trip in trips)
    facts = [
        ("Served", f"{plan.served:,} of {count(plan.served + len(plan.unserved) + skipped, 'request')}"),
        (
            "Unserved",
            f"{len(plan.unserved):,}" + (f", and {count(skipped, 'faulty row')} not planned" if skipped else ""),
        ),
        (
            "Vehicles",
            f"{len(trips):,} of {len({*(v.id for v in problem.vehicles), *(t.vehicle.id for t in trips)}):,} used",
        ),
        ("Driving time", duration(driving)),
    ]
    if left_out := len(
        {n.skipped for n in problem.notes if n.skipped and not n.faulty}
        - {v.request.id for t in trips for v in t.visits}
    ):
        facts.insert(2, ("Left out", f"{count(left_out, 'row')}, as not for this plan. The Unserved sheet lists them."))
    if trips and None not in distances:
        facts.append(("Distance", f"{sum(filter(None, distances)):,.1f} km"))
    if problem.in_money:
        facts.append(("Cost", cost_in_words(problem, plan.cost)))
    elif fixed:
        facts.append(
            ("Cost", f"{number(plan.cost)} min: {number(driving)} of driving, {number(fixed)} for the vehicles")
        )
    if plan.now is not None:
        facts.append(("Planned from", f"{moment(plan.now, problem.dial)}. What had begun by then stands."))
    if plan.move_cost:
        facts.append(
            (
                "Moves",
                f"A request changes vehicle only to save more than {cost_in_words(problem, plan.move_cost)}, "
                f"or to serve more.",
            )
        )
    return [*facts, ("Quality", quality(plan)), ("Travel times", f"From {problem.travel.source}.")]


def title_of(problem: Problem, plan: Plan) -> str:
    date = f" for {problem.date:%A} {problem.date.day} {problem.date:%B %Y}" if problem.date else ""
    return f"Dispatch plan{date}" + (f", revision {plan.revision}" if plan.revision else "")
