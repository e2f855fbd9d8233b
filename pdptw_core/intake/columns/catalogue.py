"""The one table of columns: their names, their other spellings, and what they are for."""

from __future__ import annotations

import re
from functools import cache, lru_cache
from typing import NamedTuple

from pdptw_core.intake.cells.names import folded, is_slip, squeezed, unaccented
from pdptw_core.intake.cells.numbers import UNITS, unit_named


class Column(NamedTuple):
    """A column that the reader knows. `spellings` are its other names, with | between."""

    name: str
    kind: (
        str  # text, time, window, date, duration, number or point; or amount or tags, of which a sheet may have several
    )
    spellings: str = ""
    help: str = ""


class Header(NamedTuple):
    """A header as understood. For an amount, `unit` is the load dimension, and `each` says that it is for one item."""

    column: Column
    unit: str = ""
    spelling: str = ""
    each: bool = False


_PLACE = "place|location|site|stop|place name|location name|place id|location id|site name"
_FROM = (
    "from|earliest|start|open|opens|after|ready|ready time|window start|window from|tw start|earliest time|time from"
    "|time window from|time window start|window open|slot from|slot start|not before|earliest arrival"
    "|from time|von|vanaf"
)
_TO = "to|latest|end|close|closes|until|by|before|due|deadline|window end|window to|tw end|latest time|time to|due time"
_TO += "|time window to|time window end|window close|slot to|slot end|no later than|latest arrival|due by|to time|bis"
_ADDRESS = (
    "street|street address|addr|full address|adresse|adres|anschrift|dirección|direccion|indirizzo|endereço"
    "|morada|strasse|straat|rue|calle|street name|address 1|address line 1"
)
_POINT = (
    "coords|gps|lat lon|lat lng|lat long|latitude longitude|lon lat|lng lat|long lat|geo|gps coordinates|koordinaten"
)
_SERVICE = "service time|duration|service duration|stop time|dwell|dwell time|time at stop|time on site|stop duration"
_SERVICE += "|time per stop|handling time|standzeit|servicezeit|stoptijd"
_ADDRESS_PARTS = (
    Column("Address 2", "text", "address extra|address addition|adresszusatz|adresse 2|complément d adresse"),
    Column(
        "House Number", "text", "house no|house nr|house|street number|street no|hausnummer|hausnr|huisnummer|huisnr"
    ),
    Column("Postcode", "text", "postal code|post code|zip|zip code|plz|postleitzahl|code postal|código postal|cp"),
    Column(
        "Town",
        "text",
        "city|village|suburb|locality|ort|ortschaft|gemeinde|stadt|plaats|woonplaats|ville|ciudad|localidad|città|comune",
    ),
)
_COORDINATES = Column("Coordinates", "point", _POINT)
_AT_A_STOP = (
    Column("From", "time", f"{_FROM}|start time", "The earliest time at which the {} may start. Blank: any."),
    Column("To", "time", f"{_TO}|end time", "The latest time at which the {} may start. Blank: any."),
    Column("Window", "window", "time window|slot|time slot|time|tw|zeitfenster|tijdvenster|tijdvak|créneau"),
    Column("From 2", "time"),
    Column("To 2", "time"),
    Column("Window 2", "window"),
    Column("Date", "date", "day|datum|fecha"),
    Column("Service", "duration", _SERVICE, "Minutes at the {}."),
    Column("Latitude", "number", "lat"),
    Column("Longitude", "number", "lon|lng|long"),
    Column("X", "number"),
    Column("Y", "number"),
    _COORDINATES,
    Column("Address", "text", _ADDRESS),
    *_ADDRESS_PARTS,
)
_SIDES = {
    "Pickup": "pickup|origin|collection|collect|pu|source",
    "Delivery": "delivery|deliver|dropoff|drop|destination|dest",
}
_OWN_SPELLINGS = {
    "Pickup Service": "loading|loading time|load time|loading duration|ladezeit|laadtijd",
    "Delivery Service": "unloading|unloading time|unload time|unloading duration|entladezeit|lostijd",
    "Pickup Date": "loading date|abholdatum",
    "Delivery Date": "due date|lieferdatum|leverdatum|bezorgdatum|date de livraison|fecha de entrega",
    "Pickup Address": "abholadresse|ophaaladres|laadadres",
    "Delivery Address": "ship to address|shipping address|lieferadresse|afleveradres|bezorgadres|adresse de livraison",
}
_ID = "id|request|request no|order|order no|order id|order number|order nr|order ref|job|job id|job no|job number"
_REQUEST_ID = Column("Request ID", "text", f"{_ID}|request number|ref|reference|shipment|shipment id|consignment")
_USUAL = "usual van|usual truck"
_OF_A_REQUEST = (
    Column(
        "Load",
        "amount",
        "weight|qty|quantity|demand|volume|pallets|units|gross weight|total weight|wt|mass|net weight"
        "|gewicht|poids|peso|waga|menge|aantal|pieces|pcs|items|cartons|boxes|parcels|packages|colli",
        "In Capacity's unit.",
    ),
    Column("Priority", "text", "prio", "high, normal or low. Higher ranks are served first."),
    Column("Needs", "tags", "need|skills|requires|requirements|required skills", "Skills that the vehicle must have."),
    Column("Vehicle", "text", "vehicle id|assigned vehicle|truck|van", "The one vehicle that may carry it."),
    Column("On Board", "text", "loaded|picked up|already on board", "yes, if that Vehicle has already picked it up."),
    Column(
        "Status",
        "text",
        "order status|delivery status|job status|estado|statut|stato",
        "cancelled or on hold leaves it out.",
    ),
    Column(
        "Cancelled", "text", "canceled|cancel|is cancelled|void|storniert|storno|geannuleerd|annulé|cancelado|anulado"
    ),
    Column(
        "Max Ride",
        "duration",
        "max ride time|maximum ride time|ride limit|max time on board|max transit time",
        "The most minutes from the pickup's end to the delivery.",
    ),
    Column(
        "Days", "text", "weekdays|days of week|wochentage", "The weekdays that it is for, as Mon Wed Fri or Mon-Fri."
    ),
    Column("Split", "text", "may split|allow split", "yes makes parts of an order that no vehicle can hold."),
    Column("Usual Vehicle", "text", _USUAL, "The vehicle that should carry it, unless another saves enough."),
    Column("First Date", "text"),
    Column("Last Date", "text"),
    Column("On Hold", "text", "hold|credit hold|blocked|postponed|gesperrt"),
    Column("Active", "text", "is active|include|aktiv|actief"),
)


def _of_side(side: str) -> list[Column]:
    words = _SIDES[side].split("|")
    places = [f"{word} {rest}" for word in words for rest in ("", "point", *_PLACE.split("|"))]
    places += [f"{'from' if side == 'Pickup' else 'to'} {rest}" for rest in _PLACE.split("|")]
    handling = "loading" if side == "Pickup" else "unloading"
    places += ["ship from" if side == "Pickup" else "ship to", f"{handling} place", f"{handling} point"]
    columns = [Column(side, "text", "|".join(places), f"The place or address of the {side.lower()}. Blank: the depot.")]
    for name, kind, spellings, help_text in _AT_A_STOP:
        parts = [name, *filter(None, spellings.split("|"))]
        both_orders = (f"{word} {part}|{part} {word}" for word in words for part in parts)
        own = _OWN_SPELLINGS.get(f"{side} {name}", "").split("|")
        columns.append(Column(f"{side} {name}", kind, "|".join([*both_orders, *own]), help_text.format(side.lower())))
    return columns


TABLES = {
    "Requests": (
        _REQUEST_ID._replace(help="A name or number of your own, different in each row. Without this column: 1, 2, 3."),
        *_of_side("Pickup"),
        *_of_side("Delivery"),
        *_OF_A_REQUEST,
        Column("Type", "text", "stop type|action|activity|kind|p/d|task|operation|pickup/delivery|order type|job type"),
        Column("Pair", "text"),
        Column("Is Depot", "text", "depot|is warehouse|is start"),
        Column("Place", "text", _PLACE),
        *(column._replace(help="") for column in _AT_A_STOP if column.name != "Date"),
        Column(
            "Date", "date", "day|datum|fecha|ship date|shipping date|dispatch date|route date|plan date|service date"
        ),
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
        Column(
            "Fixed Cost", "duration", "vehicle cost|fixed costs", "What using it costs: minutes of driving, or money."
        ),
        Column("Skills", "tags", "skill|equipment|features|capabilities", "What it has, with commas between."),
        Column("Count", "number", "qty|quantity|number of vehicles|how many", "How many there are of this kind."),
        Column(
            "Out of Service",
            "text",
            "off road|off the road|unavailable|in repair|in workshop|vor|inactive",
            "yes leaves it out.",
        ),
        Column(
            "Out From", "text", "out of service from", "A date, or a date and time, from which it is out of service."
        ),
        Column(
            "Out Until", "text", "out of service until|out to", "The last date, or the date and time when it is back."
        ),
        Column("Rescue", "text", "", "yes, if the others are to collect its loads while it is out of service."),
        Column("Break", "duration", "break duration|break length|lunch|lunch break|pause", "Minutes of rest."),
        Column("Break From", "time", "break earliest|lunch from|break window from", "The earliest start of the break."),
        Column(
            "Break To", "time", "break latest|break until|lunch to|break window to", "The latest start of the break."
        ),
        Column("Break After", "duration", "", "The most hours out without the break, before it and after it."),
        Column("Break Window", "window", "lunch window"),
        Column("Break Start", "time", "break begin|lunch start|start break|pause start|pausenbeginn|start pauze"),
        Column("Break End", "time", "break finish|lunch end|end break|pause end|pause ende|pausenende|einde pauze"),
        Column("Break Time", "window"),
        Column(
            "Max Hours",
            "duration",
            "maximum hours|max working hours|max shift hours",
            "The most hours from leaving to being done.",
        ),
        Column("Max km", "number", "maximum km|max kilometres|max distance|range", "The most that it drives."),
        Column(
            "Cost per Hour",
            "number",
            "hourly rate|hourly cost|cost hour|rate per hour",
            "With any rate, all costs are money.",
        ),
        Column(
            "Cost per km",
            "number",
            "cost km|rate per km|km rate|cost per kilometre",
            "With any rate, all costs are money.",
        ),
        Column(
            "Profile", "text", "routing profile|road profile", "car, van, truck or bicycle, for road times from a map."
        ),
        Column("Available", "text", "in service|active|in use|verfügbar|beschikbaar|disponible"),
        Column("Status", "text", "vehicle status"),
        *(
            Column(
                f"{end} {part.name}", part.kind, "|".join(f"{end} {word}" for word in part.spellings.split("|") if word)
            )
            for end in ("Start", "End")
            for part in _AT_A_STOP[8:]
        ),
    ),
    "Places": (
        Column("Place", "text", f"{_PLACE}|name|id", "The name that requests and vehicles use."),
        Column("Latitude", "number", "lat", "In degrees, such as 52.3731."),
        Column("Longitude", "number", "lon|lng|long", "In degrees, such as 4.8926."),
        Column("X", "number"),
        Column("Y", "number"),
        _COORDINATES,
        Column("Address", "text", _ADDRESS, "With a map, it stands in for the coordinates."),
        *_ADDRESS_PARTS,
        Column(
            "Opening Hours",
            "text",
            "opening times|hours|open|business hours|öffnungszeiten|openingstijden|horario|horaires",
            "Such as Mon-Fri 08:00-12:00, 13:00-17:00.",
        ),
        Column(
            "Setup", "duration", "setup time|parking time|check in time", "Minutes to park and report, on each arrival."
        ),
        Column("Usual Vehicle", "text", _USUAL, "The vehicle that should serve it, unless another saves enough."),
        Column("Service", "duration", "", "Minutes for each order there that has no Service of its own."),
    ),
    "Travel Times": (
        Column("From", "text", "origin|from place"),
        Column("To", "text", "destination|to place"),
        Column("Minutes", "duration", "time|travel time|duration|min|mins|travel|drive time|seconds|hours"),
        Column("Kilometres", "number", "km|kilometers|distance km|distance|miles"),
    ),
    "Dispatch": (
        Column("Vehicle", "text"),
        Column("Request", "text", "request id"),
        Column("Action", "text"),
        Column("Planned", "text"),
        Column("Planned Times", "text"),
        *(Column(name, "time") for name in ("From", "To", "Arrival", "Start", "Leave", "Actual")),
        Column("Result", "text"),
        Column("Note", "text"),
    ),
    "Results": (
        Column("Request", "text", f"request id|{_ID}"),
        Column("Result", "text", "outcome|results"),
        Column("Action", "text"),
        Column("Time", "time", "actual|actual time|when"),
        Column("Left", "time"),
        Column("Note", "text", "notes|reason|comment|remark"),
    ),
}

FORMATS = re.compile(
    r"h+:mm(:ss)?|hhmm|24h|deg(rees)?|°|optional|required|y(es)?/no?|time|local|name|eur|usd|gbp|chf|wgs ?84"
    r"|[dmy]+([-./][dmy]+){2}"
)
COUNTS: tuple[str, ...] = ("qty", "quantity", "units", "menge", "aantal")
COUNTS += ("pieces", "pcs", "items", "cartons", "boxes", "parcels", "packages", "colli")
"""Spellings of Load that count items, and so are no weight."""
IMPLIED = dict.fromkeys(("weight", "grossweight", "maxweight", "weightcapacity", "payload", "totalweight"), "mass")
IMPLIED |= dict.fromkeys(("netweight", "wt", "mass", "gewicht", "poids", "peso", "waga"), "mass")
IMPLIED |= {"volume": "volume", "pallets": "pallets"}
"""What other spellings of Load and Capacity measure."""
_EACH = re.compile(
    r"(\b(per|pro|je|par|por) |/ ?)(item|piece|pcs?|unit|box|carton|case|parcel|pallet|st(ück|uk|k)?|pièce|unidad)\b"
    r"|\b(each|ea)\b|^(unit|item|piece|carton|box|parcel|pallet) (?=weight|wt|mass|volume|kg)|^(stück"
    r"|einzel)(?=gewicht)"
)
_JUST_A_UNIT = re.compile(
    r"(?:(total|gross|net|order|shipment|cargo|brutto|netto|gesamt|totaal) )?(?:in )?(\w+)(?: total)?"
)
_NO_DIMENSIONS = ("no", "nr", "number", "id", "ref", "dock", "bay", "time", "date", "type", "order", "status", "code")
_EVERYDAY = re.compile(
    r"\b(notes?|phone|tel|contact|comments?|remarks?|instructions?|e ?mail|code|zone|zip|city|town|state|count[r]?y|"
    r"height|width|length|road|lead|rate|gate|dock|door|fee|cost|price|size|line|plane|bay|unit|case|driver|dept|eta|name)$"
)
_OF_AN_ADDRESS = ("Address", "House Number", "Postcode", "Town", "Latitude", "Longitude", "Coordinates")
_PREFIXES = "liefer|abhol|empfänger|absender|aflever|bezorg|ophaal|verzend|versand"
_SIDE_WORDS = {word: side for side, words in _SIDES.items() for word in words.split("|")}
_SIDE_WORDS |= dict.fromkeys(("sender", "shipper", "src", "abhol", "absender", "ophaal"), "Pickup")
_SIDE_WORDS |= dict.fromkeys(
    ("shipping", "ship", "dst", "liefer", "versand", "aflever", "bezorg", "verzend"), "Delivery"
)
_SIDE_WORDS |= dict.fromkeys(("livraison", "entrega", "envío", "consegna", "spedizione"), "Delivery")
_SIDE_WORDS |= dict.fromkeys(
    ("customer", "client", "recipient", "receiver", "consignee", "empfänger", "stop", "task"), ""
)
_NUMBERS = {"1": 1, "1st": 1, "first": 1, "2": 2, "2nd": 2, "second": 2}
_FILLERS = ("line", "lineitem", "item", "product", "order", "ordered", "purchased", "complete", "de", "di")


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


@lru_cache(maxsize=4096)
def understand(table: str, text: str, slips: bool = False) -> Header | None:
    """The column that a header names. With `slips`, the only one that it misses by a typing error."""
    known = _spellings(table)
    if len(text) > 80 or (slips and _EVERYDAY.search(folded(text))):
        return None
    if table == "Requests" and (each := _EACH.search(plain := folded(text).replace("_", " "))):
        whole = understand(table, plain.replace(each[0], " ").strip(" ()"), slips)
        if whole and whole.column.kind == "amount":
            return whole._replace(each=True, spelling="" if whole.spelling in COUNTS else whole.spelling)
    for name, unit in _splits(text):
        names = [
            spelling
            for spelling in known
            if (is_slip(name, spelling) and spelling[-1] != "2" if slips else spelling == name)
        ]
        names = [n for n in names if n == squeezed(known[n].name)] or names
        if len({known[n] for n in names}) == 1:
            column, measure = known[names[0]], unit_named(unit)
            if column.kind == "amount":
                if unit in _NO_DIMENSIONS or "#" in text or UNITS.get(measure, ("",))[0] == "time":
                    return None
                return Header(column, measure, names[0])
            if column.name.split()[-1] in ("X", "Y", "Kilometres", "km") and UNITS.get(measure, ("",))[0] == "length":
                return Header(column, measure, names[0])
            measure = "min" if measure == "m" else measure
            timed = column.kind in ("duration", "time", "window") and UNITS.get(measure, ("",))[0] == "time"
            if timed or not unit or FORMATS.fullmatch(unit):
                own = unit_named(names[0]) if names[0] in ("seconds", "hours", "miles") else ""
                return Header(column, measure if timed else own, names[0])
    if not slips and table == "Requests" and (found := _JUST_A_UNIT.fullmatch(unaccented(text))):
        if UNITS.get(measure := unit_named(found[2]), ("",))[0] in ("mass", "volume") or measure == "pallets":
            return Header(known["load"], measure, f"{found[1] or ''}{measure}")
    return None if slips or table not in ("Requests", "Places") else _composed(table, text)


def _composed(table: str, text: str) -> Header | None:
    """A header of several words, such as "Ship To Address 1", is one of ours with words for a side, or a number."""
    plain = folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))
    plain = re.sub(
        rf"\b({_PREFIXES})(?=\w{{3}})", r"\1 ", re.sub(r"\b(ship|post|deliver|send)[ _-]?to\b", "ship", plain)
    )
    if either := re.search(r"(\w+) ?/ ?(\w+( code)?)", plain):
        headers = (understand(table, plain.replace(either[0], word)) for word in either.groups()[:2])
        return next((h for h in headers if h and h.column.name.endswith(_OF_AN_ADDRESS)), None)
    words = re.findall(r"[^\W\d_]+|\d+(?:st|nd)?", plain)
    side = next((_SIDE_WORDS[word] for word in words if word in _SIDE_WORDS), None)
    number = min((_NUMBERS[word] for word in words if word in _NUMBERS), default=0)
    core = [word for word in words if word not in _SIDE_WORDS and word not in _NUMBERS and word not in _FILLERS]
    known = _spellings(table)
    # "Shipping Address City" is a town.
    column = known.get("".join(core)) or (known.get("".join(core[1:])) if core[:1] == ["address"] else None)
    if column is None or core == words:
        return None
    if column.kind == "amount":
        return None if number or side is not None else Header(column, "", "".join(core))
    is_a_time = column.name in ("From", "To", "Window") and (number or core not in (["time"], ["from"], ["to"]))
    if not (is_a_time or column.name in _OF_AN_ADDRESS):
        return None
    name = f"{side if table == 'Requests' and side else ''} {column.name} {'2' * (number == 2)}"
    return Header(known[squeezed(name)], "", squeezed(text)) if squeezed(name) in known else None


def is_known(text: str) -> bool:
    """Whether this header names a column of Requests or Vehicles."""
    return any(understand(table, text) for table in ("Requests", "Vehicles"))
