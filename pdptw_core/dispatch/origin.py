"""The record of what a result was made from."""

from __future__ import annotations

import hashlib
import json
from contextlib import suppress
from dataclasses import fields
from pathlib import Path

import numpy as np

from pdptw_core.loop.options import Options
from pdptw_core.problem import Problem
from pdptw_core.travel.portable import portable

_RECORDED = ("time_limit", "gap", "threads", "seed", "model", "widths", "solver", "iterations", "now", "move_cost")


def digest(path: Path) -> str:
    """The file's SHA-256."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def checksum(value: object) -> str:
    """Of plain values, dataclasses and arrays."""

    def plain(part: object) -> object:
        if isinstance(part, np.ndarray):
            return hashlib.sha256(np.ascontiguousarray(part).data).hexdigest() if part.size else ""
        return sorted(part) if isinstance(part, frozenset) else getattr(part, "__dict__", None) or str(part)

    return hashlib.sha256(json.dumps(value, default=plain).encode()).hexdigest()[:32]


def problem_key(problem: Problem) -> str:
    """The same for two problems only if they have the same plans, costs and sheets. The travel times are part of it."""
    day = portable(problem)
    # The last two count only where they are set, so that an earlier release's keys still hold.
    apart = ("name", "notes", "extract", "handed_over", "clock_change")
    parts = [getattr(day, field.name) for field in fields(day) if field.name not in apart]
    parts += [part for part in (day.handed_over, day.clock_change) if part]
    return checksum(parts)


def made_from(file: Path, fleet: Path | None, options: Options, osrm: str | None, **reading: object) -> dict[str, str]:
    """The settings that shape a result, without the routing server's password, and the checksums of its files."""
    settings = {name: getattr(options, name) for name in _RECORDED} | reading | {"osrm": (osrm or "").split("@")[-1]}
    shown = (f"{name}={value}" for name, value in settings.items() if value or name in ("gap", "seed"))
    record = {"settings": ", ".join(shown)}
    for name, path in (("input", file), ("fleet", fleet)):
        if path and path.is_file():
            with suppress(OSError):  # the reader says what is wrong with it
                record[f"{name}_sha256"] = digest(path)
    return record
