"""The Travel Times sheet: a square table, or a list with From, To and Minutes."""

from __future__ import annotations

import graphlib
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import islice

import numpy as np

from pdptw_core.intake.cells.cell import Cell, Log, Sheet, Unreadable, text_of
from pdptw_core.intake.cells.names import Names, folded, unaccented
from pdptw_core.intake.cells.numbers import UNITS, parse_duration, parse_number, unit_named
from pdptw_core.intake.columns.explanation import explain
from pdptw_core.intake.columns.headers import find_headings
from pdptw_core.intake.columns.parsed_sheet import ParsedSheet
from pdptw_core.intake.columns.values import Known

_NO_ROAD = ("-", "–", "—", "x", "inf", "∞", "n/a", "none", "no road")
_MOST_PLACES = 10_100


@dataclass
class TravelTimes:
    """`names` finds a place's row and column. No road is `inf`."""

    labels: list[str]
    names: Names[int]
    minutes: np.ndarray
    kilometres: np.ndarray | None = None
    sheet: str = ""


def read_travel_times(sheet: Sheet, log: Log, mapping: Mapping[str, str]) -> TravelTimes | None:
    """None if the sheet holds no times."""
    top = Sheet(sheet.name, [row[:12] for row in sheet.rows[:20]])
    named = {heading.name for heading in find_headings(top, "Travel Times", mapping)}
    times = (
        _listed(ParsedSheet(sheet, "Travel Times", log, mapping), log)
        if {"From", "To"} <= named
        else _square(sheet, log)
    )
    if times:
        times.sheet = sheet.name
        diagonal = np.diag_indices(len(times.labels))
        for table in (times.minutes, times.kilometres):
            if table is not None:
                table[diagonal] = np.nan_to_num(table[diagonal], posinf=0.0)
        if blanks := int(np.isnan(times.minutes).sum()):
            log.note(sheet.name, f"Where no time is given there is no road ({blanks:,} of the legs).")
        times.minutes[np.isnan(times.minutes)] = np.inf
    return times


def _minutes(cell: Cell, log: Log, unit: str = "") -> float:
    if cell.text.lower() in _NO_ROAD:
        log.note(cell, f'"{cell.text}" is read as no road.')
        return np.inf
    value = log.parsed(cell, lambda cell: parse_duration(cell.value, unit))
    return np.nan if value is None else value


def _mirror(times: TravelTimes, sheet: Sheet, log: Log) -> None:
    log.note(sheet.name, "Only one direction is given for each pair, so the times count both ways.")
    for table in (times.minutes, times.kilometres):
        if table is not None:
            np.copyto(table, table.T.copy(), where=np.isnan(table))


def _number(cell: Cell, labels: list[str], names: Names[int]) -> int:
    if (known := names.find(cell.text)) is None:
        if len(labels) == _MOST_PLACES:
            raise Unreadable(f"The table has more than {_MOST_PLACES:,} places.", "Keep those that are needed.")
        names.add(cell.text, known := len(labels))
        labels.append(cell.text)
    return known


def _listed(table: ParsedSheet, log: Log) -> TravelTimes | None:
    if not table.require("Minutes") or not table.rows:
        return None
    labels, names, legs = list[str](), Names[int](), dict[tuple[int, int], tuple[float, float]]()
    numbered: dict[str, int | None] = {}
    unit = (
        ""
        if any(h.header and h.header.spelling.startswith("min") for h in table.headings)
        else _stated_unit(table.sheet, [], log)
    )
    for row in table.rows:
        for cell in (row["From"], row["To"]):
            if numbered.get(cell.text) is None:
                log.required(cell, "The place")
                numbered[cell.text] = log.parsed(cell, lambda cell: _number(cell, labels, names))
        a, b = numbered[row["From"].text], numbered[row["To"].text]
        minutes = _minutes(row["Minutes"], log, table.unit(row["Minutes"]) or unit)
        km = log.parsed(
            row.get("Kilometres"),
            lambda cell: parse_number(cell.value, "either").value * UNITS[table.unit(cell) or "km"][1],
        )
        if a is not None and b is not None and not np.isnan(minutes):
            if legs.setdefault((a, b), (minutes, np.nan if km is None else km))[0] != minutes:
                log.fault(row["Minutes"], "An earlier row gives this leg another time.", "Keep one of the two.")
    minutes_and_km = np.full((2, len(labels), len(labels)), np.nan)
    before: dict[int, set[int]] = {}
    for (a, b), values in legs.items():
        minutes_and_km[:, a, b] = values
        before.setdefault(b, set()).update({a} - {b})
    times = TravelTimes(labels, names, minutes_and_km[0], minutes_and_km[1] if table.has("Kilometres") else None)
    try:  # a list is one triangle if the places can be ordered so that every leg leads forward
        graphlib.TopologicalSorter(before).prepare()
        _mirror(times, table.sheet, log)
    except graphlib.CycleError:
        pass
    explain([table], Known(), lambda _: [])
    return times


def _stated_unit(sheet: Sheet, titles: list[Cell], log: Log) -> str:
    """The unit of time that the table's corner, its title or its sheet's name gives."""
    texts: list[tuple[Cell | str, str]] = [(cell, cell.text) for cell in reversed(titles)]
    for at, text in (*texts, (sheet.name, sheet.name.rpartition("]")[2])):
        words = unaccented(text.replace("'s", "")).split()
        units = [unit for word in words if (unit := unit_named(word)) in UNITS]
        if unit := next((unit for unit in units if UNITS[unit][0] == "time"), ""):
            if "km/h" not in text.lower():
                if unit != "min":
                    log.note(at, f'As "{text}" says, the times are in {"hours" if unit == "h" else "seconds"}.')
                return unit
        elif {"km", "mi"} & set(units) or {"distance", "distances", "metres", "meters"} & set(words):
            log.note(at, f'The table is headed "{text}", but its numbers are read as minutes.', warning=True)
            break
    return "min"


def is_table_of_legs(sheet: Sheet, mapping: Mapping[str, str]) -> bool:
    """Whether a sheet looks like travel times or distances, in either form."""
    rows = [row for row in sheet.rows[:30] if any(map(text_of, row))]
    origins = {text for row in rows[1:] if (text := next(map(text_of, filter(text_of, row))))}
    square = any(len(origins & set(map(text_of, row))) >= max(3, len(origins) // 2) for row in rows[:5])
    named = {heading.name for heading in find_headings(Sheet(sheet.name, rows), "Travel Times", mapping)}
    return square or ({"From", "To"} < named - {""} and max(map(len, rows)) <= 6)


def _square(sheet: Sheet, log: Log) -> TravelTimes | None:
    filled = [r for r, row in enumerate(sheet.rows) if any(map(text_of, row))]
    if not filled:
        return None
    left = next(c for c, value in enumerate(sheet.rows[filled[-1]]) if text_of(value))
    origins = {folded(sheet.cell(r, left).text) for r in filled} - {""}
    matches = {r: len(origins & {folded(text_of(v)) for v in sheet.rows[r][left + 1 :]}) for r in islice(filled, 20)}
    top = next(r for r in matches if 2 * matches[r] >= max(matches.values()))
    if not matches[top]:
        remedy = "Put the places in the first row and the first column, or use the columns From, To and Minutes."
        log.fault(sheet.name, "This is not a table of travel times.", remedy)
        return None
    titles = [sheet.cell(r, c) for r in range(top + 1) for c in range(left + 1 if r == top else 8)]
    unit = _stated_unit(sheet, titles, log)
    heads = [cell for c in range(left + 1, len(sheet.rows[top])) if (cell := sheet.cell(top, c)).text]
    labels = [cell.text for cell in heads]
    names, seen = Names((label, i) for i, label in reversed(list(enumerate(labels)))), set[int]()
    for i, cell in enumerate(heads):
        if log.text(cell) and names.exactly(cell.text) != i:
            log.fault(cell, "This place has two columns.", "Delete one of them.")
    columns, minutes = [cell.column for cell in heads], np.full((len(heads), len(heads)), np.nan)
    for r in filled[filled.index(top) + 1 :]:
        head, values = sheet.cell(r, left), sheet.rows[r] + [""] * (columns[-1] + 1 - len(sheet.rows[r]))
        log.required(head, "The place of this row")
        origin = log.parsed(head, lambda cell: names.find(cell.text))
        if origin is None or origin in seen:
            cause = "This place has a row and no column." if origin is None else "This place has two rows."
            log.fault(
                head, cause, (names.did_you_mean(head.text) if origin is None else "") + "Give each place one of each."
            )
            continue
        seen.add(origin)
        minutes[origin] = [
            value * UNITS[unit][1]
            if type(value := values[c]) in (float, int) and 0 <= value < 1e12
            else np.nan
            if value == ""
            else _minutes(sheet.cell(r, c), log, unit)
            for c in columns
        ]
    for i in sorted(set(range(len(heads))) - seen):
        log.note(heads[i], "This place has a column and no row.")
    times, given = TravelTimes(labels, names, minutes), np.isfinite(minutes)
    if np.triu(given, 1).any() != np.tril(given, -1).any():
        minutes[~given] = np.nan  # the other triangle may be padded with dashes
        _mirror(times, sheet, log)
    return times
