"""Plans a day with its preferences, and again from a given moment on."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace

from pdptw_core.check import check
from pdptw_core.common.clock_change import Dial
from pdptw_core.common.doubt import EVERY_STAGE, Doubt, is_above
from pdptw_core.common.errors import OptionError
from pdptw_core.common.words import moment
from pdptw_core.loop._preferences import in_words, steering_of
from pdptw_core.loop.earlier_plan import as_it_stands
from pdptw_core.loop.messages import Ranks
from pdptw_core.loop.options import USUAL_MOVE_COST, Options
from pdptw_core.loop.process import kept_between_runs
from pdptw_core.loop.reasons import with_reasons
from pdptw_core.loop.state import Judge
from pdptw_core.plan import Plan, without_proof
from pdptw_core.problem import RANKS, Problem
from pdptw_core.route.onward import View
from pdptw_core.route.order import evaluated
from pdptw_core.route.past import Past
from pdptw_core.route.preferences import NO_PREFERENCES, Steering
from pdptw_core.route.timetable import orders_of, timed_plan
from pdptw_core.route.under_way import is_homecoming

Loop = Callable[[Problem, Options, Plan | None, Judge | None, Steering | None], Plan]
"""Runs the refinement loop on a problem, from a plan if one is given. Without a judge, the checker is that."""

_SHARE_IF_THE_BOUND_NEEDS_A_RUN = 0.7
_SHARE_IF_THE_NUMBER_SERVED_MAY = 0.9
"""Of the time limit, for the run that gives the plan."""


def replan(problem: Problem, options: Options, loop: Loop, earlier: Plan | None) -> Plan:
    """The day's plan, by `options.now` and the preferences."""
    now, move_cost = options.now, options.move_cost
    if earlier is None:
        if now is not None or (move_cost and not any(request.usual_vehicle for request in problem.requests)):
            raise OptionError("--now and --move-cost need the plan that the drivers have. Give it with --start-from.")
        plan = loop(problem, options, None, None, steering_of(problem, options))
        return replace(plan, date=problem.date, revision=1, preferences=in_words(problem, options, plan))
    if now is not None and not is_of_the_day(earlier, problem):
        raise OptionError(f"The earlier plan is for {earlier.date}, and this day is {problem.date}. Give today's plan.")
    if move_cost is None:
        move_cost = 0.0 if now is None else USUAL_MOVE_COST
    revision = max(1, earlier.revision) + 1 if is_of_the_day(earlier, problem) else 1
    warnings = []
    if now is not None and earlier.now is not None and now < earlier.now:
        options = replace(options, now=earlier.now)
        warnings.append(cannot_go_back(earlier.now, problem.dial))
    options = replace(options, time_limit=min(options.time_limit, max(1.0, options.finish_by - time.time())))
    with kept_between_runs():
        plan = _Replanning(problem, options, loop, earlier, move_cost).plan()
    plan = replace(plan, warnings=(*warnings, *plan.warnings), preferences=in_words(problem, options, plan))
    return replace(plan, date=problem.date, move_cost=move_cost, revision=revision)


def cannot_go_back(now: float, dial: Dial) -> str:
    return (
        f"The earlier plan was made at {moment(now, dial)}, so this one begins then too. "
        "If that time was wrong, start from the plan before it."
    )


def is_of_the_day(plan: Plan, problem: Problem) -> bool:
    return plan.date is None or problem.date in (None, plan.date)


class _Replanning:
    """One run gives the plan. If that was on a narrower day than the real one, a second gives the proof."""

    def __init__(self, problem: Problem, options: Options, loop: Loop, earlier: Plan, move_cost: float) -> None:
        self.problem = problem
        self.options = options
        self.loop = loop
        self.earlier = earlier
        self.past = None if options.now is None else Past(problem, earlier, options.now)
        self.rest = self.past.rest() if self.past else problem
        self.start = self.past.start() if self.past else earlier
        self.judge = self._whole_day_passes if self.past else None
        self.is_exact = not self.past or self.past.is_exact
        self.has_shortcuts = bool(self.past and self.past.has_shortcuts)
        self.steering = self._steering(move_cost)
        self.preferences = self.steering.preferences if self.steering else NO_PREFERENCES
        if self.past:
            self._require_a_possible_past(self.past)

    def _require_a_possible_past(self, past: Past) -> None:
        if broken := check(self.problem, without_proof(past.whole(self.start))).broken:
            raise OptionError(
                f"What has begun cannot have happened by today's input. {broken[0]} Leave the places, service times "
                f"and travel times of what has begun as they were, and the Start of each vehicle that is out."
            )

    def _whole_day_passes(self, rest: Plan) -> bool:
        return check(self.problem, self._whole(rest)).ok

    def _whole(self, rest: Plan) -> Plan:
        return self.past.whole(rest) if self.past else rest

    def _steering(self, move_cost: float) -> Steering | None:
        """With a move cost, the plan is also steered by each vehicle's real first leg."""
        steering = steering_of(self.rest, self.options, self.start, move_cost)
        if move_cost and self.past and self.past.has_vehicles_away:
            return Steering(steering.preferences if steering else NO_PREFERENCES, self.past.rest(View.DRIVEN))
        return steering

    def plan(self) -> Plan:
        plan = self._for_the_drivers()
        has_time = plan.solve_seconds < self.options.time_limit
        if self.past and self._needs_the_wide_view(plan) and has_time and not plan.warnings:
            plan = self._with_a_second_run(self.past, plan)
        return self._held_against_the_earlier_plan(self._whole(with_reasons(self.rest, plan)))

    def _needs_the_wide_view(self, plan: Plan) -> bool:
        """A way that no list of stops can state has no cost to compare. But it might serve more."""
        leaves_some_out = any(not is_homecoming(entry.request) for entry in plan.unserved)
        return not self.is_exact or (self.has_shortcuts and leaves_some_out)

    def _for_the_drivers(self) -> Plan:
        """With only those of its claims that hold for the real day."""
        share = _SHARE_IF_THE_NUMBER_SERVED_MAY if self.has_shortcuts else 1.0
        share = share if self.is_exact else _SHARE_IF_THE_BOUND_NEEDS_A_RUN
        options = replace(self.options, time_limit=share * self.options.time_limit)
        plan = self.loop(self.rest, options, self.start, self.judge, self.steering)
        if not self.is_exact:
            plan = replace(plan, lower_bound=0.0, rounds=())
        if plan.unserved and self._needs_the_wide_view(plan):
            plan = replace(plan, most_served_proved=False)
        return plan

    def _with_a_second_run(self, past: Past, plan: Plan) -> Plan:
        limit = self.options.time_limit
        seconds = min(limit - plan.solve_seconds, max(1.0, (1 - _SHARE_IF_THE_BOUND_NEEDS_A_RUN) * limit))
        proof = self.loop(past.rest(View.WIDE), replace(self.options, time_limit=seconds), plan, lambda _: True, None)
        plan = replace(plan, solve_seconds=plan.solve_seconds + proof.solve_seconds, warnings=proof.warnings)
        if found := self._if_it_can_be_driven(proof):
            serves_more = self._ranks(found) < self._ranks(plan)  # which outweighs any preference
            if serves_more or (self.steering is None and is_above(plan.cost, found.cost)):
                bound = 0.0 if serves_more else plan.lower_bound
                plan = replace(plan, routes=found.routes, unserved=found.unserved, cost=found.cost)
                plan = replace(plan, lower_bound=bound, cheapest=None)
            elif self._ranks(found) == self._ranks(plan):
                plan = _beside(plan, found.cost)
        if self._ranks(proof) != self._ranks(plan):  # its claims are about plans that serve other numbers
            return plan
        rounds = tuple(replace(r, cost=_cheapest(plan), unserved=len(plan.unserved)) for r in proof.rounds)
        return replace(
            plan,
            lower_bound=max(plan.lower_bound, proof.lower_bound),
            most_served_proved=plan.most_served_proved or proof.most_served_proved,
            rounds=plan.rounds if plan.rounds and plan.lower_bound >= proof.lower_bound else rounds,
        )

    def _if_it_can_be_driven(self, wide: Plan) -> Plan | None:
        orders = orders_of(wide)
        if all(evaluated(self.rest, self.rest.vehicle_by_id[name], order).drivable for name, order in orders.items()):
            plan = timed_plan(self.rest, orders, preferences=self.preferences)
            return plan if self._whole_day_passes(plan) else None
        return None

    def _ranks(self, rest: Plan) -> Ranks:
        return self.rest.count_by_rank(entry.request for entry in rest.unserved)

    def _ranks_of_the_day(self, whole: Plan) -> Ranks:
        """What has been picked up counts as on board."""
        standing = self.past.standing if self.past else set()
        requests = (self.problem.request_by_id[entry.request] for entry in whole.unserved)
        ranks = [0 if (request.id, "pickup") in standing else request.rank for request in requests]
        return tuple(ranks.count(rank) for rank in range(len(RANKS)))

    def _held_against_the_earlier_plan(self, plan: Plan) -> Plan:
        """An earlier plan that still passes the checker goes out if it is better, and refutes what it contradicts."""
        cause = "the bound is above the whole day's cost" if is_above(plan.lower_bound, _cheapest(plan)) else ""
        kept = as_it_stands(self.problem, self.earlier, self.options.now)
        if kept:
            ours, theirs = self._ranks_of_the_day(plan), self._ranks_of_the_day(kept)
            if theirs < ours and plan.most_served_proved:
                cause = "the earlier plan serves more than was proved possible"
            if all(a <= b for a, b in zip(theirs, ours, strict=True)) and is_above(plan.lower_bound, kept.cost):
                cause = "the earlier plan costs less than the bound"
            # It moves nothing, but may be cheaper just because it ignores the other preferences.
            is_better = is_above(plan.cost, kept.cost) and not steering_of(self.rest, self.options)
            if theirs < ours or (theirs == ours and is_better):
                plan = self._with_the_routes_of(kept, plan, same_claims=theirs == ours)
            elif theirs == ours:
                plan = _beside(plan, kept.cost)
        if cause:
            return self._without_its_proof(plan, Doubt(EVERY_STAGE, cause))
        rounds = tuple(replace(r, lower_bound=min(r.lower_bound, plan.cost)) for r in plan.rounds)
        return replace(plan, lower_bound=min(plan.lower_bound, plan.cost), rounds=rounds)

    def _with_the_routes_of(self, kept: Plan, plan: Plan, same_claims: bool) -> Plan:
        reasons = {entry.request: entry for entry in (*with_reasons(self.problem, kept).unserved, *plan.unserved)}
        unserved = tuple(reasons[entry.request] for entry in kept.unserved)
        cheapest = _cheapest(plan)
        plan = replace(
            plan, routes=kept.routes, recalled=kept.recalled, unserved=unserved, cost=kept.cost, cheapest=None
        )
        if same_claims:
            return _beside(plan, cheapest)
        return without_proof(plan)

    def _without_its_proof(self, plan: Plan, doubt: Doubt) -> Plan:
        """The search gets the time that the false proof had saved."""
        doubt.raise_if_strict()
        seconds = self.options.time_limit - plan.solve_seconds
        if seconds > 0:
            options = replace(self.options, time_limit=seconds, without=self.options.without | {"proof"})
            more = self._whole(self.loop(self.rest, options, self.start, self.judge, self.steering))
            seconds = plan.solve_seconds + more.solve_seconds
            plan = min((plan, more), key=lambda one: (self._ranks_of_the_day(one), one.cost))
            plan = replace(plan, solve_seconds=seconds)
        unproved = {entry.request: entry for entry in with_reasons(self.problem, without_proof(plan)).unserved}
        unserved = tuple(unproved[entry.request] if "proved" in entry.reason else entry for entry in plan.unserved)
        return replace(without_proof(plan), unserved=unserved, warnings=(doubt.words, *plan.warnings))


def _cheapest(plan: Plan) -> float:
    return plan.cost if plan.cheapest is None else plan.cheapest


def _beside(plan: Plan, cost: float) -> Plan:
    """The plan, knowing that another which serves as many has this cost."""
    return replace(plan, cheapest=cost) if is_above(_cheapest(plan), cost) else plan
