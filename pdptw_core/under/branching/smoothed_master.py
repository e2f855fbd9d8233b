"""The root's master with an entropy term, whose dual is smooth. It only chooses duals, and proves nothing.

Each column is used exp(-reduced cost / temperature) times. So the duals lie amid the LP's many optimal ones, and
finding them takes products with a sparse matrix in place of a simplex basis.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Generic

import numpy as np
import scipy  # it loads `optimize` and `special` on first use, which most days then save
from scipy import sparse

from pdptw_core.model.duals import Duals
from pdptw_core.model.set_partitioning import Column
from pdptw_core.under.branching.protocol import Pricer

_STEPS = 150
_STEEPEST = 2.0
"""Beyond this exponent a column's term goes on as a straight line, so that it cannot overflow."""


class SmoothedMaster(Generic[Column]):
    """Its duals are one vector: those of the jobs, of the kinds' starts, and of the frame's standing cuts."""

    def __init__(self, pricer: Pricer[Column]) -> None:
        self.pricer = pricer
        self.frame = frame = pricer.frame
        self.cuts = frame.table(list(frame.standing))
        self.columns: list[Column] = []
        self._costs = np.zeros(0)
        self._first_cut = frame.jobs + len(frame.counts)
        self.size = self._first_cut + len(self.cuts)
        self._entries = sparse.csr_array((0, self.size))  # [column, dual]
        is_never_positive = np.concatenate([np.zeros(frame.jobs, bool), frame.reloads, np.ones(len(self.cuts), bool)])
        self._bounds = [(None, 0.0 if capped else None) for capped in is_never_positive]
        ranks = ((frame.data.net.rank == rank, most) for rank, most in enumerate(frame.goal.allowance))
        self._allowances = [(members, most) for members, most in ranks if most and members.any()]

    def duals_of(self, vector: np.ndarray) -> Duals:
        jobs, starts, prices = np.split(vector, [self.frame.jobs, self._first_cut])
        return Duals(jobs, starts, self.cuts, prices)

    def add(self, columns: Iterable[Column]) -> None:
        known = set(self.columns)
        new = [column for column in columns if column not in known]
        if not new:
            return
        paths = self.pricer.paths(new)
        starts = (np.arange(len(self.frame.counts))[:, None] == paths.kinds) & paths.starts
        entries = np.vstack([paths.visits(self.frame.jobs), starts, self.cuts.entries(paths)])
        self._entries = sparse.vstack([self._entries, sparse.csr_array(entries.T)], format="csr")
        self._costs = np.append(self._costs, self.pricer.costs(new))
        self.columns += new

    def keep_the_cheapest(self, vector: np.ndarray, most: int) -> None:
        """By their reduced costs at these duals."""
        kept = np.argsort(self._costs - self._entries @ vector, kind="stable")[:most]
        self._entries = self._entries[kept]
        self._costs = self._costs[kept]
        self.columns = [self.columns[position] for position in kept]

    def solve(self, centre: np.ndarray, temperature: float, stride: float) -> np.ndarray:
        """The best duals near `centre`. That of a job which no column serves rises by `stride`."""
        frame, by_dual = self.frame, self._entries.T.tocsr()
        strides = np.where(np.arange(self.size) < frame.jobs, stride, stride * frame.jobs / frame.counts.sum())

        def loss(unknowns: np.ndarray) -> tuple[float, np.ndarray]:
            vector, tolls = np.split(unknowns, [self.size])
            duals, moved = self.duals_of(vector), vector - centre
            exponents = (self._entries @ vector - self._costs) / temperature
            amounts = np.exp(np.minimum(exponents, _STEEPEST))
            of_columns = temperature * amounts @ (1 + np.maximum(0.0, exponents - _STEEPEST))
            savings = -duals.vehicle_costs(frame) / temperature
            vehicles = frame.counts * scipy.special.expit(savings)
            of_vehicles = temperature * frame.counts @ np.logaddexp(0.0, savings)
            of_skips, skipped, spare = self._skips(duals.jobs, tolls, temperature)
            lacking = np.concatenate([1 - skipped, vehicles, -self.cuts.on_vehicles @ vehicles])
            value = of_columns + of_vehicles + of_skips - duals.jobs.sum() + moved @ (moved / strides) / 2
            return value, np.append(by_dual @ amounts - lacking + moved / strides, spare)

        by_request = self._by_request(centre[: frame.jobs])
        tolls = [max(0.0, np.sort(by_request[members])[-most:][0]) for members, most in self._allowances]
        first, bounds = np.append(centre, tolls), self._bounds + [(0.0, None)] * len(tolls)
        best = scipy.optimize.minimize(
            loss, first, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": _STEPS}
        )
        return best.x[: self.size]

    def _by_request(self, of_jobs: np.ndarray) -> np.ndarray:
        return np.bincount(self.frame.request_of, of_jobs, self.frame.data.net.requests)

    def _skips(self, duals: np.ndarray, tolls: np.ndarray, temperature: float) -> tuple[float, np.ndarray, np.ndarray]:
        """What leaving requests out adds to the loss, how much of each job is left out, and what allowance is spare.

        A request is left out as far as its duals exceed the toll of its rank, which is the dual of that allowance.
        """
        by_request = self._by_request(duals)
        value, skipped, spare = 0.0, np.zeros(len(by_request)), np.zeros(len(tolls))
        for row, (members, most) in enumerate(self._allowances):
            savings = (by_request[members] - tolls[row]) / temperature
            value += most * tolls[row] + temperature * np.logaddexp(0.0, savings).sum()
            skipped[members] = scipy.special.expit(savings)
            spare[row] = most - skipped[members].sum()
        return value, skipped[self.frame.request_of], spare
