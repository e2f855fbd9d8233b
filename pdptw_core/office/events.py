"""What can happen to a day. An event holds what was read, so deciding on it needs no file."""

from __future__ import annotations

from dataclasses import dataclass, field

from pdptw_core.intake.day_file import DayFile
from pdptw_core.intake.results import ResultsFile
from pdptw_core.office.day import Order


@dataclass(frozen=True)
class Orders:
    """A file of orders has come. `stem` is its name without the ending."""

    stem: str
    reading: DayFile
    digest: str = ""
    fleet_digest: str = ""


@dataclass(frozen=True)
class Withdrawal:
    """The file `name` says that the one called `stem` is void."""

    name: str
    stem: str


@dataclass(frozen=True)
class Results:
    file: ResultsFile
    is_clock: bool = True  # whether the day has times of day, and not plain minutes


@dataclass(frozen=True)
class Edit:
    """A dispatcher has changed a copy of that revision's Dispatch sheet."""

    name: str
    revision: int | None


@dataclass(frozen=True)
class Fleet:
    """The day's files, read with the fleet workbook as it is now; or, by key, why one no longer reads."""

    digest: str
    readings: dict[str, DayFile] = field(default_factory=dict)
    troubles: dict[str, str] = field(default_factory=dict)
    standing: DayFile | None = None


@dataclass(frozen=True)
class Leftovers:
    """What the last date with orders has left, each as it would be on this one."""

    orders: tuple[Order, ...] = ()


Event = Orders | Withdrawal | Results | Edit | Fleet | Leftovers
