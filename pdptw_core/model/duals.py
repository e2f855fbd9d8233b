"""The Lagrangian arithmetic of the master. Any duals give a bound, once no route's reduced cost is below a figure."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pdptw_core.model.cuts import Cut, CutTable, Decision, Paths, whole_days
from pdptw_core.model.goal import Goal, fleet_term
from pdptw_core.model.network import ProblemData, Tour

_NO_ROUTE = -1e15
"""Below any reduced cost, and finite, so that the labels can reckon with it."""
_PRICES_OF_LOAD = 0.75 ** np.arange(12)
"""As shares of the price at which no trip gains."""


class Frame(NamedTuple):
    """What the master is before it has any route. Nodes 0, 1, ... are the jobs, each of which has a row."""

    data: ProblemData
    goal: Goal
    request_of: np.ndarray  # [job]
    nodes: int
    counts: np.ndarray  # [kind]: its vehicles
    fixed: np.ndarray  # [kind]: what a vehicle in use costs besides its routes
    reloads: np.ndarray  # [kind]: whether a vehicle may drive several of the routes
    standing: tuple[Cut, ...] = ()  # the cuts that are never dropped
    loads: np.ndarray | None = None  # [node]: where vehicles reload, what it adds to a trip's load

    @property
    def jobs(self) -> int:
        return len(self.request_of)

    def table(self, cuts: list[Cut]) -> CutTable:
        return CutTable(cuts, self.jobs, self.nodes, len(self.counts))


def frame_of_tours(data: ProblemData, goal: Goal) -> Frame:
    """For whole routes of paired requests. The jobs are the pickups, and a route's cost holds its vehicle's."""
    n, counts = data.net.requests, data.net.kinds["count"]
    nothing = np.zeros(len(counts))
    return Frame(data, goal, np.arange(n), 2 * n + 2, counts, nothing, nothing > 0)


def paths_of_tours(data: ProblemData, tours: Sequence[Tour]) -> Paths:
    source = 2 * data.net.requests
    return whole_days([tour.kind for tour in tours], [(source, *tour.nodes, source + 1) for tour in tours])


class Branch(NamedTuple):
    """A part of the tree: ranges for the vehicles in use, in all and of some kinds, and further decisions."""

    fewest: int
    most: int
    kinds: tuple[tuple[int, int, int], ...] = ()  # kind, fewest, most
    decisions: tuple[Decision, ...] = ()

    def ranges(self, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[kind]: the fewest and the most vehicles."""
        fewest, most = np.zeros(len(counts), int), np.array(counts)
        for kind, low, high in self.kinds:
            fewest[kind] = max(fewest[kind], low)
            most[kind] = min(most[kind], high)
        return fewest, most

    def allows(self, vehicles: np.ndarray, counts: np.ndarray) -> bool:
        """Whether so many vehicles of each kind are within its ranges."""
        fewest, most = self.ranges(counts)
        return bool(((fewest <= vehicles) & (vehicles <= most)).all() and self.fewest <= vehicles.sum() <= self.most)

    def with_range(self, kind: int, fewest: int, most: int) -> Branch:
        return self._replace(kinds=(*self.kinds, (kind, fewest, most)))

    def least_for_vehicles(self, each: np.ndarray, counts: np.ndarray) -> float:
        """The least that a fleet within the ranges adds, if a vehicle of kind k adds at least `each[k]`."""
        fewest, most = self.ranges(counts)
        needed = int(fewest.sum())
        if (fewest > most).any() or needed > self.most:
            return math.inf
        others = fleet_term(each, most - fewest, max(0, self.fewest - needed), self.most - needed)
        return float(each[fewest > 0] @ fewest[fewest > 0]) + others


class Duals(NamedTuple):
    """What a route earns: at each job, for taking a vehicle from its Start, and in each cut."""

    jobs: np.ndarray
    starts: np.ndarray  # [kind]; not above 0 for a kind that reloads
    cuts: CutTable
    prices: np.ndarray  # [cut]

    def scaled(self, factor: float) -> Duals:
        return Duals(factor * self.jobs, factor * self.starts, self.cuts, factor * self.prices)

    def vehicle_costs(self, frame: Frame) -> np.ndarray:
        """[kind]: the reduced cost of using a vehicle."""
        return frame.fixed + self.starts - self.prices @ self.cuts.on_vehicles

    def constant(self, frame: Frame) -> float:
        """The least that the requests and the cuts add for any plan."""
        by_request = np.bincount(frame.request_of, self.jobs, frame.data.net.requests)
        return frame.goal.request_terms(frame.data, by_request) + self.cuts.constant(self.prices)


class Least(NamedTuple):
    """What pricing has proved about the reduced costs of all routes."""

    route: np.ndarray  # [kind]: none of its routes is below this, if it does not reload
    trips: float = 0.0  # no plan's trips of the kinds that reload are below this together, nor are some of them

    @classmethod
    def among(
        cls,
        frame: Frame,
        kinds: np.ndarray,
        jobs: np.ndarray,
        reduced: np.ndarray,
        most: float = 0.0,
        loads: np.ndarray | None = None,
    ) -> Least:
        """If no other route is below `most`. `jobs[route]` is one of its jobs: no two routes of a plan share one.

        With `loads`, each other trip below 0 must have the job of one of these that is no dearer and no heavier.
        """
        route = np.full(len(frame.counts), most)
        np.minimum.at(route, kinds, reduced)
        gains = frame.reloads[kinds] & (reduced < 0)
        loads = np.zeros(len(kinds)) if loads is None else loads
        return cls(route, _least_together(frame, jobs[gains], reduced[gains], loads[gains]))


def _least_together(frame: Frame, jobs: np.ndarray, reduced: np.ndarray, loads: np.ndarray) -> float:
    """A plan has one trip at most for each job, and its trips hold no more than the day's load.

    So load may have any price, which each trip pays and the day gets back. The best of a few is taken.
    """
    total = 0.0 if frame.loads is None else float(frame.loads.sum())
    highest = (-reduced[loads > 0] / loads[loads > 0]).max(initial=0.0)
    best = -math.inf
    for price in {0.0, *(highest * _PRICES_OF_LOAD)}:
        by_job = np.zeros(frame.nodes)
        np.minimum.at(by_job, jobs, reduced + price * loads)
        best = max(best, float(by_job.sum() - price * total))
    return best


class Lagrangian(NamedTuple):
    duals: Duals
    least: Least

    def bound(self, frame: Frame, branch: Branch) -> float:
        """No plan in the branch is below this."""
        return self.duals.constant(frame) + self._routes(frame, branch)

    def _routes(self, frame: Frame, branch: Branch, without: int | None = None) -> float:
        """The least that the vehicles and routes add. `without` is a kind that has a route, which is not counted."""
        vehicles, counts = self.duals.vehicle_costs(frame), frame.counts
        each = vehicles + np.where(frame.reloads, 0.0, self.least.route)
        if without is None:
            return branch.least_for_vehicles(each, counts) + self.least.trips
        kinds = tuple((k, low - (k == without), high - (k == without)) for k, low, high in branch.kinds)
        others = Branch(branch.fewest - 1, branch.most - 1, kinds)
        rest = others.least_for_vehicles(each, counts - (np.arange(len(counts)) == without))
        return vehicles[without] + rest + self.least.trips

    def dearest(self, frame: Frame, branch: Branch, limit: float) -> np.ndarray:
        """[kind]: the highest reduced cost of a route in a plan of the branch that is within `limit`."""
        room = limit - self.duals.constant(frame) + 1e-6
        dearest = [room - self._routes(frame, branch, kind) for kind in range(len(frame.counts))]
        return np.maximum(dearest, _NO_ROUTE)
