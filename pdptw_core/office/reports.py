"""Takes the rows of a results file into a day, or refuses them by cell."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from pdptw_core.common.clock_change import Dial, off_the_dial
from pdptw_core.common.words import DAY, moment, some
from pdptw_core.intake.cells.cell import Log, Unreadable
from pdptw_core.intake.cells.names import Names
from pdptw_core.intake.cells.times import Bare
from pdptw_core.intake.faults import InputError, refusal
from pdptw_core.intake.results import ResultRow
from pdptw_core.office.clock import Present
from pdptw_core.office.day import Day, Report
from pdptw_core.office.events import Results
from pdptw_core.plan import FAILED, Plan

_SAME_TIME = 0.02
"""A sheet rounds a time by less than this many minutes."""


def with_reports(day: Day, event: Results, now: Present) -> Day:
    """A stop that is reported again has its later result, unless a phone only repeats one that was corrected."""
    if day.plan is None:
        raise refusal(event.file.name, f"The office has no plan for {day.name}.", "Check the date in the file's name.")
    reader = _Reader(day, day.plan, event.is_clock and (now.change or True), now)
    reports = {(report.request, report.action): report for report in day.reports}
    rows: dict[tuple[str, str], ResultRow] = {}
    corrected, repeated = list(day.corrected), []
    for row in event.file.rows:
        if report := reader.report(row):
            key = (report.request, report.action)
            if event.file.is_of_a_phone and report in day.corrected:
                repeated += [report.request] if key in reports and reports[key].result != report.result else []
                continue
            if key in rows and reports[key] != report:
                reader.log.fault(
                    row.request, f"{rows[key].request.name} says otherwise for this stop.", "Keep one row."
                )
            rows[key] = row
            earlier, reports[key] = reports.get(key), _merged(report, reports.get(key))
            corrected += [earlier] if earlier and earlier != reports[key] else []
    for (name, _), row in rows.items():
        reader.check_both_ends(row, reports.get((name, "pickup")), reports.get((name, "delivery")))
    if faults := [fault for own in reader.log.faults.values() for fault in own]:
        raise InputError(faults)
    if repeated:
        day = day.telling(
            f"{event.file.name} repeats a result that has been corrected, and is not taken: {some(repeated)}."
        )
    return replace(day, reports=tuple(reports.values()), corrected=tuple(corrected))


def _merged(report: Report, earlier: Report | None) -> Report:
    """A copy of the Dispatch sheet brings back the times that are known, rounded."""
    if earlier is None:
        return report
    is_known = report.time is None or (earlier.time is not None and abs(report.time - earlier.time) < _SAME_TIME)
    note = report.note or (earlier.note if report.result == earlier.result else "")
    left = earlier.left if is_known and report.left is None else report.left
    return replace(report, time=earlier.time if is_known else report.time, note=note, left=left)


class _Reader:
    def __init__(self, day: Day, plan: Plan, dial: Dial, now: Present) -> None:
        self.day = day
        self.dial = dial
        self.now = now
        self.log = Log()
        assert day.published
        self._stops = {(s.request, s.action): (route.vehicle, s.start) for route in plan.routes for s in route.stops}
        self._on_board = {order.id for order in day.orders if order.placed.request.on_board and order.is_wanted}
        handed_over = {(vehicle, placed.id) for vehicle, placed in day.published.handed_over}
        self._drivers = {
            stop.request: route.vehicle
            for route in plan.routes
            for stop in route.stops
            if (route.vehicle, stop.request) not in handed_over
        }
        self._handed_over = handed_over
        parts = [placed.request for placed in day.published.requests if placed.request.part_of]
        self._first_parts = {part.part_of: part.id for part in reversed(parts)}
        known = [*(order.id for order in day.orders), *day.reserved_ids, *(part.id for part in parts)]
        self._names = Names((name, name) for name in known)

    def report(self, row: ResultRow) -> Report | None:
        name = self.log.parsed(row.request, lambda cell: self._order(cell.text, row))
        if name is None or (row.vehicle, name) in self._handed_over:
            return None
        try:
            return Report(name, row.action, row.result, self._time(row, name), row.note, self._left(row, name))
        except Unreadable as error:
            self.log.fault(row.time_cell, *error.args)
            return None

    def _order(self, text: str, row: ResultRow) -> str:
        name = self._names.find(text) or self._names.find(text.removeprefix("'"))  # as a CSV keeps =1+1 text
        if name is None:
            remedy = self._names.did_you_mean(text) + "Write the ID as it is on the Dispatch sheet."
            raise Unreadable(f"{self.day.name} has no such order.", remedy)
        if name in self._first_parts:
            raise Unreadable("This order is split.", f"Report each part in a row, such as {self._first_parts[name]}.")
        driver = self._drivers.get(name)
        if (row.vehicle, name) in self._handed_over:
            return name
        if driver is None and not (name in self._on_board and row.action == "delivery"):
            raise Unreadable(
                "This order is on no route.", "Give it to its vehicle on the Dispatch sheet, or delete the row."
            )
        if row.action == "pickup" and (name, "pickup") not in self._stops:
            raise Unreadable("This order was on board from the start, and has no pickup.", "Delete the row.")
        if row.vehicle and driver and row.vehicle != driver:
            raise Unreadable(f"The current plan has this order on {driver}.", "Fill in the current Dispatch sheet.")
        return name

    def _time(self, row: ResultRow, name: str) -> float | None:
        now, time = self.now.minute, row.time
        if time is None:
            if now is not None and now < 0:
                raise Unreadable(f"{self.day.name} has not begun.", "Check the date in the file's name.")
            return None
        if isinstance(time, Bare):
            minutes = self._of_a_plain_number(time)
        else:
            minutes = time.minutes or 0.0
            dates = [date for date in time.dates if date]
            if dates and self.day.date:
                minutes += DAY * min(((date - self.day.date).days for date in dates), key=abs)
        is_fixed = not self.dial or (not isinstance(time, Bare) and time.fixed)
        planned = self._stops.get((name, row.action), self._stops.get((name, "pickup"), ("", minutes)))[1]
        if not is_fixed and abs(minutes + DAY - planned) < abs(minutes - planned):  # after midnight, in a night shift
            minutes += DAY
        if minutes < 0:
            raise Unreadable(f"This is before the plan's day, {self.day.date}.", "Correct the date.")
        minutes = off_the_dial(minutes, self.dial)
        if now is not None and minutes > now + _SAME_TIME:
            present = f"it is {moment(now, self.dial)}" if now >= 0 else f"{self.day.name} has not begun"
            raise Unreadable(f"This time is in the future: {present}.", "Write when service really began.")
        return minutes if now is None else min(minutes, now)

    def _left(self, row: ResultRow, name: str) -> float | None:
        """It serves the history alone, so a phone's clock that is a little ahead refuses nothing."""
        with suppress(Unreadable):
            return self._time(replace(row, time=row.left), name)
        return None

    def _of_a_plain_number(self, time: Bare) -> float:
        """Minutes on a day without a clock; else a fraction of a day, or 0830."""
        if not self.dial:
            return time.value
        if 0 < time.value < 1:
            return time.value * DAY
        hours, minutes = divmod(time.value, 100)
        if time.text.isdecimal() and len(time.text) in (3, 4) and hours < 24 and minutes < 60:
            return 60 * hours + minutes
        raise Unreadable("It is unclear which time this is.", "Write it as 08:30.")

    def check_both_ends(self, row: ResultRow, pickup: Report | None, delivery: Report | None) -> None:
        if pickup and delivery and pickup.result == FAILED:
            self.log.fault(row.request, "Its pickup failed, so it can have no delivery.", "Correct one of the two.")
        elif pickup and delivery and pickup.time is not None and delivery.time is not None:
            if delivery.time < pickup.time:
                self.log.fault(
                    row.time_cell, "The delivery would be before the pickup.", "Correct one of the two times."
                )
