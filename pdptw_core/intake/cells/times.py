"""The parser for times of day, dates and windows. What one cell cannot settle is left for `Timetable`."""

from __future__ import annotations

import contextlib
import datetime as dt
import re
import unicodedata
from typing import NamedTuple

from pdptw_core.common.errors import OptionError
from pdptw_core.common.words import DAY
from pdptw_core.intake.cells.cell import Unreadable
from pdptw_core.intake.cells.numbers import minutes_in


class Moment(NamedTuple):
    """`dates` has two entries, day first and month first, for a date written with the year last; None is impossible.

    `minutes` is None for a date alone. `fixed`: the text says which day it is on.
    `zone` is the minutes ahead of UTC, where the cell states them.
    """

    minutes: float | None
    dates: tuple[dt.date | None, ...] = ()
    fixed: bool = False
    zone: int | None = None


class Bare(NamedTuple):
    """A number with nothing to say whether it is hours, minutes, HHMM or a fraction of a day."""

    value: float
    text: str


Time = Moment | Bare | None

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH = f"(?P<name>{'|'.join(_MONTHS)})[a-z]*"
_THEN, _YEAR = r"(?:[t, ]+(?P<rest>.+))?", r"(?P<y>(?:19|20)?\d\d)"
_DATES = (
    re.compile(r"(?P<y>\d{4})[-/.年](?P<m>\d\d?)[-/.月](?P<d>\d\d?)日?" + _THEN),
    re.compile(r"(?P<d>\d\d?)\.(?P<m>\d\d?)\.(?P<y>\d{4}|\d\d(?= \d))" + _THEN),
    re.compile(r"(?P<a>\d\d?)(?P<mark>[-/])(?P<b>\d\d?)(?P=mark)(?P<y>\d{4}|\d\d)" + _THEN),
    re.compile(rf"(?P<d>\d\d?)[-. ]+{_MONTH}(?:[-., ]+{_YEAR}(?! ?[ap]m))?" + _THEN),
    re.compile(rf"{_MONTH}\.?[- ](?P<d>\d\d?)(?:,? (?P<y>(?:19|20)\d\d))?" + _THEN),
)
_CLOCK = re.compile(r"(\d\d?)(?:(?: ?[:h] ?|\.)?([0-5]\d)(?:[:.]([0-5]\d(?:\.\d+)?))?)? ?(am|pm|a|p|h|hrs?|uhr)?")
_NEXT_DAY = re.compile(r"(.+?) ?\(?(?:\+ ?(\d) ?(?:d|days?)?|next day)\)?")
# After a plain 08:00, "-10:00" is the end of a window. It is a zone only after seconds or in the ISO form with a T.
_OFFSET = re.compile(
    r"(?P<local>.*\d:\d\d(?::\d\d(?:\.\d+)?)?(?= ?\+)|.*\dt\d\d:\d\d(?::\d\d(?:\.\d+)?)?|.*\d \d\d:\d\d:\d\d(?:\.\d+)?)"
    r" ?(?P<zone>[-+](?:0\d|1[0-4])(?::?(?:00|30|45))?)"
)
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3}
_ZONES |= {"edt": -4, "est": -5, "cdt": -5, "cst": -6, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8, "jst": 9, "aest": 10}
_NAMED_ZONE = re.compile(rf"(?P<local>.*\d(?: ?[ap]m)?) ?\(?(?P<zone>{'|'.join(_ZONES)})\)?")
_OPEN = (
    "",
    "-",
    "any",
    "anytime",
    "any time",
    "open",
    "all day",
    "n/a",
    "asap",
    "不指定",
    "指定なし",
    "egal",
    "ganztags",
)
_AS_A_TIME = "Write a time such as 08:30."


def _plain(text: str) -> str:
    text = re.sub("[‐-―−~〜]", "-", unicodedata.normalize("NFKC", text[:100]).lower().strip())
    if not text.isascii():
        text = re.sub(
            r"(\d)[時时點点시](?:(\d\d)[分분]?|(半))?", lambda m: f"{m[1]}:{m[2] or ('30' if m[3] else '00')}", text
        )
        text = re.sub(
            r"(上午|早上|午前|下午|晚上|午後) ?([\d:]+)",
            lambda m: m[2] + ("am" if m[1] in "上午早上午前" else "pm"),
            text,
        )
        text = re.sub(r"(.+?)(?:[以之]?前|まで)$", r"by \1", re.sub(r"(.+?)(?:[以之]?[後后]|以降)$", r"after \1", text))
        text = re.sub("[至到]", "-", text)
    text = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? (?=.*(\d{4}|[a-z]{3}))", "", text)
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|12 (?=noon|midnight)", "", text)
    return re.sub(r"([ap])\. ?m\.?", r"\1m", text).replace("midnight", "0:00").replace("noon", "12:00")


def _date(year: int, month: int, day: int) -> dt.date | None:
    with contextlib.suppress(ValueError):
        return dt.date(year + 2000 if year < 100 else year, month, day)
    return None


def _nearest(month: int, day: int) -> dt.date | None:
    """Excel shows, and so exports, a date that was typed without its year as 21-Dec."""
    today = dt.date.today()
    dates = filter(None, (_date(today.year + years, month, day) for years in (-1, 0, 1)))
    return min(dates, key=lambda date: abs(date - today), default=None)


def _dates(parts: dict[str, str]) -> tuple[dt.date | None, ...]:
    if not parts["y"]:
        return (_nearest(_MONTHS.index(parts["name"]) + 1, int(parts["d"])),)
    year = int(parts["y"])
    if "a" in parts:
        return _date(year, int(parts["b"]), int(parts["a"])), _date(year, int(parts["a"]), int(parts["b"]))
    month = int(parts["m"]) if "m" in parts else _MONTHS.index(parts["name"]) + 1
    return (_date(year, month, int(parts["d"])),)


def _clock(text: str) -> float:
    if not (found := _CLOCK.fullmatch(text)):
        raise Unreadable("This is not a time.", "Write local time, as 08:30.")
    hours, half = int(found[1]), (found[4] or " ")[0]
    if hours > (12 if half == "a" else 23 if half == "p" else 47):
        raise Unreadable("There is no such hour.", _AS_A_TIME)
    if half in "ap":
        hours = hours % 12 + (12 if half == "p" else 0)
    return 60 * hours + int(found[2] or 0) + float(found[3] or 0) / 60


def _zone(text: str) -> int:
    if text in _ZONES:
        return 60 * _ZONES[text]
    minutes = 60 * int(text[1:3]) + int(text[3:].lstrip(":") or 0)
    return -minutes if text[0] == "-" else minutes


def parse_time(value: object) -> Time:
    """None is an open end."""
    if (minutes := minutes_in(value)) is not None:
        if not 0 <= minutes <= 7 * DAY:
            raise Unreadable("This time is not within a week of the plan's day.", _AS_A_TIME)
        return Moment(minutes, fixed=minutes >= DAY)
    if isinstance(value, dt.datetime):
        ahead = value.utcoffset()
        zone = None if ahead is None else round(ahead.total_seconds() / 60)
        return Moment(minutes_in(value.time()), (value.date(),), True, zone)
    if isinstance(value, dt.date):
        return Moment(None, (value,), True)
    if (text := _plain(str(value))) in _OPEN:
        return None
    if zoned := _OFFSET.fullmatch(text) or _NAMED_ZONE.fullmatch(text):
        if isinstance(local := parse_time(zoned["local"]), Moment):
            return local._replace(zone=_zone(zoned["zone"]))
    if re.fullmatch(r"\d{1,9}([.,]\d+)?(e-\d\d?)?", text):
        return Bare(float(text.replace(",", ".")), text)
    for pattern in _DATES:
        if found := pattern.fullmatch(text):
            if not any(dates := _dates(found.groupdict())):
                raise Unreadable("There is no such date.", "Write a date such as 2026-03-31.")
            return Moment(_clock(found["rest"]) if found["rest"] else None, dates, True)
    if later := _NEXT_DAY.fullmatch(text):
        minutes = _clock(later[1])
        return Moment(minutes + DAY * int(later[2] or 1), fixed=True)
    return Moment(minutes := _clock(text), fixed=minutes >= DAY)


def parse_date(value: object) -> Time:
    """Where a date is expected, 21.12.26 is no time of day."""
    dotted = re.fullmatch(r"(\d\d?\.\d\d?\.)(\d\d)", str(value).strip())
    return parse_time(f"{dotted[1]}20{dotted[2]}" if dotted else value)


def typed_date(value: dt.date | str) -> dt.date:
    """For a flag or a form. Raises OptionError, also where day and month could be either way round."""
    dates: set[dt.date] = set()
    with contextlib.suppress(Unreadable):
        if isinstance(time := parse_date(value), Moment):
            dates = set(filter(None, time.dates[:1] if "." in str(value) else time.dates))
    if len(dates) != 1:
        raise OptionError(f'"{str(value).strip()}" is no clear date. Write it as 2026-03-31.')
    return dates.pop()


def looks_like_a_time(value: object) -> bool:
    typed = re.match(r"\d\d?(:\d\d|h\d\d| ?[ap]m\b)", str(value), re.IGNORECASE)
    return isinstance(value, dt.time | dt.timedelta) or bool(typed)


def parse_window(value: object) -> tuple[Time, Time]:
    """Both ends in one cell. A single time is an appointment."""
    text = _plain(value) if isinstance(value, str) else ""
    if one_end := re.fullmatch(
        r"(after|from|ab|nach|vanaf|après|>=?|≥)? ?(before|by|until|till|bis|vor|avant|<=?|≤)? ?(.+)", text
    ):
        if bool(one_end[1]) != bool(one_end[2]):
            with contextlib.suppress(Unreadable):
                return (parse_time(one_end[3]), None) if one_end[1] else (None, parse_time(one_end[3]))
    single: Time = Bare(0.0, text)
    with contextlib.suppress(Unreadable):
        single = parse_time(value)
    if isinstance(single, Moment) and single.minutes is None and not re.search(r"\d{4}|\d[./]\d+[./]\d", text):
        cause = "This is a date. A spreadsheet makes one of a window that is typed like 8-10."
        raise Unreadable(cause, "Write it as 08:00 - 10:00. A day belongs in a Date column.")
    if not isinstance(single, Bare):
        return single, single
    text = re.sub("^(from|between) ", "", text)
    for dash in re.finditer(r" ?- ?| (?:to|and|until|till|bis|tot|à|a|alle|às) |/(?=\d{4}-)", text):
        with contextlib.suppress(Unreadable):
            return _ends(text[: dash.start()], text[dash.end() :])
    raise Unreadable("This is not one time window.", "Write both ends, such as 08:30 - 09:00.")


def parse_windows(value: object) -> list[tuple[Time, Time]]:
    """One window, or several with commas or the like between them."""
    try:
        return [parse_window(value)]
    except Unreadable:
        parts = (
            re.split(r" ?(?:[,;&|/]|\b(?:and|or|und|en|et|y)\b) ?|(?<=:\d\d) (?=\d\d?:\d\d ?-)", str(value))
            if isinstance(value, str)
            else []
        )
        if len(parts := [part for part in parts if part]) < 2 or not all(re.search(r"\d", part) for part in parts):
            raise
    return [parse_window(part) for part in parts]


def _ends(first: str, last: str) -> tuple[Time, Time]:
    opens, closes = parse_time(first), parse_time(last)
    if isinstance(closes, Moment) and last.endswith(("am", "pm")) and re.fullmatch(r"[\d:.]+", first):
        alike, other = _clock(first + last[-2:]), _clock(first + ("am" if last.endswith("pm") else "pm"))
        opens = Moment(alike if alike <= (closes.minutes or 0) else other)
    elif (
        isinstance(opens, Moment) and first.endswith(("am", "pm")) and re.fullmatch(r"(1[0-2]|[1-9])([:.]\d\d)?", last)
    ):
        later = [minutes for half in ("am", "pm") if (minutes := _clock(last + half)) > (opens.minutes or 0)]
        closes = Moment(later[0] if later else _clock(last + "am"))
    if isinstance(opens, Moment) and isinstance(closes, Moment) and not closes.dates:
        closes = closes._replace(dates=opens.dates)
    return opens, closes


def date_in_name(name: str) -> dt.date | None:
    """The date in a file's name: 2026-12-28, 20261228, or 28.12.2026 where the day cannot be the month."""
    if found := re.search(r"(?<!\d)(20\d\d)([-_. ]?)(\d\d)\2(\d\d)(?!\d)", name):
        return _date(int(found[1]), int(found[3]), int(found[4]))
    if found := re.search(r"(?<!\d)(\d\d?)([-_.])(\d\d?)\2(20\d\d)(?!\d)", name):
        first, second, year = int(found[1]), int(found[3]), int(found[4])
        readings = {_date(year, second, first), None if found[2] == "." else _date(year, first, second)} - {None}
        return readings.pop() if len(readings) == 1 else None
    return None
