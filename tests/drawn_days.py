"""Seeded days of each shape, too large for brute force and small enough to prove in a moment."""

import math
import random
from dataclasses import replace

import numpy as np

from pdptw_core.problem import Job, Place, Problem, Request, Vehicle
from pdptw_core.travel import Euclidean, Table


def _day(points, requests, vehicles):
    places = tuple(Place(f"P{n}") for n in range(len(points)))
    return Problem(places, tuple(requests), tuple(vehicles), Euclidean(np.array(points, float)), clock=False)


def _points(rng, count, east=0):
    return [(east + rng.uniform(-30, 30), rng.uniform(-30, 30)) for _ in range(count)]


def _pairs(rng, ends, name="R"):
    for number, (origin, target) in enumerate(ends):
        opens = rng.randrange(240)
        jobs = Job(origin, opens, opens + 60, 3), Job(target, opens, opens + 140, 3)
        yield Request(f"{name}{number}", *jobs, (float(rng.randint(3, 9)),))


def with_shortcuts(day, seed):
    """Each leg is up to half as long again, so the triangle inequality is broken."""
    minutes = day.travel.matrix(range(len(day.places)))
    return replace(day, travel=Table((minutes * np.random.default_rng(seed).uniform(1, 1.5, minutes.shape)).round()))


def deliveries(seed, count, reloads):
    rng, loading = random.Random(seed), Job(0, 0, math.inf if reloads else 0)
    jobs = (Job(n, opens := rng.randrange(150), opens + 90, 5) for n in range(1, count + 1))
    requests = [Request(f"R{job.place}", loading, job, (float(rng.randint(2, 6)),)) for job in jobs]
    vans = (Vehicle(f"V{k}", (15.0,), 0, 0, 0, 400) for k in range(count // 2))
    return _day([(0, 0), *_points(rng, count)], requests, vans)


def two_depots(seed, count):
    """Deliveries from two depots, with collections and one paired request among them."""
    rng = random.Random(seed)
    ends = [(n % 2, n) if n % 5 else (n, n % 2) for n in range(2, count + 1)] + [(2, 3)]
    vans = (Vehicle(f"V{k}", (15.0,), k % 2, k % 2, 0, 500) for k in range(6))
    return _day(_points(rng, count + 1), _pairs(rng, ends), vans)


def pairs(seed, count):
    rng = random.Random(seed)
    requests = _pairs(rng, [(2 * r + 1, 2 * r + 2) for r in range(count)])
    return _day(_points(rng, 2 * count + 1), requests, (Vehicle(f"V{k}", (15.0,), 0, 0, 0, 500) for k in range(7)))


def factories(seed, count):
    rng = random.Random(seed)
    requests = _pairs(rng, [rng.sample(range(5), 2) for _ in range(count)])
    vans = (Vehicle(f"V{k}", (15.0,), k % 2, k % 2 or None, 0, 500, fixed_cost=5 * (seed % 2)) for k in range(6))
    return _day(_points(rng, 5), requests, vans)


def couriers(seed, count):
    """Each has a start, a shift and a capacity of their own, and ends at the last stop."""
    rng = random.Random(seed)
    requests = list(_pairs(rng, [(2 * r, 2 * r + 1) for r in range(count)]))
    fleet = [Vehicle(f"V{k}", (10.0 + k,), 2 * count + k, None, k % 2 * 150, k % 2 * 150 + 260 + k) for k in range(10)]
    return _day(_points(rng, 2 * count + 10), requests, fleet)


def regions(seed, count):
    """Two towns, too far apart to drive between."""
    rng, points, requests, vans = random.Random(seed), [], [], []
    for town in "AB":
        depot = len(points)
        requests += _pairs(rng, [(depot + 2 * r + 1, depot + 2 * r + 2) for r in range(count // 2)], town)
        vans += (Vehicle(f"{town}-{k}", (15.0,), depot, depot, 0, 500) for k in range(5))
        points += _points(rng, count + 1, east=100 * depot)
    return _day(points, requests, vans)
