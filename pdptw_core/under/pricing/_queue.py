"""The extensions that wait to become labels.

They are taken slice by slice of time, within a slice job by job, and at a job by time and cost. Only that last batch
is sorted, so the work stays in the processor's cache. The order only steers: a pass is valid in any.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdptw_core.common.records import Record, records
from pdptw_core.model.jit import helper

ENTRY_BYTES = 24
_SLICES, _CHUNK = 2048, 16


class Queue(NamedTuple):
    """A pile is a chain of chunks of entries, in no order."""

    entries: np.ndarray  # the batch is a heap at the front, and chunks are cut from the back
    by_slice: np.ndarray  # a pile for each slice
    by_node: np.ndarray  # the current slice, dealt into a pile for each node
    chain: np.ndarray  # [chunk]: the next in its pile, or among the free ones; -1 at the end
    state: Record


def new_queue(nodes: int, capacity: int) -> Queue:
    chunks = capacity // _CHUNK + _SLICES + 4 * nodes
    counts = dict.fromkeys(("waiting", "batch", "slice", "node", "free", "uncut"), "i8")
    return Queue(
        records(chunks * _CHUNK, time="f8", cost="f8", parent="i4", node="i4"),
        records(_SLICES, newest="i4", size="i4"),
        records(nodes, newest="i4", size="i4"),
        np.zeros(chunks, np.int32),
        records(1, **counts, opens="f8", slices_per_minute="f8")[0],
    )


@helper
def reset(queue: Queue, opens: float, closes: float, slice_minutes: float) -> None:
    """Empty the queue, for labels whose times lie between `opens` and `closes`."""
    state = queue.state
    state.waiting, state.batch, state.slice, state.node, state.free, state.uncut = 0, 0, 0, 0, -1, len(queue.chain)
    state.opens, state.slices_per_minute = opens, 1 / max(slice_minutes, (closes - opens) / _SLICES, 1e-6)
    for pile in queue.by_slice:
        pile.newest, pile.size = -1, 0
    for pile in queue.by_node:
        pile.newest, pile.size = -1, 0


@helper
def _grow(queue: Queue, pile: Record) -> int:
    """The place of a new entry in a pile."""
    state, offset = queue.state, pile.size & (_CHUNK - 1)
    if offset == 0:
        if state.free < 0:
            state.uncut -= 1
            state.free, queue.chain[state.uncut] = state.uncut, -1
        chunk = state.free
        state.free = queue.chain[chunk]
        queue.chain[chunk], pile.newest = pile.newest, chunk
    pile.size += 1
    return pile.newest * _CHUNK + offset


@helper
def _shrink(queue: Queue, pile: Record) -> int:
    """The place of the entry that leaves a pile. It holds that entry until another pile grows into it."""
    pile.size -= 1
    chunk, offset = pile.newest, pile.size & (_CHUNK - 1)
    if offset == 0:
        pile.newest = queue.chain[chunk]
        queue.chain[chunk], queue.state.free = queue.state.free, chunk
    return chunk * _CHUNK + offset


@helper
def push(queue: Queue, time: float, cost: float, parent: int, node: int) -> None:
    """Queue the extension of the label `parent` to `node`, in the slice of its time."""
    state = queue.state
    due = max(state.slice, int(min(_SLICES - 1, (time - state.opens) * state.slices_per_minute)))
    entry = queue.entries[_grow(queue, queue.by_slice[due])]
    entry.time, entry.cost, entry.parent, entry.node = time, cost, parent, node
    state.waiting += 1


@helper
def _before(one: Record, other: Record) -> bool:
    return (one.time < other.time) | ((one.time == other.time) & (one.cost < other.cost))


@helper
def _next_pile(queue: Queue) -> Record:
    state, entries = queue.state, queue.entries
    while not queue.by_node[state.node].size:
        state.node += 1
        if state.node == len(queue.by_node):
            while not queue.by_slice[state.slice].size:
                state.slice += 1
            state.node, pile = 0, queue.by_slice[state.slice]
            while pile.size:
                entry = entries[_shrink(queue, pile)]
                entries[_grow(queue, queue.by_node[entry.node])] = entry
    return queue.by_node[state.node]


@helper
def ready(queue: Queue) -> bool:
    """Bring the first waiting entry to the front. False if there is no room for that and for a push to every node."""
    state, entries, spare = queue.state, queue.entries, _CHUNK * len(queue.by_node)
    if state.batch + 2 * spare > state.uncut * _CHUNK:
        return False
    if not state.batch:
        pile = _next_pile(queue)
        if pile.size + spare > state.uncut * _CHUNK:
            return False
        while pile.size:
            entry, i = entries[_shrink(queue, pile)], state.batch
            while i > 0 and _before(entry, entries[(i - 1) >> 1]):
                entries[i] = entries[(i - 1) >> 1]
                i = (i - 1) >> 1
            entries[i] = entry
            state.batch += 1
    return True


@helper
def drop_first(queue: Queue) -> None:
    queue.state.waiting -= 1
    queue.state.batch -= 1
    entries, size, i = queue.entries, queue.state.batch, 0
    last = entries[size]
    while 2 * i + 1 < size:
        child = 2 * i + 1
        child += _before(entries[child + 1], entries[child]) & (child + 1 < size)
        if not _before(entries[child], last):
            break
        entries[i] = entries[child]
        i = child
    entries[i] = last
