"""A header proposes a meaning, and the column's values decide. What the user has mapped is not questioned."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable

from pdptw_core.intake.cells.cell import Cell, Log
from pdptw_core.intake.cells.names import squeezed, unaccented
from pdptw_core.intake.cells.points import is_point
from pdptw_core.intake.cells.states import ACTIONS, DEPOT_WORDS, state_of
from pdptw_core.intake.cells.times import looks_like_a_time
from pdptw_core.intake.cells.weekdays import are_weekdays
from pdptw_core.intake.columns._vocabulary import CANCELS, COMMERCIAL, NO_TOWN, PICKUP
from pdptw_core.intake.columns.catalogue import understand
from pdptw_core.intake.columns.headers import Heading, read_as
from pdptw_core.intake.columns.sides import LOCATING, SIDES
from pdptw_core.intake.columns.values import STREET, Known, can_be, dates_of, is_flag, kind_of

_TELLING: dict[str, Callable[[Cell], object]] = {
    "Type": lambda cell: squeezed(cell.text) in ACTIONS,
    "Days": lambda cell: are_weekdays(cell.text),
    "Request ID": lambda cell: kind_of(cell) != "flag" or len(cell.text) == 1,
    "Vehicle": lambda cell: kind_of(cell) not in ("flag", "time"),
    "Is Depot": is_flag,
    **dict.fromkeys(("On Board", "Split", "Active", "On Hold"), lambda cell: is_flag(cell) or state_of(cell.text)),
}
"""Text columns of which at least one value must pass a test."""
_ANY_WORD = ("Type", "Days", "Request ID", "Is Depot")
"""Our own names that are also everyday words. Under any other, a value that cannot be read is a fault."""
_TOWNS_ON_THE_MAP = 1 / 3
_ORDER_NUMBER = re.compile(r"#\w+|[A-Z]{0,4}[-#]?\d{3,}(-\w+)?")
_HOUSE_NUMBER = re.compile(r"\d{1,5}([-/ ]?\w{1,3})?")


class Evidence:
    def __init__(self, headings: list[Heading], table: str, known: Known, log: Log) -> None:
        self.headings = headings
        self.table = table
        self.known = known
        self.log = log

    def weigh(self) -> None:
        for heading in self._unmapped():
            self._take_back_what_cannot_be(heading)
        for heading in self._unmapped():
            self._mend_a_slip(heading)
        for heading in self._unmapped():
            self._read_by_values(heading)
        for heading in self._unmapped():
            self._take_back_a_place(heading)
        for heading in self._unmapped():
            self._join_an_address(heading)

    def _unmapped(self) -> list[Heading]:
        return [heading for heading in self.headings if not heading.mapped]

    def _has(self, *endings: str) -> bool:
        return any(heading.name.endswith(endings) and heading.sample for heading in self.headings)

    def _take_back_what_cannot_be(self, heading: Heading) -> None:
        if not heading.header or (not heading.sample and heading.name not in _ANY_WORD):
            return
        is_ours = heading.header.spelling == squeezed(heading.name) and heading.name not in _ANY_WORD
        holds_places = heading.name.split()[-1] in ("From", "To")  # which `sides` settles
        if not (is_ours or holds_places or _can_have(heading, heading.name, heading.header.column.kind, any)):
            heading.header = None

    def _mend_a_slip(self, heading: Heading) -> None:
        """A header that misses a column's name by a typing error."""
        header = None if heading.header or not heading.sample else understand(self.table, heading.title, slips=True)
        if header is None or not _can_have(heading, header.column.name, header.column.kind, all):
            return
        name = header.column.name
        if any(other.header and other.header[:2] == header[:2] for other in self.headings):
            heading.doubt = f"like {name}, which the sheet has already"
        else:
            heading.header, heading.mapped = header, True
            self.log.note(heading.cell, f'"{heading.title}" is read as {name}. Rename it if that is wrong.', True)

    def _read_by_values(self, heading: Heading) -> None:
        rules = {"Requests": self._in_requests, "Vehicles": self._in_vehicles}
        name = rules[self.table](heading) if heading.sample and self.table in rules else ""
        if not (name or heading.header) and heading.sample and self.table in ("Requests", "Places"):
            is_located = self._has("Coordinates", "Latitude")
            name = "Coordinates" if not is_located and all(is_point(cell.text) for cell in heading.sample) else ""
        if name:
            read_as(heading, name, self.table)

    def _in_requests(self, heading: Heading) -> str:
        cells, words = heading.sample, unaccented(heading.title)
        texts = {squeezed(cell.text) for cell in cells}
        are_flags = all(map(is_flag, cells)) and not any(self.known.is_place(cell.text) for cell in cells)
        if are_flags and (heading.name in SIDES or re.fullmatch("is ?(a )?(pick ?up|collection)", words)):
            is_a_list = any(other.name in ("Place", *LOCATING) for other in self.headings)
            if self._has("Type") or not (is_a_list or self._has("Address")):
                return ""
            return "Type"
        if heading.name.endswith("House Number") and all(STREET.search(cell.text) for cell in cells):
            return heading.name.replace("House Number", "Address")
        if heading.header:
            return ""
        if not self._has("Type") and {ACTIONS.get(text) for text in texts - DEPOT_WORDS} == set(SIDES):
            return "Type"
        if re.search("type|kind|role|categor", words) and 0 < sum(squeezed(c.text) in DEPOT_WORDS for c in cells) <= 2:
            return "Is Depot"
        is_a_stamp = CANCELS.match(words) and not re.search("by|until|before|deadline|bis|frist", words)
        if is_a_stamp and not self._has("Cancelled") and all(any(dates_of(cell)) for cell in cells):
            return "Cancelled"
        return "Request ID" if words == "name" and all(_ORDER_NUMBER.fullmatch(cell.text) for cell in cells) else ""

    def _in_vehicles(self, heading: Heading) -> str:
        """Start and End are places, and a Break is minutes, unless the column is full of times."""
        if heading.name == "Break" and all(kind_of(cell) == "window" for cell in heading.sample):
            return "Break Time"
        name = {"Start": "Shift From", "End": "Shift To"}.get(heading.name, "")
        return name if all(looks_like_a_time(cell.value) for cell in heading.sample) else ""

    def _take_back_a_place(self, heading: Heading) -> None:
        """Beside a column of addresses, Source may be a sales channel, and Delivery a kind of postage."""
        side, _, part = heading.name.partition(" ")
        if side in SIDES and part in ("Town", "Postcode") and not self._has("Address", "Place", side):
            heading.header = None  # it is a part of no address, and may be the place itself
        if self.table != "Requests" or heading.name not in (*SIDES, "Place") or not heading.sample:
            return
        others = [h for h in self.headings if h is not heading and h.name.split()[-1:] in (["Address"], ["Place"])]
        texts = {cell.text for cell in heading.sample}
        if not any(other.sample for other in others) or any(map(self._may_be_a_place, texts)):
            return
        own = [h for h in self.headings if h.name in (f"{heading.name} {name}" for name in LOCATING) and h.sample]
        if heading.name == "Pickup" and not own:
            if heading.header and heading.header.spelling in ("source", "origin", "collection"):
                heading.header = None
        elif 2 * len(texts) < len({cell.text for cell in (own or others)[0].sample}):
            heading.header = None  # one name for many addresses

    def _may_be_a_place(self, text: str) -> bool:
        return self.known.is_place(text) or bool(STREET.search(text)) or is_point(text)

    def _join_an_address(self, heading: Heading) -> None:
        """Wherever in the row a part of the address stands, and whatever it is called."""
        owners = [h for h in self.headings if h.name.endswith("Address") and h.sample]
        owners = owners or [h for h in self.headings if h.name in (*SIDES, "Place") and h.sample]
        words = unaccented(heading.title)
        if heading.header or not (heading.sample and owners) or COMMERCIAL.search(words):
            return
        before = [owner for owner in owners if owner.cell.column < heading.cell.column]
        named = [owner for owner in owners if PICKUP.search(words) and owner.name.startswith("Pickup")]
        owner = (named or before or owners[:1])[-1]
        part = self._part_of(owner, heading, words)
        name = f"{owner.name.removesuffix('Address').removesuffix('Place').strip()} {part}".strip()
        is_free = not any(other.name in (name, part) and other.sample for other in self.headings)
        if not (part and is_free and understand(self.table, name)):
            return
        if part == "Town" and (rival := self._with_other_towns(owner, heading, owners)):
            heading.doubt = f'towns, as in "{rival.title}"; one of them may be the {name}'
        else:
            read_as(heading, name, self.table)

    def _with_other_towns(self, owner: Heading, heading: Heading, owners: list[Heading]) -> Heading | None:
        """Another unknown column that could be this address's town as well, such as that of a branch office."""
        for other in self._unmapped():
            first, last = sorted((heading.cell.column, other.cell.column))
            is_apart = any(first < own.cell.column < last for own in owners if len(owners) > 1)
            differs = [cell.text for cell in other.sample] != [cell.text for cell in heading.sample]
            words = unaccented(other.title)
            if other.sample and differs and not (other.header or is_apart or COMMERCIAL.search(words)):
                if self._part_of(owner, other, words) == "Town" and not PICKUP.search(words):
                    return other
        return None

    def _part_of(self, owner: Heading, heading: Heading, words: str) -> str:
        texts = [cell.text for cell in heading.sample]
        are_streets_alone = not any(STREET.search(cell.text) for cell in owner.sample)
        counts_the_rows = heading.cell.column == 0 and texts == [str(n + 1) for n in range(len(texts))]
        if abs(owner.cell.column - heading.cell.column) == 1 and owner.name.endswith("Address") and not counts_the_rows:
            if re.fullmatch(r"n[or]?|num(ber|mer|ero)?|#", words or heading.title):
                return "House Number"
            is_found = any(self.known.is_place(cell.text) for cell in owner.sample)
            if are_streets_alone and not is_found and len(words) < 7 and all(map(_HOUSE_NUMBER.fullmatch, texts)):
                return "House Number"
        if NO_TOWN.search(words) or any(map(self.known.is_place, texts)):
            return ""
        if sum(map(self.known.is_town, texts)) >= _TOWNS_ON_THE_MAP * len(texts):
            return "Town"
        return "Postcode" if all(len(text) > 3 and self.known.is_postcode(text) for text in texts) else ""


def _can_have(heading: Heading, name: str, kind: str, enough: Callable[[list[bool]], bool]) -> bool:
    test = _TELLING.get(name, lambda cell: can_be(kind, cell))
    return enough([bool(test(cell)) for cell in heading.sample])


def drop_doubles(headings: list[Heading], log: Log) -> None:
    """Of several columns for one thing, one counts. Where that is not clear, the file must say which."""
    rivals = defaultdict(list)
    for heading in headings:
        if not heading.one_of_several:
            rivals[heading.name].append(heading)
    for name, group in rivals.items():
        is_clear, keeper = _keeper(name, group)
        for heading in group:
            if heading is keeper:
                continue
            heading.header, heading.is_settled = None, is_clear
            if not is_clear:
                log.fault(heading.cell, f"{keeper.cell.name} is {name} too.", "Rename or delete one of the two.")
            elif heading.sample:
                log.note(heading.cell, f'{name} is read from "{keeper.title}", not from "{heading.title}".')


def _keeper(name: str, group: list[Heading]) -> tuple[bool, Heading]:
    if len(group) == 1:
        return True, group[0]
    group = [heading for heading in group if heading.sample] or group
    proper = [h for h in group if h.mapped or (h.header and h.header.spelling == squeezed(name))]
    if len(proper) == 1:
        return True, proper[0]
    fullest = max(group, key=lambda heading: len(heading.sample))
    if not proper and name in ("Request ID", "Vehicle ID", "Place", "Type", "Status"):
        return True, fullest
    longest = max(group, key=lambda heading: sum(len(cell.text) for cell in heading.sample))
    sheet, column = longest.cell.sheet, longest.cell.column
    pairs = [(cell.text, sheet.cell(cell.row, column).text) for heading in group for cell in heading.sample]
    agree = all(own in other if name.endswith("Address") else own == other for own, other in pairs)
    return (True, longest) if agree else (name.endswith(("Postcode", "Town", "House Number")), (proper or group)[0])
