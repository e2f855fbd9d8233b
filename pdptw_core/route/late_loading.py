"""Goods are loaded on the trip that delivers them, wherever that costs no more."""

from __future__ import annotations

from dataclasses import replace

from pdptw_core.problem import Problem, Vehicle
from pdptw_core.route.order import Evaluation, Evaluator, Order
from pdptw_core.route.preferences import Preferences

_SAME_COST = 1e-7


def loaded_late(problem: Problem, vehicle: Vehicle, order: Order, preferences: Preferences) -> Order:
    """The order with each pickup at the vehicle's last call at that place before the delivery, if that is no worse."""
    places = {stop: problem.request_of(vehicle.id, stop[0]).job(stop[1]).place for stop in order}
    early = _loaded_early(order, places)
    if not early:
        return order
    evaluator = Evaluator(problem, vehicle, dict(order), replace(preferences, attachments={}))
    present = evaluator.evaluate(order)
    # One move can make room or time for another, and all together may spare a Loading that no single one does.
    while True:
        before = present
        for names in (early, *([name] for name in early)):
            trial = present.order
            for name in names:
                trial = _moved(trial, places, name)
            if trial != present.order and _is_no_worse(moved := evaluator.evaluate(trial), present):
                present = moved
        early = _loaded_early(present.order, places)
        if present is before or not early:
            return present.order


def _later_call(order: Order, places: dict[tuple[str, str], int], pickup: int) -> int | None:
    """The position of the last stop at a pickup's place before its delivery, if the vehicle has been away between."""
    place, has_been_away, last = places[order[pickup]], False, None
    for position in range(pickup + 1, len(order)):
        if order[position][0] == order[pickup][0]:
            break
        if places[order[position]] != place:
            has_been_away = True
        elif has_been_away:
            last = position
    return last


def _loaded_early(order: Order, places: dict[tuple[str, str], int]) -> list[str]:
    pickups = (position for position, (_, action) in enumerate(order) if action == "pickup")
    return [order[position][0] for position in pickups if _later_call(order, places, position) is not None]


def _moved(order: Order, places: dict[tuple[str, str], int], name: str) -> Order:
    pickup = order.index((name, "pickup"))
    last = _later_call(order, places, pickup)
    if last is None:
        return order
    return [*order[:pickup], *order[pickup + 1 : last + 1], order[pickup], *order[last + 1 :]]


def _is_no_worse(new: Evaluation, old: Evaluation) -> bool:
    """In what it costs, and with the preferences' prices too."""

    def cost(route: Evaluation) -> float:
        return route.cost_without_times + route.kind.per_wait * route.schedule.waiting

    return new.drivable and new.cost <= old.cost + _SAME_COST and cost(new) <= cost(old) + _SAME_COST
