"""An office's folders, and the moves between them. Each move can be repeated safely after a crash."""

from __future__ import annotations

import hashlib
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from filelock import FileLock

from pdptw_core import OptionError
from pdptw_core.dispatch.origin import digest

FOLDERS = ("inbox", "tonight", "outbox", "archive", "rejected")
_TEMPORARY = re.compile(
    r"[.~].*|.*(~|\.(tmp|temp|part|partial|crdownload|filepart|download|swp|lock))|thumbs\.db|desktop\.ini|[0-9a-f]{8}"
)
_LEAVING = ".pdptw-leaving-"


class Home:
    """The folders and files of one office."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self.inbox, self.tonight, self.outbox, self.archive, self.rejected = (self.root / name for name in FOLDERS)
        self.settings, self.fleet, self.state = (
            self.root / "settings.toml",
            self.root / "fleet.xlsx",
            self.root / ".state",
        )

    def own(self, name: str) -> Path:
        """A folder of the program's own."""
        (folder := self.state / name).mkdir(parents=True, exist_ok=True)
        return folder

    def inside(self, typed: str) -> Path:
        """The file that a form names. A bare name is looked for in the folders."""
        for folder in (self.root, self.inbox, self.tonight, self.archive, self.rejected):
            path = (folder / typed).resolve()
            if not path.is_relative_to(self.root) or path.is_relative_to(self.state):
                raise OptionError(f"{typed} is outside the home folder. Give a path such as archive/monday.xlsx.")
            if path.is_file():
                return path
        raise OptionError(f"There is no file {typed} in the home folder. Give a path such as archive/monday.xlsx.")

    def waiting(self, folder: Path) -> list[Path]:
        """The files that people have dropped, oldest first, without lock files and hidden or temporary ones."""
        found = []
        for path in folder.iterdir():
            with suppress(OSError):
                if not _TEMPORARY.fullmatch(path.name.lower()) and path.is_file() and not path.is_symlink():
                    found.append((path.stat().st_mtime, path))
        return [path for _, path in sorted(found)]

    def stem(self, file: Path) -> str:
        """The name under which a file's results are kept: without the `~2` that the archive may have added."""
        kept = file.is_relative_to(self.archive) or file.is_relative_to(self.rejected)
        return re.sub(r"~\d+$", "", file.stem) if kept else file.stem

    def revisions(self, stem: str) -> list[Path]:
        """The result folders of a name, oldest first."""
        folders = (self.outbox / stem).iterdir() if (self.outbox / stem).is_dir() else ()
        return sorted((f for f in folders if re.fullmatch(r"r[0-9]+", f.name)), key=lambda folder: int(folder.name[1:]))

    def next_revision(self, stem: str) -> Path:
        for draft in (self.outbox / stem).glob(".pdptw-draft-*") if (self.outbox / stem).is_dir() else ():
            shutil.rmtree(draft, ignore_errors=True)
        return self.outbox / stem / f"r{max((int(f.name[1:]) for f in self.revisions(stem)), default=0) + 1}"

    def lock(self, stem: str) -> FileLock:
        """Held by the one run that works on this name, whatever its letter case."""
        return FileLock(self.own("locks") / hashlib.sha256(os.fsencode(stem.casefold())).hexdigest()[:16])

    @contextmanager
    def snapshot(self, file: Path) -> Iterator[Path]:
        """A private copy, so that what is planned, recorded and archived is one and the same. Hold the stem's lock."""
        folder = self.own("work") / Path(self.lock(self.stem(file)).lock_file).name
        shutil.rmtree(folder, ignore_errors=True)
        (folder / "fleet").mkdir(parents=True)
        try:
            (folder / "day").mkdir()
            yield Path(shutil.copyfile(file, folder / "day" / file.name))
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def keep(self, copy: Path, folder: Path, explanation: str = "") -> Path:
        """Put a snapshot in archive/ or rejected/. If its name is taken by other content, it gets ~2, ~3 and so on."""
        folder.mkdir(exist_ok=True)
        names = (folder / (copy.name if n == 1 else f"{copy.stem}~{n}{copy.suffix}") for n in count(1))
        target = next(name for name in names if not name.exists() or digest(name) == digest(copy))
        if explanation:
            target.with_name(f"{target.name}.txt").write_text(explanation + "\n", encoding="utf-8", errors="replace")
        draft = folder / f".pdptw-draft-{copy.parents[1].name}"
        shutil.copyfile(copy, draft)
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        return draft.replace(target)

    def withdraw(self, file: Path, copy: Path) -> None:
        """Take a dropped file away, unless it has been replaced since the snapshot."""
        with suppress(FileNotFoundError):
            if digest(file) == digest(copy):
                leaving = file.replace(file.with_name(_LEAVING + file.name))
                if digest(leaving) == digest(copy) or file.exists():
                    leaving.unlink()
                else:
                    leaving.replace(file)

    def restore_interrupted_moves(self) -> None:
        """Put back the files that a crash caught on their way out of the inbox."""
        for leaving in [*self.inbox.glob(f"{_LEAVING}*"), *self.tonight.glob(f"{_LEAVING}*")]:
            file = leaving.with_name(leaving.name.removeprefix(_LEAVING))
            with suppress(OSError, TimeoutError), self.lock(file.stem).acquire(timeout=0):
                leaving.unlink() if file.exists() else leaving.replace(file)
