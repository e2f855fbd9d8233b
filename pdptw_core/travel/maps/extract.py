"""An OpenStreetMap extract, and the cache of what is built from it."""

from __future__ import annotations

import hashlib
import json
import os
import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from pdptw_core.common.errors import OptionError
from pdptw_core.common.folders import writable_cache

Announce = Callable[[str], None]
"""Is told, in a line of text, of work that takes a while."""

_UNUSED_DAYS = 60
_MANIFEST = "sizes.json"
LARGE_MEGABYTES = 20
"""The roads of a smaller map are prepared whole."""
SURE_KM = 5
"""Of a larger one, all are there so far around the places."""
_TIMES_A_PBF = {".osm": 15.0, ".bz2": 1.7, ".gz": 2.5}


def damaged(path: Path, why: object) -> OptionError:
    return OptionError(
        f"The map {path} is damaged, or is no OpenStreetMap extract ({why}). Download the .osm.pbf again."
    )


class Extract:
    """Raises OptionError if the file cannot be read. The cache goes by its content, not by its name."""

    def __init__(self, path: str | os.PathLike[str], announce: Announce = lambda _: None) -> None:
        self.path, self.announce = Path(path).resolve(), announce
        try:
            self.megabytes = self.path.stat().st_size / 1e6 / _TIMES_A_PBF.get(self.path.suffix.lower(), 1.0)
            """That it would have as a .pbf."""
            if not self.megabytes:
                raise OptionError(f"The map {path} is empty. Download the .osm.pbf again, and let it finish.")
            self.checksum = _checksum(self.path)
        except OSError as error:
            raise OptionError(f"The map {path} cannot be read ({error.strerror}). Check its name and folder.") from None
        self.cache = writable_cache("maps", self.checksum[:24])
        self.cache.touch()

    @property
    def is_large(self) -> bool:
        return self.megabytes > LARGE_MEGABYTES

    def has(self, name: str) -> bool:
        return _is_whole(self.cache / name)

    def built(self, name: str, build: Callable[[Path], None]) -> Path:
        """The folder `name`, which `build` fills the first time. It is whole or absent, whatever is killed when."""
        folder, draft = self.cache / name, self.cache / f"{name}-draft-{os.getpid()}"
        if _is_whole(folder):
            with suppress(OSError):
                os.utime(folder)
            return folder
        lock = FileLock(self.cache / f"{name}.lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            self.announce(f"Another run is preparing {self.path.name}. Waiting for it.")
            lock.acquire()
        try:
            if not _is_whole(folder):
                for remains in (folder, *self.cache.glob(f"{name}-draft-*")):
                    shutil.rmtree(remains, ignore_errors=True)
                draft.mkdir(exist_ok=True)
                build(draft)
                (draft / _MANIFEST).write_text(json.dumps({file.name: file.stat().st_size for file in draft.iterdir()}))
                draft.rename(folder)
                self._remove_unused()
        finally:
            shutil.rmtree(draft, ignore_errors=True)
            lock.release()
        return folder

    def _remove_unused(self) -> None:
        """Other maps, and the parts of this one that wider ones have replaced."""
        for other in (*self.cache.parent.iterdir(), *filter(Path.is_dir, self.cache.iterdir())):
            with suppress(OSError):
                if other.stat().st_mtime < time.time() - _UNUSED_DAYS * 86400:
                    shutil.rmtree(other) if other.is_dir() else other.unlink()


def _is_whole(folder: Path) -> bool:
    try:
        sizes = json.loads((folder / _MANIFEST).read_text())
        return all((folder / name).stat().st_size == size for name, size in sizes.items())
    except (OSError, ValueError):
        return False


def _checksum(path: Path) -> str:
    """A country takes seconds to hash, so the result is kept for as long as the file is unchanged."""
    stat = path.stat()
    key = hashlib.sha256(os.fsencode(f"{path} {stat.st_size} {stat.st_mtime_ns} {stat.st_ctime_ns}")).hexdigest()
    memo = writable_cache("maps") / f"{key[:24]}.sha256"
    with suppress(OSError):
        if len(known := memo.read_text()) == 64:
            return known
    with path.open("rb") as file:
        checksum = hashlib.file_digest(file, "sha256").hexdigest()
    with suppress(OSError):
        memo.write_text(checksum)
    return checksum
