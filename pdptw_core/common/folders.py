"""Where things are kept between runs."""

from __future__ import annotations

import os
import tempfile
from pathlib import Path

import platformdirs


def usual_cache() -> Path:
    return Path(os.environ.get("PDPTW_CACHE") or platformdirs.user_cache_dir("pdptw")).absolute()


def writable_cache(*parts: str) -> Path:
    """A folder under PDPTW_CACHE or the user's cache; where that is read-only, under the temporary folder."""
    user = os.getuid() if hasattr(os, "getuid") else ""
    usual = usual_cache()
    for root in (usual, Path(tempfile.gettempdir(), f"pdptw-{user}")):
        folder = root.joinpath(*parts)
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            folder.mkdir(parents=True, exist_ok=True)
        except OSError:
            continue
        if os.access(folder, os.W_OK) and (root == usual or user in ("", root.stat().st_uid)):
            return folder
    return Path(tempfile.mkdtemp(prefix="pdptw-"))
