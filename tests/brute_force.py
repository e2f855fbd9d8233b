"""The optimum of a tiny day by trying everything, from the contract's rules alone, and random tiny days to try."""

import math
import random
from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from pdptw_core.problem import Job, Place, Problem, Request, Vehicle
from pdptw_core.travel import Euclidean, Table


def has_times(problem, vehicle, stops):
    """Try every choice of windows and every place for the break. Each is a system of differences between times."""
    travel, m = problem.travel_of(vehicle), len(stops)
    jobs = [request.job(action) for request, action in stops]
    places, services = [vehicle.start, *(job.place for job in jobs)], [0.0, *(job.service for job in jobs)]
    legs = [travel.minutes(a, b) + (problem.places[b].setup if a != b else 0) for a, b in pairwise(places)]
    legs.append(0.0 if vehicle.end is None else travel.minutes(places[-1], vehicle.end))
    # The times are 0 for leaving, 1 to m for the stops, then done, the break's start, and midnight.
    done, rest, zero = m + 1, m + 2, m + 3
    fixed = [(i, i + 1, services[i] + legs[i]) for i in range(m + 1)]  # (a, b, x): b is at least x after a
    fixed += [(zero, 0, vehicle.shift_from), (done, zero, -vehicle.shift_to), (done, 0, -vehicle.max_minutes)]
    for i, (request, action) in enumerate(stops, 1):
        if action == "delivery" and (request, "pickup") in stops:
            fixed.append((i, stops.index((request, "pickup")) + 1, -request.max_ride - request.pickup.service))
    length, breaks = vehicle.break_minutes, [[]]
    if length:
        window = [(zero, rest, vehicle.break_from), (rest, zero, -vehicle.break_to)]
        breaks = [[(done, zero, -vehicle.break_to)], [(zero, 0, vehicle.break_from + length)]]
        breaks += [
            [*window, (i, rest, services[i]), (rest, i + 1, length), (i, i + 1, services[i] + legs[i] + length)]
            for i in range(m + 1)
        ]

    def consistent(differences):
        times = [0.0] * (m + 4)
        for _ in times:
            raised = False
            for a, b, x in differences:
                if times[a] + x > times[b] + 1e-9:
                    times[b], raised = times[a] + x, True
            if not raised:
                return True
        return False

    for windows in product(*(job.windows for job in jobs)):
        chosen = [pair for i, (a, b) in enumerate(windows, 1) for pair in ((zero, i, a), (i, zero, -b))]
        if consistent(chosen + fixed) and any(consistent(chosen + fixed + way) for way in breaks):
            return True
    return False


def price(problem, vehicle, stops):
    """The route's cost, or inf if it is longer than Max km."""
    travel, jobs = problem.travel_of(vehicle), [request.job(action) for request, action in stops]
    places = [vehicle.start, *(job.place for job in jobs)]
    legs = list(pairwise(places + ([] if vehicle.end is None else [vehicle.end])))
    cost, km = sum(travel.minutes(*leg) for leg in legs), sum(travel.kilometres(*leg) or 0 for leg in legs)
    if km > vehicle.max_km + 1e-9 or cost == math.inf:
        return math.inf
    if any(v.cost_per_hour or v.cost_per_km for v in problem.vehicles):
        cost += sum(job.service for job in jobs) + sum(problem.places[b].setup for a, b in pairwise(places) if a != b)
        cost = cost / 60 * vehicle.cost_per_hour + km * vehicle.cost_per_km
    moved = sum(
        r.surcharge[1] for r, action in stops if action == "delivery" and r.surcharge and r.surcharge[0] != vehicle.id
    )
    return vehicle.fixed_cost + cost + moved


def cheapest_routes(problem, vehicle):
    """For each set of requests that the vehicle can serve, the least cost."""
    mine = [r for r in problem.requests if r.vehicle in (None, vehicle.id) and r.needs <= vehicle.skills]
    routes, travel = {}, problem.travel_of(vehicle)

    def drive(place, time, aboard, done, stops):
        if done and all(r.on_board for r in aboard):
            if time + (0.0 if vehicle.end is None else travel.minutes(place, vehicle.end)) <= vehicle.shift_to + 1e-9:
                routes.setdefault(done, []).append((price(problem, vehicle, stops), stops))
        if len(stops) == vehicle.max_stops:
            return
        for r in mine:
            if r.id in done:
                continue
            action, after = ("delivery", [a for a in aboard if a is not r]) if r in aboard else ("pickup", [*aboard, r])
            job = r.job(action)
            leg = travel.minutes(place, job.place) + (problem.places[job.place].setup if job.place != place else 0)
            fits = all(sum(a.load[d] for a in after) <= most + 1e-9 for d, most in enumerate(vehicle.capacity))
            if fits and leg < math.inf and time + leg <= job.closes + 1e-9:
                leave = max(time + leg, job.opens) + job.service
                drive(job.place, leave, after, done | {r.id} if r in aboard else done, [*stops, (r, action)])

    drive(
        vehicle.start,
        vehicle.shift_from,
        [r for r in problem.requests if r.on_board and r.vehicle == vehicle.id],
        frozenset(),
        [],
    )
    best = {frozenset(): 0.0}
    for served, found in routes.items():
        for cost, stops in sorted(found, key=lambda route: route[0]):
            if cost < math.inf and has_times(problem, vehicle, stops):
                best[served] = cost
                break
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


def ruled_day(seed, most_requests=4):
    """A tiny day with the plain rules, and a random few of ride times, breaks, hours, km, windows, setup and money."""
    rng, day = random.Random(-seed - 1), tiny_day(seed, seed % 2, most_requests)
    on = {
        rule
        for rule in ("ride", "break", "hours", "km", "gaps", "setup", "money", "profile", "move")
        if rng.random() < 0.4
    }
    size = len(day.places)

    def table(factor):
        minutes = day.travel.matrix(range(size))
        km = np.array([[rng.choice((1, 2, 4, 7)) for _ in range(size)] for _ in range(size)]) * (1.0 - np.eye(size))
        return Table(minutes * [[rng.choice(factor) for _ in range(size)] for _ in range(size)], km)

    def sometimes(rule, values, otherwise):
        return rng.choice(values) if rule in on and rng.random() < 0.75 else otherwise

    def gapped(job):
        if job is None or not sometimes("gaps", (True, False), False):
            return job
        first = job.opens + rng.choice((0, 3, 8))
        return replace(job, gaps=((first, first + 9), (first + 14, first + 30))[: rng.randint(1, 2)])

    vehicles, kinds = [], {}
    for vehicle in day.vehicles:
        begins = rng.choice((0, 10, 20))
        own = {
            "break_minutes": sometimes("break", (4, 10), 0),
            "break_from": begins,
            "break_to": begins + rng.choice((0, 8, 20)),
            "max_minutes": sometimes("hours", (15, 25, 40), math.inf),
            "max_km": sometimes("km", (6, 10, 16), math.inf),
            "cost_per_hour": sometimes("money", (0, 30, 45), 0),
            "cost_per_km": sometimes("money", (0, 0.5, 2), 0),
            "profile": sometimes("profile", ("car", "truck"), "car"),
        }
        vehicles.append(replace(vehicle, **kinds.setdefault(replace(vehicle, id=""), own)))
    requests = [
        replace(
            r,
            pickup=gapped(r.pickup),
            delivery=gapped(r.delivery),
            max_ride=sometimes("ride", (3, 8, 13, 20), math.inf),
            surcharge=sometimes("move", [(v.id, 4.0) for v in vehicles], None),
        )
        for r in day.requests
    ]
    return replace(
        day,
        places=tuple(replace(place, setup=sometimes("setup", (0, 2, 5), 0)) for place in day.places),
        requests=tuple(requests),
        vehicles=tuple(vehicles),
        travel=table((1,)) if on & {"km", "money"} else day.travel,
        profiles=(("truck", table((0.5, 1, 2))),) if "profile" in on else (),
    )


def day_from_depots(seed, most_requests=5):
    """A tiny day whose requests mostly begin or end at a depot or two. Every third is loaded once, by like vehicles."""
    rng = random.Random(-seed - 1)
    day = ruled_day(seed) if seed % 6 == 1 else tiny_day(seed, seed % 6 == 2, most_requests)
    if seed % 3 == 0:
        van = replace(day.vehicles[0], start=0, max_stops=None)
        loading, places = Job(0, 0, van.shift_from), range(1, len(day.places))
        moved = ((r, replace(r.delivery, place=rng.choice(places))) for r in day.requests)
        requests = tuple(replace(r, pickup=loading, delivery=delivery) for r, delivery in moved)
        return replace(
            day, requests=requests, vehicles=tuple(replace(van, id=f"V{k}") for k in range(rng.randint(1, 3)))
        )

    def at_a_depot(request):
        end = rng.choice(("pickup",) * 5 + ("delivery",) * 2 + (None,))
        job = end and getattr(request, end)
        return replace(request, **{end: replace(job, place=int(rng.random() < 0.15))}) if job else request

    return replace(day, requests=tuple(map(at_a_depot, day.requests)))
