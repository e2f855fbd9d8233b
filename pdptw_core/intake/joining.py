"""Requests and vehicles from several readings, each with places of its own, as one problem."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pdptw_core.intake.cells.names import Names
from pdptw_core.intake.cells.numbers import UNITS
from pdptw_core.intake.day_file import DayFile
from pdptw_core.intake.faults import refusal
from pdptw_core.intake.problem.day_travel import DayTravel
from pdptw_core.intake.problem.place_notes import with_the_notes_of
from pdptw_core.intake.problem.travel_times import TravelTimes
from pdptw_core.problem import Job, Note, Place, Problem, Request, Vehicle


@dataclass(frozen=True)
class PlacedRequest:
    """A request that is part of no problem. Its jobs' own numbers for their places are all 0."""

    request: Request
    pickup: Place | None
    delivery: Place

    @classmethod
    def of(cls, problem: Problem, request: Request) -> PlacedRequest:
        pickup, delivery = request.pickup, request.delivery
        loose = replace(request, pickup=pickup and replace(pickup, place=0), delivery=replace(delivery, place=0))
        return cls(loose, problem.places[pickup.place] if pickup else None, problem.places[delivery.place])

    @property
    def id(self) -> str:
        return self.request.id

    def changed(self, **changes: object) -> PlacedRequest:
        """With these fields of its request."""
        return replace(self, request=replace(self.request, **changes))  # type: ignore[arg-type]


@dataclass(frozen=True)
class PlacedVehicle:
    """Likewise a vehicle."""

    vehicle: Vehicle
    start: Place
    end: Place | None

    @classmethod
    def of(cls, problem: Problem, vehicle: Vehicle) -> PlacedVehicle:
        end = None if vehicle.end is None else problem.places[vehicle.end]
        return cls(replace(vehicle, start=0, end=None), problem.places[vehicle.start], end)

    @property
    def id(self) -> str:
        return self.vehicle.id


@dataclass
class Parts:
    """What a problem is put together from. The fields are those of `Problem`."""

    requests: list[PlacedRequest] = field(default_factory=list)
    withdrawn_requests: list[PlacedRequest] = field(default_factory=list)
    vehicles: list[PlacedVehicle] = field(default_factory=list)
    withdrawn_vehicles: list[PlacedVehicle] = field(default_factory=list)
    handed_over: list[tuple[str, PlacedRequest]] = field(default_factory=list)
    other_places: list[Place] = field(default_factory=list)  # where a vehicle is, or was, without a stop

    @classmethod
    def of(cls, problem: Problem) -> Parts:
        return cls(
            [PlacedRequest.of(problem, request) for request in problem.requests],
            [PlacedRequest.of(problem, request) for request in problem.withdrawn_requests],
            [PlacedVehicle.of(problem, vehicle) for vehicle in problem.vehicles],
            [PlacedVehicle.of(problem, vehicle) for vehicle in problem.withdrawn_vehicles],
            [(name, PlacedRequest.of(problem, request)) for name, request in problem.handed_over],
        )


def joined(base: DayFile, parts: Parts, notes: Iterable[Note], tables: Sequence[TravelTimes] = ()) -> Problem:
    """The settings are those of `base`. Legs that its table lacks come from the other `tables`."""
    if parts == Parts.of(base.problem):
        return replace(base.problem, notes=tuple(dict.fromkeys(notes)))
    numbers: dict[Place, int] = {}
    versions = defaultdict(list, {place: [place] for place in base.problem.places})

    def number(place: Place) -> int:
        versions[place].append(place)
        return numbers.setdefault(place, len(numbers))

    def job(old: Job, place: Place) -> Job:
        return replace(old, place=number(place))

    def vehicle(own: PlacedVehicle) -> Vehicle:
        return replace(own.vehicle, start=number(own.start), end=None if own.end is None else number(own.end))

    def request(own: PlacedRequest) -> Request:
        pickup = job(own.request.pickup, own.pickup) if own.request.pickup and own.pickup else None
        return replace(own.request, pickup=pickup, delivery=job(own.request.delivery, own.delivery))

    fleet = tuple(map(vehicle, parts.vehicles))
    off_the_road = tuple(map(vehicle, parts.withdrawn_vehicles))
    wanted = tuple(map(request, parts.requests))
    withdrawn = tuple(map(request, parts.withdrawn_requests))
    handed_over = tuple((name, request(own)) for name, own in parts.handed_over)
    names = {place.name for place in numbers}
    for place in parts.other_places:
        if place.name not in names:
            number(place)
    places = tuple(with_the_notes_of(versions[place]) for place in numbers)
    notes = list(notes)
    times = _all_times([table for table in (base.sources.times, *tables) if table], places, notes)
    if not times and len({place.latitude is None for place in places}) > 1:
        cause = "Some of the day's places have X, Y, and others Latitude, Longitude."
        raise refusal(base.problem.name, cause, "Use one kind for all.")
    travel = DayTravel(places, {v.profile for v in (*fleet, *off_the_road)}, base.sources._replace(times=times))
    source_of_times, profiles = travel.among(places)
    return replace(
        base.problem,
        places=places,
        requests=wanted,
        vehicles=fleet,
        travel=source_of_times,
        profiles=profiles,
        notes=tuple(dict.fromkeys((*notes, *travel.notes))),
        withdrawn_requests=withdrawn,
        withdrawn_vehicles=off_the_road,
        handed_over=handed_over,
    )


def with_standing_orders(file: DayFile, standing: DayFile) -> Problem:
    """A row of the file with the same ID replaces a standing order, or cancels it."""
    parts = Parts.of(file.problem)
    own = {*file.problem.request_by_id, *file.cancelled}
    parts.requests += [one for one in Parts.of(standing.problem).requests if one.id not in own]
    return joined(file, parts, (*file.problem.notes, *standing.problem.notes))


def check_alike(problem: Problem, first: Problem) -> None:
    """Loads are in the capacities' unit. Where those have none, two files must not disagree about it."""
    if problem.clock != first.clock:
        raise refusal(problem.name, f"Its Times setting differs from that of {first.name}.", "Use the same in both.")
    for own, other in zip(problem.dimensions, first.dimensions, strict=False):
        if own != other and own and other and (own in UNITS or other in UNITS):
            cause = f"Its loads are in {own}, those of {first.name} in {other}, and the capacity has no unit."
            raise refusal(problem.name, cause, "Add the unit to the fleet's Capacity, as in Capacity kg.")


def table_of(legs: Iterable[tuple[str, str, float]]) -> TravelTimes:
    """From (origin, destination, minutes). The other legs are not known."""
    legs = list(legs)
    labels = list(dict.fromkeys(name for origin, destination, _ in legs for name in (origin, destination)))
    rows = {label: row for row, label in enumerate(labels)}
    minutes = np.full((len(labels), len(labels)), np.nan)
    for origin, destination, value in legs:
        minutes[rows[origin], rows[destination]] = value
    return TravelTimes(labels, Names(rows.items()), minutes)


def _all_times(tables: list[TravelTimes], places: Sequence[Place], notes: list[Note]) -> TravelTimes | None:
    """One table of these places from the files' own, the first that has a leg deciding."""
    if not tables:
        return None
    labels = list(dict.fromkeys(place.name for place in places))
    minutes, km = np.full((2, len(labels), len(labels)), np.nan)
    for table in tables:
        rows = [(own, row) for own, label in enumerate(labels) if (row := table.names.find(label)) is not None]
        ours, theirs = (np.ix_(part, part) for part in np.array(rows, int).reshape(-1, 2).T)
        unknown = np.isnan(minutes[ours])
        minutes[ours] = np.where(unknown, table.minutes[theirs], minutes[ours])
        if table.kilometres is not None:
            km[ours] = np.where(unknown, table.kilometres[theirs], km[ours])
    np.fill_diagonal(minutes, np.nan_to_num(minutes.diagonal()))
    if missing := int(np.isnan(minutes).sum()):
        words = f"No table has {missing:,} of the legs between the day's places, so they are not driven."
        notes.append(Note(words, "Travel Times", warning=True))
    has_km = any(table.kilometres is not None for table in tables)
    names = Names((label, row) for row, label in enumerate(labels))
    return TravelTimes(labels, names, np.where(np.isnan(minutes), np.inf, minutes), km if has_km else None)
