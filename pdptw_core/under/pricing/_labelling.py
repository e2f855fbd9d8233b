"""The labelling pass that prices routes or lists them. docs/method.md says why each rule keeps the bound valid."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdptw_core.common.records import Record
from pdptw_core.model.graph import Graph
from pdptw_core.model.jit import as_int, helper, kernel
from pdptw_core.model.partition import Partition, sub_job_at
from pdptw_core.under.branching.penalties import SubsetRows, penalty
from pdptw_core.under.pricing._queue import drop_first, push, ready, reset
from pdptw_core.under.pricing._resources import begin, extend, no_worse, wait_cost
from pdptw_core.under.pricing.labels import (
    Labels,
    any_as_good,
    claim,
    clear,
    file_label,
    has,
    link_in,
    list_members,
)


class Pass(NamedTuple):
    """One pass's view of the graph, and its scratch space."""

    reduced: np.ndarray  # [node, node]: reduced costs; a request's dual is earned at its pickup
    links: np.ndarray
    rows: SubsetRows  # they count pickups, so passing over a delivery changes nothing for them
    width: np.ndarray  # [node]: an arrival counts as the start of its sub-job of this width; 0 keeps it exact
    remembered: np.ndarray  # [node, word]: the requests that a label still remembers there
    strict: np.ndarray  # [word]: the requests whose delivery cannot be passed over
    stand_ins: np.ndarray  # the requests that are on board at the start
    owed: np.ndarray  # [request]: what the completion bound takes off at its delivery, to be given back
    refund: np.ndarray  # [request]: what both halves of a joined route take off when it is on board between them
    duals: np.ndarray  # [request]: what both halves take off when they meet at its pickup
    pickups: np.ndarray  # [node, turn]: the pickups that may follow, by falling last chance; then -1
    expiry: np.ndarray  # [node, turn]: all requests, by the rising last time at which their pickup is in reach
    grid: Partition
    onward: np.ndarray  # [sub-job of the grid]: the completion bound; empty if there is none
    beam: np.ndarray  # [node, number on board, place]: the best scores so far; empty in an exact pass
    expired: np.ndarray  # [node, word], then one more word: how many of `expiry` are in it
    taken: np.ndarray  # [node, node]: the earliest arrival by each link that a pass has taken; empty if not wanted
    sets: np.ndarray
    load: np.ndarray
    wanted: Record
    rules: Record


@helper
def _arrival(graph: Graph, run: Pass, i: int, j: int, time: float) -> float:
    arrival = max(graph.opens[j], time + graph.lag[i, j])
    if arrival > graph.closes[j]:
        return np.inf
    if run.width[j] > 0:
        return max(time, arrival - (arrival - graph.opens[j]) % run.width[j])
    return arrival


@helper
def _can_deliver_pairs(graph: Graph, i: int, time: float, members: np.ndarray) -> bool:
    n = graph.requests
    for first in range(len(members)):
        a = n + members[first]
        at_a = max(graph.opens[a], time + graph.shortest[i, a])
        for second in range(first):
            b = n + members[second]
            if at_a + graph.shortest[a, b] > graph.closes[b]:
                if max(graph.opens[b], time + graph.shortest[i, b]) + graph.shortest[b, a] > graph.closes[a]:
                    return False
    return True


@helper
def _take_link(run: Pass, labels: Labels, label: int, j: int, time: float, cost: float) -> None:
    if len(run.taken):
        run.taken[labels.info[label].node, j] = min(run.taken[labels.info[label].node, j], time)
    push(labels.queue, time, cost, label, j)


@helper
def _offer(graph: Graph, run: Pass, labels: Labels, back: Labels, label: int, j: int, owed: float) -> None:
    """Queue the extension of a label to j, unless it can lead to nothing below the threshold."""
    n, info, rules, count = graph.requests, labels.info[label], run.rules, labels.tally.members
    i, cost = as_int(info.node), info.cost + run.reduced[info.node, j]
    time = _arrival(graph, run, i, j, info.time)
    if time == np.inf:
        return
    if rules.limited:
        cost += wait_cost(graph, labels.limits[label], i, j)
    if j == 2 * n + 1:
        if cost < rules.threshold:
            _take_link(run, labels, label, j, time, cost)
        return
    score = cost + owed + (run.owed[j] if j < n else -run.owed[j - n])
    if len(run.onward) and score + run.onward[sub_job_at(run.grid, j, time)] >= rules.threshold:
        return
    if len(run.beam) and score >= run.beam[j, min(count + (1 if j < n else -1), run.beam.shape[1] - 1), -1]:
        return
    refund = run.duals[j] if j < n else 0.0
    for position in range(count):
        d = n + labels.members[position]
        if d != j and _out_of_reach(graph, j, time, d):
            return
        refund += run.refund[d - n]
    if rules.joining:
        # Some backward label from j must fit: in time, with a subset on board, and no request that is done already.
        wanted = run.wanted
        wanted.time, wanted.cost, wanted.stops = -time, rules.threshold - cost - refund, graph.max_stops - info.stops
        wanted.like = -1
        for word in range(run.sets.shape[1]):
            done = labels.memory[label, word] if rules.listing else 0
            run.sets[0, word], run.sets[1, word] = ~done | labels.aboard[label, word], 0
        if not any_as_good(back, j + n if j < n else j - n, wanted, labels.members[:count], run.sets):
            return
    _take_link(run, labels, label, j, time, cost)


@helper
def _extend(graph: Graph, run: Pass, labels: Labels, back: Labels, label: int) -> None:
    n, info, count, owed = graph.requests, labels.info[label], labels.tally.members, 0.0
    i = info.node
    for dimension in range(len(run.load)):
        run.load[dimension] = 0.0
    for position in range(count):
        owed += run.owed[labels.members[position]]
        for dimension in range(len(run.load)):
            run.load[dimension] += graph.load[labels.members[position], dimension]
    for request in run.stand_ins:  # a listing knows a label's whole past, and so which loads stay on board for good
        if run.rules.listing and not has(labels.aboard[label], request) and not has(labels.memory[label], request):
            for dimension in range(len(run.load)):
                run.load[dimension] += graph.load[request, dimension]
    for position in range(max(1, count)):
        j = n + labels.members[position] if count else 2 * n + 1
        if run.links[i, j] and info.stops + graph.is_stop[j] <= graph.max_stops:
            _offer(graph, run, labels, back, label, j, owed)
    for j in run.pickups[i]:
        if j < 0 or info.time + graph.lag[i, j] > graph.closes[j]:
            break
        fits = info.stops + graph.is_stop[j] + graph.is_stop[j + n] <= graph.max_stops
        for dimension in range(len(run.load)):
            fits &= graph.aboard[j] or run.load[dimension] + graph.load[j, dimension] <= graph.room[dimension]
        if fits and not has(labels.memory[label], j) and not has(labels.aboard[label], j):
            _offer(graph, run, labels, back, label, j, owed)


@helper
def _out_of_reach(graph: Graph, i: int, time: float, j: int) -> bool:
    return time + graph.shortest[i, j] > graph.closes[j]


@helper
def _expire(graph: Graph, run: Pass, i: int, time: float) -> None:
    """Bring the set of pickups that are out of reach from i up to `time`. It was last set for a time close to this."""
    expired = run.expired[i]
    while True:
        count = expired[-1]
        if count < graph.requests and _out_of_reach(graph, i, time, run.expiry[i, count]):
            request, expired[-1] = run.expiry[i, count], count + 1
        elif count > 0 and not _out_of_reach(graph, i, time, run.expiry[i, count - 1]):
            request, expired[-1] = run.expiry[i, count - 1], count - 1
        else:
            return
        expired[request >> 6] ^= 1 << (request & 63)


@helper
def _dominated(graph: Graph, run: Pass, labels: Labels, label: int) -> bool:
    info, wanted, words = labels.info[label], run.wanted, run.sets.shape[1]
    i, expired = as_int(info.node), run.expired[info.node]
    _expire(graph, run, i, info.time)
    for word in range(words):
        run.sets[0, word] = -1 if len(run.beam) else labels.memory[label, word] | expired[word]
        run.sets[1, word] = labels.aboard[label, word] & run.strict[word]
    wanted.time, wanted.cost, wanted.stops = info.time, info.cost, info.stops
    wanted.odd, wanted.more_odd = info.odd, info.more_odd
    wanted.like = label if run.rules.limited else -1
    return any_as_good(labels, i, wanted, labels.members[: labels.tally.members], run.sets)


@helper
def _enters_beam(run: Pass, labels: Labels, label: int) -> bool:
    score, count = labels.info[label].cost, labels.tally.members
    for position in range(count):
        score += run.owed[labels.members[position]]
    scores = run.beam[labels.info[label].node, min(count, run.beam.shape[1] - 1)]
    place = len(scores) - 1
    if score >= scores[place]:
        return False
    while place > 0 and scores[place - 1] > score:
        scores[place] = scores[place - 1]
        place -= 1
    scores[place] = score
    return True


@helper
def _first_of_its_kind(run: Pass, labels: Labels, label: int) -> bool:
    """In a listing, a label gives way only to one with the same requests done and on board, no later or dearer."""
    info, key = labels.info[label], as_int(labels.info[label].node)
    for word in range(labels.aboard.shape[1]):
        for bits in (labels.aboard[label, word], labels.memory[label, word]):
            key = (key ^ bits) * 0x2545F4914F6CDD1D
            key ^= (key >> 29) & 0x7FFFFFFFF
    slot = claim(labels, key & 0x7FFFFFFFFFFFFFFF)
    other = labels.trie[slot].head
    while other >= 0:
        rival = labels.info[other]
        same = rival.node == info.node and rival.cost <= info.cost + 1e-11 and rival.price <= info.price
        same &= rival.time <= info.time
        for word in range(labels.aboard.shape[1]):
            same &= labels.aboard[other, word] == labels.aboard[label, word]
            same &= labels.memory[other, word] == labels.memory[label, word]
        saving, rate = min(info.cost - rival.cost, info.price - rival.price), run.wanted.rate
        if same and (not run.rules.limited or no_worse(labels.limits[other], labels.limits[label], rate, saving)):
            return False
        other = rival.next
    link_in(labels, slot, label)
    return True


@helper
def _take_first(graph: Graph, run: Pass, labels: Labels) -> None:
    """Turn the queue's earliest extension into the next label, which is not yet counted."""
    n, label, entry = graph.requests, labels.tally.labels, labels.queue.entries[0]
    info, parent, j = labels.info[label], entry.parent, entry.node
    info.node, info.parent, info.time, info.cost = j, parent, entry.time, entry.cost
    info.stops = labels.info[parent].stops + graph.is_stop[j]
    info.price = labels.info[parent].price + graph.cost[labels.info[parent].node, j]
    if run.rules.limited:
        info.price += wait_cost(graph, labels.limits[parent], as_int(labels.info[parent].node), as_int(j))
    drop_first(labels.queue)
    odd = labels.info[parent].odd & run.rows.remembered[j, 0]
    more_odd = labels.info[parent].more_odd & run.rows.remembered[j, 1]
    info.cost += penalty(run.rows.penalties, odd & run.rows.member[j, 0], more_odd & run.rows.member[j, 1])
    info.odd, info.more_odd = odd ^ run.rows.member[j, 0], more_odd ^ run.rows.member[j, 1]
    for word in range(labels.aboard.shape[1]):
        labels.aboard[label, word] = labels.aboard[parent, word]
        labels.memory[label, word] = labels.memory[parent, word] & run.remembered[j, word]
    if j < 2 * n:
        request = j % n
        labels.aboard[label, request >> 6] ^= 1 << (request & 63)
        if j >= n:
            labels.memory[label, request >> 6] |= 1 << (request & 63)
    list_members(labels, labels.aboard[label])


@kernel
def begin_pass(graph: Graph, run: Pass, labels: Labels, back: Labels) -> None:
    """Empty the labels and the queue, and put one label at the source."""
    clear(labels, len(graph.opens))
    reset(labels.queue, graph.opens[-2], graph.closes[-1], run.rules.slice)
    root = labels.info[0]
    root.node, root.parent, root.time = 2 * graph.requests, -1, graph.opens[-2]
    root.cost, root.price, root.stops = 0.0, 0.0, 0
    root.odd, root.more_odd = 0, 0
    for word in range(labels.aboard.shape[1]):
        labels.aboard[0, word] = labels.memory[0, word] = 0
    labels.tally.labels, labels.tally.members = 1, 0
    if run.rules.limited:
        begin(graph, labels.limits[0])
    _extend(graph, run, labels, back, labels.tally.labels - 1)


@kernel
def continue_pass(graph: Graph, run: Pass, labels: Labels, back: Labels, turns: int) -> None:
    """Take up to `turns` extensions off the queue. The pass is complete when it is empty and `full` is not set."""
    tally, nodes = labels.tally, len(graph.opens)
    for _ in range(turns):
        if not labels.queue.state.waiting:
            return
        crowded = tally.labels == len(labels.info) or 4 * (tally.slots + nodes) > 3 * len(labels.trie)
        tally.full = crowded or not ready(labels.queue)
        if tally.full:
            return
        _take_first(graph, run, labels)
        label, info = tally.labels, labels.info[tally.labels]
        if run.rules.limited:
            before, i, j = labels.limits[info.parent], as_int(labels.info[info.parent].node), as_int(info.node)
            info.time = extend(graph, before, labels.limits[label], i, j)
            if info.time == np.inf:
                continue
        if run.rules.listing:
            if not (run.rules.inexact or _first_of_its_kind(run, labels, label)):
                continue
        elif info.node != nodes - 1:
            if not _can_deliver_pairs(graph, as_int(info.node), info.time, labels.members[: tally.members]):
                continue
            if _dominated(graph, run, labels, label):
                continue
            if len(run.beam) and not _enters_beam(run, labels, label):
                continue
            file_label(labels, label)
        tally.labels += 1
        if info.node != nodes - 1:
            _extend(graph, run, labels, back, label)


@kernel
def add_passers_by(graph: Graph, run: Pass, labels: Labels, first: int, last: int) -> None:
    """After a complete pass: let labels `first` to `last` call at the deliveries that they do not owe.

    A label that dominates by a subset passes over deliveries, so without this it would stand for no route there.
    """
    n, tally, wanted = graph.requests, labels.tally, run.wanted
    wanted.like = -1
    for parent in range(first, last):
        info, count = labels.info[parent], list_members(labels, labels.aboard[parent])
        for word in range(run.sets.shape[1]):
            run.sets[0, word], run.sets[1, word] = labels.memory[parent, word], 0
        for j in range(n, 2 * n):
            if not run.links[info.node, j] or has(labels.aboard[parent], j - n) or has(run.strict, j - n):
                continue
            wanted.time, wanted.stops = _arrival(graph, run, as_int(info.node), j, info.time), info.stops
            wanted.cost = info.cost + run.reduced[info.node, j]
            if wanted.time == np.inf or any_as_good(labels, j, wanted, labels.members[:count], run.sets):
                continue
            if tally.labels == len(labels.info) or 4 * (tally.slots + n) > 3 * len(labels.trie):
                tally.full = True
                return
            label, new = tally.labels, labels.info[tally.labels]
            new.node, new.parent, new.time, new.cost, new.stops = j, parent, wanted.time, wanted.cost, wanted.stops
            new.odd, new.more_odd = 0, 0
            for word in range(run.sets.shape[1]):
                labels.aboard[label, word] = labels.aboard[parent, word]
                labels.memory[label, word] = labels.memory[parent, word]
            file_label(labels, label)
            tally.labels += 1
