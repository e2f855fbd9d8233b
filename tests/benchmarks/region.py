"""python -m tests.benchmarks.region MAP FOLDER TILES...: time and memory of a first plan on a synthetic region.

Each size has an empty cache of maps. The planner itself must be compiled already.
"""

import os
import random
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

from pdptw_core.common.folders import writable_cache
from tests.benchmarks.addresses import houses_of, typed
from tests.days import save_book
from tests.tiled_map import Tiling

PLANNING = 10


def day_in(tiling, houses, tiles, path, seed):
    """100 addresses in these tiles, of which every tenth has a slip. The depot is in the first."""
    rng, keys = random.Random(seed), ("addr:street", "", "addr:postcode", "addr:city")

    def address(tile, way):
        house = rng.choice(houses)
        parts = [tiling.renamed(key, part, tile) if key else part for key, part in zip(keys, house, strict=False)]
        return typed(parts, way, rng)

    orders = [[address(rng.choice(tiles), "plain" if n % 10 else "typo"), 1] for n in range(100)]
    fleet = [["Vehicle ID", "Capacity", "Start", "Count"], ["Van", 20, address(tiles[0], "plain"), 8]]
    return save_book(path, {"Requests": [["Address", "Load"], *orders], "Vehicles": fleet})


def planned(day, extract, cache):
    """Seconds, and the most memory that all its processes had at once."""
    command = [sys.executable, "-m", "deployments.cli", "plan", day, "--map", extract, "--out", day.with_suffix("")]
    command += ["--direct", "--skip-bad-rows", "--time-limit", str(PLANNING)]
    began, peak = time.monotonic(), 0
    with subprocess.Popen(command, env=os.environ | {"PDPTW_CACHE": str(cache)}) as run:
        while run.poll() is None:
            with suppress(psutil.Error):
                head = psutil.Process(run.pid)
                peak = max(peak, sum(process.memory_info().rss for process in (head, *head.children(recursive=True))))
            time.sleep(0.2)
    assert run.returncode == 0
    disk = sum(file.stat().st_size for file in (cache / "maps").rglob("*") if file.is_file())
    return f"{time.monotonic() - began:.0f} s, {peak / 1e9:.2f} GB, cache {disk / 1e6:.0f} MB"


def main(source, folder, tiles):
    tiling, extract, cache = Tiling(source, tiles), folder / f"synthetic-{tiles}.osm.pbf", folder / "cache"
    if tiles == 1:
        extract = Path(source)
    elif not extract.exists():
        tiling.write(folder / "draft.pbf").rename(extract)
    shutil.rmtree(cache, ignore_errors=True)
    cache.mkdir()
    (cache / "kernels").symlink_to(writable_cache("kernels"))
    houses = [house for house in houses_of(source) if house[2] and tiling.has(house[4])]
    middle = tiling.columns // 2 * (tiling.columns + 1) if tiles > 20 else 0
    near = [tile for tile in (middle, middle + 1, middle + tiling.columns) if tile < tiles]
    trials = {"first plan": near, "next plan": near, "all over the map": list(range(tiles))}
    for seed, (trial, where) in enumerate(trials.items()):
        result = planned(day_in(tiling, houses, where, folder / f"day-{tiles}-{seed}.xlsx", seed), extract, cache)
        print(
            f"== {extract.stat().st_size / 1e6:.0f} MB, {trial}, with up to {PLANNING} s of planning: {result}",
            flush=True,
        )


if __name__ == "__main__":
    Path(sys.argv[2]).mkdir(parents=True, exist_ok=True)
    for number in sys.argv[3:]:
        main(sys.argv[1], Path(sys.argv[2]).resolve(), int(number))
