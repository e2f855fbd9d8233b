"""The two-lane relaxation: a bound for large days on which capacity binds.

Give each request the share min(1, 2 x load / capacity). On any route the shares on board add up to at most 2, so the
route is a mixture of its own parts with at most two loads on board, in which each request occurs by its share.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pdptw_core.common.doubt import require
from pdptw_core.model.arrays import capacities
from pdptw_core.model.budget import Budget
from pdptw_core.model.goal import Goal
from pdptw_core.model.graph import Graph, build_graph
from pdptw_core.model.network import ProblemData, Tour
from pdptw_core.model.partition import Partition, choose_step, cut, links_in
from pdptw_core.under.relaxations._lane_walks import LaneWalks, sweep_back, sweep_on
from pdptw_core.under.relaxations._smoothing import climb, smoothed
from pdptw_core.under.self_check import among, take_into_walks

_MOST_REQUESTS = 640
_SUB_JOBS_PER_REQUEST = 60
_EASE = 5.0
_FIRST_HEAT, _LAST_HEAT, _COOLING = 0.08, 0.008, 0.6
"""The heat is in mean direct trips."""


@dataclass
class LaneState:
    """What is carried from round to round."""

    members: np.ndarray  # the requests that have a share, by the opening of their pickups
    shares: np.ndarray  # [member]
    trips: np.ndarray  # [member]: the minutes from pickup to delivery
    duals: np.ndarray  # [member]
    heat: float = _FIRST_HEAT
    proved: tuple[np.ndarray, float] | None = None  # the duals of the best exact pass, and its cheapest walk

    @property
    def promise(self) -> float:
        """About the bound that this relaxation will reach."""
        return float(self.shares @ self.trips)

    @property
    def ended(self) -> bool:
        return self.heat < _LAST_HEAT

    def earned(self, data: ProblemData, duals: np.ndarray) -> np.ndarray:
        """[request of the whole day]"""
        return np.bincount(self.members, self.shares * duals, data.net.requests)

    def bound(self, data: ProblemData, goal: Goal, proved: tuple[np.ndarray, float] | None = None) -> float:
        """No cutoff enters a pass, so it holds for any allowance."""
        if not (proved := proved or self.proved):
            return -math.inf
        return goal.request_terms(data, self.earned(data, proved[0])) + len(data.net.kind_of) * min(0.0, proved[1])


def first_lanes(data: ProblemData, time_limit: float) -> LaneState:
    """Shares for the requests that haul the most. A pass takes time as the cube of their number."""
    net, p = data.net, np.arange(data.net.requests)
    trips = np.nan_to_num(data.shortest[p, p + len(p)], posinf=0.0)
    by_dimension = np.minimum(1.0, -2 * net.change[p + len(p)] / np.maximum(1e-9, capacities(net).max(axis=0)))
    by_dimension[net.rank == 0] = 0.0
    shares = by_dimension[:, np.argmax(trips @ by_dimension)]
    size = min(_MOST_REQUESTS, np.count_nonzero(shares), max(100, int(90 * time_limit ** (1 / 3))))
    members = np.argsort(-shares * (trips + 0.2 * trips.mean() + 1e-9), kind="stable")[:size]
    members = members[np.argsort(net.opens[members], kind="stable")]
    return LaneState(members, shares[members], trips[members], 0.5 * trips[members] + 0.1 * trips.mean())


def build_lanes(data: ProblemData, goal: Goal, state: LaneState) -> Lanes | None:
    """None if the windows make too many sub-jobs."""
    part = data.with_only(state.members, any_left_out=True)
    graph = build_graph(part, goal, range(len(data.net.kinds)))
    step = choose_step(graph, max(2000, _SUB_JOBS_PER_REQUEST * graph.requests))
    return None if step is None else Lanes(data, goal, state, graph, cut(graph, step))


class Lanes:
    """Raises the two-lane bound by moving the duals in its state."""

    def __init__(self, data: ProblemData, goal: Goal, state: LaneState, graph: Graph, partition: Partition) -> None:
        self.data, self.goal, self.state, self.partition, n = data, goal, state, partition, graph.requests
        self._fleet, self._pickups = len(data.net.kind_of), 1.0  # the pickups of a mean walk
        self._graph = graph
        links, sub_jobs = links_in(graph, partition), len(partition.node)
        self.cost = graph.cost[links.origin, links.target]
        self.walks = LaneWalks(
            links=links,
            together=(graph.load[:, None] + graph.load <= graph.room).all(axis=2) & ~np.eye(n, dtype=bool),
            first=np.searchsorted(np.maximum.accumulate(partition.closes[n : 2 * n]), partition.start),
            stop=np.searchsorted(np.minimum.accumulate(graph.opens[:n][::-1])[::-1], partition.start, side="right"),
            onward=np.zeros((sub_jobs, n + 1)),
            so_far=np.zeros((sub_jobs, n + 1)),
            waiting=np.zeros((2 * n + 2, n + 1)),
        )

    def take_in(self, plan: list[Tour]) -> None:
        members, shares = self.state.members, self.state.shares
        tours = among(plan, self.data.net.requests, members)
        costs = [self.goal.cost_weight * self.data.cost(tour) for tour in plan]
        take_into_walks(self._graph, self.partition, self._fleet, tours, costs)
        changes = np.concatenate([shares, -shares])
        fullest = max((np.cumsum(changes[list(tour.nodes)]).max(initial=0.0) for tour in tours), default=0.0)
        require(fullest <= 2 + 1e-6, "the shares on board of a vehicle fill more than two lanes")

    @property
    def _heat(self) -> float:
        """Never so low that the weight of a walk, which must earn its fixed cost back, leaves the range of a float."""
        state = self.state
        return max(state.heat * state.trips.mean(), self.data.net.kinds["fixed"].min() / 200, 1e-3)

    def _reduced(self, duals: np.ndarray) -> np.ndarray:
        return self.cost - np.append(duals, np.zeros(len(duals) + 2))[self.walks.links.target]

    def evaluate(self, duals: np.ndarray) -> float:
        """An exact pass, kept if its bound is the best. Returns the cheapest walk."""
        state, cheapest = self.state, sweep_back(self.partition, self.walks, self._reduced(duals), False)
        if state.bound(self.data, self.goal, (duals, cheapest)) > state.bound(self.data, self.goal):
            state.proved = duals, cheapest
        return cheapest

    def _smoothed(self, duals: np.ndarray) -> tuple[float, np.ndarray]:
        state, heat, flow = self.state, self._heat, np.zeros(len(self.partition.node))
        scores = self._reduced(duals) / -heat
        weights = np.where(scores > -340, np.exp(np.minimum(scores, 340)), 0.0)
        total = sweep_back(self.partition, self.walks, weights, True)
        if not 1e-200 < total < 1e200:  # the duals are far off; lower them, or raise them
            return -1e12, state.shares * (1 if total < 1 else -1)
        sweep_on(self.partition, self.walks, weights, flow)
        earned = state.earned(self.data, duals)
        found = smoothed(self.data, self.goal, earned, math.log(total), heat, self._fleet, _EASE)
        visits = np.nan_to_num(np.bincount(self.partition.node, flow)[: len(duals)], posinf=0.0)
        self._pickups = max(1.0, visits.sum())
        return found.value, state.shares * found.served[state.members] - found.routes * visits

    def improve(self, budget: Budget) -> None:
        """Some smoothed steps, exact passes where they end, and a lower heat for the next time."""
        state = self.state
        heat, stride = self._heat, (state.shares + 0.05) ** -0.5
        duals, _ = climb(self._smoothed, state.duals, heat, 5.0, budget, stride)
        state.duals, state.heat = duals + (1 - _COOLING) * self._best_rise(duals, budget), state.heat * _COOLING

    def _best_rise(self, duals: np.ndarray, budget: Budget) -> float:
        """Smoothing holds the duals down. They prove most when all are raised until the cheapest walk gains nothing."""
        cheapest = self.evaluate(duals)
        if not 0 < cheapest < math.inf or not budget.until_deadline:
            return 0.0
        rise = cheapest / self._pickups
        rise *= cheapest / max(cheapest - self.evaluate(duals + rise), cheapest / 2)
        if budget.until_deadline:
            self.evaluate(duals + rise)
        return rise
