"""What people type into a deployment's form."""

from __future__ import annotations

import re
from contextlib import suppress

from pdptw_core import OptionError
from pdptw_core.intake.cells.cell import Unreadable
from pdptw_core.intake.cells.times import Bare, parse_time


def typed_name(text: str) -> str:
    """A file's name as it is pasted: perhaps in quotes, with a line break, or with the backslashes of Windows."""
    return text.strip().strip('"“”').strip().replace("\\", "/")


def typed_names(text: str) -> tuple[str, ...]:
    """With commas, semicolons or line breaks between them."""
    return tuple(filter(None, (name.strip() for name in re.split(r"[,;\n]", text))))


def typed_time(text: str) -> float | None:
    """Minutes after midnight, from 11:00, 11.00, 11h30, 1100, 11 or 2 pm. A blank is none."""
    if not text.strip():
        return None
    with suppress(Unreadable):
        time = parse_time(text.strip())
        if isinstance(time, Bare):
            time = parse_time(_with_a_colon(time.text))
        if time and not isinstance(time, Bare) and time.minutes is not None and not any(time.dates):
            return time.minutes
    raise OptionError(f'Now cannot be "{text.strip()}". Give a time such as 11:00, or leave it empty.')


def _with_a_colon(number: str) -> str:
    if number.isdecimal():
        return f"{number}:00" if len(number) <= 2 else f"{number[:-2]}:{number[-2:]}"
    return number.replace(".", ":").replace(",", ":")
