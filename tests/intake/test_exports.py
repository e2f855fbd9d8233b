"""Files in the shapes that shops and other planners export. Each is held against what a person reads in it."""

import math

import pytest

from pdptw_core import read
from tests.intake.town import ends, left_out, warnings

MAPS = {
    "towns": "town-column-unread source-column-as-pickup depot-row-as-delivery pickup-true-false one-row-per-item "
    "shop-export-name-as-date type-column-of-other-things street1-columns street-in-line-2 empty-column-as-id "
    "blank-type-and-regular street-named-like-a-unit",
    "one-postcode": "postcode-beats-town postcode-hides-town",
    "numbers": "unit-taken-as-house half-number unit-before-slash range-and-interpolation number-word",
    "czech": "czech-street-number",
    "taiwan": "taiwan-number-sign taiwan-full-address",
    "cyrillic": "russian-abbreviations",
}
EXACT, GUESS = True, False
SPOTS = {
    "town-column-unread": [(40.0302, None, GUESS)],
    "postcode-beats-town": [(49.8002, 9.202, GUESS)],
    "postcode-hides-town": [(49.8102, 9.202, EXACT)],
    "unit-taken-as-house": [(40.0102, -82.996, GUESS), (40.0002, -82.996, EXACT), (40.0002, -82.996, GUESS)],
    "half-number": [(40.0202, -82.994, EXACT)] * 2,
    "unit-before-slash": [(40.0102, -82.996, GUESS), (40.0102, -82.996, EXACT)],
    "street-named-like-a-unit": [(40.0202, -82.994, EXACT)],
    "range-and-interpolation": [(40.0102, -82.994, EXACT), (40.0302, -82.997, GUESS)],
    "czech-street-number": [(49.8002, 15.204, EXACT)],
    "taiwan-number-sign": [(24.1402, 120.634, EXACT), (24.1502, 120.634, EXACT)],
    "taiwan-full-address": [(24.1402, 120.634, EXACT), (24.1502, 120.634, EXACT)],
    "russian-abbreviations": [(55.7502, 37.602, EXACT), (55.7502, 37.604, EXACT)],
    "number-word": [(40.0102, -82.996, EXACT)],
    "street-in-line-2": [(40.0102, -82.996, EXACT)],
    "shop-export-name-as-date": [(40.0002, -82.996, EXACT)],
}
OAK, ELM = "Oak Street 17", "Elm Avenue 8"


@pytest.fixture
def export(shared):
    def reading(name):
        extract = next((shared / f"exports/{own}.osm" for own, names in MAPS.items() if name in names.split()), None)
        return read(shared / f"exports/{name}.xlsx", map=extract)

    return reading


def houses(problem):
    places = {place.name: place.matched.partition(",")[0] or place.name for place in problem.places}
    return [(name, places[pickup], places[delivery]) for name, pickup, delivery in ends(problem)]


@pytest.mark.parametrize("name", SPOTS)
def test_each_address_is_at_its_house_and_exact_only_if_that_is_sure(export, name):
    problem = export(name)
    places = [problem.places[request.delivery.place] for request in problem.requests]
    for place, (latitude, longitude, is_exact) in zip(places, SPOTS[name], strict=True):
        assert (place.latitude, place.longitude) == pytest.approx((latitude, longitude or place.longitude), abs=1e-4)
        assert (place.found == "exact") == is_exact, place
    assert bool(warnings(problem)) == any(place.is_guess for place in places)


@pytest.mark.parametrize(
    ("name", "expected", "loads"),
    [
        ("pair-id-unread", [("J1", "A", "B")], [3]),
        ("source-column-as-pickup", [("1", "Depot", OAK), ("2", "Depot", ELM)], [1, 1]),
        ("depot-row-as-delivery", [("1", "Depot", "17 Oak Street")], [0]),
        ("pickup-true-false", [("1", "Depot", OAK), ("2", ELM, "Depot")], [2, 1]),
        ("shop-export-name-as-date", [("#1001", "Depot", OAK)], [2]),
        ("one-row-per-item", [("1001", "Depot", OAK), ("1002", "Depot", ELM)], [5, 1]),
        ("type-column-of-other-things", [("1", "Depot", OAK), ("2", "Depot", ELM)], [2, 1]),
        ("street1-columns", [("F1", "Elm Avenue 2", OAK)], [0]),
        ("empty-column-as-id", [("1", "Depot", OAK), ("2", "Depot", ELM)], [0, 0]),
        ("blank-type-and-regular", [("J1", "Elm Avenue 2", OAK), ("J2", "Depot", ELM)], [0, 0]),
        ("money-and-flags", [("1", "Depot", "A"), ("2", "Depot", "B")], [1, 2]),
        ("item-name-said-to-be-load", [("1", "Depot", "A")], [2]),
        ("swap-warning-minsk", [("1", "Depot", "53.91, 27.56"), ("2", "Depot", "53.9, 27.58")], [1, 1]),
        ("cancelled-at", [("2", "Depot", "B")], [1]),
    ],
)
def test_the_requests_are_those_that_were_meant_and_there_is_no_warning(export, name, expected, loads):
    problem = export(name)
    assert (houses(problem), [r.load[0] for r in problem.requests], warnings(problem)) == (expected, loads, "")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("afternoon-hours-at-night", [[(540, 720), (780, 1020)]]),
        ("hours-with-exception", [[(480, 1080)]]),
        ("pm-on-first-end-only", [[(840, 960)]]),
        ("second-window-columns", [[(540, 660), (840, 960)], [(540, 660)]]),
    ],
)
def test_the_windows(export, name, expected):
    problem = export(name)
    assert ([list(request.delivery.windows) for request in problem.requests], warnings(problem)) == (expected, "")


def test_windows_in_words_are_a_warning_whose_advice_reads_them(export, shared):
    problem = export("windows-in-words-no-warning")
    (advice,) = [column for column in problem.columns if column.perhaps]
    assert advice.title == "配送時段" and advice.title in warnings(problem)
    followed = read(shared / "exports/windows-in-words-no-warning.xlsx", columns={advice.title: advice.perhaps})
    assert [(r.delivery.opens, r.delivery.closes) for r in followed.requests] == [(840, 1080), (0, 780), (0, math.inf)]


def test_the_rest_of_what_they_say(export):
    (van,) = export("break-start-and-end").vehicles
    assert (van.break_minutes, van.break_from, van.break_to) == (60, 720, 720)
    assert left_out(export("cancelled-at")) == ["1"]
    assert [request.priority for request in export("blank-type-and-regular").requests] == [2, 1]
    assert export("shop-export-name-as-date").requests[0].details == (("Shipping Name", "Ann A"),)
    assert export("one-row-per-item").requests[0].details == (("Item", "Veg box; Eggs"),)
    assert export("item-name-said-to-be-load").requests[0].details == (("Item Name", "Veg box"),)
