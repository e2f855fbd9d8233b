"""Writing readable sheets: text stays text, times are real time cells, and columns fit."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Sequence
from copy import copy
from functools import partial
from typing import Any, NamedTuple

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.hyperlink import Hyperlink as Link

from pdptw_core.common.clock_change import Dial, on_the_dial
from pdptw_core.common.words import DAY

_NAVY, _WIDEST = "1F3864", 60
_font = partial(Font, name="Calibri", size=11)
_LINE = Border(bottom=Side("thin", color="BFBFBF"))
_LOOKS: dict[str, dict[str, Any]] = {
    "plain": {},
    "row": {"border": _LINE},
    "shaded": {"border": _LINE, "fill": PatternFill("solid", fgColor="EEF2F8")},
    "label": {"font": _font(bold=True)},
    "section": {"font": _font(bold=True, color=_NAVY), "fill": PatternFill("solid", fgColor="D9E1F2")},
    "title": {"font": _font(bold=True, size=15, color=_NAVY)},
    "header": {"font": _font(bold=True, color="FFFFFF"), "fill": PatternFill("solid", fgColor=_NAVY)},
    "warning": {"font": _font(color="7F3F00"), "fill": PatternFill("solid", fgColor="FFF2CC"), "border": _LINE},
}


class Clock(NamedTuple):
    """A cell's value that is shown as a time of day: minutes after midnight."""

    minutes: float


class Hyperlink(NamedTuple):
    """A cell's value that can be clicked. A `target` that begins with # is a cell of the workbook."""

    text: str
    target: str


def new_book() -> Workbook:
    book = Workbook()
    book.remove(book.active)
    return book


def free_title(book: Workbook, wanted: str, reserved: Sequence[str] = ()) -> str:
    """A legal sheet name that no other has, whatever the case."""
    taken = {name.casefold() for name in (*book.sheetnames, *reserved, "History")}
    legal, number, suffix = re.sub(r"[\[\]:*?/\\\x00-\x1f]|[^\x00-\uffff]", "_", wanted), 1, ""
    while (title := (legal[: 31 - len(suffix)].strip("' ") or "Vehicle") + suffix).casefold() in taken:
        number += 1
        suffix = f" ({number})"
    return title


def _shown_width(value: object) -> int:
    if isinstance(value, Clock):
        return 6 if value.minutes < DAY else 11
    text = value.text if isinstance(value, Hyperlink) else f"{value:.6g}" if isinstance(value, float) else str(value)
    lines = text.splitlines() or [""]
    return max(
        len(line) if line.isascii() else sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in line)
        for line in lines
    )


class Page:
    """A worksheet that is written from the top down. Call `finish` last."""

    def __init__(self, book: Workbook, title: str) -> None:
        self.sheet, self.row = book.create_sheet(title), 0
        self._styles: dict[tuple[str, str, bool], Any] = book.__dict__.setdefault("page_styles", {})
        self._widths: dict[int, float] = {}
        self._long: list[tuple[int, int, int, str]] = []  # row, first and last column, text

    def add(self, values: Sequence[object] = (), look: str = "row", span: int = 1) -> None:
        """With `span`, the last value runs across the columns up to that one, and widens none."""
        self.row += 1
        for column, value in enumerate(values, 1):
            self._put(column, value, "label" if look == "plain" and column < len(values) else look)
            last = max(span, column) if column == len(values) else column
            if last > column:
                self.sheet.merge_cells(start_row=self.row, start_column=column, end_row=self.row, end_column=last)
            elif value is not None:
                self._widths[column] = max(
                    self._widths.get(column, 0), _shown_width(value) + (4 if look == "header" else 2)
                )
            if isinstance(value, str) and look != "title" and (len(value) > 15 or "\n" in value):
                self._long.append((self.row, column, last, value))

    def _put(self, column: int, value: object, look: str) -> None:
        cell, form, link = self.sheet.cell(self.row, column), "General", isinstance(value, Hyperlink)
        if isinstance(value, Clock):
            days = round(value.minutes * 60) // (DAY * 60)
            value, form = round(value.minutes * 60) / (DAY * 60), f'hh:mm "(+{days})"' if days else "hh:mm"
        elif isinstance(value, Hyperlink):
            inside = value.target.startswith("#")
            cell.hyperlink = Link(cell.coordinate, location=value.target[1:]) if inside else value.target
            value = value.text
        if isinstance(value, str):
            cell.value = ILLEGAL_CHARACTERS_RE.sub("", value)[:32_000] or None
            cell.data_type, form = "s" if cell.value else "n", "@" if len(value) < 255 else form
        else:
            cell.value = value
        if (key := (look, form, link)) not in self._styles:
            cell.number_format, cell.alignment = form, Alignment("left", "center", wrap_text=True)
            for name, style in (
                _LOOKS[look] | ({"font": _font(color="0563C1", underline="single")} if link else {})
            ).items():
                setattr(cell, name, style)
            self._styles[key] = cell._style
        cell._style = copy(self._styles[key])

    def header(self, titles: Sequence[str]) -> None:
        """A header that stays in view, and is repeated on every printed page."""
        self.add(titles, "header")
        self.sheet.freeze_panes = f"A{self.row + 1}"
        self.sheet.print_title_rows = f"{self.row}:{self.row}"

    def finish(self, widest: float = _WIDEST, least: dict[int, float] | None = None, row_height: float = 16) -> None:
        """Fit the columns and rows to their text. Widths are characters, and the height is points."""
        widths = {c: max(min(width, widest), (least or {}).get(c, 0)) for c, width in self._widths.items()}
        for column, width in widths.items():
            self.sheet.column_dimensions[get_column_letter(column)].width = width
        heights = dict.fromkeys(range(1, self.row + 1), row_height) if row_height > 16 else {}
        for row, first, last, text in self._long:  # Excel does not fit merged rows by itself
            room = sum(widths.get(column, 9) for column in range(first, last + 1)) - 2
            lines = sum(
                math.ceil(_shown_width(line) * (1.1 if _shown_width(line) > room else 1) / room)
                for line in text.splitlines()
            )
            if lines > 1:
                heights[row] = max(heights.get(row, 0), min(400, 15 * lines + 3))
        for row, height in heights.items():
            self.sheet.row_dimensions[row].height = height
        self.sheet.sheet_view.showGridLines = False
        self.sheet.sheet_properties.pageSetUpPr.fitToPage = True
        setup, margins = self.sheet.page_setup, self.sheet.page_margins
        setup.orientation, setup.paperSize, setup.fitToWidth, setup.fitToHeight = "landscape", 9, 1, 0
        margins.left = margins.right = 0.4
        self.sheet.oddFooter.center.text = "&A, page &P of &N"


def time_cell(minutes: float, clock: Dial) -> Clock | float | None:
    """Minutes after midnight as a cell's value: a time of day if `clock`, else a number."""
    return None if not math.isfinite(minutes) else Clock(on_the_dial(minutes, clock)) if clock else round(minutes, 2)
