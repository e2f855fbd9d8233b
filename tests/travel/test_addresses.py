"""Addresses in the made-up town of the samples."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import pairwise
from urllib.parse import parse_qs, urlsplit

import pytest

from pdptw_core import InputError, OptionError, read, write
from pdptw_core.travel.addresses import nominatim
from pdptw_core.travel.addresses.found import NotFound
from pdptw_core.travel.addresses.on_the_map import MapGeocoder
from pdptw_core.travel.maps.extract import Extract
from tests.benchmarks.addresses import accuracy, houses_of
from tests.days import SAMPLES, save_book, sheets_of, solved

TOWN = SAMPLES / "town.osm"
FLEET = [["Vehicle ID", "Capacity", "Start", "End"], ["Van", 9, "Harbour Road 1, Westerdam", "1 Harbour Rd, 1701"]]


@pytest.fixture(scope="module")
def geocoder():
    return MapGeocoder(Extract(TOWN))


def day(folder, rows, **sheets):
    return save_book(folder / "day.xlsx", {"Requests": rows, "Vehicles": FLEET} | sheets)


@pytest.mark.parametrize(
    ("text", "taken"),
    [
        ("Baker Street 4", "Baker Street 4"),
        ("4 BAKER ST., WESTERDAM", "Baker Street 4"),
        ("4 Old Baker St", "Old Baker Street 4"),
        ("eglise ave 1 westerdam", "Église Avenue 1, 1701"),
        ("3 Église Avenue, 1702", "Église Avenue 3, 1702"),
        ("Schulstr. Nr. 6, Oostwijk", "Schulstraße 6"),
        ("Schul Strasse, 6", "Schulstraße 6"),
        ("2 First Avenue", "1st Avenue 2"),
        ("Acme Ltd, 2nd floor, 6 Station Road, Westerdam", "Station Road 6"),
        ("Acme GmbH Station Road 6 floor 2", "Station Road 6"),
    ],
)
def test_ways_of_typing_a_house(geocoder, text, taken):
    found = geocoder.find(text)
    assert (found.how, found.taken[: len(taken)]) == ("exact", taken)


@pytest.mark.parametrize(
    ("text", "how"),
    [
        ("Baker Street 12", "neighbouring number"),
        ("Baker Street 4a", "neighbouring number"),
        ("Baker Street 250", "middle of the street"),
        ("Bakre Street 4", "corrected spelling"),
        ("Upper Station Road 6", "part of the name"),
        ("Schulstraße 6, Westerdam", "town not confirmed"),
    ],
)
def test_whatever_had_to_be_changed_is_a_guess(geocoder, text, how):
    assert geocoder.find(text).how == how


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("High Street 1", "more than one place.*Westerdam.*Oostwijk"),
        ("Baker Street 4, Paris", "not on the map.*Baker Street, Westerdam"),
        ("Baker Street 4, 9999", "not on the map"),
        ("2 2nd Avenue", "not on the map"),
    ],
)
def test_an_unknown_or_ambiguous_address_is_not_placed(geocoder, text, words):
    with pytest.raises(NotFound, match=words):
        geocoder.find(text)


@pytest.mark.parametrize("name", ["liechtenstein", "queens-village"])
def test_real_addresses(shared, name):
    path = shared / "maps" / f"{name}.osm.pbf"
    tally, _ = accuracy(MapGeocoder(Extract(path)), houses_of(str(path)), count=140, seed=1)
    assert tally["within 100 m"] >= 0.95 * 140 and not tally["wrong and exact"] + tally["absent and exact"]


@pytest.mark.parametrize(
    "rows",
    [
        [["Street", "No.", "Postcode", "Town"], ["High Street", 3, 1702, "Oostwijk"]],
        [["House Number", "Address", "City"], [3, "High St", "Oostwijk"]],
        [["Delivery", "Delivery Town"], ["High Street 3", "Oostwijk"]],
    ],
)
def test_an_address_in_several_columns(tmp_path, rows):
    problem = read(day(tmp_path, rows), map=TOWN)
    place = problem.places[problem.requests[0].delivery.place]
    assert (place.found, place.matched) == ("exact", "High Street 3, 1702 Oostwijk")


def test_a_guess_is_listed_and_corrected_once_by_pasting(tmp_path):
    rows = [["Customer", "Address"], ["Inn", "Baker Street 12"], ["Shop", "Baker Street 4"]]
    problem = read(day(tmp_path, rows), map=TOWN)
    sheets = sheets_of(write(problem, solved(problem), tmp_path / "out") / "dispatch.xlsx")
    assert "taken to be Baker Street 10" in sheets["Summary"][1][0]
    stored = json.loads((tmp_path / "out/plan.json").read_text(encoding="utf-8"))["places"]
    assert {place["name"]: place["found"] for place in stored}["Baker Street 12"] == "neighbouring number"
    sheets["Places"][1][1] += 0.001
    again = read(day(tmp_path, rows), save_book(tmp_path / "fleet.xlsx", {"Places": sheets["Places"]}), map=TOWN)
    corrected = again.places[again.requests[0].delivery.place]
    assert (corrected.latitude, corrected.found) == (sheets["Places"][1][1], "given")
    assert not [note for note in again.notes if note.warning and note.where != "Road times"]


def test_an_unknown_address_is_a_faulty_row_with_suggestions(tmp_path):
    path = day(tmp_path, [["Address"], ["Baker Street 4"], ["Orchid Walk 3"]])
    with pytest.raises(InputError, match=r"Requests!A3.*Did you mean .Orchard Way"):
        read(path, map=TOWN)
    assert len(read(path, map=TOWN, skip_bad_rows=True).requests) == 1


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.osm.pbf", b"", "is empty"),
        ("a.osm.pbf", b"<html>", "is damaged"),
        ("a.osm", TOWN.read_bytes()[:999], "is damaged"),
        ("a.osm", b'<osm version="0.6"/>', "has no streets"),
    ],
)
def test_a_map_that_cannot_be_used_says_why(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(OptionError, match=words):
        read(SAMPLES / "addresses.xlsx", map=tmp_path / name)


def test_a_map_of_elsewhere_says_so(tmp_path):
    with pytest.raises(InputError, match="None of the addresses is on this map"):
        read(
            day(
                tmp_path,
                [["Address"], ["Rue Haute 1"], ["Rue Basse 2"]],
                Vehicles=[FLEET[0], ["Van", 9, "Quai Neuf 3"]],
            ),
            map=TOWN,
        )


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Stands in for Nominatim, and knows one house."""
    monkeypatch.setenv("PDPTW_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(nominatim, "SECONDS_BETWEEN", 0.2)
    house = {
        "lat": "52.57",
        "lon": "5.21",
        "display_name": "5, New Row",
        "address": {"road": "New Row", "house_number": "5"},
    }

    class Search(BaseHTTPRequestHandler):
        def do_GET(self):
            (query,) = parse_qs(urlsplit(self.path).query)["q"]
            stand_in.asked.append((query, time.time(), self.headers["User-Agent"]))
            self.send_response(200)
            self.end_headers()
            self.wfile.write(json.dumps([house] if "New Row" in query else []).encode())

    with HTTPServer(("127.0.0.1", 0), Search) as stand_in:
        stand_in.asked, stand_in.address = [], f"http://127.0.0.1:{stand_in.server_port}"
        threading.Thread(target=stand_in.serve_forever, daemon=True).start()
        yield stand_in
        stand_in.shutdown()


def test_a_server_is_asked_once_and_slowly_for_what_the_map_lacks(server, tmp_path):
    path = day(tmp_path, [["Address"], ["Baker Street 4"], ["New Row 5"], ["New Row 7"], ["Nowhere 1"]])
    for _ in range(2):
        problem = read(path, map=TOWN, geocoder=server.address, skip_bad_rows=True)
    assert [problem.places[r.delivery.place].found for r in problem.requests] == [
        "exact",
        "exact",
        "neighbouring number",
    ]
    queries, times, agents = zip(*server.asked, strict=True)
    assert queries == ("New Row 5", "New Row 7", "Nowhere 1") and agents[0].startswith("pdptw/")
    assert min(b - a for a, b in pairwise(times)) > 0.15


@pytest.mark.parametrize(
    ("text", "point", "how"),
    [
        ("12 Rue Victor Hugo", (47.002, 9.0005), "exact"),
        ("150 Maple Avenue", (47.004, 9.00204), "between two known numbers"),
        ("Vodičkova 36", (47.008, 9.001), "exact"),
        ("Vodickova 704/36", (47.008, 9.001), "exact"),
        ("Hafenstr. 12", (47.01, 9.001), "exact"),
        ("Rose Cottage, Mill Lane", (47.012, 9.001), "exact"),
        ("Kerkstraat 5a", (47.014, 9.001), "exact"),
        ("Oberdorf 7", (47.03, 9.001), "exact"),
        *(
            (f"{name} 16", (47.006, 9.001), "exact")
            for name in ("Rue de la Loi", "Wetstraat", "Rue de la Loi - Wetstraat")
        ),
        ("16 Rue de la Loi - Wetstraat", (47.006, 9.001), "exact"),
    ],
)
def test_each_way_in_which_a_house_is_tagged(shared, text, point, how):
    found = MapGeocoder(Extract(shared / "faults/tagging.osm")).find(text)
    assert (found[:2], found.how) == (pytest.approx(point, abs=1e-5), how)


@pytest.mark.parametrize(
    "text", ["Baker Street 4 6", "6 Baker Street 4", "Baker Street 4, New Westerdam", "Baker Street 4, Paris, 1701"]
)
def test_what_is_not_accounted_for_is_never_exact(geocoder, text):
    assert geocoder.find(text).how != "exact"


@pytest.mark.parametrize(
    ("text", "parts", "how"),
    [
        ("Landstrasse 20, Vaduz, Liechtenstein", {"road": "Landstrasse", "village": "Schaan"}, "town not confirmed"),
        ("Landstrasse 20, 9494 Schaan, Liechtenstein", {"road": "Landstrasse", "village": "Schaan"}, "exact"),
        ("Oberdorf 20, Liechtenstein", {"hamlet": "Oberdorf"}, "exact"),
    ],
)
def test_a_server_s_answer_is_held_against_each_part(monkeypatch, text, parts, how):
    answer = {"lat": 47.1, "lon": 9.5, "address": parts | {"house_number": "20", "country": "Liechtenstein"}}
    monkeypatch.setattr(nominatim.ServerGeocoder, "_answers", lambda *_: [answer])
    assert nominatim.ServerGeocoder("http://127.0.0.1:1", print).find(text).how == how
