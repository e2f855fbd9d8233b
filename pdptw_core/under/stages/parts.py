"""The stage of a day in separate regions: a turn for each, under its own cutoff. Their bounds add up."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Protocol

from pdptw_core.common.doubt import require
from pdptw_core.model.budget import Budget
from pdptw_core.model.goal import Goal
from pdptw_core.model.network import ProblemData, Tour
from pdptw_core.under.limits import ProofLimits
from pdptw_core.under.proof import Proof
from pdptw_core.under.relaxations.parts import joined
from pdptw_core.under.self_check import require_no_dearer
from pdptw_core.under.stages.base import Gain, Setting, Stage, Work


class PartProver(Protocol):
    data: ProblemData
    proof: Proof

    def advance(
        self, plan: list[Tour], budget: Budget, report: Callable[[list[Tour] | None], None], cutoff: float | None = None
    ) -> list[Tour]: ...


class Parts(Stage):
    name = "parts"

    def __init__(self, setting: Setting, prover: Callable[[ProblemData, Proof, ProofLimits], PartProver]) -> None:
        super().__init__(setting)
        self._parts = setting.parts
        self.proof.parts = self.proof.parts or [Proof(Goal(self.goal.allowance)) for _ in self._parts]
        seconds = setting.limits.seconds / self.data.net.requests
        self._provers = [
            prover(part, proof, setting.limits._replace(seconds=seconds * part.net.requests))
            for part, proof in zip(self._parts, self.proof.parts, strict=True)
        ]
        self._plans: list[list[Tour]] = [[] for _ in self._parts]

    def take_in(self, plan: list[Tour]) -> None:
        """Each part's prover then takes its own share of the plan in."""
        orders = self.data.orders(plan)
        costs: list[float] = []
        for part in self._parts:
            known = {request.id for request in part.requests}
            own = (name for vehicle in part.problem.vehicles for name, _ in orders.pop(vehicle.id, ()))
            require(known.issuperset(own), "a vehicle serves a request of another region")
            tours = part.tours(self.data.orders(plan))
            require(part.is_plan(tours), "a region cannot drive its share of the plan")
            costs += map(part.cost, tours)
        require(not orders, "a vehicle of the plan is in no region")
        require_no_dearer(math.fsum(costs), math.fsum(map(self.data.cost, plan)))

    def step(self, work: Work) -> Gain:
        proof = self.proof
        self.check(self, work.plan)
        working = [self._turn(number, work) for number in range(len(self._parts))]
        proof.sub_jobs = sum(part.sub_jobs for part in proof.parts)
        proof.links_left = sum(part.links_left for part in proof.parts)
        whole = joined(self.data, self._parts, self._plans)
        better = self.goal.admits(self.data, whole) and self.goal.value(self.data, whole) <= work.limit
        return Gain(
            math.fsum(part.bound for part in proof.parts), not (any(working) or better), whole if better else None
        )

    def _turn(self, number: int, work: Work) -> bool:
        """Returns whether the part has more to do."""
        prover, budget, count = self._provers[number], work.budget, len(self._parts)
        part, own = prover.data, prover.proof
        plans = (part.tours(self.data.orders(work.plan)), self._plans[number])
        known = [plan for plan in plans if own.goal.admits(part, plan)]
        plan = min(known, key=lambda plan: own.goal.value(part, plan), default=[])
        rest = work.cutoff - sum(other.bound for other in self.proof.parts if other is not own)
        value = own.goal.value(part, plan) if known else own.goal.rounded(part, rest)
        if not part.grain:  # together the parts may fall short of their plans by no more than the whole day may
            value += value - own.goal.limit(part, value) - (work.cutoff - work.limit) / (2 * count)
        own.reopen(own.goal.limit(part, value))
        turn = Budget(min(0.5, budget.seconds / count) + 0.03, budget.deadline, budget.repeatable)
        self._plans[number] = found = prover.advance(plan, turn, lambda _: None, value)
        budget.charge(turn)
        require(not own.doubt, "in one region, " + ": ".join(own.doubt or ()))
        return found is not plan or not (own.ended or own.bound > own.goal.limit(part, value))
