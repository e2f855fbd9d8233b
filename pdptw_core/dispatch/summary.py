"""The plan in a dispatcher's words, for the workbook, the report, the terminal and the Prefect UI."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import replace

from pdptw_core.common.words import count, duration, moment, number, some
from pdptw_core.dispatch.calls import calls_of, time_in_words
from pdptw_core.dispatch.itinerary import Trip, tight_within, trips_of
from pdptw_core.dispatch.order_notes import told_at
from pdptw_core.intake.problem.sense import guess_in_words
from pdptw_core.plan import Plan
from pdptw_core.problem import Problem

_MOST_WARNINGS = 40
_WIDE_GAP = 0.1
_LONGEST_WITHOUT_A_BREAK = 6 * 60
_MUCH_WAITING = 0.1
_UNPROVED = "The best plan that was found."


def quality(plan: Plan, in_figures: bool = False) -> str:
    """What is proved about the plan, in a dispatcher's words. A wide gap is given only `in_figures`."""
    since = "" if plan.now is None else " What has already happened is taken as given."
    if plan.by_hand:
        return "Changed by hand, so it is not proved how good it is."
    if plan.overruled:
        return "A rule is overruled, so it is not proved how good it is."
    if plan.cheapest is not None:
        words = quality(replace(plan, cost=plan.cheapest, cheapest=None), in_figures)
        if words.startswith(_UNPROVED):
            return words.replace(_UNPROVED, "Preferences steered this plan.")
        return f"Preferences steered this plan. The cheapest plan found is {words[0].lower()}{words[1:]}"
    if plan.status == "optimal":
        return f"Proved best possible.{since}"
    if plan.gap == 0:
        words = "Proved the cheapest way to serve this many requests."
    elif plan.lower_bound <= 0 or (plan.gap > _WIDE_GAP and not in_figures):
        words, since = (
            f"{_UNPROVED} No close proof was reached in the time, which is usual on a hard day.",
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


def cost_unit(problem: Problem) -> str:
    return (problem.currency or "money") if problem.in_money else "minutes"


def cost_title(problem: Problem) -> str:
    return f"Cost in {cost_unit(problem)}"


def warnings_of(problem: Problem, plan: Plan, with_the_unserved: bool = True) -> list[str]:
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
    trips = trips_of(problem, plan)
    guessed = _guessed_for(problem, trips)
    notes = [
        f"{guessed[note.text]}: {note.text} ({note.where})" if note.text in guessed else f"{note.where}: {note.text}"
        for note in problem.notes
        if note.warning and not note.skipped
    ]
    if len(notes) > _MOST_WARNINGS:
        notes[_MOST_WARNINGS:] = [f"Input Notes has {count(len(notes) - _MOST_WARNINGS, 'more warning')}."]
    warnings = [
        *(f"Published in spite of a broken rule. {text}" for text in plan.overruled),
        *plan.warnings,
        *warnings,
        *notes,
    ]
    if any(place.is_guess for place in problem.places):
        warnings.append(
            "To correct a guessed place for good, copy its row from Places into the fleet workbook's Places, "
            "with the right coordinates."
        )
    if plan.unserved and with_the_unserved:
        names = some([entry.request for entry in plan.unserved])
        warnings.append(f"{count(len(plan.unserved), 'request')} not served: {names}. The Unserved sheet says why.")
    return [*warnings, *_without_a_break(trips)]


def _guessed_for(problem: Problem, trips: list[Trip]) -> dict[str, str]:
    """By the reader's words for a guess: the customers and the stops that it concerns."""
    concerned = defaultdict(list)
    for trip in trips if any(place.is_guess for place in problem.places) else ():
        for call in (call for call in calls_of(trip) if call.place.is_guess):
            visit = call.visits[0]
            who = told_at(problem, visit).customer or call.place.name
            words = f"{who}, order {visit.request.id}" if len(call.visits) == 1 else who
            concerned[guess_in_words(call.place)].append(f"{words}, stop {call.number} of {trip.vehicle.id}")
    return {text: some(stops, "; ", most=3) for text, stops in concerned.items()}


def _without_a_break(trips: list[Trip]) -> list[str]:
    long = [trip for trip in trips if trip.longest_without_a_break > _LONGEST_WITHOUT_A_BREAK + 0.5]
    names = some([f"{trip.vehicle.id} ({duration(trip.longest_without_a_break)})" for trip in long])
    remedy = "A Break After of 6, with the minutes under Break, prevents that whenever the vehicle leaves."
    return [f"Out for more than six hours with no break: {names}. {remedy}"] if long else []


def _about_time(problem: Problem, trips: list[Trip]) -> list[tuple[str, str]]:
    facts = []
    waiting, out = sum(trip.waiting for trip in trips), sum(trip.out for trip in trips)
    if not problem.paid_waiting and waiting > _MUCH_WAITING * out + 1e-6:
        waited = f"{time_in_words(problem, waiting)}, {waiting / out:.0%} of their time"
        words = f"Drivers wait for {waited}, and that counts as free."
        facts.append(("Waiting", f"{words} If you pay for it, set Waiting to paid on the Settings sheet."))
    if tight := [visit.request.id for trip in trips for visit in trip.visits if visit.to_spare is not None]:
        ids, limit = list(dict.fromkeys(tight)), number(tight_within(problem))
        names = f"{'request' if len(ids) == 1 else 'requests'} {some(ids)}"
        stops = sum(call.tightest is not None for trip in trips for call in calls_of(trip))
        words = f"{count(stops, 'stop')} with less than {limit} min to spare, marked on the sheets: {names}."
        facts.append(("Tight", words if problem.margin else f"{words} A Margin on the Settings sheet avoids that."))
    return facts


def _about_preferences(problem: Problem, plan: Plan) -> list[tuple[str, str]]:
    facts = []
    if plan.move_cost:
        price = cost_in_words(problem, plan.move_cost)
        other = "to serve more, or for a preference" if plan.preferences else "or to serve more"
        facts.append(("Moves", f"A request changes vehicle only to save more than {price}, {other}."))
    names = "; ".join([*plan.preferences, *(["few moves"] if plan.move_cost else [])])
    lead = f"{names[0].upper()}{names[1:]}. " if names else ""
    if plan.cheapest is not None:
        more = plan.cost - plan.cheapest
        share = f", or {more / plan.cheapest:.1%}," if plan.cheapest else ""
        words = f"That costs {cost_in_words(problem, more)}{share} more than the cheapest plan found"
        facts.append(("Preferences", f"{lead}{words}, which costs {cost_in_words(problem, plan.cheapest)}."))
    elif plan.preferences:
        facts.append(("Preferences", f"{lead}That costs nothing: no cheaper plan was found."))
    return facts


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
        ("Driving time", time_in_words(problem, driving)),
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
    elif problem.paid_waiting:
        words = f"{number(plan.cost)} min: the drivers' time, less breaks"
        facts.append(("Cost", words + (f", and {number(fixed)} for the vehicles" if fixed else "")))
    elif fixed:
        facts.append(
            ("Cost", f"{number(plan.cost)} min: {number(driving)} of driving, {number(fixed)} for the vehicles")
        )
    if plan.now is not None:
        facts.append(("Planned from", f"{moment(plan.now, problem.dial)}. What had begun by then stands."))
    facts += [*_about_time(problem, trips), *_about_preferences(problem, plan)]
    return [*facts, ("Quality", quality(plan)), ("Travel times", f"From {problem.travel.source}.")]


def title_of(problem: Problem, plan: Plan) -> str:
    date = f" for {problem.date:%A} {problem.date.day} {problem.date:%B %Y}" if problem.date else ""
    return f"Dispatch plan{date}" + (f", revision {plan.revision}" if plan.revision else "")
