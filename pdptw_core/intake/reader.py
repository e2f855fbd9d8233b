"""A day's file, with the standing fleet workbook, as a problem or as the list of all its faults."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from pdptw_core import travel
from pdptw_core.intake.cells.cell import Log
from pdptw_core.intake.cells.names import folded
from pdptw_core.intake.cells.states import ANSWERS
from pdptw_core.intake.cells.times import date_in_name
from pdptw_core.intake.columns.explanation import explain
from pdptw_core.intake.columns.mapping import check_mapping
from pdptw_core.intake.columns.sides import SIDES
from pdptw_core.intake.columns.suspects import Context
from pdptw_core.intake.faults import InputError
from pdptw_core.intake.files.book import Book, Sheets
from pdptw_core.intake.problem import sense
from pdptw_core.intake.problem.day_sheets import DaySheets
from pdptw_core.intake.problem.drafts import DraftRequest, check_ids, draft_requests, leave_out
from pdptw_core.intake.problem.geography import check_coordinates
from pdptw_core.intake.problem.loads import pair_dimensions
from pdptw_core.intake.problem.places import Gazetteer
from pdptw_core.intake.problem.requests import RequestReader
from pdptw_core.intake.problem.timetable import Timetable
from pdptw_core.intake.problem.travel_times import TravelTimes
from pdptw_core.intake.problem.vehicles import DraftVehicle, read_vehicles
from pdptw_core.problem import Note, Place, Problem, Travel
from pdptw_core.travel.coordinates import SPEED

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | Mapping[str, pd.DataFrame]"


def read(
    file: Source,
    fleet: Source | None = None,
    *,
    skip_bad_rows: bool = False,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
    osrm: str | None = None,
) -> Problem:
    """Read a day from a file, or from DataFrames by sheet name. Raises `InputError` with every fault.

    `fleet` supplies the sheets that the file lacks. `columns` maps a firm's own headers or sheets to ours, or to
    "ignore"; `"Vehicles!Nr"` is a header on that sheet alone, and `"Load (t)"` gives a unit.
    `encoding` is that of a CSV which is not Unicode. `osrm` is the address of a routing server.
    """
    return read_with_log(file, fleet, Reading(skip_bad_rows, encoding, columns or {}, osrm), Log())


class Reading(NamedTuple):
    """How a day is to be read: the keyword arguments of `read`."""

    skip_bad_rows: bool
    encoding: str | None
    columns: Mapping[str, str]
    osrm: str | None


def read_with_log(file: Source, fleet: Source | None, how: Reading, log: Log) -> Problem:
    """As `read`. The log then tells how each column was understood, also if the file is refused."""
    check_mapping(how.columns)
    book = _opened(file, log, how.encoding, is_fleet=False)
    day = DaySheets(book, None if fleet is None else _opened(fleet, log, how.encoding, is_fleet=True), how.columns, log)
    settings, orders, vans = day.settings, day.requests, day.vehicles
    places = Gazetteer(day.tables, day.times, settings.speed or SPEED, settings.depot, log)
    if orders is None or vans is None or not day.usable:
        _explain(day, places, [], None)
        raise _refusal(log)

    dimensions, timetable, drafts = pair_dimensions(orders, vans, log), Timetable(log), draft_requests(orders, log)
    for draft in drafts:
        for side in SIDES:
            places.learn(draft.row, side)
    vehicles = read_vehicles(vans, dimensions, places, timetable, day.fleet_in_minutes, log)
    in_service = [draft for draft in vehicles if draft.in_service]
    if not in_service:
        log.fault(
            vans.sheet.name, "Every vehicle has a Count of 0, or is out of service.", "Make at least one available."
        )
    places.starts = {draft.vehicle.start for draft in in_service}
    reader = RequestReader(orders, dimensions, places, timetable, [draft.vehicle for draft in vehicles])
    wanted = [draft for draft in drafts if not draft.left_out]
    for draft in wanted:
        reader.read(draft, bool(settings.in_minutes))
    shifts, windows = [draft.shift for draft in vehicles], [list(draft.windows.values()) for draft in wanted]
    date, other_days = timetable.settle(settings.date, date_in_name(book.name), shifts, windows)
    leave_out(wanted, other_days, date, {draft.vehicle.id for draft in in_service}, log)
    check_coordinates(places, log)
    _explain(day, places, vehicles, date)
    drafts, notes = _without_faults(drafts, log, how.skip_bad_rows)

    needed = {place for v in in_service for place in (v.vehicle.start, v.vehicle.end) if place is not None}
    needed |= {job.place for d in drafts if d.request for job in (d.request.pickup, d.request.delivery) if job}
    number = {old: new for new, old in enumerate(sorted(needed))}
    used = tuple(place for place, old in places.used.items() if old in number)
    source, warnings = _travel(used, day.times, settings.speed or SPEED, how.osrm)
    finished = (draft.finished() for draft in in_service)
    problem = Problem(
        used,
        tuple(draft.finished(number) for draft in drafts),
        tuple(replace(v, start=number[v.start], end=None if v.end is None else number[v.end]) for v in finished),
        source,
        tuple(dimension.unit for dimension in dimensions),
        clock=not settings.in_minutes,
        date=date,
        name=book.name,
    )
    unitless = [d for d, dimension in enumerate(dimensions) if dimension.load and not dimension.load.unit]
    sense.check_loads(problem, unitless, orders.sheet.name, log)
    sense.check_speeds(problem, day.times.sheet if day.times else "", bool(day.times), log)
    sense.check_hours(shifts, [window for draft in drafts for window in draft.windows.values()], log)
    sense.check_service(orders, log)
    return replace(problem, notes=(*notes, *warnings, *log.notes))


def _explain(day: DaySheets, places: Gazetteer, vehicles: list[DraftVehicle], date: dt.date | None) -> None:
    fleet = [draft.vehicle for draft in vehicles]
    details = {(folded(title), folded(text)) for vehicle in fleet for title, text in vehicle.details}
    names = {folded(vehicle.id) for vehicle in fleet} | {text for title, text in details if "driver" in title}
    traits = {skill for vehicle in fleet for skill in vehicle.skills}
    traits |= {title if text in ANSWERS else text for title, text in details if not text.isdecimal()}
    for table in day.tables:
        explain(table, Context(places.knows, names, traits, date))


def _refusal(log: Log) -> InputError:
    return InputError(fault for key in sorted(log.faults) for fault in log.faults[key])


def _opened(source: Source, log: Log, encoding: str | None, is_fleet: bool) -> Sheets:
    if isinstance(source, str | os.PathLike):
        return Book(Path(source), log, encoding, f"[{Path(source).name}]" if is_fleet else "")
    from pdptw_core.intake.files.frames import FrameBook

    if not isinstance(source, Mapping):
        source = {"Vehicles" if is_fleet else "Requests": source}
    return FrameBook(source, "fleet", "[fleet]") if is_fleet else FrameBook(source, "DataFrames")


def _without_faults(drafts: list[DraftRequest], log: Log, skip: bool) -> tuple[list[DraftRequest], list[Note]]:
    """Refuse the file, unless its faults all lie in request rows that may be skipped and some rows are sound."""
    check_ids([draft for draft in drafts if not draft.left_out], log)
    sound, notes, elsewhere = [], [], {key: faults for key, faults in log.faults.items() if faults}
    for draft in drafts:
        rows = [(draft.id.sheet.name, row["Request ID"].row) for row in draft.sources]
        faults, name = (
            [fault for row in rows for fault in elsewhere.pop(row, ())],
            draft.id.text or f"row {draft.id.row + 1}",
        )
        if draft.left_out:
            log.forget(rows)
            notes.append(Note(draft.left_out[1], draft.left_out[0].where, True, name, faulty=False))
        elif faults:
            notes.append(Note(" ".join(f"{f.cell}: {f.text}" for f in faults), faults[0].where, True, name))
        else:
            sound.append(draft)
    if elsewhere or (any(note.faulty for note in notes) and not (skip and sound)):
        raise _refusal(log)
    return sound, notes


def _travel(
    places: tuple[Place, ...], times: TravelTimes | None, speed: float, osrm: str | None
) -> tuple[Travel, list[Note]]:
    if times:
        listed = np.array([times.names.find(place.name) for place in places])
        both = np.ix_(listed, listed)
        return travel.Table(times.minutes[both], None if times.kilometres is None else times.kilometres[both]), []
    if any(place.latitude is None for place in places):
        return travel.Euclidean(np.array([(place.x, place.y) for place in places])), []
    estimate = travel.StraightLine(np.array([(place.latitude, place.longitude) for place in places]), speed)
    if not osrm:
        return estimate, []
    from pdptw_core.travel.osrm_server import road_times

    return road_times(osrm, places, estimate)
