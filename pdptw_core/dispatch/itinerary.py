"""A route as its driver lives it: when to leave, each leg, each arrival and what is on board."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from pdptw_core.plan import FAILED, Leg, Plan, Route, Wait
from pdptw_core.problem import Job, Place, Problem, Request, Vehicle
from pdptw_core.route.tables import loading_minutes, setup_minutes
from pdptw_core.route.timetable import route_cost

_TIGHT_WITHOUT_A_MARGIN = 10.0


@dataclass(frozen=True)
class Visit:
    """A stop with the leg that leads to it. `arrival` and `start` are minutes after midnight."""

    request: Request
    action: str
    job: Job
    place: Place
    minutes: float  # of the leg that leads here
    km: float | None
    arrival: float
    start: float
    load: tuple[float, ...]  # on leaving
    leg: Leg  # with its result, if it has one
    to_spare: float | None = None  # the minutes until its window closes, if it is still ahead and they are few
    loading: float = 0.0  # the minutes of Loading just before it
    setup: float = 0.0  # the minutes of Setup and Loading together

    @property
    def ends(self) -> float:
        return self.start + self.job.service


@dataclass(frozen=True)
class Trip:
    """One vehicle's day. `leaves` and `done` are minutes after midnight; `minutes` is its driving."""

    vehicle: Vehicle
    leaves: float
    visits: tuple[Visit, ...]
    done: float
    minutes: float
    km: float | None
    cost: float
    break_start: float | None
    visits_before_break: int
    waits: tuple[Wait, ...] = ()
    out: float = 0.0  # the minutes from leaving to being done
    waiting: float = 0.0  # those of them without driving, work at a stop or the break
    detours: float = 0.0  # the further driving by way of places that it left without a stop

    @property
    def longest_without_a_break(self) -> float:
        if self.break_start is None:
            return self.out
        after = self.done - self.break_start - self.vehicle.break_minutes
        return max(after, self.out - after - self.vehicle.break_minutes)


def trips_of(problem: Problem, plan: Plan) -> list[Trip]:
    """One for each vehicle that is used."""
    return [_trip(problem, route, plan.now) for route in plan.routes if route.stops]


def tight_within(problem: Problem) -> float:
    """A stop that starts less than so many minutes before its window closes is marked."""
    return problem.margin or _TIGHT_WITHOUT_A_MARGIN


def _to_spare(problem: Problem, job: Job, start: float) -> float | None:
    closes = next((closes for opens, closes in job.windows if opens - 1e-6 <= start <= closes + 1e-6), math.inf)
    return max(0.0, closes - start) if closes - start < tight_within(problem) - 1e-5 else None


def _detours(problem: Problem, route: Route, legs: list[float]) -> float:
    vehicle = problem.vehicle_by_id[route.vehicle]
    jobs = [problem.request_of(vehicle.id, stop.request).job(stop.action) for stop in route.stops]
    targets = [*(job.place for job in jobs), None if route.stranded else vehicle.end]
    total = 0.0
    for leg in {wait.after for wait in route.waits if 0 <= wait.after < len(legs)}:
        waits = [wait for wait in route.waits if wait.after == leg]
        since = route.stops[leg - 1].start + jobs[leg - 1].service if leg else route.leave or 0.0
        driven = 0.0
        for wait in waits:
            rests = route.break_start is not None and since - 1e-6 <= route.break_start < wait.arrive - 1e-6
            driven += max(0.0, wait.arrive - since - (vehicle.break_minutes if rests else 0.0))
            since = wait.leave
        last = next((n for n, place in enumerate(problem.places) if place.name == waits[-1].place), None)
        if last is not None and (target := targets[leg]) is not None and last != target:
            driven += problem.travel_of(vehicle).minutes(last, target)
        total += max(0.0, driven - legs[leg])
    return total


def _trip(problem: Problem, route: Route, now: float | None) -> Trip:
    vehicle = problem.vehicle_by_id[route.vehicle]
    vehicle = replace(vehicle, end=None) if route.stranded else vehicle
    travel = problem.travel_of(vehicle)
    here, load, visits = vehicle.start, problem.load_at_start(vehicle), list[Visit]()
    free, pause = route.leave or 0.0, route.break_start
    loads_at, at_stops = None, 0.0
    for position, stop in enumerate(route.stops):
        request, leg = problem.request_of(vehicle.id, stop.request), route.leg(position)
        job, sign = request.job(stop.action), 1 if stop.action == "pickup" else -1
        sign = 0 if leg.result == FAILED else sign
        minutes, km = travel.minutes(here, job.place), travel.kilometres(here, job.place)
        arrival, setup = free + minutes, setup_minutes(problem, here, job.place)
        origin = here
        if wait := next((wait for wait in reversed(route.waits) if wait.after == len(visits)), None):
            origin = next((n for n, place in enumerate(problem.places) if place.name == wait.place), here)
            free = wait.leave
            arrival = free + (0.0 if origin == job.place else travel.minutes(origin, job.place))
            setup = setup_minutes(problem, origin, job.place)
        loading = loading_minutes(problem, loads_at if origin == job.place else None, job.place, stop.action)
        setup += loading
        loads_at = job.place if stop.action == "pickup" else None
        at_stops += setup + job.service
        if pause is not None and free - 1e-6 <= pause < min(arrival, stop.start - 1e-6):
            arrival += vehicle.break_minutes
        arrival = min(arrival, stop.start - setup) if route.leave is not None or visits else stop.start - setup
        if leg.is_fact:  # quicker than the table
            arrival = max(arrival, visits[-1].start if visits else free)
        free = stop.start + job.service
        load = tuple(round(have + sign * more, 9) + 0.0 for have, more in zip(load, request.load, strict=True))
        to_spare = _to_spare(problem, job, stop.start) if now is None or stop.start >= route.present(now) else None
        place = problem.places[job.place]
        visits.append(
            Visit(
                request, stop.action, job, place, minutes, km, arrival, stop.start, load, leg, to_spare, loading, setup
            )
        )
        here = job.place
    home, home_km = (
        (0.0, 0.0) if vehicle.end is None else (travel.minutes(here, vehicle.end), travel.kilometres(here, vehicle.end))
    )
    distances = [home_km, *(visit.km for visit in visits)]
    leaves = visits[0].arrival - visits[0].minutes if route.leave is None else route.leave
    done = free + home if route.finish is None else route.finish
    driving = home + sum(visit.minutes for visit in visits)
    detours = _detours(problem, route, [*(visit.minutes for visit in visits), home])
    resting = 0.0 if pause is None else vehicle.break_minutes
    return Trip(
        vehicle,
        leaves=max(min(leaves, vehicle.shift_from), math.floor(leaves + 1e-6)) if problem.clock else leaves,
        visits=tuple(visits),
        done=done,
        minutes=driving,
        km=None if None in distances else sum(filter(None, distances)),
        cost=route_cost(problem, route),
        break_start=pause,
        visits_before_break=sum(pause is None or visit.start <= pause + 1e-6 for visit in visits),
        waits=route.waits,
        out=done - leaves,
        waiting=max(0.0, done - leaves - driving - detours - at_stops - resting),
        detours=detours,
    )
