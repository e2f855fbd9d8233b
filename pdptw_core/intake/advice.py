"""A mapping is suggested only after it has been tried: on some of the rows, and without travel times."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from pdptw_core.intake.cells.cell import Log
from pdptw_core.intake.columns.explanation import Advice
from pdptw_core.intake.faults import InputError
from pdptw_core.intake.problem.day_draft import DayDraft
from pdptw_core.intake.problem.day_sheets import DaySheets
from pdptw_core.intake.problem.drafts import DraftRequest, check_ids
from pdptw_core.intake.problem.vehicles import DraftVehicle
from pdptw_core.travel.addresses.found import Geocoder

_MOST_TRIED, _FIRST_ROWS, _MOST_VALUES = 10, 20, 100
_STILL_POSSIBLE = 0.9
_REQUIRED = ("Delivery", "Pickup", "Vehicle ID", "Capacity", "Start")


class _Outcome(NamedTuple):
    rows: int = 0
    faults: int = 0
    oddities: int = 0  # such as a stop of hours
    possible: int = 0  # the requests that some vehicle could take, by its room, skills and shift
    left_out: int = 0

    def is_as_good_as(self, before: _Outcome) -> bool:
        serves = self.possible > 0 and self.possible + self.left_out >= _STILL_POSSIBLE * (
            before.possible + before.left_out
        )
        return serves and self.faults <= before.faults and self.oddities <= before.oddities


def tried(day: DaySheets, geocoders: Sequence[Geocoder], ideas: list[Advice]) -> list[Advice]:
    """Those that leave the file readable and sensible, also when all of them are followed."""
    ideas = sorted(ideas, key=lambda idea: idea.ours not in _REQUIRED)[:_MOST_TRIED]
    rows = _telling_rows(day, ideas)

    def outcome(advice: list[Advice]) -> _Outcome:
        return _outcome(day, {one.theirs: one.ours for one in advice}, rows, geocoders)

    good = list[Advice]()
    if not day.usable:
        good = list({idea.ours: idea for idea in reversed(ideas) if idea.ours in _REQUIRED}.values())
    before = outcome(good)
    if 2 * before.faults >= before.rows:
        return []
    for idea in ideas:
        is_taken = idea.table.has(idea.ours) or any((one.table, one.ours) == (idea.table, idea.ours) for one in good)
        if idea not in good and (not is_taken or idea.ours == "Needs"):
            after = outcome([*good, idea])
            if after.is_as_good_as(before):
                good, before = [*good, idea], after
    return good


def _telling_rows(day: DaySheets, ideas: list[Advice]) -> set[int]:
    """The first requests, and one for each value that is to get a meaning."""
    rows = {next(iter(row.values())).row for row in (day.requests.rows[:_FIRST_ROWS] if day.requests else ())}
    for idea in ideas:
        by_value = {cell.text: cell.row for cell in idea.table.column(idea.heading) if idea.table is day.requests}
        rows.update(list(by_value.values())[:_MOST_VALUES])
    return rows


def _outcome(day: DaySheets, mapping: dict[str, str], rows: set[int], geocoders: Sequence[Geocoder]) -> _Outcome:
    log = Log()
    try:
        sample = day.sample(mapping, rows, log)
        if not sample.usable:
            return _Outcome()
        draft = DayDraft(sample, geocoders, log, None, is_standing=True)
    except InputError:
        return _Outcome()
    check_ids(draft.wanted, log)
    warnings = sum(note.warning for note in log.notes)
    draft.check_sense()
    return _Outcome(
        rows=len(draft.requests),
        faults=sum(map(bool, log.faults.values())),
        oddities=sum(note.warning for note in log.notes) - warnings,
        possible=sum(any(_could_take(van, request) for van in draft.vehicles) for request in draft.wanted),
        left_out=len(draft.requests) - len(draft.wanted),
    )


def _could_take(van: DraftVehicle, draft: DraftRequest) -> bool:
    request, shift = draft.request, van.working
    if request is None or shift is None:
        return False
    has_room = all(load <= room for load, room in zip(request.load, van.vehicle.capacity, strict=True))
    jobs = filter(None, (request.pickup, request.delivery))
    in_time = all(job.windows and job.opens <= shift[1] and job.closes >= shift[0] for job in jobs)
    return (has_room or request.may_split) and in_time and request.needs <= van.vehicle.skills
