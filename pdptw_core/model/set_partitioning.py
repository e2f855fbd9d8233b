"""Set partitioning over a fixed pool of routes: the over-constrained model, and the last stage of the bound.

An LP with subset-row cuts first removes the routes that no plan within the limit can use. PuLP decides on the rest.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import pulp

from pdptw_core.model.budget import Budget
from pdptw_core.model.cuts import Paths, SubsetRow
from pdptw_core.model.duals import Branch, Frame, Lagrangian, Least
from pdptw_core.model.master import LpSolution, Master
from pdptw_core.model.pulp_adapter import solve
from pdptw_core.model.subset_rows import violated_triples

Column = TypeVar("Column")
"""A `Trip` or a `Tour`. The master knows it only by its cost and its `Paths`."""

_FEW = 200
_BATCH = 300
_MOST_CUTS = 400


class Choice(NamedTuple, Generic[Column]):
    """No plan from the pool is below `bound`. `columns` are the best choice found within the limit."""

    bound: float
    finished: bool
    columns: list[Column] | None


class Pool(Generic[Column]):
    """Routes to choose a plan from, with the LP that rules some out and the MILP that decides.

    Of the branch only the ranges for the vehicles are kept. A kind that reloads may drive any number of its routes.
    """

    def __init__(
        self,
        frame: Frame,
        branch: Branch,
        serves: np.ndarray,
        kinds: np.ndarray,
        costs: np.ndarray,
        column_of: Callable[[int], Column],
    ) -> None:
        """`serves[job, route]`"""
        self.frame = frame
        self.branch = branch._replace(decisions=())
        self.serves = serves
        self.kinds = kinds
        self.costs = costs
        self._column_of = column_of
        self.ids = np.arange(len(costs))
        self.reduced = costs / np.maximum(1, serves.sum(axis=0))  # before any LP, just an order to try them in
        self.cuts: list[tuple[int, int, int]] = []
        self.bound = -math.inf
        self.choice: list[Column] | None = None

    @classmethod
    def of(cls, frame: Frame, branch: Branch, columns: list[Column], paths: Paths, costs: np.ndarray) -> Pool[Column]:
        serves = np.zeros((frame.nodes, len(columns)), bool)
        serves[paths.targets, paths.route_of] = True
        return cls(frame, branch, serves[: frame.jobs], paths.kinds, costs, columns.__getitem__)

    def __len__(self) -> int:
        return len(self.ids)

    def columns(self, routes: Sequence[int] | np.ndarray) -> list[Column]:
        """Those at these positions."""
        return [self._column_of(int(self.ids[route])) for route in routes]

    def keep(self, routes: np.ndarray) -> None:
        """Drop all routes but these."""
        self.serves = self.serves[:, routes]
        self.kinds = self.kinds[routes]
        self.costs = self.costs[routes]
        self.ids = self.ids[routes]
        self.reduced = self.reduced[routes]

    def narrow(self, limit: float, budget: Budget, turns: int = 40) -> None:
        """Raise `bound` and shrink the pool, while cuts help. Sets `choice` if the LP's solution is one."""
        gaps: list[float] = []
        for _ in range(turns):
            if len(self) <= _FEW or not (relaxed := self._relax(limit, budget)):
                return
            solution, routes, usable = relaxed
            used = solution.amounts > 1e-6
            if not solution.boxed and (solution.amounts[used] > 1 - 1e-6).all():
                self.choice = self.columns(routes[used]) if solution.value <= limit else None
                self.keep(np.flatnonzero(usable))
                return
            gaps.append(limit - self.bound)
            self.cuts = [cut for cut, price in zip(self.cuts, solution.duals.prices, strict=True) if price < -1e-9]
            violated = violated_triples(self.serves[:, routes[used]], solution.amounts[used])
            self.cuts = list(dict.fromkeys(self.cuts + violated))
            self.keep(np.flatnonzero(usable))
            stalled = len(gaps) > 3 and gaps[-1] > 0.93 * gaps[-4]
            if self.bound > limit or not violated or stalled or len(self.cuts) > _MOST_CUTS:
                return

    def _relax(self, limit: float, budget: Budget) -> tuple[LpSolution, np.ndarray, np.ndarray] | None:
        """The LP by sifting. Returns its solution, the routes in it, and which routes are still usable."""
        frame, serves = self.frame, self.serves.view(np.uint8)
        in_cut = [np.flatnonzero(serves[a] + serves[b] + serves[c] >= 2) for a, b, c in self.cuts]
        with_job = [np.flatnonzero(row) for row in self.serves]
        master = Master(frame, self.branch)
        master.set_cuts([SubsetRow(triple) for triple in self.cuts], lambda new: np.zeros((len(new), 0)))
        master.set_box(np.zeros(frame.jobs), 4 * abs(limit) + 10, 4 * abs(limit) + 10)
        triples = np.array(self.cuts, int).reshape(-1, 3)
        starts = np.where(frame.reloads[self.kinds], -1, self.kinds)
        routes, new = np.zeros(0, int), np.argsort(self.reduced, kind="stable")[: 4 * _BATCH]
        while len(new):
            block = serves[:, new]
            master.add_routes(self.costs[new], starts[new], block, block[triples].sum(axis=1) >= 2)
            routes = np.concatenate([routes, new])
            if (solution := master.solve(budget.until_deadline)) is None:
                return None
            duals = solution.duals
            self.reduced = self.costs - np.append(duals.starts, 0.0)[starts]
            for members, dual in zip([*with_job, *in_cut], [*duals.jobs, *duals.prices], strict=True):
                self.reduced[members] -= dual
            wanted = self.reduced < -1e-7
            wanted[routes] = False
            new = np.flatnonzero(wanted)
            new = new[np.argsort(self.reduced[new], kind="stable")[:_BATCH]]
        assert solution
        least = Least.among(frame, self.kinds, self.serves.argmax(axis=0), self.reduced, np.inf)
        proof = Lagrangian(solution.duals, least)
        self.bound = max(self.bound, proof.bound(frame, self.branch))
        return solution, routes, self.reduced <= proof.dearest(frame, self.branch, limit)[self.kinds]

    def choose(
        self, limit: float, solver: str, seconds: float, nodes: int | None = None, demands: Sequence[np.ndarray] = ()
    ) -> Choice[Column]:
        """The best choice within `limit`, by the PuLP model. Its routes add up to at most 1 in each demand."""
        frame, goal, ranks = self.frame, self.frame.goal, self.frame.data.net.rank
        model = pulp.LpProblem("routes", pulp.LpMinimize)
        driven = [model.add_variable(f"route_{i}", cat="Binary") for i in range(len(self))]
        skipped = [model.add_variable(f"skip_{r}", 0, min(1, goal.allowance[k])) for r, k in enumerate(ranks)]
        ranges = enumerate(np.transpose(self.branch.ranges(frame.counts)).tolist())
        vehicles = [model.add_variable(f"vehicles_{k}", fewest, most, cat="Integer") for k, (fewest, most) in ranges]
        fleet = model.add_variable("fleet", self.branch.fewest, self.branch.most, cat="Integer")
        costs = np.concatenate([self.costs, goal.skip_costs(frame.data), frame.fixed]).tolist()
        model += pulp.lpSum(cost * variable for cost, variable in zip(costs, driven + skipped + vehicles, strict=True))

        def total(variables: list[pulp.LpVariable], flags: np.ndarray) -> pulp.LpAffineExpression:
            return pulp.lpSum([variables[i] for i in np.flatnonzero(flags).tolist()])

        for job, flags in enumerate(self.serves):
            model += total(driven, flags) + skipped[frame.request_of[job]] == 1, f"job_{job}"
        for rank in np.unique(ranks).tolist():
            model += total(skipped, ranks == rank) <= goal.allowance[rank], f"rank_{rank}"
        for kind in np.flatnonzero(~frame.reloads).tolist():
            model += total(driven, self.kinds == kind) - vehicles[kind] == 0, f"kind_{kind}"
        model += pulp.lpSum(vehicles) - fleet == 0, "fleet"
        for number, shares in enumerate(demands):
            needed = pulp.lpSum([float(shares[i]) * driven[i] for i in np.flatnonzero(shares).tolist()])
            model += needed <= 1, f"demand_{number}"
        for number, triple in enumerate(self.cuts):
            if (flags := self.serves[list(triple)].sum(axis=0) >= 2).any():
                model += total(driven, flags) <= 1, f"subset_row_{number}"
        outcome = solve(model, solver, seconds, limit, nodes)
        chosen = [i for i, variable in enumerate(driven) if outcome.found and (variable.varValue or 0) > 0.5]
        bound = math.inf if outcome.finished and not outcome.found else outcome.bound
        return Choice(max(bound, self.bound), outcome.finished, self.columns(chosen) if outcome.found else None)
