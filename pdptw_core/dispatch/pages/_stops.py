"""A vehicle's calls in words, as both pages show them."""

from __future__ import annotations

from dataclasses import dataclass

from pdptw_core.common.words import moment
from pdptw_core.dispatch.calls import Call, load_in_a_line, starts_in_words, tight_in_words, window_in_words
from pdptw_core.dispatch.itinerary import Visit
from pdptw_core.dispatch.order_notes import Notes, is_at_a_depot, told_at
from pdptw_core.plan import DONE, FAILED, Plan
from pdptw_core.problem import Problem

PAST = "past"


@dataclass(frozen=True)
class ShownOrder:
    """`customer`, `time` and `window` are blank where the stop's own say it all. The stop has the place's notes."""

    visit: Visit
    customer: str
    time: str
    window: str
    load: str
    notes: Notes

    @property
    def id(self) -> str:
        return self.visit.request.id

    @property
    def verb(self) -> str:
        return "Pick up" if self.visit.action == "pickup" else "Deliver"


@dataclass(frozen=True)
class ShownStop:
    """`state` is DONE or FAILED as reported, PAST if it had begun when the day was planned again, or else blank."""

    call: Call
    time: str
    name: str
    address: str
    window: str
    tight: str
    notes: Notes
    orders: list[ShownOrder]
    state: str
    is_loading: bool  # at a depot, with no delivery

    @property
    def outcome(self) -> str:
        failed = [order.id for order in self.orders if order.visit.leg.result == FAILED]
        if 0 < len(failed) < len(self.orders):
            return f"✕ {len(failed)} of {len(self.orders)} failed: {', '.join(failed)}"
        return {DONE: "✓ Done", FAILED: "✕ Failed", PAST: "Its time has passed", "": ""}[self.state]


def shown_stop(problem: Problem, plan: Plan, call: Call) -> ShownStop:
    place, lines = call.place, call.lines
    told = [told_at(problem, visit) for visit in lines]
    customers = list(dict.fromkeys(one.customer for one in told))
    times = [moment(visit.start, problem.dial) for visit in lines]
    windows = [window_in_words(visit.job, problem.dial) for visit in lines]
    times_differ, windows_differ = len(set(times)) > 1, len(set(windows)) > 1
    orders = [
        ShownOrder(
            visit,
            customer=own.customer if len(customers) > 1 else "",
            time=time if times_differ else "",
            window=window if windows_differ and window != "any time" else "",
            load=load_in_a_line(problem, visit.request.load),
            notes=[pair for pair in own.notes if pair not in place.details],
        )
        for visit, own, time, window in zip(lines, told, times, windows, strict=True)
    ]
    name = customers[0] if len(customers) == 1 and customers[0] else place.name
    where = [place.address] if place.name in place.address else [place.name, place.address]
    return ShownStop(
        call,
        time=starts_in_words(call, problem.dial),
        name=name,
        address=", ".join(part for part in where if part not in ("", name)),
        window="" if windows_differ else windows[0],
        tight=tight_in_words(call.tightest) if call.tightest else "",
        notes=[pair for pair in told[0].notes if pair in place.details],
        orders=orders,
        state=_state(plan, call),
        is_loading=is_at_a_depot(problem, call.visits[0]) and not call.of("delivery"),
    )


def _state(plan: Plan, call: Call) -> str:
    results = {visit.leg.result for visit in call.visits}
    if FAILED in results:
        return FAILED
    if results == {DONE}:
        return DONE
    return PAST if plan.now is not None and call.leaves < plan.now else ""
