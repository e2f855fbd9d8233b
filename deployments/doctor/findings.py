"""What the doctor finds, and how that is shown."""

from __future__ import annotations

import shutil
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Literal, NamedTuple

from pdptw_core.common.words import count, size_in_words

_LEAST_FREE_BYTES = 1e9
_INDENT = 21


class Finding(NamedTuple):
    """A note stops no plan. A problem always has its remedy."""

    level: Literal["ok", "note", "PROBLEM"]
    topic: str
    text: str
    remedy: str = ""


def ok(topic: str, text: str) -> Finding:
    return Finding("ok", topic, text)


def note(topic: str, text: str, remedy: str = "") -> Finding:
    return Finding("note", topic, text, remedy)


def problem(topic: str, text: str, remedy: str) -> Finding:
    return Finding("PROBLEM", topic, text, remedy)


def free_disk(topic: str, folder: Path, remedy: str) -> Finding:
    free = shutil.disk_usage(folder).free
    if free < _LEAST_FREE_BYTES:
        return problem(topic, f"Only {size_in_words(free)} are free at {folder}.", remedy)
    return ok(topic, f"{size_in_words(free)} are free at {folder}.")


def quoted(path: Path) -> str:
    """For a command that is to be typed."""
    return f'"{path}"' if " " in str(path) else str(path)


def show(findings: Iterable[Finding]) -> int:
    """Each as soon as it is found. Returns the number of problems."""
    width, problems = max(60, shutil.get_terminal_size((120, 24)).columns - 1) - _INDENT, 0
    for finding in findings:
        problems += finding.level == "PROBLEM"
        paragraphs = [*finding.text.splitlines(), *([f"-> {finding.remedy}"] if finding.remedy else [])]
        lines = [
            line
            for paragraph in paragraphs
            for line in textwrap.wrap(paragraph, width, break_long_words=False, break_on_hyphens=False)
        ]
        print(f"{finding.level:9}{finding.topic:12}" + ("\n" + " " * _INDENT).join(lines), flush=True)
    print(f"\n{count(problems, 'problem')}." if problems else "\nNo problems.")
    return problems
