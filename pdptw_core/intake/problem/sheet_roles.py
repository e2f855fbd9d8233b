"""Which sheet of a file is which."""

from __future__ import annotations

import re
from collections.abc import Mapping

from pdptw_core.intake.cells.cell import Log, Sheet, text_of
from pdptw_core.intake.cells.names import is_slip, squeezed, unaccented
from pdptw_core.intake.columns.headers import find_headings
from pdptw_core.intake.columns.mapping import IGNORE, role_of
from pdptw_core.intake.files.book import Sheets
from pdptw_core.intake.problem.travel_times import is_table_of_legs

_SHEETS = {
    "Requests": "requests request orders jobs shipments stops deliveries",
    "Vehicles": "vehicles vehicle fleet trucks vans",
    "Places": "places place locations sites addresses",
    "Travel Times": "traveltimes traveltime matrix timematrix travelmatrix drivetimes travel drivingtimes durations",
    "Settings": "settings setting options",
    "Standing Orders": "standingorders standingorder regularorders",
}
_TELLTALES = {
    "Requests": ({"Request ID", "Pickup", "Delivery"}, {"Request ID", "Type", "Place"}, {"Request ID", "From", "To"}),
    "Vehicles": ({"Vehicle ID", "Capacity", "Start"},),
    "Places": ({"Place", "Latitude", "Longitude"}, {"Place", "X", "Y"}, {"Place", "Coordinates"}),
}
_WEAKER_SIGNS = {
    "Requests": (
        *({name} for name in ("Pickup", "Delivery", "Pickup Address", "Delivery Address")),
        *({place, other} for place in ("Place", "Address") for other in ("Load", "Window", "To", "Service")),
    ),
    "Vehicles": ({"Capacity"}, {"Vehicle ID", "Shift From"}, {"Vehicle ID", "Out of Service"}),
    "Places": ({"Latitude", "Longitude"}, {"X", "Y"}, {"Coordinates"}, {"Place", "Address"}),
}
_OF_TIMES = re.compile(r"time|minut|\b(min|mins|sec|seconds|hours|hrs)\b|durat|zeit|tijd|temps|tiempo")


def sheets_by_role(book: Sheets, main: str, mapping: Mapping[str, str], log: Log) -> dict[str, Sheet]:
    """`main` is what the file is for: a file of one unnamed sheet holds that."""
    if book.is_text:
        return {main: book.sheet(book.sheet_names[0])}
    stated = {name: role_of(mapping, name) for name in book.sheet_names}
    others = [name for name in book.sheet_names if stated[name] != IGNORE and squeezed(name) not in ("help", "columns")]
    roles: dict[str, str] = {}

    def take(role: str, names: list[str], must_be_one: bool = True) -> None:
        if len(names) > 1 and must_be_one:
            log.fault(book.name, f"The sheets {' and '.join(names)} could each be {role}.", f"Name just one {role}.")
        if names:
            others.remove(roles.setdefault(role, names[0]))

    for role, spellings in _SHEETS.items():
        if role == "Standing Orders" and main == "Requests":  # they count in the fleet workbook alone
            continue
        words, free = spellings.split(), [name for name in others if not stated[name]]
        named = [name for name in others if stated[name] == role] or [n for n in free if squeezed(n) == words[0]]
        take(role, named or [n for n in free if squeezed(n) in words or is_slip(squeezed(n), words[0])])
    if "Travel Times" not in roles:
        timed = [name for name in others if _OF_TIMES.search(unaccented(name))]
        take("Travel Times", [name for name in timed if is_table_of_legs(book.sheet(name), mapping)])
    if main not in roles and len(others) == 1 and not roles:
        take(main, others[:])
    for role, telltales in _TELLTALES.items():
        if role not in roles and (role != "Requests" or main == role):
            take(role, [name for name in others if _has(book.sheet(name), role, telltales, mapping)], role == main)
    if main not in roles:
        take(main, [name for name in others if _has(book.sheet(name), main, _WEAKER_SIGNS[main], mapping)])
    if main == "Requests" and main not in roles and len(roles) == 1 and "Places" in roles:
        roles[main] = roles.pop("Places")  # a list of addresses, and nothing else
    for role, name in roles.items():
        if squeezed(name) != squeezed(role):
            log.note(book.name, f'The sheet "{name}" is read as {role}.')
    for name in others:
        _note_unread(book, name, main, roles, mapping, log)
    return {role: book.sheet(name) for role, name in roles.items() if role != "Requests" or main == role}


def _note_unread(
    book: Sheets, name: str, main: str, roles: dict[str, str], mapping: Mapping[str, str], log: Log
) -> None:
    sheet = book.sheet(name)
    signs = {
        role: (*_TELLTALES[role], *weaker)
        for role, weaker in _WEAKER_SIGNS.items()
        if role != "Requests" or role == main
    }
    role = "Travel Times" if is_table_of_legs(sheet, mapping) else ""
    role = role or next((role for role in signs if _has(sheet, role, signs[role], mapping)), "")
    filled = [row for row in sheet.rows[:50] if any(map(text_of, row))]
    if not role and main in roles and len(filled) > 1:  # in any language, it may have the main sheet's own header
        headers = [set(map(text_of, row)) - {""} for row in book.sheet(roles[main]).rows[:10]]
        role = main if any(len(header & set(map(text_of, row))) > 2 for header in headers for row in filled[:5]) else ""
    if not role or len(filled) < 2:
        return log.note(book.name, f'The sheet "{name}" is not read.')
    holds = "travel times or distances" if role == "Travel Times" else role.lower()
    use = f'Move its rows to "{roles[role]}"' if role in roles else f'To read it: --column "{name}={role}"'
    words = f'The sheet "{name}" is not read, though it seems to hold {holds}. {use}.'
    return log.note(book.name, f'{words} If it does not matter: --column "{name}=ignore".', warning=True)


def _has(sheet: Sheet, role: str, signs: tuple[set[str], ...], mapping: Mapping[str, str]) -> bool:
    names = {heading.name for heading in find_headings(sheet, role, mapping)}
    return any(needed <= names for needed in signs)
