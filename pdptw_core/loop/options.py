"""How a day is to be planned."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass

__all__: list[str] = []

MODELS = ("routes", "steps")
SWITCHES = frozenset({"cutoff", "partition", "search"})


class OptionError(ValueError):
    """A setting that cannot be used. The message names it and the remedy."""


@dataclass(frozen=True)
class Options:
    """`memory` is the megabytes that labels may take. `without` switches parts off, for tests and experiments.

    `finish_by` is a reading of `time.time` that planning never passes, whatever the time limit leaves.
    """

    time_limit: float = 300.0
    gap: float = 0.0
    threads: int | None = None
    seed: int = 0
    model: str = "routes"
    widths: tuple[float | None, ...] | None = None
    solver: str = "HiGHS"
    iterations: int | None = None
    memory: int = 2200
    finish_by: float = math.inf
    without: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        widths = [width for width in self.widths or () if width is not None]
        for name, fine, remedy in (
            ("time_limit", 0 < self.time_limit < math.inf, "a number of seconds above 0"),
            ("gap", 0 <= self.gap < 1, "a share from 0 to below 1, such as 0.01 for 1%"),
            ("threads", self.threads is None or 1 <= self.threads <= 256, "a whole number from 1 to 256"),
            ("seed", self.seed >= 0, "a whole number, 0 or more"),
            ("model", self.model in MODELS, " or ".join(MODELS)),
            ("widths", self.widths != () and all(0 < w < math.inf for w in widths), "minutes above 0, or none"),
            ("iterations", self.iterations is None or self.iterations > 0, "a whole number above 0"),
            ("memory", self.memory > 0, "a number of megabytes above 0"),
            ("without", self.without <= SWITCHES, f"some of {', '.join(sorted(SWITCHES))}"),
        ):
            if not fine:
                raise OptionError(f"The {name.replace('_', ' ')} cannot be {getattr(self, name)!r}. Give {remedy}.")

    @property
    def workers(self) -> int:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return self.threads or min(8, cores or 1)

    @property
    def repeatable(self) -> bool:
        return self.iterations is not None and self.workers == 1


def parse_widths(text: str | None) -> tuple[float | None, ...] | None:
    if not text or not text.strip():
        return None
    try:
        return tuple(None if word.strip().lower() == "none" else float(word) for word in text.split(","))
    except ValueError:
        raise OptionError(f"The widths cannot be {text!r}. Give minutes with commas, such as none,30,20,10.") from None
