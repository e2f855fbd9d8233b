"""The thesis's model (chapter 3), by vehicle and step, on evenly cut sub-jobs. Constraints carry its numbers.

With its errata: the leg from the depot has a time constraint too, and service counts for time but not for cost.
"""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any, NamedTuple

import pulp

from pdptw_core.model.budget import Budget
from pdptw_core.model.pulp_adapter import solve
from pdptw_core.problem import Problem, Vehicle
from pdptw_core.route.order import Order
from pdptw_core.steps.sub_jobs import SubJob, cut_windows, steps_of

_DEPOT = -1
_SLACK = 1e-7


class Solved(NamedTuple):
    """`bound` is on the objective: cost plus the penalty for each unserved request."""

    orders: dict[str, Order] | None
    finished: bool
    bound: float


def solve_steps(
    problem: Problem, width: float | None, over: bool, penalty: float, cutoff: float, solver: str, budget: Budget
) -> Solved:
    """Solve the over- or the under-constrained form. `penalty` is 2L, that of a request's two jobs."""
    model = _Model(problem, cut_windows(problem, width), over)
    for k, vehicle in enumerate(problem.vehicles):
        model.add_vehicle(k, vehicle)
        if not budget.until_deadline:
            return Solved(None, False, -math.inf)
    model.add_requests(penalty / 2)
    outcome = solve(model.lp, solver, min(budget.seconds - budget.used, budget.until_deadline), cutoff)
    return Solved(model.orders() if outcome.found else None, outcome.finished, outcome.bound)


class _Model:
    def __init__(self, problem: Problem, sub_jobs: list[SubJob], over: bool) -> None:
        self.problem, self.sub_jobs, self.over = problem, sub_jobs, over
        self.lp = pulp.LpProblem("steps", pulp.LpMinimize)
        self.z: dict[tuple[int, int, int], Any] = {}  # [vehicle, step, sub-job]
        self.costs: list[Any] = []

    def _leaves(self, i: SubJob) -> float:
        """In place of (11) and (12): service starts at l_i in the over-constrained form, and at e_i in the under."""
        return (i.closes if self.over else i.opens) + i.job.service

    def _links(self, vehicle: Vehicle, served: list[int]) -> tuple[dict[tuple[int, int], float], dict[int, float]]:
        """The travel times of the links that the time constraint leaves, and of the ways to end the trip."""
        minutes, links, endings = self.problem.travel.minutes, {}, {}
        for j in served:
            there = self.sub_jobs[j]
            origins = [(_DEPOT, vehicle.start, vehicle.shift_from)]
            origins += [(i, self.sub_jobs[i].job.place, self._leaves(self.sub_jobs[i])) for i in served]
            for i, place, leaves in origins:
                same_job = i != _DEPOT and self.sub_jobs[i].stop == there.stop
                if not same_job and leaves + (leg := minutes(place, there.job.place)) <= there.closes + _SLACK:
                    links[i, j] = leg
            home = 0.0 if vehicle.end is None else minutes(there.job.place, vehicle.end)
            if math.isfinite(home) and self._leaves(there) + home <= vehicle.shift_to + _SLACK:
                endings[j] = home
        return links, endings

    def add_vehicle(self, k: int, vehicle: Vehicle) -> None:
        lp, z, steps = self.lp, self.z, range(1, steps_of(self.problem, vehicle) + 1)
        able = {r.id for r in self.problem.requests if r.vehicle in (None, vehicle.id) and r.needs <= vehicle.skills}
        served = [j for j, sub_job in enumerate(self.sub_jobs) if sub_job.request.id in able]
        links, endings = self._links(vehicle, served)
        entering, leaving = defaultdict(list), defaultdict(list)
        for m in steps:
            for j in served:
                z[k, m, j] = lp.add_variable(f"Z_{k}_{m}_{j}", cat="Binary")  # (14)
            for (i, j), leg in links.items():
                if (i == _DEPOT) == (m == 1):  # (3): the first step, and no other, leaves the depot
                    x = lp.add_variable(f"X_{k}_{m}_{i + 1}_{j}", 0, 1)  # continuous, by section 3.3.1
                    entering[m, j].append(x)
                    leaving[m - 1, i].append(x)
                    self.costs.append((leg + (vehicle.fixed_cost if m == 1 else 0.0)) * x)
        loads: list[Any] = [0.0] * len(vehicle.capacity)
        for m in steps if served else ():
            lp += pulp.lpSum(z[k, m, j] for j in served) <= 1, f"c2_{k}_{m}"
            for j in served:
                # (4), with its slack named: the trip ends at j, and pays the way to the vehicle's End.
                ends = lp.add_variable(f"E_{k}_{m}_{j}", 0, 1 if j in endings else 0)
                self.costs.append(endings.get(j, 0.0) * ends)
                lp += pulp.lpSum(leaving[m, j]) + ends == z[k, m, j], f"c4_{k}_{m}_{j}"
                lp += z[k, m, j] == pulp.lpSum(entering[m, j]), f"c5_{k}_{m}_{j}"
            for d, capacity in enumerate(vehicle.capacity):
                y = lp.add_variable(f"Y_{k}_{m}_{d}", 0, min(capacity, 1e12))  # (10), (13)
                change = pulp.lpSum(self.sub_jobs[j].change(d) * z[k, m, j] for j in served)
                lp += y == loads[d] + change, f"c{8 if m == 1 else 9}_{k}_{m}_{d}"
                loads[d] = y

    def add_requests(self, penalty: float) -> None:
        lp, visits = self.lp, defaultdict(list)
        for (k, m, j), z in self.z.items():
            visits[self.sub_jobs[j].stop].append((k, m, z))
        for i, request in enumerate(self.problem.requests):
            pickup, delivery = visits[request.id, "pickup"], visits[request.id, "delivery"]
            for end, job in (("p", pickup), ("d", delivery)):
                unserved = lp.add_variable(f"U_{i}_{end}", 0, 1)  # the slack of (1): L(2|N| - sum of Z) has no constant
                self.costs.append(penalty * unserved)
                lp += pulp.lpSum(z for _, _, z in job) + unserved == 1, f"c1_{i}_{end}"
            for vehicle in sorted({k for k, _, _ in pickup}):
                here = [pulp.lpSum(z for k, _, z in job if k == vehicle) for job in (pickup, delivery)]
                lp += here[0] == here[1], f"c6_{vehicle}_{i}"
            if pickup:
                lp += pulp.lpSum(m * z for _, m, z in delivery) >= pulp.lpSum(m * z for _, m, z in pickup), f"c7_{i}"
        lp += pulp.lpSum(self.costs)

    def orders(self) -> dict[str, Order]:
        orders = defaultdict(list)
        for k, _, j in sorted(key for key, z in self.z.items() if (z.varValue or 0) > 0.5):
            orders[self.problem.vehicles[k].id].append(self.sub_jobs[j].stop)
        return dict(orders)
