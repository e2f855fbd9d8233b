"""The under-constrained side of the route model: raises the bound on one goal, with the finest relaxation that fits.

Stages: a day from a depot begins with `trips`. `quick` prices the whole day under a small cap on labels. If that fails,
`lanes` bounds a large day whose loads fill its vehicles, `links` bounds it on sub-jobs, `interpolation` prices it near
the links' duals, `subset` prices some of its requests where capacity binds, and `routes` prices it whole again under
the full cap. `polish` goes back to the links.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pdptw_core.model.budget import Budget
from pdptw_core.model.goal import Goal
from pdptw_core.model.graph import build_graph
from pdptw_core.model.network import ProblemData, Tour
from pdptw_core.under.branching.tree import Branches, Tree
from pdptw_core.under.first_bound import first_bound
from pdptw_core.under.limits import ProofLimits
from pdptw_core.under.pricing.fleet import FleetPricing, PricingState, TooManyLabels, affordable
from pdptw_core.under.pricing.labels import bytes_per_label
from pdptw_core.under.relaxations.interpolation import DualInterpolation
from pdptw_core.under.relaxations.lanes import Lanes, LaneState, build_lanes, first_lanes
from pdptw_core.under.relaxations.links import LinkRelaxation, LinkState, first_state
from pdptw_core.under.relaxations.subset import RequestSubset, SubsetState, first_subset
from pdptw_core.under.relaxations.subset_choice import bulk
from pdptw_core.under.trips.relaxation import TripRelaxation, TripState, first_trips
from pdptw_core.under.trips.structure import depot_day

_LARGEST_QUICK, _LARGEST_LINKS = 130, 1200
_BULKY = 0.05
"""Where the mean load is less of a vehicle than this, capacity hardly binds, and a subset adds nothing to the links."""
_HAULAGE = 0.4
"""Where the lanes promise less of the plan's cost than this, the links do better."""
_NEARLY_WHOLE = 0.8
"""A subset of this share of the day prices no faster than the whole, which has the links to prune its labels."""
_NARROW = 0.95
"""A bound this near the plan's cost gains too little from interpolating."""
_FEW_CUSTOMERS = 30
"""Up to so many, pricing whole routes may close a gap that the trips leave."""
_ENOUGH = 0.8
"""Trips that reach this share of the plan's cost leave nothing for the other stages to add."""
_QUICK_LABELS = 1 << 18
_LABELS_PER_SECOND = 250_000
_METHODS = {"quick": "routes", "interpolation": "routes", "polish": "links", "done": ""}


@dataclass
class Proof:
    """What is carried from round to round. No plan that the goal admits is below `bound`."""

    goal: Goal
    bound: float = 0.0
    limit: float = math.inf  # the lowest that anything was discarded by
    stage: str = "quick"
    seconds: float = 0.0  # spent in this stage
    width: float = 0.0
    method: str = "first bound"
    sub_jobs: int = 0
    link_bounds: list[float] = field(default_factory=list)  # one for each refinement
    lanes: LaneState | None = None
    links: LinkState | None = None
    interpolation: DualInterpolation | None = None
    subset_state: SubsetState | None = None
    duals: np.ndarray | None = None  # where column generation on the whole day starts
    branches: Branches = field(default_factory=Branches)
    pricing_state: PricingState = field(default_factory=PricingState)
    trips: TripState | None = None

    def reopen(self, limit: float) -> None:
        """A list of trips that was too long may fit under a lower limit."""
        if self.stage == "done" and self.trips and limit < self.trips.listed_under:
            self.stage, self.trips.ended = "trips", False

    def retarget(self, goal: Goal) -> None:
        """The best plan now serves other requests. What rested on its cutoff is void; what was learned stays."""
        if any(new > old for new, old in zip(goal.allowance, self.goal.allowance, strict=True)):
            self.bound = 0.0
        self.goal, self.branches, self.pricing_state.narrowing = goal, Branches(columns=self.branches.columns), None
        self.limit = math.inf
        if self.links:
            self.links.bound = -math.inf
        if self.subset_state:
            self.subset_state.bound = -math.inf
        if self.trips:
            self.stage, self.trips = "trips", TripState(self.trips.duals, self.trips.level, trips=self.trips.trips)
            self.link_bounds = []
        elif self.stage == "done":
            self.stage, self.link_bounds, self.subset_state = "quick", [], None


class Prover:
    """Works on a `Proof`. It can be thrown away and built again from that."""

    def __init__(self, data: ProblemData, proof: Proof, limits: ProofLimits) -> None:
        self.data, self.proof, self.goal, self.limits = data, proof, proof.goal, limits
        proof.bound = max(proof.bound, first_bound(data, self.goal))
        if proof.lanes:
            proof.bound = max(proof.bound, self.goal.rounded(data, proof.lanes.bound(data, self.goal)))
        proof.sub_jobs = proof.sub_jobs or 2 * data.net.requests
        self._settled = False
        self._trips: TripRelaxation | None = None
        self._depot_day = None
        if (proof.stage in ("quick", "trips") or proof.trips) and self.goal.rank is None:
            self._depot_day = depot_day(data)
            if self._depot_day and not proof.trips:
                proof.stage = "trips"

    @cached_property
    def _links(self) -> LinkRelaxation | None:
        data, proof = self.data, self.proof
        if data.net.requests > _LARGEST_LINKS or not self.limits.use_partition:
            return None
        graph = build_graph(data, self.goal, range(len(data.net.kinds)))
        proof.links = proof.links or first_state(graph)
        return LinkRelaxation(data, self.goal, graph, proof.links) if proof.links else None

    @cached_property
    def _lanes(self) -> Lanes | None:
        lanes = self.proof.lanes
        return build_lanes(self.data, self.goal, lanes) if lanes else None

    @cached_property
    def _subset(self) -> RequestSubset:
        self.proof.subset_state = self.proof.subset_state or first_subset(self.data)
        return RequestSubset(self.data, self.goal, self.proof.subset_state)

    @cached_property
    def _tree(self) -> Tree:
        pricing = FleetPricing(self.data, self.goal, self.proof.pricing_state, self.proof.width)
        pricing.walks = self._links if self.proof.links else None
        return Tree(pricing, self.proof.branches, self.limits)

    def force_width(self, width: float) -> None:
        """Price on the thesis's even cuts. They are not nested, so the tree starts again."""
        self.proof.width, self.proof.stage, self.proof.branches = width, "routes", Branches()
        self.__dict__.pop("_tree", None)

    def advance(
        self, plan: list[Tour], budget: Budget, report: Callable[[list[Tour] | None], None], cutoff: float | None = None
    ) -> list[Tour]:
        """Work until the budget is spent or nothing is left to do. Returns the best plan, which may be a new one.

        `report` hears of each better plan, and with None of each better bound. The `cutoff` is the plan's value,
        unless a test gives another.
        """
        proof, data, goal = self.proof, self.data, self.goal
        cutoff, before = goal.value(data, plan) if cutoff is None else cutoff, budget.used
        while proof.stage != "done" and proof.bound <= (limit := goal.limit(data, cutoff)) and not budget.spent():
            stage, proof.limit = proof.stage, min(proof.limit, limit)
            bound, better = self._step(plan, limit, budget)
            proof.seconds, before = proof.seconds + budget.used - before if stage == proof.stage else 0.0, budget.used
            # What lies above the limit may have been discarded, so no more than that is known.
            bound = goal.rounded(data, min(bound, math.nextafter(proof.limit, math.inf)))
            if better is not None:
                plan, cutoff = better, goal.value(data, better)
                report(plan)
            if bound > proof.bound:
                proof.bound, proof.method = bound, _METHODS.get(stage, stage)
                report(None)
            if better is not None and goal.for_plan(data, plan) != goal:
                break
        return plan

    def _cap(self, budget: Budget) -> int:
        """The most labels in a pass: what fits in memory, and in a part of the time that is left."""
        fit = self.limits.megabytes * 2**20 / (1.3 * bytes_per_label(self.data.net.requests, self.data.net.rules.apply))
        if self.proof.stage == "quick":
            fit = min(fit, _QUICK_LABELS)
        elif not budget.repeatable:
            fit = min(fit, max(_QUICK_LABELS, _LABELS_PER_SECOND * budget.until_deadline / 2))
        return 1 << max(4, int(fit).bit_length() - 1)

    def _step(self, plan: list[Tour], limit: float, budget: Budget) -> tuple[float, list[Tour] | None]:
        if self.proof.stage == "trips":
            return self._step_trips(plan, limit, budget)
        if self.proof.stage == "lanes":
            return self._step_lanes(limit, budget), None
        if self.proof.stage in ("links", "polish"):
            return self._step_links(limit, budget), None
        if self.proof.stage == "interpolation":
            return self._step_interpolation(limit, budget), None
        if self.proof.stage == "subset":
            return self._step_subset(plan, limit, budget), None
        return self._step_tree(plan, limit, budget)

    def _step_trips(self, plan: list[Tour], limit: float, budget: Budget) -> tuple[float, list[Tour] | None]:
        proof, day = self.proof, self._depot_day
        assert day
        if self._trips is None:
            proof.trips = proof.trips or first_trips(day, plan)
            self._trips = TripRelaxation(day, self.goal, proof.trips, self.limits)
        self._trips.add(day.trips_in(plan))
        better, state = self._trips.step(limit, budget), self._trips.state
        if state.ended or (proof.seconds > 0.5 * self.limits.seconds and state.bound == -math.inf):
            enough = state.bound > _ENOUGH * limit and len(day.requests) > _FEW_CUSTOMERS
            proof.stage = "done" if enough else "quick"
        return state.bound, better

    def _step_tree(self, plan: list[Tour], limit: float, budget: Budget) -> tuple[float, list[Tour] | None]:
        proof, quick = self.proof, self.proof.stage == "quick"
        large = self.data.net.requests > _LARGEST_QUICK
        fallback = "polish" if not quick else "lanes" if large else "links"
        # Where vehicles cost more than driving, the other stages are weak, and passes are many and cheap.
        patience = 0.4 if len(proof.branches.open or ()) > 1 else 0.06
        slow = quick and proof.seconds > max(3.0, patience * self.limits.seconds) and proof.branches.solved == 0
        if slow or not affordable(self.data) or (quick and large):
            proof.stage = fallback
            return -math.inf, None
        self._tree.start(plan, proof.duals)
        try:
            better = self._tree.step(limit, proof.bound, self._cap(budget), budget)
        except TooManyLabels:
            proof.stage = fallback if budget.until_deadline else proof.stage
            return proof.branches.bound, None
        if proof.branches.ended:
            proof.stage = "done" if proof.branches.open else proof.stage
        elif proof.branches.solved:
            proof.stage = "routes"
        return proof.branches.bound, better

    def _step_lanes(self, limit: float, budget: Budget) -> float:
        data, proof = self.data, self.proof
        if proof.lanes is None and self.goal.rank is None and self.limits.use_partition:
            lanes = first_lanes(data, self.limits.seconds)
            in_reach = data.costs_are_times and (data.metric or data.net.requests <= _LARGEST_LINKS)
            proof.lanes = lanes if in_reach and lanes.promise > max(proof.bound, _HAULAGE * limit) else None
        if proof.lanes is None or proof.lanes.ended or self._lanes is None:
            proof.stage = "links"
            self.__dict__.pop("_lanes", None)
            return -math.inf
        self._lanes.improve(budget)
        return proof.lanes.bound(data, self.goal)

    def _after_links(self, limit: float) -> tuple[str, float]:
        """The stage that follows the links, and the seconds that they may take before it."""
        proof, seconds = self.proof, self.limits.seconds
        if proof.stage == "polish" or not affordable(self.data):
            return "done", math.inf
        bulky = self.data.costs_are_times and bulk(self.data).mean() > _BULKY
        if proof.bound > (0.78 if bulky else 0.92) * limit and self.data.net.requests <= _LARGEST_QUICK:
            outclassed = proof.links and proof.links.bound < 0.7 * proof.branches.bound
            return "routes", min(15.0, (0.02 if outclassed else 0.15) * seconds)
        if not bulky:
            return "routes", math.inf
        leading = self.data.net.requests > _LARGEST_QUICK and proof.method == "links"
        return "subset", 0.6 * seconds if leading else min(15.0, 0.08 * seconds)

    def _step_links(self, limit: float, budget: Budget) -> float:
        proof, links = self.proof, self._links
        following, allowed = self._after_links(limit)
        if links is None:
            proof.stage = following
            return -math.inf
        if self._settled:
            links.refine(split=self.limits.split_windows)
        self._settled = links.improve(budget)
        proof.sub_jobs, bounds = len(links.partition.node) - 2, proof.link_bounds
        if self._settled:
            bounds.append(links.state.bound)
        gain = bounds[-1] - bounds[-3] if self._settled and len(bounds) > 2 else math.inf
        slight = (0.1 if allowed < math.inf else 0.002) * abs(limit - links.state.bound)
        if proof.seconds > allowed or links.state.finest or gain < slight:
            proof.stage = following
            if following != "done" and self.limits.use_cutoff:
                proof.pricing_state.narrowing = links.survivors(limit)
            if following != "done" and not proof.branches.solved and links.state.bound > proof.branches.bound:
                self._start_from(links.state.duals.reshape(2, -1).sum(axis=0), limit)
            self.__dict__.pop("_tree", None)
        return links.state.bound

    def _start_from(self, duals: np.ndarray, limit: float) -> None:
        """The links have done better than pricing, which starts again from their duals."""
        proof, roots = self.proof, self.proof.branches.open or ()
        if len(roots) == 1 and proof.bound < _NARROW * limit:
            proof.stage, proof.interpolation = "interpolation", DualInterpolation(duals, roots[0].duals)
        proof.branches.open, proof.duals = None, duals

    def _step_interpolation(self, limit: float, budget: Budget) -> float:
        proof, interpolation = self.proof, self.proof.interpolation
        if interpolation is None or interpolation.ended:
            proof.stage = self._after_links(limit)[0]
            return -math.inf
        return interpolation.step(self._tree.pricing, proof.bound, limit, self._cap(budget), budget)

    def _step_subset(self, plan: list[Tour], limit: float, budget: Budget) -> float:
        subset_state, n = self._subset.state, self.data.net.requests
        if subset_state.size >= _NEARLY_WHOLE * n or n < 16:
            self.proof.stage = "routes"
            if subset_state.bound > self.proof.branches.bound and not self.proof.branches.solved:
                self.proof.branches.open, self.proof.duals = None, subset_state.duals
        elif subset_state.ended:
            self.proof.stage = "polish"
        else:
            self._subset.step(plan, limit, self.proof.bound, self._cap(budget), budget)
        return subset_state.bound
