"""Finished rounds, saved so that a run goes on after a crash.

They are pickles, so they live in the user's private cache and not in a folder that staff can write to.
"""

from __future__ import annotations

import hashlib
import os
import pickle
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import pdptw_core
from pdptw_core.common.folders import writable_cache
from pdptw_core.loop.state import RunState

_KEPT_SECONDS = 3 * 86400


@cache
def code_version() -> str:
    sources = sorted(Path(pdptw_core.__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()


class Checkpoint:
    """The saved state of one run on one problem. The same two keys and the same code find it again."""

    def __init__(self, run: str, problem: str) -> None:
        self.path = writable_cache("checkpoints") / f"{_short(run)}-{_short(code_version() + problem)}"

    def load(self) -> RunState | None:
        with suppress(Exception):  # a damaged checkpoint is as good as none
            return pickle.loads(self.path.read_bytes())
        return None

    def save(self, state: RunState) -> None:
        with suppress(OSError):
            (draft := self.path.with_suffix(".draft")).write_bytes(pickle.dumps(state))
            draft.replace(self.path)


def discard_checkpoints(run: str) -> None:
    for path in writable_cache("checkpoints").glob(f"{_short(run)}-*"):
        path.unlink(missing_ok=True)


def _short(key: str) -> str:
    return hashlib.sha256(os.fsencode(key)).hexdigest()[:24]


def remove_old_checkpoints() -> None:
    for path in writable_cache("checkpoints").iterdir():
        with suppress(OSError):
            if path.stat().st_mtime < time.time() - _KEPT_SECONDS:
                path.unlink()
