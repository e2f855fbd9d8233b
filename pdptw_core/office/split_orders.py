"""A day's book has whole orders, and its plan their parts. These functions lead from the one to the other."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

from pdptw_core.intake.joining import Parts, PlacedRequest
from pdptw_core.intake.splitting import parts_of
from pdptw_core.office.day import Order, Published


def in_parts(parts: Parts, units: Sequence[str], begun: Collection[PlacedRequest] = ()) -> list[PlacedRequest]:
    """The day's requests, split by the vehicles in service. What has `begun`, whole or as a part, stays as it is."""
    fleet = [placed.vehicle for placed in parts.vehicles]
    taken = {placed.id for placed in (*parts.requests, *parts.withdrawn_requests)}
    begun_whole = {placed.id for placed in begun}
    requests = []
    for placed in parts.requests:
        under_way = [other.request for other in begun if other.request.part_of == placed.id]
        whole = replace(placed.request, may_split=False) if placed.id in begun_whole else placed.request
        pieces = parts_of(whole, fleet, units, taken, under_way)
        requests += [replace(placed, request=piece) if piece.part_of else placed for piece in pieces]
    return requests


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
