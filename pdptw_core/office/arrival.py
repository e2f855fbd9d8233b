"""What a file that comes to an office is, and for which day."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from pdptw_core.dispatch.by_hand import DispatchSheet, is_dispatch, read_dispatch
from pdptw_core.dispatch.origin import digest
from pdptw_core.intake.cells.times import date_in_name
from pdptw_core.intake.day_file import DayFile
from pdptw_core.intake.faults import refusal
from pdptw_core.intake.results import ResultsFile, is_results, read_results

_WITHDRAWAL = re.compile(r"withdraw[ _-]+(.+?)(~\d+)?", re.IGNORECASE)


@dataclass(frozen=True)
class Arrival:
    """One of: `orders`, the withdrawal of a file, `results`, or a `sheet` that was published and has come back.

    It is for the day of its `date`, or else for the day that is planned `alone` under that name.
    """

    path: Path
    stem: str
    digest: str
    date: dt.date | None = None
    alone: str = ""
    orders: DayFile | None = None
    withdraws: str = ""
    results: ResultsFile | None = None
    sheet: DispatchSheet | None = None


def examined(path: Path, stem: str, read: Callable[[Path], DayFile], encoding: str | None) -> Arrival:
    """Raises InputError or OptionError. Results may not tell their day."""
    own = digest(path)
    if found := _WITHDRAWAL.fullmatch(stem):
        date = date_in_name(stem) or read(path).problem.date
        if date is None:
            raise refusal(path.name, "It is unclear which day this is for.", "Put the date in its name, as 2026-03-31.")
        return Arrival(path, stem, own, date, withdraws=found[1])
    if is_dispatch(path):
        sheet = read_dispatch(path)
        record = sheet.record
        alone = "" if "files" in record else record.get("name") or Path(record.get("input", stem)).stem
        return Arrival(path, stem, own, sheet.date, alone, sheet=sheet)
    if is_results(path, encoding):
        results = read_results(path, encoding)
        return Arrival(path, stem, own, results.date, results=results)
    orders = read(path)
    is_alone = orders.has_own_vehicles or orders.problem.date is None
    return Arrival(path, stem, own, orders.problem.date, stem if is_alone else "", orders=orders)
