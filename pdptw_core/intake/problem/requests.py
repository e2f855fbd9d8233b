"""Reads the cells of each request."""

from __future__ import annotations

import math
import re
from collections import defaultdict

from pdptw_core.common.words import amount
from pdptw_core.intake.cells.cell import Cell, Unreadable, unless_dash
from pdptw_core.intake.cells.names import Names, folded
from pdptw_core.intake.cells.states import PRIORITIES, parse_answer
from pdptw_core.intake.columns.parsed_sheet import ParsedSheet, Row
from pdptw_core.intake.problem.day_settings import DaySettings
from pdptw_core.intake.problem.drafts import DraftRequest
from pdptw_core.intake.problem.loads import Dimension
from pdptw_core.intake.problem.places import Gazetteer
from pdptw_core.intake.problem.timetable import Timetable
from pdptw_core.intake.splitting import MOST_PARTS, loads_needed
from pdptw_core.problem import Job, Request, Vehicle


def _priority(cell: Cell) -> int:
    word = folded(cell.text).rstrip(".!")
    if word not in PRIORITIES:
        raise Unreadable("This is not a priority.", "Write high, normal or low.")
    return PRIORITIES[word]


class RequestReader:
    """Reads each draft's cells into its `request`, or logs why it cannot."""

    def __init__(
        self,
        table: ParsedSheet,
        dimensions: list[Dimension],
        places: Gazetteer,
        timetable: Timetable,
        fleet: list[Vehicle],
        has_own_vehicles: bool,
    ) -> None:
        """In a file that `has_own_vehicles`, the fleet workbook's usual vehicles mean nothing."""
        self.table = table
        self.dimensions = dimensions
        self.places = places
        self.timetable = timetable
        self.log = table.log
        self._vehicles = fleet
        self._has_own_vehicles = has_own_vehicles
        self._fleet = Names((vehicle.id, vehicle) for vehicle in fleet)
        self._aboard: dict[str, list[float]] = defaultdict(lambda: [0.0] * len(dimensions))
        self._repeated: list[Dimension] = []  # each item's row has its whole order's load

    def read_all(self, drafts: list[DraftRequest], settings: DaySettings) -> None:
        orders = [draft.sources for draft in drafts if len(draft.sources) > 1 and not self.table.by_stop]
        self._repeated = [dimension for dimension in self.dimensions if orders and self._is_repeated(dimension, orders)]
        for draft in drafts:
            self._read(draft, settings)

    def _is_repeated(self, dimension: Dimension, orders: list[list[Row]]) -> bool:
        load = dimension.load
        if load is None or load.times:
            return False
        heading, key = load.heading, ParsedSheet.key(load.heading)
        texts = [[row[key].text for row in rows if row[key].text] for rows in orders]
        repeats = [len(set(own)) == 1 for own in texts if len(own) > 1]
        title = heading.title.lower()
        if not any(repeats) or "line" in title:
            return False
        if re.search("total|order|gesamt|totaal|auftrag", title):
            is_usual = 2 * sum(repeats) >= len(repeats)
            how = "counts once" if all(repeats) else "counts once, at its largest" if is_usual else "is added up"
            words = f"the same in each row of {'an order' if all(repeats) else 'some orders only'}, and {how}"
            self.log.note(heading.cell, f'"{heading.title}" is {words}.', warning=not all(repeats))
            return is_usual
        if all(repeats) and not load.counts:
            words = f'"{heading.title}" is the same in each row of an order, and is added up.'
            self.log.note(heading.cell, f"{words} If it is for the whole order, put Total in its header.", True)
        return False

    def _vehicle(self, cell: Cell) -> Vehicle | None:
        if (vehicle := self._fleet.find(cell.text)) is None and folded(cell.text) != "any":
            raise Unreadable("There is no such vehicle.", self._fleet.did_you_mean(cell.text) + "Use a Vehicle ID.")
        return vehicle

    def _load(self, draft: DraftRequest, dimension: Dimension) -> float:
        """With a row for each stop, the delivery may repeat the load, negate it or leave it out."""
        if not self.table.by_stop:
            amounts = [dimension.amount(row, False, self.log) for row in draft.sources]
            return max(amounts) if dimension in self._repeated else math.fsum(amounts)
        loads = []
        for row in draft.sources:
            cell = row[ParsedSheet.key(dimension.load.heading)] if dimension.load else draft.id
            unloading = self.table.side_of(row, draft.sources) == "Delivery"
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
        service, given = self.table.duration(row, f"{side} Service"), unless_dash(row.get(f"{side} Service"))
        if place is not None and not (given and given.text):
            service = self.places.service_at(place)
        draft.windows[side] = self.timetable.window(self.table, draft.row, side, in_minutes)
        return None if place is None else Job(place, service=service)

    def _usual_vehicle(self, row: Row, pickup: Job | None, delivery: Job) -> str | None:
        """The row's own, else that of the customer's place, else that of the depot."""
        ends = sorted(filter(None, (delivery, pickup)), key=lambda job: job.place in self.places.starts)
        cells = [self.places.usual_vehicle_at(job.place) for job in ends]
        if self._has_own_vehicles:
            cells = [cell for cell in cells if cell and not cell.sheet.name.startswith("[")]
        cell = next((cell for cell in (unless_dash(row.get("Usual Vehicle")), *cells) if cell and cell.text), None)
        vehicle = self.log.parsed(cell, self._vehicle)
        return vehicle.id if vehicle else None

    def _check_the_parts(self, draft: DraftRequest, request: Request) -> None:
        if request.may_split and MOST_PARTS < loads_needed(request, self._vehicles) < math.inf:
            heading = next((dimension.load.heading for dimension in self.dimensions if dimension.load), None)
            cell = draft.sources[0][ParsedSheet.key(heading)] if heading else draft.id
            cause = f"Split would make more than {MOST_PARTS} parts of this order."
            self.log.fault(cell, cause, "Check its load, and the unit of the capacities.")

    def _read(self, draft: DraftRequest, settings: DaySettings) -> None:
        row, log, in_minutes = draft.row, self.log, bool(settings.in_minutes)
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
        ride = self.table.limit(row, "Max Ride", math.inf if settings.max_ride is None else settings.max_ride)
        if on_board and ride < math.inf:
            log.note(row["On Board"], "Max Ride cannot count for a load that is on board. Give it a Delivery To.", True)
        may_split = log.parsed(unless_dash(row.get("Split")), parse_answer)
        if delivery and (pickup or (on_board and vehicle)):
            details = tuple(dict.fromkeys(self._details(draft)))
            draft.request = Request(
                draft.id.text,
                pickup,
                delivery,
                load,
                priority,
                needs,
                vehicle.id if vehicle else None,
                details,
                ride,
                usual_vehicle=self._usual_vehicle(row, pickup, delivery),
                may_split=bool(settings.split if may_split is None else may_split),
            )
            self._check_the_parts(draft, draft.request)

    def _details(self, draft: DraftRequest) -> list[tuple[str, str]]:
        """What differs between two stops is marked as the pickup's or the delivery's. Items are listed together."""
        table, rows = self.table, draft.sources
        own = [list(table.details(row)) for row in rows]
        if len(rows) == 1:
            return own[0]
        if table.by_stop:
            return [
                (title if all((title, text) in other for other in own) else f"{table.side_of(row, rows)} {title}", text)
                for row, details in zip(rows, own, strict=True)
                for title, text in details
            ]
        texts = defaultdict(list)
        for title, text in (detail for details in own for detail in details):
            texts[title].append(text)
        return [(title, "; ".join(values) if len(set(values)) > 1 else values[0]) for title, values in texts.items()]

    def _take_on_board(self, cell: Cell, vehicle: Vehicle, load: tuple[float, ...]) -> None:
        totals = [a + b for a, b in zip(self._aboard[vehicle.id], load, strict=True)]
        for total, capacity, dimension in zip(totals, vehicle.capacity, self.dimensions, strict=True):
            if total > capacity * (1 + 1e-11):
                has, takes = amount(total, dimension.unit), amount(capacity, dimension.unit)
                cause = f"With this, {vehicle.id} has {has} on board, and it takes {takes}."
                return self.log.fault(cell, cause, "Correct the loads or its capacity.")
        self._aboard[vehicle.id] = totals
