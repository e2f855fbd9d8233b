"""The order in which a call's pickups are loaded, and what they join on board."""

from __future__ import annotations

import math
from typing import NamedTuple

from pdptw_core.dispatch.calls import Call
from pdptw_core.dispatch.itinerary import Trip, Visit
from pdptw_core.dispatch.split_lines import joined_visits
from pdptw_core.plan import FAILED
from pdptw_core.problem import Problem, Request


class Item(NamedTuple):
    """`stop` is the number of the call that delivers it, if one does. What is on board already has no `pickup`."""

    request: Request
    stop: int | None
    pickup: Visit | None = None

    @property
    def target(self) -> str:
        if self.pickup and self.pickup.leg.result == FAILED:
            return "FAILED, so not on board"
        return "not to be delivered" if self.stop is None else f"for stop {self.stop}"


class LoadingList(NamedTuple):
    """With `is_timed`, the items are in the order of the plan's times. Otherwise the last delivery comes first."""

    on_board: list[Item]
    items: list[Item]
    is_timed: bool

    @property
    def rule(self) -> str:
        return "in this order, at these times" if self.is_timed else "in this order, the last delivery first"


def loading_lists(problem: Problem, trip: Trip, calls: list[Call]) -> dict[int, LoadingList]:
    """By the call's number. A single pickup has a list only at the vehicle's start, and if it has company."""
    deliveries = [(visit, call) for call in calls for visit in call.visits if visit.action == "delivery"]
    stops = {visit.request.id: call.number for visit, call in deliveries}
    turns = {visit.request.id: turn for turn, (visit, _) in enumerate(deliveries)}
    aboard = {r.id: r for r in problem.requests if r.on_board and r.vehicle == trip.vehicle.id}
    lists = {}
    for call in calls:
        for visit in call.visits:
            if visit.action == "delivery" and visit.leg.result != FAILED:
                aboard.pop(visit.request.id, None)
            elif visit.action == "delivery":
                del stops[visit.request.id]
        pickups = [visit for visit in call.visits if visit.action == "pickup"]
        is_at_the_start = call.visits[0].job.place == trip.vehicle.start
        if len(call.of("pickup")) > 1 or (pickups and aboard and is_at_the_start):
            waiting = sorted(aboard.values(), key=lambda request: turns.get(request.id, math.inf))
            on_board = [Item(request, stops.get(request.id)) for request in waiting]
            is_timed = not _may_change_places(call, pickups)
            ordered = sorted(pickups, key=lambda v: (v.start if is_timed else 0, -turns.get(v.request.id, math.inf)))
            lists[call.number] = LoadingList(on_board, _items(ordered, stops), is_timed)
        for visit in pickups:
            if visit.leg.result != FAILED and stops.get(visit.request.id) != call.number:
                aboard[visit.request.id] = visit.request
    return lists


def _may_change_places(call: Call, pickups: list[Visit]) -> bool:
    """Whether any order of loading keeps every window and ride limit, and takes no longer."""
    begins, ends = pickups[0].start, pickups[-1].ends
    if pickups[-1].start == begins:
        return True
    is_one_run = call.visits[-len(pickups) :] == tuple(pickups)
    return is_one_run and all(
        visit.request.max_ride == math.inf
        and any(
            opens <= begins + 1e-6 and ends - visit.job.service <= closes + 1e-6 for opens, closes in visit.job.windows
        )
        for visit in pickups
    )


def _items(pickups: list[Visit], stops: dict[str, int]) -> list[Item]:
    """Parts of an order are one item where they are for one stop."""
    runs: list[list[Visit]] = []
    for visit in pickups:
        if runs and stops.get(runs[-1][0].request.id) == stops.get(visit.request.id):
            runs[-1].append(visit)
        else:
            runs.append([visit])
    return [Item(line.request, stops.get(run[0].request.id), line) for run in runs for line in joined_visits(run)]
