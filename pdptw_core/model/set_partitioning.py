"""Set partitioning over a fixed pool of routes: the over-constrained model, and the last stage of the bound.

An LP with subset-row cuts first removes the routes that no plan within the limit can use. PuLP decides on the rest.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pulp

from pdptw_core.model.budget import Budget
from pdptw_core.model.goal import Goal, dearest_routes, fleet_term
from pdptw_core.model.master import Branch, LpSolution, Master
from pdptw_core.model.network import ProblemData, Tour
from pdptw_core.model.pulp_adapter import solve

_FEW = 200
_BATCH = 300
_CUTS_PER_TURN, _MOST_CUTS = 40, 400


class Choice(NamedTuple):
    """No plan from the pool is below `bound`. `tours` is the best found within the limit."""

    bound: float
    finished: bool
    tours: list[Tour] | None


class Pool:
    """Routes to choose a plan from, with the LP that rules some out and the MILP that decides."""

    def __init__(
        self,
        data: ProblemData,
        goal: Goal,
        branch: Branch,
        serves: np.ndarray,
        kinds: np.ndarray,
        costs: np.ndarray,
        tour_of: Callable[[int], Tour],
    ) -> None:
        """`serves[request, route]`. Of the branch only the range for the number of routes is kept."""
        self.data, self.goal, self.branch = data, goal, Branch(branch.fewest, branch.most)
        self.serves, self.kinds, self.costs, self._tour_of = serves, kinds, costs, tour_of
        self.ids, self.reduced = np.arange(len(costs)), costs / np.maximum(1, serves.sum(axis=0))
        self.cuts: list[tuple[int, int, int]] = []
        self.bound = -math.inf
        self.plan: list[Tour] | None = None

    @classmethod
    def of(cls, data: ProblemData, goal: Goal, branch: Branch, tours: dict[Tour, float]) -> Pool:
        """A pool of these tours, which come with their costs."""
        listed, n = list(tours), data.net.requests
        serves = np.zeros((2 * n, len(listed)), bool)
        routes = np.repeat(np.arange(len(listed)), [len(tour.nodes) for tour in listed])
        serves[[node for tour in listed for node in tour.nodes], routes] = True
        kinds, costs = np.array([tour.kind for tour in listed], int), np.array(list(tours.values()), float)
        return cls(data, goal, branch, serves[:n], kinds, costs, listed.__getitem__)

    def __len__(self) -> int:
        return len(self.ids)

    def tours(self, routes: Sequence[int] | np.ndarray) -> list[Tour]:
        """The tours at these positions."""
        return [self._tour_of(int(self.ids[route])) for route in routes]

    def keep(self, routes: np.ndarray) -> None:
        """Drop all routes but these."""
        self.serves = self.serves[:, routes]
        self.kinds, self.costs, self.ids = self.kinds[routes], self.costs[routes], self.ids[routes]
        self.reduced = self.reduced[routes]

    def narrow(self, limit: float, budget: Budget, turns: int = 25) -> None:
        """Raise `bound` and shrink the pool, while cuts help. Sets `plan` if the LP's solution is one."""
        gaps: list[float] = []
        for _ in range(turns):
            if len(self) <= _FEW or not (relaxed := self._relax(limit, budget)):
                return
            solution, routes, usable = relaxed
            used = solution.amounts > 1e-6
            if not solution.boxed and (solution.amounts[used] > 1 - 1e-6).all():
                self.plan = self.tours(routes[used]) if solution.value <= limit else None
                return
            gaps.append(limit - self.bound)
            self.cuts = [cut for cut, dual in zip(self.cuts, solution.extra, strict=True) if dual < -1e-9]
            violated = _violated_triples(self.serves[:, routes[used]], solution.amounts[used])
            self.cuts += violated
            self.keep(np.flatnonzero(usable))
            stalled = len(gaps) > 3 and gaps[-1] > 0.93 * gaps[-4]
            if self.bound > limit or not violated or stalled or len(self.cuts) > _MOST_CUTS:
                return

    def _relax(self, limit: float, budget: Budget) -> tuple[LpSolution, np.ndarray, np.ndarray] | None:
        """The LP by sifting. Returns its solution, the routes in it, and which routes are still usable."""
        data, branch, counts = self.data, self.branch, self.data.net.kinds["count"]
        serves = self.serves.view(np.uint8)
        in_cut = [np.flatnonzero(serves[a] + serves[b] + serves[c] >= 2) for a, b, c in self.cuts]
        with_request = [np.flatnonzero(row) for row in self.serves]
        master = Master(data, self.goal, counts, branch, len(self.cuts))
        master.set_box(np.zeros(data.net.requests), 4 * abs(limit) + 10, 4 * abs(limit) + 10)
        triples = np.array(self.cuts, int).reshape(-1, 3)
        routes, new = np.zeros(0, int), np.argsort(self.reduced, kind="stable")[: 4 * _BATCH]
        while True:
            block = serves[:, new]
            cut = block[triples].sum(axis=1) >= 2
            columns = zip(self.kinds[new].tolist(), block.T, cut.T, strict=True)
            rows = [master.rows_of(k, a.nonzero()[0].tolist(), b.nonzero()[0].tolist()) for k, a, b in columns]
            master.add_columns(self.costs[new], rows)
            routes = np.concatenate([routes, new])
            if (solution := master.solve(budget.until_deadline)) is None:
                return None
            prices, values = np.minimum(solution.extra, 0.0), self.costs.copy()
            for members, dual in zip([*with_request, *in_cut], [*solution.requests, *prices], strict=True):
                values[members] -= dual
            self.reduced = values - solution.kinds[self.kinds]
            wanted = self.reduced < -1e-7
            wanted[routes] = False
            new = np.flatnonzero(wanted)
            new = new[np.argsort(self.reduced[new], kind="stable")[:_BATCH]]
            if not len(new):
                break
        cheapest = np.full(len(counts), np.inf)
        np.minimum.at(cheapest, self.kinds, values)
        constant = self.goal.request_terms(data, solution.requests) + prices.sum()
        self.bound = max(self.bound, constant + fleet_term(cheapest, counts, branch.fewest, branch.most))
        dearest = dearest_routes(limit - constant, cheapest, counts, branch.fewest, branch.most)
        return solution, routes, values <= dearest[self.kinds]

    def choose(self, limit: float, solver: str, seconds: float, nodes: int | None = None) -> Choice:
        """The best plan within `limit`, by the PuLP model."""
        net, goal = self.data.net, self.goal
        model = pulp.LpProblem("routes", pulp.LpMinimize)
        driven = [model.add_variable(f"route_{i}", cat="Binary") for i in range(len(self))]
        skipped = [model.add_variable(f"skip_{r}", 0, min(1, goal.allowance[k])) for r, k in enumerate(net.rank)]
        routes = model.add_variable("routes", self.branch.fewest, self.branch.most, cat="Integer")
        costs = [*self.costs.tolist(), *goal.skip_costs(self.data).tolist()]
        model += pulp.lpSum(cost * variable for cost, variable in zip(costs, driven + skipped, strict=True))

        def total(variables: list[pulp.LpVariable], flags: np.ndarray) -> pulp.LpAffineExpression:
            return pulp.lpSum([variables[i] for i in np.flatnonzero(flags).tolist()])

        for request, flags in enumerate(self.serves):
            model += total(driven, flags) + skipped[request] == 1, f"request_{request}"
        for rank in np.unique(net.rank).tolist():
            model += total(skipped, net.rank == rank) <= goal.allowance[rank], f"rank_{rank}"
        for kind in np.unique(self.kinds).tolist():
            model += total(driven, self.kinds == kind) <= int(net.kinds["count"][kind]), f"kind_{kind}"
        model += pulp.lpSum(driven) - routes == 0, "fleet"
        for number, triple in enumerate(self.cuts):
            if (flags := self.serves[list(triple)].sum(axis=0) >= 2).any():
                model += total(driven, flags) <= 1, f"subset_row_{number}"
        outcome = solve(model, solver, seconds, limit, nodes)
        chosen = [i for i, variable in enumerate(driven) if outcome.found and (variable.varValue or 0) > 0.5]
        bound = math.inf if outcome.finished and not outcome.found else outcome.bound
        return Choice(max(bound, self.bound), outcome.finished, self.tours(chosen) if outcome.found else None)


def _violated_triples(serves: np.ndarray, amounts: np.ndarray) -> list[tuple[int, int, int]]:
    """Triples of requests of which the routes in an LP solution serve two or more, in all more than once."""
    weighted = serves * amounts
    together = weighted @ serves.T
    found = []
    for a in range(len(serves)):
        others = a + 1 + np.flatnonzero((together[a, a + 1 :] > 1e-6) & (together[a, a + 1 :] < 1 - 1e-6))
        all_three = (weighted[others] * serves[a]) @ serves[others].T
        load = together[a, others] + together[a, others, None] + together[np.ix_(others, others)] - 2 * all_three
        for b, c in np.argwhere(np.triu(load > 1.03, 1)).tolist():
            found.append((-round(load[b, c], 6), a, int(others[b]), int(others[c])))
    chosen, uses = list[tuple[int, int, int]](), [0] * len(serves)
    for _, a, b, c in sorted(found):
        if max(uses[a], uses[b], uses[c]) < 4 and len(chosen) < _CUTS_PER_TURN:
            chosen.append((a, b, c))
            uses[a], uses[b], uses[c] = uses[a] + 1, uses[b] + 1, uses[c] + 1
    return chosen
