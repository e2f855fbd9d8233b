"""The experiments behind the thesis's Tables 4.9 and 4.10, on days drawn by its GENERATE."""

import json
from statistics import mean

from pdptw_core.intake.instances import generate
from pdptw_core.loop.options import Options
from pdptw_core.loop.refine import directly, refine
from tests.benchmarks.report import table

SECONDS = 20
EXPERIMENTS = {
    "4.9": ([f"r{kind}{number:02d}" for kind in (1, 2) for number in range(1, 11)], 2, (None,)),
    "4.10": ([f"r1{number:02d}" for number in range(1, 11)], 3, (None, 30, 20, 10)),
}
WAYS = {
    "steps": {"model": "steps"},
    "steps, no cutoff": {"model": "steps", "without": frozenset({"cutoff"})},
    "default": {},
}


def _measure(problem, widths, way):
    options = Options(SECONDS, threads=1, widths=widths if way else None, **way)
    plan = refine(problem, options, directly)
    last = plan.rounds[-1]
    return {
        "status": plan.status,
        "cost": plan.cost,
        "bound": plan.lower_bound,
        "unserved": len(plan.unserved),
        "ratio": (last.under or 0.0) / last.over if last.over else 0.0,
        "seconds": plan.solve_seconds,
    }


def repeat_experiments(solomon, saved):
    results = dict(map(json.loads, saved.read_text().splitlines())) if saved.exists() else {}
    files, rows = {path.stem.lower(): path for path in solomon.iterdir()}, []
    for name, (days, vehicles, widths) in EXPERIMENTS.items():
        for label, way in WAYS.items():
            for seed, day in enumerate(days):
                if (key := f"{name} {label} {day}") not in results:
                    results[key] = _measure(generate(files[day], 5, vehicles, 50, seed), widths, way)
                    with saved.open("a") as file:
                        print(json.dumps([key, results[key]]), file=file)
            own = [results[f"{name} {label} {day}"] for day in days]
            seconds, whole = [r["seconds"] for r in own], [r["bound"] / r["cost"] for r in own if not r["unserved"]]
            closed = f"{sum(r['status'] == 'optimal' for r in own)} of {len(own)}"
            ratios = [mean(r["ratio"] for r in own), len(whole), mean(whole)]
            rows.append([name, label, closed, *ratios, mean(seconds), max(seconds)])
    table(["Table", "Model", "Closed", "Z_ud / Z_ov", "All served", "Their bound / cost", "Mean s", "Longest s"], rows)
