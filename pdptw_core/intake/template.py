"""The workbooks that people start from: the day's template and the standing fleet."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from openpyxl import Workbook
from openpyxl.comments import Comment
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from pdptw_core.common.sheets import Clock, Page, new_book
from pdptw_core.intake.columns.catalogue import TABLES, Column
from pdptw_core.intake.problem.place_cells import EXAMPLES

_ROWS = 5001
_HELP = {
    sheet: {column.name: column.help for column in TABLES[sheet] if column.help}
    for sheet in ("Requests", "Vehicles", "Places")
}
_STANDING = "Standing Orders"
_HELP[_STANDING] = {
    "Days": _HELP["Requests"]["Days"],
    "First Date": "Blank: from now on.",
    "Last Date": "Blank: until further notice.",
}
_PLACES = "Places!$A$2:$A$10001"
_LISTS = {
    "Times": '"clock,minutes"',
    "Waiting": '"paid,free"',
    "Priority": '"high,normal,low"',
    "On Board": '"yes,no"',
    "Profile": '"car,van,truck,bicycle"',
    "Out of Service": '"yes,no"',
    "Rescue": '"yes,no"',
    "Split": '"yes,no"',
    "Usual Vehicle": "Vehicles!$A$2:$A$1001",
    "Status": '"open,on hold,cancelled"',
    "Vehicle": "Vehicles!$A$2:$A$1001",
}
_LISTS |= dict.fromkeys(("Pickup", "Delivery", "Start", "End"), _PLACES)
_FIRST = ("Request ID", "Delivery", "Load", "Delivery From", "Delivery To", "Delivery Service")
"""A plain list of deliveries needs no more than these, so they lead."""
_REQUIRED = ("Vehicle ID", "Capacity", "Start", "Place")
_EXAMPLES: dict[str, list[dict[str, object]]] = {
    "Requests": [
        {
            "Request ID": "Example 1",
            "Delivery": "Market",
            "Load": 120,
            "Delivery To": Clock(720),
            "Delivery Service": 5,
        },
        {"Request ID": "Example 2", "Delivery": "Clinic", "Load": 15, "Priority": "high", "Needs": "chilled"},
        {
            "Request ID": "Example 3",
            "Pickup": "Harbour",
            "Load": 200,
            "Pickup From": Clock(480),
            "Pickup To": Clock(600),
        },
        {"Request ID": "Example 4", "Pickup": "Harbour", "Delivery": "Market", "Load": 60, "Pickup Service": 10},
    ],
    "Vehicles": [
        {"Vehicle ID": name, "Capacity": capacity, "Start": "Depot", "End": "Depot", "Skills": skills}
        | {"Shift From": Clock(360), "Shift To": Clock(1080)}
        for name, capacity, skills in (("Van 1", 800, None), ("Van 2", 800, None), ("Fridge van", 600, "chilled"))
    ],
    "Places": [
        {"Place": name, "Latitude": latitude, "Longitude": longitude}
        for name, (latitude, longitude) in EXAMPLES.items()
    ],
}
_SETTINGS = (
    ("Date", None, "The day to plan, such as 2026-03-31. It is printed on the sheets."),
    ("Times", "clock", "clock for times such as 08:30, or minutes for plain minutes after midnight."),
    ("Speed", 30, "Kilometres an hour, for travel times that are estimated from coordinates."),
    ("Max Ride", None, "Minutes, for the requests that have no Max Ride of their own."),
    ("Currency", None, "Such as EUR, where vehicles have a Cost per Hour or a Cost per km."),
    ("Road Time Factor", 1, "Road times from a map or a server are multiplied by this: 1.2 for slower traffic."),
    ("Depot", None, "Where a blank Pickup or Delivery is. Blank: the Start that all vehicles share."),
    ("Waiting", "paid", "paid counts a driver's whole day, less the break. free counts no waiting."),
    ("Loading", None, "Minutes at the depot each time that a vehicle loads there, whatever the number of orders."),
    ("Split", None, "yes makes parts of any order that no vehicle can hold, unless its own Split says no."),
    ("Margin", None, "Minutes to keep in hand before a window or a shift closes, where no request is lost by it."),
    ("Balance", None, "Percent that the plan may cost more, to make the longest driver's day shorter."),
)
_GENERAL = (
    "For a plain list of deliveries, fill in Delivery and Load. With Pickup blank, the load is taken from the depot.",
    "Replace the example rows with your own. Other columns, such as Contact, are printed on the drivers' sheets.",
    "For several kinds of load, use pairs of columns: Load kg with Capacity kg, Load pallets with Capacity pallets.",
    "For your own travel times, add a sheet Travel Times with the columns From, To and Minutes.",
    "A sheet that the day's file lacks is taken from the fleet workbook.",
    "The fleet workbook's Standing Orders have the columns of Requests. They are planned on each of their Days.",
)


def write_template(path: Path, sheets: Sequence[str] = ("Requests", "Vehicles", "Places")) -> None:
    book = new_book()
    for title in sheets:
        _add_table(book, title)
    settings = Page(book, "Settings")
    settings.header(["Setting", "Value"])
    for name, value, words in _SETTINGS:
        settings.add([name, value])
        settings.sheet.cell(settings.row, 1).comment = Comment(words, "pdptw")
        if name in _LISTS:
            settings.sheet.add_data_validation(DataValidation("list", _LISTS[name], sqref=f"B{settings.row}"))
    settings.finish(least={2: 16})
    guide = Page(book, "Help")
    guide.header(["Sheet", "Column", "What to write"])
    for words in _GENERAL:
        guide.add([words], "shaded", 3)
    for title in sheets:
        for name, words in _HELP[title].items():
            guide.add([title, name, f"Required. {words}" if name in _REQUIRED else words])
    for name, _, words in _SETTINGS:
        guide.add(["Settings", name, words])
    guide.finish(90)
    path.parent.mkdir(parents=True, exist_ok=True)
    book.save(path)


def _add_table(book: Workbook, title: str) -> None:
    page = Page(book, title)
    columns = [column for column in TABLES["Requests" if title == _STANDING else title] if column.help]
    if title == _STANDING:
        columns = [column for column in columns if column.name not in ("On Board", "Days")]
        columns += [Column(name, "text", help=words) for name, words in _HELP[title].items()]
    columns.sort(key=lambda column: _FIRST.index(column.name) if column.name in _FIRST else len(_FIRST))
    page.header([column.name for column in columns])
    for example in _EXAMPLES.get(title, ()):
        page.add([example.get(column.name) for column in columns])
    page.finish()
    page.sheet.sheet_view.showGridLines = True
    for number, column in enumerate(columns, 1):
        letter, form = get_column_letter(number), {"text": "@", "time": "hh:mm"}.get(column.kind, "General")
        page.sheet[f"{letter}1"].comment = Comment(column.help, "pdptw")
        for target in (page.sheet.column_dimensions[letter], *page.sheet[letter][1:]):
            target.number_format = form
        if column.name in _LISTS:
            choices = DataValidation("list", _LISTS[column.name], allow_blank=True, sqref=f"{letter}2:{letter}{_ROWS}")
            page.sheet.add_data_validation(choices)
