"""plan.json, and plans read back from it or from a Dispatch sheet."""

from __future__ import annotations

import datetime as dt
import json
import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

from pdptw_core.common.clock_change import ClockChange
from pdptw_core.dispatch.by_hand import read_dispatch
from pdptw_core.dispatch.itinerary import trips_of
from pdptw_core.dispatch.origin import problem_key
from pdptw_core.dispatch.shown import described, shown
from pdptw_core.intake.faults import refusal
from pdptw_core.plan import Leg, Plan, Round, Route, Stop, Unserved, Wait
from pdptw_core.problem import Problem

FORMAT = 1


def write_json(path: Path, problem: Problem, plan: Plan, made_from: Mapping[str, str], day: object = None) -> None:
    """`day` is the order book, for the next plan."""
    content: dict[str, Any] = {"format": FORMAT, "status": plan.status, "gap": plan.gap, "served": plan.served}
    content |= asdict(replace(plan, routes=(), recalled=()))
    routes = [_entry(route) for route in with_what_is_shown(problem, plan).routes]
    content |= {"routes": routes, "recalled": [_entry(route) for route in plan.recalled]}
    if problem.clock_change:
        content["elapsed"] = {key: content[key] for key in ("routes", "recalled", "now")}
        content |= _by_the_clock(content["elapsed"], problem.clock_change)
    content["currency"] = problem.currency if problem.in_money else None
    content["problem_key"] = problem_key(problem)
    content["skipped"] = [
        {"request": n.skipped, "where": n.where, "reason": n.text} for n in problem.notes if n.skipped
    ]
    content["places"] = [
        {
            "name": p.name,
            "latitude": p.latitude,
            "longitude": p.longitude,
            "found": p.found,
            "address": p.address,
            "matched": p.matched,
        }
        for p in problem.places
    ]
    content |= {"date": problem.date and problem.date.isoformat(), "made_from": dict(made_from)}
    content |= {"day": day} if day else {}
    path.write_text(json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False) + "\n", encoding="utf-8")


def with_what_is_shown(problem: Problem, plan: Plan) -> Plan:
    """The plan as it is when read back: each route has all its times, and knows what its driver was told."""
    trips = {trip.vehicle.id: trip for trip in trips_of(problem, plan)}
    routes = []
    for route in plan.routes:
        if trip := trips.get(route.vehicle):
            requests = {visit.request.id: described(problem, visit.request) for visit in trip.visits}
            leave = trip.visits[0].arrival - trip.visits[0].minutes if route.leave is None else route.leave
            told = shown(problem, route)
            route = replace(route, requests=tuple(requests.items()), leave=leave, finish=trip.done, shown=told)
        routes.append(route)
    return replace(plan, routes=tuple(routes))


def _entry(route: Route) -> dict[str, Any]:
    entry = asdict(route)
    entry["requests"] = dict(route.requests)
    entry["break"] = entry.pop("break_start")
    for position, stop in enumerate(entry["stops"]):
        stop |= {"result": route.leg(position).result} if route.leg(position).result else {}
    return entry


def _by_the_clock(value: Any, change: ClockChange, key: str = "") -> Any:
    """JSON values, with each time in them as the clock shows it."""
    if isinstance(value, dict):
        return {name: _by_the_clock(part, change, name) for name, part in value.items()}
    if isinstance(value, list | tuple):
        return [_by_the_clock(part, change) for part in value]
    is_time = key in ("start", "leave", "arrive", "finish", "break", "now") and isinstance(value, int | float)
    return change.shown(value) if is_time else value


def read_plan(file: str | os.PathLike[str], problem: Problem) -> Plan:
    """A plan.json as it stands, or the Dispatch sheet of a workbook in the order of its rows, with new times."""
    path = Path(file)
    if path.suffix.lower() != ".json":
        return read_dispatch(path).plan(problem)
    return read_json(path)


def read_json(path: Path) -> Plan:
    """A plan.json needs no problem to be read."""
    try:
        content = json.loads(path.read_text(encoding="utf-8-sig"))
        if content.get("format", FORMAT) <= FORMAT:
            return _from_json(content | content.get("elapsed", {}))
    except OSError as error:
        raise refusal(str(path), f"The file cannot be read ({error.strerror}).", "Check its name and folder.") from None
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        cause = f"This is no whole plan.json ({'it lacks ' if isinstance(error, KeyError) else ''}{error})."
        raise refusal(path.name, cause, "Use one that pdptw wrote.") from None
    raise refusal(path.name, f"This plan has format {content['format']}, from a later version.", "Upgrade pdptw.")


def _finite(value: Any) -> float:
    if not math.isfinite(number := float(value)):
        raise ValueError(f"{value} is not a number")
    return number


def _finite_or_none(value: Any) -> float | None:
    return None if value is None else _finite(value)


def _route(entry: dict[str, Any]) -> Route:
    stops = tuple(Stop(str(s["request"]), str(s["action"]), _finite(s["start"])) for s in entry["stops"])
    told = dict(entry.get("shown", {}))
    waits = (
        Wait(int(w["after"]), str(w["place"]), _finite(w["arrive"]), _finite(w["leave"]), _finite(w["km"]))
        for w in entry.get("waits", ())
    )
    return Route(
        str(entry["vehicle"]),
        stops,
        tuple(entry.get("requests", {}).items()),
        _finite_or_none(entry.get("leave")),
        _finite_or_none(entry.get("finish")),
        _finite_or_none(entry.get("break")),
        told,
        _legs(entry.get("legs"), stops, told.get("requests", {})),
        tuple(waits),
        bool(entry.get("stranded")),
        (str(entry["ends"][0]), str(entry["ends"][1])) if entry.get("ends") else _ends_as_told(told),
    )


def _ends_as_told(told: Mapping[str, Any]) -> tuple[str, str] | None:
    facts = dict(reversed(told.get("vehicle", ())))
    return (str(facts["Start"]), str(facts.get("End", ""))) if "Start" in facts else None


def _leg(entry: dict[str, Any]) -> Leg:
    texts = {key: str(entry.get(key, "")) for key in ("place", "result", "note")}
    minutes = _finite_or_none(entry["minutes"])
    return Leg(minutes=minutes, is_timed=bool(entry.get("is_timed")), is_fact=bool(entry.get("is_fact")), **texts)


def _legs(stored: list[dict[str, Any]] | None, stops: tuple[Stop, ...], told: Mapping[str, Any]) -> tuple[Leg, ...]:
    """An earlier release stored no legs, but the places that the driver was told."""
    if stored and len(stored) == len(stops):
        return tuple(map(_leg, stored))
    ends = [told.get(stop.request, {}).get(stop.action) for stop in stops]
    return tuple(Leg(str(end["name"])) for end in ends) if all(ends) else ()


def _from_json(content: dict[str, Any]) -> Plan:
    known = {field.name for field in fields(Round)}
    rounds: Iterator[dict[str, Any]] = (
        {k: tuple(v) if isinstance(v, list) else v for k, v in r.items() if k in known}
        for r in content.get("rounds", ())
    )
    return Plan(
        tuple(map(_route, content["routes"])),
        tuple(Unserved(str(entry["request"]), str(entry.get("reason", ""))) for entry in content.get("unserved", ())),
        _finite(content["cost"]),
        _finite(content.get("lower_bound", 0.0)),
        bool(content.get("most_served_proved")),
        _finite(content.get("solve_seconds", 0.0)),
        tuple(Round(**entry) for entry in rounds),
        tuple(content.get("warnings", ())),
        _finite_or_none(content.get("now")),
        tuple(content.get("overruled", ())),
        _finite(content.get("move_cost", 0.0)),
        int(content.get("revision", 0)),
        dt.date.fromisoformat(content["date"]) if content.get("date") else None,
        bool(content.get("by_hand")),
        tuple(map(_route, content.get("recalled", ()))),
        _finite_or_none(content.get("cheapest")),
        tuple(map(str, content.get("preferences", ()))),
    )
