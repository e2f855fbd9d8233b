"""What is wrong with an input, and where."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from pdptw_core.common.words import count
from pdptw_core.problem import ColumnReading

_SHOWN = 200


@dataclass(frozen=True)
class Fault:
    """`sheet` is the file's name for a CSV, or for a fault of the whole file."""

    sheet: str
    cell: str
    value: str
    cause: str
    remedy: str

    @property
    def where(self) -> str:
        return f"{self.sheet}!{self.cell}" if self.cell else self.sheet

    @property
    def text(self) -> str:
        value = self.value if len(self.value) <= 60 else self.value[:57] + "..."
        return (f'"{value}": ' if value else "") + f"{self.cause} {self.remedy}"

    def __str__(self) -> str:
        return f"{self.where}: {self.text}"


class InputError(ValueError):
    """The input is refused. `faults` holds all that is wrong with it, and `columns` how it was read."""

    def __init__(self, faults: Iterable[Fault], columns: Iterable[ColumnReading] = ()) -> None:
        self.columns = tuple(columns)
        self.faults = tuple(dict.fromkeys(faults))
        super().__init__(self.faults)

    def __str__(self) -> str:
        lines = [f"The input was refused: {count(len(self.faults), 'fault')}."]
        lines += [f"- {fault}" for fault in self.faults[:_SHOWN]]
        if len(self.faults) > _SHOWN:
            lines.append(f"... and {len(self.faults) - _SHOWN:,} more.")
        return "\n".join(lines)


def refusal(name: str, cause: str, remedy: str) -> InputError:
    """The error for one fault that stops all further reading."""
    return InputError([Fault(name, "", "", cause, remedy)])
