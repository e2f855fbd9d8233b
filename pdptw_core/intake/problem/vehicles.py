"""The Vehicles sheet."""

from __future__ import annotations

import datetime as dt
import math
from dataclasses import dataclass, replace

from pdptw_core.intake.cells.cell import Cell, Log, Unreadable, unless_dash
from pdptw_core.intake.cells.names import folded
from pdptw_core.intake.cells.numbers import UNITS, parse_duration, parse_number
from pdptw_core.intake.cells.states import ANSWERS, parse_answer, state_of
from pdptw_core.intake.columns.parsed_sheet import ParsedSheet, Row
from pdptw_core.intake.faults import refusal
from pdptw_core.intake.problem.loads import Dimension
from pdptw_core.intake.problem.outages import DraftOutage, Outage, draft_outage
from pdptw_core.intake.problem.places import Gazetteer
from pdptw_core.intake.problem.timetable import Timetable
from pdptw_core.intake.problem.windows import Window
from pdptw_core.problem import Vehicle

MOST_VEHICLES = 1000
_LONGEST_BREAK = 300
_PROFILES = {"car": "car", "van": "van"} | dict.fromkeys(("truck", "lorry", "hgv"), "truck")
_PROFILES |= dict.fromkeys(("bicycle", "bike", "cargo bike"), "bicycle")


@dataclass
class DraftVehicle:
    """A vehicle whose shift and break are known once the timetable is settled."""

    vehicle: Vehicle
    shift: Window
    rest: Window
    off: DraftOutage
    rest_is_whole: bool  # its window is from the break's start to its end
    outage: Outage | None = None  # on the plan's day

    @property
    def working(self) -> tuple[float, float] | None:
        """The part of its shift in which it is in service."""
        return self.outage.longest_part() if self.outage else (self.shift.opens, self.shift.closes)

    def settle(self, date: dt.date | None, log: Log) -> None:
        if self.rest_is_whole and self.rest.last:
            self._settle_the_break(self.rest.last.cell, log)
        self.outage = self.off.settled(date, (self.shift.opens, self.shift.closes), log)
        cell = self.off.flagged or next((end[0] for end in (self.off.begins, self.off.ends) if end), None)
        if cell and self.outage:
            words = "for a part of its shift, and works in the longer rest" if self.working else "and gets no work"
            log.note(cell, f"{self.vehicle.id} is out of service{' ' if self.working else ', '}{words}.")

    def _settle_the_break(self, end: Cell, log: Log) -> None:
        """Without a length of its own, it fills the time between its start and its end."""
        span = self.rest.closes - self.rest.opens
        minutes = self.vehicle.break_minutes or span
        if not 0 < minutes <= min(span, _LONGEST_BREAK):
            return log.fault(end, "The break's start, end and length do not fit together.", "Correct one of them.")
        self.vehicle = replace(self.vehicle, break_minutes=minutes)
        self.rest = replace(self.rest, closes=self.rest.closes - minutes)
        return None

    def finished(self, renumbered: dict[int, int]) -> Vehicle:
        """The vehicle with its times, and its places' final numbers."""
        vehicle, rest = self.vehicle, self.rest
        shift = self.working or (self.shift.opens, self.shift.closes)
        start, end = renumbered[vehicle.start], None if vehicle.end is None else renumbered[vehicle.end]
        return replace(
            vehicle,
            start=start,
            end=end,
            shift_from=shift[0],
            shift_to=shift[1],
            break_from=rest.opens,
            break_to=rest.closes,
        )


def _off_the_road(row: Row, log: Log) -> Cell | None:
    """The cell that says that the vehicle cannot be used, if one does."""
    for name, off in (("Out of Service", True), ("Available", False), ("Status", None)):
        if text := log.text(unless_dash(row.get(name))):
            state, answer = state_of(text), ANSWERS.get(folded(text))
            if state in ("off the road", "on hold", "cancelled") or (off is not None and answer is off):
                return row[name]
            if state != "open" and off is None:
                log.note(row[name], f'The status "{text}" is not known, so the vehicle is used.', warning=True)
            elif state != "open":
                log.parsed(row[name], parse_answer)
    return None


def _profile(cell: Cell) -> str:
    if (profile := _PROFILES.get(folded(cell.text))) is None:
        raise Unreadable("This is no profile.", "Write car, van, truck or bicycle.")
    return profile


def _whole_number(cell: Cell) -> int:
    value, unit = parse_number(cell.value, "neither")
    if value < 0 or value % 1 or unit not in ("", "stops", "x"):
        raise Unreadable("This is not a whole number of 0 or more.", "Write one, or leave the cell blank.")
    return int(value)


def _kilometres(table: ParsedSheet, cell: Cell) -> float:
    value, unit = parse_number(cell.value, table.decimal(cell))
    family, factor = UNITS.get(unit or table.unit(cell) or "km", ("", 0.0))
    if family != "length" or value <= 0:
        raise Unreadable("This is no distance above 0.", "Write kilometres, such as 150, or leave the cell blank.")
    return value * factor


def _hours(table: ParsedSheet, cell: Cell) -> float:
    minutes = parse_duration(cell.value, table.unit(cell) or "h")
    if not 0 < minutes <= 24 * 60:
        raise Unreadable("This is no number of hours above 0 and up to 24.", "Write hours, such as 6 or 4.5.")
    return minutes


def _has_text(row: Row, name: str) -> bool:
    cell = unless_dash(row.get(name))
    return bool(cell and cell.text)


def _with_a_whole_break(row: Row) -> Row | None:
    """The row with its break's start and end as a window, if it has an end. A start alone is an appointment."""
    if _has_text(row, "Break Time"):
        return row | {"Break Window": row["Break Time"]}
    if _has_text(row, "Break Start"):
        row["Break From"] = row["Break Start"]
        if not (_has_text(row, "Break To") or _has_text(row, "Break End")):
            row["Break To"] = row["Break Start"]
    return row | {"Break To": row["Break End"]} if _has_text(row, "Break End") else None


def _check_rules(
    row: Row, vehicle: Vehicle, rest: Window, is_whole: bool, in_money: bool, in_minutes: bool, log: Log
) -> None:
    if vehicle.break_after < math.inf and not (vehicle.break_minutes or is_whole):
        log.fault(row["Break After"], "It is not said how long the break is.", "Give its minutes under Break.")
    elif vehicle.break_minutes and not (rest.last or _has_text(row, "Break After")):
        remedy = "Add Break From and Break To, or the hours under Break After."
        log.fault(row["Break"], "It is not said by when the break must start.", remedy)
    elif is_whole and not vehicle.break_minutes and _has_text(row, "Break"):
        log.fault(row["Break"], "The break has a start and an end, but a length of 0.", "Clear one or the other.")
    elif rest.ends and not (vehicle.break_minutes or is_whole):
        log.fault(rest.ends[0].cell, "The break has a window and no length.", "Give its minutes under Break.")
    elif 0 < vehicle.break_minutes <= 2 and not in_minutes:
        log.note(row["Break"], "The Break is read as minutes. For half an hour, write 30.", warning=True)
    if vehicle.break_after < 60 and not in_minutes:
        log.note(row["Break After"], "Break After is read as hours, and this is less than one.", warning=True)
    if 24 * 60 < vehicle.max_minutes < math.inf and not in_minutes:
        log.note(row["Max Hours"], "Max Hours is read as hours. For minutes, write 540 min.", warning=True)
    if in_money and not (vehicle.cost_per_hour or vehicle.cost_per_km):
        log.note(row["Vehicle ID"], "Other vehicles have rates and this one has none, so it drives for free.", True)


def read_vehicles(
    table: ParsedSheet, dimensions: list[Dimension], places: Gazetteer, timetable: Timetable, in_minutes: bool, log: Log
) -> list[DraftVehicle]:
    """One for each vehicle, also for those that are out of service."""
    drafts: dict[str, DraftVehicle] = {}
    in_money = any(table.money(row, name) for row in table.rows for name in ("Cost per Hour", "Cost per km"))
    for row in table.rows:
        log.required(row["Vehicle ID"], "The Vehicle ID")
        name, count = log.text(row["Vehicle ID"]), log.parsed(row.get("Count"), _whole_number)
        if count == 0:
            log.note(row["Count"], "A vehicle with a Count of 0 is left out.")
            continue
        if len(drafts) + (count or 1) > MOST_VEHICLES:
            cause = f"There are more than {MOST_VEHICLES:,} vehicles, which is the limit."
            raise refusal(row.get("Count", row["Vehicle ID"]).where, cause, "List only those that may be needed.")
        vehicle = Vehicle(
            name,
            tuple(dimension.amount(row, True, log) for dimension in dimensions),
            start=(
                places.use(row, "Start")
                if places.is_named(row, "Start") or not places.depot
                else places.use_depot(row["Vehicle ID"])
            )
            or 0,
            end=places.use(row, "End") if places.is_named(row, "End") else None,
            max_stops=log.parsed(row.get("Max Stops"), _whole_number),
            fixed_cost=table.money(row, "Fixed Cost") if in_money else table.duration(row, "Fixed Cost"),
            break_minutes=table.duration(row, "Break"),
            break_after=log.parsed(unless_dash(row.get("Break After")), lambda cell: _hours(table, cell)) or math.inf,
            max_minutes=table.limit(row, "Max Hours", math.inf, unit="h"),
            max_km=log.parsed(unless_dash(row.get("Max km")), lambda cell: _kilometres(table, cell)) or math.inf,
            cost_per_hour=table.money(row, "Cost per Hour"),
            cost_per_km=table.money(row, "Cost per km"),
            skills=table.tags(row, "Skills"),
            details=tuple(table.details(row)),
            profile=log.parsed(unless_dash(row.get("Profile")), _profile) or "car",
        )
        shift = timetable.window(table, row, "Shift", in_minutes)
        whole = _with_a_whole_break(row)
        rest = timetable.window(table, whole or row, "Break", in_minutes)
        _check_rules(row, vehicle, rest, bool(whole), in_money, in_minutes, log)
        names = [f"{name}-{number}" for number in range(1, count + 1)] if count and count > 1 else [name]
        if len(names) > 1:
            log.note(row["Count"], f"{name} stands for {count} vehicles, {names[0]} to {names[-1]}.")
        off = draft_outage(row, _off_the_road(row, log), in_minutes, log)
        for own in names:
            if own in drafts:
                log.fault(row["Vehicle ID"], f"There is already a vehicle {own}.", "Give each vehicle its own ID.")
            drafts[own] = DraftVehicle(replace(vehicle, id=own), shift, rest, off, bool(whole))
    return list(drafts.values())
