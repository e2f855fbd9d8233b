import datetime as dt
import re
from contextlib import suppress

import opening_hours
import osmium
import pytest

from pdptw_core import Job, Place, read
from pdptw_core.intake.cells.cell import Log, Unreadable
from pdptw_core.intake.cells.opening_hours import parse_opening_hours
from pdptw_core.intake.problem.open_times import OpenTimes
from tests.intake.town import PLACES, faults, town_book

MONDAY, WEDNESDAY, CHRISTMAS_EVE, CHRISTMAS, SATURDAY, SUNDAY = (dt.date(2026, 12, d) for d in (21, 23, 24, 25, 26, 27))


def hours_on(date, text, **place):
    log = Log()
    job = OpenTimes(date, 0.0, False, log).job(Job(0), ((0, 1440),), Place("A", hours=text, **place), "Requests")
    assert not log.faults
    return " ".join(f"{opens / 60:g}-{closes / 60:g}" for opens, closes in job.windows if opens < closes)


@pytest.mark.parametrize(
    ("text", "date", "expected"),
    [
        ("Mo-Fr 08:00-12:00; We 14:00-18:00", WEDNESDAY, "14-18"),
        ("Mo-Fr 08:00-12:00, We 14:00-18:00", WEDNESDAY, "8-12 14-18"),
        ("Mon-Fri 8-12; 13-17", WEDNESDAY, "8-12 13-17"),
        ("Mon-Fri 8-12; Mon-Fri 13-17", MONDAY, "8-12 13-17"),
        ("Mon-Fri 8-17, Wed 8-12", WEDNESDAY, "8-12"),
        ("Su off", MONDAY, "0-24"),
        ("Su off", SUNDAY, ""),
        ("Closed on Sundays", SATURDAY, "0-24"),
        ("8-17, closed Sat & Sun", SATURDAY, ""),
        ("8-17, closed Sat & Sun", MONDAY, "8-17"),
        ("Mon-Fri 9:00-5:00", MONDAY, "9-17"),
        ("Mon-Fri 9-5", SATURDAY, ""),
        ("9-12, 1-5", MONDAY, "9-12 13-17"),
        ("8:30-12:30 / 1:30-6", MONDAY, "8.5-12.5 13.5-18"),
        ("9am-5pm Mon-Fri, 10am-2pm Sat", SATURDAY, "10-14"),
        ("Monday: 9:00 AM – 5:00 PM Tuesday: Closed Wednesday: 10:00 AM – 4:00 PM", WEDNESDAY, "10-16"),
        ("Dec 24 off", CHRISTMAS_EVE, ""),
        ("Dec 24 off", WEDNESDAY, "0-24"),
        ("Mon-Sat 8-18; 24 Dec closed", CHRISTMAS_EVE, ""),
        ("Mo-Fr 08:00-18:00; Dec 24 08:00-12:00", CHRISTMAS_EVE, "8-12"),
        ("Mo-Su 08:00-18:00; Dec 24-26 off", SATURDAY, ""),
        ("Apr-Oct Mo-Fr 08:00-18:00", MONDAY, ""),
        ("Open 24 hours", MONDAY, "0-24"),
        ("Fr 11.00-01.00", SATURDAY, "0-1"),
        ("Mo-Fr 22:00-06:00", WEDNESDAY, "0-6 22-24"),
        ("Mo bis Fr 8-12 Uhr und 13-17 Uhr", MONDAY, "8-12 13-17"),
        ("du lundi au vendredi de 9h à 12h et de 14h à 18h30", MONDAY, "9-12 14-18.5"),
        ("週一至週五 09:00-18:00", WEDNESDAY, "9-18"),
        ("Mo[3] 09:00-12:00", MONDAY, "9-12"),
        ('Fr-Sa 11:00+ "until late"', SATURDAY, "11-24"),
    ],
)
def test_as_a_person_reads_them(text, date, expected):
    assert hours_on(date, text) == expected


def test_public_holidays_are_those_of_the_place_s_country():
    text, berlin = "Mo-Fr 08:00-18:00; PH off", {"latitude": 52.52, "longitude": 13.4}
    assert [hours_on(date, text, **berlin) for date in (CHRISTMAS_EVE, CHRISTMAS)] == ["8-18", ""]


@pytest.mark.parametrize("text", ["ask at the gate", "+423 233 44 22", "Mo-Fr 08:00", "8-17 except lunch"])
def test_what_is_unclear_is_not_guessed(text):
    with pytest.raises(Unreadable):
        parse_opening_hours(text, False)


def test_an_unreadable_cell_is_a_fault_of_that_place_s_orders_alone(tmp_path):
    def book(name):
        places = [
            [*PLACES[0], "Opening Hours"],
            *([*row, "ring first" if row[0] == name else "8-17"] for row in PLACES[1:]),
        ]
        return town_book(tmp_path, Places=[*places, ["Unused", 52.3, 4.9, "ask"]])

    assert len(read(book("Unused")).requests) == 3
    assert 'Requests!C3: "School": The opening hours of School cannot be read' in faults(lambda: read(book("School")))
    assert [request.id for request in read(book("School"), skip_bad_rows=True).requests] == ["R1", "R3"]


def test_those_of_a_real_map_are_read_as_openstreetmap_defines_them(shared):
    things = osmium.FileProcessor(shared / "maps/liechtenstein.osm.pbf")
    texts = [thing.tags["opening_hours"] for thing in things.with_filter(osmium.filter.KeyFilter("opening_hours"))]
    readable, differing = [], set()
    for text in texts:
        with suppress(Unreadable):
            readable += [text] if parse_opening_hours(text, False) else []
    # By the letter, times after a semicolon are for every day, and a day before ", " is open all day.
    meant_otherwise = re.compile(r"; ?\d|\b[A-Z][a-z], ")
    for text in (text for text in set(readable) if opening_hours.validate(text) and not meant_otherwise.search(text)):
        for date in (dt.date(2026, month, day) for month in (2, 7) for day in range(9, 16)):
            ours = [tuple(map(float, span.split("-"))) for span in hours_on(date, text).split()]
            for hour in (0.6, 7.6, 9.6, 12.6, 15.6, 18.6, 21.6):
                at = dt.datetime.combine(date, dt.time()) + dt.timedelta(hours=hour)
                if not opening_hours.OpeningHours(text).is_unknown(at):
                    is_open = opening_hours.OpeningHours(text).is_open(at)
                    differing |= {text} if is_open != any(a <= hour <= b for a, b in ours) else set()
    assert len(texts) - len(readable) <= 2 and differing == set()
