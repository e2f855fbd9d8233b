"""The report's timeline. Positions and widths are percent of its width, so that it fits any page."""

from __future__ import annotations

import math
from typing import NamedTuple

from pdptw_core.common.words import moment, number
from pdptw_core.dispatch.calls import Call
from pdptw_core.dispatch.itinerary import Trip
from pdptw_core.dispatch.pages._axes import round_step, ticks
from pdptw_core.plan import Plan
from pdptw_core.problem import Problem

_CLOCK_STEPS = (5, 10, 15, 30, 60, 120, 180, 360, 720)
_MOST_TICKS = 13
_SHORTEST_WAIT = 0.5  # minutes
_NARROWEST = 0.5  # percent


class Span(NamedTuple):
    left: float
    width: float

    @property
    def middle(self) -> float:
        return round(self.left + self.width / 2, 2)


class Timeline:
    def __init__(self, problem: Problem, plan: Plan, trips: list[Trip]) -> None:
        first = min((trip.leaves for trip in trips), default=0.0)
        last = max(first + 1, *(trip.done for trip in trips), 0.0)
        step = round_step((last - first) / _MOST_TICKS)
        if problem.clock:
            step = next((own for own in _CLOCK_STEPS if own * _MOST_TICKS >= last - first), 1440)
        margin = 0.03 * (last - first)
        self._first = first - margin
        self._last = last + margin
        self.ticks = [
            (self.at(time), moment(time, problem.dial).partition(" ")[0] if problem.clock else number(time))
            for time in ticks(first - margin / 2, last + margin / 2, step)
        ]
        self.now = self.at(plan.now) if plan.now is not None and first < plan.now < last else None

    def at(self, minutes: float) -> float:
        return round(100 * min(1.0, max(0.0, (minutes - self._first) / (self._last - self._first))), 2)

    def span(self, begins: float, ends: float) -> Span:
        return Span(self.at(begins), round(max(0.0, self.at(ends) - self.at(begins)), 2))

    def of_a_call(self, call: Call) -> Span:
        """With its Setup and Loading. One that takes no time can still be seen and picked."""
        span = self.span(call.begins, call.leaves)
        return span if span.width >= _NARROWEST else Span(round(span.middle - _NARROWEST / 2, 2), _NARROWEST)

    def waits(self, trip: Trip) -> list[Span]:
        times = [(visit.arrival, visit.start - visit.setup) for visit in trip.visits]
        times += [(wait.arrive, wait.leave) for wait in trip.waits]
        return [self.span(begins, ends) for begins, ends in times if ends - begins >= _SHORTEST_WAIT]

    def pause(self, trip: Trip) -> Span | None:
        begins = trip.break_start
        return None if begins is None else self.span(begins, begins + trip.vehicle.break_minutes)

    def windows(self, call: Call) -> list[Span]:
        """Those of the order that closes first. There are none for one that may be served at any time."""
        job = (call.tightest or min(call.visits, key=lambda visit: (visit.job.closes, -visit.job.opens))).job
        is_free = not (job.opens or job.gaps or math.isfinite(job.closes))
        in_view = (window for window in job.windows if window[0] < self._last and window[1] > self._first)
        return [] if is_free else [self.span(*window) for window in in_view]
