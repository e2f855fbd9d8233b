"""Sources of travel times. Each fits `pdptw_core.problem.Travel`."""

from pdptw_core.travel._table import Table
from pdptw_core.travel.coordinates import Euclidean, StraightLine

__all__ = ["Euclidean", "StraightLine", "Table"]
