"""The three flows that plan an office's files."""

import datetime as dt
import time
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

from prefect import flow, get_run_logger
from prefect.runtime import flow_run
from prefect.states import Completed, Failed, State
from pydantic import Field

from flows._file_run import FileRun
from flows._form import typed_name, typed_time
from flows._refusals import REFUSED, ending_plainly, refused
from flows._serving import on_failure, the_office
from flows.home.arrivals import Arrivals
from flows.home.notifications import notify
from pdptw_core.loop.options import Options, parse_widths

__all__ = ["inbox", "manual", "nightly"]

_PUBLISHING_SECONDS, _GATHERING_SECONDS = 20.0, 15.0
_WIDTH = r"\s*([Nn]one|[0-9]*\.?[0-9]+)\s*"


def _ended(run: FileRun, outcome: str, name: str) -> State:
    if outcome == REFUSED:
        return refused(" ".join(run.refusals))
    return Completed(message=f"{name}: {outcome.lower()}.")


@flow(name="pdptw-inbox", flow_run_name="{file}", on_failure=[on_failure], persist_result=False)
@ending_plainly
def inbox(
    file: Annotated[str, Field(description="The name of a file in the inbox.")],
    together: Annotated[tuple[str, ...], Field(description="Files that came with it, for the same revision.")] = (),
    fleet: Annotated[bool, Field(description="No file has come, but the fleet workbook has been saved.")] = False,
) -> State:
    """Plans a file that was dropped in the inbox."""
    home, settings = the_office()
    run = FileRun(home, settings, lambda _: settings.options(settings.inbox_time_limit), "inbox")
    if fleet:
        return _ended(run, run.hold_against_the_fleet(), file)
    waiting = {path.name: path for path in home.waiting(home.inbox)}
    file = file if file in waiting else typed_name(file).removeprefix("inbox/")
    if file not in waiting:
        return Completed(message=f"{file}: skipped, as it is not in the inbox.")
    outcomes = run.handle([waiting[file]], [waiting[name] for name in together if name in waiting and name != file])
    return _ended(run, outcomes[waiting[file]], file)


@flow(name="pdptw-manual", flow_run_name="{file}", on_failure=[on_failure], persist_result=False)
@ending_plainly
def manual(
    file: Annotated[str, Field(title="File", min_length=1, description="In the home folder, as archive/monday.xlsx.")],
    time_limit: Annotated[float, Field(title="Time limit", gt=0, le=86_400, description="Seconds of planning.")] = 300,
    gap: Annotated[float, Field(title="Gap", ge=0, lt=1, description="Stop this close to the best: 0.01 is 1%.")] = 0,
    model: Annotated[
        Literal["routes", "steps"], Field(title="Model", description="steps is the thesis's, for a few requests only.")
    ] = "routes",
    widths: Annotated[
        str,
        Field(
            title="Widths",
            pattern=f"^({_WIDTH}(,{_WIDTH})*)?$",
            description="Usually empty. Or cuts, as none,30,20,10.",
        ),
    ] = "",
    now: Annotated[
        str, Field(title="Now", description="Such as 11:00: what began before then stands. Empty: by the clock.")
    ] = "",
) -> State:
    """Plans a file of your choice, also one from the archive."""
    home, settings = the_office()
    options = replace(settings.options(time_limit), gap=float(gap), model=model, widths=parse_widths(widths))
    options, path = replace(options, now=typed_time(now)), home.inside(typed_name(file))
    run = FileRun(home, settings, lambda _: options, "manual")
    return _ended(run, run.handle([path])[path], path.name)


@flow(name="pdptw-nightly", flow_run_name="night", on_failure=[on_failure], persist_result=False)
@ending_plainly
def nightly() -> State:
    """Plans all that waits in tonight/, skipping faulty rows, and publishes before the "publish by" time."""
    home, settings = the_office()
    log, arrivals, outcomes = get_run_logger(), Arrivals(), dict[Path, str]()
    due = flow_run.scheduled_start_time or dt.datetime.now(dt.UTC)
    deadline = settings.deadline(due)
    began = time.monotonic()
    if late := time.time() > deadline:
        log.warning("The time to publish by has passed, so each file gets the inbox's time limit.")

    def allowance(plans: int) -> Options:
        if late:
            return replace(
                settings.options(settings.inbox_time_limit), finish_by=time.time() + settings.inbox_time_limit + 60
            )
        spare = deadline - time.time() - _PUBLISHING_SECONDS * plans
        return replace(settings.options(settings.nightly_time_limit), finish_by=time.time() + spare / plans)

    run = FileRun(home, settings, allowance, "nightly")
    while files := [file for file in home.waiting(home.tonight) if file not in outcomes]:
        arrivals.look(files)
        hurried = not late and deadline - time.time() <= _PUBLISHING_SECONDS * len(files)
        whole = [file for file in files if hurried or arrivals.complete(file)]
        # The files of a date are planned together, so one that is still being copied is waited for a little.
        if not whole or (len(whole) < len(files) and time.monotonic() < began + _GATHERING_SECONDS):
            time.sleep(0.5)
            continue
        batch = list({home.stem(file).casefold(): file for file in reversed(whole)}.values())[::-1]
        for file, outcome in run.handle(batch).items():
            if outcome == "Failed" or file not in home.waiting(home.tonight):  # otherwise it was replaced meanwhile
                outcomes[file] = outcome
    standing = run.plan_the_standing_orders(settings.night_s_date(due))
    if standing:
        outcomes[home.fleet] = standing
    if not outcomes:
        log.warning("No file was waiting in %s.", home.tonight)
        notify(
            settings, "no file", "no file tonight", f"Nothing was waiting in {home.tonight}, so there is no plan.", log
        )
    message = (
        "; ".join(f"{file.name}: {outcome.lower()}" for file, outcome in outcomes.items()) or "No file was waiting."
    )
    if "Failed" in outcomes.values():
        return Failed(message=message)
    return (
        refused(" ".join([f"{message}.", *run.refusals]))
        if REFUSED in outcomes.values()
        else Completed(message=message)
    )
