"""The open branches of the tree: all that it carries from round to round."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from pdptw_core.model.cuts import Cut, SubsetRow
from pdptw_core.model.duals import Branch


class Means(Enum):
    """Of making a relaxation finer."""

    LINKS = auto()  # more memory, and cuts that pricing sees as prices on links
    CLOCK = auto()  # moments at which the day is split
    SUBSET_ROWS = auto()


class Attempt(NamedTuple):
    """One use of a means, with the LP's value and the cuts before it."""

    means: Means
    value: float
    cuts: tuple[Cut, ...]


@dataclass(eq=False)
class TreeNode:
    """No plan in its branch that is within the cutoff is below `bound`."""

    branch: Branch
    bound: float
    duals: np.ndarray  # [job]: where its box begins
    cuts: tuple[Cut, ...] = ()
    gains: dict[Means, tuple[float, ...]] = field(default_factory=dict)  # of the LP, in each round of that means
    last_attempt: Attempt | None = None  # until its gain is known
    listed: dict[Any, float] | None = None  # every column that such a plan needs, once they are few
    stuck: bool = False  # its relaxed optimum cannot be driven, and there is nothing to branch on

    def child(self, branch: Branch) -> TreeNode:
        """Each means gets one more try there. With another fleet, the clock is a new question."""
        gains = {means: gains[-1:] for means, gains in self.gains.items()}
        if branch.decisions == self.branch.decisions:
            gains.pop(Means.CLOCK, None)
        return TreeNode(branch, self.bound, self.duals, self.cuts, gains)


@dataclass
class Branches:
    """Every plan within the cutoff lies in one of the open nodes."""

    open: list[TreeNode] | None = None
    columns: dict[Any, float] = field(default_factory=dict)
    # The smallest gap whose routes were too many to list, by whether that was a first try.
    too_wide: dict[bool, float] = field(default_factory=lambda: {True: math.inf, False: math.inf})
    narrowed_at: float = math.inf  # the gap at which the cutoff last removed links
    subset_rows: bool = True  # false once they have made the labels too many
    solved: int = 0

    @property
    def bound(self) -> float:
        """The least over the open nodes."""
        return -math.inf if self.open is None else min((node.bound for node in self.open), default=math.inf)

    @property
    def ended(self) -> bool:
        """No node is open, or the one with the least bound can go no further."""
        return self.open is not None and (not self.open or min(self.open, key=lambda node: node.bound).stuck)

    def split(self, node: TreeNode, halves: tuple[Branch, Branch]) -> None:
        self.open = [other for other in self.open or () if other is not node] + [node.child(half) for half in halves]

    def unstick(self) -> bool:
        """Give the nodes that could go no further another turn. Returns whether there were any."""
        stuck = [node for node in self.open or () if node.stuck]
        for node in stuck:
            node.stuck = False
        return bool(stuck)

    def give_up_subset_rows(self) -> bool:
        """Returns whether any node had some."""
        self.subset_rows, had_some = False, False
        for node in self.open or ():
            others = tuple(cut for cut in node.cuts if not isinstance(cut, SubsetRow))
            had_some |= len(others) < len(node.cuts)
            node.cuts, node.last_attempt = others, None
        return had_some
