"""A file as it was read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from pdptw_core.intake.cells.opening_hours import Spans
from pdptw_core.intake.problem.day_travel import TravelSources
from pdptw_core.intake.problem.outages import Outage
from pdptw_core.problem import Problem


@dataclass(frozen=True)
class DayFile:
    """Its problem, with what is needed to make it a part of a day."""

    problem: Problem
    sources: TravelSources
    has_own_vehicles: bool
    is_numbered: bool = False  # it has no IDs of its own
    has_standing_orders: bool = False  # the fleet workbook has
    cancelled: frozenset[str] = frozenset()  # the IDs of the rows whose status leaves them out, whole or not
    windows: Mapping[str, Mapping[str, Spans]] = field(default_factory=dict)  # by ID and action, without opening hours
    outages: Mapping[str, Outage] = field(default_factory=dict)  # by vehicle
