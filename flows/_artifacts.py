"""What a run shows in the Prefect UI. A server that will not take an artifact never costs the plan."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import UUID

from prefect import artifacts, get_run_logger

from pdptw_core import Plan, Problem
from pdptw_core.dispatch.summary import facts_of, title_of, warnings_of

_MOST_ROWS = 500


@contextmanager
def optional(what: str) -> Iterator[None]:
    """An error inside the block is logged, and does not fail the run."""
    try:
        yield
    except Exception as error:
        get_run_logger().warning("%s could not be sent: %s", what, error)


def plain(text: str) -> str:
    """Users' text with nothing in it that Markdown or HTML would act on."""
    return re.sub(
        r"[&<>\[\]`*_|\\~#$@]|:(?=//)|(?<=www)\.", lambda found: f"&#{ord(found[0])};", " ".join(text.split())
    )


def _table(header: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    return "\n".join("| " + " | ".join(map(plain, row)) + " |" for row in (header, ("---",) * len(header), *rows))


class Progress:
    """A run's progress bar in the Prefect UI."""

    def __init__(self, name: str) -> None:
        self._id: UUID | None = None
        with optional("The progress"):
            self._id = artifacts.create_progress_artifact(0.0, description=f"Planning {plain(name)}")  # type: ignore[assignment]

    def show(self, share: float) -> None:
        """`share` is from 0 to 1."""
        if self._id:
            with optional("The progress"):
                artifacts.update_progress_artifact(self._id, round(100 * min(1.0, share), 1))


def show_plan(problem: Problem, plan: Plan, folder: Path) -> None:
    facts = [*facts_of(problem, plan), ("Sheets", str(folder.resolve() / "dispatch.xlsx"))]
    summary = [
        f"# {title_of(problem, plan)}",
        *(f"> **Warning:** {plain(text)}" for text in warnings_of(problem, plan)),
    ]
    summary.append(_table(("File", problem.name), list(facts)))
    rounds = [
        {"round": number, "width": r.width, "sub-jobs": r.sub_jobs, "links": r.links, "unserved": r.unserved}
        | {
            name: value and round(float(value), 2)
            for name, value in zip(
                ("plan", "bound", "over", "under", "cutoff", "seconds"),
                (r.cost, r.lower_bound, r.over, r.under, r.cutoff, r.seconds),
                strict=True,
            )
        }
        for number, r in enumerate(plan.rounds, 1)
    ]
    with optional("The summary"):
        artifacts.create_markdown_artifact("\n\n".join(summary), "summary", f"Summary of {plain(problem.name)}")
        artifacts.create_table_artifact(rounds, "rounds", "The bounds, round by round")
        if plan.unserved:
            table = _table(("Request", "Reason"), [(u.request, u.reason) for u in plan.unserved[:_MOST_ROWS]])
            artifacts.create_markdown_artifact(table, "unserved", "Unserved requests")


def show_refusal(name: str, explanation: str) -> None:
    with optional("The refusal"):
        lines = "\n\n".join(map(plain, explanation.splitlines()))
        artifacts.create_markdown_artifact(f"# {plain(name)} was refused\n\n{lines}", "refusal")


def show_lines(key: str, lines: list[str]) -> None:
    """The first is the headline."""
    with optional(f"The {key}"):
        artifacts.create_markdown_artifact("## " + "\n\n".join(map(plain, lines)), key)
