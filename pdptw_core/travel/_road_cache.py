"""Road times that a routing server has given, kept on disk by pair of points."""

from __future__ import annotations

import hashlib
import sqlite3
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress

import numpy as np

from pdptw_core.common.folders import writable_cache

_FRESH_DAYS, _KEPT_DAYS = 30, 365
_LEG = np.dtype([("to", "i8"), ("minutes", "f4"), ("km", "f4"), ("day", "i4")])


class Roads:
    """The legs between some points. NaN is not known, and inf is no road. `snaps` are metres to the nearest road."""

    def __init__(self, server: str, points: np.ndarray) -> None:
        self._file = writable_cache("roads") / f"{hashlib.sha256(server.encode()).hexdigest()[:16]}.sqlite"
        micro = np.round((points + np.array([90, 180])) * 1e6).astype(np.int64)
        self._keys, self._today = micro[:, 0] << 30 | micro[:, 1], int(time.time() // 86400)
        self.minutes, self.km = np.full((2, len(points), len(points)), np.nan, np.float32)
        self.fresh = np.zeros(self.minutes.shape, bool)
        self.snaps = np.zeros(len(points))
        self._fetched = np.zeros_like(self.fresh)
        with suppress(sqlite3.Error, ValueError), self._opened() as database:
            for i in range(len(points)):
                self.snaps[i], legs = self._stored(database, i)
                if len(legs):
                    found = legs[np.minimum(np.searchsorted(legs["to"], self._keys), len(legs) - 1)]
                    known = found["to"] == self._keys
                    self.minutes[i, known], self.km[i, known] = found["minutes"][known], found["km"][known]
                    self.fresh[i] = known & (found["day"] > self._today - _FRESH_DAYS)

    @contextmanager
    def _opened(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self._file, timeout=30)) as database, database:
                database.execute("CREATE TABLE IF NOT EXISTS origins (point INTEGER PRIMARY KEY, snap, day, legs)")
                yield database
        except sqlite3.DatabaseError as error:
            if not isinstance(error, sqlite3.OperationalError):  # damaged, not just busy: start afresh
                self._file.unlink(missing_ok=True)
            raise

    def _stored(self, database: sqlite3.Connection, i: int) -> tuple[float, np.ndarray]:
        row = database.execute("SELECT snap, legs FROM origins WHERE point = ?", (int(self._keys[i]),)).fetchone()
        return (row[0], np.frombuffer(row[1], _LEG)) if row else (0.0, np.zeros(0, _LEG))

    def enter(self, origins: Iterable[int], destinations: Iterable[int], minutes: np.ndarray, km: np.ndarray) -> None:
        """Take in a block of the table that was just fetched."""
        block = np.ix_(list(origins), list(destinations))
        self.minutes[block], self.km[block], self.fresh[block], self._fetched[block] = minutes, km, True, True

    def save(self) -> None:
        """A cache that cannot be written costs time, never the plan."""
        with suppress(sqlite3.Error, ValueError), self._opened() as database:
            for i in np.flatnonzero(self._fetched.any(axis=1)).tolist():
                new, old = np.zeros(np.count_nonzero(got := self._fetched[i]), _LEG), self._stored(database, i)[1]
                new["to"], new["minutes"], new["km"] = self._keys[got], self.minutes[i, got], self.km[i, got]
                new["day"] = self._today
                legs = np.concatenate([new, old[old["day"] > self._today - _KEPT_DAYS]])
                legs = legs[np.unique(legs["to"], return_index=True)[1]]
                row = (int(self._keys[i]), float(self.snaps[i]), self._today, legs.tobytes())
                database.execute("REPLACE INTO origins VALUES (?, ?, ?, ?)", row)
            database.execute("DELETE FROM origins WHERE day < ?", (self._today - _KEPT_DAYS,))
