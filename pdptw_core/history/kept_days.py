"""Each day's last plan: from the store, or else from the outbox, where an earlier release has left it."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from python_calamine import CalamineError, CalamineWorkbook

from pdptw_core.intake.cells.times import date_in_name
from pdptw_core.intake.faults import InputError
from pdptw_core.office.day import Day, File, Published, RouteFigures
from pdptw_core.office.days import Days
from pdptw_core.office.outbox import stored_json
from pdptw_core.office.stored_plans import day_in


class KeptDay(NamedTuple):
    """`is_rough`: its routes' own figures were not kept. `is_undated`: `date` is the one on which it was planned."""

    date: dt.date
    day: Day
    published: Published
    is_rough: bool = False
    is_undated: bool = False


class _Result(NamedTuple):
    date: dt.date
    name: str  # blank for a date's own plan
    folder: Path
    content: dict[str, Any]


def kept_days(days: Days, first: dt.date, last: dt.date) -> Iterator[KeptDay]:
    """The same plan under two names counts once, and a plan without a date only where its day has no other."""
    names: dict[dt.date, set[str]] = {}
    contents: set[tuple[dt.date, str]] = set()

    def is_new(date: dt.date, name: str, key: str) -> bool:
        is_known = name.casefold() in names.get(date, ()) or (date, key) in contents
        names.setdefault(date, set()).add(name.casefold())
        if key:
            contents.add((date, key))
        return not is_known

    for day in days.store.between(first, last):
        if day.date and day.published and is_new(day.date, day.name if day.alone else "", day.published.fingerprint):
            yield _completed(KeptDay(day.date, day, day.published), days.outbox / day.published.folder)
    results = list(_results(days, first, last, {date for date, own in names.items() if "" in own}))
    dated = {*names, *(result.date for result in results if result.content.get("date"))}
    for result in sorted(results, key=lambda result: bool(result.name)):
        content, is_undated = result.content, not result.content.get("date")
        is_taken_over = "problem_key" not in content and "" in names.get(result.date, ())
        if is_taken_over or (is_undated and result.date in dated):
            continue
        if is_new(result.date, result.name, content.get("made_from", {}).get("input_sha256", "") * bool(result.name)):
            blank = Day(result.name or str(result.date), result.date, bool(result.name), (File("", "", ""),))
            with suppress(InputError):
                day = day_in(result.folder / "plan.json", blank)
                assert day.published
                yield _completed(KeptDay(result.date, day, day.published, is_undated=is_undated), result.folder)


def _results(days: Days, first: dt.date, last: dt.date, in_the_store: set[dt.date]) -> Iterator[_Result]:
    """Of each name, the latest first. A drop's copy of its date's plan is left out."""
    for name in sorted(path.name for path in days.outbox.iterdir()) if days.outbox.is_dir() else ():
        named = date_in_name(name)
        if named and (not first <= named <= last or (name == str(named) and named in in_the_store)):
            continue
        for folder in reversed(days.revisions(name)):
            if not (content := stored_json(folder)):
                continue
            planned_on = dt.date.fromtimestamp((folder / "plan.json").stat().st_mtime)
            date = dt.date.fromisoformat(content["date"]) if content.get("date") else planned_on
            is_the_date_s = "files" in content.get("made_from", {})
            if first <= date <= last and (name == str(date) or not is_the_date_s):
                yield _Result(date, "" if is_the_date_s else name, folder, content)
            if named:
                break


def _completed(kept: KeptDay, folder: Path) -> KeptDay:
    """An earlier release kept a route's figures only on its Summary. They are scaled to the plan's cost."""
    published = kept.published
    if published.cost_unit:
        return kept
    currency, summary = stored_json(folder).get("currency"), _vehicles_on_the_summary(folder / "dispatch.xlsx")
    routes = [route for route in published.plan.routes if route.stops]
    rows = [summary.get(route.vehicle, {}) for route in routes]
    column = next((c for c in ("Cost", "Driving (min)", "Hours driving") if all(c in row for row in rows)), "")
    weights = [row.get(column, 1.0) for row in rows]
    weights = weights if sum(weights) else [1.0] * len(rows)
    figures = (
        RouteFigures(route.vehicle, published.plan.cost * weight / sum(weights), row.get("km"))
        for route, row, weight in zip(routes, rows, weights, strict=True)
    )
    unit = "minutes" if currency is None else currency or "money"
    return kept._replace(published=replace(published, figures=tuple(figures), cost_unit=unit), is_rough=True)


def _vehicles_on_the_summary(workbook: Path) -> dict[str, dict[str, float]]:
    with suppress(OSError, CalamineError, StopIteration), CalamineWorkbook.from_path(workbook) as book:
        rows = book.get_sheet_by_name("Summary").to_python()
        top = next(number for number, row in enumerate(rows) if row[:2] == ["Vehicle", "Requests"])
        return {
            str(row[0]): {str(t): value for t, value in zip(rows[top], row, strict=True) if isinstance(value, float)}
            for row in rows[top + 1 :]
        }
    return {}
