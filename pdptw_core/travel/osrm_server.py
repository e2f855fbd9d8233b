"""Road times from an OSRM server's table service."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

import httpx
import numpy as np

from pdptw_core.common.errors import OptionError
from pdptw_core.common.words import count
from pdptw_core.problem import Note, Place
from pdptw_core.travel._road_cache import Roads
from pdptw_core.travel.coordinates import StraightLine
from pdptw_core.travel.roads import RoadTable

RETRY_DELAYS = (0.5, 2.0, 5.0)
_TABLE_SIZE = 100
_WHERE = "Road times"


class _Down(Exception):
    """The server cannot give the times."""


class _TooBig(Exception):
    """The server takes smaller tables."""


def checked_address(address: str) -> str:
    """The address of a routing server. Raises OptionError if it cannot be one."""
    try:
        url = httpx.URL(address)
    except httpx.InvalidURL:
        url = httpx.URL()
    if url.scheme not in ("http", "https") or not url.host:
        raise OptionError(f"The routing server's address cannot be {address!r}. Give one like http://127.0.0.1:5000.")
    return address.rstrip("/")


def road_times(
    address: str, places: Sequence[Place], estimate: StraightLine, factor: float = 1.0
) -> tuple[RoadTable, list[Note]]:
    """Legs come from the fresh cache, else the server, else the older cache, else the estimate.

    All are times `factor`.
    """
    server, points = checked_address(address), np.array([(place.latitude, place.longitude) for place in places])
    roads, notes, source = Roads(server, points), [], "road times from the routing server"
    try:
        with httpx.Client(timeout=httpx.Timeout(30, connect=5), trust_env=False) as client:
            _fetch_missing(client, server, points, roads)
    except _Down as error:
        np.fill_diagonal(roads.minutes, 0.0)
        unknown = np.isnan(roads.minutes)
        np.copyto(roads.minutes, estimate.matrix(range(len(places))), where=unknown, casting="same_kind")
        words, source = "All times are road times saved on earlier days.", "road times saved on earlier days"
        if guessed := int(unknown.sum()):
            legs = len(places) * (len(places) - 1)
            words = f"{guessed:,} of {count(legs, 'leg')} are straight-line estimates, so arrivals may be off."
            source = estimate.source if guessed == legs else f"saved road times, and in part {estimate.source}"
        notes.append(Note(f"The routing server could not be used ({error}). {words}", _WHERE, warning=True))
    else:
        roads.save()
    return RoadTable(roads.minutes, roads.km, roads.snaps, points.tolist(), source, factor), notes


def _fetch_missing(client: httpx.Client, server: str, points: np.ndarray, roads: Roads) -> None:
    # New places come last, so that the blocks between known ones need no request.
    order, size = np.argsort(-roads.fresh.sum(axis=1), kind="stable"), _TABLE_SIZE
    while not roads.fresh.all():
        blocks = [order[first : first + size] for first in range(0, len(order), size)]
        try:
            for origins in blocks:
                for destinations in blocks:
                    if (stale := ~roads.fresh[np.ix_(origins, destinations)]).any():
                        _fetch(
                            client, server, points, roads, origins[stale.any(axis=1)], destinations[stale.any(axis=0)]
                        )
        except _TooBig:
            if (size := size // 2) == 0:
                raise _Down("it refuses even the smallest table") from None
        except _Down:
            roads.save()
            raise


def _fetch(
    client: httpx.Client, server: str, points: np.ndarray, roads: Roads, origins: np.ndarray, destinations: np.ndarray
) -> None:
    asked = np.concatenate([origins, destinations])
    path = ";".join(f"{longitude:.6f},{latitude:.6f}" for latitude, longitude in points[asked])
    sources, targets = (";".join(map(str, part)) for part in np.split(np.arange(len(asked)), [len(origins)]))
    service = server if "/table/v1/" in server else f"{server}/table/v1/driving"
    query = f"sources={sources}&destinations={targets}&annotations=duration,distance&generate_hints=false"
    answer, shape = _answer(client, f"{service}/{path}?{query}"), (len(origins), len(destinations))
    try:
        seconds = np.array(answer["durations"], float).reshape(shape)
        metres = np.array(answer.get("distances") or np.full(shape, np.nan), float).reshape(shape)
        roads.snaps[origins] = [source.get("distance", 0.0) for source in answer["sources"]]
    except (KeyError, ValueError, TypeError, AttributeError):
        raise _Down("its answer is not a table of times") from None
    minutes = np.where(np.isnan(seconds), np.inf, np.maximum(seconds, 0.0) / 60)
    roads.enter(origins, destinations, minutes, np.maximum(metres, 0.0) / 1000)


def _answer(client: httpx.Client, url: str) -> Any:
    for delay in (0.0, *RETRY_DELAYS):
        time.sleep(delay)
        try:
            response = client.get(url)
            trouble = f"it answered with status {response.status_code}"
            if response.status_code == 200:
                return response.json()
        except (httpx.HTTPError, ValueError) as error:
            trouble = "it did not answer" if isinstance(error, httpx.HTTPError) else "its answer was garbled"
            continue
        if response.status_code == 414 or "TooBig" in response.text:
            raise _TooBig
        if response.status_code < 500 and response.status_code not in (408, 429):
            break
    raise _Down(trouble)
