"""The stages of a day from depots."""

from __future__ import annotations

from pdptw_core.model.network import Tour
from pdptw_core.under.branching.ascent import Ascent
from pdptw_core.under.branching.protocol import TooManyLabels
from pdptw_core.under.branching.tree import Tree
from pdptw_core.under.stages.base import Gain, Setting, Stage, Work
from pdptw_core.under.thresholds import THRESHOLDS
from pdptw_core.under.trips.flow import LinkFlow, OneDepot
from pdptw_core.under.trips.pricing import BYTES_PER_LABEL, TripPricing
from pdptw_core.under.trips.structure import DepotDay, Trip


class Flow(Stage):
    """Its first bound is reported before any LP is built."""

    name = "flow"

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._one = OneDepot(self.data, self.goal)
        self._radial: float | None = None
        self._flow: LinkFlow | None = None

    def step(self, work: Work) -> Gain:
        self.check(self._one, work.plan)
        if self._radial is None:
            self._radial = self._one.radial_bound()
            self.proof.sub_jobs = self._one.day.size
            self.proof.links_left = int((self._one.cost < float("inf")).sum())
            return Gain(self._radial, self._one.day.size > THRESHOLDS.largest_for_trips)
        self._flow = self._flow or LinkFlow(self._one, self._radial, work.plan)
        return Gain(*self._flow.step(work.plan, work.budget))


class TripsAscent(Stage):
    name = "trips"

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._pricing = TripPricing(DepotDay(self.data), self.goal, self.proof.trips, setting.limits.use_partition)
        self._ascent: Ascent[Trip] | None = None

    def step(self, work: Work) -> Gain:
        self.check(self._pricing, work.plan)
        cost, trips = self.goal.value(self.data, work.plan), self._pricing.columns_of(work.plan)
        if cost <= 0 or not trips:
            return Gain()
        self._ascent = self._ascent or Ascent(self._pricing, self.proof.ascent, cost, len(trips))
        try:
            bound = self._ascent.step(self.setting.most_labels(BYTES_PER_LABEL, work.budget), work.budget)
        except TooManyLabels:
            return Gain(ended=work.budget.until_deadline > 0)
        self.proof.sub_jobs, self.proof.links_left = self._pricing.sub_jobs, self._pricing.links_left
        return Gain(bound, self._ascent.ended)

    def hand_over(self, work: Work) -> None:
        """The tree begins with the cheapest columns, and with its box around the duals."""
        if self._ascent is not None:
            trips = self._ascent.cheapest_columns(THRESHOLDS.columns_kept(self._pricing.frame.jobs))
            self.proof.trip_branches.columns |= dict(zip(trips, self._pricing.costs(trips).tolist(), strict=True))
        self.proof.ascent.columns = []


class Trips(Stage):
    name = "trips"

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._pricing = TripPricing(DepotDay(self.data), self.goal, self.proof.trips, setting.limits.use_partition)
        self._tree = Tree(self._pricing, self.proof.trip_branches, setting.limits)

    def step(self, work: Work) -> Gain:
        self.check(self._pricing, work.plan)
        climbed = self.proof.ascent.vector
        self._tree.start(work.plan, None if climbed is None else climbed[: self._pricing.frame.jobs])
        gain = self.step_in(self._tree, work, self.setting.most_labels(BYTES_PER_LABEL, work.budget))
        self.proof.sub_jobs, self.proof.links_left = self._pricing.sub_jobs, self._pricing.links_left
        return gain

    def routes(self) -> list[Tour]:
        return self._pricing.day.as_routes(list(self.proof.trip_branches.columns))
