"""The thesis's even partition of time windows (section 3.3.3), and the days that its model can take."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pdptw_core.model.even_cuts import even_parts
from pdptw_core.problem import Job, Problem, Request, Vehicle
from pdptw_core.route.under_way import VehicleUnderWay

_MOST_VARIABLES = 400_000
_MOST_REQUESTS = 15


class SubJob(NamedTuple):
    """A job with a part of its window, in minutes after midnight."""

    request: Request
    action: str
    job: Job
    opens: float
    closes: float

    @property
    def stop(self) -> tuple[str, str]:
        return self.request.id, self.action

    def change(self, dimension: int) -> float:
        """What serving it adds to the load."""
        return self.request.load[dimension] * (1 if self.action == "pickup" else -1)


def steps_of(problem: Problem, vehicle: Vehicle) -> int:
    """The thesis's H."""
    jobs = 2 * len(problem.requests)
    return jobs if vehicle.max_stops is None else min(jobs, vehicle.max_stops)


def windows(problem: Problem) -> list[SubJob]:
    """The jobs uncut. A window with no end closes when any trip can be over."""
    stops = [
        (r, action, r.job(action))
        for r in problem.requests
        for action in ("pickup", "delivery")
        if action == "delivery" or not r.on_board
    ]
    minutes = problem.travel.matrix([job.place for _, _, job in stops] + [v.start for v in problem.vehicles])
    longest = np.max(minutes, axis=0, initial=0.0, where=np.isfinite(minutes))[: len(stops)]
    begun = max([0.0, *(job.opens for _, _, job in stops), *(v.shift_from for v in problem.vehicles)])
    horizon = begun + float(longest.sum()) + sum(job.service for _, _, job in stops)
    last = max((v.shift_to for v in problem.vehicles), default=0.0)
    ends = [job.closes if math.isfinite(job.closes) else max(job.opens, min(horizon, last)) for _, _, job in stops]
    return [SubJob(r, action, job, job.opens, closes) for (r, action, job), closes in zip(stops, ends, strict=True)]


def cut_windows(problem: Problem, width: float | None) -> list[SubJob]:
    """Every job's window in equal parts of at most `width` minutes."""
    sub_jobs = []
    for whole in windows(problem):
        cuts = np.linspace(whole.opens, whole.closes, even_parts(whole.opens, whole.closes, width) + 1).tolist()
        sub_jobs += [whole._replace(opens=a, closes=b) for a, b in pairwise(cuts)]
    return sub_jobs


def count_sub_jobs(problem: Problem, width: float | None) -> int:
    return sum(even_parts(whole.opens, whole.closes, width) for whole in windows(problem))


def fits(problem: Problem, width: float | None) -> bool:
    """Whether the step model is small enough to build. About half the links survive the time constraint."""
    steps = sum(steps_of(problem, vehicle) for vehicle in problem.vehicles)
    return (
        len(problem.requests) <= _MOST_REQUESTS and steps * count_sub_jobs(problem, width) ** 2 / 2 <= _MOST_VARIABLES
    )


def halving_widths(problem: Problem) -> tuple[float | None, ...]:
    """Whole windows, then half the widest, a quarter and so on while the model fits."""
    widest = max((whole.closes - whole.opens for whole in windows(problem)), default=0.0)
    widths = [float(f"{widest / 2**turn * 1.005:.3g}") for turn in range(1, 8) if widest]
    return (None, *(width for width in widths if fits(problem, width)))


def _rules_of(problem: Problem) -> dict[str, bool]:
    requests, vehicles = problem.requests, problem.vehicles
    return {
        "Max Ride": any(r.max_ride < math.inf for r in requests),
        "Break": any(v.break_minutes for v in vehicles),
        "Max Hours": any(v.max_minutes < math.inf for v in vehicles),
        "Max km": any(v.max_km < math.inf for v in vehicles),
        "several windows and Opening Hours": any(job.gaps for r in requests for job in (r.pickup, r.delivery) if job),
        "Setup": any(place.setup for place in problem.places),
        "Cost per Hour and Cost per km": problem.in_money,
        "Profile": bool(problem.profiles),
        "a move cost": any(r.surcharge for r in requests),
        "Waiting paid": problem.paid_waiting,
        "Break After": any(v.break_after < math.inf for v in vehicles),
        "Loading": bool(problem.loading),
        "Split": any(r.part_of for r in requests),
        "Margin": problem.margin > 0,
        "Balance": problem.balance > 0,
        "Usual Vehicle": any(r.usual_vehicle for r in requests),
    }


def objection(problem: Problem, widths: tuple[float | None, ...] | None) -> str:
    """Why the step model cannot take this day, or nothing."""
    if any(r.on_board for r in problem.requests) or len({r.priority for r in problem.requests}) > 1:
        return "The step model knows neither Priority nor On Board."
    if any(isinstance(vehicle, VehicleUnderWay) for vehicle in problem.vehicles):
        return "The step model does not know vehicles that are under way."
    if rules := [name for name, used in _rules_of(problem).items() if used]:
        return f"The step model does not know: {'; '.join(rules)}."
    for width in widths or (None,):
        if not fits(problem, width):
            cut = "" if width is None else f" at width {width:g}"
            size = f"{len(problem.requests)} requests and {len(problem.vehicles)} vehicles"
            return f"{size}{cut} are too many for the step model."
    return ""
