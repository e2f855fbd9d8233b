"""Checks a plan, drafts its three files out of sight, and only then moves them into place."""

from __future__ import annotations

import os
import shutil
import uuid
from collections.abc import Mapping
from pathlib import Path

from pdptw_core.check import check
from pdptw_core.common.version import __version__
from pdptw_core.dispatch._changes import changes
from pdptw_core.dispatch._report import write_report
from pdptw_core.dispatch._workbook import write_workbook
from pdptw_core.dispatch.plan_file import write_json
from pdptw_core.plan import Plan
from pdptw_core.problem import Problem

FILES = ("dispatch.xlsx", "report.html", "plan.json")
DRAFT = ".pdptw-draft-"


def require_valid(problem: Problem, plan: Plan) -> None:
    """Raise unless the checker accepts the plan."""
    if broken := check(problem, plan).broken:
        raise ValueError("The plan breaks rules, and is not published:\n" + "\n".join(broken))


def write(
    problem: Problem,
    plan: Plan,
    folder: str | os.PathLike[str],
    *,
    earlier: Plan | None = None,
    made_from: Mapping[str, str] | None = None,
) -> Path:
    """Publish dispatch.xlsx, report.html and plan.json. Raises ValueError if the plan fails the check.

    With `earlier`, the workbook has a Changes sheet. `made_from` is recorded in the workbook and in plan.json.
    """
    require_valid(problem, plan)
    target, record = Path(folder), {"input": problem.name, "version": __version__, **(made_from or {})}
    exists = target.is_dir()
    draft = (target if exists else target.parent) / f"{DRAFT}{uuid.uuid4().hex[:8]}"
    draft.mkdir(parents=True)
    try:
        write_workbook(draft / FILES[0], problem, plan, changes(problem, plan, earlier) if earlier else None, record)
        write_report(draft / FILES[1], problem, plan)
        write_json(draft / FILES[2], problem, plan, record)
        for name in FILES:
            with open(draft / name, "r+b") as file:
                os.fsync(file.fileno())
        if exists:
            for name in FILES:  # the workbook first: if Excel holds it open, nothing has changed
                os.replace(draft / name, target / name)
        else:
            draft.rename(target)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return target
