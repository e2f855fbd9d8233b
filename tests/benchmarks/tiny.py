"""python -m tests.benchmarks.tiny [plain|mixed|ruled|depots] [DAYS]: the default model against brute force."""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from tests.brute_force import day_from_depots, ruled_day, tiny_day
from tests.under.honesty import assert_finds_optimum_under_the_tightest_cutoff, assert_proves_optimum

KINDS = {"plain": tiny_day, "mixed": partial(tiny_day, all_rules=True), "ruled": ruled_day, "depots": day_from_depots}


def trouble(kind, seed):
    """Half the days have the search off, and every fourth is also given the tightest cutoff."""
    problem = KINDS[kind](seed)
    try:
        assert_proves_optimum(problem, without=frozenset({"search"} if seed % 4 < 2 else ()), time_limit=10)
        if seed % 8 in (0, 5):
            assert_finds_optimum_under_the_tightest_cutoff(problem)
    except AssertionError as error:
        return seed, error.__traceback__.tb_next.tb_lineno
    return None


if __name__ == "__main__":
    kind, days = sys.argv[1] if sys.argv[1:] else "ruled", int(sys.argv[2]) if sys.argv[2:] else 2000
    with ProcessPoolExecutor(2) as pool:
        missed = list(filter(None, pool.map(partial(trouble, kind), range(days), chunksize=10)))
    print(
        f"{days - len(missed)} of {days} proved at the brute-force optimum. Missed, with the line that failed: {missed}"
    )
