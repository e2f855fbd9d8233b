"""An office's folders, and the moves between them. Each move can be repeated safely after a crash."""

from __future__ import annotations

import hashlib
import json
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path, PurePath

from filelock import FileLock

from pdptw_core import OptionError
from pdptw_core.dispatch.origin import digest
from pdptw_core.office.outbox import Outbox

FOLDERS = ("inbox", "tonight", "outbox", "archive", "rejected")
_TEMPORARY = re.compile(
    r"[.~].*|.*(~|\.(tmp|temp|part|partial|crdownload|filepart|download|swp|lock))|thumbs\.db|desktop\.ini|[0-9a-f]{8}"
)
_LEAVING = ".pdptw-leaving-"


def _version_of(file: Path) -> list[int]:
    stat = file.stat()
    return [stat.st_size, stat.st_mtime_ns]


class Home(Outbox):
    """The folders and files of one office."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self.inbox, self.tonight, outbox, self.archive, self.rejected = (self.root / name for name in FOLDERS)
        super().__init__(outbox)
        self.settings, self.fleet, self.state = (
            self.root / "settings.toml",
            self.root / "fleet.xlsx",
            self.root / ".state",
        )
        self.serve_lock = self.state / "locks" / "serve"
        self.serve_address = self.state / "address"
        """That of the Prefect API, while `pdptw serve` runs."""

    def own(self, name: str) -> Path:
        """A folder of the program's own."""
        (folder := self.state / name).mkdir(parents=True, exist_ok=True)
        return folder

    def inside(self, typed: str) -> Path:
        """The file that a form names. A bare name is looked for in the folders, in any case and with any ending."""
        shares = [self.root / name for name in FOLDERS]  # each may be a link to another disk
        for folder in (self.root, self.inbox, self.tonight, self.archive, self.rejected):
            real = _as_it_is_spelt(folder, typed).resolve()
            base = next((base for base in (*shares, self.root) if real.is_relative_to(base.resolve())), None)
            if base is None or real.is_relative_to(self.state.resolve()):
                raise OptionError(f"{typed} is outside the home folder. Give a path such as archive/monday.xlsx.")
            if real.is_file():
                return base / real.relative_to(base.resolve())
        raise OptionError(f"There is no file {typed} in the home folder. Give a path such as archive/monday.xlsx.")

    def waiting(self, folder: Path) -> list[Path]:
        """The files that people have dropped, oldest first, without lock files and hidden or temporary ones."""
        found = []
        for path in folder.iterdir():
            with suppress(OSError):
                if (
                    not _TEMPORARY.fullmatch(path.name.lower())
                    and path.is_file()
                    and not path.is_symlink()
                    and not self._is_dealt_with(path)
                ):
                    found.append((path.stat().st_mtime, path))
        return [path for _, path in sorted(found)]

    def stem(self, file: Path) -> str:
        """The name under which a file's results are kept: without the archive's `~2`, and in the case it first had."""
        kept = file.is_relative_to(self.archive) or file.is_relative_to(self.rejected)
        stem = re.sub(r"~\d+$", "", file.stem) if kept else file.stem
        known = (folder.name for folder in (self.outbox.iterdir() if self.outbox.is_dir() else ()))
        return min(
            (name for name in known if name.casefold() == stem.casefold()), key=lambda name: name != stem, default=stem
        )

    def lock(self, stem: str) -> FileLock:
        """Held by the one run that works on this name, whatever its letter case."""
        return FileLock(self.own("locks") / hashlib.sha256(os.fsencode(stem.casefold())).hexdigest()[:16])

    @contextmanager
    def snapshot(self, file: Path) -> Iterator[Path]:
        """A private copy, so that what is planned, recorded and archived is one and the same. Hold the stem's lock."""
        folder = self.own("work") / Path(self.lock(self.stem(file)).lock_file).name
        shutil.rmtree(folder, ignore_errors=True)
        try:
            (folder / "day").mkdir(parents=True)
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

    def take_away(self, file: Path, copy: Path) -> None:
        """Take a dropped file away, unless it has been replaced since the snapshot.

        One that is open in Excel on a share cannot be moved. It is passed over until it is closed or saved again.
        """
        with suppress(FileNotFoundError):
            if digest(file) == digest(copy):
                try:
                    leaving = file.replace(file.with_name(_LEAVING + file.name))
                except OSError:
                    self.own("stuck")
                    self._marker(file).write_text(json.dumps([str(file), _version_of(file), digest(copy)]))
                    return
                if digest(leaving) == digest(copy) or file.exists():
                    leaving.unlink()
                else:
                    leaving.replace(file)

    def _marker(self, file: Path) -> Path:
        return self.state / "stuck" / hashlib.sha256(os.fsencode(file)).hexdigest()[:16]

    def _is_dealt_with(self, file: Path) -> bool:
        with suppress(OSError, ValueError):
            return bool(json.loads(self._marker(file).read_text())[1] == _version_of(file))
        return False

    def remove_closed_files(self) -> None:
        """Take away the files that were still open when they had been dealt with."""
        for marker in self.own("stuck").iterdir():
            with suppress(OSError, ValueError, TimeoutError):
                name, version, checksum = json.loads(marker.read_text())
                with self.lock((file := Path(name)).stem).acquire(timeout=0):
                    if file.exists() and _version_of(file) == version and digest(file) == checksum:
                        file.unlink()
                    marker.unlink()

    def restore_interrupted_moves(self) -> None:
        """Put back the files that a crash caught on their way out of the inbox."""
        for leaving in [*self.inbox.glob(f"{_LEAVING}*"), *self.tonight.glob(f"{_LEAVING}*")]:
            file = leaving.with_name(leaving.name.removeprefix(_LEAVING))
            with suppress(OSError, TimeoutError), self.lock(file.stem).acquire(timeout=0):
                leaving.unlink() if file.exists() else leaving.replace(file)


def _as_it_is_spelt(folder: Path, typed: str) -> Path:
    """The path as typed, unless there is none such and just one that differs in its case, or by an ending."""
    path = folder
    for part in PurePath(typed).parts:
        near = []
        with suppress(OSError):
            if not (path / part).exists():
                near = [own for own in path.iterdir() if part.casefold() in (own.name.casefold(), own.stem.casefold())]
        path = near[0] if len(near) == 1 else path / part
    return path
