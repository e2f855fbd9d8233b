"""The thesis's even cuts of a window (section 3.3.3), which `--widths` forces on either model."""

from __future__ import annotations

import math


def even_parts(opens: float, closes: float, width: float | None) -> int:
    """Into how many equal sub-jobs of at most `width` minutes a window is cut. None leaves it whole."""
    return 1 if width is None else max(1, math.ceil((closes - opens) / width - 1e-6))
