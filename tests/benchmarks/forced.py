"""python -m tests.benchmarks.forced [DAYS] [FIRST_SEED]: each stage forced, on generated days of 15 to 80 requests."""

from tests.benchmarks.tiny import seeds_asked_for, tally
from tests.under.forced import assert_no_stage_contradicts, checked_day


def outcomes(seed):
    data, plan = checked_day(seed)
    if not plan:
        return ["no request can be served"]
    useful = assert_no_stage_contradicts(data, plan)
    return ["no contradiction", *(f"a bound above 0 from {stage}" for stage in useful)]


if __name__ == "__main__":
    tally(outcomes, seeds_asked_for(500))
