"""The set-partitioning LP over routes, kept in highspy and changed in place."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pdptw_core.model.cuts import Cut, CutTable
from pdptw_core.model.duals import Branch, Duals, Frame
from pdptw_core.model.growing_lp import GrowingLp

_MOST_SURPLUS = 1000.0
"""How often a job may be served too much. Else a trip of no work, which the box overpays, leaves the LP unbounded."""


class LpSolution(NamedTuple):
    """The restricted master's optimum, with its duals."""

    value: float
    amounts: np.ndarray  # [route]
    vehicles: np.ndarray  # [kind]: how many are in use
    duals: Duals
    slack: np.ndarray  # [cut]: how far it is from its limits
    boxed: bool  # whether a dual was held back by its box


class Master:
    """Rows: the jobs, the kinds, the whole fleet, the ranks, then the cuts.

    Columns: the slacks, the requests left out, the vehicles in use of each kind, then the routes.

    The slacks' costs are a box for the duals, which steadies column generation and keeps the LP feasible.
    No bound relies on the LP's value: bounds are worked out from its duals.
    """

    def __init__(self, frame: Frame, branch: Branch) -> None:
        self.frame = frame
        self.cuts = frame.table([])
        jobs, kinds, allowance = frame.jobs, len(frame.counts), frame.goal.allowance
        self._fleet_row = jobs + kinds
        self._first_cut = self._fleet_row + 1 + len(allowance)
        unlimited = np.full(1 + len(allowance), -np.inf)
        lower = np.concatenate([np.ones(jobs), np.where(frame.reloads, -np.inf, 0.0), unlimited])
        self._lp = GrowingLp(lower, np.concatenate([np.ones(jobs), np.zeros(kinds + 1), allowance]))
        self._add_slacks()
        self._add_skips()
        self._first_vehicle = self._lp.columns
        vehicles = np.zeros((self._first_cut, kinds), np.int8)
        vehicles[jobs + np.arange(kinds), np.arange(kinds)] = -1
        vehicles[self._fleet_row] = 1
        self._lp.add_columns(frame.fixed, vehicles)
        self._first_route = self._lp.columns
        self.set_fleet(branch)

    def _add_slacks(self) -> None:
        """Two for each job, one for each kind and the fleet, and last one that satisfies every cut from below."""
        jobs = np.eye(self._first_cut, self.frame.jobs, dtype=np.int8)
        others = np.eye(self._first_cut, len(self.frame.counts) + 2, -self.frame.jobs, dtype=np.int8)
        others[:, -1] = 0
        for slacks, most in ((jobs, np.inf), (-jobs, _MOST_SURPLUS), (others, np.inf)):
            self._lp.add_columns(np.zeros(slacks.shape[1]), slacks, most)
        self._slacks = self._lp.columns

    def _add_skips(self) -> None:
        frame, rank = self.frame, self.frame.data.net.rank
        skippable = np.flatnonzero(np.array(frame.goal.allowance)[rank] > 0)
        skips = np.zeros((self._first_cut, len(skippable)), np.int8)
        skips[: frame.jobs] = frame.request_of[:, None] == skippable
        skips[self._fleet_row + 1 + rank[skippable], np.arange(len(skippable))] = 1
        self._lp.add_columns(frame.goal.skip_costs(frame.data)[skippable], skips)

    def set_fleet(self, branch: Branch) -> None:
        """Take the branch's ranges for the vehicles. Its decisions are among the cuts."""
        self._fewest, most = branch.ranges(self.frame.counts)
        self._lp.limit_columns(self._first_vehicle, self._fewest, most)
        self._lp.limit_row(self._fleet_row, branch.fewest, branch.most)

    def set_cuts(self, cuts: list[Cut], entries_of: Callable[[CutTable], np.ndarray]) -> None:
        """Keep just these. `entries_of` gives the entries of all routes in the new ones, as [cut, route]."""
        wanted, present = set(cuts), set(self.cuts.cuts)
        if wanted == present:
            return
        self._lp.remove_rows(self._first_cut + np.flatnonzero([cut not in wanted for cut in self.cuts.cuts]))
        new = self.frame.table([cut for cut in dict.fromkeys(cuts) if cut not in present])
        if len(new):
            before_routes = np.zeros((len(new), self._first_route))
            before_routes[:, self._slacks - 1] = np.maximum(0.0, new.least)
            before_routes[:, self._first_vehicle :] = new.on_vehicles
            self._lp.add_rows(new.least, np.hstack([before_routes, entries_of(new)]), new.most)
        self.cuts = self.frame.table([cut for cut in self.cuts.cuts if cut in wanted] + new.cuts)

    def add_routes(self, costs: np.ndarray, starts: np.ndarray, visits: np.ndarray, in_cuts: np.ndarray) -> None:
        """`starts[route]` is the kind whose vehicle it takes, or -1. The entries are [job, route] and [cut, route]."""
        taken = np.arange(self._first_cut - self.frame.jobs)[:, None] == starts
        self._lp.add_columns(costs, np.vstack([visits, taken, in_cuts]))

    def remove_routes(self, routes: np.ndarray) -> None:
        """By their positions among the routes."""
        self._lp.remove_columns(routes + self._first_route)

    def set_box(self, centre: np.ndarray, radius: float, others: float) -> None:
        """Keep the duals of the jobs within `radius` of `centre`, and the others within `others`."""
        rest = np.full(self._slacks - 2 * len(centre), others)
        self._lp.set_first_costs(np.concatenate([centre + radius, radius - centre, rest]))

    def reduced_costs(self) -> np.ndarray:
        """Of the routes, at the last solve."""
        return self._lp.reduced_costs()[self._first_route :]

    def solve(self, seconds: float) -> LpSolution | None:
        """None if the LP did not finish."""
        if (optimum := self._lp.solve(seconds)) is None:
            return None
        frame, rows, sums = self.frame, optimum.duals, optimum.sums[self._first_cut :]
        prices = self.cuts.with_right_signs(rows[self._first_cut :])
        duals = Duals(rows[: frame.jobs], rows[frame.jobs : self._fleet_row], self.cuts, prices)
        # A kind that is not in use has a range of duals. The lowest asks pricing for the fewest routes.
        spare = np.maximum(0.0, duals.vehicle_costs(frame) - rows[self._fleet_row]) * (self._fewest == 0)
        starts = np.where(frame.reloads, np.minimum(duals.starts, 0.0), duals.starts - spare)
        return LpSolution(
            optimum.value,
            optimum.amounts[self._first_route :],
            optimum.amounts[self._first_vehicle : self._first_route],
            duals._replace(starts=starts),
            np.minimum(sums - self.cuts.least, self.cuts.most - sums),
            bool(optimum.amounts[: self._slacks].sum() > 1e-7),
        )
