"""Tiny days that use each group of kernels, so that it is compiled or loaded before the clock starts."""

from __future__ import annotations

import numpy as np

from pdptw_core.loop.compiling import Group
from pdptw_core.model.budget import Budget
from pdptw_core.model.cuts import SubsetRow
from pdptw_core.model.duals import Branch, Duals, Frame
from pdptw_core.model.goal import Goal
from pdptw_core.model.graph import build_graph
from pdptw_core.model.network import ProblemData, Tour
from pdptw_core.over import idle_calls
from pdptw_core.problem import Job, Place, Problem, Request, Vehicle
from pdptw_core.travel import Table
from pdptw_core.under.branching.protocol import Query
from pdptw_core.under.first_bound import first_bound
from pdptw_core.under.pricing.fleet import FleetPricing, PricingState
from pdptw_core.under.relaxations.lanes import build_lanes, first_lanes
from pdptw_core.under.relaxations.links import LinkRelaxation, first_state
from pdptw_core.under.trips.pricing import TripPricing, TripState
from pdptw_core.under.trips.structure import DepotDay

_SERVE_ALL = Goal((0, 0, 0, 0))


def warm_up(*groups: Group) -> None:
    """Load these groups' kernels, and compile those that the cache lacks. Without any, all."""
    for group in groups or Group:
        if group.is_compiled:
            _EXERCISES[group]()
            continue
        with group.lock():
            compile_group(group)


def compile_group(group: Group) -> None:
    """Hold its lock."""
    _EXERCISES[group]()
    group.marker.touch()


def _paired_day() -> ProblemData:
    requests = tuple(Request(f"R{r}", Job(0, 0, 9), Job(1, 0, 9), (0.5,)) for r in range(2))
    van = Vehicle("V", (1.0,), 0, max_minutes=9, break_minutes=1, break_to=9)
    return ProblemData(Problem((Place("A"), Place("B")), requests, (van,), Table(1 - np.eye(2)), paid_waiting=True))


def _use_the_search() -> None:
    idle_calls.of_the_moves(_paired_day())


def _use_the_tables() -> None:
    idle_calls.of_the_rest(data := _paired_day())
    first_bound(data, _SERVE_ALL)
    data.drivable(Tour(0, (0, 2)))


def _use_the_routes() -> None:
    pricing = FleetPricing(_paired_day(), _SERVE_ALL, PricingState())
    query = _query(pricing.frame)
    pricing.take_in([Tour(0, (0, 2))])
    query.duals.cuts.entries(pricing.paths([Tour(0, (0, 2))]))
    pricing.guess(query, 0, [Tour(0, (0, 2))])
    pricing.list_routes(query, np.full(1, 9.0), Branch(0, 1))


def _use_the_walks() -> None:
    data = _paired_day()
    graph = build_graph(data, _SERVE_ALL, [0])
    if state := first_state(graph):
        relaxation = LinkRelaxation(data, _SERVE_ALL, graph, state)
        relaxation.improve(Budget(1.0))
        FleetPricing(data, _SERVE_ALL, PricingState(narrowing=relaxation.survivors(9.0)))
    if lanes := build_lanes(data, _SERVE_ALL, first_lanes(data, 1.0)):
        lanes.improve(Budget(1.0))


def _query(frame: Frame) -> Query:
    cuts = frame.table([SubsetRow((0, 1))])
    return Query(Duals(np.ones(frame.jobs), np.zeros(1), cuts, np.zeros(1)), [0], 1024, Budget(1.0))


def _use_the_trips() -> None:
    requests = tuple(Request(f"R{r}", Job(0, 0, 0), Job(r, 0, 9), (0.5,)) for r in (1, 2, 3))
    places = tuple(Place(name) for name in "ABCD")
    day = DepotDay(ProblemData(Problem(places, requests, (Vehicle("V", (1.0,), 0),), Table(1 - np.eye(4)))))
    pricing = TripPricing(day, _SERVE_ALL, TripState())
    query, trip = _query(pricing.frame), day.timed(0, [0], 0.0, True)
    query.duals.cuts.entries(pricing.paths([trip]))
    pricing.guess(query, 0, [])
    pricing.violated({trip: 1.0}, np.ones(1))
    pricing.list_routes(query, np.full(1, 9.0), Branch(0, 1))
    pricing.plan_of([trip], Budget(1.0))


_EXERCISES = {
    Group.SEARCH: _use_the_search,
    Group.TABLES: _use_the_tables,
    Group.TRIPS: _use_the_trips,
    Group.ROUTES: _use_the_routes,
    Group.WALKS: _use_the_walks,
}
