"""The evaluator, compiled, and room to try a route in it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdptw_core.common.records import records
from pdptw_core.model.jit import also_compiled, kernel
from pdptw_core.route import evaluator, time_cost, timing
from pdptw_core.route.evaluator import Scratch, evaluate
from pdptw_core.route.tables import Network

also_compiled(evaluator.leg_minutes, evaluator.leg_cost, evaluator.evaluate, inlined=True)
also_compiled(evaluator.further_rules, evaluator.kilometres, evaluator.lay_out, inlined=True)
also_compiled(evaluator.paid_work, evaluator.lay_out_margins, inlined=True)
also_compiled(timing.put_off, timing.impose_break, timing.lift_break, timing.note_slack, inlined=True)
also_compiled(timing.may_need_no_break, timing.may_rest_after, time_cost.length_price, time_cost.priced, inlined=True)
also_compiled(evaluator.broken_limits, timing.earliest, timing.earliest_rested, timing.meets_break, timing.way_to_rest)
also_compiled(evaluator.price_times, time_cost.offer_times, time_cost.try_way, time_cost.note_promises)
also_compiled(time_cost.cheapest_times)


class Trial(NamedTuple):
    """One route, apart from any plan."""

    nodes: np.ndarray  # as the caller writes them
    totals: np.ndarray  # one record
    visits: np.ndarray
    loads: np.ndarray
    scratch: Scratch


def new_visits(shape: int | tuple[int, ...]) -> np.ndarray:
    """The evaluator's visits, with two fields for the search: see `State`."""
    return records(shape, node="i8", leave="f8", latest="f8", leg="f8", until="i8")


def new_trial(net: Network) -> Trial:
    size = 2 * net.requests + 2
    times = dict.fromkeys(("opens", "closes", "service", "lag", "limit", "start", "elapsed", "early", "late"), "f8")
    times |= dict.fromkeys(("rested", "safe", "promise"), "f8")
    schedule = records(1, **dict.fromkeys(("work", "price", "leave", "out", "waiting", "tight"), "f8"))
    stops = records(size, first_gap="i8", last_gap="i8", since="i8", **times)
    return Trial(
        nodes=np.zeros(2 * net.requests, np.int64),
        totals=records(1, length="i8", stops="i8", cost="f8"),
        visits=new_visits(size),
        loads=np.zeros((size, net.room.shape[1])),
        scratch=Scratch(stops, np.zeros(net.requests, np.int64), schedule),
    )


@kernel
def try_route(net: Network, k: int, nodes: np.ndarray, length: int, trial: Trial) -> int:
    """The rules that a vehicle of kind k breaks on the first `length` of `nodes`. The trial has its times and cost."""
    trial.totals[0].length = length
    for i in range(length):
        trial.visits[i + 1].node = nodes[i]
    return evaluate(net, k, trial.totals[0], trial.visits, trial.loads, trial.scratch)
