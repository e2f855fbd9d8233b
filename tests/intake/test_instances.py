import pytest

from deployments.cli import main
from pdptw_core import read
from pdptw_core.intake.instances import read_instance
from tests.days import solved


@pytest.mark.parametrize(
    ("name", "requests", "fixed"),
    [("li-lim/lr101", 53, 0), ("road/bar-n100-1", 50, 0), ("ropke-cordeau/AA30", 30, 10_000), ("darp/a2-16", 16, 0)],
)
def test_a_converted_instance_reads_back_the_same(shared, tmp_path, name, requests, fixed):
    source = shared / "data" / f"{name}.txt"
    assert main(["convert", str(source), str(tmp_path / "day.xlsx"), "--vehicles", "7"]) == 0

    def essence(p):
        return [
            (
                r.load,
                r.max_ride,
                r.pickup.opens,
                r.delivery.closes,
                r.delivery.service,
                p.travel.minutes(r.pickup.place, r.delivery.place),
            )
            for r in p.requests
        ]

    problem = read(tmp_path / "day.xlsx")
    assert essence(problem) == essence(read_instance(source))
    assert (len(problem.requests), len(problem.vehicles), problem.vehicles[0].fixed_cost) == (requests, 7, fixed)


def generate(folder, pairs):
    rows = [f"{i} {i} 0 5 {10 * i} {10 * i + 30} 2" for i in range(9)]
    (folder / "r.txt").write_text(
        "\n".join(["R", "VEHICLE", "NUMBER CAPACITY", "25 200", "CUSTOMER", "CUST NO.", *rows])
    )
    return main(
        [
            "generate",
            str(folder / "r.txt"),
            str(folder / "day.xlsx"),
            "--pairs",
            pairs,
            "--vehicles",
            "2",
            "--capacity",
            "50",
        ]
    )


def test_generate_makes_as_many_pairs_as_asked(tmp_path):
    assert generate(tmp_path, "4") == 0
    problem = read(tmp_path / "day.xlsx")
    assert len(problem.requests) == 4
    assert all(
        r.pickup.closes + problem.travel.minutes(r.pickup.place, r.delivery.place) <= r.delivery.closes
        for r in problem.requests
    )


def test_generate_ends_when_no_pair_is_left(tmp_path, capsys):
    assert generate(tmp_path, "5") == 2
    assert "Ask for fewer pairs" in capsys.readouterr().err


SOLOMON = """T1\n\nVEHICLE\nNUMBER CAPACITY\n 3 10\n\nCUSTOMER
CUST NO. XCOORD. YCOORD. DEMAND READY TIME DUE DATE SERVICE TIME\n
0 0 0 0 0 99 0\n1 1 1 6 5 20 2\n2 2 2 6 0 30 2\n"""
VRPLIB = """NAME : T1\nTYPE : CVRP\nDIMENSION : 3\nEDGE_WEIGHT_TYPE : EUC_2D\nCAPACITY : 10
NODE_COORD_SECTION\n1 0 0\n2 1 1\n3 2 2\nDEMAND_SECTION\n1 0\n2 6\n3 6\nDEPOT_SECTION\n1\n-1\nEOF\n"""


@pytest.mark.parametrize(("text", "cost"), [(SOLOMON, 2 * 1.4 + 2 * 2.8), (VRPLIB, 2 * 1 + 2 * 3)])
def test_a_depot_instance_keeps_its_rounding_and_allows_no_reloading(tmp_path, text, cost):
    (source := tmp_path / "t1.txt").write_text(text)
    assert main(["convert", str(source), str(tmp_path / "day.xlsx")]) == 0
    plan = solved(read(tmp_path / "day.xlsx"))
    assert (plan.cost, len(plan.routes)) == (pytest.approx(cost), 2)


def vrplib_day(folder, head, sections):
    """Sites 1 and 2 lie 1.41 and 2.83 from the depot, on a line. Each has a load of 6."""
    text = VRPLIB.replace("CAPACITY : 10", head).replace("DEPOT_SECTION", f"{sections}\nDEPOT_SECTION")
    (source := folder / "t1.txt").write_text(text)
    assert main(["convert", str(source), str(folder / "day.xlsx")]) == 0
    return solved(read(folder / "day.xlsx"))


def test_goods_are_loaded_from_their_release_time_by_a_vehicle_that_reloads(tmp_path):
    sections = "RELEASE_TIME_SECTION\n1 0\n2 50\n3 0\nVEHICLES_RELOAD_DEPOT_SECTION\n1 1"
    plan = vrplib_day(tmp_path, "VEHICLES : 1\nCAPACITY : 10", sections)
    assert (plan.served, plan.cost) == (2, pytest.approx(2 * 1.4 + 2 * 2.8))
    assert min(stop.start for stop in plan.routes[0].stops if stop.request == "R1") >= 50


def test_a_mixed_fleet_has_its_own_room_and_costs(tmp_path):
    sections = "CAPACITY_SECTION\n1 6\n2 6\n3 12\nVEHICLES_FIXED_COST_SECTION\n1 300\n2 300\n3 400"
    plan = vrplib_day(tmp_path, "VEHICLES : 3", f"{sections}\nVEHICLES_UNIT_DISTANCE_COST_SECTION\n1 100\n2 100\n3 150")
    assert ([route.vehicle for route in plan.routes], plan.cost) == (["V3"], pytest.approx(4 + 1.5 * 4 * 2**0.5))


def test_a_site_admits_only_its_own_vehicles(tmp_path):
    sections = "CAPACITY_SECTION\n1 12\n2 12\nVEHICLES_ALLOWED_CLIENTS_SECTION\n1 3\n2 2"
    plan = vrplib_day(tmp_path, "VEHICLES : 2\nVEHICLES_MAX_DURATION : 9", sections)
    assert {route.vehicle: route.stops[0].request for route in plan.routes} == {"V1": "R2", "V2": "R1"}
    assert plan.cost == pytest.approx(6 * 2**0.5)


@pytest.mark.parametrize(
    ("name", "kind", "leg", "words"),
    [("X-n3", "CVRP", 1, "rounded"), ("CMT0", "CVRP", 2**0.5, "exact"), ("O-n3", "OVRP", 2**0.5, "Routes are open")],
)
def test_each_set_has_its_own_convention_and_says_so(tmp_path, name, kind, leg, words):
    text = f"NAME: {name}\nTYPE: {kind}\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nCAPACITY: 9\n"
    text += "NODE_COORD_SECTION\n1 0 0\n2 1 1\n3 5 0\nDEMAND_SECTION\n1 0\n2 1\n3 1\nDEPOT_SECTION\n1\n-1\nEOF\n"
    (tmp_path / "day.vrp").write_text(text)
    problem = read_instance(tmp_path / "day.vrp")
    assert (problem.travel.minutes(0, 1), problem.vehicles[0].end is None) == (pytest.approx(leg), kind == "OVRP")
    assert words in problem.notes[0].text


def test_a_solomon_file_may_have_decimals(tmp_path):
    text = "S1\n\nVEHICLE\nNUMBER CAPACITY\n2 9\n\nCUSTOMER\nCUST NO. X Y DEMAND READY DUE SERVICE\n"
    (tmp_path / "s.txt").write_text(text + "0 0 0 0 0 99 0\n1 2.55 0 1 0 99 1.5\n")
    problem = read_instance(tmp_path / "s.txt")
    assert (problem.places[1].x, problem.travel.minutes(0, 1), problem.requests[0].delivery.service) == (2.55, 2.5, 1.5)
