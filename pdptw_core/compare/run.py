"""Compares fleets over some days."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace

from pdptw_core.common.errors import OptionError
from pdptw_core.common.words import count, number, some
from pdptw_core.compare.change import Change
from pdptw_core.compare.days import ComparedDay
from pdptw_core.compare.outcome import Comparison, DayOutcome, Side, saving_of
from pdptw_core.compare.sides import Sides
from pdptw_core.dispatch.summary import cost_unit
from pdptw_core.loop.options import Options
from pdptw_core.loop.process import kept_between_runs
from pdptw_core.office.revision import Solve, for_the_whole_shifts
from pdptw_core.plan import Plan, Unserved
from pdptw_core.problem import Problem, Request

Tell = Callable[[str, float], None]
"""Hears what is planned next, and the share of the days that is done."""
_SPLIT_OTHERWISE = (
    "An order is split for each fleet's largest vehicle, so the fleets carry different parts, and the smaller may do "
    "better for that alone."
)


@kept_between_runs()
def compare(days: Sequence[ComparedDay], change: Change, options: Options, solve: Solve, tell: Tell) -> Comparison:
    """Raises OptionError, before anything is planned, if a day lacks a vehicle or cannot be compared."""
    for day in days:
        change = change.as_the_fleet_has_it(day.read_for(change).readings[0].problem)
        day.require_the_same_orders()
    scenarios = change.scenarios()
    unit = _common_unit(days, change)
    outcomes, notes = [], _notes(days, change)
    for done, day in enumerate(days):

        def announce(side: int, seconds: float, done: int = done) -> None:
            which = f"Day {done + 1} of {len(days)}, {days[done].name}"
            tell(f"{which}. {scenarios[side].name}: at most {number(seconds)} s.", done / len(days))

        situations = [day.read_for(scenario).after(scenario) for scenario in scenarios]
        sides = Sides([one.problem for one in situations], solve, announce)
        plans = list(map(_with_what_is_tied, sides.problems, sides.plans(options), scenarios))
        if left_out := tuple(why for one in situations for why in one.hours_left_out):
            plans = [for_the_whole_shifts(plan, left_out) for plan in plans]
        notes += [f"{day.name}: {words}" for plan in plans for words in plan.warnings]
        if any(_loads(problem) != _loads(sides.problems[0]) for problem in sides.problems):
            notes.append(f"{day.name}: {_SPLIT_OTHERWISE}")
        outcomes.append(_outcome(day.name, sides.problems, plans, set() if left_out else sides.within))
    return Comparison(tuple(one.name for one in scenarios), tuple(outcomes), unit, tuple(dict.fromkeys(notes)))


def _with_what_is_tied(problem: Problem, plan: Plan, change: Change) -> Plan:
    """The planner takes a vehicle that goes for one that is out of service."""
    tied = {request.id: request.vehicle for request in problem.requests if request.vehicle in change.without}
    unserved = tuple(
        Unserved(entry.request, f"It is tied to {tied[entry.request]}.") if entry.request in tied else entry
        for entry in plan.unserved
    )
    words = f"Tied by their Vehicle to one that goes: {some(list(tied))}. Clear those cells to let others serve them."
    return replace(plan, unserved=unserved, warnings=(*plan.warnings, *[words] * bool(tied)))


def _outcome(name: str, problems: Sequence[Problem], plans: Sequence[Plan], within: set[tuple[int, int]]) -> DayOutcome:
    sides = tuple(map(Side.of, problems, plans))

    def does_the_same_work(side: int) -> bool:
        if sides[side].served != sides[0].served:
            return False
        left = [[problems[n].request_by_id[entry.request] for entry in plans[n].unserved] for n in (0, side)]
        if _loads(problems[side]) == _loads(problems[0]):
            return sorted(request.rank for request in left[0]) == sorted(request.rank for request in left[1])
        return _amounts(left[0]) == _amounts(left[1])

    savings = (
        saving_of(sides[0], sides[n], (n, 0) in within, (0, n) in within) if does_the_same_work(n) else None
        for n in range(1, len(sides))
    )
    return DayOutcome(name, sides, (None, *savings))


def _loads(problem: Problem) -> set[tuple[str, tuple[float, ...]]]:
    """Of the parts of its split orders."""
    return {(request.id, request.load) for request in problem.requests if request.part_of}


def _amounts(requests: Sequence[Request]) -> dict[tuple[str, int], float]:
    """By order, however it is split, and by kind of load."""
    amounts: dict[tuple[str, int], float] = defaultdict(float)
    for request in requests:
        for kind, amount in enumerate(request.load):
            amounts[request.part_of or request.id, kind] += amount
    return {key: round(amount, 6) for key, amount in amounts.items()}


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
