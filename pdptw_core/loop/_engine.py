"""Carries out steps in this process. A model is built once for a run, and kept for its next step."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol

from pdptw_core.common.errors import OptionError
from pdptw_core.loop.messages import Report, StepInput, StepResult
from pdptw_core.model.pulp_adapter import installed_solvers

if TYPE_CHECKING:
    from pdptw_core.under.proof import Turn


class Model(Protocol):
    """The two steps of one formulation."""

    def perform(self, work: StepInput, report: Report, began: float) -> StepResult: ...


class Engine:
    """Keeps the model of the latest run."""

    def __init__(self, may_begin: Callable[[Turn], bool] = lambda _: True) -> None:
        """A stage of the proof that may not begin yet is put off until the next step."""
        self._may_begin = may_begin
        self._kept: dict[str, Model] = {}

    def perform(self, work: StepInput, report: Report) -> StepResult:
        began = time.monotonic()
        if work.run not in self._kept:
            self._kept.clear()
            self._kept[work.run] = _new_model(work, self._may_begin)
        return self._kept[work.run].perform(work, report, began)


def _new_model(work: StepInput, may_begin: Callable[[Turn], bool]) -> Model:
    if (solver := work.options.solver) != "HiGHS" and solver not in (installed := installed_solvers()):
        raise OptionError(f"The solver {solver!r} is not installed. Choose from: {', '.join(installed)}.")
    if work.options.model == "steps":
        from pdptw_core.loop._step_model import StepModel

        return StepModel(work)
    from pdptw_core.loop._route_model import RouteModel  # Numba is loaded only for this model

    return RouteModel(work, may_begin)
