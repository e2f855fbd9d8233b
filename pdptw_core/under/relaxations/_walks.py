"""Dynamic programmes over the links between sub-jobs.

A walk ignores what is on board. Its memory is a bit mask over the few jobs near the current one: it may not return to
a job that it remembers, nor go to the pickup of a delivery that it remembers. Every real route is such a walk.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from pdptw_core.model.jit import helper, kernel
from pdptw_core.model.partition import Links, Partition, sub_job_at


class Walks(NamedTuple):
    """The tables of a pass over walks on sub-jobs. A mask is an ng-memory of nearby jobs."""

    links: Links
    table: np.ndarray  # the row of `next_mask` for the link; -1 if it forgets everything and is never barred
    next_mask: np.ndarray  # [table, mask]; -1 bars the link
    onward: np.ndarray  # [sub-job, mask]: the cheapest way from here to the sink
    cheapest: np.ndarray  # [sub-job]: `onward` with an empty memory
    best: np.ndarray  # [sub-job, choice]: its most promising links, for the smoothed passes
    weight: np.ndarray  # [sub-job, mask]: `onward` smoothed, as a factor on exp(scale)
    scale: np.ndarray
    share: np.ndarray  # [sub-job, mask]: the chance of being here


@kernel
def fill_next_masks(near: np.ndarray, origins: np.ndarray, targets: np.ndarray, next_mask: np.ndarray) -> None:
    """For each of these links, what each ng-memory at its origin becomes at its target."""
    requests = len(near) // 2 - 1
    for table in range(len(origins)):
        i, j, row = origins[table], targets[table], next_mask[table]
        row[0] = 0
        for place in range(near.shape[1]):
            if near[j, place] == i:
                row[0] = 1 << place
        for bit in range(near.shape[1]):
            job, kept = near[i, bit], 0
            for place in range(near.shape[1]):
                if near[j, place] == job and job >= 0:
                    kept = 1 << place
            barred = job == j or (j < requests and job == j + requests)
            for mask in range(1 << bit):
                row[mask | 1 << bit] = -1 if barred or row[mask] < 0 else row[mask] | kept


@helper
def _offer(choices: np.ndarray, value: float, link: int, sub_job: int) -> None:
    """Insert into a list that is sorted by value, dropping its last."""
    i = len(choices) - 1
    while i > 0 and choices[i - 1].value > value:
        before = choices[i - 1]
        choices[i].value, choices[i].link, choices[i].sub_job = before.value, before.link, before.sub_job
        i -= 1
    choices[i].value, choices[i].link, choices[i].sub_job = value, link, sub_job


@kernel
def cheapest_onward(partition: Partition, walks: Walks, cost: np.ndarray) -> float:
    """The exact backward pass over all links, whose costs are `cost`. Returns the cheapest walk."""
    masks, sink = walks.onward.shape[1], partition.order[-1]
    for mask in range(masks):
        walks.onward[sink, mask] = 0.0
    walks.cheapest[sink] = 0.0
    for turn in range(len(partition.order) - 2, -1, -1):
        s = partition.order[turn]
        i, row, choices, far = partition.node[s], walks.onward[s], walks.best[s], np.inf
        for mask in range(masks):
            row[mask] = np.inf
        for choice in range(len(choices)):
            choices[choice].value, choices[choice].link = np.inf, -1
        for link in range(walks.links.first[i], walks.links.first[i + 1]):
            j, arrival, table = walks.links.target[link], partition.start[s] + walks.links.lag[link], walks.table[link]
            if arrival > partition.closes[j]:
                break  # links are sorted by the latest time at which they can be taken
            t = sub_job_at(partition, j, arrival)
            value = cost[link] + (walks.cheapest[t] if table < 0 else walks.onward[t, walks.next_mask[table, 0]])
            if value < choices[-1].value:
                _offer(choices, value, link, t)
            if table < 0:
                far = min(far, value)
            elif value < far:  # more memory never makes a walk cheaper
                for mask in range(masks):
                    after = walks.next_mask[table, mask]
                    if after >= 0:
                        row[mask] = min(row[mask], cost[link] + walks.onward[t, after])
        for mask in range(masks):
            row[mask] = min(row[mask], far)
        walks.cheapest[s] = row[0]
    return walks.cheapest[partition.order[0]]


@kernel
def cheapest_through(partition: Partition, walks: Walks, cost: np.ndarray, by_link: np.ndarray) -> None:
    """After `cheapest_onward`: lower `by_link` to a bound on the walks through each. `share` gets the ways there."""
    so_far = walks.share
    for s in range(len(so_far)):
        for mask in range(so_far.shape[1]):
            so_far[s, mask] = 0.0 if s == partition.order[0] and mask == 0 else np.inf
    for s in partition.order:
        i, least = partition.node[s], np.inf
        for mask in range(so_far.shape[1]):
            least = min(least, so_far[s, mask])
        for link in range(walks.links.first[i], walks.links.first[i + 1]):
            j, arrival, table = walks.links.target[link], partition.start[s] + walks.links.lag[link], walks.table[link]
            if arrival > partition.closes[j]:
                break
            t = sub_job_at(partition, j, arrival)
            for mask in range(1 if table < 0 else so_far.shape[1]):
                after = 0 if table < 0 else walks.next_mask[table, mask]
                if after >= 0:
                    value = (least if table < 0 else so_far[s, mask]) + cost[link]
                    so_far[t, after] = min(so_far[t, after], value)
                    by_link[link] = min(by_link[link], value + walks.onward[t, after])


@kernel
def smoothed_onward(partition: Partition, walks: Walks, score: np.ndarray) -> float:
    """The log of the sum of exp(total score) over the walks along the promising links. It only steers."""
    masks, sink = walks.weight.shape[1], partition.order[-1]
    for mask in range(masks):
        walks.weight[sink, mask] = 1.0
    walks.scale[sink] = 0.0
    for turn in range(len(partition.order) - 2, -1, -1):
        s = partition.order[turn]
        row, choices, top, far = walks.weight[s], walks.best[s], -np.inf, 1e-200
        for choice in choices:
            choice.value = -np.inf if choice.link < 0 else score[choice.link] + walks.scale[choice.sub_job]
            top = max(top, choice.value)
        for mask in range(masks):
            row[mask] = 0.0
        for choice in choices:
            choice.value = math.exp(choice.value - top) if choice.value > top - 200 else 0.0
            if choice.value > 0:
                table, onward = walks.table[choice.link], walks.weight[choice.sub_job]
                if table < 0:
                    far += choice.value * onward[0]
                else:
                    for mask in range(masks):
                        after = walks.next_mask[table, mask]
                        row[mask] += choice.value * onward[after] if after >= 0 else 0.0
        total = row[0] + far
        for mask in range(masks):
            row[mask] = (row[mask] + far) / total
        for choice in choices:
            choice.value /= total
        walks.scale[s] = top + math.log(total)
    return walks.scale[partition.order[0]]


@kernel
def smoothed_flow(partition: Partition, walks: Walks, flow: np.ndarray) -> None:
    """After `smoothed_onward`: the chance that a walk passes each sub-job."""
    share = walks.share
    for s in range(len(share)):
        flow[s] = 0.0
        for mask in range(share.shape[1]):
            share[s, mask] = 1.0 if s == partition.order[0] and mask == 0 else 0.0
    for turn in range(len(partition.order) - 1):
        s = partition.order[turn]
        for mask in range(share.shape[1]):
            if share[s, mask] > 1e-10:
                flow[s] += share[s, mask]
                unit = share[s, mask] / walks.weight[s, mask]
                for choice in walks.best[s]:
                    if choice.value > 0:
                        table = walks.table[choice.link]
                        after = 0 if table < 0 else walks.next_mask[table, mask]
                        if after >= 0:
                            share[choice.sub_job, after] += unit * choice.value * walks.weight[choice.sub_job, after]
