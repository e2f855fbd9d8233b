"""The history as a workbook."""

from __future__ import annotations

import datetime as dt
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
from openpyxl import Workbook
from python_calamine import CalamineError, CalamineWorkbook

from pdptw_core.common.charts import add_bar_chart
from pdptw_core.common.errors import OptionError
from pdptw_core.common.sheets import Clock, Figure, Page, new_book
from pdptw_core.common.words import count
from pdptw_core.dispatch.replacing import drafted
from pdptw_core.history.order_rows import GIVEN_UP, RULE, SERVED
from pdptw_core.history.services import LEAST_DAYS
from pdptw_core.history.tables import UNIT, History
from pdptw_core.office.carry_over import MOST_DATES

_FORMS = {"Hours": "#,##0.0", "km": "#,##0.0", "Cost": "#,##0.00", "On time": "0%", "Minutes behind plan": "0"}
_OF_RESULTS = ["With a time", "On time", "Minutes behind plan"]
_TITLE = "History from"
_MOST_LISTED = 5000
_HOW = (
    "Each day counts with its last revision, and each part of a split order as an order. Hours run from leaving to "
    "being done. An order that was on no route has no vehicle, and so is not on Vehicles."
)
_TIMES = (
    "On time is the share of the orders with a reported time that began within their window. Minutes behind plan "
    "is the mean against the morning's plan, or against the first that had the order."
)
_SERVICE = (
    f"On {LEAST_DAYS} days or more, these stops took clearly longer or shorter than planned; a slow drive counts too. "
    "Paste a Service into that place's row on the Places sheet of fleet.xlsx, under Service. It holds for each order "
    "there that has no Service of its own; where they have one, change it in the orders. "
    "Nothing has been changed."
)


def sentences(history: History) -> list[str]:
    """The totals in words."""
    lines = []
    for total in history.total.to_dict("records"):
        distance = "" if pd.isna(total["km"]) else f" and {total['km']:,.0f} km"
        cost = f"{total['Cost']:,.2f} {total[UNIT]}".removesuffix(" money")
        work = f"{count(total['Served'], 'order')} served on {count(total['Days'], 'day')}"
        lines.append(f"{work}, in {total['Hours']:,.1f} hours{distance}, at a cost of {cost}.")
    sums = history.total[["Failed", "Unserved", "Carried over"]].sum()
    if sums.any():
        lines.append(
            f"Failed: {sums['Failed']:,}. Unserved: {sums['Unserved']:,}. Carried over from an earlier day: "
            f"{sums['Carried over']:,}. An order counts on each day that had it."
        )
    if given_up := history.tables["Orders"].Note.str.startswith(GIVEN_UP).sum():
        lines.append(f"{count(given_up, 'order')} given up, after being carried over to {MOST_DATES} more days.")
    if len(timed := history.tables["Orders"].dropna(subset="Actual")):
        lines.append(
            f"Of {count(len(timed), 'order')} with a reported time, {timed['On time'].mean():.0%} were on time."
        )
    if places := len(history.tables["Service"]):
        lines.append(f"The Service sheet suggests another stop time for {count(places, 'place')}.")
    return lines


def write_history(history: History, path: Path) -> Path:
    """Raises OptionError rather than replace anything but an earlier history."""
    if path.exists() and not _is_a_history(path):
        raise OptionError(f"{path} exists already, and is no history. Give another name.")
    book, tables = new_book(), history.tables
    summary = Page(book, "Summary")
    days = _add_totals(book, history, "Days")
    for name in ("Vehicles", "Customers"):
        _add_totals(book, history, name)
    orders = tables["Orders"]
    trouble = orders[(orders.Status != SERVED) | (orders["Days carried over"] > 0)]
    _add_list(
        book,
        "Failed and carried over",
        trouble[["Date", "Order", "Customer", "Vehicle", "Status", "Days carried over", "Note"]],
    )
    timed = orders.dropna(subset="Actual")
    timed = timed.assign(
        **{"Minutes behind plan": timed.Actual - timed.Planned, "On time": timed["On time"].map({1: "yes", 0: "no"})}
    )
    _add_list(
        book,
        "Planned and actual",
        timed[["Date", "Order", "Customer", "Vehicle", "Planned", "Actual", "Minutes behind plan", "On time"]],
    )
    _add_service(book, tables["Service"])
    _fill_summary(summary, history, days)
    with drafted(path.parent, [path.name]) as draft:
        book.save(draft / path.name)
    return path


def _is_a_history(path: Path) -> bool:
    with suppress(OSError, CalamineError, IndexError), CalamineWorkbook.from_path(path) as book:
        return str(book.get_sheet_by_index(0).to_python(nrows=1)[0][0]).startswith(_TITLE)
    return False


def _fill_summary(page: Page, history: History, days: Page) -> None:
    first, last = (f"{date:%A} {date.day} {date:%B %Y}" for date in (history.first, history.last))
    page.add([f"{_TITLE} {first} to {last}"], "title")
    page.sheet.row_dimensions[1].height = 24
    for number, line in enumerate(sentences(history)):
        page.add([line], "answer" if number < len(history.total) else "plain")
    for note in history.notes:
        page.add([note], "warning")
    page.add()
    has_times = history.total["With a time"].any()
    for line in (
        _HOW,
        RULE,
        *[_TIMES] * int(has_times),
    ):
        page.add([line], "plain")
    page.finish(125, {1: 125})
    if len(history.total) == 1:
        column = next(cell.column for cell in days.sheet[1] if cell.value == "Cost")
        rows = (1, 1 + len(history.tables["Days"]))
        add_bar_chart(
            page, f"Each day's cost, in {history.total[UNIT][0]}", rows, (column, column), "#,##0", days.sheet
        )


def _add_totals(book: Workbook, history: History, name: str) -> Page:
    """Columns that have nothing to say are left out."""
    table = history.tables[name]
    silent = [] if table["With a time"].any() else list(_OF_RESULTS)
    silent += [title for title in ("Plan", "km") if title in table and not table[title].any()]
    table = table.drop(columns=silent)
    page = _add_table(book, name, table)
    if len(history.total) == 1:
        sums = table.sum(numeric_only=True).drop(["Days", "Vehicles"], errors="ignore").to_dict()
        sums |= {title: history.total[title][0] for title in (*_OF_RESULTS, UNIT)}
        page.add(["In all", *(_cell(title, sums.get(title)) for title in table.columns[1:])], "section")
    page.finish(40)
    return page


def _add_list(book: Workbook, name: str, table: pd.DataFrame) -> None:
    if len(table):
        page = _add_table(book, name, table.tail(_MOST_LISTED))
        if len(table) > _MOST_LISTED:
            page.add([f"These are the last {_MOST_LISTED:,} of {len(table):,}. Ask for fewer dates."], "warning", 6)
        page.finish(70)


def _add_service(book: Workbook, table: pd.DataFrame) -> None:
    if len(table):
        page = _add_table(book, "Service", table.rename(columns={"Planned": "Planned so far"}))
        page.add()
        page.add([_SERVICE], "plain", len(table.columns))
        page.finish(40)


def _add_table(book: Workbook, name: str, table: pd.DataFrame) -> Page:
    page, titles = Page(book, name), list(table.columns)
    figures = set(table.select_dtypes("number").columns) - {"Planned", "Actual"}
    page.header([Figure(title) if title in figures else title for title in titles])
    for row in table.itertuples(index=False):
        page.add(list(map(_cell, titles, row)))
    page.sheet.auto_filter.ref = page.sheet.dimensions
    return page


def _cell(title: str, value: Any) -> object:
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return None
    if isinstance(value, dt.date):
        return Figure(value, "ddd yyyy-mm-dd")
    return Clock(value) if title in ("Planned", "Actual") else Figure(float(value), _FORMS.get(title, "#,##0"))
