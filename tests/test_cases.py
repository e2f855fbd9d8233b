"""The faults that users of other planners reported, and the thesis's example."""

import json
from datetime import time

import pytest

from pdptw_core import OptionError, check, read
from tests.days import HEADER, MINUTES, SAMPLES, VAN, line_book, solved


def table(names, *rows):
    return {"Travel_Times": [["", *names], *([name, *row] for name, row in zip(names, rows, strict=True))]}


def van(capacity, **more):
    return {"Vehicles": [[*VAN[0], *more], ["Van", capacity, "D", "D", *more.values()]]}


ONE_WAY = table("DAB", (0, 10, 50), (50, 0, 10), (10, 50, 0))
DETOUR = table("DABC", (0, 10, 10, 10), (10, 0, 10, 100), (10, 10, 0, 10), (10, 10, 10, 0))
ISLAND = table("DABI", (0, 10, 20), (10, 0, 10), (20, 10, 0), (None, None, None, 0))
NIGHT = van(10, **{"Shift From": time(22), "Shift To": time(6)})
CASES = {
    "shared places": ([["a", "A", "B"], ["b", "A", "C"], ["c", "B", "C"]], {}, 3, 60),
    "zero legs": ([[name, "C", "C"] for name in "abc"], {}, 3, 60),
    "delivery window first": ([["a", "A", "B", 1, "10:00", "11:00", "8:00", "9:00"], ["b", "A", "C"]], {}, 1, 60),
    "one-way streets": ([["a", "A", "B"]], ONE_WAY, 1, 30),
    "detour is faster": ([["a", "A", "C", 1, 10, 10, 0, 35], ["b", "B", "D"]], DETOUR | {"Settings": MINUTES}, 2, 40),
    "no road": ([["a", "A", "B"], ["b", "A", "I"]], ISLAND, 1, 40),
    "night shift": ([["a", "A", "B", 1, time(23), time(1), time(0, 30), time(2)]], NIGHT, 1, 40),
    "decimal loads": ([["a", "A", "B", 2.6], ["b", "A", "B", 2.6]], van(5), 2, 60),
    "tenths add up": ([["a", "A", "B", 0.1], ["b", "A", "B", 0.2]], van(0.3), 2, 40),
    "too heavy": ([["a", "A", "B", 12], ["b", "A", "C", 3]], {}, 1, 60),
    "first stop out of reach": ([["a", "C", "B", 1, 0, 20, 0, 90], ["b", "A", "B"]], {"Settings": MINUTES}, 1, 40),
    "leading zeros": ([["007", "A", "B"], ["7", "B", "C"]], {}, 2, 60),
}


@pytest.mark.parametrize("model", ["routes", "steps"])
@pytest.mark.parametrize("case", CASES)
def test_a_reported_case_gets_its_answer(tmp_path, case, model):
    rows, sheets, served, cost = CASES[case]
    problem = read(line_book(tmp_path, [HEADER, *rows], **sheets))
    plan = solved(problem, model=model)
    assert check(problem, plan).ok
    assert (plan.served, plan.cost) == (served, cost)
    assert plan.status == "optimal" or model == "steps"


def test_the_published_cases_get_their_answers(shared):
    expected = json.loads((shared / "cases" / "expected.json").read_text())
    plans = {name: solved(read(shared / "cases" / f"{name}.xlsx")) for name in expected}
    assert {name: {"served": plan.served, "cost": plan.cost} for name, plan in plans.items()} == expected


def test_whole_windows_give_the_thesis_tables_4_4_and_4_5():
    plan = solved(read(SAMPLES / "thesis-example.xlsx"), model="steps", widths=(None,))
    (only,) = plan.rounds
    assert (only.over, only.under, only.cutoff, plan.status) == (7, 6, 7, "feasible")
    assert only.over_routes == ("V1: R2+ R2-", "V2: R3+ R3-", "V3: R1+ R4+ R1- R4-")
    assert only.under_routes == ("V2: R3+ R3-", "V3: R2+ R2- R4+ R1+ R1- R4-")


@pytest.mark.parametrize("model", ["routes", "steps"])
def test_refinement_proves_seven_on_the_thesis_example(model):
    plan = solved(read(SAMPLES / "thesis-example.xlsx"), model=model)
    assert (plan.cost, plan.status) == (7, "optimal")


def test_the_gap_stops_the_refinement():
    plan = solved(read(SAMPLES / "thesis-example.xlsx"), model="steps", gap=0.2)
    assert (len(plan.rounds), plan.status) == (1, "feasible")


def test_a_day_too_large_for_the_step_model_is_pointed_to_the_default():
    with pytest.raises(OptionError, match="Leave out --model steps"):
        solved(read(SAMPLES / "amsterdam-30.xlsx"), model="steps")


def test_an_unknown_solver_is_refused_with_the_choices():
    with pytest.raises(OptionError, match=r"not installed.*HiGHS"):
        solved(read(SAMPLES / "thesis-example.xlsx"), solver="Abacus")
