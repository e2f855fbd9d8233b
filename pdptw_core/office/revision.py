"""A day's next plan: by the solver or by hand, and the day once it is published."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from pdptw_core.check import check
from pdptw_core.dispatch.by_hand import DispatchSheet, accepted
from pdptw_core.dispatch.origin import checksum, problem_key
from pdptw_core.dispatch.plan_file import with_what_is_shown
from pdptw_core.dispatch.publish import publish
from pdptw_core.dispatch.summary import cost_unit
from pdptw_core.intake.day_file import DayFile
from pdptw_core.intake.joining import Parts
from pdptw_core.loop.options import Options
from pdptw_core.office.clock import Present
from pdptw_core.office.codec import for_its_plan_file
from pdptw_core.office.day import Day, Published
from pdptw_core.office.decide import wanted
from pdptw_core.office.figures import figures_of, promised_by
from pdptw_core.office.overruled import for_the_real_day, lifted
from pdptw_core.office.situation import situation
from pdptw_core.office.stored_plans import filled_in
from pdptw_core.plan import Plan, Unserved, without_proof
from pdptw_core.problem import Problem

Solve = Callable[[Problem, Options, Plan | None], Plan]
"""Plans a problem, from the earlier plan if there is one."""


class Revision:
    """Nothing here is stored, so one that is not published changes nothing."""

    def __init__(self, day: Day, readings: Sequence[DayFile], present: Present) -> None:
        """The first of the `readings` gives the fleet and the settings."""
        self.day = filled_in(day, readings[0].problem)
        self._readings = readings
        self.situation = situation(self.day, readings, present)
        self.problem = self.situation.problem
        self.now = self.situation.now

    @cached_property
    def content(self) -> str:
        """A checksum of all that a plan depends on, but for the time of day and the solver's settings."""
        orders = [order.placed for order in wanted(self.day)]
        skipped = [note.text for note in self.problem.notes if note.skipped]
        readings = [(problem_key(reading.problem), dict(reading.outages)) for reading in self._readings]
        shifts = [(v.id, v.shift_from, v.shift_to) for v in self.problem.vehicles if v.id in self._readings[0].outages]
        return checksum([orders, skipped, self.day.reports, self.day.carried_notes, readings, shifts])

    def planned(self, solve: Solve, options: Options, start: Plan | None = None) -> Plan:
        """`start` is a plan to begin from in place of the day's own."""
        problem, earlier = self.problem, self.situation.earlier
        if self.day.published and earlier:
            problem = lifted(problem, self.day.published, earlier)
        plan = solve(problem, replace(options, now=self.now), start or earlier)
        if problem is not self.problem:
            plan = for_the_real_day(self.problem, plan)
        if self.situation.hours_left_out:
            plan = for_the_whole_shifts(plan, self.situation.hours_left_out)
        return self._with_the_news(plan if self.day.plan or start else replace(plan, revision=1))

    def by_hand(self, sheet: DispatchSheet, anyway: bool, how: str) -> Plan:
        """Raises InputError for a broken rule, unless it is to go out `anyway`. `how` tells the way to ask for that."""
        earlier = self.situation.earlier
        plan = sheet.plan(self.problem, earlier, self.now)
        already = set(self.day.plan.overruled) if self.day.plan else set()
        is_overruled = already >= set(check(self.problem, replace(plan, lower_bound=0.0)).broken)
        plan = accepted(self.problem, plan, sheet.name, anyway or is_overruled, how)
        return self._with_the_news(replace(plan, revision=max(1, earlier.revision if earlier else 1) + 1))

    def _with_the_news(self, plan: Plan) -> Plan:
        news = (*self.day.news, *self.situation.warnings, *self.day.carried_notes)
        return replace(plan, warnings=tuple(dict.fromkeys((*news, *plan.warnings))))

    def leaves_the_plan_right(self) -> bool:
        """Whether the published plan still keeps every rule, serves every order, and reads the same."""
        published, earlier = self.day.published, self.situation.earlier
        if published is None or earlier is None or earlier.routes != published.plan.routes:
            return False
        if self.situation.warnings or not set(self.day.carried_notes) <= set(earlier.warnings):
            return False
        plan = replace(earlier, now=self.now)
        verdict = check(self.problem, plan)
        if set(verdict.broken) - set(plan.overruled) or earlier.unserved or math.isnan(verdict.cost):
            return False
        told = [route.shown for route in with_what_is_shown(self.problem, plan).routes]
        return checksum(told) == checksum([route.shown for route in earlier.routes])

    def after(self, plan: Plan, settings: str = "") -> Day:
        """The day with this as its current plan."""
        parts, was = Parts.of(self.problem), self.day.published
        on_routes = {stop.request for route in plan.routes for stop in route.stops}
        requests = (*parts.requests, *parts.withdrawn_requests)
        waited_at = {wait.place for route in (*plan.routes, *plan.recalled) for wait in route.waits}
        # A reported pickup was that of the vehicle that has broken down. Another is to make it anew.
        known = {(name, placed.id) for name, placed in was.handed_over} if was else set()
        handed_over = {placed.id for name, placed in parts.handed_over if (name, placed.id) not in known}
        reports = (r for r in self.day.reports if not (r.action == "pickup" and r.request in handed_over))
        published = Published(
            with_what_is_shown(self.problem, plan),
            requests=tuple(p for p in requests if p.id in on_routes or p.request.on_board or p.request.part_of),
            withdrawn=tuple(placed.id for placed in parts.withdrawn_requests),
            vehicles=(*parts.vehicles, *parts.withdrawn_vehicles),
            out_of_service=tuple(placed.id for placed in parts.withdrawn_vehicles),
            handed_over=tuple(parts.handed_over),
            other_places=tuple(place for place in self.problem.places if place.name in waited_at),
            units=self.problem.dimensions,
            content=self.content,
            fingerprint=self.fingerprint(settings),
            was_in_time=self.situation.is_in_time or bool(was and was.was_in_time),
            figures=figures_of(self.problem, plan),
            cost_unit=cost_unit(self.problem),
            promised=promised_by(plan, was),
        )
        return replace(self.day, published=published, reports=tuple(reports), news=(), reserved_ids=())

    def fingerprint(self, settings: str) -> str:
        return checksum([self.content, settings])

    def write(
        self,
        plan: Plan,
        folder: Path,
        made_from: Mapping[str, str],
        earlier: Plan | None = None,
        lists_changes: bool = True,
    ) -> None:
        """Changes are those since the day's own plan, unless an `earlier` one is given."""
        if earlier is None and self.day.plan:
            earlier = self.situation.told
        day = for_its_plan_file(self.after(plan))
        publish(self.problem, plan, folder, earlier if lists_changes else None, made_from, day)


def for_the_whole_shifts(plan: Plan, why: tuple[str, ...]) -> Plan:
    """What was proved for fewer hours than the vehicles have does not hold."""
    reason = "No vehicle can take it in the hours that are planned. The Summary says which are left out."
    unserved = tuple(Unserved(e.request, reason) if "proved" in e.reason else e for e in plan.unserved)
    plan = without_proof(replace(plan, unserved=unserved))
    return replace(plan, warnings=(*why, *plan.warnings))
