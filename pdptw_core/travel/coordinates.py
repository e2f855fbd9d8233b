"""Travel times worked out from coordinates when asked for, so a day of 10,000 places stays small to pass around."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

DETOUR = 1.3
SPEED = 30.0
_EARTH_KM = 6371.0088


class Euclidean:
    """Plain distances between X, Y points, read as minutes."""

    metric = True
    source = "straight lines between the X, Y coordinates"

    def __init__(self, points: Sequence[tuple[float, float]] | np.ndarray) -> None:
        self._points = np.array(points, dtype=np.float64)

    def minutes(self, origin: int, destination: int) -> float:
        return math.dist(self._points[origin], self._points[destination])

    def kilometres(self, origin: int, destination: int) -> float | None:
        return None

    def matrix(self, places: Sequence[int]) -> np.ndarray:
        return _distances(self._points[list(places)])


class StraightLine:
    """Great-circle distance between (latitude, longitude) points, times a detour factor, at a speed in km/h."""

    metric = True

    def __init__(self, points: Sequence[tuple[float, float]] | np.ndarray, speed: float = SPEED) -> None:
        lat, lon = np.radians(np.array(points, dtype=np.float64).reshape(-1, 2)).T
        self._halves = 0.5 * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
        self._pace = 60.0 / speed
        self.source = f"an estimate: straight lines times {DETOUR} for detours, at {speed:g} km/h"

    def kilometres(self, origin: int, destination: int) -> float:
        half_chord = math.dist(self._halves[origin], self._halves[destination])
        return math.asin(min(1.0, half_chord)) * 2 * _EARTH_KM * DETOUR

    def minutes(self, origin: int, destination: int) -> float:
        return self.kilometres(origin, destination) * self._pace

    def matrix(self, places: Sequence[int]) -> np.ndarray:
        table = _distances(self._halves[list(places)])
        np.arcsin(np.minimum(table, 1.0, out=table), out=table)
        table *= 2 * _EARTH_KM * DETOUR * self._pace
        return table

    def kilometre_matrix(self, places: Sequence[int]) -> np.ndarray:
        return self.matrix(places) / self._pace


def _distances(points: np.ndarray) -> np.ndarray:
    table = np.zeros((len(points), len(points)))
    axes = np.ascontiguousarray(points.T)
    for first in range(0, len(points), 16):  # a few rows at a time: no second table is ever held
        rows = table[first : first + 16]
        for axis in axes:
            step = axis[first : first + 16, None] - axis
            rows += step * step
        np.sqrt(rows, out=rows)
    return table
