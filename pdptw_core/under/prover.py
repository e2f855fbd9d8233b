"""The under-constrained side of the route model: raises the bound on one goal.

Every day goes the same way: a cheap bound on a coarse partition, then pricing, which uses the cutoff and ends in a list
or in branching. The policy decides which relaxations those are.
"""

from __future__ import annotations

import math
from collections.abc import Callable

from pdptw_core.common.doubt import Contradiction, Doubt, is_above, require
from pdptw_core.model.budget import Budget
from pdptw_core.model.network import ProblemData, Tour
from pdptw_core.under.first_bound import first_bound
from pdptw_core.under.limits import ProofLimits
from pdptw_core.under.policy import next_turn, share_of
from pdptw_core.under.proof import Proof, Turn
from pdptw_core.under.stages.base import Gain, Setting, Stage, Work
from pdptw_core.under.stages.coarse import Lanes, LastLinks, Links, Places
from pdptw_core.under.stages.depots import Flow, Trips, TripsAscent
from pdptw_core.under.stages.parts import Parts
from pdptw_core.under.stages.routes import QuickRoutes, Routes, Subset

_STAGES: dict[Turn, Callable[[Setting], Stage]] = {
    Turn.PARTS: lambda setting: Parts(setting, Prover),
    Turn.FLOW: Flow,
    Turn.ASCENT: TripsAscent,
    Turn.TRIPS: Trips,
    Turn.QUICK_ROUTES: QuickRoutes,
    Turn.PLACES: Places,
    Turn.LANES: Lanes,
    Turn.LINKS: Links,
    Turn.SUBSET: Subset,
    Turn.ROUTES: Routes,
    Turn.LAST_LINKS: LastLinks,
}


class Prover:
    """Works on a `Proof`. It can be thrown away and built again from that."""

    def __init__(
        self, data: ProblemData, proof: Proof, limits: ProofLimits, may_begin: Callable[[Turn], bool] = lambda _: True
    ) -> None:
        self._may_begin = may_begin
        self.data = data
        self.proof = proof
        self.goal = proof.goal
        self._setting = setting = Setting(data, proof, limits)
        self._stage: Stage | None = None
        proof.raise_to(first_bound(data, self.goal), "first bound")
        if proof.lanes and self.goal.rank is None:
            proof.raise_to(self.goal.rounded(data, proof.lanes.bound(data, self.goal)), "lanes")
        proof.sub_jobs = proof.sub_jobs or 2 * data.net.requests
        proof.gains_quickly = (
            bool(setting.parts or setting.from_depots or setting.few_places) or setting.groups is not None
        )

    def advance(
        self, plan: list[Tour], budget: Budget, report: Callable[[list[Tour] | None], None], cutoff: float | None = None
    ) -> list[Tour]:
        """Work until the budget is spent or nothing is left to do. Returns the best plan, which may be a new one.

        `report` hears of each better plan, and with None of each better bound. The `cutoff` is the plan's value,
        unless a test gives another.
        """
        proof, data, goal = self.proof, self.data, self.goal
        cutoff = goal.value(data, plan) if cutoff is None else cutoff
        # No bound may be above this. A test's plan may be one that the goal does not admit.
        known = goal.value(data, plan) if goal.admits(data, plan) else math.inf
        if is_above(proof.bound, known):
            proof.withdraw(Doubt(proof.claim.stage, _above(proof.bound, known)))
        before = budget.used
        while not proof.ended and proof.bound <= goal.limit(data, cutoff) and not budget.spent():
            work = Work(plan, cutoff, goal.limit(data, cutoff), budget)
            stage = self._stage_at_work(work.limit)
            if stage is None:
                break
            proof.limit = min(proof.limit, work.limit)
            try:
                gain = stage.step(work)
                require(gain.by_cutoff or not is_above(gain.bound, known), _above(gain.bound, known))
            except Contradiction as error:
                proof.withdraw(Doubt(stage.name, str(error)))
                break
            if gain.plan is not None:
                plan = gain.plan
                cutoff = known = goal.value(data, plan)
                report(plan)
            # What lies above the limit may have been discarded, so no more than that is known.
            if proof.raise_to(goal.rounded(data, min(gain.bound, math.nextafter(proof.limit, math.inf))), stage.name):
                report(None)
            self._count(stage, work, gain, budget.used - before)
            before = budget.used
            if gain.plan is not None and goal.for_plan(data, plan) != goal:
                break
        return plan

    def _stage_at_work(self, limit: float) -> Stage | None:
        proof = self.proof
        if proof.turn is None:
            self._stage = None
            proof.turn = next_turn(self._setting, limit)
            proof.seconds = 0.0
            proof.ended = proof.turn is None
        if proof.turn is not None and self._stage is None and self._may_begin(proof.turn):
            self._stage = _STAGES[proof.turn](self._setting)
        return self._stage

    @property
    def is_put_off(self) -> bool:
        """Whether the stage whose turn it is may not begin yet."""
        return self.proof.turn is not None and self._stage is None and not self._may_begin(self.proof.turn)

    def _count(self, stage: Stage, work: Work, gain: Gain, seconds: float) -> None:
        """End the turn if its stage has no more to give, or has had its share of the time."""
        proof = self.proof
        assert proof.turn
        proof.seconds += seconds
        proof.share = share_of(proof.turn, self._setting, work.limit) if proof.only is None else math.inf
        if gain.ended or proof.seconds > proof.share * self._setting.limits.seconds:
            stage.hand_over(work)
            proof.finished.add(proof.turn)
            proof.turn = None

    def routes(self) -> dict[Tour, float]:
        """The routes that pricing has found and that can be driven, with their costs."""
        tours = [*self.proof.branches.columns, *(self._stage.routes() if self._stage else ())]
        return {tour: self.data.cost(tour) for tour in tours if self.data.drivable(tour)}


def _above(bound: float, value: float) -> str:
    return f"its bound of {bound:.4f} is above a plan of {value:.4f}"
