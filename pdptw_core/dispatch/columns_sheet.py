"""The Columns sheet: how each column was read, in the form in which staff can say otherwise."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from openpyxl import Workbook
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from pdptw_core.common.sheets import Page, new_book
from pdptw_core.intake.columns.mapping import meanings_for
from pdptw_core.intake.columns.settled import TITLES, WAS
from pdptw_core.problem import ColumnReading

FILE = "columns.xlsx"
_HELP = (
    "If a column was misread, choose what it Means. Then drop this file in the inbox, or copy this sheet into the "
    'fleet workbook, and it holds from then on. "print" shows a column on the drivers\' sheets, and "ignore" drops it.'
)
_FIRST_LIST = 8
"""The lists lie in hidden columns from this one on, so that they go along when the sheet is copied."""


def add_columns_sheet(book: Workbook, columns: Sequence[ColumnReading]) -> None:
    page = Page(book, "Columns")
    page.header([*TITLES, "Some values", "Remark", WAS])
    lists: dict[str, DataValidation] = {}
    for column in {(column.sheet, column.title, column.remark): column for column in columns}.values():
        row = [column.title, column.means, column.sheet, " | ".join(column.values), _remark(column), column.means]
        page.add(row, "warning" if column.remark.startswith("NOT USED") else "row")
        if column.sheet not in lists:
            lists[column.sheet] = _list_of_meanings(page, column.sheet, _FIRST_LIST + len(lists))
        lists[column.sheet].add(f"B{page.row}")
    page.add()
    page.add([_HELP], "plain", 5)
    page.finish(50, {2: 24})
    page.sheet.column_dimensions["F"].hidden = True
    page.sheet.print_area = f"A1:E{page.row}"


def _remark(column: ColumnReading) -> str:
    remark = "" if column.remark in (column.means, "printed on the sheets", "ignored") else column.remark
    remark = remark[:1].upper() + remark[1:].replace("OT USED", "ot used")
    return f"{remark}{'. ' * bool(remark)}Perhaps {column.perhaps}" if column.perhaps else remark


def _list_of_meanings(page: Page, table: str, column: int) -> DataValidation:
    meanings, letter = meanings_for(table), get_column_letter(column)
    for row, meaning in enumerate(meanings, 2):
        page.sheet.cell(row, column, meaning)
    page.sheet.column_dimensions[letter].hidden = True
    choices = DataValidation("list", f"${letter}$2:${letter}${len(meanings) + 1}", allow_blank=True)
    page.sheet.add_data_validation(choices)
    return choices


def write_columns(path: Path, columns: Sequence[ColumnReading]) -> None:
    """A workbook of that sheet alone."""
    book = new_book()
    add_columns_sheet(book, columns)
    path.parent.mkdir(parents=True, exist_ok=True)
    book.save(path)
