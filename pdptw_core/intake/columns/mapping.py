"""A firm's own headers and sheet names, and what they are here.

`Gewicht=Load (t)` is for any sheet. `couriers!x=Start X (m)` is for one, named as in the file or by its role.
`couriers=Vehicles` gives a sheet its role. `ignore` drops a column or a sheet, with any warning about it.
"""

from __future__ import annotations

import re
from collections.abc import Mapping

from pdptw_core.common.errors import OptionError
from pdptw_core.intake.cells.names import folded, squeezed
from pdptw_core.intake.columns.catalogue import TABLES, understand

ROLES = ("Requests", "Vehicles", "Places", "Travel Times", "Settings", "Standing Orders")
IGNORE = "ignore"


def check_mapping(mapping: Mapping[str, str]) -> None:
    """Raise OptionError unless each header is mapped to something that exists."""
    for theirs, ours in mapping.items():
        role = _role_named(theirs.rpartition("!")[0])
        tables = [role] if role in TABLES else [table for table in TABLES if table != "Results"]
        known = folded(str(ours)) == IGNORE or _role_named(str(ours)) or any(understand(t, str(ours)) for t in tables)
        if not theirs or not known:
            remedy = 'Map a header of yours to a column such as "Request ID" or "Load kg", or to "ignore".'
            raise OptionError(f"The column map cannot have {theirs!r} = {ours!r}. {remedy}")


def key_of(title: str) -> str:
    """Headers match whatever their case and punctuation, unless they are nothing else, as `#` is."""
    return squeezed(title) or title.strip()


def headers_of(mapping: Mapping[str, str], sheet: str, role: str) -> dict[str, str]:
    """The entries that apply to one sheet, by `key_of` their header. One that names the sheet wins."""
    own_name = re.sub(r"^\[[^\]]*\]", "", sheet)
    names = {squeezed(name) for name in (role, own_name, own_name.rpartition(".")[0] or own_name)}
    entries = {theirs: IGNORE if folded(ours) == IGNORE else ours for theirs, ours in mapping.items()}
    found = {key_of(theirs): ours for theirs, ours in entries.items()}
    for theirs, ours in entries.items():
        where, _, header = theirs.partition("!")
        if header and squeezed(where) in names:
            found[key_of(header)] = ours
    return found


def role_of(mapping: Mapping[str, str], sheet: str) -> str:
    """The role that the mapping gives a sheet, or "ignore", or nothing."""
    for theirs, ours in mapping.items():
        if squeezed(theirs) == squeezed(sheet):
            return IGNORE if folded(ours) == IGNORE else _role_named(ours)
    return ""


def _role_named(text: str) -> str:
    return next((role for role in ROLES if squeezed(role) == squeezed(text)), "")
