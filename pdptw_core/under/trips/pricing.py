"""The pricer of trips: each kind of vehicle on its own graph."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pdptw_core.model.budget import Budget
from pdptw_core.model.cuts import CapacityCut, Cut, Decision, Hours, Moment, Paths
from pdptw_core.model.duals import Branch, Frame, Least
from pdptw_core.model.goal import Goal
from pdptw_core.model.network import Tour
from pdptw_core.model.set_partitioning import Pool
from pdptw_core.under.branching.protocol import Exact, Query, TooManyLabels, Verdict
from pdptw_core.under.thresholds import THRESHOLDS
from pdptw_core.under.trips._labels import trace
from pdptw_core.under.trips._timing import Rule
from pdptw_core.under.trips.capacity_cuts import violated_sets
from pdptw_core.under.trips.chaining import plan_of, take_into_chaining
from pdptw_core.under.trips.customers import NONE
from pdptw_core.under.trips.graph import DEPOT
from pdptw_core.under.trips.listing import Listed, list_trips
from pdptw_core.under.trips.memory import Memory
from pdptw_core.under.trips.moments import crowded_moments
from pdptw_core.under.trips.passes import EXACT, GUESSES, Finished, Passes, Space
from pdptw_core.under.trips.radial import shares_of_the_cost
from pdptw_core.under.trips.settling import Settling
from pdptw_core.under.trips.structure import DepotDay, Trip

BYTES_PER_LABEL = 300
_TRIES_FOR_A_PLAN, _TRIES_TO_SETTLE = 100_000, 3_000_000
"""Evaluations of a route, of which a million take about a second."""
_RARE = 0.03
"""A cycle that the LP uses less of is not worth the labels that barring it would make."""
_COLUMNS = 140
_NEGATIVE = -1e-6
_MOST_LISTED = 1_500_000


@dataclass
class TripState:
    """What pricing carries from round to round."""

    memory: Memory | None = None
    links: dict[int, np.ndarray] = field(default_factory=dict)  # by kind: those that the cutoff has left


def frame_of_trips(day: DepotDay, goal: Goal) -> Frame:
    reloading = [(number, kind) for number, kind in enumerate(day.kinds) if kind.reloads]
    standing: list[Cut] = [Hours(number, kind.most_work_in_trips) for number, kind in reloading]
    standing += [Moment(number, math.inf) for number, kind in reloading if not kind.ends_at_depot]
    return Frame(
        data=day.data,
        goal=goal,
        request_of=day.customers.requests,
        nodes=day.size + 2,
        counts=np.array([kind.vehicles for kind in day.kinds]),
        fixed=goal.cost_weight * day.vehicle_costs,
        reloads=np.array([kind.reloads for kind in day.kinds]),
        standing=tuple(standing),
        loads=day.kinds[0].graph.load,
    )


class TripPricing:
    """A `Pricer` of `Trip`s."""

    efforts = len(GUESSES)
    radius = THRESHOLDS.radius_for_trips
    short_lists = THRESHOLDS.gap_for_a_first_list

    def __init__(self, day: DepotDay, goal: Goal, state: TripState, partitioned: bool = True) -> None:
        self.day = day
        self.state = state
        self.frame = frame_of_trips(day, goal)
        self.labels_used = 0
        self._memory = state.memory = state.memory or Memory(day.kinds)
        self._space = Space(self._memory, len(day.kinds[0].graph.rooms), partitioned)
        self._random = np.random.default_rng(0)
        self._labels_of = [day.size**2] * len(day.kinds)  # in its last exact pass; at first a guess
        self._graphs = []
        for number, kind in enumerate(day.kinds):
            cost = np.where(state.links.get(number, True), kind.graph.cost, np.inf)
            cost[cost < np.inf] *= goal.cost_weight
            self._graphs.append(kind.graph._replace(cost=cost))
        self.links_left = self._count_links()
        self.sub_jobs = day.size  # and one more for each priced moment in a customer's window

    @property
    def is_narrowed(self) -> bool:
        return bool(self.state.links)

    def _count_links(self) -> int:
        return int(np.any([graph.cost < np.inf for graph in self._graphs], axis=0).sum())

    def take_in(self, plan: list[Tour]) -> None:
        self.day.take_in(plan)
        for tour in plan if self.day.can_rule_out_trips else ():
            take_into_chaining(self.day, tour, _TRIES_FOR_A_PLAN / len(plan))

    def columns_of(self, plan: list[Tour]) -> list[Trip]:
        return self.day.trips_in(plan)

    def vehicles_in(self, plan: list[Tour]) -> np.ndarray:
        return self.day.vehicles_in(plan)

    def plan_of(self, columns: list[Trip], budget: Budget) -> list[Tour] | None:
        return plan_of(self.day, columns, _TRIES_FOR_A_PLAN, budget)

    def paths(self, columns: Sequence[Trip]) -> Paths:
        return self.day.paths(columns)

    def costs(self, columns: Sequence[Trip]) -> np.ndarray:
        return self.day.along(self.day.paths(columns), [graph.cost for graph in self._graphs])

    def admits(self, column: Trip) -> bool:
        return not (column.broken & self._memory.kept or self._memory.bars(column.nodes))

    def first_duals(self, total: float) -> np.ndarray:
        if self.frame.goal.rank is not None:
            return np.full(self.day.size, total / self.day.size)
        return shares_of_the_cost(max(self.day.kinds, key=lambda kind: kind.graph.room), total)

    def _passes(self, number: int, query: Query) -> Passes:
        kind = self.day.kinds[number]
        return Passes(self._graphs[number], kind.handling, kind.reloads, number, query, self._space)

    def _negative(self, kind: int, done: Finished, totals: np.ndarray, most: int) -> dict[Trip, float]:
        """The best that ends at each customer comes first, and near copies are left out: they teach the LP little."""
        best, info = totals.min(axis=0), done.info
        ends = np.flatnonzero(best < _NEGATIVE)
        ends = ends[np.argsort(best[ends], kind="stable")]
        is_first = np.zeros(len(ends), bool)
        is_first[np.unique(info["node"][ends], return_index=True)[1]] = True
        ends = np.append(ends[is_first], ends[~is_first][: 4 * most])
        paths = np.zeros((most, 4 * self.day.size + 2), np.int64)
        found = {}
        for row in paths[: trace(info, ends, np.zeros(self.day.size, np.int64), 12, paths)]:
            length = int((row < 0).argmax())
            end, root = row[0], -1 - row[length]
            leaves = -math.inf if root == len(done.roots.times) - 1 else done.roots.times[root]
            trip = self.day.timed(kind, row[length - 1 : 0 : -1].tolist(), leaves, totals[1, end] < totals[0, end])
            found[trip] = float(best[end])
        return found

    def _columns_for_a_kind(self, query: Query) -> int:
        return max(15, round(_COLUMNS / math.sqrt(len(query.kinds)) / 1.2))

    def guess(self, query: Query, effort: int, seeds: list[Trip]) -> dict[Trip, float]:
        found: dict[Trip, float] = {}
        for kind in query.kinds:
            passes = self._passes(kind, query)
            done = passes.forwards(GUESSES[effort], self._labels_of[kind] // 3)
            found |= self._negative(kind, done, passes.ends(done), self._columns_for_a_kind(query))
        return found

    def prove(self, query: Query) -> Exact[Trip]:
        found, before = list[Trip](), self._space.used
        kinds, ends, reduced = [np.zeros(0, int)], [self._space.labels.info[:0]], [np.zeros(0)]
        for kind in query.kinds:
            passes, so_far = self._passes(kind, query), self._space.used
            done = passes.forwards(EXACT, self._labels_of[kind])
            totals = passes.ends(done)
            cheapest = totals.min(axis=0)
            ends.append(done.info[cheapest < 0])
            reduced.append(cheapest[cheapest < 0])
            kinds.append(np.full(len(ends[-1]), kind))
            found += self._negative(kind, done, totals, self._columns_for_a_kind(query))
            self._labels_of[kind] = self._space.used - so_far
        self.labels_used = self._space.used - before
        self.sub_jobs = self.day.size + self._splits(query)
        last = np.concatenate(ends)
        loads = last["load"] if self._memory.kept & Rule.LOAD else None  # else a lighter trip may have been dominated
        least = Least.among(self.frame, np.concatenate(kinds), last["node"], np.concatenate(reduced), loads=loads)
        return Exact(least, found)

    def _splits(self, query: Query) -> int:
        """How often a priced moment lies within a customer's window."""
        duals, graph = query.duals, self._graphs[0]
        moments = np.unique(
            np.concatenate([duals.cuts.on_the_clock(duals.prices, k)[0] for k in range(len(self._graphs))])
        )
        return int(((graph.opens[:DEPOT, None] < moments) & (moments < graph.closes[:DEPOT, None])).sum())

    def remember(self, in_use: dict[Trip, float]) -> bool:
        grew = self._memory.learn(trip.nodes for trip, amount in in_use.items() if amount > _RARE)
        self._space.refresh()
        return grew

    def keep_more_rules(self, in_use: dict[Trip, float], share: float) -> bool:
        """Time comes in also for the moments' sake."""
        memory = self._memory
        for rule in Rule:
            breaking = sum(amount for trip, amount in in_use.items() if trip.broken & rule)
            tolerated = 0.0 if rule in (Rule.TIME, Rule.LOAD) else share * sum(in_use.values())
            is_needed = breaking > tolerated or (rule == Rule.TIME and self.frame.reloads.any())
            if is_needed and not memory.kept & rule:
                memory.kept |= rule | (Rule.TIME if rule == Rule.HOURS else 0)
                return True
        return False

    def violated(self, in_use: dict[Trip, float], vehicles: np.ndarray) -> list[Cut]:
        if not in_use:
            return []
        paths, amounts = self.paths(list(in_use)), np.array(list(in_use.values()))
        cuts: list[Cut] = [*self._capacity_cuts(paths, amounts), *self._parted_pairs(paths, amounts)]
        available = np.where(self.frame.fixed > 0, vehicles, self.frame.counts)
        for kind in np.flatnonzero(self.frame.reloads).tolist() if self._memory.kept & Rule.TIME else ():
            cuts += crowded_moments(self.day.kinds[kind].graph, paths, amounts, kind, available[kind])
        return cuts

    def _parted_pairs(self, paths: Paths, amounts: np.ndarray) -> list[Decision]:
        """The kind that picks a load up between customers delivers it too."""
        after, cuts = self.day.customers.after, []
        served = (paths.visits(self.day.size) * amounts) @ (paths.kinds[:, None] == np.arange(len(self._graphs)))
        for second in np.flatnonzero(after != NONE).tolist():
            if not np.allclose(served[second], served[after[second]], atol=1e-3):
                cuts += [
                    Decision(kind, (), (second,), 0, 0, (int(after[second]),)) for kind in range(len(self._graphs))
                ]
        return cuts

    def _capacity_cuts(self, paths: Paths, amounts: np.ndarray) -> list[CapacityCut]:
        """In units of the room of each much-used kind. A vehicle counts as the units that it holds, rounded up."""
        day, cuts = self.day, []
        rooms = np.array([kind.graph.room for kind in day.kinds])
        used = np.bincount(paths.kinds, amounts, len(rooms))
        units = {rooms[used > 0].max(), *rooms[np.argsort(-used, kind="stable")[:2]]}
        links = np.minimum(np.array([paths.origins, paths.targets]), day.size)
        skipped = day.customers.most_left_out(self.frame.goal.allowance)
        for unit in sorted(units):
            weights = np.maximum(1, np.ceil(rooms / unit - 1e-9)).astype(int)
            flow = (amounts * weights[paths.kinds])[paths.route_of]
            shares = day.kinds[0].graph.load[:DEPOT] / unit
            sets = violated_sets(shares, links, flow, skipped, 10 + day.size // 10, self._random)
            for inside, need in zip(*sets, strict=True):
                cuts.append(CapacityCut(tuple(np.flatnonzero(inside).tolist()), tuple(weights.tolist()), int(need)))
        return cuts

    def narrow(self, query: Query, dearest: np.ndarray) -> None:
        for kind in query.kinds:
            self.state.links[kind] = self._passes(kind, query).usable_links(dearest[kind] + 1e-7)
            self._graphs[kind].cost[~self.state.links[kind]] = np.inf
        self.links_left = self._count_links()

    def _lists(self, query: Query, dearest: np.ndarray, every_order: bool) -> dict[int, Listed]:
        query, lists = query._replace(cap=min(query.cap, _MOST_LISTED)), {}
        for kind in query.kinds:
            lists[kind] = list_trips(self._passes(kind, query), self.day.customers, query, dearest[kind], every_order)
            if sum(listed.serves.size for listed in lists.values()) > THRESHOLDS.largest_list:
                raise TooManyLabels
        return lists

    def list_routes(self, query: Query, dearest: np.ndarray, branch: Branch) -> Pool[Trip]:
        lists = self._lists(query, dearest, every_order=False)
        kinds = np.repeat(list(lists), [len(listed.firsts) for listed in lists.values()])
        trips = np.concatenate([listed.firsts for listed in lists.values()])
        serves = np.vstack([listed.serves for listed in lists.values()])
        costs = np.concatenate([listed.costs[listed.firsts] for listed in lists.values()])

        def trip_of(route: int) -> Trip:
            return self.day.timed(int(kinds[route]), *lists[kinds[route]].way(trips[route]))

        pool = Pool(self.frame, branch, np.ascontiguousarray(serves.T), kinds, costs, trip_of)
        pool.reduced = np.concatenate([listed.reduced[listed.firsts] for listed in lists.values()])
        return pool

    def settle(self, query: Query, dearest: np.ndarray, pool: Pool[Trip], limit: float) -> Verdict:
        goal = self.frame.goal
        if goal.rank is not None or any(goal.allowance) or not self.day.can_rule_out_trips:
            return Verdict(-math.inf)
        lists = self._lists(query, dearest, every_order=True)
        settling = Settling(self.day, lists, pool, _TRIES_TO_SETTLE, query.budget)
        return settling.verdict(float(dearest[query.kinds].max()), limit)
