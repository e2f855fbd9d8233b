"""The checks of an office's home folder: its settings, folders and map."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from pathlib import Path

import httpx

from deployments.doctor.computer import clock
from deployments.doctor.findings import Finding, free_disk, note, ok, problem, quoted
from deployments.doctor.service import service
from flows.home.folders import FOLDERS, Home
from flows.home.settings import Settings
from flows.home.settings_file import load_settings
from pdptw_core import OptionError
from pdptw_core.common.words import joined_by_and, size_in_words
from pdptw_core.travel.maps import room
from pdptw_core.travel.maps.extract import Extract
from pdptw_core.travel.maps.index import check_the_file, index_folder, is_indexed
from pdptw_core.travel.maps.road_graph import roads_available

_INDEXED_AT_ONCE_MEGABYTES = 5


def office(root: Path) -> Iterator[Finding]:
    home = Home(root)
    if not home.settings.is_file():
        yield problem("Office", f"{home.root} is no home folder.", f"Make it with: pdptw init {quoted(root)}")
        return
    yield from _folders(home)
    yield free_disk("Disk", home.root, "Make room there. keep_days in settings.toml removes superseded revisions.")
    try:
        settings = load_settings(home.settings)
    except OptionError as error:
        yield problem("Settings", str(error), "Save it, and run the doctor again: the other checks need the settings.")
        return
    yield _map(home, settings)
    if settings.reading_osrm:
        yield _routing_server(settings.reading_osrm)
    yield (time := clock(settings.nightly_timezone))
    if time.level != "PROBLEM":
        yield from service(home, settings)


def _folders(home: Home) -> Iterator[Finding]:
    init, found = f"pdptw init {quoted(home.root)}", []
    if not home.fleet.is_file():
        found.append(problem("Folders", f"{home.fleet} is missing.", f"Put it back, or make a sample with: {init}"))
    for folder in (*(home.root / name for name in FOLDERS), home.state if home.state.exists() else home.root):
        try:
            tempfile.NamedTemporaryFile(prefix=".", dir=folder).close()
        except FileNotFoundError:
            remedy = "Connect the disk or share that it leads to." if folder.is_symlink() else f"Make it with: {init}"
            found.append(problem("Folders", f"{folder} is missing.", remedy))
        except OSError as error:
            remedy = "It must be a folder, in which the user of pdptw serve may write."
            found.append(problem("Folders", f"{folder} cannot be written ({error.strerror}).", remedy))
    yield from found or [ok("Folders", f"{joined_by_and(FOLDERS)} can be written.")]


def _map(home: Home, settings: Settings) -> Finding:
    if not settings.reading_map:
        text = "None is set. Addresses need one, and so do road times unless they come from a table or a server."
        return note("Map", text, "Put an extract in the home folder, and name it as map under [reading].")
    try:
        extract = Extract(home.root / settings.reading_map)
        if extract.megabytes < _INDEXED_AT_ONCE_MEGABYTES:
            index_folder(extract)
        else:
            check_the_file(extract)
    except (OptionError, RuntimeError) as error:
        return problem("Map", str(error), "It is named as map under [reading] in settings.toml.")
    text = f"{extract.path.name}, {size_in_words(extract.path.stat().st_size)},"
    if not (roads_available() or settings.reading_osrm):
        return problem("Map", f"{text} gives no road times here.", "Install pdptw with Python 3.12 or 3.13.")
    if is_indexed(extract):
        return ok("Map", f"{text} is indexed.")
    if lack := room.shortage(extract, room.INDEX):
        return problem("Map", *lack)
    command = f"pdptw check ORDERS --fleet {quoted(home.fleet)} --map {quoted(extract.path)}"
    sooner = f"To do that now, with any file of orders: {command}"
    return note("Map", f"{text} will be indexed for the first plan.", sooner if extract.is_large else "")


def _routing_server(address: str) -> Finding:
    host = httpx.URL(address).netloc.decode()
    try:
        httpx.get(address, timeout=5, trust_env=False)
    except httpx.HTTPError:
        remedy = "Start it, or correct osrm under [reading]. Until then, saved or estimated times are used."
        return problem("Road server", f"{host} does not answer.", remedy)
    return ok("Road server", f"{host} answers.")
