"""The manager's two flows: what a change of fleet is worth, and what a week has cost."""

import datetime as dt
import tempfile
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo

from prefect import flow, get_run_logger
from prefect.runtime import flow_run
from prefect.states import Completed, State
from pydantic import Field

from flows import _artifacts, _rounds
from flows._form import typed_name, typed_names
from flows._refusals import ending_plainly
from flows._serving import on_failure, the_office
from flows.home.notifications import notify
from pdptw_core import OptionError, Plan, Problem
from pdptw_core.compare.answer import answer
from pdptw_core.compare.change import Change
from pdptw_core.compare.days import days_of_an_office
from pdptw_core.compare.files import FILES, write_comparison
from pdptw_core.compare.run import compare
from pdptw_core.intake.cells.times import typed_date
from pdptw_core.loop.options import Options

__all__ = ["weekly", "what_if"]

_DATE = "Such as 2026-03-30."


@flow(name="pdptw-what-if", flow_run_name="what if, from {first}", on_failure=[on_failure], persist_result=False)
@ending_plainly
def what_if(
    first: Annotated[str, Field(title="From", description=f"The first date. {_DATE}")],
    last: Annotated[str, Field(title="To", description="The last date. Empty: the first alone.")] = "",
    without: Annotated[str, Field(title="Without", description="Vehicles to do without, as Van 3, Van 4.")] = "",
    another: Annotated[str, Field(title="Another like", description="Vehicles to have one more of.")] = "",
    against: Annotated[
        str, Field(title="Other fleet", description="A second fleet workbook in the home folder, as summer.xlsx.")
    ] = "",
    time_limit: Annotated[float, Field(title="Time limit", gt=0, le=86_400, description="Seconds for each plan.")] = 60,
) -> State:
    """Plans those dates' orders with the fleet as it is and as it might be. No day's plan is changed."""
    home, settings = the_office()
    log, progress = get_run_logger(), _artifacts.Progress("the comparison")
    other = home.inside(typed_name(against)) if against.strip() else None
    change = Change(typed_names(without), typed_names(another), other)
    dates = typed_date(first), typed_date(last.strip() or first)

    def solve(problem: Problem, options: Options, earlier: Plan | None) -> Plan:
        return _rounds.run_rounds(problem, options, earlier, "", settings.planning_dask_scheduler, has_a_bar=False)

    def tell(words: str, share: float) -> None:
        log.info("%s", words)
        progress.show(share)

    with tempfile.TemporaryDirectory(prefix="pdptw-") as scratch:
        how = settings.rules(home.root, log.info).how
        days = _rounds.read(lambda: days_of_an_office(home.root, *dates, other, how, Path(scratch)))
        comparison = compare(days, change, settings.options(time_limit), solve, tell)
    with home.lock("/what-if"):
        workbook = write_comparison(comparison, home.next_revision("what-if")) / FILES[0]
    progress.show(1.0)
    lines = [*answer(comparison), f"Workbook: {workbook}"]
    log.info("%s", "\n".join(lines))
    _artifacts.show_lines("comparison", lines)
    return Completed(message=lines[0])


@flow(name="pdptw-weekly", flow_run_name="history", on_failure=[on_failure], persist_result=False)
@ending_plainly
def weekly(
    first: Annotated[str, Field(title="From", description=f"{_DATE} Empty: last week's Monday.")] = "",
    last: Annotated[str, Field(title="To", description="Empty: six days after the first.")] = "",
) -> State:
    """Writes what last week has cost, and how it went, to outbox/history."""
    from pdptw_core.history.tables import history_of
    from pdptw_core.history.workbook import sentences, write_history

    home, settings = the_office()
    log = get_run_logger()
    due = (flow_run.scheduled_start_time or settings.clock()).astimezone(ZoneInfo(settings.timezone)).date()
    begins = typed_date(first) if first.strip() else due - dt.timedelta(due.weekday() + 7)
    ends = typed_date(last) if last.strip() else begins + dt.timedelta(6)
    try:
        history = history_of(home.root, begins, ends)
    except OptionError as error:
        if first.strip() or last.strip():
            raise
        log.info("%s", error)  # a week without work is no fault
        notify(settings, "no file", "no history for last week", str(error), log)
        return Completed(message=str(error))
    workbook = write_history(history, home.outbox / "history" / f"{begins} to {ends}.xlsx")
    lines = [*sentences(history), f"Workbook: {workbook}"]
    log.info("%s", "\n".join(lines))
    _artifacts.show_lines("history", lines)
    notify(settings, "published", f"the history of {begins} to {ends}", "\n".join(lines), log)
    return Completed(message=lines[0])
