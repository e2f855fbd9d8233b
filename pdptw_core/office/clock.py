"""The present, in a day's own minutes. The clock is always an argument: a time with its zone."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from pdptw_core.common.clock_change import ClockChange
from pdptw_core.common.words import DAY
from pdptw_core.intake.joining import Parts, PlacedRequest, PlacedVehicle
from pdptw_core.plan import Plan
from pdptw_core.problem import Job, Vehicle

_NOON, _DAWN = 12 * 60, 6 * 60


@dataclass(frozen=True)
class Present:
    """`minute` has passed since the day's midnight, and is None where nothing tells. It is negative before the day."""

    minute: float | None = None
    change: ClockChange | None = None
    is_given: bool = False  # by the user, and not by the clock


def in_the_night_shift(now: float, vehicles: Sequence[Vehicle]) -> float:
    """A time that is given before every shift, and within the hours of a night shift, is on the next day."""
    is_before = all(now < vehicle.shift_from for vehicle in vehicles)
    return now + DAY if is_before and any(now + DAY <= vehicle.shift_to < math.inf for vehicle in vehicles) else now


def present_on(date: dt.date | None, clock: dt.datetime) -> Present:
    if date is None:
        return Present()
    midnight = dt.datetime.combine(date, dt.time(), clock.tzinfo).timestamp()
    return Present(math.ceil((clock.timestamp() - midnight) / 60), _change_after(midnight, clock.tzinfo))


def _change_after(midnight: float, zone: dt.tzinfo | None) -> ClockChange | None:
    """Within a day and its night."""

    def offset(minute: int) -> float:
        ahead = dt.datetime.fromtimestamp(midnight + 60 * minute, zone).utcoffset()
        return ahead.total_seconds() / 60 if ahead else 0.0

    if offset(0) == offset(2 * DAY):
        return None
    minute = next(minute for minute in range(0, 2 * DAY + 1, 15) if offset(minute) != offset(0))
    return ClockChange(minute, offset(minute) - offset(0))


def end_of_the_day(vehicles: Iterable[Vehicle], plan: Plan | None) -> float:
    """Midnight, or the end of the night's work. An evening's shift without an end runs until dawn."""
    ends = [v.shift_to if v.shift_to < math.inf else DAY + _DAWN * (v.shift_from >= _NOON) for v in vehicles]
    routes = (route for route in (plan.routes if plan else ()) if route.stops)
    return max([DAY, *ends, *(route.finish or route.stops[-1].start for route in routes)])


def change_in_the_shifts(change: ClockChange | None, vehicles: Iterable[Vehicle]) -> ClockChange | None:
    """One that falls outside all shifts concerns no plan."""
    for vehicle in vehicles if change else ():
        assert change
        if vehicle.shift_from < change.minute + max(0.0, change.by) and change.minute < end_of_a_shift(vehicle):
            return change
    return None


def end_of_a_shift(vehicle: Vehicle) -> float:
    return vehicle.shift_to if vehicle.shift_to < math.inf else end_of_the_day([vehicle], None)


def in_elapsed_minutes(parts: Parts, change: ClockChange) -> Parts:
    """Windows and shifts are written by the clock."""

    def job(own: Job) -> Job:
        gaps = tuple((change.elapsed(opens), change.elapsed(closes)) for opens, closes in own.gaps)
        return replace(own, opens=change.elapsed(own.opens), closes=change.elapsed(own.closes), gaps=gaps)

    def request(own: PlacedRequest) -> PlacedRequest:
        return own.changed(pickup=own.request.pickup and job(own.request.pickup), delivery=job(own.request.delivery))

    def vehicle(own: PlacedVehicle) -> PlacedVehicle:
        names = ("shift_from", "shift_to", "break_from", "break_to")
        times = {name: change.elapsed(getattr(own.vehicle, name)) for name in names}
        return replace(own, vehicle=replace(own.vehicle, **times))  # type: ignore[arg-type]

    return replace(
        parts,
        requests=list(map(request, parts.requests)),
        withdrawn_requests=list(map(request, parts.withdrawn_requests)),
        vehicles=list(map(vehicle, parts.vehicles)),
        withdrawn_vehicles=list(map(vehicle, parts.withdrawn_vehicles)),
    )
