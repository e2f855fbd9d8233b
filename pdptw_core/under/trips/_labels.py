"""Storage for a pass over customers: the labels, the heap of extensions that wait, and the fronts that dominate.

Labels are taken in the order of a main resource, time or load. So a node's front need not hold that resource, and
it loses each label that a later one beats in all the others.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdptw_core.common.records import Record, records
from pdptw_core.model.jit import as_int, helper, kernel

_WAITING_PER_LABEL = 3

_COMPARED = {
    "cost": "f8",
    "other": "f8",  # the resource that is not the main one; 0 if it is not kept
    "left": "f8",  # when it left the depot, as far as releases care
    "odd": "i8",  # a bit for each subset row of which it has served one job since it last paid
    "more_odd": "i8",
    "memory": "i4",  # bit b stands for the customer `near[node, b]`
    "label": "i4",
}


class Labels(NamedTuple):
    """`further[label]`: its work, minus its latest time to leave, then the peak and collections of each dimension."""

    info: np.ndarray
    further: np.ndarray
    heap: np.ndarray
    arena: np.ndarray  # the fronts' entries; each front is a stretch of it, by rising cost
    tally: Record


def new_labels(capacity: int, dimensions: int) -> Labels:
    return Labels(
        info=records(capacity, time="f8", load="f8", **_COMPARED, node="i4", parent="i4"),
        further=np.zeros((capacity, 2 + 2 * dimensions)),
        heap=records(_WAITING_PER_LABEL * capacity, main="f8", cost="f8", node="i4", parent="i4"),
        arena=records(2 * capacity, **_COMPARED),
        tally=records(1, labels="i8", waiting="i8", entries="i8", full="?")[0],
    )


def new_fronts(nodes: int, bands: int) -> np.ndarray:
    """[node, band of the other resource]. `least` is the lowest cost filed in this band or a lower one."""
    fronts = records((nodes, bands), least="f8", first="i4", size="i4", space="i4")
    fronts["least"] = np.inf
    return fronts


def new_rivals(shape: tuple[int, int, int]) -> np.ndarray:
    """[node, sub-job, band]: the cheapest extension that has gone into the heap."""
    rivals = np.empty(shape, records(0, main="f8", **_COMPARED).dtype)
    rivals["cost"] = np.inf
    return rivals


@helper
def _move(heap: np.ndarray, source: int, target: int) -> None:
    old, new = heap[source], heap[target]
    new.main, new.cost, new.node, new.parent = old.main, old.cost, old.node, old.parent


@helper
def _before(entry: Record, main: float, cost: float) -> bool:
    return entry.main < main or (entry.main == main and entry.cost < cost)


@helper
def push(labels: Labels, main: float, label: Record) -> None:
    heap, i = labels.heap, labels.tally.waiting
    labels.tally.waiting += 1
    while i > 0 and not _before(heap[(i - 1) >> 1], main, label.cost):
        _move(heap, (i - 1) >> 1, i)
        i = (i - 1) >> 1
    heap[i].main, heap[i].cost, heap[i].node, heap[i].parent = main, label.cost, label.node, label.parent


@helper
def drop_first(labels: Labels) -> None:
    labels.tally.waiting -= 1
    heap, size, i = labels.heap, labels.tally.waiting, as_int(0)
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
def copy_compared(old: Record, new: Record) -> None:
    new.cost, new.other, new.left = old.cost, old.other, old.left
    new.odd, new.more_odd = old.odd, old.more_odd
    new.memory, new.label = old.memory, old.label


@helper
def file_in(labels: Labels, front: Record, new: Record) -> None:
    """Put a label into its place in a front. One that has no space left moves to a stretch twice as long."""
    arena, tally = labels.arena, labels.tally
    if front.size == front.space:
        space = max(2, 2 * front.space)
        if tally.entries + space > len(arena):
            tally.full = True
            return
        for position in range(front.size):
            copy_compared(arena[front.first + position], arena[tally.entries + position])
        front.first, front.space = tally.entries, space
        tally.entries += space
    position = front.first + front.size
    while position > front.first and arena[position - 1].cost > new.cost:
        copy_compared(arena[position - 1], arena[position])
        position -= 1
    copy_compared(new, arena[position])
    front.size += 1


@kernel
def trace(labels: np.ndarray, ends: np.ndarray, uses: np.ndarray, most: int, paths: np.ndarray) -> int:
    """Write the paths to these ends while they are not much alike: the end, the nodes backwards, and -1 - the root.

    A path is passed over if its customers are on average in `most` earlier ones. Returns how many were written.
    """
    written = 0
    for end in ends:
        length, used, label = 0, 0, end
        while labels[label].parent >= 0 and length < paths.shape[1] - 2:
            paths[written, 1 + length] = labels[label].node
            used += uses[labels[label].node]
            length += 1
            label = labels[label].parent
        if labels[label].parent < 0 and used < most * length:
            paths[written, 0], paths[written, 1 + length] = end, -1 - label
            for position in range(length):
                uses[paths[written, 1 + position]] += 1
            written += 1
            if written == len(paths):
                break
    return written
