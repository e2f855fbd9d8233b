"""python -m tests.benchmarks.tiny [DAYS] [FIRST_SEED]: generated days against brute force, also when planned again."""

import os
import sys
import traceback
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from pdptw_core.common.doubt import STRICT
from pdptw_core.loop._warm_up import warm_up
from tests.under.honesty import assert_whole_day_is_proved


def outcomes(seed):
    return [assert_whole_day_is_proved(seed)]


def _guarded(outcomes_of, seed):
    try:
        return outcomes_of(seed)
    except Exception as error:
        return [f"FAILED: {traceback.extract_tb(error.__traceback__)[-1].line} {error!r}"]


def tally(outcomes_of, seeds):
    """Print how many seeds had each outcome, with the first of them."""
    os.environ[STRICT] = "1"
    warm_up()  # or the first days' time limits are spent compiling
    seeds_by_outcome = defaultdict(list)
    with ProcessPoolExecutor(2) as pool:
        for seed, found in zip(seeds, pool.map(partial(_guarded, outcomes_of), seeds), strict=True):
            for words in found:
                seeds_by_outcome[words].append(seed)
    for words, found in sorted(seeds_by_outcome.items(), key=lambda entry: -len(entry[1])):
        print(f"{len(found):6,} of {len(seeds):,}: {words} (seeds {found[:12]})")


def seeds_asked_for(usual):
    days = int(sys.argv[1]) if sys.argv[1:] else usual
    first = int(sys.argv[2]) if sys.argv[2:] else 0
    return range(first, first + days)


if __name__ == "__main__":
    tally(outcomes, seeds_asked_for(2000))
