"""What differs from an earlier plan, by vehicle, so that the dispatcher knows whom to call."""

from __future__ import annotations

from typing import NamedTuple

from pdptw_core.common.words import moment
from pdptw_core.plan import Plan, Stop
from pdptw_core.problem import Problem

_WORTH_A_CALL = 5.0


class Change(NamedTuple):
    """One difference from the earlier plan, for one driver."""

    vehicle: str
    request: str
    words: str


def changes(problem: Problem, plan: Plan, earlier: Plan) -> list[Change]:
    earlier_stops = dict(pair for route in earlier.routes for pair in route.requests)
    before, now = ({stop.request: route.vehicle for route in p.routes for stop in route.stops} for p in (earlier, plan))
    old, new = ({route.vehicle: route.stops for route in p.routes} for p in (earlier, plan))
    found = []
    for vehicle in new | old:
        was, stops = old.get(vehicle, ()), new.get(vehicle, ())
        for name in dict.fromkeys(stop.request for stop in stops):
            if before.get(name) != vehicle:
                found.append(Change(vehicle, name, f"Added, from {before[name]}." if name in before else "Added."))
            elif (
                earlier_stops.get(name, today := described(problem, name)) != today
                and not problem.request_by_id[name].on_board
            ):
                found.append(Change(vehicle, name, f"Now {today}; it was {earlier_stops[name]}."))
        for name in dict.fromkeys(stop.request for stop in was if now.get(stop.request) != vehicle):
            fate = (
                f"it goes with {now[name]}"
                if name in now
                else "it is unserved"
                if name in problem.request_by_id
                else "it is no longer in the file"
            )
            found.append(Change(vehicle, name, f"Removed: {fate}."))
        found += _retimed(problem, vehicle, was, stops)
    return found


def described(problem: Problem, name: str) -> str:
    """A request's places and load, stored so that a later plan can tell whether they changed."""
    request = problem.request_by_id[name]
    places = " to ".join(problem.places[job.place].name for job in (request.pickup, request.delivery) if job)
    return f"{places}, load {' / '.join(f'{amount:g}' for amount in request.load)}"


def _retimed(problem: Problem, vehicle: str, was: tuple[Stop, ...], stops: tuple[Stop, ...]) -> list[Change]:
    starts = {(stop.request, stop.action): stop.start for stop in was}
    kept = {(stop.request, stop.action): stop.start for stop in stops if (stop.request, stop.action) in starts}
    reordered = list(kept) != [key for key in starts if key in kept]
    found = [Change(vehicle, "", "The order of stops has changed.")] if reordered else []
    for (name, action), start in kept.items():
        if abs(start - starts[name, action]) >= _WORTH_A_CALL:
            times = f"{moment(start, problem.clock)}, not {moment(starts[name, action], problem.clock)}"
            found.append(Change(vehicle, name, f"The {action} is at {times}."))
    return found
