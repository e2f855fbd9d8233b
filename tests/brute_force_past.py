"""Brute force for a day that is planned again. It replays the morning's plan by itself, and keeps each route whole."""

import math
from dataclasses import replace

from tests.brute_force import (
    ZERO,
    cheapest_plans,
    cheapest_routes,
    fits,
    has_times,
    loading,
    may_carry,
    minutes_to_start,
    price,
    price_with_times,
)

EPSILON = 1e-6


class Out:
    """A vehicle that has left. `spots` are where it can go on from: (place, arrival, ready for a stop there, km).

    In a `wide` reading, a vehicle whose next stop has gone may be anywhere. Without `by_the_table`, its next leg is
    from where it is alone, and need not also fit the table's leg from its last stop.
    """

    def __init__(self, morning, problem, route, now, wide=False, by_the_table=True):
        self.problem, self.now, self.route = problem, now, route
        self.vehicle = vehicle = problem.vehicle_by_id[route.vehicle]
        self.travel = problem.travel_of(vehicle)
        begun = [stop for stop in route.stops if stop.start < now]
        self.stops = [(problem.request_by_id[stop.request], stop.action) for stop in begun]
        self.starts = [stop.start for stop in begun]
        self.pause = route.break_start if route.break_start is not None and route.break_start < now else None
        self.spots, self.is_astray, self.by_the_table = [], False, True
        self.is_committed = False
        self.loaded = None  # if it has come to its first spot to load: when that is over
        self.has_finished = len(begun) == len(route.stops) and self.done < now
        if vehicle in problem.vehicles and self.done < now:
            self._replay(morning)
        self.anywhere = wide and self.is_astray
        self.by_the_table = by_the_table or not self.spots or self.anywhere

    @property
    def last_place(self):
        return self.stops[-1][0].job(self.stops[-1][1]).place if self.stops else self.vehicle.start

    @property
    def done(self):
        return self.starts[-1] + self.stops[-1][0].job(self.stops[-1][1]).service if self.stops else self.route.leave

    @property
    def aboard(self):
        loaded = [r for r in self.problem.requests if r.on_board and r.vehicle == self.vehicle.id]
        loaded += [request for request, action in self.stops if action == "pickup"]
        return [request for request in loaded if (request, "delivery") not in self.stops]

    @property
    def rests_on_this_leg(self):
        return self.pause is not None and self.pause >= self.done - EPSILON

    def _spot(self, place, more=0):
        here, length = self.last_place, self.vehicle.break_minutes
        drive = self.travel.minutes(here, place)
        arrive, ready = self.done + drive, self.done + minutes_to_start(self.problem, self.vehicle, here, place) + more
        if self.rests_on_this_leg:
            arrive += length if self.pause < arrive - EPSILON else 0
            ready = max(ready, self.pause) + length
        return place, arrive, ready, 0 if here == place else self.travel.kilometres(here, place) or 0

    def _replay(self, morning):
        vehicle, here, now = self.vehicle, self.last_place, self.now
        ahead = self.route.stops[len(self.stops) :]
        rests_here = self.rests_on_this_leg and self.pause <= self.done + EPSILON
        resting = rests_here and now <= self.pause + vehicle.break_minutes
        if resting or (not ahead and vehicle.end in (None, here)):
            self.spots = [(here, self.done, self.done, 0)]
            return
        if not ahead:
            self.spots = [self._spot(vehicle.end)]
            return
        stop = ahead[0]
        self.spots = [self._spot(morning.request_by_id[stop.request].job(stop.action).place)]
        place, arrive, ready, km = self.spots[0]
        request = next((r for r in self.problem.requests if r.id == stop.request), None)
        if request and request.job(stop.action).place == place:
            if more := loading(self.problem, self.stops, (request, stop.action)):
                ready = self.loaded = self._spot(place, more)[2]
            is_open = any(a - EPSILON <= ready <= b + EPSILON for a, b in request.job(stop.action).windows)
            if stop.start > ready + EPSILON or not is_open or self._commit(request, ahead):
                return
        if arrive > now and place != here:
            drive = self.travel.minutes(here, place)
            driven = max(0, drive - (arrive - self._free))
            self.spots.append((here, self._free + driven, self._free + driven, 2 * km * driven / max(drive, EPSILON)))
            self.is_astray = True

    @property
    def _free(self):
        return max(self.now, self.pause + self.vehicle.break_minutes if self.pause is not None else 0)

    def _commit(self, request, ahead):
        """The next stop stands, if the vehicle can then go on as planned, or finish with that request alone."""
        stop, vehicle, spots = ahead[0], self.vehicle, self.spots
        picked_up = self.starts[self.stops.index((request, "pickup"))] if (request, "pickup") in self.stops else None
        if picked_up is not None and stop.start > picked_up + request.pickup.service + request.max_ride + EPSILON:
            return False
        self.stops, self.starts, self.spots = [*self.stops, (request, stop.action)], [*self.starts, stop.start], []
        self.anywhere = False
        wanted = {r.id: r for r in self.problem.requests}
        planned = [(wanted[s.request], s.action) for s in ahead[1:] if s.request in wanted]
        for rest in (planned, [(request, "delivery")] if stop.action == "pickup" else []):
            if may_carry(vehicle, request) and self._can_drive(rest):
                self.is_committed = True
                return True
        self.stops, self.starts, self.spots = self.stops[:-1], self.starts[:-1], spots
        return False

    def _can_drive(self, rest):
        aboard, stops = self.aboard, [*self.stops, *rest]
        for request, action in rest:
            if not fits(self.vehicle, aboard):
                return False
            aboard = [*aboard, request] if action == "pickup" else [r for r in aboard if r is not request]
        in_km = price(self.problem, self.vehicle, stops, self) < math.inf
        return in_km and has_times(self.problem, self.vehicle, stops, self)

    def _target(self, stop):
        """A stop's place, or without one the End."""
        return stop[0].job(stop[1]).place if stop else self.vehicle.end

    def _onward(self, spot, stop):
        """Minutes from a spot to a stop's start, or to the End."""
        target = self._target(stop)
        more = loading(self.problem, self.stops if spot[0] == target else [], stop) if stop else 0
        if target in (None, spot[0]):
            return more
        return self.travel.minutes(spot[0], target) + (self.problem.places[target].setup if stop else 0) + more

    def _goes_on_loading(self, spot, stop):
        came_to_load = self.loaded is not None and spot is self.spots[0]
        return came_to_load and stop and stop[1] == "pickup" and self._target(stop) == spot[0]

    def _there(self, spot, stop):
        if self._goes_on_loading(spot, stop):
            return max(self.loaded, self._free)
        return max(spot[2 if stop and self._target(stop) == spot[0] else 1], self._free) + self._onward(spot, stop)

    def _nearest(self, stop):
        return min(self.spots, key=lambda spot: self._there(spot, stop))

    def km_to(self, stop, direct):
        if not self.spots or self.anywhere:
            return 0 if self.anywhere else direct
        spot, target = self._nearest(stop), self._target(stop)
        driven = spot[3] + (0 if target == spot[0] else self.travel.kilometres(spot[0], target) or 0)
        return max(direct, driven) if self.by_the_table else driven

    def ways_on(self, stop, later_breaks, break_on_this_leg, stretches):
        """Each way to place the break, with the differences that hold the past still and the vehicle where it is."""
        following, length = len(self.stops) + 1, self.vehicle.break_minutes
        fixed = [(ZERO, following, self._free)]
        for i, time in enumerate([self.route.leave, *self.starts]):
            fixed += [(ZERO, i, time), (i, ZERO, -time)]
        spot = self._nearest(stop) if self.spots and not self.anywhere else None
        there = self._there(spot, stop) if spot else -math.inf
        fixed.append((ZERO, following, there))
        if self.pause is not None:
            pinned = [(ZERO, "rest", self.pause), ("rest", ZERO, -self.pause)]
            return [[*fixed, *pinned, *(break_on_this_leg if self.rests_on_this_leg else stretches)]]
        ways = list(later_breaks)
        if length:
            ways.append([*break_on_this_leg, (ZERO, "rest", self.now), (ZERO, following, there + length)])
        if length and spot and spot[1] < self.now:  # the break may have begun while it stood idle
            onward = [("rest", following, length + self._onward(spot, stop))]
            if self._goes_on_loading(spot, stop):
                onward = [(ZERO, following, self.loaded + length)]
            elif stop and self._target(stop) == spot[0]:
                onward.append((ZERO, following, spot[2] + length + self._onward(spot, stop)))
            ways.append([*break_on_this_leg, (ZERO, "rest", spot[1]), *onward])
        return [fixed + way for way in ways]

    def routes(self, taken, published):
        """As `cheapest_routes`. A set has the vehicle's ID too, unless it cannot get home within its limits.

        One that has broken down or cannot get home has no choice, and is paid for its day as that is `published`.
        """
        problem, vehicle = self.problem, self.vehicle
        in_service = vehicle in problem.vehicles
        routes = cheapest_routes(problem, vehicle, self, taken) if in_service else {}
        routes = {served | {vehicle.id}: cost for served, cost in routes.items() if served}
        if not self.stops:
            return routes | {frozenset({vehicle.id}): 0.0}

        def paid_as(route, goes_home=True):
            minutes = route.finish - route.leave - (0 if route.break_start is None else vehicle.break_minutes)
            unlimited = replace(vehicle, max_km=math.inf)
            return price(problem, unlimited, self.stops, None, goes_home, minutes if problem.paid_waiting else None)

        own = next(route for route in published.routes if route.vehicle == vehicle.id)
        if not in_service:  # it stays where it is, which may be home
            is_home = self.has_finished and self.route.finish <= self.now + EPSILON
            return {frozenset({vehicle.id}): paid_as(own, is_home)}
        has_a_road = paid_as(own) < math.inf
        if has_a_road and self.has_finished:
            return routes | {frozenset({vehicle.id}): paid_as(self.route)}
        if has_a_road and self._can_drive([]):
            return routes | {frozenset({vehicle.id}): price_with_times(problem, vehicle, self.stops, self)}
        no_way = not has_a_road or (self.spots and self._there(self._nearest(None), None) == math.inf)
        return routes | {frozenset(): paid_as(own, not no_way)}


class Again:
    """`costs` has the least cost for each number left out by rank. What has been picked up counts as on board.

    So does, in `costs` but not in `best`, each vehicle that cannot get home within its limits.
    """

    def __init__(self, morning, plan, problem, now, published, **reading):
        routes = (route for route in plan.routes if route.leave < now)
        self.out = {route.vehicle: Out(morning, problem, route, now, **reading) for route in routes}
        self.problem = problem
        self.begun = {request.id for out in self.out.values() for request, _ in out.stops}
        delivered = {r.id for out in self.out.values() for r, action in out.stops if action == "delivery"}
        idle = [v for v in problem.vehicles if v.id not in self.out and now <= v.shift_to]
        idle = [replace(vehicle, shift_from=max(now, vehicle.shift_from)) for vehicle in idle]
        choices = [out.routes(self.begun, published) for out in self.out.values()]
        choices += [cheapest_routes(problem, vehicle, None, self.begun) for vehicle in idle]
        self.costs, plans = {}, []
        for served, cost in cheapest_plans(choices).items():
            left = self.ranks(r.id for r in problem.requests if r.id not in served | delivered)
            with_vehicles = (left[0] + len(self.out.keys() - served), *left[1:])
            self.costs[with_vehicles] = min(cost, self.costs.get(with_vehicles, math.inf))
            plans.append((with_vehicles, cost, left))
        _, self.cost, self.left = min(plans)

    def ranks(self, names):
        ranks = [0 if name in self.begun else self.problem.request_by_id[name].rank for name in names]
        return tuple(map(ranks.count, range(4)))
