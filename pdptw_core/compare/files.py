"""comparison.xlsx and comparison.json."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from openpyxl import Workbook

from pdptw_core.common.charts import add_bar_chart
from pdptw_core.common.sheets import Figure, Page, new_book
from pdptw_core.compare.answer import answer
from pdptw_core.compare.outcome import Comparison, Saving
from pdptw_core.dispatch.replacing import drafted

FILES = ("comparison.xlsx", "comparison.json")
_MONEY = "#,##0.00"
_FIGURES = ("at least", "in these plans", "at most")
_MEANING = (
    "They are those of the fleet workbook, in which a vehicle costs nothing on a day when it is not used. What it "
    "costs to own comes on top."
)


def write_comparison(comparison: Comparison, folder: Path) -> Path:
    with drafted(folder, FILES) as draft:
        book = new_book()
        _first_sheet(book, comparison)
        _orders(book, comparison)
        book.save(draft / FILES[0])
        text = json.dumps(_as_json(comparison), indent=1, ensure_ascii=False, allow_nan=False)
        (draft / FILES[1]).write_text(text + "\n", encoding="utf-8")
    return folder


def _as_json(comparison: Comparison) -> dict[str, Any]:
    def saving(own: Saving | None) -> dict[str, float] | None:
        return own._asdict() if own else None

    def totals(own: Comparison, scenario: int) -> dict[str, Any]:
        return {
            "name": own.scenarios[scenario],
            "served": own.served(scenario),
            "cost": own.cost(scenario),
            "lower_bound": own.lower_bound(scenario),
            "most_served_proved": own.most_served_proved(scenario),
        }

    def both(own: Comparison) -> dict[str, Any]:
        return {"scenarios": [totals(own, 0), totals(own, -1)], "saving": saving(own.saving())}

    days = [
        {"name": day.name}
        | both(Comparison(comparison.scenarios, (day,), comparison.unit))
        | {"no_longer_served": [order.id for order in day.lost], "newly_served": [order.id for order in day.gained]}
        for day in comparison.days
    ]
    steps = [totals(comparison, n) | {"saving": saving(comparison.saving(n))} for n in range(len(comparison.scenarios))]
    more = {"unit": comparison.unit, "answer": answer(comparison), "notes": comparison.notes}
    return {"format": 1} | both(comparison) | more | {"steps": steps, "days": days}


def _is_dearer(comparison: Comparison) -> bool:
    """Then the sheet shows what the change costs, and not a saving below 0."""
    return sum(saving.least + saving.most for day in comparison.days if (saving := day.savings[-1])) < 0


def _titles(comparison: Comparison) -> list[str]:
    return [f"{'Costs more' if _is_dearer(comparison) else 'Saves'}, {figure}" for figure in _FIGURES]


def _figures(comparison: Comparison, saving: Saving | None) -> list[Figure | None]:
    if saving is None:
        return [None] * len(_FIGURES)
    found, least, most = saving.in_cents()
    figures = (0.0 - most, 0.0 - found, 0.0 - least) if _is_dearer(comparison) else (least, found, most)
    return [Figure(figure, _MONEY) for figure in figures]


def _first_sheet(book: Workbook, comparison: Comparison) -> None:
    page = Page(book, "Comparison")
    titles = ["Served now", "Served after", "Vehicles now", "Vehicles after", "Cost now", "Cost after"]
    titles += _titles(comparison)
    width = 1 + len(titles)
    first, *others = answer(comparison)
    page.add([first], "answer", width)
    for line in others:
        page.add([line], "warning" if line.startswith("No longer") else "plain", width)
    page.add()
    page.add(["Day", *(Figure(title) for title in titles)], "header")
    top = page.row
    for day in comparison.days:
        sides = (day.sides[0], day.sides[-1])
        counts = [Figure(number) for number in (*(sum(s.served) for s in sides), *(s.vehicles for s in sides))]
        row = [
            day.name,
            *counts,
            *(Figure(side.cost, _MONEY) for side in sides),
            *_figures(comparison, day.savings[-1]),
        ]
        page.add(row, "row" if day.savings[-1] else "warning")
    bottom = page.row
    if len(comparison.days) > 1:
        served = [Figure(comparison.served(scenario)) for scenario in (0, -1)]
        costs = [Figure(comparison.cost(scenario), _MONEY) for scenario in (0, -1)]
        page.add(["All days", *served, None, None, *costs, *_figures(comparison, comparison.saving())], "section")
    if len(comparison.scenarios) > 2:
        _steps(page, comparison)
    page.add()
    for note in (f"Costs are in {comparison.unit}. {_MEANING}", *comparison.notes[:12]):
        page.add([note], "plain", width)
    page.finish(14, {1: 30} | dict.fromkeys(range(2, width + 1), 11))
    page.sheet.page_setup.orientation = "portrait"
    has_a_range = any(day.savings[-1] and any(map(abs, day.savings[-1])) for day in comparison.days)
    if has_a_range:
        title = f"What the change {'costs' if _is_dearer(comparison) else 'saves'}, in {comparison.unit}"
        add_bar_chart(page, title, (top, bottom), (width - 2, width), _MONEY)
    else:
        add_bar_chart(page, "Orders served", (top, bottom), (2, 3), "#,##0")


def _steps(page: Page, comparison: Comparison) -> None:
    page.add()
    titles = ["", "Served", "", "", "", "Cost", *_titles(comparison)]
    page.add(["Step by step", *(Figure(title) for title in titles)], "header")
    for scenario, name in enumerate(comparison.scenarios):
        served, cost = Figure(comparison.served(scenario)), Figure(comparison.cost(scenario), _MONEY)
        page.add([name, None, served, None, None, None, cost, *_figures(comparison, comparison.saving(scenario))])


def _orders(book: Workbook, comparison: Comparison) -> None:
    if not any(day.lost or day.gained for day in comparison.days):
        return
    page = Page(book, "Orders")
    page.header(["Day", "Order", "Customer", "Not served", "Why"])
    for day in comparison.days:
        for orders, scenario in ((day.lost, comparison.scenarios[-1]), (day.gained, comparison.scenarios[0])):
            for order in orders:
                page.add([day.name, order.id, order.customer, scenario, order.reason])
    page.finish(70)
