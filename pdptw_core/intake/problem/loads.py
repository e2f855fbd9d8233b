"""Pairs the load columns with the capacity columns, and reads their amounts in one unit for each pair."""

from __future__ import annotations

import math
import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from pdptw_core.common.words import amount
from pdptw_core.intake.cells.cell import Cell, Log, Unreadable, unless_dash
from pdptw_core.intake.cells.numbers import UNITS, parse_number, unit_named
from pdptw_core.intake.columns.catalogue import COUNTS, IMPLIED
from pdptw_core.intake.columns.headers import Heading
from pdptw_core.intake.columns.parsed_sheet import ParsedSheet, Row

_LARGEST_CAPACITY = {"t": 80, "m3": 200, "pallets": 150}


@dataclass
class _Amounts:
    table: ParsedSheet
    heading: Heading
    times: _Amounts | None = None  # the quantity, where the heading is for one item

    @property
    def unit(self) -> str:
        unit = self.table.unit(self.heading.cell)
        return "" if unit in IMPLIED and unit != "pallets" else unit

    @property
    def measures(self) -> str:
        """What the column counts: mass, volume, a name of the user's own, or nothing if it does not say."""
        assert self.heading.header
        unit, spelling = self.heading.header.unit, self.heading.header.spelling
        if not unit and spelling in COUNTS[5:]:
            return unit_named(spelling)
        return UNITS[unit][0] if unit in UNITS else IMPLIED.get(unit or spelling, unit)

    @property
    def proper(self) -> bool:
        return (self.heading.mapped and not self.counts) or self.spelling in ("load", "capacity")

    @property
    def spelling(self) -> str:
        return self.heading.header.spelling if self.heading.header else ""

    @property
    def counts(self) -> bool:
        return self.spelling in COUNTS and self.unit not in UNITS

    @property
    def is_total(self) -> bool:
        """Whether it is surely for the whole order, with its packing."""
        return self.proper or bool(
            self.times or re.search("total|gross|brut|gesamt|totaal", self.heading.title.lower())
        )

    def sizes(self) -> list[float]:
        sizes = []
        for cell in self.table.column(self.heading):
            with suppress(Unreadable):
                sizes.append(abs(parse_number(cell.value, self.table.decimal(cell)).value))
        return sizes

    @cached_property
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
        size = log.parsed(cell if of_vehicle else unless_dash(cell), parse)
        if size and (quantity := column.times):
            log.required(items := row[ParsedSheet.key(quantity.heading)], "The quantity")
            size *= abs(log.parsed(items, lambda c: parse_number(c.value, quantity.table.decimal(c)).value) or 0.0)
        return size if size is not None else math.inf if of_vehicle else 0.0


def _columns(table: ParsedSheet) -> list[_Amounts]:
    columns = []
    for heading in table.headings:
        if heading.header and heading.header.column.kind == "amount":
            column, cells = _Amounts(table, heading), table.column(heading)
            is_wordy = column.unit not in ("", "pallets", *UNITS) and not column.cell_units
            if cells and is_wordy and not cells[0].text[:1].isdigit():
                heading.header = None  # such as Load description
            elif cells or heading.name == "Capacity":
                columns.append(column)
    return columns


def _set_aside(load: _Amounts, why: str, log: Log, warning: bool) -> None:
    load.heading.header = None
    load.heading.is_settled = not warning
    load.heading.doubt = "amounts that limit nothing" if warning else ""
    log.note(load.heading.cell, why)


def _multiply(loads: list[_Amounts], log: Log) -> None:
    """A weight for each item counts times the quantity, unless the sheet has the total too."""
    quantities = [load for load in loads if load.counts]
    for load in [load for load in loads if load.heading.header and load.heading.header.each]:
        title = load.heading.title
        if any(
            other.is_total and other.measures == load.measures and not other.heading.header.each
            for other in loads
            if other.heading.header
        ):
            loads.remove(load)
            _set_aside(load, f'"{title}" is not used, as the sheet has the total.', log, warning=False)
        elif len(quantities) == 1:
            load.times = quantities[0]
            log.note(load.heading.cell, f'The load is "{title}" times "{load.times.heading.title}".')
        else:
            cause = "This is for one item, and it is unclear which column says how many there are."
            log.fault(load.heading.cell, cause, 'Name just one Quantity, or map it: --column "YOURS=Quantity".')


def _left_over(load: _Amounts, dimensions: list[Dimension], log: Log) -> None:
    title, used = load.heading.title, [d.load for d in dimensions if d.load]
    rival = next((other for other in used if load.measures and other.measures == load.measures), None)
    weight = next((other for other in used if other.measures in ("mass", "volume")), None)
    if any(other.times is load for other in used):
        return
    if load.proper or any(dimension.load is None for dimension in dimensions):
        names = ", ".join(dimension.capacity.heading.title for dimension in dimensions) or "none"
        remedy = "Name the two alike, such as Load kg and Capacity kg, once each."
        log.fault(load.heading.cell, f"It is unclear which capacity this load goes with (there is: {names}).", remedy)
    elif rival:
        words = (
            f'"{rival.heading.title}" is the load, not "{title}". For the other way: '
            f'--column "{rival.heading.title}=ignore".'
        )
        _set_aside(
            load, words, log, warning=not rival.is_total or load.is_total or sum(load.sizes()) > sum(rival.sizes())
        )
    elif load.counts and weight and weight.is_total:
        _set_aside(load, f'"{weight.heading.title}" is the load, and "{title}" limits nothing.', log, warning=False)
    else:
        words = f'The vehicles have no capacity for "{title}", so it limits nothing.'
        if load.counts and weight:
            words += (
                f' If "{weight.heading.title}" is for one item: '
                f'--column "{weight.heading.title}=Load {weight.unit or "kg"} each".'
            )
        _set_aside(load, words, log, warning=True)


def _check_one_sided_unit(dimension: Dimension, log: Log) -> None:
    """Where only the load or only the capacity says its unit, the other is taken to share it, if that makes sense."""
    if (load := dimension.load) is None:
        return
    capacity, unit = dimension.capacity, dimension.unit
    if load.counts and not load.unit and capacity.measures in ("mass", "volume") and not any(load.cell_units):
        words = (
            f'"{load.heading.title}" seems to count items, but is taken as the load against "{capacity.heading.title}".'
        )
        return log.note(load.heading.cell, f'{words} If that is right: --column "{load.heading.title}=Load".', True)
    bare = [side for side in (load, capacity) if not (side.unit or any(side.cell_units) or side.measures == unit)]
    if len(bare) != 1 or not unit or not (sizes := bare[0].sizes()):
        return None
    heading, largest = bare[0].heading, max(capacity.sizes(), default=0.0)
    loads = sorted(load.sizes()) or [0.0]
    absurd = largest > _LARGEST_CAPACITY.get(unit, math.inf) or (unit == "g" and largest < 50_000)
    absurd = absurd if bare[0] is capacity else unit == "t" and loads[len(loads) // 2] > 3 * largest
    if absurd:
        cause = f"This column has no unit, and the other is in {unit}. {amount(max(sizes), unit)} cannot be meant."
        log.fault(heading.cell, cause, f"Add its unit to the header, as in {heading.name} kg.")
    else:
        words = (
            f'"{heading.title}" has no unit, and is taken to be in {unit}. To say so, name it {heading.name} {unit}.'
        )
        log.note(heading.cell, words, warning=unit not in ("kg", "pallets"))
    return None


def pair_dimensions(requests: ParsedSheet, vehicles: ParsedSheet, log: Log) -> list[Dimension]:
    """One dimension for each capacity column."""
    loads, capacities = (
        sorted(_columns(requests), key=lambda column: (not column.proper, not column.is_total)),
        _columns(vehicles),
    )
    _multiply(loads, log)
    dimensions = [Dimension(None, capacity) for capacity in capacities]

    def pair(matches: list[tuple[_Amounts, Dimension]]) -> None:
        for load, dimension in matches:
            if load in loads and dimension.load is None:
                dimension.load = load
                loads.remove(load)

    pair([(a, d) for a in loads for d in dimensions if a.measures and a.measures == d.capacity.measures])
    free = [dimension for dimension in dimensions if dimension.load is None]
    likely = [load for load in loads if load.proper] or [load for load in loads if not load.counts] or loads
    if len({load.measures for load in likely}) == 1 and likely[0].is_total and not likely[0].proper:
        likely = likely[:1]
    if len(free) == 1 == len(likely) and not (likely[0].measures and free[0].capacity.measures):
        pair([(likely[0], free[0])])
    else:
        pair([(a, d) for a in likely for d in free if a.proper and not a.measures and not d.capacity.measures])
    for load in loads:
        _left_over(load, dimensions, log)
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
        units = Counter(unit for side in sides if not side.unit for unit in side.cell_units if unit)
        named = next((unit_named(side.measures) for side in sides if side.measures not in ("", "mass", "volume")), "")
        dimension.unit = stated or named or max(units, key=units.__getitem__, default="")
        dimension.mixed = len({*units, dimension.unit}) > 1 and not stated
        if not stated and not dimension.mixed and any("" in s.cell_units and any(s.cell_units) for s in sides):
            words = (
                f"Loads and capacities without a unit are taken to be in {dimension.unit}, like those that have one."
            )
            log.note(sides[-1].heading.cell, words, warning=dimension.unit != "kg")
        _check_one_sided_unit(dimension, log)
    return dimensions
