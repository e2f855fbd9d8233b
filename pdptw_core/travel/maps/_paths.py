"""Paths for osmium and OSRM, which on Windows cannot open every name. Most files there have a short, plain one too."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path

from pdptw_core.common.errors import OptionError


def for_osmium(file: Path) -> Path:
    """It takes the letters of the computer's own language, provided that it gets a Path and no str."""
    if sys.platform == "win32" and not str(file).isascii():
        import win32api

        known = file if file.exists() else file.parent
        file = Path(win32api.GetShortPathName(str(known)), file.relative_to(known))
        try:
            str(file).encode("mbcs")
        except UnicodeError:
            remedy = "Use plain letters in the map's path, and in that of the cache, which PDPTW_CACHE sets."
            raise OptionError(f"The map reader cannot open {file}. {remedy}") from None
    return file


@contextmanager
def for_osrm(file: Path) -> Iterator[str]:
    """It takes no accent at all. If there is no short name, the folder is entered for as long as the block lasts."""
    file = for_osmium(file)
    if sys.platform != "win32" or str(file).isascii():
        yield str(file)
    else:
        with chdir(file.parent):
            yield file.name
