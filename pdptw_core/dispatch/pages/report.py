"""report.html, the dispatcher's board: one file that needs no network."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from pdptw_core.common.words import amount, moment
from pdptw_core.dispatch.calls import calls_of, load_in_a_line, time_in_words, window_in_words
from pdptw_core.dispatch.changes import Change, drivers_to_call
from pdptw_core.dispatch.itinerary import Trip, trips_of
from pdptw_core.dispatch.order_notes import Notes, customer_of, customer_s_end, place_of, told_of
from pdptw_core.dispatch.pages._proof_chart import proof_chart
from pdptw_core.dispatch.pages._rendering import rendered
from pdptw_core.dispatch.pages._stops import ShownStop, shown_stop
from pdptw_core.dispatch.pages._street_map import street_map
from pdptw_core.dispatch.pages._timeline import Timeline
from pdptw_core.dispatch.split_lines import joined_unserved
from pdptw_core.dispatch.summary import cost_in_words, cost_title, facts_of, title_of, warnings_of
from pdptw_core.plan import Plan
from pdptw_core.problem import Problem, Request

_COLOURS = (
    "#1f6fb2",
    "#b8500a",
    "#23803f",
    "#b3262e",
    "#7447a8",
    "#7d5142",
    "#b83c8c",
    "#0b7a85",
    "#6b6b0e",
    "#4d5766",
)
"""Each is dark enough for white text."""
_TOTALS = ("Served", "Vehicles", "Driving time", "Distance", "Cost")


class _Vehicle(NamedTuple):
    trip: Trip
    colour: str
    driver: str
    stops: list[ShownStop]
    hours: str
    out: str
    share: int  # percent of the longest day
    reloads: list[str]
    fullest: str
    cost: str


class _NotPlanned(NamedTuple):
    id: str
    reason: str
    request: Request | None = None
    name: str = ""
    address: str = ""
    window: str = ""
    load: str = ""
    notes: Notes | tuple[()] = ()


def report_page(problem: Problem, plan: Plan, changes: Sequence[Change], missed: Sequence[Change]) -> str:
    """`missed` are the windows that were promised, and will not be kept."""
    trips = trips_of(problem, plan)
    longest = max((trip.out for trip in trips), default=0.0)
    vehicles = [_vehicle(problem, plan, trip, turn, longest) for turn, trip in enumerate(trips)]
    unserved = [_not_planned(problem, request, reason) for request, reason in joined_unserved(problem, plan)]
    in_service = {vehicle.id for vehicle in problem.vehicles}
    on_the_road = {trip.vehicle.id for trip in trips}
    facts = facts_of(problem, plan)
    return rendered(
        "report.html",
        title=title_of(problem, plan),
        totals=[fact for fact in facts if fact[0] in _TOTALS],
        proof=dict(facts)["Quality"],
        facts=[fact for fact in facts if fact[0] not in (*_TOTALS, "Quality", "Unserved", "Tight")],
        warnings=warnings_of(problem, plan, with_the_unserved=False),
        to_call=drivers_to_call(problem, changes),
        missed=missed,
        broken_down=[trip.vehicle.id for trip in trips if trip.vehicle.id not in in_service],
        unserved=unserved,
        left_out=_left_out(problem, plan),
        vehicles=vehicles,
        idle=[vehicle.id for vehicle in problem.vehicles if vehicle.id not in on_the_road],
        timeline=Timeline(problem, plan, trips),
        map=street_map(problem, trips, [one.request for one in unserved if one.request]),
        chart=proof_chart(plan),
        cost_title=cost_title(problem),
    )


def _vehicle(problem: Problem, plan: Plan, trip: Trip, turn: int, longest: float) -> _Vehicle:
    calls = calls_of(trip)
    return _Vehicle(
        trip,
        colour=_COLOURS[turn % len(_COLOURS)],
        driver=next((text for title, text in trip.vehicle.details if title.lower() in ("driver", "driver name")), ""),
        stops=[shown_stop(problem, plan, call) for call in calls],
        hours=f"{moment(trip.leaves, problem.dial)} – {moment(trip.done, problem.dial)}",
        out=time_in_words(problem, trip.out),
        share=math.floor(100 * trip.out / longest + 1e-9) if longest else 0,
        reloads=[moment(call.begins, problem.dial) for call in calls if call.is_reload],
        fullest=_fullest(problem, trip),
        cost=cost_in_words(problem, round(trip.cost) if problem.clock and not problem.in_money else trip.cost),
    )


def _fullest(problem: Problem, trip: Trip) -> str:
    """The most that is on board, of each kind of load."""
    loads = [problem.load_at_start(trip.vehicle), *(visit.load for visit in trip.visits)]
    words = []
    for unit, room, own in zip(problem.dimensions, trip.vehicle.capacity, zip(*loads, strict=True), strict=True):
        if max(own):
            words.append(
                f"{amount(max(own), '')} of {amount(room, unit)}" if room < math.inf else amount(max(own), unit)
            )
    return ", ".join(words)


def _not_planned(problem: Problem, request: Request, reason: str) -> _NotPlanned:
    name, place = customer_of(problem, request), place_of(problem, request)
    return _NotPlanned(
        request.id,
        reason,
        request,
        name,
        address=", ".join(dict.fromkeys(part for part in (place.name, place.address) if part not in ("", name))),
        window=window_in_words(request.job(customer_s_end(problem, request)), problem.dial),
        load=load_in_a_line(problem, request.load),
        notes=told_of(problem, request).notes,
    )


def _left_out(problem: Problem, plan: Plan) -> list[_NotPlanned]:
    """The rows that were faulty, or not for this plan. Their customers may ring too."""
    on_routes = {stop.request for route in plan.routes for stop in route.stops}
    withdrawn = {request.id: request for request in problem.withdrawn_requests}
    rows = []
    for note in problem.notes:
        if note.skipped and note.skipped not in on_routes:
            request = withdrawn.get(note.skipped)
            rows.append(_not_planned(problem, request, note.text) if request else _NotPlanned(note.skipped, note.text))
    return rows
