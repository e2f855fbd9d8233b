"""Whether the disk and the memory can hold what is to be built from a map. It is asked before the work begins."""

from __future__ import annotations

import shutil
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from pdptw_core.common.words import size_in_words
from pdptw_core.travel.maps.extract import Extract


class Need(NamedTuple):
    """Megabytes for each megabyte of a .pbf, at the peak and with a reserve."""

    disk: float
    memory: float


INDEX = Need(disk=6, memory=2)
ROADS = Need(disk=6, memory=12)


def shortage(extract: Extract, need: Need, share: float = 1.0) -> tuple[str, str] | None:
    """What is lacking for this share of the map, and the remedy."""
    size, needs = 1e6 * share * extract.megabytes, f"The map {extract.path.name} needs about"
    free, folder = shutil.disk_usage(extract.cache).free, extract.cache.parents[1]
    if need.disk * size > free:
        return (
            f"{needs} {size_in_words(need.disk * size)} of disk, and {size_in_words(free)} are free at {folder}.",
            "Make room there, set PDPTW_CACHE to a folder on a larger disk, or use a smaller extract.",
        )
    free = _free_memory()
    if need.memory * size > free:
        return (
            f"{needs} {size_in_words(need.memory * size)} of memory, and {size_in_words(free)} are free.",
            "Close other programs, or use a smaller extract.",
        )
    return None


def _free_memory() -> int:
    """A container may be allowed less than the machine has."""
    free = int(psutil.virtual_memory().available)
    with suppress(OSError, ValueError):
        return min(free, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return free


def require(extract: Extract, need: Need, share: float = 1.0) -> None:
    """It is no fault of the day's file, so an office keeps that and tries again."""
    if lack := shortage(extract, need, share):
        raise RuntimeError(" ".join(lack))
