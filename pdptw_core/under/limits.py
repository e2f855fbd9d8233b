"""What a run allows the under-constrained side."""

from __future__ import annotations

from typing import NamedTuple


class ProofLimits(NamedTuple):
    """`seconds` is the whole run's time limit, and `megabytes` the room for labels."""

    seconds: float
    megabytes: int
    solver: str
    use_cutoff: bool  # to remove links and list routes
    use_partition: bool  # for the relaxations on sub-jobs
    split_windows: bool  # off where the user has forced even cuts
