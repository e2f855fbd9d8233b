"""A route's cost and feasibility on a day with rules beyond windows and loads: see `Rules`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdptw_core import timing
from pdptw_core.model.arrays import Network
from pdptw_core.model.jit import Record, also_compiled, helper, kernel, records
from pdptw_core.timing import IMPOSSIBLE, first_way

also_compiled(timing.earliest, timing.impose_break, timing.meets_break, timing.first_way)


class Trial(NamedTuple):
    """Scratch space for one route."""

    nodes: np.ndarray
    stops: np.ndarray  # records with the fields of `TimedStop`
    position: np.ndarray  # [request]: of its pickup


def new_trial(net: Network) -> Trial:
    times = dict.fromkeys(("opens", "closes", "service", "lag", "limit", "start", "elapsed", "early", "late"), "f8")
    stops = records(2 * net.requests + 2, first_gap="i8", last_gap="i8", since="i8", **times)
    return Trial(np.zeros(2 * net.requests, np.int64), stops, np.zeros(net.requests, np.int64))


@helper
def leg_cost(net: Network, kind: Record, origin: int, target: int) -> float:
    minutes = net.rules.paid[kind.profile, origin, target]
    if minutes == np.inf:
        return np.inf
    return kind.per_minute * minutes + (
        kind.per_km * net.rules.km[kind.profile, origin, target] if kind.per_km else 0.0
    )


def cost_table(net: Network, kinds: np.ndarray) -> np.ndarray:
    """[node, node]: the least that any of these kinds, given as records, pays for each leg."""
    if not net.rules.apply:
        return net.travel
    least = np.full(net.travel.shape, np.inf)
    for profile, per_minute, per_km in set(zip(kinds["profile"], kinds["per_minute"], kinds["per_km"], strict=True)):
        roads = np.isfinite(minutes := net.rules.paid[profile])
        cost = per_minute * minutes[roads] + (per_km * net.rules.km[profile][roads] if per_km else 0.0)
        least[roads] = np.minimum(least[roads], cost)
    return least


@kernel
def keeps_rules(net: Network, k: int, nodes: np.ndarray, size: int, trial: Trial) -> bool:
    """Whether a vehicle of kind k can give the first `size` of `nodes` times, within its kilometres.

    Loads are not looked at.
    """
    kind, rules, stops, n = net.kinds[k], net.rules, trial.stops, net.requests
    here, km = kind.start, 0.0
    for i in range(size + 2):
        stop, node = stops[i], kind.start if i == 0 else nodes[i - 1] if i <= size else kind.end
        stop.first_gap, stop.last_gap, stop.since = rules.gaps_of[node, 0], rules.gaps_of[node, 1], -1
        stop.service = stop.lag = net.service[node]
        stop.opens, stop.closes = (net.opens[node], net.closes[node]) if node < 2 * n else (kind.opens, kind.closes)
        if node < n:
            trial.position[node] = i
        elif node < 2 * n and rules.ride[node - n] < np.inf:
            stop.since, stop.limit = trial.position[node - n], rules.ride[node - n]
        if i:
            stops[i - 1].lag += rules.times[kind.profile, here, node]
            km += rules.km[kind.profile, here, node] if kind.max_km < np.inf else 0.0
        here = node
    stops[size + 1].since, stops[size + 1].limit = 0, kind.max_minutes
    if km > kind.max_km:
        return False
    return first_way(stops, size + 2, rules.gaps, kind.break_minutes, kind.break_from, kind.break_to) != IMPOSSIBLE
