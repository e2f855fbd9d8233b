"""`pdptw init`."""

from __future__ import annotations

import shutil
from pathlib import Path

from flows.home.folders import FOLDERS, Home
from pdptw_core.intake.template import write_template


def init(root: Path) -> Home:
    """Make what is missing. Nothing that exists is touched."""
    home = Home(root)
    for name in FOLDERS:
        (home.root / name).mkdir(parents=True, exist_ok=True)
    if not home.settings.exists():
        shutil.copyfile(Path(__file__).with_name("_settings.toml"), home.settings)
    if not home.fleet.exists():
        write_template(home.fleet, ("Vehicles", "Places"))
    return home
