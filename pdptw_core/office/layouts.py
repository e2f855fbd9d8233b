"""The Columns sheets that staff have dropped in an office. They are kept as one workbook in its home folder."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from filelock import FileLock

from pdptw_core.dispatch.by_hand import is_dispatch
from pdptw_core.dispatch.columns_sheet import FILE, write_columns
from pdptw_core.intake.cells.cell import Log
from pdptw_core.intake.columns.mapping import merged
from pdptw_core.intake.columns.settled import Settled, settled_in
from pdptw_core.intake.faults import InputError
from pdptw_core.intake.files.book import Book
from pdptw_core.problem import ColumnReading


def _settled(book: Book) -> Settled | None:
    log = Log()
    settled = settled_in(book, log)
    if faults := [fault for own in log.faults.values() for fault in own]:
        raise InputError(faults)
    return settled


def kept_in(root: Path) -> dict[str, str]:
    """Raises InputError."""
    settled = _settled(Book(root / FILE, Log(), prefix=f"[{FILE}]")) if (root / FILE).exists() else None
    return settled.mapping if settled else {}


def mapping_in(file: Path, encoding: str | None) -> dict[str, str] | None:
    """Of a Columns sheet by itself, or of one that was changed in a published workbook. Raises InputError."""
    book = None
    with suppress(InputError):  # whoever reads it as orders will say why
        book = Book(file, Log(), encoding)
    if book is None or not (len(book.sheet_names) == 1 or is_dispatch(file)):
        return None
    settled = _settled(book)
    return settled.mapping if settled and (settled.is_changed or len(book.sheet_names) == 1) else None


def keep(root: Path, mapping: dict[str, str]) -> None:
    """It goes over what was kept before."""
    draft = root / ".state" / FILE
    draft.parent.mkdir(exist_ok=True)
    with FileLock(draft.with_suffix(".lock")):
        entries = ((*theirs.partition("!"), ours) for theirs, ours in merged(kept_in(root), mapping).items())
        write_columns(draft, [ColumnReading(a if b else "", b or a, ours) for a, _, b, ours in entries])
        draft.replace(root / FILE)
