"""An LP that gains and loses rows and columns, and is solved again from its last basis."""

from __future__ import annotations

from typing import NamedTuple

import highspy
import numpy as np

_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4


class Optimum(NamedTuple):
    value: float
    amounts: np.ndarray  # [column]
    sums: np.ndarray  # [row]
    duals: np.ndarray  # [row]


def _by_rows(entries: np.ndarray) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    rows, columns = np.nonzero(entries)
    starts = np.searchsorted(rows, np.arange(len(entries)))
    return len(rows), starts.astype(np.int32), columns.astype(np.int32), entries[rows, columns].astype(float)


class GrowingLp:
    """Minimises over amounts that are not negative. Entries are given as dense [row, column] arrays.

    The primal simplex method goes on from the last solution, unless a change may have made that infeasible.
    """

    def __init__(self, lower: np.ndarray, upper: np.ndarray) -> None:
        """The first rows, by their limits."""
        self._lp = highspy.Highs()
        self._lp.setOptionValue("output_flag", False)
        self._lp.setOptionValue("presolve", "off")  # it would lose the basis
        self._lp.setOptionValue("threads", 1)
        self._lp.addRows(len(lower), lower, upper, *_by_rows(np.zeros((len(lower), 0))))
        self._method = _DUAL_SIMPLEX

    @property
    def columns(self) -> int:
        return int(self._lp.getNumCol())

    def add_columns(self, costs: np.ndarray, entries: np.ndarray, most: float = np.inf) -> None:
        """No amount may exceed `most`."""
        self._lp.addCols(len(costs), costs, np.zeros(len(costs)), np.full(len(costs), most), *_by_rows(entries.T))

    def add_rows(self, least: np.ndarray, entries: np.ndarray, most: np.ndarray | None = None) -> None:
        self._lp.addRows(len(least), least, np.full(len(least), np.inf) if most is None else most, *_by_rows(entries))
        self._method = _DUAL_SIMPLEX

    def remove_rows(self, rows: np.ndarray) -> None:
        self._lp.deleteRows(len(rows), rows.astype(np.int32))

    def remove_columns(self, columns: np.ndarray) -> None:
        self._lp.deleteCols(len(columns), columns.astype(np.int32))

    def limit_row(self, row: int, least: float, most: float) -> None:
        self._lp.changeRowBounds(row, least, most)
        self._method = _DUAL_SIMPLEX

    def limit_columns(self, first: int, least: np.ndarray, most: np.ndarray) -> None:
        """The amounts of the columns from `first` on."""
        columns = np.arange(first, first + len(least), dtype=np.int32)
        self._lp.changeColsBounds(len(columns), columns, least.astype(float), most.astype(float))
        self._method = _DUAL_SIMPLEX

    def set_first_costs(self, costs: np.ndarray) -> None:
        self._lp.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def reduced_costs(self) -> np.ndarray:
        """[column], at the last solve."""
        return np.array(self._lp.getSolution().col_dual)

    def solve(self, seconds: float) -> Optimum | None:
        """None if the LP did not finish."""
        lp, status = self._lp, highspy.HighsModelStatus
        lp.setOptionValue("time_limit", lp.getRunTime() + min(1e9, max(seconds, 1e-3)))
        lp.setOptionValue("simplex_strategy", self._method)
        lp.run()
        self._method = _PRIMAL_SIMPLEX
        if lp.getModelStatus() not in (status.kOptimal, status.kTimeLimit):
            lp.clearSolver()
            lp.setOptionValue("simplex_strategy", _DUAL_SIMPLEX)
            lp.run()
        if lp.getModelStatus() != status.kOptimal:
            return None
        found = lp.getSolution()
        return Optimum(lp.getObjectiveValue(), *map(np.array, (found.col_value, found.row_value, found.row_dual)))
