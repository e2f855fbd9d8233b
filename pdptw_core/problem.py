"""The day to be planned, as frozen data.

Times are minutes after midnight of the plan's day; durations are minutes, and so are costs unless a vehicle has a
rate. A window bounds the start of service, both ends included. Places are referred to by their position in
`Problem.places`.
"""

from __future__ import annotations

import datetime as dt
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, pairwise
from typing import Protocol

import numpy as np

from pdptw_core.common.clock_change import ClockChange, Dial

__all__ = ["Job", "Note", "Place", "Problem", "Request", "Travel", "Vehicle"]

RANKS = ("on board", "high", "normal", "low")


class Travel(Protocol):
    """Where travel times come from. No road is `inf`."""

    @property
    def source(self) -> str:
        """The origin of the times, in a dispatcher's words."""

    @property
    def metric(self) -> bool:
        """True only if a detour is never faster than the direct leg."""

    def minutes(self, origin: int, destination: int) -> float:
        """Of driving, by the direct leg."""

    def kilometres(self, origin: int, destination: int) -> float | None:
        """Of the direct leg, or None if they are not known."""

    def matrix(self, places: Sequence[int]) -> np.ndarray:
        """A new square table of the minutes between these places, which may repeat."""


@dataclass(frozen=True)
class Place:
    """Latitude and longitude are degrees. X and Y are minutes of driving.

    `found` is "given", "exact" if its address was found on the map, or a few words for the kind of guess. `matched` is
    the address that was found. `setup` is the minutes spent on each arrival from another place, before any service.
    `hours` are its opening hours as they were written; its jobs' windows already keep to them. `details` are
    (title, text) for drivers. Two places that differ in these alone are the same place.
    """

    name: str
    latitude: float | None = None
    longitude: float | None = None
    x: float | None = None
    y: float | None = None
    address: str = ""
    found: str = "given"
    matched: str = ""
    setup: float = 0.0
    hours: str = ""
    details: tuple[tuple[str, str], ...] = field(default=(), compare=False)

    @property
    def is_guess(self) -> bool:
        return self.found not in ("given", "exact")


@dataclass(frozen=True)
class Job:
    """One end of a request: a pickup or a delivery.

    Service cannot start strictly within any of the ascending `gaps`.
    """

    place: int
    opens: float = 0.0
    closes: float = math.inf
    service: float = 0.0
    gaps: tuple[tuple[float, float], ...] = ()

    def __post_init__(self) -> None:
        if not (math.isfinite(self.opens) and self.opens <= self.closes and 0 <= self.service < math.inf):
            raise ValueError(f"{self} needs opens <= closes and a service time of 0 or more.")
        if any(a > b for a, b in pairwise(chain.from_iterable(self.gaps))):
            raise ValueError(f"{self} needs its gaps in order, and apart from each other.")

    @property
    def windows(self) -> list[tuple[float, float]]:
        """When service may start. There is none if the place is closed throughout."""
        ends = [-math.inf, *chain.from_iterable(self.gaps), math.inf]
        clipped = ((max(a, self.opens), min(b, self.closes)) for a, b in zip(ends[::2], ends[1::2], strict=True))
        return [(opens, closes) for opens, closes in clipped if opens <= closes and opens < math.inf]


@dataclass(frozen=True)
class Request:
    """A load to carry. Without a pickup it is already on board `vehicle`.

    `max_ride` is the most minutes from the end of the pickup's service to the start of the delivery's. `source` is the
    file that it came from, on a day of several. `surcharge` is a vehicle, and what any other costs more for it.
    `usual_vehicle` is only a preference. `may_split` lets the reader make parts of it, each of which is `part_of` it.
    """

    id: str
    pickup: Job | None
    delivery: Job
    load: tuple[float, ...] = (0.0,)
    priority: int = 2
    needs: frozenset[str] = frozenset()
    vehicle: str | None = None
    details: tuple[tuple[str, str], ...] = ()
    max_ride: float = math.inf
    source: str = ""
    surcharge: tuple[str, float] | None = None
    usual_vehicle: str | None = None
    may_split: bool = False
    part_of: str = ""

    def __post_init__(self) -> None:
        if not self.max_ride >= 0 or (self.surcharge and not self.surcharge[1] >= 0):
            raise ValueError(f"Request {self.id} needs a ride limit and a surcharge of 0 or more.")
        if self.priority not in (1, 2, 3):
            raise ValueError(f"Request {self.id} has priority {self.priority}; use 1 (high), 2 or 3 (low).")
        if not all(0 <= amount < math.inf for amount in self.load):
            raise ValueError(f"Request {self.id} has load {self.load}; use amounts of 0 or more.")
        if self.pickup is None and self.vehicle is None:
            raise ValueError(f"Request {self.id} is on board; name the vehicle that carries it.")

    @property
    def on_board(self) -> bool:
        return self.pickup is None

    @property
    def rank(self) -> int:
        """The position in RANKS. One request of a rank outweighs any number of later ranks."""
        return 0 if self.on_board else self.priority

    def job(self, action: str) -> Job:
        """Its "pickup" or its "delivery"."""
        job = self.pickup if action == "pickup" else self.delivery
        if job is None:
            raise ValueError(f"Request {self.id} is on board and has no pickup.")
        return job


@dataclass(frozen=True)
class Vehicle:
    """Without an `end`, the vehicle stops at its last job.

    A break of `break_minutes` starts between `break_from` and `break_to`, unless the vehicle is done by the latter, or
    leaves no earlier than such a break could end. `break_after` replaces those two ways to need none: it is the most
    minutes that the vehicle is out without its break, before it and after it. `max_minutes` bounds the time from
    leaving to being done.
    """

    id: str
    capacity: tuple[float, ...]
    start: int
    end: int | None = None
    shift_from: float = 0.0
    shift_to: float = math.inf
    max_stops: int | None = None
    fixed_cost: float = 0.0
    skills: frozenset[str] = frozenset()
    details: tuple[tuple[str, str], ...] = ()
    profile: str = "car"
    break_minutes: float = 0.0
    break_from: float = 0.0
    break_to: float = math.inf
    max_minutes: float = math.inf
    max_km: float = math.inf
    cost_per_hour: float = 0.0
    cost_per_km: float = 0.0
    break_after: float = math.inf

    def __post_init__(self) -> None:
        if not (math.isfinite(self.shift_from) and self.shift_from <= self.shift_to):
            raise ValueError(f"The shift of {self.id} ends before it begins.")
        if not all(amount >= 0 for amount in (*self.capacity, self.fixed_cost, self.max_stops or 0)):
            raise ValueError(f"Vehicle {self.id} needs a capacity, fixed cost and stop limit of 0 or more.")
        limits = (self.break_minutes, self.break_after, self.max_minutes, self.max_km)
        rates = (self.cost_per_hour, self.cost_per_km)
        if not (all(value >= 0 for value in limits + rates) and self.break_from <= self.break_to):
            raise ValueError(f"Vehicle {self.id} needs limits and rates of 0 or more, and break_from <= break_to.")

    @property
    def has_break(self) -> bool:
        """Whether some day of its would need one."""
        return self.break_minutes > 0 and (self.break_to < self.shift_to or self.break_after < math.inf)


@dataclass(frozen=True)
class Note:
    """Something the reader decided or noticed.

    A `skipped` note stands for a request row that is not planned: because it is `faulty`, or else because it is not for
    this plan, as a cancelled order is not.
    """

    text: str
    where: str = ""
    warning: bool = False
    skipped: str | None = None
    faulty: bool = True


@dataclass(frozen=True)
class ColumnReading:
    """How a column of the input was read. `means` is the mapping that says the same, or nothing.

    For one that is not used, `perhaps` is a meaning that has been tried, and `flag` says that on the command line.
    """

    sheet: str
    title: str
    means: str
    remark: str = ""
    values: tuple[str, ...] = ()
    perhaps: str = ""
    flag: str = ""


@dataclass(frozen=True, eq=False)
class Problem:
    """`dimensions` are the units of the loads. Without `clock`, times are shown as plain minutes.

    `profiles` has the travel of those vehicles' profiles that do not go by `travel`. `extract` is the path of the
    OpenStreetMap extract that the day was read with. Withdrawn requests and vehicles get no planning, but a plan may
    hold what they did before its `now`. `handed_over` has each request that was picked up by a vehicle that then broke
    down, as it was for that vehicle; it is now to be picked up from there. On the night of a `clock_change`, all times
    are the minutes that have really passed since midnight.

    With `paid_waiting`, a vehicle's time counts from leaving to being done, less its break. `loading` has the names of
    depots, each with the minutes that are spent before a run of pickups there. `margin`, in minutes, and `balance`, in
    percent, are preferences: they steer the plan, and are no part of its cost.
    """

    places: tuple[Place, ...]
    requests: tuple[Request, ...]
    vehicles: tuple[Vehicle, ...]
    travel: Travel
    dimensions: tuple[str, ...] = ("",)
    clock: bool = True
    date: dt.date | None = None
    name: str = ""
    notes: tuple[Note, ...] = ()
    profiles: tuple[tuple[str, Travel], ...] = ()
    extract: str = ""
    currency: str = ""
    withdrawn_requests: tuple[Request, ...] = ()
    withdrawn_vehicles: tuple[Vehicle, ...] = ()
    handed_over: tuple[tuple[str, Request], ...] = ()
    clock_change: ClockChange | None = None
    paid_waiting: bool = False
    loading: tuple[tuple[str, float], ...] = ()
    margin: float = 0.0
    balance: float = 0.0
    columns: tuple[ColumnReading, ...] = ()

    def __post_init__(self) -> None:
        if not all(0 <= value < math.inf for value in (self.margin, self.balance, *dict(self.loading).values())):
            raise ValueError("The margin, the balance and the minutes of loading must be 0 or more.")
        for ids in ([r.id for r in self.requests], [v.id for v in self.vehicles]):
            if repeated := [name for name, count in Counter(ids).items() if count > 1]:
                raise ValueError(f"IDs must be distinct, but {repeated[0]!r} is repeated.")
        amounts = [r.load for r in self.requests] + [v.capacity for v in self.vehicles]
        if any(len(amount) != len(self.dimensions) for amount in amounts):
            raise ValueError(f"Every load and capacity needs one amount for each of {self.dimensions}.")
        used = [job.place for r in self.requests for job in (r.pickup, r.delivery) if job]
        used += [place for v in self.vehicles for place in (v.start, v.end) if place is not None]
        if any(not 0 <= place < len(self.places) for place in used):
            raise ValueError(f"Places are numbered 0 to {len(self.places) - 1}; a job or vehicle names another.")
        for request in self.requests:
            if request.vehicle is not None and request.vehicle not in self.vehicle_by_id:
                raise ValueError(f"Request {request.id} names the unknown vehicle {request.vehicle!r}.")
        for v in self.vehicles:
            if (v.cost_per_km or v.max_km < math.inf) and all(
                self.travel_of(v).kilometres(p, p) is None for p in (v.start, 0)
            ):
                raise ValueError(f"Vehicle {v.id} has a limit or a rate in km, but the travel gives no kilometres.")

    @cached_property
    def request_by_id(self) -> dict[str, Request]:
        return {request.id: request for request in (*self.withdrawn_requests, *self.requests)}

    @cached_property
    def vehicle_by_id(self) -> dict[str, Vehicle]:
        return {vehicle.id: vehicle for vehicle in (*self.withdrawn_vehicles, *self.vehicles)}

    def request_of(self, vehicle: str, name: str) -> Request:
        """The request as it is for that vehicle's stops."""
        return self._handed_over.get((vehicle, name)) or self.request_by_id[name]

    def has_the_stop(self, vehicle: str, name: str, action: str) -> bool:
        """A load that is on board from the start has no pickup."""
        if name not in self.request_by_id:
            return False
        return action == "delivery" or (action == "pickup" and not self.request_of(vehicle, name).on_board)

    def was_handed_over(self, vehicle: str, name: str) -> bool:
        return (vehicle, name) in self._handed_over

    @cached_property
    def _handed_over(self) -> dict[tuple[str, str], Request]:
        return {(vehicle, request.id): request for vehicle, request in self.handed_over}

    @property
    def dial(self) -> Dial:
        """How its times are shown."""
        return self.clock and (self.clock_change or True)

    @cached_property
    def in_money(self) -> bool:
        """Whether costs are money, and not minutes."""
        return any(vehicle.cost_per_hour or vehicle.cost_per_km for vehicle in self.vehicle_by_id.values())

    def travel_of(self, vehicle: Vehicle) -> Travel:
        """The times and distances at which this vehicle drives."""
        return next((travel for profile, travel in self.profiles if profile == vehicle.profile), self.travel)

    def loading_at(self, place: int) -> float:
        """The minutes before a run of pickups there."""
        return next((minutes for name, minutes in self.loading if name == self.places[place].name), 0.0)

    def load_at_start(self, vehicle: Vehicle) -> tuple[float, ...]:
        """What is already on board, in each dimension."""
        aboard = [r.load for r in self._on_board if r.vehicle == vehicle.id]
        return tuple(math.fsum(load[d] for load in aboard) for d in range(len(self.dimensions)))

    def interchangeable_vehicles(self) -> list[list[Vehicle]]:
        """The fleet in groups whose members can swap routes without changing cost or validity."""
        pinned = {request.vehicle for request in self.requests} | {r.surcharge[0] for r in self.requests if r.surcharge}
        pinned |= {vehicle for vehicle, _ in self.handed_over}
        needed = frozenset[str]().union(*(request.needs for request in self.requests))
        groups: dict[Vehicle, list[Vehicle]] = {}
        for v in self.vehicles:
            alike = replace(v, id=v.id if v.id in pinned else "", skills=v.skills & needed, details=())
            groups.setdefault(alike, []).append(v)
        return list(groups.values())

    def count_by_rank(self, request_ids: Iterable[str]) -> tuple[int, ...]:
        """How many of these requests have each of the RANKS."""
        counts = Counter(self.request_by_id[name].rank for name in request_ids)
        return tuple(counts[rank] for rank in range(len(RANKS)))

    @cached_property
    def _on_board(self) -> list[Request]:
        return [request for request in self.requests if request.on_board]
