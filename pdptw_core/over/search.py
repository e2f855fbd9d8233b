"""The search as a whole: annealers on several threads that share their best plan.

On a small day each thread has an annealer of its own. A large day cannot be cooled twice in the time, so there is
one annealer, and the threads divide its routes.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from pdptw_core.model.network import ProblemData, Tour
from pdptw_core.over._annealer import Annealer, AnnealingState, longest_cycle
from pdptw_core.over._archive import archived_tours
from pdptw_core.over._neighbours import new_guide
from pdptw_core.over._threads import ParallelAnnealing, Solution, solution_of, tours_of

_LARGEST_SMALL_DAY = 130


@dataclass
class SearchState:
    """What is carried from round to round."""

    annealers: list[AnnealingState] = field(default_factory=list)
    iterations: int = 0


class Search:
    """Looks for plans, and keeps the best."""

    def __init__(
        self,
        data: ProblemData,
        state: SearchState,
        tours: list[Tour],
        workers: int = 1,
        seed: int = 0,
        iterations: int | None = None,
    ) -> None:
        """Start from `tours`, on up to `workers` threads. The search ends after `iterations`, if they are given."""
        self.data, self.state, self.guide = data, state, new_guide(data)
        self.all_placed = False
        self._limit, self._lock = iterations, threading.Lock()
        count, size = (workers, 1) if data.net.requests <= _LARGEST_SMALL_DAY else (1, workers)
        seeds = np.random.SeedSequence([seed, state.iterations]).generate_state(count)
        parallels = [ParallelAnnealing(data, self.guide, size, int(own)) for own in seeds]
        self.best = solution_of(data, self.guide, tours)
        self._consider(parallels[0].completed(self.best.where))
        while len(state.annealers) < count:
            state.annealers.append(
                AnnealingState(self.best, self.best, np.zeros(data.net.requests), parallels[0].usable.copy())
            )
        self._annealers = [
            Annealer(data, parallel, state) for parallel, state in zip(parallels, state.annealers, strict=False)
        ]

    def tours(self) -> list[Tour]:
        """The best plan."""
        return tours_of(self.data, self.best)

    def scale_to(self, warmth: float) -> None:
        """For a day with preferences: take the temperatures from the best plan's legs alone, times `warmth`."""
        net, tours = self.data.net, self.tours()
        at_stops = sum(net.kinds["fixed"][kind] + net.stop_cost[kind, list(nodes)].sum() for kind, nodes in tours)
        legs = sum(map(self.data.optimistic_cost, tours)) - at_stops
        leg = max(1e-3, legs / max(1, sum(len(tour.nodes) + 1 for tour in tours)))
        for annealer in self._annealers:
            annealer.scale_to(leg, warmth)

    def offer(self, tours: list[Tour]) -> bool:
        """Take a plan that was found elsewhere. Returns whether it is the best."""
        return self._consider(solution_of(self.data, self.guide, tours))

    def _consider(self, solution: Solution) -> bool:
        with self._lock:
            if better := solution.beats(self.best):
                self.best = solution
            return better

    @property
    def ended(self) -> bool:
        """Whether the iterations that the user allowed are used up."""
        return self._limit is not None and self.state.iterations >= self._limit

    def starved(self, share: float) -> bool:
        """Whether the run is too short for even one full cycle, so that every second still improves the plan."""
        if self.data.net.rules.apply and self.data.net.requests <= _LARGEST_SMALL_DAY:
            return False  # its iterations are slow, and yet the day is small enough to prove
        return self.state.iterations < share * longest_cycle(self.data.net.requests)

    def run(
        self, threads: int, share: Callable[[], float], stop: Callable[[], bool], report: Callable[[], None]
    ) -> None:
        """Search until `stop`. `share` tells how much of the time limit has passed; `report` hears of better plans."""

        def work(annealer: Annealer, threads: int) -> None:
            while not self.ended and not stop():
                passed = min(1.0, share() if self._limit is None else self.state.iterations / self._limit)
                found, iterations = annealer.advance(self.best, self.all_placed, passed, threads)
                self.state.iterations += iterations
                if self._consider(found):
                    report()

        annealers = self._annealers[:threads]
        with ThreadPoolExecutor(len(annealers)) as pool:
            for running in [pool.submit(work, annealer, threads // len(annealers)) for annealer in annealers]:
                running.result()

    def archive(self, most: int) -> dict[Tour, float]:
        """Routes of good plans that the annealers have met, with those of the best plan."""
        archives = [archive for annealer in self._annealers for archive in annealer.parallel.archives]
        cheapest: dict[tuple[int, frozenset[int]], tuple[float, Tour]] = {}
        own = {tour: self.data.cost(tour) for tour in self.tours()}
        for tours in (own, *(archived_tours(archive, most // len(archives)) for archive in archives)):
            for tour, cost in tours.items():
                key = (tour.kind, frozenset(tour.nodes))
                cheapest[key] = min(cheapest.get(key, (cost, tour)), (cost, tour))
        return {tour: cost for cost, tour in cheapest.values()}
