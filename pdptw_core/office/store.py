"""An office's one store: each day, and the files that it was made from. It is an SQLite database."""

from __future__ import annotations

import datetime as dt
import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

from pdptw_core.office.codec import decoded, encoded
from pdptw_core.office.day import Day
from pdptw_core.office.regulars import Call, calls_in

_TABLES = """
CREATE TABLE IF NOT EXISTS days (key TEXT PRIMARY KEY, date TEXT, fingerprint TEXT, fleet TEXT, day BLOB);
CREATE INDEX IF NOT EXISTS by_date ON days (date);
CREATE INDEX IF NOT EXISTS by_fingerprint ON days (fingerprint);
CREATE TABLE IF NOT EXISTS calls (date TEXT PRIMARY KEY, calls TEXT);
CREATE TABLE IF NOT EXISTS files (digest TEXT PRIMARY KEY, content BLOB);
"""
_SAVE_CALLS = "INSERT OR REPLACE INTO calls VALUES (?, ?)"
_PATIENCE = 120.0


def key_of(name: str, date: dt.date | None, alone: bool) -> str:
    """A name that is planned alone has a day for each date."""
    return f"{name.casefold()}/{date or ''}" if alone else str(date)


class Store:
    """Each call is a transaction, so any number of processes may use it."""

    def __init__(self, path: Path) -> None:
        self._path = path

    @contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(self._path, timeout=_PATIENCE)) as database:
            database.executescript(_TABLES)
            with database:
                yield database

    def _column(self, query: str, *values: str) -> list:
        with self._open() as database:
            return [row[0] for row in database.execute(query, values)]

    def day(self, key: str) -> Day | None:
        return next(map(decoded, self._column("SELECT day FROM days WHERE key = ?", key)), None)

    def save(self, day: Day, files: Mapping[str, bytes]) -> None:
        """`files` are the contents, by digest, that the day will need again."""
        fingerprint = day.published.fingerprint if day.published else ""
        row = (key_of(day.name, day.date, day.alone), str(day.date or ""), fingerprint, day.fleet_digest, encoded(day))
        with self._open() as database:
            database.executemany("INSERT OR IGNORE INTO files VALUES (?, ?)", files.items())
            database.execute("INSERT OR REPLACE INTO days VALUES (?, ?, ?, ?, ?)", row)
            if day.date and not day.alone:
                database.execute(_SAVE_CALLS, (str(day.date), json.dumps(calls_in(day.plan))))

    def save_calls(self, date: dt.date, calls: list[Call]) -> None:
        """For a date that an earlier release has planned."""
        with self._open() as database:
            database.execute(_SAVE_CALLS, (str(date), json.dumps(calls)))

    def calls_between(self, first: dt.date, last: dt.date) -> dict[dt.date, list[Call]]:
        """Who serves which place in each date's current plan."""
        with self._open() as database:
            rows = database.execute("SELECT date, calls FROM calls WHERE date BETWEEN ? AND ?", (str(first), str(last)))
            return {dt.date.fromisoformat(date): list(map(tuple, json.loads(calls))) for date, calls in rows}

    def file(self, digest: str) -> bytes | None:
        return next(iter(self._column("SELECT content FROM files WHERE digest = ?", digest)), None)

    def dates(self) -> list[dt.date]:
        """Of the days that use the standing fleet."""
        dates = self._column("SELECT date FROM days WHERE key = date") if self._path.exists() else []
        return list(map(dt.date.fromisoformat, dates))

    def fleets_since(self, date: dt.date) -> dict[dt.date, str]:
        """The digest of the fleet workbook that each such day was last held against."""
        with self._open() as database:
            rows = database.execute("SELECT date, fleet FROM days WHERE key = date AND date >= ?", [str(date)])
            return {dt.date.fromisoformat(day): fleet for day, fleet in rows}

    def between(self, first: dt.date, last: dt.date) -> Iterator[Day]:
        """One at a time, so that no writer waits. A home that has no store is left without one."""
        if self._path.exists():
            query = "SELECT key FROM days WHERE date BETWEEN ? AND ? ORDER BY date, key"
            yield from filter(None, map(self.day, self._column(query, str(first), str(last))))

    def alone_on(self, date: dt.date) -> list[Day]:
        return list(map(decoded, self._column("SELECT day FROM days WHERE key != date AND date = ?", str(date))))

    def with_the_fingerprint(self, fingerprint: str) -> list[Day]:
        return list(map(decoded, self._column("SELECT day FROM days WHERE fingerprint = ? LIMIT 5", fingerprint)))
