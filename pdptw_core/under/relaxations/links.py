"""The link relaxation on sub-jobs: a Lagrangian bound over walks, for days whose routes cannot be priced exactly.

Each job has a dual. They are improved on a smoothed copy of the Lagrangian, which has a gradient for all jobs at once;
the bound itself always comes from the exact pass over all links.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pdptw_core.common.records import records
from pdptw_core.model.budget import Budget
from pdptw_core.model.goal import Goal
from pdptw_core.model.graph import Graph, Narrowing
from pdptw_core.model.network import ProblemData, Tour
from pdptw_core.model.partition import Partition, choose_step, cut, halved, links_in
from pdptw_core.route.timing import TOLERANCE
from pdptw_core.under.relaxations import _walks
from pdptw_core.under.relaxations._smoothing import climb, smoothed
from pdptw_core.under.self_check import take_into_walks

_MOST_STATES = 3_000_000
_MOST_SUB_JOBS = 100_000
_MOST_MEMORY = 8
_SETTLED = 0.03


@dataclass
class LinkState:
    """What is carried from round to round."""

    step: float
    duals: np.ndarray
    cuts: np.ndarray | None = None
    memory: int = 2
    smoothing: float = 0.4
    bound: float = -np.inf
    finest: bool = False


class Completion(NamedTuple):
    """A lower bound on what the rest of a route adds, from each sub-job, when jobs earn `duals`."""

    partition: Partition
    onward: np.ndarray
    duals: np.ndarray


def first_state(graph: Graph) -> LinkState | None:
    """Whole windows, with each job's cheapest way in as its dual. None if the day is too large."""
    step = choose_step(graph, _MOST_SUB_JOBS)
    cheapest_in = graph.cost.min(axis=0, initial=np.inf, where=graph.links)[:-2]
    return None if step is None else LinkState(step, np.nan_to_num(cheapest_in, posinf=0.0))


class LinkRelaxation:
    """The Lagrangian bound from walks on sub-jobs, which ignore load and pairing."""

    def __init__(self, data: ProblemData, goal: Goal, graph: Graph, state: LinkState) -> None:
        self.data, self.goal, self.graph, self.state, self.fleet = data, goal, graph, state, len(data.net.kind_of)
        self.unit = self._typical_link()
        self.duals = state.duals.copy()
        self._build()

    def take_in(self, plan: list[Tour]) -> None:
        costs = [self.goal.cost_weight * self.data.cost(tour) for tour in plan]
        take_into_walks(self.graph, self.partition, self.fleet, plan, costs)

    def _typical_link(self) -> float:
        cost = np.where(self.graph.links, self.graph.cost, np.inf)[:-2, :-2]
        nearest = np.sort(cost, axis=1)[:, :8]
        usual = nearest[np.isfinite(nearest) & (nearest > 0)]
        return float(usual.mean()) if len(usual) else 0.5

    def _build(self) -> None:
        graph, state = self.graph, self.state
        self.partition = partition = cut(graph, state.step, state.cuts)
        links = links_in(graph, partition)
        self.origin, self.target = origin, target = links.origin, links.target
        self.link_cost = graph.cost[origin, target]
        near, nodes = self._neighbours(), len(graph.opens)
        remembers = np.zeros((nodes, nodes + 1), np.float32)
        remembers[np.arange(nodes)[:, None], near] = 1.0
        remembers = remembers[:, :nodes]
        related = remembers @ remembers.T + remembers + remembers.T
        related[:, : graph.requests] += remembers[:, graph.requests : -2]
        tabled = related[origin, target] > 0
        next_mask = np.zeros((np.count_nonzero(tabled), 1 << state.memory), np.int16)
        _walks.fill_next_masks(near, origin[tabled], target[tabled], next_mask)
        shape = (len(partition.node), 1 << state.memory)
        self.walks = _walks.Walks(
            links=links,
            table=np.where(tabled, np.cumsum(tabled) - 1, -1),
            next_mask=next_mask,
            onward=np.zeros(shape),
            cheapest=np.zeros(shape[0]),
            best=records((shape[0], 16 + state.memory), value="f8", link="i4", sub_job="i4"),
            weight=np.zeros(shape),
            scale=np.zeros(shape[0]),
            share=np.zeros(shape),
        )
        self.flow = np.zeros(shape[0])
        self.reach, self.history = 1.5, [(0.0, 0.0)]

    def _neighbours(self) -> np.ndarray:
        """[node, bit]: the nearest jobs that a walk could visit both before and after this one; -1 for none."""
        graph, closes = self.graph, self.partition.closes
        there = np.maximum(graph.opens, graph.opens[:, None] + graph.shortest)
        circle = (there <= closes) & (there + graph.shortest.T <= closes[:, None] + self.state.step * 4)
        distance = np.where(circle.T, graph.shortest + graph.shortest.T, np.inf)
        np.fill_diagonal(distance, np.inf)
        near = np.argsort(distance, axis=1, kind="stable")[:, : self.state.memory]
        near = np.where(np.isfinite(np.take_along_axis(distance, near, axis=1)), near, -1)
        return np.pad(near, ((0, 0), (0, self.state.memory - near.shape[1])), constant_values=-1)

    def _reduced(self, duals: np.ndarray) -> np.ndarray:
        return self.link_cost - np.append(duals, [0.0, 0.0])[self.target]

    def evaluate(self, duals: np.ndarray) -> float:
        """The bound at these duals, kept if it is the best."""
        n, cheapest = self.graph.requests, _walks.cheapest_onward(self.partition, self.walks, self._reduced(duals))
        bound = self.goal.request_terms(self.data, duals[:n] + duals[n:])
        bound += self.fleet * min(0.0, cheapest)
        if bound > self.state.bound:
            self.state.bound, self.state.duals = bound, duals.copy()
        return bound

    def _smoothed(self, duals: np.ndarray) -> tuple[float, np.ndarray]:
        """The smoothed Lagrangian and its gradient."""
        heat, n = self.state.smoothing * self.unit, self.graph.requests
        log_sum = _walks.smoothed_onward(self.partition, self.walks, self._reduced(duals) / -heat)
        _walks.smoothed_flow(self.partition, self.walks, self.flow)
        found = smoothed(self.data, self.goal, duals[:n] + duals[n:], max(log_sum, -1e12), heat, self.fleet)
        return found.value, np.tile(found.served, 2) - found.routes * np.bincount(self.partition.node, self.flow)[:-2]

    def improve(self, budget: Budget) -> bool:
        """One exact pass and a few smoothed steps from there. Returns whether the duals have settled."""
        self.evaluate(self.duals)
        heat = self.state.smoothing * self.unit
        self.duals, values = climb(self._smoothed, self.duals, heat, self.reach, budget)
        # The steps saw only the promising links. Where the last ones delivered little of their promise, go less far.
        gained, promised = values[0] - self.history[-1][0], self.history[-1][1] - self.history[-1][0]
        if len(self.history) > 1:
            self.reach = min(3.0, self.reach * (0.6 if gained < 0.25 * promised else 1.3))
        self.history.append((values[0], max(values)))
        small = _SETTLED * heat * len(self.duals)
        return max(values) - values[0] < small or (len(self.history) > 6 and values[0] - self.history[-5][0] < small)

    def refine(self, split: bool) -> None:
        """Smooth less, remember one job more, and split the sub-jobs where the walks gain most time."""
        state, sub_jobs = self.state, len(self.partition.node)
        before = (state.memory, sub_jobs, state.smoothing)
        state.smoothing = max(0.02, state.smoothing * 0.65)
        if state.memory < _MOST_MEMORY and sub_jobs << state.memory + 1 <= _MOST_STATES:
            state.memory += 1
        if split:
            room = min(_MOST_SUB_JOBS, _MOST_STATES >> state.memory) - sub_jobs
            state.cuts = halved(self.partition, self.flow, min(room, sub_jobs // 4))
        self._build()
        state.finest = before == (state.memory, len(self.partition.node), state.smoothing)

    def completion(self, duals: np.ndarray, link_duals: np.ndarray | None = None) -> Completion:
        """Completion bounds for requests that earn `duals`, shared between their jobs much as the best duals are."""
        n, known = self.graph.requests, self.state.duals
        shared = known + np.tile(duals - known[:n] - known[n:], 2) / 2
        cost = self._reduced(shared) - (0.0 if link_duals is None else link_duals[self.origin, self.target])
        _walks.cheapest_onward(self.partition, self.walks, cost)
        return Completion(self.partition, self.walks.cheapest, shared)

    def left(self, narrowing: Narrowing | None) -> tuple[int, int]:
        """How many sub-jobs and links the cutoff has left."""
        partition, links = self.partition, self.graph.links
        if narrowing is None:
            return len(partition.node) - 2, int(links.sum())
        job, start = partition.node[:-2], partition.start[:-2]
        end = start + partition.cells[:-2] / partition.cells_per_minute
        alive = (start <= narrowing.closes[job]) & (end >= narrowing.opens[job])
        return int(alive.sum()), int((links & narrowing.links).sum())

    def survivors(self, limit: float) -> Narrowing:
        """The links that a plan within `limit` may still use, by reduced cost, and the span of such sub-jobs."""
        bound, partition, nodes = self.evaluate(self.state.duals), self.partition, len(self.graph.opens)
        by_link = np.full(len(self.origin), np.inf)
        _walks.cheapest_through(partition, self.walks, self._reduced(self.state.duals), by_link)
        dearest = self.walks.cheapest[partition.order[0]] + limit - bound + 1e-6
        links = np.zeros_like(self.graph.links)
        links[self.origin, self.target] = by_link <= dearest
        # A route that starts a job within a sub-job has, as a walk, got there no later than its end plus the stretch.
        so_far, ends = self.walks.share.min(axis=1), partition.start + partition.cells / partition.cells_per_minute
        stretch, firsts = partition.closes - self.graph.closes, np.searchsorted(partition.node, np.arange(nodes))
        opens, closes = np.full(nodes - 2, np.inf), np.full(nodes - 2, -np.inf)
        for job in range(nodes - 2):
            own = slice(firsts[job], firsts[job + 1])
            reached = np.searchsorted(partition.start[own], ends[own] + stretch[job] + TOLERANCE, side="right") - 1
            alive = np.minimum.accumulate(so_far[own])[reached] + self.walks.cheapest[own] <= dearest
            if alive.any():
                opens[job], closes[job] = partition.start[own][alive][0] - TOLERANCE, ends[own][alive][-1] + TOLERANCE
        return Narrowing(links, opens, closes)
