"""Where one vehicle of an earlier plan stands at a given moment, and what it may still do."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise

from pdptw_core.plan import Route, Stop
from pdptw_core.problem import Job, Problem, Request
from pdptw_core.schedule import leg_cost, setup_minutes


class VehicleNow:
    """`stops` stand: those that have begun, and the one that it is driving to. It is free at `place` from `free`."""

    def __init__(self, problem: Problem, route: Route, now: float, may_go_on: bool) -> None:
        self.problem, self.route, self.now, self.vehicle = problem, route, now, problem.vehicle_by_id[route.vehicle]
        self.travel, self.stops = problem.travel_of(self.vehicle), [stop for stop in route.stops if stop.start < now]
        self.leave = route.leave if route.leave is not None else self._latest_leave()
        self.pause = route.break_start if route.break_start is not None and route.break_start < now else None
        self.idle_pause: float | None = None  # a break that it has had time for, and needs only if it works again
        self.free, self.is_home, self.turned = now, False, False
        following = route.stops[len(self.stops)] if len(self.stops) < len(route.stops) else None
        if may_go_on and self.done < now:
            if following is None:
                self._go_home()
            elif following.request not in problem.request_by_id or self._job(following).place != self.last_place:
                self._drive_on(following)
        self.place = self.vehicle.end if self.is_home and self.vehicle.end is not None else self.last_place
        self.free = max(self.free, self.done, 0.0 if self.pause is None else self.pause + self.vehicle.break_minutes)

    def _job(self, stop: Stop) -> Job:
        request = self.problem.request_by_id[stop.request]
        return request.job(stop.action) if request.pickup or stop.action == "delivery" else Job(self.vehicle.start)

    def _latest_leave(self) -> float:
        first = self.route.stops[0]
        known = first.request in self.problem.request_by_id
        return first.start - (self.travel.minutes(self.vehicle.start, self._job(first).place) if known else 0.0)

    @property
    def last_place(self) -> int:
        return self._job(self.stops[-1]).place if self.stops else self.vehicle.start

    @property
    def done(self) -> float:
        """When the last standing stop ends."""
        return self.stops[-1].start + self._job(self.stops[-1]).service if self.stops else self.leave

    @property
    def home_leg(self) -> float:
        return 0.0 if self.vehicle.end is None else self.travel.minutes(self.last_place, self.vehicle.end)

    @property
    def aboard(self) -> list[Request]:
        names = [r.id for r in self.problem.request_by_id.values() if r.on_board and r.vehicle == self.vehicle.id]
        names += [stop.request for stop in self.stops if stop.action == "pickup"]
        delivered = {stop.request for stop in self.stops if stop.action == "delivery"}
        return [self.problem.request_by_id[name] for name in dict.fromkeys(names) if name not in delivered]

    def _go_home(self) -> None:
        if self.vehicle.end not in (None, self.last_place):
            rests = self.route.break_start is not None and self.route.break_start >= self.done
            self.pause = self.route.break_start
            self.is_home, self.free = (
                True,
                max(self.now, self.done + self.home_leg + (self.vehicle.break_minutes if rests else 0)),
            )

    def _drive_on(self, stop: Stop) -> None:
        """The stop that it is under way to stands, unless today's input rules that out."""
        vehicle, request, pause = self.vehicle, self.problem.request_by_id.get(stop.request), self.route.break_start
        if request in self.problem.requests and request and (request.pickup or stop.action == "delivery"):
            job, rests = request.job(stop.action), pause is not None and self.done - 1e-6 <= pause < stop.start
            ready = (
                self.done
                + self.travel.minutes(self.last_place, job.place)
                + setup_minutes(self.problem, self.last_place, job.place)
            )
            start = max(stop.start, job.opens, ready + (vehicle.break_minutes if rests else 0.0) - 1e-9)
            home = 0.0 if vehicle.end is None else self.travel.minutes(job.place, vehicle.end)
            loads = zip(*(r.load for r in (*self.aboard, request)), strict=True)
            fits = stop.action == "delivery" or all(
                math.fsum(load) <= most + 1e-9 for load, most in zip(loads, vehicle.capacity, strict=True)
            )
            allowed = request.vehicle in (None, vehicle.id) and request.needs <= vehicle.skills
            in_time = any(a - 1e-7 <= start <= b + 1e-7 for a, b in job.windows) and start <= self.due(request) + 1e-6
            if fits and allowed and in_time and start + job.service + home <= self.shift_end + 1e-6:
                self.stops.append(replace(stop, start=start))
                self.pause = pause if rests else self.pause
                return
        # It is somewhere along the way, and so at most as far from where it came from.
        self.turned, self.free = True, self.now + min(self.now, stop.start) - self.done

    @property
    def shift_end(self) -> float:
        return min(self.vehicle.shift_to, self.leave + self.vehicle.max_minutes)

    def due(self, request: Request) -> float:
        """By when a request that it has picked up must be delivered, for its Max Ride."""
        ends = [s.start + self._job(s).service for s in self.stops if (s.request, s.action) == (request.id, "pickup")]
        return ends[0] + request.max_ride if ends else math.inf

    def extra_for(self, first_places: set[int]) -> float:
        """The most by which setting out from its End costs more than the direct leg, which is what a plan counts."""
        if not self.is_home:
            return 0.0

        def cost(origin: int, destination: int, to_a_stop: bool = True) -> float:
            return leg_cost(self.problem, self.vehicle, origin, destination, to_a_stop)

        home = cost(self.last_place, self.place, False) - cost(self.place, self.place, False)
        extras = (home + cost(self.place, place) - cost(self.last_place, place) for place in first_places)
        return max([0.0, *(extra for extra in extras if math.isfinite(extra))])

    def from_now_on(self, first_places: set[int], dead_weight: list[Request]) -> dict[str, object] | None:
        """The fields of the vehicle for the rest of the day, or None if it can do no more.

        Its first stop there is a stand-in at `place`, so that the way home is counted even if it gets no work.
        """
        vehicle, travel, rest = self.vehicle, self.travel, self.vehicle.break_minutes if self.vehicle.has_break else 0.0
        if self.pause is not None or self.leave >= vehicle.break_from + rest:
            rest = 0.0
        elif rest:
            pause, arrives = max(self.done, vehicle.break_from), self.done + (self.home_leg if self.is_home else 0.0)
            if self.free > vehicle.break_to or self.free >= max(arrives, pause) + rest:
                self.idle_pause = pause if pause <= vehicle.break_to else None
                self.free, rest = (
                    max(self.free, max(arrives, pause) + rest if self.idle_pause is not None else 0.0),
                    0.0,
                )
        paused = vehicle.break_minutes if max(self.pause or -1.0, self.idle_pause or -1.0) >= self.done else 0.0
        for place in first_places if self.is_home else ():  # a table may make the direct leg the slower one
            direct = travel.minutes(self.last_place, place) + setup_minutes(self.problem, self.last_place, place)
            if (
                onward := travel.minutes(self.place, place) + setup_minutes(self.problem, self.place, place)
            ) < math.inf:
                self.free = max(self.free, self.done + paused + direct - onward)
        places = [
            vehicle.start,
            *(self._job(stop).place for stop in self.stops),
            *([self.place] if self.is_home else []),
        ]
        km = vehicle.max_km - math.fsum(travel.kilometres(*leg) or 0.0 for leg in pairwise(places))
        stops = None if vehicle.max_stops is None else vehicle.max_stops - len(self.stops) + 1
        if self.free > self.shift_end or km < 0 or (stops is not None and stops < 1):
            return None
        room = tuple(
            max(0.0, most - math.fsum(r.load[d] for r in dead_weight)) for d, most in enumerate(vehicle.capacity)
        )
        fields: dict[str, object] = {
            "start": self.place,
            "capacity": room,
            "max_km": km,
            "max_stops": stops,
            "fixed_cost": 0.0,
        }
        fields |= {
            "shift_from": self.free - travel.minutes(self.place, self.place),
            "shift_to": self.shift_end,
            "max_minutes": math.inf,
        }
        return fields | {
            "break_minutes": rest,
            "break_from": max(vehicle.break_from, self.free) if rest else vehicle.break_from,
        }
