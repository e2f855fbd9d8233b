import os
import time

import pytest

from deployments._init import init
from flows._artifacts import plain
from flows.home import arrivals as _arrivals
from flows.home.checkpoints import Checkpoint, remove_old_checkpoints
from pdptw_core import OptionError
from tests.days import SAMPLES


@pytest.fixture
def home(tmp_path):
    return init(tmp_path / "home")


def test_lock_files_and_hidden_and_temporary_ones_are_left_alone(home):
    for name in (
        "~$day.xlsx",
        ".day.xlsx",
        ".~lock.day.xlsx#",
        "day.xlsx.part",
        "A1B2.tmp",
        "Thumbs.db",
        "4F3A9C00",
        "day.xlsx",
    ):
        (home.inbox / name).write_text("x")
    assert [path.name for path in home.waiting(home.inbox)] == ["day.xlsx"]


def test_a_file_is_complete_once_it_is_whole_still_and_closed(home, monkeypatch):
    monkeypatch.setattr(_arrivals, "_QUIET", 0)
    arrivals, path, content = _arrivals.Arrivals(), home.inbox / "day.xlsx", (SAMPLES / "fleet.xlsx").read_bytes()

    def complete():
        arrivals.look([path])
        return arrivals.complete(path)

    path.write_bytes(content[:999])
    assert not complete()
    with path.open("ab", buffering=0) as file:
        file.write(content[999:])
        assert not complete()
    assert complete()


def test_a_form_cannot_leave_the_home_folder(home, tmp_path):
    (tmp_path / "secret.csv").write_text("x")
    (home.archive / "link.csv").symlink_to(tmp_path / "secret.csv")
    for typed in ("../secret.csv", str(tmp_path / "secret.csv"), "archive/link.csv", ".state/locks/serve"):
        with pytest.raises(OptionError, match="outside the home folder"):
            home.inside(typed)


def test_archiving_overwrites_nothing_and_can_be_repeated(home):
    for content in ("one", "two", "two"):
        (file := home.inbox / "day.csv").write_text(content)
        with home.snapshot(file) as copy:
            kept = home.keep(copy, home.archive)
            home.take_away(file, copy)
    assert {path.name: path.read_text() for path in home.archive.iterdir()} == {"day.csv": "one", "day~2.csv": "two"}
    assert (home.stem(kept), list(home.inbox.iterdir())) == ("day", [])


def test_a_replaced_file_is_not_withdrawn(home):
    (file := home.inbox / "day.csv").write_text("one")
    with home.snapshot(file) as copy:
        file.write_text("two")
        home.take_away(file, copy)
    assert file.read_text() == "two"


def test_a_move_that_a_crash_interrupted_is_undone(home):
    (home.inbox / ".pdptw-leaving-day.csv").write_text("one")
    home.restore_interrupted_moves()
    assert [path.name for path in home.inbox.iterdir()] == ["day.csv"]


def test_checkpoints_are_keyed_cleaned_up_and_harmless_when_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("PDPTW_CACHE", str(tmp_path))
    old, new = Checkpoint("run", "old"), Checkpoint("run", "new")
    old.save("rounds")
    new.path.write_bytes(b"damaged")
    assert (Checkpoint("run", "old").load(), new.load()) == ("rounds", None)
    os.utime(old.path, (0, time.time() - 10 * 86400))
    remove_old_checkpoints()
    assert (old.path.exists(), new.path.exists()) == (False, True)
    monkeypatch.setattr("flows.home.checkpoints.code_version", lambda: "later")
    assert Checkpoint("run", "new").path != new.path


def test_users_text_is_no_markup_in_an_artifact():
    assert not set(plain("<script>![x](http://a)|`*\n")) & set("<>[]|`*\n")
