"""Subset rows as the labels of either pricer keep them: a bit for each, set while one of its jobs is unpaired."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from pdptw_core.model.duals import Duals
from pdptw_core.model.jit import helper

MOST_SUBSET_ROWS = 128
lowest_bit: Any = trailing_zeros


class SubsetRows(NamedTuple):
    """Those with a price, as two words of bits for each node."""

    member: np.ndarray  # [node, word]
    remembered: np.ndarray
    penalties: np.ndarray  # [bit]

    def remembering_all(self) -> SubsetRows:
        """These are valid cuts too, and labels that have served the same jobs agree on them."""
        return self._replace(remembered=np.full_like(self.remembered, -1))


def no_subset_rows(nodes: int) -> SubsetRows:
    return SubsetRows(np.zeros((nodes, 2), np.int64), np.zeros((nodes, 2), np.int64), np.zeros(1))


def subset_rows_of(duals: Duals) -> SubsetRows:
    """Those with the highest prices. Leaving out the others only lowers reduced costs."""
    cuts = duals.cuts
    penalties = -duals.prices[cuts.subset_rows]
    priced = np.argsort(-penalties, kind="stable")[: min(MOST_SUBSET_ROWS, int((penalties > 1e-9).sum()))]

    def words(flags: np.ndarray) -> np.ndarray:
        by_node = np.zeros((cuts.nodes, MOST_SUBSET_ROWS), bool)
        by_node[:, : len(priced)] = flags[priced].T
        return np.packbits(by_node, axis=1, bitorder="little").view(np.int64)

    return SubsetRows(words(cuts.members), words(cuts.memory), np.append(penalties[priced], 0.0))


@helper
def penalty(penalties: np.ndarray, odd: int, more_odd: int) -> float:
    """That of the subset rows with these bits."""
    total = 0.0
    while odd:
        total += penalties[lowest_bit(odd)]
        odd &= odd - 1
    while more_odd:
        total += penalties[64 + lowest_bit(more_odd)]
        more_odd &= more_odd - 1
    return total
