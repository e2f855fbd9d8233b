"""PyVRP, VROOM and OR-Tools on a day of identical vehicles at one depot, each on two cores.

The peers count in whole units. Travel is rounded up for time, so that their plans hold at full precision, and to the
nearest unit for cost. Our checker scores every plan.
"""

import datetime as dt
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np

from pdptw_core.check import check
from pdptw_core.schedule import timed_plan


@dataclass
class Scaled:
    """Node 0 is the depot; request r is picked up at node 2r + 1 and delivered at node 2r + 2."""

    cost: np.ndarray
    time: np.ndarray
    windows: list
    service: list
    loads: list
    capacity: int
    vehicles: int

    @property
    def prize(self):
        return 10 * int(self.cost.max())


def _scaled(problem):
    van = problem.vehicles[0]
    jobs = [job for request in problem.requests for job in (request.pickup, request.delivery)]
    minutes = problem.travel.matrix([van.start] + [job.place for job in jobs])
    unit = 60 if (minutes == minutes.round()).all() else 1000
    windows = [(van.shift_from, van.shift_to)] + [(job.opens, job.closes) for job in jobs]
    return Scaled(
        (minutes * unit).round().astype(np.int64),
        np.ceil(minutes * unit).astype(np.int64),
        [(round(opens * unit), round(closes * unit)) for opens, closes in windows],
        [0] + [round(job.service * unit) for job in jobs],
        [round(request.load[0]) for request in problem.requests],
        round(van.capacity[0]),
        len(problem.vehicles),
    )


def _pyvrp(day, seconds, required):
    import pyvrp

    shipments = [
        pyvrp.Shipment(
            *(p, p + 1, *day.windows[p], day.service[p], *day.windows[p + 1], day.service[p + 1]),
            amount=[load],
            prize=0 if required else day.prize,
            required=required,
        )
        for p, load in zip(range(1, len(day.service), 2), day.loads, strict=True)
    ]
    fleet = pyvrp.VehicleType(day.vehicles, [day.capacity], tw_early=day.windows[0][0], tw_late=day.windows[0][1])
    locations = [pyvrp.Location(0, 0) for _ in day.service]
    data = pyvrp.ProblemData(locations, [], [pyvrp.Depot(0)], [fleet], [day.cost], [day.time], shipments=shipments)
    best = pyvrp.solve(data, pyvrp.stop.MaxRuntime(seconds), seed=1, collect_stats=False).best
    return [[2 * a.idx + 1 + a.is_delivery() for a in route if a.is_shipment()] for route in best.routes()]


def _vroom(day, seconds, _):
    import vroom

    model = vroom.Input()
    model.set_durations_matrix("car", day.time.astype(np.uint32))
    model.set_costs_matrix("car", day.cost.astype(np.uint32))
    for k in range(day.vehicles):
        shift = vroom.TimeWindow(*day.windows[0])
        model.add_vehicle(vroom.Vehicle(k + 1, start=0, end=0, capacity=[day.capacity], time_window=shift))
    for r, load in enumerate(day.loads):
        pickup, delivery = (
            vroom.ShipmentStep(i, i, default_service=day.service[i], time_windows=[vroom.TimeWindow(*day.windows[i])])
            for i in (2 * r + 1, 2 * r + 2)
        )
        model.add_shipment(pickup, delivery, amount=vroom.Amount([load]))
    steps = model.solve(exploration_level=5, nb_threads=2, timeout=dt.timedelta(seconds=seconds)).routes
    steps = steps[steps["type"].isin(["pickup", "delivery"])]
    return [[int(node) for node in route["id"]] for _, route in steps.groupby("vehicle_id")]


def _ortools(day, seconds, parallel_insertion):
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    manager = pywrapcp.RoutingIndexManager(len(day.service), day.vehicles, 0)
    model = pywrapcp.RoutingModel(manager)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(day.cost.tolist()))
    transit = model.RegisterTransitMatrix((day.time + np.array(day.service)[:, None]).tolist())
    model.AddDimension(transit, day.windows[0][1], day.windows[0][1], False, "time")
    change = model.RegisterUnaryTransitVector([0] + [sign * load for load in day.loads for sign in (1, -1)])
    model.AddDimension(change, 0, day.capacity, True, "load")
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
    routes = [[] for _ in range(day.vehicles if found else 0)]
    for k, route in enumerate(routes):
        index = found.Value(model.NextVar(model.Start(k)))
        while not model.IsEnd(index):
            route.append(manager.IndexToNode(index))
            index = found.Value(model.NextVar(index))
    return routes


PEERS = {"pyvrp": (_pyvrp, (True, False)), "vroom": (_vroom, (None,)), "ortools": (_ortools, (True, False))}


def _valid_plan(problem, routes):
    """A peer that ends on a broken plan keeps what can be driven: its requests go back in while the checker agrees."""
    orders = {}
    for vehicle, route in zip(problem.vehicles, routes, strict=False):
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
