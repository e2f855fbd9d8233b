"""One pass over an extract, into a database of its houses, streets, towns and the lines that the report draws."""

from __future__ import annotations

import math
import os
import sqlite3
from contextlib import closing
from pathlib import Path
from urllib.parse import quote

import numpy as np

from pdptw_core.common.errors import OptionError
from pdptw_core.travel.maps import room
from pdptw_core.travel.maps._progress import Progress, time_left
from pdptw_core.travel.maps.extract import Extract, damaged

_NAME = "index-4"
"""Raise its number when the tables, or the keys that `words` makes, change."""
_SCHEMA = """
PRAGMA journal_mode = OFF;
PRAGMA cache_size = -100000;
CREATE TABLE spots (key, street, number_key, number, postcode, town, suburb, latitude, longitude, interpolated);
CREATE TABLE streets (key, usual, PRIMARY KEY (key, usual)) WITHOUT ROWID;
CREATE TABLE spellings (spelling PRIMARY KEY, key) WITHOUT ROWID;
CREATE TABLE towns (key, name, km, latitude, longitude);
CREATE TABLE lines (kind, south, north, west, east, points, name);
"""
"""A spot is a house, or with an empty number a piece of a street. `streets` has the spots' keys by each other name of
theirs, and `spellings` by their words in full. A town reaches `km` from its centre."""
_NEIGHBOUR_KM = 0.4
_SORTING = 0.2
"""Its time, as a share of that for reading."""
KM_PER_DEGREE = 111.2


def index_folder(extract: Extract) -> Path:
    """The index is built if this is its first use."""
    return extract.built(_NAME, lambda draft: _build(extract, draft))


def is_indexed(extract: Extract) -> bool:
    return extract.has(_NAME)


def check_the_file(extract: Extract) -> None:
    """Raises OptionError for the damage that shows without reading it all, as when a download was cut short."""
    from pdptw_core.travel.maps._pieces import Pieces

    try:
        Pieces(extract.path)
    except RuntimeError as error:
        raise damaged(extract.path, error) from None


def open_index(extract: Extract) -> sqlite3.Connection:
    file = index_folder(extract) / "index.sqlite"
    # A share on Windows is //server/..., which SQLite takes only after an empty host.
    address = "file:///" + quote(os.fsencode(file.as_posix()).removeprefix(b"/"))
    return sqlite3.connect(f"{address}?mode=ro", uri=True, check_same_thread=False)


def _build(extract: Extract, folder: Path) -> None:
    from pdptw_core.travel.maps._reading import read_through
    from pdptw_core.travel.maps._taker import Taker

    room.require(extract, room.INDEX)
    words = f"Indexing the addresses of {extract.path.name}"
    extract.announce(f"{words}. This happens once for each map.")
    with closing(sqlite3.connect(folder / "index.sqlite")) as database, database:
        database.executescript(_SCHEMA)
        taker, progress = Taker(database), Progress(extract.announce, words, _SORTING)
        try:
            read_through(extract.path, taker, progress, folder if extract.is_large else None)
        except RuntimeError as error:
            if "space" in str(error).lower():
                raise RuntimeError(f"The disk filled up while {extract.path.name} was indexed. Make room.") from None
            raise damaged(extract.path, str(error)[:100]) from None
        (folder / "coordinates").unlink(missing_ok=True)
        if not database.execute("SELECT 1 FROM spots UNION ALL SELECT 1 FROM lines LIMIT 1").fetchone():
            raise OptionError(f"The map {extract.path} has no streets. Download an extract of your region.")
        if extract.is_large:
            extract.announce(f"{words}: all is read, and is now sorted, with {time_left(_SORTING * progress.seconds)}.")
        taker.spots.finish()
        _fill_in_towns(database)
        database.execute("CREATE TABLE localities AS SELECT DISTINCT postcode, town, suburb FROM spots")
        database.execute("CREATE INDEX by_box ON lines (kind, south, north, west, east)")


def _fill_in_towns(database: sqlite3.Connection) -> None:
    """A spot that names no town is in that of its nearest neighbour that does, or else of the nearest settlement."""
    from scipy.spatial import KDTree

    def rows_of(selection: str) -> np.ndarray:
        rows = database.execute(f"SELECT rowid, latitude, longitude FROM {selection}")
        return np.fromiter(rows, np.dtype((float, 3)))

    unknown = rows_of("spots WHERE town = ''")
    if not len(unknown):
        return
    to_km = KM_PER_DEGREE * np.array([1, math.cos(math.radians(np.median(unknown[:, 1])))])
    sources = (
        ("spots", "town", rows_of("spots WHERE town != ''"), _NEIGHBOUR_KM),
        ("towns", "name", rows_of("towns WHERE km BETWEEN 2 AND 8"), 4.0),
    )
    for table, column, known, km in sources:
        if not (len(known) and len(unknown)):
            continue
        nearest = KDTree(to_km * known[:, 1:]).query(to_km * unknown[:, 1:], distance_upper_bound=km)[1]
        found = nearest < len(known)
        # The ~ marks a town that is only inferred.
        update = f"UPDATE spots SET town = '~' || (SELECT {column} FROM {table} WHERE rowid = ?) WHERE rowid = ?"
        database.executemany(update, zip(map(int, known[nearest[found], 0]), map(int, unknown[found, 0]), strict=True))
        unknown = unknown[~found]
