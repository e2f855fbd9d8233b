"""The cheap bounds of a day of paired requests."""

from __future__ import annotations

import math

from pdptw_core.under.first_bound import least_extras
from pdptw_core.under.pricing.fleet import affordable
from pdptw_core.under.relaxations.lanes import build_lanes, first_lanes
from pdptw_core.under.relaxations.places import PlaceFlow
from pdptw_core.under.stages.base import Gain, Setting, Stage, Work
from pdptw_core.under.thresholds import THRESHOLDS


class Places(Stage):
    name = "places"

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._flow = PlaceFlow(self.data, self.goal, self.proof.places)

    def step(self, work: Work) -> Gain:
        self._flow.take_in(work.plan)  # each time, since its cuts change
        ended = self._flow.step(work.budget)
        return Gain(self.proof.places.bound + least_extras(self.data, self.goal), ended)


class Lanes(Stage):
    name = "lanes"

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._state = self.proof.lanes = self.proof.lanes or first_lanes(self.data, setting.limits.seconds)
        self._lanes = build_lanes(self.data, self.goal, self._state) if self._state.promise > 0 else None

    def step(self, work: Work) -> Gain:
        if self._state.ended or self._lanes is None:
            return Gain()
        self.check(self._lanes, work.plan)
        self._lanes.improve(work.budget)
        return Gain(self._state.bound(self.data, self.goal), False)


class LastLinks(Stage):
    """The walks go on for as long as they gain anything."""

    name = "links"
    _has_settled = False

    def _slight(self) -> float:
        return THRESHOLDS.slight_refinement

    def step(self, work: Work) -> Gain:
        proof, walks = self.proof, self.setting.walks
        if walks is None:
            return Gain()
        if self._has_settled:
            walks.refine(split=self.setting.limits.split_windows)
            self._checked = None
        self.check(walks, work.plan)
        self._has_settled = walks.improve(work.budget)
        bounds, state = proof.link_bounds, walks.state
        if self._has_settled:
            bounds.append(state.bound)
        gain = bounds[-1] - bounds[-3] if self._has_settled and len(bounds) > 2 else math.inf
        proof.sub_jobs, proof.links_left = walks.left(proof.pricing_state.narrowing)
        return Gain(state.bound, state.finest or gain < self._slight() * abs(work.limit - state.bound))


class Links(LastLinks):
    """The same before pricing, which they make way for."""

    def _slight(self) -> float:
        return THRESHOLDS.slight_refinement if self.proof.share == math.inf else THRESHOLDS.slight_before_pricing

    def hand_over(self, work: Work) -> None:
        """Pricing gets the links that the cutoff leaves, and the walks' duals if they have done better than its own."""
        proof, walks = self.proof, self.setting.walks
        if walks is None or not affordable(self.data):
            return
        if self.setting.limits.use_cutoff:
            proof.pricing_state.narrowing = walks.survivors(work.limit)
        if not proof.branches.solved and walks.state.bound > proof.branches.bound:
            proof.branches.open = None
            proof.duals = walks.state.duals.reshape(2, -1).sum(axis=0)
