"""What to branch on: the vehicles in all and of a kind, the number of trips, which kind serves a job, and links."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pdptw_core.model.budget import Budget
from pdptw_core.model.cuts import ANY_KIND, Decision, Paths
from pdptw_core.model.duals import Branch, Frame
from pdptw_core.under.branching.column_generation import ColumnGeneration
from pdptw_core.under.thresholds import THRESHOLDS

Split = tuple[Branch, Branch]


def _is_fractional(value: float) -> bool:
    return abs(value - round(value)) > 1e-3


def counted_kinds(frame: Frame) -> np.ndarray:
    """[kind]: whether the LP has a reason to use no more of its vehicles than it needs."""
    return (frame.fixed > 0) | ~frame.reloads


def fleet_splits(frame: Frame, branch: Branch, vehicles: np.ndarray) -> list[Split]:
    """On each number of vehicles that is fractional."""
    counted, total, splits = counted_kinds(frame), float(vehicles.sum()), []
    if counted.all() and _is_fractional(total) and branch.fewest < total < branch.most:
        splits.append((branch._replace(most=int(total)), branch._replace(fewest=int(total) + 1)))
    for kind in np.flatnonzero(counted).tolist() if len(counted) > 1 else ():
        if _is_fractional(vehicles[kind]):
            splits.append(_at(frame, branch, kind, int(vehicles[kind])))
    return splits


def _at(frame: Frame, branch: Branch, kind: int, most: int) -> Split:
    return branch.with_range(kind, 0, most), branch.with_range(kind, most + 1, int(frame.counts[kind]))


def fixing_splits(frame: Frame, branch: Branch, vehicles: np.ndarray) -> list[Split]:
    """One towards a branch in which each paid kind that reloads has just its `vehicles`. A list needs that."""
    fewest, most = branch.ranges(frame.counts)
    for kind in np.flatnonzero(frame.reloads & (frame.fixed > 0) & (fewest < most)).tolist():
        used = round(vehicles[kind])
        return [_at(frame, branch, kind, used - 1 if used > fewest[kind] else used)]
    return []


def _on(branch: Branch, kind: int, origins: tuple[int, ...], targets: tuple[int, ...], amount: float) -> Split:
    fewer = Decision(kind, origins, targets, most=math.floor(amount))
    more = Decision(kind, origins, targets, least=math.ceil(amount))
    return branch._replace(decisions=(*branch.decisions, fewer)), branch._replace(decisions=(*branch.decisions, more))


def _least_decided(amounts: np.ndarray, weights: np.ndarray | float, count: int) -> list[tuple[int, int]]:
    """The cells of a table whose amounts are farthest from a whole number, by weight."""
    distance = abs(amounts - amounts.round())
    scores = np.where(distance > 1e-4, distance * weights, 0.0)
    cells = np.argsort(-scores, axis=None, kind="stable")[:count]
    return [divmod(cell, amounts.shape[1]) for cell in cells.tolist() if scores.flat[cell] > 0]


def route_splits(frame: Frame, branch: Branch, paths: Paths, amounts: np.ndarray, duals: np.ndarray) -> list[Split]:
    """A few of each sort. Jobs with high duals come first. A link between customers counts in both directions."""
    splits, nodes, jobs = [], frame.nodes, frame.jobs
    if frame.reloads.any() and _is_fractional(amounts.sum()):
        splits.append(_on(branch, ANY_KIND, tuple(range(jobs, nodes)), (), amounts.sum()))
    worth = np.sqrt(1e-9 + np.pad(abs(duals), (0, nodes - jobs), "mean"))
    by_kind = np.zeros((len(frame.counts), nodes))
    np.add.at(by_kind, (paths.kinds[paths.route_of], paths.targets), amounts[paths.route_of])
    for kind, job in _least_decided(by_kind[:, :jobs], worth[:jobs], THRESHOLDS.candidates // 2):
        splits.append(_on(branch, kind, (), (job,), by_kind[kind, job]))
    flow = np.zeros((nodes, nodes))
    np.add.at(flow, (paths.origins, paths.targets), amounts[paths.route_of])
    both_ways, weights = np.triu(flow + flow.T), worth[:, None] + worth
    for i, j in _least_decided(both_ways, weights, THRESHOLDS.candidates):
        splits.append(_on(branch, ANY_KIND, (i, j), (i, j), both_ways[i, j]))
    for i, j in _least_decided(flow, weights, 0 if splits else THRESHOLDS.candidates):
        splits.append(_on(branch, ANY_KIND, (i,), (j,), flow[i, j]))
    return splits


def best_split(generation: ColumnGeneration[Any], splits: list[Split], limit: float, budget: Budget) -> Split:
    """Strong branching without pricing: the split whose two halves raise the LP most. It changes the master's rows."""
    if len(splits) == 1:
        return splits[0]
    columns, value = generation.columns, generation.solution.value
    gap = max(1e-6, limit - value)

    def rise(half: Branch) -> float:
        columns.set_rows(half, generation.node.cuts)
        return min(gap, max(1e-3 * gap, columns.solve(budget)[0].value - value))

    return max(splits, key=lambda split: rise(split[0]) * rise(split[1]))
