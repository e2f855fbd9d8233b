"""Road times for a day's places, from a map or a server, with the way from each place to its road."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pdptw_core.travel._table import Table

FREE_METRES, DOUBTFUL_METRES, MOST_METRES = 100, 250, 1000
"""A house is this far from its road at no charge; beyond this it gets a warning; and beyond this no road time."""
_GAP_KM_PER_HOUR = 10.0


class RoadTable(Table):
    """`gaps` are each place's metres from its road, to which OSRM moves any point for nothing."""

    def __init__(
        self,
        minutes: np.ndarray,
        km: np.ndarray,
        gaps: np.ndarray,
        points: Sequence[tuple[float, float]],
        source: str,
        factor: float = 1.0,
    ) -> None:
        """`minutes` and `km` are between the roads. The times are multiplied by `factor`."""
        extra = np.where(gaps > MOST_METRES, np.inf, np.maximum(0.0, gaps - FREE_METRES) / 1000)
        slowed = f", times {factor:g}" if factor != 1 else ""
        super().__init__(factor * minutes, np.array(km, np.float32), source + slowed)
        self.gaps, spots = gaps, np.unique(np.array(points), axis=0, return_inverse=True)[1].ravel()
        for place in np.flatnonzero(extra).tolist():
            elsewhere = spots != spots[place]
            for table, charge in (
                (self._minutes, extra[place] * 60 / _GAP_KM_PER_HOUR),
                (self._kilometres, extra[place]),
            ):
                assert table is not None
                table[place, elsewhere] += charge
                table[elsewhere, place] += charge
