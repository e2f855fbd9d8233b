"""Pricing for a whole fleet: one labelling problem for each kind of vehicle."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pdptw_core.common.doubt import require
from pdptw_core.model.budget import Budget
from pdptw_core.model.cuts import Cut, Paths
from pdptw_core.model.duals import Branch, Least, frame_of_tours, paths_of_tours
from pdptw_core.model.even_cuts import even_parts
from pdptw_core.model.goal import Goal
from pdptw_core.model.graph import Graph, Narrowing, build_graph
from pdptw_core.model.jit import kernel
from pdptw_core.model.network import ProblemData, Tour
from pdptw_core.model.set_partitioning import Pool
from pdptw_core.model.trial import Trial, new_trial
from pdptw_core.route.evaluator import evaluate
from pdptw_core.route.tables import Network
from pdptw_core.route.timing import TOLERANCE
from pdptw_core.under.branching.penalties import subset_rows_of
from pdptw_core.under.branching.protocol import FEW_COLUMNS, Exact, NoWayBack, Query, TooManyLabels, Verdict
from pdptw_core.under.pricing._local_search import local_search
from pdptw_core.under.pricing._resources import WIDTH, keeps_limits, waiting_along
from pdptw_core.under.pricing.labels import Labels
from pdptw_core.under.pricing.pricer import Pricer, Prices, Store, complete, first_memory, remember_cycles, route_to
from pdptw_core.under.relaxations.links import Completion, LinkRelaxation
from pdptw_core.under.self_check import path_of, require_vehicles, take_into_graph
from pdptw_core.under.thresholds import THRESHOLDS

_COLUMNS = 60
_EFFORTS = ((2, 5), (12, 20), (60, 80))
"""The width of the beam, and the turns of local search on each route."""
_LARGEST_TABLES = 2e7
_WORTH_COMPLETION = 20_000
_MOST_LISTED = 1 << 20
_CHEAP_PASS, _DEAR_PASS = 8_000, 50_000
"""Labels. A cheap exact pass needs little guessing before it, and a dear one is worth the widest beam."""


@dataclass
class PricingState:
    """What pricing carries from round to round."""

    memory: dict[int, np.ndarray] = field(default_factory=dict)  # by kind: [node, request], what labels remember
    narrowing: Narrowing | None = None


@kernel
def _evaluate_ends(
    net: Network, kind: int, info: np.ndarray, ends: np.ndarray, trial: Trial, costs: np.ndarray
) -> None:
    """Set the cost of the route to each end, or inf if it cannot be driven."""
    for route in range(len(ends)):
        length, label = 0, info[ends[route]].parent
        while label > 0:
            length, label = length + 1, info[label].parent
        trial.totals[0].length, label = length, info[ends[route]].parent
        for position in range(length, 0, -1):
            trial.visits[position].node, label = info[label].node, info[label].parent
        broken = evaluate(net, kind, trial.totals[0], trial.visits, trial.loads, trial.scratch)
        costs[route] = np.inf if broken else trial.totals[0].cost


def affordable(data: ProblemData) -> bool:
    """Whether a pricing graph for each kind of vehicle fits in memory."""
    return len(data.net.kinds) * len(data.net.opens) ** 2 <= _LARGEST_TABLES and data.net.requests <= 1000


class FleetPricing:
    """A `Pricer` of `Tour`s. Its labels keep every rule from the start, and learn their memory in the exact pass."""

    radius = THRESHOLDS.radius_for_routes
    short_lists = math.inf

    def __init__(self, data: ProblemData, goal: Goal, pricing_state: PricingState, width: float = 0.0) -> None:
        """A `width` above 0 rounds arrivals down to even sub-jobs of at most that width; `inf` is whole windows."""
        self.data = data
        self.goal = goal
        self.pricing_state = pricing_state
        self.frame = frame_of_tours(data, goal)
        self.walks: LinkRelaxation | None = None
        self.labels_used = 0
        self._rng = np.random.default_rng(0)
        self._short_rides = bool(np.isfinite(data.net.rules.ride).mean() > 0.5)
        self._width = width
        self._build_pricers()
        limited = any(pricer.graph.limits.any for pricer in self.pricers)
        self._forward, self._backward = Store(data.net.requests, limited), Store(data.net.requests, limited)

    def _build_pricers(self) -> None:
        state, self.pricers, links = (
            self.pricing_state,
            list[Pricer](),
            np.zeros((2 * self.data.net.requests + 2,) * 2, bool),
        )
        self._uncut: list[Graph] = []
        for kind in range(len(self.data.net.kinds)):
            graph = build_graph(self.data, self.goal, [kind])
            self._uncut.append(graph._replace(opens=graph.opens.copy(), closes=graph.closes.copy()))
            if kind not in state.memory:
                state.memory[kind] = first_memory(graph)
            kept = state.narrowing.apply(graph) if state.narrowing else None
            widths = np.zeros(len(graph.opens))
            for job in range(2 * graph.requests if self._width else 0):
                opens, closes = graph.opens[job], graph.closes[job]
                widths[job] = (closes - opens) / even_parts(opens, closes, self._width)
            self.pricers.append(Pricer(graph, kept, widths))
            links |= graph.links if kept is None else graph.links & kept
        self.links_left = int(links.sum())

    def _waiting(self, tour: Tour) -> float:
        graph = self._uncut[tour.kind]
        return waiting_along(graph, path_of(graph, tour.nodes)) if graph.limits.waiting.rate else 0.0

    def cost(self, tour: Tour) -> float:
        """As the labels count it, which is never more than it truly costs."""
        return self.goal.cost_weight * self.data.optimistic_cost(tour) + self._waiting(tour)

    def take_in(self, plan: list[Tour], costs: list[float] | None = None) -> None:
        """`costs` are the tours' real ones, where this day is a relaxed copy."""
        require_vehicles(plan, self.data.net.kinds["count"])
        for tour, cost in zip(plan, costs or map(self.data.cost, plan), strict=True):
            graph = self._uncut[tour.kind]
            take_into_graph(graph, tour.nodes, self.goal.cost_weight * cost - self._waiting(tour))
            if graph.limits.any:
                kept = keeps_limits(graph, path_of(graph, tour.nodes), np.zeros((2, WIDTH)))
                require(kept, "a route breaks a limit on rides, hours or kilometres, or has no time for its break")

    @property
    def efforts(self) -> int:
        return 1 if 0 < self.labels_used < _CHEAP_PASS else 2 + (self.labels_used > _DEAR_PASS)

    @property
    def is_narrowed(self) -> bool:
        return self.pricing_state.narrowing is not None

    def columns_of(self, plan: list[Tour]) -> list[Tour]:
        return plan

    def plan_of(self, columns: list[Tour], budget: Budget) -> list[Tour]:
        return columns

    def vehicles_in(self, plan: list[Tour]) -> np.ndarray:
        return np.bincount([tour.kind for tour in plan], minlength=len(self.pricers))

    def paths(self, columns: Sequence[Tour]) -> Paths:
        return paths_of_tours(self.data, columns)

    def costs(self, columns: Sequence[Tour]) -> np.ndarray:
        return np.array([self.cost(tour) for tour in columns], float)

    def admits(self, column: Tour) -> bool:
        return True

    def remember(self, in_use: dict[Tour, float]) -> bool:
        return False

    def keep_more_rules(self, in_use: dict[Tour, float], share: float) -> bool:
        return False

    def violated(self, in_use: dict[Tour, float], vehicles: np.ndarray) -> list[Cut]:
        return []

    def settle(self, query: Query, dearest: np.ndarray, pool: Pool[Tour], limit: float) -> Verdict:
        """Its lists have the true costs already."""
        return Verdict(-math.inf)

    def first_duals(self, total: float) -> np.ndarray:
        """By the length of the requests' direct trips."""
        p = np.arange(self.data.net.requests)
        direct = np.nan_to_num(self.data.shortest[p, p + len(p)], posinf=0.0)
        shares = direct + direct.mean() + 1e-9
        return total * shares / shares.sum()

    def _prices(self, query: Query) -> dict[int, Prices]:
        """By kind."""
        duals, rows = query.duals, subset_rows_of(query.duals)
        return {kind: Prices(duals.jobs, duals.cuts.on_links(duals.prices, kind), rows) for kind in query.kinds}

    def guess(self, query: Query, effort: int, seeds: list[Tour]) -> dict[Tour, float]:
        """Local search starts from the `seeds`."""
        prices, thresholds, budget = self._prices(query), query.duals.starts - 1e-7, query.budget
        beam, turns = _EFFORTS[effort]
        if self._short_rides:  # they keep the labels few, and local search does not know them
            beam = _EFFORTS[max(1, effort)][0]
        if self._short_rides or self.efforts == 1:
            seeds = []
        found = self._with_penalties(query, self._improve(prices, thresholds, seeds, turns, budget))
        if len(found) < FEW_COLUMNS:
            for kind, own in prices.items():
                pricer = self.pricers[kind]
                labels = pricer.guess(own, thresholds[kind], beam, self._forward, max(query.cap, 1 << 17), budget)
                found |= {Tour(kind, nodes): cost for nodes, cost in self._varied(labels, pricer.ends(labels)).items()}
            best = sorted(found, key=found.__getitem__)[: _COLUMNS // 2 if seeds else 0]
            found |= self._with_penalties(query, self._improve(prices, thresholds, best, turns, budget))
        return {tour: cost - query.duals.starts[tour.kind] for tour, cost in found.items()}

    def _with_penalties(self, query: Query, found: dict[Tour, float]) -> dict[Tour, float]:
        """Those that are still worth adding with the subset rows' prices, which local search does not know."""
        duals, rows = query.duals, query.duals.cuts.subset_rows
        if not (found and len(rows)):
            return found
        paths = self.paths(list(found))
        costs = np.array(list(found.values())) - duals.prices[rows] @ duals.cuts.entries(paths)[rows]
        gains = costs < duals.starts[paths.kinds] - 1e-7
        return {tour: cost for tour, cost, gain in zip(found, costs.tolist(), gains, strict=True) if gain}

    def _improve(
        self, prices: dict[int, Prices], thresholds: np.ndarray, tours: list[Tour], turns: int, budget: Budget
    ) -> dict[Tour, float]:
        found = {}
        for kind in sorted({tour.kind for tour in tours} & set(prices)):
            routes = (tour.nodes for tour in tours if tour.kind == kind and budget.until_deadline)
            pricer = self.pricers[kind]
            for nodes, cost in local_search(pricer.graph, pricer.reduced(prices[kind]), routes, turns, self._rng):
                cost += self._waiting(Tour(kind, nodes)) if cost < thresholds[kind] else 0.0
                if cost < thresholds[kind] and (not self.data.net.rules.apply or self.data.drivable(Tour(kind, nodes))):
                    found[Tour(kind, nodes)] = cost
        return found

    def _varied(self, labels: Labels, ends: np.ndarray) -> dict[tuple[int, ...], float]:
        """The cheapest routes, but only a few through any one request: near copies teach the LP little."""
        n = self.data.net.requests
        most, uses, chosen = max(_COLUMNS, n // 2), np.zeros(2 * n, int), dict[tuple[int, ...], float]()
        for end in ends[: 8 * most].tolist():
            nodes = route_to(labels, end)
            if len(chosen) < 10 or uses[list(nodes)].mean() < 20:
                uses[list(nodes)] += 1
                chosen[nodes] = float(labels.info["cost"][end])
                if len(chosen) == most:
                    break
        return chosen

    def _completion(self, query: Query, prices: dict[int, Prices]) -> Completion | None:
        """For any kind: each link earns the most that it does for one."""
        if self.walks is None or 0 < self.labels_used <= _WORTH_COMPLETION:
            return None
        earned = [own.links for own in prices.values() if own.links is not None]
        most = np.maximum.reduce(earned) if earned else None
        if most is not None and len(earned) < len(prices):
            most = np.maximum(most, 0.0)
        return self.walks.completion(query.duals.jobs, most)

    def prove(self, query: Query) -> Exact[Tour]:
        prices, thresholds, cap, budget = self._prices(query), query.duals.starts - 1e-7, query.cap, query.budget
        rest = self._completion(query, prices)
        cheapest, tours, cycled, used = thresholds.copy(), [], False, 0
        for kind, own in prices.items():
            pricer, memory = self.pricers[kind], self.pricing_state.memory[kind]
            while True:
                labels = pricer.prove(own, thresholds[kind], memory, rest, self._forward, cap, budget)
                if complete(labels):
                    break
                if not budget.until_deadline or not self._circling(labels, memory):
                    self.labels_used = max(self.labels_used, cap)
                    raise TooManyLabels
            used, ends = max(used, pricer.labels_used), pricer.ends(labels)
            if len(ends):
                cheapest[kind] = min(cheapest[kind], labels.info["cost"][ends[0]])
            for end in ends[: 3 * _COLUMNS].tolist():
                if remember_cycles(memory, nodes := route_to(labels, end)):
                    cycled = True
                else:
                    tours.append(Tour(kind, nodes))
        self.labels_used = used
        return Exact(Least(cheapest - query.duals.starts), tours, cycled)

    def _circling(self, labels: Labels, memory: np.ndarray) -> bool:
        """Whether a pass filled its space by going round and round. If so, it now remembers those requests."""
        nodes = route_to(labels, int(np.argmin(labels.info["cost"][: labels.tally["labels"]])))
        return len(nodes) > 2 * len(set(nodes)) and remember_cycles(memory, nodes)

    def _look_back(self, kind: int, prices: Prices, cap: int, budget: Budget) -> Labels:
        memory = self.pricing_state.memory[kind]
        back = self.pricers[kind].look_back(prices, memory, self._backward, min(cap, _MOST_LISTED), budget)
        if not complete(back):
            raise NoWayBack
        return back

    def narrow(self, query: Query, dearest: np.ndarray) -> None:
        """The start of each window goes too."""
        cap, budget, dearest = query.cap, query.budget, dearest + query.duals.starts
        state, jobs = self.pricing_state, 2 * self.data.net.requests
        arrivals = np.full((jobs + 2, jobs + 2), np.inf)
        for kind, prices in self._prices(query).items():
            pricer, back = self.pricers[kind], self._look_back(kind, prices, cap, budget)
            taken = pricer.usable_links(prices, dearest[kind], state.memory[kind], back, self._forward, cap, budget)
            if taken is None:
                raise TooManyLabels
            np.minimum(arrivals, taken, out=arrivals)
        closes = state.narrowing.closes if state.narrowing else self.data.net.closes[:jobs]
        state.narrowing = Narrowing(arrivals < np.inf, arrivals.min(axis=0)[:jobs] - TOLERANCE, closes)
        self._build_pricers()

    def _evaluated(self, kind: int, info: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Those of the ends whose routes can be driven. Their `price` becomes the true one."""
        costs = np.zeros(len(ends))
        _evaluate_ends(self.data.net, kind, info, ends, new_trial(self.data.net), costs)
        drivable = costs < np.inf
        info["price"][ends[drivable]] = self.goal.cost_weight * costs[drivable]
        return ends[drivable]

    def list_routes(self, query: Query, dearest: np.ndarray, branch: Branch) -> Pool[Tour]:
        cap, budget, dearest = query.cap, query.budget, dearest + query.duals.starts
        n, parts = self.data.net.requests, dict[int, tuple[Any, ...]]()
        for kind, prices in self._prices(query).items():
            pricer, back = self.pricers[kind], self._look_back(kind, prices, cap, budget)
            labels = pricer.list_routes(prices, dearest[kind], back, self._forward, min(cap, _MOST_LISTED), budget)
            ends = pricer.ends(labels)
            listed = len(ends) + sum(len(part[0]) for part in parts.values())
            if not complete(labels) or listed * n > THRESHOLDS.largest_list:
                raise TooManyLabels
            info = labels.info[: labels.tally["labels"]]
            if pricer.inexact:
                ends = self._evaluated(kind, info, ends)
            ends = ends[np.argsort(info["price"][ends], kind="stable")]
            ends = ends[np.unique(labels.memory[ends], axis=0, return_index=True)[1]]
            serves = np.unpackbits(labels.memory[ends].view(np.uint8), axis=1, count=n, bitorder="little")
            parts[kind] = (ends, serves.view(bool), info["price"][ends], labels._replace(info=info.copy()))
        kinds = np.repeat(list(parts), [len(part[0]) for part in parts.values()])
        ends, serves, costs = (np.concatenate([part[column] for part in parts.values()]) for column in range(3))

        def tour_of(route: int) -> Tour:
            return Tour(int(kinds[route]), route_to(parts[kinds[route]][3], ends[route]))

        pool = Pool(self.frame, branch, np.ascontiguousarray(serves.T), kinds, costs, tour_of)
        pool.reduced = costs - np.einsum("ij,j->i", serves, query.duals.jobs) - dearest[kinds]
        return pool
