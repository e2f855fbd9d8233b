"""PyVRP, VROOM and OR-Tools, each on two cores. OR-Tools is given only pairs, for like vehicles at one depot.

The peers count in whole units. Travel is rounded up for time, so that their plans hold at full precision, and to the
nearest unit for cost. Where all is loaded at the depot they get plain deliveries, and PyVRP its reloads; VROOM reloads
only with shipments. Only PyVRP is told of money, releases, Max Hours and skills. Our checker scores every plan.
"""

import datetime as dt
import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pdptw_core.check import check
from pdptw_core.route.timetable import timed_plan

_CENTS = 100
_BARRED = 1 << 44


class Van(NamedTuple):
    start: int
    end: int | None
    shift: tuple  # empty if it has no end, like a window
    capacity: int
    fixed: int
    rate: int
    longest: float
    barred: tuple  # the deliveries for which it lacks a skill


@dataclass
class Scaled:
    """Node 0 is the first depot; request r is picked up at node 2r + 1 and delivered at 2r + 2; other depots follow."""

    cost: np.ndarray
    time: np.ndarray
    windows: list
    service: list
    loads: list
    vans: list
    from_depot: bool
    reloads: bool
    by_duration: bool

    @property
    def prize(self):
        return 10 * int(self.cost.max())


def _unit(values):
    """The coarsest unit in which all are whole."""
    values = np.asarray(values)[np.isfinite(values)]
    return next((unit for unit in (1, 10, 100) if np.allclose(values * unit, (values * unit).round(), 0, 1e-6)), 1000)


def _scaled(problem):
    vehicles, first = problem.vehicles, problem.vehicles[0]
    jobs = [job for request in problem.requests for job in (request.pickup, request.delivery)]
    others = sorted({place for van in vehicles for place in (van.start, van.end)} - {first.start, None})
    node = {None: None, first.start: 0} | {place: len(jobs) + 1 + i for i, place in enumerate(others)}
    minutes = problem.travel.matrix([first.start, *(job.place for job in jobs), *others])
    unit = _unit([*minutes.ravel(), *(time for job in jobs for time in (job.opens, job.closes, job.service))])
    is_priced = any(van.cost_per_km for van in vehicles)  # and then a kilometre takes a minute
    # PyVRP's penalty for a unit of load is capped, so loads are as fine as the costs.
    weight = _unit([request.load[0] for request in problem.requests]) * (unit if is_priced else 1)

    def window(opens, closes):
        return () if (opens, closes) == (0, math.inf) else (round(opens * unit), round(min(closes, 1e5) * unit))

    vans = [
        Van(
            node[v.start],
            node[v.end],
            window(v.shift_from, v.shift_to),
            round(v.capacity[0] * weight),
            round(v.fixed_cost * unit * _CENTS) if is_priced else 0,
            round(v.cost_per_km * _CENTS) if is_priced else 1,
            v.max_minutes * unit,
            tuple(2 * r + 2 for r, request in enumerate(problem.requests) if not request.needs <= v.skills),
        )
        for v in vehicles
    ]
    pickups = {(job.place, job.service) for job in jobs[::2]}
    return Scaled(
        (minutes * unit).round().astype(np.int64),
        np.ceil(minutes * unit - 1e-6).astype(np.int64),
        [vans[0].shift] + [window(job.opens, job.closes) for job in jobs],
        [0] + [round(job.service * unit) for job in jobs],
        [round(request.load[0] * weight) for request in problem.requests],
        vans,
        not others and pickups == {(first.start, 0)},
        jobs[0].closes > first.shift_from,
        problem.paid_waiting,
    )


def _loaded_first(trip):
    return [node - 1 for node in trip] + trip


def _limits(window, prefix=""):
    return dict(zip((f"{prefix}tw_early", f"{prefix}tw_late"), window, strict=False))


def _pyvrp(day, seconds, first_run):
    """The second run has another seed, and where requests are pairs it may leave some out."""
    import pyvrp

    requests = list(zip(range(1, len(day.service), 2), day.loads, strict=True))
    kinds, open_end = list(dict.fromkeys(day.vans)), len(day.cost)
    depots = list(dict.fromkeys(open_end if node is None else node for van in kinds for node in van[:2]))
    cost, time = (np.pad(table, (0, 1)) for table in (day.cost, day.time))
    clients, shipments = [], []
    if day.from_depot:
        cost, time = (np.ascontiguousarray(table[::2, ::2]) for table in (day.cost, day.time))
        for p, load in requests:
            timing = {"service_duration": day.service[p + 1], **_limits(day.windows[p + 1])}
            release = day.windows[p][0] if day.windows[p] else 0
            clients.append(pyvrp.Client(p // 2 + 1, [load], **timing, release_time=release))
    else:
        for p, load in requests:
            timing = _limits(day.windows[p], "pickup_") | _limits(day.windows[p + 1], "delivery_")
            timing |= {"pickup_service_duration": day.service[p], "delivery_service_duration": day.service[p + 1]}
            prize = 0 if first_run else day.prize
            shipments.append(pyvrp.Shipment(p, p + 1, **timing, amount=[load], prize=prize, required=first_run))
    profiles = list(dict.fromkeys(van.barred for van in kinds))
    costs = [cost.copy() for _ in profiles]
    for table, barred in zip(costs, profiles, strict=True):
        table[:, [node // 2 for node in barred]] = _BARRED
        np.fill_diagonal(table, 0)
    fleet = [
        pyvrp.VehicleType(
            day.vans.count(van),
            [van.capacity],
            *(depots.index(open_end if node is None else node) for node in van[:2]),
            **_limits(van.shift),
            **({"shift_duration": int(van.longest)} if van.longest < math.inf else {}),
            fixed_cost=van.fixed,
            profile=profiles.index(van.barred),
            unit_distance_cost=0 if day.by_duration else van.rate,
            unit_duration_cost=int(day.by_duration),
            reload_depots=[0] if day.from_depot and day.reloads else [],
        )
        for van in kinds
    ]
    locations, depots = [pyvrp.Location(0, 0) for _ in cost], [pyvrp.Depot(node) for node in depots]
    data = pyvrp.ProblemData(locations, clients, depots, fleet, costs, [time] * len(costs), shipments=shipments)
    best = pyvrp.solve(data, pyvrp.stop.MaxRuntime(seconds), seed=2 - first_run, collect_stats=False).best
    routes = {}
    for route in best.routes():
        k = next(k for k, van in enumerate(day.vans) if van == kinds[route.vehicle_type()] and k not in routes)
        routes[k] = [2 * a.idx + 1 + a.is_delivery() for a in route if a.is_shipment()]
        for trip in sorted({a.trip for a in route if a.is_client()}):
            routes[k] += _loaded_first([2 * a.idx + 2 for a in route if a.is_client() and a.trip == trip])
    return routes


def _vroom(day, seconds, _):
    import vroom

    model, plain = vroom.Input(), day.from_depot and not day.reloads
    model.set_durations_matrix("car", day.time.astype(np.uint32))
    model.set_costs_matrix("car", day.cost.astype(np.uint32))
    for k, van in enumerate(day.vans):
        shift = {"time_window": vroom.TimeWindow(*van.shift)} if van.shift else {}
        model.add_vehicle(vroom.Vehicle(k, start=van.start, end=van.end, capacity=[van.capacity], **shift))

    def timing(i):
        windows = [vroom.TimeWindow(*day.windows[i])] if day.windows[i] else []
        return {"default_service": day.service[i], "time_windows": windows}

    for p, load in zip(range(1, len(day.service), 2), day.loads, strict=True):
        if plain:
            model.add_job(vroom.Job(p + 1, p + 1, delivery=vroom.Amount([load]), **timing(p + 1)))
        else:
            model.add_shipment(
                *(vroom.ShipmentStep(i, i, **timing(i)) for i in (p, p + 1)), amount=vroom.Amount([load])
            )
    steps = model.solve(exploration_level=5, nb_threads=2, timeout=dt.timedelta(seconds=seconds)).routes
    steps = steps[steps["type"].isin(["pickup", "delivery", "job"])]
    routes = {int(k): [int(node) for node in route["id"]] for k, route in steps.groupby("vehicle_id")}
    return {k: _loaded_first(route) if plain else route for k, route in routes.items()}


def _ortools(day, seconds, parallel_insertion):
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    manager = pywrapcp.RoutingIndexManager(len(day.service), len(day.vans), 0)
    model = pywrapcp.RoutingModel(manager)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(day.cost.tolist()))
    transit = model.RegisterTransitMatrix((day.time + np.array(day.service)[:, None]).tolist())
    model.AddDimension(transit, day.windows[0][1], day.windows[0][1], False, "time")
    change = model.RegisterUnaryTransitVector([0] + [sign * load for load in day.loads for sign in (1, -1)])
    model.AddDimension(change, 0, day.vans[0].capacity, True, "load")
    clock = model.GetDimensionOrDie("time")
    for node in range(1, len(day.service), 2):
        p, d = manager.NodeToIndex(node), manager.NodeToIndex(node + 1)
        clock.CumulVar(p).SetRange(*day.windows[node])
        clock.CumulVar(d).SetRange(*day.windows[node + 1])
        model.AddPickupAndDelivery(p, d)
        model.solver().Add(model.VehicleVar(p) == model.VehicleVar(d))
        model.solver().Add(clock.CumulVar(p) <= clock.CumulVar(d))
        model.AddDisjunction([p], day.prize)
        model.AddDisjunction([d], day.prize)
    search = pywrapcp.DefaultRoutingSearchParameters()
    first = routing_enums_pb2.FirstSolutionStrategy
    search.first_solution_strategy = (
        first.PARALLEL_CHEAPEST_INSERTION if parallel_insertion else first.LOCAL_CHEAPEST_INSERTION
    )
    search.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    search.time_limit.FromMilliseconds(int(seconds * 1000))
    found = model.SolveWithParameters(search)
    routes = [[] for _ in range(len(day.vans) if found else 0)]
    for k, route in enumerate(routes):
        index = found.Value(model.NextVar(model.Start(k)))
        while not model.IsEnd(index):
            route.append(manager.IndexToNode(index))
            index = found.Value(model.NextVar(index))
    return dict(enumerate(routes))


PEERS = {"pyvrp": (_pyvrp, (True, False)), "vroom": (_vroom, (None,)), "ortools": (_ortools, (True, False))}


def _valid_plan(problem, routes):
    """A peer that ends on a broken plan keeps what can be driven: its requests go back in while the checker agrees."""
    orders = {}
    for k, route in routes.items():
        vehicle = problem.vehicles[k]
        order = [(problem.requests[(i - 1) // 2].id, "pickup" if i % 2 else "delivery") for i in route]
        if not check(problem, timed_plan(problem, {vehicle.id: order})).ok:
            kept = set()
            for request in dict.fromkeys(name for name, _ in order):
                trial = [stop for stop in order if stop[0] in kept or stop[0] == request]
                if check(problem, timed_plan(problem, {vehicle.id: trial})).ok:
                    kept.add(request)
            order = [stop for stop in order if stop[0] in kept]
        orders[vehicle.id] = order
    return timed_plan(problem, orders)


def run_peer(name, problem, seconds):
    solver, variants = PEERS[name]
    day = _scaled(problem)
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        runs = [pool.submit(solver, day, seconds, variant) for variant in variants]
        plans = [_valid_plan(problem, run.result()) for run in runs]
    return min(plans, key=lambda plan: (len(plan.unserved), plan.cost))
