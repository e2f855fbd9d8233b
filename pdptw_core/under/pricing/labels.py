"""Storage for labelling: the labels, their queue, and a trie that finds the labels with a subset on board."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pdptw_core.common.records import Record, records
from pdptw_core.model.jit import as_int, helper
from pdptw_core.under.branching.penalties import MOST_SUBSET_ROWS, lowest_bit, penalty
from pdptw_core.under.pricing._queue import ENTRY_BYTES, Queue, new_queue
from pdptw_core.under.pricing._resources import WIDTH, no_worse

_QUEUE_PER_LABEL = 8
_NUMBERS = dict.fromkeys(("node", "parent", "next", "stops"), "i4")
_FIGURES = dict.fromkeys(("time", "cost", "least", "price"), "f8")


class Labels(NamedTuple):
    """Sets of requests are bit sets of 64-bit words. Slot j of the trie is the root for node j."""

    info: np.ndarray
    aboard: np.ndarray  # [label, word]
    memory: np.ndarray  # [label, word]: the requests that it may not pick up again
    limits: np.ndarray  # [label, field]: see `_resources`; without fields on a graph that has no limits
    queue: Queue
    trie: np.ndarray  # an open hash table; a slot is a set on board, keyed by its parent and its last request
    stack: np.ndarray
    members: np.ndarray  # scratch: the requests of one set, ascending
    penalties: np.ndarray  # of the subset rows in this pass
    tally: Record


def bytes_per_label(requests: int, limited: bool) -> int:
    return (8 * WIDTH if limited else 0) + 64 + 16 * (requests // 64 + 1) + ENTRY_BYTES * _QUEUE_PER_LABEL + 32 * 4


def new_labels(requests: int, capacity: int, limited: bool) -> Labels:
    words = requests // 64 + 1
    slots = 1 << (2 * capacity + 8 * requests + 64).bit_length()
    return Labels(
        records(capacity, **_NUMBERS, **_FIGURES, odd="i8", more_odd="i8"),
        np.zeros((capacity, words), np.int64),
        np.zeros((capacity, words), np.int64),
        np.zeros((capacity, WIDTH if limited else 0)),
        new_queue(2 * requests + 2, capacity * _QUEUE_PER_LABEL),
        records(slots, key="i8", children="i8", least="f8", head="i8"),
        np.zeros(((requests + 2) ** 2, 2), np.int64),
        np.zeros(requests + 1, np.int64),
        np.zeros(MOST_SUBSET_ROWS + 1),
        records(1, labels="i8", slots="i8", members="i8", full="?", cut_short="?")[0],
    )


@helper
def clear(labels: Labels, nodes: int) -> None:
    """Forget all labels, leaving an empty root in the trie for each node."""
    for i in range(len(labels.trie)):
        slot = labels.trie[i]
        slot.key, slot.children, slot.least, slot.head = (-2 if i < nodes else -1), 0, np.inf, -1
    tally = labels.tally
    tally.labels, tally.slots, tally.full, tally.cut_short = 0, nodes, False, False


@helper
def has(bits: np.ndarray, member: int) -> bool:
    """Whether a bit set holds `member`."""
    return (bits[member >> 6] >> (member & 63)) & 1 != 0


@helper
def list_members(labels: Labels, bits: np.ndarray) -> int:
    """Write a bit set's members to `labels.members`. Returns how many there are."""
    count = 0
    for word in range(len(bits)):
        rest = bits[word]
        while rest:
            labels.members[count] = 64 * word + lowest_bit(rest)
            rest &= rest - 1
            count += 1
    labels.tally.members = count
    return count


@helper
def slot_of(labels: Labels, key: int) -> int:
    """The slot that holds `key`, or the free one where it belongs."""
    mask = len(labels.trie) - 1
    i = ((key * 0x2545F4914F6CDD1D) >> 32) & mask
    while labels.trie[i].key != key and labels.trie[i].key != -1:
        i = (i + 1) & mask
    return i


@helper
def claim(labels: Labels, key: int) -> int:
    """The trie's slot for this key, which is made if it is new."""
    i = slot_of(labels, key)
    labels.tally.slots += labels.trie[i].key == -1
    labels.trie[i].key = key
    return i


@helper
def link_in(labels: Labels, i: int, label: int) -> None:
    """Put a label at the head of slot i's list. Its `least` is the lowest cost from there to the list's end."""
    slot, info = labels.trie[i], labels.info[label]
    info.next, slot.head = slot.head, label
    info.least = info.cost if info.next < 0 else min(info.cost, labels.info[info.next].least)
    slot.least = min(slot.least, info.cost)


@helper
def file_label(labels: Labels, label: int) -> None:
    """File a label under its node and the set in `members`."""
    i, cost = as_int(labels.info[label].node), labels.info[label].cost
    for position in range(labels.tally.members):
        request = labels.members[position]
        labels.trie[i].children |= 1 << (request & 63)
        labels.trie[i].least = min(labels.trie[i].least, cost)
        i = claim(labels, i << 13 | request)
    link_in(labels, i, label)


@helper
def any_as_good(labels: Labels, node: int, wanted: Record, members: np.ndarray, sets: np.ndarray) -> bool:
    """Is there a label at `node` with a subset of `members` on board, and no more time, cost and stops than `wanted`?

    It may remember nothing outside `sets[0]`, and must have all of `sets[1]` on board. If `wanted.like` is a label,
    it must be no worse than that one for the limits, and for waiting at `wanted.rate`.
    """
    stack, size = labels.stack, 1
    stack[0, 0], stack[0, 1] = node, 0
    while size:
        size -= 1
        i, first = stack[size, 0], stack[size, 1]
        slot = labels.trie[i]
        if slot.least > wanted.cost:
            continue
        label = slot.head
        while label >= 0 and labels.info[label].least <= wanted.cost:
            info = labels.info[label]
            if info.cost <= wanted.cost and info.time <= wanted.time and info.stops <= wanted.stops:
                clash = 0
                for word in range(sets.shape[1]):
                    clash |= labels.memory[label, word] & ~sets[0, word] | sets[1, word] & ~labels.aboard[label, word]
                if clash == 0:
                    owed = penalty(labels.penalties, info.odd & ~wanted.odd, info.more_odd & ~wanted.more_odd)
                    saving, like = wanted.cost - info.cost - owed, wanted.like
                    if saving >= 0 and (
                        like < 0 or no_worse(labels.limits[label], labels.limits[like], wanted.rate, saving)
                    ):
                        return True
            label = info.next
        for position in range(first, len(members)):
            if (slot.children >> (members[position] & 63)) & 1:
                child = slot_of(labels, i << 13 | members[position])
                if labels.trie[child].key >= 0:
                    stack[size, 0], stack[size, 1] = child, position + 1
                    size += 1
    return False
