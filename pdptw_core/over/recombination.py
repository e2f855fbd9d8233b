"""The over-constrained model: the best plan that the routes met by the search can make, by set partitioning."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager

import numpy as np

from pdptw_core.model.budget import Budget
from pdptw_core.model.duals import Branch, Frame, frame_of_tours, paths_of_tours
from pdptw_core.model.goal import Goal
from pdptw_core.model.network import ProblemData, Tour
from pdptw_core.model.set_partitioning import Pool
from pdptw_core.over._trips import chained, demands_on_vehicles, trips_of
from pdptw_core.over.search import Search

_POOL, _POOL_FOR_MODEL, _TRIPS_FOR_MODEL = 12_000, 1_500, 1_000
_REPEATABLE_NODES = 50
_LONGEST_TRIPS = 12
"""Requests, on average. Longer trips seldom fit together either."""


def _goes_by_trips(search: Search) -> bool:
    """Whether the best plan's vehicles reload, and often."""
    plan, n = search.tours(), search.data.net.requests
    trips = sum(len(trips_of(tour, n)) for tour in plan)
    return search.guide.from_depots and trips > max(1.2 * len(plan), n / _LONGEST_TRIPS)


def recombine(
    search: Search,
    priced: dict[Tour, float],
    solver: str,
    budget: Budget,
    repeatable: bool,
    meanwhile: Callable[[], AbstractContextManager[None]],
) -> list[Tour] | None:
    """A plan that may beat the search's best, if one is found. The models are solved inside `meanwhile`.

    `priced` are further routes, from the bound's pricing, with their costs.
    """
    data, plan, routes = search.data, search.tours(), priced | search.archive(_POOL)
    frame = frame_of_tours(data, Goal().for_plan(data, plan))
    nodes = _REPEATABLE_NODES if repeatable else None
    by_trips = _goes_by_trips(search)
    with meanwhile():
        if by_trips:
            tours = _from_trips(frame, plan, list(routes), solver, budget, nodes)
        else:
            limit = frame.goal.limit(data, frame.goal.value(data, plan))
            pool = _narrowed(frame, Branch(0, len(data.net.kind_of)), routes, limit, budget, _POOL_FOR_MODEL)
            tours = pool.choice
            if tours is None and pool.bound <= limit and budget.until_deadline:
                tours = pool.choose(limit, solver, budget.until_deadline, nodes).columns
    return tours if tours is not None and data.is_plan(tours) else None


def _narrowed(
    frame: Frame, branch: Branch, routes: dict[Tour, float], limit: float, budget: Budget, most: int
) -> Pool[Tour]:
    """A pool of those that the LP finds most promising."""
    data, known = frame.data, list(routes)
    costs = np.array(list(routes.values()), float)
    pool = Pool.of(frame, branch, known, paths_of_tours(data, known), costs)
    pool.narrow(limit, budget, turns=2)
    pool.keep(np.argsort(pool.reduced, kind="stable")[:most])
    return pool


def _cheapest_trips(data: ProblemData, routes: list[Tour], vehicles: np.ndarray) -> dict[Tour, float]:
    """One for each kind and set of requests, with its cost apart from the vehicle's."""
    cheapest: dict[tuple[int, frozenset[int]], tuple[float, Tour]] = {}
    trips = (trip for tour in routes if vehicles[tour.kind] for trip in trips_of(tour, data.net.requests))
    for trip in dict.fromkeys(trips):
        key, cost = (trip.kind, frozenset(trip.nodes)), data.optimistic_cost(trip)
        cheapest[key] = min(cheapest.get(key, (cost, trip)), (cost, trip))
    return {trip: cost - data.net.kinds["fixed"][trip.kind] for cost, trip in cheapest.values() if cost < np.inf}


def _from_trips(
    frame: Frame, plan: list[Tour], routes: list[Tour], solver: str, budget: Budget, nodes: int | None
) -> list[Tour] | None:
    """With the vehicles that the plan pays for, and all that are free."""
    data, kinds = frame.data, frame.data.net.kinds
    in_use = np.bincount([tour.kind for tour in plan], minlength=len(kinds))
    vehicles = np.where(kinds["fixed"] > 0, in_use, kinds["count"])
    own = _cheapest_trips(data, plan, vehicles)
    limit = frame.goal.limit(data, sum(own.values()))
    # To the pool each trip has a vehicle of its own. Its LP is weak unless it knows how many the loads need.
    n, loads = data.net.requests, data.net.change[: data.net.requests].sum(axis=0)
    needed = np.ceil(loads / (data.net.room[vehicles > 0].max(axis=0) + 1e-9)).max(initial=0)
    frame, branch = frame._replace(counts=np.full(len(kinds), n)), Branch(int(min(needed, len(own))), n)
    pool = _narrowed(frame, branch, _cheapest_trips(data, routes, vehicles), limit, budget, _TRIPS_FOR_MODEL)
    if pool.bound > limit or not len(pool) or not budget.until_deadline:
        return None
    demands = demands_on_vehicles(data, pool.columns(range(len(pool))), vehicles)
    trips = pool.choose(limit, solver, budget.until_deadline, nodes, demands).columns
    return chained(data, trips, vehicles) if trips else None
