"""A day as frozen data: its files, their orders, what has been reported, and its current plan."""

from __future__ import annotations

import datetime as dt
from dataclasses import dataclass, field, replace

from pdptw_core.intake.cells.opening_hours import Spans
from pdptw_core.intake.joining import PlacedRequest, PlacedVehicle
from pdptw_core.plan import Plan, Stop
from pdptw_core.problem import Note, Place

STANDING, CARRIED = "/standing", "/carried"
"""Where an order comes from, if not from a file. No file's name has a slash."""


@dataclass(frozen=True)
class Order:
    """As its source last had it. Its request has the ID that it goes by on this day, which never changes.

    `given_id` is the row's own, or nothing. `windows` are the row's, by action, without the opening hours.
    """

    placed: PlacedRequest
    source: str  # the key of its file, STANDING or CARRIED
    given_id: str = ""
    windows: dict[str, Spans] = field(default_factory=dict)
    units: tuple[str, ...] = ("",)
    is_cancelled: bool = False  # by its status
    is_gone: bool = False  # from its source
    first_date: dt.date | None = None  # of an order that is carried over
    age: int = 0  # how many dates it has been carried over to
    sender: str = ""  # the name of the file that it first came in, without the date
    left_with: str = ""  # the vehicle that broke down with it on board

    @property
    def id(self) -> str:
        return self.placed.id

    @property
    def is_wanted(self) -> bool:
        return not (self.is_cancelled or self.is_gone)

    def named(self, name: str) -> Order:
        return replace(self, placed=self.placed.changed(id=name))


@dataclass(frozen=True)
class File:
    """The current version of one of the day's files. `key` is the name that it first had, folded."""

    key: str
    name: str
    digest: str
    fleet_digest: str = ""  # of the fleet workbook that it was last read with; nothing if it has not been read
    content: str = ""  # a checksum of its orders, which another saving of the same rows has too
    other_keys: tuple[str, ...] = ()  # of the other names that it has come under
    replaced: tuple[str, ...] = ()  # the digests and contents of its earlier versions
    notes: tuple[Note, ...] = ()
    cancelled: frozenset[str] = frozenset()  # the IDs of its rows that call an order off


@dataclass(frozen=True)
class Report:
    """The result of one stop. `time` is when its service began, and `left` when the driver went on."""

    request: str
    action: str
    result: str
    time: float | None = None
    note: str = ""
    left: float | None = None


@dataclass(frozen=True)
class RouteFigures:
    """What only the travel times can tell of a route. `alone` has the minutes that each order would take by itself."""

    vehicle: str
    cost: float
    km: float | None
    alone: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Published:
    """The current plan, with the requests and vehicles as they were in it. What has begun keeps these."""

    plan: Plan
    requests: tuple[PlacedRequest, ...] = ()  # those on its routes or on board, and all parts of split orders
    withdrawn: tuple[str, ...] = ()  # those of them that were no longer wanted
    vehicles: tuple[PlacedVehicle, ...] = ()
    out_of_service: tuple[str, ...] = ()
    handed_over: tuple[tuple[str, PlacedRequest], ...] = ()
    units: tuple[str, ...] = ("",)
    other_places: tuple[Place, ...] = ()  # where vehicles have waited
    content: str = ""  # a checksum of its orders, its fleet and its reports
    fingerprint: str = ""  # of that and the solver's settings
    is_sketch: bool = False  # an earlier release has stored only what the drivers were told
    folder: str = ""  # in the outbox
    at: float = 0.0  # when it was published, as a reading of `time.time`
    arrivals: tuple[str, ...] = ()  # the digest and the name of each file that it was made for
    was_in_time: bool = True  # some plan for this day went out before the day was over
    figures: tuple[RouteFigures, ...] = ()
    cost_unit: str = ""  # a currency, "money" or "minutes"; nothing where no figures were kept
    promised: tuple[Stop, ...] = ()  # each stop as in the morning's plan, or else in the first that had it


@dataclass(frozen=True)
class Day:
    """`name` is its folder's in the outbox. A day that is `alone` is one file, without a date or with its own vehicles.

    `news` is what the next Summary must say first.
    """

    name: str
    date: dt.date | None = None
    alone: bool = False
    files: tuple[File, ...] = ()
    orders: tuple[Order, ...] = ()
    reports: tuple[Report, ...] = ()
    published: Published | None = None
    reserved_ids: tuple[str, ...] = ()  # of a plan that was taken over, whose orders are not known yet
    fleet_notes: tuple[Note, ...] = ()  # about the standing orders
    carried_notes: tuple[str, ...] = ()
    fleet_digest: str = ""
    by_hand: bool = False  # a dispatcher has changed one of its plans
    news: tuple[str, ...] = ()
    corrected: tuple[Report, ...] = ()  # results that a later one has replaced

    @property
    def plan(self) -> Plan | None:
        return self.published.plan if self.published else None

    @property
    def has_orders(self) -> bool:
        """Of its own."""
        return bool(self.reserved_ids and self.files) or any(
            order.is_wanted and order.source != CARRIED for order in self.orders
        )

    def orders_of(self, source: str) -> list[Order]:
        return [order for order in self.orders if order.source == source]

    def telling(self, *words: str) -> Day:
        return replace(self, news=(*self.news, *words))
