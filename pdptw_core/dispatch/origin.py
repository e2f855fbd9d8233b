"""The record of what a result was made from."""

from __future__ import annotations

import hashlib
from contextlib import suppress
from pathlib import Path

from pdptw_core.loop.options import Options

_RECORDED = ("time_limit", "gap", "threads", "seed", "model", "widths", "solver", "iterations")


def digest(path: Path) -> str:
    """The file's SHA-256."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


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
