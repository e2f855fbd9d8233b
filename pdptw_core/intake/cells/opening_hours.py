"""Opening hours as people write them, put into OpenStreetMap's form. The `opening_hours` library evaluates that."""

from __future__ import annotations

import math
import re
from functools import lru_cache
from typing import NamedTuple

from pdptw_core.common.words import DAY
from pdptw_core.intake.cells.cell import Unreadable
from pdptw_core.intake.cells.names import folded
from pdptw_core.intake.cells.times import Bare, Time, parse_windows
from pdptw_core.intake.cells.weekdays import SOME_DAYS, parse_weekdays

Spans = tuple[tuple[float, float], ...]
_NOON, _ALWAYS = 720, ((0.0, math.inf),)
_MONTH = r"\b(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?:uary|ruary|ch|il|e|y|ust|t?ember|t|ober)?\b\.?"
_DATE = rf"{_MONTH}(?: ?\d\d?(?:-\d\d?(?= (?:off|closed|\d)))?(?![\d.]|:\d| ?[ap]m| ?- ?\d))?"
_HOLIDAYS = r"\b(?:ph|(?:public |bank )?holidays?|feiertage?n?|feestdagen|jours fériés|festivos|festivi)\b"
_ONE = rf"(?:{_DATE}(?: ?[-–] ?{_DATE})?|{_HOLIDAYS}|{SOME_DAYS})"
_WHEN = rf"{_ONE}(?: ?(?:[,&+/:]|and|und)? ?{_ONE})*"
_CLOSED = r"closed|off|geschlossen|ruhetag|gesloten|fermée?|cerrado|chiuso|fechado|выходной|公休|休息"
_ALL_DAY = r"24/7|24 ?(h|hrs|hours|stunden|uur)( a day)?|always|all day|around the clock|durchgehend|круглосуточно|"
_FILLERS = r'"[^"]*"|\b(open(ed)?|geöffnet|ouvert|abierto|aperto|on|only|von|van|du|de|dalle|les?|el|los|il)\b'
_IN_MARCH = re.compile(r"\bmar\b\.?( \d\d?(-\d\d?)?)? (off|closed|mo|tu|we|th|fr|sa|su)\b|closed:? (\d\w* )?mar\b")
_REMEDY = "Write them like Mon-Fri 08:00-12:00, 13:00-17:00; Sat 09:00-13:00."


class _Rule(NamedTuple):
    when: str  # in OpenStreetMap's form; nothing is every day
    spans: Spans  # none is closed
    adds: bool  # otherwise it replaces what earlier rules say of its days


class OpeningHours(NamedTuple):
    """`usual` is for a day that is not known: the hours of all open days, or None if those differ."""

    standard: str  # in OpenStreetMap's form; nothing if every day is as usual
    usual: Spans | None


@lru_cache(maxsize=4096)
def parse_opening_hours(text: str, in_minutes: bool) -> OpeningHours:
    """A day that is not named is closed, unless only closed days are named."""
    try:
        rules = _rules(text, in_minutes)
    except Unreadable:
        return _checked(text, None)  # such as sunrise-sunset, or Mo[1]
    if len(rules) == 1 and not rules[0].when:
        return OpeningHours("", rules[0].spans)
    if not any(rule.spans for rule in rules):
        rules.insert(0, _Rule("", _ALWAYS, False))
    usual = {rule.spans for rule in rules if rule.spans}
    standard = "".join(f"{',' if rule.adds else ';'} {rule.when} {_written(rule.spans)}" for rule in rules)
    return _checked(" ".join(standard[1:].split()), usual.pop() if len(usual) == 1 else None)


def _checked(standard: str, usual: Spans | None) -> OpeningHours:
    from opening_hours import validate

    if not (re.match(r"[^\W\d]|\d\d?:\d\d|\d{4} [A-Z]", standard) and validate(standard)):
        raise Unreadable("These are no opening hours.", _REMEDY)
    return OpeningHours(standard, usual)


def _written(spans: Spans) -> str:
    ends = [[divmod(round(min(end, DAY) if end == math.inf else end), 60) for end in span] for span in spans]
    return ",".join("-".join(f"{hours:02d}:{minutes:02d}" for hours, minutes in span) for span in ends) or "off"


def _rules(text: str, in_minutes: bool) -> list[_Rule]:
    plain = " ".join(re.sub(_FILLERS, " ", folded(text[:500])).split()).removesuffix("||")
    plain = _in_the_usual_words(plain)
    plain = re.sub(rf"\b(\d\d?)(?:st|nd|rd|th|\.)? ({_MONTH})(?=[ :]*(?:{_CLOSED}|[;,]|$))", r"\2 \1", plain)
    plain = re.sub(rf"(?:{_CLOSED}|except):? ({_WHEN})(?= ?(?:[;,.]|$))", r"; \1 off", plain)
    first, *rest = re.split(f"({_WHEN})", plain)
    days, times = rest[::2], [first, *rest[1::2]]
    if days and first.strip(" ,;:") and not times[-1].strip(" ,;.:"):  # the days come last
        pairs = list(zip(days, times[:-1], [";"] * len(days), strict=True))
    else:
        pairs = list(zip(["", *days], times, ["", *times], strict=False))[0 if first.strip(" ,;:") or not days else 1 :]
    rules: list[_Rule] = []
    for when, own, before in pairs:
        rule = _Rule(_standard_days(when), _spans(own, in_minutes), before.rstrip().endswith(","))
        rules = _with(rules, rule)
    return rules


def _in_the_usual_words(plain: str) -> str:
    """In Spanish, French and Italian, mar is a Tuesday. It is March beside another month, or in a date."""
    is_march = set(re.findall(_MONTH, plain)) - {"mar", "mar."} or _IN_MARCH.search(plain)
    plain = plain if is_march else re.sub(r"\bmar\b", "mardi", plain)
    plain = re.sub(r"\b(m ?- ?f|l ?- ?v)\b", "mon-fri", plain)
    return re.sub(r"(?<=[\dh]) (y|et|e|u\.|und|en) (?=\d)", ", ", plain)


def _with(rules: list[_Rule], rule: _Rule) -> list[_Rule]:
    """After a comma a rule adds, and otherwise it replaces. But nobody writes a rule that would count for nothing."""
    if not rules or not rule.spans:
        return [*rules, rule._replace(adds=False)]
    last = rules[-1]
    if last.when == rule.when and last.spans:
        return [*rules[:-1], last._replace(spans=tuple(sorted(last.spans + rule.spans)))]
    is_within = all(any(a <= c and d <= b for a, b in last.spans) for c, d in rule.spans)
    is_an_exception = is_within and (not last.when or set(rule.when.split(",")) <= set(last.when.split(",")))
    return [*rules, rule._replace(adds=rule.adds and not is_an_exception)]


def _standard_days(text: str) -> str:
    dates = re.findall(rf"{_DATE}(?: ?[-–] ?{_DATE})?", text)
    dates = [re.sub(r"([a-z]{3})[a-z.]* ?", lambda month: f"{month[1].title()} ", date) for date in dates]
    dates = [re.sub(r"\b(\d)\b", r"0\1", re.sub(" ?[-–] ?", "-", date)).strip() for date in dates]
    numbers = sorted({day for days in re.findall(SOME_DAYS, text) for day in parse_weekdays(days)})
    weekdays = [["Mo", "Tu", "We", "Th", "Fr", "Sa", "Su"][day] for day in numbers] + ["PH"] * bool(
        re.search(_HOLIDAYS, text)
    )
    return f"{','.join(dates)} {','.join(weekdays)}".strip()


def _spans(text: str, in_minutes: bool) -> Spans:
    plain = re.sub(r"(?<![-\d:])(\d\d?:\d\d)\+", r"\1-24:00", text.strip(" ,;.:")).replace("+", "")
    if re.fullmatch(_CLOSED, plain):
        return ()
    if re.fullmatch(_ALL_DAY, plain):
        return _ALWAYS
    spans: list[tuple[float, float]] = []
    for first, last in parse_windows(plain):
        if first is last:
            raise Unreadable("It is unclear when this place closes.", _REMEDY)
        opens, closes = _minutes(first, in_minutes, 0.0), _minutes(last, in_minutes, DAY)
        if not in_minutes:
            opens, closes = _on_a_24_hour_clock(opens, closes, spans[-1][1] if spans else 0.0, plain)
        spans.append((opens, closes if closes > opens else closes + DAY))
    return tuple(sorted(spans))


def _on_a_24_hour_clock(opens: float, closes: float, earlier_close: float, text: str) -> tuple[float, float]:
    """In "9-12, 1-5" and "9:00-5:00" the small hours are the afternoon's. 01:00 and 1 am are not."""

    def may_be_pm(minutes: float) -> bool:
        hour = int(minutes // 60)
        is_said = re.search(rf"(?<![\d:.])(0{hour}|{hour}([:.]\d\d)? ?a\.?m|{hour}([:.]\d\d)?a\b)", text)
        return 1 <= hour < 12 and not is_said

    if may_be_pm(opens) and (opens < earlier_close <= opens + _NOON or (opens < 4 * 60 and may_be_pm(closes))):
        opens += _NOON
    is_nine_to_five = 7 * 60 <= opens <= 10 * 60 and 4 * 60 <= closes <= 6 * 60 and "am" not in text[-3:]
    if closes <= opens < closes + _NOON and (may_be_pm(closes) or is_nine_to_five):
        closes += _NOON
    return opens, closes


def _minutes(time: Time, in_minutes: bool, otherwise: float) -> float:
    if isinstance(time, Bare):
        hours, minutes = divmod(round(time.value * 100 if time.value <= 24 else time.value), 100)
        if not in_minutes and (hours > 24 or minutes > 59 or re.search(r"[.,]\d$", time.text)):
            raise Unreadable("These are no opening hours.", _REMEDY)
        return time.value if in_minutes else 60 * hours + minutes
    return otherwise if time is None or time.minutes is None else time.minutes
