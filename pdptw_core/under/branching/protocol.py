"""What the branch-cut-and-price asks of a pricer. There are two: of trips, and of whole routes of paired requests."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Generic, NamedTuple, Protocol

import numpy as np

from pdptw_core.model.budget import Budget
from pdptw_core.model.cuts import Cut, Paths
from pdptw_core.model.duals import Branch, Duals, Frame, Least
from pdptw_core.model.network import Tour
from pdptw_core.model.set_partitioning import Column, Pool

FEW_COLUMNS = 8


class TooManyLabels(Exception):
    """A pass outgrew its cap or ran into the deadline. It proves nothing."""


class NoWayBack(TooManyLabels):
    """The backward pass outgrew its cap. A smaller gap does not help with that."""


class Query(NamedTuple):
    """The duals to price at, the kinds that the branch may use, and the most labels in a pass."""

    duals: Duals
    kinds: list[int]
    cap: int
    budget: Budget


class Exact(NamedTuple, Generic[Column]):
    """`cycled`: the memory grew, so another pass may prove more."""

    least: Least
    columns: list[Column]
    cycled: bool = False


class Verdict(NamedTuple):
    """No plan of a branch that is within the limit is below `bound`. `plan` is one within it."""

    bound: float
    plan: list[Tour] | None = None


class Pricer(Protocol[Column]):
    frame: Frame
    radius: float  # of the box, at first
    labels_used: int  # by the last exact pass

    @property
    def efforts(self) -> int:
        """How many ways to guess are worth trying before an exact pass."""

    @property
    def short_lists(self) -> float:
        """The gap, as a share of the cutoff, up to which a list is worth a try before any subset row."""

    @property
    def is_narrowed(self) -> bool:
        """Whether the cutoff has removed links."""

    def take_in(self, plan: list[Tour]) -> None:
        """Raise Contradiction unless this real plan is possible here and no dearer, before any cutoff."""

    def columns_of(self, plan: list[Tour]) -> list[Column]: ...

    def vehicles_in(self, plan: list[Tour]) -> np.ndarray:
        """[kind]"""

    def plan_of(self, columns: list[Column], budget: Budget) -> list[Tour] | None:
        """Routes that drive just these columns, if it finds such."""

    def paths(self, columns: Sequence[Column]) -> Paths: ...

    def costs(self, columns: Sequence[Column]) -> np.ndarray:
        """As the labels count them, which is never more than they truly cost."""

    def admits(self, column: Column) -> bool:
        """Whether a pass could still find it. One from before the relaxation grew finer would hold the LP down."""

    def first_duals(self, total: float) -> np.ndarray:
        """[job]: a guess at how they share out `total`."""

    def guess(self, query: Query, effort: int, seeds: list[Column]) -> dict[Column, float]:
        """Some columns of negative reduced cost, with that cost. It proves nothing."""

    def prove(self, query: Query) -> Exact[Column]:
        """An exact pass for each kind. Raises TooManyLabels if one does not end."""

    def remember(self, in_use: dict[Column, float]) -> bool:
        """Let the labels bar the cycles of the LP's columns. Returns whether that changed anything."""

    def keep_more_rules(self, in_use: dict[Column, float], share: float) -> bool:
        """Let the labels keep a rule that the LP's columns break. Returns whether there was one.

        Any rule beyond time and load multiplies the labels, so over this `share` of the columns must break it.
        """

    def violated(self, in_use: dict[Column, float], vehicles: np.ndarray) -> list[Cut]:
        """Cuts of its own that the LP's solution violates."""

    def narrow(self, query: Query, dearest: np.ndarray) -> None:
        """Remove for good each link that no route with a reduced cost up to `dearest[kind]` uses."""

    def list_routes(self, query: Query, dearest: np.ndarray, branch: Branch) -> Pool[Column]:
        """For every such route, one that serves the same jobs for no more."""

    def settle(self, query: Query, dearest: np.ndarray, pool: Pool[Column], limit: float) -> Verdict:
        """Decide a list whose best choice cannot be driven at its listed cost."""
