import datetime as dt
import shutil
from collections import namedtuple
from importlib import metadata
from zoneinfo import ZoneInfo

import pytest

from deployments._init import init
from deployments.cli import main
from deployments.doctor.examination import examine
from deployments.processes import free_port
from flows.home.settings import Settings
from pdptw_core.travel.maps.road_graph import roads_available
from tests.days import SAMPLES

pytestmark = pytest.mark.usefixtures("compiled")


@pytest.fixture
def home(tmp_path):
    return init(tmp_path / "mön office")


def problems(root=None):
    """Without the one that an office has as long as it is not served."""
    found = [finding for finding in examine(root) if finding.level == "PROBLEM"]
    assert all(finding.remedy for finding in found)
    return {finding.topic: f"{finding.text} {finding.remedy}" for finding in found if finding.topic != "Server"}


def test_a_sound_computer_has_no_problems(capsys):
    assert main(["doctor"]) == 0
    said = capsys.readouterr().out
    assert said.endswith("No problems.\n") and "It is compiled" in said
    assert ("The router works" in said) == roads_available()


def test_an_office_that_is_not_served_fits_a_screen_and_is_left_as_it_was(home, capsys, monkeypatch):
    home.settings.write_text('[nightly]\ncron = "30 2 * * 1-5"\ntimezone = "Asia/Taipei"')
    (home.tonight / "day.csv").touch()
    monkeypatch.setattr(Settings, "clock", lambda _: dt.datetime(2027, 1, 8, 9, tzinfo=ZoneInfo("Asia/Taipei")))
    monkeypatch.setenv("COLUMNS", "120")
    before = sorted(home.root.rglob("*"))
    assert main(["doctor", str(home.root)]) == 1
    said = capsys.readouterr().out
    assert "It would run at 02:30 on Monday 11 January 2027" in said and "tonight holds 1 file" in " ".join(
        said.split()
    )
    assert "serve is not running" in said and said.endswith("1 problem.\n") and len(said.splitlines()) <= 24
    assert sorted(home.root.rglob("*")) == before


def test_each_fault_of_the_folder_is_named(home):
    assert "pdptw init" in problems(home.root / "elsewhere")["Office"]
    home.fleet.rename(home.root / "away")
    assert "fleet.xlsx is missing" in problems(home.root)["Folders"]
    (home.root / "away").rename(home.fleet)
    home.archive.rmdir()
    assert "archive is missing" in problems(home.root)["Folders"]
    home.archive.touch()
    assert "archive cannot be written" in problems(home.root)["Folders"]
    home.settings.write_text('[nightly]\ntimezone = "Mars"')
    assert "timezone" in problems(home.root)["Settings"]


@pytest.mark.skipif(not roads_available(), reason="osrm-bindings needs Python 3.12 or later")
def test_a_map_that_is_missing_cut_short_or_sound(home):
    home.settings.write_text('[reading]\nmap = "town.osm.pbf"')
    assert "cannot be read" in problems(home.root)["Map"]
    (home.root / "town.osm.pbf").write_bytes(b"\0\0\0\x0d\n\tOSMHeader\x18\x50 and no more")
    assert "ends too early" in problems(home.root)["Map"]
    home.settings.write_text('[reading]\nmap = "town.osm"')
    (home.root / "town.osm").write_bytes((SAMPLES / "town.osm").read_bytes()[:9000])
    assert "is damaged" in problems(home.root)["Map"]
    home.settings.write_text(f'[reading]\nmap = "{shutil.copy(SAMPLES / "town.osm", home.root)}"', encoding="utf-8")
    assert [finding.text for finding in examine(home.root) if finding.topic == "Map"][0].endswith("is indexed.")  # noqa: RUF015


def test_a_routing_server_that_is_down_is_named_without_its_password(home):
    home.settings.write_text(f'[reading]\nosrm = "http://me:secret@127.0.0.1:{free_port("127.0.0.1")}"')
    words = problems(home.root)["Road server"]
    assert "does not answer" in words and "secret" not in words


def test_a_full_disk_and_a_cache_that_cannot_be_written(home, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("shutil.disk_usage", lambda _: namedtuple("Disk", "free")(2e8))
        assert {"Cache", "Disk"} == set(problems(home.root))
    monkeypatch.setenv("PDPTW_CACHE", str(home.fleet / "cache"))
    monkeypatch.setattr("tempfile.tempdir", str(home.root))
    assert "cannot be written" in problems()["Cache"]


def test_a_library_of_the_wrong_version(monkeypatch):
    version = metadata.version
    monkeypatch.setattr(metadata, "version", lambda name: "2.0" if name == "prefect" else version(name))
    assert "prefect is 2.0, and must be" in problems()["Versions"]


def test_a_computer_whose_zone_has_no_name_needs_the_setting(home, monkeypatch):
    monkeypatch.setattr("deployments.doctor.computer.get_localzone_name", lambda: None)
    assert "Set timezone" in problems(home.root)["Clock"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (b'[nightly]\ncron = "0 2 30 2 *"', 'PROBLEM Next night The cron "0 2 30 2 *" is never due.'),
        (b'[nightly]\ncron = "* 2 * * *"', "It starts again at 02:01."),
        (b'[nightly]\ncron = "0 6 * * *"', "out by 05:30 the next day."),
        (b'[nightly]\ncron = "@daily"', "ok Next night It would run at 00:00"),
        (b'[weekly]\ncron = "0 7 31 4 *"', "note History"),
        (b'[server]\nhost = "192.0.2.1"', "PROBLEM Settings pdptw serve will not start."),
        (rb'map = "D:\Maps\region.osm.pbf"', "Write a path with /"),
        ("# Büro".encode("utf-16"), "Save it with the encoding UTF-8."),
        (b"[nightly]\npublish_by = 05:30:00", "cannot be 05:30:00. Write it like '05:30'."),
    ],
)
def test_settings_that_will_not_do_what_was_meant(home, monkeypatch, settings, words):
    home.settings.write_bytes(settings)
    monkeypatch.setattr(Settings, "clock", lambda _: dt.datetime(2027, 1, 8, 9, tzinfo=dt.UTC))
    assert words in " ".join(" ".join(finding[:3]) for finding in examine(home.root))
