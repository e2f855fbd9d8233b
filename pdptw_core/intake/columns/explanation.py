"""Says how a sheet's columns were understood, and warns of unused ones that look like rules."""

from __future__ import annotations

import re

from pdptw_core.intake.cells.cell import Cell, ColumnReading, letters
from pdptw_core.intake.cells.names import squeezed
from pdptw_core.intake.cells.states import state_of
from pdptw_core.intake.columns.headers import Heading
from pdptw_core.intake.columns.parsed_sheet import ParsedSheet
from pdptw_core.intake.columns.suspects import Context, suspicion

_ID = {"Requests": "Request ID", "Vehicles": "Vehicle ID", "Places": "Place"}


def explain(table: ParsedSheet, context: Context) -> None:
    """Log a note or a warning for each column that is not simply what it is called, and a reading for every column."""
    log, present = table.log, {heading.name for heading in table.headings}
    present |= {name.split()[0] for name in present if name.endswith(("Address", "Latitude", "Coordinates", " X"))}
    for heading in table.headings:
        title, cells = heading.title or f"Column {letters(heading.cell.column)}", table.column(heading)
        if header := heading.header:
            meaning = (
                heading.name
                + (f", in {header.unit}" if header.unit else "")
                + (", for each item" if header.each else "")
            )
            if squeezed(title) != squeezed(heading.name + (header.unit if header.column.kind == "amount" else "")):
                log.note(heading.cell, f'"{title}" is read as {meaning}.')
        elif heading.mapped or not cells:
            meaning = "ignored" if heading.mapped else "empty"
        elif heading.explained:
            meaning = heading.explained
        else:
            meaning = _unused(table, heading, title, cells, present, context)
        if heading.title or cells:
            log.columns.append(ColumnReading(table.sheet.name, title, meaning, cells[0].text if cells else ""))


def _unused(
    table: ParsedSheet, heading: Heading, title: str, cells: list[Cell], present: set[str], context: Context
) -> str:
    log, shown = (
        table.log,
        "" if table.kind not in ("Requests", "Vehicles") else " It is printed on the drivers' sheets.",
    )

    def flag(ours: str) -> str:
        theirs = title if table.kind == "Requests" else f"{table.kind}!{title}"
        pair = re.sub(r"[\"'$`\\]", "", f"{theirs}={ours}")  # a header matches without its punctuation
        return f"--column '{pair}'" if "!" in pair else f'--column "{pair}"'

    if found := suspicion(table.kind, title, cells, present, context):
        use = f"To use it: {flag(found.ours)}." if found.ours else "If it is one of our columns, map it with --column."
        if found.ours == "Needs":
            use += " The vehicles then need it among their Skills."
        words = f'"{title}" is not used in the plan, but seems to hold {found.holds}.'
        log.note(heading.cell, f"{words} {use} If it does not matter: {flag('ignore')}.", warning=True)
        return f"NOT USED; try {flag(found.ours)}" if found.ours else f"NOT USED, though it holds {found.holds}"
    log.note(heading.cell, f'"{title}" is not used in the plan.{shown}')
    for cell in cells if table.kind == "Requests" else ():
        if len(cell.text) < 60 and re.match(r"(?i)\W*(order )?(canc|storn|on hold|do not del|(ge)?ann?ul)", cell.text):
            if state_of(cell.text):
                log.note(
                    cell, f'This says "{cell.text}", but the row is planned. If it should not be, delete it.', True
                )
    if (name := _ID.get(table.kind, "")) not in present and len({cell.text for cell in cells}) == len(table.rows):
        if heading is table.headings[0] and name:
            return f"not used; if it names the rows: {flag(name)}"
    return "printed on the sheets" if shown else "not used"
