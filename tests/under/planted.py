"""Faults to plant in what the relaxations take from the day. Each makes a bound too high on some days."""

from unittest.mock import patch

import numpy as np

from pdptw_core.model import graph, network
from pdptw_core.under.pricing import fleet
from pdptw_core.under.relaxations import groups, lanes, parts, places
from pdptw_core.under.stages import base
from pdptw_core.under.trips import customers, structure


def _after(owner, name, change):
    """The function, with its result changed."""
    sound = getattr(owner, name)
    return patch.object(owner, name, lambda *arguments: change(sound(*arguments)))


def _dearest_rate(net, kinds):
    kinds = kinds.copy()
    kinds["per_minute"], kinds["per_km"] = kinds["per_minute"].max(), kinds["per_km"].max()
    return network.cost_table(net, kinds)


def _half_the_vehicles(kind):
    return kind._replace(vehicles=max(1, kind.vehicles // 2))


def _late_goods(kind):
    return kind._replace(graph=kind.graph._replace(release=kind.graph.release + 200))


def _two_kinds_as_the_smaller(data):
    data.net = data.net._replace(room=np.minimum(data.net.room, data.net.room.min()))
    return data


def _fixed_cost_twice(regions):
    for region in regions:
        region.net.kinds["fixed"] *= 2
    return regions


def _a_shorter_ride(own):
    return own._replace(limits=own.limits._replace(ride=0.7 * own.limits.ride))


def _earlier_closes(net):
    net.closes[: 2 * net.requests] -= 0.2 * (net.closes - net.opens)[: 2 * net.requests]
    return net


FAULTS = {
    "room: trips get four fifths of it": (
        lambda: patch.object(customers, "capacities", lambda net: 0.8 * net.room),
        {"shape": "reloads", "on": ["on board"]},
    ),
    "room: the lanes take half a vehicle": (
        lambda: _after(lanes, "capacities", lambda room: room / 2),
        {"shape": "pairs"},
    ),
    "speed: the walks drive slower": (
        lambda: _after(base, "build_graph", lambda own: own._replace(lag=1.3 * own.lag)),
        {"shape": "pairs"},
    ),
    "rate: every kind pays the dearest": (
        lambda: patch.object(graph, "cost_table", _dearest_rate),
        {"on": ["money", "mixed fleet"]},
    ),
    "window: a load's last drive between places is too early": (
        lambda: _after(
            places, "place_graph", lambda g: g._replace(carrying=g.carrying._replace(last=g.carrying.last - 60))
        ),
        {"shape": "factories"},
    ),
    "number of vehicles: trips get half the fleet": (
        lambda: _after(structure, "trip_kind", _half_the_vehicles),
        {"shape": "one trip", "on": ["small fleet"]},
    ),
    "hours: a van's trips get a third of its day": (
        lambda: _after(
            structure, "trip_kind", lambda kind: kind._replace(most_work_in_trips=kind.most_work_in_trips / 3)
        ),
        {"shape": "reloads", "on": ["hours"]},
    ),
    "hours: chaining allows a van a third of its day": (
        lambda: _after(structure, "trip_kind", lambda kind: kind._replace(most_work=kind.most_work / 3)),
        {"shape": "reloads", "on": ["hours"]},
    ),
    "release: the goods reach the depot late": (
        lambda: _after(structure, "trip_kind", _late_goods),
        {"shape": "reloads"},
    ),
    "fixed cost: a region pays it twice": (
        lambda: patch.object(base, "parts_of", lambda data: _fixed_cost_twice(parts.parts_of(data))),
        {"shape": "regions", "on": ["fixed cost"]},
    ),
    "ride: labels allow less": (
        lambda: _after(fleet, "build_graph", _a_shorter_ride),
        {"shape": "pairs", "on": ["ride"]},
    ),
    "fleet: a group has the room of the smallest vehicle": (
        lambda: patch.object(base, "grouped", lambda *given: _two_kinds_as_the_smaller(groups.grouped(*given))),
        {"shape": "couriers", "on": ["mixed fleet"]},
    ),
    "window: the day's tables close early, for the search too": (
        lambda: _after(network, "day_network", _earlier_closes),
        {"shape": "pairs"},
    ),
}
"""Each with the kind of day on which it matters."""
