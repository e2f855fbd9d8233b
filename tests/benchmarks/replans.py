"""python -m tests.benchmarks.replans SHARED: the days of 60 stops, planned again at 11:00 with three new orders."""

import sys
from dataclasses import replace
from pathlib import Path

from pdptw_core import check, read, solve
from pdptw_core.route.past import Past

NOW, NEW = 11 * 60, 3


def main(shared):
    for path in sorted(shared.glob("ordinary/*-60.xlsx")):
        day = read(path)
        late = [r for r in day.requests if r.pickup.place == day.vehicles[0].start and r.delivery.closes > NOW + 240][
            -NEW:
        ]
        morning = solve(replace(day, requests=tuple(r for r in day.requests if r not in late)), time_limit=8, threads=2)
        plan = solve(day, time_limit=8, threads=2, start_from=morning, now=NOW)
        assert check(day, plan).ok and not plan.warnings
        spent = Past(day, morning, NOW)._spent
        share = (plan.lower_bound - spent) / (plan.cost - spent)
        print(
            f"{path.stem}: {share:.3f} of the {plan.cost - spent:.1f} that is left; {len(plan.unserved)} unserved",
            flush=True,
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
