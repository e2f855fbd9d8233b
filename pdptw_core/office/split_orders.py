"""A day's book has whole orders, and its plan their parts. These functions lead from the one to the other."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

from pdptw_core.common.words import amount
from pdptw_core.intake.joining import Parts, PlacedRequest
from pdptw_core.intake.splitting import parts_of
from pdptw_core.office.day import Order, Published
from pdptw_core.plan import Plan
from pdptw_core.problem import Vehicle


def in_parts(
    parts: Parts, units: Sequence[str], begun: Collection[PlacedRequest] = (), fleet: Sequence[Vehicle] | None = None
) -> list[PlacedRequest]:
    """The day's requests, split for the `fleet` or else all vehicles in service. What has `begun` stays as it is."""
    fleet = [placed.vehicle for placed in parts.vehicles] if fleet is None else fleet
    taken = {placed.id for placed in (*parts.requests, *parts.withdrawn_requests)}
    begun_whole = {placed.id for placed in begun}
    requests = []
    for placed in parts.requests:
        under_way = [other.request for other in begun if other.request.part_of == placed.id]
        whole = replace(placed.request, may_split=False) if placed.id in begun_whole else placed.request
        pieces = parts_of(whole, fleet, units, taken, under_way)
        requests += [replace(placed, request=piece) if piece.part_of else placed for piece in pieces]
    return requests


def in_parts_from_now(
    parts: Parts, published: Published, driven: Plan, now: float
) -> tuple[list[PlacedRequest], list[str]]:
    """The same for a day under way, whose plan is being `driven`. With warnings of changes that come too late."""
    names = {stop.request for route in driven.routes for stop in route.stops if stop.start < route.present(now)}
    begun = [placed for placed in published.requests if placed.id in names]
    warnings = []
    for placed in parts.requests:
        loads = [other.request.load for other in begun if other.request.part_of == placed.id]
        loaded = tuple(map(math.fsum, zip(*loads, strict=True)))
        if any(taken > ordered + 1e-9 for taken, ordered in zip(loaded, placed.request.load, strict=False)):
            aboard = ", ".join(map(amount, loaded, published.units))
            warnings.append(
                f"The new load of {placed.id} is not applied in full: {aboard} of it has been picked up, "
                "and is planned as it is. Tell the driver what to bring back."
            )
    return in_parts(parts, published.units, begun, _with_the_room_left(parts, published, driven, now)), warnings


def _with_the_room_left(parts: Parts, published: Published, driven: Plan, now: float) -> list[Vehicle]:
    """The vehicles whose shift is not over, less the room that their failed deliveries take."""
    loads = {placed.id: placed.request.load for placed in published.requests}
    failed = {route.vehicle: [s.request for s in route.failed if s.action == "delivery"] for route in driven.routes}
    fleet = []
    for vehicle in (placed.vehicle for placed in parts.vehicles):
        stuck = [loads[name] for name in failed.get(vehicle.id, ()) if name in loads]
        room = (max(0.0, most - math.fsum(load[d] for load in stuck)) for d, most in enumerate(vehicle.capacity))
        fleet.append(replace(vehicle, capacity=tuple(room)))
    return [vehicle for vehicle in fleet if now < vehicle.shift_to] or [placed.vehicle for placed in parts.vehicles]


def what_is_left(order: Order, published: Published) -> list[Order]:
    """What the plan leaves unserved of an order.

    Its parts that were not picked up are one order again. Each that was is an order of its own, since it is elsewhere.
    """
    unserved = {entry.request for entry in published.plan.unserved}
    if order.id in unserved:
        return [order]
    left = [one.request for one in published.requests if one.request.part_of == order.id and one.id in unserved]
    routes = published.plan.routes
    picked_up = {stop.request for route in routes for stop in route.stops if stop not in route.failed}
    orders = [
        replace(order, placed=order.placed.changed(id=part.id, load=part.load), given_id=order.given_id and part.id)
        for part in left
        if part.id in picked_up
    ]
    if waiting := [part.load for part in left if part.id not in picked_up]:
        load = tuple(map(math.fsum, zip(*waiting, strict=True)))
        orders.append(replace(order, placed=order.placed.changed(load=load)))
    return [replace(one, units=published.units) for one in orders]
