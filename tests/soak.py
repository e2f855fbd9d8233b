"""python -m tests.soak FOLDER: many drops at once, some bad and some slow to copy, under random SIGKILLs."""

import argparse
import contextlib
import random
import threading
import time
from pathlib import Path

import psutil
from openpyxl import load_workbook

from pdptw_core import check, read, read_plan
from tests.processes import Office, descendants, hard_day, small_day, wait_for


def _copy_slowly(path, content):
    with path.open("wb", buffering=0) as file:
        for start in range(0, len(content), 200):
            file.write(content[start : start + 200])
            time.sleep(5)


def _strike(office, target, rng):
    """Returns the seconds from a restart to a run that is working again."""
    if target == "publishing":
        deadline = time.monotonic() + 60
        while not list(office.home.outbox.glob("*/.pdptw-draft-*")) and time.monotonic() < deadline:
            time.sleep(0.005)
    else:
        time.sleep(rng.uniform(1, 9))
    if target == "everything":
        office.kill_everything()
        began = time.monotonic()
        office.start()
        wait_for(lambda: descendants(office.process.pid, "pdptw-solver") or not office.home.waiting(office.home.inbox))
        return time.monotonic() - began
    mark = "pdptw-solver" if target == "solver" else "prefect.engine"
    victims = wait_for(
        lambda: descendants(office.process.pid, mark) or (not office.home.waiting(office.home.inbox) and [None])
    )
    for victim in filter(None, victims if target == "publishing" else [rng.choice(victims)]):
        with contextlib.suppress(psutil.Error):
            victim.kill()
    return 0.0


def soak(folder, files, kills, seed=1):
    """Raises AssertionError if a file is lost or doubled. Returns the slowest return to work, in seconds."""
    rng, office = random.Random(seed), Office(folder)
    home, bad = office.home, {f"day{n}.csv" for n in range(files) if n % 5 == 1}
    office.configure(time_limit=2)
    office.start()
    try:
        contents = {f"day{n}.csv": hard_day(n) if n % 3 == 0 else small_day(n) for n in range(files)}
        contents |= {name: contents[name].replace(b"Pickup", b"Whence") for name in bad}
        for number, (name, content) in enumerate(contents.items()):
            if number % 6 == 2:
                threading.Thread(target=_copy_slowly, args=(home.inbox / name, content)).start()
            else:
                (home.inbox / name).write_bytes(content)
        targets = ("publishing", "everything", "solver", "flow")
        slowest = max(_strike(office, targets[kill % len(targets)], rng) for kill in range(kills))
        wait_for(lambda: not list(home.inbox.iterdir()), 180 + 30 * files)
        wait_for(lambda: not [run for run in office.runs() if run["state_type"] in ("RUNNING", "PENDING")])
    finally:
        office.stop()
    assert {path.name: path.read_bytes() for path in home.archive.iterdir()} == {
        n: c for n, c in contents.items() if n not in bad
    }
    assert {path.name for path in home.rejected.iterdir()} == bad | {f"{name}.txt" for name in bad}
    assert sorted(home.outbox.glob("*/*")) == sorted(home.outbox / path.stem / "r1" for path in home.archive.iterdir())
    for path in home.archive.iterdir():
        result, problem = home.outbox / path.stem / "r1", read(path, home.fleet)
        assert check(problem, read_plan(result / "plan.json", problem)).ok
        assert "Bounds" in load_workbook(result / "dispatch.xlsx")
        assert (result / "report.html").read_text(encoding="utf-8").endswith("</html>\n")
    return slowest


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a new folder for the office")
    parser.add_argument("--files", type=int, default=30)
    parser.add_argument("--kills", type=int, default=10)
    parser.add_argument("--seed", type=int, default=1)
    print(f"Every file ended once. Work resumed within {soak(**vars(parser.parse_args())):.0f} s of each restart.")
