"""A day's file, with the standing fleet workbook, as a problem or as the list of all its faults."""

from __future__ import annotations

import datetime as dt
import math
import os
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from pdptw_core.intake.cells.cell import Cell, Log
from pdptw_core.intake.cells.names import folded
from pdptw_core.intake.cells.states import ANSWERS
from pdptw_core.intake.cells.times import Moment, date_in_name
from pdptw_core.intake.columns.explanation import explain
from pdptw_core.intake.columns.mapping import check_mapping
from pdptw_core.intake.columns.sides import SIDES
from pdptw_core.intake.columns.suspects import Context
from pdptw_core.intake.day_file import DayFile
from pdptw_core.intake.faults import InputError
from pdptw_core.intake.files.book import Book, Sheets
from pdptw_core.intake.joining import with_standing_orders
from pdptw_core.intake.problem import sense
from pdptw_core.intake.problem.day_settings import DaySettings
from pdptw_core.intake.problem.day_sheets import DaySheets
from pdptw_core.intake.problem.day_travel import DayTravel, TravelSources
from pdptw_core.intake.problem.drafts import DraftRequest, check_ids, draft_requests, leave_out
from pdptw_core.intake.problem.geography import check_coordinates
from pdptw_core.intake.problem.loads import pair_dimensions
from pdptw_core.intake.problem.open_times import OpenTimes
from pdptw_core.intake.problem.places import Gazetteer
from pdptw_core.intake.problem.requests import RequestReader
from pdptw_core.intake.problem.timetable import Timetable
from pdptw_core.intake.problem.vehicles import DraftVehicle, read_vehicles
from pdptw_core.intake.problem.windows import End
from pdptw_core.intake.splitting import with_parts
from pdptw_core.problem import Note, Place, Problem
from pdptw_core.travel.addresses.found import Geocoder
from pdptw_core.travel.maps.extract import Announce, Extract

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
    map: str | os.PathLike[str] | None = None,
    geocoder: str | None = None,
) -> Problem:
    """Read a day from a file, or from DataFrames by sheet name. Raises `InputError` with every fault.

    `fleet` supplies the sheets that the file lacks, and its standing orders for the file's date.
    `columns` maps a firm's own headers or sheets to ours, or to
    "ignore"; `"Vehicles!Nr"` is a header on that sheet alone, and `"Load (t)"` gives a unit.
    `encoding` is that of a CSV which is not Unicode. `osrm` is the address of a routing server. `map` is an
    OpenStreetMap extract, for addresses and road times. `geocoder` is the address of a Nominatim-compatible server.
    """
    how = Reading(skip_bad_rows, encoding, columns or {}, osrm, map, geocoder)
    day = read_file(file, fleet, how, Log())
    if fleet is not None and day.has_standing_orders and day.problem.date:
        return with_parts(with_standing_orders(day, read_standing_orders(fleet, how, day.problem.date)))
    return with_parts(day.problem)


class Reading(NamedTuple):
    """How a day is to be read: the keyword arguments of `read`, and whom to tell of work that takes a while."""

    skip_bad_rows: bool
    encoding: str | None
    columns: Mapping[str, str]
    osrm: str | None
    map: str | os.PathLike[str] | None = None
    geocoder: str | None = None
    announce: Announce = lambda text: print(text, file=sys.stderr, flush=True)
    date: dt.date | None = None  # the plan's day, whatever the file says
    may_be_idle: bool = False  # every vehicle may be out of service


def read_file(file: Source, fleet: Source | None, how: Reading, log: Log) -> DayFile:
    """The file alone. The log then tells how each column was understood, also if the file is refused."""
    check_mapping(how.columns)
    book = _opened(file, log, how.encoding, is_fleet=False)
    day = DaySheets(book, None if fleet is None else _opened(fleet, log, how.encoding, is_fleet=True), how.columns, log)
    return _read(day, how, log, is_standing=False)


def read_standing_orders(fleet: Source, how: Reading, date: dt.date) -> DayFile:
    """The fleet workbook by itself, with its standing orders for that date. Faulty ones are skipped, and listed."""
    log = Log()
    day = DaySheets(None, _opened(fleet, log, how.encoding, is_fleet=True), how.columns, log)
    return _read(day, how._replace(date=date, skip_bad_rows=True, may_be_idle=True), log, is_standing=True)


def _read(day: DaySheets, how: Reading, log: Log, is_standing: bool) -> DayFile:
    settings, orders, vans = day.settings, day.requests, day.vehicles
    extract = Extract(how.map, how.announce) if how.map else None
    places = Gazetteer(day.tables, day.times, settings, _geocoders(extract, how), log)
    if orders is None or vans is None or not day.usable:
        _explain(day, places, [], None)
        raise _refusal(log)

    dimensions, timetable, drafts = (
        pair_dimensions(orders, vans, log),
        Timetable(log),
        draft_requests(orders, log, "S" if is_standing else ""),
    )
    for draft in drafts:
        for side in SIDES:
            places.learn(draft.row, side)
    vehicles = read_vehicles(vans, dimensions, places, timetable, day.fleet_in_minutes, log)
    places.starts = {draft.vehicle.start for draft in [v for v in vehicles if not v.off.flagged] or vehicles}
    reader = RequestReader(
        orders, dimensions, places, timetable, [draft.vehicle for draft in vehicles], day.has_own_vehicles
    )
    for draft in drafts:
        reader.read(draft, settings)
    places.starts |= {draft.vehicle.start for draft in vehicles}
    loading = tuple((name, settings.loading) for name in places.depots()) if settings.loading else ()
    cancelled = frozenset(draft.id.text for draft in drafts if draft.left_out)
    if how.date:
        settings = replace(settings, date=End(Cell(orders.sheet, 0, 0, ""), Moment(None, (how.date,), True)))
    date = _settle_times(timetable, settings, day.name, drafts, vehicles, list(places.used), log, is_standing)
    if is_standing:  # most are not for any one day, and nobody needs to hear of that
        log.forget((draft.id.sheet.name, draft.id.row) for draft in drafts if draft.left_out)
        drafts = [draft for draft in drafts if not draft.left_out]
    in_service = [draft for draft in vehicles if draft.working]
    if not in_service and not (vehicles and how.may_be_idle):
        cause = "Every vehicle has a Count of 0, or is out of service."
        log.fault(vans.sheet.name, cause, "Make at least one available.")
    has_standing_orders = day.has_standing_orders and not day.has_own_vehicles and not is_standing
    if has_standing_orders and date is None:
        log.note(day.name, "The file has no date, so the standing orders are not added. Put it in the name.", True)
    check_coordinates(places, log)
    _explain(day, places, vehicles, date)
    _check_map_fits(places, extract, log)
    sources, known = TravelSources(day.times, settings, extract, how.osrm), list(places.used)
    travel = DayTravel(
        [known[n] for n in sorted(_places_of(drafts, vehicles)) if known],
        {v.vehicle.profile for v in vehicles},
        sources,
    )
    travel.check_gaps(places, log)
    if not travel.has_kilometres and any(v.vehicle.cost_per_km or v.vehicle.max_km < math.inf for v in vehicles):
        cause = "Max km and Cost per km need distances, and the travel times have none."
        log.fault(
            vans.sheet.name, cause, "List Travel Times as From, To, Minutes and km, or use latitudes and longitudes."
        )
    drafts, notes = _without_faults(drafts, log, how.skip_bad_rows, may_be_empty=is_standing)

    number = {old: new for new, old in enumerate(sorted(_places_of(drafts, vehicles)))}
    used = tuple(known[old] for old in number)
    source, others = travel.among(used)
    problem = Problem(
        used,
        tuple(draft.finished(number) for draft in drafts if not draft.left_out),
        tuple(draft.finished(number) for draft in in_service),
        source,
        tuple(dimension.unit for dimension in dimensions),
        clock=not settings.in_minutes,
        date=date,
        name=day.name,
        profiles=others,
        extract=str(extract.path) if extract else "",
        currency=settings.currency or "",
        withdrawn_requests=tuple(draft.finished(number) for draft in drafts if draft.left_out),
        withdrawn_vehicles=tuple(draft.finished(number) for draft in vehicles if not draft.working),
        paid_waiting=bool(settings.paid_waiting),
        loading=loading,
        margin=settings.margin or 0.0,
        balance=settings.balance or 0.0,
    )
    for place in (place for place in used if place.is_guess):
        words = f'"{place.address or place.name}" is a guess ({place.found}): it is taken to be {place.matched}.'
        log.note(places.used_at[place][0], words, warning=True)
    unitless = [d for d, dimension in enumerate(dimensions) if dimension.load and not dimension.load.unit]
    sense.check_loads(problem, unitless, orders.sheet.name, log)
    sense.check_speeds(problem, day.times.sheet if day.times else "", bool(day.times), log)
    sense.check_hours(
        [v.shift for v in vehicles], [w for d in drafts if not d.left_out for w in d.windows.values()], log
    )
    sense.check_service(orders, log)
    return DayFile(
        replace(problem, notes=(*notes, *travel.notes, *log.notes)),
        sources,
        day.has_own_vehicles,
        is_numbered=not orders.has("Request ID"),
        has_standing_orders=has_standing_orders,
        cancelled=cancelled,
        windows={draft.id.text: {side.lower(): draft.spans(side) for side in draft.windows} for draft in drafts},
        outages={draft.vehicle.id: draft.outage for draft in vehicles if draft.outage},
    )


def _settle_times(
    timetable: Timetable,
    settings: DaySettings,
    name: str,
    drafts: list[DraftRequest],
    vehicles: list[DraftVehicle],
    places: list[Place],
    log: Log,
    may_be_empty: bool,
) -> dt.date | None:
    """Find the plan's day, leave out what is for another, and give the rest their windows."""
    wanted, shifts = [draft for draft in drafts if not draft.left_out], [draft.shift for draft in vehicles]
    windows = [list(draft.windows.values()) for draft in wanted]
    date, other_days = timetable.settle(settings.date, date_in_name(name), shifts, [v.rest for v in vehicles], windows)
    if wanted and all(other_days) and not may_be_empty:
        cause = f"No request is for the plan's day, {date}. The first is for {other_days[0]}."
        log.fault(wanted[0].id.sheet.name, cause, "Correct the Date on the Settings sheet, or clear it.")
    leave_out(wanted, other_days, date, log)
    for vehicle in vehicles:
        vehicle.settle(date, log)
    day_ends = max((shift.closes for shift in shifts if shift.closes < math.inf), default=0.0)
    open_times = OpenTimes(date, day_ends, bool(settings.in_minutes), log)
    for draft in wanted:
        draft.take_times(open_times, places)
    return date


def _geocoders(extract: Extract | None, how: Reading) -> list[Geocoder]:
    geocoders: list[Geocoder] = []
    if extract:
        from pdptw_core.travel.addresses.on_the_map import MapGeocoder

        geocoders.append(MapGeocoder(extract))
    if how.geocoder:
        from pdptw_core.travel.addresses.nominatim import ServerGeocoder

        geocoders.append(ServerGeocoder(how.geocoder, how.announce))
    return geocoders


def _check_map_fits(places: Gazetteer, extract: Extract | None, log: Log) -> None:
    if extract and places.misses > 2 and not any(place.found == "exact" for place in places.used):
        log.fault(extract.path.name, "None of the addresses is on this map.", "Use an extract of your region.")


def _places_of(drafts: list[DraftRequest], vehicles: list[DraftVehicle]) -> set[int]:
    requests = (draft.request for draft in drafts if draft.request)
    ends = {place for v in vehicles for place in (v.vehicle.start, v.vehicle.end) if place is not None}
    return ends | {job.place for request in requests for job in (request.pickup, request.delivery) if job}


def _explain(day: DaySheets, places: Gazetteer, vehicles: list[DraftVehicle], date: dt.date | None) -> None:
    fleet = [draft.vehicle for draft in vehicles]
    details = {(folded(title), folded(text)) for vehicle in fleet for title, text in vehicle.details}
    names = {folded(vehicle.id) for vehicle in fleet} | {text for title, text in details if "driver" in title}
    traits = {skill for vehicle in fleet for skill in vehicle.skills}
    traits |= {title if text in ANSWERS else text for title, text in details if not text.isdecimal()}
    for table in day.tables:
        explain(table, Context(places.knows, names, traits, date))


def _refusal(log: Log) -> InputError:
    return InputError(
        fault for key in sorted(log.faults, key=lambda key: (key[1] >= 0, key)) for fault in log.faults[key]
    )


def _opened(source: Source, log: Log, encoding: str | None, is_fleet: bool) -> Sheets:
    if isinstance(source, str | os.PathLike):
        return Book(Path(source), log, encoding, f"[{Path(source).name}]" if is_fleet else "")
    from pdptw_core.intake.files.frames import FrameBook

    if not isinstance(source, Mapping):
        source = {"Vehicles" if is_fleet else "Requests": source}
    return FrameBook(source, "fleet", "[fleet]") if is_fleet else FrameBook(source, "DataFrames")


def _without_faults(
    drafts: list[DraftRequest], log: Log, skip: bool, may_be_empty: bool
) -> tuple[list[DraftRequest], list[Note]]:
    """Refuse the file, unless its faults all lie in request rows that may be skipped and some rows are sound."""
    check_ids([draft for draft in drafts if not draft.left_out], log)
    planned = {draft.id.text for draft in drafts if not draft.left_out}
    sound, notes, elsewhere = [], [], {key: faults for key, faults in log.faults.items() if faults}
    for draft in drafts:
        rows = [(draft.id.sheet.name, row["Request ID"].row) for row in draft.sources]
        faults, name = (
            [fault for row in rows for fault in elsewhere.pop(row, ())],
            draft.id.text or f"row {draft.id.row + 1}",
        )
        if draft.left_out:
            log.forget(rows)
            # What it did before it was withdrawn may be in an earlier plan.
            sound += [draft] if draft.request and not faults and name not in planned else []
            notes.append(Note(draft.left_out[1], draft.left_out[0].where, True, name, faulty=False))
        elif faults:
            notes.append(Note(" ".join(f"{f.cell}: {f.text}" for f in faults), faults[0].where, True, name))
        else:
            sound.append(draft)
    if elsewhere or (
        any(note.faulty for note in notes)
        and not (skip and (may_be_empty or any(not draft.left_out for draft in sound)))
    ):
        raise _refusal(log)
    return sound, notes
