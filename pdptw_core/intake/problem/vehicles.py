"""The Vehicles sheet."""

from __future__ import annotations

from dataclasses import dataclass, replace

from pdptw_core.intake.cells.cell import Cell, Log, Unreadable, unless_dash
from pdptw_core.intake.cells.names import folded
from pdptw_core.intake.cells.numbers import parse_number
from pdptw_core.intake.cells.states import ANSWERS, parse_answer, state_of
from pdptw_core.intake.columns.parsed_sheet import ParsedSheet, Row
from pdptw_core.intake.faults import refusal
from pdptw_core.intake.problem.loads import Dimension
from pdptw_core.intake.problem.places import Gazetteer
from pdptw_core.intake.problem.timetable import Timetable
from pdptw_core.intake.problem.windows import Window
from pdptw_core.problem import Vehicle

MOST_VEHICLES = 1000


@dataclass
class DraftVehicle:
    """A vehicle whose shift is known once the timetable is settled."""

    vehicle: Vehicle
    shift: Window
    in_service: bool = True

    def finished(self) -> Vehicle:
        return replace(self.vehicle, shift_from=self.shift.opens, shift_to=self.shift.closes)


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


def _whole_number(cell: Cell) -> int:
    value, unit = parse_number(cell.value, "neither")
    if value < 0 or value % 1 or unit not in ("", "stops", "x"):
        raise Unreadable("This is not a whole number of 0 or more.", "Write one, or leave the cell blank.")
    return int(value)


def read_vehicles(
    table: ParsedSheet, dimensions: list[Dimension], places: Gazetteer, timetable: Timetable, in_minutes: bool, log: Log
) -> list[DraftVehicle]:
    """One for each vehicle, also for those that are out of service."""
    drafts: dict[str, DraftVehicle] = {}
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
            fixed_cost=table.duration(row, "Fixed Cost"),
            skills=table.tags(row, "Skills"),
            details=tuple(table.details(row)),
        )
        shift = timetable.window(table, row, "Shift", in_minutes)
        names = [f"{name}-{number}" for number in range(1, count + 1)] if count and count > 1 else [name]
        if len(names) > 1:
            log.note(row["Count"], f"{name} stands for {count} vehicles, {names[0]} to {names[-1]}.")
        if off := _off_the_road(row, log):
            log.note(off, f"{name} is out of service, and gets no work.")
        for own in names:
            if own in drafts:
                log.fault(row["Vehicle ID"], f"There is already a vehicle {own}.", "Give each vehicle its own ID.")
            drafts[own] = DraftVehicle(replace(vehicle, id=own), shift, in_service=not off)
    return list(drafts.values())
