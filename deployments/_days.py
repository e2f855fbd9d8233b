"""The commands that work on one day: plan, publish and check."""

from __future__ import annotations

import json
import math
import tempfile
from argparse import Namespace
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import pdptw_core
from pdptw_core import InputError, Plan, Problem
from pdptw_core.common.words import count, number
from pdptw_core.dispatch.origin import made_from, problem_key
from pdptw_core.intake.cells.cell import Log
from pdptw_core.loop import process
from pdptw_core.loop.options import REPLAN_SECONDS, Options, parse_now, parse_widths
from pdptw_core.loop.refine import directly, refine, settled
from pdptw_core.loop.replan import is_of_the_day, replan


def size_of(problem: Problem) -> str:
    return f"{count(len(problem.requests), 'request')}, {count(len(problem.vehicles), 'vehicle')}"


def _read(args: Namespace, earlier: Path | None = None, now: float | None = None, log: Log | None = None) -> Problem:
    """The day, with the requests that the `earlier` plan has begun by `now`, or by its own, if the file lacks them."""
    from pdptw_core.dispatch.plan_file import read_json
    from pdptw_core.dispatch.shown import begun_requests
    from pdptw_core.intake.joining import joined
    from pdptw_core.intake.reader import Reading, read_file

    columns = {theirs: ours for theirs, _, ours in (pair.rpartition("=") for pair in args.column)}
    how = Reading(args.skip_bad_rows, args.encoding, columns, args.osrm, args.map, args.geocoder)
    day, lost = read_file(args.file, args.fleet, how, log or Log()), []
    if earlier and earlier.suffix.lower() == ".json":
        plan = read_json(earlier)
        lost = begun_requests(plan, now if now is not None else plan.now or -math.inf)
    return joined([day], [one for one in lost if one.request.id not in day.problem.request_by_id])


def _made_from(args: Namespace, options: Options) -> dict[str, str]:
    reading = {"skip_bad_rows": args.skip_bad_rows, "encoding": args.encoding, "columns": args.column}
    reading |= {"map": args.map and args.map.name, "geocoder": (args.geocoder or "").split("@")[-1]}
    return made_from(args.file, args.fleet, options, args.osrm, **reading)


def _require_writable(folder: Path) -> None:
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
    limit = args.time_limit if now is None or hasattr(args, "time_limit_given") else REPLAN_SECONDS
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
    _require_writable(args.out)
    reader = cache(partial(_read, args, args.start_from if now is not None else None, now))

    def earlier(problem: Problem) -> Plan | None:
        return pdptw_core.read_plan(args.start_from, problem) if args.start_from else None

    if args.direct:
        from deployments._terminal import progress

        start, write = earlier(problem := reader()), pdptw_core.write
        with progress(options.time_limit) as (watch, after_round):
            result = replan(
                problem,
                options,
                lambda day, own, first, judge: refine(day, own, directly, first, None, watch, after_round, judge),
                start,
            )
        write(problem, result, args.out, earlier=start, made_from=_made_from(args, options))
    else:
        from deployments._on_server import on_server
        from flows.plan import plan_in_flow

        with on_server(lambda: settled(reader(), options)):
            problem, result = plan_in_flow(args.file, reader, options, args.out, earlier, _made_from(args, options))
    _tell(problem, result, args.out)


def publish(args: Namespace) -> None:
    from pdptw_core.dispatch.by_hand import accepted, read_dispatch
    from pdptw_core.dispatch.plan_file import read_json
    from pdptw_core.dispatch.summary import cost_of_change

    now, how, stored = parse_now(args.now), "publish it all the same with --anyway", args.plan
    sheet = None if args.plan.suffix.lower() == ".json" else read_dispatch(args.plan)
    if sheet:  # the plan.json beside it knows more of the plan before the change, if it is the same plan
        stored, now = None, sheet.number("now") if now is None else now
        with suppress(InputError):
            beside = read_json(args.plan.with_name("plan.json"))
            stored = args.plan.with_name("plan.json") if beside.cost == sheet.number("cost") else None
    problem = _read(args, stored, now)
    earlier = read_json(stored) if stored else sheet.before(problem) if sheet else None
    assert earlier
    if not is_of_the_day(earlier, problem):
        raise pdptw_core.OptionError(
            f"{args.plan.name} is for {earlier.date}, and {args.file.name} for {problem.date}. Give the plan's own day."
        )
    if sheet:
        result = accepted(problem, sheet.plan(problem, earlier, now), args.plan.name, args.anyway, how)
    else:
        result = _as_stored(problem, earlier, args.plan, args.anyway, how)
    result = replace(result, revision=max(1, earlier.revision) + 1 if result is not earlier else earlier.revision)
    record = {name: text for name, text in _made_from(args, Options()).items() if name != "settings"}
    pdptw_core.write(
        problem,
        result,
        args.out,
        earlier=earlier if result.by_hand else None,
        made_from=record | {"plan": args.plan.name},
    )
    _tell(problem, result, args.out)
    if result.by_hand and earlier.cost:
        print(f"{'The change:':14}{cost_of_change(problem, result, earlier)}")


def _as_stored(problem: Problem, stored: Plan, path: Path, anyway: bool, how: str) -> Plan:
    """A stored plan keeps its proof only for the very problem that it was proved for. Otherwise it is timed again."""
    from pdptw_core.dispatch.by_hand import accepted
    from pdptw_core.intake.faults import refusal
    from pdptw_core.route.timetable import orders_of, timed_plan

    verdict = pdptw_core.check(problem, stored)
    if verdict.ok and json.loads(path.read_text(encoding="utf-8-sig")).get("problem_key") == problem_key(problem):
        return stored
    if math.isnan(verdict.cost):
        raise refusal(path.name, verdict.broken[0], "Give the day that this plan was made for.")
    retimed = (
        replace(stored, cost=verdict.cost)
        if verdict.ok or stored.now is not None
        else timed_plan(problem, orders_of(stored))
    )
    return accepted(problem, retimed, path.name, anyway, how)


def check(args: Namespace) -> int:
    from deployments._terminal import print_columns, print_times
    from pdptw_core.dispatch.summary import cost_in_words

    log = Log()
    try:
        problem = _read(args, args.plan, log=log)
    finally:
        print_columns(log.columns)
    print(f"{args.file.name} can be planned: {size_of(problem)}.")
    for note in sorted(problem.notes, key=lambda note: not note.warning):
        label = f"Skipped {note.skipped}" if note.skipped else "Warning" if note.warning else "Note"
        print(f"{label}: {note.where}: {note.text}")
    if args.plan is None:
        return 0
    given = pdptw_core.read_plan(args.plan, problem)
    verdict = pdptw_core.check(problem, given)
    if math.isfinite(verdict.cost):
        if args.plan.suffix.lower() != ".json":
            print_times(problem, given)
        cost = cost_in_words(problem, verdict.cost) if problem.in_money else f"{number(verdict.cost)} minutes"
        print(f"It serves {given.served} of {given.served + len(given.unserved)} requests at a cost of {cost}.")
    if given.unserved:
        print(f"On no route: {', '.join(entry.request for entry in given.unserved)}.")
    print("The plan keeps every rule." if verdict.ok else f"The plan breaks {count(len(verdict.broken), 'rule')}:")
    for text in verdict.broken:
        print(f"- {text}")
    return 0 if verdict.ok else 1
