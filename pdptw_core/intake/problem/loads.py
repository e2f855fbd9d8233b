"""Pairs the load columns with the capacity columns, and reads their amounts in one unit for each pair."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass

from pdptw_core.intake.cells.cell import Cell, Log, Unreadable, unless_dash
from pdptw_core.intake.cells.numbers import UNITS, parse_number, unit_named
from pdptw_core.intake.columns.headers import Heading
from pdptw_core.intake.columns.parsed_sheet import ParsedSheet, Row

_IMPLIED = {"weight": "mass", "grossweight": "mass", "maxweight": "mass", "weightcapacity": "mass", "payload": "mass"}
_IMPLIED |= {"volume": "volume", "pallets": "pallets"}


@dataclass
class _Amounts:
    table: ParsedSheet
    heading: Heading

    @property
    def unit(self) -> str:
        unit = self.table.unit(self.heading.cell)
        return "" if unit in _IMPLIED and unit != "pallets" else unit

    @property
    def measures(self) -> str:
        """What the column counts: mass, volume, a name of the user's own, or nothing if it does not say."""
        assert self.heading.header
        _, unit, spelling = self.heading.header
        return UNITS[unit][0] if unit in UNITS else _IMPLIED.get(unit or spelling, unit)

    @property
    def proper(self) -> bool:
        return self.heading.mapped or bool(self.heading.header and self.heading.header.spelling in ("load", "capacity"))

    def cell_units(self) -> list[str]:
        units = []
        for cell in self.table.column(self.heading):
            try:
                units.append(parse_number(cell.value, "either").unit)
            except Unreadable:
                continue
        return units


@dataclass
class Dimension:
    """A capacity column with its load column. `mixed`: cells state different units, and no header one."""

    load: _Amounts | None
    capacity: _Amounts
    unit: str = ""
    mixed: bool = False

    def amount(self, row: Row, of_vehicle: bool, log: Log, signed: bool = False) -> float:
        """The row's capacity or load, in the dimension's unit. `signed` admits a negative one, as its size."""
        if (column := self.capacity if of_vehicle else self.load) is None:
            return 0.0

        def parse(cell: Cell) -> float:
            value, unit = parse_number(cell.value, column.table.decimal(cell))
            if value < 0 and not signed:
                raise Unreadable("This cannot be negative.", "Write 0 or more.")
            if not (unit := unit or column.unit) and self.mixed:
                raise Unreadable(
                    "This has no unit, and the others have different ones.", f"Add one, such as {self.unit}."
                )
            if unit in ("", self.unit):
                return abs(value)
            if unit not in UNITS or UNITS[unit][0] != UNITS.get(self.unit, ("",))[0]:
                raise Unreadable(f"The other amounts are in {self.unit}.", f"Give this one in {self.unit} too.")
            log.note(cell, f"Amounts in {unit} are converted to {self.unit}.")
            return abs(value) * UNITS[unit][1] / UNITS[self.unit][1]

        cell = row[ParsedSheet.key(column.heading)]
        if of_vehicle:
            log.required(cell, "The capacity")
        amount = log.parsed(cell if of_vehicle else unless_dash(cell), parse)
        return amount if amount is not None else math.inf if of_vehicle else 0.0


def _columns(table: ParsedSheet) -> list[_Amounts]:
    columns = []
    for heading in table.headings:
        if heading.header and heading.header.column.kind == "amount":
            column, cells = _Amounts(table, heading), table.column(heading)
            wordy = cells and column.unit not in ("", "pallets", *UNITS) and not column.cell_units()
            if wordy and not any(letter.isdigit() for letter in cells[0].text[:1]):
                heading.header = None  # such as Load description
            elif cells or heading.name == "Capacity":
                columns.append(column)
    return columns


def _warn_of_unused_numbers(requests: ParsedSheet, dimension: Dimension, log: Log) -> None:
    for heading in requests.headings:
        if not heading.header and not heading.mapped and _Amounts(requests, heading).cell_units():
            words = (
                f'No load column goes with {dimension.capacity.heading.title}. If "{heading.title}" is one, rename it.'
            )
            log.note(heading.cell, words, warning=True)


def pair_dimensions(requests: ParsedSheet, vehicles: ParsedSheet, log: Log) -> list[Dimension]:
    """One dimension for each capacity column."""
    loads, capacities = sorted(_columns(requests), key=lambda column: not column.proper), _columns(vehicles)
    dimensions = [Dimension(None, capacity) for capacity in capacities]

    def pair(matches: list[tuple[_Amounts, Dimension]]) -> None:
        for load, dimension in matches:
            if load in loads and dimension.load is None:
                dimension.load = load
                loads.remove(load)

    pair([(a, d) for a in loads for d in dimensions if a.measures and a.measures == d.capacity.measures])
    free = [dimension for dimension in dimensions if dimension.load is None]
    likely = [load for load in loads if load.proper] or loads
    if len(free) == 1 == len(likely) and not (likely[0].measures and free[0].capacity.measures):
        pair([(likely[0], free[0])])
    else:
        pair([(a, d) for a in likely for d in free if a.proper and not a.measures and not d.capacity.measures])
    for load in loads:
        title = load.heading.title
        if load.proper or any(dimension.load is None for dimension in dimensions):
            names = ", ".join(capacity.heading.title for capacity in capacities) or "none"
            remedy = "Name the two alike, such as Load kg and Capacity kg, once each."
            log.fault(
                load.heading.cell, f"It is unclear which capacity this load goes with (there is: {names}).", remedy
            )
        else:
            load.heading.header = None
            log.note(
                load.heading.cell, f'The vehicles have no capacity for "{title}", so it limits nothing.', warning=True
            )
    for dimension in dimensions:
        sides = [side for side in (dimension.capacity, dimension.load) if side]
        if (
            sum(other.capacity.measures == dimension.capacity.measures for other in dimensions) > 1
            and not dimension.load
        ):
            log.fault(
                dimension.capacity.heading.cell, "Another column gives this capacity too.", "Delete one of the two."
            )
        stated = next((side.unit for side in sides if side.unit), "")
        units = Counter(unit for side in sides if not side.unit for unit in side.cell_units() if unit)
        named = next((unit_named(side.measures) for side in sides if side.measures not in ("", "mass", "volume")), "")
        dimension.unit = stated or named or max(units, key=units.__getitem__, default="")
        dimension.mixed = len({*units, dimension.unit}) > 1 and not stated
        if units and not stated and not dimension.mixed and any("" in side.cell_units() for side in sides):
            words = (
                f"Loads and capacities without a unit are taken to be in {dimension.unit}, like those that have one."
            )
            log.note(sides[-1].heading.cell, words, warning=dimension.unit != "kg")
        if dimension.load is None:
            _warn_of_unused_numbers(requests, dimension, log)
    return dimensions
