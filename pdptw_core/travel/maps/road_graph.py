"""Road times and shapes from an extract, by OSRM in this process."""

from __future__ import annotations

import importlib.util
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import numpy as np

from pdptw_core.travel.maps import room
from pdptw_core.travel.maps._paths import for_osrm
from pdptw_core.travel.maps.extract import Extract
from pdptw_core.travel.maps.part import part_around

PROFILES = ("car", "van", "truck", "bicycle")
_RECIPE = 2
"""Raise it when a goods vehicle or the build changes."""
_ROWS_AT_ONCE = 1000


def roads_available() -> bool:
    """osrm-bindings has wheels for Python 3.12 and later."""
    return importlib.util.find_spec("osrm") is not None


def graph_files(extract: Extract, profile: str, around: Sequence[tuple[float, float]] = ()) -> Path:
    """What `osrm-routed --algorithm MLD` would be given. The graph is built if this is its first use."""
    part = part_around(extract, around)

    def build(folder: Path) -> None:
        from pdptw_core.travel.maps import _osrm_tools

        room.require(extract, room.ROADS, part.share)
        _osrm_tools.build(extract, part, profile, folder)

    name = f"roads-{profile}-{_RECIPE}-{version('osrm-bindings')}{part.name}"
    return extract.built(name, build) / "graph.osrm"


class RoadGraph:
    """Points are (latitude, longitude)."""

    def __init__(self, extract: Extract, profile: str, around: Sequence[tuple[float, float]] = ()) -> None:
        """Of a large map, it has the part `around` these points."""
        import osrm

        self._osrm = osrm
        with for_osrm(graph_files(extract, profile, around)) as files:
            self._engine = osrm.OSRM(storage_config=files, algorithm="MLD", use_shared_memory=False)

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
