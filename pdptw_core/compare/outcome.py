"""What a comparison has found, as plain data."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pdptw_core.dispatch.order_notes import customer_of
from pdptw_core.plan import Plan
from pdptw_core.problem import RANKS, Problem

_HALF_A_CENT, _SAME_COST, _NOISE = 0.005, 1e-3, 1e-6


class Saving(NamedTuple):
    """The plans' difference, and the least and the most that it can be for the best plans."""

    found: float
    least: float
    most: float

    @classmethod
    def in_all(cls, savings: Sequence[Saving]) -> Saving:
        return cls(*(math.fsum(saving[figure] for saving in savings) for figure in range(3)))

    def in_cents(self) -> Saving:
        """A range is rounded outwards, so that it stays true."""
        if self.most - self.least < _HALF_A_CENT:
            return Saving(*[round(self.found, 2) + 0.0] * 3)
        least, most = math.floor(100 * self.least + _NOISE), math.ceil(100 * self.most - _NOISE)
        return Saving(round(self.found, 2) + 0.0, least / 100, most / 100)


class LostOrder(NamedTuple):
    id: str
    customer: str
    reason: str


@dataclass(frozen=True)
class Side:
    """One fleet's day. An order that is split is served if all its parts are.

    The proofs count parts. So where a part is left, they do not say that no plan serves more orders.
    """

    served: tuple[int, ...]  # by rank
    unserved: tuple[LostOrder, ...]
    vehicles: int  # that are used
    cost: float
    lower_bound: float
    most_served_proved: bool
    leaves_parts: bool = False
    has_ranks: bool = False  # its orders are not all of one priority

    @classmethod
    def of(cls, problem: Problem, plan: Plan) -> Side:
        lost = {}
        for entry in plan.unserved:
            request = problem.request_by_id[entry.request]
            name = request.part_of or request.id
            lost[name] = LostOrder(name, customer_of(problem, request), entry.reason)
        ranks = {request.part_of or request.id: request.rank for request in problem.requests}
        served = [rank for name, rank in ranks.items() if name not in lost]
        by_rank = tuple(served.count(rank) for rank in range(len(RANKS)))
        bound = plan.cost if plan.cost - plan.lower_bound <= _SAME_COST else plan.lower_bound
        leaves_parts = any(problem.request_by_id[entry.request].part_of for entry in plan.unserved)
        is_the_most = plan.most_served_proved and not leaves_parts
        has_ranks = len(set(ranks.values())) > 1
        return cls(
            by_rank, tuple(lost.values()), len(plan.routes), plan.cost, bound, is_the_most, leaves_parts, has_ranks
        )


@dataclass(frozen=True)
class DayOutcome:
    """`sides` and `savings` are by scenario. A saving is against the first, and None where they serve differently."""

    name: str
    sides: tuple[Side, ...]
    savings: tuple[Saving | None, ...]

    @property
    def lost(self) -> list[LostOrder]:
        return _only_unserved_in(self.sides[-1], self.sides[0])

    @property
    def gained(self) -> list[LostOrder]:
        return _only_unserved_in(self.sides[0], self.sides[-1])


def _only_unserved_in(side: Side, other: Side) -> list[LostOrder]:
    names = {order.id for order in other.unserved}
    return [order for order in side.unserved if order.id not in names]


@dataclass(frozen=True)
class Comparison:
    """The first scenario is the fleet as it is, and the last has the whole change. `unit` is that of the costs."""

    scenarios: tuple[str, ...]
    days: tuple[DayOutcome, ...]
    unit: str
    notes: tuple[str, ...] = ()

    def saving(self, scenario: int = -1) -> Saving | None:
        savings = [day.savings[scenario] for day in self.days]
        return None if None in savings else Saving.in_all([saving for saving in savings if saving])

    def served(self, scenario: int) -> int:
        return sum(sum(day.sides[scenario].served) for day in self.days)

    def cost(self, scenario: int) -> float:
        return math.fsum(day.sides[scenario].cost for day in self.days)

    def lower_bound(self, scenario: int) -> float:
        return math.fsum(day.sides[scenario].lower_bound for day in self.days)

    def most_served_proved(self, scenario: int) -> bool:
        return all(day.sides[scenario].most_served_proved for day in self.days)


def saving_of(before: Side, after: Side, can_only_lose: bool, can_only_gain: bool) -> Saving:
    """Each side's best cost lies between its bound and its plan's. A part of a fleet is no cheaper than the whole."""
    least = before.lower_bound - after.cost
    most = before.cost - after.lower_bound
    found = before.cost - after.cost
    least = max(least, min(0.0, found)) if can_only_gain else least
    most = min(most, max(0.0, found)) if can_only_lose else most
    return Saving(found, least, most)
