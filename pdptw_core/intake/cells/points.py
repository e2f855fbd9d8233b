"""The parser for a latitude and a longitude in one cell."""

from __future__ import annotations

import re
import unicodedata

from pdptw_core.intake.cells.cell import Unreadable

_ANGLE = (
    r"""([nsew])? ?([-+]?\d{1,3}(?:[.,]\d+)?) ?(?:° ?(?:(\d\d?(?:\.\d+)?) ?' ?(?:(\d\d?(?:\.\d+)?) ?(?:"|''))?)?)? ?"""
)
_PAIRS = [
    re.compile(rf"{_ANGLE}([nsew])?(?: ?[;/|] ?|, | , ?| |(?<=[nsew])){_ANGLE}([nsew])?"),
    re.compile(rf"(?=[^,]*,[^,]*$){_ANGLE}([nsew])?,{_ANGLE}([nsew])?"),
]


def parse_point(text: str, longitude_first: bool = False) -> tuple[float, float]:
    """(latitude, longitude) in degrees, from `52.35, 4.85`, `52°21'N 4°51'E`, `POINT(4.85 52.35)` or a map's link."""
    plain = unicodedata.normalize("NFKC", text[:300].replace("º", "°")).lower()
    plain = plain.replace("′", "'").replace("’", "'").replace("”", '"').replace("−", "-")
    if link := re.search(r"(?:^geo:|[@=])(-?\d+\.\d+)(?:,|%2c)(-?\d+\.\d+)", plain):
        plain = f"{link[1]}, {link[2]}"
    elif plain.startswith("point"):
        plain, longitude_first = plain.removeprefix("point"), True
    found = next(filter(None, (pair.fullmatch(plain.strip("()[] ")) for pair in _PAIRS)), None)
    if found and re.search(r"\.\d|°|\d,\d+\D+\d+,\d", plain):
        (first, side), (second, _) = _degrees(*found.groups("")[:5]), _degrees(*found.groups("")[5:])
        latitude, longitude = (second, first) if (side in "ew" if side else longitude_first) else (first, second)
        if abs(latitude) <= 90 and abs(longitude) <= 180:
            return latitude, longitude
    raise Unreadable("These are no possible coordinates.", "Write latitude and longitude, such as 52.3731, 4.8926.")


def _degrees(before: str, degrees: str, minutes: str, seconds: str, after: str) -> tuple[float, str]:
    size = abs(float(degrees.replace(",", "."))) + float(minutes or 0) / 60 + float(seconds or 0) / 3600
    side = before or after
    return -size if degrees.startswith("-") or side in ("s", "w") else size, side


def is_point(text: str) -> bool:
    try:
        parse_point(text)
    except Unreadable:
        return False
    return True
