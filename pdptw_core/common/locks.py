"""A look at a lock that another process may hold."""

from __future__ import annotations

from pathlib import Path

from filelock import FileLock, Timeout


def is_held(lock: Path) -> bool:
    if not lock.exists():
        return False
    try:
        FileLock(lock).acquire(timeout=0).lock.release()
    except (Timeout, PermissionError):  # another user's service may own the file
        return True
    return False
