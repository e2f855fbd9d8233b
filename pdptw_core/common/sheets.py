"""Writing readable sheets: text stays text, times are real time cells, and columns fit."""

from __future__ import annotations

import datetime as dt
import math
import re
import unicodedata
from collections.abc import Sequence
from copy import copy
from functools import lru_cache, partial
from typing import Any, NamedTuple

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.hyperlink import Hyperlink as Link
from openpyxl.worksheet.pagebreak import Break

from pdptw_core.common.clock_change import Dial, on_the_dial
from pdptw_core.common.words import DAY

_NAVY, _WIDEST = "1F3864", 60
_A4_WIDTH, _A4_HEIGHT, _POINTS_A_CHARACTER, _ROOMY_ROW = 537.0, 750.0, 5.6, 22.0
"""In points. The page is upright, and without its margins."""
_LEAST_SCALE = 0.73
"""That prints the text in 8 points."""
_font = partial(Font, name="Calibri", size=11)
_LINE = Border(bottom=Side("thin", color="BFBFBF"))
_LOOKS: dict[str, dict[str, Any]] = {
    "plain": {},
    "row": {"border": _LINE},
    "shaded": {"border": _LINE, "fill": PatternFill("solid", fgColor="EEF2F8")},
    "label": {"font": _font(bold=True)},
    "section": {"font": _font(bold=True, color=_NAVY), "fill": PatternFill("solid", fgColor="D9E1F2")},
    "title": {"font": _font(bold=True, size=15, color=_NAVY)},
    "answer": {"font": _font(bold=True, size=13, color=_NAVY)},
    "header": {"font": _font(bold=True, color="FFFFFF"), "fill": PatternFill("solid", fgColor=_NAVY)},
    "warning": {"font": _font(color="7F3F00"), "fill": PatternFill("solid", fgColor="FFF2CC"), "border": _LINE},
}

_LARGER = {"answer": 1.25}


class Clock(NamedTuple):
    """A cell's value that is shown as a time of day: minutes after midnight."""

    minutes: float


class Figure(NamedTuple):
    """A cell's value with its number format. A number stands at the right, and so does the text that heads it."""

    value: float | str | dt.date
    form: str = "#,##0"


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
    if isinstance(value, Figure):
        shown = value.value
        return len(shown) if isinstance(shown, str) else 15 if isinstance(shown, dt.date) else 1 + len(f"{shown:,.2f}")
    text = value.text if isinstance(value, Hyperlink) else f"{value:.6g}" if isinstance(value, float) else str(value)
    lines = text.splitlines() or [""]
    return max(
        len(line) if line.isascii() else sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in line)
        for line in lines
    )


def _letter_width(letter: str) -> float:
    """In digits, as columns are measured."""
    if unicodedata.east_asian_width(letter) in "WF":
        return 2.2
    return 0.6 if letter in " .,:;'()-/iljtfrI" else 1.7 if letter in "mwMW@" else 1.25 if letter.isupper() else 1.04


@lru_cache(maxsize=4096)
def _word_width(word: str) -> float:
    return sum(map(_letter_width, word))


def _lines_needed(text: str, room: float) -> int:
    """When it is wrapped between its words."""
    if 2.2 * len(text) <= room:
        return 1
    lines, used = 1, 0.0
    for word in text.split(" "):
        width = _word_width(word)
        if used and used + width > room:
            lines += 1
            used = 0.0
        more, used = divmod(used + width, room)
        lines += int(more)
        used += _letter_width(" ")
    return lines


class Page:
    """A worksheet that is written from the top down. Call `finish` last."""

    def __init__(self, book: Workbook, title: str) -> None:
        self.sheet, self.row = book.create_sheet(title), 0
        self._styles: dict[tuple[str, str, bool, str], Any] = book.__dict__.setdefault("page_styles", {})
        self._widths: dict[int, float] = {}
        self._long: list[tuple[int, int, int, str, float]] = []  # row, first and last column, text, its size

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
            text = value.value if isinstance(value, Figure) else value
            if isinstance(text, str) and look != "title" and (len(text) > 9 or "\n" in text):
                self._long.append((self.row, column, last, text, _LARGER.get(look, 1.0)))

    def _put(self, column: int, value: object, look: str) -> None:
        cell, form, link = self.sheet.cell(self.row, column), "General", isinstance(value, Hyperlink)
        side = "left"
        if isinstance(value, Figure):
            value, form = value
            side = "left" if isinstance(value, dt.date) else "right"
        elif isinstance(value, Clock):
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
        if (key := (look, form, link, side)) not in self._styles:
            cell.number_format, cell.alignment = (
                form,
                Alignment(side, "center", wrap_text=True, indent=int(side == "right")),
            )
            for name, style in (
                _LOOKS[look] | ({"font": _font(color="0563C1", underline="single")} if link else {})
            ).items():
                setattr(cell, name, style)
            self._styles[key] = cell._style
        cell._style = copy(self._styles[key])

    def header(self, titles: Sequence[str | Figure]) -> None:
        """A header that stays in view, and is repeated on every printed page."""
        self.add(titles, "header")
        self.sheet.freeze_panes = f"A{self.row + 1}"
        self.sheet.print_title_rows = f"{self.row}:{self.row}"

    def finish(self, widest: float = _WIDEST, least: dict[int, float] | None = None) -> None:
        """Fit the columns and rows to their text, for pages that lie across. Widths are characters."""
        widths = {c: max(min(width, widest), (least or {}).get(c, 0)) for c, width in self._widths.items()}
        self._lay_out(widths, self._heights(widths), "landscape")

    def finish_upright(self, printed: int, first_page: int, widest: dict[int, int], stretching: list[int]) -> None:
        """As `finish`, for upright pages with the first `printed` columns. A new page begins after `first_page` rows.

        A page is scaled to its width. So the `stretching` columns grow until those rows fit, if they then stay legible.
        """
        widths = {column: min(width, widest.get(column, _WIDEST)) for column, width in self._widths.items()}

        def scale() -> float:
            return min(1.0, _A4_WIDTH / _POINTS_A_CHARACTER / sum(widths[c] for c in range(1, printed + 1)))

        def height() -> float:
            heights = self._heights(widths)
            return sum(heights.get(row, _ROOMY_ROW) for row in range(1, first_page + 1))

        narrow = dict(widths)
        while scale() == 1.0 or (height() * scale() > _A4_HEIGHT and scale() > _LEAST_SCALE):
            widths.update({column: widths[column] + 2 for column in stretching})
        if height() * scale() > _A4_HEIGHT:
            widths.update(narrow)
        self._lay_out(widths, dict.fromkeys(range(2, self.row + 1), _ROOMY_ROW) | self._heights(widths), "portrait")
        self.sheet.print_area = f"A1:{get_column_letter(printed)}{self.row}"
        self.sheet.page_margins.top, self.sheet.page_margins.bottom, self.sheet.page_margins.footer = 0.4, 0.6, 0.3
        if first_page < self.row:
            self.sheet.row_breaks.append(Break(first_page))

    def _heights(self, widths: dict[int, float]) -> dict[int, float]:
        """In points, of the rows with several lines. Excel does not fit merged rows by itself."""
        heights: dict[int, float] = {}
        for row, first, last, text, size in self._long:
            room = sum(widths.get(column, 9) for column in range(first, last + 1)) - 1
            lines = sum(_lines_needed(line, room / size) for line in text.splitlines())
            if lines * size > 1:
                heights[row] = max(heights.get(row, 0), min(400, 15 * lines * size + 3))
        return heights

    def _lay_out(self, widths: dict[int, float], heights: dict[int, float], orientation: str) -> None:
        for column, width in widths.items():
            self.sheet.column_dimensions[get_column_letter(column)].width = width
        for row, height in heights.items():
            self.sheet.row_dimensions[row].height = height
        self.sheet.sheet_view.showGridLines = False
        self.sheet.sheet_properties.pageSetUpPr.fitToPage = True
        setup, margins = self.sheet.page_setup, self.sheet.page_margins
        setup.orientation, setup.paperSize, setup.fitToWidth, setup.fitToHeight = orientation, 9, 1, 0
        margins.left = margins.right = 0.4
        self.sheet.oddFooter.center.text = "&A, page &P of &N"


def time_cell(minutes: float, clock: Dial) -> Clock | float | None:
    """Minutes after midnight as a cell's value: a time of day if `clock`, else a number."""
    return None if not math.isfinite(minutes) else Clock(on_the_dial(minutes, clock)) if clock else round(minutes, 2)
