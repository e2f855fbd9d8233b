"""The two steps of `--model routes`."""

from __future__ import annotations

import math
import pickle
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from pdptw_core.loop.messages import Bound, Ranks, Report, Result, Task
from pdptw_core.model.budget import Budget
from pdptw_core.model.goal import Goal
from pdptw_core.model.master import Branch
from pdptw_core.model.network import Day, Tour
from pdptw_core.model.set_partitioning import Pool
from pdptw_core.over.search import Search, Trail
from pdptw_core.steps.sub_jobs import count_sub_jobs
from pdptw_core.under.first_bound import first_bound
from pdptw_core.under.prover import Proof, Prover

_POOL, _POOL_FOR_MODEL = 12_000, 1_500


@dataclass
class Memory:
    trail: Trail = field(default_factory=Trail)
    proofs: dict[int | None, Proof] = field(default_factory=dict)  # by the goal's rank; None is cost
    recombined_in_vain: int = 0


class RouteModel:
    def __init__(self, task: Task) -> None:
        self.task, self.options, self.day = task, task.options, Day(task.problem)
        known = {request.id for request in self.day.requests}
        self._impossible = task.problem.count_by_rank(r.id for r in task.problem.requests if r.id not in known)
        self._saved: bytes | None = None
        self._search: Search | None = None
        self._provers: dict[int | None, Prover] = {}
        self._memory = Memory()
        self._plan: list[Tour] = []
        self._report: Report = lambda _: None
        self._began = self._next_report = 0.0
        self._penalty = _penalty(self.day)

    def perform(self, task: Task, report: Report, began: float) -> Result:
        """`began` is the reading of `time.monotonic` at which `task.elapsed` seconds were used."""
        self.task, self._report, self._began = task, report, began
        if task.memory != self._saved:  # another process did the last step
            self._memory = pickle.loads(task.memory) if task.memory else Memory()
            self._search, self._provers = None, {}
        self._plan = self.day.tours(task.best)
        budget = Budget(task.step.seconds, began + self.options.time_limit - task.elapsed, self.options.repeatable)
        if self.day.net.requests:
            if self._search:
                self._search.offer(self._plan)
            elif "search" not in self.options.without:
                self._search = Search(self.day, self._memory.trail, self._plan, self.options)
                self._tell()
            (self._over if task.step.side == "over" else self._under)(budget)
        result = self._result()
        if task.step.side == "over":
            result.exhausted = self._search is None or self._search.ended
            result.starved = self._search is not None and self._search.starved(self._share())
        else:
            result.exhausted = not any(self._open_goals())
        result.memory = self._saved = pickle.dumps(self._memory)
        return result

    def _share(self) -> float:
        return (self.task.elapsed + time.monotonic() - self._began) / self.options.time_limit

    def _best(self) -> list[Tour]:
        return self._search.tours() if self._search else self._plan

    def _adopt(self, tours: list[Tour] | None) -> None:
        if tours is not None:
            self._plan = tours
            if self._search:
                self._search.offer(tours)
        self._tell()

    def _tell(self) -> None:
        """Send the best plan and bound, but so seldom that checking them takes a small part of one core."""
        if time.monotonic() >= self._next_report:
            self._next_report = time.monotonic() + 0.25 + self.day.net.requests / 1000
            self._report(self._result())

    def _in_problem(self, missing: Ranks) -> Ranks:
        return tuple(a + b for a, b in zip(missing, self._impossible, strict=True))

    def _result(self) -> Result:
        plan, proof = self._best(), self._memory.proofs.get(None)
        result = Result(self.day.orders(plan), penalty=self._penalty, impossible=self._impossible)
        if self._unproved_rank(plan) is None:
            result.fewest_unserved = self._in_problem(self.day.missing(plan))
        if proof:
            result.bound = Bound(self._in_problem(proof.goal.allowance), proof.bound)
            result.method, result.sub_jobs = proof.method, proof.sub_jobs
        if self.task.step.width != 0 and self.task.step.side == "under":
            result.sub_jobs = count_sub_jobs(self.task.problem, self.task.step.width)
        return result

    def _unproved_rank(self, plan: list[Tour]) -> int | None:
        """The first rank at which a plan might serve more."""
        for rank, missing in enumerate(self.day.missing(plan)):
            proof = self._memory.proofs.get(rank)
            if missing and not (
                proof and proof.goal == Goal(rank=rank).for_plan(self.day, plan) and proof.bound >= missing
            ):
                return rank
        return None

    @contextmanager
    def _searching(self) -> Iterator[None]:
        """Keep the search going on the other cores."""
        done = threading.Event()
        with ThreadPoolExecutor(1) as pool:
            running = None
            if self._search and self.options.workers > 1:
                running = pool.submit(self._search.run, self.options.workers - 1, self._share, done.is_set, self._tell)
            try:
                yield
            finally:
                done.set()
            if running:
                running.result()

    def _over(self, budget: Budget) -> None:
        search, day = self._search, self.day
        if None not in self._memory.proofs:
            goal = Goal().for_plan(day, self._best())
            self._memory.proofs[None] = Proof(goal, first_bound(day, goal))
        if search is None:
            return
        search.all_placed = self._unproved_rank(search.tours()) is None
        search.run(self.options.workers, self._share, budget.spent, self._tell)
        # The model is worth its time where it has helped; elsewhere it is tried ever more seldom.
        turn = self.task.step.round % (1 + min(3, self._memory.recombined_in_vain // 2))
        if self.task.step.round > 1 and turn == 0 and budget.until_deadline > 0.1 and day.net.requests <= 1000:
            self._recombine(search, Budget(0.0, min(budget.deadline, time.monotonic() + 0.3 + budget.seconds / 2)))

    def _recombine(self, search: Search, budget: Budget) -> None:
        """The over-constrained model: the best plan that the routes met so far can make."""
        day, plan, routes = self.day, search.tours(), search.archive(_POOL)
        goal = Goal().for_plan(day, plan)
        limit, repeatable = goal.limit(day, goal.value(day, plan)), self.options.repeatable
        budget = Budget(0.0, self._began + self.options.time_limit - self.task.elapsed) if repeatable else budget
        with self._searching():
            pool = Pool.of(day, goal, Branch(0, len(day.net.kind_of)), routes)
            pool.narrow(limit, budget, turns=2)
            tours = pool.plan
            if tours is None and pool.bound <= limit and budget.until_deadline:
                pool.keep(np.argsort(pool.reduced, kind="stable")[:_POOL_FOR_MODEL])
                tours = pool.choose(limit, self.options.solver, budget.until_deadline, 50 if repeatable else None).tours
        gained = tours is not None and day.is_plan(tours) and search.offer(tours)
        self._memory.recombined_in_vain = 0 if gained else self._memory.recombined_in_vain + 1

    def _open_goals(self) -> Iterator[Goal]:
        """What is not yet proved about the best plan, and might be."""
        plan = self._best()
        for rank in dict.fromkeys((self._unproved_rank(plan), None) if self.day.net.requests else ()):
            goal, proof = Goal(rank=rank).for_plan(self.day, plan), self._memory.proofs.get(rank)
            if proof is None or proof.goal != goal or (proof.stage != "done" and not self._met(proof, plan)):
                yield goal

    def _met(self, proof: Proof, plan: list[Tour]) -> bool:
        return proof.bound > proof.goal.limit(self.day, proof.goal.value(self.day, plan))

    def _prover(self, goal: Goal) -> Prover:
        proof = self._memory.proofs.setdefault(goal.rank, Proof(goal))
        if proof.goal != goal:
            proof.retarget(goal)
            self._provers.pop(goal.rank, None)
        if goal.rank not in self._provers:
            self._provers[goal.rank] = Prover(self.day, proof, self.options)
        return self._provers[goal.rank]

    def _under(self, budget: Budget) -> None:
        width = math.inf if self.task.step.width is None else self.task.step.width
        for proof in self._memory.proofs.values():
            proof.stage = "routes" if proof.width != width else proof.stage
        with self._searching():
            while not budget.spent() and (goals := list(self._open_goals())):
                # While a large day's search is still placing requests, the number served cannot be proved.
                hopeless = self._search and self.day.net.requests > 130 and self._search.starved(self._share())
                for goal in goals[-1:] if hopeless else goals:
                    plan, prover = self._best(), self._prover(goal)
                    if goal.for_plan(self.day, plan) != goal:
                        break
                    if prover.proof.width != width:
                        prover.force_width(width)
                    part = Budget(budget.seconds / 4 + 0.05, budget.deadline, budget.repeatable)
                    part.seconds = min(part.seconds, max(0.05, budget.seconds - budget.used))
                    prover.advance(plan, part, self._adopt)
                    budget.charge(part)


def _penalty(day: Day) -> float:
    """A power of ten above the cost of any plan."""
    net = day.net
    legs = [row.max(initial=0.0, where=row < np.inf) for row in net.travel]
    dearest = sum(legs[: 2 * net.requests]) + len(net.kind_of) * (max(legs) + net.kinds["fixed"].max(initial=0.0))
    return 10.0 ** math.ceil(math.log10(dearest + 2))
