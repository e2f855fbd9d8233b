"""Carries out one run, and measures it from outside."""

import contextlib
import threading
import time

import psutil

from pdptw_core.check import check
from tests.benchmarks.days import city_day, depot_day, fleet_day, mixed_day, regions_day
from tests.benchmarks.peers import run_peer

_DRAWN = {"city": city_day, "depot": depot_day, "fleet": fleet_day, "regions": regions_day}


@contextlib.contextmanager
def _peak_memory(record):
    """The largest sum of resident memory over this process and its children, sampled five times a second."""
    done = threading.Event()

    def watch():
        while True:
            with contextlib.suppress(psutil.Error):
                family = [psutil.Process(), *psutil.Process().children(recursive=True)]
                record["gb"] = max(record.get("gb", 0), sum(p.memory_info().rss for p in family) / 1e9)
            if done.wait(0.2):
                return

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()


def _ours(run, problem, record):
    from pdptw_core.loop.options import Options
    from pdptw_core.loop.refine import directly, refine

    began = time.monotonic()

    def first_plan(state):
        if state.best.routes:
            record.setdefault("first_plan", time.monotonic() - began)

    options = Options(time_limit=run.seconds, threads=2, without=frozenset([run.off] if run.off else []))
    return refine(problem, options, directly, watch=first_plan)


def measure(run, days):
    if run.day in days:
        problem = days[run.day].problem(run.fleet)
    else:
        kind, size = run.day.split("-")
        problem = mixed_day() if kind == "mixed" else _DRAWN[kind](int(size))
    record, began = {}, time.monotonic()
    with _peak_memory(record):
        plan = _ours(run, problem, record) if run.solver == "pdptw" else run_peer(run.solver, problem, run.seconds)
    verdict = check(problem, plan)
    if not verdict.ok or plan.warnings:
        raise AssertionError(f"{run}: {verdict.broken or plan.warnings}")
    return record | {
        "cost": verdict.cost,
        "unserved": len(plan.unserved),
        "bound": plan.lower_bound,
        "status": plan.status,
        "method": plan.rounds[-1].method if plan.rounds else "",
        "rounds": [(r.method, round(r.lower_bound, 2), r.links) for r in plan.rounds],
        "solve_seconds": plan.solve_seconds,
        "wall": time.monotonic() - began,
    }
