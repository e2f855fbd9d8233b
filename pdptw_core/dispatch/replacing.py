"""Puts a publication's files in the place of an earlier one's: all of them, or none."""

from __future__ import annotations

import os
import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

DRAFT = ".pdptw-draft-"


@contextmanager
def drafted(target: Path, names: Sequence[str]) -> Iterator[Path]:
    """Gives a hidden folder to write these files in. They then take their places in `target`."""
    draft = target / f"{DRAFT}{uuid.uuid4().hex[:8]}"
    draft.mkdir(parents=True)
    try:
        yield draft
        replace_all(draft, target, names, ())
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def replace_all(draft: Path, target: Path, names: Sequence[str], stale: Sequence[str]) -> None:
    """Move the `names` from `draft` to `target`, and remove the `stale` ones there. After an error it is as it was.

    Windows lets nobody replace a file that a spreadsheet has open, and does not tell beforehand.
    """
    kept = draft / ".earlier"
    for name in (*names, *stale):
        if (target / name).is_file():
            _keep(target / name, kept / name)
    begun = []
    try:
        for name in (*names, *stale):
            begun.append(name)
            if name in stale:
                (target / name).unlink()
            else:
                (target / name).parent.mkdir(exist_ok=True)
                os.replace(draft / name, target / name)
    except BaseException:
        for name in begun:
            with suppress(OSError):  # the one that is open has not changed
                if (kept / name).exists():
                    os.replace(kept / name, target / name)
                else:
                    (target / name).unlink()
        raise


def _keep(file: Path, copy: Path) -> None:
    """Not as a hard link: one to a file that is open could not be removed again."""
    copy.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy2(file, copy)
