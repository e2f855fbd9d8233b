"""A fleet in which every vehicle differs, relaxed to a few groups. Each group has the best of its own vehicles."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np

from pdptw_core.model.network import ProblemData

_FEW_KINDS, _ALIKE = 6, 0.85


def groups_of(data: ProblemData) -> np.ndarray | None:
    """[kind]: its group, of those that can serve nearly the same requests. None if there are few kinds anyway."""
    allowed, firsts = data.net.allowed, list[int]()
    if len(allowed) <= _FEW_KINDS or not data.costs_are_times:
        return None
    group = np.zeros(len(allowed), np.int64)
    for kind in np.argsort(-allowed.sum(axis=1), kind="stable").tolist():
        shared = (allowed[firsts] & allowed[kind]).sum(axis=1) / np.maximum(
            1, (allowed[firsts] | allowed[kind]).sum(axis=1)
        )
        if shared.max(initial=0.0) < _ALIKE:
            group[kind], firsts = len(firsts), [*firsts, kind]
        else:
            group[kind] = shared.argmax()
    return group


def grouped(data: ProblemData, group: np.ndarray) -> ProblemData:
    """The day in which a group's vehicles can do whatever any of them can, for no more.

    Breaks, Max km and the cost of waiting are dropped.
    """
    net, jobs, count = data.net, 2 * data.net.requests, int(group.max()) + 1
    members = [np.flatnonzero(group == g) for g in range(count)]
    kinds = net.kinds[[own[0] for own in members]]
    for best, fields in (
        (np.min, ("opens", "fixed")),
        (np.max, ("closes", "max_stops", "max_minutes")),
        (np.sum, ("count",)),
    ):
        for name in fields:
            kinds[name] = [best(net.kinds[name][own]) for own in members]
    kinds["start"], kinds["end"] = jobs + np.arange(2 * count).reshape(2, count)
    kinds["break_minutes"] = kinds["per_wait"] = 0.0
    kinds["rested"] = -1
    kinds["break_after"] = kinds["unrested_until"] = kinds["max_km"] = np.inf

    def with_depots(table: np.ndarray) -> np.ndarray:
        result = np.pad(table[:jobs, :jobs], (0, 2 * count), constant_values=np.inf)
        for g, own in enumerate(members):
            result[jobs + g, :jobs] = table[net.kinds["start"][own], :jobs].min(axis=0)
            result[:jobs, jobs + count + g] = table[:jobs, net.kinds["end"][own]].min(axis=1)
        return result

    def by_node(values: np.ndarray) -> np.ndarray:
        return np.concatenate([values[:jobs], np.zeros((2 * count, *values.shape[1:]), values.dtype)])

    travel, relaxed = with_depots(net.travel), copy.copy(data)
    times, no_km = travel[None], np.zeros((0, 0, 0))
    paid = times if net.rules.paid is net.rules.times else with_depots(net.rules.paid[0])[None]
    rules = net.rules._replace(times=times, paid=paid, km=no_km, paid_km=no_km, gaps_of=by_node(net.rules.gaps_of))
    rules = rules._replace(safe=np.full(len(travel), np.inf), rested=np.zeros((0, len(travel))))
    per_node: dict[str, Any] = {
        name: by_node(getattr(net, name)) for name in ("opens", "closes", "service", "change", "is_stop")
    }
    relaxed.net = net._replace(
        travel=travel,
        kinds=kinds,
        room=np.array([net.room[own].max(axis=0) for own in members]),
        allowed=np.array([net.allowed[own].any(axis=0) for own in members]),
        stop_cost=np.array([by_node(net.stop_cost[own].min(axis=0)) for own in members]),
        extra=np.array([net.extra[own].min(axis=0) for own in members]),
        kind_of=group[net.kind_of],
        rules=rules,
        **per_node,
    )
    relaxed.shortest = with_depots(data.shortest)
    return relaxed
