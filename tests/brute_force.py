"""The optimum of a tiny day by trying everything, from the contract's rules alone, and random tiny days to try."""

import math
import random
from dataclasses import replace

import numpy as np

from pdptw_core.problem import Job, Place, Problem, Request, Vehicle
from pdptw_core.travel import Euclidean, Table


def cheapest_routes(problem, vehicle):
    """For each set of requests that the vehicle can serve, the least cost."""
    mine = [r for r in problem.requests if r.vehicle in (None, vehicle.id) and r.needs <= vehicle.skills]
    best = {frozenset(): 0.0}

    def drive(place, time, cost, aboard, done, stops):
        if done and all(r.on_board for r in aboard):
            home = 0.0 if vehicle.end is None else problem.travel.minutes(place, vehicle.end)
            if time + home <= vehicle.shift_to + 1e-9 and home < math.inf:
                best[done] = min(best.get(done, math.inf), vehicle.fixed_cost + cost + home)
        if stops == vehicle.max_stops:
            return
        for r in mine:
            if r.id in done:
                continue
            job, after = (r.delivery, [a for a in aboard if a is not r]) if r in aboard else (r.pickup, [*aboard, r])
            leg = problem.travel.minutes(place, job.place)
            fits = all(sum(a.load[d] for a in after) <= most + 1e-9 for d, most in enumerate(vehicle.capacity))
            if fits and leg < math.inf and time + leg <= job.closes + 1e-9:
                leave = max(time + leg, job.opens) + job.service
                drive(job.place, leave, cost + leg, after, done | {r.id} if r in aboard else done, stops + 1)

    loaded = [r for r in problem.requests if r.on_board and r.vehicle == vehicle.id]
    drive(vehicle.start, vehicle.shift_from, 0.0, loaded, frozenset(), 0)
    return best


def costs_by_unserved(problem):
    """The least cost for each number of unserved requests by rank."""
    plans = {frozenset(): 0.0}
    for vehicle in problem.vehicles:
        routes, grown = cheapest_routes(problem, vehicle), {}
        for served, cost in plans.items():
            for more, extra in routes.items():
                if not served & more:
                    grown[served | more] = min(grown.get(served | more, math.inf), cost + extra)
        plans = grown
    costs = {}
    for served, cost in plans.items():
        left = tuple(sum(r.id not in served and r.rank == rank for r in problem.requests) for rank in range(4))
        costs[left] = min(cost, costs.get(left, math.inf))
    return costs


def _travel(rng, places):
    form = rng.choice(("plane", "whole", "whole", "fractions"))
    if form == "plane":
        return Euclidean([(rng.randint(0, 12), rng.randint(0, 12)) for _ in range(places)])
    legs = [0, 0, 1, 2, 3, 5, 8, 13, 21, 30] + [math.inf] * rng.randint(0, 1)
    table = np.array(
        [
            [rng.choice(legs) * (rng.uniform(0.5, 1) if form == "fractions" else 1) for _ in range(places)]
            for _ in range(places)
        ]
    )
    np.fill_diagonal(table, 0 if rng.random() < 0.9 else 2)
    return Table(table)


def tiny_day(seed, all_rules=False, most_requests=5):
    """Mixed fleets, open and closed routes, asymmetric tables, zero legs, faster detours, missing roads."""
    rng = random.Random(seed)
    places, dimensions = rng.randint(2, 8), rng.randint(1, 2) if all_rules else 1

    def job(earliest):
        opens = earliest + rng.choice((0, 0, 5, 10, 25))
        return Job(
            rng.randrange(places), opens, opens + rng.choice((0, 5, 15, 30, 30, 60, math.inf)), rng.choice((0, 0, 2, 5))
        )

    def skills(chance):
        return frozenset(skill for skill in "ab" if all_rules and rng.random() < chance)

    vehicles = []
    for k in range(rng.randint(1, 3)):
        if not vehicles or rng.random() < 0.6:
            begins = rng.choice((0, 0, 7))
            kind = (
                tuple(rng.choice((4.0, 6.0, 10.0)) for _ in range(dimensions)),
                rng.randrange(places),
                rng.choice((None, rng.randrange(places))),
                begins,
                begins + rng.choice((50, 90, math.inf)),
                rng.choice((None, None, None, 1, 3, 4, 6)),
                rng.choice((0, 0, 7.5, 100)),
                skills(0.7),
            )
        vehicles.append(Vehicle(f"V{k}", *kind))
    requests, room = [], {v.id: np.array(v.capacity) for v in vehicles}
    for r in range(rng.randint(min(2, most_requests), most_requests)):
        load = tuple(float(rng.choice((0, 1, 2, 3, 3, 5, 7))) for _ in range(dimensions))
        pickup, vehicle = (
            job(rng.choice((0, 10))),
            rng.choice(vehicles).id if all_rules and rng.random() < 0.35 else None,
        )
        delivery = job(pickup.opens)
        if vehicle and rng.random() < 0.65 and (room[vehicle] >= load).all():
            room[vehicle] -= load
            pickup = None
        requests.append(
            Request(f"R{r}", pickup, delivery, load, rng.randint(1, 3) if all_rules else 2, skills(0.12), vehicle)
        )
    names = tuple(Place(f"P{p}") for p in range(places))
    return Problem(
        names, tuple(requests), tuple(vehicles), _travel(rng, places), ("kg", "m3")[:dimensions], clock=False
    )


def midday(seed):
    """A tiny day on which one vehicle already carries two to four loads."""
    rng, day = random.Random(seed), tiny_day(seed, most_requests=3)
    ends = (Job(rng.randrange(len(day.places)), 0, rng.choice((60, math.inf))) for _ in range(rng.randint(2, 4)))
    loads = (Request(f"L{i}", None, end, (1.0,), vehicle="V0") for i, end in enumerate(ends))
    return replace(day, requests=(*day.requests, *loads))
