from contextlib import nullcontext

import numpy as np
import pytest

from pdptw_core import Job, Vehicle, check
from pdptw_core.model.budget import Budget
from pdptw_core.model.network import ProblemData
from pdptw_core.over._trips import chained, demands_on_vehicles, trips_of
from pdptw_core.over.recombination import recombine
from pdptw_core.over.search import Search, SearchState
from pdptw_core.route.timetable import timed_plan
from tests.days import A, B, C, D, on_the_line, order, request
from tests.generator import drawn_day

pytestmark = pytest.mark.usefixtures("compiled")


def recombined(search, priced):
    return recombine(search, priced, "HiGHS", Budget(0.0), True, nullcontext)


def test_the_good_trips_of_two_bad_routes_make_a_better_one():
    ends = {"a": A, "b": A, "c": C, "d": C, "e": B, "f": B, "g": C, "h": C}
    data = ProblemData(on_the_line([request(name, D, place, 5.0) for name, place in ends.items()]))

    def tours(*pairs):
        return data.tours({"Van": order(" ".join(f"{x}+ {y}+ {x}- {y}-" for x, y in pairs))})

    (other,) = tours("ac", "bd", "ef", "gh")
    search = Search(data, SearchState(), tours("ab", "cd", "eg", "fh"))
    assert (search.best.cost, data.cost(other)) == (200, 220)
    assert [data.cost(tour) for tour in recombined(search, {other: 220.0})] == [180]


def test_trips_that_must_be_out_at_once_need_two_vehicles():
    requests = [request(name, D, Job(C, 30, 35), 9.0) for name in "xy"]
    data = ProblemData(on_the_line(requests, [Vehicle(name, (10.0,), D, D, 0, 100) for name in ("V1", "V2")]))
    trips = data.tours({"V1": order("x+ x-"), "V2": order("y+ y-")})
    for vehicles, fits in ((np.array([1]), False), (np.array([2]), True)):
        assert (np.sum(demands_on_vehicles(data, trips, vehicles), axis=1).max() <= 1 + 1e-9) == fits
        assert (chained(data, trips, vehicles) is not None) == fits


def test_under_any_rules_what_is_recombined_passes_the_checker_and_serves_as_many():

    reloading = 0
    for seed in range(25):
        day = drawn_day(seed, (14, 24), "reloads", on=["mixed fleet"], chance=0.2)
        data = ProblemData(day)
        search = Search(data, SearchState(), [], iterations=60)
        search.run(1, lambda: 0.0, lambda: False, lambda: None)
        if (tours := recombined(search, {})) is not None:
            assert check(day, timed_plan(day, data.orders(tours))).broken == ()
            assert data.missing(tours) <= data.missing(search.tours())
            reloading += any(len(trips_of(tour, data.net.requests)) > 1 for tour in tours)
    assert reloading >= 3
