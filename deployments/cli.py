"""The `pdptw` command. Each subcommand imports what it needs, so that `--direct` never loads Prefect."""

from __future__ import annotations

import math
import os
import sys
import tempfile
from argparse import Namespace
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial
from pathlib import Path

import pdptw_core
from deployments._arguments import parser
from pdptw_core import InputError, OptionError, Plan, Problem
from pdptw_core.common.words import count, number
from pdptw_core.dispatch.origin import made_from
from pdptw_core.intake.cells.cell import Log
from pdptw_core.loop import process
from pdptw_core.loop.options import Options, parse_widths
from pdptw_core.loop.refine import directly, refine, settled

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0, or 2 if the input was refused, or 1 for any other failure."""
    args = parser().parse_args(argv)
    with suppress(AttributeError):
        sys.stdout.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        return _COMMANDS[args.command](args) or 0
    except (InputError, OptionError) as error:
        print(error, file=sys.stderr)
        return 2
    except OSError as error:
        what = error.filename2 or error.filename or "A file"
        remedy = "Close it if it is open, and check the folder's permissions and free space."
        print(f"{what} could not be written ({error.strerror or error}). {remedy}", file=sys.stderr)
    except RuntimeError as error:
        print(error, file=sys.stderr)
    except KeyboardInterrupt:
        print("Stopped before anything was published.", file=sys.stderr)
    finally:
        process.end_idle()
    return 1


def _read(args: Namespace, log: Log | None = None) -> Problem:
    from pdptw_core.intake.reader import Reading, read_with_log

    columns = {theirs: ours for theirs, _, ours in (pair.rpartition("=") for pair in args.column)}
    how = Reading(args.skip_bad_rows, args.encoding, columns, args.osrm)
    return read_with_log(args.file, args.fleet, how, log or Log())


def _made_from(args: Namespace, options: Options) -> dict[str, str]:
    reading = {"skip_bad_rows": args.skip_bad_rows, "encoding": args.encoding, "columns": args.column}
    return made_from(args.file, args.fleet, options, args.osrm, **reading)


def _plan(args: Namespace) -> None:
    process.start_early(args.model)
    widths = parse_widths(args.widths)
    options = Options(
        args.time_limit, args.gap, args.threads, args.seed, args.model, widths, args.solver, args.iterations
    )
    # Better to hear of a folder that cannot be written now than after the planning.
    nearest = next(folder for folder in (args.out, *args.out.resolve().parents) if folder.exists())
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(args.out)) from None
    from deployments import _terminal

    def earlier(problem: Problem) -> Plan | None:
        return pdptw_core.read_plan(args.start_from, problem) if args.start_from else None

    if args.direct:
        start, write = earlier(problem := _read(args)), pdptw_core.write
        with _terminal.progress(options.time_limit) as (watch, after_round):
            plan = refine(problem, options, directly, start, None, watch, after_round)
        write(problem, plan, args.out, earlier=start, made_from=_made_from(args, options))
    else:
        from deployments._on_server import on_server
        from flows.plan import plan_in_flow

        reader = cache(partial(_read, args))
        with on_server(lambda: settled(reader(), options)):
            problem, plan = plan_in_flow(args.file, reader, options, args.out, earlier, _made_from(args, options))
    _terminal.print_summary(problem, plan)
    print(f"{'Published:':14}{args.out / 'dispatch.xlsx'}, report.html and plan.json")


def _size(problem: Problem) -> str:
    return f"{count(len(problem.requests), 'request')}, {count(len(problem.vehicles), 'vehicle')}"


def _check(args: Namespace) -> int:
    from deployments._terminal import print_columns, print_times

    log = Log()
    try:
        problem = _read(args, log)
    finally:
        print_columns(log.columns)
    print(f"{args.file.name} can be planned: {_size(problem)}.")
    for note in sorted(problem.notes, key=lambda note: not note.warning):
        label = f"Skipped {note.skipped}" if note.skipped else "Warning" if note.warning else "Note"
        print(f"{label}: {note.where}: {note.text}")
    if args.plan is None:
        return 0
    plan = pdptw_core.read_plan(args.plan, problem)
    verdict = pdptw_core.check(problem, plan)
    if math.isfinite(verdict.cost):
        if args.plan.suffix.lower() != ".json":
            print_times(problem, plan)
        print(
            f"It serves {plan.served} of {len(problem.requests)} requests at a cost of {number(verdict.cost)} minutes."
        )
    if plan.unserved:
        print(f"On no route: {', '.join(entry.request for entry in plan.unserved)}.")
    print("The plan keeps every rule." if verdict.ok else f"The plan breaks {count(len(verdict.broken), 'rule')}:")
    for text in verdict.broken:
        print(f"- {text}")
    return 0 if verdict.ok else 1


def _workbook_name(path: Path) -> Path:
    if path.suffix.lower() != ".xlsx":
        raise OptionError(f"{path} would be a workbook. Give a name that ends in .xlsx.")
    return path


def _template(args: Namespace) -> None:
    from pdptw_core.intake.template import write_template

    if os.path.lexists(_workbook_name(args.file)):
        raise OptionError(f"{args.file} exists already, and may hold someone's work. Give another name.")
    write_template(args.file)
    print(f"Wrote {args.file}. Its Help sheet explains the columns.")


def _instance(args: Namespace) -> None:
    from pdptw_core.intake.instance_workbook import write_instance
    from pdptw_core.intake.instances import generate, read_instance

    if args.command == "convert":
        problem = read_instance(args.instance, args.vehicles)
    elif 0 <= args.capacity < math.inf:
        problem = generate(args.solomon, args.pairs, args.vehicles, args.capacity, args.seed)
    else:
        raise OptionError(f"The capacity cannot be {args.capacity}. Give 0 or more.")
    write_instance(problem, _workbook_name(args.file))
    print(f"Wrote {args.file}: {_size(problem)}.")


def _init(args: Namespace) -> None:
    from deployments._init import init

    home = init(args.home)
    print(f"{home.root} is ready. Put your vehicles and places in {home.fleet.name}, then run: pdptw serve {args.home}")


def _serve(args: Namespace) -> None:
    from deployments._serve import serve

    serve(args.home, args.port)


_COMMANDS: dict[str, Callable[[Namespace], int | None]] = {
    "plan": _plan,
    "check": _check,
    "template": _template,
    "convert": _instance,
    "generate": _instance,
    "init": _init,
    "serve": _serve,
}

if __name__ == "__main__":
    sys.exit(main())
