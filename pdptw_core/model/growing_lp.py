"""An LP that gains and loses rows and columns, and is solved again from its last basis."""

from __future__ import annotations

from typing import NamedTuple

import highspy
import numpy as np


class Optimum(NamedTuple):
    value: float
    amounts: np.ndarray  # [column]
    sums: np.ndarray  # [row]
    duals: np.ndarray  # [row]


def new_highs(**options: int) -> highspy.Highs:
    """Quiet, on one thread, and without presolve, which would lose the basis."""
    lp = highspy.Highs()
    lp.setOptionValue("output_flag", False)
    lp.setOptionValue("presolve", "off")
    for option, value in ({"threads": 1} | options).items():
        lp.setOptionValue(option, value)
    return lp


def optimum_of(lp: highspy.Highs, seconds: float) -> Optimum | None:
    """None if the LP did not finish."""
    lp.setOptionValue("time_limit", lp.getRunTime() + min(1e9, max(seconds, 1e-3)))
    lp.run()
    if lp.getModelStatus() not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit):
        lp.clearSolver()
        lp.run()
    if lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    found = lp.getSolution()
    return Optimum(lp.getObjectiveValue(), *map(np.array, (found.col_value, found.row_value, found.row_dual)))


def _by_rows(entries: np.ndarray) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    rows, columns = np.nonzero(entries)
    starts = np.searchsorted(rows, np.arange(len(entries)))
    return len(rows), starts.astype(np.int32), columns.astype(np.int32), entries[rows, columns].astype(float)


def add_dense_columns(lp: highspy.Highs, costs: np.ndarray, entries: np.ndarray, most: float = np.inf) -> None:
    """`entries[row, column]`. No amount may exceed `most`."""
    lp.addCols(len(costs), costs, np.zeros(len(costs)), np.full(len(costs), most), *_by_rows(entries.T))


class GrowingLp:
    """Minimises over amounts that are not negative. Entries are given as dense [row, column] arrays."""

    def __init__(self, lower: np.ndarray, upper: np.ndarray) -> None:
        """The first rows, by their limits."""
        self._lp = new_highs()
        self._lp.addRows(len(lower), lower, upper, *_by_rows(np.zeros((len(lower), 0))))

    def add_columns(self, costs: np.ndarray, entries: np.ndarray, most: float = np.inf) -> None:
        add_dense_columns(self._lp, costs, entries, most)

    def add_rows(self, least: np.ndarray, entries: np.ndarray) -> None:
        self._lp.addRows(len(least), least, np.full(len(least), np.inf), *_by_rows(entries))

    def remove_rows(self, rows: np.ndarray) -> None:
        self._lp.deleteRows(len(rows), rows.astype(np.int32))

    def remove_columns(self, columns: np.ndarray) -> None:
        self._lp.deleteCols(len(columns), columns.astype(np.int32))

    def solve(self, seconds: float) -> Optimum | None:
        return optimum_of(self._lp, seconds)
