"""Compares fleets over some days."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from pdptw_core.common.errors import OptionError
from pdptw_core.common.words import count, number, some
from pdptw_core.compare.change import Change
from pdptw_core.compare.days import ComparedDay
from pdptw_core.compare.outcome import Comparison, DayOutcome, Saving, Side, saving_of
from pdptw_core.compare.sides import Sides
from pdptw_core.dispatch.summary import cost_unit
from pdptw_core.loop.options import Options
from pdptw_core.loop.process import kept_between_runs
from pdptw_core.office.revision import Solve
from pdptw_core.plan import Plan, without_proof
from pdptw_core.problem import Problem

Tell = Callable[[str, float], None]
"""Hears what is planned next, and the share of the days that is done."""


@kept_between_runs()
def compare(days: Sequence[ComparedDay], change: Change, options: Options, solve: Solve, tell: Tell) -> Comparison:
    """Raises OptionError, before anything is planned, if a day lacks a vehicle or counts its costs otherwise."""
    for day in days:
        change = change.as_the_fleet_has_it(day.read_for(change).readings[0].problem)
    scenarios = change.scenarios()
    unit = _common_unit(days, change)
    outcomes, notes = [], _notes(days, change)
    for done, day in enumerate(days):

        def announce(side: int, seconds: float, done: int = done) -> None:
            which = f"Day {done + 1} of {len(days)}, {days[done].name}"
            tell(f"{which}. {scenarios[side].name}: at most {number(seconds)} s.", done / len(days))

        situations = [day.read_for(scenario).after(scenario) for scenario in scenarios]
        sides = Sides([one.problem for one in situations], solve, announce)
        plans = sides.plans(options)
        if left_out := [why for one in situations for why in one.hours_left_out]:
            plans = list(map(without_proof, plans))
        notes += [f"{day.name}: {words}" for words in (*left_out, *(text for plan in plans for text in plan.warnings))]
        outcomes.append(_outcome(day.name, sides.problems, plans, set() if left_out else sides.within))
    return Comparison(tuple(one.name for one in scenarios), tuple(outcomes), unit, tuple(dict.fromkeys(notes)))


def _outcome(name: str, problems: Sequence[Problem], plans: Sequence[Plan], within: set[tuple[int, int]]) -> DayOutcome:
    sides = tuple(map(Side.of, problems, plans))

    def saving(side: int) -> Saving | None:
        if sides[side].served != sides[0].served or _parts_left(problems[side], plans[side]) != first_parts:
            return None
        return saving_of(sides[0], sides[side], (side, 0) in within, (0, side) in within)

    first_parts = _parts_left(problems[0], plans[0])
    return DayOutcome(name, sides, (None, *map(saving, range(1, len(sides)))))


def _parts_left(problem: Problem, plan: Plan) -> list[tuple[int, tuple[float, ...]]]:
    """Two plans that leave out different shares of a split order do not do the same work."""
    left = (problem.request_by_id[entry.request] for entry in plan.unserved)
    return sorted((request.rank, request.load) for request in left if request.part_of)


def _common_unit(days: Sequence[ComparedDay], change: Change) -> str:
    units: dict[str, str] = {}
    for day in days:
        units.setdefault(cost_unit(day.usual.readings[0].problem), day.name)
        if day.other and change.against:
            units.setdefault(cost_unit(day.other.readings[0].problem), change.against.name)
    if len(units) > 1:
        found = "; ".join(f"{where} in {unit}" for unit, where in units.items())
        raise OptionError(f"The costs are counted differently: {found}. Give all the same kind of rates and Currency.")
    return next(iter(units))


def _notes(days: Sequence[ComparedDay], change: Change) -> list[str]:
    notes = []
    reads = [read for day in days for read in (day.usual, day.other) if read]
    if any(read.has_preferences for read in reads):
        notes.append("Margin, Balance and usual vehicles are left out: these are the cheapest plans.")
    if len({read.readings[0].problem.paid_waiting for read in reads}) > 1:
        notes.append("Waiting is paid in some of these plans and free in others, and their costs differ by that too.")
    for name in change.without:
        idle = [d.name for d in days if all(v.id != name for v in d.read_for(change).readings[0].problem.vehicles)]
        notes += [f"{name} is out of service anyway on {some(idle)}."] if idle else []
    for day in days:
        own = [note for file in day.usual.day.files for note in file.notes if note.warning]
        if faulty := [note.skipped for note in own if note.skipped and note.faulty]:
            notes.append(f"{day.name}: {count(len(faulty), 'faulty row')} left out on both sides: {some(faulty)}.")
        notes += [f"{day.name}, {note.where}: {note.text}" for note in own if not note.skipped][:3]
    return notes
