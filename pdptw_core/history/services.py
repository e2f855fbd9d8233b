"""How long stops really took, by the drivers' results, and the Service that would fit."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

import pandas as pd

from pdptw_core.history.kept_days import KeptDay
from pdptw_core.plan import DONE, Route
from pdptw_core.problem import Job, Place

LEAST_DAYS = 5
_CLEARLY_MINUTES, _CLEARLY_SHARE = 3.0, 0.25
"""A stop is clearly off if it is so by both."""
_MOST_DAYS = 2 / 3
_JUST_OPENED = 2.0
"""A stop that begins within so many minutes of its window's opening may have been waited for."""
COLUMNS = ["Place", "Service", "Planned", "Days clearly off", "Days measured"]


class Measured(NamedTuple):
    """In minutes for each of the call's orders."""

    place: str
    date: dt.date
    planned: float
    taken: float


class _Call(NamedTuple):
    """`began` and `left` are as reported, or NaN. `way` is the minutes of driving and Setup that lead to it."""

    place: Place
    jobs: list[Job]
    way: float
    began: float
    left: float
    position: int

    def may_have_waited(self, time: float) -> bool:
        """Whether a vehicle that was ready there at this time found it closed, or only just open."""
        return not any(opens + _JUST_OPENED <= time for opens, closes in self.jobs[0].windows if time <= closes + 60)


def measured_in(kept: KeptDay) -> Iterator[Measured]:
    """A stop takes the time between two results, less the planned way between them.

    Results with a Time tell that for the first of the two stops. A phone's tell when the driver left, and so for the
    second. Where a break, a wait or a depot lies between, nothing is measured.
    """
    depots = {vehicle.start.name for vehicle in kept.published.vehicles}
    for route in kept.published.plan.routes if kept.day.reports else ():
        for first, second in pairwise(_calls(kept, route)):
            by_phone = not math.isnan(second.left)
            if by_phone:
                call, since, until = second, first.left, second.left
                ready = since + second.way
            else:
                call, since, until = first, first.began if math.isnan(first.left) else math.nan, second.began
                ready = until
            has_rested = route.break_start is not None and since - 1 <= route.break_start <= until
            has_waited = second.may_have_waited(ready) or any(wait.after == second.position for wait in route.waits)
            taken = until - since - second.way
            if math.isfinite(taken) and not (has_rested or has_waited or {call.place.name, second.place.name} & depots):
                planned = sum(job.service for job in call.jobs) / len(call.jobs)
                yield Measured(call.place.name, kept.date, planned, max(0.0, taken) / len(call.jobs))


def _calls(kept: KeptDay, route: Route) -> Iterator[_Call]:
    placed = {own.id: own for own in kept.published.requests}
    reports = {(report.request, report.action): report for report in kept.day.reports}
    for _, group in groupby(range(len(route.stops)), key=lambda position: route.leg(position).place):
        positions = list(group)
        stops, leg = [route.stops[position] for position in positions], route.leg(positions[0])
        order = placed[stops[0].request]
        place = order.pickup if stops[0].action == "pickup" and order.pickup else order.delivery
        own = [reports.get((stop.request, stop.action)) for stop in stops]
        is_sound = all(report is None or report.result == DONE for report in own)
        began = stops[0].start if is_sound and leg.is_timed else math.nan
        left = own[-1].left if is_sound and own[-1] and own[-1].left is not None else math.nan
        way = math.nan if leg.minutes is None else leg.minutes + place.setup
        jobs = [placed[stop.request].request.job(stop.action) for stop in stops]
        yield _Call(place, jobs, way, began, left, positions[0])


def suggestions(measured: list[Measured]) -> pd.DataFrame:
    """For each place that was clearly off, in one direction, on enough days and on most of those measured."""
    days = pd.DataFrame(measured, columns=Measured._fields).groupby(["place", "date"], as_index=False).mean()
    excess = days.taken - days.planned
    is_clear = excess.abs() >= (_CLEARLY_SHARE * days.planned).clip(lower=_CLEARLY_MINUTES)
    days = days.assign(longer=is_clear & (excess > 0), shorter=is_clear & (excess < 0))
    places = days.groupby("place", as_index=False).agg(
        taken=("taken", "median"),
        planned=("planned", "last"),
        longer=("longer", "sum"),
        shorter=("shorter", "sum"),
        measured=("date", "size"),
    )
    places = places.assign(off=places[["longer", "shorter"]].max(axis=1), service=places.taken.astype(float).round())
    is_still_off = (places.service - places.planned).abs() >= _CLEARLY_MINUTES
    places = places[(places.off >= LEAST_DAYS) & (places.off >= _MOST_DAYS * places.measured) & is_still_off]
    return places[["place", "service", "planned", "off", "measured"]].set_axis(COLUMNS, axis=1).reset_index(drop=True)
