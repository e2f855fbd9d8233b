"""Reads an office's files, the stored ones too, with one copy of the fleet workbook."""

from __future__ import annotations

import datetime as dt
import hashlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from pdptw_core.common.errors import OptionError
from pdptw_core.intake.cells.cell import Log
from pdptw_core.intake.day_file import DayFile
from pdptw_core.intake.faults import InputError, refusal
from pdptw_core.intake.reader import Reading, read_file, read_standing_orders
from pdptw_core.office.day import STANDING, Day, File
from pdptw_core.office.events import Fleet
from pdptw_core.office.layouts import kept_in

_FLEET = "fleet.xlsx"


class Reread(NamedTuple):
    """`readings` are for travel times and the fleet, the most recent first."""

    event: Fleet
    readings: list[DayFile]


class Reader:
    """`scratch` is a folder of its own. `stored` gives a stored file's content."""

    def __init__(
        self,
        fleet: Path,
        how: Reading,
        scratch: Path,
        stored: Callable[[File], bytes | None],
        instead: Path | None = None,
    ) -> None:
        """`instead` is a workbook to read in the place of the office's `fleet`."""
        self._given = how
        self._root = fleet.parent
        self._scratch = scratch
        self._stored = stored
        self.contents: dict[str, bytes] = {}  # by digest: what the store is to keep
        self.fleet: Path | None = None
        self.fleet_digest = ""
        with suppress(FileNotFoundError):
            content = (instead or fleet).read_bytes()
            self.fleet_digest = hashlib.sha256(content).hexdigest()
            self.fleet = self._laid_out(content, self.fleet_digest, (instead or fleet).name)

    @cached_property
    def _how(self) -> Reading:
        return self._given._replace(settled=tuple(kept_in(self._root).items()))

    def _laid_out(self, content: bytes, digest: str, name: str) -> Path:
        path = self._scratch / digest[:16] / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        self.contents[digest] = content
        return path

    def path_of(self, file: File) -> Path:
        content = self.contents.get(file.digest) or self._stored(file)
        if content is None:
            raise refusal(file.name, "The file that the plan was made from is not in the archive.", "Drop it again.")
        return self._laid_out(content, file.digest, file.name)

    def read(self, path: Path, skip_bad_rows: bool) -> DayFile:
        return read_file(path, self.fleet, self._how._replace(skip_bad_rows=skip_bad_rows, may_be_idle=True), Log())

    def again(self, day: Day, fresh: list[DayFile]) -> Reread:
        """The day's files and standing orders. `fresh` are the readings of those that have just come."""
        readings: dict[str, DayFile] = {}
        troubles: dict[str, str] = {}
        as_they_were: list[DayFile] = []
        for file in day.files:
            try:
                readings[file.key] = self._whole(file)
            except (InputError, OptionError) as error:
                troubles[file.key] = str(error).splitlines()[-1].removeprefix("- ")
                as_they_were += self._as_it_was(file)
        current = [reading for reading in (*readings.values(), *fresh) if day.alone or not reading.has_own_vehicles]
        standing = None
        if day.date and not day.alone and (not current or current[0].has_standing_orders):
            try:
                standing = self.standing_orders(day.date)
            except (InputError, OptionError) as error:
                if not (current or as_they_were):
                    raise
                troubles[STANDING] = str(error).splitlines()[-1].removeprefix("- ")
        if not (current or standing or as_they_were):
            raise refusal(day.files[0].name, next(iter(troubles.values())), "Drop the day's file again.")
        event = Fleet(self.fleet_digest, readings, troubles, standing)
        return Reread(event, [*current, *filter(None, [standing]), *as_they_were])

    def standing_orders(self, date: dt.date) -> DayFile:
        if self.fleet is None:
            raise refusal(_FLEET, "The home folder has no fleet workbook.", "Run pdptw init for a new one.")
        standing = read_standing_orders(self.fleet, self._how, date)
        own = tuple(note for note in standing.problem.notes if standing.problem.requests or note.skipped)
        return replace(standing, problem=replace(standing.problem, notes=own))

    def _whole(self, file: File) -> DayFile:
        """A row that was sound must not be skipped now for a change to the fleet."""
        reading = self.read(self.path_of(file), skip_bad_rows=True)
        was, now = ([n for n in notes if n.skipped and n.faulty] for notes in (file.notes, reading.problem.notes))
        if file.fleet_digest not in ("", self.fleet_digest) and len(now) > len(was):
            raise OptionError(next((n.text for n in now if all(n.text != old.text for old in was)), now[0].text))
        return reading

    def _as_it_was(self, file: File) -> list[DayFile]:
        """With the fleet workbook that it was last read with, for the travel times to its places."""
        with suppress(InputError, OptionError):
            fleet = self.path_of(File("", _FLEET, file.fleet_digest)) if file.fleet_digest else None
            how = self._how._replace(skip_bad_rows=True, may_be_idle=True)
            return [read_file(self.path_of(file), fleet, how, Log())]
        return []
