"""A Columns sheet, in which staff say what their headers mean."""

from __future__ import annotations

from typing import NamedTuple

from pdptw_core.intake.cells.cell import Log, Sheet, text_of
from pdptw_core.intake.cells.names import squeezed
from pdptw_core.intake.columns.catalogue import COUNTS
from pdptw_core.intake.columns.mapping import IGNORE, PRINT, is_meaning
from pdptw_core.intake.files.book import Sheets

TITLES = ("Your Header", "Means", "Sheet")
WAS = "Was"
"""A hidden column of the sheet that is published, with what Means said then."""


class Settled(NamedTuple):
    mapping: dict[str, str]  # as `--column` has it
    is_changed: bool  # since it was published


def settled_in(book: Sheets, log: Log) -> Settled | None:
    """From the sheet named Columns, or from the only sheet if it has those titles."""
    names = [name for name in book.sheet_names if squeezed(name) == "columns" or len(book.sheet_names) == 1]
    sheet = book.sheet(names[0]) if names else Sheet("", [])
    for top, row in enumerate(sheet.rows[:10]):
        titles = {squeezed(text_of(value)): column for column, value in enumerate(row)}
        if {"yourheader", "means"} <= set(titles):
            return _read(sheet, top, [titles.get(squeezed(title), 999) for title in (*TITLES, WAS)], log)
    if len(book.sheet_names) > 1 and any(text_of(value) for row in sheet.rows for value in row):
        log.note(sheet.name, "This sheet is not read, since it has no headers Your Header and Means.", warning=True)
    return None


def _read(sheet: Sheet, top: int, columns: list[int], log: Log) -> Settled:
    """A later row wins, so that a new sheet can be pasted under an old one."""
    mapping, changed = dict[str, str](), dict[str, str]()
    for row in range(top + 1, len(sheet.rows)):
        theirs, ours, where, was = (sheet.cell(row, column) for column in columns)
        if not (theirs.text and ours.text) or (theirs.text, ours.text) == TITLES[:2]:
            continue
        key = f"{where.text}!{theirs.text}" if where.text else theirs.text
        if is_meaning(key, ours.text):
            mapping[key] = ours.text
            changed |= {key: ours.text} if ours.text != was.text else {}
        else:
            log.fault(ours, f'"{theirs.text}" cannot mean this.', "Choose from the cell's list, or clear the cell.")
    for key in [key for key in mapping if key not in changed]:
        own = {means for other, means in changed.items() if other.partition("!")[0] == key.partition("!")[0]}
        if _is_in_the_way(key, mapping[key], own):
            del mapping[key]
    return Settled(mapping, bool(changed))


def _is_in_the_way(key: str, means: str, chosen: set[str]) -> bool:
    """Whether a row that was left as it was published would spoil what staff have `chosen` in others."""
    if means == PRINT:
        return squeezed(key.partition("!")[2]) in COUNTS and any(other.endswith(" each") for other in chosen)
    return means in chosen and means not in (IGNORE, "Needs", "Skills")
