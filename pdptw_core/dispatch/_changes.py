"""What each driver's sheet shows differently from an earlier plan, so that the dispatcher knows whom to call."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from pdptw_core.common.words import moment, number
from pdptw_core.dispatch.shown import described, shown
from pdptw_core.plan import Plan, Route
from pdptw_core.problem import Problem

_WORTH_A_CALL = 5.0


class Change(NamedTuple):
    """One difference from the earlier plan, for one driver."""

    vehicle: str
    request: str
    words: str
    worth_a_call: bool = True


def changes_since(problem: Problem, plan: Plan, earlier: Plan) -> list[Change]:
    before, now = ({stop.request: route.vehicle for route in p.routes for stop in route.stops} for p in (earlier, plan))
    old, new = ({route.vehicle: route for route in p.routes} for p in (earlier, plan))
    wanted, found = {request.id for request in problem.requests}, []
    for vehicle in new | old:
        was, route = (routes.get(vehicle, Route(vehicle, ())) for routes in (old, new))
        today, lines = shown(problem, route) if route.stops else {}, dict(was.requests)
        ahead = {stop.request for stop in route.stops if plan.now is None or stop.start >= plan.now}
        delivered = [{stop.request for stop in r.stops if stop.action == "delivery"} for r in (was, route)]
        for name in dict.fromkeys(stop.request for stop in route.stops):
            if before.get(name) != vehicle:
                found.append(Change(vehicle, name, f"Added, from {before[name]}." if name in before else "Added."))
            elif name in delivered[0] - delivered[1]:
                found.append(Change(vehicle, name, "Not to be delivered any more. It is on board."))
            elif name in ahead:
                if (
                    lines.get(name, line := described(problem, name)) != line
                    and not problem.request_by_id[name].on_board
                ):
                    found.append(Change(vehicle, name, f"Now {line}; it was {lines[name]}."))
                if facts := was.shown.get("requests", {}).get(name):
                    found += [Change(vehicle, name, words) for words in _differences(facts, today["requests"][name])]
        for name in dict.fromkeys(stop.request for stop in was.stops if now.get(stop.request) != vehicle):
            fate = (
                "it is unserved"
                if name in wanted
                else "it is left out"
                if name in problem.request_by_id
                else "it is no longer in the file"
            )
            found.append(
                Change(vehicle, name, f"Removed: it goes with {now[name]}." if name in now else f"Removed: {fate}.")
            )
        if was.stops and route.stops:
            found += [
                Change(vehicle, "", words)
                for words in _other_texts(was.shown.get("vehicle", today["vehicle"]), today["vehicle"])
            ]
            found += _retimed(problem, was, route)
    return found


def _differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    for action in ("pickup", "delivery"):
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
    yield from _other_texts(old["details"], new["details"])


def _other_texts(old: Sequence[Sequence[str]], new: Sequence[Sequence[str]]) -> Iterator[str]:
    before, after = (
        {title: "; ".join(text for own, text in pairs if own == title) for title, _ in pairs} for pairs in (old, new)
    )
    for title in after | before:
        if before.get(title) != after.get(title):
            yield f"{title} is now {after.get(title, 'blank')}; it was {before.get(title, 'blank')}."


def _retimed(problem: Problem, was: Route, route: Route) -> list[Change]:
    starts = {(stop.request, stop.action): stop.start for stop in was.stops}
    kept = {(stop.request, stop.action): stop.start for stop in route.stops if (stop.request, stop.action) in starts}
    reordered = list(kept) != [key for key in starts if key in kept]
    found, slight = [Change(route.vehicle, "", "The order of stops has changed.")] if reordered else [], False
    times = [(name, f"The {action}", starts[name, action], start) for (name, action), start in kept.items()]
    for what, field in (("Leaving", "leave"), ("The break", "break_start"), ("The finish", "finish")):
        times.append(("", what, getattr(was, field), getattr(route, field)))
    for name, what, old, new in times:
        if (
            old is not None
            and new is not None
            and (texts := [moment(time, problem.clock) for time in (new, old)])[0] != texts[1]
        ):
            if abs(new - old) >= _WORTH_A_CALL:
                found.append(Change(route.vehicle, name, f"{what} is at {texts[0]}, not {texts[1]}."))
            slight |= abs(new - old) < _WORTH_A_CALL
        elif old is None and new is not None and what == "The break":
            found.append(Change(route.vehicle, "", f"There is now a break, at {moment(new, problem.clock)}."))
    return found + (
        [Change(route.vehicle, "", f"Some times move by less than {_WORTH_A_CALL:g} minutes.", False)] if slight else []
    )
