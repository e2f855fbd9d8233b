"""What a search for an address gives."""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

EXACT = "exact"


class Found(NamedTuple):
    """`how` is "exact", or a word for the kind of guess. `taken` is the address that the coordinates are of."""

    latitude: float
    longitude: float
    how: str
    taken: str


class NotFound(LookupError):
    """Its arguments are the cause, and suggestions or nothing."""


class Geocoder(Protocol):
    def find(self, address: str) -> Found:
        """Raises NotFound for an address that is unknown, or could be in several places."""


def metres(a: tuple[float, float], b: tuple[float, float]) -> float:
    """Between two (latitude, longitude) points that are not far apart."""
    return 111_200 * math.hypot(a[0] - b[0], (a[1] - b[1]) * math.cos(math.radians(a[0])))
