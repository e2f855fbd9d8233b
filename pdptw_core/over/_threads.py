"""One plan under annealing, by one thread or by several that each take a part of its routes."""

from __future__ import annotations

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from pdptw_core.common.records import Record
from pdptw_core.model.network import ProblemData, Tour
from pdptw_core.over._anneal import anneal, insert_waiting, new_found
from pdptw_core.over._archive import new_archive
from pdptw_core.over._neighbours import Guide
from pdptw_core.over._state import State, new_state, nowhere, rebuild

_BLINK = 0.01


class Solution(NamedTuple):
    """A plan as the search holds it. `missing` is the weight of the unserved requests."""

    missing: int
    cost: float
    where: np.ndarray

    def beats(self, other: Solution) -> bool:
        """It serves more by rank, or as many for less."""
        return (self.missing, self.cost + 1e-7) < (other.missing, other.cost)


def tours_of(data: ProblemData, solution: Solution) -> list[Tour]:
    vehicle = solution.where["vehicle"]
    nodes = np.lexsort((solution.where["position"], vehicle))[np.count_nonzero(vehicle < 0) :]
    routes = np.split(nodes, np.flatnonzero(np.diff(vehicle[nodes])) + 1) if len(nodes) else []
    return [Tour(int(data.net.kind_of[vehicle[route[0]]]), tuple(route.tolist())) for route in routes]


def solution_of(data: ProblemData, guide: Guide, tours: Iterable[Tour]) -> Solution:
    tours, where = list(tours), nowhere(data.net.requests)
    for vehicle, nodes in data.assign(tours).items():
        where["vehicle"][list(nodes)] = vehicle
        where["position"][list(nodes)] = range(1, len(nodes) + 1)
    missing = guide.weight[where["vehicle"][: data.net.requests] < 0].sum()
    return Solution(int(missing), sum(map(data.cost, tours)), where)


class ParallelAnnealing:
    """The kernels' states for `size` threads, which share out the routes of one plan."""

    def __init__(self, data: ProblemData, guide: Guide, size: int, seed: int) -> None:
        self.net, self.guide = data.net, guide
        self.random = np.random.default_rng(seed)
        self.states = [new_state(data.net, int(self.random.integers(2**62))) for _ in range(size)]
        self.archives = [new_archive(data.net) for _ in range(size)]
        self.usable = np.ones(len(data.net.kind_of), bool)
        self._everyone = np.ones(data.net.requests, bool)
        self._helpers = ThreadPoolExecutor(max(1, size - 1))

    def completed(self, where: np.ndarray) -> Solution:
        """This plan with as many of its unserved requests inserted as fit, higher ranks first."""
        state = self.states[0]
        self._load(state, where, self.usable, self._everyone)
        waiting = state.waiting[: state.tally["waiting"]]
        waiting[:] = waiting[np.argsort(self.net.rank[waiting], kind="stable")]
        insert_waiting(self.net, self.guide, state, new_found())
        return Solution(int(state.tally["missing"]), float(state.tally["cost"]), state.where.copy())

    def anneal(
        self, solution: Solution, prices: np.ndarray, heat: Record, iterations: int, threads: int
    ) -> list[Solution]:
        """Anneal from `solution`, `iterations` for each thread. Returns where it ended, and the best plan met."""
        parts = self._split(solution.where, min(threads, len(self.states)))

        def work(part: int) -> None:
            state, found = self.states[part], new_found()
            found["blink"] = _BLINK
            self._load(state, solution.where, *parts[part])
            anneal(self.net, self.guide, state, self.archives[part], prices, heat, found, iterations)

        others = [self._helpers.submit(work, part) for part in range(1, len(parts))]
        work(0)
        for other in others:
            other.result()
        states = self.states[: len(parts)]
        return [
            _joined([(s.tally["missing"], s.tally["cost"], s.where) for s in states]),
            _joined([(s.tally["best_missing"], s.tally["best_cost"], s.best) for s in states]),
        ]

    def _load(self, state: State, where: np.ndarray, vehicles: np.ndarray, requests: np.ndarray) -> None:
        state.where[:] = where
        vehicle = state.where["vehicle"]
        too_long = vehicle[where["position"] > state.visits.shape[1] - 2]
        vehicle[~np.tile(requests, 2) | np.isin(vehicle, too_long)] = -1
        state.best[:] = state.where
        state.routes["usable"] = vehicles
        rebuild(self.net, state)
        members, tally = np.flatnonzero(requests), state.tally
        waiting = np.random.default_rng(int(tally["random"])).permutation(members[vehicle[members] < 0])
        state.members[: len(members)], state.waiting[: len(waiting)] = members, waiting
        tally["members"], tally["waiting"] = len(members), len(waiting)
        tally["missing"] = tally["best_missing"] = self.guide.weight[waiting].sum()
        tally["best_cost"] = tally["cost"]

    def _split(self, where: np.ndarray, count: int) -> list[tuple[np.ndarray, np.ndarray]]:
        """Parts as masks of vehicles and requests: bands of routes across the line between two random jobs."""
        vehicle, n, fleet = where["vehicle"], self.net.requests, len(self.usable)
        served = np.flatnonzero(vehicle >= 0)
        stops = np.bincount(vehicle[served], minlength=fleet)
        count = min(count, int(np.count_nonzero(stops)) // 4)
        if count < 2:
            return [(self.usable, self._everyone)]
        here, there = np.minimum(self.net.travel[self.random.choice(served, 2), : 2 * n], 1e6)
        along = here - there
        centres = np.bincount(vehicle[served], along[served], fleet) / np.maximum(stops, 1)
        order = np.argsort(centres)
        part = np.empty(fleet, int)
        part[order] = (np.cumsum(stops[order]) - stops[order] / 2) * count / (len(served) + 1)
        part[stops == 0] = self.random.permutation(np.count_nonzero(stops == 0) + count)[count:] % count
        busy = order[stops[order] > 0]
        nearest = busy[np.minimum(np.searchsorted(centres[busy], (along[:n] + along[n:]) / 2), len(busy) - 1)]
        owner = part[np.where(vehicle[:n] >= 0, vehicle[:n], nearest)]
        return [(self.usable & (part == p), owner == p) for p in range(count)]


def _joined(parts: list[tuple[int, float, np.ndarray]]) -> Solution:
    where = parts[0][2].copy()
    for _, _, other in parts[1:]:
        served = other["vehicle"] >= 0
        where[served] = other[served]
    return Solution(int(sum(part[0] for part in parts)), float(sum(part[1] for part in parts)), where)
