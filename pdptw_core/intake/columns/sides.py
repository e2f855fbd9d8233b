"""With a request in each row: which stop a plain Address, Earliest or Lat is for."""

from __future__ import annotations

import re

from pdptw_core.intake.cells.cell import Log, text_of
from pdptw_core.intake.cells.names import unaccented
from pdptw_core.intake.cells.times import looks_like_a_time
from pdptw_core.intake.columns.headers import Heading, read_as

SIDES = ("Pickup", "Delivery")
LOCATING = ("Latitude", "Longitude", "X", "Y", "Coordinates", "Address")
ADDRESS_PARTS = ("Address 2", "House Number", "Postcode", "Town")
AT_A_STOP = ("From", "To", "Window", "From 2", "To 2", "Window 2", "Date", "Service", *LOCATING, *ADDRESS_PARTS)
_CUSTOMER = re.compile(r"(customer|client|recipient|consignee|company|store|shop|kunde|klant|cliente)( name)?|name")


def _holds_names(heading: Heading) -> bool:
    cells = heading.sample
    named = any(isinstance(cell.value, str) and re.search(r"[^\W\d_]{3}|^[^\W\d_]", cell.text) for cell in cells)
    return named and not any(looks_like_a_time(cell.value) or re.search(r"\d:\d\d", cell.text) for cell in cells)


def _has(headings: list[Heading], name: str) -> bool:
    return any(heading.name == name for heading in headings)


def _placing(headings: list[Heading], side: str) -> list[Heading]:
    names = (side, *(f"{side} {name}" for name in LOCATING))
    return [heading for heading in headings if heading.name in names]


def assign_sides(headings: list[Heading], log: Log) -> None:
    """A plain column that is left afterwards is for those stops of a row that are not at the depot."""
    unplaced = not any(
        h.name in ("Place", *LOCATING) or h in _placing(headings, side) for h in headings for side in SIDES
    )
    for side, word in zip(SIDES, ("from", "to"), strict=True):
        # From, Collect From and Deliver To hold places where nothing else does.
        stand_ins = [h for h in headings if h.name in (word.title(), f"{side} {word.title()}") and _holds_names(h)]
        if unplaced:
            stand_ins += [h for h in headings if h.header and h.header.spelling == word]
        if stand_ins and not any(h.name == side for h in headings):
            read_as(stand_ins[0], side)
    sided = [side for side in SIDES if _placing(headings, side)]
    if sided == ["Pickup"] and (plain := [h for h in headings if h.name in ("Place", *LOCATING)]):
        pickups, others = ({cell.text for cell in h.sample} for h in (_placing(headings, "Pickup")[0], plain[0]))
        if len(pickups) < len(others):  # one pickup cannot have several addresses
            for heading in [*plain, *(h for h in headings if h.name in ADDRESS_PARTS)]:
                read_as(heading, "Delivery" if heading.name == "Place" else f"Delivery {heading.name}")
            sided = list(SIDES)
        else:
            words = f'"{plain[0].title}" is taken to be the pickup\'s, and all goes to the depot.'
            log.note(plain[0].cell, f"{words} To be sure, begin its header with Pickup or Delivery.", warning=True)
    if len(sided) < 2:
        return _as_a_list(headings, sided[0] if sided else "Delivery")
    anchors = sorted((_placing(headings, side)[0].cell.column, side) for side in SIDES)
    one_stop = _one_stop_a_row(headings)
    for name in AT_A_STOP:
        plain = [h for h in headings if h.name == name]
        sides = [next((side for at, side in reversed(anchors) if at < h.cell.column), "") for h in plain]
        if len(plain) == 2 and sorted(sides) == ["Delivery", "Pickup"]:
            for heading, side in zip(plain, sides, strict=True):
                read_as(heading, f"{side} {name}")
        elif (
            name in ADDRESS_PARTS
            and len(plain) == 1
            and len(owners := [s for s in SIDES if _has(headings, f"{s} Address")]) == 1
        ):
            read_as(plain[0], f"{owners[0]} {name}")
        elif one_stop or name in ("Date", "Service"):
            continue
        elif name in ("From", "To") and len(plain) == 1:
            read_as(plain[0], "Pickup From" if name == "From" else "Delivery To")
            words = f'"{plain[0].title}" does not say which stop it is for: read as {plain[0].name}.'
            log.note(plain[0].cell, words, warning=True)
        elif name in ("Address", *ADDRESS_PARTS):
            for heading in plain:
                heading.header = None
        else:
            for heading in plain:
                remedy = f"Rename it Pickup {name} or Delivery {name}."
                log.fault(heading.cell, "It is unclear which stop this column is for.", remedy)
    for heading in headings:
        if heading.name in ("Type", "Place"):
            heading.header = None
    return None


def _one_stop_a_row(headings: list[Heading]) -> bool:
    """Whether each row names a pickup or a delivery, and never both."""
    sheet, top = headings[0].cell.sheet, headings[0].cell.row
    columns = [[heading.cell.column for heading in _placing(headings, side)] for side in SIDES]
    return not any(
        all(any(c < len(row) and text_of(row[c]) for c in side) for side in columns) for row in sheet.rows[top + 1 :]
    )


def _as_a_list(headings: list[Heading], side: str) -> None:
    """All plain columns are for the one side that the sheet has."""
    for name in ("From", "To", "Window"):
        twice = [heading for heading in headings if heading.name == name]
        if len(twice) == 2 and twice[0].title == twice[1].title:
            read_as(twice[1], f"{name} 2")
    for heading in headings:
        name = side if heading.name == "Place" else f"{side} {heading.name}"
        if heading.name == "Place" or (heading.name in AT_A_STOP and heading.name != "Date"):
            if any(other.name == name for other in headings) and heading.name in ("Place", "Address", *ADDRESS_PARTS):
                heading.header = None
            else:
                read_as(heading, name)
        elif heading.name == "Type":
            heading.header = None
    if not any(heading.name in (side, f"{side} Address") for heading in headings):
        names = [h for h in headings if not h.header and not h.mapped and _CUSTOMER.fullmatch(unaccented(h.title))]
        if names:
            read_as(names[0], side)
