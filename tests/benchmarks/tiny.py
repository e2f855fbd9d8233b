"""python -m tests.benchmarks.tiny [--all-rules]: the default model against the brute force on seeded tiny days."""

import argparse

from pdptw_core.loop._warm_up import warm_up
from tests.brute_force import tiny_day
from tests.under.honesty import honest_plan


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all-rules", action="store_true", help="also dimensions, skills, priorities, pins, on board")
    parser.add_argument("--days", type=int, default=2000)
    args = parser.parse_args()
    warm_up(print)
    missed = []
    for seed in range(10_000, 10_000 + args.days):
        without = frozenset({"search"} if seed % 2 else ())
        plan, best = honest_plan(tiny_day(seed, args.all_rules), without=without, time_limit=10)
        missed += [seed] if not best or plan.status != "optimal" else []
    print(f"{args.days - len(missed)} of {args.days} proved at the brute-force optimum. Not proved: {missed}")
    raise SystemExit(bool(missed))


if __name__ == "__main__":
    main()
