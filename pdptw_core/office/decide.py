"""What an event does to a day. Nothing here reads a file or a clock."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

from pdptw_core.common.words import count, some
from pdptw_core.intake.day_file import DayFile
from pdptw_core.intake.faults import refusal
from pdptw_core.intake.problem.drafts import MOST_REQUESTS
from pdptw_core.office import identity
from pdptw_core.office._book import Entered, entered, with_the_day_s_ids
from pdptw_core.office.carry_over import with_leftovers
from pdptw_core.office.clock import Present
from pdptw_core.office.day import CARRIED, STANDING, Day, File, Order
from pdptw_core.office.events import Edit, Event, Fleet, Leftovers, Orders, Results, Withdrawal
from pdptw_core.office.reports import with_reports
from pdptw_core.problem import Note


def decide(day: Day, event: Event, now: Present) -> Day:
    """The day after the event. Raises InputError if the event is refused; the day then stands as it was."""
    match event:
        case Orders():
            return _within_the_limit(_with_orders(day, event), event.reading.problem.name)
        case Withdrawal():
            return _without_a_file(day, event)
        case Results():
            return with_reports(day, event, now)
        case Edit():
            return _with_an_edit(day, event)
        case Fleet():
            return _with_the_fleet(day, event)
        case Leftovers():
            return with_leftovers(day, event.orders)


def wanted(day: Day) -> list[Order]:
    """A file's row with the ID of a standing order replaces that, or cancels it."""
    replaced = _replaced_standing_orders(day)
    return [
        order for order in day.orders if order.is_wanted and not (order.source == STANDING and order.id in replaced)
    ]


def _replaced_standing_orders(day: Day) -> set[str]:
    return {name for file in day.files for name in file.cancelled}


def _with_orders(day: Day, event: Orders) -> Day:
    name, key = event.reading.problem.name, identity.key_of(event.stem)
    rows = identity.rows_of(event.reading, key, "" if day.alone else name)
    content = identity.content_of(rows)
    known = _file_named(day, key) or _file_of_these_orders(day, key, rows)
    if known is None:
        file = File(key, name, event.digest, event.fleet_digest, content)
        return _entering(_with_doubts(day, file, rows), file, event.reading).day
    if key not in (known.key, *known.other_keys):
        known = replace(known, other_keys=(*known.other_keys, key))
    if event.digest and event.digest == known.digest:
        return _entering(day, replace(known, fleet_digest=event.fleet_digest), event.reading).day
    is_stale = content != known.content and (event.digest in known.replaced or content in known.replaced)
    if is_stale and not day.alone and not identity.says_anyway(event.stem):
        cause = f"This is an older version of {known.name}, which a later one has replaced."
        raise refusal(name, cause, 'Drop the later one. To go back to this one, put "anyway" in its name.')
    replaced = tuple(dict.fromkeys(filter(None, (*known.replaced, known.digest, known.content))))
    file = replace(known, name=name, digest=event.digest, fleet_digest=event.fleet_digest, content=content)
    result = _entering(day, replace(file, replaced=replaced), event.reading)
    return result.day.telling(*_news_of_a_version(known, name, key, result, day.alone))


def _file_named(day: Day, key: str) -> File | None:
    return next((file for file in day.files if day.alone or key in (file.key, *file.other_keys)), None)


def _file_of_these_orders(day: Day, key: str, rows: Sequence[Order]) -> File | None:
    """The file that shares more than half of its orders with these rows, and more than half of theirs."""
    content = identity.content_of(rows)
    shares = {}
    for file in day.files:
        if content in file.replaced:
            return file
        own = [order for order in day.orders_of(file.key) if not order.is_gone]
        common = identity.shared(rows, own, strictly=not identity.looks_like_a_copy(key, file.key))
        if 2 * common > max(len(rows), len(own)):
            shares[file] = common
    return max(shares, key=shares.__getitem__, default=None)


def _with_doubts(day: Day, new: File, rows: Sequence[Order]) -> Day:
    """Say so where a file that is taken for a new one might be a correction."""
    called_off = {row.given_id for row in rows if row.is_cancelled} - {""}
    for file in day.files:
        own = day.orders_of(file.key)
        if still := [order.id for order in own if order.is_wanted and order.given_id in called_off]:
            day = day.telling(
                f"{new.name} cannot call off an order of {file.name}. Still planned: {some(still)}. "
                f"To call that off, correct {file.name} and drop it again."
            )
        common = identity.shared([row for row in rows if not row.is_cancelled], own, strictly=False)
        if common or identity.looks_like_a_copy(new.key, file.key):
            likeness = f"has {count(common, 'order')} like those of" if common else "has a name like"
            day = day.telling(
                f"{new.name} {likeness} {file.name}. It is taken for a new file, so the orders of both are planned. "
                f'If it is a correction, drop a text file called "withdraw {PurePath(file.name).stem}.txt".'
            )
    return day


def _news_of_a_version(known: File, name: str, key: str, result: Entered, is_alone: bool) -> list[str]:
    gone = some([f"{order.id} ({order.placed.delivery.name})" for order in result.gone])
    if not is_alone and key != identity.key_of(PurePath(known.name).stem):
        fate = f"These orders are gone: {gone}." if gone else "No order is gone."
        return [f"{name} is taken for a new version of {known.name}. {fate}"]
    if not gone:
        return []
    hint = " If it was meant to add to them, drop them again in a file of another name."
    hint = hint if result.new and not is_alone else ""
    return [f"{name} replaces its earlier version. These orders are gone: {gone}.{hint}"]


def _entering(day: Day, file: File, reading: DayFile) -> Entered:
    """The day with this version of a file. A row with the ID of a standing order is that order from now on."""
    rows = identity.rows_of(reading, file.key, "" if day.alone else file.name)
    given = {row.given_id for row in rows}
    taken_over = (
        replace(order, source=file.key) if order.source == STANDING and order.given_id in given - {""} else order
        for order in day.orders
    )
    result = entered(replace(day, orders=tuple(taken_over)), file.key, rows)
    notes = with_the_day_s_ids(reading.problem.notes, result.ids, reading.is_numbered)
    cancelled = frozenset() if reading.is_numbered else reading.cancelled
    file = replace(file, notes=notes, cancelled=cancelled, content=identity.content_of(rows))
    is_new = all(other.key != file.key for other in day.files)
    files = (*day.files, file) if is_new else tuple(file if other.key == file.key else other for other in day.files)
    return result._replace(day=replace(result.day, files=files))


def _within_the_limit(day: Day, name: str) -> Day:
    size = len(wanted(day))
    if size > MOST_REQUESTS:
        cause = f"With this file the day has {size:,} requests, and the limit is {MOST_REQUESTS:,}."
        raise refusal(name, cause, "Split the day, by area for instance, with a Vehicles sheet in each file.")
    return day


def _without_a_file(day: Day, event: Withdrawal) -> Day:
    """A file may be named with or without the date."""

    def bare(key: str) -> str:
        return key.replace(day.name, "").strip(" _-")

    asked = bare(identity.key_of(event.stem))
    file = next((file for file in day.files if asked in map(bare, (file.key, *file.other_keys))), None)
    if file is None:
        known = ", ".join(file.name for file in day.files) or "none"
        raise refusal(event.name, f"The day {day.name} has no such file. Its files are: {known}.", "Name one of them.")
    result = entered(day, file.key, [])
    files = tuple(other for other in day.files if other is not file)
    gone = some([order.id for order in result.gone]) or "none"
    return replace(result.day, files=files).telling(f"{file.name} is withdrawn. These orders are gone: {gone}.")


def _with_an_edit(day: Day, event: Edit) -> Day:
    if day.plan is None:
        raise refusal(event.name, f"The office has no plan for {day.name}.", "Drop that day's orders first.")
    if event.revision not in (None, day.plan.revision):
        cause = f"It is a copy of revision {event.revision}, and there is a later plan."
        raise refusal(event.name, cause, f"Make the change in the latest revision in outbox/{day.name}.")
    return replace(day, by_hand=True)


def _with_the_fleet(day: Day, event: Fleet) -> Day:
    """A file that no longer reads keeps its orders as they were, so that it holds up no other."""
    for file in day.files:
        if reading := event.readings.get(file.key):
            day = _reread(day, replace(file, fleet_digest=event.digest), reading)
    notes = [
        Note(f"It no longer reads with the fleet workbook, so its orders are as they were. {why}", file.name, True)
        for file in day.files
        if (why := event.troubles.get(file.key))
    ]
    if STANDING in event.troubles:
        notes.append(
            Note(f"They cannot be read, and are as they were. {event.troubles[STANDING]}", "Standing Orders", True)
        )
    else:
        day, own = _with_standing_orders(day, event.standing)
        notes += own
    return replace(day, fleet_digest=event.digest, fleet_notes=tuple(notes))


def _reread(day: Day, file: File, reading: DayFile) -> Day:
    """The rows are the same, but a new Depot or a renamed place may have changed their places' names."""
    earlier = [order for order in day.orders_of(file.key) if not order.is_gone]
    rows = identity.rows_of(reading, file.key, "" if day.alone else file.name)
    if reading.is_numbered and len(rows) == len(earlier):
        by_delivery = [replace(row, placed=replace(row.placed, pickup=None)) for row in (*rows, *earlier)]
        found = identity.matches(by_delivery[: len(rows)], by_delivery[len(rows) :])
        pickups = {earlier[other].id: rows[position].placed.pickup for position, other in found.items()}
        moved = (
            replace(order, placed=replace(order.placed, pickup=pickups[order.id])) if order.id in pickups else order
            for order in day.orders
        )
        day = replace(day, orders=tuple(moved))
    return _entering(day, file, reading).day


def _with_standing_orders(day: Day, standing: DayFile | None) -> tuple[Day, tuple[Note, ...]]:
    """One that a file had taken over comes back if that file no longer has it."""
    rows = identity.rows_of(standing, STANDING, "Standing Orders") if standing else []
    names = {row.given_id for row in rows} - {""}
    in_files = [order for order in day.orders if order.source not in (STANDING, CARRIED) and order.given_id in names]
    replaced = {order.given_id for order in in_files if not order.is_gone}
    given_back = {order.id for order in in_files if order.given_id not in replaced and order.id == order.given_id}
    orders = (replace(order, source=STANDING) if order.id in given_back else order for order in day.orders)
    result = entered(
        replace(day, orders=tuple(orders)), STANDING, [row for row in rows if row.given_id not in replaced]
    )
    notes = standing.problem.notes if standing else ()
    return result.day, with_the_day_s_ids(notes, result.ids, bool(standing and standing.is_numbered))
