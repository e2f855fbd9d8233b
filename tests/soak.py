"""python -m tests.soak FOLDER: many drops at once, some bad and some slow, then results, under SIGKILLs."""

import argparse
import contextlib
import csv
import random
import threading
import time
from collections import defaultdict
from pathlib import Path

import psutil
from openpyxl import load_workbook

from pdptw_core import check, read, read_plan
from tests.processes import Office, descendants, hard_day, plan_in, small_day, wait_for

_FIRST, _SECOND = "2031-03-01", "2031-03-02"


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


def _current_plan(home, date):
    return plan_in(home.outbox / date / (home.outbox / date / "current.txt").read_text().strip())


def _report_a_failure(office, rng):
    """On the first date's evening, and with a kill. Returns the file's content by its name, and the request."""
    office.set_clock(_FIRST, "23:50")
    stops = (stop for route in _current_plan(office.home, _FIRST)["routes"] for stop in route["stops"])
    failed = next(stop["request"] for stop in stops if stop["request"].startswith("N-"))  # which no other file has
    name, content = f"results {_FIRST}.csv", f"Request,Result\n{failed},failed\n".encode()
    (office.home.inbox / name).write_bytes(content)
    _strike(office, "publishing", rng)
    wait_for(lambda: not list(office.home.inbox.iterdir()))
    return {name: content}, failed


def soak(folder, files, kills, seed=1):
    """Raises AssertionError if a file or an order is lost or doubled, also by carrying it over.

    Returns the slowest return to work, in seconds.
    """
    rng, office = random.Random(seed), Office(folder)
    names = [f"day{n} 2031-03-0{1 + n % 4 // 2}.csv" if n % 4 != 3 else f"day{n}.csv" for n in range(files)]
    home, bad = office.home, {names[n] for n in range(files) if n % 5 == 1}
    office.configure(time_limit=2, more="[planning]\ncarry_over = true")
    office.set_clock("2031-02-28", "12:00")
    office.start()
    try:
        contents = {names[n]: hard_day(n) if n % 3 == 0 else small_day(n) for n in range(files)}
        # With the same IDs, one file would be a new version of another.
        contents = {name: contents[name].replace(b"A-1", b"A%d-1" % n) for n, name in enumerate(names)}
        contents |= {name: contents[name].replace(b",Food Centre,", b",Nowhere,") for name in bad}
        for number, (name, content) in enumerate(contents.items()):
            if number % 6 == 2:
                threading.Thread(target=_copy_slowly, args=(home.inbox / name, content)).start()
            else:
                (home.inbox / name).write_bytes(content)
        targets = ("publishing", "everything", "solver", "flow")
        slowest = max(_strike(office, targets[kill % len(targets)], rng) for kill in range(kills))
        wait_for(lambda: not list(home.inbox.iterdir()), 180 + 30 * files)
        results, failed = _report_a_failure(office, rng)
        contents |= results
        wait_for(lambda: not [run for run in office.runs() if run["state_type"] in ("RUNNING", "PENDING")])
    finally:
        office.stop()
    assert {path.name: path.read_bytes() for path in home.archive.iterdir()} == {
        n: c for n, c in contents.items() if n not in bad
    }
    assert {path.name for path in home.rejected.iterdir() if "columns" not in path.name} == bad | {
        f"{n}.txt" for n in bad
    }
    orders = defaultdict(list)
    for path in (path for path in home.archive.iterdir() if path.name not in results):
        result, problem = home.outbox / path.stem / "r1", read(path, home.fleet)
        assert list(result.parent.iterdir()) == [result]
        if problem.date:
            orders[home.outbox / str(problem.date)] += [(path.name, request.id) for request in problem.requests]
        else:
            assert check(problem, read_plan(result / "plan.json", problem)).ok
        assert "Bounds" in load_workbook(result / "dispatch.xlsx")
        assert (result / "report.html").read_text(encoding="utf-8").endswith("</html>\n")
    left = [entry["request"] for entry in _current_plan(home, _FIRST)["unserved"]]
    assert failed in left
    carried = f"Carried over from {_FIRST}"
    orders[home.outbox / _SECOND].append((carried, failed))
    for folder, expected in orders.items():
        (current,) = (revision for revision in folder.glob("r*") if not (revision / "SUPERSEDED.txt").exists())
        with (current / "arrivals.csv").open(encoding="utf-8-sig") as file:
            held = [(row["File"], row["Request"].partition(" (")[0]) for row in csv.DictReader(file)]
        # What else the first date leaves depends on the search.
        others = {name.partition(" (")[0] for name in left} - {failed}
        held = [(source, name) for source, name in held if not (source == carried and name in others)]
        assert (sorted(held), (folder / "current.txt").read_text().strip()) == (sorted(expected), current.name)
    return slowest


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a new folder for the office")
    parser.add_argument("--files", type=int, default=30)
    parser.add_argument("--kills", type=int, default=10)
    parser.add_argument("--seed", type=int, default=1)
    print(f"Every file ended once. Work resumed within {soak(**vars(parser.parse_args())):.0f} s of each restart.")
