"""Faults to plant in what the relaxations take from the day. Each makes a bound too high on some days."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np

from pdptw_core.model import graph, network
from pdptw_core.under import parts, stages
from pdptw_core.under.pricing import fleet
from pdptw_core.under.relaxations import groups, lanes, places
from pdptw_core.under.trips import structure


def _after(owner, name, change):
    """The function, with its result changed."""
    sound = getattr(owner, name)
    return patch.object(owner, name, lambda *arguments: change(sound(*arguments)))


def _dearest_rate(net, kinds):
    kinds = kinds.copy()
    kinds["per_minute"], kinds["per_km"] = kinds["per_minute"].max(), kinds["per_km"].max()
    return network.cost_table(net, kinds)


def _half_the_vehicles(day):
    return day and replace(day, most_trips=max(1, day.most_trips // 2))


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
        lambda: patch.object(structure, "capacities", lambda net: 0.8 * net.room),
        {"shape": "reloads", "on": ["on board"]},
    ),
    "room: the lanes take half a vehicle": (
        lambda: _after(lanes, "capacities", lambda room: room / 2),
        {"shape": "pairs"},
    ),
    "speed: the walks drive slower": (
        lambda: _after(stages, "build_graph", lambda own: own._replace(lag=1.3 * own.lag)),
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
        lambda: _after(stages, "depot_day", _half_the_vehicles),
        {"shape": "one trip", "on": ["small fleet"]},
    ),
    "fixed cost: a region pays it twice": (
        lambda: patch("pdptw_core.under.prover.parts_of", lambda data: _fixed_cost_twice(parts.parts_of(data))),
        {"shape": "regions", "on": ["fixed cost"]},
    ),
    "ride: labels allow less": (
        lambda: _after(fleet, "build_graph", _a_shorter_ride),
        {"shape": "pairs", "on": ["ride"]},
    ),
    "fleet: a group has the room of the smallest vehicle": (
        lambda: patch.object(stages, "grouped", lambda *given: _two_kinds_as_the_smaller(groups.grouped(*given))),
        {"shape": "couriers", "on": ["mixed fleet"]},
    ),
    "window: the day's tables close early, for the search too": (
        lambda: _after(network, "day_network", _earlier_closes),
        {"shape": "pairs"},
    ),
}
"""Each with the kind of day on which it matters."""
