"""A day as a row for each order, with its share of its route."""

from __future__ import annotations

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from pdptw_core.dispatch.order_notes import name_in
from pdptw_core.history.kept_days import KeptDay
from pdptw_core.intake.joining import PlacedRequest
from pdptw_core.office.carry_over import MOST_DATES
from pdptw_core.office.day import RouteFigures
from pdptw_core.plan import FAILED, Leg, Route, Stop

SERVED, UNSERVED, HANDED_OVER, CALLED_OFF = "served", "unserved", "handed over", "called off"
RULE = (
    "A route's cost, hours and kilometres are shared among its orders in proportion to the minutes that each would "
    "take alone: the direct drive from its pickup to its delivery, and its service at both."
)
GIVEN_UP = "Given up."
_NOTES = {
    HANDED_OVER: "Another vehicle collected it from this one.",
    CALLED_OFF: "It was picked up, and then cancelled.",
}
_UNKNOWN = "(not kept)"


class OrderRow(NamedTuple):
    """Times are minutes after midnight, and at the customer's end. `actual` is known only from a result with a time."""

    date: dt.date
    plan: str
    order: str
    customer: str
    status: str
    note: str
    days_carried: int
    unit: str
    vehicle: str | None = None
    hours: float = 0.0
    km: float = math.nan
    cost: float = 0.0
    planned: float = math.nan
    actual: float = math.nan
    on_time: float = math.nan  # 1 within its window, else 0


class OrderRows:
    def __init__(self, kept: KeptDay) -> None:
        self.kept = kept
        published = kept.published
        self.placed = {order.id: order.placed for order in kept.day.orders} | {
            own.id: own for own in published.requests
        }
        self.ages = {order.id: order.age for order in kept.day.orders}
        self.reasons = {entry.request: entry.reason for entry in published.plan.unserved}
        self.handed_over = {(vehicle, placed.id) for vehicle, placed in published.handed_over}
        self.promised = {(stop.request, stop.action): stop.start for stop in published.promised}
        self.depots = {vehicle.start.name for vehicle in published.vehicles}
        self.depots |= {route.ends[0] for route in published.plan.routes if route.ends}

    def __iter__(self) -> Iterator[OrderRow]:
        figures = {own.vehicle: own for own in self.kept.published.figures}
        accounted = set()
        for route in (route for route in self.kept.published.plan.routes if route.stops):
            for row in self._of_a_route(route, figures[route.vehicle]):
                accounted |= {row.order} if row.status != HANDED_OVER else set()
                yield row
        yield from (self._row(name, UNSERVED, why) for name, why in self.reasons.items() if name not in accounted)

    def _row(self, name: str, status: str, note: str, described: str = "") -> OrderRow:
        """The first release kept no more of an order than how it was `described`."""
        kept, placed = self.kept, self.placed.get(name)
        customer = self._customer(placed) if placed else described.rpartition(", load")[0].rpartition(" to ")[2]
        age = self.ages.get(placed.request.part_of or name, 0) if placed else 0
        if age >= MOST_DATES and status in (UNSERVED, FAILED):
            note = f"{GIVEN_UP} {note}"
        note = _NOTES.get(status, note)
        plan = kept.day.name if kept.day.alone else ""
        return OrderRow(kept.date, plan, name, customer or _UNKNOWN, status, note, age, kept.published.cost_unit)

    def _customer_s_end(self, placed: PlacedRequest | None) -> str:
        return "pickup" if placed and placed.pickup and placed.delivery.name in self.depots else "delivery"

    def _customer(self, placed: PlacedRequest) -> str:
        action = self._customer_s_end(placed)
        place = placed.pickup if action == "pickup" and placed.pickup else placed.delivery
        return name_in(placed.request, action, place) or place.name

    def _of_a_route(self, route: Route, figures: RouteFigures) -> Iterator[OrderRow]:
        stops: dict[str, dict[str, tuple[Stop, Leg]]] = defaultdict(dict)
        for position, stop in enumerate(route.stops):
            stops[stop.request][stop.action] = (stop, route.leg(position))
        weights = figures.alone if sum(figures.alone.values()) else dict.fromkeys(stops, 1.0)
        leave = route.stops[0].start if route.leave is None else route.leave
        hours = ((route.stops[-1].start if route.finish is None else route.finish) - leave) / 60
        km = math.nan if figures.km is None else figures.km
        total, described = math.fsum(weights.values()), dict(route.requests)
        for name, own in stops.items():
            share = weights[name] / total
            row = self._row(name, *self._fate(route.vehicle, name, own), described.get(name, ""))
            row = row._replace(vehicle=route.vehicle, hours=share * hours, km=share * km, cost=share * figures.cost)
            yield self._with_its_times(row, own)

    def _fate(self, vehicle: str, name: str, stops: dict[str, tuple[Stop, Leg]]) -> tuple[str, str]:
        if failure := next((leg for _, leg in stops.values() if leg.result == FAILED), None):
            return FAILED, failure.note
        if "delivery" in stops:
            return SERVED, ""
        if (vehicle, name) in self.handed_over:
            return HANDED_OVER, ""
        return (UNSERVED, self.reasons[name]) if name in self.reasons else (CALLED_OFF, "")

    def _with_its_times(self, row: OrderRow, stops: dict[str, tuple[Stop, Leg]]) -> OrderRow:
        placed = self.placed.get(row.order)
        action = self._customer_s_end(placed)
        if action not in stops:
            return row
        stop, leg = stops[action]
        row = row._replace(planned=self.promised.get((row.order, action), math.nan if leg.is_timed else stop.start))
        if not (leg.is_timed and placed and row.status in (SERVED, FAILED)):
            return row
        windows = placed.request.job(action).windows
        is_on_time = any(opens - 1e-6 <= stop.start <= closes + 1e-6 for opens, closes in windows)
        return row._replace(actual=stop.start, on_time=float(is_on_time))
