"""The labelling pass over customers alone, with ng-memory (Baldacci, Mingozzi and Roberti, 2011).

Labels are taken in the order of a main resource, time or load, so each is compared only with those taken before it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdptw_core.common.records import Record, records
from pdptw_core.model.jit import as_int, helper, kernel
from pdptw_core.under.trips.structure import TripGraph

BUCKETS = 128
"""The sub-jobs of a customer: equal parts of its main resource's range, by which completions are looked up."""


class Cheapest(NamedTuple):
    """From a complete pass: `cost[node, b]` is the least of its labels whose main resource lies in sub-jobs 0 to b."""

    cost: np.ndarray
    low: np.ndarray  # [node]: where its first sub-job begins
    width: np.ndarray  # [node]
    by_time: bool


class Pass(NamedTuple):
    """One pass's view of the graph, and its labels. A memory's bit b stands for the customer `near[node, b]`."""

    reduced: np.ndarray  # [node, node]: a customer's dual is earned on the way in
    successors: np.ndarray  # [node, turn]: the customers that may follow, then -1
    near: np.ndarray  # [node, bit]; the depot stands for a bit that is not in use
    in_use: np.ndarray  # [node]: the mask of the bits that are
    bit_of: np.ndarray  # [node, other]: the other's bit in the node's memory, as a mask; 0 if it has none
    labels: np.ndarray
    heap: np.ndarray  # the extensions that wait
    cells: np.ndarray  # [node, memory]: the labels with just this memory, and the cheapest with any part of it
    queued: np.ndarray  # [node, sub-job, some bits of the memory]: the cheapest extension so far; see `_is_news`
    scale: np.ndarray  # [node]: sub-jobs to one unit of the main resource
    state: Record


def new_labels(capacity: int) -> tuple[np.ndarray, np.ndarray]:
    """Room for the labels and for the heap."""
    shared = {"cost": "f8", "main": "f8", "other": "f8", "node": "i4", "memory": "i4", "parent": "i4"}
    return records(capacity, **shared, next="i4"), records(2 * capacity, **shared)


def new_pass(
    reduced: np.ndarray,
    successors: np.ndarray,
    near: np.ndarray,
    room: tuple[np.ndarray, np.ndarray],
    span: np.ndarray,
    rough: bool,
) -> Pass:
    """`span` is the range of each node's main resource."""
    nodes, bits = near.shape
    shape = (nodes, BUCKETS // 2, 1) if rough else (nodes, BUCKETS, 1 << min(bits, 3))
    queued = records(shape, cost="f8", main="f8", other="f8", memory="i8")
    queued["cost"] = np.inf
    bit_of = np.zeros((nodes, nodes), np.int32)
    bit_of[np.arange(nodes)[:, None], near] = 1 << np.arange(bits)
    bit_of[:, -1] = 0
    cells = records((nodes, 1 if rough else 1 << bits), least="f8", other="f8", own="f8", head="i8")
    state = records(1, labels="i8", waiting="i8", full="?", by_time="?", both="?", rough="?", threshold="f8")[0]
    state["rough"] = rough
    return Pass(
        reduced,
        successors,
        near,
        bit_of.sum(axis=1),
        bit_of,
        *room,
        cells,
        queued,
        shape[1] / np.maximum(span, 1e-6),
        state,
    )


@helper
def rest_from(graph: TripGraph, back: Cheapest, j: int, time: float, load: float) -> float:
    """The least of the backward labels at j that fit after a start at `time`, with `load` for j and all before it."""
    most = -time if back.by_time else graph.room - load + graph.load[j]
    position = (most - back.low[j]) / back.width[j] + 1e-6
    return np.inf if position < 0 else back.cost[j, int(min(position, BUCKETS - 1))]


@helper
def _move(heap: np.ndarray, source: int, target: int) -> None:
    a, b = heap[source], heap[target]
    b.cost, b.main, b.other, b.node, b.memory, b.parent = a.cost, a.main, a.other, a.node, a.memory, a.parent


@helper
def _before(entry: Record, main: float, cost: float) -> bool:
    return entry.main < main or (entry.main == main and entry.cost < cost)


@helper
def _push(run: Pass, main: float, cost: float) -> Record:
    """The place in the heap for an extension, which the caller fills."""
    heap, i = run.heap, run.state.waiting
    run.state.waiting += 1
    while i > 0 and not _before(heap[(i - 1) >> 1], main, cost):
        _move(heap, (i - 1) >> 1, i)
        i = (i - 1) >> 1
    heap[i].main, heap[i].cost = main, cost
    return heap[i]


@helper
def _drop_first(run: Pass) -> None:
    run.state.waiting -= 1
    heap, size, i = run.heap, run.state.waiting, as_int(0)
    while 2 * i + 1 < size:
        child = 2 * i + 1
        if child + 1 < size and _before(heap[child + 1], heap[child].main, heap[child].cost):
            child += 1
        if not _before(heap[child], heap[size].main, heap[size].cost):
            break
        _move(heap, child, i)
        i = child
    _move(heap, size, i)


@helper
def _surely_dominated(run: Pass, node: int, memory: int, cost: float, other: float) -> bool:
    """A rough pass compares costs alone."""
    cell = run.cells[node, 0 if run.state.rough else memory]
    return cell.least <= cost and (cell.other <= other or run.state.rough)


@helper
def _dominated(run: Pass, node: int, memory: int, cost: float, other: float) -> bool:
    if run.state.rough or run.cells[node, memory].least > cost or _surely_dominated(run, node, memory, cost, other):
        return _surely_dominated(run, node, memory, cost, other)
    part = memory
    while True:
        label = run.cells[node, part].head if run.cells[node, part].own <= cost else -1
        while label >= 0:
            if run.labels[label].cost <= cost and run.labels[label].other <= other:
                return True
            label = as_int(run.labels[label].next)
        if part == 0:
            return False
        part = (part - 1) & memory


@helper
def _file(run: Pass, label: int) -> None:
    new = run.labels[label]
    memory = 0 if run.state.rough else as_int(new.memory)
    cells, rest = run.cells[new.node], 0 if run.state.rough else run.in_use[new.node] & ~memory
    new.next, cells[memory].head, cells[memory].own = cells[memory].head, label, min(cells[memory].own, new.cost)
    more = rest
    while True:
        if new.cost < cells[memory | more].least:
            cells[memory | more].least, cells[memory | more].other = new.cost, new.other
        if more == 0:
            return
        more = (more - 1) & rest


@helper
def _queued_at(graph: TripGraph, run: Pass, node: int, main: float, memory: int) -> Record:
    position = (main - (graph.opens[node] if run.state.by_time else 0.0)) * run.scale[node]
    return run.queued[node, int(min(position, run.queued.shape[1] - 1)), memory & (run.queued.shape[2] - 1)]


@helper
def _is_news(rival: Record, rough: bool, cost: float, main: float, other: float, memory: int) -> bool:
    """False if an extension that went into the heap before is as good. A rough pass compares costs alone."""
    if cost < rival.cost:
        rival.cost, rival.main, rival.other, rival.memory = cost, main, other, memory
        return True
    return not rough and (main < rival.main or other < rival.other or rival.memory & ~memory != 0)


@helper
def _extend(graph: TripGraph, run: Pass, back: Cheapest, label: int) -> None:
    old, state = run.labels[label], run.state
    i, (time, load) = as_int(old.node), (old.main, old.other) if state.by_time else (old.other, old.main)
    for j in run.successors[i]:
        if j < 0:
            break
        start, held = max(graph.opens[j], time + graph.lag[i, j]), load + graph.load[j]
        main, other = (start, held) if state.by_time else (held, start)
        late, heavy = start > graph.closes[j], held > graph.room
        if old.memory & run.bit_of[i, j] or ((late or heavy) if state.both else late if state.by_time else heavy):
            continue
        if (
            state.threshold < np.inf
            and old.cost + graph.cost[i, j] + rest_from(graph, back, j, start, held) >= state.threshold
        ):
            continue
        if state.rough and _queued_at(graph, run, j, main, as_int(0)).cost <= old.cost + run.reduced[i, j]:
            continue
        memory, cost, other = as_int(run.bit_of[j, i]), old.cost + run.reduced[i, j], other if state.both else 0.0
        for bit in range(run.near.shape[1]):
            if old.memory >> bit & 1:
                memory |= run.bit_of[j, run.near[i, bit]]
        if _surely_dominated(run, j, memory, cost, other):
            continue
        if _is_news(_queued_at(graph, run, j, main, memory), state.rough, cost, main, other, memory):
            entry = _push(run, main, cost)
            entry.other, entry.node, entry.memory, entry.parent = other, j, memory, label


@kernel
def advance(graph: TripGraph, run: Pass, back: Cheapest, turns: int) -> None:
    """Take up to `turns` extensions. The pass is complete once it has labels, none waits, and it is not `full`."""
    state, depot = run.state, len(graph.opens) - 1
    if state.labels == 0:
        for node in range(depot):
            for cell in run.cells[node, : 1 if state.rough else run.in_use[node] + 1]:
                cell.least, cell.other, cell.own, cell.head = np.inf, np.inf, np.inf, -1
        root, state.labels = run.labels[0], 1
        root.cost, root.node, root.memory, root.parent = 0.0, depot, 0, -1
        root.main, root.other = (graph.opens[depot], 0.0) if state.by_time else (0.0, graph.opens[depot])
        _extend(graph, run, back, state.labels - 1)
    for _ in range(turns):
        state.full = state.labels == len(run.labels) or state.waiting + depot >= len(run.heap)
        if state.full or not state.waiting:
            return
        first, new = run.heap[0], run.labels[state.labels]
        new.cost, new.main, new.other = first.cost, first.main, first.other
        new.node, new.memory, new.parent = first.node, first.memory, first.parent
        _drop_first(run)
        if state.rough and _queued_at(graph, run, as_int(new.node), new.main, as_int(0)).cost < new.cost:
            continue
        if not _dominated(run, as_int(new.node), as_int(new.memory), new.cost, new.other):
            _file(run, state.labels)
            state.labels += 1
            _extend(graph, run, back, state.labels - 1)
