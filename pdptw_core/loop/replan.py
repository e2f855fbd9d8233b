"""Plans a day again: from a given moment on, and without moving requests between vehicles for a small gain."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from pdptw_core.common.errors import OptionError
from pdptw_core.loop.options import USUAL_MOVE_COST, Options
from pdptw_core.loop.past import Past
from pdptw_core.plan import Plan
from pdptw_core.problem import Problem
from pdptw_core.schedule import route_cost

Loop = Callable[[Problem, Options, Plan | None], Plan]
"""Runs the refinement loop on a problem, from a plan if one is given."""

_SHARE_FOR_THE_PLAN = 0.7


def replan(problem: Problem, options: Options, loop: Loop, earlier: Plan | None) -> Plan:
    """The day's plan, by `options.now` and `options.move_cost`."""
    now, move_cost = options.now, options.move_cost
    if earlier is None:
        if now is not None or move_cost:
            raise OptionError("--now and --move-cost need the plan that the drivers have. Give it with --start-from.")
        return replace(loop(problem, options, None), date=problem.date, revision=1)
    if now is not None and not is_of_the_day(earlier, problem):
        raise OptionError(f"The earlier plan is for {earlier.date}, and this day is {problem.date}. Give today's plan.")
    move_cost = (0.0 if now is None else USUAL_MOVE_COST) if move_cost is None else move_cost
    revision = max(1, earlier.revision) + 1 if is_of_the_day(earlier, problem) else 1
    past = None if now is None else Past(problem, earlier, now)
    plan = _steadily(past.rest if past else problem, options, loop, past.start() if past else earlier, move_cost)
    return replace(past.whole(plan) if past else plan, date=problem.date, move_cost=move_cost, revision=revision)


def is_of_the_day(plan: Plan, problem: Problem) -> bool:
    return plan.date is None or problem.date in (None, plan.date)


def _steadily(problem: Problem, options: Options, loop: Loop, earlier: Plan, move_cost: float) -> Plan:
    """One run with a surcharge on each move gives the plan. A bound on cost alone needs a second, without."""
    in_service = {vehicle.id for vehicle in problem.vehicles}
    driver = {
        stop.request: route.vehicle for route in earlier.routes for stop in route.stops if route.vehicle in in_service
    }
    movable = {r.id for r in problem.requests if r.id in driver and r.vehicle is None}
    if not move_cost or not movable or len(in_service) < 2:
        return loop(problem, options, earlier)
    charged = tuple(replace(r, surcharge=(driver[r.id], move_cost)) if r.id in movable else r for r in problem.requests)
    steady = loop(
        replace(problem, requests=charged),
        replace(options, time_limit=_SHARE_FOR_THE_PLAN * options.time_limit),
        earlier,
    )
    cost = sum(route_cost(problem, route) for route in steady.routes)
    steady = replace(steady, cost=cost, lower_bound=0.0, rounds=())
    if steady.warnings or (left := options.time_limit - steady.solve_seconds) <= 0:
        return steady
    free = loop(
        problem,
        replace(options, time_limit=min(left, max(1.0, (1 - _SHARE_FOR_THE_PLAN) * options.time_limit))),
        steady,
    )
    seconds = steady.solve_seconds + free.solve_seconds
    ranks = [problem.count_by_rank(entry.request for entry in plan.unserved) for plan in (free, steady)]
    if ranks[0] < ranks[1]:  # serving more outweighs any number of moves
        return replace(free, solve_seconds=seconds)
    rounds = tuple(replace(r, cost=cost, unserved=len(steady.unserved)) for r in free.rounds)
    proved = steady.most_served_proved or free.most_served_proved
    return replace(
        steady,
        lower_bound=min(cost, free.lower_bound),
        most_served_proved=proved,
        rounds=rounds,
        solve_seconds=seconds,
        warnings=free.warnings,
    )
