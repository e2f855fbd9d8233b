import contextlib
import datetime as dt
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pdptw_core.intake.cells.cell import Unreadable
from pdptw_core.intake.cells.numbers import parse_duration, parse_number
from pdptw_core.intake.cells.times import parse_time, parse_window

PIECES = st.sampled_from([*"0123456789:.,-/ +()hT'²٣", "am", "pm", "2026", "e9", "kg", " to ", "dec", "next day", "–"])
ANY_VALUE = st.one_of(
    st.text(),
    st.lists(PIECES).map("".join),
    st.floats(),
    st.booleans(),
    st.datetimes(),
    st.dates(),
    st.times(),
    st.timedeltas(),
)


@settings(max_examples=1500)
@given(ANY_VALUE)
def test_anything_gives_a_value_or_a_fault(value):
    for parse in (parse_number, parse_duration, parse_time, parse_window):
        with contextlib.suppress(Unreadable):
            result = parse(value)
            assert parse is not parse_duration or 0 <= result < math.inf


@given(st.integers(0, 1439), st.sampled_from(["%H:%M", "%I:%M %p", "%Hh%M", "%H:%M:%S", "%I.%M%p"]))
def test_every_minute_of_the_day_is_read_back(minute, form):
    assert parse_time(dt.time(*divmod(minute, 60)).strftime(form)).minutes == minute


@given(st.integers(0, 10**10), st.sampled_from([",.", ".,", " ,", "'."]))
def test_every_amount_is_read_back_in_every_locale(cents, marks):
    assert parse_number(f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))).value == cents / 100


@pytest.mark.parametrize(
    ("text", "minutes"),
    [
        ("9am", 540),
        ("12 AM", 0),
        ("12:30 p.m.", 750),
        ("13h", 780),
        ("24:00", 1440),
        ("25:00", 1500),
        ("06:00 (+1)", 1800),
        ("下午 01:30", 810),
        ("８：３０", 510),
    ],
)
def test_times(text, minutes):
    assert parse_time(text).minutes == minutes


@pytest.mark.parametrize(
    "text", ["8:75", "13am", "soon", "-1", "2026-02-30 08:00", "8:30-9:00", "08:00-10:00", "08:00:00-10:00"]
)
def test_what_is_no_time_is_refused(text):
    with pytest.raises(Unreadable):
        parse_time(text)


@pytest.mark.parametrize(
    ("text", "ends"),
    [
        ("8:30 – 9:00", (510, 540)),
        ("1-3pm", (780, 900)),
        ("11 to 1pm", (660, 780)),
        ("by 10:00", (None, 600)),
        ("14:00 -", (840, None)),
        ("2026-03-02 08:00 - 09:00", (480, 540)),
    ],
)
def test_windows(text, ends):
    assert tuple(end and end.minutes for end in parse_window(text)) == ends


@pytest.mark.parametrize("text", ["1,200", "12 13", "1.2.3", "3 x 4", "10-12", "nan", "1e99"])
def test_what_is_not_surely_one_number_is_refused(text):
    with pytest.raises(Unreadable):
        parse_number(text)


@pytest.mark.parametrize(
    ("value", "unit", "minutes"),
    [(90, "s", 1.5), ("1h30", "", 90), ("5 min", "s", 5), (dt.time(0, 10), "", 10), ("2,5", "", 2.5)],
)
def test_durations(value, unit, minutes):
    assert parse_duration(value, unit) == minutes
