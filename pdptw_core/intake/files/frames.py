"""DataFrames as a book: each frame is a sheet, with its header in row 1 as `to_excel` would write it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pdptw_core.intake.cells.cell import Sheet
from pdptw_core.intake.faults import refusal


class FrameBook:
    """Offers what the reader uses of `Book`."""

    is_text = False

    def __init__(self, frames: Mapping[str, pd.DataFrame], name: str, prefix: str = "") -> None:
        for title, frame in frames.items():
            if not isinstance(frame, pd.DataFrame):
                cause = f"This is a {type(frame).__name__}, not a DataFrame."
                raise refusal(f"{prefix}{title}", cause, "Give a DataFrame for each sheet's name.")
        self.name = name
        self._sheets = {str(title): Sheet(f"{prefix}{title}", _rows(frame)) for title, frame in frames.items()}
        self.sheet_names = list(self._sheets)

    def sheet(self, name: str) -> Sheet:
        return self._sheets[name]


def _rows(frame: pd.DataFrame) -> list[list[Any]]:
    """The index is data if it has a name, holds more than row numbers, or labels a square table."""
    index = frame.index
    square = len(index) > 0 and set(map(str, index)) == set(map(str, frame.columns))
    if any(name is not None for name in index.names) or square or not pd.api.types.is_integer_dtype(index):
        frame = frame.reset_index(allow_duplicates=True, names=[name or "" for name in index.names])
    headers = [frame.columns.get_level_values(level) for level in range(frame.columns.nlevels)]
    return [[_plain(value) for value in row] for row in (*headers, *frame.itertuples(index=False, name=None))]


def _plain(value: Any) -> Any:
    """The value as a workbook's cell would hold it."""
    if isinstance(value, list | tuple | set | frozenset | np.ndarray):
        return ", ".join(map(str, value))
    if pd.isna(value):
        return ""
    if isinstance(value, pd.Timestamp):
        return value.to_pydatetime(warn=False)
    if isinstance(value, pd.Timedelta):
        return value.to_pytimedelta()
    return value.item() if isinstance(value, np.generic) else value
