"""A vehicle whose day has begun, as the rest of the day sees it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdptw_core.problem import Job, Request, Vehicle

_HOMECOMING = "\0"
"""Begins the ID of a homecoming. No file can hold it."""


@dataclass(frozen=True, eq=False)
class FirstLegs:
    """The way to a vehicle's next stop, where that is not the table's leg from its `start`.

    Each array has an entry for each place, and a last one for the vehicle's End.
    """

    minutes: np.ndarray  # from `shift_from` until the stop can start
    km: np.ndarray  # what counts towards Max km
    paid_minutes: np.ndarray
    paid_km: np.ndarray


@dataclass(frozen=True)
class VehicleUnderWay(Vehicle):
    """Its shift, room, limits and break are what is left of them."""

    first_legs: FirstLegs | None = None
    is_out_of_hours_first: bool = False  # its Max Hours end before its shift does


def homecoming(vehicle: Vehicle) -> Request:
    """An empty load on board, which is no stop and is delivered on the spot.

    An idle vehicle costs nothing, but one that is out must get home, with or without more work. To serve this
    request is to have a route, so the solvers pay for the way home, and keep its limits.
    """
    nothing = (0.0,) * len(vehicle.capacity)
    return Request(_HOMECOMING + vehicle.id, None, Job(vehicle.start, vehicle.shift_from), nothing, vehicle=vehicle.id)


def is_homecoming(request_id: str) -> bool:
    return request_id.startswith(_HOMECOMING)
