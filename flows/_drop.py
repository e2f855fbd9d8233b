"""One file that an office is to deal with, and its way to the archive or back."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from prefect import get_run_logger

from flows import _artifacts
from flows.home.folders import Home
from flows.home.notifications import notify
from flows.home.settings import Settings
from pdptw_core import InputError
from pdptw_core.dispatch.columns_sheet import FILE, write_columns
from pdptw_core.dispatch.origin import digest


class Drop:
    """`copy` is the file's snapshot."""

    def __init__(self, home: Home, settings: Settings, file: Path, copy: Path) -> None:
        self.home = home
        self.settings = settings
        self.file = file
        self.copy = copy
        self.log = get_run_logger()

    def is_as_it_was(self) -> bool:
        """Another run may have dealt with it, or with a later saving, while this one waited for the day."""
        with suppress(OSError):
            return digest(self.file) == digest(self.copy)
        return False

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
        columns = error.columns if isinstance(error, InputError) and self._was_dropped else ()
        if columns:
            sheet = self.home.rejected / f"{self.file.name} {FILE}"
            explanation += f"\nIf a column was misread, say what it means in {sheet.name}, and drop that in first."
            with suppress(OSError):  # an earlier one may be open
                write_columns(sheet, columns)
        self.log.warning(explanation)
        _artifacts.show_refusal(self.file.name, str(error))
        if self._was_dropped:
            self.home.keep(self.copy, self.home.rejected, explanation)
            self.home.take_away(self.file, self.copy)
        notify(self.settings, "refused", f"{self.file.name} was refused", explanation, self.log)
        return "Refused"
