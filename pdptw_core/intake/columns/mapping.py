"""A firm's own headers and sheet names, and what they are here.

`Gewicht=Load (t)` is for any sheet. `couriers!x=Start X (m)` is for one, named as in the file or by its role.
`couriers=Vehicles` gives a sheet its role. `ignore` drops a column or a sheet, with any warning about it.
`print` keeps a column for the drivers' sheets alone.
"""

from __future__ import annotations

import re
from collections.abc import Mapping

from pdptw_core.common.errors import OptionError
from pdptw_core.intake.cells.names import folded, squeezed
from pdptw_core.intake.columns.catalogue import TABLES, understand

ROLES = ("Requests", "Vehicles", "Places", "Travel Times", "Settings", "Standing Orders")
IGNORE, PRINT = "ignore", "print"


def check_mapping(mapping: Mapping[str, str]) -> None:
    """Raise OptionError unless each header is mapped to something that exists."""
    for theirs, ours in mapping.items():
        if not is_meaning(theirs, str(ours)):
            remedy = 'Map a header of yours to a column such as "Request ID" or "Load kg", or to "ignore".'
            raise OptionError(f"The column map cannot have {theirs!r} = {ours!r}. {remedy}")


def is_meaning(theirs: str, ours: str) -> bool:
    role = _role_named(theirs.rpartition("!")[0])
    tables = [role] if role in TABLES else [table for table in TABLES if table != "Results"]
    known = folded(ours) in (IGNORE, PRINT) or _role_named(ours) or any(understand(table, ours) for table in tables)
    return bool(theirs and known)


def meanings_for(table: str) -> list[str]:
    """What a column of that table may be mapped to, with the usual units."""
    units = {"Load": ("kg", "t", "kg each", "m3", "pallets"), "Capacity": ("kg", "t", "m3", "pallets")}
    meanings = [PRINT, IGNORE]
    for column in TABLES.get(table, TABLES["Requests"]):
        meanings += [column.name, *(f"{column.name} {unit}" for unit in units.get(column.name, ()))]
        meanings += {"Load": ["Quantity"], "Service": [f"{column.name} (s)"]}.get(column.name.split()[-1], [])
    return meanings


def key_of(title: str) -> str:
    """Headers match whatever their case and punctuation, unless they are nothing else, as `#` is."""
    return squeezed(title) or title.strip()


def headers_of(mapping: Mapping[str, str], sheet: str, role: str) -> dict[str, str]:
    """The entries that apply to one sheet, by `key_of` their header. One that names the sheet wins."""
    own_name = re.sub(r"^\[[^\]]*\]", "", sheet)
    names = {squeezed(name) for name in (role, own_name, own_name.rpartition(".")[0] or own_name)}
    found = {}
    for theirs, ours in sorted(mapping.items(), key=lambda entry: "!" in entry[0]):
        ours = folded(ours) if folded(ours) in (IGNORE, PRINT) else ours
        found[key_of(theirs)] = ours
        where, _, header = theirs.partition("!")
        if header and squeezed(where) in names:
            found[key_of(header)] = ours
    return found


def merged(*mappings: Mapping[str, str]) -> dict[str, str]:
    """A later one wins, also where an earlier one names the sheet and it does not."""
    result: dict[str, str] = {}
    for mapping in mappings:
        everywhere = {key_of(theirs) for theirs in mapping if "!" not in theirs}
        kept = {k: v for k, v in result.items() if key_of(k.partition("!")[2] or k) not in everywhere}
        result = {theirs: ours for theirs, ours in kept.items() if theirs not in mapping} | dict(mapping)
    return result


def role_of(mapping: Mapping[str, str], sheet: str) -> str:
    """The role that the mapping gives a sheet, or "ignore", or nothing."""
    for theirs, ours in mapping.items():
        if squeezed(theirs) == squeezed(sheet):
            return IGNORE if folded(ours) == IGNORE else _role_named(ours)
    return ""


def _role_named(text: str) -> str:
    return next((role for role in ROLES if squeezed(role) == squeezed(text)), "")
