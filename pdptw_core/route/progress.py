"""How far one vehicle of an earlier plan has come at a given moment."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from pdptw_core.plan import Route, Stop, Wait
from pdptw_core.problem import Job, Problem, Request
from pdptw_core.route.tables import loading_minutes, setup_minutes

SAME_TIME = 1e-6


class Position(NamedTuple):
    """A place that a vehicle is at or bound for, with no stop that it must make there."""

    place: int
    arrive: float
    ready: float  # when a stop there could start, after the Setup
    km: float  # of the drive that leads there
    turned: bool = False  # it comes back there from the road
    loaded: float | None = None  # if it has come to load there: when that pickup could start, after the Loading


class Progress:
    """`stops` stand, and so do the `waits` that are over and a break that has begun at `pause`.

    Without `positions`, the vehicle is busy at its last stop until `done`. Otherwise it goes on from one of them.
    """

    def __init__(self, problem: Problem, route: Route, now: float, planned_at: float | None = None) -> None:
        """`planned_at` is the minute from which the route was planned, if that was during the day."""
        assert route.leave is not None
        self.problem = problem
        self.route = route
        self.now = now
        self._planned_at = planned_at
        self.vehicle = problem.vehicle_by_id[route.vehicle]
        self.travel = problem.travel_of(self.vehicle)
        self.leave = route.leave
        self.stops = [stop for stop in route.stops if stop.start < route.present(now)]
        self.failed = {stop.request: stop for stop in route.failed}
        self.waits = [wait for wait in route.waits if wait.after < len(self.stops)]
        self.pause = route.break_start if route.break_start is not None and route.break_start < now else None
        self.positions: list[Position] = []
        self.is_astray = False  # it is on the road to a stop that is no longer there
        self.next_stop: Stop | None = None  # the one that it is driving to, and would start on arrival
        self._way_back: list[Position] = []

    def job(self, stop: Stop) -> Job:
        return self.problem.request_of(self.vehicle.id, stop.request).job(stop.action)

    @property
    def last_place(self) -> int:
        return self.job(self.stops[-1]).place if self.stops else self.vehicle.start

    @property
    def done(self) -> float:
        """When the last standing stop ends."""
        return self.stops[-1].start + self.job(self.stops[-1]).service if self.stops else self.leave

    @property
    def free(self) -> float:
        """No new work can be begun or driven to before this."""
        return max(self.now, self.done, -math.inf if self.pause is None else self.pause + self.vehicle.break_minutes)

    @property
    def loads_at(self) -> int | None:
        """The place of its last stop, if that was a pickup."""
        return self.last_place if self.stops and self.stops[-1].action == "pickup" else None

    @property
    def paid_until(self) -> float:
        """Where waiting is paid: the end of the last standing stop, and of a break since, which costs nothing."""
        has_rested_since = self.pause is not None and self.pause >= self.done - SAME_TIME
        return self.done + (self.vehicle.break_minutes if has_rested_since else 0.0)

    @property
    def break_by(self) -> float:
        """The latest start of its break."""
        return min(self.vehicle.break_to, self.leave + self.vehicle.break_after)

    @property
    def unrested_until(self) -> float:
        """If it is done by then, it needs no more break than it has had."""
        vehicle = self.vehicle
        if not vehicle.has_break or self.pause is not None:
            return math.inf
        if vehicle.break_after < math.inf:
            return self.leave + vehicle.break_after
        left_late = self.leave >= vehicle.break_from + vehicle.break_minutes - SAME_TIME
        return math.inf if left_late else vehicle.break_to

    @property
    def is_past_its_break(self) -> bool:
        """Whether its break is due before the stops that have begun are over."""
        begun = [stop for stop in self.stops if stop.start < self.route.present(self.now)]
        return self.unrested_until < max([self.now, *(stop.start + self.job(stop).service for stop in begun[-1:])])

    @property
    def has_finished(self) -> bool:
        """Whether all that the earlier plan has left for it is to get to its End, if it has one."""
        return len(self.stops) == len(self.route.stops) and not self.route.stranded and self.done < self.now

    @property
    def is_home(self) -> bool:
        return self.has_finished and self.positions[0].arrive <= self.now

    @property
    def aboard(self) -> list[Request]:
        requests = self.problem.request_by_id
        names = [r.id for r in requests.values() if r.on_board and r.vehicle == self.vehicle.id]
        made = [stop for stop in self.stops if self.failed.get(stop.request) != stop]
        names += [stop.request for stop in made if stop.action == "pickup"]
        gone = {stop.request for stop in made if stop.action == "delivery"}
        gone |= {name for name in names if self.problem.was_handed_over(self.vehicle.id, name)}
        return [requests[name] for name in dict.fromkeys(names) if name not in gone]

    def due(self, request: Request) -> float:
        """By when a request that it has picked up must be delivered, for its Max Ride."""
        for stop in self.stops:
            if (stop.request, stop.action) == (request.id, "pickup"):
                return stop.start + self.job(stop).service + request.max_ride
        return math.inf

    def km(self, origin: int | None, destination: int | None) -> float:
        """A drive whose length is not known counts as none."""
        if origin is None or destination is None:
            return 0.0
        return self.travel.kilometres(origin, destination) or 0.0

    @property
    def km_driven(self) -> float:
        """Up to the last standing stop. A leg with waits counts by way of them, if that is longer."""
        here = self.vehicle.start
        total = 0.0
        for after, stop in enumerate(self.stops):
            place = self.job(stop).place
            waits = [wait for wait in self.waits if wait.after == after]
            last_wait = self._place_named(waits[-1].place) if waits else None
            onward = self.km(last_wait, place) if last_wait != place else 0.0
            total += max(self.km(here, place), sum(wait.km for wait in waits) + onward)
            here = place
        return total

    @property
    def km_since(self) -> float:
        """From the last standing stop to the last wait that is over."""
        return sum(wait.km for wait in self.waits if wait.after == len(self.stops))

    def after_pause(self, since: float, ready: float) -> float:
        """When it is really ready, if without a break it would be at `ready`, counted from the time `since`."""
        if self.pause is None or self.pause < since - SAME_TIME:
            return ready
        return max(ready, self.pause) + self.vehicle.break_minutes

    def locate(self) -> None:
        """Follow the earlier plan from the last stop that has begun up to now."""
        here: int | None = self.last_place
        since = self.done
        known = self.last_place  # the last place on its way that today's input still has
        driven = 0.0  # the minutes since then
        for wait in (wait for wait in self.route.waits if wait.after == len(self.stops)):
            place = self._place_named(wait.place)
            drive = self._driving(since, wait.arrive)
            driven += drive
            if wait.leave >= self.now or self._rests_on_the_spot(wait.leave):
                if place is None:
                    self._lose_sight(known, driven, since + drive)
                else:
                    self.positions = [self._position(here, since, place, drive, wait.km)]
                return
            self.waits.append(wait)
            here = place
            since = wait.leave
            if place is not None:
                known = place
                driven = 0.0
        if since >= self.now:
            return
        if self._rests_on_the_spot(since):
            self.positions = [Position(known, since, since, 0.0)]
        elif len(self.stops) < len(self.route.stops):
            self._drive_to_the_next_stop(here, since, known, driven)
        else:
            self._drive_home(here, since, known, driven)

    def _place_named(self, name: str) -> int | None:
        return self._places_by_name.get(name)

    @cached_property
    def _places_by_name(self) -> dict[str, int]:
        return {place.name: number for number, place in enumerate(self.problem.places)}

    def _rests_on_the_spot(self, since: float) -> bool:
        """Whether it began its break instead of setting out at that time, and the break is not over."""
        if self.pause is None:
            return False
        return abs(self.pause - since) <= SAME_TIME and self.pause + self.vehicle.break_minutes >= self.now

    def _driving(self, since: float, until: float) -> float:
        """The minutes between two times of the earlier plan, less its break."""
        pause = self.route.break_start
        rests = pause is not None and since - SAME_TIME <= pause < until - SAME_TIME
        return max(0.0, until - since - (self.vehicle.break_minutes if rests else 0.0))

    def _position(self, origin: int | None, since: float, place: int, drive: float, km: float) -> Position:
        arrive = since + drive
        setup = self.problem.places[place].setup if origin is None else setup_minutes(self.problem, origin, place)
        ready = self.after_pause(since, arrive + setup)
        if self.pause is not None and self.pause < arrive - SAME_TIME:
            arrive = self.after_pause(since, arrive)
        return Position(place, arrive, ready, km, turned=origin == place and drive > SAME_TIME)

    def _lose_sight(self, known: int, driven: float, arrive: float) -> None:
        """Its place is gone from the input. It is no further from the last known one than it has driven since."""
        back = max(self.free, min(self.now, arrive)) + driven - max(0.0, arrive - self.now)
        self.positions = [Position(known, back, back, 0.0, turned=True)]
        self.is_astray = True

    def _drive_home(self, here: int | None, since: float, known: int, driven: float) -> None:
        """A vehicle on its way home takes new work from there: from the End that it was sent to."""
        end = self.vehicle.end
        if self.route.ends and not self.route.stranded:
            name = self.route.ends[1]
            end = end if end is not None and self.problem.places[end].name == name else self._place_named(name)
            if name and end is None:
                drive = self._driving(since, self.route.finish or since)
                self._lose_sight(known, driven + drive, since + drive)
                return
        drive = math.inf
        if end is not None and not self.route.stranded:
            if here is None:
                drive = self._driving(since, self.route.finish or since)
            else:
                drive = 0.0 if here == end else self.travel.minutes(here, end)
        if end is None or drive == math.inf:
            self.positions = [Position(known, since, self.after_pause(since, since), 0.0)]
        else:
            self.positions = [self._position(here, since, end, drive, 0.0 if here == end else self.km(here, end))]

    def _drive_to_the_next_stop(self, here: int | None, since: float, known: int, driven: float) -> None:
        stop = self.route.stops[len(self.stops)]
        place, is_wanted = self._place_of_the_next_stop()
        drive = self._drive_to(here, since, place)
        if place is None or drive == math.inf:
            drive = self._planned_drive(since)
            self._lose_sight(known, driven + drive, since + drive)
            return
        ahead = self._position(here, since, place, drive, 0.0 if here == place else self.km(here, place))
        loading = self._loading_before(stop, here, place) if is_wanted else 0.0
        ready = ahead.ready
        if loading:
            setup = self.problem.places[place].setup if here != place else 0.0
            ready = self.after_pause(since, since + drive + setup + loading)
            if self._planned_at is not None:  # it may have stood there for hours before it was told to load
                ready = max(ready, min(stop.start, self._planned_at + loading))
        self.positions = [ahead._replace(turned=False, loaded=ready if loading else None)]
        if here != place and ahead.arrive > self.now:
            on_the_road = max(0.0, drive - (ahead.arrive - self.free))
            back = self.free + driven + on_the_road
            self._way_back = [Position(known, back, back, 2 * ahead.km * on_the_road / max(drive, SAME_TIME), True)]
        if not is_wanted:
            self.give_up_the_next_stop()
        elif stop.start <= ready + SAME_TIME and self._is_open(stop, ready):
            start = stop.start if stop.start >= ready - SAME_TIME / 2 else ready
            self.next_stop = replace(stop, start=start)

    def _loading_before(self, stop: Stop, here: int | None, place: int) -> float:
        return loading_minutes(self.problem, self.loads_at if here == place else None, place, stop.action)

    def _is_open(self, stop: Stop, time: float) -> bool:
        return any(opens - SAME_TIME <= time <= closes + SAME_TIME for opens, closes in self.job(stop).windows)

    def _place_of_the_next_stop(self) -> tuple[int | None, bool]:
        """Where the earlier plan had it, and whether today's input has it there too."""
        position = len(self.stops)
        stop = self.route.stops[position]
        request = self.problem.request_by_id.get(stop.request)
        name = self.route.legs[position].place if position < len(self.route.legs) else None
        if request and not (request.on_board and stop.action == "pickup"):
            place = self.job(stop).place
            if name in (None, self.problem.places[place].name):
                return place, request not in self.problem.withdrawn_requests
        return None if name is None else self._place_named(name), False

    def _drive_to(self, here: int | None, since: float, place: int | None) -> float:
        if place is None:
            return math.inf
        if here is None:  # it left its last wait just in time for the stop
            return max(0.0, self._planned_drive(since) - self.problem.places[place].setup)
        if here == place and self.waits and self.waits[-1].after == len(self.stops):
            return 0.0
        return self.travel.minutes(here, place)

    def _planned_drive(self, since: float) -> float:
        """The most that the drive to the next stop can take, by the earlier plan."""
        position = len(self.stops)
        most = self._driving(since, self.route.stops[position].start)
        minutes = self.route.legs[position].minutes if position < len(self.route.legs) else None
        is_direct = not (self.waits and self.waits[-1].after == position)
        return min(most, minutes) if is_direct and minutes is not None else most

    def give_up_the_next_stop(self) -> None:
        """If it is still on the road, it may drive on to that place, or turn round."""
        self.next_stop = None
        self.positions += self._way_back
        self.is_astray = bool(self._way_back)

    def with_the_next_stop(self) -> Progress:
        """The same vehicle, for which the stop that it is driving to stands."""
        assert self.next_stop
        later = Progress(self.problem, self.route, self.now, self._planned_at)
        later.stops = [*self.stops, self.next_stop]
        later.waits = list(self.waits)
        return later

    def wait_at(self, position: Position, arrive: float, leave: float) -> Wait:
        return Wait(len(self.stops), self.problem.places[position.place].name, arrive, leave, position.km)
