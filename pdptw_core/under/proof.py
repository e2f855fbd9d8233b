"""What is proved about one goal, and all that the prover carries from round to round."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import NamedTuple

import numpy as np

from pdptw_core.common.doubt import Doubt
from pdptw_core.model.goal import Goal
from pdptw_core.under.branching.ascent import AscentState
from pdptw_core.under.branching.node import Branches
from pdptw_core.under.pricing.fleet import PricingState
from pdptw_core.under.relaxations.lanes import LaneState
from pdptw_core.under.relaxations.links import LinkState
from pdptw_core.under.relaxations.places import PlaceState
from pdptw_core.under.relaxations.subset import SubsetState
from pdptw_core.under.thresholds import THRESHOLDS
from pdptw_core.under.trips.pricing import TripState


class Turn(Enum):
    """A stage in its place in the order."""

    PARTS = "parts"
    FLOW = "flow"
    ASCENT = "ascent"
    TRIPS = "trips"
    QUICK_ROUTES = "quick routes"
    PLACES = "places"
    LANES = "lanes"
    LINKS = "links"
    SUBSET = "subset"
    ROUTES = "routes"
    LAST_LINKS = "last links"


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
    only: tuple[Turn, ...] | None = None  # these turns, in place of the policy's
    turn: Turn | None = None  # the one at work
    seconds: float = 0.0  # spent in it
    share: float = math.inf  # of the run's time, that it may have
    finished: set[Turn] = field(default_factory=set)
    ended: bool = False  # no turn is left
    gains_quickly: bool = False  # within seconds, however large the day
    is_beyond_pricing: bool = False  # even a subset of the requests has too many labels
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
    ascent: AscentState = field(default_factory=AscentState)
    trip_branches: Branches = field(default_factory=Branches)
    trips: TripState = field(default_factory=TripState)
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
        self.ended = True

    def reopen(self, limit: float) -> None:
        """Trips that were too many to list may fit under a lower limit."""
        if self.ended and not self.doubt and limit < self.limit and self.trip_branches.unstick():
            self.finished.discard(Turn.TRIPS)
            self.ended = False

    def force_width(self, width: float) -> None:
        """Price on the thesis's even cuts. They are not nested, so the tree starts again."""
        self.width = width
        self.only = (Turn.ROUTES, Turn.LAST_LINKS)
        self.turn = None
        self.finished = set()
        self.ended = self.doubt is not None
        self.branches = Branches()

    def for_goal(self, goal: Goal) -> Proof:
        """The proof to go on with when the best plan serves other requests. What rested on the cutoff is void."""
        narrower = all(new <= old for new, old in zip(goal.allowance, self.goal.allowance, strict=True))
        has_priced = bool(self.trips.memory or self.branches.solved)
        again = self.ended or has_priced or bool(self.parts or self.places.cuts) or not any(goal.allowance)
        return Proof(
            goal,
            self.claim if narrower else Claim(),
            only=self.only,
            finished=set() if again else self.finished - {Turn.FLOW, Turn.ASCENT},
            gains_quickly=self.gains_quickly,
            is_beyond_pricing=self.is_beyond_pricing and not again,
            width=self.width,
            lanes=self.lanes,
            links=self.links and replace(self.links, bound=-math.inf),
            subset_state=None if self.ended or not self.subset_state else replace(self.subset_state, bound=-math.inf),
            duals=self.duals,
            branches=Branches(columns=self.branches.columns),
            pricing_state=PricingState(self.pricing_state.memory),
            ascent=replace(self.ascent, temperature=max(self.ascent.temperature, THRESHOLDS.proving_temperature)),
            trip_branches=Branches(columns=self.trip_branches.columns),
            trips=TripState(self.trips.memory),
        )
