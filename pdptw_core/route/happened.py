"""A route as it has really been driven, by what is reported of its stops."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Protocol

from pdptw_core.plan import FAILED, Leg, Route, Stop
from pdptw_core.problem import Problem
from pdptw_core.route.tables import loading_minutes, setup_minutes

_SAME_TIME = 1e-6


class Reported(Protocol):
    @property
    def result(self) -> str: ...
    @property
    def time(self) -> float | None: ...
    @property
    def note(self) -> str: ...


@dataclass(eq=False)
class _Step:
    stop: Stop
    leg: Leg
    start: float


def as_reported(route: Route, reports: Mapping[tuple[str, str], Reported], now: float) -> Route:
    """The route with each report on its stop, in the order and at the times that they tell, as far as they do.

    A reported stop stands at its time, and the stops before it are done by then. It needs no travel times.
    """
    steps = [_Step(stop, route.leg(position), stop.start) for position, stop in enumerate(route.stops)]
    moved = False
    for step in steps:
        if report := reports.get((step.stop.request, step.stop.action)):
            step.leg = replace(step.leg, result=report.result, note=report.note, is_timed=report.time is not None)
            step.start = min(step.start, now) if report.time is None else report.time
            moved |= step.start != step.stop.start
    lost = {step.stop.request for step in steps if step.leg.result == FAILED and step.stop.action == "pickup"}
    kept = [step for step in steps if not (step.stop.request in lost and step.stop.action == "delivery")]
    ordered = _in_the_order_reported(kept)
    last = max((position for position, step in enumerate(ordered) if step.leg.result), default=-1)
    for position in range(last - 1, -1, -1):
        if not ordered[position].leg.is_timed:
            ordered[position].start = min(ordered[position].start, ordered[position + 1].start)
    same = next(
        (i for i, (a, b) in enumerate(zip(steps, ordered, strict=False)) if a is not b or b.start != b.stop.start),
        len(ordered),
    )
    is_as_planned = not moved and ordered == steps
    return replace(
        route,
        stops=tuple(replace(step.stop, start=step.start) for step in ordered),
        legs=tuple(step.leg for step in ordered),
        waits=tuple(wait for wait in route.waits if is_as_planned or wait.after < same),
    )


def _in_the_order_reported(steps: list[_Step]) -> list[_Step]:
    """The stops with times change places among themselves. Each pickup then comes before its delivery."""
    slots = [position for position, step in enumerate(steps) if step.leg.is_timed]
    ordered = list(steps)
    for slot, step in zip(slots, sorted((steps[slot] for slot in slots), key=lambda step: step.start), strict=True):
        ordered[slot] = step
    pickups = {step.stop.request: step for step in ordered if step.stop.action == "pickup"}
    for delivery in [step for step in ordered if step.stop.action == "delivery" and step.stop.request in pickups]:
        pickup = pickups[delivery.stop.request]
        if ordered.index(pickup) > ordered.index(delivery):
            loose, anchor = (delivery, pickup) if pickup.leg.is_timed else (pickup, delivery)
            ordered.remove(loose)
            ordered.insert(ordered.index(anchor) + (loose is delivery), loose)
    return ordered


def with_the_delay(problem: Problem, planned: Route, reported: Route, now: float) -> Route:
    """After a stop that began at another time, each later one begins when the vehicle can be there, but not early."""
    if reported.stops == planned.stops or planned.leave is None:
        return reported
    vehicle = problem.vehicle_by_id[reported.vehicle]
    travel = problem.travel_of(vehicle)
    steps = [_Step(stop, reported.leg(position), stop.start) for position, stop in enumerate(reported.stops)]
    limits = _latest_starts(steps, now)
    first_changed = next(
        (i for i, (a, b) in enumerate(zip(planned.stops, reported.stops, strict=False)) if a != b), len(steps)
    )
    rest_leg = None if planned.break_start is None else sum(stop.start <= planned.break_start for stop in planned.stops)
    pause = planned.break_start if rest_leg is not None and rest_leg < first_changed else None
    here, loads_at = vehicle.start, None
    free = leave = min([planned.leave, *(step.start for step in steps)])
    for position, step in enumerate(steps):
        job = problem.request_of(vehicle.id, step.stop.request).job(step.stop.action)
        ready = free + travel.minutes(here, job.place) + setup_minutes(problem, here, job.place)
        ready += loading_minutes(problem, loads_at, job.place, step.stop.action)
        loads_at = job.place if step.stop.action == "pickup" else None
        if position >= first_changed and ready < math.inf:
            if planned.break_start is not None and pause is None and position >= (rest_leg or 0):
                begins = max(planned.break_start, free)
                rested = max(ready, begins) + vehicle.break_minutes
                if rested <= limits[position] + _SAME_TIME:
                    pause, ready = begins, rested
            if not step.leg.is_timed:
                step.start = min(max(step.start, ready), limits[position])
        step.start = max([step.start, *(other.start for other in steps[:position][-1:])])
        here = job.place
        free = step.start + job.service
    finish = free + (0.0 if vehicle.end is None or reported.stranded else travel.minutes(here, vehicle.end))
    if planned.break_start is not None and pause is None and rest_leg is not None and rest_leg >= len(planned.stops):
        pause = max(planned.break_start, free)
        finish = max(finish, pause) + vehicle.break_minutes
    stops = tuple(replace(step.stop, start=step.start) for step in steps)
    return replace(reported, stops=stops, leave=leave, finish=finish if finish < math.inf else free, break_start=pause)


def _latest_starts(steps: list[_Step], now: float) -> list[float]:
    """A stop began no later than the next that has a time, and by now if it or a later one is reported."""
    limits = []
    limit = math.inf
    for step in reversed(steps):
        if step.leg.result:
            limit = step.start if step.leg.is_timed else min(limit, now)
        limits.append(limit)
    return limits[::-1]


def with_its_past_as_fact(problem: Problem, route: Route, now: float) -> Route:
    """Marks the stops that have begun sooner than today's travel times allow."""
    vehicle = problem.vehicle_by_id[route.vehicle]
    travel = problem.travel_of(vehicle)
    legs = [route.leg(position) for position in range(len(route.stops))]
    here, free, pause = vehicle.start, route.leave, route.break_start
    loads_at = None
    for position, stop in enumerate(route.stops):
        if free is None or stop.start >= route.present(now):
            break
        job = problem.request_of(vehicle.id, stop.request).job(stop.action)
        ready = free + travel.minutes(here, job.place) + setup_minutes(problem, here, job.place)
        ready += loading_minutes(problem, loads_at, job.place, stop.action)
        loads_at = job.place if stop.action == "pickup" else None
        rests = pause is not None and free - _SAME_TIME <= pause < stop.start + job.service - _SAME_TIME
        ready = max(ready, pause) + vehicle.break_minutes if pause is not None and rests else ready
        if stop.start < ready - _SAME_TIME / 2:
            legs[position] = replace(legs[position], is_fact=True)
        here = job.place
        free = stop.start + job.service
    return replace(route, legs=tuple(legs)) if any(leg.is_fact for leg in legs) else route
