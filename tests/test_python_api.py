import re
import subprocess
import sys

import pandas as pd
import pytest

from pdptw_core import InputError, read, stops_frame, unserved_frame
from tests.days import HEADER, LINE, ROOT, SAMPLES, VAN, line_book, on_the_line, request, solved


def frame(rows):
    return pd.DataFrame(rows[1:], columns=rows[0])


def line_frames(requests):
    return {"Requests": requests, "Vehicles": frame(VAN), "Travel Times": frame(LINE).set_index("").rename_axis(None)}


@pytest.mark.parametrize("name", ["mixed-fleet.xlsx", "thesis-example.xlsx", "amsterdam-30.xlsx"])
def test_frames_give_the_same_day_as_their_workbook(name):
    ours, theirs = read(SAMPLES / name), read(pd.read_excel(SAMPLES / name, sheet_name=None, engine="openpyxl"))
    assert (theirs.requests, theirs.vehicles, theirs.places) == (ours.requests, ours.vehicles, ours.places)


def test_frames_get_the_same_faults_as_their_workbook(tmp_path):
    rows = [HEADER[:4], ["R1", "A", "B", "heavy"], ["R2", "A", "Q", None]]
    with pytest.raises(InputError) as of_file:
        read(line_book(tmp_path, rows))
    with pytest.raises(InputError) as of_frames:
        read(line_frames(frame(rows)))
    assert [fault.where for fault in of_frames.value.faults] == ["Requests!D2", "Requests!C3"]
    assert of_frames.value.faults == of_file.value.faults


def test_a_named_index_is_a_column_and_pandas_types_are_understood():
    requests = pd.DataFrame(
        {
            "Pickup": ["A", "B"],
            "Delivery": "C",
            "Load": pd.array([3, None], "Int64"),
            "Delivery To": pd.to_datetime(["2026-12-28 09:30", None]),
            "Delivery Service": pd.to_timedelta([5, 0], "min"),
        },
        index=pd.Index(["007", "8"], name="Request ID"),
    )
    found = [(r.id, r.load, r.delivery.closes, r.delivery.service) for r in read(line_frames(requests)).requests]
    assert found == [("007", (3.0,), 570, 5), ("8", (0.0,), float("inf"), 0)]


def test_a_plan_comes_back_as_frames():
    problem = on_the_line([request("R1", 1, 2, 4.0), request("R2", 1, 2, 11.0)])
    plan = solved(problem)
    stops = stops_frame(problem, plan)[["vehicle", "request", "action", "place", "start", "load"]]
    assert stops.values.tolist() == [["Van", "R1", "pickup", "A", 10, 4], ["Van", "R1", "delivery", "B", 20, 0]]
    assert unserved_frame(problem, plan).values.tolist() == [["R2", "normal", plan.unserved[0].reason]]


def run_script(code, folder):
    (script := folder / "script.py").write_text(code)
    return subprocess.run([sys.executable, script], cwd=ROOT, capture_output=True, text=True)


def test_the_example_in_the_docs_runs(tmp_path, compiled):
    (code,) = re.findall(r"```python\n(import pandas.*?)```", (ROOT / "docs/commands.md").read_text("utf-8"), re.DOTALL)
    result = run_script(code.replace("time_limit=30", "time_limit=1"), tmp_path)
    assert result.returncode == 0, result.stderr
    assert "vehicle" in result.stdout


OWN_CLASSES = """
import numpy as np
from pdptw_core import Job, Place, Problem, Request, Vehicle, solve

class Ferry:
    source, metric = "the ferry's timetable", True
    def minutes(self, a, b): return 7.0 * abs(a - b)
    def kilometres(self, a, b): return None
    def matrix(self, places): return np.array([[self.minutes(a, b) for b in places] for a in places])

class Pier(Place):
    pass

places = (Place("A"), Place("B"), PLACE("C"))
plan = solve(Problem(places, (Request("R", Job(1), Job(2)),), (Vehicle("V", (1.0,), 0, 0),), Ferry()), time_limit=20)
print(plan.status, plan.cost)
"""


def test_a_script_may_bring_its_own_travel_class(tmp_path, compiled):
    assert run_script(OWN_CLASSES.replace("PLACE", "Place"), tmp_path).stdout == "optimal 28.0\n"


@pytest.mark.parametrize("place", ["Pier", 'type("Pier", (Place,), {})'])
def test_a_day_that_cannot_reach_the_solver_says_why(tmp_path, compiled, place):
    last_line = run_script(OWN_CLASSES.replace("PLACE", place), tmp_path).stderr.splitlines()[-1]
    assert "could not be handed to the solver's process" in last_line and "Pier" in last_line
