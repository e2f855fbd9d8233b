"""The generator knows every field of a problem, and lets any feature meet any other."""

from collections import defaultdict
from dataclasses import fields
from itertools import combinations

from pdptw_core import Job, Place, Problem, Request, Vehicle
from tests.generator import FEATURES, SHAPES, Drawing

ONLY_SHOWN = {
    Problem: {"clock", "date", "name", "notes", "extract", "currency", "clock_change", "margin", "balance", "columns"},
    Place: {"latitude", "longitude", "x", "y", "address", "found", "matched", "hours", "details"},
    Request: {"details", "source", "usual_vehicle", "may_split", "part_of"},
    Vehicle: {"details"},
    Job: set(),
}
"""No rule, cost or bound depends on these. Coordinates and opening hours reach a plan as travel and windows,
and a change of the clocks as windows and shifts. The reader does the splitting, and `with_preferences` varies those."""


def test_every_field_that_a_plan_depends_on_is_varied():
    seen = defaultdict(set)
    for seed in range(60):
        day = Drawing(seed).day()
        jobs = [job for request in day.requests for job in (request.pickup, request.delivery) if job]
        for thing in (day, *day.places, *day.requests, *day.vehicles, *jobs):
            for field in fields(thing):
                seen[type(thing), field.name].add(getattr(thing, field.name))
    constant = {(kind.__name__, name) for (kind, name), values in seen.items() if len(values) < 2}
    assert constant == {(kind.__name__, name) for kind, names in ONLY_SHOWN.items() for name in names}


def test_any_two_features_meet_and_each_meets_every_shape():
    drawings = [Drawing(seed) for seed in range(400)]
    pairs = {pair for drawing in drawings for pair in combinations(sorted(drawing.features), 2)}
    assert pairs == set(combinations(sorted(FEATURES), 2))
    assert len({(drawing.shape, name) for drawing in drawings for name in drawing.features}) == len(SHAPES) * len(
        FEATURES
    )
