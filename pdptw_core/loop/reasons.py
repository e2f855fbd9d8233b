"""Why a request is unserved, with the numbers and what would help."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pdptw_core.common.words import amount, duration, moment, number
from pdptw_core.plan import Plan, Unserved
from pdptw_core.problem import Problem, Request, Travel, Vehicle
from pdptw_core.route.order import Evaluation, Evaluator, Order, Rule, evaluated
from pdptw_core.route.past import why_not_by_its_vehicle
from pdptw_core.route.under_way import VehicleUnderWay, is_homecoming

_ENDED_BY = {
    "": ("its shift ends", "Extend the shift"),
    "Max Hours": ("its Max Hours end", "Raise them"),
    "Break After": ("its Break After ends its day", "Raise that"),
    "Break": ("with no time left for its break, it must be done", "Extend the Break To"),
}


def with_reasons(problem: Problem, plan: Plan) -> Plan:
    """The plan with a sentence for each unserved request."""
    proved = plan.most_served_proved or not problem.vehicles
    reasons = _Reasons(problem, proved)
    in_service = {vehicle.id for vehicle in problem.vehicles}
    unserved = []
    for entry in plan.unserved:
        request = problem.request_by_id[entry.request]
        if request.vehicle is not None and request.vehicle not in in_service:
            unserved.append(Unserved(request.id, why_not_by_its_vehicle(request, in_service=False)))
            continue
        lead = f"It stays on board {request.vehicle}. " if request.on_board else ""
        unserved.append(Unserved(request.id, "" if is_homecoming(request.id) else lead + reasons.of(request)))
    return replace(plan, unserved=tuple(unserved), most_served_proved=proved)


class _Roads:
    """The fastest ways between places. Where a table breaks the triangle inequality, they may pass other stops."""

    def __init__(self, problem: Problem, travel: Travel) -> None:
        self._problem = problem
        self._travel = travel
        self._from: dict[int, np.ndarray] = {}

    @cached_property
    def _table(self) -> np.ndarray:
        return self._travel.matrix(range(len(self._problem.places)))

    @cached_property
    def _stops(self) -> np.ndarray:
        return np.unique([job.place for r in self._problem.requests for job in (r.pickup, r.delivery) if job])

    def _by_way_of_stops(self, direct: np.ndarray) -> np.ndarray:
        times = direct.copy()
        improved = self._stops
        while len(improved) and not self._travel.metric:
            onward = (times[improved, None] + self._table[improved]).min(axis=0)
            improved = self._stops[onward[self._stops] < times[self._stops]]
            np.minimum(times, onward, out=times)
        return times

    def fastest(self, origin: int, destination: int) -> float:
        if self._travel.metric:
            return self._travel.minutes(origin, destination)
        if origin not in self._from:
            self._from[origin] = self._by_way_of_stops(self._table[origin])
        return float(self._from[origin][destination])

    def fastest_first(self, vehicle: Vehicle, destination: int) -> float:
        if isinstance(vehicle, VehicleUnderWay) and vehicle.first_legs:
            return float(self._by_way_of_stops(vehicle.first_legs.minutes[: len(self._problem.places)])[destination])
        return self.fastest(vehicle.start, destination)


class _Miss(NamedTuple):
    """The largest is that of the vehicle that gets furthest, and then misses by least."""

    progress: int
    minutes_to_spare: float
    words: str


class _Reasons:
    def __init__(self, problem: Problem, proved: bool) -> None:
        self.problem = problem
        self.proved = proved
        self._kinds = [group[0] for group in problem.interchangeable_vehicles()]
        self._roads = {v.profile: _Roads(problem, problem.travel_of(v)) for v in self._kinds}

    def of(self, request: Request) -> str:
        """The first few hold for every plan. Then come the rules that the request breaks when driven by itself."""
        fleet = [v for v in self._kinds if request.vehicle in (None, v.id)]
        skilled = [v for v in fleet if request.needs <= v.skills]
        large = [v for v in skilled if _holds(v, request)]
        able = [v for v in large if v.max_stops is None or v.max_stops >= len(_alone(request))]
        if closed := self._closed(request):
            return closed
        if not fleet:
            return self._no_vehicle()
        if not skilled:
            return self._unskilled(request)
        if not large:
            return self._too_heavy(request, skilled)
        if not able:
            return _too_few_stops(request, large)
        return self._out_of_reach(request, able) or self._rule_in_the_way(request, able) or self._no_room(request, able)

    def _at(self, minutes: float) -> str:
        return moment(minutes, self.problem.dial)

    def _no_vehicle(self) -> str:
        if self.problem.withdrawn_vehicles:
            return "No vehicle is in service with time left in its shift. Add one, or extend a shift."
        return "There are no vehicles. Add one to the Vehicles sheet."

    def _unskilled(self, request: Request) -> str:
        needs = f"It needs {' and '.join(sorted(request.needs))}"
        off_the_road = [v.id for v in self.problem.withdrawn_vehicles if request.needs <= v.skills]
        if off_the_road and not request.vehicle:
            return (
                f"{needs}, and no vehicle that has that is in service with time left in its shift. "
                f"Add a vehicle like {off_the_road[0]}, or move the request to another day."
            )
        who = f"{request.vehicle}, which it is tied to, does not have" if request.vehicle else "no one vehicle has"
        return f"{needs}, and {who} that. Correct its Needs or a vehicle's Skills."

    def _closed(self, request: Request) -> str:
        for action, job in (("pickup", request.pickup), ("delivery", request.delivery)):
            if job and not job.windows:
                place = self.problem.places[job.place]
                hours = f" Its opening hours are {place.hours}." if place.hours else ""
                return f"{place.name} is closed whenever the {action} could start.{hours} Change the window or the day."
        return ""

    def _too_heavy(self, request: Request, skilled: list[Vehicle]) -> str:
        which = "the largest vehicle" if len(skilled) == len(self._kinds) else "the largest vehicle that may carry it"
        takes = "still has room for" if any(isinstance(v, VehicleUnderWay) for v in skilled) else "takes"
        remedy = "Write yes under Split, or add a larger vehicle."
        if request.may_split or request.part_of or request.on_board:
            remedy = "Add a larger vehicle."
        for d, dimension in enumerate(self.problem.dimensions):
            most = max(vehicle.capacity[d] for vehicle in skilled)
            if request.load[d] > most:
                load, limit = amount(request.load[d], dimension), amount(most, dimension)
                return f"Load {load} is more than {request.vehicle or which} {takes} ({limit}). {remedy}"
        load = " and ".join(amount(*pair) for pair in zip(request.load, self.problem.dimensions, strict=True))
        return f"No one vehicle that may carry it {takes} {load} at once. {remedy}"

    def _out_of_reach(self, request: Request, able: list[Vehicle]) -> str:
        """What rules it out even by the fastest ways."""
        pickup, delivery = request.pickup, request.delivery
        if pickup and delivery.closes < pickup.opens:
            closes, opens = self._at(delivery.closes), self._at(pickup.opens)
            return (
                f"The delivery closes at {closes}, before the pickup opens at {opens}. Correct one of the two windows."
            )
        misses = []
        for vehicle in able:
            miss = self._miss(request, vehicle)
            if miss is None:
                return ""
            misses.append(miss)
        return max(misses).words

    def _by_the_fastest_ways(self, request: Request, vehicle: Vehicle, places: list[int]) -> Evaluation:
        roads = self._roads[vehicle.profile]
        own = Evaluator(self.problem, vehicle, [request.id])
        nodes = [own.kind.start, *(own.node_of(*stop) for stop in _alone(request)), own.kind.end]
        own.net.rules.times[0, nodes[0], nodes[1]] = roads.fastest_first(vehicle, places[1])
        for leg in range(1, len(places) - 1):
            own.net.rules.times[0, nodes[leg], nodes[leg + 1]] = roads.fastest(places[leg], places[leg + 1])
        own.net.rules.paid[0] = own.net.rules.times[0]  # only its rules matter here
        return own.evaluate(_alone(request))

    def _miss(self, request: Request, vehicle: Vehicle) -> _Miss | None:
        actions = [action for _, action in _alone(request)]
        places = [vehicle.start, *(request.job(action).place for action in actions)]
        places += [] if vehicle.end is None else [vehicle.end]
        names = [self.problem.places[place].name for place in places]
        route = self._by_the_fastest_ways(request, vehicle, places)
        if route.broken not in (Rule.NO_ROAD, Rule.WINDOW, Rule.SHIFT):
            return None
        for leg, visit in enumerate(route.visits[:-1]):
            arrival = visit.leave + visit.leg
            if arrival == math.inf:
                way = f"from {names[leg]} to {names[leg + 1]}"
                if self.problem.extract:
                    return _Miss(2 * leg, 0.0, f"No road that a {vehicle.profile} may use leads {way}.")
                return _Miss(2 * leg, 0.0, f"There is no road {way}. Add its travel time.")
            closes = request.job(actions[leg]).closes if leg < len(actions) else vehicle.shift_to
            if arrival <= closes + 1e-7:
                continue
            more = number(math.ceil(arrival - closes - 1e-6))
            if leg < len(actions):
                words = f"The {actions[leg]} at {names[leg + 1]} closes at {self._at(closes)}, and cannot be reached "
                has_begun = any(isinstance(other, VehicleUnderWay) for other in self.problem.vehicles)
                words += f"before {self._at(arrival)}. Extend the window by {more} min"
                words += "." if has_begun else ", or start earlier."
            else:
                limit, remedy = _ENDED_BY[vehicle.ended_by if isinstance(vehicle, VehicleUnderWay) else ""]
                words = f"{vehicle.id} would be done at {self._at(arrival)} at the earliest, and {limit} at "
                words += f"{self._at(closes)}. {remedy} by {more} min."
            return _Miss(2 * leg + 1, closes - arrival, words)
        return None

    def _rule_in_the_way(self, request: Request, able: list[Vehicle]) -> str:
        """Nothing if some vehicle could drive the request alone, once its other loads are off."""
        broken = {}
        for vehicle in able:
            rule = evaluated(self.problem, vehicle, _alone(request)).broken
            if rule is None or rule is Rule.CAPACITY:
                return ""
            broken[rule] = vehicle
        rule = max(broken, key=lambda rule: rule.value)
        vehicle = broken[rule]
        if rule is Rule.BREAK and vehicle.break_after < math.inf:
            return "No vehicle can serve it and keep to its Break After. Raise that, or widen the windows."
        if rule is Rule.BREAK:
            return "No vehicle can serve it and take its Break. Widen its windows, or those for the Break."
        if rule is Rule.MAX_HOURS:
            return (
                f"By itself it takes longer than a vehicle's Max Hours ({duration(vehicle.max_minutes)}). Raise them."
            )
        if rule is Rule.MAX_RIDE:
            ride = number(request.max_ride)
            return f"It cannot be delivered within its Max Ride of {ride} min. Raise that, or move its windows closer."
        if rule is Rule.GAPS:
            return "It can be reached only between its windows, or while the place is closed. Widen its windows."
        if rule is Rule.MAX_KM:
            limit = "what is left of " if isinstance(vehicle, VehicleUnderWay) else ""
            return f"By itself it is further than {limit}a vehicle's Max km ({number(vehicle.max_km)}). Raise that."
        has_setup = any(self.problem.places[job.place].setup for job in (request.pickup, request.delivery) if job)
        if rule is not Rule.NO_ROAD and has_setup:
            return "With the Setup at its places, it cannot be reached in time. Widen its windows."
        if rule is not Rule.NO_ROAD and request.pickup and self.problem.loading_at(request.pickup.place):
            return "With the Loading at the depot, it cannot be served in time. Widen its windows, or start earlier."
        return "No vehicle can drive it by itself within all its limits together. Widen its windows, or raise a limit."

    def _no_room(self, request: Request, able: list[Vehicle]) -> str:
        any_will_do = len(able) == len(self._kinds)
        ranks = {r.rank for r in self.problem.requests if not is_homecoming(r.id)}
        ranked = " without dropping one that matters as much or more" if len(ranks) > 1 else ""
        text = "The fleet is full: " if any_will_do else "The vehicles that can carry it are full: "
        if self.proved:
            text += f"it is proved that no plan fits this request in as well{ranked}."
        else:
            text += "no way was found to fit this request in, but that is not proved. More time may help."
        rules = {
            "Break": any(v.has_break for v in able),
            "Max Hours": any(v.max_minutes < math.inf for v in able),
            "Max km": any(v.max_km < math.inf for v in able),
            "Max Ride": request.max_ride < math.inf,
        }
        if binding := [name for name, applies in rules.items() if applies]:
            text += f" What fits is also limited by: {', '.join(binding)}."
        if request.vehicle:
            return f"{text} Widen its windows, or free up {request.vehicle}."
        like = "" if any_will_do else f" like {able[0].id},"
        return f"{text} Add a vehicle{like} or widen its windows."


def _alone(request: Request) -> Order:
    return [(request.id, action) for action in (["delivery"] if request.on_board else ["pickup", "delivery"])]


def _holds(vehicle: Vehicle, request: Request) -> bool:
    return all(load <= most * (1 + 1e-10) + 1e-10 for load, most in zip(request.load, vehicle.capacity, strict=True))


def _too_few_stops(request: Request, large: list[Vehicle]) -> str:
    stops = len(_alone(request))
    if any(isinstance(vehicle, VehicleUnderWay) for vehicle in large):
        return "No vehicle that could carry it has enough of its Max Stops left. Raise Max Stops."
    return f"Max Stops is below {stops} for every vehicle that could carry it. Raise Max Stops."
