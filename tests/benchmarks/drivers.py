"""python -m tests.benchmarks.drivers SHARED SUITE...: paid waiting and the preferences, on ordinary days.

The suites are waiting, margin, balance and usual. Each row is printed as it comes.
"""

import random
import statistics
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from pdptw_core import check, read, solve
from pdptw_core.dispatch.itinerary import trips_of
from pdptw_core.office.regulars import calls_in, with_usual_vehicles
from pdptw_core.route.tables import loading_minutes, setup_minutes
from tests.benchmarks.peers import run_peer

SECONDS = 20
DRAWS = 2000
OF_A_LEG, OF_A_DAY = 0.25, 0.10
"""The standard deviations of the factors on each leg and stop, and on a driver's whole day."""


def _days(shared, pattern="*"):
    paths = sorted((shared / "ordinary").glob(f"{pattern}.xlsx"), key=lambda path: (len(path.stem), path.stem))
    return [(path.stem, read(path)) for path in paths]


def _planned(problem):
    plan = solve(problem, time_limit=SECONDS, threads=2)
    assert check(problem, plan).ok and not plan.warnings, plan.warnings
    return plan


def _factors(rng, deviation):
    """Lognormal, with a mean of 1."""
    sigma = np.sqrt(np.log(1 + deviation**2))
    return rng.lognormal(-(sigma**2) / 2, sigma, DRAWS)


def late_stops(problem, plan):
    """The mean number of stops that start after the close of their planned window, in a simulation.

    A driver leaves as planned, waits for a window to open, and takes the break on its planned leg.
    """
    rng, late = np.random.default_rng(0), 0.0
    for trip, route in zip(trips_of(problem, plan), plan.routes, strict=True):
        pace, time = _factors(rng, OF_A_DAY), np.full(DRAWS, route.leave)
        here, loads_at = trip.vehicle.start, None
        for position, visit in enumerate(trip.visits):
            place = visit.job.place
            before = setup_minutes(problem, here, place) + loading_minutes(problem, loads_at, place, visit.action)
            time += pace * (visit.minutes * _factors(rng, OF_A_LEG) + before * _factors(rng, OF_A_LEG))
            if trip.break_start is not None and position == trip.visits_before_break:
                time = np.maximum(time, trip.vehicle.break_from) + trip.vehicle.break_minutes
            opens, closes = next(window for window in visit.job.windows if visit.start <= window[1] + 1e-6)
            late += np.mean(time > closes + 1e-6)
            time = np.maximum(time, opens) + pace * visit.job.service * _factors(rng, OF_A_LEG)
            here, loads_at = place, place if visit.action == "pickup" else None
    return late


def waiting(shared):
    ratios = []
    for name, day in _days(shared, "like-*"):
        day = replace(day, paid_waiting=True)
        ours, theirs = _planned(day), run_peer("pyvrp", day, SECONDS)
        assert check(day, theirs).ok and len(ours.unserved) <= len(theirs.unserved)
        ratios.append(ours.cost / theirs.cost - 1)
        print(f"{name}: {ours.cost:.1f}, PyVRP {theirs.cost:.1f}, {ratios[-1]:+.2%}; bound {ours.lower_bound:.1f}")
    print(f"Waiting paid: at worst {max(ratios):+.2%}, on average {statistics.mean(ratios):+.2%}")


@cache
def _without_preferences(shared, name):
    return _planned(read(shared / "ordinary" / f"{name}.xlsx"))


def _with_and_without(shared, **preference):
    for name, day in _days(shared):
        without, steered = _without_preferences(shared, name), _planned(replace(day, **preference))
        lost = len(steered.unserved) - len(without.unserved)
        yield f"{name}: {lost} requests lost, cost {steered.cost / without.cost - 1:+.1%}", day, without, steered


def margin(shared):
    late, costs = np.zeros(2), []
    for words, day, without, steered in _with_and_without(shared, margin=20.0):
        shares = np.array([late_stops(day, plan) for plan in (without, steered)])
        late += shares
        costs.append(steered.cost / without.cost - 1)
        print(f"{words}, simulated late stops {shares[0]:.2f} without and {shares[1]:.2f} with")
    print(f"Margin 20: {late[1] / late[0]:.2f} times the late stops, for {statistics.mean(costs):+.1%} on average")


def balance(shared):
    gains, spent = [], []
    for words, _, without, steered in _with_and_without(shared, balance=10.0):
        longest = [max(route.finish - route.leave for route in plan.routes) for plan in (without, steered)]
        gains.append(1 - longest[1] / longest[0])
        spent.append(steered.cost / (steered.cheapest or steered.cost) - 1)
        print(f"{words}, {spent[-1]:+.1%} over its own cheapest, longest day {longest[0]:.0f} to {longest[1]:.0f} min")
    print(f"Balance 10: the longest day is {statistics.mean(gains):.1%} shorter, for at most {max(spent):+.1%}")


def usual(shared):
    """Each of five days has four fifths of the wholesaler's orders. The days before it give the usual vehicles."""
    whole = read(shared / "days/wholesaler.xlsx", map=shared / "maps/liechtenstein.osm.pbf")
    rng, history, kept, costs = random.Random(0), {}, [], []
    for number in range(5):
        day = replace(whole, requests=tuple(request for request in whole.requests if rng.random() < 0.8))
        attached = with_usual_vehicles(day, history)
        without = _planned(day)
        plan = _planned(attached) if history else without
        history[number] = calls_in(plan)
        for own in (without, plan) if number else ():
            drivers = {stop.request: route.vehicle for route in own.routes for stop in route.stops}
            same = [drivers.get(r.id) == r.usual_vehicle for r in attached.requests if r.usual_vehicle]
            kept_words = f"{sum(same)} of {len(same)} keep their van"
            print(f"Day {number + 1}: {kept_words}, {len(own.unserved)} unserved, cost {own.cost:.2f}")
        if number:
            kept += same
            costs.append(plan.cost / without.cost - 1)
    print(f"Usual vehicles: {statistics.mean(kept):.1%} keep their van, for {statistics.mean(costs):+.1%} on average")


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    for suite in sys.argv[2:]:
        {own.__name__: own for own in (waiting, margin, balance, usual)}[suite](Path(sys.argv[1]))
