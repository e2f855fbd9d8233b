"""The refinement loop and its decisions. The flow and `--direct` differ only in how they carry out a step."""

from __future__ import annotations

import time
import uuid
from collections.abc import Callable
from dataclasses import replace

from pdptw_core.loop import process as _process
from pdptw_core.loop._earlier_plan import keeping_vehicles, still_valid
from pdptw_core.loop.messages import Report, Result, SolverError, Step, Task
from pdptw_core.loop.options import OptionError, Options
from pdptw_core.loop.reasons import with_reasons
from pdptw_core.loop.state import Standing
from pdptw_core.plan import Plan, Round
from pdptw_core.problem import Problem
from pdptw_core.schedule import orders_of
from pdptw_core.steps import sub_jobs as _sub_jobs

__all__: list[str] = []

Perform = Callable[[Task, Report], Result]
Watch = Callable[[Standing], None]

RETRY_DELAYS = (0.5, 2.0)
_GROWTH = 1.8
_LONGEST_ROUND = 60.0
_SAVING_OVER_PROOF = 10.0
"""A minute off the plan is worth this many minutes on the bound."""
_FAILURES = {
    "over": "The search kept failing, so this plan may be poorer than usual. It has been checked and can be driven.",
    "under": "The proof kept failing, so the bound is the best from before that. The plan has been checked as usual.",
}


def refine(
    problem: Problem,
    options: Options,
    perform: Perform,
    start_from: Plan | None = None,
    resume: Standing | None = None,
    watch: Watch = lambda _: None,
    after_round: Watch = lambda _: None,
) -> Plan:
    """Run rounds until the bounds meet or the time is up. Ctrl-C ends them early, with the best plan so far."""
    options = settled(problem, options)
    standing = resume or Standing.at_start(problem, start_from and still_valid(problem, start_from))
    run, origin = uuid.uuid4().hex, time.monotonic() - standing.seconds

    def take(result: Result) -> None:
        nonlocal origin
        origin += result.uncharged
        standing.take(problem, result)
        standing.seconds = max(0.0, time.monotonic() - origin)
        watch(standing)

    try:
        while step := next_step(problem, options, standing):
            best, elapsed = orders_of(standing.best), time.monotonic() - origin
            try:
                result = perform(Task(run, problem, options, step, best, standing.memory, elapsed, time.time()), take)
            except SolverError:
                if step.side == "over" and not standing.best.routes:
                    raise
                standing.failed.add(step.side)
                standing.warnings.append(_FAILURES[step.side])
                result = Result()
            take(result)
            if _record(problem, options, standing, step, result):
                after_round(standing)
    except KeyboardInterrupt:
        if not standing.best.routes:
            raise
        standing.warnings.append("Planning was stopped early. This is the best plan found until then.")
    finally:
        _process.end_idle(run)
    if standing.over:  # the run ended in the middle of a round
        _record(problem, options, standing, replace(standing.over[0], side="under"), None)
        after_round(standing)
    plan = keeping_vehicles(problem, standing.plan, start_from) if start_from else standing.plan
    return with_reasons(problem, plan)


def directly(task: Task, report: Report) -> Result:
    """Carry out a step without Prefect, with the same retries."""
    for attempt, delay in enumerate(RETRY_DELAYS, 1):
        try:
            return _process.perform(task, report, attempt)
        except SolverError:
            time.sleep(delay)
    return _process.perform(task, report, len(RETRY_DELAYS) + 1)


def settled(problem: Problem, options: Options) -> Options:
    if options.model == "steps":
        if objection := _sub_jobs.objection(problem, options.widths):
            raise OptionError(f"{objection} Leave out --model steps to use the default model.")
        options = replace(options, widths=options.widths or _sub_jobs.halving_widths(problem))
    return replace(options, time_limit=min(options.time_limit, max(1.0, options.finish_by - time.time())))


def next_step(problem: Problem, options: Options, standing: Standing) -> Step | None:
    plan, number = standing.plan, len(standing.rounds) + 1
    left = min(options.time_limit - standing.seconds, options.finish_by - time.time())
    spent = {side: standing.exhausted.get(side) or side in standing.failed for side in ("over", "under")}
    close = plan.most_served_proved and (plan.status == "optimal" or plan.gap <= options.gap)
    if not problem.requests or not problem.vehicles or close or (left <= 0.02 and (standing.rounds or standing.over)):
        return None
    if options.widths and number > len(options.widths):
        return None
    width = options.widths[number - 1] if options.widths else 0.0
    if standing.over is None and (all(spent.values()) or (spent["over"] and options.iterations and number > 1)):
        return None
    over, under = _seconds(problem, options, standing, left)
    if standing.over is None:
        return Step("over", number, width, 0.0 if spent["over"] else over + under * bool(spent["under"]))
    cutoff = plan.cost + standing.penalty_for(problem, standing.unserved)
    return Step("under", number, width, under, cutoff)


def _seconds(problem: Problem, options: Options, standing: Standing, left: float) -> tuple[float, float]:
    """The time for the round's two steps. Rounds grow, so an easy day ends early and a hard one has few."""
    done = len(standing.rounds)
    if options.model == "steps":
        return left / 2, left
    if options.widths:
        share = left / (len(options.widths) - done)
        return min(0.3 * share, 0.05 + len(problem.requests) ** 2 / 1000), share
    first = min(2.0, 0.06 + 0.006 * len(problem.requests))
    longest = _LONGEST_ROUND if options.repeatable else min(_LONGEST_ROUND, max(1.0, options.time_limit / 8))
    length = min(first * _GROWTH ** min(done, 30), longest)
    share = 0.5 if options.repeatable else _bound_share(standing, options.time_limit)
    return length * (1 - share), length * share


def _bound_share(standing: Standing, time_limit: float) -> float:
    """The bound's part of a round, by what each side has been gaining. The search keeps the other cores meanwhile."""
    rounds = standing.rounds
    if standing.exhausted.get("over"):
        return 1.0
    if standing.exhausted.get("starved"):
        return min(0.85, max(0.1, (time_limit - 40) / 300))  # a large day's bound gains only over minutes
    if len(rounds) < 2:
        return 0.6
    before, last = rounds[-2:]
    if last.unserved != before.unserved:
        return 0.4
    saved, proved = _SAVING_OVER_PROOF * (before.cost - last.cost), last.lower_bound - before.lower_bound
    return min(0.85, max(0.4, proved / (proved + saved))) if saved > 0 else 0.85


def _record(problem: Problem, options: Options, standing: Standing, step: Step, result: Result | None) -> bool:
    """Note a finished step. Returns whether that ends the round."""
    plan = standing.plan
    value = plan.cost + standing.penalty_for(problem, standing.unserved)
    if result is not None and not options.widths:
        standing.exhausted[step.side] = result.exhausted
    if step.side == "over" and result is not None:
        standing.exhausted["starved"] = result.starved
        standing.over = (
            step,
            replace(result, orders=None, memory=None, value=result.value if options.model == "steps" else value),
        )
        if "under" not in standing.failed:
            return False
        result = None
    assert standing.over is not None
    over, under = standing.over[1], result or Result()
    if options.model == "routes":
        floor = standing.unserved if plan.most_served_proved else standing.impossible
        under = replace(under, value=plan.lower_bound + standing.penalty_for(problem, floor))
    standing.rounds.append(
        Round(
            width=step.width or None,
            sub_jobs=under.sub_jobs or over.sub_jobs,
            over=over.value,
            under=under.value,
            cutoff=step.cutoff,
            seconds=standing.seconds - sum(earlier.seconds for earlier in standing.rounds),
            cost=plan.cost,
            lower_bound=plan.lower_bound,
            unserved=len(plan.unserved),
            method=under.method or over.method,
            over_routes=over.routes,
            under_routes=under.routes,
        )
    )
    standing.over = None
    return True
