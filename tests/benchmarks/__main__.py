"""python -m tests.benchmarks DATA SUITE...: run what the results file lacks, saving each run, then print the tables."""

import argparse
import json
from dataclasses import asdict
from pathlib import Path

from tests.benchmarks.days import public_days
from tests.benchmarks.measure import measure
from tests.benchmarks.report import report
from tests.benchmarks.suites import SOLVERS, SUITES, Run


def _load(path):
    lines = map(json.loads, path.read_text().splitlines()) if path.exists() else []
    return {Run(**line["run"]): line["result"] for line in lines}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with best_known.csv and the instances")
    parser.add_argument("suites", nargs="+", choices=[*SUITES, "thesis"])
    parser.add_argument("--results", type=Path, default=Path("benchmark-results"), help="delete it to measure afresh")
    parser.add_argument("--solvers", nargs="*", choices=SOLVERS, default=SOLVERS, help="none: only print the tables")
    parser.add_argument("--days", nargs="*", help="run only these")
    args = parser.parse_args()
    args.results.mkdir(parents=True, exist_ok=True)
    days, saved = public_days(args.data), args.results / "runs.jsonl"
    results = _load(saved)
    for suite in args.suites:
        if suite == "thesis":
            from tests.benchmarks.thesis import repeat_experiments

            repeat_experiments(args.data / "solomon", args.results / "thesis.jsonl")
            continue
        for run in SUITES[suite](days):
            if run not in results and run.solver in args.solvers and run.day in (args.days or [run.day]):
                results[run] = measure(run, days)
                with saved.open("a") as file:
                    print(json.dumps({"run": asdict(run), "result": results[run]}), file=file)
                print(run, results[run], flush=True)
        report(suite, days, results, args.results)


if __name__ == "__main__":
    main()
