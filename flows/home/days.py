"""The files that make up each date's day, and its current plan. They are kept in the office's own folder."""

from __future__ import annotations

import datetime as dt
import json
import shutil
import time
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

from flows.home.folders import Home
from pdptw_core.dispatch.origin import digest

_ADOPTED_DAYS = 30


class DayRecord:
    """Hold `lock` from `load` to `save`. `files` has a kept copy for each name, in the order of their first arrival."""

    def __init__(self, home: Home, date: dt.date) -> None:
        self.home, self.name, self._folder = home, date.isoformat(), home.own("days") / date.isoformat()
        self.lock: FileLock = home.lock(f"day/{self.name}")
        self.files: dict[str, Path] = {}
        self.by_hand = False  # whether a dispatcher has changed any of its plans

    def load(self) -> None:
        self._folder.mkdir(exist_ok=True)
        if not (record := self._folder / "day.json").exists():
            return self._adopt_single_results()
        content = json.loads(record.read_text(encoding="utf-8"))
        self.files, self.by_hand = (
            {name: self._folder / path for name, path in content["files"].items()},
            content["by_hand"],
        )
        return None

    def add(self, stem: str, copy: Path, name: str = "") -> None:
        """Add a file, or replace the one of that name."""
        (kept := self._folder / digest(copy)[:16] / (name or copy.name)).parent.mkdir(exist_ok=True)
        if not kept.exists():
            Path(shutil.copyfile(copy, kept.with_name(".draft"))).replace(kept)
        self.files[stem.casefold()] = kept

    def save(self) -> None:
        files = {name: path.relative_to(self._folder).as_posix() for name, path in self.files.items()}
        (draft := self._folder / ".draft").write_text(
            json.dumps({"files": files, "by_hand": self.by_hand}), encoding="utf-8"
        )
        draft.replace(self._folder / "day.json")
        for path in self._folder.glob("*/*"):
            if path not in self.files.values():
                path.unlink()

    def _adopt_single_results(self) -> None:
        """A release that planned each file alone may have planned some for this date. They are part of the day."""
        for folder in sorted(self.home.outbox.iterdir()) if self.home.outbox.is_dir() else ():
            with suppress(OSError, ValueError, KeyError, IndexError):
                if folder.stat().st_mtime < time.time() - _ADOPTED_DAYS * 86400:
                    continue
                stored = json.loads((self.home.revisions(folder.name)[-1] / "plan.json").read_text(encoding="utf-8"))
                if stored["date"] == self.name and "problem_key" not in stored:
                    kept = (file for file in self.home.archive.iterdir() if self.home.stem(file) == folder.name)
                    for file in (file for file in kept if digest(file) == stored["made_from"]["input_sha256"]):
                        self.add(folder.name, file, stored["made_from"]["input"])
