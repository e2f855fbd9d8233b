"""Says how long the work on a map will still take."""

from __future__ import annotations

import time

from pdptw_core.travel.maps.extract import Announce

_EVERY_SECONDS = 15.0


class Progress:
    def __init__(self, announce: Announce, words: str, afterwards: float = 0.0) -> None:
        """What follows the work takes this share of its time."""
        self._afterwards = afterwards
        self._announce = announce
        self._words = words
        self._began = self._told = time.monotonic()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    def has_done(self, share: float) -> None:
        share /= 1 + self._afterwards
        if 0 < share < 1:
            self._tell(f"{share:.0%}, {time_left(self.seconds * (1 - share) / share)}")

    def should_take(self, seconds: float) -> None:
        """For work that does not say how far it is."""
        left = time_left(seconds - self.seconds) if seconds > self.seconds else "which is longer than expected"
        self._tell(f"{self.seconds:.0f} s so far, {left}")

    def _tell(self, text: str) -> None:
        if time.monotonic() >= self._told + _EVERY_SECONDS:
            self._told = time.monotonic()
            self._announce(f"{self._words}: {text}.")


def time_left(seconds: float) -> str:
    if seconds < 85:
        return f"about {max(10, round(seconds, -1)):.0f} s left"
    return f"about {max(2, round(seconds / 60))} min left"
