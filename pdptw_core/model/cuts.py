"""The rows that come and go in the master: cuts, which every plan satisfies, and the decisions of a branch."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple, TypeVar

import numpy as np

from pdptw_core.model.jit import kernel

ANY_KIND = -1


class Paths(NamedTuple):
    """Routes as the rows see them. Their links lie end to end."""

    kinds: np.ndarray  # [route]
    firsts: np.ndarray  # [route]: its first link
    origins: np.ndarray  # [link]
    targets: np.ndarray
    starts: np.ndarray  # [route]: whether it takes a vehicle from its Start
    leaves: np.ndarray  # [route]: when; -inf from a Start
    returns: np.ndarray  # inf at an End
    work: np.ndarray  # its minutes of driving and service

    @property
    def route_of(self) -> np.ndarray:
        """[link]"""
        return np.repeat(np.arange(len(self.kinds)), np.diff(self.firsts, append=len(self.origins)))

    @property
    def last_nodes(self) -> np.ndarray:
        """[route]: the one before its end."""
        return self.origins[np.append(self.firsts[1:], len(self.origins))[: len(self.firsts)] - 1]

    def visits(self, jobs: int) -> np.ndarray:
        """[job, route]: how often it calls there."""
        routes, at_a_job = len(self.kinds), self.targets < jobs
        cells = self.targets[at_a_job] * routes + self.route_of[at_a_job]
        return np.bincount(cells, minlength=jobs * routes).reshape(jobs, routes)

    def flagged(self, flags: np.ndarray) -> np.ndarray:
        """[row, route]: how many of its links are flagged in `flags[row, link]`."""
        if not flags.size:
            return np.zeros((len(flags), len(self.kinds)))
        return np.add.reduceat(flags, self.firsts, axis=1, dtype=np.int32)


def whole_days(kinds: Sequence[int], walks: Sequence[Sequence[int]]) -> Paths:
    """The paths of routes from a Start to an End. Each walk holds its first and its last node too."""
    lengths = np.fromiter(map(len, walks), np.int64, len(walks))
    nodes = np.fromiter(chain.from_iterable(walks), np.int64, lengths.sum())
    ends = np.cumsum(lengths)
    forever = np.full(len(walks), np.inf)
    return Paths(
        kinds=np.array(kinds, np.int64),
        firsts=ends - lengths - np.arange(len(walks)),
        origins=np.delete(nodes, ends - 1),
        targets=np.delete(nodes, ends - lengths),
        starts=np.ones(len(walks), bool),
        leaves=-forever,
        returns=forever,
        work=np.zeros(len(walks)),
    )


@dataclass(frozen=True)
class Decision:
    """Routes of `kind` drive from `origins` to `targets` between `least` and `most` times. No nodes means any.

    A drive to one of the nodes in `less` counts as minus one.
    """

    kind: int
    origins: tuple[int, ...]
    targets: tuple[int, ...]
    least: float = -math.inf
    most: float = math.inf
    less: tuple[int, ...] = ()


@dataclass(frozen=True)
class CapacityCut:
    """Routes enter these jobs at least `need` times, where one of kind k counts `weights[k]` times."""

    members: tuple[int, ...]
    weights: tuple[int, ...]
    need: int


@dataclass(frozen=True)
class SubsetRow:
    """At most one route serves two of these three jobs (Jepsen and others, 2008).

    A route forgets the first at any job that is not in the `memory` (Pecin and others, 2017).
    """

    members: tuple[int, ...]
    memory: tuple[int, ...] = ()


@dataclass(frozen=True)
class Moment:
    """No more trips of this kind are out just before `time` than it has vehicles in use."""

    kind: int
    time: float


@dataclass(frozen=True)
class Hours:
    """The trips of this kind take no more work than `minutes` for each of its vehicles in use."""

    kind: int
    minutes: float


Cut = Decision | CapacityCut | SubsetRow | Moment | Hours
_Family = TypeVar("_Family")


class CutTable:
    """A list of cuts, laid out in arrays for each family. A route's entry times the cut's price is what it earns."""

    def __init__(self, cuts: Sequence[Cut], jobs: int, nodes: int, kinds: int) -> None:
        self.cuts = list(cuts)
        self.nodes = nodes
        self.least = np.full(len(cuts), -np.inf)
        self.most = np.full(len(cuts), np.inf)
        self.on_vehicles = np.zeros((len(cuts), kinds))  # the entries of the numbers of vehicles

        self._decisions, decisions = self._family(Decision)
        self._from = self._flags([d.origins or range(nodes) for d in decisions])
        self._to = self._flags([d.targets or range(nodes) for d in decisions]).astype(np.int8)
        self._to -= self._flags([d.less for d in decisions])
        self._decided_kinds = np.array([d.kind for d in decisions], int)
        self.least[self._decisions] = [d.least for d in decisions]
        self.most[self._decisions] = [d.most for d in decisions]

        self._capacities, capacities = self._family(CapacityCut)
        self._inside = self._flags([cut.members for cut in capacities])
        self._weights = np.array([cut.weights for cut in capacities], float).reshape(len(capacities), kinds)
        self.least[self._capacities] = [cut.need for cut in capacities]

        self.subset_rows, subset_rows = self._family(SubsetRow)
        self.members = self._flags([cut.members for cut in subset_rows])
        self.memory = self._flags([cut.memory for cut in subset_rows]) | self.members
        self.memory[:, jobs:] = True
        self.most[self.subset_rows] = 1.0

        self._moments, moments = self._family(Moment)
        self._moment_kinds = np.array([cut.kind for cut in moments], int)
        self._times = np.array([cut.time for cut in moments], float)
        self.most[self._moments] = 0.0
        self.on_vehicles[self._moments, self._moment_kinds] = -1.0

        self._hours, hours = self._family(Hours)
        self._hour_kinds = np.array([cut.kind for cut in hours], int)
        self._minutes = np.array([cut.minutes for cut in hours], float)
        self.most[self._hours] = 0.0
        self.on_vehicles[self._hours, self._hour_kinds] = -1.0

    def __len__(self) -> int:
        return len(self.cuts)

    def _family(self, family: type[_Family]) -> tuple[np.ndarray, list[_Family]]:
        """The rows of one family's cuts, and those cuts."""
        found = [(row, cut) for row, cut in enumerate(self.cuts) if isinstance(cut, family)]
        return np.array([row for row, _ in found], int), [cut for _, cut in found]

    def _flags(self, sets: Sequence[Sequence[int]]) -> np.ndarray:
        flags = np.zeros((len(sets), self.nodes), bool)
        for row, members in zip(flags, sets, strict=True):
            row[list(members)] = True
        return flags

    def entries(self, paths: Paths) -> np.ndarray:
        """[cut, route]"""
        entries = np.zeros((len(self), len(paths.kinds)))
        if len(self._decisions):
            applies = (self._decided_kinds[:, None] == paths.kinds) | (self._decided_kinds[:, None] == ANY_KIND)
            entries[self._decisions] = (
                paths.flagged(self._from[:, paths.origins] * self._to[:, paths.targets]) * applies
            )
        if len(self._capacities):
            entering = self._inside[:, paths.targets] & ~self._inside[:, paths.origins]
            entries[self._capacities] = paths.flagged(entering) * self._weights[:, paths.kinds]
        if len(self.subset_rows):
            pairs = np.zeros((len(self.subset_rows), len(paths.kinds)))
            _count_pairs(self.members, self.memory, paths.targets, paths.route_of, pairs)
            entries[self.subset_rows] = pairs
        is_out = (paths.leaves < self._times[:, None]) & (self._times[:, None] <= paths.returns)
        entries[self._moments] = is_out & (self._moment_kinds[:, None] == paths.kinds)
        entries[self._hours] = (self._hour_kinds[:, None] == paths.kinds) * paths.work / self._minutes[:, None]
        return entries

    def with_right_signs(self, prices: np.ndarray) -> np.ndarray:
        """These duals, less what the solver's tolerance has left on the side where a row has no limit."""
        return np.where(np.where(prices > 0, self.least > -np.inf, self.most < np.inf), prices, 0.0)

    def constant(self, prices: np.ndarray) -> float:
        """The least that any plan earns from the rows."""
        return float(prices[prices > 0] @ self.least[prices > 0] + prices[prices < 0] @ self.most[prices < 0])

    def on_links(self, prices: np.ndarray, kind: int) -> np.ndarray | None:
        """[node, node]: what a route of this kind earns on each link. None if nothing."""
        decided = prices[self._decisions] * np.isin(self._decided_kinds, (kind, ANY_KIND))
        entering = prices[self._capacities] * self._weights[:, kind]
        if not (decided.any() or entering.any()):
            return None
        origins = np.vstack([self._from[decided != 0], ~self._inside[entering != 0]]).astype(float)
        targets = np.vstack([self._to[decided != 0], self._inside[entering != 0]])
        return origins.T @ (targets * np.append(decided[decided != 0], entering[entering != 0])[:, None])

    def on_the_clock(self, prices: np.ndarray, kind: int) -> tuple[np.ndarray, np.ndarray]:
        """The moments at which a trip of this kind pays for being out, in their order, and what it pays at each."""
        own = np.flatnonzero((self._moment_kinds == kind) & (prices[self._moments] < 0))
        own = own[np.argsort(self._times[own])]
        return self._times[own], -prices[self._moments[own]]

    def on_work(self, prices: np.ndarray, kind: int) -> float:
        """What a trip of this kind pays for a minute of work."""
        return float(-(prices[self._hours] / self._minutes)[self._hour_kinds == kind].sum())


@kernel
def _count_pairs(
    members: np.ndarray, memory: np.ndarray, targets: np.ndarray, route_of: np.ndarray, pairs: np.ndarray
) -> None:
    """Fill in `pairs[cut, route]`."""
    for cut in range(len(members)):
        has_one = False
        for link in range(len(targets)):
            has_one &= route_of[link] == route_of[link - 1]
            if members[cut, targets[link]]:
                pairs[cut, route_of[link]] += has_one
                has_one = not has_one
            elif not memory[cut, targets[link]]:
                has_one = False
