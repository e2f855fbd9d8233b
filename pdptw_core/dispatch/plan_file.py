"""plan.json, and plans read back from it or from a Dispatch sheet."""

from __future__ import annotations

import datetime as dt
import json
import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from pdptw_core.dispatch.by_hand import read_dispatch
from pdptw_core.dispatch.itinerary import trips_of
from pdptw_core.dispatch.origin import problem_key
from pdptw_core.dispatch.shown import described, shown
from pdptw_core.intake.faults import refusal
from pdptw_core.plan import Leg, Plan, Round, Route, Stop, Unserved, Wait
from pdptw_core.problem import Problem

FORMAT = 1


def write_json(path: Path, problem: Problem, plan: Plan, made_from: Mapping[str, str]) -> None:
    content: dict[str, Any] = {
        "format": FORMAT,
        "status": plan.status,
        "gap": plan.gap,
        "served": plan.served,
    } | asdict(plan)
    for route, trip, entry in zip(
        (r for r in plan.routes if r.stops),
        trips_of(problem, plan),
        (e for e in content["routes"] if e["stops"]),
        strict=True,
    ):
        entry["requests"] = {stop.request: described(problem, stop.request) for stop in route.stops}
        leave = trip.visits[0].arrival - trip.visits[0].minutes if route.leave is None else route.leave
        entry |= {
            "leave": leave,
            "finish": trip.done,
            "break": entry.pop("break_start"),
            "shown": shown(problem, route),
        }
    for entry in content["recalled"]:
        entry |= {"requests": {}, "break": entry.pop("break_start")}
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
    path.write_text(json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False) + "\n", encoding="utf-8")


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
            return _from_json(content)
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


def _legs(stored: list[dict[str, Any]] | None, stops: tuple[Stop, ...], told: Mapping[str, Any]) -> tuple[Leg, ...]:
    """An earlier release stored no legs, but the places that the driver was told."""
    if stored and len(stored) == len(stops):
        return tuple(Leg(str(leg["place"]), _finite_or_none(leg["minutes"])) for leg in stored)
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
    )
