"""When each order is picked up and delivered, for telling customers: as arrivals.csv, and as a sheet."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from pathlib import Path

from openpyxl import Workbook

from pdptw_core.common.sheets import Page, time_cell
from pdptw_core.common.words import moment, number
from pdptw_core.dispatch.itinerary import trips_of
from pdptw_core.dispatch.order_notes import customer_of, told_of
from pdptw_core.dispatch.phone_numbers import is_for_calling
from pdptw_core.plan import FAILED, Plan
from pdptw_core.problem import Problem

_OF_THE_ORDER = ("Request", "File", "Date", "Status", "Vehicle")
_TITLES = (*_OF_THE_ORDER, "Pickup", "Pickup Time", "Delivery", "Address", "Delivery Time", "Customer", "Contact")


def write_arrivals(path: Path, problem: Problem, plan: Plan) -> None:
    def cell(value: str | float) -> str:
        if isinstance(value, str):  # a spreadsheet would run text that begins like a formula
            return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
        return moment(value, problem.dial) if problem.clock else number(value).replace(",", "")

    with path.open("w", newline="", encoding="utf-8-sig") as file:
        writer = csv.writer(file)
        writer.writerow(_TITLES)
        writer.writerows(map(cell, row) for row in _rows(problem, plan))


def add_arrivals_sheet(book: Workbook, problem: Problem, plan: Plan) -> None:
    """A spreadsheet that opens the CSV turns 007 into 7. Here it stays text."""
    page = Page(book, "Arrivals")
    page.header(_TITLES)
    for row in _rows(problem, plan):
        page.add([value if isinstance(value, str) else time_cell(value, problem.dial) for value in row])
    page.sheet.auto_filter.ref = page.sheet.dimensions
    page.finish(40)


def _rows(problem: Problem, plan: Plan) -> Iterator[list[str | float]]:
    """An order that is not served has one too. The numbers are the times at which service starts."""
    starts: dict[tuple[str, str], float] = {}
    vehicles, results = {}, {}
    for trip in trips_of(problem, plan):
        for visit in trip.visits:
            name = visit.request.id
            if not problem.was_handed_over(trip.vehicle.id, name):
                starts[name, visit.action] = visit.start
            if visit.action == "delivery":
                vehicles[name] = trip.vehicle.id
            if visit.action == "delivery" or visit.leg.result == FAILED:
                results[name] = visit.leg.result
    for request in (*problem.requests, *(r for r in problem.withdrawn_requests if r.id in vehicles)):
        target = problem.places[request.delivery.place]
        yield [
            request.id,
            request.source,
            str(problem.date or ""),
            results.get(request.id) or ("planned" if request.id in vehicles else "unserved"),
            vehicles.get(request.id, ""),
            problem.places[request.pickup.place].name if request.pickup else "",
            starts.get((request.id, "pickup"), ""),
            target.name,
            target.address,
            starts.get((request.id, "delivery"), ""),
            customer_of(problem, request),
            "; ".join(text for title, text in told_of(problem, request).notes if is_for_calling(title)),
        ]
