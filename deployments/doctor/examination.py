"""The checks in their order."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from deployments.doctor.computer import clock, computer, versions
from deployments.doctor.findings import Finding


def examine(root: Path | None) -> Iterator[Finding]:
    yield (installation := versions())
    if installation.level == "PROBLEM":
        return
    yield from computer()
    if root is None:
        yield clock(None)
        return
    from deployments.doctor.office import office  # it needs the libraries that have just been tried

    yield from office(root)
