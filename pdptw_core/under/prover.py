"""The under-constrained side of the route model: raises the bound on one goal.

Every day goes the same way: a cheap bound on a coarse partition, then pricing, which uses the cutoff and ends in a list
or in branching. The shape of the day decides which relaxations those are. Each works until it has no more to give.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property

from pdptw_core.common.doubt import Contradiction, Doubt, is_above, require
from pdptw_core.model.budget import Budget
from pdptw_core.model.goal import Goal
from pdptw_core.model.network import ProblemData, Tour
from pdptw_core.under.first_bound import first_bound
from pdptw_core.under.limits import ProofLimits
from pdptw_core.under.parts import joined, parts_of
from pdptw_core.under.proof import Proof
from pdptw_core.under.self_check import require_no_dearer
from pdptw_core.under.stages import Gain, Stages, Work


class Prover:
    """Works on a `Proof`. It can be thrown away and built again from that."""

    def __init__(self, data: ProblemData, proof: Proof, limits: ProofLimits) -> None:
        self.data, self.proof, self.goal, self.limits = data, proof, proof.goal, limits
        self._stages = Stages(data, proof, limits)
        proof.raise_to(first_bound(data, self.goal), "first bound")
        if proof.lanes:
            proof.raise_to(self.goal.rounded(data, proof.lanes.bound(data, self.goal)), "lanes")
        proof.sub_jobs = proof.sub_jobs or 2 * data.net.requests
        if proof.stages is None:
            proof.stages = self._stages_for_the_day()
            proof.brisk = bool({"parts", "trips", "places"} & set(proof.stages)) or self._stages.groups is not None
        self._part_plans: dict[int, list[Tour]] = {}

    def _stages_for_the_day(self) -> list[str]:
        """The first `routes` is a quick try, which is all that an easy day needs. The last `links` uses up the time."""
        cost = self.goal.rank is None
        if cost and not any(self.goal.allowance) and self._parts:
            return ["parts"]
        coarse = ["places"] if cost and self._stages.few_places else ["lanes", "links"]
        pairs = ["routes", *coarse, "subset", "routes", "links"]
        return ["flow", "trips", *pairs] if cost and self._stages.depot_day else pairs

    def force_width(self, width: float) -> None:
        """Price on the thesis's even cuts. They are not nested, so the tree starts again."""
        self.proof.width, self.proof.stages = width, ["routes", "links"]
        self._stages.start_tree_again()

    def advance(
        self, plan: list[Tour], budget: Budget, report: Callable[[list[Tour] | None], None], cutoff: float | None = None
    ) -> list[Tour]:
        """Work until the budget is spent or nothing is left to do. Returns the best plan, which may be a new one.

        `report` hears of each better plan, and with None of each better bound. The `cutoff` is the plan's value,
        unless a test gives another.
        """
        proof, data, goal = self.proof, self.data, self.goal
        cutoff, before = goal.value(data, plan) if cutoff is None else cutoff, budget.used
        # No bound may be above this. A test's plan may be one that the goal does not admit.
        known = goal.value(data, plan) if goal.admits(data, plan) else math.inf
        if is_above(proof.bound, known):
            proof.withdraw(Doubt(proof.claim.stage, _above(proof.bound, known)))
        while proof.stages and proof.bound <= (limit := goal.limit(data, cutoff)) and not budget.spent():
            stage, proof.limit = proof.stages[0], min(proof.limit, limit)
            work = Work(plan, limit, budget)
            try:
                gain = self._step_parts(work, cutoff) if stage == "parts" else self._stages.step(stage, work)
                require(gain.by_cutoff or not is_above(gain.bound, known), _above(gain.bound, known))
            except Contradiction as error:
                proof.withdraw(Doubt(stage, str(error)))
                break
            proof.seconds, before = 0.0 if gain.ended else proof.seconds + budget.used - before, budget.used
            proof.stages = proof.stages[1:] if gain.ended else proof.stages
            # What lies above the limit may have been discarded, so no more than that is known.
            bound = goal.rounded(data, min(gain.bound, math.nextafter(proof.limit, math.inf)))
            if gain.plan is not None:
                plan, cutoff = gain.plan, goal.value(data, gain.plan)
                known = cutoff
                report(plan)
            if proof.raise_to(bound, stage):
                report(None)
            if gain.plan is not None and goal.for_plan(data, plan) != goal:
                break
        return plan

    def routes(self) -> dict[Tour, float]:
        """The routes that pricing has found and that can be driven, with their costs."""
        tours, trips, day = (
            list(self.proof.branches.columns),
            self.proof.trips,
            self.proof.trips and self._stages.depot_day,
        )
        if trips and day and day.is_exact:
            tours += [day.tour_of(trip) for trip in trips.trips if len(set(trip)) == len(trip)]
        return {tour: self.data.cost(tour) for tour in tours if self.data.drivable(tour)}

    @cached_property
    def _parts(self) -> list[ProblemData]:
        return parts_of(self.data)

    @cached_property
    def _part_provers(self) -> list[Prover]:
        self.proof.parts = self.proof.parts or [Proof(Goal(self.goal.allowance)) for _ in self._parts]
        seconds = self.limits.seconds / self.data.net.requests
        return [
            Prover(part, proof, self.limits._replace(seconds=seconds * part.net.requests))
            for part, proof in zip(self._parts, self.proof.parts, strict=True)
        ]

    def _take_into_parts(self, plan: list[Tour]) -> None:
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

    def _step_parts(self, work: Work, cutoff: float) -> Gain:
        """A turn for each part, under its own cutoff. The parts' bounds add up."""
        provers, proof, orders = self._part_provers, self.proof, self.data.orders(work.plan)
        plans, working = [], False
        self._take_into_parts(work.plan)
        for number, prover in enumerate(provers):
            part, own, budget = prover.data, prover.proof, work.budget
            known = [
                plan for plan in (part.tours(orders), self._part_plans.get(number, [])) if own.goal.admits(part, plan)
            ]
            plan = min(known, key=lambda plan: own.goal.value(part, plan), default=[])
            rest = cutoff - sum(p.bound for p in proof.parts if p is not own)
            value = own.goal.value(part, plan) if known else own.goal.rounded(part, rest)
            # Together the parts may fall short of their plans by no more than the whole day may.
            value += (
                0.0 if part.grain else value - own.goal.limit(part, value) - (cutoff - work.limit) / (2 * len(provers))
            )
            own.reopen(own.goal.limit(part, value))
            turn = Budget(min(0.5, budget.seconds / len(provers)) + 0.03, budget.deadline, budget.repeatable)
            self._part_plans[number] = found = prover.advance(plan, turn, lambda _: None, value)
            budget.charge(turn)
            require(not own.doubt, "in one region, " + ": ".join(own.doubt or ()))
            plans.append(found)
            working |= found is not plan or not (own.ended or own.bound > own.goal.limit(part, value))
        proof.sub_jobs, proof.links_left = (
            sum(getattr(p, name) for p in proof.parts) for name in ("sub_jobs", "links_left")
        )
        whole = joined(self.data, self._parts, plans)
        better = self.goal.admits(self.data, whole) and self.goal.value(self.data, whole) <= work.limit
        return Gain(math.fsum(own.bound for own in proof.parts), not (working or better), whole if better else None)


def _above(bound: float, value: float) -> str:
    return f"its bound of {bound:.4f} is above a plan of {value:.4f}"
