"""The kernels in groups, and the processes that compile them side by side. Each is compiled once, under a lock."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from enum import Enum
from pathlib import Path
from typing import Any

import psutil
from filelock import FileLock, Timeout

from pdptw_core.common.children import APART, end_family, end_with_the_parent, python_calling, usable_cores
from pdptw_core.common.folders import usual_cache
from pdptw_core.common.locks import is_held
from pdptw_core.model.jit import cache_folder, remove_damaged_files

_UNUSED_DAYS = 30
_MOST_WORKERS = 4
_NICENESS = 10


class Group(Enum):
    """In the order in which an office needs them. A plan needs the first two, and the others are the prover's."""

    SEARCH = "search"
    TABLES = "tables"
    TRIPS = "trips"
    ROUTES = "routes"
    WALKS = "walks"

    @property
    def marker(self) -> Path:
        return cache_folder() / f"{self.value}.compiled"

    @property
    def is_compiled(self) -> bool:
        return self.marker.exists()

    @property
    def is_taken(self) -> bool:
        """Whether some process is compiling it."""
        return is_held(self.marker.with_suffix(".lock"))

    def lock(self) -> FileLock:
        return FileLock(self.marker.with_suffix(".lock"))


def not_compiled() -> list[Group]:
    return [group for group in Group if not group.is_compiled]


def start_worker(groups: Iterable[Group], manner: str = "", **how: Any) -> subprocess.Popen[bytes]:
    """A process that compiles those of the groups that no other has taken. `how` is for `Popen`."""
    command = python_calling(f"{__name__}.work", manner, *(group.value for group in groups))
    streams: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    return subprocess.Popen(
        command, cwd=cache_folder(), env=os.environ | {"PDPTW_CACHE": str(usual_cache())}, **(streams | how)
    )


def hand_out(groups: Iterable[Group]) -> None:
    """Give each group that is lacking to another core, if there is one."""
    for group in groups:
        if usable_cores() > 1 and not group.is_compiled:
            start_worker([group])


def _workers_for(groups: list[Group]) -> range:
    return range(min(len(groups), usable_cores(), _MOST_WORKERS))


def compile_the_rest_and_leave() -> bool:
    """The workers outlive this process, and end when they are done. Returns whether there was anything to do."""
    groups, how = not_compiled(), dict(APART)
    if sys.platform == "win32":
        how["creationflags"] |= subprocess.CREATE_NO_WINDOW  # so that closing the terminal does not end them
    for _ in _workers_for(groups):
        start_worker(groups, "modest", **how)
    return bool(groups)


@contextmanager
def compiling_the_rest() -> Iterator[bool]:
    """The workers end with the block, at the latest. It is told whether there is anything to do."""
    groups = not_compiled()
    workers = [start_worker(groups, "modest tied", stdin=subprocess.PIPE, **APART) for _ in _workers_for(groups)]
    try:
        yield bool(groups)
    finally:
        for worker in workers:
            end_family(worker)
            worker.communicate()


def work(manner: str, *names: str) -> None:
    """A worker's main. A `modest` one gives way to other work, and a `tied` one ends when its stdin closes."""
    if "tied" in manner:
        end_with_the_parent()
    if "modest" in manner:
        with suppress(psutil.Error):
            psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS if sys.platform == "win32" else _NICENESS)
    from pdptw_core.loop._warm_up import compile_group

    remove_damaged_files()
    for group in map(Group, names):
        with suppress(Timeout), group.lock().acquire(timeout=0.2):
            if not group.is_compiled:
                compile_group(group)
    _remove_unused()


def note_use() -> None:
    (cache_folder() / "used").touch()


def _remove_unused() -> None:
    """The folders of other versions and installations."""
    for other in cache_folder().parent.iterdir():
        with suppress(OSError):
            if max(path.stat().st_mtime for path in (other, *other.iterdir())) < time.time() - _UNUSED_DAYS * 86400:
                shutil.rmtree(other)
