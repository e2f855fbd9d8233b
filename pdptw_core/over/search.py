"""The search as a whole: walkers on several threads that share their best plan.

On a small day each thread has a walker of its own. A large day cannot be cooled twice in the time, so there is one
walker, and the threads divide its routes.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from pdptw_core.loop.options import Options
from pdptw_core.model.network import Day, Tour
from pdptw_core.over._annealer import Walk, Walker, longest_cycle
from pdptw_core.over._archive import archived_tours
from pdptw_core.over._neighbours import new_guide
from pdptw_core.over._threads import Draft, Team, draft_of, tours_of

_LARGEST_SMALL_DAY = 130


@dataclass
class Trail:
    """What is carried from round to round."""

    walks: list[Walk] = field(default_factory=list)
    iterations: int = 0


class Search:
    def __init__(self, day: Day, trail: Trail, tours: list[Tour], options: Options) -> None:
        self.day, self.trail, self.guide = day, trail, new_guide(day.net)
        self.all_placed = False
        self._limit, self._lock = options.iterations, threading.Lock()
        count, size = (options.workers, 1) if day.net.requests <= _LARGEST_SMALL_DAY else (1, options.workers)
        seeds = np.random.SeedSequence([options.seed, trail.iterations]).generate_state(count)
        teams = [Team(day, self.guide, size, int(seed)) for seed in seeds]
        self.best = draft_of(day, self.guide, tours)
        self._consider(teams[0].completed(self.best.where))
        while len(trail.walks) < count:
            trail.walks.append(Walk(self.best, self.best, np.zeros(day.net.requests), teams[0].usable.copy()))
        self._walkers = [Walker(day, team, walk) for team, walk in zip(teams, trail.walks, strict=False)]

    def tours(self) -> list[Tour]:
        return tours_of(self.day, self.best)

    def offer(self, tours: list[Tour]) -> bool:
        """Take a plan that was found elsewhere. Returns whether it is the best."""
        return self._consider(draft_of(self.day, self.guide, tours))

    def _consider(self, draft: Draft) -> bool:
        with self._lock:
            if better := draft.beats(self.best):
                self.best = draft
            return better

    @property
    def ended(self) -> bool:
        return self._limit is not None and self.trail.iterations >= self._limit

    def starved(self, share: float) -> bool:
        """Whether the run is too short for even one full cycle, so that every second still improves the plan."""
        return self.trail.iterations < share * longest_cycle(self.day.net.requests)

    def run(
        self, threads: int, share: Callable[[], float], stop: Callable[[], bool], report: Callable[[], None]
    ) -> None:
        """Search until `stop`. `share` tells how much of the time limit has passed; `report` hears of better plans."""

        def work(walker: Walker, threads: int) -> None:
            while not self.ended and not stop():
                passed = min(1.0, share() if self._limit is None else self.trail.iterations / self._limit)
                found, iterations = walker.advance(self.best, self.all_placed, passed, threads)
                self.trail.iterations += iterations
                if self._consider(found):
                    report()

        walkers = self._walkers[:threads]
        with ThreadPoolExecutor(len(walkers)) as pool:
            for running in [pool.submit(work, walker, threads // len(walkers)) for walker in walkers]:
                running.result()

    def archive(self, most: int) -> dict[Tour, float]:
        """Routes of good plans that the walkers have met, with those of the best plan."""
        archives = [archive for walker in self._walkers for archive in walker.team.archives]
        cheapest: dict[tuple[int, frozenset[int]], tuple[float, Tour]] = {}
        own = {tour: self.day.cost(tour) for tour in self.tours()}
        for tours in (own, *(archived_tours(archive, most // len(archives)) for archive in archives)):
            for tour, cost in tours.items():
                key = (tour.kind, frozenset(tour.nodes))
                cheapest[key] = min(cheapest.get(key, (cost, tour)), (cost, tour))
        return {tour: cost for cost, tour in cheapest.values()}
