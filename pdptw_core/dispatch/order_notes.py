"""What people need to know of an order, from the columns that the plan does not use."""

from __future__ import annotations

import math
import re
from functools import lru_cache
from typing import NamedTuple

from pdptw_core.common.words import number
from pdptw_core.dispatch.itinerary import Visit
from pdptw_core.dispatch.phone_numbers import is_for_calling
from pdptw_core.intake.cells.names import unaccented
from pdptw_core.problem import Place, Problem, Request

Notes = list[tuple[str, str]]
"""Titles with their texts."""

_OTHER_END = {
    "pickup": ("delivery ", "drop", "destination "),
    "delivery": ("pickup ", "pick-up ", "origin ", "collection "),
}
_PERSON = (
    "customer|client|cliente|recipient|receiver|consignee|patient|passenger|company|business|store|shop|kunde|kundin"
    "|empfanger|firma|klant|ontvanger|destinataire|destinatario|客戶|客户|收件人"
)
_NAME = "name|full name|naam|nom|nombre|nome|姓名"
_NAMES = (
    re.compile(rf"(shipping|ship to|delivery|deliver to|pickup) ({_NAME}|{_PERSON})"),
    re.compile(rf"({_PERSON}) ?({_NAME}|n?name|naam)?|{_NAME}"),
)
"""The titles of a customer's name, the surest first."""
_PART_OF_A_NAME = re.compile(r"(shipping )?((first|last) ?name|surname|(vor|nach)name)( shipping)?")
_FOR_THE_DRIVER = re.compile(
    r"note|comment|remark|instruc|access|door|gate|code|floor|fragile|item|max ride|whole order|hinweis|bemerk|opmerk"
)


class Told(NamedTuple):
    """`customer` is blank where the place's own name is all that is known."""

    customer: str
    notes: Notes


def details(visit: Visit) -> Notes:
    """The request's columns, but for those of its other end, and then the place's."""
    own = _of_this_end(visit.request, visit.action)
    if visit.request.max_ride < math.inf and visit.action == "pickup":
        own.append(("Max Ride", f"{number(visit.request.max_ride)} min"))
    return own + [pair for pair in visit.place.details if pair not in own]


def told_at(problem: Problem, visit: Visit) -> Told:
    """For the stop itself. A customer's contact is of no use while loading at a depot."""
    if is_at_a_depot(problem, visit) and visit.action == "pickup":
        own = [pair for pair in visit.request.details if pair[0].lower().startswith("pickup")]
        return Told("", [*_without_the_action(own, "pickup"), *visit.place.details])
    return _with_a_name(details(visit))


def told_when_loading(problem: Problem, request: Request) -> Told:
    """Whom it is for, and what is said of the goods."""
    place = problem.places[request.delivery.place]
    customer, notes = _with_a_name(_without_the_action(list(request.details), "pickup"))
    notes = [
        pair for pair in notes if not (is_for_calling(pair[0]) or pair[0].lower().startswith(_OTHER_END["pickup"]))
    ]
    return Told(customer or _with_a_name(list(place.details)).customer or place.name, notes)


def told_of(problem: Problem, request: Request) -> Told:
    """For the end at which the customer is: the delivery, unless that is at a depot."""
    action = customer_s_end(problem, request)
    place = problem.places[request.job(action).place]
    return _with_a_name([*_of_this_end(request, action), *place.details])


def customer_s_end(problem: Problem, request: Request) -> str:
    is_a_collection = request.pickup and request.delivery.place in _depots(problem)
    return "pickup" if is_a_collection else "delivery"


def place_of(problem: Problem, request: Request) -> Place:
    return problem.places[request.job(customer_s_end(problem, request)).place]


def customer_of(problem: Problem, request: Request) -> str:
    """The customer's name, or else that of their place."""
    return told_of(problem, request).customer or place_of(problem, request).name


def name_in(request: Request, action: str, place: Place) -> str:
    """The customer's name, or else their number, where the columns of the order or of its place have one."""
    notes = [*_of_this_end(request, action), *place.details]
    numbers = (text for title, text in notes if re.fullmatch(rf"({_PERSON})( (no|nr|id|number))?", _plain_title(title)))
    return (_with_a_name(notes).customer or next(numbers, "")) if notes else ""


def is_at_a_depot(problem: Problem, visit: Visit) -> bool:
    return visit.job.place in _depots(problem)


def in_one_line(notes: Notes) -> str:
    return "; ".join(f"{title}: {text}" for title, text in notes)


@lru_cache(maxsize=1)
def _depots(problem: Problem) -> set[int]:
    return {vehicle.start for vehicle in problem.vehicles}


def _of_this_end(request: Request, action: str) -> Notes:
    own = [pair for pair in request.details if not pair[0].lower().startswith(_OTHER_END[action])]
    return _without_the_action(own, action)


def _without_the_action(notes: Notes, action: str) -> Notes:
    return [(title.removeprefix(f"{action.capitalize()} "), text) for title, text in notes]


def _with_a_name(notes: Notes) -> Told:
    """The name is taken out of the notes, and those that a driver needs most come first."""
    titled = [(_plain_title(pair[0]), pair) for pair in notes if not re.fullmatch(r"[\d #./-]+", pair[1])]  # an account
    whole = [pair for pattern in _NAMES for title, pair in titled if pattern.fullmatch(title)]
    name = whole[:1] or [pair for title, pair in titled if _PART_OF_A_NAME.fullmatch(title)][:2]
    rest = sorted((pair for pair in notes if pair not in name), key=lambda pair: not _is_needed_first(pair[0]))
    return Told(" ".join(text for _, text in name), rest)


@lru_cache(maxsize=1024)
def _plain_title(title: str) -> str:
    return unaccented(title)


@lru_cache(maxsize=1024)
def _is_needed_first(title: str) -> bool:
    return is_for_calling(title) or bool(_FOR_THE_DRIVER.search(title.lower()))
