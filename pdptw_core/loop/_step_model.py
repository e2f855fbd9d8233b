"""The two steps of `--model steps`."""

from __future__ import annotations

import math

import numpy as np

from pdptw_core.loop.messages import Bound, Report, StepInput, StepResult
from pdptw_core.model.budget import Budget
from pdptw_core.problem import Problem
from pdptw_core.route.timetable import timed_plan
from pdptw_core.steps.model import solve_steps
from pdptw_core.steps.sub_jobs import count_sub_jobs, windows

_CLOSE_ENOUGH = 2e-4


class StepModel:
    """Builds and solves one MILP for each step."""

    def __init__(self, work: StepInput) -> None:
        self._dearest = _dearest_plan(work.problem)
        self._penalty = 2.0 * math.ceil(self._dearest + 1)

    def perform(self, work: StepInput, report: Report, began: float) -> StepResult:
        problem, step, options, penalty = work.problem, work.step, work.options, self._penalty
        result = StepResult(penalty=penalty, sub_jobs=count_sub_jobs(problem, step.width), method="steps")
        budget = Budget(step.seconds, began + options.time_limit - work.elapsed)
        cutoff = math.inf if step.cutoff is None or "cutoff" in options.without else step.cutoff
        over = step.side == "over"
        solved = solve_steps(problem, step.width, over, penalty, cutoff - _CLOSE_ENOUGH, options.solver, budget)
        plans = [timed_plan(problem, work.best)]
        if solved.orders is not None:
            # An under-constrained solution is offered too: if it passes the checker, it is the optimum.
            plans.append(found := timed_plan(problem, solved.orders))
            result.orders, result.value = solved.orders, found.cost + penalty * len(found.unserved)
            result.routes = tuple(
                f"{vehicle}: " + " ".join(name + ("-" if action == "delivery" else "+") for name, action in order)
                for vehicle, order in solved.orders.items()
            )
        if over or not math.isfinite(solved.bound):
            return result
        if not solved.finished or result.value is None:
            result.value = cutoff if solved.finished else max(0.0, solved.bound)
        fewest = max(0, math.ceil((solved.bound - self._dearest) / penalty - 1e-6))
        rank = problem.requests[0].rank
        result.fewest_unserved = tuple(fewest if r == rank else 0 for r in range(4))
        # A plan that leaves at most u requests has cost + penalty * u >= Z_ud.
        left = fewest if any(len(plan.unserved) == fewest for plan in plans) else len(plans[0].unserved)
        bound = min(result.value, solved.bound + _CLOSE_ENOUGH) if solved.orders else solved.bound
        result.bound = Bound(
            tuple(left if r == rank else 0 for r in range(4)), max(0.0, bound - penalty * left), "steps"
        )
        return result


def _dearest_plan(problem: Problem) -> float:
    places = [whole.job.place for whole in windows(problem)]
    places += [place for v in problem.vehicles for place in (v.start, v.end) if place is not None]
    minutes = problem.travel.matrix(places)
    longest = np.max(minutes, axis=0, initial=0.0, where=np.isfinite(minutes))
    return float(longest.sum()) + sum(vehicle.fixed_cost for vehicle in problem.vehicles)
