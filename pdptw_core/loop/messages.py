"""What passes between the loop and the solver's process."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from pdptw_core.common.doubt import Doubt
from pdptw_core.loop.options import Options
from pdptw_core.problem import Problem
from pdptw_core.route.order import Order
from pdptw_core.route.preferences import Steering

Ranks = tuple[int, ...]
"""A number of unserved requests for each rank."""


class Bound(NamedTuple):
    """No plan that leaves at most `unserved` requests of each rank costs less than `value`, says this `stage`."""

    unserved: Ranks
    value: float
    stage: str = ""


@dataclass(frozen=True)
class Step:
    """One solve. `side` is "over" or "under"; `width` is None for whole windows, and 0 where the model chooses."""

    side: str
    round: int
    width: float | None
    seconds: float
    cutoff: float | None = None

    @property
    def name(self) -> str:
        width = "none" if self.width is None else f"{self.width:g}" if self.width else "auto"
        return f"round {self.round}, width {width}: {self.side}-constrained"


@dataclass(frozen=True)
class StepInput:
    """All that a step needs, so that any process on any machine can do it.

    `run` is the same for all steps of a run. `elapsed` seconds of the time limit were used at `issued`, a reading of
    `time.time`. `warm_start` is what the last step carried over.
    """

    run: str
    problem: Problem
    options: Options
    step: Step
    best: dict[str, Order]
    warm_start: bytes
    elapsed: float
    issued: float
    steering: Steering | None = None


@dataclass
class StepResult:
    """What a step has found so far. A plan in `orders` is a candidate until the loop has checked it."""

    orders: dict[str, Order] | None = None
    bound: Bound | None = None
    fewest_unserved: Ranks | None = None  # set once it is proved that no plan does better
    notice: str = ""
    value: float | None = None  # the step model's Z_ov or Z_ud
    routes: tuple[str, ...] = ()  # and the solution that has it
    penalty: float = 0.0  # for one unserved request of the lowest rank
    impossible: Ranks = (0, 0, 0, 0)
    sub_jobs: int = 0
    links: int = 0
    method: str = ""
    exhausted: bool = False  # more time would not help this side
    starved: bool = False  # the search could use every second
    uncharged: float = 0.0  # seconds of start-up, compilation and queueing
    warm_start: bytes | None = field(default=None, repr=False)
    cost: float | None = None  # of the `orders`, by the tables that the bounds are made from
    doubt: Doubt | None = None
    preferred: dict[str, Order] | None = None  # the plan that the preferences favour
    is_steering: bool = False  # the search for that may still gain


Report = Callable[[StepResult], None]


class SolverError(RuntimeError):
    """The solver's process crashed, hung or raised. Another attempt may succeed."""
