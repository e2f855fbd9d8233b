"""The streets and the water around a day's places."""

from __future__ import annotations

from collections import defaultdict
from contextlib import closing

import numpy as np

from pdptw_core.travel.maps.extract import Extract
from pdptw_core.travel.maps.index import open_index

KINDS = ("main", "water", "river", "through", "street")
"""From the most needed for finding one's way to the least."""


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
                    found[kind].append(np.frombuffer(points, "f4").reshape(-1, 2).astype(float))
    return found
