"""Which row is which order, and which file is a version of which."""

from __future__ import annotations

import hashlib
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

from pdptw_core.intake.cells.names import folded
from pdptw_core.intake.day_file import DayFile
from pdptw_core.intake.joining import PlacedRequest
from pdptw_core.office.day import Order

_ANYWAY = re.compile(r"[ _-]*\(?anyway\)?", re.IGNORECASE)
_CUSTOMER = re.compile(r"(customer|client|shipper|sender|account|kunde)( name)?", re.IGNORECASE)
_OF_A_COPY = re.compile(
    r"copy of|\b(copy|kopie|new|neu|final|corrected|correction|updated?|revised|fixed)\b"
    r"|\(\d+\)|~\d+|\b(v|rev|version) ?\d+\b"
)


def key_of(stem: str) -> str:
    return _ANYWAY.sub("", stem).strip().casefold()


def says_anyway(name: str) -> bool:
    return bool(_ANYWAY.search(name))


def looks_like_a_copy(key: str, other: str) -> bool:
    """As `acme (1)`, `acme v2` and `Copy of acme` do of `acme`."""
    first, second = (re.sub(r"[\W_]", "", _OF_A_COPY.sub("", name.replace("_", " "))) for name in (key, other))
    return first == second


def rows_of(reading: DayFile, source: str, label: str) -> list[Order]:
    """A file's rows as orders, with the IDs that the reader gave them. `label` is what the sheets call their source."""
    problem = reading.problem
    rows: list[Order] = []
    for request in (*problem.requests, *problem.withdrawn_requests):
        rows.append(
            Order(
                PlacedRequest.of(problem, replace(request, source=label)),
                source,
                given_id="" if reading.is_numbered else request.id,
                windows=dict(reading.windows.get(request.id, {})),
                units=problem.dimensions,
                is_cancelled=len(rows) >= len(problem.requests),
            )
        )
    return rows


def places_of(order: Order) -> tuple[str | None, str]:
    """By name, since the fleet workbook may correct a place's coordinates."""
    pickup, delivery = order.placed.pickup, order.placed.delivery
    return folded(pickup.name) if pickup else None, folded(delivery.name)


def _traits(order: Order) -> tuple[Hashable, ...]:
    request = order.placed.request
    services = tuple(job.service for job in (request.pickup, request.delivery) if job)
    windows = tuple(sorted(order.windows.items()))
    rules = (request.priority, tuple(sorted(request.needs)), request.vehicle, request.max_ride)
    return request.load, windows, services, rules, order.placed.delivery.address, *request.details


def content_of(rows: Sequence[Order]) -> str:
    """The same for the same rows, however they were saved."""
    facts = sorted(repr((row.given_id, places_of(row), _traits(row), row.is_cancelled)) for row in rows)
    return hashlib.sha256(repr(facts).encode()).hexdigest()


def matches(rows: Sequence[Order], earlier: Sequence[Order]) -> dict[int, int]:
    """By position: for each row that is one of the earlier orders, which.

    IDs decide where both have one. Otherwise it is the order with the same places; among several, the most alike.
    One that had gone from the file is taken up again only by a row that is just as it was.
    """
    found: dict[int, int] = {}

    def pair_off(key: Callable[[Order], Hashable], gone_too: bool) -> None:
        free = defaultdict(list)
        taken = set(found.values())
        for position, order in sorted(enumerate(earlier), key=lambda pair: pair[1].is_gone):
            if position not in taken and (gone_too or not order.is_gone):
                free[key(order)].append(position)
        for position, row in enumerate(rows):
            if position not in found and key(row) is not None:
                partner = next((i for i in free[key(row)] if _may_be(row, earlier[i])), None)
                if partner is not None:
                    free[key(row)].remove(partner)
                    found[position] = partner

    pair_off(lambda order: order.given_id or None, gone_too=True)
    pair_off(lambda order: (places_of(order), _traits(order), order.is_cancelled), gone_too=False)
    pair_off(lambda order: (places_of(order), _traits(order)), gone_too=True)
    _pair_off_the_most_alike(rows, earlier, found)
    return found


def _may_be(row: Order, order: Order) -> bool:
    return not (row.given_id and order.given_id) or row.given_id == order.given_id


def _pair_off_the_most_alike(rows: Sequence[Order], earlier: Sequence[Order], found: dict[int, int]) -> None:
    taken = set(found.values())
    free = defaultdict(list)
    for position, order in enumerate(earlier):
        if position not in taken and not order.is_gone:
            free[places_of(order)].append(position)
    choices = []
    for position, row in enumerate(rows):
        for other in free[places_of(row)] if position not in found else ():
            if _may_be(row, earlier[other]):
                shared = sum(a == b for a, b in zip(_traits(row), _traits(earlier[other]), strict=False))
                choices.append((-shared, row.id != earlier[other].id, abs(position - other), position, other))
    for *_, position, other in sorted(choices):
        if position not in found and other not in taken:
            found[position] = other
            taken.add(other)


def shared(rows: Sequence[Order], earlier: Sequence[Order], strictly: bool) -> int:
    """How many orders two files have in common.

    Two customers may both count from 1, so an ID is not enough. `strictly`, neither is a place without the load
    and the customer.

    """
    present = [order for order in earlier if not order.is_gone]
    count = 0
    for position, other in matches(rows, present).items():
        row, order = rows[position], present[other]
        same_load = row.placed.request.load == order.placed.request.load
        is_alike = same_load and all(
            _customer_of(order).get(title, name) == name for title, name in _customer_of(row).items()
        )
        has_ids = bool(row.given_id and order.given_id)
        count += places_of(row) == places_of(order) and (has_ids or is_alike or not strictly)
    return count


def _customer_of(order: Order) -> dict[str, str]:
    return {title: folded(text) for title, text in order.placed.request.details if _CUSTOMER.fullmatch(title)}


def sender_of(order: Order) -> str:
    """The name of its file, without the date."""
    return order.sender or re.sub(r"[\W\d_]", "", order.source)
