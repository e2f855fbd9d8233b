"""`pdptw init`."""

from __future__ import annotations

from pathlib import Path

from flows.home.folders import FOLDERS, Home
from flows.home.settings_file import default_settings_file
from pdptw_core.intake.template import write_template


def init(root: Path) -> Home:
    """Make what is missing. Nothing that exists is touched."""
    home = Home(root)
    for name in FOLDERS:
        (home.root / name).mkdir(parents=True, exist_ok=True)
    if not home.settings.exists():
        home.settings.write_text(default_settings_file(), encoding="utf-8")
    if not home.fleet.exists():
        write_template(home.fleet, ("Vehicles", "Places", "Standing Orders"))
    return home
