"""One step of each relaxation, and when it has had its turn. docs/method.md says why each gives a bound."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from pdptw_core.model.budget import Budget
from pdptw_core.model.depots import has_few_places
from pdptw_core.model.graph import build_graph
from pdptw_core.model.network import ProblemData, Tour
from pdptw_core.under.branching.tree import Branches, Tree
from pdptw_core.under.first_bound import least_extras
from pdptw_core.under.limits import ProofLimits
from pdptw_core.under.pricing.fleet import FleetPricing, TooManyLabels, affordable
from pdptw_core.under.pricing.labels import bytes_per_label
from pdptw_core.under.proof import Proof
from pdptw_core.under.relaxations.groups import grouped, groups_of
from pdptw_core.under.relaxations.lanes import Lanes, build_lanes, first_lanes
from pdptw_core.under.relaxations.links import LinkRelaxation, first_state
from pdptw_core.under.relaxations.places import PlaceFlow
from pdptw_core.under.relaxations.subset import RequestSubset, first_subset, unloading_at_once
from pdptw_core.under.relaxations.subset_choice import bulk
from pdptw_core.under.trips.flow import LinkFlow
from pdptw_core.under.trips.relaxation import TripRelaxation, TripState, first_trips
from pdptw_core.under.trips.structure import DepotDay, depot_day

_SMALL_DAY, _LARGEST_LINKS, _LARGEST_TRIPS = 130, 1200, 1500
_BULKY = 0.05
"""Where the mean load is less of a vehicle than this, capacity hardly binds, and a subset adds nothing to the links."""
_HAULAGE = 0.4
"""Where the lanes promise less of the plan's cost than this, the links do better."""
_MOST = 0.8
"""A subset of this share of the day prices no faster than the whole. Trips that prove it leave little to add."""
_FEW_CUSTOMERS = 30
"""Up to so many, pricing whole routes may close a gap that the trips leave."""
_QUICK_LABELS = 1 << 18
_LABELS_PER_SECOND = 250_000


class Work(NamedTuple):
    """The best plan, and the highest value that would improve on it."""

    plan: list[Tour]
    limit: float
    budget: Budget


class Gain(NamedTuple):
    """What a step has proved, whether its stage is over, and a better plan if it met one.

    A bound `by_cutoff` holds only for the plans within the limit, so it says nothing of the plan that set the limit.
    """

    bound: float = -math.inf
    ended: bool = True
    plan: list[Tour] | None = None
    by_cutoff: bool = False


class Relaxation(Protocol):
    def take_in(self, plan: list[Tour]) -> None:
        """Raise Contradiction unless this real plan is possible there and no dearer, before any cutoff."""


class Stages:
    """Builds each relaxation when it is first needed, from the state in the proof."""

    def __init__(self, data: ProblemData, proof: Proof, limits: ProofLimits) -> None:
        self.data, self.proof, self.goal, self.limits = data, proof, proof.goal, limits
        self._small, self._settled = data.net.requests <= _SMALL_DAY, False
        self._flow: LinkFlow | None = None
        self._taken_in: tuple[Relaxation, list[Tour]] | None = None
        self.few_places = has_few_places(data)

    def _take_in(self, relaxation: Relaxation, plan: list[Tour]) -> None:
        """Each relaxation is held against each new best plan, before it works on."""
        if not (self._taken_in and self._taken_in[0] is relaxation and self._taken_in[1] == plan):
            relaxation.take_in(plan)
            self._taken_in = (relaxation, plan)

    def step(self, stage: str, work: Work) -> Gain:
        gain: Gain = getattr(self, f"_step_{stage}")(work)
        if gain.ended and stage in ("places", "lanes"):
            self.__dict__.pop(f"_{stage}", None)
        return gain

    def _over(self, share: float) -> bool:
        """Whether the stage has had this share of the run's time."""
        return self.proof.seconds > share * self.limits.seconds

    def _followed_by(self, stage: str) -> bool:
        return stage in (self.proof.stages or ())[1:]

    def _cap(self, budget: Budget, quick: bool = False) -> int:
        """The most labels in a pass: what fits in memory, and in a part of the time that is left."""
        fit = self.limits.megabytes * 2**20 / (1.3 * bytes_per_label(self.data.net.requests, self.data.net.rules.apply))
        if quick:
            fit = min(fit, _QUICK_LABELS)
        elif not budget.repeatable:
            fit = min(fit, max(_QUICK_LABELS, _LABELS_PER_SECOND * budget.until_deadline / 2))
        return 1 << max(4, int(fit).bit_length() - 1)

    @cached_property
    def depot_day(self) -> DepotDay | None:
        return depot_day(self.data)

    def _from_depots(self) -> tuple[DepotDay, TripState]:
        assert self.depot_day
        self.proof.trips = self.proof.trips or first_trips(self.depot_day, self.goal)
        return self.depot_day, self.proof.trips

    def _step_flow(self, work: Work) -> Gain:
        first = self.proof.trips is None  # its bound is reported before any LP is built
        day, state = self._from_depots()
        self._take_in(day, work.plan)
        self.proof.sub_jobs, self.proof.links_left = len(day.requests), day.links
        if first or len(day.requests) > _LARGEST_TRIPS:
            return Gain(state.bound, len(day.requests) > _LARGEST_TRIPS)
        self._flow = self._flow or LinkFlow(day, self.goal, state.duals, day.trips_in(work.plan))
        duals, ended = self._flow.step(work.budget)
        if duals:
            day.require_entries(duals.cuts.inside, duals.cuts.need, self.goal, work.plan)
            state.offer(day, self.goal, duals)
        return Gain(state.bound, ended or self._over(0.1))

    @cached_property
    def _trips(self) -> TripRelaxation:
        day, state = self._from_depots()
        return TripRelaxation(day, self.goal, state, self.limits)

    def _step_trips(self, work: Work) -> Gain:
        (day, state), proof, better, self._flow = self._from_depots(), self.proof, None, None
        self._take_in(day, work.plan)
        if len(day.requests) <= _LARGEST_TRIPS:
            self._trips.add(day.trips_in(work.plan))
            better = self._trips.step(work.limit, work.budget)
            day.require_entries(state.duals.cuts.inside, state.duals.cuts.need, self.goal, work.plan)
            proof.sub_jobs, proof.links_left = self._trips.pricing.sub_jobs, day.links
        ended = state.ended or len(day.requests) > _LARGEST_TRIPS
        if ended and len(day.requests) > _FEW_CUSTOMERS and (state.bound > _MOST * work.limit or not self._small):
            proof.stages = ["trips"]
        return Gain(state.bound, ended, better, state.narrowed)

    @cached_property
    def _places(self) -> PlaceFlow:
        return PlaceFlow(self.data, self.goal, self.proof.places)

    def _step_places(self, work: Work) -> Gain:
        self._places.take_in(work.plan)  # each time, since its cuts change
        ended = self._places.step(work.budget)
        bound = self.proof.places.bound + least_extras(self.data, self.goal)
        return Gain(bound, ended or (self._small and self._over(0.05)))

    @cached_property
    def _lanes(self) -> Lanes | None:
        return build_lanes(self.data, self.goal, self.proof.lanes) if self.proof.lanes else None

    def _step_lanes(self, work: Work) -> Gain:
        data, proof = self.data, self.proof
        if proof.lanes is None and self.goal.rank is None and self.limits.use_partition and not self._small:
            lanes = first_lanes(data, self.limits.seconds)
            in_reach = data.costs_are_times and (data.metric or data.net.requests <= _LARGEST_LINKS)
            proof.lanes = lanes if in_reach and lanes.promise > max(proof.bound, _HAULAGE * work.limit) else None
        if proof.lanes is None or proof.lanes.ended or self._lanes is None:
            return Gain()
        self._take_in(self._lanes, work.plan)
        self._lanes.improve(work.budget)
        return Gain(proof.lanes.bound(data, self.goal), False)

    @cached_property
    def _links(self) -> LinkRelaxation | None:
        data, proof = self.data, self.proof
        if data.net.requests > _LARGEST_LINKS or not self.limits.use_partition:
            return None
        graph = build_graph(data, self.goal, range(len(data.net.kinds)))
        proof.links = proof.links or first_state(graph)
        return LinkRelaxation(data, self.goal, graph, proof.links) if proof.links else None

    def _wants_subset(self, limit: float) -> bool:
        """Walks ignore capacity, and which vehicle is which."""
        binds = self.data.costs_are_times and bulk(self.data).mean() > _BULKY
        room = self.proof.bound <= _MOST * limit or not self._small or self.few_places
        return bool(binds and room and affordable(self._subset.data)) and self.data.net.requests >= 16

    def _share_of_links(self, limit: float) -> float:
        """The walks go on while they gain, unless pricing promises more."""
        proof, most = self.proof, 15.0 / self.limits.seconds
        if self._followed_by("subset") and self._wants_subset(limit):
            return 0.6 if not self._small and proof.claim.stage == "links" and self.groups is None else min(0.08, most)
        if (
            self._followed_by("routes")
            and self._small
            and proof.bound > (_MOST if bulk(self.data).mean() > _BULKY else 0.92) * limit
        ):
            outclassed = proof.links and proof.links.bound < 0.7 * proof.branches.bound
            return min(0.02 if outclassed else 0.15, most)
        return math.inf

    def _step_links(self, work: Work) -> Gain:
        proof, share = self.proof, self._share_of_links(work.limit)
        if (self.groups is not None and not self._small and share < math.inf) or (links := self._links) is None:
            return Gain()
        if self._settled:
            links.refine(split=self.limits.split_windows)
            self._taken_in = None
        self._take_in(links, work.plan)
        self._settled, bounds, state = links.improve(work.budget), proof.link_bounds, links.state
        if self._settled:
            bounds.append(state.bound)
        gain = bounds[-1] - bounds[-3] if self._settled and len(bounds) > 2 else math.inf
        slight = (0.1 if share < math.inf else 0.002) * abs(work.limit - state.bound)
        ended = self._over(share) or state.finest or gain < slight
        if ended and self._followed_by("routes") and affordable(self.data):
            self._hand_over(links, work.limit)
        proof.sub_jobs, proof.links_left = links.left(proof.pricing_state.narrowing)
        return Gain(state.bound, ended)

    def _hand_over(self, links: LinkRelaxation, limit: float) -> None:
        """Pricing gets the links that the cutoff leaves, and the walks' duals if they have done better than its own."""
        proof = self.proof
        if self.limits.use_cutoff:
            proof.pricing_state.narrowing = links.survivors(limit)
        if not proof.branches.solved and links.state.bound > proof.branches.bound:
            proof.branches.open, proof.duals = None, links.state.duals.reshape(2, -1).sum(axis=0)
        self.__dict__.pop("_tree", None)

    @cached_property
    def groups(self) -> np.ndarray | None:
        return groups_of(self.data)

    @cached_property
    def _subset(self) -> RequestSubset:
        data = self.data if self.groups is None else grouped(self.data, self.groups)
        data = unloading_at_once(data) if self.few_places else data
        self.proof.subset_state = self.proof.subset_state or first_subset(data)
        return RequestSubset(data, self.goal, self.proof.subset_state)

    def _step_subset(self, work: Work) -> Gain:
        proof, groups = self.proof, self.groups
        if not proof.seconds and not self._wants_subset(work.limit):
            return Gain()
        state = self._subset.state
        if state.size >= _MOST * self.data.net.requests and (groups is None or state.solved == state.size):
            if state.bound > proof.branches.bound and not proof.branches.solved:
                proof.branches.open, proof.duals = None, state.duals
            return Gain(state.bound)
        if state.ended:
            proof.stages = ["subset", "links"]
            return Gain(state.bound)
        plan = work.plan if groups is None else [Tour(int(groups[tour.kind]), tour.nodes) for tour in work.plan]
        self._subset.take_in(plan, [self.data.cost(tour) for tour in work.plan])
        self._subset.step(plan, work.limit, proof.bound, self._cap(work.budget), work.budget)
        return Gain(state.bound, False)

    @cached_property
    def _tree(self) -> Tree:
        pricing = FleetPricing(self.data, self.goal, self.proof.pricing_state, self.proof.width)
        pricing.walks = self._links if self.proof.links else None
        return Tree(pricing, self.proof.branches, self.limits)

    def start_tree_again(self) -> None:
        self.proof.branches = Branches()
        self.__dict__.pop("_tree", None)

    def _step_routes(self, work: Work) -> Gain:
        proof, branches, quick = self.proof, self.proof.branches, self._followed_by("routes")
        # Where vehicles cost more than driving, the other stages are weak, and passes are many and cheap.
        slow = proof.seconds > 3.0 and self._over(0.4 if len(branches.open or ()) > 1 else 0.06)
        if not affordable(self.data) or (quick and (slow or not self._small)):
            return Gain()
        self._take_in(self._tree.pricing, work.plan)
        self._tree.start(work.plan, proof.duals)
        try:
            better = self._tree.step(work.plan, work.limit, proof.bound, self._cap(work.budget, quick), work.budget)
        except TooManyLabels:
            return Gain(branches.bound, work.budget.until_deadline > 0, by_cutoff=True)
        pricing = self._tree.pricing
        proof.links_left = pricing.links_left
        if pricing.walks:
            proof.sub_jobs = pricing.walks.left(proof.pricing_state.narrowing)[0]
        stuck = branches.ended and bool(branches.open)
        if stuck or (quick and branches.solved):
            proof.stages = ["routes"] if stuck else ["routes", "links"]
        return Gain(branches.bound, stuck, better, by_cutoff=True)
