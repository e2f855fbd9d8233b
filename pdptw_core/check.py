"""Verifies a plan from the problem alone. It shares no logic with the solvers, and must stay so."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from pdptw_core.common.words import amount, duration, moment, number
from pdptw_core.plan import FAILED, Plan, Route
from pdptw_core.problem import Problem, Request, Vehicle

__all__ = ["Verdict", "check"]

_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Verdict:
    """The cost as the checker works it out, and every broken rule in plain words."""

    cost: float
    broken: tuple[str, ...]

    @property
    def ok(self) -> bool:
        return not self.broken


def check(problem: Problem, plan: Plan) -> Verdict:
    """Check every rule, that each request is accounted for once, and the stated cost."""
    if unknown := tuple(_unknown_names(problem, plan)):
        return Verdict(math.nan, unknown)
    now = -math.inf if plan.now is None else plan.now
    broken, cost = list(_accounting(problem, plan, now)), 0.0
    for route in plan.routes:
        if route.stops:
            drive = _Drive(problem, route, route.present(now))
            cost += drive.cost()
            left = {entry.request for entry in plan.unserved} if plan.now is not None else set()
            for rules in (drive.broken(), _cargo(problem, drive.vehicle, route, route.present(now), left)):
                broken += [f"{route.vehicle}: {text}" for text in rules]
    if math.isfinite(cost) and not math.isclose(cost, plan.cost, rel_tol=1e-9, abs_tol=1e-4):
        broken.append(f"The plan states a cost of {number(plan.cost)}, but its routes cost {number(cost)}.")
    if not plan.lower_bound <= cost + 1e-4:
        broken.append(f"The lower bound {number(plan.lower_bound)} is above the plan's cost {number(cost)}.")
    return Verdict(cost, tuple(broken))


def _unknown_names(problem: Problem, plan: Plan) -> Iterator[str]:
    for route in plan.routes:
        if route.vehicle not in problem.vehicle_by_id:
            yield f"There is no vehicle {route.vehicle} in the fleet."
        for stop in route.stops:
            request = problem.request_of(route.vehicle, stop.request) if stop.request in problem.request_by_id else None
            if request is None:
                yield f"{route.vehicle}: there is no request {stop.request} on this day."
            elif stop.action not in ("pickup", "delivery"):
                yield f"{route.vehicle}: {stop.action!r} for {stop.request} is neither pickup nor delivery."
            elif stop.action == "pickup" and request.on_board:
                yield f"{route.vehicle}: {stop.request} is already on board and cannot be picked up."
    for entry in plan.unserved:
        if entry.request not in problem.request_by_id:
            yield f"The unserved request {entry.request} does not exist on this day."


def _accounting(problem: Problem, plan: Plan, now: float) -> Iterator[str]:
    for vehicle, routes in Counter(route.vehicle for route in plan.routes).items():
        if routes > 1:
            yield f"{vehicle} has {routes} routes; a vehicle drives one."
    stops = [(route, stop) for route in plan.routes for stop in route.stops]
    own = (stop for route, stop in stops if not problem.was_handed_over(route.vehicle, stop.request))
    visits = Counter((stop.request, stop.action) for stop in own)
    failed = {stop.request for route in plan.routes for stop in route.failed}
    for route, stop in stops:
        if problem.was_handed_over(route.vehicle, stop.request) and not (stop.action == "pickup" and stop.start < now):
            yield f"{route.vehicle} has handed {stop.request} over, and cannot serve it."
    for (name, action), times in visits.items():
        if times > 1:
            yield f"The {action} of {name} is planned {times} times."
    requests, vehicles = {r.id for r in problem.requests}, {v.id for v in problem.vehicles}
    presents = {route.vehicle: route.present(now) for route in plan.routes}
    ahead = [(route.vehicle, stop.request) for route, stop in stops if not stop.start < presents[route.vehicle]]
    for vehicle, name in dict.fromkeys(ahead):
        if vehicle not in vehicles:
            yield f"{vehicle} is out of service, and cannot serve {name}."
        if name not in requests:
            yield f"{vehicle}: {name} is not for this plan."
    listed = Counter(entry.request for entry in plan.unserved)
    for request in problem.requests:
        planned = visits[request.id, "pickup"] + visits[request.id, "delivery"] > 0
        stranded = now > -math.inf and not visits[request.id, "delivery"]  # picked up, and still on board
        if request.id in failed and not listed[request.id]:
            yield f"{request.id} has failed, and is not listed as unserved."
        elif planned and listed[request.id] and not stranded and request.id not in failed:
            yield f"{request.id} is on a route and also listed as unserved."
        elif not planned and not listed[request.id]:
            yield f"{request.id} is on no route and is not listed as unserved."
        elif listed[request.id] > 1:
            yield f"{request.id} is listed as unserved more than once."


class _Day(NamedTuple):
    """A route's day, with its break at one time. `paid` are the minutes from leaving to being done, less the break."""

    broken: list[str]
    paid: float


class _Drive:
    """One route's legs and times. What began before `now` is held to the laws of travel, and to no other rule."""

    def __init__(self, problem: Problem, route: Route, now: float) -> None:
        self.problem, self.route, self.now, self.vehicle = problem, route, now, problem.vehicle_by_id[route.vehicle]
        self.requests = [problem.request_of(route.vehicle, stop.request) for stop in route.stops]
        self.jobs = [request.job(stop.action) for request, stop in zip(self.requests, route.stops, strict=True)]
        vehicle, travel = self.vehicle, problem.travel_of(self.vehicle)
        places = [vehicle.start, *(job.place for job in self.jobs)]
        self.end = None if route.stranded else vehicle.end
        self.legs = list(pairwise(places if self.end is None else [*places, self.end]))
        self.driving = [travel.minutes(a, b) for a, b in self.legs]
        self.setups = [self._before_stop(position, origin) for position, origin in enumerate(places[:-1])]
        counts_km = vehicle.cost_per_km or vehicle.max_km < math.inf
        self.kms = [(travel.kilometres(a, b) or 0.0) if counts_km else 0.0 for a, b in self.legs]

    def _before_stop(self, position: int, origin: int | None) -> float:
        """The Setup and the Loading, for a vehicle that comes from `origin`."""
        stops, place = self.route.stops, self.jobs[position].place
        minutes = 0.0 if origin == place else self.problem.places[place].setup
        follows_a_pickup = position > 0 and stops[position - 1].action == "pickup"
        is_loading = follows_a_pickup and self.jobs[position - 1].place == place == origin
        if stops[position].action == "pickup" and not is_loading:
            minutes += self.problem.loading_at(place)
        return minutes

    def cost(self) -> float:
        vehicle, cost = self.vehicle, math.fsum(self.driving)
        if not math.isfinite(cost):
            return cost
        if self.problem.paid_waiting:
            cost = self._best_day.paid
        elif self.problem.in_money:
            cost += math.fsum(self.setups) + math.fsum(job.service for job in self.jobs)
        if self.problem.in_money:
            cost = cost / 60 * vehicle.cost_per_hour + math.fsum(self.kms) * vehicle.cost_per_km
        for request, stop in zip(self.requests, self.route.stops, strict=True):
            if stop.action == "delivery" and request.surcharge and request.surcharge[0] != vehicle.id:
                cost += request.surcharge[1]
        return vehicle.fixed_cost + cost

    def _at(self, minutes: float) -> str:
        return moment(minutes, self.problem.dial)

    def broken(self) -> list[str]:
        names = [place.name for place in self.problem.places]
        roadless = (leg for leg, minutes in zip(self.legs, self.driving, strict=True) if not math.isfinite(minutes))
        if missing := [f"there is no road from {names[a]} to {names[b]}." for a, b in roadless]:
            return missing
        broken = [*self._windows(), *self._rides()]
        if self.route.stranded and self.route.stops[-1].start >= self.now:
            broken.append("it has stops ahead, and does not drive to its End.")
        return broken + self._best_day.broken

    @cached_property
    def _best_day(self) -> _Day:
        """A plan that states only its stops' times is right if a break fits anywhere between them."""
        vehicle, route = self.vehicle, self.route
        if route.break_start is not None or route.leave is not None or not vehicle.break_minutes:
            return self._day(route.break_start)
        ends = [stop.start + job.service for stop, job in zip(route.stops, self.jobs, strict=True)]
        finish = ends[-1] + (0.0 if self.end is None else self.driving[-1])
        starts = [min(vehicle.break_to, route.stops[0].start - vehicle.break_minutes), *ends]
        if vehicle.break_after < math.inf:
            starts += [finish - vehicle.break_after, finish - vehicle.break_after - vehicle.break_minutes]
        choices = [None, *(max(start, vehicle.break_from) for start in starts)]
        return min(map(self._day, choices), key=lambda day: (len(day.broken), day.paid))

    def _windows(self) -> Iterator[str]:
        for stop, job in zip(self.route.stops, self.jobs, strict=True):
            if stop.start < self.now:
                continue
            what = f"the {stop.action} of {stop.request} starts at {self._at(stop.start)}"
            if stop.start < job.opens - _TOLERANCE:
                yield f"{what}, before its window opens at {self._at(job.opens)}."
            elif stop.start > job.closes + _TOLERANCE:
                yield (
                    f"{what}, {number(stop.start - job.closes)} min after its window closes at {self._at(job.closes)}."
                )
            elif any(opens + _TOLERANCE < stop.start < closes - _TOLERANCE for opens, closes in job.gaps):
                yield f"{what}, which is in none of its windows and opening hours."

    def _rides(self) -> Iterator[str]:
        boarded = {}
        for stop, request, job in zip(self.route.stops, self.requests, self.jobs, strict=True):
            if stop.action == "pickup":
                boarded[request.id] = stop.start + job.service
            elif (
                ride := stop.start - boarded.get(request.id, math.inf)
            ) > request.max_ride + _TOLERANCE and stop.start >= self.now:
                yield f"{request.id} rides for {number(ride)} min, and its Max Ride is {number(request.max_ride)}."

    def _day(self, pause: float | None) -> _Day:
        """The legs, the shift, the break and the limits on the whole day, with the break starting at `pause`."""
        vehicle, route, stops = self.vehicle, self.route, self.route.stops
        broken = []
        needed = [minutes + setup for minutes, setup in zip(self.driving, self.setups, strict=False)]
        needed.append(0.0 if self.end is None else self.driving[-1])
        leave = route.leave if route.leave is not None else stops[0].start - needed[0]
        if route.leave is None:
            if pause is not None and pause < stops[0].start:
                leave = min(leave - vehicle.break_minutes, pause)
            leave = max(vehicle.shift_from, leave)
        elif not leave >= vehicle.shift_from - _TOLERANCE and leave >= self.now:
            broken.append(f"it leaves at {self._at(leave)}, before its shift begins at {self._at(vehicle.shift_from)}.")
        free = [leave, *(stop.start + job.service for stop, job in zip(stops, self.jobs, strict=True))]
        ready = [begins + minutes for begins, minutes in zip(free, needed, strict=True)]
        if pause is not None:
            # It lies in the last leg that has begun by then.
            begun = [leg for leg, begins in enumerate(free) if begins <= pause + _TOLERANCE]
            if begun:
                ready[begun[-1]] = max(ready[begun[-1]], pause) + vehicle.break_minutes
            in_its_window = begun and vehicle.break_from - _TOLERANCE <= pause <= vehicle.break_to + _TOLERANCE
            if not in_its_window and pause >= self.now:
                broken.append(f"its break starts at {self._at(pause)}, outside its day or the window for the Break.")
        for leg in sorted({wait.after for wait in route.waits if 0 <= wait.after < len(free)}):
            by_way, too_fast = self._by_way_of_waits(leg, free[leg], pause)
            ready[leg] = max(ready[leg], by_way)
            broken += too_fast
        for position, stop in enumerate(stops):
            if route.leg(position).is_fact and stop.start < self.now:  # it was quicker than the table, but not earlier
                ready[position] = stops[position - 1].start if position else leave
        for stop, earliest in zip(stops, ready, strict=False):
            if not stop.start >= earliest - _TOLERANCE:
                what = f"the {stop.action} of {stop.request} starts at {self._at(stop.start)}"
                broken.append(f"{what}, but the vehicle cannot be there before {self._at(earliest)}.")
        if route.finish is not None and not route.finish >= ready[-1] - _TOLERANCE:
            said, possible = self._at(route.finish), self._at(ready[-1])
            broken.append(f"it is said to be done at {said}, but cannot be before {possible}.")
        finish = ready[-1] if route.finish is None else max(ready[-1], route.finish)
        if stops[-1].start >= self.now:
            broken += [*self._limits(leave, finish), *self._rest(leave, finish, pause)]
        return _Day(broken, finish - leave - (0.0 if pause is None else vehicle.break_minutes))

    def _places_on(self, leg: int) -> list[int | None]:
        """A leg's origin, the places of its waits, and its target. None is a place that the day no longer has."""
        numbers = {place.name: number for number, place in enumerate(self.problem.places)}
        origin = self.jobs[leg - 1].place if leg else self.vehicle.start
        target = self.jobs[leg].place if leg < len(self.jobs) else self.end
        return [origin, *(numbers.get(wait.place) for wait in self.route.waits if wait.after == leg), target]

    def _by_way_of_waits(self, leg: int, begins: float, pause: float | None) -> tuple[float, list[str]]:
        """When a leg that begins then is over, by way of its waits; and which of them cannot be as they are stated."""
        travel, places = self.problem.travel_of(self.vehicle), self._places_on(leg)
        drives = [0.0 if a is None or b is None or a == b else travel.minutes(a, b) for a, b in pairwise(places)]
        if leg < len(self.jobs):
            drives[-1] += self._before_stop(leg, places[-2])
        waits = [wait for wait in self.route.waits if wait.after == leg]
        # The leg's parts are drives and stays in turn, and the break lies in the last that has begun by then.
        times = [begins, *(time for wait in waits for time in (wait.arrive, wait.leave))]
        ends = [time + (0.0 if part % 2 else drives[part // 2]) for part, time in enumerate(times)]
        is_last = leg == len(self.jobs)
        if pause is not None and begins <= pause + _TOLERANCE and (is_last or pause < self.route.stops[leg].start):
            part = max(part for part, time in enumerate(times) if time <= pause + _TOLERANCE)
            ends[part] = max(ends[part], pause) + self.vehicle.break_minutes
        too_fast = [
            f"it is said to {'leave' if part % 2 else 'reach'} {waits[part // 2].place} at {self._at(stated)}, "
            f"but cannot before {self._at(ends[part])}."
            for part, stated in enumerate(times[1:])
            if not stated >= ends[part] - _TOLERANCE
        ]
        return ends[-1], too_fast

    def _km_driven(self) -> float:
        """A leg with waits counts by way of them, if that is longer."""
        kms = list(self.kms)
        for leg in {wait.after for wait in self.route.waits if 0 <= wait.after < len(kms)}:
            last_wait, target = self._places_on(leg)[-2:]
            km = math.fsum(wait.km for wait in self.route.waits if wait.after == leg)
            if last_wait is not None and target is not None and last_wait != target:
                km += self.problem.travel_of(self.vehicle).kilometres(last_wait, target) or 0.0
            kms[leg] = max(kms[leg], km)
        return math.fsum(kms)

    def _limits(self, leave: float, finish: float) -> Iterator[str]:
        vehicle = self.vehicle
        if finish > vehicle.shift_to + _TOLERANCE:
            late = number(finish - vehicle.shift_to)
            yield f"it finishes at {self._at(finish)}, {late} min after its shift ends at {self._at(vehicle.shift_to)}."
        if finish - leave > vehicle.max_minutes + _TOLERANCE:
            yield f"it is out for {duration(finish - leave)}, and its Max Hours are {duration(vehicle.max_minutes)}."
        km = self._km_driven()
        if km > vehicle.max_km + _TOLERANCE:
            yield f"it drives {number(km)} km, and its Max km is {number(vehicle.max_km)}."

    def _rest(self, leave: float, finish: float, pause: float | None) -> Iterator[str]:
        """A break that it is too late for is not held against the rest of the day."""
        vehicle = self.vehicle
        if not vehicle.break_minutes:
            return
        begun = zip(self.route.stops, self.jobs, strict=True)
        busy_until = max([self.now, *(stop.start + job.service for stop, job in begun if stop.start < self.now)])
        due = vehicle.break_to if vehicle.break_after == math.inf else leave + vehicle.break_after
        if pause is None and leave < self.now and due < busy_until:
            return
        if vehicle.break_after == math.inf:
            leaves_after_it = leave >= vehicle.break_from + vehicle.break_minutes - _TOLERANCE
            if pause is None and finish > due + _TOLERANCE and not leaves_after_it:
                window = f"{self._at(vehicle.break_from)} and {self._at(vehicle.break_to)}"
                yield f"it has no Break of {number(vehicle.break_minutes)} min that starts between {window}."
            return
        if pause is None:
            stretches = {"with no break": finish - leave}
        else:
            stretches = {"before its break": pause - leave} if pause >= self.now else {}
            stretches["after its break"] = finish - pause - vehicle.break_minutes
        for when, minutes in stretches.items():
            if minutes > vehicle.break_after + _TOLERANCE:
                limit = duration(vehicle.break_after)
                yield f"it is out for {duration(minutes)} {when}, and its Break After is {limit}."


def _cargo(problem: Problem, vehicle: Vehicle, route: Route, now: float, left: set[str]) -> Iterator[str]:
    """The requests that are `left` unserved after a pickup may stay on board."""
    if vehicle.max_stops is not None and len(route.stops) > vehicle.max_stops and route.stops[-1].start >= now:
        yield f"it makes {len(route.stops)} stops, but Max Stops is {vehicle.max_stops}."
    aboard = {r.id: r for r in problem.requests if r.on_board and r.vehicle == vehicle.id}
    if (route.stops[0].start if route.leave is None else route.leave) >= now:
        yield from _overloads(problem, vehicle, aboard, "at the start")
    for position, stop in enumerate(route.stops):
        request = problem.request_of(vehicle.id, stop.request)
        if route.leg(position).result and not stop.start < now:
            yield f"the {stop.action} of {request.id} has a result, but has not begun."
        if route.leg(position).result == FAILED or problem.was_handed_over(vehicle.id, request.id):
            continue  # nothing is loaded, or it stays on board
        if stop.action == "pickup":
            aboard[request.id] = request
            if stop.start < now:
                continue
            if request.vehicle not in (None, vehicle.id):
                yield f"{request.id} must go with {request.vehicle}."
            yield from _overloads(problem, vehicle, aboard, f"after the pickup of {request.id}")
        elif aboard.pop(request.id, None) is None and not (request.on_board and stop.start < now):
            yield f"{request.id} is delivered, but this vehicle has not picked it up by then."
        if stop.action == "delivery" and stop.start >= now and (lacking := request.needs - vehicle.skills):
            yield f"{request.id} needs {', '.join(sorted(lacking))}, which this vehicle lacks."
    for request in aboard.values():
        if not request.on_board and request.id not in left and request not in problem.withdrawn_requests:
            yield f"{request.id} is picked up and not delivered afterwards."


def _overloads(problem: Problem, vehicle: Vehicle, aboard: dict[str, Request], when: str) -> Iterator[str]:
    for d, dimension in enumerate(problem.dimensions):
        load = math.fsum(request.load[d] for request in aboard.values())
        if load > vehicle.capacity[d] * (1 + 1e-9) + 1e-9:
            limit = amount(vehicle.capacity[d], dimension)
            yield f"{when} it carries {amount(load, dimension)}, more than its capacity of {limit}."
