"""Runs OSRM's programs, which make a map into a graph.

They work in the graph's folder, on plain relative names: on Windows they cannot open every path.
"""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from pdptw_core.common.children import APART, python_calling
from pdptw_core.common.errors import OptionError
from pdptw_core.travel.maps._pieces import format_of
from pdptw_core.travel.maps._progress import Progress
from pdptw_core.travel.maps.extract import Extract, damaged
from pdptw_core.travel.maps.part import Part

_GOODS_VEHICLES = {
    "van": '{classes = {"goods"}, height = 2.7, width = 2.05, length = 6, weight = 3500, top_speed = 120, pace = 1}',
    "truck": '{classes = {"hgv", "goods"}, height = 3.8, width = 2.55, length = 10, weight = 12000, top_speed = 80, '
    "pace = 0.9}",
}
_SECONDS_FOR_A_MEGABYTE = 0.8
_SHARE_OF_THE_FIRST_STEP = 0.75


def build(extract: Extract, part: Part, profile: str, folder: Path) -> None:
    """Multi-level Dijkstra: contraction answers faster, but takes minutes on a grid of streets."""
    source = f"graph.{format_of(part.file).replace('pbf', 'osm.pbf')}"
    _bring(part.file, folder / source)
    _bring_the_profile(profile, folder)
    words = f"Building the {profile} roads of {extract.path.name}"
    progress, seconds = Progress(extract.announce, words), _SECONDS_FOR_A_MEGABYTE * part.share * extract.megabytes
    steps = (("extract", "-p", f"./{profile}.lua", source), ("partition", "graph"), ("customize", "graph"))
    for number, step in enumerate(steps, 1):
        extract.announce(
            f"{words}, step {number} of {len(steps)}." + " They are kept for the next time." * (number == 1)
        )
        if status := _run(step, folder, progress, seconds):
            raise _failure(extract.path, profile, status, (folder / "log").read_text(errors="replace"))
        if number == 1:
            seconds = progress.seconds / _SHARE_OF_THE_FIRST_STEP
    (folder / source).unlink()
    shutil.rmtree(folder / "lib")


def _installation() -> Path:
    """The folder with bin/ and share/. The Windows wheel has them beside its package."""
    import osrm

    return Path(osrm.__file__).parents[sys.platform == "win32"]


def _bring(file: Path, target: Path) -> None:
    """As a link where that is possible, and otherwise as a copy."""
    if sys.platform != "win32":
        with suppress(OSError):
            return target.symlink_to(file)
    shutil.copyfile(file, target)


def _bring_the_profile(profile: str, folder: Path) -> None:
    profiles = _installation() / ("share/osrm/profiles" if sys.platform == "win32" else "share/profiles")
    (folder / "lib").mkdir()
    for script in (*profiles.glob("lib/*.lua"), profiles / "car.lua", profiles / "bicycle.lua"):
        shutil.copyfile(script, folder / script.relative_to(profiles))
    if profile in _GOODS_VEHICLES:
        rules = Path(__file__).with_name("goods.lua").read_text(encoding="utf-8")
        (folder / f"{profile}.lua").write_text(f"local vehicle = {_GOODS_VEHICLES[profile]}\n{rules}", encoding="utf-8")


def _run(step: tuple[str, ...], folder: Path, progress: Progress, seconds: float) -> int:
    """Returns its status. A run that is killed leaves no build behind."""
    tool, environment = _installation() / "bin" / f"osrm-{step[0]}", dict(os.environ)
    if sys.platform == "win32":
        tool = tool.with_suffix(".exe")
        environment["PATH"] = os.pathsep.join((str(_installation() / "osrm_bindings.libs"), os.environ.get("PATH", "")))
    command = python_calling("pdptw_core.common.children.run_tied", str(tool), *step[1:])
    with (
        (folder / "log").open("w+b") as log,
        subprocess.Popen(
            command, cwd=folder, env=environment, stdin=subprocess.PIPE, stdout=log, stderr=log, **APART
        ) as process,
    ):
        while process.returncode is None:
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.5)
            progress.should_take(seconds)
    return process.returncode


def _failure(source: Path, profile: str, status: int, log: str) -> Exception:
    if status == 9 or "bad_alloc" in log or "bad allocation" in log or "space" in log[-500:]:
        return RuntimeError(
            f"The memory or the disk ran out while building the roads of {source}. Use a smaller extract."
        )
    if "no edges" in log.lower():
        return OptionError(f"The map {source} has no roads for a {profile}. Download an extract of your region.")
    return damaged(source, "".join(log.strip().splitlines()[-1:])[-100:])
