"""A vehicle whose day has begun, as the rest of the day sees it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pdptw_core.problem import Job, Request, Vehicle

_HOMECOMING = "\0"
"""Begins the ID of a homecoming. No file can hold it."""


@dataclass(frozen=True, eq=False)
class FirstLegs:
    """The way to a vehicle's next stop, where that is not the table's leg from its `start`.

    Each array has an entry for each place, then one for loading at each of `depots`, and last one for the End.
    """

    minutes: np.ndarray  # from `shift_from` until the stop can start
    km: np.ndarray  # what counts towards Max km
    paid_minutes: np.ndarray
    paid_km: np.ndarray
    depots: tuple[int, ...] = ()
    rested: np.ndarray | None = None  # when it can set out after a break where it stands, if not at that break's end

    def column(self, place: int, loads: bool) -> int:
        return target_column(len(self.minutes) - len(self.depots) - 1, self.depots, place, loads)


def target_column(places: int, depots: tuple[int, ...], place: int, loads: bool) -> int:
    """The entry of `FirstLegs` for a stop at that place, which is a pickup if it `loads`."""
    return places + depots.index(place) if loads and place in depots else place


@dataclass(frozen=True)
class VehicleUnderWay(Vehicle):
    """Its shift, room, limits and break are what is left of them. Its break may start before `shift_from`."""

    first_legs: FirstLegs | None = None
    ended_by: str = ""  # the rule that ends its day before its shift does
    left_at: float = 0.0
    whole_shift: tuple[float, float] = (0.0, math.inf)
    unrested_until: float = math.inf  # if it is done by then, it needs no break
    paid_from: float = 0.0  # where waiting is paid, the past has paid for its time until then
    idle_waiting: float | None = None  # if it has finished: what it has waited since then, unless it gets more work
    loads_at: int | None = None  # the place of its last stop, if that was a pickup


def first_legs_of(vehicle: Vehicle) -> FirstLegs | None:
    return vehicle.first_legs if isinstance(vehicle, VehicleUnderWay) else None


def homecoming(vehicle: Vehicle) -> Request:
    """An empty load on board, which is no stop and is delivered on the spot.

    An idle vehicle costs nothing, but one that is out must get home, with or without more work. To serve this
    request is to have a route, so the solvers pay for the way home, and keep its limits.
    """
    nothing = (0.0,) * len(vehicle.capacity)
    return Request(_HOMECOMING + vehicle.id, None, Job(vehicle.start, vehicle.shift_from), nothing, vehicle=vehicle.id)


def is_homecoming(request_id: str) -> bool:
    return request_id.startswith(_HOMECOMING)
