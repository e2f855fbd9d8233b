"""The Requests sheet, with a row for each request or a row for each stop."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace

from pdptw_core.common.words import amount
from pdptw_core.intake.cells.cell import Cell, Log, Unreadable, unless_dash
from pdptw_core.intake.cells.names import Names, folded, squeezed
from pdptw_core.intake.columns.parsed_sheet import ACTIONS, ParsedSheet, Row
from pdptw_core.intake.faults import refusal
from pdptw_core.intake.problem.loads import Dimension
from pdptw_core.intake.problem.places import Gazetteer
from pdptw_core.intake.problem.timetable import Timetable, Window
from pdptw_core.intake.problem.vehicles import parse_skills
from pdptw_core.problem import Job, Request, Vehicle

MOST_REQUESTS = 5000
_SIDES = ("Pickup", "Delivery")
_AT_A_STOP = ("From", "To", "Window", "Date", "Service", "Latitude", "Longitude", "X", "Y", "Address")
_PRIORITIES = {"high": 1, "urgent": 1, "1": 1, "normal": 2, "medium": 2, "standard": 2, "2": 2, "low": 3, "3": 3}
_ANSWERS = dict.fromkeys(("yes", "y", "true", "1", "x", "✓", "ja", "oui", "si", "sí", "是", "wahr", "vrai"), True)
_ANSWERS |= dict.fromkeys(("no", "n", "false", "0", "-", "nein", "non", "否", "falsch", "faux"), False)


@dataclass
class DraftRequest:
    """`sources` are the rows of the sheet that it comes from, and `row` their cells as those of one request."""

    sources: list[Row]
    row: Row
    request: Request | None = None
    windows: dict[str, Window] = field(default_factory=dict)

    @property
    def id(self) -> Cell:
        return self.row["Request ID"]

    def finished(self, renumbered: dict[int, int]) -> Request:
        """The request with its settled windows, and its places' final numbers."""

        def job(old: Job, side: str) -> Job:
            return Job(renumbered[old.place], self.windows[side].opens, self.windows[side].closes, old.service)

        request = self.request
        assert request
        pickup = request.pickup and job(request.pickup, "Pickup")
        return replace(request, pickup=pickup, delivery=job(request.delivery, "Delivery"))


def _priority(cell: Cell) -> int:
    if folded(cell.text) not in _PRIORITIES:
        raise Unreadable("This is not a priority.", "Write high, normal or low.")
    return _PRIORITIES[folded(cell.text)]


def _answer(cell: Cell) -> bool:
    if folded(cell.text) not in _ANSWERS:
        raise Unreadable("This is neither yes nor no.", "Write yes, or leave the cell blank.")
    return _ANSWERS[folded(cell.text)]


def has_its_columns(table: ParsedSheet) -> bool:
    """Whether the sheet says where its requests go. If not, that is logged."""
    if table.by_stop:
        return table.require("Request ID", *([] if any(map(table.has, ("Latitude", "X", "Address"))) else ["Place"]))
    unplaced = [side for side in _SIDES if not (table.has(f"{side} Latitude") or table.has(f"{side} X"))]
    return table.require("Request ID", *unplaced)


def draft_requests(table: ParsedSheet, log: Log) -> list[DraftRequest]:
    """The sheet's rows, grouped into requests but not yet read."""
    drafts = _from_stops(table, log) if table.by_stop else [DraftRequest([row], dict(row)) for row in table.rows]
    if len(drafts) > MOST_REQUESTS:
        cause = f"There are {len(drafts):,} requests, and the limit is {MOST_REQUESTS:,}."
        raise refusal(table.sheet.name, cause, "Split the day, by area for instance.")
    first: dict[str, Cell] = {}
    for draft in drafts:
        log.required(draft.id, "The Request ID")
        if log.text(draft.id) and first.setdefault(draft.id.text, draft.id) is not draft.id:
            log.fault(
                draft.id, f"This ID is already used in {first[draft.id.text].name}.", "Give each request its own."
            )
        for name in () if table.by_stop else ("Service", "Date"):
            if name in draft.row and draft.row[name].text:
                log.note(
                    table.headings[draft.row[name].column].cell, f"{name} counts for the pickup and for the delivery."
                )
                for key in (f"{side} {name}" for side in _SIDES):
                    if key not in draft.row or not draft.row[key].text:
                        draft.row[key] = draft.row[name]
    return drafts


def _from_stops(table: ParsedSheet, log: Log) -> list[DraftRequest]:
    log.note(table.sheet.name, "The sheet has a row for each stop. Rows with the same ID make one request.")
    groups: dict[str | int, list[Row]] = defaultdict(list)
    for row in table.rows:
        groups[row["Request ID"].text or row["Request ID"].row].append(row)
    drafts = []
    for rows in groups.values():
        joined: Row = {}
        for row in rows:
            side = ACTIONS.get(squeezed(row["Type"].text))
            if side is None or f"{side} Type" in joined:
                cause = f"This order has a {side.lower()} already." if side else "This is neither pickup nor delivery."
                log.fault(row["Type"], cause, "Give each order one pickup row and one delivery row.")
                side = side or "Other"
            joined[f"{side} Type"] = row["Type"]
            if place := row.get("Place") or row.get("Address"):
                joined[side] = place
            joined |= {f"{side} {name}": row[name] for name in _AT_A_STOP if name in row}
            for name, cell in row.items():
                earlier = joined.get(name)
                if earlier is None or not earlier.text:
                    joined[name] = cell
                elif name in ("Priority", "Vehicle", "On Board") and folded(cell.text) not in (
                    "",
                    folded(earlier.text),
                ):
                    log.fault(cell, f"{earlier.name} says otherwise for the same order.", "Make the two agree.")
        drafts.append(DraftRequest(rows, joined))
    return drafts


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
        if self.table.by_stop and f"{side} Type" not in draft.row:
            self.log.fault(draft.id, f"This order has no {side.lower()} row.", "Add it.")
            return None
        place, service = self.places.use(draft.row, side), self.table.duration(draft.row, f"{side} Service")
        draft.windows[side] = self.timetable.window(self.table, draft.row, side, in_minutes)
        return None if place is None else Job(place, service=service)

    def read(self, draft: DraftRequest, in_minutes: bool) -> None:
        row, log = draft.row, self.log
        vehicle, on_board = (
            log.parsed(unless_dash(row.get("Vehicle")), self._vehicle),
            log.parsed(row.get("On Board"), _answer),
        )
        load = tuple(self._load(draft, dimension) for dimension in self.dimensions)
        pickup, delivery = (
            None if on_board else self._job(draft, "Pickup", in_minutes),
            self._job(draft, "Delivery", in_minutes),
        )
        if on_board and vehicle:
            self._take_on_board(row["On Board"], vehicle, load)
        elif on_board:
            log.fault(row["On Board"], "The load is on board, but not of which vehicle.", "Fill in the Vehicle column.")
        needs = frozenset[str]().union(
            *(log.parsed(source.get("Needs"), parse_skills) or () for source in draft.sources)
        )
        priority = log.parsed(row.get("Priority"), _priority) or 2
        if delivery and (pickup or (on_board and vehicle)):
            details = tuple(dict.fromkeys(self._details(draft)))
            draft.request = Request(
                draft.id.text, pickup, delivery, load, priority, needs, vehicle.id if vehicle else None, details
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
