"""Makes the relaxation of a branch finer where its LP cheats, by the means that has been gaining most."""

from __future__ import annotations

import math
from typing import Generic

import numpy as np

from pdptw_core.model.cuts import Cut, Moment, SubsetRow
from pdptw_core.model.set_partitioning import Column
from pdptw_core.model.subset_rows import with_memories
from pdptw_core.under.branching.column_generation import ColumnGeneration
from pdptw_core.under.branching.node import Attempt, Means
from pdptw_core.under.branching.penalties import MOST_SUBSET_ROWS
from pdptw_core.under.thresholds import THRESHOLDS


class Cutting(Generic[Column]):
    """For one node of the tree. All cuts hold for every plan, so its children start from them.

    Each public method returns whether the LP has to be solved again.
    """

    def __init__(self, generation: ColumnGeneration[Column], limit: float, affordable_labels: float) -> None:
        self._generation = generation
        self._pricer = generation.pricer
        self._node = generation.node
        self._value = generation.solution.value
        self._gap = max(1e-9, limit - self._value)
        self._burden = generation.pricer.labels_used / affordable_labels

    def by(self, choices: tuple[Means, ...], slight: float) -> bool:
        """By one of these means, unless its last rounds each closed less than the `slight` share of the gap."""
        if self._takes_back_the_last_attempt():
            return True
        node, patience = self._node, THRESHOLDS.patience
        for means in sorted(choices, key=lambda means: -node.gains.get(means, (math.inf,))[-1]):
            gains = node.gains.get(means, ())
            if len(gains) >= patience and max(gains[-patience:]) < slight * self._gap:
                continue
            before = node.cuts
            if self._apply(means):
                node.last_attempt = Attempt(means, self._value, before)
                return True
        return False

    def by_rules(self, share: float) -> bool:
        """Beyond time and load, only by a rule that over this share of the LP's columns break."""
        generation = self._generation
        if not self._pricer.keep_more_rules(generation.in_use, share if self._burden < 1 else 1.0):
            return False
        generation.columns.keep_the_admitted()
        generation.set_cuts(self._node.cuts)
        return True

    def by_anything(self) -> bool:
        """The last resort, where the LP's solution is whole but cannot be driven."""
        generation, pricer = self._generation, self._pricer
        cuts = [
            cut
            for cut in pricer.violated(generation.in_use, generation.solution.vehicles)
            if cut not in self._node.cuts
        ]
        is_finer = pricer.remember(generation.in_use) or (not cuts and pricer.keep_more_rules(generation.in_use, 0.0))
        if is_finer:
            generation.columns.keep_the_admitted()
        self._node.cuts = (*self._node.cuts, *cuts)
        self._node.last_attempt = None
        return is_finer or bool(cuts)

    def _takes_back_the_last_attempt(self) -> bool:
        """Note what it has gained. Subset rows multiply the labels, and must have paid for them."""
        node, last = self._node, self._node.last_attempt
        if last is None:
            return False
        node.last_attempt, gain = None, self._value - last.value
        node.gains[last.means] = (*node.gains.get(last.means, ()), gain)
        is_cheap = last.means is not Means.SUBSET_ROWS or self._burden < THRESHOLDS.light_burden
        if is_cheap or gain >= THRESHOLDS.gain_for_labels * min(1.0, self._burden) * self._gap:
            return False
        node.gains[last.means] = (0.0,) * THRESHOLDS.patience
        self._generation.set_cuts(last.cuts)
        return True

    def _apply(self, means: Means) -> bool:
        generation, pricer = self._generation, self._pricer
        in_use, kept = generation.in_use, self._binding()
        if means is Means.SUBSET_ROWS:
            new, kept = self._subset_rows(kept)
        else:
            cuts = pricer.violated(in_use, generation.solution.vehicles)
            new = [cut for cut in cuts if isinstance(cut, Moment) == (means is Means.CLOCK)]
        may_remember = self._burden < THRESHOLDS.burden_for_memory and (
            means is Means.LINKS or (means is Means.SUBSET_ROWS and new)
        )
        if may_remember and pricer.remember(in_use):
            generation.columns.keep_the_admitted()
        elif not new:
            return False
        self._node.duals = generation.solution.duals.jobs
        generation.set_cuts(tuple(dict.fromkeys(kept + new)))
        return True

    def _binding(self) -> list[Cut]:
        """The node's cuts that are worth keeping. A subset row without a price is not."""
        solution, own = self._generation.solution, set(self._node.cuts)
        rows = zip(solution.duals.cuts.cuts, solution.duals.prices, solution.slack, strict=True)
        return [
            cut
            for cut, price, slack in rows
            if cut in own and (abs(price) > 1e-9 or (slack < THRESHOLDS.slack_kept and not isinstance(cut, SubsetRow)))
        ]

    def _subset_rows(self, kept: list[Cut]) -> tuple[list[Cut], list[Cut]]:
        """The new ones, and the cuts that stay. A row that is there gives way to one that remembers what both do."""
        pricer, in_use = self._pricer, self._generation.in_use
        earlier = {cut.members: cut for cut in kept if isinstance(cut, SubsetRow)}
        room, new = MOST_SUBSET_ROWS - len(earlier), list[Cut]()
        if room <= 0 or not in_use or self._burden >= 1:
            return new, kept
        for row in with_memories(pricer.paths(list(in_use)), np.array(list(in_use.values())), pricer.frame.jobs)[:room]:
            old = earlier.get(row.members, row)
            new.append(SubsetRow(row.members, tuple(sorted({*row.memory, *old.memory}))))
            kept = [cut for cut in kept if cut is not old]
        return new, kept
