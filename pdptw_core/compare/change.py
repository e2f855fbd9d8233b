"""A change of fleet, and the scenarios that lead to it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from pdptw_core.common.errors import OptionError
from pdptw_core.common.words import joined_by_and, some
from pdptw_core.intake.cells.cell import Unreadable
from pdptw_core.intake.cells.names import Names
from pdptw_core.problem import Problem, Vehicle

AS_IT_IS = "As it is"


@dataclass(frozen=True)
class Change:
    """`against` is a fleet workbook in the place of the usual one. The vehicles are then named as it has them."""

    without: tuple[str, ...] = ()
    another: tuple[str, ...] = ()
    against: Path | None = None

    @property
    def name(self) -> str:
        parts = [f"with the fleet of {self.against.name}"] if self.against else []
        parts += [f"without {joined_by_and(self.without)}"] if self.without else []
        more = [f"{'another' if n == 1 else f'{n} more'} like {name}" for name, n in Counter(self.another).items()]
        parts += [f"with {joined_by_and(more)}"] if more else []
        words = ", ".join(parts)
        return words[0].upper() + words[1:] if words else AS_IT_IS

    def scenarios(self) -> list[Change]:
        """From no change to this one. Where vehicles only go, or only come, they do so one by one."""
        if self == Change():
            raise OptionError("There is nothing to compare. Name a vehicle to do without or to add, or another fleet.")
        if self.against or (self.without and self.another):
            return [Change(), self]
        steps = range(len(self.without) + len(self.another) + 1)
        return [Change(self.without[:step], self.another[:step]) for step in steps]

    def as_the_fleet_has_it(self, problem: Problem) -> Change:
        """With each vehicle's own spelling. Raises OptionError for one that the day lacks."""
        without = tuple(dict.fromkeys(_vehicle(problem, name).id for name in self.without))
        return replace(self, without=without, another=tuple(_vehicle(problem, name).id for name in self.another))

    def applied_to(self, problem: Problem, shifts: Mapping[str, tuple[float, float]] | None = None) -> Problem:
        """A vehicle that goes is out of service, so that an order which is tied to it is unserved for that reason.

        `shifts` are the whole ones of vehicles that are out of service for some time. Another like them is not.
        """
        gone = {_vehicle(problem, name).id for name in self.without}
        vehicles = [vehicle for vehicle in problem.vehicles if vehicle.id not in gone]
        taken = set(problem.vehicle_by_id)
        for name in self.another:
            model = _vehicle(problem, name)
            twin = next(own for number in count(2) if (own := f"{model.id} ({number})") not in taken)
            taken.add(twin)
            opens, closes = (shifts or {}).get(model.id, (model.shift_from, model.shift_to))
            vehicles.append(replace(model, id=twin, shift_from=opens, shift_to=closes, details=()))
        withdrawn = (*problem.withdrawn_vehicles, *(vehicle for vehicle in problem.vehicles if vehicle.id in gone))
        return replace(problem, vehicles=tuple(vehicles), withdrawn_vehicles=withdrawn)


def _vehicle(problem: Problem, name: str) -> Vehicle:
    names = Names(problem.vehicle_by_id.items())
    try:
        vehicle = names.find(name)
    except Unreadable as error:
        raise OptionError(f'"{name}": {" ".join(error.args)}') from None
    if vehicle is None:
        known = some(list(problem.vehicle_by_id), most=20)
        raise OptionError(f'{problem.name} has no vehicle "{name}". Its vehicles are: {known}.')
    return vehicle
