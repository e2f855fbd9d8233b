"""Compiles the kernels, or loads them from the cache, before the clock starts."""

from __future__ import annotations

import shutil
import time
from collections.abc import Callable

import numpy as np
from filelock import FileLock

from pdptw_core.model.budget import Budget
from pdptw_core.model.cuts import SubsetRow
from pdptw_core.model.duals import Branch, Duals, Frame
from pdptw_core.model.goal import Goal
from pdptw_core.model.graph import build_graph
from pdptw_core.model.jit import cache_folder, remove_damaged_files
from pdptw_core.model.network import ProblemData, Tour
from pdptw_core.over.search import Search, SearchState
from pdptw_core.problem import Job, Place, Problem, Request, Vehicle
from pdptw_core.travel import Table
from pdptw_core.under.branching.protocol import Query
from pdptw_core.under.first_bound import first_bound
from pdptw_core.under.pricing.fleet import FleetPricing, PricingState
from pdptw_core.under.relaxations.lanes import build_lanes, first_lanes
from pdptw_core.under.relaxations.links import LinkRelaxation, first_state
from pdptw_core.under.trips.pricing import TripPricing, TripState
from pdptw_core.under.trips.structure import DepotDay

_UNUSED_DAYS = 30


def warm_up(announce: Callable[[str], None]) -> None:
    """`announce` is told if this will take a while."""
    remove_damaged_files()
    marker = cache_folder() / "complete"
    if marker.exists():
        _use_kernels(links=False)
    else:
        announce("Compiling the planner for this computer. This happens once, and takes a minute or two.")
        with FileLock(marker.with_name("lock")):
            _use_kernels(links=True)
        for other in marker.parent.parent.glob("*/complete"):
            if other.stat().st_mtime < time.time() - _UNUSED_DAYS * 86400:
                shutil.rmtree(other.parent, ignore_errors=True)
    marker.touch()


def _use_kernels(links: bool) -> None:
    requests = tuple(Request(f"R{r}", Job(0, 0, 9), Job(1, 0, 9), (0.5,)) for r in range(2))
    van = Vehicle("V", (1.0,), 0, max_minutes=9, break_minutes=1, break_to=9)
    data = ProblemData(Problem((Place("A"), Place("B")), requests, (van,), Table(1 - np.eye(2)), paid_waiting=links))
    goal, budget = Goal((0, 0, 0, 0)), Budget(1.0)
    Search(data, SearchState(), [], iterations=1).run(1, lambda: 0.0, lambda: False, lambda: None)
    first_bound(data, goal)
    data.drivable(Tour(0, (0, 2)))
    graph, pricing_state = build_graph(data, goal, [0]), PricingState()
    if links and (state := first_state(graph)):
        relaxation = LinkRelaxation(data, goal, graph, state)
        relaxation.improve(budget)
        pricing_state.narrowing = relaxation.survivors(9.0)
    if links and (lanes := build_lanes(data, goal, first_lanes(data, 1.0))):
        lanes.improve(budget)
    if links:
        _use_trip_kernels(Budget(1.0))
    pricing = FleetPricing(data, goal, pricing_state)
    query = _query(pricing.frame, budget)
    pricing.take_in([Tour(0, (0, 2))])
    pricing.guess(query, 0, [Tour(0, (0, 2))])
    pricing.list_routes(query, np.full(1, 9.0), Branch(0, 1))


def _query(frame: Frame, budget: Budget) -> Query:
    cuts = frame.table([SubsetRow((0, 1))])
    return Query(Duals(np.ones(frame.jobs), np.zeros(1), cuts, np.zeros(1)), [0], 1024, budget)


def _use_trip_kernels(budget: Budget) -> None:
    requests = tuple(Request(f"R{r}", Job(0, 0, 0), Job(r, 0, 9), (0.5,)) for r in (1, 2, 3))
    places = tuple(Place(name) for name in "ABCD")
    day = DepotDay(ProblemData(Problem(places, requests, (Vehicle("V", (1.0,), 0),), Table(1 - np.eye(4)))))
    pricing = TripPricing(day, Goal((0, 0, 0, 0)), TripState())
    query, trip = _query(pricing.frame, budget), day.timed(0, [0], 0.0, True)
    query.duals.cuts.entries(pricing.paths([trip]))
    pricing.guess(query, 0, [])
    pricing.violated({trip: 1.0}, np.ones(1))
    pricing.list_routes(query, np.full(1, 9.0), Branch(0, 1))
    pricing.plan_of([trip], budget)
