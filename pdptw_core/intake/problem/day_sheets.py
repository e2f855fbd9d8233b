"""The sheets that make up a day: the file's own, and the fleet workbook's where it has none."""

from __future__ import annotations

from collections.abc import Mapping

from pdptw_core.intake.cells.cell import Log, Sheet
from pdptw_core.intake.columns.parsed_sheet import ParsedSheet
from pdptw_core.intake.columns.sides import LOCATING
from pdptw_core.intake.files.book import Sheets
from pdptw_core.intake.problem.day_settings import read_settings
from pdptw_core.intake.problem.drafts import has_its_columns
from pdptw_core.intake.problem.sheet_roles import sheets_by_role
from pdptw_core.intake.problem.travel_times import read_travel_times


class DaySheets:
    """`usable` says whether the requests and vehicles have the columns that they need. If not, that is logged."""

    def __init__(self, book: Sheets | None, fleet: Sheets | None, mapping: Mapping[str, str], log: Log) -> None:
        """Without a `book`, the requests are the fleet workbook's standing orders, of which there may be none."""
        own = sheets_by_role(book, "Requests", mapping, log) if book else {}
        standing = sheets_by_role(fleet, "Vehicles", mapping, log) if fleet else {}
        regular = standing.get("Standing Orders")
        self.has_standing_orders = bool(regular and ParsedSheet(regular, "Requests", Log(), mapping).rows)
        source = book or fleet
        assert source
        self.name = source.name

        def tables(role: str) -> list[ParsedSheet]:
            found = (ParsedSheet(sheets[role], role, log, mapping) for sheets in (own, standing) if role in sheets)
            return [
                table for table in found if table.rows or (table.headings and not any(h.header for h in table.headings))
            ]

        self.has_own_vehicles = "Vehicles" in own and bool(
            ParsedSheet(own["Vehicles"], "Vehicles", Log(), mapping).rows
        )
        if self.has_own_vehicles:
            standing.pop("Vehicles", None)
        self.requests, self.vehicles = next(iter(tables("Requests")), None), next(iter(tables("Vehicles")), None)
        if book is None:
            sheet = (
                regular
                if regular and self.has_standing_orders
                else Sheet("Standing Orders", [["Request ID", "Delivery"]])
            )
            self.requests = ParsedSheet(sheet, "Requests", log, mapping)
        self.tables = [*filter(None, (self.requests, self.vehicles)), *tables("Places")]
        usual = read_settings(standing.get("Settings"), log)
        if self.has_own_vehicles and "Settings" in own:
            usual = usual.without_those_for_its_fleet()
        self.settings = read_settings(own.get("Settings"), log).over(usual)
        self.fleet_in_minutes = bool(
            self.settings.in_minutes if self.has_own_vehicles or usual.in_minutes is None else usual.in_minutes
        )
        sheets = (sheets["Travel Times"] for sheets in (own, standing) if "Travel Times" in sheets)
        self.times = next(filter(None, (read_travel_times(sheet, log, mapping) for sheet in sheets)), None)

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
        checks = [self.requests and has_its_columns(self.requests), self.vehicles and self._has_columns(self.vehicles)]
        self.usable = all(checks)

    def _has_columns(self, vehicles: ParsedSheet) -> bool:
        placed = self.settings.depot or any(vehicles.has(f"Start {name}") for name in LOCATING)
        return vehicles.require("Vehicle ID", "Capacity", *([] if placed else ["Start"]))
