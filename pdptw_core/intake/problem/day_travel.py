"""Chooses a day's travel times: its table, plain distances, roads from a map or a server, or the estimate."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from pdptw_core.common.errors import OptionError
from pdptw_core.intake.cells.cell import Log
from pdptw_core.intake.problem.day_settings import DaySettings
from pdptw_core.intake.problem.places import Gazetteer
from pdptw_core.intake.problem.travel_times import TravelTimes
from pdptw_core.problem import Note, Place, Travel
from pdptw_core.travel import Euclidean, StraightLine, Table
from pdptw_core.travel.coordinates import SPEED
from pdptw_core.travel.maps.extract import SURE_KM, Extract
from pdptw_core.travel.roads import DOUBTFUL_METRES, FREE_METRES, MOST_METRES, RoadTable

_WHERE = "Road times"


class TravelSources(NamedTuple):
    """All that a day's travel times may come from."""

    times: TravelTimes | None
    settings: DaySettings
    extract: Extract | None
    server: str | None


class DayTravel:
    """Road times are fetched when this is made, so that a place off the map can be a fault like any other."""

    def __init__(self, places: Sequence[Place], profiles: Collection[str], sources: TravelSources) -> None:
        """`places` are all that may be needed, and `profiles` those of the vehicles."""
        self._times, self._speed, self.notes = sources.times, sources.settings.speed or SPEED, list[Note]()
        self._places, self._roads = places, dict[str, RoadTable]()
        self._gaps: np.ndarray | None = None  # of a car
        self._map = (
            f"the map {sources.extract.path.name}"
            if sources.extract and not sources.server
            else "the routing server's map"
        )
        self._is_a_part = bool(sources.extract and sources.extract.is_large and not sources.server)
        points = [(p.latitude, p.longitude) for p in places if p.latitude is not None and p.longitude is not None]
        if not self._times and points and len(points) == len(places):
            self._fetch(points, profiles, sources.settings.road_factor or 1.0, sources.extract, sources.server)
        if len({profile.replace("van", "car") for profile in profiles}) > 1 and len(self._roads) < 2:
            words = "All vehicles get the same times. Their Profile counts only with road times from --map."
            self.notes.append(Note(words, _WHERE, warning=True))

    @property
    def has_kilometres(self) -> bool:
        return self._times.kilometres is not None if self._times else all(p.latitude is not None for p in self._places)

    def _fetch(
        self,
        points: list[tuple[float, float]],
        profiles: Collection[str],
        factor: float,
        extract: Extract | None,
        server: str | None,
    ) -> None:
        from pdptw_core.travel.maps.road_graph import PROFILES, RoadGraph, roads_available

        if server:
            from pdptw_core.travel.osrm_server import road_times

            self._roads["car"], self.notes = road_times(server, self._places, StraightLine(points, self._speed), factor)
        elif extract and roads_available():
            source = f"the roads of {extract.path.name}, © OpenStreetMap contributors"
            tables = {
                profile: RoadGraph(extract, profile, points).table(points)
                for profile in PROFILES
                if profile in profiles
            }
            if "car" in tables or any(gaps.max() > FREE_METRES for _, _, gaps in tables.values()):
                self._gaps = tables["car"][2] if "car" in tables else RoadGraph(extract, "car", points).table(points)[2]
            for profile, (minutes, km, gaps) in tables.items():
                self._roads[profile] = RoadTable(minutes, km, self._within_reach(profile, gaps), points, source, factor)
        elif extract:
            words = "Road times from a map need Python 3.12 or later, or else a routing server (--osrm)."
            self.notes.append(Note(f"{words} The times here are straight-line estimates.", _WHERE, warning=True))

    def _within_reach(self, profile: str, gaps: np.ndarray) -> np.ndarray:
        """A vehicle that cannot get nearly as close as a car does cannot get there. A river may lie between."""
        if self._gaps is None:
            return gaps
        barred = (gaps > self._gaps + FREE_METRES) & (self._gaps <= MOST_METRES)
        for place in np.flatnonzero(barred).tolist():
            words = f"No {profile} can get to {self._places[place].name}: the nearest road that it may use is"
            self.notes.append(Note(f"{words} {gaps[place]:,.0f} m away.", _WHERE, warning=True))
        return np.where(barred, np.inf, gaps)

    def check_gaps(self, places: Gazetteer, log: Log) -> None:
        """Log a fault for each use of a place that is too far from every road."""
        if not self._roads:
            return
        source = self._map
        by_profile = [table.gaps for table in self._roads.values()]
        gaps = np.min(by_profile if self._gaps is None else [self._gaps, *by_profile], axis=0)
        if gaps.min() > MOST_METRES and len(gaps) > 1:
            cause = f"No place is on {source}: the nearest is {self._far(gaps.min())} from its roads."
            raise OptionError(f"{cause} Use an extract of your region, and check the coordinates.")
        for place, metres in zip(self._places, gaps.tolist(), strict=True):
            if metres > MOST_METRES:
                cause = f"{place.name} is {self._far(metres)} from the nearest road on {source}."
                places.refuse(place, cause, "Correct its coordinates, or use a map that covers it.")
            elif metres > DOUBTFUL_METRES:
                log.note(_WHERE, f"{place.name} is {metres:,.0f} m from the nearest road. Check its coordinates.", True)

    def _far(self, metres: float) -> str:
        """Only near the places has the graph of a large map all its roads."""
        return f"over {SURE_KM} km" if self._is_a_part and metres > 1000 * SURE_KM else f"{metres / 1000:,.1f} km"

    def among(self, places: Sequence[Place]) -> tuple[Travel, tuple[tuple[str, Travel], ...]]:
        """The `travel` and the `profiles` of a problem with these places."""
        if self._times:
            listed = np.array([self._times.names.find(place.name) for place in places])
            return Table(self._times.minutes, self._times.kilometres).among(listed.tolist()), ()
        if self._roads:
            position = {place: number for number, place in enumerate(self._places)}
            tables = [(name, table.among([position[place] for place in places])) for name, table in self._roads.items()]
            return tables[0][1], tuple(tables[1:])
        if any(place.latitude is None for place in places):
            return Euclidean(np.array([(place.x, place.y) for place in places])), ()
        return StraightLine(np.array([(place.latitude, place.longitude) for place in places]), self._speed), ()
