"""A made-up day in a town, with one change for each test."""

from pdptw_core import InputError, read
from tests.days import save_book

PLACES = [
    ["Place", "Latitude", "Longitude"],
    ["Depot", 52.35, 4.85],
    ["Mill", 52.38, 4.88],
    ["Bakery", 52.36, 4.94],
    ["School", 52.33, 4.92],
    ["Market", 52.37, 4.86],
]
NAMES = [row[0] for row in PLACES[1:]]
FLEET = [
    ["Vehicle ID", "Capacity kg", "Start", "End", "Shift From", "Shift To"],
    ["Van", 1000, "Depot", "Depot", "08:00", "17:00"],
]


def orders(**columns):
    """Three requests from the mill. An underscore in a keyword is a space; a list has a value for each."""
    return with_columns({name.replace("_", " "): values for name, values in columns.items()})


def with_columns(columns):
    columns = {"Request ID": ["R1", "R2", "R3"], "Pickup": "Mill", "Delivery": NAMES[2:], "Load kg": 100} | columns
    filled = {name: v if isinstance(v, list) else [v] * 3 for name, v in columns.items() if v is not None}
    return [list(filled), *map(list, zip(*filled.values(), strict=True))]


def town_book(folder, requests=None, edit=None, name="day.xlsx", **sheets):
    sheets = {title.replace("_", " "): rows for title, rows in sheets.items()}
    return save_book(
        folder / name, {"Requests": requests or orders(), "Vehicles": FLEET, "Places": PLACES} | sheets, edit
    )


def town_day(folder, requests=None, columns=None, **more):
    return read(town_book(folder, requests, **more), columns=columns)


def csv_day(folder, text, name="day.csv", **reading):
    (folder / name).write_text(text, encoding="utf-8")
    return read(folder / name, save_book(folder / "fleet.xlsx", {"Vehicles": FLEET, "Places": PLACES}), **reading)


def warnings(problem):
    return " ".join(f"{note.where}: {note.text}" for note in problem.notes if note.warning and not note.skipped)


def advice(problem):
    return {column.title: column.perhaps for column in problem.columns if column.perhaps}


def left_out(problem):
    return [note.skipped for note in problem.notes if note.skipped and not note.faulty]


def ends(problem):
    return [(r.id, *(problem.places[job.place].name for job in (r.pickup, r.delivery))) for r in problem.requests]


def faults(reading):
    try:
        reading()
    except InputError as error:
        return str(error)
    raise AssertionError("the file was not refused")
