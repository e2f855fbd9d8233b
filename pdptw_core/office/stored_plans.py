"""The day that a plan's own files tell of. An earlier release's plan.json has no order book, so one is sketched."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any

from pdptw_core.dispatch.plan_file import read_json
from pdptw_core.intake.joining import Parts, PlacedRequest, PlacedVehicle
from pdptw_core.office.codec import from_its_plan_file
from pdptw_core.office.day import Day, Order, Published
from pdptw_core.office.identity import key_of, places_of
from pdptw_core.office.split_orders import in_parts
from pdptw_core.plan import Plan
from pdptw_core.problem import Job, Place, Problem, Request

_OF_A_PLACE = ("name", "latitude", "longitude", "x", "y", "address", "setup")


def day_in(path: Path, blank: Day) -> Day:
    """That of a plan.json. `blank` has the name and the files that a sketched one is to have."""
    plan = read_json(path)
    with suppress(KeyError, ValueError):
        return from_its_plan_file(json.loads(path.read_text(encoding="utf-8-sig"))["day"], plan)
    return sketched(blank, plan)


def sketched(day: Day, plan: Plan) -> Day:
    """The day with what the drivers were told as its orders. Reading its files fills them in."""
    told = {placed.id: placed for placed in _as_told(plan)}
    keys = {file.name: file.key for file in day.files}
    orders = []
    for name in sorted(told, key=lambda name: (len(name), name)):
        source = told[name].request.source
        key = day.files[0].key if day.alone else keys.get(source, key_of(PurePath(source).stem))
        given_id = re.sub(rf" \({re.escape(PurePath(source).stem)}\)$", "", name)
        orders.append(Order(told[name], key, given_id, is_gone=key not in keys.values()))
    names = [stop.request for route in plan.routes for stop in route.stops]
    names += [entry.request for entry in plan.unserved]
    names += [found[1] for name in names if (found := re.fullmatch(r"(\d+)/\d+", name))]  # a split row without an ID
    reserved = dict.fromkeys(name for name in names if name not in told)
    published = Published(plan, tuple(told.values()), is_sketch=True)
    return replace(day, orders=tuple(orders), reserved_ids=tuple(reserved), published=published)


def _as_told(plan: Plan) -> Iterator[PlacedRequest]:
    for route in plan.routes:
        for name, facts in route.shown.get("requests", {}).items():
            pickup, delivery = facts["pickup"], facts["delivery"]
            request = Request(
                name,
                Job(0, service=pickup["service"]) if pickup else None,
                Job(0, service=delivery["service"]),
                tuple(facts["load"]),
                vehicle=None if pickup else route.vehicle,
                details=tuple((title, text) for title, text in facts["details"] if title != "Max Ride"),
                source=facts.get("source", ""),
            )
            yield PlacedRequest(request, _place(pickup) if pickup else None, _place(delivery))


def _place(end: Mapping[str, Any]) -> Place:
    return Place(**{key: end[key] for key in _OF_A_PLACE})


def filled_in(day: Day, problem: Problem) -> Day:
    """A sketched plan gets the windows and the vehicles that it lacks from the day as it is read now."""
    published = day.published
    if published is None or not published.is_sketch:
        return day
    filed = {order.id: order for order in day.orders}
    on_routes = dict.fromkeys(stop.request for route in published.plan.routes for stop in route.stops)
    told = {name: filed[name].placed for name in on_routes if name in filed}
    fleet = Parts.of(problem)
    whole = Parts([order.placed for order in day.orders if order.id not in on_routes], vehicles=fleet.vehicles)
    told |= {placed.id: placed for placed in in_parts(whole, problem.dimensions) if placed.id in on_routes}
    for placed in published.requests:
        order = filed.get(placed.id)
        same_places = order and places_of(order) == places_of(replace(order, placed=placed))
        if not (order and same_places and order.placed.request.load == placed.request.load):
            told[placed.id] = placed
    starts = {route.vehicle: route.ends[0] for route in published.plan.routes if route.ends}
    places = {place.name: place for place in problem.places}

    def as_it_left(placed: PlacedVehicle) -> PlacedVehicle:
        return replace(placed, start=places.get(starts.get(placed.id, placed.start.name), placed.start))

    published = replace(
        published,
        requests=tuple(told.values()),
        withdrawn=tuple(name for name in told if name in filed and not filed[name].is_wanted),
        vehicles=tuple(map(as_it_left, (*fleet.vehicles, *fleet.withdrawn_vehicles))),
        units=problem.dimensions,
        is_sketch=False,
    )
    return replace(day, published=published)
