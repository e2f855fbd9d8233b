"""The record of what a result was made from."""

from __future__ import annotations

import hashlib
import json
from contextlib import suppress
from dataclasses import fields
from pathlib import Path

import numpy as np

from pdptw_core.loop.options import Options
from pdptw_core.problem import Place, Problem, Request, Vehicle
from pdptw_core.travel.portable import portable

_RECORDED = ("time_limit", "gap", "threads", "seed", "model", "widths", "solver", "iterations", "now", "move_cost")
_ONLY_WHERE_SET = {
    *("handed_over", "clock_change", "paid_waiting", "loading", "margin", "balance"),
    *("usual_vehicle", "may_split", "part_of", "break_after"),
}
"""These fields are in a checksum only where they are set, so that those of earlier releases still hold."""


def digest(path: Path) -> str:
    """The file's SHA-256."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def checksum(value: object) -> str:
    """Of plain values, dataclasses and arrays."""

    def plain(part: object) -> object:
        if isinstance(part, np.ndarray):
            return hashlib.sha256(np.ascontiguousarray(part).data).hexdigest() if part.size else ""
        if isinstance(part, Request | Vehicle):
            return {name: own for name, own in vars(part).items() if _is_counted(type(part), name, own)}
        if isinstance(part, Place):
            return {name: own for name, own in vars(part).items() if own or name != "details"}
        return sorted(part) if isinstance(part, frozenset) else getattr(part, "__dict__", None) or str(part)

    return hashlib.sha256(json.dumps(value, default=plain).encode()).hexdigest()[:32]


def _is_counted(kind: type, name: str, value: object) -> bool:
    return name not in _ONLY_WHERE_SET or value != getattr(kind, name)


def problem_key(problem: Problem) -> str:
    """The same for two problems only if they have the same plans, costs and sheets. The travel times are part of it."""
    day = portable(problem)
    names = [field.name for field in fields(day) if field.name not in ("name", "notes", "extract")]
    parts = [getattr(day, name) for name in names if name not in _ONLY_WHERE_SET]
    parts += [(name, getattr(day, name)) for name in names if name in _ONLY_WHERE_SET and getattr(day, name)]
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
