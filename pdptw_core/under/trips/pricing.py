"""Pricing trips: sets up the passes, and reads their trips and their completion bounds."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdptw_core.model.budget import Budget
from pdptw_core.under.pricing.fleet import TooManyLabels
from pdptw_core.under.trips._labelling import BUCKETS, Cheapest, advance, new_labels, new_pass
from pdptw_core.under.trips._listing import list_more, mark_usable, new_listing
from pdptw_core.under.trips.duals import Duals
from pdptw_core.under.trips.memory import FIRST_MEMORY, MOST_MEMORY, Memory
from pdptw_core.under.trips.structure import Trip, TripGraph

_TURNS, _MOST_LABELS, _COLUMNS = 20_000, 1 << 21, 80
_CHOICES, EXACT = (30, 12, 0), 2
"""By effort: how many links out of each customer are tried; 0 is all. Effort 0 also compares costs alone."""


class Listed(NamedTuple):
    serves: np.ndarray  # [trip, customer]
    costs: np.ndarray
    ends: np.ndarray  # [trip]: its last label
    home: np.ndarray  # [trip]: the reduced cost of its last link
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


def _led_by_time(graph: TripGraph) -> bool:
    """The main resource is the one that allows the fewer stops in a trip, or time where windows are narrow."""
    n = len(graph.opens) - 1
    horizon, lags = graph.closes[n] - graph.opens[n], np.where(np.isfinite(graph.cost), graph.lag, np.inf)[:n, :n]
    by_load = graph.room / max(graph.load[:n].mean(), 1e-9)
    by_time = horizon / max(float(np.nan_to_num(np.sort(lags, axis=1)[:, :3], posinf=horizon).mean()), 1e-9)
    narrow = (graph.closes - graph.opens)[:n].mean() < 0.4 * horizon
    return bool((by_time < 2.5 * by_load or narrow) and (lags > 0).all()) or not graph.load[:n].all()


class TripPricing:
    """Passes over `graph`, whose links and windows it narrows in place."""

    def __init__(self, graph: TripGraph, memory: Memory, partitioned: bool = True) -> None:
        self.graph, self.memory, self.by_time = graph, memory, _led_by_time(graph)
        full = np.full(len(graph.load), graph.room)
        low, high = (graph.opens.copy(), graph.closes.copy()) if self.by_time else (graph.load, full)
        self._lows = low, -high if self.by_time else low  # forwards and backwards
        self._width = np.maximum(high - low, 1e-6) / (BUCKETS if partitioned else 0.5)
        self.sub_jobs = (len(low) - 1) * (BUCKETS if partitioned and self.by_time else 1)
        self._no_bounds = Cheapest(np.zeros((1, BUCKETS)), np.zeros(1), np.ones(1), self.by_time)
        self._room = new_labels(1 << 16)

    def keeps_limits(self, trip: Trip) -> bool:
        """Whether it is in time and within the capacity."""
        return self.graph.in_time(trip) and self.graph.holds(trip)

    def admits(self, trip: Trip) -> bool:
        """Whether a pass could still find it. A trip from before the memory grew would hold the LP down."""
        return not self.memory.bars(trip) and (not self.memory.both or self.keeps_limits(trip))

    def _labels(
        self,
        graph: TripGraph,
        duals: np.ndarray,
        fine: bool,
        budget: Budget,
        effort: int = EXACT,
        threshold: float = np.inf,
    ) -> np.ndarray:
        """The labels of a complete pass. Unless it is `fine`, they have the first memory and one resource.

        A fine label is dropped if every coarse label from the other end keeps it above `threshold`.
        """
        choices, rough, back = _CHOICES[effort], effort == 0, self._no_bounds
        near, both = self.memory.table(MOST_MEMORY if fine else FIRST_MEMORY), fine and self.memory.both
        if effort == EXACT and threshold < np.inf and (both or near.shape[1] > 2 * FIRST_MEMORY):
            back = self._cheapest(graph, duals, budget, backwards=True, fine=False)
        reduced = graph.cost - np.append(duals, 0.0)
        wait = np.maximum(0.0, graph.opens - graph.closes[:, None] - graph.lag) if choices else 0.0
        successors = _successors(reduced + 0.2 * wait, choices or len(duals))
        span = graph.closes - graph.opens if self.by_time else np.full(len(graph.load), graph.room)
        while True:
            run = new_pass(reduced, successors, near, self._room, span, rough)
            run.state["by_time"], run.state["both"] = self.by_time, both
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
        self, priced: TripGraph, duals: Duals, threshold: float, effort: int, budget: Budget
    ) -> tuple[float, list[Trip]]:
        """The least reduced cost, and some trips below the threshold. Only an exact pass has the least of all."""
        labels, n = self._labels(priced, duals.customers, True, budget, effort, threshold), len(duals.customers)
        totals = labels["cost"] + priced.cost[labels["node"], -1]
        ends = np.flatnonzero(totals < threshold)
        ends, uses, trips = ends[np.argsort(totals[ends], kind="stable")], np.zeros(n, int), list[Trip]()
        # The best that ends at each customer comes first: near copies teach the LP little.
        firsts = np.sort(np.unique(labels["node"][ends], return_index=True)[1])
        for end in dict.fromkeys([*ends[firsts].tolist(), *ends[:_COLUMNS].tolist()]):
            if len(trips) < _COLUMNS and uses[list(trip := trip_to(labels, end))].sum() < 12 * len(trip):
                uses[list(trip)] += 1
                trips.append(trip)
        return min(threshold, float(totals.min())), trips

    def _cheapest(self, graph: TripGraph, duals: np.ndarray, budget: Budget, backwards: bool, fine: bool) -> Cheapest:
        labels = self._labels(graph.mirrored() if backwards else graph, duals, fine, budget)[1:]
        low, nodes = self._lows[backwards], labels["node"]
        cost = np.full((len(low), BUCKETS), np.inf)
        buckets = np.clip((labels["main"] - low[nodes]) / self._width[nodes], 0, BUCKETS - 1).astype(int)
        np.minimum.at(cost, (nodes, buckets), labels["cost"])
        return Cheapest(np.minimum.accumulate(cost, axis=1), np.array(low), self._width, self.by_time)

    def narrow(self, duals: Duals, dearest: float, budget: Budget) -> Cheapest:
        """Remove for good the links and sub-jobs that no trip up to `dearest` uses. Returns the completion bounds."""
        graph, priced = self.graph, duals.priced(self.graph)
        forward, back = (self._cheapest(priced, duals.customers, budget, side, True) for side in (False, True))
        links, alive = np.zeros(graph.cost.shape, bool), np.zeros(forward.cost.shape, bool)
        mark_usable(priced, forward, back, dearest, links, alive)
        links[-1] = priced.cost[-1] + back.cost[:, -1] <= dearest
        graph.cost[~links] = np.inf
        if self.by_time:
            starts = forward.low[:, None] + np.arange(BUCKETS) * self._width[:, None]
            alive &= starts <= graph.closes[:, None]
            live = alive.any(axis=1)
            opens = starts.min(axis=1, initial=np.inf, where=alive) - 1e-9
            closes = starts.max(axis=1, initial=-np.inf, where=alive) + self._width + 1e-9
            graph.opens[live] = np.maximum(graph.opens, opens)[live]
            graph.closes[live] = np.maximum(graph.opens, np.minimum(graph.closes, closes))[live]
            self.sub_jobs = int(alive.sum())
        return back

    def list_trips(self, duals: Duals, back: Cheapest, dearest: float, capacity: int, budget: Budget) -> Listed:
        """For every plan whose trips have reduced costs up to `dearest`, the trips of one that costs no more."""
        graph, price, n = duals.priced(self.graph), self.graph.cost, len(duals.customers)
        listing, successors = new_listing(n, capacity), _successors(graph.cost, n)
        while listing.state["done"] < listing.state["labels"] or not listing.state["labels"]:
            if listing.state["full"] or not budget.until_deadline:
                raise TooManyLabels
            list_more(graph, price, duals.customers, successors, back, dearest, listing, _TURNS)
        labels = listing.labels[: listing.state["labels"]]
        home, in_time = graph.cost[labels["node"], n], labels["time"] + graph.lag[labels["node"], n] <= graph.closes[n]
        ends, costs = np.flatnonzero((labels["cost"] + home <= dearest) & in_time), labels["price"] + home
        ends = ends[np.lexsort((costs[ends], *listing.visited[ends].T))]
        ends = ends[np.append(True, np.diff(listing.visited[ends], axis=0).any(axis=1))[: len(ends)]]
        serves = np.unpackbits(listing.visited[ends].view(np.uint8), axis=1, count=n, bitorder="little").view(bool)
        return Listed(serves, costs[ends], ends, home[ends], labels)
