"""One file that an office is to deal with: its snapshot, its reading, and its way to the archive or back."""

from __future__ import annotations

import datetime as dt
import re
import shutil
from contextlib import suppress
from pathlib import Path

from prefect import get_run_logger

from flows import _artifacts, _rounds
from flows.home.folders import Home
from flows.home.notifications import notify
from flows.home.settings import Settings
from pdptw_core.dispatch.by_hand import DispatchSheet, is_dispatch, read_dispatch
from pdptw_core.intake.cells.cell import Log
from pdptw_core.intake.cells.times import date_in_name
from pdptw_core.intake.faults import refusal
from pdptw_core.intake.reader import DayFile, Reading, read_file

_WITHDRAWAL = re.compile(r"withdraw[ _-]+(.+?)(~\d+)?", re.IGNORECASE)


class Drop:
    """Orders, the withdrawal of a file, or a dispatch.xlsx that was changed. `copy` is the file's snapshot."""

    def __init__(self, home: Home, settings: Settings, file: Path, copy: Path) -> None:
        self.home, self.settings, self.file, self.copy, self.log = home, settings, file, copy, get_run_logger()
        self.stem, self.fleet = home.stem(file), None
        if home.fleet.exists():
            self.fleet = Path(shutil.copyfile(home.fleet, copy.parents[1] / "fleet" / home.fleet.name))
        self.orders: DayFile | None = None
        self.edit: DispatchSheet | None = None
        self.withdraws = found[1] if (found := _WITHDRAWAL.fullmatch(self.stem)) else ""
        self.date: dt.date | None = None  # of the day that it belongs to; None if it is planned alone

    def examine(self, skip_bad_rows: bool) -> None:
        """Find out what it is, and for which day. Raises InputError or OptionError."""
        if self.withdraws:
            self.date = date_in_name(self.stem) or self.read(self.copy, True).problem.date
            if self.date is None:
                raise refusal(
                    self.file.name, "It is unclear which day this is for.", "Put the date in its name, as 2026-03-31."
                )
        elif is_dispatch(self.copy):
            self.edit = read_dispatch(self.copy)
            self.date = self.edit.date if "files" in self.edit.record else None
        else:
            self.orders = _rounds.read(lambda: self.read(self.copy, skip_bad_rows))
            self.date = None if self.orders.has_own_vehicles else self.orders.problem.date

    def read(self, path: Path, skip_bad_rows: bool) -> DayFile:
        """Any file, with the fleet and the settings as they were when this one was taken up."""
        settings = self.settings
        extract = self.home.root / settings.reading_map if settings.reading_map else None
        encoding, osrm = settings.reading_encoding or None, settings.reading_osrm or None
        how = Reading(
            skip_bad_rows, encoding, settings.columns, osrm, extract, settings.reading_geocoder or None, self.log.info
        )
        return read_file(path, self.fleet, how, Log())

    def has_grown(self) -> bool:
        with suppress(OSError), self.file.open("rb") as file:
            if file.read(self.copy.stat().st_size) == self.copy.read_bytes() and file.read(1):
                self.log.info("%s was still being written. It is planned when it is whole.", self.file.name)
                return True
        return False

    @property
    def _was_dropped(self) -> bool:
        return self.file.parent in (self.home.inbox, self.home.tonight)

    def archive(self) -> None:
        if self._was_dropped:
            self.log.info("The input is kept as %s", self.home.keep(self.copy, self.home.archive))
            self.home.take_away(self.file, self.copy)

    def refuse(self, error: Exception) -> str:
        """Returns the outcome: a file that is still growing is not refused, but "Skipped"."""
        if self.has_grown():
            return "Skipped"
        explanation = f"{self.file.name} was not planned.\n\n{error}\n\nCorrect the file and drop it in again."
        self.log.warning(explanation)
        _artifacts.show_refusal(self.file.name, str(error))
        if self._was_dropped:
            self.home.keep(self.copy, self.home.rejected, explanation)
            self.home.take_away(self.file, self.copy)
        notify(self.settings, "refused", f"{self.file.name} was refused", explanation, self.log)
        return "Refused"
