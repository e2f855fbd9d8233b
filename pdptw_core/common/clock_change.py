"""The night on which the clocks go forward or back."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class ClockChange:
    """At `minute` after midnight, the clocks move `by` minutes. A plan counts the minutes that really pass."""

    minute: float
    by: float

    def shown(self, elapsed: float) -> float:
        """What the clock shows so many minutes after midnight."""
        return elapsed + self.by if elapsed >= self.minute else elapsed

    def elapsed(self, shown: float) -> float:
        """A time that is skipped counts as the moment of the change, and one that comes twice as its first."""
        return max(self.minute, shown - self.by) if shown >= self.minute else shown


Dial = bool | ClockChange
"""How times are shown: as plain minutes if false, and else by the clock."""


def on_the_dial(minutes: float, dial: Dial) -> float:
    return dial.shown(minutes) if isinstance(dial, ClockChange) else minutes


def off_the_dial(minutes: float, dial: Dial) -> float:
    return dial.elapsed(minutes) if isinstance(dial, ClockChange) else minutes
