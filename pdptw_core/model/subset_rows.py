"""Finds the subset-row cuts on three jobs that an LP's solution violates."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from pdptw_core.model.cuts import Paths, SubsetRow

_VIOLATED = 1.03
_MOST_AT_ONCE = 40
_MOST_FOR_A_JOB = 4


def violated_triples(serves: np.ndarray, amounts: np.ndarray) -> list[tuple[int, int, int]]:
    """Triples of jobs of which the routes serve two or more, in all more than once. `serves` is [job, route]."""
    weighted = serves * amounts
    together = weighted @ serves.T
    found = []
    for a in range(len(serves)):
        others = a + 1 + np.flatnonzero((together[a, a + 1 :] > 1e-6) & (together[a, a + 1 :] < 1 - 1e-6))
        all_three = (weighted[others] * serves[a]) @ serves[others].T
        load = together[a, others] + together[a, others, None] + together[np.ix_(others, others)] - 2 * all_three
        for b, c in np.argwhere(np.triu(load > _VIOLATED, 1)).tolist():
            found.append((-round(load[b, c], 6), a, int(others[b]), int(others[c])))
    chosen, uses = list[tuple[int, int, int]](), [0] * len(serves)
    for _, a, b, c in sorted(found):
        if max(uses[a], uses[b], uses[c]) < _MOST_FOR_A_JOB and len(chosen) < _MOST_AT_ONCE:
            chosen.append((a, b, c))
            for job in (a, b, c):
                uses[job] += 1
    return chosen


def with_memories(paths: Paths, amounts: np.ndarray, jobs: int) -> list[SubsetRow]:
    """The violated cuts, each with just the memory that it needs to count these routes."""
    serves, rows = paths.visits(jobs) > 0, []
    walks = [walk.tolist() for walk in np.split(paths.targets, paths.firsts[1:])]
    for triple in violated_triples(serves, amounts):
        memory: set[int] = set()
        for route in np.flatnonzero(serves[list(triple)].sum(axis=0) >= 2).tolist():
            at = [position for position, node in enumerate(walks[route]) if node in triple]
            first, second = min(pairwise(at), key=lambda pair: pair[1] - pair[0])
            memory.update(node for node in walks[route][first:second] if node < jobs)
        rows.append(SubsetRow(triple, tuple(sorted(memory - set(triple)))))
    return rows
