"""An office without Prefect, on a clock that the test sets. Its places lie on a line, ten minutes apart."""

import datetime as dt
import json
import shutil
import tempfile
from pathlib import Path
from zoneinfo import ZoneInfo

from openpyxl import load_workbook

from pdptw_core import check
from pdptw_core.intake.reader import Reading
from pdptw_core.loop.options import Options
from pdptw_core.office.desk import Desk, Rules
from tests.days import replanned, save_book, sheets_of

MONDAY = dt.date(2031, 3, 3)
TUESDAY, WEDNESDAY, THURSDAY, FRIDAY = (MONDAY + dt.timedelta(days) for days in range(1, 5))
PLACES = ["Depot", "Ash", "Birch", "Cedar", "Elm", "Fir", "Oak"]
VEHICLE = {"Capacity": 10, "Start": "Depot", "End": "Depot", "Shift From": "08:00", "Shift To": "18:00"}
HOW = Reading(False, None, {}, None)


def table(*rows):
    """A header and rows, from dictionaries."""
    header = list(dict.fromkeys(title for row in rows for title in row))
    return [header, *([row.get(title) for title in header] for row in rows)]


def minutes(text):
    hours, _, rest = text.partition(":")
    return 60 * int(hours) + int(rest)


class Office:
    def __init__(self, root, carry_over=False, zone="Europe/Zurich", usual_vehicles=False, **options):
        self.root = Path(root)
        self.root.mkdir(exist_ok=True)
        self.rules = Rules(HOW, carry_over, usual_vehicles=usual_vehicles)
        self.zone = ZoneInfo(zone)
        self.options = Options(**{"time_limit": 20, "threads": 1} | options)
        self.at("06:00")
        if not (self.root / "fleet.xlsx").exists():
            self.write_fleet()

    def at(self, time, date=MONDAY):
        self.clock = dt.datetime.combine(date, dt.time.fromisoformat(time), self.zone)
        return self

    def write_fleet(self, *vehicles, standing=(), places=PLACES, **settings):
        """Each vehicle is what it has other than VEHICLE. They are called Van 1, Van 2 and so on."""
        rows = ({"Vehicle ID": f"Van {n}"} | VEHICLE | own for n, own in enumerate(vehicles or [{}], 1))
        sheets = {
            "Vehicles": table(*rows),
            "Places": [["Place", "X", "Y"], *([name, 10 * PLACES.index(name), 0] for name in places)],
            "Standing Orders": table(*standing) if standing else None,
            "Settings": [["Setting", "Value"], *map(list, settings.items())] if settings else None,
        }
        save_book(self.root / "fleet.xlsx", sheets)

    def save_fleet(self, *vehicles, **more):
        self.write_fleet(*vehicles, **more)
        return [self.review(date) for date in self.days.for_another_fleet(self.clock)]

    @property
    def days(self):
        return Desk(self.root, self.root / "scratch", self.rules).days

    def drop(self, name, text):
        return self.drop_all({name: text})

    def drop_all(self, files):
        """Contents by name. Returns "Published" or "Unchanged", and raises what refuses them."""
        with tempfile.TemporaryDirectory() as scratch:
            desk = Desk(self.root, Path(scratch), self.rules)
            arrivals = []
            for name, content in files.items():
                path = Path(scratch) / name
                path.write_bytes(content if isinstance(content, bytes) else content.encode())
                arrivals.append(desk.examine(path, path.stem, self.clock))
            return self._revise(desk, arrivals[0].date, arrivals)

    def review(self, date):
        with tempfile.TemporaryDirectory() as scratch:
            return self._revise(Desk(self.root, Path(scratch), self.rules), date, [])

    def _revise(self, desk, date, arrivals):
        matter = desk.take_up(date, arrivals, self.clock)
        outcome = "Unchanged"
        if not desk.is_settled(matter, self.options):
            plan = desk.plan(matter, self._solve, self.options, self.clock)
            assert set(check(matter.revision.problem, plan).broken) <= set(plan.overruled)
            self.folder = desk.publish(matter, plan, self.options, self.clock)
            outcome = "Published"
        if not matter.revision.day.alone and (heir := desk.heir_of(date, self.clock)):
            self._revise(desk, heir, [])
        return outcome

    @staticmethod
    def _solve(problem, options, earlier):
        return replanned(problem, earlier, **vars(options))

    def day(self, date=MONDAY):
        return self.days.of(date, self.clock)

    def plan(self, date=MONDAY):
        return self.day(date).plan

    def current(self, date=MONDAY):
        folder = self.root / "outbox" / str(date)
        return folder / (folder / "current.txt").read_text().strip()

    def stored(self, date=MONDAY):
        return json.loads((self.current(date) / "plan.json").read_text(encoding="utf-8"))

    def stops(self, date=MONDAY, action="delivery"):
        """By request: the vehicle, the place and the start."""
        return {
            stop.request: (route.vehicle, route.leg(position).place, stop.start)
            for route in self.plan(date).routes
            for position, stop in enumerate(route.stops)
            if stop.action == action
        }

    def unserved(self, date=MONDAY):
        return {entry.request: entry.reason for entry in self.plan(date).unserved}

    def text(self, sheet, date=MONDAY):
        rows = sheets_of(self.current(date) / "dispatch.xlsx")[sheet]
        return "\n".join(" | ".join(str(cell) for cell in row if cell is not None) for row in rows)

    def edited(self, changes, date=MONDAY):
        """The current workbook, with cells of its Dispatch sheet changed: {(request, action): {column: value}}."""
        path = shutil.copy(self.current(date) / "dispatch.xlsx", self.root / "edit.xlsx")
        book = load_workbook(path)
        header, *rows = book["Dispatch"].iter_rows()
        for row in rows:
            cells = {title.value: cell for title, cell in zip(header, row, strict=True)}
            for title, value in changes.get((cells["Request"].value, cells["Action"].value.lower()), {}).items():
                cells[title].value = value
        book.save(path)
        return Path(path).read_bytes()
