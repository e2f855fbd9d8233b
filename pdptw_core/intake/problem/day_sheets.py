"""The sheets that make up a day: the file's own, and the fleet workbook's where it has none."""

from __future__ import annotations

import copy
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property

from pdptw_core.intake.cells.cell import Log, Sheet
from pdptw_core.intake.cells.names import folded
from pdptw_core.intake.columns.mapping import merged
from pdptw_core.intake.columns.parsed_sheet import ParsedSheet
from pdptw_core.intake.columns.sides import LOCATING
from pdptw_core.intake.columns.values import Known
from pdptw_core.intake.files.book import Sheets
from pdptw_core.intake.problem.day_settings import read_settings
from pdptw_core.intake.problem.drafts import has_its_columns
from pdptw_core.intake.problem.sheet_roles import sheets_by_role
from pdptw_core.intake.problem.travel_times import read_travel_times


class DaySheets:
    """`usable` says whether the requests and vehicles have the columns that they need. If not, that is logged."""

    def __init__(
        self,
        book: Sheets | None,
        fleet: Sheets | None,
        mapping: Mapping[str, str],
        on_the_map: Known,
        log: Log,
        fleet_first: bool = False,
    ) -> None:
        """Without a `book`, the requests are the fleet workbook's standing orders, of which there may be none."""
        self._mapping = mapping
        self._log = log
        own = sheets_by_role(book, "Requests", mapping, log) if book else {}
        standing = sheets_by_role(fleet, "Vehicles", mapping, log) if fleet else {}
        source = book or fleet
        assert source
        self.name = source.name
        self.has_standing_orders = self._has_rows(standing.get("Standing Orders"), "Requests")
        self.has_own_vehicles = self._has_rows(own.get("Vehicles"), "Vehicles")
        if fleet_first:
            own, standing = _with_the_fleet_first(own, standing)
        elif self.has_own_vehicles:
            standing.pop("Vehicles", None)
        self._read_settings(own.get("Settings"), standing.get("Settings"), fleet_first)
        sheets = (sheets["Travel Times"] for sheets in (own, standing) if "Travel Times" in sheets)
        self.times = next(filter(None, (read_travel_times(sheet, log, mapping) for sheet in sheets)), None)
        self.known = on_the_map
        self.places = self._parsed("Places", own, standing)
        self.known = replace(on_the_map, is_place=self._is_place)
        self.vehicles = next(iter(self._parsed("Vehicles", own, standing)), None)
        if book is None:
            none = Sheet("Standing Orders", [["Request ID", "Delivery"]])
            sheet = standing["Standing Orders"] if self.has_standing_orders else none
            self.requests: ParsedSheet | None = ParsedSheet(sheet, "Requests", log, mapping, self.known)
        else:
            self.requests = next(iter(self._parsed("Requests", own, standing)), None)
        self._say_what_is_missing(book, own)
        self.usable = self._has_columns()

    @property
    def tables(self) -> list[ParsedSheet]:
        return [*filter(None, (self.requests, self.vehicles)), *self.places]

    def _has_rows(self, sheet: Sheet | None, role: str) -> bool:
        return bool(sheet and ParsedSheet(sheet, role, Log(), self._mapping).rows)

    def _parsed(self, role: str, *books: dict[str, Sheet]) -> list[ParsedSheet]:
        found = (ParsedSheet(book[role], role, self._log, self._mapping, self.known) for book in books if role in book)
        return [t for t in found if t.rows or (t.headings and not any(heading.header for heading in t.headings))]

    def _read_settings(self, own: Sheet | None, standing: Sheet | None, fleet_first: bool) -> None:
        usual = read_settings(standing, self._log)
        if self.has_own_vehicles and own and not fleet_first:
            usual = usual.without_those_for_its_fleet()
        self.settings = read_settings(own, self._log).over(usual)
        if fleet_first:  # the day is still the file's
            self.settings = replace(self.settings, date=usual.date)
        is_its_own = self.has_own_vehicles or usual.in_minutes is None
        self.fleet_in_minutes = bool(self.settings.in_minutes if is_its_own else usual.in_minutes)

    @cached_property
    def _place_names(self) -> set[str]:
        cells = (row[key] for table in self.places for row in table.rows for key in ("Place", "Address") if key in row)
        return {folded(text) for text in (*(cell.text for cell in cells), *(self.times.labels if self.times else ()))}

    def _is_place(self, text: str) -> bool:
        return folded(text) in self._place_names

    def sample(self, mapping: Mapping[str, str], rows: Collection[int], log: Log) -> DaySheets:
        """The same sheets with more of a mapping, and with only these rows of the requests."""
        other, more = copy.copy(self), merged(self._mapping, mapping)
        other._log = log

        def again(table: ParsedSheet, sheet: Sheet) -> ParsedSheet:
            return ParsedSheet(sheet, table.kind, log, more, self.known)

        if orders := self.requests:
            kept = [row if r <= orders.top or r in rows else [] for r, row in enumerate(orders.sheet.rows)]
            other.requests = again(orders, replace(orders.sheet, rows=kept, merged=[]))
        other.vehicles = self.vehicles and again(self.vehicles, self.vehicles.sheet)
        if any(theirs.startswith("Places!") for theirs in mapping):
            other.places = [again(table, table.sheet) for table in self.places]
        other.usable = other._has_columns()
        return other

    def _say_what_is_missing(self, book: Sheets | None, own: dict[str, Sheet]) -> None:
        log = self._log
        unread = [
            name for name in (book.sheet_names if book else ()) if all(sheet.name != name for sheet in own.values())
        ]

        def or_map(role: str) -> str:
            return f' If one of {", ".join(unread[:5])} holds them: --column "{unread[0]}={role}".' if unread else ""

        if self.requests is None:
            remedy = "Put them on a sheet named Requests, under a header row."
            log.fault(self.name, "There are no requests.", remedy + or_map("Requests"))
        if self.vehicles is None:
            remedy = "Add a Vehicles sheet, or give the fleet workbook with --fleet."
            log.fault(self.name, "There are no vehicles.", remedy + or_map("Vehicles"))

    def _has_columns(self) -> bool:
        has_requests, vehicles = bool(self.requests and has_its_columns(self.requests)), self.vehicles
        if vehicles is None:
            return False
        placed = self.settings.depot or any(vehicles.has(f"Start {name}") for name in LOCATING)
        return vehicles.require("Vehicle ID", "Capacity", *([] if placed else ["Start"])) and has_requests


def _with_the_fleet_first(own: dict[str, Sheet], fleet: dict[str, Sheet]) -> tuple[dict[str, Sheet], dict[str, Sheet]]:
    """The file's requests with the fleet workbook's sheets; and the file's other sheets, for what that lacks."""
    requests = {role: sheet for role, sheet in own.items() if role == "Requests"}
    return fleet | requests, {role: sheet for role, sheet in own.items() if role != "Requests"}
