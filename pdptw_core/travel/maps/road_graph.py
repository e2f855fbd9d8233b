"""Road times and shapes from an extract, by OSRM in this process."""

from __future__ import annotations

import importlib.util
import subprocess
import sys
import time
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import numpy as np

from pdptw_core.common.errors import OptionError
from pdptw_core.travel.maps.extract import Extract, damaged

PROFILES = ("car", "van", "truck", "bicycle")
_RECIPE = 2
"""Raise it when a goods vehicle or the build changes."""
_GOODS_VEHICLES = {
    "van": '{classes = {"goods"}, height = 2.7, width = 2.05, length = 6, weight = 3500, top_speed = 120, pace = 1}',
    "truck": '{classes = {"hgv", "goods"}, height = 3.8, width = 2.55, length = 10, weight = 12000, top_speed = 80, '
    "pace = 0.9}",
}
_ROWS_AT_ONCE = 1000
_WITH_ITS_PARENT = """
import os, subprocess, sys, threading
tool = subprocess.Popen(sys.argv[1:], stdin=subprocess.DEVNULL)
threading.Thread(target=lambda: (os.read(0, 1), tool.kill()), daemon=True).start()
os._exit(min(255, abs(tool.wait())))
"""
"""Runs a tool, and ends it when stdin closes, so that a killed run leaves no build behind."""


def roads_available() -> bool:
    """osrm-bindings has wheels for Python 3.12 and later, on Linux and macOS."""
    return importlib.util.find_spec("osrm") is not None


def graph_files(extract: Extract, profile: str) -> Path:
    """What `osrm-routed --algorithm MLD` would be given. The graph is built if this is its first use."""
    name = f"roads-{profile}-{_RECIPE}-{version('osrm-bindings')}"
    return extract.built(name, lambda draft: _build(extract, profile, draft)) / "graph.osrm"


def _build(extract: Extract, profile: str, folder: Path) -> None:
    """Multi-level Dijkstra: contraction answers faster, but takes minutes on a grid of streets where this takes
    seconds.
    """
    import osrm

    root, began = Path(osrm.__file__).parent, time.monotonic()
    script = root / "share/profiles" / f"{profile}.lua"
    if profile in _GOODS_VEHICLES:
        given = f"local folder = [==[{script.parent.as_posix()}]==]\nlocal vehicle = {_GOODS_VEHICLES[profile]}\n"
        script = folder / f"{profile}.lua"
        script.write_text(given + Path(__file__).with_name("goods.lua").read_text(encoding="utf-8"), encoding="utf-8")
    source = extract.path
    if not source.name.endswith((".pbf", ".osm", ".bz2")):
        raise OptionError(f"The map {source} has an unusual name. Let it end in .osm.pbf, or in .osm if it is XML.")
    steps = (("extract", "-p", str(script), "-o", "graph", str(source)), ("partition", "graph"), ("customize", "graph"))
    for number, (tool, *arguments) in enumerate(steps, 1):
        words = f"Building the {profile} roads of {source.name}, step {number} of {len(steps)}"
        extract.announce(f"{words}. This happens once for each map.")
        command = [sys.executable, "-I", "-c", _WITH_ITS_PARENT, str(root / "bin" / f"osrm-{tool}"), *arguments]
        with (
            (folder / "log").open("w+b") as log,
            subprocess.Popen(command, cwd=folder, stdin=subprocess.PIPE, stdout=log, stderr=log) as process,
        ):
            while process.returncode is None:
                try:
                    process.wait(30)
                except subprocess.TimeoutExpired:
                    extract.announce(f"{words}: {time.monotonic() - began:.0f} s so far.")
        if process.returncode:
            raise _failure(source, profile, process.returncode, (folder / "log").read_text(errors="replace"))


def _failure(source: Path, profile: str, status: int, log: str) -> Exception:
    if status == 9 or "bad_alloc" in log or "space" in log[-500:]:
        return RuntimeError(
            f"The memory or the disk ran out while building the roads of {source}. Use a smaller extract."
        )
    if "no edges" in log.lower():
        return OptionError(f"The map {source} has no roads for a {profile}. Download an extract of your region.")
    return damaged(source, "".join(log.strip().splitlines()[-1:])[-100:])


class RoadGraph:
    """Points are (latitude, longitude)."""

    def __init__(self, extract: Extract, profile: str) -> None:
        import osrm

        files = str(graph_files(extract, profile))
        self._osrm, self._engine = osrm, osrm.OSRM(storage_config=files, algorithm="MLD", use_shared_memory=False)

    def table(self, points: Sequence[tuple[float, float]]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Minutes and kilometres between the points' nearest roads, and each point's metres from its road."""
        asked, n = [(longitude, latitude) for latitude, longitude in points], len(points)
        seconds, metres, gaps = np.zeros((n, n)), np.zeros((n, n), np.float32), np.zeros(n)
        for first in range(0, n, _ROWS_AT_ONCE):
            rows = list(range(first, min(n, first + _ROWS_AT_ONCE)))
            # OSRM wants two points at least.
            wanted = self._osrm.TableParameters(
                coordinates=asked if n > 1 else 2 * asked,
                sources=rows,
                destinations=list(range(n)),
                annotations=["duration", "distance"],
            )
            answer = self._engine.Table(wanted)
            for table, name in ((seconds, "durations"), (metres, "distances")):
                for row, values in zip(rows, answer[name], strict=True):
                    table[row] = list(values)
            gaps[rows] = [source["distance"] for source in answer["sources"]]
        return np.where(np.isnan(seconds), np.inf, np.maximum(seconds, 0.0) / 60), np.maximum(metres, 0.0) / 1000, gaps

    def shape(self, origin: tuple[float, float], destination: tuple[float, float]) -> list[tuple[float, float]]:
        """The points along the road from one to the other; none if there is no road."""
        wanted = self._osrm.RouteParameters(
            coordinates=[origin[::-1], destination[::-1]], overview="full", geometries="geojson"
        )
        try:
            line = self._engine.Route(wanted)["routes"][0]["geometry"]["coordinates"]
        except RuntimeError:
            return []
        return [(point[1], point[0]) for point in line]
