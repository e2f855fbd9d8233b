"""A day for the solvers: its arrays, its shortest ways, and the way back from tours to the problem's names."""

from __future__ import annotations

import copy
import threading
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from pdptw_core.common.records import Record
from pdptw_core.model.arrays import capacities, cost_table, day_network, with_nodes
from pdptw_core.model.jit import kernel
from pdptw_core.model.trial import Trial, new_trial, try_route
from pdptw_core.problem import RANKS, Problem, Request
from pdptw_core.route.order import Order
from pdptw_core.route.preferences import NO_PREFERENCES, Preferences
from pdptw_core.route.tables import Network
from pdptw_core.route.under_way import is_homecoming

_LARGEST_EXACT_SHORTEST = 2200


class Tour(NamedTuple):
    """A route that any vehicle of a kind could take, without its depots."""

    kind: int
    nodes: tuple[int, ...]


class ProblemData:
    """The network of the requests that may be servable, and the way back to the problem's names.

    No way from leaving one node to reaching another is faster than `shortest`, whatever jobs lie between.
    """

    def __init__(self, problem: Problem, preferences: Preferences = NO_PREFERENCES) -> None:
        """With `preferences`, costs hold their prices too. Such a day is for the search alone."""
        self.problem = problem
        self.requests = list(problem.requests)
        net = day_network(problem, preferences)
        self.metric = len(net.rules.times) == 1 and all(problem.travel_of(v).metric for v in problem.vehicles)
        has_setups = bool(problem.loading) or any(
            problem.places[job.place].setup for r in self.requests for job in (r.pickup, r.delivery) if job
        )
        # But for the first leg of a vehicle under way, a leg then costs the minutes that it takes.
        self.costs_are_times = len(net.rules.times) == 1 and not has_setups and not problem.in_money
        self.shortest = _shortest_travel(net, problem, self.requests, self.metric)
        net.allowed[:] &= _in_reach(net, self.shortest)
        net.allowed[:] &= np.array(
            [all(job.windows for job in (r.pickup, r.delivery) if job) for r in self.requests], bool
        )
        keep = np.flatnonzero(net.allowed.any(axis=0))
        if len(keep) < net.requests:
            self.requests = [self.requests[r] for r in keep]
            nodes = np.concatenate([keep, keep + net.requests, np.arange(2 * net.requests, len(net.opens))])
            same = self.shortest is net.travel
            net = with_nodes(net, keep, nodes)
            self.shortest = net.travel if same else self.shortest[np.ix_(nodes, nodes)]
        self.net = net
        self._trials: dict[int, Trial] = {}  # by thread

    @property
    def costs_are_exact(self) -> bool:
        """Whether a route costs just its legs and stops. Else its times add to that, and bounds may count less."""
        return not self.net.rules.priced

    @cached_property
    def grain(self) -> float:
        """A number that divides every plan's cost, or 0."""
        if not self.costs_are_exact:
            return 0.0
        net, rates = self.net, np.unique(self.net.kinds[["profile", "per_minute", "per_km"]], return_index=True)[1]
        for grain in (1.0, 0.5, 0.25, 0.1, 0.05, 0.01):
            legs = (row for k in rates for row in cost_table(net, net.kinds[k : k + 1]))
            if all(_multiples(row, grain) for row in chain([net.kinds["fixed"]], net.extra, legs)):
                return grain
        return 0.0

    def _evaluated(self, tour: Tour) -> tuple[int, Trial]:
        thread = threading.get_ident()
        if thread not in self._trials:
            self._trials[thread] = new_trial(self.net)
        trial, nodes = self._trials[thread], np.array(tour.nodes, np.int64)
        return try_route(self.net, tour.kind, nodes, len(nodes), trial), trial

    def cost(self, tour: Tour) -> float:
        """The legs of a tour that visits no job twice, its vehicle's fixed cost, its requests' extras and its times."""
        return float(self._evaluated(tour)[1].totals["cost"][0])

    def optimistic_cost(self, tour: Tour) -> float:
        """The same without its times."""
        return self.cost(tour) - float(self.schedule(tour)["price"])

    def schedule(self, tour: Tour) -> Record:
        """The tour's cheapest times, with the fields of `Schedule`. All are 0 where its cost holds nothing for them."""
        broken, trial = self._evaluated(tour)
        schedule = trial.scratch.schedule
        return (np.zeros_like(schedule) if broken or self.costs_are_exact else schedule.copy())[0]

    def with_kinds(self, kinds: np.ndarray) -> ProblemData:
        """The same day, with these records for its kinds of vehicle."""
        other = copy.copy(self)
        other.net = self.net._replace(kinds=kinds)
        return other

    def broken_rules(self, tour: Tour) -> int:
        """The evaluator's bits, for a tour that visits no job twice."""
        return self._evaluated(tour)[0]

    def drivable(self, tour: Tour) -> bool:
        """Whether the tour, which visits no job twice, keeps every rule."""
        return not self.broken_rules(tour)

    def departures(self, tour: Tour) -> np.ndarray:
        """When the tour leaves its start and each of its jobs, at the earliest."""
        return self._evaluated(tour)[1].visits["leave"][: len(tour.nodes) + 1].copy()

    def is_plan(self, tours: Sequence[Tour]) -> bool:
        """Whether the fleet can drive these tours together. Relaxed models put up candidates that it cannot."""
        nodes = [node for tour in tours for node in tour.nodes]
        enough = all(used <= self.net.kinds["count"][k] for k, used in Counter(tour.kind for tour in tours).items())
        is_whole = len(nodes) == len(set(nodes)) and all(map(self._is_paired, tours))
        return enough and is_whole and all(map(self.drivable, tours))

    def _is_paired(self, tour: Tour) -> bool:
        """Whether it delivers just what it has picked up, and may take all that. The evaluator takes that as given."""
        n = self.net.requests
        at = {node: position for position, node in enumerate(tour.nodes)}
        pickups = [node for node in tour.nodes if node < n]
        is_paired = 2 * len(pickups) == len(at) > 0 and all(at[node] < at.get(node + n, -1) for node in pickups)
        return is_paired and bool(self.net.allowed[tour.kind, pickups].all())

    def with_only(self, keep: np.ndarray, any_left_out: bool = False) -> ProblemData:
        """The day of these requests alone, in which a leg may go by way of the others' places at no service time.

        With `any_left_out` it may go by way of their own places too, so a route can drop any of its requests.
        It needs `costs_are_times`. Max km is dropped, since a way round may be longer. The loads on board that are
        left out give their room back.
        """
        net, n, part = self.net, self.net.requests, copy.copy(self)
        nodes = np.concatenate([keep, keep + n, np.arange(2 * n, len(net.opens))])
        if not self.metric:
            passing = np.where(np.isin(np.arange(len(net.opens)), nodes) & (not any_left_out), np.inf, 0.0)
            times = net.rules.times.copy()
            floyd_warshall(times[0], passing, 2 * n)
            paid = times
            if net.rules.paid is not net.rules.times:
                paid = net.rules.paid.copy()
                floyd_warshall(paid[0], passing, 2 * n)
            net = net._replace(travel=times[0], rules=net.rules._replace(times=times, paid=paid))
        part.requests, part.net = [self.requests[r] for r in keep], with_nodes(net, keep, nodes)
        part.shortest = _shortest_travel(part.net, self.problem, part.requests, self.metric)
        part.net.kinds["max_km"] = np.inf
        part.net = part.net._replace(room=net.room + np.maximum(0.0, capacities(net) - capacities(part.net)))
        part.net.allowed[:] &= _in_reach(part.net, part.shortest)
        part._trials = {}
        return part

    def missing(self, tours: Iterable[Tour]) -> tuple[int, ...]:
        """How many of the network's requests these tours leave out, by rank."""
        left = np.ones(2 * self.net.requests, bool)
        left[[node for tour in tours for node in tour.nodes]] = False
        return tuple(np.bincount(self.net.rank[left[: self.net.requests]], minlength=len(RANKS)).tolist())

    def assign(self, tours: Iterable[Tour]) -> dict[int, tuple[int, ...]]:
        """Give each tour the first free vehicle of its kind."""
        free: dict[int, list[int]] = {}
        for vehicle, kind in reversed(list(enumerate(self.net.kind_of.tolist()))):
            free.setdefault(kind, []).append(vehicle)
        return {free[tour.kind].pop(): tour.nodes for tour in tours}

    def orders(self, tours: Iterable[Tour]) -> dict[str, Order]:
        """The tours as each vehicle's stops, by the problem's own names."""
        n = self.net.requests
        return {
            self.problem.vehicles[vehicle].id: [
                (self.requests[node % n].id, "pickup" if node < n else "delivery")
                for node in nodes
                if node >= n or not self.requests[node].on_board
            ]
            for vehicle, nodes in sorted(self.assign(tours).items())
        }

    def tours(self, orders: Mapping[str, Order]) -> list[Tour]:
        """The tours of orders that the checker has accepted."""
        n, index = self.net.requests, {request.id: r for r, request in enumerate(self.requests)}
        tours = []
        for vehicle, kind in zip(self.problem.vehicles, self.net.kind_of.tolist(), strict=True):
            nodes = [index[name] + (n if action == "delivery" else 0) for name, action in orders.get(vehicle.id, ())]
            stand_ins = sorted(node - n for node in nodes if self.requests[node % n].on_board)
            if nodes:
                tours.append(Tour(kind, (*stand_ins, *nodes)))
        return tours


def _multiples(values: np.ndarray, grain: float) -> bool:
    units = values[np.isfinite(values)] / grain
    return bool((abs(units - units.round()) < 1e-9).all())


def _shortest_travel(net: Network, problem: Problem, requests: list[Request], metric: bool) -> np.ndarray:
    if metric:
        return net.travel
    if len(net.travel) > _LARGEST_EXACT_SHORTEST:
        # Too many nodes for all pairs. A detour still has to leave the one node and enter the other.
        others = ~np.eye(len(net.travel), dtype=bool)
        leave = net.travel[:, :-1].min(axis=1, initial=np.inf, where=others[:, :-1])
        enter = net.travel[:-1].min(axis=0, initial=np.inf, where=others[:-1])
        detour = leave[:, None] + enter
        return np.minimum(detour, net.travel, out=detour)
    # Of the jobs with the same place and service, one is enough to pass by. A node that is no stop is like no other.
    jobs = [r.pickup for r in requests] + [None if is_homecoming(r.id) else r.delivery for r in requests]
    alike: dict[object, int] = {}
    for node, job in enumerate(jobs):
        loads = job is not None and node < len(requests) and problem.loading_at(job.place) > 0
        alike[(job.place, job.service, loads) if job else node] = node
    unlike = list(alike.values())
    shortest, service = net.travel.copy(), np.full(len(net.service), np.inf)
    service[unlike] = net.service[unlike]
    floyd_warshall(shortest, service, 2 * net.requests)
    return shortest


@kernel
def floyd_warshall(times: np.ndarray, service: np.ndarray, jobs: int) -> None:
    """Only jobs can lie between two nodes, and each takes its service time."""
    for via in range(jobs):
        onward = times[via]
        for origin in range(len(times) if service[via] < np.inf else 0):
            row = times[origin]
            ready = row[via] + service[via]
            for destination in range(len(row)):
                row[destination] = min(row[destination], ready + onward[destination])


def _in_reach(net: Network, shortest: np.ndarray) -> np.ndarray:
    """[kind, request]: whether the windows and the shift leave time for it, by the fastest ways."""
    p = np.arange(net.requests)
    d, kinds = p + net.requests, net.kinds[:, None]
    pickup = np.maximum(net.opens[p], kinds["opens"] + shortest[kinds["start"], p])
    delivery = np.maximum(net.opens[d], pickup + net.service[p] + shortest[p, d])
    done = delivery + net.service[d] + shortest[d, kinds["end"]]
    rideable = net.service[p] + shortest[p, d] <= net.rules.ride + 1e-6
    return (pickup <= net.closes[p]) & (delivery <= net.closes[d]) & (done <= kinds["closes"]) & rideable
