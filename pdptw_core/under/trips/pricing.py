"""Pricing trips: sets up the passes, and reads their trips and their completion bounds."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdptw_core.model.budget import Budget
from pdptw_core.under.pricing.fleet import TooManyLabels
from pdptw_core.under.trips._labelling import BUCKETS, Cheapest, advance, new_labels, new_pass
from pdptw_core.under.trips._listing import list_more, new_listing, remove_links
from pdptw_core.under.trips.structure import TripGraph

Trip = tuple[int, ...]
_TURNS, _MOST_LABELS, _COLUMNS = 100_000, 1 << 21, 120
_CHOICES, EXACT = (40, 15, 0), 2
"""By effort: how many links out of each customer are tried; 0 is all. Effort 0 also compares costs alone."""
_MEMORIES = (2, 5, 8)


class Level(NamedTuple):
    """How near to real trips a pass keeps: the customers that a label remembers, and whether both resources count."""

    memory: int
    both: bool


class Listed(NamedTuple):
    serves: np.ndarray  # [trip, customer]
    costs: np.ndarray
    ends: np.ndarray  # [trip]: its last label
    labels: np.ndarray


def trip_to(labels: np.ndarray, label: int) -> Trip:
    nodes, parents, path = labels["node"], labels["parent"], []
    while label > 0:
        path.append(int(nodes[label]))
        label = parents[label]
    return tuple(reversed(path))


def _successors(reduced: np.ndarray, most: int) -> np.ndarray:
    """The cheapest first. From the depot, all."""
    order = np.argsort(reduced[:, :-1], axis=1, kind="stable")
    order[~np.isfinite(np.take_along_axis(reduced, order, axis=1))] = -1
    order[:-1, most:] = -1
    return order


class TripPricing:
    """`levels` are from the coarsest to the finest. Each gives a valid bound."""

    def __init__(self, graph: TripGraph) -> None:
        self.graph, n = graph, len(graph.opens) - 1
        # The main resource is the one that allows the fewer stops in a trip, or time where windows are narrow.
        horizon, lags = graph.closes[n] - graph.opens[n], np.where(np.isfinite(graph.cost), graph.lag, np.inf)[:n, :n]
        nearest = np.sort(lags, axis=1)[:, :3]
        by_load = graph.room / max(graph.load[:n].mean(), 1e-9)
        by_time = horizon / max(float(np.nan_to_num(nearest, posinf=horizon).mean()), 1e-9)
        narrow = (graph.closes - graph.opens)[:n].mean() < 0.4 * horizon
        self.by_time = bool((by_time < 2.5 * by_load or narrow) and (lags > 0).all()) or not graph.load[:n].all()
        timed = by_time < 4 * by_load or (graph.closes - graph.opens)[:n].min() < 0.8 * horizon
        self.levels = [Level(min(size, n - 1), False) for size in _MEMORIES]
        self.levels += [Level(min(_MEMORIES[-1], n - 1), True)] if self.by_time or timed else []
        self._no_bounds = Cheapest(np.zeros((1, BUCKETS)), np.zeros(1), np.ones(1), self.by_time)
        apart = (
            np.minimum(graph.lag, graph.lag.T)[:, :n]
            + np.where(np.isfinite(graph.cost + graph.cost.T), 0, horizon)[:, :n]
        )
        np.fill_diagonal(apart, np.inf)
        self._near, self._room = np.argsort(apart, axis=1, kind="stable"), new_labels(1 << 16)

    def admits(self, trip: Trip, level: Level) -> bool:
        """Whether a pass at this level could find it. A coarser level's trips would hold a finer one's LP down."""
        graph, memory, time, here = self.graph, set[int](), self.graph.opens[-1], -1
        for customer in trip:
            time = max(graph.opens[customer], time + graph.lag[here, customer])
            if customer in memory or (level.both and time > graph.closes[customer]):
                return False
            memory, here = (memory | {here}) & set(self._near[customer, : level.memory].tolist()), customer
        return not level.both or graph.load[list(trip)].sum() <= graph.room

    def _labels(
        self,
        graph: TripGraph,
        duals: np.ndarray,
        level: Level,
        budget: Budget,
        effort: int = EXACT,
        threshold: float = np.inf,
    ) -> np.ndarray:
        """The labels of a complete pass.

        One that the coarsest level's completions keep above `threshold` is dropped.
        """
        choices, rough, back = _CHOICES[effort], effort == 0, self._no_bounds
        if effort and level != self.levels[0] and threshold < np.inf:
            back = self._cheapest(graph.mirrored(), duals, self.levels[0], budget)
        reduced = graph.cost - np.append(duals, 0.0)
        wait = np.maximum(0.0, graph.opens - graph.closes[:, None] - graph.lag) if choices else 0.0
        successors = _successors(reduced + 0.2 * wait, choices or len(duals))
        span = graph.closes - graph.opens if self.by_time else np.full(len(graph.load), graph.room)
        while True:
            run = new_pass(
                reduced, successors, np.ascontiguousarray(self._near[:, : level.memory]), self._room, span, rough
            )
            run.state["by_time"], run.state["both"] = self.by_time, level.both
            run.state["threshold"] = np.inf if back is self._no_bounds else threshold
            while (run.state["waiting"] or not run.state["labels"]) and not run.state["full"]:
                if not budget.until_deadline:
                    raise TooManyLabels
                advance(graph, run, back, _TURNS)
            if not run.state["full"]:
                return run.labels[: run.state["labels"]]
            if len(run.labels) >= _MOST_LABELS:
                raise TooManyLabels
            self._room = new_labels(min(_MOST_LABELS, 4 * len(run.labels)))

    def price(
        self, duals: np.ndarray, threshold: float, level: Level, effort: int, budget: Budget
    ) -> tuple[float, list[Trip]]:
        """The least reduced cost, and some trips below the threshold.

        Only at effort 2 is the least that of all trips.
        """
        labels = self._labels(self.graph, duals, level, budget, effort, threshold)
        totals = labels["cost"] + self.graph.cost[labels["node"], -1]
        ends = np.flatnonzero(totals < threshold)
        ends, uses, trips = ends[np.argsort(totals[ends], kind="stable")], np.zeros(len(duals), int), list[Trip]()
        # The best that ends at each customer comes first: near copies teach the LP little.
        firsts = np.sort(np.unique(labels["node"][ends], return_index=True)[1])
        for end in dict.fromkeys([*ends[firsts].tolist(), *ends[: 3 * _COLUMNS].tolist()]):
            if len(trips) < _COLUMNS and uses[list(trip := trip_to(labels, end))].mean() < 12:
                uses[list(trip)] += 1
                trips.append(trip)
        return min(threshold, float(totals.min())), trips

    def _cheapest(self, graph: TripGraph, duals: np.ndarray, level: Level, budget: Budget) -> Cheapest:
        labels = self._labels(graph, duals, level, budget)[1:]
        low, high = (graph.opens, graph.closes) if self.by_time else (graph.load, np.full(len(graph.load), graph.room))
        width, nodes = np.maximum(high - low, 1e-6) / BUCKETS, labels["node"]
        cost = np.full((len(low), BUCKETS), np.inf)
        buckets = np.clip((labels["main"] - low[nodes]) / width[nodes], 0, BUCKETS - 1).astype(int)
        np.minimum.at(cost, (nodes, buckets), labels["cost"])
        return Cheapest(np.minimum.accumulate(cost, axis=1), np.array(low), width, self.by_time)

    def remove_links(self, duals: np.ndarray, level: Level, dearest: float, budget: Budget) -> Cheapest:
        """Remove for good the links that no trip up to `dearest` uses. Returns the completion bounds."""
        forward, back = (self._cheapest(graph, duals, level, budget) for graph in (self.graph, self.graph.mirrored()))
        remove_links(self.graph, forward, back, dearest)
        return back

    def list_trips(self, duals: np.ndarray, back: Cheapest, dearest: float, capacity: int, budget: Budget) -> Listed:
        """For every trip with a reduced cost up to `dearest`, one with the same customers that costs no more."""
        graph, n = self.graph, len(duals)
        listing, successors = new_listing(n, capacity), _successors(graph.cost, n)
        while listing.state["done"] < listing.state["labels"] or not listing.state["labels"]:
            if listing.state["full"] or not budget.until_deadline:
                raise TooManyLabels
            list_more(graph, duals, successors, back, dearest, listing, _TURNS)
        labels = listing.labels[: listing.state["labels"]]
        home, in_time = graph.cost[labels["node"], n], labels["time"] + graph.lag[labels["node"], n] <= graph.closes[n]
        ends, costs = np.flatnonzero((labels["cost"] + home <= dearest) & in_time), labels["price"] + home
        ends = ends[np.lexsort((costs[ends], *listing.visited[ends].T))]
        ends = ends[np.append(True, np.diff(listing.visited[ends], axis=0).any(axis=1))[: len(ends)]]
        serves = np.unpackbits(listing.visited[ends].view(np.uint8), axis=1, count=n, bitorder="little").view(bool)
        return Listed(serves, costs[ends], ends, labels)
