"""Where a run stands: its best checked plan, what is proved, and its rounds."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

from pdptw_core.check import check
from pdptw_core.common.words import number
from pdptw_core.loop.messages import Ranks, Step, StepResult
from pdptw_core.plan import Plan, Round
from pdptw_core.problem import RANKS, Problem
from pdptw_core.schedule import orders_of, timed_plan

_WITHDRAWN = "The proof contradicted a checked plan and was withdrawn. Please report this day."


@dataclass
class RunState:
    """Picklable, so that a run can go on from it after a crash."""

    best: Plan
    unserved: Ranks
    bounds: dict[Ranks, float] = field(default_factory=dict)
    fewest_unserved: Ranks = (0,) * len(RANKS)
    rounds: list[Round] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    seconds: float = 0.0
    warm_start: bytes = b""
    penalty: float = 0.0
    impossible: Ranks = (0,) * len(RANKS)
    over: tuple[Step, StepResult] | None = None  # the round's first half, once it is done
    exhausted: dict[str, bool] = field(default_factory=dict)  # by side
    failed: set[str] = field(default_factory=set)  # the sides whose retries ran out
    notice: str = ""

    @classmethod
    def at_start(cls, problem: Problem, plan: Plan | None) -> RunState:
        plan = plan or timed_plan(problem, {})
        return cls(plan, problem.count_by_rank(entry.request for entry in plan.unserved))

    @property
    def lower_bound(self) -> float:
        """The best of the bounds that cover the best plan's unserved requests."""
        applicable = [
            value
            for allowed, value in self.bounds.items()
            if all(left <= most for left, most in zip(self.unserved, allowed, strict=True))
        ]
        return float(min(self.best.cost, max(applicable, default=0.0)))

    @property
    def plan(self) -> Plan:
        """The best plan, with all that is proved about it."""
        return replace(
            self.best,
            lower_bound=self.lower_bound,
            most_served_proved=self.unserved == self.fewest_unserved,
            solve_seconds=self.seconds,
            rounds=tuple(self.rounds),
            warnings=tuple(dict.fromkeys(self.warnings)),
        )

    @property
    def words(self) -> str:
        """One line for a log."""
        plan = self.plan
        figures = f"plan {number(plan.cost)}, bound {number(plan.lower_bound)}, gap {plan.gap:.2%}"
        return f"{figures}, {len(plan.unserved)} unserved" if plan.unserved else figures

    def penalty_for(self, problem: Problem, unserved: Ranks) -> float:
        """One request of a rank weighs more than all those of later ranks together."""
        counts = problem.count_by_rank(request.id for request in problem.requests)
        return self.penalty * sum(left * math.prod(n + 1 for n in counts[r + 1 :]) for r, left in enumerate(unserved))

    def take(self, problem: Problem, result: StepResult) -> None:
        """Keep what is better. A plan counts only once the checker has accepted it."""
        self.notice, self.penalty = result.notice, result.penalty or self.penalty
        self.impossible = max(self.impossible, result.impossible)
        if result.orders is not None and result.orders != orders_of(self.best):
            plan = timed_plan(problem, result.orders, polished=False)
            unserved = problem.count_by_rank(entry.request for entry in plan.unserved)
            if (unserved, plan.cost + 1e-7) < (self.unserved, self.best.cost) and check(problem, plan).ok:
                self.best, self.unserved = plan, unserved
        if result.bound:
            self.bounds[result.bound.unserved] = max(result.bound.value, self.bounds.get(result.bound.unserved, 0.0))
        self.fewest_unserved = max(self.fewest_unserved, result.fewest_unserved or ())
        self.warm_start = self.warm_start if result.warm_start is None else result.warm_start
        self._distrust_if_refuted()

    def _distrust_if_refuted(self) -> None:
        """A checked plan below a bound shows a defect. Better no proof than a false one."""
        refuted = self.unserved < self.fewest_unserved or any(
            value > self.best.cost + 1e-4 and all(a <= b for a, b in zip(self.unserved, allowed, strict=True))
            for allowed, value in self.bounds.items()
        )
        if refuted or _WITHDRAWN in self.warnings:
            self.bounds, self.fewest_unserved = {}, (0,) * len(RANKS)
            self.failed.add("under")
            self.warnings.append(_WITHDRAWN)
