"""What the flows that `pdptw serve` deploys share. The home folder comes from PDPTW_HOME, never from a form."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from prefect.logging import get_logger
from prefect.states import State

from flows._refusals import REFUSED
from flows.home.folders import Home
from flows.home.notifications import notify
from flows.home.settings import Settings
from flows.home.settings_file import load_settings


def the_office() -> tuple[Home, Settings]:
    home = Home(Path(os.environ["PDPTW_HOME"]))
    return home, load_settings(home.settings)


def on_failure(_flow: Any, run: Any, state: State) -> None:
    if state.name != REFUSED:
        words = f"{state.message}\nThe input is still where it was."
        notify(the_office()[1], "failed", f"{run.name} failed", words, get_logger("pdptw"))
