"""What each driver's sheet shows differently from an earlier plan, so that the dispatcher knows whom to call."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

from pdptw_core.common.words import moment, number
from pdptw_core.dispatch.calls import load_in_words, window_in_words
from pdptw_core.dispatch.shown import described, shown
from pdptw_core.plan import Plan, Route, Stop
from pdptw_core.problem import Problem

_Times = tuple[str, str, float | None, float | None]
"""The request, what it is the time of, and that time in the earlier plan and in this one."""
_WORTH_A_CALL = 5.0
_CONTACT = re.compile(r"phone|\btel|mobil|contact|mail|name|customer", re.IGNORECASE)


class Change(NamedTuple):
    """One difference from the earlier plan, for one driver."""

    vehicle: str
    request: str
    words: str
    worth_a_call: bool = True


def changes_since(problem: Problem, plan: Plan, earlier: Plan) -> list[Change]:
    """What is past by the plan's `now` is no change, since no driver can do it differently."""
    old = {route.vehicle: route for route in (*earlier.recalled, *earlier.routes)}
    new = {route.vehicle: route for route in (*plan.recalled, *plan.routes)}
    drivers = _Drivers(_drivers(earlier), _drivers(plan))
    found: list[Change] = []
    for vehicle in new | old:
        was, route = (routes.get(vehicle, Route(vehicle, ())) for routes in (old, new))
        now = -math.inf if plan.now is None else plan.now
        found += _Comparison(problem, drivers, was, route, now).changes()
    return found


def drivers_to_call(problem: Problem, changes: Sequence[Change]) -> list[str]:
    """Their vehicles, each with the driver's name and number where the fleet has those."""
    called = []
    for name in dict.fromkeys(change.vehicle for change in changes if change.worth_a_call):
        details = problem.vehicle_by_id[name].details if name in problem.vehicle_by_id else ()
        contact = [text for title, text in details if re.search("driver|phone|tel|mobile|contact", title.lower())]
        called.append(f"{name} ({', '.join(contact)})" if contact else name)
    return called


class _Drivers(NamedTuple):
    """By request, in the earlier plan and in this one."""

    before: dict[str, str]
    after: dict[str, str]


def _drivers(plan: Plan) -> dict[str, str]:
    """A load that is handed over has the vehicle that delivers it."""
    stops = [(route.vehicle, stop) for route in plan.routes for stop in route.stops]
    return {stop.request: vehicle for vehicle, stop in sorted(stops, key=lambda pair: pair[1].action == "delivery")}


class _Comparison:
    """One driver's route in two plans."""

    def __init__(self, problem: Problem, drivers: _Drivers, was: Route, route: Route, now: float) -> None:
        self.problem = problem
        self.drivers = drivers
        self.was = was
        self.route = route
        self.now = now
        self.vehicle = route.vehicle
        begun = {_key(stop) for stop in route.stops if stop.start < route.present(now)}
        self.was_ahead = {_key(stop): stop.start for stop in was.stops if _key(stop) not in begun}
        self.ahead = {_key(stop): stop.start for stop in route.stops if _key(stop) not in begun}

    def changes(self) -> Iterator[Change]:
        yield from self._of_its_service()
        for name in dict.fromkeys(name for name, _ in self.ahead):
            yield from (Change(self.vehicle, name, words) for words in self._of_a_request_ahead(name))
        for name in dict.fromkeys(key[0] for key in self.was_ahead if key not in self.ahead):
            if (name, "delivery") not in self.ahead:
                yield self._of_a_request_dropped(name)
        if self.was.stops and self.route.stops and (self.ahead or (self.route.finish or 0.0) >= self.now):
            today = shown(self.problem, self.route)["vehicle"]
            before = self.was.shown.get("vehicle", today)
            if (self.was.break_start is None) != (self.route.break_start is None):  # that has a line of its own
                before, today = ([pair for pair in own if pair[0] != "Break"] for own in (before, today))
            texts = _other_texts(before, today)
            yield from (Change(self.vehicle, "", words) for words in texts)
        yield from self._of_its_way()
        yield from self._of_its_times()

    def _of_its_service(self) -> Iterator[Change]:
        is_out = any(vehicle.id == self.vehicle for vehicle in self.problem.withdrawn_vehicles)
        if self.route.stranded and not self.was.stranded:
            why = "It is out of service" if is_out else "It has no road to its End"
            yield Change(self.vehicle, "", f"{why}, and stays where it is.")
        elif self.was.stranded and not self.route.stranded and self.route.leave is not None:
            yield Change(self.vehicle, "", "It is back in service, and goes on from where it is.")

    def _of_a_request_ahead(self, name: str) -> Iterator[str]:
        request = self.problem.request_by_id[name]
        if all(stop.request != name for stop in self.was.stops):
            other = self.drivers.before.get(name)
            if other and self.problem.was_handed_over(other, name) and request.pickup:
                place = self.problem.places[request.pickup.place].name
                yield f"Added: collect it from {other}, which stands at {place}."
            else:
                added = f"Added, from {other}" if other else "Added"
                load = load_in_words(self.problem, request.load)
                yield (
                    f"{added}: a part of {request.part_of}, with a load of {load}." if request.part_of else f"{added}."
                )
            return
        if (name, "delivery") not in self.was_ahead:
            yield "Deliver it after all. It is on board."
        line = described(self.problem, request)
        line_before = dict(self.was.requests).get(name, line)
        if line_before != line and not request.on_board:
            yield f"Now {line}; it was {line_before}."
        if facts := self.was.shown.get("requests", {}).get(name):
            actions = [action for action in ("pickup", "delivery") if (name, action) in self.ahead]
            yield from _differences(
                facts, shown(self.problem, replace(self.route, stops=self._stops_of(name)))["requests"][name], actions
            )

    def _stops_of(self, name: str) -> tuple[Stop, ...]:
        return tuple(stop for stop in self.route.stops if stop.request == name)

    def _of_a_request_dropped(self, name: str) -> Change:
        other = self.drivers.after.get(name)
        if any(stop.request == name for stop in self.route.failed):
            return Change(self.vehicle, name, "Its pickup failed, so there is no delivery.", worth_a_call=False)
        if self.problem.was_handed_over(self.vehicle, name):
            who = other if other != self.vehicle else "No vehicle"
            return Change(self.vehicle, name, f"Not to be delivered any more. {who} comes to collect it.")
        request = self.problem.request_by_id.get(name)
        if other == self.vehicle or (request and request.on_board and request.vehicle == self.vehicle):
            if request is not None and request in self.problem.requests:
                return Change(self.vehicle, name, "It cannot be delivered as things stand. It stays on board.")
            return Change(self.vehicle, name, "Not to be delivered any more. It is on board.")
        if other:
            return Change(self.vehicle, name, f"Removed: it goes with {other}.")
        whole = name.rpartition("/")[0]
        if request is None and any(whole in (own.id, own.part_of) for own in self.problem.requests if whole):
            return Change(self.vehicle, name, f"Removed: {whole} no longer needs this part.")
        if request is None and not any(whole == own.id for own in self.problem.withdrawn_requests):
            return Change(self.vehicle, name, "Removed: it is no longer in the file.")
        is_left_out = request is None or request in self.problem.withdrawn_requests
        return Change(self.vehicle, name, f"Removed: it is {'left out' if is_left_out else 'unserved'}.")

    def _calls(self, keys: Iterable[tuple[str, str]]) -> list[tuple[int, set[tuple[str, str]]]]:
        """Within one call at a place, the order of the stops is on no sheet."""

        def place(key: tuple[str, str]) -> int:
            return self.problem.request_of(self.vehicle, key[0]).job(key[1]).place

        return [(where, set(own)) for where, own in groupby(keys, key=place)]

    def _of_its_way(self) -> Iterator[Change]:
        before = self._calls(key for key in self.was_ahead if key in self.ahead)
        if before != self._calls(key for key in self.ahead if key in self.was_ahead):
            yield Change(self.vehicle, "", "The order of stops has changed.")
        has_other_way = list(self.ahead)[:1] != list(self.was_ahead)[:1]
        for wait in self.route.waits:
            if has_other_way and wait.leave >= self.now and not self.route.stranded:
                yield Change(self.vehicle, "", f"Go on from {wait.place} at {moment(wait.leave, self.problem.dial)}.")

    def _of_its_times(self) -> Iterator[Change]:
        """A call's time is that of its first stop."""
        times: list[_Times] = []
        for _, call in self._calls(key for key in self.ahead if key in self.was_ahead):
            name, action = min(call, key=lambda key: (self.ahead[key], key))
            before, after = (min(own[key] for key in call) for own in (self.was_ahead, self.ahead))
            times.append((name, f"The {action}", before, after))
        was, route = self.was, self.route
        if was.stops and route.stops and not route.stranded and not was.stranded:
            times.append(("", "Leaving", was.leave, route.leave))
            times.append(("", "The finish", was.finish, route.finish))
            yield from self._of_its_break(times)
        slight = False
        for name, what, old, new in times:
            if old is None or new is None or max(old, new) < self.now:
                continue
            texts = [moment(time, self.problem.dial) for time in (new, old)]
            if texts[0] != texts[1] and abs(new - old) >= _WORTH_A_CALL:
                # A driver needs no call to finish at another time.
                yield Change(self.vehicle, name, f"{what} is at {texts[0]}, not {texts[1]}.", what != "The finish")
            slight |= texts[0] != texts[1] and abs(new - old) < _WORTH_A_CALL
        if slight:
            yield Change(self.vehicle, "", f"Some times move by less than {_WORTH_A_CALL:g} minutes.", False)

    def _of_its_break(self, times: list[_Times]) -> Iterator[Change]:
        old, new = self.was.break_start, self.route.break_start
        is_over = new is not None and new + self.problem.vehicle_by_id[self.vehicle].break_minutes <= self.now
        if old is None and new is not None and not is_over:
            yield Change(self.vehicle, "", f"There is now a break, at {moment(new, self.problem.dial)}.")
        elif old is not None and new is None and old >= self.now:
            yield Change(self.vehicle, "", f"The break at {moment(old, self.problem.dial)} is no longer planned.")
        else:
            times.append(("", "The break", old, new))


def _key(stop: Stop) -> tuple[str, str]:
    return stop.request, stop.action


def missed_windows(problem: Problem, plan: Plan, earlier: Plan) -> list[Change]:
    """The stops that the earlier plan had promised, and that are now late, or will not be made."""
    if plan.now is None:
        return []
    unserved = {entry.request for entry in plan.unserved}
    failed = {stop.request for route in plan.routes for stop in route.failed}
    made = {_key(stop): (stop, route.leg(i)) for route in plan.routes for i, stop in enumerate(route.stops)}
    found: dict[str, Change] = {}
    for route in earlier.routes:
        for promised in route.stops:
            request = problem.request_by_id.get(promised.request)
            if request is None or request.id in failed or (request.on_board and promised.action == "pickup"):
                continue
            job = request.job(promised.action)
            stop, leg = made.get(_key(promised), (None, None))
            if stop is None and request.id in unserved and promised.action == "delivery":
                fate = "is not planned any more"
            elif stop and leg and not leg.result and stop.start > job.closes + 1e-6 and stop.start > (earlier.now or 0):
                fate = f"is at about {moment(stop.start, problem.dial)}"
            else:
                continue
            place, window = problem.places[job.place].name, window_in_words(job, problem.dial)
            words = f"The {promised.action} at {place} ({window}) {fate}."
            details = (*request.details, *problem.places[job.place].details)
            contact = "".join(f" {title}: {text}." for title, text in details if _CONTACT.search(title))
            found.setdefault(request.id, Change(route.vehicle, request.id, words + contact, worth_a_call=False))
    return list(found.values())


def _differences(old: Mapping[str, Any], new: Mapping[str, Any], actions: list[str]) -> Iterator[str]:
    for action in actions:
        if (before := old[action]) and (after := new[action]):
            for key, what in (("address", "address"), ("window", "window")):
                if before[key] != after[key]:
                    yield f"The {action}'s {what} is now {after[key] or 'blank'}; it was {before[key] or 'blank'}."
            if before["service"] != after["service"]:
                yield f"The {action} takes {number(after['service'])} min, not {number(before['service'])}."
            moved = any(
                abs((before[key] or 0) - (after[key] or 0)) > 1e-5 for key in ("latitude", "longitude", "x", "y")
            )
            if moved and (before["name"], before["address"]) == (after["name"], after["address"]):
                yield f"{after['name']} has another position on the map."
            if before["name"] == after["name"]:
                for words in _other_texts(before.get("details", []), after.get("details", [])):
                    yield f"At {after['name']}: {words}"
    yield from _other_texts(old["details"], new["details"])


def _other_texts(old: Sequence[Sequence[str]], new: Sequence[Sequence[str]]) -> Iterator[str]:
    before, after = (
        {title: "; ".join(text for own, text in pairs if own == title) for title, _ in pairs} for pairs in (old, new)
    )
    for title in after | before:
        if before.get(title) != after.get(title):
            yield f"{title} is now {after.get(title, 'blank')}; it was {before.get(title, 'blank')}."
