"""What the stages have in common."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from pdptw_core.model.budget import Budget
from pdptw_core.model.depots import has_few_places, is_mostly_single_stops
from pdptw_core.model.graph import build_graph
from pdptw_core.model.network import ProblemData, Tour
from pdptw_core.under.branching.protocol import TooManyLabels
from pdptw_core.under.branching.tree import Tree
from pdptw_core.under.limits import ProofLimits
from pdptw_core.under.proof import Proof
from pdptw_core.under.relaxations.groups import grouped, groups_of
from pdptw_core.under.relaxations.links import LinkRelaxation, first_state
from pdptw_core.under.relaxations.parts import parts_of
from pdptw_core.under.relaxations.subset import unloading_at_once
from pdptw_core.under.relaxations.subset_choice import bulk
from pdptw_core.under.thresholds import THRESHOLDS


class Work(NamedTuple):
    """The best plan, its value, and the highest value that would improve on it."""

    plan: list[Tour]
    cutoff: float
    limit: float
    budget: Budget


class Gain(NamedTuple):
    """What a step has proved, whether its stage has no more to give, and a better plan if it met one.

    A bound `by_cutoff` holds only for the plans within the limit, so it says nothing of the plan that set the limit.
    """

    bound: float = -math.inf
    ended: bool = True
    plan: list[Tour] | None = None
    by_cutoff: bool = False


class Relaxation(Protocol):
    def take_in(self, plan: list[Tour]) -> None:
        """Raise Contradiction unless this real plan is possible there and no dearer, before any cutoff."""


class Setting:
    """The day and its proof, with what more than one stage or the policy asks about them."""

    def __init__(self, data: ProblemData, proof: Proof, limits: ProofLimits) -> None:
        self.data = data
        self.proof = proof
        self.goal = proof.goal
        self.limits = limits
        self.is_small = data.net.requests <= THRESHOLDS.small_day
        self.few_places = has_few_places(data)
        self.from_depots = is_mostly_single_stops(data)

    @cached_property
    def is_bulky(self) -> bool:
        return bool(bulk(self.data).mean() > THRESHOLDS.bulky)

    @cached_property
    def parts(self) -> list[ProblemData]:
        """Its separate regions, where their bounds add up."""
        return parts_of(self.data) if self.goal.rank is None and not any(self.goal.allowance) else []

    @cached_property
    def groups(self) -> np.ndarray | None:
        return groups_of(self.data)

    @cached_property
    def day_for_subsets(self) -> ProblemData:
        data = self.data if self.groups is None else grouped(self.data, self.groups)
        return unloading_at_once(data) if self.few_places else data

    @cached_property
    def walks(self) -> LinkRelaxation | None:
        data, proof = self.data, self.proof
        if data.net.requests > THRESHOLDS.largest_for_links or not self.limits.use_partition:
            return None
        graph = build_graph(data, self.goal, range(len(data.net.kinds)))
        proof.links = proof.links or first_state(graph)
        return LinkRelaxation(data, self.goal, graph, proof.links) if proof.links else None

    def most_labels(self, bytes_each: int, budget: Budget) -> int:
        """In one pass: what fits in memory, and in a part of the time that is left. A power of two."""
        fit = self.limits.megabytes * 2**20 / (1.3 * bytes_each)
        if not budget.repeatable:
            fit = min(fit, max(THRESHOLDS.quick_labels, THRESHOLDS.labels_per_second * budget.until_deadline / 2))
        return 1 << max(4, int(fit).bit_length() - 1)


class Stage(ABC):
    """It builds its relaxation from the state in the proof, so it can be thrown away at any time."""

    name: str  # under "Bound from"

    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self.data = setting.data
        self.proof = setting.proof
        self.goal = setting.goal
        self._checked: list[Tour] | None = None

    def check(self, relaxation: Relaxation, plan: list[Tour]) -> None:
        """Hold the relaxation against each new best plan, before it works on."""
        if plan != self._checked:
            relaxation.take_in(plan)
            self._checked = plan

    def step_in(self, tree: Tree[Any], work: Work, cap: int) -> Gain:
        """A little branch-cut-and-price. It ends if a pass needs more labels than `cap`."""
        try:
            better = tree.step(work.plan, work.limit, self.proof.bound, cap, work.budget)
        except TooManyLabels:
            return Gain(tree.branches.bound, work.budget.until_deadline > 0, by_cutoff=True)
        return Gain(tree.branches.bound, tree.branches.ended, better, by_cutoff=True)

    @abstractmethod
    def step(self, work: Work) -> Gain:
        """A little work."""

    def hand_over(self, work: Work) -> None:  # noqa: B027
        """Its turn is over. Leave in the proof what later stages can use."""

    def routes(self) -> list[Tour]:
        """Those that it has met, for the search to combine."""
        return []
