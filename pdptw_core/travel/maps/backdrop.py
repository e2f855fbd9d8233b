"""The streets and the water around a day's places."""

from __future__ import annotations

from collections import defaultdict
from contextlib import closing

import numpy as np

from pdptw_core.travel.maps.extract import Extract
from pdptw_core.travel.maps.index import open_index

KINDS = ("main", "water", "river", "through", "street")
"""From the most needed for finding one's way to the least."""
_QUARTER_KM = 3


def backdrop(
    extract: Extract, south: float, north: float, west: float, east: float, most: int
) -> dict[str, list[np.ndarray]]:
    """Lines of (latitude, longitude) that touch the box, by kind.

    A kind is left out if it would make more than `most`.
    """
    found, box = defaultdict(list), (south, north, west, east)
    within = "FROM lines WHERE kind = ? AND north >= ? AND south <= ? AND east >= ? AND west <= ?"
    with closing(open_index(extract)) as database:
        for kind in KINDS:
            (lines,) = database.execute(f"SELECT count(*) {within}", (kind, *box)).fetchone()
            if lines <= most:
                most -= lines
                for (points,) in database.execute(f"SELECT points {within}", (kind, *box)):
                    found[kind].append(_line(points))
    return found


def landmarks(extract: Extract, box: tuple[float, float, float, float], most: int) -> list[tuple[str, str, np.ndarray]]:
    """Names, each with its kind and a line or a point to stand on: the towns first, and then the streets by their rank.

    The box is south, north, west and east. A long street is named about every two kilometres.
    """
    towns = """SELECT name, latitude, longitude, max(km) FROM towns
        WHERE latitude BETWEEN ? AND ? AND longitude BETWEEN ? AND ?
        GROUP BY name, latitude, longitude ORDER BY 4 DESC LIMIT ?"""
    streets = """SELECT name, points, max(north - south + east - west) FROM lines
        WHERE kind = ? AND name != '' AND north >= ? AND south <= ? AND east >= ? AND west <= ?
        GROUP BY name, round(50 * south), round(40 * west) ORDER BY 3 DESC LIMIT ?"""
    with closing(open_index(extract)) as database:
        found = [
            (name, "town" if km > _QUARTER_KM else "quarter", np.array([point]))
            for name, *point, km in database.execute(towns, (*box, most // 4))
        ]
        for kind in ("main", "through", "street"):
            for name, points, _ in database.execute(streets, (kind, *box, most - len(found))):
                found.append((name, kind, _line(points)))
    return found


def _line(points: bytes) -> np.ndarray:
    return np.frombuffer(points, "f4").reshape(-1, 2).astype(float)
