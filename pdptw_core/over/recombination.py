"""The over-constrained model: the best plan that the routes met by the search can make, by set partitioning."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager

import numpy as np

from pdptw_core.model.budget import Budget
from pdptw_core.model.duals import Branch, frame_of_tours, paths_of_tours
from pdptw_core.model.goal import Goal
from pdptw_core.model.network import Tour
from pdptw_core.model.set_partitioning import Pool
from pdptw_core.over.search import Search

_POOL, _POOL_FOR_MODEL = 12_000, 1_500
_REPEATABLE_NODES = 50


def recombine(
    search: Search,
    priced: dict[Tour, float],
    solver: str,
    budget: Budget,
    repeatable: bool,
    meanwhile: Callable[[], AbstractContextManager[None]],
) -> list[Tour] | None:
    """A plan that beats the search's best, if one is found. The models are solved inside `meanwhile`.

    `priced` are further routes, from the bound's pricing, with their costs.
    """
    data, plan, routes = search.data, search.tours(), priced | search.archive(_POOL)
    goal = Goal().for_plan(data, plan)
    limit = goal.limit(data, goal.value(data, plan))
    with meanwhile():
        frame, branch, known = frame_of_tours(data, goal), Branch(0, len(data.net.kind_of)), list(routes)
        pool = Pool.of(frame, branch, known, paths_of_tours(data, known), np.array(list(routes.values()), float))
        pool.narrow(limit, budget, turns=2)
        tours = pool.choice
        if tours is None and pool.bound <= limit and budget.until_deadline:
            pool.keep(np.argsort(pool.reduced, kind="stable")[:_POOL_FOR_MODEL])
            tours = pool.choose(limit, solver, budget.until_deadline, _REPEATABLE_NODES if repeatable else None).columns
    return tours if tours is not None and data.is_plan(tours) else None
