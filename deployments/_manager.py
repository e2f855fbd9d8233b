"""The manager's commands: compare and history."""

from __future__ import annotations

import sys
from argparse import Namespace

from deployments._days import reading_of, require_writable, solved_directly
from pdptw_core.intake.cells.times import typed_date
from pdptw_core.loop import process
from pdptw_core.loop.options import Options


def compare(args: Namespace) -> None:
    process.start_early(Options.model)
    from pdptw_core.compare import run
    from pdptw_core.compare.answer import answer
    from pdptw_core.compare.change import Change
    from pdptw_core.compare.days import days_of_files
    from pdptw_core.compare.files import FILES, write_comparison

    options = Options(args.time_limit, args.gap, args.threads, args.seed)
    change = Change(tuple(args.without), tuple(args.another), args.against)
    require_writable(args.out)
    days = days_of_files(args.files, args.fleet, args.against, reading_of(args))
    comparison = run.compare(
        days,
        change,
        options,
        lambda day, own, earlier: solved_directly(day, own, earlier, "stops"),
        lambda words, _: print(words, file=sys.stderr, flush=True),
    )
    print(*answer(comparison), *comparison.notes, sep="\n")
    write_comparison(comparison, args.out)
    print(f"Wrote {args.out / FILES[0]} and {FILES[1]}.")


def history(args: Namespace) -> None:
    from pdptw_core.history.tables import history_of
    from pdptw_core.history.workbook import sentences, write_history

    found = history_of(args.home, typed_date(args.first), typed_date(args.last))
    write_history(found, args.out)
    print(*sentences(found), *found.notes, f"Wrote {args.out}.", sep="\n")
