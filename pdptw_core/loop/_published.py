"""From the end of a run to the plan that the drivers get."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from pdptw_core.check import check
from pdptw_core.common.doubt import is_above
from pdptw_core.loop.messages import StepResult
from pdptw_core.loop.state import Judge, RunState
from pdptw_core.plan import Plan
from pdptw_core.problem import Problem
from pdptw_core.route.dealing import dealt
from pdptw_core.route.late_loading import loaded_late
from pdptw_core.route.order import Order
from pdptw_core.route.preferences import Preferences
from pdptw_core.route.timetable import orders_of, timed_plan


def for_the_drivers(
    problem: Problem, state: RunState, preferences: Preferences, earlier: Plan | None, judge: Judge | None
) -> Plan:
    """The preferred plan, if it serves as many as the cheapest and passes the checker; else the cheapest."""
    before = orders_of(earlier) if earlier else {}

    def finished(orders: Mapping[str, Order]) -> Plan:
        orders = dealt(problem, orders, preferences, before)
        late = {v: loaded_late(problem, problem.vehicle_by_id[v], order, preferences) for v, order in orders.items()}
        return timed_plan(problem, late, preferences=preferences)

    def can_go_out(plan: Plan) -> bool:
        serves_as_many = problem.count_by_rank(entry.request for entry in plan.unserved) == state.unserved
        return serves_as_many and (judge(plan) if judge else check(problem, plan).ok)

    choices = (finished(orders) for orders in (state.preferred, orders_of(state.best)) if orders is not None)
    plan = next(filter(can_go_out, choices), None) or timed_plan(problem, orders_of(state.best))
    if is_above(state.best.cost, plan.cost):  # then it may refute a bound
        state.take(problem, StepResult(orders_of(plan)), judge)
    cheapest = state.plan
    is_dearer = is_above(plan.cost, cheapest.cost)
    return replace(
        cheapest,
        routes=plan.routes,
        unserved=plan.unserved,
        cost=plan.cost,
        lower_bound=min(cheapest.lower_bound, plan.cost),
        cheapest=cheapest.cost if is_dearer else None,
    )
