"""Road times against a real osrm-routed, on a street grid that is written here."""

import importlib.util
import math
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import pairwise
from pathlib import Path

import httpx
import numpy as np
import pytest

from deployments.processes import free_port
from pdptw_core import InputError, OptionError, Place, read, write
from pdptw_core.dispatch.origin import problem_key
from pdptw_core.travel import StraightLine, osrm_server
from tests.days import HEADER, VAN, save_book, sheets_of, solved
from tests.processes import wait_for

SIDE, STEP = 11, 0.002
GRID = [Place(f"{row}-{column}", 48 + STEP * row, 11 + STEP * column) for row in range(SIDE) for column in range(SIDE)]
ISLAND = [Place(f"Island {i}", 48.1, 11.1 + STEP * i) for i in range(3)]
FIELD = Place("Field", 47.995, 11.0)


def street_map():
    """The southern street is one-way, to the east. The island is too large for OSRM to snap away from."""
    nodes = [
        f'<node id="{i + 1}" version="1" lat="{p.latitude:.6f}" lon="{p.longitude:.6f}"/>'
        for i, p in enumerate(GRID + ISLAND)
    ]
    streets = [range(row * SIDE, (row + 1) * SIDE) for row in range(SIDE)]
    streets += [range(column, SIDE * SIDE, SIDE) for column in range(SIDE)] + [range(len(GRID), len(GRID) + 3)]
    ways = []
    for number, street in enumerate(streets):
        tags = '<tag k="highway" v="residential"/>' + ('<tag k="oneway" v="yes"/>' if number == 0 else "")
        ways += [f'<nd ref="{a + 1}"/><nd ref="{b + 1}"/>{tags}' for a, b in pairwise(street)]
    return "\n".join(
        [
            '<osm version="0.6">',
            *nodes,
            *(f'<way id="{i + 1}" version="1">{w}</way>' for i, w in enumerate(ways)),
            "</osm>",
        ]
    )


@pytest.fixture(scope="module")
def osrm(tmp_path_factory):
    if not (spec := importlib.util.find_spec("osrm")):
        pytest.skip("osrm-bindings needs Python 3.12 or later")
    root, folder, port = Path(spec.origin).parent, tmp_path_factory.mktemp("osrm"), free_port("127.0.0.1")
    (folder / "grid.osm").write_text(street_map())
    extract = [
        root / "bin/osrm-extract",
        "-p",
        root / "share/profiles/car.lua",
        "--small-component-size",
        "1",
        "grid.osm",
    ]
    for command in (extract, [root / "bin/osrm-contract", "grid.osrm"]):
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
    command = [root / "bin/osrm-routed", "-i", "127.0.0.1", "-p", str(port), "--max-table-size", "70", "grid.osrm"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as server:
        try:
            address = f"http://127.0.0.1:{port}"
            wait_for(lambda: httpx.get(f"{address}/nearest/v1/driving/11,48", trust_env=False).is_success)
            yield address
        finally:
            server.kill()


@pytest.fixture
def gate(osrm, tmp_path, monkeypatch):
    """A relay to the server that counts requests and can be told to fail."""
    monkeypatch.setattr("pdptw_core.travel._road_cache.writable_cache", lambda _: tmp_path)
    monkeypatch.setattr(osrm_server, "RETRY_DELAYS", (0.01, 0.01))

    class Relay(BaseHTTPRequestHandler):
        def do_GET(self):
            relay.requests, relay.failures = relay.requests + 1, relay.failures - 1
            answer = httpx.Response(503) if relay.failures >= 0 else httpx.get(osrm + self.path, trust_env=False)
            self.send_response(answer.status_code)
            self.end_headers()
            self.wfile.write(answer.content)

    with ThreadingHTTPServer(("127.0.0.1", 0), Relay) as relay:
        relay.requests, relay.failures, relay.address = 0, 0, f"http://127.0.0.1:{relay.server_port}"
        threading.Thread(target=relay.serve_forever, daemon=True).start()
        yield relay
        relay.shutdown()


def road_times(gate, places):
    return osrm_server.road_times(gate.address, places, StraightLine([(p.latitude, p.longitude) for p in places]))


def test_more_places_than_the_table_limit_with_a_one_way_street_and_an_island(gate, osrm):
    table, notes = road_times(gate, [*GRID, ISLAND[1]])
    assert notes == []
    assert np.isfinite(table.matrix(range(len(GRID)))).all()
    assert table.minutes(6, 4) > 1.5 * table.minutes(4, 6)
    assert table.minutes(0, len(GRID)) == table.minutes(len(GRID), 0) == math.inf
    route = httpx.get(f"{osrm}/route/v1/driving/11.002,48;11.018,48.02", trust_env=False).json()["routes"][0]
    assert table.minutes(1, 119) == pytest.approx(route["duration"] / 60, abs=0.01)
    assert table.kilometres(1, 119) == pytest.approx(route["distance"] / 1000, abs=0.01)


def test_known_pairs_are_not_asked_for_again(gate):
    first, _ = road_times(gate, GRID[:20])
    again, _ = road_times(gate, GRID[:10][::-1])
    assert (gate.requests, again.minutes(9, 0)) == (1, first.minutes(0, 9))


def test_a_passing_failure_is_retried(gate):
    gate.failures = 2
    assert (road_times(gate, GRID[:5])[1], gate.requests) == ([], 3)


def test_a_server_that_stays_down_leaves_the_cache_and_then_the_estimate(gate):
    known, _ = road_times(gate, GRID[:3])
    gate.failures = 99
    table, (note,) = road_times(gate, GRID[:4])
    assert table.minutes(2, 1) == known.minutes(2, 1)
    assert table.minutes(0, 3) == pytest.approx(StraightLine([(48, 11), (48, 11.006)]).minutes(0, 1), rel=1e-5)
    assert (note.warning, "6 of 12 legs are straight-line estimates" in note.text) == (True, True)


def test_a_day_by_road_shows_kilometres_and_warns_of_a_far_snap(gate, tmp_path):
    places = [
        ["Place", "Latitude", "Longitude"],
        ["D", 48, 11],
        *([p.name, p.latitude, p.longitude] for p in (GRID[60], FIELD, ISLAND[1])),
    ]
    rows = [HEADER, ["x", "5-5", "Field"], ["y", "5-5", "Island 1"]]
    problem = read(
        save_book(tmp_path / "day.xlsx", {"Requests": rows, "Vehicles": VAN, "Places": places}), osrm=gate.address
    )
    write(problem, plan := solved(problem), tmp_path)
    sheets = sheets_of(tmp_path / "dispatch.xlsx")
    assert "Field is 55" in sheets["Summary"][1][0]
    assert "km" in sheets["Dispatch"][0]
    assert "no road from 5-5 to Island 1" in plan.unserved[0].reason


def test_a_short_gap_to_the_road_is_charged_and_a_long_one_is_a_fault(gate, tmp_path):
    table, _ = road_times(gate, [GRID[0], FIELD])
    assert table.minutes(0, 1) == pytest.approx((0.556 - 0.1) * 6, abs=0.05)
    places = [["Place", "Latitude", "Longitude"], ["D", 48, 11], ["A", 48.01, 11.01], ["Moor", 47.9, 11]]
    path = save_book(
        tmp_path / "day.xlsx", {"Requests": [HEADER, ["x", "A", "Moor"]], "Vehicles": VAN, "Places": places}
    )
    with pytest.raises(InputError, match=r"Requests!C2.*Moor is 11\.1 km from the nearest road"):
        read(path, osrm=gate.address)


def test_the_problem_of_an_outage_is_another_than_that_on_road_times(gate, tmp_path):
    places = [["Place", "Latitude", "Longitude"], ["D", 48, 11], ["A", 48.01, 11.01]]
    path = save_book(tmp_path / "day.xlsx", {"Requests": [HEADER, ["x", "D", "A"]], "Vehicles": VAN, "Places": places})
    gate.failures = 99
    estimated = problem_key(read(path, osrm=gate.address))
    gate.failures = 0
    assert estimated != problem_key(read(path, osrm=gate.address)) == problem_key(read(path, osrm=gate.address))


def test_a_wrong_address_is_refused():
    with pytest.raises(OptionError, match="Give one like"):
        osrm_server.checked_address("localhost:5000")
