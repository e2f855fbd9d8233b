"""Which rows of the Requests sheet make one request: its two stops, or its items."""

from __future__ import annotations

import math
from collections import defaultdict
from contextlib import suppress

from pdptw_core.intake.cells.cell import Cell, Log, Unreadable
from pdptw_core.intake.cells.names import folded
from pdptw_core.intake.cells.numbers import parse_number
from pdptw_core.intake.columns.parsed_sheet import PLACING, ParsedSheet, Row
from pdptw_core.intake.columns.sides import AT_A_STOP

_STATES = ("Status", "Cancelled", "On Hold", "Active")
_OF_BOTH_ROWS = ("Priority", "Vehicle", "On Board", "Max Ride", "Split", "Usual Vehicle")


def _id_of(row: Row) -> str:
    return row["Request ID"].text if "Request ID" in row else ""


def by_items(table: ParsedSheet) -> list[list[Row]]:
    """A further item has its order's ID, or none and no place. A row that only repeats another is no item."""
    groups: list[list[Row]] = []
    by_id: dict[str, list[Row]] = {}
    item = table.item_column
    for row in table.rows:
        order = by_id.get(_id_of(row))
        if not _id_of(row) and groups and item and row[table.key(item)].text and not _is_placed(row):
            order = groups[-1]
            _warn_of_a_sum(table, row, order)
        if order and _is_an_item_of(table, row, order):
            order.append(row)
        else:
            groups.append([row])
            if _id_of(row):
                by_id.setdefault(_id_of(row), groups[-1])
    if len(groups) < len(table.rows):
        table.log.note(table.sheet.name, "The sheet has a row for each item. An order's rows make one request.")
    return groups


def _warn_of_a_sum(table: ParsedSheet, row: Row, order: list[Row]) -> None:
    """An item all of whose loads are the sums of those above it may be their subtotal."""
    keys = [table.key(heading) for heading in table.headings if heading.name == "Load" and row[table.key(heading)].text]
    with suppress(Unreadable):
        loads = [[parse_number(one[key].value or 0, "either").value for one in (row, *order)] for key in keys]
        if len(order) > 1 and loads and all(math.isclose(own, sum(above)) for own, *above in loads):
            words = "This load is the sum of its order's other rows, and is added to them. If it is a total, delete it."
            table.log.note(row[keys[0]], words, warning=True)


def _is_placed(row: Row) -> bool:
    return any(row[name].text for name in PLACING if name in row)


def _is_an_item_of(table: ParsedSheet, row: Row, order: list[Row]) -> bool:
    first = order[0]
    if any(cell.text not in ("", first[name].text) for name, cell in row.items() if not name.startswith("#")):
        return False
    if _is_placed(row) and any(row[name].text != first[name].text for name in _STATES if name in row):
        return False  # an order that was cancelled, and has been entered again
    own = list(table.details(row))
    is_new = all(own != list(table.details(other)) for other in order)
    return bool(own) and (is_new or not _is_placed(row))


def by_stops(table: ParsedSheet) -> list[list[Row]]:
    """Rows with the same ID, or with the same Pair. That may also be the other row's ID."""
    table.log.note(table.sheet.name, "The sheet has a row for each stop. Rows with the same ID make one request.")
    groups: dict[str | int, list[Row]] = defaultdict(list)
    pair = table.heading("Pair")
    ties = table.stops.ties(pair) if table.stops and pair else {}
    for number, row in enumerate(table.rows):
        if tie := ties.get(row["Type"].row):
            row["Request ID"] = Cell(table.sheet, row["Pair"].row, row["Pair"].column, tie)
        groups[_id_of(row) or number].append(row)
    return list(groups.values())


def joined_stops(table: ParsedSheet, rows: list[Row], log: Log) -> Row:
    """The cells of an order's stops as those of one request."""
    joined: Row = {}
    for row in rows:
        side = table.side_of(row, rows)
        if side is None or f"{side} Type" in joined:
            cause = f"This order has a {side.lower()} already." if side else "This is neither pickup nor delivery."
            log.fault(row["Type"], cause, "Give each order one pickup row and one delivery row.")
            side = side or "Other"
        joined[f"{side} Type"] = row["Type"]
        if place := row.get("Place"):
            joined[side] = place
        joined |= {f"{side} {name}": row[name] for name in AT_A_STOP if name in row}
        for name, cell in row.items():
            earlier = joined.get(name)
            if earlier is None or not earlier.text:
                joined[name] = cell
            elif name in _OF_BOTH_ROWS and folded(cell.text) not in ("", folded(earlier.text)):
                log.fault(cell, f"{earlier.name} says otherwise for the same order.", "Make the two agree.")
    return joined


def check_lone_stops(table: ParsedSheet, groups: list[list[Row]], log: Log) -> None:
    """Where most orders have two rows, one with a single row has lost the other, unless its Pair is blank."""
    lone = [rows[0] for rows in groups if len(rows) == 1]
    for row in lone if len(lone) < len(groups) else ():
        if not row["Type"].text or ("Pair" in row and not row["Pair"].text):
            continue
        missing = "delivery" if table.side_of(row, [row]) == "Pickup" else "pickup"
        if 2 * len(lone) <= len(groups):
            log.fault(row["Request ID"], f"This order has no {missing} row.", "Add it.")
        else:
            words = f"Other orders have two rows. These have no {missing} row, so that is at the depot."
            log.note(row["Request ID"], words, warning=True)
