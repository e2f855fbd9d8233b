"""What is proved about one goal, and all that the prover carries from round to round."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from pdptw_core.common.doubt import Doubt
from pdptw_core.model.goal import Goal
from pdptw_core.under.branching.tree import Branches
from pdptw_core.under.pricing.fleet import PricingState
from pdptw_core.under.relaxations.lanes import LaneState
from pdptw_core.under.relaxations.links import LinkState
from pdptw_core.under.relaxations.places import PlaceState
from pdptw_core.under.relaxations.subset import SubsetState
from pdptw_core.under.trips.relaxation import TripState


class Claim(NamedTuple):
    """A bound, and the stage that answers for it."""

    bound: float = 0.0
    stage: str = "first bound"


@dataclass
class Proof:
    """No plan that the goal admits is below `bound`.

    The goal never changes, and a claim is replaced whole. So another thread may read the two at any moment.
    After a `doubt` the proof has ended, and claims nothing.
    """

    goal: Goal
    claim: Claim = field(default_factory=Claim)
    limit: float = math.inf  # the lowest that anything was discarded by
    stages: list[str] | None = None  # the one at work, and those to come; None until a prover has seen the day
    seconds: float = 0.0  # spent in this stage
    brisk: bool = False  # its stages gain within seconds, however large the day
    width: float = 0.0
    sub_jobs: int = 0
    links_left: int = 0
    link_bounds: list[float] = field(default_factory=list)  # one for each refinement
    lanes: LaneState | None = None
    links: LinkState | None = None
    subset_state: SubsetState | None = None
    duals: np.ndarray | None = None  # where column generation on the whole day starts
    branches: Branches = field(default_factory=Branches)
    pricing_state: PricingState = field(default_factory=PricingState)
    trips: TripState | None = None
    places: PlaceState = field(default_factory=PlaceState)
    parts: list[Proof] = field(default_factory=list)
    doubt: Doubt | None = None

    @property
    def bound(self) -> float:
        return self.claim.bound

    def raise_to(self, bound: float, stage: str) -> bool:
        """Returns whether that is higher than before."""
        higher = bound > self.bound
        if higher:
            self.claim = Claim(bound, stage)
        return higher

    def withdraw(self, doubt: Doubt) -> None:
        doubt.raise_if_strict()
        self.doubt = doubt
        self.claim = Claim()
        self.stages = []

    @property
    def ended(self) -> bool:
        return self.stages == []

    def reopen(self, limit: float) -> None:
        """A list of trips that was too long may fit under a lower limit."""
        if self.ended and not self.doubt and self.trips and limit < self.trips.listed_under:
            self.stages, self.trips.ended = ["trips"], False

    def for_goal(self, goal: Goal) -> Proof:
        """The proof to go on with when the best plan serves other requests. What rested on the cutoff is void."""
        narrower = all(new <= old for new, old in zip(goal.allowance, self.goal.allowance, strict=True))
        again = self.ended or bool(self.trips or self.parts or self.places.cuts) or not any(goal.allowance)
        return Proof(
            goal,
            self.claim if narrower else Claim(),
            stages=None if again or self.stages is None else list(self.stages),
            brisk=self.brisk,
            width=self.width,
            lanes=self.lanes,
            links=self.links and replace(self.links, bound=-math.inf),
            subset_state=None if self.ended or not self.subset_state else replace(self.subset_state, bound=-math.inf),
            duals=self.duals,
            branches=Branches(columns=self.branches.columns),
            pricing_state=PricingState(self.pricing_state.memory),
        )
