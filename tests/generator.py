"""The one generator of days for the tests. Any feature can meet any other, in any shape of day.

A new field of the problem goes in here: test_generator.py fails until it is varied.
"""

import math
import random
from dataclasses import replace

import numpy as np

from pdptw_core.problem import Job, Place, Problem, Request, Vehicle
from pdptw_core.travel import Euclidean, Table

SHAPES = ("pairs", "one trip", "reloads", "two depots", "factories", "couriers", "regions")
RULES = (
    *("ride", "break", "hours", "km", "gaps", "setup", "money", "profiles", "surcharge"),
    *("paid waiting", "break after", "loading"),
)
"""What a plain day lacks, and the step model refuses."""
FEATURES = (
    *RULES,
    *("on board", "ranks", "pins", "skills", "two loads", "withdrawn"),
    *("mixed fleet", "small fleet", "fixed cost", "max stops", "open end", "open windows"),
    *("shortcuts", "blanks", "wild table", "shared places"),
)
CHANGES = ("new", "cancelled", "deleted", "window", "address", "load", "breakdown")
PLAIN = {"off": RULES}
"""As keywords: a day of windows and loads."""
THESIS = {"off": (*RULES, "on board", "ranks")}
"""As keywords: a day that the step model takes."""
_TINY = 8


def drawn_day(seed, size=(2, 4), shape=None, on=(), off=(), chance=0.3):
    """`size` is the number of requests, or its range. A feature is `on`, `off`, or else there by `chance`."""
    return Drawing(seed, size, shape, on, off, chance).day()


def bare_day(seed, size, shape, *features):
    """A day with these features and no others. Up to 25 requests, it is proved in a moment."""
    return drawn_day(seed, size, shape, on=features, chance=0)


def with_collections(day):
    """Every third request that is not on board goes the other way."""

    def turned(number, request):
        is_turned = request.pickup and number % 3 == 2
        return replace(request, pickup=request.delivery, delivery=request.pickup) if is_turned else request

    return replace(day, requests=tuple(turned(*entry) for entry in enumerate(day.requests)), handed_over=())


def with_preferences(day, seed):
    """Any of a margin, a balance and usual vehicles."""
    rng = random.Random(seed)
    usual = rng.choice(([None], [None, *(vehicle.id for vehicle in day.vehicles)]))
    requests = tuple(replace(request, usual_vehicle=rng.choice(usual)) for request in day.requests)
    return replace(day, requests=requests, margin=rng.choice((0, 4, 20)), balance=rng.choice((0, 0, 10, 50)))


class Drawing:
    """A tiny day has small whole numbers, so that ties and limits are met often. A larger one is like a town's."""

    def __init__(self, seed, size=(2, 4), shape=None, on=(), off=(), chance=0.3):
        assert {*on, *off} <= set(FEATURES)
        self.rng = rng = random.Random(seed)
        self.count = size if isinstance(size, int) else rng.randint(*size)
        self.shape = shape or rng.choice(SHAPES)
        self.features = {name for name in FEATURES if (rng.random() < chance and name not in off) or name in on}
        self.is_tiny = self.count <= _TINY
        self.unit = 1 if self.is_tiny else 6  # minutes, for whatever grows with the day
        self.dimensions = ("kg", "m3") if "two loads" in self.features else ("",)
        self.points = []
        self.depots = [self._new_place(0), self._new_place(1)]
        self.customers = {0: [], 1: []}  # by town

    def _either(self, feature, values, otherwise):
        """Most things on a day have its feature, but not all."""
        return self.rng.choice(values) if feature in self.features and self.rng.random() < 0.75 else otherwise

    def _now_and_then(self, feature, chance):
        return feature in self.features and self.rng.random() < chance

    def _new_place(self, town):
        east = 1000 * town if self.shape == "regions" else 0
        draw = self.rng.randint if self.is_tiny else self.rng.uniform
        side = 10 if self.is_tiny else 60
        self.points.append((east + draw(0, side), draw(0, side)))
        return len(self.points) - 1

    def _customer(self, town):
        known = self.customers[town]
        few = self.shape == "factories" and len(known) >= (3 if self.is_tiny else 4)
        if known and (few or self._now_and_then("shared places", 0.5)):
            return self.rng.choice([*known, self.depots[town]])
        known.append(self._new_place(town))
        return known[-1]

    def _ends(self, number):
        town = number % 2 if self.shape == "regions" else 0
        if self.shape in ("one trip", "reloads"):
            return self.depots[0], self._customer(0)
        if self.shape == "two depots" and self.rng.random() < 0.92:
            ends = self.rng.choice(self.depots), self._customer(0)
            return ends if self.rng.random() < 0.8 else ends[::-1]
        return self._customer(town), self._customer(town)

    def _job(self, place, opens, width):
        if self.is_tiny:
            opens += self.rng.choice((0, 0, 0, 5, 10, 25))
            width = self.rng.choice((0, 5, 15, 30, 30, 60, 60))
        closes = math.inf if self._now_and_then("open windows", 0.6) else opens + width
        job = Job(place, opens, closes, self.rng.choice((0, 0, 2, 5)) if self.is_tiny else 3)
        if self._now_and_then("gaps", 0.4):
            first = opens + self.unit * self.rng.choice((0, 3, 8))
            gaps = ((first, first + 9 * self.unit), (first + 14 * self.unit, first + 30 * self.unit))
            return replace(job, gaps=gaps[: self.rng.randint(1, 2)])
        return job

    def _load(self):
        amounts = (0, 1, 2, 3, 3, 5, 7) if self.is_tiny else (2, 3, 4, 5, 6, 7, 8)
        return tuple(float(self.rng.choice(amounts)) for _ in self.dimensions)

    def _skills(self, chance):
        return frozenset(skill for skill in "ab" if self._now_and_then("skills", chance))

    def _request(self, number, fleet, earliest=0):
        rng = self.rng
        origin, target = self._ends(number)
        opens = earliest + (rng.choice((0, 10)) if self.is_tiny else rng.randrange(240))
        pickup = self._job(origin, opens, 60)
        if self.shape in ("one trip", "reloads"):
            pickup = Job(origin, 0, 0 if self.shape == "one trip" and not earliest else math.inf)
        return Request(
            f"R{number}",
            pickup,
            self._job(target, max(opens, pickup.opens), 140),
            self._load(),
            priority=self._either("ranks", (1, 2, 3), 2),
            needs=self._skills(0.2),
            vehicle=rng.choice(fleet).id if self._now_and_then("pins", 0.3) else None,
            max_ride=self.unit * self._either("ride", (5, 8, 13, 20), math.inf),
            surcharge=self._either("surcharge", [(vehicle.id, 4.0) for vehicle in fleet], None),
        )

    def _kind(self, number):
        rng, unit = self.rng, self.unit
        start = self.depots[number % 2 if self.shape in ("two depots", "factories", "regions") else 0]
        begins = 0 if self.shape == "one trip" else unit * self._either("mixed fleet", (0, 0, 7), 0)
        length = rng.choice((50, 90, 90, math.inf)) if self.is_tiny else 500
        end = self._either("open end", (None, None, self.depots[1]), start)
        if self.shape == "couriers":
            start, end = self._new_place(0), self._either("open end", (self.depots[0],), None)
            begins, length = number % 2 * 25 * unit, 45 * unit + number
        capacities = (4.0, 6.0, 10.0) if self.is_tiny else (10.0, 15.0, 24.0)
        break_from = unit * rng.choice((0, 10, 20, 30))
        vehicle = Vehicle(
            "",
            tuple(self._either("mixed fleet", capacities, 10.0 if self.is_tiny else 15.0) for _ in self.dimensions),
            start,
            end,
            begins,
            begins + length,
            max_stops=self._either("max stops", (1, 3, 4, 6) if self.is_tiny else (5, 8, 12), None),
            fixed_cost=self._either("fixed cost", (7.5, 20, 100), 0),
            skills=self._skills(0.7),
            profile=self._either("profiles", ("car", "truck"), "car"),
            break_minutes=self._either("break", (4, 10) if self.is_tiny else (15, 30), 0),
            break_from=break_from,
            break_to=break_from + unit * rng.choice((0, 8, 20)),
            max_minutes=unit * self._either("hours", (20, 30, 45), math.inf),
            max_km=unit * self._either("km", (8, 14, 22), math.inf),
            cost_per_hour=self._either("money", (0, 30, 45), 0),
            cost_per_km=self._either("money", (0, 0.5, 2), 0),
        )
        if self._now_and_then("break after", 0.75):
            vehicle = replace(
                vehicle, break_minutes=unit * rng.choice((3, 6)), break_after=unit * rng.choice((12, 20, 35))
            )
            return replace(vehicle, break_from=0.0, break_to=math.inf) if rng.random() < 0.6 else vehicle
        return vehicle

    def _fleet(self):
        size = self.rng.randint(1, 3) if self.is_tiny else max(6, self.count // 2)
        if "small fleet" in self.features:
            size = 1 if self.is_tiny else 1 + self.count // 10
        kinds = 4 if "mixed fleet" in self.features else 1 if self.shape in ("pairs", "one trip", "reloads") else 2
        if self.shape == "couriers":
            size = kinds = min(size, 12)
        kinds = [self._kind(number) for number in range(kinds)]
        size = max(size, 2) if self.shape == "regions" else size
        return [replace(kinds[number % len(kinds)], id=f"V{number}") for number in range(size)]

    def _with_loads_on_board(self, requests, fleet):
        room = {vehicle.id: np.array(vehicle.capacity) for vehicle in fleet}
        for request in requests:
            carrier = request.vehicle or self.rng.choice(fleet).id
            if self._now_and_then("on board", 0.5 if self.is_tiny else 0.2) and (room[carrier] >= request.load).all():
                room[carrier] -= request.load
                request = replace(request, pickup=None, vehicle=carrier)
            yield request

    def _travel(self, slowness=(1,)):
        if not self.features & {"shortcuts", "blanks", "wild table", "km", "money", "profiles"}:
            return Euclidean(self.points)
        rng = np.random.default_rng(self.rng.randrange(2**32))
        minutes = Euclidean(self.points).matrix(range(len(self.points)))
        apart = 1.0 - np.eye(len(minutes))
        km = (minutes * rng.uniform(0.3, 0.7, minutes.shape)).round()
        if "wild table" in self.features:  # legs of nothing, long detours, and now and then a diagonal
            wild = self.unit * rng.choice((0, 0, 1, 2, 3, 5, 8, 13, 21, 30), minutes.shape) * apart
            minutes = np.where((minutes < 500) & (rng.random(minutes.shape) < 1 / self.unit), wild, minutes)
            minutes += (1 - apart) * rng.choice((0, 0, 0, 2))
        if "shortcuts" in self.features:
            minutes = (minutes * rng.uniform(1, 1.6, minutes.shape)).round()
        if "blanks" in self.features:
            minutes[rng.random(minutes.shape) * apart > 0.88] = math.inf
        return Table(minutes * rng.choice(slowness, minutes.shape), km)

    def day(self):
        """Three more requests are drawn, and kept for `later`, so that the travel has their places."""
        fleet = self._fleet()
        requests = [self._request(number, fleet) for number in range(self.count)]
        requests = tuple(self._with_loads_on_board(requests, fleet))
        self.late = [self._request(self.count + number, fleet, 10 * self.unit) for number in range(3)]
        places = (Place(f"P{n}", setup=self._either("setup", (0, 2, 5), 0)) for n in range(len(self.points)))
        withdrawn = "withdrawn" in self.features
        return Problem(
            tuple(places),
            requests,
            tuple(fleet),
            self._travel(),
            self.dimensions,
            clock=False,
            profiles=(("truck", self._travel((0.5, 1, 2))),) if "profiles" in self.features else (),
            withdrawn_requests=(replace(self.late[0], id="Cancelled"),) if withdrawn else (),
            withdrawn_vehicles=(replace(self._kind(0), id="Broken"),) if withdrawn else (),
            handed_over=self._handovers(requests, fleet),
            paid_waiting="paid waiting" in self.features,
            loading=self._loading(requests),
        )

    def _loading(self, requests):
        """At the depots, and at some place where a load is picked up."""
        if "loading" not in self.features:
            return ()
        places = {*self.depots, *[request.pickup.place for request in requests if request.pickup][:1]}
        return tuple((f"P{place}", self.rng.choice((2.0, 6.0))) for place in sorted(places))

    def _handovers(self, requests, fleet):
        """A load was on board of a vehicle that broke down, and which may not take it again now that it is back."""
        loose = [request for request in requests if request.pickup and request.vehicle is None]
        return ((fleet[0].id, loose[0]),) if {"on board", "withdrawn"} <= self.features and loose else ()

    def later(self, day, plan, changes=CHANGES):
        """A moment while the plan is driven, and the day as known then. What has begun keeps its place and load."""
        rng = self.rng
        times = [time for route in plan.routes for time in (route.leave, *(s.start for s in route.stops), route.finish)]
        now = rng.choice(times or [0]) + self.unit * rng.choice((-7, -3, -1, 0, 0, 0.5, 1, 1, 2, 4, 9))
        now = max(now, plan.now or 0.0)
        begun = {stop.request for route in plan.routes for stop in route.stops if stop.start < now}
        for change in changes:
            if change == "new":
                day = self._with_new_orders(day, now)
            elif change == "breakdown":
                day = _with_a_breakdown(day, rng) if rng.random() < 0.08 else day
            elif day.requests and rng.random() < 0.12:
                request = rng.choice(day.requests)
                day = self._changed(day, request, change, request.on_board or request.id in begun)
        return now, day

    def _with_new_orders(self, day, now):
        """A tiny day stays small enough for brute force."""
        count = self.rng.choice((0, 1, 1, 2)) if self.is_tiny else self.rng.randint(1, 3)
        count = min(count, 5 - len(day.requests)) if self.is_tiny else count
        shift = self.rng.choice((0, max(0, round(now) - 10 * self.unit)))
        in_service = {None, *(vehicle.id for vehicle in day.vehicles)}
        new = [r for r in self.late if r.id not in day.request_by_id and r.vehicle in in_service][: max(0, count)]
        new = [replace(r, pickup=_shifted(r.pickup, shift), delivery=_shifted(r.delivery, shift)) for r in new]
        return replace(day, requests=(*day.requests, *new))

    def _changed(self, day, request, change, has_begun):
        others = tuple(other for other in day.requests if other is not request)
        if change == "window":
            request = replace(request, delivery=_shifted(request.delivery, self.unit * self.rng.choice((-5, 6, 30))))
        elif change == "cancelled" and not request.on_board:
            return replace(day, requests=others, withdrawn_requests=(*day.withdrawn_requests, request))
        elif has_begun:
            return day
        elif change == "deleted":
            return replace(day, requests=others)
        elif change == "address":
            request = replace(request, pickup=replace(request.pickup, place=self.rng.randrange(len(day.places))))
        elif change == "load":
            request = replace(request, load=self._load())
        return replace(day, requests=(*others, request))


def _shifted(job, minutes):
    gaps = tuple((opens + minutes, closes + minutes) for opens, closes in job.gaps)
    return replace(job, opens=job.opens + minutes, closes=job.closes + minutes, gaps=gaps)


def _with_a_breakdown(day, rng):
    """As the reader does, it withdraws the requests that are tied to the vehicle."""
    if len(day.vehicles) < 2:
        return day
    broken = rng.choice(day.vehicles)
    tied = tuple(request for request in day.requests if request.vehicle == broken.id)
    return replace(
        day,
        vehicles=tuple(vehicle for vehicle in day.vehicles if vehicle is not broken),
        withdrawn_vehicles=(*day.withdrawn_vehicles, broken),
        requests=tuple(request for request in day.requests if request not in tied),
        withdrawn_requests=(*day.withdrawn_requests, *tied),
    )
