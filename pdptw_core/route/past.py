"""A day that is under way: the rest of it as a problem of its own, and a plan for that as the whole day again."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

from pdptw_core.common.errors import OptionError
from pdptw_core.common.words import moment
from pdptw_core.plan import FAILED, Plan, Route, Stop, Unserved
from pdptw_core.problem import Problem, Request, Vehicle
from pdptw_core.route.going_on import GoingOn
from pdptw_core.route.onward import View
from pdptw_core.route.order import Order, drivable_part, evaluated
from pdptw_core.route.progress import Progress
from pdptw_core.route.timetable import order_of, route_cost, timed_plan, with_all_times
from pdptw_core.route.under_way import homecoming, is_homecoming


def why_not_by_its_vehicle(request: Request, in_service: bool) -> str:
    """For a request that is tied to a vehicle that can do nothing."""
    why = "whose day is over" if in_service else "which is out of service"
    if request.on_board:
        return f"It is on board of {request.vehicle}, {why}."
    return f"It is tied to {request.vehicle}, {why}. Give it to another vehicle."


def _failures(problem: Problem, plan: Plan) -> dict[str, str]:
    """By request: its reason for being unserved."""
    reasons = {}
    for route in plan.routes:
        for position, stop in enumerate(route.stops):
            leg = route.leg(position)
            if leg.result == FAILED:
                reason = f"The {stop.action} failed at {moment(stop.start, problem.dial)}"
                reason += f": {leg.note.rstrip('.')}." if leg.note else "."
                reasons[stop.request] = reason + (
                    f" It stays on board {route.vehicle}." if stop.action == "delivery" else ""
                )
    return reasons


class Past:
    """What stands of an earlier plan at `now`. In the rest of the day, what has been picked up is on board."""

    def __init__(self, problem: Problem, earlier: Plan, now: float) -> None:
        self.problem = problem
        self.now = now
        self._planned_at = earlier.now
        self._failures = _failures(problem, earlier)
        self._wanted = {request.id for request in problem.requests} - self._failures.keys()
        self._in_service = {vehicle.id for vehicle in problem.vehicles}
        self._check_names(earlier)
        self._picked_up = {
            stop.request
            for route in earlier.routes
            for stop in route.stops
            if stop.start < route.present(now) and not problem.was_handed_over(route.vehicle, stop.request)
        }
        self._out: dict[str, GoingOn] = {}
        self._orders: dict[str, Order] = {}  # what each vehicle had ahead
        self._views: dict[View, Problem] = {}
        for route in (*earlier.routes, *earlier.recalled):
            if route.vehicle in problem.vehicle_by_id and (route.stops or route.leave is not None):
                self._take_in(route)
        self.standing = {stop for name in self._out for stop in self.stands_in(name)}
        self._usable = {vehicle.id for vehicle in problem.vehicles if self._can_work(vehicle)}
        begun = {name for name, _ in self.standing}
        carried = {request.id for going in self._out.values() for request in going.progress.aboard}
        self._waiting = [r for r in problem.requests if r.id not in begun and r.id not in carried]

    def _check_names(self, earlier: Plan) -> None:
        for route in earlier.routes:
            for stop in (stop for stop in route.stops if stop.start < route.present(self.now)):
                if route.vehicle not in self.problem.vehicle_by_id:
                    raise OptionError(
                        f"{route.vehicle} has begun its day, and is no longer in the fleet. "
                        f"Keep its row, with a yes under Out of Service."
                    )
                if not self._is_known(route.vehicle, stop):
                    remedy = "Keep its row as it was. To call it off, write cancelled under Status."
                    raise OptionError(
                        f"The {stop.action} of {stop.request} has begun, and is no longer in the file. {remedy}"
                    )

    def _is_known(self, vehicle: str, stop: Stop) -> bool:
        return self.problem.has_the_stop(vehicle, stop.request, stop.action)

    def _take_in(self, route: Route) -> None:
        if route.leave is None:
            route = self._with_leave(route)
        self._orders[route.vehicle] = order_of(route)
        if route.leave is None or min([route.leave, *(stop.start for stop in route.stops)]) >= route.present(self.now):
            return
        progress = Progress(self.problem, route, self.now, self._planned_at)
        self._check_its_last_place(progress)
        progress.locate()
        goes_on = progress.next_stop and route.vehicle in self._in_service
        going = self._with_the_next_stop(progress) if goes_on else None
        if progress.next_stop and not going:
            progress.give_up_the_next_stop()
        going = going or GoingOn(progress, self._wanted)
        self._out[route.vehicle] = going

    def _check_its_last_place(self, progress: Progress) -> None:
        route, begun = progress.route, len(progress.stops)
        if begun and len(route.legs) == len(route.stops):
            was, what = route.legs[begun - 1].place, f"the {progress.stops[-1].action} of {progress.stops[-1].request}"
        elif not begun and route.ends:
            was, what = route.ends[0], "its Start"
        else:
            return
        if was not in ("", self.problem.places[progress.last_place].name):
            raise OptionError(f"{route.vehicle} has been at {was}, for {what}. Leave that place as it was for today.")

    def _with_leave(self, route: Route) -> Route:
        """A sheet, and a plan of the first release, state only the stops' times."""
        known = tuple(stop for stop in route.stops if self._is_known(route.vehicle, stop))
        if not known:
            return route
        timed = with_all_times(self.problem, replace(route, stops=known))
        if timed.leave is None:
            vehicle = self.problem.vehicle_by_id[route.vehicle]
            timed = replace(
                timed, leave=known[0].start - evaluated(self.problem, vehicle, order_of(timed)).visits[0].leg
            )
        return timed if len(known) == len(route.stops) else replace(timed, stops=route.stops)

    def _with_the_next_stop(self, progress: Progress) -> GoingOn | None:
        """The stop that a vehicle is driving to stands, if it can then finish its day.

        It may do so as it was to, less what is called off; or with nothing but that stop's request.
        """
        stop, vehicle = progress.next_stop, progress.vehicle
        assert stop
        request = self.problem.request_by_id[stop.request]
        later = progress.with_the_next_stop()
        going = GoingOn(later, self._wanted)
        if stop.action == "pickup":
            fits = (
                request.vehicle in (None, vehicle.id) and not going.is_overloaded and request.id not in self._picked_up
            )
        else:
            fits = request in progress.aboard and stop.start <= progress.due(request) + 1e-6
        if not (fits and request.needs <= vehicle.skills and going.can_go_on):
            return None
        van, loads = going.rest(View.STATED)
        planned = [pair for pair in self._orders[vehicle.id][len(later.stops) :] if pair[0] in self._wanted]
        to_load = [self.problem.request_by_id[name] for name, action in planned if action == "pickup"]
        to_load = [request for request in to_load if request.vehicle in (None, vehicle.id) and request.pickup]
        day = self._day([homecoming(van), *loads, *to_load], [van])
        alone = [(request.id, "delivery")] if stop.action == "pickup" else []
        for order in ([pair for pair in planned if pair[0] in day.request_by_id], alone):
            whole = [(homecoming(van).id, "delivery"), *order]
            delivers = all(pair in order and pair[0] in day.request_by_id for pair in alone)
            if delivers and evaluated(day, van, whole).drivable:
                self._orders[vehicle.id] = order
                return going
        return None

    def _day(self, requests: list[Request], vehicles: list[Vehicle]) -> Problem:
        """The other vehicles stay in it as withdrawn, since their rates decide whether it counts money."""
        names = {vehicle.id for vehicle in vehicles}
        others = tuple(vehicle for vehicle in self.problem.vehicle_by_id.values() if vehicle.id not in names)
        return replace(
            self.problem,
            requests=tuple(requests),
            vehicles=tuple(vehicles),
            withdrawn_requests=(),
            withdrawn_vehicles=others,
        )

    def _can_work(self, vehicle: Vehicle) -> bool:
        return self._out[vehicle.id].can_go_on if vehicle.id in self._out else self.now <= vehicle.shift_to

    @property
    def _going(self) -> list[GoingOn]:
        return [going for name, going in self._out.items() if name in self._usable]

    @property
    def is_exact(self) -> bool:
        """Whether a bound on the STATED view holds for every plan with this past."""
        return all(going.is_exact for going in self._going)

    @property
    def has_shortcuts(self) -> bool:
        """Whether a vehicle might reach a request in a way that no list of stops can state."""
        return any(going.onward.has_shortcuts for going in self._going)

    @property
    def has_vehicles_away(self) -> bool:
        """Whether any goes on from another place than its last stop."""
        return any(going.onward.is_away for going in self._going)

    def rest(self, view: View = View.STATED) -> Problem:
        """The day from now on. All views have the same requests and vehicles."""
        if view not in self._views:
            vehicles: list[Vehicle] = []
            aboard: list[Request] = []
            for vehicle in (vehicle for vehicle in self.problem.vehicles if vehicle.id in self._usable):
                if going := self._out.get(vehicle.id):
                    later, loads = going.rest(view)
                    vehicles.append(later)
                    aboard += [homecoming(later), *loads] if going.progress.stops else loads
                else:
                    vehicles.append(replace(vehicle, shift_from=max(vehicle.shift_from, self.now)))
            waiting = [request for request in self._waiting if request.vehicle in (None, *self._usable)]
            self._views[view] = self._day([*aboard, *waiting], vehicles)
        return self._views[view]

    def stands_in(self, vehicle: str) -> Order:
        """The stops of a vehicle that can no longer be changed."""
        going = self._out.get(vehicle)
        stops = going.progress.stops if going else []
        return [(s.request, s.action) for s in stops if not self.problem.was_handed_over(vehicle, s.request)]

    def remaining(self, orders: Mapping[str, Order]) -> dict[str, Order]:
        """What these orders for the whole day leave for the rest of it."""
        rest = self.rest()
        remaining: dict[str, Order] = {}
        for vehicle in rest.vehicles:
            ahead = [(homecoming(vehicle).id, "delivery"), *orders.get(vehicle.id, ())]
            ahead = [pair for pair in ahead if pair not in self.standing and pair[0] in rest.request_by_id]
            ahead = [pair for pair in ahead if not self.problem.was_handed_over(vehicle.id, pair[0])]
            remaining[vehicle.id] = [
                (name, action) for name, action in ahead if action == "delivery" or rest.request_by_id[name].pickup
            ]
        return remaining

    def start(self) -> Plan:
        """What can still be driven of the earlier plan's rest, to plan on from."""
        rest = self.rest()
        orders = self.remaining(self._orders)
        return timed_plan(rest, {v.id: drivable_part(rest, v, orders[v.id]) for v in rest.vehicles if orders[v.id]})

    @cached_property
    def _spent(self) -> float:
        """The cost that no plan for the rest can change. The way home of one that can work is part of the rest."""
        routes = (going.so_far if name in self._usable else going.whole(None) for name, going in self._out.items())
        return math.fsum(route_cost(self.problem, route) for route in routes)

    def _ways_home(self, plan: Plan) -> float:
        """What every plan pays besides, if it is proved that so many vehicles cannot get home within their limits."""
        late = sum(is_homecoming(entry.request) for entry in plan.unserved)
        if not (late and plan.most_served_proved):
            return 0.0
        rest = self.rest()
        costs = []
        for vehicle in rest.vehicles:
            order = self.remaining({})[vehicle.id]
            if order and not evaluated(rest, vehicle, order).drivable:
                going = self._out[vehicle.id]
                costs.append(route_cost(self.problem, going.whole(None)) - route_cost(self.problem, going.so_far))
        return math.fsum(sorted(costs)[:late])

    def whole(self, plan: Plan) -> Plan:
        """A plan for the rest of the day, with the past before it. Its bound is of the plans that have this past.

        The bound is not capped at the cost, so that a caller can hold the two against each other.
        """
        ahead = {route.vehicle: route for route in plan.routes}
        every = [
            self._out[name].whole(ahead.get(name)) if name in self._out else ahead.get(name)
            for name in self.problem.vehicle_by_id
        ]
        routes = tuple(route for route in every if route and route.stops)
        unserved = [Unserved(name, reason) for name, reason in self._left_out.items()]
        unserved += [entry for entry in plan.unserved if not is_homecoming(entry.request)]
        spent = self._spent + self._ways_home(plan)
        cost = math.fsum(route_cost(self.problem, route) for route in routes)
        return replace(
            plan,
            routes=routes,
            recalled=tuple(route for route in every if route and not route.stops),
            unserved=tuple(unserved),
            cost=cost,
            cheapest=None if plan.cheapest is None else plan.cheapest + cost - plan.cost,
            lower_bound=plan.lower_bound + spent,
            most_served_proved=plan.most_served_proved or len(unserved) == len(self._left_out),
            rounds=tuple(replace(r, cost=r.cost + spent, lower_bound=r.lower_bound + spent) for r in plan.rounds),
            warnings=(*self._warnings(plan, [route for route in every if route]), *plan.warnings),
            now=self.now,
        )

    def _why_idle(self, vehicle: str) -> str:
        return "can do no more today" if vehicle in self._in_service else "is out of service"

    @cached_property
    def _left_out(self) -> dict[str, str]:
        """The requests that are wanted and not in the rest of the day, with the reasons."""
        reasons = {}
        for request in self.problem.requests:
            if request.id in self._failures:
                reasons[request.id] = self._failures[request.id]
        for name, going in self._out.items():
            for request in going.loads if name not in self._usable else ():
                reasons[request.id] = f"It is on board of {name}, which {self._why_idle(name)}."
            for request in (request for request in going.dead_weight if request.id in self._wanted):
                reasons[request.id] = f"It stays on board {name}: its Max Ride is over before its window opens."
        for request in self._waiting:
            if request.vehicle not in (None, *self._usable):
                reasons[request.id] = why_not_by_its_vehicle(request, request.vehicle in self._in_service)
        return reasons

    def _warnings(self, plan: Plan, routes: list[Route]) -> list[str]:
        warnings = []
        for name, going in self._out.items():
            aboard = [request.id for request in going.dead_weight]
            if cancelled := [one for one in aboard if one not in self._wanted and one not in self._failures]:
                warnings.append(
                    f"{name} has {', '.join(cancelled)} on board, which is no longer to be delivered. "
                    f"Decide where it goes."
                )
            if going.loads and name not in self._usable:
                loads = ", ".join(request.id for request in going.loads)
                advice = "Decide what happens to that."
                if name not in self._in_service:
                    advice = "If others are to collect that, write yes under its Rescue."
                warnings.append(f"{name} {self._why_idle(name)}, and has {loads} on board. {advice}")
        if stuck := [entry.request for entry in plan.unserved if (entry.request, "pickup") in self.standing]:
            warnings.append(f"{', '.join(stuck)} cannot be delivered in time, and stays on board.")
        late = {entry.request for entry in plan.unserved}
        for giver, request in self.problem.handed_over:
            if request.id in late and request.id not in self._picked_up:
                warnings.append(f"No vehicle can collect {request.id}, so it is still on board of {giver}.")
        for route in (route for route in routes if route.vehicle in self._out):
            warnings += self._news_of(route, homecoming(self._out[route.vehicle].vehicle).id in late)
        return warnings

    def _news_of(self, route: Route, is_late: bool) -> list[str]:
        """What the dispatcher must tell the driver of a vehicle that is out."""
        progress, places = self._out[route.vehicle].progress, self.problem.places
        name, end = route.vehicle, progress.vehicle.end
        has_more = len(route.stops) > len(progress.stops)
        if name not in self._in_service:
            return []
        if has_more and self._out[name].has_missed_its_break:
            return [f"{name} has had no break, and its time is over. Tell the driver to take it as soon as possible."]
        if route.stranded and end is not None:
            return [f"{name} has no road from its last stop to {places[end].name}, and stays where it is."]
        if is_late and not has_more and not progress.has_finished:
            return [f"{name} cannot get home within its shift and its limits. It drives home all the same."]
        if has_more and progress.has_finished and progress.positions:
            position = progress.positions[0]
            at = moment(max(position.arrive, self.now), self.problem.dial)
            return [f"{name} had finished. It sets out again from {places[position.place].name}, at {at} or later."]
        return []
