"""The labelling pass over customers alone, with ng-memory (Baldacci, Mingozzi and Roberti, 2011).

The main resource is time if the pass keeps it, and otherwise load. If it keeps both, load is the other one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdptw_core.common.records import Record
from pdptw_core.model.jit import as_int, helper, kernel
from pdptw_core.under.branching.penalties import SubsetRows, lowest_bit, penalty
from pdptw_core.under.trips._completions import Completions, can_join, least_rest
from pdptw_core.under.trips._labels import Labels, copy_compared, drop_first, file_in, push
from pdptw_core.under.trips._timing import start_at
from pdptw_core.under.trips.graph import TripGraph


class Successors(NamedTuple):
    """The links that a pass tries, as [node, turn]."""

    counts: np.ndarray  # [node]
    customers: np.ndarray
    reduced: np.ndarray
    last_chance: np.ndarray  # the latest start at the node that is in time for the customer


class Pass(NamedTuple):
    """One pass's view of the graph, and its scratch space."""

    reduced: np.ndarray  # [node, node]: a customer's dual is earned on the way in
    successors: Successors
    near: np.ndarray  # [node, bit]: the customers that a label remembers there; the rest are the last node
    bit_of: np.ndarray  # [node, other]: the other's bit in the node's memory, as a mask; 0 if it has none
    rows: SubsetRows
    rest: Completions
    fronts: np.ndarray
    ceiling: np.ndarray  # [band of the load before it, node]: no extension that costs so much is of any use
    rivals: np.ndarray
    per_minute: np.ndarray  # [node]: the share of its window
    taken: np.ndarray  # [node, node]: the links by which a label may end below the threshold, if there is no ceiling
    chosen: np.ndarray  # scratch: the customers that are under the ceiling
    rules: Record


@helper
def _part(share: float, parts: int) -> int:
    return int(max(0.0, min(share * parts, parts - 1)))


@helper
def _band(run: Pass, label: Record) -> int:
    return _part(label.other * run.rules.per_load, run.fronts.shape[1])


@helper
def _rival(graph: TripGraph, run: Pass, label: Record) -> Record:
    main = label.load * run.rules.per_load
    if run.rules.keeps_time:
        main = (label.time - graph.opens[label.node]) * run.per_minute[label.node]
    _, sub_jobs, bands = run.rivals.shape
    return run.rivals[label.node, _part(main, sub_jobs), _part(label.other * run.rules.per_load, bands)]


@helper
def _as_good(run: Pass, labels: Labels, one: Record, other: Record) -> bool:
    """Apart from the main resource. A `forgetful` pass lets any memory do, and so proves nothing."""
    if one.cost > other.cost or one.other > other.other or one.left < other.left:
        return False
    if run.rules.forgetful:
        return True
    if one.memory & ~other.memory:
        return False
    for field in range(run.rules.first_further, run.rules.last_further):
        if labels.further[one.label, field] > labels.further[other.label, field]:
            return False
    return one.cost + penalty(run.rows.penalties, one.odd & ~other.odd, one.more_odd & ~other.more_odd) <= other.cost


@helper
def _dominated(run: Pass, labels: Labels, new: Record, band: int) -> bool:
    """A `rough` pass compares only costs and bands."""
    if run.rules.rough:
        return run.fronts[new.node, band].least <= new.cost
    for lower in range(band, -1, -1):
        front = run.fronts[new.node, lower]
        if front.least > new.cost:
            return False
        for position in range(front.first, front.first + front.size):
            if labels.arena[position].cost > new.cost:
                break
            if _as_good(run, labels, labels.arena[position], new):
                return True
    return False


@helper
def _lower_the_ceiling(graph: TripGraph, run: Pass, new: Record) -> None:
    """A label that remembers nothing dominates each later one that is dearer and no lighter."""
    rules, j, bands = run.rules, new.node, len(run.ceiling)
    if (new.memory and not rules.forgetful) or new.left < rules.left_for_ceiling:
        return
    cost = new.cost + (0.0 if rules.forgetful else penalty(run.rows.penalties, new.odd, new.more_odd))
    before = (new.other - graph.load[j]) * rules.per_load * bands
    for band in range(max(0, int(np.ceil(before))), bands):
        if run.ceiling[band, j] <= cost:
            return
        run.ceiling[band, j] = cost


@helper
def _file(run: Pass, labels: Labels, new: Record, band: int) -> None:
    for higher in range(band, run.fronts.shape[1]):
        if run.fronts[new.node, higher].least <= new.cost:
            break
        run.fronts[new.node, higher].least = new.cost
    if run.rules.rough:
        return
    front, kept = run.fronts[new.node, band], 0
    for position in range(front.size):
        entry = labels.arena[front.first + position]
        if not _as_good(run, labels, new, entry):
            if kept < position:
                copy_compared(entry, labels.arena[front.first + kept])
            kept += 1
    front.size = kept
    file_in(labels, front, new)


@helper
def _keeps_further_limits(graph: TripGraph, run: Pass, labels: Labels, new: Record) -> bool:
    """Fill in the hours and the further loads, as far as the pass keeps them."""
    further, parent, label, j = labels.further, new.parent, new.label, new.node
    if run.rules.first_further == 0:
        further[label, 0] = further[parent, 0] + graph.lag[labels.info[parent].node, j]
        further[label, 1] = max(further[parent, 1], further[label, 0] - graph.closes[j])
        if max(further[label, 0], new.time + further[label, 1]) > graph.longest:
            return False
    for dimension in range(run.rules.last_further // 2 - 1):
        peak, collected = 2 + 2 * dimension, 3 + 2 * dimension
        further[label, collected] = further[parent, collected] + graph.collected[j, dimension]
        further[label, peak] = max(further[parent, peak] + graph.delivered[j, dimension], further[label, collected])
        if further[label, peak] > graph.rooms[dimension]:
            return False
    return True


@helper
def _arrive(graph: TripGraph, run: Pass, old: Record, j: int, new: Record) -> bool:
    """Fill in an extension's time, load and cost before any penalty. Returns whether it is within their limits."""
    new.node, new.parent = j, old.label
    new.cost = old.cost + run.reduced[old.node, j]
    new.time = start_at(graph, j, old.time + graph.lag[old.node, j])
    new.load = old.load + graph.load[j]
    too_late = run.rules.keeps_time and new.time > graph.closes[j]
    return not (too_late or (run.rules.keeps_load and new.load > graph.room))


@helper
def _carry_over(run: Pass, old: Record, new: Record) -> None:
    """Fill in what an extension still remembers on its arrival."""
    i, j = old.node, new.node
    memory, bits = as_int(run.bit_of[j, i]), as_int(old.memory)
    while bits:
        memory |= run.bit_of[j, run.near[i, lowest_bit(bits)]]
        bits &= bits - 1
    new.memory = memory
    new.odd = old.odd & run.rows.remembered[j, 0]
    new.more_odd = old.more_odd & run.rows.remembered[j, 1]
    new.left = old.left


@helper
def _serve(graph: TripGraph, run: Pass, labels: Labels, new: Record) -> bool:
    """Fill in the rest of an extension. Returns whether it is within the further limits."""
    rules, member, j = run.rules, run.rows.member, new.node
    new.other = new.load if rules.keeps_time and rules.keeps_load else 0.0
    new.cost += penalty(run.rows.penalties, new.odd & member[j, 0], new.more_odd & member[j, 1])
    new.odd ^= member[j, 0]
    new.more_odd ^= member[j, 1]
    return rules.first_further == rules.last_further or _keeps_further_limits(graph, run, labels, new)


@helper
def _choose(run: Pass, old: Record) -> int:
    """Write the customers that a quick look does not rule out to `chosen`. Returns how many. Most are ruled out."""
    i, cost, time, links, count = old.node, old.cost, old.time, run.successors, 0
    band = _part(old.load * run.rules.per_load, len(run.ceiling))
    for turn in range(links.counts[i]):
        j = links.customers[i, turn]
        run.chosen[count] = j
        count += (cost + links.reduced[i, turn] < run.ceiling[band, j]) & (time <= links.last_chance[i, turn])
    return count


@helper
def _extend(graph: TripGraph, run: Pass, labels: Labels, label: int) -> None:
    """Queue the extensions that may lead below the threshold. Each is tried out in the next free label."""
    old, new, rules = labels.info[label], labels.info[labels.tally.labels], run.rules
    new.label = labels.tally.labels
    for turn in range(_choose(run, old)):
        j = run.chosen[turn]
        if old.memory & run.bit_of[old.node, j] or graph.release[j] > old.left or not _arrive(graph, run, old, j, new):
            continue
        least = least_rest(graph, run.rest, new)
        if new.cost + least >= rules.threshold:
            continue
        _carry_over(run, old, new)
        if least > -np.inf and not can_join(graph, run.rest, run.rows.penalties, new, least, rules.threshold):
            continue
        run.taken[old.node, j] = True
        if not _serve(graph, run, labels, new):
            continue
        rival, main = _rival(graph, run, new), new.time if rules.keeps_time else new.load
        if new.cost >= rival.cost:
            is_plain = rules.first_further == rules.last_further
            if rules.rough or (is_plain and rival.main <= main and _as_good(run, labels, rival, new)):
                continue
        if _dominated(run, labels, new, _band(run, new)):
            continue
        if new.cost < rival.cost:
            copy_compared(new, rival)
            rival.main = main
        push(labels, main, new)


@kernel
def advance(graph: TripGraph, run: Pass, labels: Labels, turns: int) -> None:
    """Take up to `turns` extensions. The pass is complete once no root is left, none waits, and it is not full."""
    tally, rules, nodes = labels.tally, run.rules, len(graph.opens)
    for _ in range(turns):
        tally.full |= tally.labels + 2 >= len(labels.info) or tally.waiting + nodes >= len(labels.heap)
        if tally.full or not (rules.roots_left or tally.waiting):
            return
        if rules.roots_left:
            rules.roots_left -= 1
            label = as_int(rules.roots_left)
        else:
            label = _take_first(graph, run, labels)
        if label >= 0:
            _extend(graph, run, labels, label)


@helper
def _take_first(graph: TripGraph, run: Pass, labels: Labels) -> int:
    """Make the heap's first extension a label, and return that; or -1 if it is dominated by now."""
    label = labels.tally.labels
    old, new = labels.info[labels.heap[0].parent], labels.info[label]
    new.label = label
    _arrive(graph, run, old, as_int(labels.heap[0].node), new)
    _carry_over(run, old, new)
    _serve(graph, run, labels, new)
    drop_first(labels)
    band = _band(run, new)
    if (run.rules.rough and _rival(graph, run, new).cost < new.cost) or _dominated(run, labels, new, band):
        return -1
    _lower_the_ceiling(graph, run, new)
    _file(run, labels, new, band)
    labels.tally.labels += 1
    return label
