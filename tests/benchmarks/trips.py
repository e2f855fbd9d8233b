"""python -m tests.benchmarks.trips [DAYS] [FIRST_SEED]: the trips alone against whole routes, on 4 to 9 requests."""

from tests.benchmarks.tiny import seeds_asked_for, tally
from tests.under.trips.against_routes import outcomes_of_trips


def outcomes(seed):
    return outcomes_of_trips(seed, (4, 9)) or ["no optimum to compare with"]


if __name__ == "__main__":
    tally(outcomes, seeds_asked_for(1000))
