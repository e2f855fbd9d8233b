"""Numbers and times as people read them."""

from __future__ import annotations

import math
from collections.abc import Sequence

from pdptw_core.common.clock_change import Dial, on_the_dial

DAY = 1440
_COUNTED = "bag bin cage carton case container crate drum item keg litre package pallet parcel passenger piece roll"
_COUNTED += " seat stretcher tonne tote trolley unit wheelchair"
_SINGULAR = {f"{noun}s": noun for noun in _COUNTED.split()} | {"boxes": "box"}


def number(value: float) -> str:
    return f"{value:,.2f}".rstrip("0").rstrip(".") if abs(value) >= 1 else f"{value:.3g}"


def amount(value: float, dimension: str) -> str:
    """A load with its unit."""
    unit = _SINGULAR.get(dimension.lower(), dimension) if value == 1 else dimension
    return f"{value:,.10g} {unit}".strip()


def moment(minutes: float, clock: Dial) -> str:
    """`08:30`, `01:15 (+1)` on the next day, or `minute 510` on a day without a clock."""
    if not clock or not math.isfinite(minutes):
        return f"minute {number(minutes)}"
    days, rest = divmod(round(on_the_dial(minutes, clock) * 60) // 60, DAY)  # seconds are dropped, as Excel does
    return f"{rest // 60:02d}:{rest % 60:02d}" + (f" ({days:+d})" if days else "")


def duration(minutes: float) -> str:
    """Minutes in a dispatcher's words."""
    hours, rest = divmod(round(minutes), 60)
    return f"{hours} h {rest:02d} min" if hours else f"{number(minutes)} min"


def some(names: list[str], between: str = ", ", most: int = 10) -> str:
    """The first few, and how many more there are."""
    return between.join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def joined_by_and(names: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def count(how_many: int, noun: str) -> str:
    """A number with its noun, in the plural where needed."""
    return f"{how_many:,} {noun}" + ("" if how_many == 1 else "s")


def size_in_words(size: float) -> str:
    """Of so many bytes."""
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB" if size >= 1e7 else f"{size / 1e6:.1f} MB"
