"""A vehicle's stops as its driver sees them: one call for all that is done at a place before driving on."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import accumulate, pairwise
from urllib.parse import quote

from pdptw_core.common.clock_change import Dial
from pdptw_core.common.words import amount, count, duration, joined_by_and, moment, number
from pdptw_core.dispatch.itinerary import Trip, Visit
from pdptw_core.dispatch.split_lines import joined_visits
from pdptw_core.plan import FAILED, Plan
from pdptw_core.problem import Job, Place, Problem, Vehicle

_LONG_WAIT = 5.0
"""After so many idle minutes, the driver needs to be told the next time."""
_TRAVEL_MODES = {"bicycle": "bicycling"}


@dataclass(frozen=True)
class Call:
    """`number` counts from 1.

    `is_reload`: the vehicle has come back for more, to its start or where it loaded several.
    """

    number: int
    visits: tuple[Visit, ...]
    is_reload: bool

    @property
    def place(self) -> Place:
        return self.visits[0].place

    @property
    def start(self) -> float:
        return self.visits[0].start

    @property
    def begins(self) -> float:
        """With its Setup and Loading."""
        return self.start - self.visits[0].setup

    @property
    def tightest(self) -> Visit | None:
        """The visit with the least time to spare, if any has little."""
        tight = [visit for visit in self.visits if visit.to_spare is not None]
        return min(tight, key=lambda visit: visit.to_spare or 0.0, default=None)

    @property
    def leaves(self) -> float:
        return self.visits[-1].ends

    @property
    def lines(self) -> list[Visit]:
        """Its visits, with the parts of an order that follow each other as one."""
        return joined_visits(self.visits)

    def of(self, action: str) -> list[Visit]:
        return [visit for visit in self.lines if visit.action == action]

    @property
    def action(self) -> str:
        """What is to be done, in a word or a few."""
        pickups, deliveries = len(self.of("pickup")), len(self.of("delivery"))
        if len(self.lines) == 1:
            return "Reload" if self.is_reload else self.visits[0].action.capitalize()
        parts = [f"deliver {count(deliveries, 'order')}"] if deliveries else []
        parts += [f"{'reload' if self.is_reload else 'load'} {count(pickups, 'order')}"] if pickups else []
        return ", ".join(parts).capitalize()


def calls_of(trip: Trip) -> list[Call]:
    """A break, a long wait or a drive away and back parts what is done at one place into two calls."""
    calls: list[Call] = []
    loaded_at = {trip.vehicle.start}
    starts = [position for position in range(len(trip.visits)) if _begins_a_call(trip, position)]
    for first, end in pairwise([*starts, len(trip.visits)]):
        visits = trip.visits[first:end]
        place = visits[0].job.place
        pickups = sum(visit.action == "pickup" for visit in visits)
        has_come_back = bool(calls) and place in loaded_at and calls[-1].visits[0].job.place != place
        calls.append(Call(len(calls) + 1, visits, bool(pickups) and has_come_back))
        if pickups > 1 and all(visit.request.max_ride == math.inf for visit in visits):  # passengers are no reload
            loaded_at.add(place)
    return calls


def _begins_a_call(trip: Trip, position: int) -> bool:
    if position in (0, trip.visits_before_break) or any(wait.after == position for wait in trip.waits):
        return True
    last, visit = trip.visits[position - 1 : position + 1]
    return visit.job.place != last.job.place or visit.start > last.start + last.job.service + _LONG_WAIT


def tight_in_words(visit: Visit) -> str:
    """Nothing, unless the stop starts just before its window closes."""
    if visit.to_spare is None:
        return ""
    minutes = math.floor(visit.to_spare + 1e-5)
    return f"Tight: {minutes} min to spare" if minutes else "Tight: no time to spare"


def day_in_words(problem: Problem, trip: Trip, calls: list[Call]) -> str:
    """When to begin, and when to come back for more."""
    start, clock = problem.places[trip.vehicle.start].name, problem.dial
    words = f"Leave {start} at {moment(trip.leaves, clock)}."
    if calls[0].visits[0].job.place == trip.vehicle.start and calls[0].leaves >= trip.leaves + 1:
        words = f"Begin at {start} at {moment(trip.leaves, clock)}, and leave at {moment(calls[0].leaves, clock)}."
    if reloads := [moment(call.begins, clock) for call in calls if call.is_reload]:
        words += f" Come back to reload at {joined_by_and(reloads)}."
    return words


def break_position(trip: Trip, calls: list[Call]) -> int | None:
    """How many calls come before the break, if there is one."""
    ends = accumulate(len(call.visits) for call in calls)
    return None if trip.break_start is None else sum(end <= trip.visits_before_break for end in ends)


def break_in_words(trip: Trip, clock: Dial) -> str:
    if trip.break_start is None:
        return ""
    return f"{moment(trip.break_start, clock)} – {moment(trip.break_start + trip.vehicle.break_minutes, clock)}"


def remarks(problem: Problem, plan: Plan, trip: Trip) -> list[str]:
    """What else the driver must know before setting out."""
    vehicle = trip.vehicle
    found = [
        f"Published in spite of a broken rule: {text.removeprefix(f'{vehicle.id}: ')}"
        for text in plan.overruled
        if text.startswith(f"{vehicle.id}: ")
    ]
    is_out = any(vehicle.id == other.id for other in problem.withdrawn_vehicles)
    if is_out:
        found.append("Out of service. These stops had begun before that.")
    elif plan.now is not None and plan.revision != 1:
        found.append(f"Planned again at {moment(plan.now, problem.dial)}. Earlier stops are as they were.")
    for wait in trip.waits:
        if plan.now is not None and wait.leave >= plan.now and not is_out:
            onward = trip.visits[wait.after].place.name if wait.after < len(trip.visits) else "the finish"
            found.append(f"Go on from {wait.place} at {moment(wait.leave, problem.dial)}, to {onward}.")
    found += [f"{name}: {text}." for name, text in vehicle.details]
    if aboard := [r.id for r in problem.requests if r.on_board and r.vehicle == vehicle.id]:
        found.append(f"Already on board: {', '.join(aboard)}.")
    delivered = {visit.request.id for visit in trip.visits if visit.action == "delivery"}
    failed = [visit for visit in trip.visits if visit.leg.result == FAILED]
    for visit in failed:
        keep = " Keep it on board." if visit.action == "delivery" else ""
        found.append(f"The {visit.action} of {visit.request.id} failed.{keep}")
    picked_up = [v.request.id for v in trip.visits if v.request.id not in delivered and v not in failed]
    if handed_over := [request.id for giver, request in problem.handed_over if giver == vehicle.id]:
        found.append(f"To be collected from this vehicle by another: {', '.join(handed_over)}.")
    if kept := [name for name in picked_up if name not in handed_over]:
        found.append(f"Not to be delivered; ask the dispatcher: {', '.join(kept)}.")
    return found + (["(+1) marks the next day."] if problem.clock and trip.done >= 1440 else [])


def trip_title(problem: Problem, plan: Plan, trip: Trip) -> str:
    date = f", {problem.date:%a} {problem.date.day} {problem.date:%b %Y}" if problem.date else ""
    return trip.vehicle.id + date + (f", revision {plan.revision}" if plan.revision else "")


def map_link(place: Place, vehicle: Vehicle) -> str:
    """An address on the web that starts navigation to the place, or nothing. A guess goes by what was typed."""
    if place.is_guess:
        target = place.address or place.name
    else:
        target = place.address if place.latitude is None else f"{place.latitude:.6f},{place.longitude:.6f}"
    mode = _TRAVEL_MODES.get(vehicle.profile, "driving")
    query = f"api=1&destination={quote(target[:150], safe=',')}&travelmode={mode}"
    return f"https://www.google.com/maps/dir/?{query}" if target else ""


def time_in_words(problem: Problem, minutes: float) -> str:
    """A length of time, in whole minutes on a day with a clock."""
    return duration(round(minutes) if problem.clock else minutes)


def starts_in_words(call: Call, clock: Dial) -> str:
    """When its first order is begun, and its last if that is later."""
    first, last = (moment(visit.start, clock) for visit in (call.visits[0], call.visits[-1]))
    return first if first == last else f"{first} – {last}"


def window_in_words(job: Job, clock: Dial) -> str:
    if job.gaps:
        return ", ".join(window_in_words(Job(job.place, *window), clock) for window in job.windows) or "closed"
    opens, closes = (moment(end, clock) if clock else number(end) for end in (job.opens, job.closes))
    if math.isinf(job.closes):
        return f"from {opens}" if job.opens else "any time"
    return f"{opens} – {closes}" if job.opens or not clock else f"by {closes}"


def load_in_words(problem: Problem, load: tuple[float, ...]) -> str:
    """Without the kinds of load that it has none of."""
    pairs = list(zip(load, problem.dimensions, strict=True))
    return ", ".join(amount(*pair) for pair in [pair for pair in pairs if pair[0]] or pairs[:1])


def load_in_a_line(problem: Problem, load: tuple[float, ...]) -> str:
    """Beside an order's ID, where a bare number would look like another. Nothing is not mentioned."""
    return ("load " if problem.dimensions == ("",) else "") + load_in_words(problem, load) if any(load) else ""
