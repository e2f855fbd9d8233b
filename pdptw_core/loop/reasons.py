"""Why a request is unserved, with the numbers and what would help. Every reason is true of every possible plan,
except the last, which says whether it is proved."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from pdptw_core.common.words import amount, moment, number
from pdptw_core.loop._rule_reasons import closed_place, rule_in_the_way
from pdptw_core.plan import Plan, Unserved
from pdptw_core.problem import Problem, Request, Travel, Vehicle

_SLACK = 1e-6
_TOO_HEAVY = "Split it, or add a larger vehicle."


def with_reasons(problem: Problem, plan: Plan) -> Plan:
    """The plan with a sentence for each unserved request."""
    roads = cache(
        lambda profile: _Roads(problem, next(problem.travel_of(v) for v in problem.vehicles if v.profile == profile))
    )
    proved = plan.most_served_proved or not problem.vehicles
    unserved = []
    for entry in plan.unserved:
        request = problem.request_by_id[entry.request]
        reason = (
            closed_place(problem, request)
            or _obstacle(problem, roads, request)
            or rule_in_the_way(problem, request)
            or _no_room(problem, request, proved)
        )
        lead = f"It stays on board {request.vehicle}. " if request.on_board else ""
        unserved.append(Unserved(request.id, lead + reason))
    return replace(plan, unserved=tuple(unserved), most_served_proved=proved)


class _Roads:
    """The fastest ways between places. Where a table breaks the triangle inequality, they may pass other stops."""

    def __init__(self, problem: Problem, travel: Travel) -> None:
        self._problem, self._travel = problem, travel
        self._from: dict[int, np.ndarray] = {}

    @cached_property
    def _table(self) -> np.ndarray:
        return self._travel.matrix(range(len(self._problem.places)))

    @cached_property
    def _stops(self) -> np.ndarray:
        return np.unique([job.place for r in self._problem.requests for job in (r.pickup, r.delivery) if job])

    def fastest(self, origin: int, destination: int | None) -> float:
        if destination is None:
            return 0.0
        if self._travel.metric:
            return self._travel.minutes(origin, destination)
        if origin not in self._from:
            times, improved = self._table[origin].copy(), self._stops
            while len(improved):
                onward = (times[improved, None] + self._table[improved]).min(axis=0)
                improved = self._stops[onward[self._stops] < times[self._stops]]
                np.minimum(times, onward, out=times)
            self._from[origin] = times
        return float(self._from[origin][destination])


def _obstacle(problem: Problem, roads: Callable[[str], _Roads], request: Request) -> str:
    """What rules the request out even on an otherwise empty day, or nothing."""
    fleet = [v for v in problem.vehicles if request.vehicle in (None, v.id)]
    if not fleet:
        return "There are no vehicles. Add one to the Vehicles sheet."
    skilled = [v for v in fleet if request.needs <= v.skills]
    if not skilled:
        who = f"{request.vehicle}, which it is tied to, does not have" if request.vehicle else "no one vehicle has"
        return (
            f"It needs {' and '.join(sorted(request.needs))}, and {who} that. Correct its Needs or a vehicle's Skills."
        )
    which = "the largest vehicle" if len(skilled) == len(problem.vehicles) else "the largest vehicle that may carry it"
    large = [
        v for v in skilled if all(a <= b * (1 + 1e-9) + 1e-9 for a, b in zip(request.load, v.capacity, strict=True))
    ]
    if not large:
        for d, dimension in enumerate(problem.dimensions):
            if request.load[d] > (most := max(v.capacity[d] for v in skilled)):
                load, limit = amount(request.load[d], dimension), amount(most, dimension)
                return f"Load {load} is more than {request.vehicle or which} takes ({limit}). {_TOO_HEAVY}"
        load = " and ".join(amount(*pair) for pair in zip(request.load, problem.dimensions, strict=True))
        return f"No one vehicle that may carry it takes {load} at once. {_TOO_HEAVY}"
    stops = 1 if request.on_board else 2
    allowed = [v for v in large if v.max_stops is None or v.max_stops >= stops]
    if not allowed:
        return f"Max Stops is below {stops} for every vehicle that could carry it. Raise Max Stops."
    # The vehicle that gets furthest, and misses by least, gives the reason.
    alike = {(v.start, v.end, v.shift_from, v.shift_to, v.profile): v for v in reversed(allowed)}
    return max(_trip(problem, roads(vehicle.profile), request, vehicle) for vehicle in alike.values())[2]


def _trip(problem: Problem, roads: _Roads, request: Request, vehicle: Vehicle) -> tuple[int, float, str]:
    """How far the vehicle gets with this request alone, minus the minutes it misses by, and the words for it."""

    def at(minutes: float) -> str:
        return moment(minutes, problem.clock)

    def no_road(a: int, b: int) -> str:
        return f"There is no road from {problem.places[a].name} to {problem.places[b].name}. Add its travel time."

    pickup, delivery = request.pickup, request.delivery
    here, free = vehicle.start, vehicle.shift_from
    if pickup and delivery.closes < pickup.opens:
        times = f"The delivery closes at {at(delivery.closes)}, before the pickup opens at {at(pickup.opens)}."
        return 0, 0.0, f"{times} Correct one of the two windows."
    for stage, (action, job) in enumerate((("pickup", pickup), ("delivery", delivery))):
        if job is not None:
            if math.isinf(leg := roads.fastest(here, job.place)):
                return 2 * stage, 0.0, no_road(here, job.place)
            if (late := free + leg - job.closes) > _SLACK:
                place = problem.places[job.place].name
                text = f"The {action} at {place} closes at {at(job.closes)}, "
                text += f"and cannot be reached before {at(free + leg)}."
                return (
                    2 * stage + 1,
                    -late,
                    f"{text} Extend the window by {number(math.ceil(late))} min, or start earlier.",
                )
            here, free = job.place, max(free + leg, job.opens) + job.service
    if vehicle.end is not None and math.isinf(roads.fastest(here, vehicle.end)):
        return 4, 0.0, no_road(here, vehicle.end)
    if (late := (done := free + roads.fastest(here, vehicle.end)) - vehicle.shift_to) > _SLACK:
        text = (
            f"{vehicle.id} would be done at {at(done)} at the earliest, and its shift ends at {at(vehicle.shift_to)}."
        )
        return 5, -late, f"{text} Extend the shift by {number(math.ceil(late))} min."
    return 6, 0.0, ""


def _no_room(problem: Problem, request: Request, proved: bool) -> str:
    ranked = " without dropping one that matters as much or more" if len({r.rank for r in problem.requests}) > 1 else ""
    if proved:
        text = f"The fleet is full: it is proved that no plan fits this request in as well{ranked}."
    else:
        text = "The fleet is full: no way was found to fit this request in, but that is not proved. More time may help."
    rules = {
        "Break": any(v.has_break for v in problem.vehicles),
        "Max Hours": any(v.max_minutes < math.inf for v in problem.vehicles),
    }
    rules |= {"Max km": any(v.max_km < math.inf for v in problem.vehicles), "Max Ride": request.max_ride < math.inf}
    if binding := [name for name, applies in rules.items() if applies]:
        text += f" Plans must keep to {' and '.join(binding)}."
    if request.vehicle:
        return f"{text} Widen its windows, or free up {request.vehicle}."
    return f"{text} Add a vehicle or widen its windows."
