"""Opens a file of any supported kind, judged by its content, within the stated limits."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol

from python_calamine import CalamineWorkbook

from pdptw_core.intake.cells.cell import Log, Sheet, letters
from pdptw_core.intake.faults import InputError, refusal
from pdptw_core.intake.files._formats import as_shown
from pdptw_core.intake.files._hidden_parts import Parts, ods_parts, xls_parts, xlsx_parts
from pdptw_core.intake.files._text_files import read_text

MOST_BYTES, MOST_UNPACKED, _MOST_CELLS = 50 * 2**20, 500 * 2**20, 20_000_000
_ZIP, _OLE = b"PK", b"\xd0\xcf\x11\xe0"
_PROTECTED = ("The file is protected by a password.", "Save a copy without the password.")
_DAMAGED = ("The file is damaged or was cut short.", "Open it, save it again, and let the copy finish.")


class Sheets(Protocol):
    """Named sheets, from a file or from DataFrames."""

    name: str
    is_text: bool
    sheet_names: list[str]

    def sheet(self, name: str) -> Sheet: ...


class Book:
    """A sheet is loaded only when it is asked for. A text file is a book of one sheet."""

    def __init__(self, path: Path, log: Log, encoding: str | None = None, prefix: str = "") -> None:
        """`prefix` goes before the sheets' names in faults and notes."""
        self.name, self._prefix, self._data = path.name, prefix, _content(path)
        self._loaded: dict[str, Sheet] = {}
        self._ods: dict[str, Parts] | None = None
        self.is_text = not self._data.startswith((_ZIP + b"\x03\x04", _OLE))
        if self.is_text:
            if path.suffix.lower() in (".xlsx", ".xlsm", ".ods"):
                raise refusal(self.name, *_DAMAGED)
            self._loaded[self.name] = read_text(self.name, self._data, encoding, log)
            self.sheet_names = [self.name]
            return
        with self._plain_errors():
            self._archive = self._opened() if self._data.startswith(_ZIP) else None
            if self._archive is None and "EncryptedPackage".encode("utf-16-le") in self._data:
                raise refusal(self.name, *_PROTECTED)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(self._data))
            self.sheet_names = list(self._book.sheet_names)

    @contextmanager
    def _plain_errors(self) -> Iterator[None]:
        try:
            yield
        except (InputError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # calamine's panics are no Exception
            protected = any(word in repr(error).lower() for word in ("password", "encrypted"))
            raise refusal(self.name, *(_PROTECTED if protected else _DAMAGED)) from error

    def _opened(self) -> zipfile.ZipFile:
        archive = zipfile.ZipFile(io.BytesIO(self._data))
        if sum(entry.file_size for entry in archive.infolist()) > MOST_UNPACKED:
            cause = f"Unpacked, the file is larger than the limit of {MOST_UNPACKED >> 20} MB."
            raise refusal(self.name, cause, "Copy the day's rows into a new workbook.")
        names = archive.namelist()
        if "content.xml" in names or "encrypted-package" in names:
            if b"encryption-data" in archive.read("META-INF/manifest.xml"):
                raise refusal(self.name, *_PROTECTED)
            self._ods = ods_parts(archive)
            for name, parts in self._ods.items():  # calamine loads all of an .ods at once
                self._check_extent(name, parts)
        elif "xl/workbook.xml" not in names:
            raise refusal(self.name, "This kind of file is not supported.", "Save it as .xlsx, .xls, .ods or .csv.")
        return archive

    def _check_extent(self, name: str, parts: Parts) -> None:
        row, column = parts.last
        if (row + 1) * (column + 1) > _MOST_CELLS:
            cause = f"The sheet holds values as far out as column {letters(column)} and row {row + 1}."
            raise refusal(self._prefix + name, cause, "Delete the stray cells.")

    def sheet(self, name: str) -> Sheet:
        if name not in self._loaded:
            with self._plain_errors():
                self._loaded[name] = self._load(name)
        return self._loaded[name]

    def _load(self, name: str) -> Sheet:
        if self._ods is not None:
            parts = self._ods[name]
        else:
            parts = xlsx_parts(self._archive, name) if self._archive else xls_parts(self._data, name)
        self._check_extent(name, parts)
        source = self._book.get_sheet_by_name(name)
        rows: list[list[object]] = [list(row) for row in source.to_python(skip_empty_area=False)]
        for (row, column), code in parts.formats.items():
            if row < len(rows) and column < len(rows[row]):
                rows[row][column] = as_shown(rows[row][column], code)
        for (row, column), broken in parts.broken.items():
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = broken
        merged = parts.merged + [(*first, *last) for first, last in source.merged_cell_ranges or ()]
        calculated = {column for (_, column), zero in parts.formulas.items() if not zero}
        zeros = {at for at in parts.formulas if at[1] not in calculated}
        return Sheet(self._prefix + name, rows, parts.hidden, merged, "", False, parts.epoch, parts.struck, zeros)


def _content(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise refusal(str(path), f"The file cannot be read ({error.strerror}).", "Check its name and folder.") from None
    if len(data) > MOST_BYTES:
        cause = f"The file is larger than the limit of {MOST_BYTES >> 20} MB."
        raise refusal(path.name, cause, "Remove pictures and sheets that are not needed.")
    if not data.strip(b" \t\r\n\xef\xbb\xbf\xff\xfe"):
        raise refusal(path.name, "The file is empty.", "Save it again with its rows.")
    return data
