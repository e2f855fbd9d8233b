"""A day's file, with the standing fleet workbook, as a problem or as the list of all its faults."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from pdptw_core import travel
from pdptw_core.intake.cells.cell import Log, Sheet
from pdptw_core.intake.columns.catalogue import check_mapping
from pdptw_core.intake.columns.parsed_sheet import ParsedSheet
from pdptw_core.intake.faults import InputError
from pdptw_core.intake.files.book import Book, Sheets
from pdptw_core.intake.problem.loads import pair_dimensions
from pdptw_core.intake.problem.places import Gazetteer
from pdptw_core.intake.problem.requests import DraftRequest, RequestReader, draft_requests, has_its_columns
from pdptw_core.intake.problem.sheet_roles import read_settings, sheets_by_role
from pdptw_core.intake.problem.timetable import Timetable
from pdptw_core.intake.problem.travel_times import TravelTimes, read_travel_times
from pdptw_core.intake.problem.vehicles import read_vehicles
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

    `fleet` supplies the sheets that the file lacks. `columns` maps a firm's own headers to ours, or to "ignore".
    `encoding` is that of a CSV which is not Unicode. `osrm` is the address of a routing server.
    """
    log, mapping = Log(), columns or {}
    check_mapping(mapping)
    book = _opened(file, log, encoding, is_fleet=False)
    own, standing = sheets_by_role(book, "Requests", mapping, log), dict[str, Sheet]()
    if fleet is not None:
        standing = sheets_by_role(_opened(fleet, log, encoding, is_fleet=True), "Vehicles", mapping, log)

    def tables(role: str) -> list[ParsedSheet]:
        found = (ParsedSheet(sheets[role], role, log, mapping) for sheets in (own, standing) if role in sheets)
        return [table for table in found if table.rows or (not table.headings and any(map(any, table.sheet.rows)))]

    if own_vehicles := "Vehicles" in own and bool(ParsedSheet(own["Vehicles"], "Vehicles", Log(), mapping).rows):
        standing.pop("Vehicles", None)
    orders, vans = next(iter(tables("Requests")), None), next(iter(tables("Vehicles")), None)
    if orders is None:
        log.fault(book.name, "There are no requests.", "Put them on a sheet named Requests, under a header row.")
    if vans is None:
        log.fault(book.name, "There are no vehicles.", "Add a Vehicles sheet, or give the fleet workbook with --fleet.")
    usable = [orders and has_its_columns(orders), vans and vans.require("Vehicle ID", "Capacity", "Start")]
    settings, usual = read_settings(own.get("Settings"), log), read_settings(standing.get("Settings"), log)
    sheets = (sheets["Travel Times"] for sheets in (own, standing) if "Travel Times" in sheets)
    times = next(filter(None, (read_travel_times(sheet, log, mapping) for sheet in sheets)), None)
    places = Gazetteer(tables("Places"), times, log)
    if orders is None or vans is None or not all(usable):
        raise InputError(fault for faults in log.faults.values() for fault in faults)

    in_minutes = bool(usual.in_minutes if settings.in_minutes is None else settings.in_minutes)
    fleet_in_minutes = in_minutes if own_vehicles or usual.in_minutes is None else usual.in_minutes
    dimensions, timetable, drafts = pair_dimensions(orders, vans, log), Timetable(log), draft_requests(orders, log)
    for draft in drafts:
        for side in ("Pickup", "Delivery"):
            places.learn(draft.row, side)
    vehicles = read_vehicles(vans, dimensions, places, timetable, fleet_in_minutes, log)
    if not vehicles:
        log.fault(vans.sheet.name, "Every vehicle has a Count of 0.", "Make at least one available.")
    reader = RequestReader(orders, dimensions, places, timetable, [draft.vehicle for draft in vehicles])
    for draft in drafts:
        reader.read(draft, in_minutes)
    date = timetable.settle(settings.date or usual.date)
    timetable.follow_night_shifts([v.shift for v in vehicles], (w for draft in drafts for w in draft.windows.values()))
    places.check_coordinates()
    for table in (orders, vans):
        table.note_headers()
    drafts, notes = _without_faults(drafts, log, skip_bad_rows)

    needed = {place for v in vehicles for place in (v.vehicle.start, v.vehicle.end) if place is not None}
    needed |= {job.place for d in drafts if d.request for job in (d.request.pickup, d.request.delivery) if job}
    number = {old: new for new, old in enumerate(sorted(needed))}
    used = tuple(place for place, old in places.used.items() if old in number)
    source, warnings = _travel(used, times, settings.speed or usual.speed or SPEED, osrm)
    finished = (draft.finished() for draft in vehicles)
    return Problem(
        used,
        tuple(draft.finished(number) for draft in drafts),
        tuple(replace(v, start=number[v.start], end=None if v.end is None else number[v.end]) for v in finished),
        source,
        tuple(dimension.unit for dimension in dimensions),
        clock=not in_minutes,
        date=date,
        name=book.name,
        notes=(*notes, *warnings, *log.notes),
    )


def _opened(source: Source, log: Log, encoding: str | None, is_fleet: bool) -> Sheets:
    if isinstance(source, str | os.PathLike):
        return Book(Path(source), log, encoding, f"[{Path(source).name}]" if is_fleet else "")
    from pdptw_core.intake.files.frames import FrameBook

    if not isinstance(source, Mapping):
        source = {"Vehicles" if is_fleet else "Requests": source}
    return FrameBook(source, "fleet", "[fleet]") if is_fleet else FrameBook(source, "DataFrames")


def _without_faults(drafts: list[DraftRequest], log: Log, skip: bool) -> tuple[list[DraftRequest], list[Note]]:
    """Refuse the file, unless its faults all lie in request rows that may be skipped and some rows are sound."""
    sound, notes, elsewhere = [], [], {key: faults for key, faults in log.faults.items() if faults}
    for draft in drafts:
        rows = [(draft.id.sheet.name, row["Request ID"].row) for row in draft.sources]
        if faults := [fault for row in rows for fault in elsewhere.pop(row, ())]:
            name = draft.id.text or f"row {draft.id.row + 1}"
            notes.append(Note(" ".join(f"{f.cell}: {f.text}" for f in faults), faults[0].where, True, name))
        else:
            sound.append(draft)
    if elsewhere or (notes and not (skip and sound)):
        raise InputError(fault for key in sorted(log.faults) for fault in log.faults[key])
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
