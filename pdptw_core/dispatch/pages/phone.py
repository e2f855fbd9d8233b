"""The page for a driver's phone: that driver's stops and no others, to be ticked off."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

from pdptw_core.common.words import moment
from pdptw_core.dispatch.calls import (
    break_in_words,
    break_position,
    calls_of,
    day_in_words,
    load_in_a_line,
    map_link,
    remarks,
    time_in_words,
    trip_title,
    window_in_words,
)
from pdptw_core.dispatch.changes import Change
from pdptw_core.dispatch.itinerary import Trip
from pdptw_core.dispatch.loading import Item, LoadingList, loading_lists
from pdptw_core.dispatch.order_notes import Notes, told_when_loading
from pdptw_core.dispatch.origin import checksum
from pdptw_core.dispatch.pages._rendering import rendered
from pdptw_core.dispatch.pages._stops import ShownStop, shown_stop
from pdptw_core.dispatch.phone_numbers import PhoneNumber, numbers_in
from pdptw_core.plan import Plan
from pdptw_core.problem import Problem

MARK = '<meta name="generator" content="pdptw">'
_REASONS = ("Nobody there", "Closed", "Refused", "Address not found", "Damaged", "No time left", "Other")


class _Listed(NamedTuple):
    """A line of a loading list."""

    id: str
    target: str
    customer: str
    load: str
    time: str
    window: str
    notes: Notes


class _Card(NamedTuple):
    stop: ShownStop
    link: str
    numbers: list[PhoneNumber]
    begin_loading: str
    rule: str  # of its loading list, if it has one
    on_board: list[_Listed]
    listed: list[_Listed]
    change: str  # "New" or "Changed", since the plan before


def phone_page(problem: Problem, plan: Plan, trip: Trip, changes: Sequence[Change], name: str) -> str:
    """`changes` are this driver's. `name` is that of a day which an office plans alone."""
    calls, vehicle = calls_of(trip), trip.vehicle
    lists = loading_lists(problem, trip, calls)
    stops = [shown_stop(problem, plan, call) for call in calls]
    cards = [_card(problem, trip, stop, lists.get(stop.call.number), changes) for stop in stops]
    end = None if vehicle.end is None else problem.places[vehicle.end]
    name = name or ("" if problem.date else PurePath(problem.name).stem)
    return rendered(
        "phone.html",
        title=trip_title(problem, plan, trip),
        day=day_in_words(problem, trip, calls),
        remarks=remarks(problem, plan, trip),
        changes=changes,
        cards=cards,
        break_before=break_position(trip, calls),
        break_times=break_in_words(trip, problem.dial),
        break_length=time_in_words(problem, vehicle.break_minutes),
        end=end,
        end_link=end and map_link(end, vehicle),
        done=moment(trip.done, problem.dial),
        reasons=_REASONS,
        data=_for_the_script(problem, plan, trip, stops, name),
    )


def _card(
    problem: Problem, trip: Trip, stop: ShownStop, loading: LoadingList | None, changes: Sequence[Change]
) -> _Card:
    def listed(item: Item) -> _Listed:
        told = told_when_loading(problem, item.request)
        load = load_in_a_line(problem, item.request.load)
        time = window = ""
        if item.pickup and loading and loading.is_timed:
            time = moment(item.pickup.start, problem.dial)
            window = window_in_words(item.pickup.job, problem.dial).replace("any time", "")
        return _Listed(item.request.id, item.target, told.customer, load, time, window, told.notes)

    call = stop.call
    notes = [*stop.notes, *(pair for order in stop.orders for pair in order.notes)]
    numbers = {number.dial: number for pair in notes for number in numbers_in(*pair)}
    begins = next((visit.start - visit.loading for visit in call.visits if visit.loading), None)
    names = {visit.request.id for visit in call.visits}
    own = [change for change in changes if change.request in names and change.worth_a_call and not stop.state]
    is_new = {change.request for change in own if change.words.startswith("Added")} == names
    return _Card(
        stop,
        link=map_link(call.place, trip.vehicle),
        numbers=list(numbers.values()),
        begin_loading="" if begins is None else moment(begins, problem.dial),
        rule=loading.rule if loading else "",
        on_board=list(map(listed, loading.on_board)) if loading else [],
        listed=list(map(listed, loading.items)) if loading else [],
        change="New" if is_new else "Changed" if own else "",
    )


def _for_the_script(problem: Problem, plan: Plan, trip: Trip, stops: list[ShownStop], name: str) -> dict[str, Any]:
    """An order's `lead` is the minutes from its start until the vehicle leaves. `told` changes with what it is told."""
    cards = []
    for stop in stops:
        orders = [
            {
                "id": visit.request.id,
                "action": visit.action,
                "place": visit.place.name,
                "lead": round(stop.call.leaves - visit.start, 2),
                "result": visit.leg.result,
                "note": visit.leg.note,
                "start": round(visit.start),
                "told": checksum([visit.job.windows, visit.request.load, visit.request.details, visit.place])[:8],
            }
            for visit in stop.call.visits
        ]
        cards.append({"state": stop.state, "orders": orders})
    day = " ".join(filter(None, (str(problem.date or ""), name)))
    file = re.sub(r'[\\/:*?"<>|\x00-\x1f]', "_", f"results {day} ({re.sub('[()]', '', trip.vehicle.id)[:40]})")
    return {
        "key": f"pdptw/{day}/{trip.vehicle.id}",
        "file": f"{file}.csv",
        "date": problem.date and problem.date.isoformat(),
        "hours": [trip.leaves, trip.done] if problem.clock else None,
        "revision": plan.revision,
        "cards": cards,
    }
