"""Has each step's kernels ready before its clock starts: the search's first, and of the prover's what the day needs."""

from __future__ import annotations

from collections.abc import Callable

from pdptw_core.common.children import usable_cores
from pdptw_core.loop._warm_up import warm_up
from pdptw_core.loop.compiling import Group, hand_out, note_use
from pdptw_core.loop.messages import StepInput
from pdptw_core.model.jit import remove_damaged_files
from pdptw_core.model.network import ProblemData
from pdptw_core.under.policy import first_pricing
from pdptw_core.under.proof import Turn

_SEARCH = (Group.SEARCH, Group.TABLES)
_PRICERS = (Group.TRIPS, Group.ROUTES)
_PROVER = (*_PRICERS, Group.WALKS)
_NEEDS = {
    Turn.PARTS: _PROVER,
    Turn.FLOW: (Group.TRIPS,),
    Turn.ASCENT: (Group.TRIPS,),
    Turn.TRIPS: (Group.TRIPS,),
    Turn.PLACES: (),
    Turn.QUICK_ROUTES: (Group.ROUTES,),
    Turn.ROUTES: (Group.ROUTES,),
    Turn.SUBSET: (Group.ROUTES,),
    Turn.LANES: (Group.WALKS,),
    Turn.LINKS: (Group.WALKS,),
    Turn.LAST_LINKS: (Group.WALKS,),
}
_FOR_THE_SEARCH = "Compiling the planner for this computer. This happens once, and takes up to a minute."
_FOR_THE_PROOF = "There is a plan. Its proof needs more to be compiled, which happens once."


class Readiness:
    """It compiles in this process and in workers, which end with it. None of that time is charged to the run."""

    def __init__(self, announce: Callable[[str], None]) -> None:
        """This is while the input is being read. The search has been handed out."""
        self._announce = announce
        self._awaited: list[Group] = []
        self._run = ""
        note_use()
        remove_damaged_files()
        self._ready = {group for group in Group if group.is_compiled}
        if not self._ready.issuperset(_SEARCH):
            announce(_FOR_THE_SEARCH)
        self._load(Group.TABLES, *self._ready & {Group.SEARCH, Group.ROUTES})

    def may_begin(self, turn: Turn) -> bool:
        """If not, its kernels will be there for the next under-constrained step."""
        lacking = [group for group in _NEEDS[turn] if group not in self._ready]
        self._awaited += lacking
        return not lacking

    def prepare_for(self, work: StepInput) -> None:
        if len(self._ready) == len(Group):
            return
        if work.run != self._run:
            self._run = work.run
            self._awaited += self._first_needs(work)  # the steps of two runs may come by turns
        lacking = [group for group in dict.fromkeys(self._awaited) if group not in self._ready]
        if Group.SEARCH not in self._ready:
            if usable_cores() > 1 and lacking and not Group.SEARCH.is_compiled:
                self._load(lacking.pop(0))  # this core would only wait
            self._load(Group.SEARCH)
        if work.step.side == "under":
            if not all(group.is_compiled for group in lacking):
                self._announce(_FOR_THE_PROOF)
            hand_out(lacking[1:])
            for group in lacking:
                self._load(group)

    def _first_needs(self, work: StepInput) -> list[Group]:
        """A run whose rounds are laid down cannot put a stage off."""
        if work.options.iterations or work.options.widths:
            return list(_PROVER)
        if "proof" in work.options.without or self._ready.issuperset(_PRICERS):
            return []  # the guess would build the day's tables for nothing
        return list(_NEEDS[first_pricing(ProblemData(work.problem))])

    def _load(self, *groups: Group) -> None:
        """This waits for any process that is compiling them."""
        warm_up(*groups)
        self._ready.update(groups)
