"""Vehicles as the records that the evaluator reads."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from pdptw_core.common.records import records
from pdptw_core.problem import Problem, Travel, Vehicle
from pdptw_core.route.preferences import Preferences, safe_until
from pdptw_core.route.timing import TOLERANCE
from pdptw_core.route.under_way import VehicleUnderWay, first_legs_of

_KIND = {
    **dict.fromkeys(("start", "end", "max_stops", "count", "profile"), "i8"),
    **dict.fromkeys(("opens", "closes", "fixed", "per_minute", "per_km", "max_minutes", "max_km"), "f8"),
    **dict.fromkeys(("break_minutes", "break_from", "break_to", "break_after"), "f8"),
    "unrested_until": "f8",  # if it is done by then, and within `break_after`, it needs no break
    "rested": "i8",  # its row of `Rules.rested`, or -1
    "has_left": "?",
    **dict.fromkeys(("left_at", "paid_from", "idle_waiting"), "f8"),  # as in `VehicleUnderWay`; -1 for None
    "per_wait": "f8",  # for a minute
    "margin": "f8",
    "safe": "f8",  # the latest finish that keeps the margin
    "reserve": "f8",  # `RESERVE`, or 0
    **dict.fromkeys(("per_tight", "per_out", "per_long", "long_day"), "f8"),  # the preferences' prices: see `time_cost`
}

RESERVE = 15.0
"""Where waiting is free, putting off the departure never brings a stop closer than this many minutes to its close."""
_PER_TIGHT = 1e6
_PER_OUT = 1e-6
"""Among the times for one order of stops, the margin comes before the cost, and a short day only settles ties."""


def may_rest(problem: Problem, vehicle: Vehicle) -> bool:
    """Whether it may need its break, or gain by taking it in a wait that is paid."""
    return vehicle.has_break or (vehicle.break_minutes > 0 and problem.paid_waiting)


def kinds_of(
    problem: Problem, fleet: Sequence[Vehicle], travels: list[Travel], jobs: int, preferences: Preferences
) -> np.ndarray:
    """A record for each of these vehicles, on a day of so many jobs. Its nodes and its count are left to the caller."""
    profile_of = {id(travel): number for number, travel in enumerate(travels)}
    kinds = records(len(fleet), **_KIND)
    kinds["profile"] = [profile_of[id(problem.travel_of(v))] for v in fleet]
    kinds["opens"] = [v.shift_from for v in fleet]
    kinds["closes"] = [v.shift_to + TOLERANCE for v in fleet]
    kinds["fixed"] = [v.fixed_cost for v in fleet]
    kinds["per_minute"] = [v.cost_per_hour / 60 if problem.in_money else 1.0 for v in fleet]
    kinds["per_km"] = [v.cost_per_km for v in fleet]
    kinds["max_stops"] = [jobs if v.max_stops is None else min(v.max_stops, jobs) for v in fleet]
    kinds["max_minutes"] = [v.max_minutes for v in fleet]
    kinds["max_km"] = [v.max_km + TOLERANCE for v in fleet]
    _set_breaks(kinds, problem, fleet)
    _set_time_prices(kinds, problem, fleet, preferences)
    return kinds


def _set_breaks(kinds: np.ndarray, problem: Problem, fleet: Sequence[Vehicle]) -> None:
    has_a_row = np.array([bool((legs := first_legs_of(v)) and legs.rested is not None) for v in fleet])
    kinds["rested"] = np.where(has_a_row, np.cumsum(has_a_row) - 1, -1)
    for kind, vehicle in zip(kinds, fleet, strict=True):
        rests = may_rest(problem, vehicle)
        kind["break_minutes"] = vehicle.break_minutes if rests else 0.0
        kind["break_from"] = vehicle.break_from
        kind["break_to"] = vehicle.break_to
        kind["break_after"] = vehicle.break_after if rests else math.inf
        if isinstance(vehicle, VehicleUnderWay):
            kind["unrested_until"] = vehicle.unrested_until
        else:
            kind["unrested_until"] = vehicle.break_to if rests and vehicle.break_after == math.inf else math.inf


def _set_time_prices(kinds: np.ndarray, problem: Problem, fleet: Sequence[Vehicle], preferences: Preferences) -> None:
    """The search for a balanced plan sets `per_long` and `long_day` by itself."""
    kinds["per_wait"] = kinds["per_minute"] if problem.paid_waiting else 0.0
    kinds["margin"] = preferences.margin
    kinds["reserve"] = 0.0 if problem.paid_waiting else RESERVE
    kinds["per_tight"] = _PER_TIGHT if preferences.margin else 0.0
    kinds["per_out"] = _PER_OUT if preferences.are_about_times else 0.0
    kinds["long_day"] = math.inf
    kinds["idle_waiting"] = -1.0
    for kind, vehicle in zip(kinds, fleet, strict=True):
        shift = (vehicle.shift_from, vehicle.shift_to)
        if isinstance(vehicle, VehicleUnderWay):
            shift = vehicle.whole_shift
            kind["has_left"] = True
            kind["left_at"] = vehicle.left_at
            kind["paid_from"] = vehicle.paid_from
            kind["idle_waiting"] = -1.0 if vehicle.idle_waiting is None else vehicle.idle_waiting
        kind["safe"] = safe_until(*shift, preferences.margin)
