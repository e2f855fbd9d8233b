"""The commands that work on one day: plan, publish and check."""

from __future__ import annotations

import math
import tempfile
from argparse import Namespace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import pdptw_core
from pdptw_core import Plan, Problem
from pdptw_core.common.words import count, number
from pdptw_core.dispatch.origin import made_from
from pdptw_core.intake.cells.cell import Log
from pdptw_core.loop import process
from pdptw_core.loop.options import REPLAN_SECONDS, Options, parse_now, parse_widths
from pdptw_core.loop.refine import directly, refine, settled
from pdptw_core.loop.replan import replan
from pdptw_core.loop.state import Judge
from pdptw_core.route.preferences import Steering

if TYPE_CHECKING:
    from pdptw_core.intake.reader import Reading
    from pdptw_core.office.by_files import DayByFiles


def size_of(problem: Problem) -> str:
    return f"{count(len(problem.requests), 'request')}, {count(len(problem.vehicles), 'vehicle')}"


def reading_of(args: Namespace) -> Reading:
    from pdptw_core.intake.reader import Reading

    columns = {theirs: ours for theirs, _, ours in (pair.rpartition("=") for pair in args.column)}
    return Reading(args.skip_bad_rows, args.encoding, columns, args.osrm, args.map, args.geocoder)


def _day(args: Namespace, earlier: Path | None, log: Log | None = None) -> DayByFiles:
    from pdptw_core.office.by_files import DayByFiles

    return DayByFiles(args.file, args.fleet, reading_of(args), earlier, log or Log())


def solved_directly(problem: Problem, options: Options, earlier: Plan | None, on_ctrl_c: str = "publishes") -> Plan:
    """Without Prefect, and with live progress."""
    from deployments._terminal import progress

    with progress(options.time_limit, on_ctrl_c) as (watch, after_round):

        def loop(
            day: Problem, own: Options, first: Plan | None, judge: Judge | None, steering: Steering | None
        ) -> Plan:
            return refine(day, own, directly, first, None, watch, after_round, judge, steering)

        return replan(problem, options, loop, earlier)


def _made_from(args: Namespace, options: Options) -> dict[str, str]:
    reading = {"skip_bad_rows": args.skip_bad_rows, "encoding": args.encoding, "columns": args.column}
    reading |= {"map": args.map and args.map.name, "geocoder": (args.geocoder or "").split("@")[-1]}
    return made_from(args.file, args.fleet, options, args.osrm, **reading)


def require_writable(folder: Path) -> None:
    """Better to hear of a folder that cannot be written now than after the planning."""
    nearest = next(parent for parent in (folder, *folder.resolve().parents) if parent.exists())
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(folder)) from None


def _tell(problem: Problem, plan: Plan, out: Path) -> None:
    from deployments._terminal import print_summary

    print_summary(problem, plan)
    print(f"{'Published:':14}{out / 'dispatch.xlsx'}, report.html, plan.json, arrivals.csv and phones/")


def plan(args: Namespace) -> None:
    process.start_early(args.model)
    widths, now = parse_widths(args.widths), parse_now(args.now)
    is_under_way = now is not None or args.results is not None
    limit = REPLAN_SECONDS if is_under_way and not hasattr(args, "time_limit_given") else args.time_limit
    options = Options(
        limit,
        args.gap,
        args.threads,
        args.seed,
        args.model,
        widths,
        args.solver,
        args.iterations,
        now=now,
        move_cost=args.move_cost,
    )
    require_writable(args.out)
    reader = cache(lambda: _day(args, args.start_from).to_plan(now, args.results, args.encoding))
    record = _made_from(args, options)
    if args.direct:
        revision, start = reader()
        result = revision.planned(solved_directly, options, start)
        revision.write(result, args.out, record, start if revision.now is None else None)
    else:
        from deployments._on_server import on_server
        from flows.plan import plan_in_flow

        with on_server(lambda: settled(reader()[0].problem, options)):
            result = plan_in_flow(args.file, reader, options, args.out, record)
    _tell(reader()[0].problem, result, args.out)


def publish(args: Namespace) -> None:
    from pdptw_core.dispatch.summary import cost_of_change

    revision, result, earlier = _day(args, args.plan).to_publish(parse_now(args.now), args.anyway)
    record = {name: text for name, text in _made_from(args, Options()).items() if name != "settings"}
    revision.write(result, args.out, record | {"plan": args.plan.name}, earlier, lists_changes=result.by_hand)
    _tell(revision.problem, result, args.out)
    if result.by_hand and earlier.cost:
        print(f"{'The change:':14}{cost_of_change(revision.problem, result, earlier)}")


def check(args: Namespace) -> int:
    from deployments._terminal import print_columns, print_times
    from pdptw_core.dispatch.summary import cost_in_words

    log = Log()
    try:
        day = _day(args, args.plan, log)
    finally:
        print_columns(log.columns)
    revision, given = day.to_check()
    problem = revision.problem
    print(f"{args.file.name} can be planned: {size_of(problem)}.")
    for note in sorted(problem.notes, key=lambda note: not note.warning):
        label = f"Skipped {note.skipped}" if note.skipped else "Warning" if note.warning else "Note"
        print(f"{label}: {note.where}: {note.text}")
    if given is None:
        return 0
    for warning in day.sheet.typed_times(problem, revision.day.plan) if day.sheet else ():
        print(f"Warning: {warning}")
    verdict = pdptw_core.check(problem, given)
    if math.isfinite(verdict.cost):
        if args.plan.suffix.lower() != ".json":
            print_times(problem, given)
        cost = cost_in_words(problem, verdict.cost) if problem.in_money else f"{number(verdict.cost)} minutes"
        print(f"It serves {given.served} of {given.served + len(given.unserved)} requests at a cost of {cost}.")
    if given.unserved:
        print(f"Not served: {', '.join(entry.request for entry in given.unserved)}.")
    print("The plan keeps every rule." if verdict.ok else f"The plan breaks {count(len(verdict.broken), 'rule')}:")
    for text in verdict.broken:
        print(f"- {text}")
    return 0 if verdict.ok else 1
