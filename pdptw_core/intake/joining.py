"""Several files for one date, each read with the standing fleet, as one day."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from pdptw_core.intake.cells.names import Names
from pdptw_core.intake.cells.numbers import UNITS
from pdptw_core.intake.faults import refusal
from pdptw_core.intake.problem.day_travel import DayTravel
from pdptw_core.intake.problem.travel_times import TravelTimes
from pdptw_core.intake.reader import DayFile
from pdptw_core.problem import Job, Note, Place, Problem, Request, Vehicle


class Lost(NamedTuple):
    """A request that an earlier plan has begun, and no file has any more. Its jobs count among its own `places`."""

    request: Request
    places: tuple[Place, ...]


def joined(files: Sequence[DayFile], lost: Sequence[Lost] = (), sources: Mapping[str, str] | None = None) -> Problem:
    """The vehicles and settings are the first file's.

    With `sources`, each request says which file it came from. They are the files of the IDs in the day's last plan,
    which stay with them; another file's request of that ID becomes `R1 (acme)`.
    """
    first, numbers = files[0].problem, dict[Place, int]()
    if len(files) == 1 and not lost and sources is None:
        return first

    def number(place: Place) -> int:
        return numbers.setdefault(place, len(numbers))

    def vehicle(old: Vehicle) -> Vehicle:
        return replace(
            old, start=number(first.places[old.start]), end=None if old.end is None else number(first.places[old.end])
        )

    def request(old: Request, places: Sequence[Place], **changes: object) -> Request:
        pickup, delivery = (
            job and Job(number(places[job.place]), job.opens, job.closes, job.service, job.gaps)
            for job in (old.pickup, old.delivery)
        )
        return replace(old, pickup=pickup, delivery=delivery, **changes)  # type: ignore[arg-type]

    fleet, off_the_road = tuple(map(vehicle, first.vehicles)), tuple(map(vehicle, first.withdrawn_vehicles))
    owners = {name: _stem(source) for name, source in (sources or {}).items()}
    wanted, withdrawn, notes = list[Request](), list[Request](), list[Note]()
    for problem in (file.problem for file in files):
        _check_alike(problem, first)
        source = problem.name if sources is not None else ""
        for position, old in enumerate((*problem.requests, *problem.withdrawn_requests)):
            name, marked = old.id, f"{old.id} ({PurePath(source).stem})"
            if source and (marked in owners or owners.setdefault(name, _stem(source)) != _stem(source)):
                name = marked
            new = request(old, problem.places, id=name, source=source)
            (wanted if position < len(problem.requests) else withdrawn).append(new)
        notes += [_from(note, problem.name) if len(files) > 1 else note for note in problem.notes]
    known = {r.id for r in (*wanted, *withdrawn)}
    withdrawn += [request(*one) for one in lost if one.request.id not in known]
    places = tuple(numbers)
    times = _all_times([file.sources.times for file in files], places, notes)
    if not times and len({place.latitude is None for place in places}) > 1:
        raise refusal(
            files[-1].problem.name,
            "Some of the day's files have X, Y, and others Latitude, Longitude.",
            "Use one kind for all.",
        )
    travel = DayTravel(places, {v.profile for v in (*fleet, *off_the_road)}, files[0].sources._replace(times=times))
    source_of_times, profiles = travel.among(places)
    return replace(
        first,
        places=places,
        requests=tuple(wanted),
        vehicles=fleet,
        travel=source_of_times,
        profiles=profiles,
        name=", ".join(file.problem.name for file in files),
        notes=tuple(dict.fromkeys((*_doubles(wanted), *notes, *travel.notes))),
        withdrawn_requests=tuple(withdrawn),
        withdrawn_vehicles=off_the_road,
    )


def _stem(name: str) -> str:
    return PurePath(name).stem.casefold()


def _from(note: Note, name: str) -> Note:
    is_own = "!" in note.where and not note.where.startswith(("[", name))
    return replace(
        note,
        where=f"[{name}]{note.where}" if is_own else note.where,
        skipped=note.skipped and f"{note.skipped} ({PurePath(name).stem})",
    )


def _check_alike(problem: Problem, first: Problem) -> None:
    """Loads are in the capacities' unit. Where those have none, two files must not disagree about it."""
    if problem.clock != first.clock:
        raise refusal(problem.name, f"Its Times setting differs from that of {first.name}.", "Use the same in both.")
    for own, other in zip(problem.dimensions, first.dimensions, strict=True):
        if own != other and own and other and (own in UNITS or other in UNITS):
            cause = f"Its loads are in {own}, those of {first.name} in {other}, and the capacity has no unit."
            raise refusal(problem.name, cause, "Add the unit to the fleet's Capacity, as in Capacity kg.")


def _doubles(requests: list[Request]) -> list[Note]:
    """A corrected file under a new name adds its orders once more."""
    files = defaultdict(list)
    for r in requests:
        files[
            r.id.removesuffix(f" ({PurePath(r.source).stem})"), r.pickup and r.pickup.place, r.delivery.place, r.load
        ].append(r.source)
    pairs = dict.fromkeys(" and ".join(names) for names in files.values() if len(names) > 1)
    return [
        Note(
            "These files have some of the same orders, which are planned twice. "
            "If one replaces the other, withdraw that.",
            pair,
            True,
        )
        for pair in pairs
    ]


def _all_times(tables: list[TravelTimes | None], places: Sequence[Place], notes: list[Note]) -> TravelTimes | None:
    """One table of these places from the files' own, the first that has a leg deciding."""
    given = [table for table in tables if table]
    if not given:
        return None
    labels = list(dict.fromkeys(place.name for place in places))
    minutes, km = np.full((2, len(labels), len(labels)), np.nan)
    for table in reversed(given):
        rows = [(own, row) for own, label in enumerate(labels) if (row := table.names.find(label)) is not None]
        ours, theirs = (np.ix_(part, part) for part in np.array(rows, int).reshape(-1, 2).T)
        minutes[ours], km[ours] = (
            table.minutes[theirs],
            np.nan if table.kilometres is None else table.kilometres[theirs],
        )
    np.fill_diagonal(minutes, np.nan_to_num(minutes.diagonal()))
    if unknown := int(np.isnan(minutes).sum()):
        words = f"No table has {unknown:,} of the legs between different files' places, so they are not driven."
        notes.append(Note(words, "Travel Times", warning=True))
    has_km = any(table.kilometres is not None for table in given)
    names = Names((label, row) for row, label in enumerate(labels))
    return TravelTimes(labels, names, np.where(np.isnan(minutes), np.inf, minutes), km if has_km else None)
