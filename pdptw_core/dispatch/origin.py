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


def problem_key(problem: Problem) -> str:
    """The same for two problems only if they have the same plans, costs and sheets. The travel times are part of it."""

    def plain(value: object) -> object:
        if isinstance(value, np.ndarray):
            return hashlib.sha256(np.ascontiguousarray(value).data).hexdigest() if value.size else ""
        return sorted(value) if isinstance(value, frozenset) else getattr(value, "__dict__", None) or str(value)

    day = portable(problem)
    parts = [getattr(day, field.name) for field in fields(day) if field.name not in ("name", "notes", "extract")]
    return hashlib.sha256(json.dumps(parts, default=plain).encode()).hexdigest()[:32]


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
