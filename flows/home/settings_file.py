"""settings.toml: written once from the declarations, and read afresh for each run."""

from __future__ import annotations

import datetime as dt
import difflib
import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from flows.home.settings import Settings
from pdptw_core import OptionError
from pdptw_core.common.declared import declarations

_HEAD = """\
# The settings of this office. The values shown are the defaults, but without their lines carry_over is false
# and keep_days is 0.
# Changes count from the next run; cron, timezone, at_once and host need a restart of `pdptw serve`."""

_IN_A_NEW_OFFICE = {"planning_carry_over": True, "outbox_keep_days": 30}
"""An office that was made without these settings goes on as it did."""


def default_settings_file() -> str:
    """The text of a settings.toml with every default and its help."""
    lines = [_HEAD]
    for name, declared in declarations(Settings).items():
        section, _, key = name.partition("_")
        if (heading := f"\n[{section}]") not in lines:
            lines.append(heading)
        if key:
            value = json.dumps(_IN_A_NEW_OFFICE.get(name, _default(name)))
            lines.append(f"{f'{key} = {value}':21} # {declared.help}")
        else:
            lines += [f"# {line}" for line in declared.help.splitlines()]
    return "\n".join(lines) + "\n"


def load_settings(path: Path) -> Settings:
    """Raises OptionError, naming each wrong setting."""
    try:
        content = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except UnicodeError:
        raise OptionError(f"{path} cannot be read. Save it with the encoding UTF-8.") from None
    except (OSError, ValueError) as error:
        hint = " Write a path with / in place of \\." if re.search("(?i)escape|hex", str(error)) else ""
        remedy = "Correct it, or rename it and run pdptw init for a new one."
        raise OptionError(f"{path} cannot be read: {error}.{hint} {remedy}") from None
    given: dict[str, Any] = {}
    for section, entries in content.items():
        if isinstance(entries, dict) and section not in Settings.model_fields:
            given |= {f"{section}_{key}": value for key, value in entries.items()}
        else:
            given[section] = _flattened(entries) if isinstance(entries, dict) else entries
    if "carry_over" in given:  # written above the first section
        given["planning_carry_over"] = given.pop("carry_over")
    try:
        return Settings.model_validate(given)
    except ValidationError as error:
        wrong = dict.fromkeys(_explained(fault, given) for fault in error.errors())
        raise OptionError(f"{path} needs correcting:\n" + "\n".join(f"- {text}" for text in wrong)) from None


def _flattened(columns: dict[str, Any]) -> dict[str, Any]:
    """An entry under [columns.Vehicles] is for that sheet alone."""
    flat: dict[str, Any] = {}
    for name, entry in columns.items():
        flat |= {f"{name}!{key}": value for key, value in entry.items()} if isinstance(entry, dict) else {name: entry}
    return flat


def _explained(fault: Mapping[str, Any], given: dict[str, Any]) -> str:
    name = fault["loc"][0]
    if fault["type"] == "extra_forbidden":
        close = difflib.get_close_matches(name, Settings.model_fields, 1)
        return f"{_shown(name)} is no setting." + (f" Did you mean {_shown(close[0])}?" if close else "")
    if isinstance(cause := fault.get("ctx", {}).get("error"), OptionError):
        return f"{_shown(name)}: {cause}"
    if fault["type"].endswith("_type"):
        example = '"Auftrag" = "Request ID"' if name == "columns" else repr(_default(name))
        value = given[name] if isinstance(given[name], dt.date | dt.time) else repr(given[name])
        return f"{_shown(name)} cannot be {value}. Write it like {example}."
    return f"{_shown(name)} cannot be {given[name]!r}. {declarations(Settings)[name].remedy}"


def _default(name: str) -> object:
    value = Settings.model_fields[name].default
    return int(value) if isinstance(value, float) and value and value.is_integer() else value


def _shown(name: str) -> str:
    section, _, key = name.partition("_")
    return f"[{section}] {key}".strip()
