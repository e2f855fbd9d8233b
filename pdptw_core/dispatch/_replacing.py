"""Puts a publication's files in the place of an earlier one's: all of them, or none."""

from __future__ import annotations

import os
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path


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
