"""A day that is under way: the rest of it as a problem of its own, and a plan for that as the whole day again."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

from pdptw_core.common.errors import OptionError
from pdptw_core.common.words import moment
from pdptw_core.loop._vehicle_now import VehicleNow
from pdptw_core.loop.orders import STAND_IN, alone, drivable
from pdptw_core.plan import Plan, Route, Unserved
from pdptw_core.problem import Job, Problem, Request, Vehicle
from pdptw_core.schedule import Order, orders_of, route_cost, timed_plan


class Past:
    """`rest` is the day from `now` on, in which what has been picked up is on board."""

    def __init__(self, problem: Problem, earlier: Plan, now: float) -> None:
        self.problem, self.now, self._earlier = problem, now, earlier
        self._check_names()
        in_service = {vehicle.id for vehicle in problem.vehicles}
        routes = (route for route in earlier.routes if route.stops and route.vehicle in problem.vehicle_by_id)
        states = (VehicleNow(problem, route, now, route.vehicle in in_service) for route in routes)
        self._out = {state.vehicle.id: state for state in states if state.stops or state.turned}
        self.standing = {(stop.request, stop.action) for state in self._out.values() for stop in state.stops}
        waiting = [
            r
            for r in problem.requests
            if (r.id, "pickup") not in self.standing and (r.id, "delivery") not in self.standing
        ]
        self._first_places = {(r.pickup or r.delivery).place for r in waiting}
        self._left: dict[str, str] = {}  # the requests that are not in the rest of the day, with the reasons
        self._warnings: list[str] = []
        vehicles, aboard = list[Vehicle](), list[Request]()
        for vehicle in problem.vehicle_by_id.values():
            if later := self._later(vehicle, vehicle.id in in_service):
                vehicles.append(later[0])
                aboard += later[1]
        usable = {vehicle.id for vehicle in vehicles}
        for request in waiting:
            if request.vehicle not in (None, *usable) and request.id not in self._left:
                self._left[request.id] = (
                    f"It is tied to {request.vehicle}, whose day is over. Give it to another vehicle."
                )
        taken = {request.id for request in aboard} | set(self._left)
        others = tuple(vehicle for vehicle in problem.vehicle_by_id.values() if vehicle.id not in usable)
        requests = (*aboard, *(request for request in waiting if request.id not in taken))
        self.rest = replace(
            problem, requests=requests, vehicles=tuple(vehicles), withdrawn_requests=(), withdrawn_vehicles=others
        )

    def _check_names(self) -> None:
        for route in self._earlier.routes:
            for stop in (stop for stop in route.stops if stop.start < self.now):
                if route.vehicle not in self.problem.vehicle_by_id:
                    raise OptionError(
                        f"{route.vehicle} has begun its day, and is no longer in the fleet. "
                        f"Keep its row, with a yes under Out of Service."
                    )
                request = self.problem.request_by_id.get(stop.request)
                if request is None or (request.on_board and stop.action == "pickup"):
                    remedy = "Keep its row as it was. To call it off, write cancelled under Status."
                    raise OptionError(
                        f"The {stop.action} of {stop.request} has begun, and is no longer in the file. {remedy}"
                    )

    def _later(self, vehicle: Vehicle, in_service: bool) -> tuple[Vehicle, list[Request]] | None:
        """The vehicle from now on, with its stand-in stop and its loads; None if it can do no more."""
        problem, state, wanted = self.problem, self._out.get(vehicle.id), {r.id for r in self.problem.requests}
        if state is None or not state.stops:
            begins = max(vehicle.shift_from, state.free if state else self.now)
            return (replace(vehicle, shift_from=begins), []) if in_service and begins <= vehicle.shift_to else None
        loads, dead = list[Request](), list[Request]()
        for request in state.aboard:
            closes = min(request.delivery.closes, state.due(request))
            if request.id in wanted and closes >= request.delivery.opens:
                delivery = replace(request.delivery, closes=closes)
                loads.append(replace(request, pickup=None, delivery=delivery, vehicle=vehicle.id, max_ride=math.inf))
            else:
                dead.append(request)
        found = None
        if in_service and (fields := state.from_now_on(self._first_places, dead)):
            later = replace(vehicle, **fields)  # type: ignore[arg-type]
            nothing = (0.0,) * len(problem.dimensions)
            stand_in = Request(
                STAND_IN + vehicle.id, None, Job(state.place, state.free, state.free), nothing, vehicle=vehicle.id
            )
            day, order = (
                replace(problem, requests=(stand_in, *loads), vehicles=(later,), withdrawn_requests=()),
                [(stand_in.id, "delivery")],
            )
            found = (later, [stand_in, *loads]) if drivable(alone(day, later, order), later, order) else None
        self._list_stranded(vehicle, in_service, dead, [] if found else loads)
        return found

    def _list_stranded(self, vehicle: Vehicle, in_service: bool, dead: list[Request], loads: list[Request]) -> None:
        wanted, why = (
            {r.id for r in self.problem.requests},
            "can do no more today" if in_service else "is out of service",
        )
        if cancelled := [request.id for request in dead if request.id not in wanted]:
            self._warnings.append(
                f"{vehicle.id} has {', '.join(cancelled)} on board, which is no longer to be delivered. "
                f"Decide where it goes."
            )
        if loads:
            self._warnings.append(
                f"{vehicle.id} {why}, and has {', '.join(r.id for r in loads)} on board. Decide what happens to that."
            )
        self._left |= {r.id: f"It is on board of {vehicle.id}, which {why}." for r in loads}
        self._left |= {
            r.id: f"It stays on board {vehicle.id}: its Max Ride is over before its window opens."
            for r in dead
            if r.id in wanted
        }

    def remaining(self, orders: Mapping[str, Order]) -> dict[str, Order]:
        """What these orders for the whole day leave for the rest of it."""
        rest: dict[str, Order] = {}
        for vehicle in self.rest.vehicles:
            first = [(name, "delivery")] if (name := STAND_IN + vehicle.id) in self.rest.request_by_id else []
            ahead = (stop for stop in orders.get(vehicle.id, ()) if stop not in self.standing)
            rest[vehicle.id] = [*first, *(stop for stop in ahead if stop[0] in self.rest.request_by_id)]
        return rest

    def start(self) -> Plan:
        """The earlier plan's rest, to plan on from."""
        return timed_plan(self.rest, self.remaining(orders_of(self._earlier)))

    def stands_in(self, vehicle: str) -> Order:
        """The stops of a vehicle that can no longer be changed."""
        return [(stop.request, stop.action) for stop in self._out[vehicle].stops] if vehicle in self._out else []

    def whole(self, plan: Plan) -> Plan:
        """A plan for the rest of the day, with the past before it. Its bound is of the plans that have this past."""
        routes = self._routes(plan)
        cost, idle = (
            math.fsum(route_cost(self.problem, route) for route in routes),
            timed_plan(self.rest, self.remaining({})),
        )
        spent = math.fsum(route_cost(self.problem, route) for route in self._routes(idle)) - idle.cost
        doubt = sum(
            state.extra_for(self._first_places)
            for name, state in self._out.items()
            if name in {v.id for v in self.rest.vehicles}
        )

        def bound(value: float) -> float:
            return max(0.0, min(cost, value + spent - doubt))

        unserved = [Unserved(name, reason) for name, reason in self._left.items()]
        unserved += [entry for entry in plan.unserved if not entry.request.startswith(STAND_IN)]
        stuck = [
            entry.request
            for entry in unserved
            if entry.request not in self._left and (entry.request, "pickup") in self.standing
        ]
        warnings = [
            *self._warnings,
            *([f"{', '.join(stuck)} cannot be delivered in time, and stays on board."] if stuck else []),
        ]
        for route in routes:
            state = self._out.get(route.vehicle)
            if state and state.is_home and len(route.stops) > len(state.stops):
                end, at = self.problem.places[state.place].name, moment(state.free, self.problem.clock)
                warnings.append(f"{route.vehicle} had finished. It sets out again from {end}, at {at} or later.")
        rounds = tuple(replace(r, cost=r.cost + spent, lower_bound=bound(r.lower_bound)) for r in plan.rounds)
        whole = replace(plan, routes=routes, unserved=tuple(unserved), cost=cost, lower_bound=bound(plan.lower_bound))
        return replace(whole, rounds=rounds, warnings=(*warnings, *plan.warnings), now=self.now)

    def _routes(self, plan: Plan) -> tuple[Route, ...]:
        ahead, routes = {route.vehicle: route for route in plan.routes}, []
        for name in self.problem.vehicle_by_id:
            state, route = self._out.get(name), ahead.get(name)
            if state is None or not state.stops:
                routes += [route] if route else []
                continue
            new = [stop for stop in route.stops if not stop.request.startswith(STAND_IN)] if route else []
            goes_on = route if route and (new or not state.is_home) else None
            pauses = (state.pause, *((goes_on.break_start, state.idle_pause) if goes_on else ()))
            pause = next((pause for pause in pauses if pause is not None), None)
            finish = state.done + state.home_leg
            if pause is not None and pause >= state.done:
                finish = max(finish, pause) + state.vehicle.break_minutes
            routes.append(
                Route(name, (*state.stops, *new), (), state.leave, goes_on.finish if goes_on else finish, pause)
            )
        return tuple(routes)
