"""Pricing for one kind of vehicle: sets up labelling passes and reads their routes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdptw_core.common.records import records
from pdptw_core.model.budget import Budget
from pdptw_core.model.graph import Graph, measure_shortcuts, mirror_table, mirrored, reopen_past_deliveries
from pdptw_core.model.partition import Partition
from pdptw_core.under.branching.penalties import SubsetRows, no_subset_rows
from pdptw_core.under.pricing._labelling import Pass, add_passers_by, begin_pass, continue_pass
from pdptw_core.under.pricing._resources import kept_exactly
from pdptw_core.under.pricing.labels import Labels, new_labels
from pdptw_core.under.relaxations.links import Completion

_FIRST_MEMORY = 6
_TURNS = 50_000
_SMALL = 1 << 18
"""Label space up to this size is kept, and a pass that outgrows it costs little to run again."""
_FLOATS, _WHOLE = np.zeros(0), np.zeros(0, np.int64)
_NO_COMPLETION = Completion(
    Partition(
        np.zeros((0, 0)), _FLOATS, _FLOATS, 1.0, _WHOLE, _WHOLE.astype(np.int32), _WHOLE, _FLOATS, _WHOLE, _WHOLE
    ),
    _FLOATS,
    _FLOATS,
)


class Prices(NamedTuple):
    """The duals that a route earns."""

    requests: np.ndarray
    links: np.ndarray | None = None  # [node, node]: the duals of links that were branched on
    rows: SubsetRows | None = None  # a backward pass leaves them out, which only lowers its costs


class Store:
    """Label space that grows on demand up to a cap, and is cleared in proportion to what a pass needs."""

    def __init__(self, requests: int, limited: bool) -> None:
        self.requests, self.limited = requests, limited
        self._spaces: dict[int, Labels] = {}

    def space(self, capacity: int) -> Labels:
        if capacity not in self._spaces:
            self._spaces = {size: labels for size, labels in self._spaces.items() if size <= _SMALL}
            self._spaces[capacity] = new_labels(self.requests, capacity, self.limited)
        return self._spaces[capacity]


def first_memory(graph: Graph) -> np.ndarray:
    """[node, request]: at each job a label remembers the requests that are quickest to go back to."""
    n = graph.requests
    way_back = graph.shortest[:, :n] + graph.shortest[n : 2 * n].T
    way_back[np.maximum(graph.opens[:, None], graph.opens[n : 2 * n]) + graph.shortest[:, :n] > graph.closes[:n]] = (
        np.inf
    )
    memory = np.full((2 * n + 2, n), n <= 2 * _FIRST_MEMORY)
    np.put_along_axis(memory, np.argsort(way_back, axis=1, kind="stable")[:, :_FIRST_MEMORY], True, axis=1)
    return memory


def remember_cycles(memory: np.ndarray, nodes: tuple[int, ...]) -> bool:
    """Let the jobs between two visits to a request remember it. Returns whether the route had such a cycle."""
    n, delivered, found = memory.shape[1], dict[int, int](), False
    for position, node in enumerate(nodes):
        if node >= n:
            delivered[node - n] = position
        elif node in delivered:
            memory[list(nodes[delivered[node] : position]), node] = found = True
    return found


def bit_sets(flags: np.ndarray) -> np.ndarray:
    padding = [(0, 0)] * (flags.ndim - 1) + [(0, 64 - flags.shape[-1] % 64)]
    return np.packbits(np.pad(flags, padding), axis=-1, bitorder="little").view(np.int64)


def route_to(labels: Labels, label: int) -> tuple[int, ...]:
    """The nodes on the way to a label."""
    nodes, parents, path = labels.info["node"], labels.info["parent"], []
    while (label := parents[label]) > 0:
        path.append(int(nodes[label]))
    return tuple(reversed(path))


def _slice_minutes(graph: Graph) -> float:
    """A time so short that few extensions land in the slice that they come from."""
    lags = graph.lag[:-2, :-2].min(axis=1, initial=np.inf, where=graph.links[:-2, :-2])
    return float(np.quantile(lags[lags < np.inf], 0.1)) if (lags < np.inf).any() else 1.0


class Pricer:
    """Labelling for one kind of vehicle."""

    def __init__(self, graph: Graph, kept: np.ndarray | None, width: np.ndarray) -> None:
        """`kept` are the links that the cutoff has left, if it removed any."""
        self.graph, self.width, self.kept = graph, width, kept
        n, self.links = graph.requests, graph.links
        if kept is not None:
            reopened = kept & graph.links
            reopen_past_deliveries(reopened, n)
            self.links = reopened & graph.links
        self._pickups = self._successors(self.links)
        self._expiry = np.argsort(graph.closes[:n] - graph.shortest[:, :n], axis=1, kind="stable")
        self._slice = _slice_minutes(graph)
        self._limited, self.inexact = graph.limits.any, not kept_exactly(graph)
        self._stand_ins = np.flatnonzero(graph.aboard)
        self._shortcuts: tuple[np.ndarray, np.ndarray] | None = None
        self._capacity: dict[tuple[int, bool], int] = {}
        self._mirror: Pricer | None = None
        self.labels_used = 0

    def _successors(self, links: np.ndarray) -> np.ndarray:
        n = self.graph.requests
        last_chance = np.where(links[:, :n], self.graph.closes[:n] - self.graph.lag[:, :n], -np.inf)
        order = np.argsort(-last_chance, axis=1, kind="stable")
        return np.where(np.take_along_axis(links, order, axis=1), order, -1)

    def _shortcuts_at(self, prices: Prices) -> tuple[np.ndarray, np.ndarray]:
        if prices.links is None and self._shortcuts:
            return self._shortcuts
        graph = self.graph
        found = np.zeros(graph.requests), np.zeros(graph.requests, bool)
        cost = graph.cost if prices.links is None else graph.cost - prices.links
        if graph.limits.waiting.rate:  # the time that passing over a delivery saves may all be spent waiting
            cost = cost - graph.limits.waiting.rate * np.nan_to_num(graph.lag, posinf=0.0)
        measure_shortcuts(graph, cost, *found)
        if graph.limits.km.size:  # passing over a delivery may be longer
            found = np.zeros(graph.requests), np.ones(graph.requests, bool)
        if prices.links is None:
            self._shortcuts = found
        return found

    def reduced(self, prices: Prices) -> np.ndarray:
        """Each link's cost less the duals that it earns."""
        reduced = self.graph.cost - np.append(prices.requests, np.zeros(self.graph.requests + 2))
        return reduced if prices.links is None else reduced - prices.links

    def _setup(self, prices: Prices, threshold: float, memory: np.ndarray | None, rest: Completion | None) -> Pass:
        graph, n = self.graph, self.graph.requests
        saving, strict = self._shortcuts_at(prices)
        reduced = self.reduced(prices) + np.concatenate([-saving, saving, [0.0, 0.0]])
        words, rules = (
            n // 64 + 1,
            records(1, threshold="f8", slice="f8", joining="?", listing="?", passing="?", limited="?", inexact="?")[0],
        )
        rules["limited"], rules["inexact"] = self._limited, self.inexact
        rules["threshold"], rules["slice"] = threshold, self._slice
        wanted = records(1, time="f8", cost="f8", stops="i8", like="i8", odd="i8", more_odd="i8", rate="f8")[0]
        wanted["rate"] = graph.limits.waiting.rate
        return Pass(
            reduced=reduced,
            links=self.links,
            rows=prices.rows or no_subset_rows(2 * n + 2),
            width=self.width,
            remembered=np.full((2 * n + 2, words), -1) if memory is None else bit_sets(memory),
            strict=bit_sets(strict),
            stand_ins=self._stand_ins,
            owed=saving + (rest.duals[n:] if rest else prices.requests / 2),
            refund=np.zeros(n),
            duals=prices.requests,
            pickups=self._pickups,
            expiry=self._expiry,
            grid=(rest or _NO_COMPLETION).partition,
            onward=(rest or _NO_COMPLETION).onward,
            beam=np.zeros((0, 0, 0)),
            expired=np.zeros((2 * n + 2, words + 1), np.int64),
            taken=np.zeros((0, 0)),
            sets=np.zeros((2, words), np.int64),
            load=np.zeros(len(graph.room)),
            wanted=wanted,
            rules=rules,
        )

    def _run(self, run: Pass, store: Store, cap: int, budget: Budget, back: Labels | None = None) -> Labels:
        """Run a pass, again in more space while it outgrows what it has."""
        size = (run.beam.shape[2], back is None)
        capacity = min(cap, self._capacity.get(size, 1 << 10))
        while True:
            labels = store.space(capacity)
            labels.penalties[: len(run.rows.penalties)] = run.rows.penalties
            run.expired[:], run.beam[:] = 0, np.inf
            begin_pass(self.graph, run, labels, back or labels)
            while labels.queue.state["waiting"] and not labels.tally["full"] and budget.until_deadline:
                continue_pass(self.graph, run, labels, back or labels, _TURNS)
            for first in range(0, last := labels.tally["labels"] * run.rules["passing"], _TURNS // 10):
                labels.tally["cut_short"] |= not budget.until_deadline
                if complete(labels):
                    add_passers_by(self.graph, run, labels, first, min(last, first + _TURNS // 10))
            if not labels.tally["full"] or capacity >= cap:
                self.labels_used = used = int(max(labels.tally["labels"], labels.tally["slots"] // 2))
                self._capacity[size] = capacity if 8 * used > capacity else max(1 << 10, capacity // 2)
                return labels
            capacity = min(cap, 4 * capacity) if capacity < _SMALL else cap

    def ends(self, labels: Labels) -> np.ndarray:
        """The labels that reached the sink, cheapest first."""
        info = labels.info[: labels.tally["labels"]]
        ends = np.flatnonzero(info["node"] == 2 * self.graph.requests + 1)
        return ends[np.argsort(info["cost"][ends], kind="stable")]

    def guess(self, prices: Prices, threshold: float, beam: int, store: Store, cap: int, budget: Budget) -> Labels:
        """A beam search for routes below the threshold. It proves nothing."""
        run, graph, n = self._setup(prices, threshold, None, None), self.graph, self.graph.requests
        if (choices := 10 + 3 * beam) < n:
            wait = np.maximum(0.0, graph.opens[:n] - graph.closes[:, None] - graph.lag[:, :n])
            appeal = np.where(self.links[:, :n], run.reduced[:, :n] + run.owed + 0.5 * wait, np.inf)
            links = self.links[:, :n] & (appeal <= np.partition(appeal, choices, axis=1)[:, choices, None])
            links[2 * n] = self.links[2 * n, :n]
            chosen = np.take_along_axis(links, self._pickups, axis=1) & (self._pickups >= 0)
            pickups = np.full_like(self._pickups, -1)
            pickups[np.arange(n) < chosen.sum(axis=1)[:, None]] = self._pickups[chosen]
            run = run._replace(pickups=pickups)
        return self._run(run._replace(beam=np.zeros((len(run.links), 12, beam))), store, cap, budget)

    def prove(
        self,
        prices: Prices,
        threshold: float,
        memory: np.ndarray,
        rest: Completion | None,
        store: Store,
        cap: int,
        budget: Budget,
    ) -> Labels:
        """If this pass completes, no route is cheaper than both the threshold and its cheapest end."""
        return self._run(self._setup(prices, threshold, memory, rest), store, cap, budget)

    def look_back(self, prices: Prices, memory: np.ndarray, store: Store, cap: int, budget: Budget) -> Labels:
        """An exact pass on the mirrored graph, whose labels bound every completion of a forward label."""
        if self._mirror is None:
            kept = None if self.kept is None else mirror_table(self.kept)
            self._mirror = Pricer(mirrored(self.graph), kept, 0 * self.width)
        n = self.graph.requests
        memory = np.vstack([memory[n : 2 * n], memory[:n], memory[-2:]]) | memory
        run = self._mirror._setup(_mirror_prices(prices), -np.inf, memory, None)
        run.rules["passing"] = True
        return self._mirror._run(run, store, cap, budget)

    def _joining(self, prices: Prices, threshold: float, memory: np.ndarray | None) -> Pass:
        """A pass in which a label lives only if it joins a backward one within the threshold.

        It passes nothing over.
        """
        assert self._mirror is not None
        run, n = self._setup(prices, threshold, memory, None), self.graph.requests
        saving, back_saving = self._shortcuts_at(prices)[0], self._mirror._shortcuts_at(_mirror_prices(prices))[0]
        run.reduced[:, : 2 * n] += np.concatenate([saving, -saving])
        run.rules["joining"], run.strict[:] = True, -1
        links = self.graph.links if self.kept is None else self.graph.links & self.kept
        return run._replace(links=links, pickups=self._successors(links), refund=prices.requests + back_saving)

    def list_routes(
        self, prices: Prices, threshold: float, back: Labels, store: Store, cap: int, budget: Budget
    ) -> Labels:
        """After `look_back`: if this pass completes, its ends stand for every route below the threshold."""
        run = self._joining(prices, threshold, None)
        run.rules["listing"] = True
        return self._run(run._replace(rows=run.rows.remembering_all()), store, cap, budget, back)

    def usable_links(
        self, prices: Prices, threshold: float, memory: np.ndarray, back: Labels, store: Store, cap: int, budget: Budget
    ) -> np.ndarray | None:
        """After `look_back`: the earliest arrival by each link on a route below the threshold, or inf.

        None if the pass did not complete.
        """
        run = self._joining(prices, threshold, memory)._replace(taken=np.full(self.links.shape, np.inf))
        return run.taken if complete(self._run(run, store, cap, budget, back)) else None


def _mirror_prices(prices: Prices) -> Prices:
    return Prices(prices.requests, None if prices.links is None else mirror_table(prices.links))


def complete(labels: Labels) -> bool:
    """Whether the pass ran to its end. Only then does it prove anything."""
    return not (labels.queue.state["waiting"] or labels.tally["full"] or labels.tally["cut_short"])
