"""The outbox: a folder for each date and each file's name, with its revisions r1, r2 and so on."""

from __future__ import annotations

import json
import os
import re
import shutil
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

from pdptw_core.dispatch.replacing import DRAFT

_SUPERSEDED = "SUPERSEDED.txt"
_SHARED = "report.html"
"""It is large, and nobody edits it, so a copy of a result links to it."""


def stored_json(folder: Path) -> dict[str, Any]:
    """A result's plan.json; nothing if the result is not whole."""
    with suppress(OSError, ValueError, TypeError):
        if (folder / "dispatch.xlsx").exists():
            return dict(json.loads((folder / "plan.json").read_text(encoding="utf-8")))
    return {}


class Outbox:
    def __init__(self, folder: Path) -> None:
        self.outbox = folder

    def revisions(self, name: str) -> list[Path]:
        """The result folders of a name, oldest first."""
        folders = (self.outbox / name).iterdir() if (self.outbox / name).is_dir() else ()
        return sorted((f for f in folders if re.fullmatch(r"r[0-9]+", f.name)), key=lambda folder: int(folder.name[1:]))

    def next_revision(self, name: str, above: int = 0) -> Path:
        """Drafts that a crash has left are removed."""
        for draft in (self.outbox / name).glob(f"{DRAFT}*") if (self.outbox / name).is_dir() else ():
            shutil.rmtree(draft, ignore_errors=True)
        return self.outbox / name / f"r{max([above, *(int(f.name[1:]) for f in self.revisions(name))]) + 1}"

    @staticmethod
    def draft_of(folder: Path) -> Path:
        """Where a revision is written, out of sight, until the store has its day."""
        return folder.with_name(DRAFT + folder.name)

    def reveal(self, folder: Path) -> None:
        """It may be called again after a crash."""
        if self.draft_of(folder).is_dir() and not folder.exists():
            self.draft_of(folder).rename(folder)

    def mark_current(self, folder: Path) -> None:
        """Say beside a date's revisions which one counts, and in each older one that it does not."""
        (draft := folder.with_name(".current")).write_text(f"{folder.name}\n", encoding="utf-8")
        draft.replace(folder.with_name("current.txt"))
        for older in self.revisions(folder.parent.name):
            if older != folder and not (older / _SUPERSEDED).exists():
                (older / _SUPERSEDED).write_text(
                    "There is a later plan for this date. See current.txt, one folder up.\n"
                )

    def copy_result(self, folder: Path, name: str) -> None:
        """A result once more, as the next revision of a name, unless it is that name's last."""
        if any(stored_json(last) == stored_json(folder) for last in self.revisions(name)[-1:]):
            return
        target = self.next_revision(name)
        ignored = shutil.ignore_patterns(_SUPERSEDED, "~$*")
        shutil.copytree(folder, self.draft_of(target), ignore=ignored, copy_function=_copy)
        self.reveal(target)

    def prune(self, before: float) -> None:
        """Delete each revision that a later one of the same day had superseded by that reading of `time.time`."""
        for name in (folder.name for folder in self.outbox.iterdir()):
            revisions = self.revisions(name)
            for folder, later in pairwise(revisions):
                with suppress(OSError):
                    if (later / "plan.json").stat().st_mtime < before and _supersedes(later, folder):
                        shutil.rmtree(folder.rename(folder.with_name(f"{DRAFT}old-{folder.name}")))


def _copy(source: str, target: str) -> None:
    if os.path.basename(source) == _SHARED:
        with suppress(OSError):
            return os.link(source, target)
    shutil.copyfile(source, target)
    return None


def _supersedes(later: Path, folder: Path) -> bool:
    """One name may have the plans of several days."""
    if (folder / _SUPERSEDED).exists():
        return True
    old, new = stored_json(folder), stored_json(later)
    return bool(old and new) and old.get("date") == new.get("date") and new.get("revision", 0) > old.get("revision", 1)
