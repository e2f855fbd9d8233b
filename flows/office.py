"""The three flows that `pdptw serve` deploys. The home folder comes from PDPTW_HOME, never from a form."""

import datetime as dt
import os
import time
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

from prefect import flow, get_run_logger
from prefect.runtime import flow_run
from prefect.states import Completed, Failed, State
from pydantic import Field

from flows import _artifacts
from flows._file_run import FileRun
from flows.home.arrivals import Arrivals
from flows.home.folders import Home
from flows.home.notifications import notify
from flows.home.settings import Settings
from flows.home.settings_file import load_settings
from pdptw_core.loop.options import parse_widths

__all__ = ["inbox", "manual", "nightly"]

_PUBLISHING_SECONDS = 20.0
_WIDTH = r"\s*([Nn]one|[0-9]*\.?[0-9]+)\s*"


def _office() -> tuple[Home, Settings]:
    home = Home(Path(os.environ["PDPTW_HOME"]))
    return home, load_settings(home.settings)


def _on_failure(_flow: Any, run: Any, state: State) -> None:
    if state.name != "Refused":
        notify(_office()[1], "failed", f"{run.name} failed", f"{state.message}\nThe input is still where it was.")


def _ended(outcome: str, name: str) -> State:
    if outcome == "Refused":
        return Failed(name=outcome, message=f"{name} was refused. The log says why.")
    return Completed(message=f"{name}: {outcome.lower()}.")


@flow(name="pdptw-inbox", flow_run_name="{file}", on_failure=[_on_failure], persist_result=False)
def inbox(file: Annotated[str, Field(description="The name of a file in the inbox.")]) -> State:
    """Plans a file that was dropped in the inbox."""
    home, settings = _office()
    dropped = [path for path in home.waiting(home.inbox) if path.name == file]
    run = dropped and FileRun(home, settings, dropped[0], settings.options(settings.inbox_time_limit), False)
    return _ended(run.handle() if run else "Skipped", file)


@flow(name="pdptw-manual", flow_run_name="{file}", on_failure=[_on_failure], persist_result=False)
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
) -> State:
    """Plans a file of your choice, also one from the archive."""
    home, settings = _office()
    options = replace(settings.options(time_limit), gap=float(gap), model=model, widths=parse_widths(widths))
    return _ended(FileRun(home, settings, home.inside(file), options, False).handle(), file)


@flow(name="pdptw-nightly", flow_run_name="night", on_failure=[_on_failure], persist_result=False)
def nightly() -> State:
    """Plans all that waits in tonight/, skipping faulty rows, and publishes before the "publish by" time."""
    home, settings = _office()
    log, arrivals, outcomes = get_run_logger(), Arrivals(), dict[Path, str]()
    deadline = settings.deadline(flow_run.scheduled_start_time or dt.datetime.now(dt.UTC))
    if late := time.time() > deadline:
        log.warning("The time to publish by has passed, so each file gets the inbox's time limit.")
    while files := [file for file in home.waiting(home.tonight) if file not in outcomes]:
        arrivals.look(files)
        spare = deadline - time.time() - _PUBLISHING_SECONDS * len(files)
        file = next(filter(arrivals.complete, files), None if late or spare > 0 else files[0])
        if file is None:
            time.sleep(0.5)
            continue
        finish_by = time.time() + settings.inbox_time_limit + 60 if late else time.time() + spare / len(files)
        limit = settings.inbox_time_limit if late else settings.nightly_time_limit
        try:
            outcomes[file] = FileRun(
                home, settings, file, replace(settings.options(limit), finish_by=finish_by), True
            ).handle()
        except Exception:
            log.exception("%s could not be planned, and stays in tonight/.", file.name)
            outcomes[file] = "Failed"
        if outcomes[file] != "Failed" and file.exists():  # it was replaced meanwhile
            del outcomes[file]
    if not outcomes:
        log.warning("No file was waiting in %s.", home.tonight)
        with _artifacts.optional("The notification"):
            notify(
                settings, "no file", "no file tonight", f"Nothing was waiting in {home.tonight}, so there is no plan."
            )
    message = (
        "; ".join(f"{file.name}: {outcome.lower()}" for file, outcome in outcomes.items()) or "No file was waiting."
    )
    if "Failed" in outcomes.values():
        return Failed(message=message)
    return Failed(name="Refused", message=message) if "Refused" in outcomes.values() else Completed(message=message)
