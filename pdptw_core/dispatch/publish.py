"""Checks a plan, drafts its files out of sight, and only then moves them into place."""

from __future__ import annotations

import os
import re
import shutil
import uuid
from collections.abc import Mapping
from itertools import count
from pathlib import Path

from pdptw_core.check import check
from pdptw_core.common.version import __version__
from pdptw_core.dispatch._arrivals import write_arrivals
from pdptw_core.dispatch._workbook import write_workbook
from pdptw_core.dispatch.changes import Change, changes_since, missed_windows
from pdptw_core.dispatch.itinerary import trips_of
from pdptw_core.dispatch.pages.phone import MARK, phone_page
from pdptw_core.dispatch.pages.report import report_page
from pdptw_core.dispatch.plan_file import write_json
from pdptw_core.dispatch.replacing import DRAFT, replace_all
from pdptw_core.loop.replan import is_of_the_day
from pdptw_core.plan import Plan
from pdptw_core.problem import Problem

FILES = ("dispatch.xlsx", "report.html", "plan.json", "arrivals.csv")
PHONES = "phones"


def require_valid(problem: Problem, plan: Plan) -> None:
    """Raise unless the checker accepts the plan, but for the rules that a dispatcher has overruled."""
    if broken := [text for text in check(problem, plan).broken if text not in plan.overruled]:
        raise ValueError("The plan breaks rules, and is not published:\n" + "\n".join(broken))


def write(
    problem: Problem,
    plan: Plan,
    folder: str | os.PathLike[str],
    *,
    earlier: Plan | None = None,
    made_from: Mapping[str, str] | None = None,
) -> Path:
    """Publish dispatch.xlsx, report.html, plan.json, arrivals.csv and phones/. Raises ValueError if the plan fails the
    check.

    With an `earlier` plan of the same date, the workbook has a Changes sheet. `made_from` is recorded in the workbook
    and in plan.json.
    """
    return publish(problem, plan, folder, earlier, made_from)


def publish(
    problem: Problem,
    plan: Plan,
    folder: str | os.PathLike[str],
    earlier: Plan | None,
    made_from: Mapping[str, str] | None,
    day: object = None,
) -> Path:
    """As `write`. `day` is its order book as JSON values, which plan.json keeps for the next plan."""
    require_valid(problem, plan)
    target, record = Path(folder), {"input": problem.name, "version": __version__, **(made_from or {})}
    exists = target.is_dir()
    draft = (target if exists else target.parent) / f"{DRAFT}{uuid.uuid4().hex[:8]}"
    draft.mkdir(parents=True)
    try:
        earlier = earlier if earlier and is_of_the_day(earlier, problem) else None
        changes = changes_since(problem, plan, earlier) if earlier else None
        missed = missed_windows(problem, plan, earlier) if earlier else []
        write_workbook(draft / FILES[0], problem, plan, earlier, changes, missed, record | _about(problem, plan))
        (draft / FILES[1]).write_text(report_page(problem, plan, changes or [], missed), encoding="utf-8")
        write_json(draft / FILES[2], problem, plan, record, day)
        write_arrivals(draft / FILES[3], problem, plan)
        pages = _write_phone_pages(draft / PHONES, problem, plan, changes or [], record.get("name", ""))
        for name in (*FILES, *pages):
            with open(draft / name, "r+b") as file:
                os.fsync(file.fileno())
        if exists:
            replace_all(draft, target, [*FILES, *pages], _stale_pages(target, pages))
        else:
            draft.rename(target)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return target


def _about(problem: Problem, plan: Plan) -> dict[str, str]:
    """What a workbook that comes back changed must still tell of its plan."""
    facts = {"date": problem.date, "revision": plan.revision or None, "cost": plan.cost, "now": plan.now}
    return {name: str(value) for name, value in facts.items() if value is not None}


def _stale_pages(target: Path, pages: list[str]) -> list[str]:
    """Those of vehicles that are no longer used. A share may take a name in another case for the same."""
    folder, wanted = target / PHONES, {name.casefold(): name for name in pages}
    stale = []
    for page in folder.glob("*.html"):
        twin = target / wanted.get(f"{PHONES}/{page.name}".casefold(), DRAFT)
        is_replaced = twin.exists() and twin.samefile(page)
        if not is_replaced and MARK in page.read_text(encoding="utf-8", errors="replace"):
            stale.append(f"{PHONES}/{page.name}")
    return stale


def _write_phone_pages(folder: Path, problem: Problem, plan: Plan, changes: list[Change], day: str) -> list[str]:
    """Returns their paths, from the results' folder."""
    folder.mkdir()
    names, paths = _page_names(problem), []
    for trip in trips_of(problem, plan):
        own = [change for change in changes if change.vehicle == trip.vehicle.id]
        (folder / names[trip.vehicle.id]).write_text(phone_page(problem, plan, trip, own, day), encoding="utf-8")
        paths.append(f"{PHONES}/{names[trip.vehicle.id]}")
    return paths


def _page_names(problem: Problem) -> dict[str, str]:
    """By vehicle, whichever are used. They differ also where a share ignores their case."""
    names, taken = {}, set()
    for vehicle in sorted(problem.vehicle_by_id):
        stem = re.sub(r"[^\w -]", "_", vehicle)[:50].strip() or "Vehicle"
        stem += "_" if re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", stem.lower()) else ""
        choices = (f"{stem} ({number}).html" if number > 1 else f"{stem}.html" for number in count(1))
        names[vehicle] = next(name for name in choices if name.casefold() not in taken)
        taken.add(names[vehicle].casefold())
    return names
