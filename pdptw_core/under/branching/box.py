"""The stabiliser: the jobs' duals stay in a box, which moves once it has been explored (Marsten and others, 1975)."""

from __future__ import annotations

import numpy as np

from pdptw_core.model.master import Master

_WIDEST = 1e8


class Box:
    def __init__(self, centre: np.ndarray, scale: float, radius: float, dearest_vehicle: float) -> None:
        """`scale` is the size of the value that the duals share out, and `radius` a share of their mean."""
        self.centre = centre
        self._first_radius = radius * max(scale, 1e-3) / len(centre)
        self._radius = self._first_radius
        self._others = 4 * (scale + dearest_vehicle) + 10

    @property
    def can_grow(self) -> bool:
        return self._radius < _WIDEST

    def put_on(self, master: Master) -> None:
        master.set_box(self.centre, self._radius, self._others)

    def move(self, centre: np.ndarray, explored: bool) -> None:
        """It grows if pricing found nothing more within it, and otherwise shrinks."""
        self.centre = centre
        if explored:
            self._radius *= 1.6
            self._others = min(_WIDEST, 1.3 * self._others)
        else:
            self._radius = max(self._first_radius, 0.7 * self._radius)
