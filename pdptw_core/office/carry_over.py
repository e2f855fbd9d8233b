"""What one date leaves unserved or failed joins the next that has orders."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

from pdptw_core.common.words import count, some
from pdptw_core.intake.cells.cell import Log
from pdptw_core.intake.cells.opening_hours import Spans
from pdptw_core.intake.joining import PlacedRequest
from pdptw_core.intake.problem.open_times import OpenTimes
from pdptw_core.office.day import CARRIED, STANDING, Day, Order, Published
from pdptw_core.office.identity import places_of, sender_of
from pdptw_core.office.split_orders import what_is_left
from pdptw_core.problem import Job, Place

MOST_DATES = 3
"""An order is carried over to so many dates, and then given up."""
_AGE = "Carried over"
_ANY_TIME: Spans = ((0.0, float("inf")),)


def leftovers(day: Day, date: dt.date, is_clock: bool) -> tuple[Order, ...]:
    """What the day's current plan does not serve, as orders for that later date: one rank higher, and a day older."""
    if day.published is None or day.date is None:
        return ()
    published, orders = day.published, []
    for order in (left for whole in day.orders if whole.is_wanted for left in what_is_left(whole, published)):
        order = _from_where_it_is(replace(order, sender=sender_of(order)), published)
        first_date, age = order.first_date or day.date, order.age + 1
        request = order.placed.request
        details = [pair for pair in request.details if pair[0] != _AGE]
        details.append((_AGE, f"from {first_date}, for {count(age, 'day')}"))
        # Another date has its own numbers and its own standing orders.
        has_own_id = order.first_date or (order.given_id and order.source != STANDING)
        placed = order.placed.changed(
            id=order.id if has_own_id else f"{order.id} ({first_date})",
            priority=max(1, request.priority - 1),
            details=tuple(details),
            source=f"Carried over from {first_date}",
        )
        given_id = placed.id if order.source == STANDING else order.given_id
        order = replace(order, placed=placed, source=CARRIED, given_id=given_id, first_date=first_date, age=age)
        orders.append(_with_the_hours_of(date, order, is_clock))
    return tuple(orders)


def _from_where_it_is(order: Order, published: Published) -> Order:
    """A load that was picked up has gone with its vehicle to its End, and is loaded there again."""
    request = order.placed.request
    carriers = [request.vehicle] if request.on_board else []
    for route in published.plan.routes:
        pickups = (stop for stop in route.stops if (stop.request, stop.action) == (order.id, "pickup"))
        carriers += [route.vehicle for stop in pickups if stop not in route.failed]
    vehicle = next((one for one in published.vehicles if one.id in carriers), None)
    if vehicle is None:
        return order
    pickup = Job(0, service=request.pickup.service if request.pickup else 0.0)
    request = replace(request, pickup=pickup, vehicle=None if request.on_board else request.vehicle)
    placed = PlacedRequest(request, vehicle.end or vehicle.start, order.placed.delivery)
    left_with = vehicle.id if vehicle.id in published.out_of_service else ""
    return replace(order, placed=placed, left_with=left_with, windows={**order.windows, "pickup": _ANY_TIME})


def _with_the_hours_of(date: dt.date, order: Order, is_clock: bool) -> Order:
    open_times = OpenTimes(date, 0.0, not is_clock, Log())

    def job(action: str, own: Job | None, place: Place | None) -> Job | None:
        if own is None or place is None or action not in order.windows:
            return own
        return open_times.job(own, order.windows[action], place, order.id)

    placed, request = order.placed, order.placed.request
    pickup, delivery = job("pickup", request.pickup, placed.pickup), job("delivery", request.delivery, placed.delivery)
    return replace(order, placed=placed.changed(pickup=pickup, delivery=delivery))


def with_leftovers(day: Day, offered: Sequence[Order]) -> Day:
    """A date without orders of its own takes none."""
    offered = offered if day.has_orders else ()
    own = [order for order in day.orders if order.source not in (STANDING, CARRIED) and not order.is_gone]
    cancelled = {name for file in day.files for name in file.cancelled} - {order.given_id for order in own}
    taken: list[Order] = []
    given_up: list[Order] = []
    in_the_files: list[str] = []
    for order in offered:
        twin = next((row for row in own if _is_the_same(row, order)), None)
        if twin or {order.id, order.given_id} & cancelled:
            own = [row for row in own if row is not twin]
            in_the_files.append(order.id if twin is None or twin.id == order.id else f"{order.id} (now {twin.id})")
        else:
            (taken if order.age <= MOST_DATES else given_up).append(order)
    day = _with_carried_orders(day, taken)
    return replace(day, carried_notes=tuple(_notes(day, given_up, in_the_files)))


def _is_the_same(row: Order, carried: Order) -> bool:
    """An ID alone may be used anew each day, and a regular customer's place alone says nothing."""
    same_place = places_of(row)[1] == places_of(carried)[1]
    same_load = row.placed.request.load == carried.placed.request.load
    if row.given_id == carried.id and row.given_id != carried.given_id:
        return True
    if row.given_id and carried.given_id:
        return row.given_id == carried.given_id and (same_place or (same_load and sender_of(row) == carried.sender))
    return same_place and same_load


def _with_carried_orders(day: Day, taken: list[Order]) -> Day:
    """Each keeps the ID that it first got on this day. Where its own is in use, that has its first date added."""
    earlier = {order.id: order for order in day.orders_of(CARRIED)}
    used = {order.id for order in day.orders if order.source != CARRIED}
    current = {}
    for order in taken:
        marked = f"{order.id} ({order.first_date})"
        is_taken = order.id in used or order.id in current
        is_another_s = order.id in earlier and earlier[order.id].first_date != order.first_date
        name = marked if marked in earlier or is_taken or is_another_s else order.id
        current[name] = order.named(name)
    book = [current.pop(o.id, replace(o, is_gone=True)) if o.source == CARRIED else o for o in day.orders]
    return replace(day, orders=(*book, *current.values()))


def _notes(day: Day, given_up: list[Order], in_the_files: list[str]) -> list[str]:
    def listed(orders: list[Order]) -> str:
        return some([f"{order.id} for {order.placed.delivery.name}, from {order.first_date}" for order in orders], "; ")

    notes = []
    if given_up:
        notes.append(
            f"Given up after {MOST_DATES} more days, and in no plan any more: {listed(given_up)}. Tell the customer."
        )
    if carried := [order for order in day.orders_of(CARRIED) if order.is_wanted]:
        ages = some([f"{order.id} ({count(order.age, 'day')})" for order in carried])
        notes.append(f"Carried over, one rank higher: {ages}.")
    if stuck := [f"{order.id} ({order.left_with})" for order in carried if order.left_with]:
        notes.append(f"In a vehicle that broke down, and planned as if it were home: {some(stuck)}. See that it is.")
    if in_the_files:
        notes.append(f"Not carried over, since this date's files have them: {some(in_the_files)}.")
    return notes
