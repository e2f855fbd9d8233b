"""A load that is on board at the start gives its room back once it is delivered."""

import pytest

from pdptw_core import Job, Place, Problem, Vehicle
from pdptw_core.loop.options import Options
from pdptw_core.model.budget import Budget
from pdptw_core.model.goal import Goal
from pdptw_core.model.network import ProblemData
from pdptw_core.travel import Euclidean
from pdptw_core.under.proof import Proof, Turn
from pdptw_core.under.prover import Prover
from tests.days import request

pytestmark = pytest.mark.usefixtures("compiled")
DEPOT, NEXT_DOOR, FAR = range(3)


@pytest.mark.parametrize("stage", ["flow", "trips", "places"])
def test_a_van_that_starts_nearly_full_is_not_taken_for_a_small_one(stage):
    """It drops 6 next door, and then takes twelve loads of 3 in four trips of 100 minutes: 402 in all."""
    loads = [request("aboard", None, NEXT_DOOR, 6.0, vehicle="Van")]
    loads += [request(f"r{number}", Job(DEPOT), Job(FAR), 3.0) for number in range(12)]
    places = (Place("Depot"), Place("Next door"), Place("Far"))
    day = Problem(places, tuple(loads), (Vehicle("Van", (10.0,), DEPOT, DEPOT),), Euclidean([(0, 0), (-1, 0), (50, 0)]))
    proof = Proof(Goal((0, 0, 0, 0)), only=(Turn(stage),))
    Prover(ProblemData(day), proof, Options(20).proof_limits).advance([], Budget(2), lambda _: None, 5000.0)
    assert 350 < proof.bound <= 402
