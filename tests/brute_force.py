"""The optimum of a tiny day by trying everything, from the rules alone. It shares no logic with the product.

`out` is a vehicle whose day has begun, from brute_force_past.py, or None.
"""

import math
from itertools import pairwise, product

ZERO = "midnight"
"""Times are named: 0 is leaving, 1 to m are the stops, m + 1 is being done, and "rest" is the break's start."""


def minutes_to_start(problem, vehicle, origin, target):
    return problem.travel_of(vehicle).minutes(origin, target) + (
        problem.places[target].setup if origin != target else 0
    )


def loading(problem, before, stop):
    """Before a stop, which is a request and an action. `before` are the stops that it follows."""
    request, action = stop
    if action != "pickup" or (
        before and before[-1][1] == "pickup" and before[-1][0].pickup.place == request.pickup.place
    ):
        return 0
    return dict(problem.loading).get(problem.places[request.pickup.place].name, 0)


def _least_apart(differences, first, last):
    """Each is (a, b, x): time b is at least x after time a. Returns inf if there are no such times."""
    times = dict.fromkeys([name for a, b, _ in differences for name in (a, b)], -math.inf) | {first: 0.0}
    if any(x == math.inf for _, _, x in differences):
        return math.inf
    for _ in range(len(times) + 1):
        raised = False
        for a, b, x in differences:
            if times[a] + x > times[b] + 1e-8:
                times[b], raised = times[a] + x, True
        if not raised:
            return times[last]
    return math.inf


def _paid_minutes(problem, vehicle, stops, out):
    """For every choice of windows and every place for the break that has times: the shortest day, less its break."""
    m, past = len(stops), len(out.stops) if out else 0
    jobs = [request.job(action) for request, action in stops]
    places = [vehicle.start, *(job.place for job in jobs)]
    services = [0.0, *(job.service for job in jobs)]
    legs = [minutes_to_start(problem, vehicle, a, b) for a, b in pairwise(places)]
    legs = [leg + loading(problem, stops[:i], stops[i]) for i, leg in enumerate(legs)]
    legs.append(0.0 if vehicle.end is None else problem.travel_of(vehicle).minutes(places[-1], vehicle.end))
    if out and not out.by_the_table:
        legs[past] = 0.0
    fixed = [(i, i + 1, services[i] + legs[i]) for i in range(past, m + 1)]
    fixed += [(m + 1, ZERO, -vehicle.shift_to), (m + 1, 0, -vehicle.max_minutes), (0, ZERO, -1e6)]
    for i, (request, action) in enumerate(stops, 1):
        if action == "delivery" and (request, "pickup") in stops and i > past:
            fixed.append((i, stops.index((request, "pickup")) + 1, -request.max_ride - request.pickup.service))
    length, after = vehicle.break_minutes, vehicle.break_after
    stretches = [("rest", 0, -after), (m + 1, "rest", -after - length)] if length else []

    def with_break_on(i):
        window = [(ZERO, "rest", vehicle.break_from), ("rest", ZERO, -vehicle.break_to), *stretches]
        return [*window, (i, "rest", services[i]), ("rest", i + 1, length), (i, i + 1, services[i] + legs[i] + length)]

    breaks = [[]]
    if length:
        breaks = [[(m + 1, ZERO, -vehicle.break_to)], [(ZERO, 0, vehicle.break_from + length)]]
        breaks = breaks if after == math.inf else [[(m + 1, 0, -after)]]
        breaks += [with_break_on(i) for i in range(past + 1 if out else 0, m + 1)]
    if out:
        breaks = out.ways_on(stops[past] if past < m else None, breaks, with_break_on(past), stretches)
    else:
        fixed.append((ZERO, 0, vehicle.shift_from))
    for windows in product(*(job.windows for job in jobs[past:])):
        chosen = [pair for i, (a, b) in enumerate(windows, past + 1) for pair in ((ZERO, i, a), (i, ZERO, -b))]
        for way in breaks:
            day = _least_apart(chosen + fixed + way, 0, m + 1)
            if day < math.inf:
                yield day - (length if any("rest" in difference for difference in way) else 0)
            elif way is breaks[0] and not out and _least_apart(chosen + fixed, 0, m + 1) == math.inf:
                break


def has_times(problem, vehicle, stops, out=None):
    return next(_paid_minutes(problem, vehicle, stops, out), None) is not None


def price(problem, vehicle, stops, out=None, goes_home=True, paid_minutes=None):
    """The route's cost, or inf if it is longer than Max km. Without `paid_minutes`, no waiting is in it."""
    travel, jobs = problem.travel_of(vehicle), [request.job(action) for request, action in stops]
    places = [vehicle.start, *(job.place for job in jobs)]
    legs = list(pairwise(places + ([vehicle.end] if goes_home and vehicle.end is not None else [])))
    minutes, kms = [travel.minutes(*leg) for leg in legs], [travel.kilometres(*leg) or 0 for leg in legs]
    driven, past = list(kms), len(out.stops) if out else 0
    if out and past < len(legs):
        driven[past] = out.km_to(stops[past] if past < len(stops) else None, kms[past])
        if not out.by_the_table:
            minutes[past] = 0.0
    cost = sum(minutes)
    if cost == math.inf or (sum(driven) > vehicle.max_km + 1e-9):
        return math.inf
    in_money = any(v.cost_per_hour or v.cost_per_km for v in (*problem.vehicles, *problem.withdrawn_vehicles))
    if paid_minutes is not None:
        cost = paid_minutes
    elif in_money or problem.paid_waiting:
        cost += sum(job.service for job in jobs) + sum(problem.places[b].setup for a, b in pairwise(places) if a != b)
        cost += sum(loading(problem, stops[:i], stop) for i, stop in enumerate(stops))
    if in_money:
        cost = cost / 60 * vehicle.cost_per_hour + sum(kms) * vehicle.cost_per_km
    surcharges = (r.surcharge for r, action in stops if action == "delivery" and r.surcharge)
    return vehicle.fixed_cost + cost + sum(amount for own, amount in surcharges if own != vehicle.id)


def price_with_times(problem, vehicle, stops, out=None):
    """At its cheapest times; inf if it has none."""
    if not problem.paid_waiting:
        return price(problem, vehicle, stops, out) if has_times(problem, vehicle, stops, out) else math.inf
    minutes = min(_paid_minutes(problem, vehicle, stops, out), default=math.inf)
    return price(problem, vehicle, stops, out, paid_minutes=minutes) if minutes < math.inf else math.inf


def may_carry(vehicle, request):
    return request.vehicle in (None, vehicle.id) and request.needs <= vehicle.skills


def fits(vehicle, aboard):
    return all(sum(r.load[d] for r in aboard) <= most + 1e-9 for d, most in enumerate(vehicle.capacity))


def _orders(problem, vehicle, out, taken):
    """Each order of stops that windows and loads allow, with the requests that it delivers from now on."""
    past = out.stops if out else []
    carried = out.aboard if out else [r for r in problem.requests if r.on_board and r.vehicle == vehicle.id]
    mine = [r for r in problem.requests if r in carried and r.needs <= vehicle.skills]
    mine += [r for r in problem.requests if r.pickup and r.id not in taken and may_carry(vehicle, r)]
    mine = [r for r in mine if all((giver, given.id) != (vehicle.id, r.id) for giver, given in problem.handed_over)]

    def drive(place, time, aboard, done, stops):
        if done and all(r in carried for r in aboard):
            yield done, stops
        for r in mine if vehicle.max_stops is None or len(stops) < vehicle.max_stops else ():
            if r.id in done:
                continue
            action, after = ("delivery", [a for a in aboard if a is not r]) if r in aboard else ("pickup", [*aboard, r])
            job = r.job(action)
            leg = minutes_to_start(problem, vehicle, place, job.place)
            leg = 0.0 if out and not out.by_the_table and stops is past else leg
            if fits(vehicle, after) and leg < math.inf and time + leg <= min(job.closes, vehicle.shift_to) + 1e-8:
                leave = max(time + leg, job.opens, out.now if out else 0.0) + job.service
                yield from drive(job.place, leave, after, done | {r.id} if r in aboard else done, [*stops, (r, action)])

    place, time = (out.last_place, out.done) if out else (vehicle.start, vehicle.shift_from)
    return drive(place, time, carried, frozenset(), past)


def cheapest_routes(problem, vehicle, out=None, taken=()):
    """For each set of requests that the vehicle can serve, the least cost. Others have begun those that are `taken`."""
    routes, best = {}, {frozenset(): 0.0}
    for served, stops in _orders(problem, vehicle, out, taken):
        routes.setdefault(served, []).append((price(problem, vehicle, stops, out), stops))
    for served, found in routes.items():
        for cost, stops in sorted(found, key=lambda route: route[0]):
            if cost >= best.get(served, math.inf):
                break
            if (cost := price_with_times(problem, vehicle, stops, out)) < best.get(served, math.inf):
                best[served] = cost
    return best


def cheapest_plans(routes_by_vehicle):
    """For each set that the vehicles can serve together, the least cost."""
    plans = {frozenset(): 0.0}
    for routes in routes_by_vehicle:
        grown = {}
        for (served, cost), (more, extra) in product(plans.items(), routes.items()):
            if not served & more:
                grown[served | more] = min(grown.get(served | more, math.inf), cost + extra)
        plans = grown
    return plans


def costs_by_unserved(problem):
    """The least cost for each number of unserved requests by rank."""
    costs = {}
    for served, cost in cheapest_plans(cheapest_routes(problem, vehicle) for vehicle in problem.vehicles).items():
        left = tuple(sum(r.id not in served and r.rank == rank for r in problem.requests) for rank in range(4))
        costs[left] = min(cost, costs.get(left, math.inf))
    return costs
