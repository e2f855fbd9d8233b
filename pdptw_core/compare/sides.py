"""Plans one day for several fleets. Each begins from the others' plans, and takes what holds of their bounds."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import permutations

from pdptw_core.common.doubt import EVERY_STAGE, WITHDRAWN, Doubt
from pdptw_core.compare.fleets import for_another_fleet, is_within
from pdptw_core.loop.messages import Bound, StepResult
from pdptw_core.loop.options import Options
from pdptw_core.loop.reasons import with_reasons
from pdptw_core.loop.refine import STOPPED_EARLY
from pdptw_core.loop.state import RunState
from pdptw_core.office.revision import Solve
from pdptw_core.plan import Plan
from pdptw_core.problem import Problem
from pdptw_core.route.timetable import orders_of

_FIRST_LOOK = 0.05
"""Of the largest fleet's time, for a plan that the others can begin from. Its proof needs the rest in one piece."""


class Sides:
    """`within` has (a, b) where each plan of side a is one of side b. `announce` is told which side is planned next."""

    def __init__(self, problems: Sequence[Problem], solve: Solve, announce: Callable[[int, float], None]) -> None:
        self.problems = problems
        self.within = {(a, b) for a, b in permutations(range(len(problems)), 2) if is_within(problems[a], problems[b])}
        self._solve = solve
        self._announce = announce
        # These check each plan, and withdraw a bound that one refutes.
        self._states = [RunState.at_start(problem, None) for problem in problems]

    def plans(self, options: Options) -> list[Plan]:
        """No side is planned for longer than the time limit, and a larger fleet's plan is never the worse."""
        sides = range(len(self.problems))
        largest, *others = sorted(sides, key=lambda side: -sum(larger == side for _, larger in self.within))
        self._plan(largest, replace(options, time_limit=_FIRST_LOOK * options.time_limit))
        turns = [(side, 1.0) for side in others] + [(largest, 1 - _FIRST_LOOK)]
        while turn := next((turn for turn in turns if self._has_more_to_gain(turn[0], options)), None):
            turns.remove(turn)  # a side that is passed over gets its turn after all if its proof is withdrawn
            self._plan(turn[0], replace(options, time_limit=turn[1] * options.time_limit))
        return [with_reasons(problem, state.plan) for problem, state in zip(self.problems, self._states, strict=True)]

    def _has_more_to_gain(self, side: int, options: Options) -> bool:
        known = self._states[side].plan
        return not (known.most_served_proved and known.gap <= options.gap)

    def _plan(self, side: int, options: Options) -> None:
        problem, state = self.problems[side], self._states[side]
        self._announce(side, options.time_limit)
        plan = self._solve(problem, options, state.best if state.best.routes else None)
        if STOPPED_EARLY in plan.warnings:
            raise KeyboardInterrupt
        state.warnings += plan.warnings
        state.take(problem, StepResult(orders_of(plan)))
        unserved = problem.count_by_rank(entry.request for entry in plan.unserved)
        claims = StepResult(
            bound=Bound(unserved, plan.lower_bound, "a fleet's bound"),
            fewest_unserved=unserved if plan.most_served_proved else None,
        )
        for other in (side, *(smaller for smaller, larger in self.within if larger == side)):
            self._states[other].take(self.problems[other], claims)
        self._pass_on(side)
        if any(words.startswith(WITHDRAWN) for own in self._states for words in own.warnings):
            for own in self._states:  # any of them may have taken over what is now in doubt
                own.stop_proving(Doubt(EVERY_STAGE, "another fleet's proof is withdrawn"))

    def _pass_on(self, side: int) -> None:
        """Its best plan goes to the others, and on from each that it improves."""
        for other, (problem, state) in enumerate(zip(self.problems, self._states, strict=True)):
            if other != side:
                before = state.best
                state.take(problem, StepResult(orders_of(for_another_fleet(problem, self._states[side].best))))
                if state.best is not before:
                    self._pass_on(other)
