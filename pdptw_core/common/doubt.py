"""What is left of a proof that has contradicted a checked plan."""

from __future__ import annotations

import os
from typing import NamedTuple

STRICT = "PDPTW_STRICT"
"""With this variable set, as in the tests, a doubt is an error."""
EVERY_STAGE = "the day's tables"
"""Stands for a stage where the fault lies in what all of them share."""
WITHDRAWN = "A part of the proof failed its own check, and what it had claimed is withdrawn."
_RESTS_ON = {"flow": "trips", "trips": "flow", "routes": "links"}
"""Flow and trips share one graph, and the routes are priced on what the links have left."""


class Contradiction(AssertionError):
    """A checked plan is impossible or dearer in a relaxation, or lies below a bound. That is a defect of pdptw."""


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise Contradiction(otherwise)


def is_above(value: float, cost: float) -> bool:
    """By more than rounding explains. NaN is above everything."""
    return not value <= cost + 1e-4 + 1e-9 * abs(cost)


class Doubt(NamedTuple):
    """A stage of the proof whose claims are withdrawn, and why."""

    stage: str
    cause: str

    def covers(self, stage: str) -> bool:
        """Whether that stage's claims go too."""
        return self.stage in (EVERY_STAGE, stage, _RESTS_ON.get(stage))

    @property
    def words(self) -> str:
        return (
            f"{WITHDRAWN} The plan has been checked as usual, and can be driven. "
            f"Please report this day ({self.stage}: {self.cause})."
        )

    def raise_if_strict(self) -> None:
        if os.environ.get(STRICT):
            raise Contradiction(f"{self.stage}: {self.cause}")
