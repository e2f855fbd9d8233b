"""The one table of columns: their names, their other spellings, and what they are for."""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

from pdptw_core.common.errors import OptionError
from pdptw_core.intake.cells.names import folded, is_slip, squeezed
from pdptw_core.intake.cells.numbers import UNITS, unit_named


class Column(NamedTuple):
    """A column that the reader knows. `spellings` are its other names, with | between."""

    name: str
    kind: str  # text, time, window, date, duration, number or amount
    spellings: str = ""
    help: str = ""


class Header(NamedTuple):
    """A header as understood. For an amount, `unit` is the load dimension."""

    column: Column
    unit: str = ""
    spelling: str = ""


_PLACE = "place|location|site|stop|place name|location name|place id|location id|site name"
_FROM = (
    "from|earliest|start|open|opens|after|ready|ready time|window start|window from|tw start|earliest time|time from"
)
_TO = "to|latest|end|close|closes|until|by|before|due|deadline|window end|window to|tw end|latest time|time to|due time"
_AT_A_STOP = (
    Column("From", "time", f"{_FROM}|start time", "The earliest time at which the {} may start. Blank: any."),
    Column("To", "time", f"{_TO}|end time", "The latest time at which the {} may start. Blank: any."),
    Column("Window", "window", "time window|slot|time slot|time|tw"),
    Column("Date", "date", "day"),
    Column("Service", "duration", "service time|duration|service duration|stop time|dwell", "Minutes at the {}."),
    Column("Latitude", "number", "lat"),
    Column("Longitude", "number", "lon|lng|long"),
    Column("X", "number"),
    Column("Y", "number"),
    Column("Address", "text", "street|street address|addr"),
)
_SIDES = {
    "Pickup": "pickup|origin|collection|collect|pu|source",
    "Delivery": "delivery|deliver|dropoff|drop|destination|dest",
}
_ID = "id|request|request no|order|order no|order id|order number|order nr|order ref|job|job id|job no|job number"
_REQUEST_ID = Column("Request ID", "text", f"{_ID}|request number|ref|reference|shipment|shipment id|consignment")
_OF_A_REQUEST = (
    Column(
        "Load",
        "amount",
        "weight|qty|quantity|demand|volume|pallets|units|gross weight|total weight|wt|mass",
        "In Capacity's unit.",
    ),
    Column("Priority", "text", "prio", "high, normal or low. Higher ranks are served first."),
    Column("Needs", "text", "need|skills|requires|requirements|required skills", "Skills that the vehicle must have."),
    Column("Vehicle", "text", "vehicle id|assigned vehicle|truck|van", "The one vehicle that may carry it."),
    Column("On Board", "text", "loaded|picked up|already on board", "yes, if that Vehicle has already picked it up."),
)


def _of_side(side: str) -> list[Column]:
    words = _SIDES[side].split("|")
    places = [f"{word} {rest}" for word in words for rest in ("", "point", *_PLACE.split("|"))]
    places += [f"{'from' if side == 'Pickup' else 'to'} {rest}" for rest in _PLACE.split("|")]
    handling = "loading" if side == "Pickup" else "unloading"
    places += ["ship from" if side == "Pickup" else "ship to", f"{handling} place", f"{handling} point"]
    columns = [Column(side, "text", "|".join(places), f"The name of the place of the {side.lower()}.")]
    for name, kind, spellings, help_text in _AT_A_STOP:
        parts = [name, *filter(None, spellings.split("|"))]
        both_orders = (f"{word} {part}|{part} {word}" for word in words for part in parts)
        own = [handling, f"{handling} time"] if name == "Service" else []
        columns.append(Column(f"{side} {name}", kind, "|".join([*both_orders, *own]), help_text.format(side.lower())))
    return columns


TABLES = {
    "Requests": (
        _REQUEST_ID._replace(help="A name or number of your own, different in each row."),
        *_of_side("Pickup"),
        *_of_side("Delivery"),
        *_OF_A_REQUEST,
        Column("Type", "text", "stop type|action|activity|kind|p/d|task|operation|pickup/delivery"),
        Column("Place", "text", _PLACE),
        *(column._replace(help="") for column in _AT_A_STOP),
    ),
    "Vehicles": (
        Column("Vehicle ID", "text", "vehicle|id|vehicle no|vehicle name|name|truck|van|truck id|plate", "Its name."),
        Column("Capacity", "amount", "max load|payload|max weight|weight capacity|cap", "The most that it carries."),
        Column("Start", "text", "depot|start place|start location|start depot|base|origin", "Where it sets out."),
        Column(
            "End",
            "text",
            "end place|end location|end depot|return|return to|finish",
            "Blank: it stops at its last job.",
        ),
        Column("Shift From", "time", f"shift start|start time|available from|{_FROM}", "When it may leave."),
        Column(
            "Shift To",
            "time",
            f"shift end|end time|finish time|available to|available until|{_TO}",
            "When it must be done.",
        ),
        Column("Shift", "window", "shift window|working hours|shift time"),
        Column("Max Stops", "number", "maximum stops|stop limit|max jobs", "The most pickups and deliveries in all."),
        Column("Fixed Cost", "duration", "vehicle cost|fixed costs", "What using it costs, in minutes of driving."),
        Column("Skills", "text", "skill|equipment|features|capabilities", "What it has, with commas between."),
        Column("Count", "number", "qty|quantity|number of vehicles|how many", "How many there are of this kind."),
    ),
    "Places": (
        Column("Place", "text", f"{_PLACE}|name|id", "The name that requests and vehicles use."),
        Column("Latitude", "number", "lat", "In degrees, such as 52.3731."),
        Column("Longitude", "number", "lon|lng|long", "In degrees, such as 4.8926."),
        Column("X", "number"),
        Column("Y", "number"),
        Column("Address", "text", "street|street address|addr", "Printed on the driver's sheet."),
    ),
    "Travel Times": (
        Column("From", "text", "origin|from place"),
        Column("To", "text", "destination|to place"),
        Column("Minutes", "duration", "time|travel time|duration|min|mins|travel|drive time|seconds|hours"),
        Column("Kilometres", "number", "km|kilometers|distance km"),
    ),
    "Dispatch": (Column("Vehicle", "text"), Column("Request", "text", "request id"), Column("Action", "text")),
}

_FORMATS = re.compile(r"h+:mm(:ss)?|hhmm|24h|deg(rees)?|°|optional|required|y(es)?/no?|time|local|name|wgs ?84")
_NO_DIMENSIONS = ("no", "nr", "number", "id", "ref", "dock", "bay", "time", "date", "type", "order", "status", "code")
_EVERYDAY = re.compile(
    r"\b(notes?|phone|tel|contact|comments?|remarks?|instructions?|e ?mail|code|zone|zip|city|town|state|count[r]?y|"
    r"height|width|length|road|lead|rate|gate|dock|door|fee|cost|price|size|line|plane|bay|unit|case|driver|dept|eta)$"
)


@cache
def _spellings(table: str) -> dict[str, Column]:
    known = {squeezed(column.name): column for column in TABLES[table]}
    for column in TABLES[table]:
        for spelling in filter(None, column.spellings.split("|")):
            known.setdefault(squeezed(spelling), column)
    return known


def _splits(text: str) -> list[tuple[str, str]]:
    """The ways to part a header into a name and a unit, the longest name first."""
    words = re.findall(r"[^\W_]+", plain := folded(text))
    ways = [("".join(words), "")]
    if bracket := re.fullmatch(r"(.*?)[(\[]([^()\[\]]*)[)\]]\W*", plain):
        ways.append((squeezed(bracket[1]), bracket[2].strip()))
    if ending := re.fullmatch(r"(.*?)\s(h+:mm|hhmm)", plain):
        ways.append((squeezed(ending[1]), ending[2]))
    return ways + [("".join(words[:i]), " ".join(words[i:]).removeprefix("in ")) for i in range(len(words) - 1, 0, -1)]


def understand(table: str, text: str, slips: bool = False) -> Header | None:
    """The column that a header names. With `slips`, the only one that it misses by a typing error."""
    known = _spellings(table)
    if len(text) > 80 or (slips and _EVERYDAY.search(folded(text))):
        return None
    for name, unit in _splits(text):
        names = [spelling for spelling in known if (is_slip(name, spelling) if slips else spelling == name)]
        names = [n for n in names if n == squeezed(known[n].name)] or names
        if len({known[n] for n in names}) == 1:
            column, measure = known[names[0]], unit_named(unit)
            if column.kind == "amount":
                if unit in _NO_DIMENSIONS or "#" in text:
                    return None
                return Header(column, measure, names[0])
            timed = column.kind in ("duration", "time") and UNITS.get(measure, ("",))[0] == "time"
            if timed or not unit or _FORMATS.fullmatch(unit):
                own = unit_named(names[0]) if names[0] in ("seconds", "hours") and column.kind == "duration" else ""
                return Header(column, measure if timed else own, names[0])
    if not slips and table == "Requests" and UNITS.get(unit_named(folded(text)), ("",))[0] in ("mass", "volume"):
        return Header(known["load"], unit_named(folded(text)), "qty")
    return None


def is_known(text: str) -> bool:
    """Whether this header names a column of Requests or Vehicles."""
    return any(understand(table, text) for table in ("Requests", "Vehicles"))


def check_mapping(mapping: Mapping[str, str]) -> None:
    """Raise OptionError unless each header is mapped to something that exists."""
    for theirs, ours in mapping.items():
        if not theirs or not (ours == "ignore" or any(understand(table, str(ours)) for table in TABLES)):
            remedy = 'Map a header of yours to a column such as "Request ID" or "Load kg", or to "ignore".'
            raise OptionError(f"The column map cannot have {theirs!r} = {ours!r}. {remedy}")
