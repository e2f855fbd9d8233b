"""The checks that need no office."""

from __future__ import annotations

import datetime as dt
import platform
import tempfile
from collections.abc import Iterator
from importlib import import_module, metadata
from pathlib import Path
from zoneinfo import ZoneInfo

import psutil
from packaging.requirements import Requirement
from tzlocal import get_localzone_name

from deployments.doctor.findings import Finding, free_disk, note, ok, problem
from pdptw_core import __version__
from pdptw_core.common.children import usable_cores
from pdptw_core.common.folders import usual_cache, writable_cache
from pdptw_core.common.words import count, size_in_words

_INSTALL_AGAIN = "Install pdptw again, into a new virtual environment."
_NAMED = {"prefect": "Prefect", "pulp": "PuLP", "highspy": "HiGHS", "numba": "Numba"}
_NATIVE = ("numba", "highspy", "osmium", "scipy.optimize", "python_calamine", "rapidfuzz")
"""These have machine code, which may be there and yet not load."""
_LEAST_MEMORY = 3.5e9
_ONE_STREET = """<osm version="0.6">
<node id="1" version="1" lat="47" lon="9"/><node id="2" version="1" lat="47" lon="9.005"/>
<node id="3" version="1" lat="47" lon="9.01"/>
<way id="1" version="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="residential"/></way>
<way id="2" version="1"><nd ref="2"/><nd ref="3"/><tag k="highway" v="tertiary"/></way>
</osm>"""


def versions() -> Finding:
    """If this is a problem, the other checks may not even run."""
    if wrong := [*_wrong_versions(), *_not_loading()]:
        return problem("Versions", " ".join(wrong), _INSTALL_AGAIN)
    libraries = ", ".join(f"{shown} {metadata.version(name)}" for name, shown in _NAMED.items())
    return ok("Versions", f"pdptw {__version__}, Python {platform.python_version()}, {libraries}.")


def _wrong_versions() -> Iterator[str]:
    try:
        wanted = [Requirement(text) for text in metadata.requires("pdptw") or ()]
    except metadata.PackageNotFoundError:  # it runs from a folder, without being installed
        return
    for library in wanted:
        if library.marker and not library.marker.evaluate({"extra": ""}):
            continue
        try:
            if not library.specifier.contains(found := metadata.version(library.name), prereleases=True):
                yield f"{library.name} is {found}, and must be {library.specifier}."
        except metadata.PackageNotFoundError:
            yield f"{library.name} is missing."


def _not_loading() -> Iterator[str]:
    for name in _NATIVE:
        try:
            import_module(name)
        except (ImportError, OSError) as error:
            yield f"{name} does not load ({str(error).strip()[:150]})."


def computer() -> Iterator[Finding]:
    yield _machine()
    yield _cache()
    yield _compiled()
    yield _router()


def _machine() -> Finding:
    memory = psutil.virtual_memory().total
    text = f"{platform.system()}, with {count(usable_cores(), 'core')} and {size_in_words(memory)} of memory."
    if memory < _LEAST_MEMORY:
        return note("Computer", text, "Days of over 200 orders, and large maps, may need 4 GB.")
    return ok("Computer", text)


def _cache() -> Finding:
    if (folder := writable_cache()) != usual_cache():
        text = f"{usual_cache()} cannot be written. {folder} is used, which the system may empty."
        return problem("Cache", text, "Set PDPTW_CACHE to a folder that can be written.")
    return free_disk("Cache", folder, "Make room there, or set PDPTW_CACHE to a folder on a larger disk.")


def _compiled() -> Finding:
    from pdptw_core.loop.compiling import Group, not_compiled

    if not (lacking := not_compiled()):
        return ok("Planner", "It is compiled for this computer.")
    text = f"{len(Group) - len(lacking)} of its {len(Group)} parts are compiled"
    if any(group.is_taken for group in lacking):
        return note("Planner", f"{text}, and more is being compiled now.")
    return note("Planner", f"{text}. A plan compiles what it needs, once.", "pdptw init and pdptw serve compile all.")


def _router() -> Finding:
    """It is tried on a map of one street."""
    from pdptw_core.travel.maps.extract import Extract
    from pdptw_core.travel.maps.road_graph import RoadGraph, roads_available

    if not roads_available():
        text = "A map gives addresses, but its times are only estimated."
        return note("Road times", text, "Install pdptw with Python 3.12 or 3.13.")
    try:
        with tempfile.TemporaryDirectory() as folder:
            (file := Path(folder, "trial.osm")).write_text(_ONE_STREET, encoding="utf-8")
            minutes = RoadGraph(Extract(file), "car").table([(47, 9), (47, 9.01)])[0][0, 1]
        if not 0 < minutes < 60:
            raise RuntimeError(f"760 m took {minutes} minutes")
    except Exception as error:
        remedy = f"Let the virus scanner allow osrm-extract, if it has blocked that. Or else: {_INSTALL_AGAIN}"
        return problem("Road times", f"The router failed on a trial: {error}", remedy)
    return ok("Road times", f"The router works (osrm-bindings {metadata.version('osrm-bindings')}).")


def own_zone() -> str:
    """Empty if it has no name."""
    try:
        return str(ZoneInfo(get_localzone_name()))
    except (LookupError, ValueError, TypeError, OSError):
        return ""


def clock(office_zone: str | None) -> Finding:
    """`office_zone` is the setting, which may be empty. Without an office it is None."""
    name_it = 'Set timezone under [nightly] in settings.toml, such as "Europe/Madrid".'
    if not (zone := office_zone or own_zone()):
        text = "This computer's time zone has no name, so an office cannot tell its own time."
        return note("Clock", text, name_it) if office_zone is None else problem("Clock", text, name_it)
    text = f"It is {dt.datetime.now(ZoneInfo(zone)):%H:%M on %A %d %B %Y} in {zone}"
    if office_zone:
        return ok("Clock", f"{text}, the office's zone.")
    if office_zone is not None and zone.removeprefix("Etc/") in ("UTC", "GMT", "Universal"):
        return note("Clock", f"{text}, this computer's zone.", f"Is that the drivers' time? If not: {name_it}")
    return ok("Clock", f"{text}, this computer's zone.")
