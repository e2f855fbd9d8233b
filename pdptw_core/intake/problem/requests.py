"""Reads the cells of each request."""

from __future__ import annotations

import math
from collections import defaultdict

from pdptw_core.common.words import amount
from pdptw_core.intake.cells.cell import Cell, Unreadable, unless_dash
from pdptw_core.intake.cells.names import Names, folded, squeezed
from pdptw_core.intake.cells.states import parse_answer
from pdptw_core.intake.columns.headers import ACTIONS
from pdptw_core.intake.columns.parsed_sheet import ParsedSheet
from pdptw_core.intake.problem.drafts import DraftRequest
from pdptw_core.intake.problem.loads import Dimension
from pdptw_core.intake.problem.places import Gazetteer
from pdptw_core.intake.problem.timetable import Timetable
from pdptw_core.problem import Job, Request, Vehicle

_PRIORITIES = {"high": 1, "urgent": 1, "1": 1, "normal": 2, "medium": 2, "standard": 2, "2": 2, "low": 3, "3": 3}


def _priority(cell: Cell) -> int:
    if folded(cell.text) not in _PRIORITIES:
        raise Unreadable("This is not a priority.", "Write high, normal or low.")
    return _PRIORITIES[folded(cell.text)]


class RequestReader:
    """Reads each draft's cells into its `request`, or logs why it cannot."""

    def __init__(
        self,
        table: ParsedSheet,
        dimensions: list[Dimension],
        places: Gazetteer,
        timetable: Timetable,
        fleet: list[Vehicle],
    ) -> None:
        self.table, self.dimensions, self.places, self.timetable, self.log = (
            table,
            dimensions,
            places,
            timetable,
            table.log,
        )
        self._fleet = Names((vehicle.id, vehicle) for vehicle in fleet)
        self._aboard: dict[str, list[float]] = defaultdict(lambda: [0.0] * len(dimensions))

    def _vehicle(self, cell: Cell) -> Vehicle | None:
        if (vehicle := self._fleet.find(cell.text)) is None and folded(cell.text) != "any":
            raise Unreadable("There is no such vehicle.", self._fleet.did_you_mean(cell.text) + "Use a Vehicle ID.")
        return vehicle

    def _load(self, draft: DraftRequest, dimension: Dimension) -> float:
        """With a row for each stop, the delivery may repeat the load, negate it or leave it out."""
        loads = []
        for row in draft.sources:
            cell = row[ParsedSheet.key(dimension.load.heading)] if dimension.load else draft.id
            unloading = self.table.by_stop and ACTIONS.get(squeezed(row["Type"].text)) == "Delivery"
            loads.append(dimension.amount(row, False, self.log, signed=unloading))
            if all(loads) and not math.isclose(loads[0], loads[-1]):
                self.log.fault(cell, "The order's other row has another load.", "Make the two agree.")
        return max(loads)

    def _job(self, draft: DraftRequest, side: str, in_minutes: bool) -> Job | None:
        row, other = draft.row, "Delivery" if side == "Pickup" else "Pickup"
        if self.places.is_named(row, side) or f"{side} Type" in row:
            place = self.places.use(row, side)
        elif self.places.is_named(row, other):
            place = self.places.use_depot(row.get(side) or draft.id, side.lower())
        else:
            place = None
            if side == "Delivery":
                self.log.fault(
                    row.get(side) or row.get(other) or draft.id,
                    "The Delivery place is missing.",
                    "Fill it in, or delete the row.",
                )
        service = self.table.duration(row, f"{side} Service")
        draft.windows[side] = self.timetable.window(self.table, draft.row, side, in_minutes)
        return None if place is None else Job(place, service=service)

    def read(self, draft: DraftRequest, in_minutes: bool, usual_ride: float) -> None:
        row, log = draft.row, self.log
        vehicle, on_board = (
            log.parsed(unless_dash(row.get("Vehicle")), self._vehicle),
            log.parsed(row.get("On Board"), parse_answer),
        )
        load = tuple(self._load(draft, dimension) for dimension in self.dimensions)
        pickup, delivery = (
            None if on_board else self._job(draft, "Pickup", in_minutes),
            self._job(draft, "Delivery", in_minutes),
        )
        if on_board and vehicle and not draft.left_out:
            self._take_on_board(row["On Board"], vehicle, load)
        elif on_board and not vehicle:
            log.fault(row["On Board"], "The load is on board, but not of which vehicle.", "Fill in the Vehicle column.")
        needs = frozenset[str]().union(*(self.table.tags(source, "Needs") for source in draft.sources))
        priority = log.parsed(row.get("Priority"), _priority) or 2
        ride = self.table.limit(row, "Max Ride", usual_ride)
        if on_board and ride < math.inf:
            log.note(row["On Board"], "Max Ride cannot count for a load that is on board. Give it a Delivery To.", True)
        if delivery and (pickup or (on_board and vehicle)):
            details = tuple(dict.fromkeys(self._details(draft)))
            draft.request = Request(
                draft.id.text, pickup, delivery, load, priority, needs, vehicle.id if vehicle else None, details, ride
            )

    def _details(self, draft: DraftRequest) -> list[tuple[str, str]]:
        """With a row for each stop, what differs between the two is marked as the pickup's or the delivery's."""
        own = [list(self.table.details(row)) for row in draft.sources]
        return [
            (
                title
                if all((title, text) in other for other in own)
                else f"{ACTIONS.get(squeezed(row['Type'].text))} {title}",
                text,
            )
            for row, details in zip(draft.sources, own, strict=True)
            for title, text in details
        ]

    def _take_on_board(self, cell: Cell, vehicle: Vehicle, load: tuple[float, ...]) -> None:
        totals = [a + b for a, b in zip(self._aboard[vehicle.id], load, strict=True)]
        for total, capacity, dimension in zip(totals, vehicle.capacity, self.dimensions, strict=True):
            if total > capacity * (1 + 1e-11):
                has, takes = amount(total, dimension.unit), amount(capacity, dimension.unit)
                cause = f"With this, {vehicle.id} has {has} on board, and it takes {takes}."
                return self.log.fault(cell, cause, "Correct the loads or its capacity.")
        self._aboard[vehicle.id] = totals
