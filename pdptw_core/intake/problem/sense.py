"""Looks over a day that was read without a fault as a dispatcher would, for numbers that cannot be meant."""

from __future__ import annotations

import math
import statistics

import numpy as np

from pdptw_core.common.words import DAY, amount, duration, number
from pdptw_core.intake.cells.cell import Log
from pdptw_core.intake.columns.parsed_sheet import ParsedSheet
from pdptw_core.intake.problem.geography import kilometres
from pdptw_core.intake.problem.windows import Window
from pdptw_core.problem import Place, Problem

_SLOWEST, _FASTEST = 2.0, 150.0
"""In km/h: below walking, and above any road."""
_PLACES_SAMPLED = 40


def guess_in_words(place: Place) -> str:
    return f'"{place.address or place.name}" is a guess ({place.found}): it is taken to be {place.matched}.'


def check_loads(problem: Problem, unitless: list[int], where: str, log: Log) -> None:
    """Warn if most loads fit no vehicle, or if those of a dimension whose unit is not stated are next to nothing."""
    for d, unit in enumerate(problem.dimensions):
        loads = [request.load[d] for request in problem.requests if request.load[d] and not request.may_split]
        largest = max((vehicle.capacity[d] for vehicle in problem.vehicles), default=math.inf)
        if len(loads) > 1 and 2 * sum(load > largest for load in loads) > len(loads):
            words = f"Most loads are more than the largest vehicle takes ({amount(largest, unit)})."
        elif loads and max(loads) < largest / 200 < math.inf and any(load % 1 for load in loads) and d in unitless:
            words = f"The largest load is only {amount(max(loads), unit)}, and a vehicle takes {amount(largest, unit)}."
        else:
            continue
        log.note(where, f"{words} Are the loads and the capacities in the same unit?", warning=True)


def check_service(table: ParsedSheet, log: Log) -> None:
    """Warn of a column of service times that looks like seconds, hours or a promised speed of delivery."""
    for heading in table.headings:
        if not heading.name.endswith("Service") or not heading.header or heading.header.unit:
            continue
        cells = table.column(heading)[:200]
        minutes = [m for cell in cells if (m := table.duration({"Service": cell}, "Service"))]
        usual, plain = (
            statistics.median(minutes or [5]),
            all(isinstance(c.value, int | float) or c.text[-1].isdigit() for c in cells),
        )
        if (
            heading.header.spelling == "service"
            and not heading.mapped
            and any(c.text.lower().endswith(("h", "hr", "hrs", "hours")) for c in cells)
        ):
            doubt = f'If it is a service level: --column "{heading.title}=ignore".'
        elif usual >= 120 or (plain and usual >= 60 and max(minutes) > 120):
            doubt = (
                f'If these are seconds: --column "{heading.title}={heading.name} (s)". '
                f"If they are times of day, map them to a From or To."
            )
        elif plain and usual < 1:
            doubt = f'If these are hours: --column "{heading.title}={heading.name} (h)".'
        else:
            continue
        log.note(heading.cell, f'"{heading.title}" makes a usual stop take {duration(usual)}. {doubt}', warning=True)


def check_speeds(problem: Problem, where: str, is_table: bool, log: Log) -> None:
    """Warn if the travel times, against the distances or by themselves, look like another unit than minutes."""
    places = list(range(0, len(problem.places), max(1, len(problem.places) // _PLACES_SAMPLED)))
    table = problem.travel.matrix(places)
    legs = [(places[i], places[j], table[i, j]) for i, j in np.argwhere((table > 0) & np.isfinite(table)).tolist()]
    if not legs:
        return
    remedy = 'If the table is in another unit, say so in its header or corner, as in "Time (s)" or "Time (h)".'
    known = [(km, minutes) for a, b, minutes in legs if is_table and (km := _distance(problem, a, b))]
    usual = statistics.median(minutes for _, _, minutes in legs)
    if known:
        speed = statistics.median(60 * km / minutes for km, minutes in known)
        if not _SLOWEST <= speed <= _FASTEST and statistics.median(km for km, _ in known) > 0.3:
            log.note(where, f"Read as minutes, these times mean driving at {number(speed)} km/h. {remedy}", True)
    elif is_table and problem.clock and (usual > 400 or (max(minutes for _, _, minutes in legs) < 3 and usual % 1)):
        log.note(where, f"Read as minutes, a usual leg takes {duration(usual)}. {remedy}", warning=True)
    elif not is_table and problem.places[0].latitude is None and usual > (400 if problem.clock else DAY):
        words = f"X and Y are read as minutes, so a usual leg takes {duration(usual)}."
        log.note("Places", f'{words} If they are metres, name them "X (m)" and "Y (m)", and set the Speed.', True)


def _distance(problem: Problem, origin: int, destination: int) -> float | None:
    a, b = problem.places[origin], problem.places[destination]
    if (km := problem.travel.kilometres(origin, destination)) is not None:
        return km
    if a.latitude is None or a.longitude is None or b.latitude is None or b.longitude is None:
        return None
    return kilometres((a.latitude, a.longitude), (b.latitude, b.longitude))


def check_hours(shifts: list[Window], windows: list[Window], log: Log) -> None:
    """Warn of windows in the small hours of a day that has no night work: 1:00-3:00 is probably the afternoon."""
    closing = [window for window in windows if window.last and not window.in_minutes]
    by_night = any((shift.first and shift.opens < 300) or DAY < shift.closes < math.inf for shift in shifts)
    by_night |= any(window.closes > 21 * 60 or (window.first and window.opens < 60) for window in closing) and not any(
        shift.first for shift in shifts
    )
    begins = min((shift.opens for shift in shifts), default=0.0)
    for window in closing if not by_night else ():
        assert window.last
        if (
            60 <= window.closes <= 7 * 60
            and window.closes < max(begins, 6 * 60)
            and "am" not in window.last.cell.text.lower()
        ):
            log.note(
                window.last.cell,
                "This window is in the night. If the afternoon is meant, write it as 15:00 or 3 pm.",
                True,
            )
