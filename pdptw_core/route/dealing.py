"""Which of several like vehicles drives which route."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from pdptw_core.problem import Problem
from pdptw_core.route.order import Order
from pdptw_core.route.preferences import Preferences

_PER_KEPT_REQUEST = 1e-4
_PER_KEPT_VEHICLE = 1e-8
"""These only settle ties: most requests stay where they were, and a vehicle that was out goes before an idle one."""


def dealt(
    problem: Problem, orders: Mapping[str, Order], preferences: Preferences, earlier: Mapping[str, Order]
) -> dict[str, Order]:
    """The same routes, dealt among like vehicles so that the preferences charge the least."""
    if not (preferences.attachments or earlier):
        return dict(orders)
    from scipy.optimize import linear_sum_assignment

    before = {vehicle: {name for name, _ in order} for vehicle, order in earlier.items()}

    def charge(names: set[str], vehicle: str) -> float:
        total = sum(preferences.charge(name, vehicle) for name in names)
        if vehicle in before:
            total -= _PER_KEPT_REQUEST * len(names & before[vehicle]) + _PER_KEPT_VEHICLE
        return total

    result = {}
    for group in problem.interchangeable_vehicles():
        routes = [orders[vehicle.id] for vehicle in group if orders.get(vehicle.id)]
        carried = [{name for name, _ in route} for route in routes]
        charges = np.array([[charge(names, vehicle.id) for vehicle in group] for names in carried])
        for row, column in zip(*linear_sum_assignment(charges.reshape(len(routes), len(group))), strict=True):
            result[group[column].id] = routes[row]
    return {vehicle.id: result[vehicle.id] for vehicle in problem.vehicles if vehicle.id in result}
