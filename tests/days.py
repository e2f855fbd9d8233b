"""Small days for the tests. Four places lie on a line, ten minutes apart: D, A, B, C."""

import csv
from pathlib import Path

import numpy as np
from openpyxl import Workbook, load_workbook

from pdptw_core import Job, Place, Problem, Request, Vehicle
from pdptw_core.loop._engine import Engine
from pdptw_core.loop.options import Options
from pdptw_core.loop.refine import refine
from pdptw_core.loop.replan import replan
from pdptw_core.route.timetable import timed_plan
from pdptw_core.travel import Table

ROOT = Path(__file__).parents[1]
SAMPLES = ROOT / "sample_inputs"
D, A, B, C = range(4)
LINE = [["", *"DABC"], *([name, *(10 * abs(i - j) for j in range(4))] for i, name in enumerate("DABC"))]
VAN = [["Vehicle ID", "Capacity", "Start", "End"], ["Van", 10, "D", "D"]]
HEADER = ["Request ID", "Pickup", "Delivery", "Load", "Pickup From", "Pickup To", "Delivery From", "Delivery To"]
MINUTES = [["Setting", "Value"], ["Times", "minutes"]]


def on_the_line(requests, vehicles=None, **more):
    places, minutes = tuple(map(Place, "DABC")), np.array([row[1:] for row in LINE[1:]])
    return Problem(places, tuple(requests), tuple(vehicles or [Vehicle("Van", (10.0,), D, D)]), Table(minutes), **more)


def request(name, pickup, delivery, load=1.0, **more):
    pickup, delivery = (Job(end) if isinstance(end, int) else end for end in (pickup, delivery))
    return Request(name, pickup, delivery, load if isinstance(load, tuple) else (load,), **more)


def order(text):
    """From text such as "a+ a-", which picks a up and delivers it."""
    return [(stop[:-1], "pickup" if stop[-1] == "+" else "delivery") for stop in text.split()]


def planned(problem, **orders):
    return timed_plan(problem, {vehicle: order(text) for vehicle, text in orders.items()})


def save_book(path, sheets, edit=None):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        if rows is not None:
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
    if edit:
        edit(book)
    book.save(path)
    return path


def line_book(folder, requests, edit=None, name="day.xlsx", **sheets):
    """A workbook of these request rows, header included, with one van on the line."""
    others = {title.replace("_", " "): rows for title, rows in sheets.items()}
    return save_book(folder / name, {"Requests": requests, "Vehicles": VAN, "Travel Times": LINE} | others, edit)


def sheets_of(path):
    return {sheet.title: [list(row) for row in sheet.values] for sheet in load_workbook(path)}


def sample_rows():
    with open(SAMPLES / "amsterdam-30.csv", encoding="utf-8") as file:
        return list(csv.reader(file))


def solved(problem, start_from=None, watch=lambda _: None, judge=None, **options):
    """The whole loop, with its steps in this process."""
    options = Options(**{"time_limit": 60, "threads": 1} | options)
    return refine(problem, options, Engine().perform, start_from, watch=watch, judge=judge)


def replanned(problem, earlier=None, **options):
    """The same with the preferences, and from an earlier plan."""
    options = Options(**{"time_limit": 60, "threads": 1} | options)

    def loop(day, own, start, judge, steering):
        return refine(day, own, Engine().perform, start, judge=judge, steering=steering)

    return replan(problem, options, loop, earlier)
