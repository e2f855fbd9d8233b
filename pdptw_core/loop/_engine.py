"""Does tasks in this process. A model is built once for a run, and kept for its next task."""

from __future__ import annotations

import time
from typing import Protocol

from pdptw_core.loop.messages import Report, Result, Task
from pdptw_core.loop.options import OptionError
from pdptw_core.model.pulp_adapter import installed_solvers


class Model(Protocol):
    def perform(self, task: Task, report: Report, began: float) -> Result: ...


class Engine:
    def __init__(self) -> None:
        self._kept: dict[str, Model] = {}

    def perform(self, task: Task, report: Report) -> Result:
        began = time.monotonic()
        if task.run not in self._kept:
            self._kept.clear()
            self._kept[task.run] = _new_model(task)
        return self._kept[task.run].perform(task, report, began)


def _new_model(task: Task) -> Model:
    if (solver := task.options.solver) != "HiGHS" and solver not in (installed := installed_solvers()):
        raise OptionError(f"The solver {solver!r} is not installed. Choose from: {', '.join(installed)}.")
    if task.options.model == "steps":
        from pdptw_core.loop._step_model import StepModel

        return StepModel(task)
    from pdptw_core.loop._route_model import RouteModel  # Numba is loaded only for this model

    return RouteModel(task)
