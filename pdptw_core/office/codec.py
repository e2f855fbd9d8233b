"""A day as JSON, for the store and for plan.json."""

from __future__ import annotations

import json
from dataclasses import replace
from functools import cache
from typing import Any

from pydantic import ConfigDict, TypeAdapter

from pdptw_core.office.day import Day
from pdptw_core.plan import Plan


@cache
def _adapter() -> TypeAdapter[list[Day]]:
    """Of a list, since a dataclass's own adapter takes no configuration."""
    return TypeAdapter(list[Day], config=ConfigDict(ser_json_inf_nan="strings"))


def encoded(day: Day) -> bytes:
    return _adapter().dump_json([day], exclude_defaults=True, warnings=False)


def decoded(text: bytes | str) -> Day:
    """Raises ValueError."""
    return _adapter().validate_json(text)[0]


def for_its_plan_file(day: Day) -> Any:
    """Without the plan, which that file has anyway."""
    assert day.published
    return json.loads(encoded(replace(day, published=replace(day.published, plan=Plan((), (), 0.0)))))[0]


def from_its_plan_file(value: Any, plan: Plan) -> Day:
    day = decoded(json.dumps([value]))
    return replace(day, published=day.published and replace(day.published, plan=plan))
