"""Travel times that count as given."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np


class Table:
    """A square table of minutes. It may be asymmetric, hold zeros, and break the triangle inequality."""

    metric = False

    def __init__(
        self, minutes: np.ndarray, kilometres: np.ndarray | None = None, source: str = "the Travel Times table"
    ) -> None:
        self._minutes = np.array(minutes, dtype=np.float64)
        if self._minutes.ndim != 2 or len(set(self._minutes.shape)) != 1 or not (self._minutes >= 0).all():
            raise ValueError("Travel times must be a square table of minutes, 0 or more; use inf for no road.")
        self._kilometres = kilometres
        self.source = source

    def minutes(self, origin: int, destination: int) -> float:
        return float(self._minutes[origin, destination])

    def kilometres(self, origin: int, destination: int) -> float | None:
        distance = math.nan if self._kilometres is None else float(self._kilometres[origin, destination])
        return distance if math.isfinite(distance) else None

    def kilometre_matrix(self, places: Sequence[int]) -> np.ndarray:
        """As `matrix`. NaN is not known."""
        if self._kilometres is None:
            return np.full((len(places), len(places)), np.nan)
        return np.array(self._kilometres[np.ix_(places, places)], float)

    def among(self, places: Sequence[int]) -> Table:
        """The table of these places alone."""
        both = np.ix_(places, places)
        return Table(self._minutes[both], None if self._kilometres is None else self._kilometres[both], self.source)

    def matrix(self, places: Sequence[int]) -> np.ndarray:
        return self._minutes[np.ix_(places, places)]
