"""A day's file, with the standing fleet workbook, as a problem or as the list of all its faults."""

from __future__ import annotations

import datetime as dt
import math
import os
import sys
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from pdptw_core.intake.advice import tried
from pdptw_core.intake.cells.cell import Log
from pdptw_core.intake.cells.names import folded
from pdptw_core.intake.cells.states import ANSWERS
from pdptw_core.intake.columns.explanation import explain
from pdptw_core.intake.columns.mapping import check_mapping, merged
from pdptw_core.intake.columns.settled import settled_in
from pdptw_core.intake.columns.values import Known
from pdptw_core.intake.day_file import DayFile
from pdptw_core.intake.faults import InputError
from pdptw_core.intake.files.book import Book, Sheets
from pdptw_core.intake.joining import with_standing_orders
from pdptw_core.intake.problem import sense
from pdptw_core.intake.problem.day_draft import DayDraft
from pdptw_core.intake.problem.day_sheets import DaySheets
from pdptw_core.intake.problem.day_travel import DayTravel, TravelSources
from pdptw_core.intake.problem.drafts import DraftRequest, check_ids
from pdptw_core.intake.problem.geography import check_coordinates
from pdptw_core.intake.splitting import with_parts
from pdptw_core.problem import Note, Problem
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
    settled: tuple[tuple[str, str], ...] = ()  # the Columns sheets that have been dropped in an office
    fleet_first: bool = False  # the fleet workbook's sheets go before the file's own


def read_file(file: Source, fleet: Source | None, how: Reading, log: Log) -> DayFile:
    """The file alone. The log then tells how each column was understood, also if the file is refused."""
    check_mapping(how.columns)
    book = _opened(file, log, how.encoding, is_fleet=False)
    return _read(book, None if fleet is None else _opened(fleet, log, how.encoding, is_fleet=True), how, log)


def read_standing_orders(fleet: Source, how: Reading, date: dt.date) -> DayFile:
    """The fleet workbook by itself, with its standing orders for that date. Faulty ones are skipped, and listed."""
    log = Log()
    book = _opened(fleet, log, how.encoding, is_fleet=True)
    return _read(None, book, how._replace(date=date, skip_bad_rows=True, may_be_idle=True), log)


def _read(book: Sheets | None, fleet: Sheets | None, how: Reading, log: Log) -> DayFile:
    extract = Extract(how.map, how.announce) if how.map else None
    on_the_map, known = _map_geocoders(extract)
    day = DaySheets(book, fleet, _mapping(book, fleet, how, log), known, log, how.fleet_first)
    if not day.usable:
        explain(day.tables, day.known, partial(tried, day, on_the_map))
        raise _refusal(log)
    draft = DayDraft(day, [*on_the_map, *_server_geocoders(how)], log, how.date, is_standing=book is None)
    if draft.is_standing:  # most are not for any one day, and nobody needs to hear of that
        log.forget((one.id.sheet.name, one.id.row) for one in draft.requests if one.left_out)
        draft.requests = draft.wanted
    has_standing_orders = day.has_standing_orders and not day.has_own_vehicles and not draft.is_standing
    if has_standing_orders and draft.date is None:
        log.note(day.name, "The file has no date, so the standing orders are not added. Put it in the name.", True)
    _check_the_fleet(draft, how.may_be_idle)
    _check_the_places(draft, extract)
    explain(day.tables, _what_is_known(draft), partial(tried, day, on_the_map))
    sources = TravelSources(day.times, day.settings, extract, how.osrm)
    travel = _travel(draft, sources)
    draft.requests, skipped = _without_faults(draft.requests, log, how.skip_bad_rows, may_be_empty=draft.is_standing)
    problem = _problem(draft, travel, extract)
    _check_sense(draft, problem)
    return DayFile(
        replace(problem, notes=(*skipped, *travel.notes, *log.notes), columns=tuple(log.columns)),
        sources,
        day.has_own_vehicles,
        is_numbered=not (draft.orders.has("Request ID") or draft.orders.has("Pair")),
        has_standing_orders=has_standing_orders,
        cancelled=draft.cancelled,
        windows={one.id.text: {side.lower(): one.spans(side) for side in one.windows} for one in draft.requests},
        outages={van.vehicle.id: van.outage for van in draft.vehicles if van.outage},
    )


def _mapping(book: Sheets | None, fleet: Sheets | None, how: Reading, log: Log) -> dict[str, str]:
    """Each wins over those before it."""
    usual, own = (settled_in(sheets, log) if sheets else None for sheets in (fleet, book))
    return merged(usual.mapping if usual else {}, dict(how.settled), own.mapping if own else {}, how.columns)


def _map_geocoders(extract: Extract | None) -> tuple[list[Geocoder], Known]:
    if extract is None:
        return [], Known()
    from pdptw_core.travel.addresses.on_the_map import MapGeocoder

    geocoder = MapGeocoder(extract)
    return [geocoder], Known(is_town=geocoder.is_town, is_postcode=geocoder.is_postcode)


def _server_geocoders(how: Reading) -> list[Geocoder]:
    if not how.geocoder:
        return []
    from pdptw_core.travel.addresses.nominatim import ServerGeocoder

    return [ServerGeocoder(how.geocoder, how.announce)]


def _check_the_fleet(draft: DayDraft, may_be_idle: bool) -> None:
    if not any(van.working for van in draft.vehicles) and not (draft.vehicles and may_be_idle):
        cause = "Every vehicle has a Count of 0, or is out of service."
        draft.log.fault(draft.vans.sheet.name, cause, "Make at least one available.")


def _check_the_places(draft: DayDraft, extract: Extract | None) -> None:
    places = draft.places
    check_coordinates(places, draft.log)
    if extract and places.misses > 2 and not any(place.found == "exact" for place in places.used):
        draft.log.fault(extract.path.name, "None of the addresses is on this map.", "Use an extract of your region.")


def _what_is_known(draft: DayDraft) -> Known:
    fleet = [van.vehicle for van in draft.vehicles]
    details = {(folded(title), folded(text)) for vehicle in fleet for title, text in vehicle.details}
    names = {folded(vehicle.id) for vehicle in fleet} | {text for title, text in details if "driver" in title}
    traits = {skill for vehicle in fleet for skill in vehicle.skills}
    traits |= {title if text in ANSWERS else text for title, text in details if not text.isdecimal()}
    return replace(draft.day.known, is_place=draft.places.knows, vehicles=names, traits=traits, date=draft.date)


def _numbers_of_places(draft: DayDraft) -> list[int]:
    ends = {place for van in draft.vehicles for place in (van.vehicle.start, van.vehicle.end) if place is not None}
    requests = (one.request for one in draft.requests if one.request)
    return sorted(ends | {job.place for request in requests for job in (request.pickup, request.delivery) if job})


def _travel(draft: DayDraft, sources: TravelSources) -> DayTravel:
    known, fleet = list(draft.places.used), [van.vehicle for van in draft.vehicles]
    places = [known[number] for number in _numbers_of_places(draft) if known]
    travel = DayTravel(places, {vehicle.profile for vehicle in fleet}, sources)
    travel.check_gaps(draft.places, draft.log)
    if not travel.has_kilometres and any(vehicle.cost_per_km or vehicle.max_km < math.inf for vehicle in fleet):
        cause = "Max km and Cost per km need distances, and the travel times have none."
        remedy = "List Travel Times as From, To, Minutes and km, or use latitudes and longitudes."
        draft.log.fault(draft.vans.sheet.name, cause, remedy)
    return travel


def _problem(draft: DayDraft, travel: DayTravel, extract: Extract | None) -> Problem:
    settings, known = draft.day.settings, list(draft.places.used)
    number = {old: new for new, old in enumerate(_numbers_of_places(draft))}
    places = tuple(draft.places.notes.told(known[old]) for old in number)
    source, others = travel.among(places)
    return Problem(
        places,
        tuple(one.finished(number) for one in draft.wanted),
        tuple(van.finished(number) for van in draft.vehicles if van.working),
        source,
        tuple(dimension.unit for dimension in draft.dimensions),
        clock=not settings.in_minutes,
        date=draft.date,
        name=draft.day.name,
        profiles=others,
        extract=str(extract.path) if extract else "",
        currency=settings.currency or "",
        withdrawn_requests=tuple(one.finished(number) for one in draft.requests if one.left_out),
        withdrawn_vehicles=tuple(van.finished(number) for van in draft.vehicles if not van.working),
        paid_waiting=bool(settings.paid_waiting),
        loading=tuple((name, settings.loading or 0.0) for name in draft.depots),
        margin=settings.margin or 0.0,
        balance=settings.balance or 0.0,
    )


def _check_sense(draft: DayDraft, problem: Problem) -> None:
    log, times = draft.log, draft.day.times
    for place in (place for place in problem.places if place.is_guess):
        log.note(draft.places.used_at[place][0], sense.guess_in_words(place), warning=True)
    unitless = [d for d, dimension in enumerate(draft.dimensions) if dimension.load and not dimension.load.unit]
    sense.check_loads(problem, unitless, draft.orders.sheet.name, log)
    sense.check_speeds(problem, times.sheet if times else "", bool(times), log)
    draft.check_sense()


def _refusal(log: Log) -> InputError:
    rows = sorted(log.faults, key=lambda key: (key[1] >= 0, key))
    return InputError((fault for row in rows for fault in log.faults[row]), log.columns)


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
