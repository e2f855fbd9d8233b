"""The way from where a vehicle is to each place that could be its next stop."""

from __future__ import annotations

import math
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pdptw_core.route.progress import SAME_TIME, Progress
from pdptw_core.route.tables import loading_minutes, pays_for_stops, setup_minutes
from pdptw_core.route.under_way import FirstLegs, target_column

END = -1


class View(Enum):
    """Three ways to state the rest of a day. They differ only in a vehicle's first leg."""

    STATED = auto()  # its plans can be driven, and cost what the whole day's plan says: from stop to stop
    DRIVEN = auto()  # the same plans, with each first leg's cost from where the vehicle really is
    WIDE = auto()  # whatever might be possible; only for bounds


class _Ways(NamedTuple):
    """From one place to each target of `FirstLegs`. `setup` holds the Loading too."""

    driving: np.ndarray
    setup: np.ndarray
    km: np.ndarray

    @property
    def minutes(self) -> np.ndarray:
        return self.driving + self.setup


class Onward:
    """A next stop must be in reach from where the vehicle is. It must be so from its last stop too, by the table's leg,
    since a plan is a list of stops, and anyone may check it as that.
    """

    def __init__(self, progress: Progress, break_from: float | None) -> None:
        """`break_from` is the earliest start of a break that the vehicle may still take."""
        self.progress = progress
        self.vehicle = progress.vehicle
        problem = progress.problem
        self.depots = tuple(place for place in range(len(problem.places)) if problem.loading_at(place))
        self._break_from = break_from
        self._free = progress.free

    @property
    def has_shortcuts(self) -> bool:
        """Whether some place is nearer from where the vehicle is than the table's leg from its last stop allows."""
        if not self.progress.positions:
            return False
        by_km = self.vehicle.max_km < math.inf and not self._is_no_later(self.direct.km, self._real_km)
        return by_km or not self._is_no_later(self._lags, self._real_lags) or self._table_delays_the_break

    @property
    def is_away(self) -> bool:
        """Whether the DRIVEN view differs from the STATED."""
        positions = self.progress.positions
        return len(positions) == 1 and positions[0].place != self.progress.last_place

    @staticmethod
    def _is_no_later(values: np.ndarray, others: np.ndarray) -> bool:
        return bool((values <= others + 1e-9).all())

    def _ways_from(self, origin: int) -> _Ways:
        problem, travel, end = self.progress.problem, self.progress.travel, self.vehicle.end
        places = [*range(len(problem.places)), *self.depots]
        driving = [travel.minutes(origin, place) for place in places]
        counts_km = self.vehicle.cost_per_km or self.vehicle.max_km < math.inf
        km = [self.progress.km(origin, place) if counts_km else 0.0 for place in places]
        setup = [setup_minutes(problem, origin, place) for place in places]
        loads_at = self.progress.loads_at if self.progress.loads_at == origin else None
        for depot in self.depots:
            setup[self.column(depot, loads=True)] += loading_minutes(problem, loads_at, depot, "pickup")
        return _Ways(
            np.array([*driving, 0.0 if end is None else driving[end]]),
            np.array([*setup, 0.0]),
            np.array([*km, 0.0 if end is None else km[end]]),
        )

    def column(self, place: int, loads: bool) -> int:
        return target_column(len(self.progress.problem.places), self.depots, place, loads)

    @cached_property
    def direct(self) -> _Ways:
        return self._ways_from(self.progress.last_place)

    @cached_property
    def from_positions(self) -> list[_Ways]:
        """From each position. To stay there is no drive, whatever the table's diagonal says."""
        onward = []
        for position in self.progress.positions:
            ways = self._ways_from(position.place)
            same = [position.place, self.column(position.place, loads=True)]
            same += [END] if position.place == self.vehicle.end else []
            ways.driving[same] = ways.km[same] = 0.0
            onward.append(ways)
        return onward

    def _ready(self, pause: float | None) -> np.ndarray:
        """[position, place]: when a stop can start, also after a break where the vehicle is, if one is given."""
        rows = []
        for position, ways in zip(self.progress.positions, self.from_positions, strict=True):
            leave, on_the_spot = position.arrive, position.ready
            if pause is not None:
                leave = max(leave, pause) + self.vehicle.break_minutes
                on_the_spot = max(on_the_spot, pause) + self.vehicle.break_minutes
            row = max(leave, self.progress.free) + ways.minutes
            # Loading does not begin before now, unless the vehicle had come for that.
            loading = self.column(position.place, loads=True)
            row[loading] = max(on_the_spot, self.progress.free) + ways.setup[loading]
            if position.loaded is not None:
                loaded = position.loaded if pause is None else max(position.loaded, pause) + self.vehicle.break_minutes
                row[loading] = max(loaded, self.progress.free)
            row[position.place] = max(on_the_spot, self.progress.free)
            rows.append(row)
        return np.array(rows)

    @cached_property
    def nearest(self) -> np.ndarray:
        """[place]: the position that gets it there first."""
        return self._ready(None).argmin(axis=0)

    def _chosen(self, rows: list[np.ndarray]) -> np.ndarray:
        return np.take_along_axis(np.array(rows), self.nearest[None], axis=0)[0]

    def by_the_table(self, pause: float | None) -> np.ndarray:
        """[place]: when a stop can start, by the leg from the last stop and with a break that starts at `pause`."""
        ready = self.progress.done + self.direct.minutes
        if pause is None or pause < self.progress.done - SAME_TIME:
            return ready
        return np.maximum(ready, pause) + self.vehicle.break_minutes

    @cached_property
    def _real_lags(self) -> np.ndarray:
        return self._ready(None).min(axis=0) - self._free

    @cached_property
    def _lags(self) -> np.ndarray:
        """The first legs' minutes."""
        return np.maximum(self._real_lags, self.by_the_table(self.progress.pause) - self._free)

    @property
    def _idle_break(self) -> float | None:
        """The start of a break that would have begun while it stood idle."""
        return self._break_from if self._break_from is not None and self._break_from < self._free else None

    @property
    def _table_delays_the_break(self) -> bool:
        pause = self._idle_break
        return pause is not None and not self._is_no_later(self.by_the_table(pause), self._ready(pause).min(axis=0))

    def _rested(self, view: View, lags: np.ndarray) -> np.ndarray | None:
        """As `FirstLegs.rested`. An idle break does not shorten a Setup, a Loading or the table's leg."""
        pause = self._idle_break
        if pause is None:
            return None
        ready = self._ready(pause).min(axis=0)
        if view is not View.WIDE:
            ready = np.maximum(ready, self.by_the_table(pause))
        rested = np.subtract(ready, lags, out=np.full(len(lags), -np.inf), where=lags < np.inf)
        if self.progress.is_home:
            rested[END] = -np.inf
        return rested if (rested > max(self._free, pause + self.vehicle.break_minutes) + 1e-9).any() else None

    @cached_property
    def _real_km(self) -> np.ndarray:
        pairs = zip(self.progress.positions, self.from_positions, strict=True)
        return self.progress.km_since + self._chosen([position.km + ways.km for position, ways in pairs])

    def _paid_minutes(self, ways: _Ways) -> np.ndarray:
        return ways.minutes if pays_for_stops(self.progress.problem) else ways.driving

    def first_legs(self, view: View) -> FirstLegs:
        progress = self.progress
        priced = self._ways_from(progress.positions[0].place) if view is View.DRIVEN and self.is_away else self.direct
        paid_minutes, paid_km = self._paid_minutes(priced), priced.km
        if view is View.WIDE:
            minutes = self._real_lags
            if progress.is_astray:
                minutes = np.minimum(minutes, np.maximum(0.0, self.by_the_table(progress.pause) - self._free))
            km = np.minimum(self.direct.km, self._real_km) if progress.is_astray else self._real_km
            # Where the table has no leg from the last stop, the way by the vehicle's position stands in.
            there = [self.direct.driving[position.place] for position in progress.positions]
            by_way = self._chosen([a + self._paid_minutes(b) for a, b in zip(there, self.from_positions, strict=True)])
            paid_minutes = np.where(np.isinf(paid_minutes), np.nan_to_num(by_way, posinf=0.0), paid_minutes)
        else:
            minutes = self._lags
            km = np.maximum(self.direct.km, self._real_km)
            paid_minutes = np.nan_to_num(paid_minutes, posinf=0.0)
        minutes, km = minutes.copy(), km.copy()
        if self.progress.is_home:
            minutes[END] = km[END] = 0.0 if self.direct.driving[END] < math.inf else math.inf
        paid_minutes = np.where(np.isinf(minutes), np.inf, paid_minutes)
        return FirstLegs(minutes, km, paid_minutes, paid_km, self.depots, self._rested(view, minutes))
