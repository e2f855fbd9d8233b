"""A day's orders, its fleet and its past, put together as the problem that is to be planned at this moment."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from pdptw_core.common.clock_change import ClockChange
from pdptw_core.common.words import moment, some
from pdptw_core.intake.cells.states import state_of
from pdptw_core.intake.day_file import DayFile
from pdptw_core.intake.joining import Parts, PlacedRequest, PlacedVehicle, joined, table_of
from pdptw_core.intake.problem.outages import Outage
from pdptw_core.intake.problem.travel_times import TravelTimes
from pdptw_core.loop.replan import cannot_go_back
from pdptw_core.office import driven
from pdptw_core.office.clock import Present, change_in_the_shifts, end_of_a_shift, end_of_the_day, in_elapsed_minutes
from pdptw_core.office.day import Day, Order, Published
from pdptw_core.office.decide import wanted
from pdptw_core.office.facts import Facts, in_units
from pdptw_core.office.split_orders import in_parts, in_parts_from_now
from pdptw_core.plan import Plan, Route
from pdptw_core.problem import Note, Place, Problem
from pdptw_core.route.happened import with_its_past_as_fact


class Situation(NamedTuple):
    """`earlier` is the published plan as it is being driven. `told` is that without the breakdowns, as its drivers
    last knew it. `is_in_time`: the day is not over.
    """

    problem: Problem
    now: float | None = None
    earlier: Plan | None = None
    told: Plan | None = None
    warnings: tuple[str, ...] = ()
    is_in_time: bool = True
    hours_left_out: tuple[str, ...] = ()  # why the problem is narrower than the day


def situation(day: Day, readings: Sequence[DayFile], present: Present) -> Situation:
    """The first of the `readings` gives the fleet and the settings. The others may add travel times."""
    return _Assembly(day, readings, present).situation()


@dataclass
class _Assembly:
    day: Day
    readings: Sequence[DayFile]
    present: Present

    def __post_init__(self) -> None:
        self.base = self.readings[0]
        fleet = self.base.problem.vehicle_by_id.values()
        self.change: ClockChange | None = None
        if self.base.problem.clock:
            self.change = change_in_the_shifts(self.present.change, fleet)
        self.dial = self.base.problem.clock and (self.change or True)
        self.ends = self._elapsed(end_of_the_day(fleet, self.day.plan))
        self.minute = self.present.minute
        if self.present.change and not self.change and self.minute is not None:
            self.minute = self.present.change.shown(self.minute)
        self.is_over = not self.present.is_given and self.minute is not None and self.minute >= self.ends
        self.outages = {name: self._in_elapsed_minutes(own) for name, own in self.base.outages.items()}
        self.units = self.base.problem.dimensions

    def _elapsed(self, minute: float) -> float:
        return self.change.elapsed(minute) if self.change else minute

    def _in_elapsed_minutes(self, outage: Outage) -> Outage:
        begins, ends, opens, closes = map(self._elapsed, (outage.begins, outage.ends, *outage.shift))
        return Outage(begins, ends, outage.rescue, (opens, closes))

    def situation(self) -> Situation:
        parts, now = self._as_filed(), self._now()
        if now is None:
            plan = self.day.plan
            parts.requests = in_parts(parts, self.units)
            return Situation(self._joined(parts), None, plan, plan, (), not self.is_over, self._hours_left_out(0.0))
        published = self._published()
        on_the_road = {r.vehicle for r in _routes(published.plan) if driven.has_left(r, now)}
        parts = driven.in_service_now(parts, self.outages, on_the_road, now)
        if self.is_over and now >= self.ends:
            parts.vehicles = [_with_an_end(placed, self.ends) for placed in parts.vehicles]
        told, earlier = self._as_driven(published, parts, now)
        parts.requests, too_late = in_parts_from_now(parts, published, earlier, now)

        facts = Facts(parts, published, earlier, now, self.dial)
        facts.keep_the_requests(self._told_as_done())
        facts.keep_the_vehicles(self.outages)
        parts.other_places = self._places_on_the_way(published, earlier, now)
        for vehicle in parts.withdrawn_vehicles:
            if vehicle.id in self.outages and self.outages[vehicle.id].rescue:
                facts.rescue(vehicle, _where_it_stands(vehicle.id, earlier, published) or vehicle.start)
        problem = self._joined(parts)
        routes = (_with_facts(problem, route, now) for route in earlier.routes)
        earlier = replace(earlier, routes=tuple(routes))
        warnings = [*too_late, *facts.warnings]
        if inferred := driven.done_by_inference(published.plan, told, now):
            warnings.append(
                f"Taken as delivered, though planned for later, since a later stop is reported: {some(inferred)}. "
                "If one was not, report it as failed, or give it as a new order."
            )
        if silent := [name for name in driven.passed_over(told) if name not in inferred]:
            warnings.append(
                f"Taken as delivered, though the driver has reported only the stops around them: {some(silent)}. "
                "Ask, and report each as done or failed."
            )
        if self.present.is_given and self.minute is not None and self.minute < (published.plan.now or 0.0):
            warnings.append(cannot_go_back(now, problem.dial))
        return Situation(problem, now, earlier, told, tuple(warnings), not self.is_over, self._hours_left_out(now))

    def _hours_left_out(self, now: float) -> tuple[str, ...]:
        """A vehicle has one shift, so it cannot be planned on both sides of a time out of service."""
        on_the_road = {r.vehicle for r in _routes(self.day.plan) if driven.has_left(r, now)} if self.day.plan else set()
        return tuple(
            f"{name} is out of service from {moment(outage.begins, self.dial)} to {moment(outage.ends, self.dial)}, "
            "and is planned on one side of that only, so nothing is proved. "
            "Once it is back, save the fleet workbook or plan again."
            for name, outage in self.outages.items()
            if outage.shift[0] < outage.begins and now < outage.ends < self._end_of_its_shift(name, outage)
            if now < outage.begins or name in on_the_road
        )

    def _end_of_its_shift(self, name: str, outage: Outage) -> float:
        """As it would be without the outage, which may have cut the whole day short."""
        opens, closes = outage.shift
        whole = replace(self.base.problem.vehicle_by_id[name], shift_from=opens, shift_to=closes)
        return min(closes, max(self.ends, end_of_a_shift(whole)))

    def _published(self) -> Published:
        """A day that has begun without a plan has an empty one."""
        published = self.day.published or Published(Plan((), (), 0.0, date=self.day.date), units=self.units)
        if published.units == self.units:
            return published
        vehicles = tuple(_in_units(placed, published.units, self.units) for placed in published.vehicles)
        requests = tuple(in_units(placed, published.units, self.units) for placed in published.requests)
        handed_over = tuple((name, in_units(own, published.units, self.units)) for name, own in published.handed_over)
        return replace(published, requests=requests, vehicles=vehicles, handed_over=handed_over)

    def _now(self) -> float | None:
        """It never goes back, and what is reported has happened."""
        plan = self.day.plan
        known = [report.time for report in self.day.reports if report.time is not None]
        if plan and plan.now is not None:
            known.append(plan.now)
        if self.minute is not None and (self.present.is_given or self._goes_by_the_clock(self.minute)):
            known.append(self.minute)
        elif plan:
            untimed = {(report.request, report.action) for report in self.day.reports if report.time is None}
            known += [s.start for route in plan.routes for s in route.stops if (s.request, s.action) in untimed]
        return max(known, default=None)

    def _goes_by_the_clock(self, minute: float) -> bool:
        """A past date that never had a plan in time is planned for the record, from its beginning."""
        problem, published = self.base.problem, self.day.published
        if not problem.clock or (self.day.alone and any(request.on_board for request in problem.requests)):
            return False  # a file that says itself what is on board has made its own present
        shifts = [
            self.outages[v.id].shift[0] if v.id in self.outages else v.shift_from
            for v in problem.vehicle_by_id.values()
        ]
        has_begun = self._elapsed(min(shifts)) < minute
        return has_begun and (not self.is_over or (published is not None and published.was_in_time))

    def _as_filed(self) -> Parts:
        def placed(order: Order) -> PlacedRequest:
            return in_units(order.placed, order.units, self.units)

        orders = wanted(self.day)
        names = {order.id for order in orders}
        called_off = [o for o in self.day.orders if o.is_cancelled and not o.is_gone and o.id not in names]
        parts = Parts.of(self.base.problem)
        parts.requests, parts.withdrawn_requests = list(map(placed, orders)), list(map(placed, called_off))
        return in_elapsed_minutes(parts, self.change) if self.change else parts

    def _as_driven(self, published: Published, parts: Parts, now: float) -> tuple[Plan, Plan]:
        """With the reports, and also with the breakdowns."""
        plan = published.plan
        out = {route.vehicle for route in _routes(plan)} - {placed.id for placed in parts.vehicles}
        if self.day.plan is None or not (out or self.day.reports):
            return plan, plan
        told = self._joined(driven.as_told(published, out))
        reported = driven.with_the_reports(told, self.day, now)
        return reported, driven.with_the_breakdowns(told, reported, self.outages, now)

    def _told_as_done(self) -> set[str]:
        notes = (note for file in self.day.files for note in file.notes if not note.faulty)
        statuses = ((note.skipped, note.text.partition('"')[2].rpartition('"')[0]) for note in notes)
        return {name for name, status in statuses if name and status and state_of(status) == "done"}

    def _places_on_the_way(self, published: Published, earlier: Plan, now: float) -> list[Place]:
        """Where a vehicle may be, though no order or vehicle names the place any more."""
        names = {wait.place for route in _routes(earlier) for wait in route.waits}
        names |= {route.ends[1] for route in _routes(earlier) if route.ends}
        for route in earlier.routes:
            begun = sum(stop.start < route.present(now) for stop in route.stops)
            names |= {route.leg(begun).place} if begun < len(route.stops) and driven.has_left(route, now) else set()
        table = self.base.sources.times
        places = (place for name, place in _places_of(published).items() if name in names)
        return [place for place in places if table is None or table.names.find(place.name) is not None]

    def _joined(self, parts: Parts) -> Problem:
        """An order that is tied to a vehicle which the fleet no longer has is one for a vehicle out of service."""
        fleet = [*parts.vehicles, *parts.withdrawn_vehicles]
        named = {placed.request.vehicle for placed in (*parts.requests, *parts.withdrawn_requests)}
        missing = sorted(name for name in named - {placed.id for placed in fleet} if name)
        gone = [replace(fleet[0], vehicle=replace(fleet[0].vehicle, id=name)) for name in missing]
        parts = replace(parts, withdrawn_vehicles=[*parts.withdrawn_vehicles, *gone])
        problem = joined(self.base, parts, self._notes(), self._tables())
        columns = tuple(dict.fromkeys(column for reading in self.readings for column in reading.problem.columns))
        return replace(problem, name=self._name(), date=self.day.date, clock_change=self.change, columns=columns)

    def _name(self) -> str:
        return self.day.files[0].name if len(self.day.files) == 1 else self.day.name

    def _notes(self) -> list[Note]:
        notes = []
        for file in self.day.files:
            prefix = f"[{file.name}]" if len(self.day.files) > 1 else ""
            notes += [n if n.where.startswith("[") else replace(n, where=prefix + n.where) for n in file.notes]
        return [*notes, *self.day.fleet_notes]

    def _tables(self) -> list[TravelTimes]:
        """Last come the legs that the plan was made with, for a place that no table has any more."""
        tables = [reading.sources.times for reading in self.readings[1:] if reading.sources.times]
        if not (tables or self.base.sources.times):
            return []
        legs = []
        for route in self.day.plan.routes if self.day.plan else ():
            origins = [route.ends[0] if route.ends else "", *(leg.place for leg in route.legs)]
            legs += [
                (a, leg.place, leg.minutes)
                for a, leg in zip(origins, route.legs, strict=False)
                if a and leg.minutes is not None
            ]
        return [*tables, table_of(legs)] if legs else tables


def _routes(plan: Plan) -> tuple[Route, ...]:
    return *plan.routes, *plan.recalled


def _with_an_end(placed: PlacedVehicle, minute: float) -> PlacedVehicle:
    return (
        replace(placed, vehicle=replace(placed.vehicle, shift_to=minute))
        if placed.vehicle.shift_to == math.inf
        else placed
    )


def _in_units(placed: PlacedVehicle, old: tuple[str, ...], new: tuple[str, ...]) -> PlacedVehicle:
    if len(old) == len(new) == 1:
        return placed
    room = dict(zip(old, placed.vehicle.capacity, strict=False))
    return replace(placed, vehicle=replace(placed.vehicle, capacity=tuple(room.get(unit, math.inf) for unit in new)))


def _with_facts(problem: Problem, route: Route, now: float) -> Route:
    """A route that names what the day lacks is left for the planner to refuse."""
    begun = (stop for stop in route.stops if stop.start < route.present(now))
    if route.vehicle in problem.vehicle_by_id and all(
        problem.has_the_stop(route.vehicle, s.request, s.action) for s in begun
    ):
        return with_its_past_as_fact(problem, route, now)
    return route


def _places_of(published: Published) -> dict[str, Place]:
    requests = (*published.requests, *(placed for _, placed in published.handed_over))
    places = [place for placed in requests for place in (placed.pickup, placed.delivery)]
    places += [place for placed in published.vehicles for place in (placed.start, placed.end)]
    return {place.name: place for place in (*published.other_places, *places) if place}


def _where_it_stands(vehicle: str, plan: Plan, published: Published) -> Place | None:
    """None if it is still at its Start."""
    route = next((route for route in _routes(plan) if route.vehicle == vehicle), None)
    if route is None:
        return None
    names = [route.leg(len(route.stops) - 1).place] if route.stops else []
    names += [wait.place for wait in route.waits if wait.after == len(route.stops)]
    if not route.stranded and route.ends and route.ends[1]:
        names.append(route.ends[1])
    return _places_of(published).get(names[-1]) if names else None
