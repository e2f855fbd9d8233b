"""Plans a day of pickups and deliveries, and proves how good the plan is.

problem = read("day.xlsx")
plan = solve(problem, time_limit=30)
assert check(problem, plan).ok
write(problem, plan, "out")
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pdptw_core.check import Verdict, check
from pdptw_core.common.errors import OptionError
from pdptw_core.common.version import __version__
from pdptw_core.intake.faults import Fault, InputError
from pdptw_core.loop.messages import SolverError
from pdptw_core.plan import Plan, Round, Route, Stop, Unserved
from pdptw_core.problem import Job, Note, Place, Problem, Request, Vehicle

if TYPE_CHECKING:
    from pdptw_core.dispatch.frames import stops_frame, unserved_frame
    from pdptw_core.dispatch.plan_file import read_plan
    from pdptw_core.dispatch.publish import write
    from pdptw_core.history.tables import history_frames
    from pdptw_core.intake.reader import read
    from pdptw_core.loop.solve import solve

__all__ = [
    "Fault",
    "InputError",
    "Job",
    "Note",
    "OptionError",
    "Place",
    "Plan",
    "Problem",
    "Request",
    "Round",
    "Route",
    "SolverError",
    "Stop",
    "Unserved",
    "Vehicle",
    "Verdict",
    "__version__",
    "check",
    "history_frames",
    "read",
    "read_plan",
    "solve",
    "stops_frame",
    "unserved_frame",
    "write",
]

_ON_FIRST_USE = {
    "history_frames": "history.tables",
    "read": "intake.reader",
    "read_plan": "dispatch.plan_file",
    "solve": "loop.solve",
    "stops_frame": "dispatch.frames",
    "unserved_frame": "dispatch.frames",
    "write": "dispatch.publish",
}


def __getattr__(name: str) -> Any:
    """The solver's process imports this package too, and has no use for Excel or pandas."""
    if name not in _ON_FIRST_USE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_ON_FIRST_USE[name]}"), name)
