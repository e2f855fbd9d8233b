"""The rows of a day's sheets, read into requests and vehicles. Each step logs its faults and goes on."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Sequence

from pdptw_core.intake.cells.cell import Cell, Log
from pdptw_core.intake.cells.times import Moment, date_in_name
from pdptw_core.intake.columns.sides import SIDES
from pdptw_core.intake.problem import sense
from pdptw_core.intake.problem.day_sheets import DaySheets
from pdptw_core.intake.problem.drafts import DraftRequest, draft_requests, leave_out
from pdptw_core.intake.problem.loads import pair_dimensions
from pdptw_core.intake.problem.open_times import OpenTimes
from pdptw_core.intake.problem.places import Gazetteer
from pdptw_core.intake.problem.requests import RequestReader
from pdptw_core.intake.problem.timetable import Timetable
from pdptw_core.intake.problem.vehicles import read_vehicles
from pdptw_core.intake.problem.windows import End
from pdptw_core.travel.addresses.found import Geocoder


class DayDraft:
    def __init__(
        self, day: DaySheets, geocoders: Sequence[Geocoder], log: Log, date: dt.date | None, is_standing: bool
    ) -> None:
        """The sheets must be usable. A `date` is the plan's day, whatever the file says."""
        assert day.requests and day.vehicles
        self.day = day
        self.log = log
        self.is_standing = is_standing
        self.orders, self.vans = day.requests, day.vehicles
        self.places = Gazetteer(day.tables, day.times, day.settings, geocoders, log)
        self.dimensions = pair_dimensions(self.orders, self.vans, log)
        self.requests = draft_requests(self.orders, log, "S" if is_standing else "")
        self._timetable = Timetable(log)
        self._learn_the_places()
        self.vehicles = read_vehicles(
            self.vans, self.dimensions, self.places, self._timetable, day.fleet_in_minutes, log
        )
        self._read_requests()
        self.depots = self.places.depots() if day.settings.loading else []  # where that is spent
        self.cancelled = frozenset(draft.id.text for draft in self.requests if draft.left_out)
        self.date = self._settle_times(date)

    @property
    def wanted(self) -> list[DraftRequest]:
        return [draft for draft in self.requests if not draft.left_out]

    def _learn_the_places(self) -> None:
        """Those that the requests' rows describe, so that other rows can use their names."""
        for row in (*self.orders.depot_rows, *(draft.row for draft in self.requests)):
            for side in SIDES:
                self.places.learn(row, side)

    def _read_requests(self) -> None:
        fleet = [draft.vehicle for draft in self.vehicles]
        working = [draft.vehicle for draft in self.vehicles if not draft.off.flagged]
        self.places.starts = {vehicle.start for vehicle in working or fleet}
        reader = RequestReader(
            self.orders, self.dimensions, self.places, self._timetable, fleet, self.day.has_own_vehicles
        )
        reader.read_all(self.requests, self.day.settings)
        self.places.starts |= {vehicle.start for vehicle in fleet}

    def _settle_times(self, given: dt.date | None) -> dt.date | None:
        """Find the plan's day, leave out what is for another, and give the rest their windows."""
        log, settings, wanted = self.log, self.day.settings, self.wanted
        stated = End(Cell(self.orders.sheet, 0, 0, ""), Moment(None, (given,), True)) if given else settings.date
        shifts, breaks = [v.shift for v in self.vehicles], [v.rest for v in self.vehicles]
        windows = [list(draft.windows.values()) for draft in wanted]
        date, other_days = self._timetable.settle(stated, date_in_name(self.day.name), shifts, breaks, windows)
        if wanted and all(other_days) and not self.is_standing:
            cause = f"No request is for the plan's day, {date}. The first is for {other_days[0]}."
            log.fault(self.orders.sheet.name, cause, "Correct the Date on the Settings sheet, or clear it.")
        leave_out(wanted, other_days, date, log)
        for vehicle in self.vehicles:
            vehicle.settle(date, log)
        day_ends = max((shift.closes for shift in shifts if shift.closes < math.inf), default=0.0)
        open_times, places = OpenTimes(date, day_ends, bool(settings.in_minutes), log), list(self.places.used)
        for draft in wanted:
            draft.take_times(open_times, places)
        return date

    def check_sense(self) -> None:
        firsts = [window for draft in self.wanted for window in draft.windows.values()]
        windows = [window for first in firsts for window in (first, *first.more)]
        sense.check_hours([vehicle.shift for vehicle in self.vehicles], windows, self.log)
        sense.check_service(self.orders, self.log)
