"""How a day is to be planned. Each option's default, range and help stand here, for the command line and settings.toml.

pydantic checks the ranges. It is imported late, because the solver's process has no use for it.
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, Literal, get_args

from annotated_types import Ge, Gt, Interval, MinLen

from pdptw_core.common.children import usable_cores
from pdptw_core.common.declared import Help, declarations
from pdptw_core.common.errors import OptionError
from pdptw_core.under.limits import ProofLimits

__all__: list[str] = []

ModelName = Literal["routes", "steps"]
MODELS = get_args(ModelName)
MOST_THREADS = 256
USUAL_MOVE_COST = 10.0
REPLAN_SECONDS = 8.0
"""The time limit for a day that is under way, where drivers are waiting."""
_Positive = Annotated[float, Interval(gt=0, lt=math.inf)]

TimeLimit = Annotated[
    _Positive,
    Help((f"Seconds for all planning; {REPLAN_SECONDS:g} are usual with --now."), "Give a number of seconds above 0."),
]
Gap = Annotated[
    float,
    Interval(ge=0, lt=1),
    Help("Stop this close to the best possible: 0.01 is 1%.", "Give a share from 0 to below 1, such as 0.01 for 1%."),
]
Seed = Annotated[int, Ge(0), Help("For the search's random choices.", "Give a whole number, 0 or more.")]
Model = Annotated[ModelName, Help('"steps" is the thesis\'s model, for a few requests only.', "Give routes or steps.")]
MoveCost = Annotated[float, Interval(ge=0, lt=math.inf)]
Megabytes = Annotated[int, Gt(0), Help("Megabytes that the proof may use.", "Give a number of megabytes above 0.")]


@dataclass(frozen=True)
class Options:
    """Raises OptionError for a value out of range."""

    time_limit: TimeLimit = 300.0
    gap: Gap = 0.0
    threads: Annotated[
        Annotated[int, Interval(ge=1, le=MOST_THREADS)] | None,
        Help("Cores to use. By default all, up to 8.", f"Give a whole number from 1 to {MOST_THREADS}."),
    ] = None
    seed: Seed = 0
    model: Model = "routes"
    widths: Annotated[
        Annotated[tuple[_Positive | None, ...], MinLen(1)] | None,
        Help('Force even cuts of the windows, one round each: "none,30,20,10".', "Give minutes above 0, or none."),
    ] = None
    solver: Annotated[str, Help("Any installed PuLP solver.", "Give its name.")] = "HiGHS"
    iterations: Annotated[
        Annotated[int, Gt(0)] | None,
        Help("End the search after so many. With one thread, a run repeats exactly.", "Give a whole number above 0."),
    ] = None
    megabytes: Megabytes = 2200
    finish_by: Annotated[float, Help("A reading of `time.time` that planning never passes.")] = math.inf
    without: Annotated[
        frozenset[Literal["cutoff", "partition", "search", "proof"]],
        Help("Parts to switch off, for tests and experiments.", "Give some of cutoff, partition, search, proof."),
    ] = frozenset()
    now: Annotated[
        Annotated[float, Interval(ge=0, lt=math.inf)] | None,
        Help(
            ("With --start-from: what began before this time stands, and nothing new starts before it."),
            "Give a time such as 11:00.",
        ),
    ] = None
    move_cost: Annotated[
        MoveCost | None,
        Help(
            (
                f"What moving a request to another vehicle must save: {USUAL_MOVE_COST:g} with --now, else 0. "
                f"Leaving a Usual Vehicle costs the same, and by default {USUAL_MOVE_COST:g}."
            ),
            "Give 0 or more.",
        ),
    ] = None

    usual_cost: Annotated[
        MoveCost | None,
        Help("What a request costs on another than its Usual Vehicle. By default the move cost.", "Give 0 or more."),
    ] = None

    def __post_init__(self) -> None:
        from pydantic import ValidationError

        for name, declared in declarations(Options).items():
            try:
                _validator(name).validate_python(value := getattr(self, name))
            except ValidationError:
                raise OptionError(f"The {name.replace('_', ' ')} cannot be {value!r}. {declared.remedy}") from None

    @property
    def proof_limits(self) -> ProofLimits:
        cutoff, partition = "cutoff" not in self.without, "partition" not in self.without
        return ProofLimits(self.time_limit, self.megabytes, self.solver, cutoff, partition, self.widths is None)

    @property
    def workers(self) -> int:
        """The threads that will be used."""
        return self.threads or min(8, usable_cores())

    @property
    def repeatable(self) -> bool:
        """Whether work is counted instead of timed, so that the same seed gives the same result."""
        return self.iterations is not None and self.workers == 1


@cache
def _validator(name: str) -> Any:
    from pydantic import TypeAdapter

    return TypeAdapter(declarations(Options)[name].annotation)


def parse_widths(text: str | None) -> tuple[float | None, ...] | None:
    """Minutes for each round, from text such as "none,30,20". None stands for whole windows."""
    if not text or not text.strip():
        return None
    try:
        return tuple(None if word.strip().lower() == "none" else float(word) for word in text.split(","))
    except ValueError:
        raise OptionError(f"The widths cannot be {text!r}. Give minutes with commas, such as none,30,20,10.") from None


def parse_now(text: str | float | None) -> float | None:
    """Minutes after midnight, from 11:00, 25:30 for the night after, or plain minutes."""
    if text is None or not isinstance(text, str):
        return text
    if found := re.fullmatch(r"(\d{1,2}):([0-5]\d)|(\d{1,5}(?:\.\d+)?)?", text.strip()):
        return 60.0 * int(found[1]) + int(found[2]) if found[1] else float(found[3]) if found[3] else None
    raise OptionError(f"The present cannot be {text!r}. Give a time such as 11:00.")
