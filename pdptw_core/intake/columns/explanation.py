"""Says how each column was read. The unused ones that may matter share one warning."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from pdptw_core.intake.cells.cell import Cell, Log
from pdptw_core.intake.cells.names import squeezed
from pdptw_core.intake.cells.states import state_of
from pdptw_core.intake.columns.catalogue import COUNTS, IMPLIED, Header
from pdptw_core.intake.columns.headers import Heading
from pdptw_core.intake.columns.mapping import IGNORE, PRINT, key_of
from pdptw_core.intake.columns.parsed_sheet import ParsedSheet
from pdptw_core.intake.columns.suspects import Suspicion, Unused
from pdptw_core.intake.columns.values import Known
from pdptw_core.problem import ColumnReading

_ID = {"Requests": "Request ID", "Vehicles": "Vehicle ID", "Places": "Place"}
_MOST_NAMED = 8


class Advice(NamedTuple):
    """That a column may mean `ours`."""

    table: ParsedSheet
    heading: Heading
    ours: str

    @property
    def theirs(self) -> str:
        return f"{self.table.kind}!{self.heading.label}"

    @property
    def flag(self) -> str:
        theirs = self.heading.label if self.table.kind == "Requests" else self.theirs
        pair = re.sub(r"[\"'$`\\]", "", f"{theirs}={self.ours}")  # a header matches without its punctuation
        return f"--column '{pair}'" if "!" in pair else f'--column "{pair}"'


def explain(tables: Sequence[ParsedSheet], known: Known, tried: Callable[[list[Advice]], list[Advice]]) -> None:
    """`tried` gives those of the advice that work."""
    ideas = [idea for table in tables for idea in _suspect(table, known)]
    advice = {id(one.heading): one for one in (tried(ideas) if ideas else ())}
    doubts = []
    for table in tables:
        titles = Counter(key_of(heading.label) for heading in table.headings)
        for heading in table.headings:
            own = advice.get(id(heading))
            _record(table, heading, own, is_unique=titles[key_of(heading.label)] == 1)
            if heading.doubt and not heading.header:
                doubts.append((heading, f"{heading.doubt}; perhaps {own.ours}" if own else heading.doubt))
    if doubts:
        _warn(doubts, tables[0].log)


def _suspect(table: ParsedSheet, known: Known) -> list[Advice]:
    """Gives its `doubt` to each heading that deserves one."""
    present = {heading.name for heading in table.headings if heading.sample}
    present |= {name.split()[0] for name in present if name.endswith(("Address", "Latitude", "Coordinates", " X"))}
    present |= {"Pickup", "Delivery"} if table.by_stop else set()
    ideas = []
    for heading in table.headings:
        if heading.header or heading.mapped or heading.is_settled or heading.doubt:
            continue
        cells = table.column(heading)
        found = Unused(table.kind, heading.label, cells, present, known).suspicion() if cells else Suspicion()
        heading.doubt = found.holds
        names_the_rows = heading is table.headings[0] and len({cell.text for cell in cells}) == len(table.rows)
        if found.ours:
            ideas.append(Advice(table, heading, found.ours))
        elif names_the_rows and table.kind in _ID and _ID[table.kind] not in present:
            ideas.append(Advice(table, heading, _ID[table.kind]))
        if table.kind == "Requests" and not found.holds:
            _warn_of_cancellations(cells, table.log)
    return ideas


def _warn_of_cancellations(cells: list[Cell], log: Log) -> None:
    pattern = re.compile(r"\W*(order )?(canc|storn|on hold|do not del|(ge)?ann?ul)", re.IGNORECASE)
    for cell in cells:
        if len(cell.text) < 60 and pattern.match(cell.text) and state_of(cell.text):
            log.note(cell, f'This says "{cell.text}", but the row is planned. If it should not be, delete it.', True)


def _record(table: ParsedSheet, heading: Heading, advice: Advice | None, is_unique: bool) -> None:
    log, header, title = table.log, heading.header, heading.label
    values = tuple(dict.fromkeys(cell.text[:40] for cell in heading.sample))[:3]
    if header:
        means = _as_a_mapping(header)
        remark = heading.name + (f", in {header.unit}" if header.unit else "") + ", for each item" * header.each
        if squeezed(title) != squeezed(heading.name + (header.unit if header.column.kind == "amount" else "")):
            log.note(heading.cell, f'"{title}" is read as {remark}.')
    elif heading.mapped and not heading.is_settled:
        means, remark = IGNORE, "ignored"
    elif not values:
        means, remark = "", "empty"
    else:
        means = PRINT
        remark = f"NOT USED, but may matter: {heading.doubt}" if heading.doubt else "printed on the sheets"
        use = f" To use it: {advice.flag}." if advice else ""
        log.note(heading.cell, f'"{title}" is only printed on the drivers\' sheets.{use}')
    if heading.title or values:
        perhaps, flag = (advice.ours, advice.flag) if advice else ("", "")
        log.columns.append(ColumnReading(table.kind, title, means * is_unique, remark, values, perhaps, flag))


def _as_a_mapping(header: Header) -> str:
    """What gives the same reading again."""
    name, unit = header.column.name, header.unit
    if header.column.kind != "amount":
        return f"{name} ({unit})" if unit else name
    if not unit and header.spelling in COUNTS and name == "Load":
        name = "Quantity" if header.spelling in COUNTS[:5] else header.spelling.title()
    elif not unit:
        implied = {"mass": "Weight" if name == "Load" else "Payload", "volume": "Volume", "pallets": "Pallets"}
        name = implied.get(IMPLIED.get(header.spelling, ""), name)
    return " ".join(filter(None, (name, unit, "each" * header.each)))


def _warn(doubts: list[tuple[Heading, str]], log: Log) -> None:
    sheet = doubts[0][0].cell.sheet
    named = [
        f'"{heading.label}"{"" if heading.cell.sheet is sheet else f" on {heading.cell.sheet.name}"} ({why})'
        for heading, why in doubts[:_MOST_NAMED]
    ]
    named += [f"{len(doubts) - _MOST_NAMED} more"] * (len(doubts) > _MOST_NAMED)
    words = f"{', '.join(named[:-1])} and {named[-1]} are" if len(named) > 1 else f"{named[0]} is"
    for heading, _ in doubts:
        if heading.cell.sheet is sheet:
            log.note(heading.cell, f"{words} not used in the plan, but may matter. See the Columns sheet.", True)
