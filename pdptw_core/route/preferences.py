"""What a plan should do if it can, beyond serving the most for the least. The evaluator knows each as a price."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from pdptw_core.problem import Problem


class Attachment(NamedTuple):
    """Any other vehicle than this one is charged the price, for one request."""

    vehicle: str
    price: float


@dataclass(frozen=True)
class Preferences:
    """`margin` is minutes. `balance` is the share of the cheapest plan's cost that shorter days may add to it.

    `attachments` are by request: to its usual vehicle, and to the one that had it in the earlier plan.
    """

    margin: float = 0.0
    balance: float = 0.0
    attachments: Mapping[str, tuple[Attachment, ...]] = field(default_factory=dict)

    @property
    def are_about_times(self) -> bool:
        return bool(self.margin or self.balance)

    def charge(self, request: str, vehicle: str) -> float:
        return sum(price for own, price in self.attachments.get(request, ()) if own != vehicle)


NO_PREFERENCES = Preferences()


class Steering(NamedTuple):
    """The preferences for one run. `day` has the same plans as the run's own day, and the costs to steer by."""

    preferences: Preferences
    day: Problem | None = None


def safe_until(opens: float, closes: float, margin: float) -> float:
    """The latest time in a window that keeps the margin. In a short window that is its middle."""
    return max(closes - margin, (opens + closes) / 2) if margin else math.inf
