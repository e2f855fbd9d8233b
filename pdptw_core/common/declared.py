"""Reads what a class of settings declares about its fields, so that help, files and errors all come from one place."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, get_type_hints


@dataclass(frozen=True)
class Help:
    """In a field's `Annotated`: what it is for, and what to do about a value out of range. A later one overrides."""

    text: str
    remedy: str = ""


class Declaration(NamedTuple):
    annotation: Any
    help: str
    remedy: str


@cache
def declarations(settings: type) -> dict[str, Declaration]:
    """The fields of a class that have a `Help`, by name."""
    found = {}
    for name, annotation in get_type_hints(settings, include_extras=True).items():
        if helps := [item for item in getattr(annotation, "__metadata__", ()) if isinstance(item, Help)]:
            remedy = next((item.remedy for item in reversed(helps) if item.remedy), "")
            found[name] = Declaration(annotation, helps[-1].text, remedy)
    return found
