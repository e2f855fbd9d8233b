"""The command line's --start-from keeps the same book as an office."""

import pytest

from deployments.cli import main
from tests.days import line_book, sheets_of
from tests.office.office import MONDAY, Office, minutes
from tests.office.test_the_office_s_day import FIVE, LATE, ROWS, plain, with_ids
from tests.processes import plan_in

pytestmark = pytest.mark.usefixtures("compiled")


class Commands:
    def __init__(self, folder):
        self.folder, self.office = folder, Office(folder)
        self.file = folder / f"day {MONDAY}.csv"

    def run(self, command, *more):
        return main([command, str(self.file), *map(str, more), "--fleet", str(self.folder / "fleet.xlsx")])

    def plan(self, text, out, earlier=None, *more):
        self.file.write_text(text)
        start = ["--start-from", self.folder / earlier] if earlier else []
        assert self.run("plan", "--direct", "--threads", 1, "--out", self.folder / out, *start, *more) == 0
        for name in ("plan.json", "dispatch.xlsx"):
            assert self.run("check", self.folder / out / name) == 0
        return plan_in(self.folder / out)


@pytest.fixture
def commands(tmp_path):
    return Commands(tmp_path)


def deliveries(stored):
    pairs = (pair for route in stored["routes"] for pair in zip(route["stops"], route["legs"], strict=True))
    return {stop["request"]: (leg["place"], stop["start"]) for stop, leg in pairs if stop["action"] == "delivery"}


@pytest.mark.parametrize("earlier", ["plan.json", "dispatch.xlsx"])
def test_rows_without_ids_keep_their_numbers_and_a_deleted_one_its_past(commands, earlier):
    before = deliveries(commands.plan(plain(*ROWS), "r1"))
    after = deliveries(commands.plan(plain(LATE, *ROWS[1:]), "r2", f"r1/{earlier}", "--now", "10:30"))
    assert {name: stop[0] for name, stop in after.items()} == FIVE | {"6": "Oak"}
    assert (after["1"], after["2"]) == (before["1"], before["2"])


def test_a_begun_pickup_keeps_its_place(commands):
    text = "ID,Pickup,Delivery,Delivery From\nA,{},Oak,12:00\nB,Ash,Birch,\n"
    before = commands.plan(text.format("Ash").replace(",\n", ",08:00\n"), "r1")
    after = commands.plan(text.format("Fir").replace(",\n", ",08:00\n"), "r2", "r1/plan.json", "--now", "11:30")
    assert deliveries(after) == deliveries(before)
    assert "The new pickup place of A is not applied" in after["warnings"][0]


def test_a_van_still_waits_at_a_place_that_no_order_names_any_more(commands):
    commands.plan(with_ids(ROWS[0], "Fir,1,13:00-14:00"), "r1")
    moved = with_ids(ROWS[0], "Fir,1,10:00-10:45").replace("F,Fir", "F,Oak")
    assert deliveries(commands.plan(moved, "r2", "r1/plan.json", "--now", "10:30"))["F"] == ("Oak", minutes("10:40"))


def test_results_and_a_rescue(commands):
    commands.office.write_fleet({}, {"Fixed Cost": 50})
    commands.plan(with_ids(*ROWS), "r1")
    (results := commands.folder / "results.csv").write_text("Request,Result,Time\nA,failed,08:40\nB,done,09:29\n")
    late = commands.plan(with_ids(*ROWS), "r2", "r1/plan.json", "--results", results)
    assert (late["now"], [entry["request"] for entry in late["unserved"]]) == (minutes("09:29"), ["A"])
    commands.office.write_fleet({"Out of Service": "yes", "Rescue": "yes"}, {"Fixed Cost": 50})
    assert commands.plan(with_ids(*ROWS), "r3", "r2/plan.json", "--now", "09:30")["served"] == 4
    assert "collect it from Van 1, which stands at Birch" in str(
        sheets_of(commands.folder / "r3/dispatch.xlsx")["Changes"]
    )


def test_a_sheet_without_its_plan_json_keeps_the_times_that_have_passed(commands):
    before = deliveries(commands.plan(with_ids(*ROWS), "r1"))
    (commands.folder / "r1/plan.json").unlink()
    moved = with_ids(*ROWS).replace("08:30-08:45", "12:00-12:30")
    assert deliveries(commands.plan(moved, "r2", "r1/dispatch.xlsx", "--now", "10:00"))["A"] == before["A"]


def test_a_present_after_midnight_is_within_the_night_shift(tmp_path, compiled):
    vans = [["Vehicle ID", "Capacity", "Start", "Shift From", "Shift To"], ["Van", 10, "D", "22:00", "06:00"]]
    day = line_book(tmp_path, [["Delivery", "Load"], ["A", 1]], Vehicles=vans)
    command = ["plan", str(day), "--direct", "--time-limit", "5", "--out", str(tmp_path / "out")]
    assert main(command) == main([*command, "--start-from", str(tmp_path / "out/plan.json"), "--now", "00:30"]) == 0
    assert plan_in(tmp_path / "out")["now"] == 1470
