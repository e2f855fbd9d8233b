"""Addresses from a Nominatim-compatible server that the user has named. Its answers are cached."""

from __future__ import annotations

import hashlib
import json
import time
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

from filelock import FileLock

from pdptw_core.common.errors import OptionError
from pdptw_core.common.folders import writable_cache
from pdptw_core.common.version import __version__
from pdptw_core.travel.addresses.found import EXACT, Found, NotFound, metres
from pdptw_core.travel.addresses.typed import Span, TypedAddress
from pdptw_core.travel.addresses.words import key_of, number_key, postcode_key
from pdptw_core.travel.maps.extract import Announce

SECONDS_BETWEEN = 1.0
_PUBLIC, _SECONDS_BETWEEN_PUBLIC = "nominatim.openstreetmap.org", 15.0
"""Its policy allows a script that runs regularly four requests a minute."""
_SETTLEMENTS = ("place", "locality", "hamlet", "neighbourhood", "quarter", "suburb", "village", "town")
_KEPT_DAYS, _MISSES_KEPT_DAYS, _ONE_SITE = 365, 7, 400


def checked_geocoder(address: str) -> str:
    """Raises OptionError if this cannot be a server's address."""
    with suppress(ValueError):
        if (url := urlsplit(address)).scheme in ("http", "https") and url.hostname:
            return address.rstrip("/").removesuffix("/search")
    raise OptionError(f"The geocoder's address cannot be {address!r}. Give one like http://127.0.0.1:8080.")


class ServerGeocoder:
    def __init__(self, address: str, announce: Announce) -> None:
        from geopy.geocoders import Nominatim

        url, self._announce, self._down = urlsplit(server := checked_geocoder(address)), announce, ""
        self._client = Nominatim(
            domain=url.netloc + url.path, scheme=url.scheme, user_agent=f"pdptw/{__version__}", timeout=20, proxies={}
        )
        self._pause = _SECONDS_BETWEEN_PUBLIC if url.hostname == _PUBLIC else SECONDS_BETWEEN
        self._folder, self._asked = writable_cache("geocoder", hashlib.sha256(server.encode()).hexdigest()[:16]), 0

    def find(self, address: str) -> Found:
        typed = TypedAddress(address)
        # A town or a postcode's centre is no place to send a van.
        answers = [answer for answer in self._answers(address) if _streets(answer)]
        found = [
            Found(float(a["lat"]), float(a["lon"]), _how(typed, a), str(a.get("display_name", ""))) for a in answers
        ]
        best = [answer for answer in found if answer.how == EXACT] or found
        if not best:
            raise NotFound("The geocoding server does not know this address.", "")
        if any(metres(best[0][:2], other[:2]) > (_ONE_SITE if other.how == EXACT else 5 * _ONE_SITE) for other in best):
            choices = " or ".join(f'"{other.taken}"' for other in best[:3])
            raise NotFound("This address could be in more than one place.", f"Did you mean {choices}? ")
        return best[0]

    def _answers(self, address: str) -> list[Any]:
        file = self._folder / f"{hashlib.sha256(' '.join(address.casefold().split()).encode()).hexdigest()[:32]}.json"
        with suppress(OSError, ValueError):
            answers = json.loads(file.read_text(encoding="utf-8"))
            if time.time() - file.stat().st_mtime < 86400 * (_KEPT_DAYS if answers else _MISSES_KEPT_DAYS):
                return list(answers)
        answers = self._ask(address)
        with suppress(OSError):
            file.write_text(json.dumps(answers), encoding="utf-8")
        return answers

    def _ask(self, address: str) -> list[Any]:
        """The pause holds between all runs on this machine. After three failures in a row, nothing more is asked."""
        from geopy.exc import GeopyError

        if self._asked % 20 == 0 and not self._down:
            self._announce(
                f"Asking the geocoding server for new addresses, one in {self._pause:g} s ({self._asked} so far)."
            )
        self._asked += 1
        for attempt in range(0 if self._down else 3):
            with FileLock(self._folder / "lock"):
                with suppress(OSError):
                    time.sleep(
                        min(self._pause, max(0.0, (self._folder / "last").stat().st_mtime + self._pause - time.time()))
                    )
                try:
                    found = self._client.geocode(address, exactly_one=False, limit=5, addressdetails=True)
                    return [location.raw for location in found or () if location.point]
                except (GeopyError, ValueError, TypeError, AttributeError) as error:
                    self._down = type(error).__name__ if attempt == 2 else ""
                    time.sleep(min(60, getattr(error, "retry_after", 0) or 0))
                finally:
                    (self._folder / "last").touch()
        raise NotFound(f"The geocoding server could not be used ({self._down}).", "")


def _streets(answer: Any) -> set[str]:
    """The keys of what its house is numbered in. In some villages that is the village itself."""
    parts = answer.get("address") or {}
    names = [parts[name] for name in ("road", "pedestrian", "square") if parts.get(name)]
    if not names and parts.get("house_number"):
        names = [parts[name] for name in _SETTLEMENTS if parts.get(name)]
    return {key_of(str(name)) for name in names}


def _how(typed: TypedAddress, answer: Any) -> str:
    """Exact only if the answer has the street and the number that were typed, and accounts for what follows them."""
    parts, streets = answer["address"], _streets(answer)
    if not parts.get("house_number"):
        return "middle of the street"
    span = next((span for span in typed.spans() if typed.key(span) in streets), None)
    if span is None:
        return "corrected spelling"
    numbers = typed.numbers(span, ())
    same = [number for number in numbers if number_key(number.text) == number_key(str(parts["house_number"]))]
    if not same:
        return "neighbouring number"
    names = {key_of(str(value)) for value in parts.values()} | {key_of(postcode_key(str(parts.get("postcode", ""))))}
    taken = {*range(*span), *same[0].words}
    explained = taken | typed.units(span) | {i for s in typed.spans() if typed.key(s) in names for i in range(*s)}
    if typed.runs_on(span, explained) and span.first < min(same[0].words):
        return "part of the name"
    if typed.stray_numbers(span, explained):
        return "one of two numbers"
    return EXACT if _confirms_the_town(typed, span, max(taken), explained) else "town not confirmed"


def _confirms_the_town(typed: TypedAddress, street: Span, end: int, explained: set[int]) -> bool:
    """By the first name after the number, or else by the postcode. A country says nothing of the town before it."""
    units = typed.units(street)
    rest = [i for i in range(end + 1, len(typed.words)) if i not in units]
    names = [i for i in rest if len(typed.words[i]) > 2 and typed.words[i].isalpha()]
    return not rest or (names or rest)[0] in explained
