"""The `pdptw` command. Each subcommand imports what it needs, so that `--direct` never loads Prefect."""

from __future__ import annotations

import math
import os
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from deployments import _days, _manager
from deployments._arguments import parser
from deployments._own_flows import import_own_flows
from pdptw_core import InputError, OptionError
from pdptw_core.loop import process

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0, or 2 if the input was refused, or 1 for any other failure."""
    args = parser().parse_args(argv)
    import_own_flows()
    with suppress(AttributeError):
        sys.stdout.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        return _COMMANDS[args.command](args) or 0
    except (InputError, OptionError) as error:
        print(error, file=sys.stderr)
        if (
            args.command == "plan"
            and isinstance(error, InputError)
            and any(c.means not in ("", c.title) for c in error.columns)
        ):
            _show_the_columns(error, args.out)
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


def _show_the_columns(error: InputError, out: Path) -> None:
    from pdptw_core.dispatch.columns_sheet import FILE, write_columns

    with suppress(OSError):
        write_columns(out / FILE, error.columns)
        print(f"{out / FILE} shows how each column was read.", file=sys.stderr)


def _workbook_name(path: Path) -> Path:
    if path.suffix.lower() != ".xlsx":
        raise OptionError(f"{path} would be a workbook. Give a name that ends in .xlsx.")
    return path


def _history(args: Namespace) -> None:
    _workbook_name(args.out)
    _manager.history(args)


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
    print(f"Wrote {args.file}: {_days.size_of(problem)}.", *(note.text for note in problem.notes))


def _init(args: Namespace) -> None:
    from deployments._init import init
    from deployments.doctor.findings import quoted
    from pdptw_core.loop.compiling import compile_the_rest_and_leave

    home = init(args.home)
    then = f"then run: pdptw serve {quoted(args.home)}"
    print(f"{home.root} is ready. Put your vehicles and places in {home.fleet.name}, {then}")
    if compile_the_rest_and_leave():
        print("The planner is now compiled for this computer in the background. That takes a minute or two, once.")


def _doctor(args: Namespace) -> int:
    from deployments.doctor.examination import examine
    from deployments.doctor.findings import show

    return 1 if show(examine(args.home)) else 0


def _serve(args: Namespace) -> None:
    from deployments._serve import serve

    serve(args.home, args.port)


_COMMANDS: dict[str, Callable[[Namespace], int | None]] = {
    "plan": _days.plan,
    "publish": _days.publish,
    "check": _days.check,
    "compare": _manager.compare,
    "history": _history,
    "template": _template,
    "convert": _instance,
    "generate": _instance,
    "init": _init,
    "serve": _serve,
    "doctor": _doctor,
}

if __name__ == "__main__":
    sys.exit(main())
