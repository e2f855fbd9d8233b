"""Requests and vehicles as the arrays that the evaluator reads: those of one route, or of a whole day.

With n requests, node r is the pickup of request r and node n + r its delivery; depots follow, and last comes a node
that is free to reach, where open routes end. A load already on board has a stand-in pickup that is no stop, takes no
time, and can be reached only from its vehicle's start.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pdptw_core.problem import Job, Problem, Request, Travel, Vehicle
from pdptw_core.route.kinds import kinds_of, may_rest
from pdptw_core.route.preferences import NO_PREFERENCES, Preferences, safe_until
from pdptw_core.route.timing import TOLERANCE
from pdptw_core.route.under_way import FirstLegs, VehicleUnderWay, first_legs_of, is_homecoming


class Rules(NamedTuple):
    """What a plain day lacks. On one, `apply` is false, and its `travel` is both the times and the costs."""

    apply: bool
    timed: bool  # there are rides, gaps, breaks or hours, so one pass forward does not decide a route
    priced: bool  # a route's cost depends on its times: waiting is paid, or there are preferences about them
    times: np.ndarray  # [profile, node, node]: driving, and the setup on arrival
    paid: np.ndarray  # [profile, node, node]: the minutes that cost; inf exactly where `times` is
    km: np.ndarray  # [profile, node, node]: those that count towards Max km; empty if no rule counts any
    paid_km: np.ndarray  # those that cost
    ride: np.ndarray  # [request]: the most from the start of its pickup to the start of its delivery
    gaps: np.ndarray  # [gap, 3]: service cannot start strictly between two times; then `safe` for the window before
    safe: np.ndarray  # [node]: the latest start in its last window that keeps the margin
    gaps_of: np.ndarray  # [node, 2]: its first gap, and the one after its last
    rested: np.ndarray  # [a kind's `rested`, node]: as in `FirstLegs`; a kind without that has -1


class Network(NamedTuple):
    """Times are minutes. Each close is TOLERANCE late, so that rounding never shuts out a valid route."""

    requests: int
    travel: np.ndarray  # [node, node]: the least of all profiles' times; inf is no road
    opens: np.ndarray
    closes: np.ndarray
    service: np.ndarray
    change: np.ndarray  # [node, dimension]: what a visit adds to the load
    is_stop: np.ndarray  # [node]: counts towards Max Stops
    rank: np.ndarray  # [request]
    kinds: np.ndarray  # records: vehicles that no rule tells apart
    room: np.ndarray  # [kind, dimension]: capacity less what is on board at the start
    allowed: np.ndarray  # [kind, request]: false only where no route of that kind can serve it
    stop_cost: np.ndarray  # [kind, node]: what a visit costs besides the leg
    extra: np.ndarray  # [kind, request]: that of its two nodes together
    kind_of: np.ndarray  # [vehicle]
    rules: Rules


class _Layout:
    """Which node is where. Like vehicles are one kind, and the first of a kind stands for all."""

    def __init__(self, requests: Sequence[Request], fleet: Sequence[Vehicle]) -> None:
        self.requests = requests
        self.fleet = fleet
        by_id = {vehicle.id: vehicle for vehicle in fleet}
        pickups = [request.pickup or _stand_in(by_id.get(str(request.vehicle), fleet[0])) for request in requests]
        self.jobs = pickups + [request.delivery for request in requests]
        depots = sorted({place for v in fleet for place in (v.start, v.end) if place is not None})
        self.places = [job.place for job in self.jobs] + depots
        depot_node = {place: len(self.jobs) + number for number, place in enumerate(depots)}
        self.starts = []
        for vehicle in fleet:
            if first_legs_of(vehicle) or _loads_at(vehicle) is not None:  # its legs are its own, so its start is too
                self.starts.append(len(self.places))
                self.places.append(vehicle.start)
            else:
                self.starts.append(depot_node[vehicle.start])
        self.ends = [len(self.places) if v.end is None else depot_node[v.end] for v in fleet]
        self.places.append(0)
        self.before_leaving = self._before_leaving()

    def _before_leaving(self) -> dict[int, list[int]]:
        """By kind: the nodes that a route passes before it moves, in the one order in which it may."""
        kind_of = {vehicle.id: kind for kind, vehicle in enumerate(self.fleet)}
        nodes = {kind: [start] for kind, start in enumerate(self.starts)}
        carried = [(r, request) for r, request in enumerate(self.requests) if request.on_board]
        carried = [(r, request) for r, request in carried if request.vehicle in kind_of]
        for r, request in carried:
            nodes[kind_of[str(request.vehicle)]].append(r)
        for r, request in carried:
            if is_homecoming(request.id):
                nodes[kind_of[str(request.vehicle)]].append(len(self.requests) + r)
        return nodes

    def columns(self, legs: FirstLegs) -> list[int]:
        """By node: its entry in these first legs."""
        jobs = [legs.column(job.place, node < len(self.requests)) for node, job in enumerate(self.jobs)]
        return jobs + [-1] * (len(self.places) - len(self.jobs))

    def by_node(self, values: Sequence[float]) -> np.ndarray:
        """The jobs' values, and 0 for the depots."""
        return np.concatenate([values, np.zeros(len(self.places) - len(self.jobs))])


def _stand_in(vehicle: Vehicle) -> Job:
    return Job(vehicle.start, vehicle.shift_from)


def _loads_at(vehicle: Vehicle) -> int | None:
    return vehicle.loads_at if isinstance(vehicle, VehicleUnderWay) else None


def loading_minutes(problem: Problem, loads_at: int | None, place: int, action: str) -> float:
    """Spent before a stop, besides its Setup. `loads_at` is the place of the stop before, if that was a pickup."""
    return problem.loading_at(place) if action == "pickup" and loads_at != place else 0.0


def setup_minutes(problem: Problem, origin: int, destination: int) -> float:
    """Spent between arriving for a stop and being able to start it."""
    return problem.places[destination].setup if origin != destination else 0.0


def network_of(
    problem: Problem,
    requests: Sequence[Request],
    groups: Sequence[Sequence[Vehicle]],
    preferences: Preferences = NO_PREFERENCES,
) -> Network:
    """These requests, whether they can be served or not, for these groups of like vehicles. There is at least one.

    With `preferences`, a route's cost holds their prices too.
    """
    n = len(requests)
    layout = _Layout(requests, [group[0] for group in groups])
    travels = list({id(travel): travel for travel in map(problem.travel_of, layout.fleet)}.values())
    rules = _rules(problem, layout, travels, preferences)
    loads = np.array([request.load for request in requests], float).reshape(n, len(problem.dimensions))
    change = np.vstack([loads, -loads, np.zeros((len(layout.places) - 2 * n, loads.shape[1]))])
    change[[r for r, request in enumerate(requests) if request.on_board]] = 0.0
    is_stop = [not request.on_board for request in requests] + [not is_homecoming(request.id) for request in requests]
    kinds = kinds_of(problem, layout.fleet, travels, len(layout.jobs), preferences)
    kinds["start"] = layout.starts
    kinds["end"] = layout.ends
    kinds["count"] = [len(group) for group in groups]
    kind_of = {vehicle.id: kind for kind, group in enumerate(groups) for vehicle in group}
    room, allowed = _room_and_allowed(problem, layout, loads)
    service = layout.by_node([job.service for job in layout.jobs])
    stop_cost = _stop_costs(problem, layout, service, preferences)
    return Network(
        requests=n,
        travel=rules.times[0] if len(travels) == 1 else rules.times.min(axis=0),
        opens=layout.by_node([job.opens for job in layout.jobs]),
        closes=layout.by_node([job.closes for job in layout.jobs]) + TOLERANCE,
        service=service,
        change=change,
        is_stop=layout.by_node(is_stop).astype(np.int64),
        rank=np.array([request.rank for request in requests], np.int64),
        kinds=kinds,
        room=room,
        allowed=allowed,
        stop_cost=stop_cost,
        extra=stop_cost[:, :n] + stop_cost[:, n : 2 * n],
        kind_of=np.array([kind_of[v.id] for v in problem.vehicles if v.id in kind_of], np.int64),
        rules=rules,
    )


def _rules(problem: Problem, layout: _Layout, travels: list[Travel], preferences: Preferences) -> Rules:
    times, paid = _minutes(problem, layout, travels)
    km = paid_km = np.zeros((0, 0, 0))
    if any(vehicle.cost_per_km or vehicle.max_km < math.inf for vehicle in layout.fleet):
        km = paid_km = _stacked([_kilometres(travel, layout.places) for travel in travels])
        km, paid_km = _with_first_legs(layout, km, paid_km, "km", "paid_km")
    ride = np.array([r.max_ride + r.pickup.service if r.pickup else math.inf for r in layout.requests], float)
    gaps, safe = _gaps_and_safe(layout, preferences.margin)
    gap_counts = layout.by_node([len(job.gaps) for job in layout.jobs]).astype(np.int64)
    gaps_of = np.column_stack([np.cumsum(gap_counts) - gap_counts, np.cumsum(gap_counts)])
    limited_days = any(may_rest(problem, vehicle) or vehicle.max_minutes < math.inf for vehicle in layout.fleet)
    timed = bool(len(gaps) or (ride < math.inf).any() or limited_days)
    priced = problem.paid_waiting or preferences.are_about_times
    apply = bool(timed or priced or km.size or paid is not times or len(travels) > 1 or problem.in_money)
    return Rules(apply, timed, priced, times, paid, km, paid_km, ride, gaps, safe, gaps_of, _rested(layout))


def _rested(layout: _Layout) -> np.ndarray:
    legs = (legs for vehicle in layout.fleet if (legs := first_legs_of(vehicle)))
    rows = [own.rested[layout.columns(own)] for own in legs if own.rested is not None]
    return np.array(rows, float).reshape(len(rows), len(layout.places))


def _gaps_and_safe(layout: _Layout, margin: float) -> tuple[np.ndarray, np.ndarray]:
    gaps = []
    safe = np.full(len(layout.places), np.inf)
    for node, job in enumerate(layout.jobs):
        opens = job.opens
        for begins, ends in job.gaps:
            gaps.append((begins, ends, safe_until(opens, min(begins, job.closes), margin)))
            opens = max(opens, ends)
        safe[node] = safe_until(opens, job.closes, margin)
    return np.array(gaps, float).reshape(-1, 3), safe


def _minutes(problem: Problem, layout: _Layout, travels: list[Travel]) -> tuple[np.ndarray, np.ndarray]:
    """The legs' times, and their paid minutes. They are one array if they are the same."""
    times = paid = _stacked([travel.matrix(layout.places) for travel in travels])
    setups = layout.by_node([problem.places[job.place].setup for job in layout.jobs])
    loadings = _loadings(problem, layout)
    if setups.any() or loadings.any():
        times = paid + setups * np.not_equal.outer(layout.places, layout.places)
        times[:, :, : len(loadings)] += loadings * _begins_a_loading(layout)
        paid = times if pays_for_stops(problem) else paid
    return _with_first_legs(layout, times, paid, "minutes", "paid_minutes")


def pays_for_stops(problem: Problem) -> bool:
    """Whether setup, loading and service cost, as driving does."""
    return problem.in_money or problem.paid_waiting


def _loadings(problem: Problem, layout: _Layout) -> np.ndarray:
    """[pickup]: the minutes before a run of pickups that it begins."""
    return np.array([problem.loading_at(r.pickup.place) if r.pickup else 0.0 for r in layout.requests])


def _begins_a_loading(layout: _Layout) -> np.ndarray:
    """[node, pickup]: false where the node is a pickup at the same place, or a vehicle's start just after one."""
    loads_at = np.full(len(layout.places), -1)
    loads_at[: len(layout.requests)] = [r.pickup.place if r.pickup else -1 for r in layout.requests]
    for kind, nodes in layout.before_leaving.items():
        place = _loads_at(layout.fleet[kind])
        loads_at[nodes] = -1 if place is None else place
    return np.not_equal.outer(loads_at, layout.places[: len(layout.requests)])


def _stacked(tables: list[np.ndarray]) -> np.ndarray:
    stack = tables[0][None] if len(tables) == 1 else np.stack(tables)
    stack[:, :, -1] = 0.0
    return np.ascontiguousarray(stack)


def _with_first_legs(
    layout: _Layout, real: np.ndarray, paid: np.ndarray, real_field: str, paid_field: str
) -> tuple[np.ndarray, np.ndarray]:
    """Both stacks, with the legs out of each start and between the nodes that a route passes before it moves."""
    for kind, nodes in layout.before_leaving.items():
        if legs := first_legs_of(layout.fleet[kind]):
            columns = layout.columns(legs)
            real_row = getattr(legs, real_field)[columns]
            paid_row = getattr(legs, paid_field)[columns]
            if paid is real and not np.array_equal(real_row, paid_row):
                paid = real.copy()
            real[:, nodes] = real_row
            paid[:, nodes] = paid_row
    for stack in (real,) if paid is real else (real, paid):
        for nodes in layout.before_leaving.values():
            for position in range(1, len(nodes)):
                stack[:, :, nodes[position]] = np.inf
                stack[:, nodes[:position], nodes[position]] = 0.0
    return real, paid


def _kilometres(travel: Travel, places: list[int]) -> np.ndarray:
    """A leg whose length is not known counts as none, as it does in the checker."""
    distinct, positions = np.unique(places, return_inverse=True)
    if whole := getattr(travel, "kilometre_matrix", None):
        table = whole(distinct.tolist())
    else:
        table = np.array([[travel.kilometres(a, b) for b in distinct.tolist()] for a in distinct.tolist()], float)
    return np.nan_to_num(table, posinf=0.0)[np.ix_(positions, positions)]


def _room_and_allowed(problem: Problem, layout: _Layout, loads: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    room = np.zeros((len(layout.fleet), loads.shape[1]))
    allowed = np.zeros((len(layout.fleet), len(loads)), bool)
    to_load = loads[np.array([not request.on_board for request in layout.requests], bool)].sum(axis=0)
    for kind, vehicle in enumerate(layout.fleet):
        at_start = problem.load_at_start(vehicle)
        # More than all loads together is as good as no limit, and keeps the arithmetic of the bounds finite.
        capacity = np.minimum(vehicle.capacity, to_load + at_start + 1) * (1 + 1e-10) + 1e-10
        room[kind] = capacity - at_start
        allowed[kind] = [r.vehicle in (None, vehicle.id) and r.needs <= vehicle.skills for r in layout.requests]
        allowed[kind] &= (loads <= capacity).all(axis=1)
        if problem.handed_over and layout.requests:
            allowed[kind] &= [not problem.was_handed_over(vehicle.id, request.id) for request in layout.requests]
    return room, allowed


def _stop_costs(problem: Problem, layout: _Layout, service: np.ndarray, preferences: Preferences) -> np.ndarray:
    """Paid service, and at a delivery what any vehicle but the request's own is charged."""
    in_minutes = 1.0 if problem.paid_waiting else 0.0
    costs = np.outer([v.cost_per_hour / 60 if problem.in_money else in_minutes for v in layout.fleet], service)
    for delivery, request in enumerate(layout.requests, len(layout.requests)):
        if request.surcharge:
            own, surcharge = request.surcharge
            costs[:, delivery] += [0.0 if vehicle.id == own else surcharge for vehicle in layout.fleet]
        if request.id in preferences.attachments:
            costs[:, delivery] += [preferences.charge(request.id, vehicle.id) for vehicle in layout.fleet]
    return costs
