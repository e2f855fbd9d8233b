"""The refinement loop and its decisions. The flow and `--direct` differ only in how they carry out a step."""

from __future__ import annotations

import time
import uuid
from collections.abc import Callable
from dataclasses import replace

from pdptw_core.common.doubt import EVERY_STAGE, Doubt
from pdptw_core.common.errors import OptionError
from pdptw_core.loop import process
from pdptw_core.loop._published import for_the_drivers
from pdptw_core.loop.earlier_plan import still_valid
from pdptw_core.loop.messages import Report, SolverError, Step, StepInput, StepResult
from pdptw_core.loop.options import Options
from pdptw_core.loop.reasons import with_reasons
from pdptw_core.loop.state import Judge, RunState
from pdptw_core.plan import Plan, Round
from pdptw_core.problem import Problem
from pdptw_core.route.preferences import NO_PREFERENCES, Steering
from pdptw_core.route.timetable import orders_of
from pdptw_core.steps import sub_jobs
from pdptw_core.travel.portable import portable

__all__: list[str] = []

Perform = Callable[[StepInput, Report], StepResult]
Watch = Callable[[RunState], None]

RETRY_DELAYS = (0.5, 2.0)
STOPPED_EARLY = "Planning was stopped early. This is the best plan found until then."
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
    resume: RunState | None = None,
    watch: Watch = lambda _: None,
    after_round: Watch = lambda _: None,
    judge: Judge | None = None,
    steering: Steering | None = None,
) -> Plan:
    """Run rounds until the bounds meet or the time is up. Ctrl-C ends them early, with the best plan so far."""
    options = settled(problem, options)
    state = resume or RunState.at_start(problem, start_from and still_valid(problem, start_from))
    state.is_steering = state.is_steering if resume else steering is not None
    if "proof" in options.without:
        state.stop_proving(Doubt(EVERY_STAGE, "the proof is switched off"))
    sent, run, origin = portable(problem), uuid.uuid4().hex, time.monotonic() - state.seconds
    if steering and steering.day:
        steering = steering._replace(day=portable(steering.day))

    def take(result: StepResult) -> None:
        nonlocal origin
        origin += result.uncharged
        state.take(problem, result, judge)
        state.seconds = max(0.0, time.monotonic() - origin)
        watch(state)

    try:
        while step := next_step(problem, options, state):
            best, elapsed = orders_of(state.best), time.monotonic() - origin
            try:
                result = perform(
                    StepInput(run, sent, options, step, best, state.warm_start, elapsed, time.time(), steering), take
                )
            except SolverError:
                if step.side == "over" and not state.best.routes:
                    raise
                state.failed.add(step.side)
                state.warnings.append(_FAILURES[step.side])
                result = StepResult()
            take(result)
            if _record(problem, options, state, step, result):
                after_round(state)
    except KeyboardInterrupt:
        if not state.best.routes:
            raise
        state.warnings.append(STOPPED_EARLY)
    finally:
        process.end_idle(run)
    if state.over:  # the run ended in the middle of a round
        _record(problem, options, state, replace(state.over[0], side="under"), None)
        after_round(state)
    preferences = steering.preferences if steering else NO_PREFERENCES
    return with_reasons(problem, for_the_drivers(problem, state, preferences, start_from, judge))


def directly(work: StepInput, report: Report) -> StepResult:
    """Carry out a step without Prefect, with the same retries."""
    for attempt, delay in enumerate(RETRY_DELAYS, 1):
        try:
            return process.perform(work, report, attempt)
        except SolverError:
            time.sleep(delay)
    return process.perform(work, report, len(RETRY_DELAYS) + 1)


def settled(problem: Problem, options: Options) -> Options:
    """The options as they apply to this day. Raises OptionError if the model cannot take it."""
    if options.model == "steps":
        if objection := sub_jobs.objection(problem, options.widths):
            raise OptionError(f"{objection} Leave out --model steps to use the default model.")
        options = replace(options, widths=options.widths or sub_jobs.halving_widths(problem))
    return replace(options, time_limit=min(options.time_limit, max(1.0, options.finish_by - time.time())))


def next_step(problem: Problem, options: Options, state: RunState) -> Step | None:
    """The solve to do now, with its seconds and its cutoff; None when the run is over."""
    plan, number = state.plan, len(state.rounds) + 1
    left = min(options.time_limit - state.seconds, options.finish_by - time.time())
    spent = {side: state.exhausted.get(side) or side in state.failed for side in ("over", "under")}
    close = plan.most_served_proved and (plan.status == "optimal" or plan.gap <= options.gap) and not state.doubts
    close = close and (spent["over"] or not state.is_steering)
    if not problem.requests or not problem.vehicles or close or (left <= 0.02 and (state.rounds or state.over)):
        return None
    if options.widths and number > len(options.widths):
        return None
    width = options.widths[number - 1] if options.widths else 0.0
    if state.over is None and (all(spent.values()) or (spent["over"] and options.iterations and number > 1)):
        return None
    over, under = _seconds(problem, options, state, left)
    if state.over is None:
        return Step("over", number, width, 0.0 if spent["over"] else over + (under if spent["under"] else 0.0))
    cutoff = plan.cost + state.penalty_for(problem, state.unserved)
    return Step("under", number, width, under, cutoff)


def _seconds(problem: Problem, options: Options, state: RunState, left: float) -> tuple[float, float]:
    """The time for the round's two steps. Rounds grow, so an easy day ends early and a hard one has few."""
    done = len(state.rounds)
    if options.model == "steps":
        return left / 2, left
    if options.widths:
        share = left / (len(options.widths) - done)
        return min(0.3 * share, 0.05 + len(problem.requests) ** 2 / 1000), share
    first = min(2.0, 0.06 + 0.006 * len(problem.requests))
    longest = _LONGEST_ROUND if options.repeatable else min(_LONGEST_ROUND, max(1.0, options.time_limit / 8))
    length = min(first * _GROWTH ** min(done, 30), longest)
    share = 0.5 if options.repeatable else _bound_share(state, options.time_limit)
    return length * (1 - share), length * share


def _bound_share(state: RunState, time_limit: float) -> float:
    """The bound's part of a round, by what each side has been gaining. The search keeps the other cores meanwhile."""
    rounds = state.rounds
    if state.exhausted.get("over"):
        return 1.0
    if state.exhausted.get("starved"):
        return min(0.85, max(0.1, (time_limit - 40) / 300))  # a large day's bound gains only over minutes
    if len(rounds) < 2:
        return 0.6
    before, last = rounds[-2:]
    if last.unserved != before.unserved:
        return 0.4
    saved, proved = _SAVING_OVER_PROOF * (before.cost - last.cost), last.lower_bound - before.lower_bound
    return min(0.85, max(0.4, proved / (proved + saved))) if saved > 0 else 0.85


def _record(problem: Problem, options: Options, state: RunState, step: Step, result: StepResult | None) -> bool:
    """Note a finished step. Returns whether that ends the round."""
    plan = state.plan
    value = plan.cost + state.penalty_for(problem, state.unserved)
    if result is not None and not options.widths:
        state.exhausted[step.side] = result.exhausted
    if step.side == "over" and result is not None:
        state.exhausted["starved"] = result.starved
        state.over = (
            step,
            replace(result, orders=None, warm_start=None, value=result.value if options.model == "steps" else value),
        )
        if "under" not in state.failed:
            return False
        result = None
    assert state.over is not None
    over, under = state.over[1], result or StepResult()
    if options.model == "routes":
        floor = state.unserved if plan.most_served_proved else state.impossible
        under = replace(under, value=plan.lower_bound + state.penalty_for(problem, floor))
    state.rounds.append(
        Round(
            width=step.width or None,
            sub_jobs=under.sub_jobs or over.sub_jobs,
            over=over.value,
            under=under.value,
            cutoff=step.cutoff,
            seconds=state.seconds - sum(earlier.seconds for earlier in state.rounds),
            cost=plan.cost,
            lower_bound=plan.lower_bound,
            unserved=len(plan.unserved),
            method=under.method or over.method,
            over_routes=over.routes,
            under_routes=under.routes,
            links=under.links or over.links,
        )
    )
    state.over = None
    return True
