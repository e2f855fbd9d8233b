"""The stages that price whole routes of paired requests."""

from __future__ import annotations

from pdptw_core.model.budget import Budget
from pdptw_core.model.network import Tour
from pdptw_core.under.branching.tree import Tree
from pdptw_core.under.pricing.fleet import FleetPricing
from pdptw_core.under.pricing.labels import bytes_per_label
from pdptw_core.under.relaxations.subset import RequestSubset, first_subset
from pdptw_core.under.stages.base import Gain, Setting, Stage, Work
from pdptw_core.under.thresholds import THRESHOLDS


def _cap(setting: Setting, budget: Budget) -> int:
    net = setting.data.net
    return setting.most_labels(bytes_per_label(net.requests, net.rules.apply), budget)


class Subset(Stage):
    name = "subset"

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._state = self.proof.subset_state = self.proof.subset_state or first_subset(setting.day_for_subsets)
        self._subset = RequestSubset(setting.day_for_subsets, self.goal, self._state)

    def step(self, work: Work) -> Gain:
        proof, state, groups = self.proof, self._state, self.setting.groups
        is_most = state.size >= THRESHOLDS.most_of_the_day * self.data.net.requests
        if is_most and (groups is None or state.solved == state.size):
            if state.bound > proof.branches.bound and not proof.branches.solved:
                proof.branches.open = None
                proof.duals = state.duals
            return Gain(state.bound)
        if state.ended:
            proof.is_beyond_pricing = True
            return Gain(state.bound)
        plan = work.plan if groups is None else [Tour(int(groups[tour.kind]), tour.nodes) for tour in work.plan]
        self._subset.take_in(plan, [self.data.cost(tour) for tour in work.plan])
        self._subset.step(plan, work.limit, proof.bound, _cap(self.setting, work.budget), work.budget)
        return Gain(state.bound, False)


class Routes(Stage):
    name = "routes"

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._pricing = FleetPricing(self.data, self.goal, self.proof.pricing_state, self.proof.width)
        self._pricing.walks = setting.walks if self.proof.links else None
        self._tree = Tree(self._pricing, self.proof.branches, setting.limits)

    def _cap(self, budget: Budget) -> int:
        return _cap(self.setting, budget)

    def step(self, work: Work) -> Gain:
        proof, pricing = self.proof, self._pricing
        self.check(pricing, work.plan)
        self._tree.start(work.plan, proof.duals)
        gain = self.step_in(self._tree, work, self._cap(work.budget))
        proof.links_left = pricing.links_left
        if pricing.walks:
            proof.sub_jobs = pricing.walks.left(proof.pricing_state.narrowing)[0]
        return gain


class QuickRoutes(Routes):
    """A try with few labels, until a branch has been solved. That is all that an easy day needs."""

    def _cap(self, budget: Budget) -> int:
        return min(THRESHOLDS.quick_labels, super()._cap(budget))

    def step(self, work: Work) -> Gain:
        gain = super().step(work)
        return gain._replace(ended=gain.ended or self.proof.branches.solved > 0)
