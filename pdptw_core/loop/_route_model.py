"""The two steps of `--model routes`."""

from __future__ import annotations

import math
import pickle
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from pdptw_core.common.doubt import EVERY_STAGE, Contradiction, Doubt
from pdptw_core.loop.messages import Bound, Ranks, Report, StepInput, StepResult
from pdptw_core.model.budget import Budget
from pdptw_core.model.goal import Goal
from pdptw_core.model.network import ProblemData, Tour
from pdptw_core.over.recombination import recombine
from pdptw_core.over.search import Search, SearchState
from pdptw_core.over.steering import SteeredSearch, SteeringState
from pdptw_core.route.order import Order
from pdptw_core.route.preferences import Steering
from pdptw_core.steps.sub_jobs import count_sub_jobs
from pdptw_core.under.first_bound import first_bound
from pdptw_core.under.proof import Claim, Proof, Turn
from pdptw_core.under.prover import Prover
from pdptw_core.under.self_check import take_into_tables

_FIRST_COLUMNS = 1500
_LONG_RECOMBINATIONS_FROM = 0.15
"""The share of the run. By then a day from depots has met so many short routes that the model needs seconds."""
_STEERED_PER_PLAIN = 1.5
"""Iterations, where the two searches share a core."""


@dataclass
class WarmStart:
    """What one step hands to the next, so that any process can go on with the run."""

    search: SearchState = field(default_factory=SearchState)
    proofs: dict[int | None, Proof] = field(default_factory=dict)  # by the goal's rank; None is cost
    recombined_in_vain: int = 0
    doubt: Doubt | None = None  # of the tables; each proof has its own
    steering: SteeringState = field(default_factory=SteeringState)


class RouteModel:
    """Runs the search for an over-constrained step, and the prover beside it for an under-constrained one."""

    def __init__(self, work: StepInput, may_begin: Callable[[Turn], bool] = lambda _: True) -> None:
        self._may_begin = may_begin
        self.work, self.options, self.data = work, work.options, ProblemData(work.problem)
        known = {request.id for request in self.data.requests}
        self._impossible = work.problem.count_by_rank(r.id for r in work.problem.requests if r.id not in known)
        self._saved: bytes | None = None
        self._search: Search | None = None
        self._steering = work.steering
        self._steered: SteeredSearch | None = None
        self._offered: list[Tour] | None = None
        self._provers: dict[int | None, Prover] = {}
        self._first_columns: dict[Tour, float] = {}
        self._warm = WarmStart()
        self._plan: list[Tour] = []
        self._checked: list[Tour] = []
        self._report: Report = lambda _: None
        self._began = self._next_report = 0.0
        self._penalty = _penalty(self.data)
        self._exchanging = threading.Lock()

    def perform(self, work: StepInput, report: Report, began: float) -> StepResult:
        """`began` is the reading of `time.monotonic` at which `work.elapsed` seconds were used."""
        self.work, self._report, self._began = work, report, began
        if work.warm_start != self._saved:  # another process did the last step
            self._warm = pickle.loads(work.warm_start) if work.warm_start else WarmStart()
            self._search, self._steered, self._offered, self._provers = None, None, None, {}
        self._plan = self._tours_of(work.best)
        self._check_the_tables(self._plan)
        budget = Budget(work.step.seconds, began + self.options.time_limit - work.elapsed, self.options.repeatable)
        if self.data.net.requests:
            if self._steering and not self._steered:
                self._begin_steering(self._steering)
            if self._search:
                self._search.offer(self._plan)
            elif "search" not in self.options.without:
                self._search = Search(
                    self.data,
                    self._warm.search,
                    self._plan,
                    self.options.workers,
                    self.options.seed,
                    self.options.iterations,
                )
                self._tell()
            (self._over if work.step.side == "over" else self._under)(budget)
            self._exchange_plans()
            self._check_the_tables(self._best())
        result = self._result()
        if work.step.side == "over":
            result.exhausted = (self._search is None or self._search.ended) and not result.is_steering
            bound_gains = None in self._warm.proofs and self._warm.proofs[None].gains_quickly
            result.starved = self._search is not None and self._search.starved(self._share()) and not bound_gains
        else:
            result.exhausted = not any(self._open_goals())
        result.warm_start = self._saved = pickle.dumps(self._warm)
        return result

    def _begin_steering(self, steering: Steering) -> None:
        options, state = self.options, self._warm.steering
        state.plans = state.plans or [self.data.orders(self._plan)]
        self._steered = SteeredSearch(self.data, steering, state, options.workers, options.seed, options.iterations)

    def _exchange_plans(self) -> None:
        """Each of the two searches gets the other's best, so that the preferences never cost a request."""
        if not (steered := self._steered):
            return
        with self._exchanging:
            if self._search:
                self._search.offer(self.data.tours(steered.chosen.orders))
            if (best := self._best()) != self._offered:
                self._offered = best
                steered.offer(self.data.orders(best), math.fsum(map(self.data.cost, best)))

    def _tours_of(self, best: dict[str, Order]) -> list[Tour]:
        """The checked plan, less any route with a request that the tables have ruled out."""
        known = {request.id for request in self.data.requests}
        possible = {vehicle: order for vehicle, order in best.items() if all(name in known for name, _ in order)}
        if len(possible) < len(best):
            self._doubt_the_tables("a request of the plan is taken for impossible")
        return self.data.tours(possible)

    def _check_the_tables(self, plan: list[Tour]) -> None:
        try:
            if plan != self._checked:
                take_into_tables(self.data, plan)
        except Contradiction as error:
            self._doubt_the_tables(str(error))
        self._checked = plan

    def _doubt_the_tables(self, cause: str) -> None:
        self._warm.doubt = Doubt(EVERY_STAGE, cause)
        self._warm.doubt.raise_if_strict()

    @property
    def _doubt(self) -> Doubt | None:
        doubts = (self._warm.doubt, *(proof.doubt for proof in list(self._warm.proofs.values())))
        return next(filter(None, doubts), None)

    def _share(self) -> float:
        return (self.work.elapsed + time.monotonic() - self._began) / self.options.time_limit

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
            self._next_report = time.monotonic() + 0.25 + self.data.net.requests / 1000
            self._exchange_plans()
            self._report(self._result())

    def _in_problem(self, missing: Ranks) -> Ranks:
        return tuple(a + b for a, b in zip(missing, self._impossible, strict=True))

    def _result(self) -> StepResult:
        plan, proof = self._best(), self._warm.proofs.get(None)
        result = StepResult(self.data.orders(plan), penalty=self._penalty, impossible=self._impossible)
        result.cost = math.fsum(map(self.data.cost, plan))
        result.doubt = self._doubt
        if self._steering:
            result.preferred = self._steered.chosen.orders if self._steered else {}
            result.is_steering = self._steered is not None and not self._steered.ended
        if self._unproved_rank(plan) is None:
            result.fewest_unserved = self._in_problem(self.data.missing(plan))
        if proof:
            claim = proof.claim
            result.bound = Bound(self._in_problem(proof.goal.allowance), claim.bound, claim.stage)
            result.method, result.sub_jobs, result.links = claim.stage, proof.sub_jobs, proof.links_left
        if self.work.step.width != 0 and self.work.step.side == "under":
            result.sub_jobs = count_sub_jobs(self.work.problem, self.work.step.width)
        return result

    def _unproved_rank(self, plan: list[Tour]) -> int | None:
        """The first rank at which a plan might serve more."""
        for rank, missing in enumerate(self.data.missing(plan)):
            proof = self._warm.proofs.get(rank)
            if missing and not (
                proof and proof.goal == Goal(rank=rank).for_plan(self.data, plan) and proof.bound >= missing
            ):
                return rank
        return None

    @contextmanager
    def _searching(self) -> Iterator[None]:
        """Keep the search going on the other cores."""
        done = threading.Event()
        with ThreadPoolExecutor(1) as pool:
            running = None
            if self.options.workers > 1:
                running = pool.submit(self._run_searches, self.options.workers - 1, done.is_set, self._search)
            try:
                yield
            finally:
                done.set()
            if running:
                running.result()

    def _run_searches(self, threads: int, stop: Callable[[], bool], search: Search | None) -> None:
        """`search` is that for the cheapest plan, unless it has no more to find. The steered one gets more time."""
        steered = self._steered
        while search and steered and not (search.ended or steered.ended or stop()):
            if threads > 1:
                with ThreadPoolExecutor(1) as pool:
                    beside = pool.submit(search.run, threads // 2, self._share, stop, self._tell)
                    steered.run(threads - threads // 2, self._share, stop, self._tell)
                    beside.result()
            elif steered.state.iterations <= _STEERED_PER_PLAIN * search.state.iterations:
                steered.run(1, self._share, _after_some_work(steered.state), self._tell)
            else:
                search.run(1, self._share, _after_some_work(search.state), self._tell)
        if steered and not steered.ended:
            steered.run(threads, self._share, stop, self._tell)
        if search:
            search.run(threads, self._share, stop, self._tell)

    def _is_proved(self) -> bool:
        """Whether no plan serves more than the cheapest found, or costs less."""
        plan, proof = self._best(), self._warm.proofs.get(None)
        is_about_it = proof is not None and proof.goal == Goal().for_plan(self.data, plan)
        return bool(proof and is_about_it and self._met(proof, plan) and self._unproved_rank(plan) is None)

    def _over(self, budget: Budget) -> None:
        search, data = self._search, self.data
        if None not in self._warm.proofs:
            goal = Goal().for_plan(data, self._best())
            self._warm.proofs[None] = Proof(goal, Claim(first_bound(data, goal)))
        self._exchange_plans()
        all_placed = self._unproved_rank(self._best()) is None
        if self._steered:
            self._steered.all_placed = all_placed
            if self._is_proved() and not self._doubt:
                self._steered.end_if_free()
                search = None
        if search:
            search.all_placed = all_placed
        self._run_searches(self.options.workers, budget.spent, search)
        if search is None:
            return
        # The model is worth its time where it has helped; elsewhere it is tried ever more seldom.
        turn = self.work.step.round % (1 + min(3, self._warm.recombined_in_vain // 2))
        if self.work.step.round > 1 and turn == 0 and budget.until_deadline > 0.1 and data.net.requests <= 1000:
            seconds = 0.3 + budget.seconds / 2
            if search.guide.from_depots and self._share() > _LONG_RECOMBINATIONS_FROM:
                seconds += min(10.0, self.options.time_limit / 30)
            self._recombine(search, Budget(0.0, min(budget.deadline, time.monotonic() + seconds)))

    def _recombine(self, search: Search, budget: Budget) -> None:
        if self.options.repeatable:
            budget = Budget(0.0, self._began + self.options.time_limit - self.work.elapsed)
        priced = self._provers[None].routes() if None in self._provers else {}
        tours = recombine(search, priced, self.options.solver, budget, self.options.repeatable, self._searching)
        gained = tours is not None and search.offer(tours)
        self._warm.recombined_in_vain = 0 if gained else self._warm.recombined_in_vain + 1

    def _open_goals(self) -> Iterator[Goal]:
        """What is not yet proved about the best plan, and might be."""
        plan = self._best()
        if self._doubt or not self.data.net.requests:
            return
        for rank in dict.fromkeys((self._unproved_rank(plan), None)):
            goal, proof = Goal(rank=rank).for_plan(self.data, plan), self._warm.proofs.get(rank)
            if proof and proof.goal == goal:
                proof.reopen(goal.limit(self.data, goal.value(self.data, plan)))
            if proof is None or proof.goal != goal or not (proof.ended or self._met(proof, plan)):
                yield goal

    def _met(self, proof: Proof, plan: list[Tour]) -> bool:
        return proof.bound > proof.goal.limit(self.data, proof.goal.value(self.data, plan))

    def _prover(self, goal: Goal) -> Prover:
        proof = self._warm.proofs.setdefault(goal.rank, Proof(goal))
        if proof.goal != goal:
            proof = self._warm.proofs[goal.rank] = proof.for_goal(goal)
            self._provers.pop(goal.rank, None)
        if goal.rank not in self._provers:
            if goal.rank is None and not proof.branches.columns:
                proof.branches.columns = dict(self._first_columns)
            self._provers[goal.rank] = Prover(self.data, proof, self.options.proof_limits, self._may_begin)
        return self._provers[goal.rank]

    def _under(self, budget: Budget) -> None:
        width = math.inf if self.work.step.width is None else self.work.step.width
        for proof in self._warm.proofs.values():
            if proof.width != width:
                proof.force_width(width)
        if self._search and self.data.net.rules.apply and None not in self._provers:
            self._first_columns = self._search.archive(_FIRST_COLUMNS)  # while the search runs, its routes are torn
        with self._searching():
            while not budget.spent() and (goals := list(self._open_goals())):
                # While a large day's search is still placing requests, the number served cannot be proved.
                hopeless = self._search and self.data.net.requests > 130 and self._search.starved(self._share())
                for goal in goals[-1:] if hopeless else goals:
                    plan, prover = self._best(), self._prover(goal)
                    if self._doubt or goal.for_plan(self.data, plan) != goal:
                        break
                    if prover.proof.width != width:
                        prover.proof.force_width(width)
                    part = Budget(budget.seconds / 4 + 0.05, budget.deadline, budget.repeatable)
                    part.seconds = min(part.seconds, max(0.05, budget.seconds - budget.used))
                    prover.advance(plan, part, self._adopt)
                    budget.charge(part)
                    if prover.is_put_off:
                        return


def _after_some_work(state: SearchState | SteeringState) -> Callable[[], bool]:
    before = state.iterations
    return lambda: state.iterations > before


def _penalty(data: ProblemData) -> float:
    """A power of ten above the cost of any plan."""
    net = data.net
    fleet, rules = net.kinds, net.rules
    rates = ((fleet["per_minute"].max(initial=0.0), rules.paid), (fleet["per_km"].max(initial=0.0), rules.paid_km))
    legs = np.zeros(len(net.opens))
    for rate, tables in rates:
        for table in tables:
            legs += [rate * row.max(initial=0.0, where=row < np.inf) for row in table]
    dearest = sum(legs[: 2 * net.requests]) + len(net.kind_of) * (max(legs) + net.kinds["fixed"].max(initial=0.0))
    dearest += fleet["per_wait"] @ (fleet["count"] * (fleet["closes"] - np.minimum(fleet["opens"], fleet["paid_from"])))
    return 10.0 ** math.ceil(math.log10(dearest + net.extra.max(axis=0, initial=0.0).sum() + 2))
