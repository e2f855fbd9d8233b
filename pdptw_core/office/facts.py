"""The past is a fact: a day's requests and vehicles as filed, held against what has begun."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

from pdptw_core.common.clock_change import Dial
from pdptw_core.common.words import moment, some
from pdptw_core.intake.joining import Parts, PlacedRequest, PlacedVehicle
from pdptw_core.intake.problem.outages import Outage
from pdptw_core.office.day import Published
from pdptw_core.office.driven import has_left
from pdptw_core.plan import Plan, Route, Stop
from pdptw_core.problem import Job, Place


def is_the_same_spot(one: Place, other: Place) -> bool:
    def spot(place: Place) -> tuple[object, ...]:
        return place.name, place.latitude, place.longitude, place.x, place.y

    return spot(one) == spot(other)


def in_units(placed: PlacedRequest, old: tuple[str, ...], new: tuple[str, ...]) -> PlacedRequest:
    """For an order that was read when the fleet had other kinds of load."""
    if len(old) == len(new) == 1 or old == new:
        return placed
    amounts = dict(zip(old, placed.request.load, strict=False))
    return placed.changed(load=tuple(amounts.get(unit, 0.0) for unit in new))


class Facts:
    """Changes `parts` so that what has begun by `now` is as it was published. `warnings` say what was not applied."""

    def __init__(self, parts: Parts, published: Published, plan: Plan, now: float, dial: Dial) -> None:
        """`plan` is the published one, as it has really been driven."""
        self.parts = parts
        self.published = published
        self.plan = plan
        self.now = now
        self.dial = dial
        self.warnings: list[str] = []
        self._told = {placed.id: placed for placed in published.requests}
        self._begun: dict[str, list[tuple[Route, Stop]]] = {}
        for route in plan.routes:
            for stop in (stop for stop in route.stops if stop.start < route.present(now)):
                self._begun.setdefault(stop.request, []).append((route, stop))
        self._keep_the_handovers_that_were_made()

    def _keep_the_handovers_that_were_made(self) -> None:
        """A load that no other vehicle has come for yet is still with the one that broke down."""
        handed_over = list(self.published.handed_over)
        for vehicle, placed in reversed(self.published.handed_over):
            givers = {name for name, other in handed_over if other.id == placed.id}
            is_last = placed is [other for _, other in handed_over if other.id == placed.id][-1]
            if is_last and all(route.vehicle in givers for route, _ in self._begun.get(placed.id, ())):
                handed_over.remove((vehicle, placed))
                self._told[placed.id] = placed
        self.parts.handed_over = handed_over

    def _stops_of(self, name: str) -> dict[str, tuple[Route, Stop]]:
        """By action, without the pickups of those that have handed it over."""
        givers = {vehicle for vehicle, placed in self.parts.handed_over if placed.id == name}
        return {stop.action: (route, stop) for route, stop in self._begun.get(name, ()) if route.vehicle not in givers}

    def keep_the_requests(self, told_as_done: set[str]) -> None:
        """Those that are `told_as_done` have a status that says so, and are rightly left out."""
        parts = self.parts
        parts.requests = [self._kept(placed) for placed in parts.requests]
        parts.withdrawn_requests = [self._kept(placed, quietly=True) for placed in parts.withdrawn_requests]
        known = {placed.id for placed in (*parts.requests, *parts.withdrawn_requests)}
        parts.withdrawn_requests += [
            self._told[name] for name in self._begun if name not in known and name in self._told
        ]
        wanted = {placed.id for placed in parts.requests}
        was_wanted = set(self._told) - set(self.published.withdrawn)
        done = told_as_done | {name for name, placed in self._told.items() if placed.request.part_of in told_as_done}
        called_off = was_wanted - wanted - done
        if late := [name for name in self._begun if name in called_off and "delivery" in self._stops_of(name)]:
            self.warnings.append(
                f"Too late to call off: the driver has been there with {some(late)}. "
                "If it is to come back, give that as a new order."
            )
        planned = {s.request for route in self.published.plan.routes for s in route.stops if s.action == "delivery"}
        unwanted = sorted(set(self.published.withdrawn) - wanted - planned - done)
        if anyway := [name for name in unwanted if "delivery" in self._stops_of(name)]:
            self.warnings.append(f"Called off, but the driver has been there with it all the same: {some(anyway)}.")

    def _kept(self, filed: PlacedRequest, quietly: bool = False) -> PlacedRequest:
        stops, told = self._stops_of(filed.id), self._told.get(filed.id)
        if not stops or told is None:
            return filed
        route, first = stops.get("pickup") or stops["delivery"]
        was_rescued = any(placed.id == filed.id for _, placed in self.parts.handed_over)
        changes = [] if was_rescued else self._changes_at_the_pickup(filed, told, route.vehicle)
        pickup, pickup_place = told.request.pickup, told.pickup
        if pickup and pickup_place and filed.request.pickup and filed.pickup and not was_rescued:
            pickup_place = filed.pickup if is_the_same_spot(filed.pickup, pickup_place) else pickup_place
        delivery, delivery_place = filed.request.delivery, filed.delivery
        if "delivery" in stops:
            delivery = told.request.delivery
            if not is_the_same_spot(filed.delivery, told.delivery):
                delivery_place = told.delivery
                changes += ["delivery place"] if filed.delivery.name != told.delivery.name else []
        elif was_rescued:
            delivery = _closing_by(
                delivery, told.request.delivery.closes if filed.request.max_ride < math.inf else math.inf
            )
        if changes and not quietly:
            self._warn_of(changes, filed.id, stops["delivery"][1] if "delivery" in stops else first, route.vehicle)
        request = replace(filed.request, pickup=pickup, delivery=delivery, load=told.request.load)
        request = replace(request, vehicle=told.request.vehicle)
        if was_rescued:
            request = replace(request, max_ride=math.inf, details=told.request.details, priority=told.request.priority)
        return PlacedRequest(request, pickup_place, delivery_place)

    @staticmethod
    def _changes_at_the_pickup(filed: PlacedRequest, told: PlacedRequest, vehicle: str) -> list[str]:
        """A file may well say that a load is on board once it has been picked up."""
        changes = []
        if filed.pickup and told.pickup and filed.pickup.name != told.pickup.name:
            changes.append("pickup place")
        if filed.request.load != told.request.load:
            changes.append("load")
        if filed.request.vehicle not in (None, vehicle):
            changes.append("vehicle")
        return changes

    def _warn_of(self, changes: list[str], name: str, stop: Stop, vehicle: str) -> None:
        self.warnings.append(
            f"The new {' and '.join(changes)} of {name} is not applied: {vehicle} began its {stop.action} at "
            f"{moment(stop.start, self.dial)}. If there is more to collect or deliver, give that as a new order."
        )

    def keep_the_vehicles(self, outages: Mapping[str, Outage]) -> None:
        """One that has left keeps its Start, and one that is gone from the fleet its past."""
        parts = self.parts
        routes = (*self.plan.routes, *self.plan.recalled)
        out = {route.vehicle for route in routes if has_left(route, self.now)}
        told = {placed.id: placed for placed in self.published.vehicles if placed.id in out}

        def kept(filed: PlacedVehicle) -> PlacedVehicle:
            was = told.get(filed.id)
            if was is None or is_the_same_spot(was.start, filed.start):
                return filed
            if was.start.name != filed.start.name:
                self.warnings.append(
                    f"The new Start of {filed.id} is not applied today: it has set out from {was.start.name}. "
                    "It counts from its next day."
                )
            return replace(filed, start=was.start)

        parts.vehicles = [kept(placed) for placed in parts.vehicles]
        parts.withdrawn_vehicles = [kept(placed) for placed in parts.withdrawn_vehicles]
        listed = {placed.id for placed in (*parts.vehicles, *parts.withdrawn_vehicles)}
        parts.withdrawn_vehicles += [placed for name, placed in told.items() if name not in listed]
        back = [p.id for p in parts.vehicles if p.id in self.published.out_of_service and p.id not in outages]
        if back:
            self.warnings.append(
                f"Back in service, and planned for the rest of this day: {some(back)}. "
                "If that is meant only for later days, write this date under Out Until."
            )

    def rescue(self, vehicle: PlacedVehicle, where: Place) -> None:
        """The others are to collect what is on board of a vehicle that stands there."""
        route = next((route for route in self.plan.routes if route.vehicle == vehicle.id), None)
        failed = {stop.request for stop in route.failed} if route else set()
        for position, placed in enumerate(self.parts.requests):
            stops, request = self._stops_of(placed.id), placed.request
            picked_up = stops["pickup"][1] if "pickup" in stops and stops["pickup"][0] is route else None
            is_aboard = picked_up or (request.on_board and request.vehicle == vehicle.id)
            if not is_aboard or "delivery" in stops or placed.id in failed:
                continue
            service = request.pickup.service if request.pickup else 0.0
            if picked_up:
                self.parts.handed_over.append((vehicle.id, placed))
            due = picked_up.start + service + request.max_ride if picked_up else math.inf
            note = ("Pickup Note", f"Take it over from {vehicle.id}, which is out of service here")
            request = replace(
                request,
                pickup=Job(0, service=service),
                delivery=_closing_by(request.delivery, due),
                priority=1,
                vehicle=None,
                max_ride=math.inf,
                details=(*(pair for pair in request.details if pair[0] != note[0]), note),
            )
            self.parts.requests[position] = PlacedRequest(request, where, placed.delivery)


def _closing_by(job: Job, due: float) -> Job:
    return replace(job, opens=min(job.opens, due), closes=min(job.closes, due))
