"""An office's history as DataFrames."""

from __future__ import annotations

import datetime as dt
import os
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from pdptw_core.common.errors import OptionError
from pdptw_core.common.words import some
from pdptw_core.history.kept_days import kept_days
from pdptw_core.history.order_rows import SERVED, UNSERVED, OrderRow, OrderRows
from pdptw_core.history.services import Measured, measured_in, suggestions
from pdptw_core.intake.cells.names import folded
from pdptw_core.intake.cells.times import typed_date
from pdptw_core.office.days import Days
from pdptw_core.plan import FAILED

UNIT = "Cost in"
_TITLES = {"days_carried": "Days carried over", "unit": UNIT, "km": "km", "on_time": "On time"}


class History(NamedTuple):
    """`tables` are by name. `total` has a row for each unit of cost."""

    first: dt.date
    last: dt.date
    tables: dict[str, pd.DataFrame]
    total: pd.DataFrame
    notes: list[str]


def history_frames(home: str | os.PathLike[str], first: dt.date | str, last: dt.date | str) -> dict[str, pd.DataFrame]:
    """An office's Days, Vehicles, Customers, Orders and suggested Service, from the `first` date to the `last`.

    Each day counts with its last revision. Raises OptionError if none of those dates has a plan.
    """
    return history_of(Path(home), typed_date(first), typed_date(last)).tables


def history_of(root: Path, first: dt.date, last: dt.date) -> History:
    if not (root / "outbox").is_dir():
        raise OptionError(f"{root} is no office's home folder. Give the one that has inbox and outbox.")
    days = Days(root)
    rows: list[OrderRow] = []
    measured: list[Measured] = []
    rough, undated = [], []
    for kept in kept_days(days, first, last):
        rows += OrderRows(kept)
        measured += measured_in(kept)
        rough += [str(kept.date)] * kept.is_rough
        undated += [kept.day.name] * kept.is_undated
    if not rows:
        raise days.nothing_between(first, last)
    orders = pd.DataFrame(rows).sort_values(["date", "plan"], kind="stable", ignore_index=True)
    orders = orders.rename(columns=lambda name: _TITLES.get(name, name.capitalize()))
    spellings = {name: folded(name) for name in orders.Customer.unique()}
    orders["Customer"] = orders.Customer.groupby(orders.Customer.map(spellings)).transform("first")
    by_vehicle = _summed(orders.dropna(subset="Vehicle"), ["Vehicle"], Days=("Date", "nunique"))
    tables = {
        "Days": _summed(orders, ["Date", "Plan"], Vehicles=("Vehicle", "nunique")),
        "Vehicles": by_vehicle,
        "Customers": _summed(orders, ["Customer"], Days=("Date", "nunique")).sort_values(
            [UNIT, "Cost"], ascending=False, ignore_index=True
        ),
        "Orders": orders,
        "Service": suggestions(measured),
    }
    return History(first, last, tables, _summed(orders, [], Days=("Date", "nunique")), _notes(orders, rough, undated))


def _summed(orders: pd.DataFrame, keys: list[str], **counted: tuple[str, str]) -> pd.DataFrame:
    """Costs of different units are never added."""
    rows = orders.assign(
        is_an_order=orders.Status.isin((SERVED, FAILED, UNSERVED)),
        is_served=orders.Status == SERVED,
        has_failed=orders.Status == FAILED,
        is_unserved=orders.Status == UNSERVED,
        delay=orders.Actual - orders.Planned,
    )
    rows["is_carried"] = rows.is_an_order & (orders["Days carried over"] > 0)
    columns = {
        "Orders": ("is_an_order", "sum"),
        "Served": ("is_served", "sum"),
        "Failed": ("has_failed", "sum"),
        "Unserved": ("is_unserved", "sum"),
        "Carried over": ("is_carried", "sum"),
        "Hours": ("Hours", "sum"),
        "km": ("km", "sum"),
        "Cost": ("Cost", "sum"),
        "With a time": ("Actual", "count"),
        "On time": ("On time", "mean"),
        "Minutes behind plan": ("delay", "mean"),
    }
    groups = rows.groupby([*keys, UNIT])
    table = groups.agg(**counted, **columns)
    table["km"] = groups["km"].sum(min_count=1)
    return table.reset_index()[[*keys, *counted, *columns, UNIT]]


def _notes(orders: pd.DataFrame, rough: list[str], undated: list[str]) -> list[str]:
    notes = []
    twice = orders[orders.duplicated(["Date", "Order", "Customer"], keep=False)]
    plans = twice.groupby(["Date", "Order", "Customer"]).Plan.transform("nunique")
    if doubled := sorted({f"{row.Plan or row.Date}" for row in twice[plans > 1].itertuples()}):
        notes.append(f"These plans have orders in common, which count in each: {some(doubled)}. Is one a correction?")
    if rough:
        notes.append(
            f"Planned by an earlier release: {some(sorted(set(rough)))}. Such a day's total is exact. Its routes' "
            "figures are as its Summary had them, and are shared equally among their orders."
        )
    if undated:
        notes.append(f"Without a date, and counted on that of their file plan.json: {some(sorted(set(undated)))}.")
    return notes
