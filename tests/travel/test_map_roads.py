"""Road times in this process, on the made-up town of the samples."""

import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import numpy as np
import pytest

from deployments.processes import free_port
from pdptw_core import InputError, OptionError, check, read, write
from pdptw_core.travel.maps import road_graph
from pdptw_core.travel.maps.extract import Extract
from pdptw_core.travel.maps.road_graph import RoadGraph, graph_files
from tests.days import SAMPLES, save_book, solved
from tests.processes import wait_for

osrm = pytest.importorskip("osrm", reason="osrm-bindings needs Python 3.12 or later")
TOWN, DAY = SAMPLES / "town.osm", SAMPLES / "addresses.xlsx"
WEST, EAST = "High Street 11, Westerdam", "High Street 1, Oostwijk"


def crossing(folder, profiles=("car",), **sheets):
    fleet = [["Vehicle ID", "Capacity", "Start", "Profile"], *([name, 9, WEST, name] for name in profiles)]
    return save_book(folder / "day.xlsx", {"Requests": [["Address"], [EAST]], "Vehicles": fleet} | sheets)


def test_times_are_those_of_osrm_routed():
    problem, port = read(DAY, map=TOWN), free_port("127.0.0.1")
    command = [Path(osrm.__file__).parent / "bin/osrm-routed", "-a", "MLD", "-i", "127.0.0.1", "-p", str(port)]
    points = ";".join(f"{place.longitude},{place.latitude}" for place in problem.places)
    with subprocess.Popen([*command, graph_files(Extract(TOWN), "car")], stdout=subprocess.DEVNULL) as server:
        try:
            answer = wait_for(
                lambda: httpx.get(f"http://127.0.0.1:{port}/table/v1/driving/{points}", trust_env=False).json()
            )
        finally:
            server.kill()
    assert problem.travel.matrix(range(len(problem.places))) == pytest.approx(np.array(answer["durations"]) / 60)


def test_a_truck_goes_round_the_weak_bridge_and_the_plan_knows(tmp_path):
    problem = read(crossing(tmp_path, ("truck", "bicycle", "car")), map=TOWN)
    truck, bicycle, car = (problem.travel_of(vehicle) for vehicle in problem.vehicles)
    assert truck.kilometres(0, 1) > 2 * car.kilometres(0, 1) and bicycle.minutes(0, 1) > 2 * car.minutes(0, 1)
    plan = solved(problem)
    assert (plan.routes[0].vehicle, plan.status, plan.cost) == ("car", "optimal", pytest.approx(car.minutes(0, 1)))


def test_a_factor_scales_all_road_times(tmp_path):
    usual = read(crossing(tmp_path), map=TOWN).travel.minutes(0, 1)
    assert read(crossing(tmp_path, Settings=[["Road Time Factor", 1.5]]), map=TOWN).travel.minutes(
        0, 1
    ) == pytest.approx(1.5 * usual)


def test_a_place_off_the_map_is_a_fault_by_name_and_a_map_of_elsewhere_says_so(tmp_path):
    places = [["Place", "Latitude", "Longitude"], [EAST, 52.7, 5.25]]
    with pytest.raises(InputError, match=f"{EAST} is 12.* km from the nearest road"):
        read(crossing(tmp_path, Places=places), map=TOWN)
    with pytest.raises(OptionError, match=r"No place is on the map town\.osm"):
        read(SAMPLES / "amsterdam-30.xlsx", map=TOWN)


def test_without_the_router_addresses_are_found_and_the_need_is_said(tmp_path, monkeypatch):
    monkeypatch.setattr(road_graph, "roads_available", lambda: False)
    problem = read(crossing(tmp_path), map=TOWN)
    assert problem.places[1].found == "exact" and "estimate" in problem.travel.source
    assert any(note.warning and "Python 3.12" in note.text for note in problem.notes)


def test_a_graph_is_built_once_by_two_runs_and_again_after_damage(tmp_path, monkeypatch):
    monkeypatch.setenv("PDPTW_CACHE", str(tmp_path))
    said = []
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: graph_files(Extract(TOWN, said.append), "car"), range(2))
    assert (first, sum("step 1 of" in text for text in said)) == (second, 1)
    shutil.copytree(first.parent, first.parent.with_name(f"{first.parent.name}-draft-1"))  # as a kill leaves it
    first.with_name("graph.osrm.mldgr").write_bytes(b"cut")
    assert RoadGraph(Extract(TOWN), "car").table([(52.56, 5.2), (52.59, 5.26)])[0][0, 1] > 1
    assert not list(first.parents[1].glob("*draft*"))


def test_the_report_shows_streets_and_roads_offline_and_can_be_moved(tmp_path, page):
    problem = read(DAY, map=TOWN)
    plan = solved(problem, time_limit=1)
    assert check(problem, plan).ok and not plan.unserved
    page.goto((write(problem, plan, tmp_path) / "report.html").as_uri())
    assert all(page.locator(f"#map path.{kind}").get_attribute("d") for kind in ("main", "street", "water", "river"))
    assert page.locator("#map .guess").count() == 1 and "follow the roads" in page.inner_text("body")
    assert "© OpenStreetMap contributors" in page.inner_text("body") and page.outside == []
    views = [page.locator("#map").get_attribute("viewBox").split()]
    page.locator("#map").hover(position={"x": 20, "y": 200})
    for move in (
        lambda: page.get_by_label("Zoom in").click(),
        lambda: page.locator("#map").drag_to(page.locator("#map"), target_position={"x": 9, "y": 300}),
    ):
        move()
        views.append(page.locator("#map").get_attribute("viewBox").split())
    assert float(views[1][2]) < float(views[0][2]) and (views[2][2], views[2][0] != views[1][0]) == (views[1][2], True)


def lane(folder, **tags):
    """A long road without limits, from whose middle a lane with these tags leads 800 m north."""
    nodes = [f'<node id="{n + 1}" version="1" lat="47" lon="{9 + n / 500}"/>' for n in range(11)]
    nodes += [f'<node id="{20 + n}" version="1" lat="{47 + (n + 1) * 0.0024}" lon="9.01"/>' for n in range(3)]

    def way(number, members, own):
        tagged = "".join(f'<tag k="{key.replace("_", ":")}" v="{value}"/>' for key, value in own.items())
        return f'<way id="{number}" version="1">' + "".join(f'<nd ref="{n}"/>' for n in members) + f"{tagged}</way>"

    road = {"highway": "tertiary"}
    ways = [way(1, range(1, 12), road), way(2, (6, 20, 21, 22), road | tags)]
    (folder / "lane.osm").write_text(f'<osm version="0.6">{"".join(nodes + ways)}</osm>')
    return Extract(folder / "lane.osm")


@pytest.mark.parametrize(
    ("profile", "tags", "passes"),
    [
        ("truck", {"maxweight_hgv": 7.5}, False),
        ("truck", {"maxweightrating_hgv": 7.5}, False),
        ("truck", {"maxweightrating": 40, "maxweight": 7.5}, False),
        ("truck", {"maxweight": 7.5, "maxweight_conditional": "none @ delivery"}, True),
        ("truck", {"maxweight": 7.5, "maxweight_conditional": "none @ (22:00-06:00)"}, False),
        ("van", {"maxweight_hgv": 2, "hgv": "no"}, True),
        ("van", {"maxheight": 2.2}, False),
        ("van", {"goods": "no"}, False),
    ],
)
def test_goods_vehicles_obey_what_is_tagged_for_them(tmp_path, profile, tags, passes):
    gaps = RoadGraph(lane(tmp_path, **tags), profile).table([(47, 9), (47.0072, 9.01)])[2]
    assert (gaps[1] < 10) == passes


def test_a_truck_keeps_to_its_own_speed_limit(tmp_path):
    def minutes(**tags):
        return RoadGraph(lane(tmp_path, maxspeed=50, **tags), "truck").table([(47.0024, 9.01), (47.0072, 9.01)])[0][
            0, 1
        ]

    assert minutes(maxspeed_hgv=10) == pytest.approx(5 * minutes(), rel=0.05)


@pytest.mark.usefixtures("compiled")
def test_a_stop_is_not_moved_across_a_river_for_a_truck(shared):
    problem = read(shared / "faults/river 2027-01-06.xlsx", map=shared / "faults/river.osm")
    (unserved,) = solved(problem).unserved
    assert "No road that a truck may use" in unserved.reason
    assert any("No truck can get to" in note.text and "836 m" in note.text for note in problem.notes)
