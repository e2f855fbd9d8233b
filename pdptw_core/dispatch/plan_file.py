"""plan.json, and plans read back from it or from a Dispatch sheet."""

from __future__ import annotations

import json
import math
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from pdptw_core.dispatch._changes import described
from pdptw_core.intake.cells.cell import Cell, Log
from pdptw_core.intake.cells.names import Names, squeezed
from pdptw_core.intake.columns.headers import ACTIONS
from pdptw_core.intake.columns.parsed_sheet import ParsedSheet
from pdptw_core.intake.faults import InputError, refusal
from pdptw_core.intake.files.book import Book
from pdptw_core.plan import Plan, Round, Route, Stop, Unserved
from pdptw_core.problem import Problem
from pdptw_core.schedule import timed_plan

FORMAT = 1


def write_json(path: Path, problem: Problem, plan: Plan, made_from: Mapping[str, str]) -> None:
    content: dict[str, Any] = {
        "format": FORMAT,
        "status": plan.status,
        "gap": plan.gap,
        "served": plan.served,
    } | asdict(plan)
    for route in content["routes"]:
        route["requests"] = {stop["request"]: described(problem, stop["request"]) for stop in route["stops"]}
    content["skipped"] = [
        {"request": n.skipped, "where": n.where, "reason": n.text} for n in problem.notes if n.skipped
    ]
    content |= {"date": problem.date and problem.date.isoformat(), "made_from": dict(made_from)}
    path.write_text(json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False) + "\n", encoding="utf-8")


def read_plan(file: str | os.PathLike[str], problem: Problem) -> Plan:
    """A plan.json as it stands, or the Dispatch sheet of a workbook in the order of its rows, with new times."""
    path = Path(file)
    if path.suffix.lower() != ".json":
        return _from_sheet(path, problem)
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


def _from_json(content: dict[str, Any]) -> Plan:
    def route(entry: dict[str, Any]) -> Route:
        stops = tuple(Stop(str(s["request"]), str(s["action"]), _finite(s["start"])) for s in entry["stops"])
        return Route(str(entry["vehicle"]), stops, tuple(entry.get("requests", {}).items()))

    known = {field.name for field in fields(Round)}
    rounds: Iterator[dict[str, Any]] = (
        {k: tuple(v) if isinstance(v, list) else v for k, v in r.items() if k in known}
        for r in content.get("rounds", ())
    )
    return Plan(
        tuple(map(route, content["routes"])),
        tuple(Unserved(str(entry["request"]), str(entry.get("reason", ""))) for entry in content.get("unserved", ())),
        _finite(content["cost"]),
        _finite(content.get("lower_bound", 0.0)),
        bool(content.get("most_served_proved")),
        _finite(content.get("solve_seconds", 0.0)),
        tuple(Round(**entry) for entry in rounds),
        tuple(content.get("warnings", ())),
    )


def _from_sheet(path: Path, problem: Problem) -> Plan:
    log = Log()
    book = Book(path, log)
    name = next((name for name in book.sheet_names if squeezed(name) == "dispatch" or book.is_text), None)
    if name is None:
        raise refusal(path.name, "There is no Dispatch sheet.", "Give a dispatch.xlsx or a plan.json.")
    table, orders = ParsedSheet(book.sheet(name), "Dispatch", log, {}), defaultdict(list)
    vehicles, requests = (Names((name, name) for name in ids) for ids in (problem.vehicle_by_id, problem.request_by_id))

    def named(cell: Cell, names: Names[str], what: str) -> str | None:
        if (found := log.parsed(cell, lambda cell: names.find(cell.text))) is None:
            remedy = names.did_you_mean(cell.text) + "Correct it, or delete the row."
            log.fault(cell, f"The day has no such {what}.", remedy)
        return found

    for row in table.rows if table.require("Vehicle", "Request", "Action") else ():
        vehicle, request = named(row["Vehicle"], vehicles, "vehicle"), named(row["Request"], requests, "request")
        action = ACTIONS.get(squeezed(row["Action"].text), "").lower()
        if not action:
            log.fault(row["Action"], "This is neither pickup nor delivery.", "Write one of the two.")
        elif request and action == "pickup" and problem.request_by_id[request].on_board:
            log.fault(row["Action"], f"{request} is already on board.", "Delete this row.")
        elif vehicle and request:
            orders[vehicle].append((request, action))
    if faults := [fault for faults in log.faults.values() for fault in faults]:
        raise InputError(faults)
    return timed_plan(problem, orders)
