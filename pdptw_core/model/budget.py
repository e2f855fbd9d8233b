"""How long a piece of work may go on."""

from __future__ import annotations

import math
import time

_TICK = 0.02


class Budget:
    """An allowance of seconds that also ends at `deadline`, a reading of `time.monotonic`.

    A repeatable budget counts calls of `spent` in place of seconds, so that the work done does not depend on the
    machine's speed. Only the deadline is then real time.
    """

    def __init__(self, seconds: float, deadline: float = math.inf, repeatable: bool = False) -> None:
        self.seconds, self.deadline, self.repeatable = seconds, deadline, repeatable
        self._began, self._ticks = time.monotonic(), 0

    @property
    def used(self) -> float:
        """Seconds so far; in a repeatable run, a fixed time for each call of `spent`."""
        return self._ticks * _TICK if self.repeatable else time.monotonic() - self._began

    @property
    def until_deadline(self) -> float:
        """Seconds until the whole run must end."""
        return max(0.0, self.deadline - time.monotonic())

    def spent(self) -> bool:
        """Whether to stop at the next convenient point."""
        self._ticks += 1
        return self.used >= self.seconds or time.monotonic() >= self.deadline

    def charge(self, part: Budget) -> None:
        """Count the work that was done under a part of this budget."""
        self._ticks += part._ticks
