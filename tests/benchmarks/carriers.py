"""python -m tests.benchmarks.carriers SHARED breaks|late: lunch breaks and late orders. Each run is saved as it ends.

SHARED holds `days/`.
"""

import datetime as dt
import json
import random
import statistics
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from pdptw_core import check, read, solve
from pdptw_core.loop.options import REPLAN_SECONDS
from pdptw_core.route.timetable import timed_plan

BREAK = {"break_minutes": 30.0, "break_from": 690.0, "break_to": 810.0}


def _figures(problem, plan):
    assert check(problem, plan).ok and not any("contradicted" in text for text in plan.warnings)
    return {
        "cost": round(plan.cost, 2),
        "unserved": len(plan.unserved),
        "status": plan.status,
        "seconds": round(plan.solve_seconds, 1),
    }


def _vroom(problem, seconds):
    """As shipments, which is the only way in which VROOM reloads. Our checker times and scores its order of stops."""
    import vroom

    def window(opens, closes):
        return vroom.TimeWindow(round(60 * opens), round(60 * min(closes, 1440)))

    model = vroom.Input()
    model.set_durations_matrix("car", np.ceil(60 * problem.travel.matrix(range(len(problem.places)))).astype(np.uint32))
    for k, van in enumerate(problem.vehicles):
        rest = [vroom.Break(1, [window(van.break_from, van.break_to)], round(60 * van.break_minutes))]
        shift = window(van.shift_from, van.shift_to)
        model.add_vehicle(
            vroom.Vehicle(
                k, start=van.start, end=van.end, capacity=[round(van.capacity[0])], time_window=shift, breaks=rest
            )
        )
    for r, request in enumerate(problem.requests):
        steps = (
            vroom.ShipmentStep(
                2 * r + end,
                job.place,
                default_service=round(60 * job.service),
                time_windows=[window(job.opens, job.closes)],
            )
            for end, job in enumerate((request.pickup, request.delivery))
        )
        model.add_shipment(*steps, amount=vroom.Amount([round(request.load[0])]))
    steps = model.solve(exploration_level=5, nb_threads=2, timeout=dt.timedelta(seconds=seconds)).routes
    steps = steps[steps["type"].isin(["pickup", "delivery"])]
    orders = {
        problem.vehicles[k].id: [
            (problem.requests[int(i) // 2].id, kind) for i, kind in zip(own["id"], own["type"], strict=True)
        ]
        for k, own in steps.groupby("vehicle_id")
    }
    return timed_plan(problem, orders)


def breaks(shared):
    for path in sorted(shared.glob("days/store-*.xlsx")):
        day = read(path)
        rested = replace(day, vehicles=tuple(replace(van, **BREAK) for van in day.vehicles))
        limited = replace(day, vehicles=tuple(replace(van, max_minutes=540.0) for van in rested.vehicles))
        yield {"day": path.stem, "run": "break and Max Hours"} | _figures(limited, solve(limited, time_limit=30))
        yield {"day": path.stem, "run": "break"} | _figures(rested, solve(rested, time_limit=30))
        yield {"day": path.stem, "run": "break, VROOM"} | _figures(rested, _vroom(rested, 30))


def late(shared):
    """Twenty orders that are not known in the morning come in one by one, each an hour before its pickup closes."""
    day = read(shared / "days/berlin-100.xlsx")
    day = replace(day, vehicles=(*day.vehicles, *(replace(van, id=f"{van.id}b") for van in day.vehicles)))
    begins = day.vehicles[0].shift_from
    orders = random.Random(0).sample([r for r in day.requests if r.pickup.closes > begins + 90], 20)
    known, moves = [r for r in day.requests if r not in orders], []
    plan = solve(replace(day, requests=tuple(known)), time_limit=10)
    for order in sorted(orders, key=lambda r: r.pickup.closes):
        known.append(order)
        problem, began = replace(day, requests=tuple(known)), time.monotonic()
        drivers = {stop.request: route.vehicle for route in plan.routes for stop in route.stops}
        plan = solve(problem, time_limit=REPLAN_SECONDS, start_from=plan, now=order.pickup.closes - 60)
        moves.append(
            len(
                {
                    s.request
                    for route in plan.routes
                    for s in route.stops
                    if drivers.get(s.request, route.vehicle) != route.vehicle
                }
            )
        )
        wall = round(time.monotonic() - began, 1)
        yield {"order": order.id, "moved": moves[-1], "median": statistics.median(moves), "wall": wall} | _figures(
            problem, plan
        )


if __name__ == "__main__":
    suite = {suite.__name__: suite for suite in (breaks, late)}[sys.argv[2]]
    (results := Path("benchmark-results")).mkdir(exist_ok=True)
    for result in suite(Path(sys.argv[1])):
        with (results / f"{suite.__name__}.jsonl").open("a") as file:
            print(json.dumps(result), file=file)
        print(*result.values(), flush=True)
