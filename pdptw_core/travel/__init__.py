"""Sources of travel times. Each fits `pdptw_core.problem.Travel`."""

from pdptw_core.travel._coordinates import Euclidean, StraightLine
from pdptw_core.travel._table import Table

__all__ = ["Euclidean", "StraightLine", "Table"]
