"""Tells when a dropped file is complete, by polling alone, so that it works on network shares."""

from __future__ import annotations

import time
import zipfile
from contextlib import suppress
from pathlib import Path

import psutil

_QUIET, _QUIET_IF_CUT_SHORT, _QUIET_IF_OPEN = 4.0, 45.0, 600.0
_GATHERING = 5.0
"""A whole file waits so many seconds more, at most, for others that are coming with it."""
Signature = tuple[int, int, int]


def signature(file: Path) -> Signature | None:
    """What changes while a file is being written, or None if it is gone."""
    with suppress(OSError):
        stat = file.stat()
        return stat.st_size, stat.st_mtime_ns, stat.st_ino
    return None


class Arrivals:
    """Tells which dropped files have been written to their end."""

    def __init__(self) -> None:
        self._seen: dict[Path, tuple[Signature | None, float]] = {}

    def look(self, files: list[Path]) -> None:
        """Note each file's present state, and since when it has had it."""
        now = {file: (signature(file), time.monotonic()) for file in files}
        self._seen = {f: old if (old := self._seen.get(f)) and old[0] == new[0] else new for f, new in now.items()}

    def complete(self, file: Path) -> bool:
        """A file must have stood still, and much longer if it looks cut short or is still open for writing."""
        quiet = time.monotonic() - self._seen[file][1]
        if quiet < _QUIET or (quiet < _QUIET_IF_CUT_SHORT and _cut_short(file)):
            return False
        return quiet > _QUIET_IF_OPEN or not _being_written(file)

    def is_in_a_crowd(self, file: Path, files: list[Path]) -> bool:
        """Whether other files have just come too, and are about to be complete."""
        now = time.monotonic()
        is_fresh = now - self._seen[file][1] < _QUIET + _GATHERING
        return is_fresh and any(now - self._seen[other][1] < _QUIET for other in files)


def _cut_short(file: Path) -> bool:
    try:
        with file.open("rb") as stream:
            start = stream.read(2)
        return len(start) < 2 or (start == b"PK" and not zipfile.is_zipfile(file))
    except OSError:
        return True


def _being_written(file: Path) -> bool:
    """Only this user's processes on this machine can be seen. A spreadsheet program's lock file excuses its hold."""
    if file.with_name(f"~${file.name}").exists() or file.with_name(f".~lock.{file.name}#").exists():
        return False
    for process in psutil.process_iter() if psutil.LINUX else ():
        with suppress(psutil.Error, OSError):
            if any(held.path == str(file) and held.mode != "r" for held in process.open_files()):
                return True
    return False
