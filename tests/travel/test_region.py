"""A large map, of which only a part is prepared. Here it is the sample town many times over, and counts as large."""

import shutil
from types import SimpleNamespace

import numpy as np
import osmium
import pytest

from pdptw_core import InputError, OptionError, read, write
from pdptw_core.travel.addresses.on_the_map import MapGeocoder
from pdptw_core.travel.maps import _pieces, _progress, extract, room
from pdptw_core.travel.maps.extract import Extract
from pdptw_core.travel.maps.index import open_index
from pdptw_core.travel.maps.road_graph import RoadGraph
from tests.days import SAMPLES, save_book, solved
from tests.tiled_map import Tiling

pytest.importorskip("osrm", reason="osrm-bindings needs Python 3.12 or later")
TILING = Tiling(SAMPLES / "town.osm", 144)
TILING.step = (0.12, 0.2)


@pytest.fixture(scope="module")
def region(tmp_path_factory):
    return TILING.write(tmp_path_factory.mktemp("région, nord") / "region.osm.pbf")


@pytest.fixture(scope="module")
def indexed(region, tmp_path_factory):
    """A cache with the region's index alone."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PDPTW_CACHE", str(cache := tmp_path_factory.mktemp("cache")))
        patch.setattr(extract, "LARGE_MEGABYTES", 0)
        patch.setattr(_pieces, "_PIECE_BYTES", 20_000)
        open_index(Extract(region)).close()
    return cache


@pytest.fixture
def cache(indexed, tmp_path, monkeypatch):
    monkeypatch.setenv("PDPTW_CACHE", str(shutil.copytree(indexed, tmp_path / "cache")))
    monkeypatch.setattr(extract, "LARGE_MEGABYTES", 0)
    return tmp_path / "cache"


def address(tile, town="Oostwijk"):
    return f"High Street 1, {TILING.renamed('addr:city', town, tile)}"


def day(folder, *tiles, **sheets):
    fleet = [["Vehicle ID", "Capacity", "Start", "Profile"], ["Truck", 9, address(tiles[0], "Westerdam"), "truck"]]
    orders = [["Address"], *([address(tile)] for tile in tiles)]
    return save_book(folder / "day.xlsx", {"Requests": orders, "Vehicles": fleet} | sheets)


def parts_in(cache):
    return sorted(folder.name for folder in cache.glob("maps/*/part*") if folder.is_dir())


def test_a_part_gives_the_times_of_the_whole_map_and_is_widened_only_for_a_place_outside(region, cache, tmp_path):
    near = read(day(tmp_path, 0, 1), map=region)
    (first,) = parts_in(cache)
    read(day(tmp_path, 1), map=region)
    assert parts_in(cache) == [first]
    far = read(day(tmp_path, 0, 1, 4 + 3 * 12), map=region)
    assert len(parts_in(cache)) == 2
    whole = RoadGraph(Extract(region), "truck")
    for problem in (near, far):
        points = [(place.latitude, place.longitude) for place in problem.places]
        assert problem.travel.matrix(range(len(points))) == pytest.approx(whole.table(points)[0], rel=0.01)
    sizes = {file.parent.name: file.stat().st_size for file in cache.glob("maps/*/roads-truck*/graph.osrm.geometry")}
    assert next(size for name, size in sizes.items() if name.endswith(first)) < max(sizes.values()) / 2


@pytest.mark.usefixtures("compiled")
def test_the_report_uses_the_part_that_the_reading_made(region, cache, tmp_path):
    problem = read(day(tmp_path, 13, 14), map=region)
    built = sorted(cache.glob("maps/*/*"))
    page = (write(problem, solved(problem), tmp_path / "out") / "report.html").read_text(encoding="utf-8")
    assert "follow the roads" in page and sorted(cache.glob("maps/*/*")) == built


def test_places_all_over_the_map_get_it_whole_and_so_do_later_days(region, cache, tmp_path):
    assert np.isfinite(read(day(tmp_path, 0, 117), map=region).travel.minutes(0, 2))
    read(day(tmp_path, 11, 132), map=region)
    assert len(parts_in(cache)) == 1


def test_a_place_far_off_the_map_is_refused_and_widens_nothing(region, cache, tmp_path):
    read(day(tmp_path, 0), map=region)
    places = [["Place", "Latitude", "Longitude"], [address(1), 48.85, 2.35]]
    with pytest.raises(InputError, match="is over 5 km from the nearest road"):
        read(day(tmp_path, 0, 1, Places=places), map=region)
    assert len(parts_in(cache)) == 1


def test_an_index_in_pieces_has_all_that_one_in_one_piece_has(region, cache, tmp_path, monkeypatch):
    def content():
        database = open_index(Extract(region))
        return [sorted(database.execute(f"SELECT * FROM {table}")) for table in ("spots", "lines", "streets")]

    in_pieces = content()
    monkeypatch.setenv("PDPTW_CACHE", str(tmp_path / "other"))
    monkeypatch.setattr(extract, "LARGE_MEGABYTES", 1000)
    assert in_pieces == content() and any(line[0] == "water" for line in in_pieces[1])
    here, there = (MapGeocoder(Extract(region)).find(address(tile)) for tile in (0, 27))
    assert np.subtract(there[:2], here[:2]) == pytest.approx(TILING.shift(27), abs=1e-5)


def test_a_part_keeps_barriers_and_turn_restrictions(tmp_path, monkeypatch):
    """The short way north is a forbidden turn, and the next has a bollard. Far more road lies elsewhere."""
    nodes = [f"n{n} x{9 + n / 200} y47" for n in range(1, 6)] + [f"n{10 + n} x{9 + n / 200} y47.005" for n in (2, 3, 4)]
    nodes += ["n23 Tbarrier=bollard x9.015 y47.002", *(f"n{30 + n} x{12 + n / 200} y47" for n in range(12))]
    chains = ["n1,n2", "n2,n12", "n2,n3,n4,n5", "n3,n23,n13", "n4,n14", "n12,n13,n14"]
    chains += [f"n{30 + n},n{31 + n}" for n in range(11)]
    ways = [f"w{n} Thighway=residential{',oneway=yes' * (n == 3)} N{chain}" for n, chain in enumerate(chains, 1)]
    turn = "r1 Ttype=restriction,restriction=no_left_turn Mw1@from,n2@via,w2@to"
    with osmium.SimpleWriter(tmp_path / "map.osm.pbf") as writer:
        osmium.apply(osmium.io.Reader(osmium.io.FileBuffer("\n".join([*nodes, *ways, turn]).encode(), "opl")), writer)
    monkeypatch.setenv("PDPTW_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(extract, "LARGE_MEGABYTES", 0)
    points = [(47, 9.005), (47.005, 9.01)]
    km = RoadGraph(Extract(tmp_path / "map.osm.pbf"), "car", points).table(points)[1][0, 1]
    assert km == pytest.approx(5 * 0.379 + 0.556, rel=0.02) and parts_in(tmp_path / "cache")


def test_progress_is_told_with_the_time_left(region, tmp_path, monkeypatch):
    monkeypatch.setenv("PDPTW_CACHE", str(tmp_path))
    monkeypatch.setattr(_pieces, "_PIECE_BYTES", 20_000)
    monkeypatch.setattr(_progress, "_EVERY_SECONDS", 0)
    said = []
    open_index(Extract(region, said.append)).close()
    shares = [int(text.split(": ")[1].split("%")[0]) for text in said if text.endswith(" left.")]
    assert len(set(shares)) >= 3 and shares == sorted(shares)


@pytest.mark.parametrize(
    ("function", "answer", "words"),
    [
        ("shutil.disk_usage", SimpleNamespace(free=1e3), "MB of disk.*set PDPTW_CACHE"),
        ("psutil.virtual_memory", SimpleNamespace(available=1e3), "MB of memory.*smaller extract"),
    ],
    ids=["disk", "memory"],
)
@pytest.mark.parametrize("is_indexed", [False, True])
def test_what_will_not_fit_is_refused_before_it_begins(
    region, cache, tmp_path, monkeypatch, function, answer, words, is_indexed
):
    if not is_indexed:
        shutil.rmtree(cache)
    monkeypatch.setattr(f"{room.__name__}.{function}", lambda *_: answer)
    with pytest.raises(RuntimeError, match=words):
        read(day(tmp_path, 0), map=region)
    assert len([folder for folder in cache.glob("maps/*/*") if folder.is_dir()]) == is_indexed


@pytest.mark.parametrize("damage", [lambda whole: whole[:-9], lambda whole: b"<html>" + whole, lambda whole: whole[:3]])
def test_a_download_that_went_wrong_is_refused_at_once(region, tmp_path, damage):
    (tmp_path / "bad.osm.pbf").write_bytes(damage(region.read_bytes()))
    with pytest.raises(OptionError, match=r"is damaged.*Download"):
        read(day(tmp_path, 0), map=tmp_path / "bad.osm.pbf")
