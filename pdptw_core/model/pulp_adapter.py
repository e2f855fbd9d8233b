"""Solves a PuLP model and says what was proved, alike on PuLP 3.3 and PuLP 4."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import highspy
import pulp

_ABSOLUTE_GAP = 1e-6


@dataclass(frozen=True)
class Outcome:
    """`finished`: solved to optimality, or shown to have no solution. `found`: the variables hold a solution.

    No solution of the model, with or without its cutoff, is below `bound`.
    """

    finished: bool
    found: bool
    bound: float


def installed_solvers() -> list[str]:
    return list(pulp.listSolvers(onlyAvailable=True))


def solve(model: Any, solver: str, seconds: float, cutoff: float = math.inf, nodes: int | None = None) -> Outcome:
    """Minimise among the solutions that are at most `cutoff`. `nodes` limits HiGHS's tree.

    The cutoff is a row, because HiGHS's `objective_bound` is no cutoff for a MIP.
    """
    if model.objective.constant:
        raise ValueError("PuLP 3.3 leaves an objective's constant out of its bound; use a variable.")
    if math.isfinite(cutoff):
        if not any(coefficient for _, coefficient in model.objective.items()) and cutoff < 0:
            return Outcome(True, False, cutoff)
        model += model.objective <= cutoff, "cutoff"
    seconds = min(max(seconds, 0.01), 1e8)
    outcome = _with_highs(model, seconds, nodes) if solver == "HiGHS" else _with_other(model, solver, seconds)
    return Outcome(outcome.finished, outcome.found, min(outcome.bound, cutoff))


def _with_highs(model: Any, seconds: float, nodes: int | None) -> Outcome:
    # `threads` must be the same in all solves of a process. The default relative gap would hide whole minutes.
    limits: dict[str, Any] = {} if nodes is None else {"mip_max_nodes": nodes}
    solver = pulp.HiGHS(msg=False, timeLimit=seconds, gapRel=0.0, gapAbs=_ABSOLUTE_GAP, threads=1, **limits)
    try:
        model.solve(solver)
    except KeyError:  # PuLP 3.3 has no name for the status at a node limit
        if nodes is None:
            raise
    status, info, known = model.solverModel.getModelStatus(), model.solverModel.getInfo(), highspy.HighsModelStatus
    if status in (known.kInfeasible, known.kUnboundedOrInfeasible):  # every variable here is bounded
        return Outcome(True, False, math.inf)
    if status == known.kSolveError:  # numerical trouble: nothing is found, and nothing is proved
        return Outcome(False, False, -math.inf)
    if status not in (known.kOptimal, known.kTimeLimit, known.kSolutionLimit):
        raise RuntimeError(f"HiGHS stopped with the status {status.name}.")
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    found = found and all(variable.varValue is not None for variable, _ in model.objective.items())
    if status == known.kOptimal:
        return Outcome(True, found, info.objective_function_value - _ABSOLUTE_GAP)
    return Outcome(False, found, info.mip_dual_bound if math.isfinite(info.mip_dual_bound) else -math.inf)


def _with_other(model: Any, name: str, seconds: float) -> Outcome:
    """Other solvers give no bound through PuLP until they finish."""
    stats = model.solve(pulp.getSolver(name, msg=False, timeLimit=seconds, gapRel=0.0))
    if hasattr(stats, "has_solution"):
        optimal, infeasible, found = stats.status == 1, stats.status == -1, stats.has_solution
    else:  # PuLP 3.3 says Optimal at a time limit too; only `sol_status` tells the difference
        optimal, infeasible, found = model.sol_status == 1, model.status == -1, model.sol_status in (1, 2)
    if optimal:
        return Outcome(True, True, (model.objective.value() or 0.0) - _ABSOLUTE_GAP)
    # A solver that runs out of time while preprocessing may call the model infeasible.
    infeasible = infeasible and getattr(stats, "time", getattr(model, "solutionTime", 0.0)) < seconds
    return Outcome(infeasible, found, math.inf if infeasible else -math.inf)
