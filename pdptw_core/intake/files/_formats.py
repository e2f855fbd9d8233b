"""What a number's format adds to it: the zeros of 007, the R of R12, the unit of 0.7 t."""

from __future__ import annotations

import re
from functools import cache

from pdptw_core.intake.cells.cell import Measured
from pdptw_core.intake.cells.numbers import UNITS, unit_named

_LITERAL = re.compile(r'"([^"]*)"|\\(.)')
_COUNTED = ("pallets", "pieces", "boxes", "units")


@cache
def _meaning(code: str) -> tuple[str, str]:
    """The unit, or else the pattern of a whole number with \\0 for each digit. Either may be empty."""
    code = re.sub(r"\[[^\]]*\]|[_*].", "", code.split(";")[0])
    words, rest = "".join(a or b for a, b in _LITERAL.findall(code)), _LITERAL.sub("", code)
    if re.search("[ymdhse%]", rest.lower().replace("general", "")):
        return "", ""
    unit = unit_named(words.strip(" .").lower().replace("³", "3"))
    if unit in UNITS or unit in _COUNTED:
        return unit, ""
    if re.fullmatch(r"[0#()+/ -]+", rest) and ("00" in rest or re.match(r'"[A-Za-z]+-?"0', code)):
        marked = re.sub(rf"{_LITERAL.pattern}|[0#]", lambda m: "\0" if m[0] in "0#" else m[1] or m[2] or "", code)
        return "", marked if "#" not in rest else ""
    return "", ""


def adds_meaning(code: str) -> bool:
    return any(_meaning(code))


def as_shown(value: object, code: str) -> object:
    """The value with what its format adds."""
    unit, pattern = _meaning(code)
    if not isinstance(value, int | float) or isinstance(value, bool):
        return value
    if unit:
        return Measured(value, unit)
    if not pattern or value < 0 or value % 1:
        return value
    places = pattern.count("\0")
    digits = f"{int(value):0{places}d}"
    parts = iter([digits[: len(digits) - places + 1], *digits[len(digits) - places + 1 :]])
    return re.sub("\0", lambda _: next(parts), pattern)


def format_showing(text: str) -> str:
    """A format that would show a number as this text. An .ods keeps the text in each cell."""
    if found := re.fullmatch(r"[\d.,\s]+([^\W\d_]+[3³]?)\.?", text):
        return f'0" {found[1]}"'
    if found := re.fullmatch(r"([A-Za-z]+-?)(\d+)|0\d[\d -]*", text):
        return f'"{found[1]}"{"0" * len(found[2])}' if found[1] else re.sub(r"\d", "0", text)
    return ""
