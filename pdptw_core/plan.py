"""A plan and what is proved about it, as frozen data."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

__all__ = ["Plan", "Round", "Route", "Stop", "Unserved"]

DONE, FAILED = "done", "failed"


def bound_meets(cost: float, bound: float) -> bool:
    return cost - bound <= max(1e-3, 1e-6 * cost)


@dataclass(frozen=True)
class Stop:
    """`action` is "pickup" or "delivery". `start` is the start of service, in minutes after midnight."""

    request: str
    action: str
    start: float


@dataclass(frozen=True)
class Leg:
    """The name of a stop's place and the minutes of driving that lead to it, as they were when it was planned.

    `result` is DONE or FAILED once the stop is reported, and `is_timed` if that told when. With `is_fact`, it began
    when it is said to, though by today's travel times the vehicle could not have been there yet.
    """

    place: str
    minutes: float | None = None
    result: str = ""
    note: str = ""
    is_timed: bool = False
    is_fact: bool = False


@dataclass(frozen=True)
class Wait:
    """A place at which a vehicle was when the day was planned again, and which it leaves without making a stop.

    It comes `after` so many of the route's stops. `km` are of the drive that leads there.
    """

    after: int
    place: str
    arrive: float
    leave: float
    km: float = 0.0


@dataclass(frozen=True)
class Route:
    """A plan read from a file knows in `requests` and `shown` what its driver was told, to tell what has changed since.

    `leave`, `finish` and `break_start` are minutes after midnight. Without `leave`, the checker works all three out.
    `legs` and `waits` tell a later plan where the vehicle is. A `stranded` one stays where it is: it has
    broken down, or has no road to its End. `ends` are the names of the Start and the End that it was planned with;
    a blank one is no End.
    """

    vehicle: str
    stops: tuple[Stop, ...]
    requests: tuple[tuple[str, str], ...] = field(default=(), compare=False, repr=False)
    leave: float | None = field(default=None, compare=False)
    finish: float | None = field(default=None, compare=False)
    break_start: float | None = None
    shown: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)
    legs: tuple[Leg, ...] = field(default=(), compare=False, repr=False)
    waits: tuple[Wait, ...] = ()
    stranded: bool = False
    ends: tuple[str, str] | None = field(default=None, compare=False, repr=False)

    def leg(self, position: int) -> Leg:
        """A blank one where the route has none."""
        return self.legs[position] if len(self.legs) == len(self.stops) else Leg("")

    def present(self, now: float) -> float:
        """The stops that start before this have begun: those before `now`, and one that is reported at `now`."""
        reported = [stop.start for position, stop in enumerate(self.stops) if self.leg(position).result]
        return math.nextafter(now, math.inf) if now in reported else now

    @property
    def failed(self) -> list[Stop]:
        return [stop for position, stop in enumerate(self.stops) if self.leg(position).result == FAILED]


@dataclass(frozen=True)
class Unserved:
    """A request that the plan leaves out, and why, in a dispatcher's words."""

    request: str
    reason: str


@dataclass(frozen=True)
class Round:
    """One turn of the loop.

    `over`, `under` and `cutoff` are the round's Z_ov, Z_ud and cutoff, with the penalty for unserved requests.
    `cost`, `lower_bound` and `unserved` are the best after it, without. `sub_jobs` and `links` are what the cutoff
    has left of the graph that the bound works on; `links` is 0 where there is none.
    """

    width: float | None
    sub_jobs: int
    over: float | None
    under: float | None
    cutoff: float | None
    seconds: float
    cost: float = 0.0
    lower_bound: float = 0.0
    unserved: int = 0
    method: str = ""
    over_routes: tuple[str, ...] = ()
    under_routes: tuple[str, ...] = ()
    links: int = 0


@dataclass(frozen=True)
class Plan:
    """`lower_bound`: no plan that serves as many requests at each rank costs less.

    With `now`, the stops that start before that minute are the past, and the bound is of plans with the same past.
    `overruled` are the rules that a plan made by hand breaks, and is published in spite of. `move_cost` is
    what moving a request to another vehicle had to save. `revision` counts a day's plans, from 1. `recalled`
    has the routes, without stops, of vehicles that had set out and were then left without work. `preferences` are
    those that steered the plan, in words, and `cheapest` is the cost of the cheapest plan found, if that is less.
    """

    routes: tuple[Route, ...]
    unserved: tuple[Unserved, ...]
    cost: float
    lower_bound: float = 0.0
    most_served_proved: bool = False
    solve_seconds: float = 0.0
    rounds: tuple[Round, ...] = ()
    warnings: tuple[str, ...] = ()
    now: float | None = None
    overruled: tuple[str, ...] = ()
    move_cost: float = 0.0
    revision: int = 0
    date: dt.date | None = field(default=None, compare=False)
    by_hand: bool = False
    recalled: tuple[Route, ...] = ()
    cheapest: float | None = None
    preferences: tuple[str, ...] = ()

    @property
    def status(self) -> str:
        """ "optimal" if it is proved that no plan serves more or costs less, else "feasible"."""
        return "optimal" if self.most_served_proved and bound_meets(self.cost, self.lower_bound) else "feasible"

    @property
    def gap(self) -> float:
        """The share of the cost that the bound leaves open."""
        return 0.0 if bound_meets(self.cost, self.lower_bound) else 1 - self.lower_bound / self.cost

    @property
    def served(self) -> int:
        """How many requests are delivered."""
        stops = sum(stop.action == "delivery" for route in self.routes for stop in route.stops)
        return stops - sum(stop.action == "delivery" for route in self.routes for stop in route.failed)


def without_proof(plan: Plan, keeps_the_rules: bool = True) -> Plan:
    """All that it still claims is the most served, if it serves all and is known to keep the rules."""
    return replace(plan, lower_bound=0.0, most_served_proved=keeps_the_rules and not plan.unserved, rounds=())
