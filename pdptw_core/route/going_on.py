"""What is left of one vehicle's day, and its whole route once that rest is planned."""

from __future__ import annotations

import math
from dataclasses import fields, replace
from functools import cached_property

import numpy as np

from pdptw_core.plan import Route, Stop
from pdptw_core.problem import Request, Vehicle
from pdptw_core.route.onward import END, Onward, View
from pdptw_core.route.progress import SAME_TIME, Position, Progress
from pdptw_core.route.timetable import with_its_places
from pdptw_core.route.under_way import VehicleUnderWay, is_homecoming


class GoingOn:
    """One vehicle that has left. `onward` knows the way to its next stop."""

    def __init__(self, progress: Progress, wanted: set[str]) -> None:
        self.progress = progress
        self.vehicle = progress.vehicle
        self.loads: list[Request] = []  # on board, and still to be delivered
        self.dead_weight: list[Request] = []  # on board for good
        for request in progress.aboard:
            closes = min(request.delivery.closes, progress.due(request))
            if request.id in wanted and closes >= request.delivery.opens:
                delivery = replace(request.delivery, closes=closes)
                load = replace(request, pickup=None, delivery=delivery, vehicle=self.vehicle.id, max_ride=math.inf)
                self.loads.append(load)
            else:
                self.dead_weight.append(request)
        self._break_from = self._earliest_break()
        self._must_rest = self._break_from is not None and progress.free > progress.unrested_until
        self.onward = Onward(progress, self._break_from)

    def _earliest_break(self) -> float | None:
        """When it can start a break that it may need or gain by. Time spent idle where it is now counts towards it."""
        progress = self.progress
        may_gain = progress.problem.paid_waiting and self.vehicle.break_minutes and progress.pause is None
        if progress.unrested_until == math.inf and not may_gain:
            return None
        start = max(self.vehicle.break_from, self._idle_since)
        return None if self.has_missed_its_break or start > progress.break_by else start

    @property
    def _idle_since(self) -> float:
        return min([self.progress.free, *(position.arrive for position in self.progress.positions)])

    @property
    def has_missed_its_break(self) -> bool:
        """Once it is due, only a vehicle that was done by then has not. That one may have had it since."""
        progress = self.progress
        return progress.is_past_its_break and not (
            progress.has_finished and self._idle_since <= progress.unrested_until
        )

    @cached_property
    def _day_ends(self) -> tuple[float, str]:
        """When it must be done, and by which rule if not by its shift."""
        progress, vehicle = self.progress, self.vehicle
        ends = [(vehicle.shift_to, ""), (progress.leave + vehicle.max_minutes, "Max Hours")]
        last_pause = progress.break_by if self._must_rest else progress.pause
        if last_pause is not None and vehicle.break_minutes:
            ends.append((last_pause + vehicle.break_minutes + vehicle.break_after, "Break After"))
        elif self._break_from is None and not self.has_missed_its_break:
            ends.append((progress.unrested_until, "Break"))
        return min(ends)

    @property
    def can_go_on(self) -> bool:
        progress, vehicle = self.progress, self.vehicle
        has_stops_left = vehicle.max_stops is None or len(progress.stops) <= vehicle.max_stops
        free = progress.free
        if self._must_rest and self._break_from is not None:
            free = max(free, self._break_from + vehicle.break_minutes)
        return free <= self._day_ends[0] and self._km_left >= 0 and has_stops_left

    @cached_property
    def _km_left(self) -> float:
        if self.vehicle.max_km == math.inf:
            return math.inf
        left = self.vehicle.max_km - self.progress.km_driven
        return 0.0 if -SAME_TIME < left < 0 else left

    @cached_property
    def _overload(self) -> list[bool]:
        """By dimension: whether it holds more than today's input says that it can."""
        aboard = self.progress.aboard
        held = (math.fsum(request.load[d] for request in aboard) for d in range(len(self.vehicle.capacity)))
        return [load > most * (1 + 1e-10) + 1e-10 for load, most in zip(held, self.vehicle.capacity, strict=True)]

    @property
    def is_overloaded(self) -> bool:
        return any(self._overload)

    @property
    def is_exact(self) -> bool:
        """Whether the STATED view admits every plan for this vehicle that can be driven and stated."""
        return not (self.progress.is_astray or self.is_overloaded)

    def rest(self, view: View) -> tuple[VehicleUnderWay, list[Request]]:
        """The vehicle from now on, and its loads."""
        progress, vehicle = self.progress, self.vehicle
        own = {field.name: getattr(vehicle, field.name) for field in fields(Vehicle)}
        capacity, loads = self._room(view)
        later = replace(
            VehicleUnderWay(**own),
            start=progress.positions[0].place if view is View.DRIVEN and self.onward.is_away else progress.last_place,
            capacity=capacity,
            shift_from=progress.free,
            shift_to=self._day_ends[0],
            max_minutes=math.inf,
            max_km=self._km_left,
            max_stops=None if vehicle.max_stops is None else vehicle.max_stops - len(progress.stops),
            fixed_cost=0.0 if progress.stops else vehicle.fixed_cost,
            break_minutes=0.0,
            first_legs=self.onward.first_legs(view) if progress.positions else None,
            ended_by=self._day_ends[1],
            left_at=progress.leave,
            whole_shift=(vehicle.shift_from, vehicle.shift_to),
            paid_from=progress.paid_until,
            idle_waiting=self._idle_waiting(),
            loads_at=progress.loads_at if self.onward.depots else None,
        )
        if self._break_from is None:
            return later, loads
        if view is View.WIDE and progress.is_astray:
            return replace(later, paid_from=later.paid_from + vehicle.break_minutes), loads
        # To leave at the end of this break, or later, counts as having had it.
        resting = replace(later, break_from=self._break_from, break_to=progress.break_by)
        return replace(resting, break_minutes=vehicle.break_minutes, unrested_until=progress.unrested_until), loads

    def _idle_waiting(self) -> float | None:
        """A vehicle that has finished, and gets no more work, is not paid until now."""
        progress = self.progress
        if not (progress.problem.paid_waiting and progress.has_finished):
            return None
        home = self._going_home()
        assert home.finish is not None
        break_ahead = self.vehicle.break_minutes if home.break_start != progress.pause else 0.0
        return max(0.0, home.finish - progress.paid_until - break_ahead - self.onward.direct.driving[END])

    @property
    def so_far(self) -> Route:
        """What stands, as a route that ends there."""
        progress = self.progress
        stops = tuple(progress.stops)
        return Route(self.vehicle.id, stops, (), progress.leave, progress.paid_until, progress.pause, stranded=True)

    def _room(self, view: View) -> tuple[tuple[float, ...], list[Request]]:
        """An overloaded vehicle only delivers. In the WIDE view it may always hold as much as it does now."""
        capacity = []
        for d, most in enumerate(self.vehicle.capacity):
            if not self._overload[d]:
                capacity.append(max(0.0, most - math.fsum(request.load[d] for request in self.dead_weight)))
            else:
                capacity.append(max(most, math.fsum(r.load[d] for r in self.loads)) if view is View.WIDE else 0.0)
        if view is View.WIDE or not self.is_overloaded:
            return tuple(capacity), self.loads
        weightless = [replace(r, load=tuple(np.where(self._overload, 0.0, r.load).tolist())) for r in self.loads]
        return tuple(capacity), weightless

    def whole(self, rest: Route | None) -> Route:
        """The day's route: what stands, and then the `rest`. Without one, the vehicle goes home as best it can."""
        progress = self.progress
        new = [stop for stop in rest.stops if not is_homecoming(stop.request)] if rest else []
        has_work = bool(new) or not progress.has_finished
        if self.vehicle in progress.problem.withdrawn_vehicles and not progress.is_home:
            route = self._staying()
        else:
            route = self._going_on(rest, new) if rest and has_work else self._going_home()
        route = with_its_places(progress.problem, route)
        legs = list(route.legs)
        for position in range(len(progress.stops)):
            legs[position] = replace(
                progress.route.leg(position), place=legs[position].place, minutes=legs[position].minutes
            )
        return replace(route, legs=tuple(legs))

    def _staying(self) -> Route:
        """A vehicle that has broken down stays at the last place that it has reached."""
        progress = self.progress
        waits = list(progress.waits)
        finish = max([progress.done, *(wait.leave for wait in waits)])
        for position in progress.positions[:1]:
            name = progress.problem.places[position.place].name
            last = waits[-1].place if waits and waits[-1].after == len(progress.stops) else None
            here = last or progress.problem.places[progress.last_place].name
            if position.arrive <= progress.now and name != here:
                waits.append(progress.wait_at(position, position.arrive, progress.free))
                finish = progress.free
        if progress.pause is not None and progress.pause >= progress.done - SAME_TIME:
            finish = max(finish, progress.pause) + self.vehicle.break_minutes
        stops = tuple(progress.stops)
        return Route(
            self.vehicle.id, stops, (), progress.leave, finish, progress.pause, waits=tuple(waits), stranded=True
        )

    def _going_on(self, rest: Route, new: list[Stop]) -> Route:
        progress, vehicle = self.progress, self.vehicle
        assert rest.finish is not None
        next_start = new[0].start if new else rest.finish
        pause = progress.pause
        first_leg_pause = None
        if self._break_from is not None and rest.break_start is not None:
            if new and rest.break_start >= next_start - SAME_TIME:
                pause = rest.break_start
            else:
                pause = max(self._break_from, rest.finish - vehicle.break_after - vehicle.break_minutes)
                first_leg_pause = pause
        waits = list(progress.waits)
        if progress.positions:
            target = progress.job(new[0]).place if new else vehicle.end
            column = self.onward.column(progress.job(new[0]).place, new[0].action == "pickup") if new else END
            choice = int(self.onward.nearest[column])
            position = progress.positions[choice]
            if self._is_on_the_way(position, target):
                minutes = float(self.onward.from_positions[choice].minutes[column])
                waits.append(progress.wait_at(position, *self._stay(position, next_start - minutes, first_leg_pause)))
        return Route(vehicle.id, (*progress.stops, *new), (), progress.leave, rest.finish, pause, waits=tuple(waits))

    def _is_on_the_way(self, position: Position, target: int | None) -> bool:
        """Whether the route must record the position, since its stops and its End do not tell of it."""
        return position.turned or position.place != (self.progress.last_place if target is None else target)

    def _stay(self, position: Position, latest: float, pause: float | None) -> tuple[float, float]:
        """When it gets to its position, and when it leaves: as late as it can, so that it stays free for longest."""
        arrive, minutes = position.arrive, self.vehicle.break_minutes
        if pause is not None and pause < arrive - SAME_TIME:
            arrive += minutes
        elif pause is not None and pause + minutes > latest + SAME_TIME:  # the break is on the way, or at the stop
            latest = min(pause, latest - minutes)
        return arrive, max(latest, arrive, self.progress.free)

    def _going_home(self) -> Route:
        """No limit is held against a vehicle that has no stop ahead."""
        progress, vehicle = self.progress, self.vehicle
        waits = list(progress.waits)
        by_the_table = float(self.onward.by_the_table(progress.pause)[END]) if progress.stops else -math.inf
        finish = stays_from = progress.after_pause(progress.done, progress.done)
        if progress.positions:
            choice = int(self.onward.nearest[END])
            position = progress.positions[choice]
            finish = stays_from = position.arrive
            if self._is_on_the_way(position, vehicle.end):
                stays_from = max(position.arrive, progress.free)
                waits.append(progress.wait_at(position, position.arrive, stays_from))
                finish = stays_from + float(self.onward.from_positions[choice].driving[END])
            elif progress.pause is not None:
                finish = max(finish, progress.pause + vehicle.break_minutes)
        finish = max(finish, by_the_table)
        stranded = finish == math.inf
        finish = stays_from if stranded else finish
        pause = progress.pause
        planned = progress.route.break_start
        if (
            pause is None and planned is not None and progress.has_finished
        ):  # its break on the way home is still to come
            pause = planned
            finish = max(finish, pause) + vehicle.break_minutes
        stops = tuple(progress.stops)
        return Route(vehicle.id, stops, (), progress.leave, finish, pause, waits=tuple(waits), stranded=stranded)
