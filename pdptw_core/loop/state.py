"""Where a run stands: its best checked plan, what is proved, and its rounds."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from pdptw_core.check import check
from pdptw_core.common.doubt import EVERY_STAGE, Doubt, is_above
from pdptw_core.common.words import number
from pdptw_core.loop.messages import Ranks, Step, StepResult
from pdptw_core.plan import Plan, Round
from pdptw_core.problem import RANKS, Problem
from pdptw_core.route.order import Order
from pdptw_core.route.timetable import orders_of, timed_plan

Judge = Callable[[Plan], bool]
"""Whether a plan for the rest of a day passes the checker, as a part of the whole day."""


@dataclass
class RunState:
    """Picklable, so that a run can go on from it after a crash."""

    best: Plan
    unserved: Ranks
    bounds: dict[tuple[Ranks, str], float] = field(default_factory=dict)  # by what a plan may leave out, and by stage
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
    doubts: list[Doubt] = field(default_factory=list)
    preferred: dict[str, Order] | None = None  # not yet checked
    is_steering: bool = False

    @classmethod
    def at_start(cls, problem: Problem, plan: Plan | None) -> RunState:
        plan = plan or timed_plan(problem, {})
        return cls(plan, problem.count_by_rank(entry.request for entry in plan.unserved))

    @property
    def lower_bound(self) -> float:
        """The best of the bounds that cover the best plan's unserved requests."""
        return float(min(self.best.cost, max((value for _, value in self._applicable()), default=0.0)))

    def _applicable(self) -> list[tuple[str, float]]:
        return [
            (stage, value)
            for (allowed, stage), value in self.bounds.items()
            if all(left <= most for left, most in zip(self.unserved, allowed, strict=True))
        ]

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

    def take(self, problem: Problem, result: StepResult, judge: Judge | None = None) -> None:
        """Keep what is better. A plan counts only once the checker has accepted it."""
        self.notice = result.notice
        self.penalty = result.penalty or self.penalty
        self.impossible = max(self.impossible, result.impossible)
        self.warm_start = self.warm_start if result.warm_start is None else result.warm_start
        if result.orders is not None and result.orders != orders_of(self.best):
            self._consider(problem, timed_plan(problem, result.orders, polished=False), judge)
        if result.preferred is not None:
            self.preferred = result.preferred
            self.is_steering = result.is_steering
        if result.doubt:
            self.withdraw(result.doubt)
        if result.bound and not any(doubt.covers(result.bound.stage) for doubt in self.doubts):
            key = (result.bound.unserved, result.bound.stage)
            self.bounds[key] = max(result.bound.value, self.bounds.get(key, 0.0))
        if not self.doubts:
            self.fewest_unserved = max(self.fewest_unserved, result.fewest_unserved or ())
        self._withdraw_what_the_plan_refutes(result)

    def _consider(self, problem: Problem, plan: Plan, judge: Judge | None) -> None:
        unserved = problem.count_by_rank(entry.request for entry in plan.unserved)
        if (unserved, plan.cost + 1e-7) < (self.unserved, self.best.cost):
            if judge(plan) if judge else check(problem, plan).ok:
                self.best = plan
                self.unserved = unserved

    def _withdraw_what_the_plan_refutes(self, result: StepResult) -> None:
        cost = self.best.cost
        if result.cost is not None and result.orders == orders_of(self.best) and is_above(result.cost, cost):
            self.withdraw(Doubt(EVERY_STAGE, f"the plan costs {result.cost:.4f} there, and {cost:.4f} in truth"))
        if self.unserved < self.fewest_unserved:
            self.withdraw(Doubt(EVERY_STAGE, "a checked plan serves more than was proved possible"))
        for stage, value in self._applicable():
            if is_above(value, cost):
                self.withdraw(Doubt(stage, f"its bound of {value:.4f} is above a checked plan of {cost:.4f}"))

    def withdraw(self, doubt: Doubt) -> None:
        """Better no proof than a false one. The Summary and the log are told."""
        if not any(earlier.covers(doubt.stage) for earlier in self.doubts):
            doubt.raise_if_strict()
            self.stop_proving(doubt)
            self.warnings.append(doubt.words)
            self.notice = doubt.words

    def stop_proving(self, doubt: Doubt) -> None:
        """Take back a stage's bounds, in finished rounds too, and the number served. The search gets all the time."""
        self.doubts.append(doubt)
        self.failed.add("under")
        self.bounds = {key: value for key, value in self.bounds.items() if not doubt.covers(key[1])}
        self.fewest_unserved = (0,) * len(RANKS)
        self.rounds = [replace(r, lower_bound=0.0, under=None) if doubt.covers(r.method) else r for r in self.rounds]
