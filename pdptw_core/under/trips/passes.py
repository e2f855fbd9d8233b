"""Sets up the labelling passes for one kind of vehicle at some duals, and reads their ends."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pdptw_core.common.records import Record, records
from pdptw_core.under.branching.penalties import subset_rows_of
from pdptw_core.under.branching.protocol import Query, TooManyLabels
from pdptw_core.under.trips._completions import Completions, completions_of, first_ceiling, no_completions
from pdptw_core.under.trips._labelling import Pass, Successors, advance
from pdptw_core.under.trips._labels import Labels, new_fronts, new_labels, new_rivals
from pdptw_core.under.trips._timing import Rule
from pdptw_core.under.trips.graph import DEPOT, HOME, TripGraph
from pdptw_core.under.trips.memory import Memory

_HALF = 0.6
"""Of the room. A forward label has its own load before it meets a backward one, so that balances the two passes."""
_PER_WAIT = 0.02
"""What a minute of waiting takes off a link's appeal to a guess."""
_TURNS = 20_000
_FIRST_CAPACITY = 1 << 15
_WORTH_COMPLETIONS = 4_000
"""A pass with fewer labels is quicker without a pass the other way."""


class Effort(NamedTuple):
    """How thorough a pass is. Only `EXACT` proves anything."""

    choices: int  # how many links out of each customer it tries; 0 is all
    rough: bool  # it keeps one label for each sub-job and band, and compares costs alone
    forgetful: bool  # it does not compare memories
    sub_jobs: int
    bands: int
    marks: bool = False  # it never lowers its ceiling, and so takes each usable link


GUESSES = (Effort(16, True, True, 16, 8), Effort(30, True, True, 48, 16), Effort(40, False, True, 48, 32))
EXACT = Effort(0, False, False, 64, 32)
_MARKING = EXACT._replace(marks=True)
_RIVAL_BANDS = 16


class Roots(NamedTuple):
    """The labels that a pass begins with."""

    nodes: np.ndarray
    times: np.ndarray
    costs: np.ndarray
    left: np.ndarray


class Finished(NamedTuple):
    """A complete pass. Its labels are good until the next one."""

    labels: Labels
    roots: Roots
    taken: np.ndarray

    @property
    def info(self) -> np.ndarray:
        return self.labels.info[: self.labels.tally["labels"]]


class Space:
    """What all passes of a day share: the memory, and room for labels that grows on demand."""

    def __init__(self, memory: Memory, dimensions: int, partitioned: bool) -> None:
        self.memory = memory
        self.partitioned = partitioned
        self.labels = new_labels(_FIRST_CAPACITY, dimensions)
        self.used = 0  # labels, in all passes
        self._dimensions = dimensions
        self.refresh()

    def refresh(self) -> None:
        """After the memory has grown."""
        self.near, self.bit_of = self.memory.tables()

    def grow(self, cap: int) -> None:
        if len(self.labels.info) >= cap:
            raise TooManyLabels
        self.labels = new_labels(min(cap, 4 * len(self.labels.info)), self._dimensions)


class Passes:
    """A trip's reduced cost is its root's, plus its links', plus what it pays on the clock when it is back."""

    def __init__(
        self, graph: TripGraph, handling: np.ndarray, reloads: bool, kind: int, query: Query, space: Space
    ) -> None:
        duals = query.duals
        self.graph = graph
        self.reloads = reloads
        self._query = query
        self.space = space
        self._kept = space.memory.kept
        self._time_binds = space.memory.time_binds[kind]
        self.reduced = graph.cost - np.append(duals.jobs, [0.0, 0.0])
        if (earned := duals.cuts.on_links(duals.prices, kind)) is not None:
            self.reduced -= earned
        if per_minute := duals.cuts.on_work(duals.prices, kind):
            self.reduced += per_minute * (graph.lag + handling)
        self.reduced[[HOME] if reloads else [DEPOT, HOME]] -= duals.starts[kind]
        self._moments, prices = duals.cuts.on_the_clock(duals.prices, kind)
        self._paid = np.append(0.0, np.cumsum(prices))
        self.rows = subset_rows_of(duals)

    def _paid_by(self, times: np.ndarray) -> np.ndarray:
        """The prices of all moments up to each of these."""
        return self._paid[np.searchsorted(self._moments, times, side="right")]

    def roots(self, keeps_time: bool) -> Roots:
        """A trip counts as leaving at the last release or priced moment before it truly does."""
        graph = self.graph
        first, last_release = graph.opens[DEPOT], graph.release.max()
        times = (
            np.concatenate([[first], self._moments[self._moments < np.inf], graph.release]) if keeps_time else [first]
        )
        times = np.unique(np.maximum(first, times))
        left = np.minimum(times, last_release) if keeps_time else np.array([last_release])
        nodes = len(graph.opens)
        return Roots(
            np.append(np.full(len(times), nodes + DEPOT), nodes + HOME),
            np.append(times, graph.opens[HOME]),
            np.append(-self._paid_by(times), 0.0),
            np.append(left, -np.inf),
        )

    def _backward_roots(self) -> Roots:
        graph, finite = self.graph, self._moments < np.inf
        back_by = np.append(np.minimum(self._moments[finite], graph.closes[DEPOT]), graph.closes[[DEPOT, HOME]])
        nodes = np.append(np.full(len(back_by) - 1, len(graph.opens) + DEPOT), len(graph.opens) + HOME)
        costs = np.append(self._paid[: finite.sum() + 1], self._paid[-1])
        return Roots(nodes, -back_by, costs, np.zeros(len(nodes)))

    def totals(self, labels: np.ndarray, keeps_time: bool) -> np.ndarray:
        """[to a depot or home, label]: the reduced cost of the trip that ends there next; inf if it cannot."""
        graph, nodes, totals = self.graph, labels["node"], []
        for end in (DEPOT, HOME):
            back = labels["time"] + graph.lag[nodes, end]
            total = (
                labels["cost"] + self.reduced[nodes, end] + (self._paid_by(back) if end == DEPOT else self._paid[-1])
            )
            totals.append(np.where(back > graph.closes[end], np.inf, total) if keeps_time else total)
        return np.array(totals)

    def ends(self, done: Finished) -> np.ndarray:
        """`totals` for a forward pass, under all the rules that it kept."""
        info, graph = done.info, self.graph
        totals = self.totals(info, bool(self._kept & Rule.TIME))
        if self._kept & Rule.HOURS:
            work, earliness = done.labels.further[: len(info), :2].T
            last_leg = graph.lag[:, [DEPOT, HOME]][info["node"]].T
            too_late = np.maximum(info["time"] + earliness, work) + last_leg > graph.longest
            totals[too_late] = np.inf
        return totals

    def _per_load(self) -> float:
        """What a customer's dual rises by with its load. Without it, links to heavy customers would look best."""
        duals, load = self._query.duals.jobs, self.graph.load[:DEPOT]
        spread = load - load.mean()
        return max(0.0, float(spread @ duals / max(spread @ spread, 1e-12)))

    def _successors(self, graph: TripGraph, reduced: np.ndarray, choices: int, keeps_time: bool) -> Successors:
        """All that may follow, or the most appealing. From a depot and from home, all."""
        appeal = reduced[:, :DEPOT]
        counts = (appeal < np.inf).sum(axis=1)
        if 0 < choices < appeal.shape[1]:
            waiting = np.maximum(0.0, graph.opens - graph.closes[:, None] - graph.lag)[:, :DEPOT]
            order = np.argsort(appeal + _PER_WAIT * waiting + self._per_load() * graph.load[:DEPOT], axis=1)
            counts[:DEPOT] = np.minimum(counts[:DEPOT], choices)
        else:
            order = np.argsort(appeal == np.inf, axis=1, kind="stable")
        origins = np.arange(len(order))[:, None]
        last_chance = (
            graph.closes[order] - graph.lag[origins, order] + 1e-9 if keeps_time else np.full(order.shape, np.inf)
        )
        return Successors(counts, order, reduced[origins, order], last_chance)

    def _rules(self, graph: TripGraph, kept: int, effort: Effort, threshold: float) -> Record:
        figures = dict.fromkeys(("threshold", "per_load", "left_for_ceiling"), "f8")
        numbers = dict.fromkeys(("roots_left", "first_further", "last_further"), "i8")
        flags = dict.fromkeys(("keeps_time", "keeps_load", "rough", "forgetful"), "?")
        rules = records(1, **figures, **numbers, **flags)[0]
        rules["threshold"] = threshold
        rules["keeps_time"] = bool(kept & Rule.TIME)
        rules["keeps_load"] = bool(kept & Rule.LOAD)
        rules["per_load"] = rules["keeps_load"] / graph.room
        rules["rough"] = effort.rough
        rules["forgetful"] = effort.forgetful
        rules["first_further"] = 0 if kept & Rule.HOURS else 2
        rules["last_further"] = 2 + (2 * len(graph.rooms) if kept & Rule.ROOM else 0)
        has_further = rules["first_further"] < rules["last_further"] and not effort.forgetful
        rules["left_for_ceiling"] = np.inf if has_further or effort.marks else graph.release.max()
        return rules

    def _run(
        self, graph: TripGraph, backwards: bool, kept: int, effort: Effort, rest: Completions | None, threshold: float
    ) -> Finished:
        space, nodes = self.space, len(graph.opens)
        rules, rest = self._rules(graph, kept, effort, threshold), rest or no_completions(nodes)
        roots = self._backward_roots() if backwards else self.roots(rules["keeps_time"])
        reduced = np.ascontiguousarray(self.reduced.T) if backwards else self.reduced
        bands = effort.bands if rules["keeps_time"] and rules["keeps_load"] else 1
        successors = self._successors(graph, reduced, effort.choices, rules["keeps_time"])
        while True:
            run = Pass(
                reduced=reduced,
                successors=successors,
                near=space.near,
                bit_of=space.bit_of,
                rows=self.rows,
                rest=rest,
                fronts=new_fronts(nodes, bands),
                ceiling=first_ceiling(graph, rest, threshold, 2 * effort.bands if rules["keeps_load"] else 1),
                rivals=new_rivals((nodes, effort.sub_jobs * (2 if bands == 1 else 1), min(bands, _RIVAL_BANDS))),
                per_minute=1 / np.maximum(graph.closes - graph.opens, 1e-6),
                taken=np.zeros((nodes, nodes), bool),
                chosen=np.zeros(nodes, np.int64),
                rules=rules,
            )
            if self._completes(graph, run, roots):
                return Finished(space.labels, roots, run.taken)
            space.grow(self._query.cap)

    def _completes(self, graph: TripGraph, run: Pass, roots: Roots) -> bool:
        """False if the labels need more room."""
        labels, count = self.space.labels, len(roots.nodes)
        labels.info[:count] = 0
        for field, values in zip(("node", "time", "cost", "left"), roots, strict=True):
            labels.info[field][:count] = values
        labels.info["parent"][:count] = -1
        labels.info["label"][:count] = np.arange(count)
        labels.further[:count] = 0.0
        labels.further[:count, 1] = -np.inf
        tally = labels.tally
        tally["labels"] = run.rules["roots_left"] = count
        tally["waiting"] = tally["entries"] = tally["full"] = 0
        while (tally["waiting"] or run.rules["roots_left"]) and not tally["full"]:
            if not self._query.budget.until_deadline:
                raise TooManyLabels
            advance(graph, run, labels, _TURNS)
        self.space.used += int(tally["labels"])
        return not tally["full"]

    @cached_property
    def _mirrored(self) -> TripGraph:
        return self.graph.mirrored()

    def _table(self, graph: TripGraph, done: Finished, kept: int) -> Completions:
        keeps_time, keeps_load = bool(kept & Rule.TIME and self.space.partitioned), bool(kept & Rule.LOAD)
        sub_jobs = (48 if keeps_load else 128) if keeps_time else 1
        bands = (40 if keeps_time else 128) if keeps_load else 1
        return completions_of(graph, done.info[len(done.roots.nodes) :], sub_jobs, bands)

    def _half_way(self, backwards: bool, effort: Effort = EXACT) -> Completions:
        """From a pass that stops about half way through the room, or the day. Beyond that the table knows nothing."""
        graph, kept = self._mirrored if backwards else self.graph, self._kept & (Rule.TIME | Rule.LOAD)
        if kept & Rule.TIME and (not kept & Rule.LOAD or self._time_binds):
            middle = float(np.median((graph.opens + graph.closes)[:DEPOT] / 2))
            half = graph._replace(closes=np.minimum(graph.closes, middle))
            table = self._table(graph, self._run(half, backwards, kept, effort, None, math.inf), kept)
            sub_jobs = np.arange(1, table.least.shape[1] + 1)
            unknown = (sub_jobs > ((middle - table.low) * table.per_minute)[:, None]) & (graph.closes > middle)[:, None]
            table.least[unknown] = -np.inf
        else:
            half = graph._replace(room=graph.room * _HALF)
            table = self._table(graph, self._run(half, backwards, kept, effort, None, math.inf), kept)
            table.least[:, :, int(table.least.shape[2] * _HALF) :] = -np.inf
        return table

    def forwards(self, effort: Effort, labels_before: int) -> Finished:
        """If it is exact, then for each trip of negative reduced cost its ends hold one that is no dearer."""
        is_long = labels_before > _WORTH_COMPLETIONS and not effort.rough
        return self._run(self.graph, False, self._kept, effort, self._half_way(True, effort) if is_long else None, 0.0)

    def completions(self, threshold: float) -> Completions:
        """For all trips below the threshold, from any of their customers on."""
        kept, rest = self._kept & (Rule.TIME | Rule.LOAD), self._half_way(backwards=False)
        return self._table(self._mirrored, self._run(self._mirrored, True, kept, EXACT, rest, threshold), kept)

    def usable_links(self, threshold: float) -> np.ndarray:
        """[node, node]: false where no trip below the threshold has the two in a row."""
        done = self._run(self.graph, False, self._kept, _MARKING, self.completions(threshold), threshold)
        for end, totals in zip((DEPOT, HOME), self.ends(done), strict=True):
            done.taken[done.info["node"][totals < threshold], end] = True
        return done.taken
