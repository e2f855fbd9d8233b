"""Arrays of records, which compiled code changes in place."""

from __future__ import annotations

from typing import Any

import numpy as np

Record = Any
"""One row of a structured array. Kernels read and write its fields as attributes."""


def records(shape: int | tuple[int, ...], **fields: Any) -> np.ndarray:
    """A zeroed array of records with these fields and types."""
    return np.zeros(shape, np.dtype(list(fields.items()), align=True))
