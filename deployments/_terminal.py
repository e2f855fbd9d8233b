"""What the command line shows."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import groupby

from pdptw_core import Plan, Problem
from pdptw_core.common.words import moment, number
from pdptw_core.dispatch.itinerary import trips_of
from pdptw_core.dispatch.summary import facts_of, warnings_of
from pdptw_core.loop.refine import Watch
from pdptw_core.loop.state import RunState
from pdptw_core.problem import ColumnReading


@contextmanager
def progress(time_limit: float, on_ctrl_c: str) -> Iterator[tuple[Watch, Watch]]:
    """Gives `watch` and `after_round`: one live line in a terminal, and a line for each round elsewhere."""
    origin, words = time.monotonic(), "starting"

    def watch(state: RunState) -> None:
        nonlocal origin, words
        origin, words = time.monotonic() - state.seconds, state.words if state.best.routes else words
        if state.notice:
            print(state.notice, file=sys.stderr, flush=True)

    def after_round(state: RunState) -> None:
        print(f"{state.seconds:6.1f} s  round {len(state.rounds)}: {state.words}", file=sys.stderr, flush=True)

    if not sys.stderr.isatty():
        yield watch, after_round
        return
    from rich.console import Console
    from rich.live import Live

    def line() -> str:
        clock = "" if words == "starting" else f"{time.monotonic() - origin:.0f} of {time_limit:g} s: "
        return f"{clock}{words}  (Ctrl-C {on_ctrl_c})"

    with Live(console=Console(stderr=True, highlight=False), get_renderable=line, transient=True):
        yield watch, lambda _: None


def print_summary(problem: Problem, plan: Plan) -> None:
    for warning in warnings_of(problem, plan):
        print(f"Warning: {warning}")
    for name, text in facts_of(problem, plan):
        print(f"{name + ':':14}{text}")


def print_times(problem: Problem, plan: Plan) -> None:
    """Each vehicle's stops, with the times at which they start."""
    for trip in trips_of(problem, plan):
        print(f"{trip.vehicle.id}: leaves at {moment(trip.leaves, problem.dial)}, drives {number(trip.minutes)} min")
        for visit in trip.visits:
            print(f"  {moment(visit.start, problem.dial)}  {visit.action:8}  {visit.request.id} at {visit.place.name}")


def print_columns(columns: list[ColumnReading]) -> None:
    """Each sheet's columns, with an example value and how they were understood."""
    for sheet, group in groupby(columns, key=lambda column: column.sheet):
        rows = [(c.title[:40], "".join(c.values[:1])[:24], c.remark + f"; try {c.flag}" * bool(c.flag)) for c in group]
        widths = [max(len(row[part]) for row in rows) for part in (0, 1)]
        print(sheet)
        for title, example, meaning in rows:
            print(f"  {title:{widths[0]}}  {example:{widths[1]}}  -> {meaning}")
    sys.stdout.flush()
